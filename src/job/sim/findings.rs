//! Simulates the targets, and keeps what was seen of each machine.

use std::borrow::Cow;

use altsim_circuit::design::Design;
use altsim_circuit::error::Result;
use altsim_circuit::fault::Verdict;
use altsim_engine::sim::clocked::Cases;
use altsim_engine::sim::sequential::{Grades, Record};
use altsim_engine::sim::{self, Detections, Failure, Observer, Supervisor, clocked};

use super::targets::{TargetKind, Targets};
use super::{Fate, Spec};
use crate::job::shard::Part;
use crate::job::{Context, Scan};

/// What a simulation has found. The lists go by machine.
pub(super) struct Findings {
    pub(super) vectors: u64,
    /// The run was stopped after those.
    pub(super) is_partial: bool,
    /// If there is one, the lists mean nothing.
    pub(super) failure: Option<Failure>,
    pub(super) warnings: Vec<String>,
    /// Where and when a waveform was sampled.
    pub(super) sampling: Option<String>,
    /// The fault-free circuit had a known data output, and raised no alarm.
    pub(super) is_valid: bool,
    pub(super) verdicts: Vec<Verdict>,
    /// A plain combinational run keeps none.
    pub(super) records: Option<Vec<Record>>,
    /// If it was asked for.
    pub(super) matrix: Option<Vec<Detections>>,
    /// None for a fault list, whose machines are not followed to the end.
    pub(super) fates: Option<Vec<Fate>>,
    /// If the vectors were scan patterns.
    pub(super) scan: Option<Scan>,
}

impl Findings {
    /// Simulates those machines that `part` has.
    pub(super) fn simulate(
        spec: &Spec,
        targets: &Targets,
        part: &Part,
        callers: (&mut Observer, &dyn Supervisor),
    ) -> Result<Self> {
        let Design {
            netlist, faults, ..
        } = &*targets.design;
        let (stimulus, options) = (&spec.stimulus(), &spec.options(&targets.design));
        let is_ours = |machine| part.has(machine, targets.machine_count());

        // For a fault list the engine is chosen to suit the run.
        if let TargetKind::List = targets.kind {
            let ours = match part {
                Part::Whole => Cow::Borrowed(faults),
                _ => Cow::Owned(faults.filtered(|fault, _| is_ours(faults.class_of(fault)))),
            };
            let outcome = sim::simulate_supervised(netlist, &ours, stimulus, options, callers)?;
            return Ok(Self {
                vectors: outcome.vectors,
                is_partial: outcome.is_partial,
                failure: outcome.failure,
                warnings: outcome.warnings,
                sampling: outcome.sampling,
                is_valid: !outcome.is_blind && !outcome.has_false_alarm,
                verdicts: outcome.verdicts.by_class,
                records: outcome.records,
                matrix: options.matrix.then_some(outcome.matrix),
                fates: None,
                scan: None,
            });
        }

        // Only the sequential engine takes flips, or several faults in one machine.
        let ours: Vec<usize> = (0..targets.len())
            .filter(|&target| is_ours(target))
            .collect();
        let cases = Cases {
            count: ours.len(),
            get: &|case| targets.defects(ours[case]),
            keeps_states: true,
        };
        let (
            run,
            Grades {
                records,
                is_disturbed,
                ..
            },
        ) = clocked::follow(netlist, &cases, stimulus, options, callers)?;
        // A stopped run cannot say that a flip has left no trace: it may be yet to come.
        let fate = |(record, is_disturbed)| Fate::of(record, is_disturbed || run.is_partial);
        Ok(Self {
            vectors: run.vectors,
            is_partial: run.is_partial,
            failure: run.failure,
            warnings: run.warnings,
            sampling: run.sampling,
            is_valid: !run.is_blind && !run.has_false_alarm,
            verdicts: records.iter().map(Record::verdict).collect(),
            fates: Some(records.iter().zip(is_disturbed).map(fate).collect()),
            records: Some(records),
            matrix: None,
            scan: None,
        })
    }

    /// A shard saves its lists, and a join gets those of all `machines`.
    pub(super) fn exchange(&mut self, machines: usize, context: &Context) -> Result<()> {
        let part = context.part();
        part.exchange(context, "verdicts", machines, &mut self.verdicts)?;
        if let Some(records) = &mut self.records {
            part.exchange(context, "records", machines, records)?;
        }
        if let Some(fates) = &mut self.fates {
            part.exchange(context, "fates", machines, fates)?;
        }
        if let Some(matrix) = &mut self.matrix {
            let mut rows = matrix.drain(..).map(Detections::into_vec).collect();
            part.exchange(context, "matrix", machines, &mut rows)?;
            matrix.extend(rows.into_iter().map(Detections::from_vec));
        }
        Ok(())
    }
}
