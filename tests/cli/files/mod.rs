//! The cell models, netlists, waveforms and fault lists that other tools write.

mod cells;
mod faults;
mod netlists;
mod stimulus;

use crate::harness::Sandbox;

fn cases() -> Sandbox {
    Sandbox::copy_of("tests/data/files")
}

/// The rows of the vectors that `sim ARGUMENTS` applies, with their outputs, apart by spaces.
#[track_caller]
fn applied(sandbox: &Sandbox, arguments: &str) -> String {
    let run = sandbox.run(&format!("sim {arguments} --write-vectors applied.csv"));
    run.exits(0);
    let text = sandbox.read("applied.csv").replace(',', "");
    Vec::from_iter(text.lines().skip(1)).join(" ")
}

/// The same for these rows of inputs, which are apart by spaces.
#[track_caller]
fn replies(sandbox: &Sandbox, design: &str, rows: &str) -> String {
    sandbox.write("rows.txt", rows.replace(' ', "\n"));
    applied(sandbox, &format!("{design} --vectors rows.txt"))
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
