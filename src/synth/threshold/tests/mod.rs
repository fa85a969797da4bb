//! The paper's results and random problems, beside searches of all cases.

mod functions;
mod networks;

use altsim_circuit::netlist::threshold::Threshold;
use altsim_circuit::value::Value;
use altsim_circuit::word::Word;
use altsim_proof::effort::Effort;
use altsim_proof::sat::Limits;
use fastrand::Rng;
use foldhash::{HashMap, HashSet};

use super::design::{BestNetwork, design, search};
use super::limiting::{Renaming, limiting_functions, threshold_functions};
use super::problem::{
    Budget, FaultAssumption, PartialFunction, Table, ToleranceProblem, TwoLevelNetwork, all_points,
    has, points, tabulate,
};
use super::recognize::{Recognition, fires, recognize, weights_of};
use super::separate::{ElementInput, Separation, magnitude};
use super::{exchange, wide};

const PARITY: u64 = 0b1001_0110;
const CARRY: u64 = 0b1110_1000;

fn complete(inputs: usize, on: u64) -> PartialFunction {
    PartialFunction {
        on: on & all_points(inputs),
        off: !on & all_points(inputs),
    }
}

fn partial(inputs: usize, random: &mut Rng) -> PartialFunction {
    let cares = (random.u64(..) | random.u64(..)) & all_points(inputs);
    let on = random.u64(..) & cares;
    PartialFunction {
        on,
        off: cares & !on,
    }
}

fn exceeds(wanted: PartialFunction, better: u64, worse: u64) -> bool {
    let [fewer, more] = [better, worse].map(|table| wanted.errors_of(table));
    fewer != more && fewer & !more == 0
}

/// A function of four inputs for each class under renaming of inputs, and the class's size.
fn classes_of_four_inputs() -> Vec<(u64, usize)> {
    let renamings: Vec<Renaming> = Renaming::all(4).collect();
    let (mut seen, mut classes) = (HashSet::default(), Vec::new());
    for table in 0..1 << 16 {
        if !seen.contains(&table) {
            let members = renamings.iter().filter(|it| seen.insert(it.apply(table)));
            classes.push((table, members.count()));
        }
    }
    classes
}
