//! Ctrl-C and SIGTERM.

use std::sync::OnceLock;

use altsim_circuit::error::Result;
use altsim_circuit::files;
use altsim_circuit::support::cancel::Cancel;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

static WINDS_DOWN: OnceLock<Cancel> = OnceLock::new();

/// From now on, either signal removes the unfinished files before it ends the process.
pub(super) fn handle() -> Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM])?;
    std::thread::Builder::new().spawn(move || {
        for signal in signals.forever() {
            match WINDS_DOWN.get() {
                Some(cancel) if !cancel.is_cancelled() => cancel.cancel(),
                _ => {
                    files::remove_temporaries();
                    emulate_default_handler(signal).expect("both signals are known");
                }
            }
        }
    })?;
    Ok(())
}

/// For a command that has more to undo than files: the first signal only sets this.
pub(super) fn wind_down() -> Cancel {
    WINDS_DOWN.get_or_init(Cancel::default).clone()
}
