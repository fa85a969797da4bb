//! Fault simulation: grades a stimulus against a fault list.
//!
//! The words used in the engines:
//!
//! - the *good machine* is the circuit without faults, and a *faulty machine* has one or more;
//! - a *lane* is one bit of a 512-bit word, and a *block* is up to 512 vectors;
//! - a fault is *live* until all that is wanted of it is known, and is then *dropped*;
//! - a fault is *excited* where it changes its own node, and a node is *observable* where a change
//!   of it propagates to an output;
//! - a *fanout-free region* is a tree of nodes with one reader each, and its root is its *stem*;
//! - a *sweep* evaluates every node in order, while an *event* evaluates one whose input changed.

pub mod alarm;
mod choice;
pub mod clocked;
pub mod combinational;
mod dispatch;
mod engine;
mod events;
pub mod fault_free;
mod feed;
mod judge;
mod mesh;
mod options;
mod outcome;
mod record;
pub mod reference;
mod reference_engine;
pub(crate) mod response;
pub mod roles;
pub mod sequential;
mod session;
mod supervisor;
mod tally;
#[cfg(test)]
mod tests;
mod waveform_check;
pub mod why;
mod workers;
mod x_origins;

use choice::Choice;
use clocked::Cases;
use engine::Engine;
pub use engine::Observer;
pub use options::{Options, Reset};
pub use outcome::Outcome;
use record::{Observation, Record};
use reference_engine::ReferenceEngine;
pub use response::Failure;
use roles::Roles;
use sequential::Network;
pub use session::{GoodRun, Session};
pub use supervisor::{GradingProgress, Supervisor};
pub use tally::Detections;
use tally::Tally;
use workers::{AlarmSearch, CombinationalEngine, SharedSetup};

use crate::logic::Logic;
use altsim_circuit::error::Result;
use altsim_circuit::fault::{FaultList, Verdicts, transition};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::vectors::Stimulus;

/// Applies `stimulus` to `netlist` under each fault of `faults`, on the current rayon thread pool.
///
/// # Errors
///
/// If the stimulus cannot be read or does not fit the inputs, a name in `options` is no input, or
/// the faults are another netlist's. A wrong fault-free output is an [`Outcome::failure`] instead.
pub fn simulate<'a>(
    netlist: &Netlist,
    faults: &'a FaultList,
    stimulus: &Stimulus,
    options: &Options,
) -> Result<Outcome<'a>> {
    faults.require_netlist(netlist)?;
    simulate_observed(netlist, faults, stimulus, options, &mut |_, _, _| Ok(()))
}

/// [`simulate`], which shows each block of vectors and outputs to an `observer`.
pub fn simulate_observed<'a>(
    netlist: &Netlist,
    faults: &'a FaultList,
    stimulus: &Stimulus,
    options: &Options,
    observer: &mut Observer,
) -> Result<Outcome<'a>> {
    simulate_supervised(netlist, faults, stimulus, options, (observer, &()))
}

/// The same, under a `supervisor` that may stop or resume it.
pub fn simulate_supervised<'a>(
    netlist: &Netlist,
    faults: &'a FaultList,
    stimulus: &Stimulus,
    options: &Options,
    (observer, supervisor): (&mut Observer, &dyn Supervisor),
) -> Result<Outcome<'a>> {
    transition::check(netlist, &options.rules, faults.transitions())?;
    let (session, source) = Session::open(netlist, stimulus, options)?;
    let roles = session.roles(netlist, options)?;
    let classes = || Vec::from_iter(faults.representatives());
    let network = || clocked::compile(netlist, (&classes(), true), &session, options);
    // The netlist is compiled while the first vectors are read.
    feed::with_blocks(source, |feed| {
        let mut drive =
            |engine: &mut dyn Engine| session.drive(feed, engine, &roles, faults.len(), observer);
        match choice::choose(netlist, options, network)? {
            Choice::Combinational(logic) => {
                let network = (!roles.alarms.is_empty())
                    .then(network)
                    .transpose()?
                    .flatten();
                let setup = (&session, &roles, network.as_ref());
                run_combinational(netlist, faults, options, *logic, setup, drive)
            }
            Choice::Sequential(network) => {
                let classes = classes();
                let cases = Cases {
                    count: classes.len(),
                    get: &|class| (std::slice::from_ref(&classes[class]), &[]),
                    keeps_states: false,
                };
                let (run, grades) = clocked::run(
                    (&session, &roles),
                    feed,
                    (netlist, options),
                    network.map(|network| *network),
                    &cases,
                    (observer, supervisor),
                )?;
                let (records, mut matrix) = (grades.records, grades.matrix);
                let rows = if options.matrix { records.len() } else { 0 };
                matrix.resize(rows, Detections::new());
                let verdicts = Verdicts::new(faults, records.iter().map(Record::verdict).collect());
                let records = options.keeps_records(netlist).then_some(records);
                Ok(Outcome::new(run, verdicts, records, matrix))
            }
            Choice::Reference(reason) => {
                let tally = Tally::new(faults.class_count(), options, false);
                let mut run = drive(&mut ReferenceEngine::new(
                    netlist,
                    faults,
                    options,
                    &tally,
                    session.is_timed,
                ))?;
                let warn =
                    |reason| format!("{reason}, so the slow reference simulator ran instead");
                run.warnings.splice(..0, reason.map(warn));
                let verdicts = Verdicts::new(faults, tally.verdicts());
                Ok(Outcome::new(run, verdicts, None, tally.into_matrix()))
            }
        }
    })
}

/// Runs the combinational engine. There is a `network` if there are alarms, to study their wiring.
fn run_combinational<'a>(
    netlist: &Netlist,
    faults: &'a FaultList,
    options: &Options,
    logic: Logic,
    (session, roles, network): (&Session, &Roles, Option<&Network>),
    drive: impl FnOnce(&mut dyn Engine) -> Result<GoodRun>,
) -> Result<Outcome<'a>> {
    let logic = logic.comparing_only(&roles.is_data);
    let judge = roles.judge(logic.outputs.len() + logic.monitors.len(), options);
    let alarms = network.map(|network| AlarmSearch::new(netlist, faults, options, network, &judge));
    let alarms = alarms.transpose()?;
    let keeps_records = options.keeps_records(netlist);
    let tally = Tally::new(faults.class_count(), options, keeps_records);
    let shared = SharedSetup::new(&logic, alarms.as_ref(), &judge, &tally, session.simd);
    let mut run = drive(&mut CombinationalEngine::new(
        netlist, faults, options, shared,
    ))?;

    let mut records: Option<Vec<Record>> = keeps_records.then(|| tally.records().collect());
    if let (Some(network), Some(alarms), Some(records)) = (network, &alarms, &mut records) {
        // A fault that cannot reach an alarm has the good machine's.
        if let Some(&first) = run.false_alarms.iter().flatten().min() {
            let others = (records.iter_mut().zip(&alarms.can_reach)).filter(|(_, can)| !**can);
            others.for_each(|(record, _)| record.note(Observation::Alarm, first - 1));
        }
        session.warn_of_alarms(roles, network, records, &mut run);
    }
    let verdicts = Verdicts::new(faults, tally.verdicts());
    Ok(Outcome::new(run, verdicts, records, tally.into_matrix()))
}
