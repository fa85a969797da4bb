//! Fault simulation: grades a stimulus against a fault list.

pub(crate) mod alarm;
pub(crate) mod clocked;
pub(crate) mod combinational;
#[cfg(test)]
mod examples;
mod feed;
mod mesh;
mod one_by_one;
pub(crate) mod reference;
mod rehearsal;
mod relay;
pub(crate) mod response;
pub(crate) mod roles;
pub(crate) mod sequential;
mod session;
mod tally;
#[cfg(test)]
mod tests;
mod workers;

use std::num::NonZeroU32;

use feed::Feed;
use one_by_one::OneByOne;
pub use response::Failure;
use response::Response;
use sequential::{Defects, Judge, Network, Record, Simulator};
pub(crate) use session::{Reset, Run, Session};
pub(crate) use tally::Detections;
use tally::Tally;
use workers::Workers;

use crate::error::Result;
use crate::fault::{Fault, FaultList, Model, Verdicts, transition};
use crate::logic::Logic;
use crate::netlist::Netlist;
use crate::rules::{Charge, Rules};
use crate::simd::InstructionSet;
use crate::value::Value;
use crate::vectors::{Block, Columns, Stimulus};

/// How to simulate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How the netlist behaves and is observed.
    pub rules: Rules,
    /// Apply each vector and then its complement, and look for outputs that fail to alternate.
    pub alternating: bool,
    /// The input that is the period clock. Generated vectors hold it at 0, and files may omit it.
    pub phase: Option<String>,
    /// Inputs, or buses, that keep one value whatever the stimulus says.
    pub held: Vec<(String, Value)>,
    pub(crate) reset: Option<Reset>,
    /// A checker's outputs, as `--alarm` takes them.
    pub(crate) alarms: Vec<String>,
    /// The outputs to compare, as `--observe` takes them; all if empty.
    pub(crate) observed: Vec<String>,
    /// Keep each fault until this many vectors have detected it.
    pub n_detect: NonZeroU32,
    /// The vector instructions to use.
    pub instruction_set: InstructionSet,
    /// Use the plain reference simulator, which is thousands of times slower.
    pub reference: bool,
    /// Record every detection of every fault.
    pub(crate) matrix: bool,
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
        }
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
    pub(crate) sampling: Option<String>,
    /// No fault-free output was ever known.
    pub(crate) is_blind: bool,
    /// The fault-free circuit raised an alarm.
    pub(crate) has_false_alarm: bool,
    /// By class, if the run was clocked, or had alarms, or pairs and unobserved outputs.
    pub(crate) records: Option<Vec<Record>>,
    /// By class, if asked for.
    pub(crate) matrix: Vec<Detections>,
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
pub(crate) type Observer<'a> = dyn FnMut(&Block, &Columns, Option<u64>) -> Result<()> + 'a;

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

/// Whether the sequential engine may be faster though nothing is clocked. In a large group that
/// shares its charge or gates itself, charge lasts many vectors, and with vectors in the lanes each
/// of those takes another round.
fn keeps_charge_widely(netlist: &Netlist, rules: &Rules) -> bool {
    const LARGE_GROUP: usize = 8;
    /// With fewer nets, long runs are faster through the formulas of a loop.
    const LARGE_IN_A_LOOP: usize = 150;
    let schedule = netlist.schedule();
    let size = |group: usize| schedule.group_nets(group).len();
    let sizes = (0..schedule.group_count()).map(size);
    let in_loops = (schedule.loops.iter().flat_map(|each| &each.groups)).map(|&group| size(group));
    let square = |nets: usize| nets * nets;
    let squares: usize = match rules.charge {
        Charge::Share => sizes.clone().map(square).sum(),
        _ => in_loops
            .filter(|&nets| nets >= LARGE_IN_A_LOOP)
            .map(square)
            .sum(),
    };
    // Their ratio is the size of such a group around an average net.
    squares > 0 && squares > LARGE_GROUP * sizes.sum::<usize>()
}

fn slow_classes(faults: &FaultList) -> Vec<Fault> {
    let is_slow = |fault: &Fault| fault.model() == Model::Transition;
    faults.representatives().filter(is_slow).collect()
}

pub(crate) fn simulate_observed<'a>(
    netlist: &Netlist,
    faults: &'a FaultList,
    stimulus: &Stimulus,
    options: &Options,
    observer: &mut Observer,
) -> Result<Outcome<'a>> {
    transition::check(netlist, &options.rules, faults.transitions())?;
    let is_clocked = options.rules.is_clocked(netlist);
    let has_roles =
        !options.alarms.is_empty() || options.alternating && !options.observed.is_empty();
    let needs_cycles = has_roles || !options.reference && (is_clocked || options.reset.is_some());
    let compile =
        || Network::with_slow_lines_and_meshes(netlist, &options.rules, &slow_classes(faults));
    let prefers_cycles =
        !needs_cycles && !options.reference && keeps_charge_widely(netlist, &options.rules);
    let compiled = prefers_cycles.then(compile).and_then(Result::ok);
    let compiled =
        compiled.filter(|network| options.rules.charge == Charge::Share || network.has_meshes());
    if needs_cycles || compiled.is_some() {
        let defects = |simulator: &Simulator, judge: &Judge| {
            let network = &simulator.network;
            let all = Defects::single(netlist, network, faults.representatives());
            if options.alternating {
                return all;
            }
            let never_known =
                rehearsal::never_known(netlist, simulator, stimulus, options, all.len());
            all.limited_to(&network.influence(&never_known, judge))
        };
        let network = || compiled.map_or_else(compile, Ok);
        let followed = clocked::follow(netlist, network, defects, stimulus, options, observer)?;
        let verdicts = Verdicts::new(
            faults,
            followed.records.iter().map(Record::verdict).collect(),
        );
        return Ok(Outcome::new(
            followed.run,
            verdicts,
            needs_cycles.then_some(followed.records),
            followed.matrix,
        ));
    }
    simulate_unclocked(netlist, faults, stimulus, options, observer)
}

/// On the combinational engine, or else the reference simulator.
fn simulate_unclocked<'a>(
    netlist: &Netlist,
    faults: &'a FaultList,
    stimulus: &Stimulus,
    options: &Options,
    observer: &mut Observer,
) -> Result<Outcome<'a>> {
    let (session, source) = Session::open(netlist, stimulus, options)?;
    let (simd, roles) = (session.simd, session.roles(netlist, options)?);
    let observes_all = options.observed.is_empty();
    assert!(
        observes_all || !options.reference,
        "the reference simulator compares every output"
    );
    let tally = Tally::new(faults.class_count(), options);
    let (mut warnings, mut has_known_data) = (Vec::new(), observes_all);
    let mut run = feed::with_blocks(source, |feed| {
        let compiled = (!options.reference)
            .then(|| Logic::with_meshes(netlist, &options.rules, combinational::FORM));
        let logic = match compiled.transpose() {
            Ok(logic) if observes_all => logic,
            Err(error) if observes_all => {
                warnings.push(format!(
                    "{error}, so the slow reference simulator ran instead"
                ));
                None
            }
            compiled => compiled?.map(|logic| logic.comparing_only(&roles.is_data)),
        };
        let mut engine: Box<dyn Engine> = match &logic {
            Some(logic) => Box::new(Workers::new(netlist, logic, faults, options, &tally, simd)),
            None => Box::new(OneByOne::new(netlist, faults, options, &tally)),
        };
        session.drive(
            feed,
            engine.as_mut(),
            faults.len(),
            &mut |block, outputs, total| {
                has_known_data = has_known_data || roles.has_known_data(outputs, block.len);
                observer(block, outputs, total)
            },
        )
    })?;
    run.warnings.splice(..0, warnings);
    roles.note_blindness(has_known_data, &mut run);
    let (by_class, matrix) = tally.finish();
    Ok(Outcome::new(
        run,
        Verdicts::new(faults, by_class),
        None,
        matrix,
    ))
}
