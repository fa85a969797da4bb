//! Tests across formats. They go through files, as users do.

mod cells;
mod corpus;
mod flows;
mod limits;
mod mutation;
mod outside;
mod pass_networks;
mod readers;
mod round_trip;
mod verilog;

use std::path::Path;

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::format::ReadOptions;
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;

fn read(extension: &str, contents: impl AsRef<[u8]>) -> Result<Netlist> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(format!("circuit.{extension}"));
    std::fs::write(&path, contents).unwrap();
    Netlist::read(path)
}

/// Reads the first of `files`, which lie in the folder that `configure` is given.
fn read_among(
    files: &[(&str, &str)],
    configure: impl FnOnce(&Path, &mut ReadOptions),
) -> Result<Netlist> {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), ReadOptions::default());
    for (name, contents) in files {
        std::fs::write(folder.path().join(name), contents).unwrap();
    }
    configure(folder.path(), &mut options);
    Netlist::read_with(folder.path().join(files[0].0), &options)
}

/// The stuck-at faults.
fn fault_names(netlist: &Netlist) -> Vec<String> {
    let list = FaultList::new(netlist, &[Model::StuckAt]);
    (0..list.len())
        .map(|index| list.name(netlist, index))
        .collect()
}

/// Asserts that the file is refused at `line` (0 for none), with `cause` in the message.
#[track_caller]
fn assert_refused(extension: &str, contents: impl AsRef<[u8]>, line: u64, cause: &str) {
    let error = read(extension, contents).expect_err(cause);
    assert!(error.cause().contains(cause), "{error}");
    assert_eq!(error.line().unwrap_or(0), line, "{error}");
    assert!(error.file().is_some(), "{error}");
}

/// The same for each of `cases`, as contents, line and cause.
#[track_caller]
fn assert_all_refused(extension: &str, cases: &[(&str, u64, &str)]) {
    for &(contents, line, cause) in cases {
        assert_refused(extension, contents, line, cause);
    }
}

/// The outputs at each of `vectors`, which like them are separated by spaces.
fn responses(netlist: &Netlist, vectors: &str) -> String {
    faulty_responses(netlist, &[], vectors.split(' ')).join(" ")
}

fn faulty_responses<'a>(
    netlist: &Netlist,
    faults: &[Fault],
    vectors: impl Iterator<Item = &'a str>,
) -> Vec<String> {
    let mut circuit = Reference::new(netlist, &Rules::new(netlist), faults);
    let response = |vector: &str| {
        let vector: Vec<Value> = vector.bytes().filter_map(Value::from_byte).collect();
        let outputs = circuit.apply(&vector);
        outputs.into_iter().map(Value::as_str).collect()
    };
    vectors.map(response).collect()
}

/// `width` of the `symbols`, drawn at random.
fn random_row(random: &mut fastrand::Rng, width: usize, symbols: &str) -> String {
    let symbol = |_| symbols.as_bytes()[random.usize(..symbols.len())] as char;
    (0..width).map(symbol).collect()
}

/// `count` of those for the netlist's inputs, separated by spaces.
fn random_vectors(netlist: &Netlist, count: usize, symbols: &str, seed: u64) -> String {
    let (mut random, width) = (fastrand::Rng::with_seed(seed), netlist.inputs().len());
    Vec::from_iter((0..count).map(|_| random_row(&mut random, width, symbols))).join(" ")
}

/// The inputs and the outputs under scan, as `a b -> y`.
fn ports(netlist: &Netlist) -> String {
    let ports = Ports::new(netlist, true);
    format!(
        "{} -> {}",
        ports.input_names.join(" "),
        ports.output_names.join(" ")
    )
}
