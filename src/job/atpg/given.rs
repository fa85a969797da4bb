//! The vectors that `atpg` starts from: those of `--top-up` or `--observed`.

use std::path::Path;

use altsim_circuit::design::Design;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::FaultList;
use altsim_circuit::vectors::Block;
use altsim_circuit::word::simd::Simd;
use altsim_engine::diagnose::{Options, Suspects, Tester, diagnose};
use altsim_engine::sim;
use altsim_proof::atpg::Step;

use super::Spec;
use crate::job::{self, Context, stimulus};
use crate::report::Stopped;

fn steps(block: &Block) -> impl Iterator<Item = Step> {
    (0..block.len).map(|lane| block.inputs.row(lane))
}

impl Spec {
    /// The job stops if the fault-free circuit fails on the vectors of `--top-up`.
    pub(super) fn read_given(
        &self,
        design: &mut Design,
        context: &Context,
    ) -> Result<Result<Vec<Step>, Stopped>> {
        let mut options = self.options(design.rules, context).simulation();
        options.untimed_for = Some("atpg");
        let mut given = Vec::new();
        if let Some(path) = &self.observed {
            given = self.choose_candidates(design, path, &options, context)?;
        } else if let Some(path) = &self.top_up {
            let file = stimulus::from_file(path, self.scope.as_deref());
            let (netlist, none) = (&design.netlist, FaultList::new(&design.netlist, &[]));
            let read =
                sim::simulate_observed(netlist, &none, &file, &options, &mut |block, _, _| {
                    given.extend(steps(block));
                    context.proceed()
                })?;
            stimulus::note_sampling(read.sampling.as_deref(), context);
            for warning in &read.warnings {
                context.warn(format!("--top-up: {warning}"));
            }
            if let Some(failure) = read.failure {
                return Ok(Err(stimulus::stopped(path, netlist, failure, context)));
            }
        }
        Ok(Ok(given))
    }

    /// Narrows the faults to the candidates for the part that gave the file at `path`: those that it
    /// does not contradict, or failing that, the best. Returns its vectors.
    fn choose_candidates(
        &self,
        design: &mut Design,
        path: &Path,
        options: &sim::Options,
        context: &Context,
    ) -> Result<Vec<Step>> {
        let (netlist, faults) = (&design.netlist, &design.faults);
        let file = stimulus::from_file(path, self.scope.as_deref());
        let applied = job::diagnose::read(netlist, &file, options, context)?;
        let (slow, simd) = (faults.transitions(), Simd::select(self.simd)?);
        let tester = Tester::new(netlist, &design.rules, slow, &applied.blocks, simd)?;
        let evidence = job::diagnose::evidence(&tester, &applied, path)?;
        let suspects = Suspects::faults(faults);
        let mut groups = diagnose(&tester, &suspects, &evidence, Options::DEFAULT)?.groups;
        if groups.iter().any(|group| group.fit.is_consistent()) {
            groups.retain(|group| group.fit.is_consistent());
        } else if groups.is_empty() {
            let cause = match evidence.failing_bits() {
                0 => "the part passes, so there are no candidates",
                _ => "no fault of the chosen models explains any failing bit",
            };
            return Err(Error::new(cause).in_file(path));
        } else {
            context.note(
                "no single fault gives these outputs, so the candidates are the closest ones",
            );
        }
        let mut is_candidate = vec![false; faults.class_count()];
        for &class in groups.iter().flat_map(|group| &group.classes) {
            is_candidate[class as usize] = true;
        }
        design.faults = faults.filtered(|index, _| is_candidate[faults.class_of(index)]);
        Ok(applied.blocks.iter().flat_map(steps).collect())
    }
}
