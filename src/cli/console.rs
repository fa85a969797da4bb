//! Everything that reaches the terminal: results on standard output, the rest on standard error.

use std::io::{ErrorKind, Write};
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use altsim_circuit::error::{Error, Result};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::Outcome;
use crate::job::{JSON_FORMAT, Monitor, Progress, Remark};

impl Outcome {
    pub(super) fn json_text(&self) -> String {
        let mut object = serde_json::Map::new();
        object.insert("format".into(), JSON_FORMAT.into());
        object.extend(self.json.as_object().cloned().unwrap_or_default());
        format!("{:#}\n", serde_json::Value::Object(object))
    }
}

/// Shows a progress bar once the work has taken a while, and each remark as it comes.
pub(super) struct Terminal {
    started: Instant,
    bar: Mutex<Option<ProgressBar>>,
}

impl Default for Terminal {
    fn default() -> Self {
        Self {
            started: Instant::now(),
            bar: Mutex::default(),
        }
    }
}

impl Terminal {
    fn bar(&self) -> MutexGuard<'_, Option<ProgressBar>> {
        self.bar.lock().expect("no thread panicked")
    }

    pub(super) fn print(&self, outcome: &Outcome, as_json: bool) -> Result<()> {
        *self.bar() = None;
        let text = if as_json {
            outcome.json_text()
        } else {
            outcome.text.clone()
        };
        let mut out = std::io::stdout().lock();
        match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(Error::from(error).in_file("standard output"))
            }
            _ => Ok(()),
        }
    }
}

impl Monitor for Terminal {
    fn progress(&self, Progress { unit, done, total }: Progress) {
        if self.started.elapsed() < Duration::from_millis(500) {
            return;
        }
        let mut bar = self.bar();
        bar.take_if(|bar| bar.length() != total || bar.message() != unit);
        let bar = bar.get_or_insert_with(|| {
            let (bar, template) = match total {
                Some(total) => (
                    ProgressBar::new(total),
                    "{wide_bar} {human_pos}/{human_len} {msg}, {eta} left",
                ),
                None => (ProgressBar::new_spinner(), "{spinner} {human_pos} {msg}"),
            };
            let style = ProgressStyle::with_template(template).expect("the template is valid");
            (bar.with_style(style).with_message(unit)).with_finish(ProgressFinish::AndClear)
        });
        bar.set_position(done);
    }

    fn remark(&self, remark: &Remark) {
        *self.bar() = None;
        // With standard error closed there is nowhere left to complain.
        let _ = std::io::stderr().write_all(format!("{remark}\n").as_bytes());
    }
}
