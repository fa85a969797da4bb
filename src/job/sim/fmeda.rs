//! The options of the FMEDA table, and the failure rates that they give.

use std::path::PathBuf;

use altsim_circuit::error::Result;
use altsim_circuit::fault::Fault;
use altsim_circuit::fault::rates::{self, Fit, Rates};
use altsim_circuit::format::liberty;
use altsim_circuit::netlist::Netlist;
use serde::{Deserialize, Serialize};

use super::Spec;
use crate::job::values::Percent;

const HEADING: &str = "FMEDA";

/// Failure rates, and the metrics of ISO 26262-5 to reach. Any of these asks for the table.
#[derive(Clone, Debug, Default, PartialEq, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct FmedaSpec {
    /// Write the classes, failure rates and ISO 26262 metrics of each group and module, as CSV
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub fmeda: Option<PathBuf>,
    /// A CSV with the columns `group`, `path` and `fit`
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub groups: Option<PathBuf>,
    /// The failure rate of the faults to which --groups gives none [default: 100, if it gives none at all]
    #[arg(long, value_name = "RATE", help_heading = HEADING)]
    pub fit: Option<Fit>,
    /// Exit with status 1 if the single-point fault metric is lower in the worst case
    #[arg(long, value_name = "PERCENT", help_heading = HEADING)]
    pub min_spfm: Option<Percent>,
    /// The same for the latent fault metric
    #[arg(long, value_name = "PERCENT", help_heading = HEADING)]
    pub min_lfm: Option<Percent>,
}

impl Spec {
    pub(super) fn wants_fmeda(&self) -> bool {
        self.table != FmedaSpec::default()
    }

    /// By fault, its part of the area, if the table is wanted and a library states areas.
    pub(super) fn areas(&self, netlist: &Netlist, faults: &[Fault]) -> Result<Option<Vec<f64>>> {
        if !self.wants_fmeda() {
            return Ok(None);
        }
        let mut of_types = foldhash::HashMap::default();
        // Of two libraries with one cell, the first counts.
        for path in self.design.source.lib.iter().rev() {
            of_types.extend(liberty::areas(path)?);
        }
        Ok(match of_types.is_empty() {
            true => None,
            false => rates::areas(netlist, faults, &of_types),
        })
    }

    /// None unless the table is wanted.
    pub(super) fn rates(
        &self,
        netlist: &Netlist,
        faults: impl Iterator<Item = Fault>,
        areas: Option<Vec<f64>>,
    ) -> Result<Option<Rates>> {
        let (groups, fit) = (self.table.groups.as_deref(), self.table.fit);
        let rates = || Rates::new(netlist, &Vec::from_iter(faults), areas, groups, fit);
        self.wants_fmeda().then(rates).transpose()
    }
}
