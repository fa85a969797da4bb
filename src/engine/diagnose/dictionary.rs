//! Fault dictionaries: every fault's response, and how well the vectors tell faults apart.

use std::fmt::Write as _;
use std::io::Write;

use altsim_circuit::error::Result;
use altsim_circuit::files::spreadsheet::{self, guarded};
use altsim_circuit::netlist::Ports;
use altsim_circuit::word::set_bits;
use foldhash::HashMap;

use super::deviation::{Deviation, Signature};
use super::suspects::Suspects;
use super::tester::Tester;

/// The responses that are held in memory at a time.
const CLASSES_PER_ROUND: usize = 2048;

/// Counts of faults, over the full list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Resolution {
    /// All of them.
    pub faults: usize,
    /// Those whose response is not the good circuit's.
    pub deviating: usize,
    /// How many different responses they give.
    pub groups: usize,
    /// Those that share their response only with their own class of the collapsed list.
    pub located: usize,
    /// The most that give one response.
    pub largest_group: usize,
}

/// Writes a row for each fault. With `pass_fail`, a response says only which vectors fail.
pub fn write(
    out: &mut dyn Write,
    tester: &Tester,
    suspects: &Suspects,
    ports: &Ports,
    pass_fail: bool,
) -> Result<Resolution> {
    let mut table = spreadsheet::writer(out);
    table.write_record(["fault", "group", "response"])?;
    // By group from 1: its classes, and its faults.
    let (mut numbers, mut sizes) = (HashMap::default(), Vec::<[usize; 2]>::new());
    let mut resolution = Resolution::default();
    let all: Vec<u32> = (0..suspects.class_count() as u32).collect();
    for classes in all.chunks(CLASSES_PER_ROUND) {
        let cases: Vec<_> = classes.iter().map(|&at| suspects.case(&[at])).collect();
        for (&class, mut response) in classes.iter().zip(tester.responses(&cases)?) {
            if pass_fail {
                response = by_vector(tester, &response);
            }
            let mut number = 0;
            if !response.is_empty() {
                let mut signature = Signature::default();
                response.iter().for_each(|&each| signature.add(each));
                number = *numbers.entry(signature).or_insert(sizes.len() + 1);
                sizes.resize(sizes.len().max(number), [0; 2]);
                sizes[number - 1][0] += 1;
                sizes[number - 1][1] += suspects.size(class);
            }
            resolution.faults += suspects.size(class);
            let text = describe(&response, (!pass_fail).then_some(ports));
            for name in suspects.names(tester.netlist, class) {
                table.write_record([&*guarded(&name), &number.to_string(), &text])?;
            }
        }
    }
    table.flush()?;
    resolution.groups = sizes.len();
    for [classes, faults] in sizes {
        resolution.deviating += faults;
        resolution.located += if classes == 1 { faults } else { 0 };
        resolution.largest_group = resolution.largest_group.max(faults);
    }
    Ok(resolution)
}

/// As one output that is 1 where the fault is detected, and X where it only possibly is.
fn by_vector(tester: &Tester, response: &[Deviation]) -> Vec<Deviation> {
    let parts = response.chunk_by(|a, b| a.part == b.part).map(|outputs| {
        let (mut ones, mut unknown) = (0, 0);
        for each in outputs {
            ones |= tester.sure_failures(each);
            unknown |= each.unknown;
        }
        Deviation {
            part: outputs[0].part,
            output: 0,
            zeros: 0,
            ones,
            unknown: unknown & !ones,
        }
    });
    parts.filter(|part| part.vectors() != 0).collect()
}

/// `3:y=0 5:z=X`, or without ports `3 5?`.
fn describe(response: &[Deviation], ports: Option<&Ports>) -> String {
    let mut text = String::new();
    for outputs in response.chunk_by(|a, b| a.part == b.part) {
        let vectors = outputs.iter().fold(0, |all, each| all | each.vectors());
        for bit in set_bits(vectors) {
            let vector = 64 * u64::from(outputs[0].part) + bit as u64 + 1;
            for each in outputs.iter().filter(|each| each.vectors() >> bit & 1 == 1) {
                let value = match (each.ones >> bit & 1, each.unknown >> bit & 1) {
                    (_, 1) => 'X',
                    (1, _) => '1',
                    _ => '0',
                };
                let name = ports.map(|ports| &ports.output_names[each.output as usize]);
                let written = match name {
                    Some(name) => write!(text, "{vector}:{name}={value} "),
                    None if value == 'X' => write!(text, "{vector}? "),
                    None => write!(text, "{vector} "),
                };
                written.expect("a string takes any text");
            }
        }
    }
    text.pop();
    text
}
