//! Test generation from start to end: the search, vectors that tell faults apart, and grading.

use std::num::NonZeroU32;
use std::path::Path;
use std::time::Duration;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::fault::{FaultList, Status, Verdicts, transition};
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::support::cancel::Cancel;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, Columns, Stimulus, VectorWriter};
use altsim_circuit::word::simd::{InstructionSet, Simd};
use altsim_engine::sim::{self, Failure};

use crate::atpg::distinguish::{self, Confusion};
use crate::atpg::{self, FaultRemark, Step, TestSet, sequential};
use crate::effort::Effort;
use crate::sat::Limits;

/// Why faults that have no test say nothing of a design.
pub const NEVER_KNOWN: &str = "without a fault, no output is ever known";

/// What tests to make, and when to give up.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How the netlist behaves and is observed. Without [`Rules::scan`], the tests for a circuit
    /// with flip-flops are one sequence from power-up, and the search for them is bounded.
    pub rules: Rules,
    /// Generate pairs, a vector and its complement, in which an output fails to alternate.
    pub alternating: bool,
    /// The input that is the period clock of those pairs.
    pub phase: Option<String>,
    /// Inputs, or buses, that are 0 or 1 in every vector; X is an error. Proofs that a fault has no
    /// test assume them.
    pub held: Vec<(String, Value)>,
    /// How hard to try for few vectors.
    pub effort: Effort,
    /// The same seed gives the same tests.
    pub seed: u64,
    /// Give up on a question after this many conflicts in the SAT solver.
    pub conflicts: Option<u64>,
    /// Give up after this long. Unlike `conflicts`, it gives results that may not repeat.
    pub time_limit: Option<Duration>,
    /// Lets another thread end the job, as the time limit would.
    pub cancel: Cancel,
    /// Vectors to start from.
    #[doc(hidden)]
    pub given: Vec<Vec<Value>>,
    /// Drop the given vectors that are not needed, rather than add to them.
    #[doc(hidden)]
    pub compact_only: bool,
    #[doc(hidden)]
    pub n_detect: NonZeroU32,
    /// Inputs that no detection needs become X.
    #[doc(hidden)]
    pub keep_x: bool,
    /// The most steps in a search through flip-flops, if not the effort's.
    #[doc(hidden)]
    pub depth: Option<usize>,
    #[doc(hidden)]
    pub distinguish: Option<Rivals>,
    #[doc(hidden)]
    pub instruction_set: InstructionSet,
}

/// Which faults to tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rivals {
    All,
    /// Those that the tests detect.
    Detected,
}

impl Options {
    /// Plain vectors under `rules`, as `altsim atpg` makes them by default.
    pub fn new(rules: Rules) -> Self {
        Self {
            rules,
            alternating: false,
            phase: None,
            held: Vec::new(),
            effort: Effort::default(),
            seed: 1,
            conflicts: None,
            time_limit: None,
            cancel: Cancel::default(),
            given: Vec::new(),
            compact_only: false,
            n_detect: NonZeroU32::MIN,
            keep_x: false,
            depth: None,
            distinguish: None,
            instruction_set: InstructionSet::Auto,
        }
    }

    /// The same for the searches. The time counts from now.
    #[doc(hidden)]
    pub fn search(&self, netlist: &Netlist) -> Result<atpg::Options> {
        let known = |(name, value): &(String, Value)| {
            let refusal = || Error::in_options(format!("tests cannot hold {} at X", quoted(name)));
            Ok((name.clone(), value.known().ok_or_else(refusal)?))
        };
        let held: Vec<_> = self.held.iter().map(known).collect::<Result<_>>()?;
        let held = Ports::new(netlist, self.rules.scan).held(&held, self.phase.as_deref());
        Ok(atpg::Options {
            rules: self.rules,
            alternating: self.alternating,
            held: held.map_err(|error| netlist.error_at(Default::default(), error))?,
            effort: self.effort,
            seed: self.seed,
            n_detect: self.n_detect.get(),
            keep_x: self.keep_x,
            compact_only: self.compact_only,
            limits: Limits::new(self.conflicts, self.time_limit).cancellable(&self.cancel),
            simd: Simd::select(self.instruction_set)?,
        })
    }

    /// The same for grading.
    #[doc(hidden)]
    pub fn simulation(&self) -> sim::Options {
        let mut simulation = sim::Options::new(self.rules);
        simulation.alternating = self.alternating;
        simulation.phase.clone_from(&self.phase);
        simulation.n_detect = self.n_detect;
        simulation.instruction_set = self.instruction_set;
        simulation
    }
}

/// A test set, and what simulating it showed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome<'a> {
    /// The vectors, to apply in order; under alternation, the first of each pair. Never empty.
    pub vectors: Vec<Vec<Value>>,
    /// The fault-free outputs at each of them.
    pub expected: Vec<Vec<Value>>,
    /// Each fault is detected, untestable or aborted.
    pub verdicts: Verdicts<'a>,
    /// Where fault-free outputs were X, floated or fought.
    pub warnings: Vec<String>,
    /// By class of the fault list.
    #[doc(hidden)]
    pub remarks: Vec<Option<FaultRemark>>,
    /// Whether any vectors can make a fault-free output known.
    #[doc(hidden)]
    pub valid: Answer,
    #[doc(hidden)]
    pub distinction: Option<Distinction>,
    ports: Ports,
    blocks: Vec<(Block, Columns)>,
}

impl Outcome<'_> {
    /// Writes the generated tests as STIL (`.stil`), for Atalanta (`.test`), or else as a CSV.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        self.write_to(VectorWriter::create(path.as_ref(), &self.ports)?)
    }

    #[doc(hidden)]
    pub fn write_to(&self, mut writer: VectorWriter) -> Result<()> {
        (self.blocks.iter()).try_for_each(|(block, outputs)| writer.write(block, outputs))?;
        writer.commit()
    }
}

/// What the vectors that tell faults apart achieved.
#[derive(Clone, Debug)]
pub struct Distinction {
    /// How many classes of the fault list were to be told apart.
    pub classes: usize,
    pub added: usize,
    pub left: Confusion,
}

/// A fault-free output does not alternate.
pub struct Misbehavior {
    pub failure: Failure,
    /// With flip-flops, the steps that lead there from power-up.
    pub before: Vec<Step>,
}

/// Generates tests for `faults`, and grades them by simulation.
///
/// # Errors
///
/// If a name in `options` is no input or is held at X, an output fails to alternate without any
/// fault, every output is always X, there are transition faults and flip-flops without scan, or the
/// faults are another netlist's.
pub fn generate<'a>(
    netlist: &Netlist,
    faults: &'a FaultList,
    options: &Options,
) -> Result<Outcome<'a>> {
    match run(netlist, faults, options)? {
        Err(Misbehavior { failure, .. }) => Err(Error::new(failure)),
        Ok(tests) if tests.valid == Answer::No => Err(Error::new(NEVER_KNOWN)),
        Ok(tests) => Ok(tests),
    }
}

/// As [`generate`], where a design that fails is a result and only bad input is an error.
pub fn run<'a>(
    netlist: &Netlist,
    faults: &'a FaultList,
    options: &Options,
) -> Result<Result<Outcome<'a>, Misbehavior>> {
    faults.require_netlist(netlist)?;
    options.rules.require_definite_start(netlist, "a test")?;
    transition::check_generation(netlist, &options.rules, faults)?;
    if options.phase.is_some() && !options.alternating {
        return Err(Error::in_options("a period clock needs alternating inputs"));
    }
    options.rules.check(netlist)?;
    let (search, given) = (options.search(netlist)?, options.given.clone());
    let is_clocked = options.rules.is_clocked(netlist);
    let TestSet {
        mut steps,
        mut remarks,
    } = match is_clocked {
        true => sequential::run(netlist, faults, given, &search, options.depth)?,
        false => atpg::run(netlist, faults, given, &search)?,
    };
    let distinction = (options.distinguish)
        .map(|rivals| tell_apart(netlist, faults, rivals, &mut steps, options, &search))
        .transpose()?;

    let (mut expected, mut blocks) = (Vec::new(), Vec::new());
    let mut record = |block: &Block, outputs: &Columns, _| {
        expected.extend((0..block.len).map(|lane| outputs.row(lane)));
        blocks.push((block.clone(), outputs.clone()));
        Ok(())
    };
    let (stimulus, simulation) = (Stimulus::Vectors(steps.clone()), options.simulation());
    let mut graded = sim::simulate_observed(netlist, faults, &stimulus, &simulation, &mut record)?;
    if let Some(failure) = graded.failure {
        steps.truncate(if is_clocked {
            failure.vector as usize - 1
        } else {
            0
        });
        let before = steps;
        return Ok(Err(Misbehavior { failure, before }));
    }
    // Tests that detect nothing may show nothing, though other vectors would.
    let valid = match graded.is_blind {
        true => sequential::can_be_known(netlist, &search, options.depth)?,
        false => Answer::Yes,
    };
    if valid == Answer::Undecided {
        // The proofs may hold only because every output stays X.
        remarks.fill(None);
    }
    if !options.compact_only {
        atpg::conclude(&mut graded.verdicts, &remarks);
    }
    Ok(Ok(Outcome {
        vectors: steps,
        expected,
        verdicts: graded.verdicts,
        warnings: graded.warnings,
        remarks,
        valid,
        distinction,
        ports: Ports::new(netlist, options.rules.scan),
        blocks,
    }))
}

/// Appends to `steps` until they tell the rivals apart.
fn tell_apart(
    netlist: &Netlist,
    faults: &FaultList,
    rivals: Rivals,
    steps: &mut Vec<Step>,
    options: &Options,
    search: &atpg::Options,
) -> Result<Distinction> {
    let mut chosen: Vec<u32> = (0..faults.class_count() as u32).collect();
    if rivals == Rivals::Detected {
        let tests = Stimulus::Vectors(steps.clone());
        let verdicts = sim::simulate(netlist, faults, &tests, &options.simulation())?.verdicts;
        chosen.retain(|&class| verdicts.by_class[class as usize].status == Status::Detected);
    }
    let (classes, before) = (chosen.len(), steps.len());
    let left = distinguish::run(netlist, faults, chosen, steps, search, options.depth)?;
    Ok(Distinction {
        classes,
        added: steps.len() - before,
        left,
    })
}
