//! `--why`.

use altsim_circuit::design::Design;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::{Status, Verdict};
use altsim_circuit::netlist::Ports;
use altsim_circuit::vectors::Stimulus;
use altsim_engine::safety::Paths;
use altsim_engine::sim::roles::Roles;
use altsim_engine::sim::sequential::Loss;
use altsim_engine::sim::why;

use super::Spec;
use crate::job::Context;
use crate::report::why::Losses;

impl Spec {
    /// Fails before the run if `--why` would after it.
    pub(super) fn check_why(&self) -> Result<()> {
        if !self.why {
            return Ok(());
        } else if self.design.wants_bit_flips()? {
            return Err(Error::in_options(
                "--why takes no bit flips: the column `outcome` tells their fate",
            ));
        }
        self.require_rereading("--why")
    }

    pub(super) fn require_rereading(&self, option: &str) -> Result<()> {
        let mut files = self.stimulus.vectors.iter().chain(&self.reset_vectors);
        let is_there = |path: &&std::path::PathBuf| path.exists() || path.as_os_str() == "-";
        let pipe =
            files.find(|path| is_there(path) && !Stimulus::File(path.into()).can_be_reread());
        pipe.map_or(Ok(()), |path| {
            Err(Error::new(format!(
                "{option} reads the vectors twice, so they must be in a file"
            ))
            .in_file(path))
        })
    }

    /// Equivalent faults share a verdict, but not a reason: one may be activated and another not.
    pub(super) fn explain(
        &self,
        design: &Design,
        by_class: &[Verdict],
        context: &Context,
    ) -> Result<Losses> {
        let Design {
            netlist,
            faults,
            rules,
            ..
        } = design;
        let (ports, options) = (Ports::new(netlist, rules.scan), self.options(design));
        let paths = Paths::new(netlist, rules.scan, &Roles::new(&ports, &options)?.is_data);
        let (mut losses, mut open) = (vec![None; faults.len()], Vec::new());
        for (at, &fault) in faults.faults().iter().enumerate() {
            match by_class[faults.class_of(at)].status {
                Status::Detected => {}
                Status::Possibly => losses[at] = Some(Loss::Unknown),
                _ if paths.lead_from(fault) => open.push(at),
                _ => losses[at] = Some(Loss::NoPath),
            }
        }
        let chosen = Vec::from_iter(open.iter().map(|&at| faults.faults()[at]));
        let found = why::explain(netlist, &chosen, &self.stimulus(), &options, &|| {
            context.proceed()
        })?;
        (open.into_iter().zip(found)).for_each(|(at, loss)| losses[at] = Some(loss));
        Ok(Losses::new(netlist, &ports, faults.faults(), &losses))
    }
}
