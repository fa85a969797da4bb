//! Ctrl-C and SIGTERM.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

use altsim_circuit::error::Result;
use altsim_circuit::files;
use altsim_circuit::support::cancel::Cancel;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

pub(super) static INTERRUPTION: LazyLock<Cancel> = LazyLock::new(Cancel::default);

static WINDS_DOWN: AtomicBool = AtomicBool::new(false);

/// For a command that has more to undo than files, or has learnt something worth keeping: the first
/// signal then only sets [`INTERRUPTION`].
pub(super) fn wind_down_from_now() {
    WINDS_DOWN.store(true, Ordering::Relaxed);
}

/// Makes either signal remove the unfinished files before it ends the process.
pub(super) fn handle() -> Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM])?;
    std::thread::Builder::new().spawn(move || {
        for signal in signals.forever() {
            if WINDS_DOWN.load(Ordering::Relaxed) && !INTERRUPTION.is_cancelled() {
                INTERRUPTION.cancel();
            } else {
                files::remove_temporaries();
                emulate_default_handler(signal).expect("both signals are known");
            }
        }
    })?;
    Ok(())
}
