//! Inputs on which default options could easily give a wrong answer, a false pass or a lost file.

mod files;
mod flip_flops;
mod netlists;
mod options;
mod spice;
mod tables;
mod thresholds;
mod time_limits;

use crate::harness::Sandbox;

/// A scratch folder with those inputs.
fn cases() -> Sandbox {
    Sandbox::copy_of("tests/data/defaults")
}
