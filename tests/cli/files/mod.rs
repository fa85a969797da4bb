//! The cell models, netlists, waveforms and fault lists that other tools write.

mod cells;
mod faults;
mod netlists;
mod stimulus;

use crate::harness::Sandbox;

fn cases() -> Sandbox {
    Sandbox::copy_of("tests/data/files")
}

/// These rows of inputs, which are apart by spaces, each with its outputs.
#[track_caller]
fn replies(sandbox: &Sandbox, design: &str, rows: &str) -> String {
    sandbox.write("rows.txt", rows.replace(' ', "\n"));
    sandbox.applied(&format!("{design} --vectors rows.txt"))
}

/// The sorted rows of the fault CSV of `sim ARGUMENTS`.
#[track_caller]
fn verdicts(sandbox: &Sandbox, arguments: &str) -> Vec<String> {
    (sandbox.run(&format!("sim {arguments} --faults-csv verdicts.csv"))).exits(0);
    let mut rows = Vec::from_iter(
        sandbox
            .read("verdicts.csv")
            .lines()
            .skip(1)
            .map(String::from),
    );
    rows.sort();
    rows
}
