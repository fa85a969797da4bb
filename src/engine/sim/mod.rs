//! Fault simulation: grades a stimulus against a fault list.

pub mod alarm;
mod choice;
pub mod clocked;
pub mod combinational;
mod events;
#[cfg(test)]
mod examples;
pub mod fault_free;
mod feed;
mod judge;
mod mesh;
mod one_by_one;
mod record;
pub mod reference;
mod rehearsal;
mod relay;
pub(crate) mod response;
pub mod roles;
pub mod sequential;
mod session;
mod tally;
#[cfg(test)]
mod tests;
mod workers;

use std::num::NonZeroU32;

use choice::Choice;
use clocked::Followed;
use feed::Feed;
use judge::Judge;
use one_by_one::OneByOne;
use record::{Event, Record};
pub use response::Failure;
use response::Response;
use roles::Roles;
use sequential::{Defects, Network, Simulator};
pub use session::{Reset, Run, Session};
pub use tally::Detections;
use tally::Tally;
use workers::{AlarmSearch, Setting, Workers};

use crate::logic::{Logic, Tuning};
use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, FaultList, Model, Verdicts, transition};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, Columns, Stimulus};
use altsim_circuit::word::simd::InstructionSet;

/// How to simulate.
#[derive(Clone, Debug)]
pub struct Options {
    /// How the netlist behaves and is observed.
    pub rules: Rules,
    /// Apply each vector and then its complement, and look for outputs that fail to alternate.
    pub alternating: bool,
    /// The input that is the period clock. Generated vectors hold it at 0, and files may omit it.
    pub phase: Option<String>,
    /// Inputs, or buses, that keep one value whatever the stimulus says.
    pub held: Vec<(String, Value)>,
    #[doc(hidden)]
    pub reset: Option<Reset>,
    /// A checker's outputs, as `--alarm` takes them.
    #[doc(hidden)]
    pub alarms: Vec<String>,
    /// The outputs to compare, as `--observe` takes them; all if empty.
    #[doc(hidden)]
    pub observed: Vec<String>,
    /// Keep each fault until this many vectors have detected it.
    pub n_detect: NonZeroU32,
    /// The vector instructions to use.
    pub instruction_set: InstructionSet,
    /// Use the plain reference simulator, which is thousands of times slower.
    pub reference: bool,
    /// Record every detection of every fault.
    #[doc(hidden)]
    pub matrix: bool,
    #[doc(hidden)]
    pub tuning: Tuning,
}

impl Options {
    /// Plain vectors under `rules`, each fault dropped at its first detection.
    pub fn new(rules: Rules) -> Self {
        Self {
            rules,
            alternating: false,
            phase: None,
            held: Vec::new(),
            reset: None,
            alarms: Vec::new(),
            observed: Vec::new(),
            n_detect: NonZeroU32::MIN,
            instruction_set: InstructionSet::Auto,
            reference: false,
            matrix: false,
            tuning: Tuning::SHIPPED,
        }
    }

    /// Whether the outcome has [records](Outcome::records), whichever engine runs.
    fn keeps_records(&self, netlist: &Netlist) -> bool {
        let has_roles = !self.alarms.is_empty() || self.alternating && !self.observed.is_empty();
        has_roles || !self.reference && (self.rules.is_clocked(netlist) || self.reset.is_some())
    }

    /// The same run on the sequential engine, if `is_wanted`: a reset of no vectors selects that.
    #[cfg(test)]
    fn on_sequential_engine(&self, is_wanted: bool) -> Self {
        let reset = is_wanted.then(|| Reset {
            sequence: Stimulus::Vectors(Vec::new()),
            inputs: Vec::new(),
        });
        Self {
            reset,
            ..self.clone()
        }
    }
}

/// The result of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome<'a> {
    /// How many vectors, or pairs, were applied.
    pub vectors: u64,
    /// What became of each fault. They mean nothing if there is a `failure`.
    pub verdicts: Verdicts<'a>,
    /// Why the run stopped early, if it did.
    pub failure: Option<Failure>,
    /// Where fault-free outputs were X, floated or fought.
    pub warnings: Vec<String>,
    /// Where and when a waveform was sampled.
    #[doc(hidden)]
    pub sampling: Option<String>,
    /// No fault-free output was ever known.
    #[doc(hidden)]
    pub is_blind: bool,
    /// The fault-free circuit raised an alarm.
    #[doc(hidden)]
    pub has_false_alarm: bool,
    /// By class, if the run was clocked, or had alarms, or pairs and unobserved outputs.
    #[doc(hidden)]
    pub records: Option<Vec<Record>>,
    /// By class, if asked for.
    #[doc(hidden)]
    pub matrix: Vec<Detections>,
}

impl<'a> Outcome<'a> {
    fn new(
        run: Run,
        verdicts: Verdicts<'a>,
        records: Option<Vec<Record>>,
        matrix: Vec<Detections>,
    ) -> Self {
        Self {
            vectors: run.vectors,
            verdicts,
            failure: run.failure,
            warnings: run.warnings,
            sampling: run.sampling,
            is_blind: run.is_blind,
            has_false_alarm: run.has_false_alarm,
            records,
            matrix,
        }
    }
}

/// Is shown each block, in order, with its fault-free outputs and the number of vectors in all.
pub type Observer<'a> = dyn FnMut(&Block, &Columns, Option<u64>) -> Result<()> + 'a;

/// Is shown each block, in order, with its response, and may end the run with a failure.
type Accept<'a> = dyn FnMut(&Block, &Response) -> Result<Option<Failure>> + 'a;

/// Grades blocks of vectors.
trait Engine {
    /// How many blocks it wants next.
    fn batch_size(&self) -> usize;

    /// Returns the fault-free response to each block.
    fn run(&mut self, blocks: &[Block]) -> Result<Vec<Response>>;

    /// Grades the next blocks of `feed`, at least one if any are left.
    fn run_some(&mut self, feed: &mut Feed, accept: &mut Accept) -> Result<Option<Failure>> {
        self.run_batch(feed, accept)
    }

    fn run_batch(&mut self, feed: &mut Feed, accept: &mut Accept) -> Result<Option<Failure>> {
        let blocks = feed.take(self.batch_size());
        if blocks.is_empty() {
            return Ok(None);
        }
        let responses = self.run(&blocks)?;
        (blocks.iter().zip(&responses))
            .find_map(|(block, response)| accept(block, response).transpose())
            .transpose()
    }
}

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

fn slow_classes(faults: &FaultList) -> Vec<Fault> {
    let is_slow = |fault: &Fault| fault.model() == Model::Transition;
    faults.representatives().filter(is_slow).collect()
}

pub fn simulate_observed<'a>(
    netlist: &Netlist,
    faults: &'a FaultList,
    stimulus: &Stimulus,
    options: &Options,
    observer: &mut Observer,
) -> Result<Outcome<'a>> {
    transition::check(netlist, &options.rules, faults.transitions())?;
    let (session, source) = Session::open(netlist, stimulus, options)?;
    let roles = session.roles(netlist, options)?;
    let network = || {
        let slow = slow_classes(faults);
        Network::with_meshes(netlist, &options.rules, &slow, options.tuning)
    };
    // The netlist is compiled while the first vectors are read.
    feed::with_blocks(source, |feed| {
        let mut drive =
            |engine: &mut dyn Engine| session.drive(feed, engine, &roles, faults.len(), observer);
        match choice::choose(netlist, options, network)? {
            Choice::Combinational(logic) => {
                let network = (!roles.alarms.is_empty()).then(network).transpose()?;
                let setup = (&session, &roles, network.as_ref());
                run_combinational(netlist, faults, options, *logic, setup, drive)
            }
            Choice::Sequential(network) => {
                let defects = |simulator: &Simulator, judge: &Judge| {
                    pruned_defects(netlist, faults, stimulus, options, simulator, judge)
                };
                let Followed {
                    run,
                    records,
                    matrix,
                    ..
                } = clocked::run(&session, &roles, feed, *network, defects, options, observer)?;
                let verdicts = Verdicts::new(faults, records.iter().map(Record::verdict).collect());
                let records = options.keeps_records(netlist).then_some(records);
                Ok(Outcome::new(run, verdicts, records, matrix))
            }
            Choice::Reference(reason) => {
                let tally = Tally::new(faults.class_count(), options, false);
                let mut run = drive(&mut OneByOne::new(netlist, faults, options, &tally))?;
                let warn =
                    |reason| format!("{reason}, so the slow reference simulator ran instead");
                run.warnings.splice(..0, reason.map(warn));
                let verdicts = Verdicts::new(faults, tally.verdicts());
                Ok(Outcome::new(run, verdicts, None, tally.into_matrix()))
            }
        }
    })
}

/// A machine for each class, less the faults that can change nothing that is judged.
fn pruned_defects(
    netlist: &Netlist,
    faults: &FaultList,
    stimulus: &Stimulus,
    options: &Options,
    simulator: &Simulator,
    judge: &Judge,
) -> Defects {
    let network = &simulator.network;
    let all = Defects::single(netlist, network, faults.representatives());
    if options.alternating {
        return all;
    }
    let never_known = rehearsal::never_known(netlist, simulator, stimulus, options, all.len());
    all.limited_to(&network.influence(&never_known, judge))
}

/// Runs the combinational engine. There is a `network` if there are alarms, to study their wiring.
fn run_combinational<'a>(
    netlist: &Netlist,
    faults: &'a FaultList,
    options: &Options,
    logic: Logic,
    (session, roles, network): (&Session, &Roles, Option<&Network>),
    drive: impl FnOnce(&mut dyn Engine) -> Result<Run>,
) -> Result<Outcome<'a>> {
    let logic = logic.comparing_only(&roles.is_data);
    let judge = roles.judge(logic.outputs.len() + logic.monitors.len(), options);
    let alarms = network.map(|network| AlarmSearch::new(netlist, faults, options, network, &judge));
    let alarms = alarms.transpose()?;
    let keeps_records = options.keeps_records(netlist);
    let tally = Tally::new(faults.class_count(), options, keeps_records);
    let setting = Setting::new(&logic, alarms.as_ref(), &judge, &tally, session.simd);
    let mut run = drive(&mut Workers::new(netlist, faults, options, setting))?;

    let mut records: Option<Vec<Record>> = keeps_records.then(|| tally.records().collect());
    if let (Some(network), Some(alarms), Some(records)) = (network, &alarms, &mut records) {
        // A fault that cannot reach an alarm has the good machine's.
        if let Some(&first) = run.false_alarms.iter().flatten().min() {
            let others = (records.iter_mut().zip(&alarms.can_reach)).filter(|(_, can)| !**can);
            others.for_each(|(record, _)| record.note(Event::Alarm, first - 1));
        }
        session.warn_of_alarms(roles, network, records, &mut run);
    }
    let verdicts = Verdicts::new(faults, tally.verdicts());
    Ok(Outcome::new(run, verdicts, records, tally.into_matrix()))
}
