//! Generates few vectors that detect every fault, or proves that it has no test.
//!
//! ```
//! use altsim::{FaultList, Model, Netlist, Rules, Status, testgen};
//!
//! let netlist =
//!     Netlist::from_bench("INPUT(a)\nINPUT(b)\nOUTPUT(y)\nt = AND(a, b)\ny = OR(a, t)")?;
//! let faults = FaultList::new(&netlist, &[Model::StuckAt]);
//! let tests = testgen::generate(&netlist, &faults, &testgen::Options::new(Rules::new(&netlist)))?;
//! assert_eq!(tests.verdicts.full().test_coverage(), 100.0);
//! assert_eq!(tests.verdicts.find(&netlist, "t/sa0").unwrap().status, Status::Untestable);
//! # Ok::<(), altsim::Error>(())
//! ```

use std::path::Path;
use std::time::Duration;

use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::fault::{FaultList, Verdicts, transition};
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::support::cancel::Cancel;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, Columns, Stimulus, VectorWriter};
use altsim_circuit::word::simd::{InstructionSet, Simd};
use altsim_engine::sim;
use altsim_proof::atpg::{self, TestSet};
pub use altsim_proof::effort::Effort;
use altsim_proof::sat::Limits;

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
        }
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
    ports: Ports,
    blocks: Vec<(Block, Columns)>,
}

impl Outcome<'_> {
    /// Writes the generated tests as STIL (`.stil`), for Atalanta (`.test`), or else as a CSV.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut writer = VectorWriter::create(path.as_ref(), &self.ports)?;
        (self.blocks.iter()).try_for_each(|(block, outputs)| writer.write(block, outputs))?;
        writer.commit()
    }
}

/// Generates tests for `faults`, and grades them by simulation.
///
/// # Errors
///
/// If a name in `options` is no input or is held at X, an output fails to alternate without any
/// fault, there are transition faults and flip-flops without scan, or the faults are another
/// netlist's.
pub fn generate<'a>(
    netlist: &Netlist,
    faults: &'a FaultList,
    options: &Options,
) -> Result<Outcome<'a>> {
    faults.require_netlist(netlist)?;
    transition::check_generation(netlist, &options.rules, faults)?;
    if options.phase.is_some() && !options.alternating {
        return Err(Error::new("a period clock needs alternating inputs"));
    }
    if !options.rules.scan {
        netlist.check_clocking()?;
    }
    let ports = Ports::new(netlist, options.rules.scan);
    let known = |(name, value): &(String, Value)| match value.known() {
        Some(bit) => Ok((name.clone(), bit)),
        None => Err(Error::new(format!(
            "tests cannot hold {} at X",
            quoted(name)
        ))),
    };
    let held: Vec<_> = options.held.iter().map(known).collect::<Result<_>>()?;
    let search = atpg::Options {
        rules: options.rules,
        alternating: options.alternating,
        held: ports.held(&held, options.phase.as_deref())?,
        effort: options.effort,
        seed: options.seed,
        n_detect: 1,
        keep_x: false,
        compact_only: false,
        limits: Limits::new(options.conflicts, options.time_limit).cancellable(&options.cancel),
        simd: Simd::select(InstructionSet::Auto)?,
    };
    let TestSet { steps, remarks } = match ports.has_state {
        true => atpg::sequential::run(netlist, faults, Vec::new(), &search, None)?,
        false => atpg::run(netlist, faults, Vec::new(), &search)?,
    };

    let simulation = sim::Options {
        alternating: options.alternating,
        phase: options.phase.clone(),
        ..sim::Options::new(options.rules)
    };
    let (mut expected, mut blocks) = (Vec::new(), Vec::new());
    let mut record = |block: &Block, outputs: &Columns, _| {
        expected.extend((0..block.len).map(|lane| outputs.row(lane)));
        blocks.push((block.clone(), outputs.clone()));
        Ok(())
    };
    let stimulus = Stimulus::Vectors(steps.clone());
    let mut graded = sim::simulate_observed(netlist, faults, &stimulus, &simulation, &mut record)?;
    if let Some(failure) = graded.failure {
        return Err(Error::new(failure));
    }
    atpg::conclude(&mut graded.verdicts, &remarks);
    Ok(Outcome {
        vectors: steps,
        expected,
        verdicts: graded.verdicts,
        warnings: graded.warnings,
        ports,
        blocks,
    })
}
