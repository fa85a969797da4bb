//! The option that turns to real scan chains, and what the jobs share under it.

use std::path::Path;

use altsim_circuit::design::Design;
use altsim_circuit::error::{Error, Result, counted};
use altsim_circuit::rules::Init;
use altsim_circuit::support::text::grouped;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::scan::{Pins, Program};
use altsim_circuit::word::simd::{InstructionSet, Simd};
use altsim_engine::scan::{ScanDesign, Setup};
use altsim_engine::sim::Failure;
use serde::{Deserialize, Serialize};

use super::Context;
use super::settings::commas;
use super::values::{Constraint, ResetInput};

/// Whether the design is tested through its scan chains.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct ScanSpec {
    /// Go through the scan chains that these inputs turn on; NET=0 or ~NET is active low
    #[arg(
        long,
        value_name = "NET,...",
        value_delimiter = ',',
        help_heading = "Scan chains"
    )]
    #[serde(deserialize_with = "commas")]
    pub scan_enable: Vec<ResetInput>,
}

/// Patterns from a file, with the chains that they go through.
pub(crate) struct CheckedPatterns<'a> {
    pub(crate) design: ScanDesign<'a>,
    pub(crate) program: Program,
    /// If the fault-free circuit contradicts them.
    pub(crate) failure: Option<Failure>,
    /// Whether it confirms any of their values.
    pub(crate) is_valid: bool,
}

/// A [`ScanSpec`] with all else that tracing needs.
pub(crate) struct ChainTracer<'a> {
    design: &'a Design,
    setup: Setup,
    simd: Simd,
}

impl ScanSpec {
    pub(crate) fn is_given(&self) -> bool {
        !self.scan_enable.is_empty()
    }

    pub(crate) fn tracer<'a>(
        &self,
        design: &'a Design,
        held: &[Constraint],
        simd: InstructionSet,
    ) -> Result<ChainTracer<'a>> {
        if design.rules.init != Init::X {
            let cause =
                "--init does not apply to --scan-enable: a tester cannot choose how a part starts";
            return Err(Error::in_options(cause).about("init"));
        }
        let setup = Setup {
            enables: self
                .scan_enable
                .iter()
                .map(|it| (it.net.clone(), it.active))
                .collect(),
            held: Constraint::pairs(held),
        };
        Ok(ChainTracer {
            design,
            setup,
            simd: Simd::select(simd)?,
        })
    }
}

impl<'a> ChainTracer<'a> {
    /// Bad input that names no file is the netlist's.
    fn blamed(&self, error: Error) -> Error {
        match (error.file(), error.kind()) {
            (None, crate::ErrorKind::Input) => {
                self.design.netlist.error_at(Default::default(), error)
            }
            _ => error,
        }
    }

    /// The chains, however few.
    pub(crate) fn trace(&self, program: Option<&mut Program>) -> Result<ScanDesign<'a>> {
        let Design { netlist, rules, .. } = self.design;
        ScanDesign::trace(netlist, rules, &self.setup, program, self.simd)
            .map_err(|error| self.blamed(error))
    }

    /// The chains for a test, with a warning of each obstacle.
    pub(crate) fn for_test(
        &self,
        program: Option<&mut Program>,
        context: &Context,
    ) -> Result<ScanDesign<'a>> {
        let design = self.trace(program)?;
        design.require_chains()?;
        const SHOWN: usize = 5;
        context.warn_of(design.obstacles.iter().take(SHOWN));
        if design.obstacles.len() > SHOWN {
            context.warn(format!(
                "`info` lists {} more of that kind",
                design.obstacles.len() - SHOWN
            ));
        }
        Ok(design)
    }

    /// Reads and checks patterns. The captures do not compare the outputs that are `masked`.
    pub(crate) fn load(
        &self,
        path: &Path,
        masked: &[String],
        context: &Context,
    ) -> Result<CheckedPatterns<'a>> {
        let pins = Pins::new(&self.design.netlist);
        let held = self.setup.held(&pins).map_err(|error| self.blamed(error))?;
        let mut program = Program::read(path, &pins, &held)?;
        for name in masked {
            let outputs = pins.ports.find_outputs(name);
            for output in outputs.map_err(|error| self.blamed(error))? {
                let cycles = program.patterns.iter_mut().flat_map(|it| &mut it.cycles);
                cycles.for_each(|cycle| cycle.outputs[output] = Value::X);
            }
        }
        program.measures_current = self.design.rules.iddq;
        let design = self.for_test(Some(&mut program), context)?;
        let check = design.check(&mut program)?;
        if check.unknown > 0 {
            context.warn(format!(
                "{} cannot be confirmed, and detect nothing: without a fault they are X, as flip-flops \
                 outside the chains are",
                counted(grouped(check.unknown), "expected value")
            ));
        }
        Ok(CheckedPatterns {
            design,
            program,
            failure: check.failure,
            is_valid: check.known > 0,
        })
    }
}
