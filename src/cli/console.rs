//! Everything that reaches the terminal: results on standard output, the rest on standard error.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::support::cancel::Cancel;
use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;

use super::{Runner, signals};
use crate::job::{self, Context, Finished, Job, Monitor, Progress, Remark, Report};

/// Shows a progress bar once the work has taken a while, each remark as it comes, and the report.
pub(super) struct Terminal {
    as_json: bool,
    started: Instant,
    bar: Mutex<Option<ProgressBar>>,
}

impl Terminal {
    pub(super) fn new(as_json: bool) -> Self {
        Self {
            as_json,
            started: Instant::now(),
            bar: Mutex::default(),
        }
    }

    fn bar(&self) -> MutexGuard<'_, Option<ProgressBar>> {
        self.bar.lock().expect("no thread panicked")
    }

    /// Ends a command that is no job. `details` are the keys of its JSON.
    pub(super) fn finish(&self, text: impl Display, details: impl Serialize) -> Result<Answer> {
        self.print(text, Finished::new(details, Vec::new(), self.started))?;
        Ok(Answer::Yes)
    }

    fn print(&self, text: impl Display, json: impl Serialize) -> Result<()> {
        *self.bar() = None;
        let text = match self.as_json {
            true => serde_json::to_string_pretty(&json).map_err(Error::new)? + "\n",
            false => text.to_string(),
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

impl Runner for Terminal {
    type Output = Answer;

    /// Also prints the report.
    fn run(&self, spec: &impl Job) -> Result<Answer> {
        let finished = job::run_in(spec, &Context::new(self))?;
        self.print(&finished.report, &finished)?;
        Ok(finished.report.holds())
    }
}

impl Monitor for Terminal {
    fn progress(
        &self,
        Progress {
            unit,
            done,
            total,
            live_faults,
        }: Progress,
    ) {
        if live_faults.is_some() {
            signals::wind_down_from_now();
        }
        if self.started.elapsed() < Duration::from_millis(500) {
            return;
        }
        let mut bar = self.bar();
        bar.take_if(|bar| bar.length() != total || bar.prefix() != unit || bar.position() > done);
        let bar = bar.get_or_insert_with(|| {
            let (bar, template) = match total {
                Some(total) => (
                    ProgressBar::new(total),
                    "{wide_bar} {human_pos}/{human_len} {prefix}{msg}, {eta} left",
                ),
                None => (
                    ProgressBar::new_spinner(),
                    "{spinner} {human_pos} {prefix}{msg}",
                ),
            };
            let style = ProgressStyle::with_template(template).expect("the template is valid");
            (bar.with_style(style).with_prefix(unit).with_position(done))
                .with_finish(ProgressFinish::AndClear)
        });
        if let Some(live) = live_faults {
            bar.set_message(format!(", {} faults live", HumanCount(live)));
        }
        bar.set_position(done);
    }

    fn cancellation(&self) -> Cancel {
        signals::INTERRUPTION.clone()
    }

    fn remark(&self, remark: &Remark) {
        *self.bar() = None;
        // With standard error closed there is nowhere left to complain.
        let _ = std::io::stderr().write_all(format!("{remark}\n").as_bytes());
    }
}
