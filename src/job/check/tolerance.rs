//! `check --tolerates`.

use std::num::NonZeroUsize;
use std::sync::Arc;

use altsim_circuit::design::Design;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::netlist::Ports;
use altsim_proof::check::tolerance::{self, Masking, stuck_value};
use altsim_proof::sat::{Limits, ProofResult};
use serde::{Deserialize, Serialize};

use super::{Failure, Singles, Spec, Tolerance};
use crate::job::values::Stuck;

/// The options for a circuit that should mask faults.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct ToleranceSpec {
    /// Instead, prove that no H or fewer faults together change an output
    #[arg(long, value_name = "H", help_heading = "Masking")]
    pub tolerates: Option<NonZeroUsize>,
    /// Only lines stuck at this value; for either value but no mix, use --unidirectional
    #[arg(long, value_enum, help_heading = "Masking")]
    pub stuck: Option<Stuck>,
}

impl Spec {
    /// Decides whether the design masks every set of up to `most` faults.
    pub(super) fn tolerate(
        &self,
        mut design: Design,
        most: usize,
        limits: Limits,
    ) -> Result<Tolerance> {
        let stuck = self.tolerance.stuck.unwrap_or(Stuck::Both);
        design.faults = design.faults.filtered(|_, fault| match stuck_value(fault) {
            None => stuck == Stuck::Both && !self.unidirectional,
            own => stuck == Stuck::Both || own == stuck.value(),
        });
        let design = Arc::new(design);
        let (netlist, faults) = (&design.netlist, &design.faults);
        let ports = Ports::new(netlist, design.rules.scan);
        let options = (self.masking_options(&design, &ports, limits))
            .map_err(|error| netlist.error_at(Default::default(), error))?;
        if faults.is_empty() {
            let cause = "none of the chosen faults is a line stuck at such a value";
            return Err(Error::new(cause));
        }
        let masking = Masking::new(netlist, &options)?;
        // Before the faults, which may use up the time.
        let is_blind = masking.is_blind()?;
        let verdict = masking.prove(faults.faults(), most)?;
        let blind = is_blind && verdict.witness().is_none();
        let verdict = if blind { ProofResult::Unknown } else { verdict };
        // A proof for each fault can take far longer than finding one set that fails.
        let singles = self.results.paths().next().map(|_| match verdict {
            _ if blind => Ok(vec![ProofResult::Unknown; faults.class_count()]),
            ProofResult::Proved => Ok(vec![ProofResult::Proved; faults.class_count()]),
            _ => masking.each(faults),
        });
        Ok(Tolerance {
            name: netlist.name().to_owned(),
            circuit: netlist.size(),
            rules: design.rules,
            covered: faults.len(),
            tolerates: most,
            stuck: stuck.name(),
            unidirectional: self.unidirectional,
            tolerant: verdict.holds(),
            blind,
            failure: (verdict.witness()).map(|failure| Failure::new(netlist, ports, failure)),
            singles: (singles.transpose()?).map(|by_class| Singles::new(&design, by_class)),
        })
    }

    fn masking_options(
        &self,
        design: &Design,
        ports: &Ports,
        limits: Limits,
    ) -> Result<tolerance::Options> {
        let machine = &self.machine;
        let mut is_observed = vec![machine.observe.is_empty(); ports.output_names.len()];
        for pattern in &machine.observe {
            for output in ports.find_outputs(pattern)? {
                is_observed[output] = true;
            }
        }
        Ok(tolerance::Options {
            rules: design.rules,
            is_observed,
            held: machine.premises(design, false, None).held(ports)?,
            unidirectional: self.unidirectional,
            bounds: machine.bounds(limits),
        })
    }
}
