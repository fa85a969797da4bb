//! Ctrl-C and SIGTERM.

use std::sync::LazyLock;

use altsim_circuit::error::Result;
use altsim_circuit::files;
use altsim_circuit::support::cancel::Cancel;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

pub(super) static INTERRUPTION: LazyLock<Cancel> = LazyLock::new(Cancel::default);

/// Makes either signal remove the unfinished files before it ends the process. A command that has
/// more to undo than files `winds_down`: there the first signal only sets [`INTERRUPTION`].
pub(super) fn handle(winds_down: bool) -> Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM])?;
    std::thread::Builder::new().spawn(move || {
        for signal in signals.forever() {
            if winds_down && !INTERRUPTION.is_cancelled() {
                INTERRUPTION.cancel();
            } else {
                files::remove_temporaries();
                emulate_default_handler(signal).expect("both signals are known");
            }
        }
    })?;
    Ok(())
}
