//! `--prove`: hands the unobserved faults to the provers.

use std::path::{Path, PathBuf};
use std::time::Duration;

use altsim_circuit::design::Design;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::netlist::Ports;
use altsim_circuit::vectors::{Block, Columns, VectorWriter};
use altsim_circuit::word::LANES;
use altsim_engine::safety::Class;
use altsim_proof::reach::{Bounds, Finding, Machine, Trace};
use altsim_proof::sat::Limits;
use serde::{Deserialize, Serialize};

use super::Spec;
use crate::job::Context;
use crate::job::settings::commas;
use crate::job::start::Premises;
use crate::job::values::Seconds;
use crate::report::proofs::Findings;

const HEADING: &str = "Proving the rest";

/// The proofs about the faults that the stimulus did not show.
#[derive(Clone, Debug, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct ProofSpec {
    /// Prove each unobserved fault safe or caught, or find vectors on which it is dangerous
    #[arg(long, help_heading = HEADING)]
    pub prove: bool,
    /// The proofs begin where the first N vectors end [default: where the reset does]
    #[arg(long, value_name = "N", help_heading = HEADING)]
    pub prove_after: Option<usize>,
    /// From there on, count only sequences that keep these nets at 1 without faults; ~NET keeps one at 0
    #[arg(long, value_name = "NET,...", value_delimiter = ',', help_heading = HEADING)]
    #[serde(deserialize_with = "commas")]
    pub assume: Vec<String>,
    /// End the proofs after this long; what is left stays unobserved
    #[arg(long, value_name = "SECONDS", default_value_t = Self::default().prove_time, help_heading = HEADING)]
    pub prove_time: Seconds,
    /// Write the vectors on which the first such fault is dangerous, if there is one
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub counterexample: Option<PathBuf>,
}

impl Default for ProofSpec {
    fn default() -> Self {
        Self {
            prove: false,
            prove_after: None,
            assume: Vec::new(),
            prove_time: Seconds(Duration::from_secs(60)),
            counterexample: None,
        }
    }
}

impl Spec {
    fn machine<'a>(&self, design: &'a Design, context: &Context) -> Result<Machine<'a>> {
        let limits =
            Limits::new(None, Some(self.proofs.prove_time.0)).cancellable(context.cancellation());
        let premises = Premises {
            run: self.options(design),
            window: self.alarms.alarm_window.try_into().unwrap_or(usize::MAX),
            assumed: &self.proofs.assume,
            is_calm: true,
            opening: (self.stimulus(), self.proofs.prove_after.unwrap_or(0)),
        };
        premises.compile(design, Bounds::new(limits))
    }

    /// Fails before the run if the proofs would after it.
    pub(super) fn check_proofs(&self, design: &Design, context: &Context) -> Result<()> {
        let Design {
            netlist,
            faults,
            rules,
            ..
        } = design;
        if !self.proofs.prove {
            return Ok(());
        } else if self.design.wants_bit_flips()? || !faults.transitions().is_empty() {
            return Err(Error::in_options(
                "--prove takes no transition faults and no bit flips",
            ));
        } else if self.proofs.prove_after.is_some() || self.reset_vectors.is_some() {
            self.require_rereading("--prove")?;
        }
        rules.require_definite_start(netlist, "a proof")?;
        self.machine(design, context).map(drop)
    }

    /// Moves the unobserved faults that it decides to their `classes`.
    pub(super) fn prove(
        &self,
        design: &Design,
        classes: &mut [Class],
        context: &Context,
    ) -> Result<Findings> {
        let (faults, machine) = (&design.faults, self.machine(design, context)?);
        // Equivalent faults share a proof.
        let (mut asked, mut of_class) = (Vec::new(), vec![None; faults.class_count()]);
        let question = |at: usize| {
            (classes[at] == Class::Unobserved).then(|| {
                *of_class[faults.class_of(at)].get_or_insert_with(|| {
                    asked.push(faults.faults()[at]);
                    asked.len() - 1
                })
            })
        };
        let by_fault = (0..faults.len()).map(question).collect();
        let findings = Findings {
            by_fault,
            all: machine.decide_rest(&asked),
        };
        context.proceed()?;
        for (at, class) in classes.iter_mut().enumerate() {
            *class = match findings.of(at) {
                Some(Finding::Safe) => Class::Safe,
                Some(Finding::Caught) => Class::Caught,
                Some(Finding::Dangerous(_)) => Class::Dangerous,
                _ => *class,
            };
        }
        if let Some(path) = &self.proofs.counterexample
            && let Some((_, trace)) = findings.first_dangerous()
        {
            write(&context.result_path(path), design, &machine, trace)?;
        }
        Ok(findings)
    }
}

/// With the fault-free outputs, as `--write-vectors` has them.
fn write(path: &Path, design: &Design, machine: &Machine, trace: &Trace) -> Result<()> {
    let mut writer = VectorWriter::create(path, &Ports::new(&design.netlist, design.rules.scan))?;
    let [good, _] = machine.replay(None, trace);
    let blocks = trace.steps.chunks(LANES).zip(good.chunks(LANES));
    for (first, (vectors, outputs)) in (0..).step_by(LANES).zip(blocks) {
        let block = Block::from_vectors(first, vectors);
        writer.write(&block, &Columns::from_rows(outputs))?;
    }
    writer.commit()
}
