//! Runs work off Python's thread, which then only waits and watches for Ctrl-C.

use std::num::NonZeroU16;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, mpsc};
use std::time::Duration;

use altsim::Cancel;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// How long cancelled work has to end. A step that does not look at the flag, such as reading a huge
/// netlist, is then left to end on its own. It can write no result any more.
const GRACE: Duration = Duration::from_secs(2);

/// As on the command's main thread, where it reads netlists.
const STACK_BYTES: usize = 8 << 20;

/// What a pool is good for. Its threads do not survive a fork, so it serves only one process.
#[derive(PartialEq)]
struct Purpose {
    process: u32,
    threads: Option<NonZeroU16>,
}

/// Starting threads costs more than a small job. Each call has a pool to itself, since a thread
/// that waits in one job might otherwise take up another, and hold the first until that ends.
static IDLE: Mutex<Vec<(Purpose, ThreadPool)>> = Mutex::new(Vec::new());

fn take_pool(purpose: &Purpose) -> PyResult<ThreadPool> {
    let mut idle = IDLE.lock().expect("no thread panicked");
    if let Some(position) = idle.iter().position(|(own, _)| own == purpose) {
        return Ok(idle.swap_remove(position).1);
    }
    let builder = ThreadPoolBuilder::new()
        .num_threads(purpose.threads.map_or(0, |threads| threads.get().into()))
        .stack_size(STACK_BYTES);
    (builder.build())
        .map_err(|error| PyRuntimeError::new_err(format!("cannot start the threads: {error}")))
}

/// If a signal's handler raises an exception, as that of Ctrl-C does, cancels `work` and passes the
/// exception on.
pub(crate) fn run<T: Send + 'static>(
    py: Python,
    threads: Option<NonZeroU16>,
    work: impl FnOnce(&Cancel) -> T + Send + 'static,
) -> PyResult<T> {
    let process = std::process::id();
    let purpose = Purpose { process, threads };
    let (pool, cancel) = (take_pool(&purpose)?, Cancel::default());
    let ((sender, receiver), flag) = (mpsc::channel(), cancel.clone());
    pool.spawn(move || {
        // Nobody listens once the grace has passed.
        let _ = sender.send(catch_unwind(AssertUnwindSafe(|| work(&flag))));
    });
    let receiver = Mutex::new(receiver);
    let wait = |time| py.detach(|| receiver.lock().ok()?.recv_timeout(time).ok());
    loop {
        if let Some(outcome) = wait(SIGNAL_INTERVAL) {
            IDLE.lock()
                .expect("no thread panicked")
                .push((purpose, pool));
            return Ok(outcome.unwrap_or_else(|panic| resume_unwind(panic)));
        } else if let Err(interruption) = py.check_signals() {
            cancel.cancel();
            wait(GRACE);
            return Err(interruption);
        }
    }
}
