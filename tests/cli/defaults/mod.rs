//! Inputs on which default options could easily give a wrong answer, a false pass or a lost file.

mod files;
mod flip_flops;
mod limits;
mod netlists;
mod options;
mod spice;
mod tables;
mod thresholds;
mod time_limits;

use crate::harness::{Sandbox, project_file};

/// A scratch folder with those inputs, and two of the examples.
fn cases() -> Sandbox {
    let sandbox = Sandbox::copy_of("tests/data/defaults");
    for (example, name) in [
        ("adder.bench", "adder.bench"),
        ("cells/tiny.lib", "tiny.lib"),
    ] {
        std::fs::copy(project_file("netlists").join(example), sandbox.path(name)).unwrap();
    }
    sandbox
}
