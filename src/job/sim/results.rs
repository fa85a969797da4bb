//! Turns the findings into the files about faults, and the report.

use std::num::NonZeroU64;
use std::sync::Arc;

use altsim_circuit::design::Design;
use altsim_circuit::error::Result;
use altsim_circuit::fault::{Counts, Description, Fault, Verdict, Verdicts};
use altsim_circuit::netlist::Ports;
use altsim_circuit::support::parallel;
use altsim_engine::safety::metrics::Share;
use altsim_engine::safety::{Class, Ends, Paths};
use altsim_engine::sim::roles::Roles;
use altsim_engine::sim::sequential::{Observation, Record};

use super::findings::Findings;
use super::targets::{TargetKind, Targets};
use super::{BitFlips, Delays, Fmeda, Graded, Injected, Safety, Sample, Spec};
use crate::job::{Context, Coverage, NDetect, VerdictTable};
use crate::report::fmeda::significant;
use crate::report::verdict_table::Rows;
use crate::report::why::Losses;
use crate::report::{fault_csv, proofs};

/// The targets with their findings. The report's table keeps them, and makes a row when it is read.
struct Results {
    targets: Targets,
    findings: Findings,
    /// By target, if there are alarms.
    classes: Option<Arc<[Class]>>,
    /// By target, for the FMEDA table.
    shares: Vec<Share>,
    losses: Option<Losses>,
    proofs: Option<proofs::Findings>,
}

pub(super) fn write_and_sum_up(
    spec: &Spec,
    targets: Targets,
    mut findings: Findings,
    context: &Context,
) -> Result<Graded> {
    let Design {
        netlist, faults, ..
    } = &*targets.design;
    let mut n_detect = None;
    if let TargetKind::List = targets.kind {
        let verdicts = Verdicts::new(faults, findings.verdicts);
        let is_whole = !findings.is_partial;
        if is_whole && let Some((path, matrix)) = spec.matrix.as_ref().zip(findings.matrix.take()) {
            (context.create(path)?).finish(|out| {
                fault_csv::write_matrix(out, netlist, &verdicts, &matrix, findings.vectors)
            })?;
        }
        if is_whole && let Some(path) = &spec.curve {
            (context.create(path)?)
                .finish(|out| fault_csv::write_curve(out, &verdicts, findings.vectors))?;
        }
        n_detect = spec.n_detect.map(|n| NDetect::new(n, &verdicts));
        findings.verdicts = verdicts.by_class;
    }

    let explain = || spec.explain(&targets.design, &findings.verdicts, context);
    let mut results = Results {
        losses: (spec.why && !findings.is_partial)
            .then(explain)
            .transpose()?,
        targets,
        findings,
        classes: None,
        proofs: None,
        shares: Vec::new(),
    };
    if !spec.alarms.alarm.is_empty() {
        results.classify(spec, context)?;
    }
    let results = Arc::new(results);
    let table = results.table(spec);
    // In a short run of a large circuit, these two are much of the work.
    let (written, mut graded) = parallel::both(
        table.len(),
        || match results.findings.is_partial {
            true => spec.verdicts.write_partial_csv(&table, context),
            false => spec.verdicts.write_csv(&table, context),
        },
        || results.sum_up(spec, table.clone(), n_detect),
    );
    written?;
    if let (Some(path), Some(fmeda), false) = (&spec.table.fmeda, &graded.fmeda, graded.partial) {
        context.create(path)?.finish(|out| fmeda.write_csv(out))?;
    }
    graded.shortfalls = shortfalls(spec, &graded);
    Ok(graded)
}

impl Results {
    /// For the runs that keep records, as all do that have alarms.
    fn record(&self, target: usize) -> &Record {
        let records = self.findings.records.as_deref().unwrap_or_default();
        &records[self.targets.machine_of(target)]
    }

    fn verdict(&self, target: usize) -> Verdict {
        self.findings.verdicts[self.targets.machine_of(target)]
    }

    fn loss(&self, target: usize, column: usize) -> String {
        (self.losses.as_ref())
            .map_or("", |losses| losses.cells(target)[column])
            .into()
    }

    fn has_flag_delays(&self, spec: &Spec) -> bool {
        spec.alternating && self.findings.records.is_some()
    }

    /// Equivalent faults share a record, but each has its own path to a data output, or none.
    fn classify(&mut self, spec: &Spec, context: &Context) -> Result<()> {
        let Design { netlist, rules, .. } = &*self.targets.design;
        let roles = Roles::new(
            &Ports::new(netlist, rules.scan),
            &spec.options(&self.targets.design),
        )?;
        let paths = Paths::new(netlist, rules.scan, &roles.is_data);
        let class = |target| {
            let has_path = self.targets.has_path(&paths, target);
            Class::of(self.record(target), spec.alarms.alarm_window, has_path)
        };
        let simulated = Vec::from_iter((0..self.targets.len()).map(class));
        let mut classes = simulated.clone();
        if spec.proofs.prove && self.findings.is_valid && !self.findings.is_partial {
            self.proofs = Some(spec.prove(&self.targets.design, &mut classes, context)?);
        }
        if spec.wants_fmeda() {
            let mut is_alarm = vec![false; roles.is_data.len()];
            (roles.alarms.iter().flat_map(|alarm| alarm.outputs()))
                .for_each(|at| is_alarm[at] = true);
            let paths = Paths::new(netlist, rules.scan, &is_alarm);
            let share = |at| {
                Share::of(
                    [simulated[at], classes[at]],
                    self.targets.has_path(&paths, at),
                )
            };
            self.shares = (0..classes.len()).map(share).collect();
        }
        self.classes = Some(classes.into());
        Ok(())
    }

    /// With the columns that this run adds to those of every fault CSV.
    fn table(self: &Arc<Self>, spec: &Spec) -> VerdictTable {
        fn time(time: Option<NonZeroU64>) -> String {
            time.map_or(String::new(), |time| time.to_string())
        }
        let mut table = VerdictTable::of_rows(&self.targets.design, Arc::clone(self));
        let mut add = |title, cell: fn(&Self, usize) -> String| {
            let results = Arc::clone(self);
            table.add_column(title, move |target| cell(&results, target));
        };
        if spec.n_detect.is_some() {
            add("detections", |all, at| {
                all.verdict(at).detections.to_string()
            });
        }
        if let TargetKind::Flips(_) = self.targets.kind {
            add("cycle", |all, at| {
                (all.targets.defects(at).1[0].cycle + 1).to_string()
            });
            add("outcome", |all, at| {
                all.findings
                    .fates
                    .as_ref()
                    .map_or("", |fates| fates[at].name())
                    .into()
            });
        }
        if self.classes.is_some() {
            add("alarm", |all, at| {
                time(all.record(at).first(Observation::Alarm))
            });
            add("class", |all, at| {
                all.classes
                    .as_ref()
                    .map_or("", |classes| classes[at].name())
                    .into()
            });
        }
        if spec.proofs.prove {
            add("proof", |all, at| {
                all.proofs.as_ref().map_or("", |it| it.word(at)).into()
            });
            add("escape_vector", |all, at| {
                all.proofs
                    .as_ref()
                    .map_or(String::new(), |it| it.vectors(at))
            });
        }
        if self.targets.rates.is_some() {
            add("fmeda", |all, at| all.shares[at].name().into());
            add("fit", |all, at| {
                (all.targets.rates.as_ref())
                    .map_or(String::new(), |rates| significant(rates.fit[at], 9))
            });
        }
        if self.losses.is_some() {
            add("why", |all, at| all.loss(at, 0));
            add("where", |all, at| all.loss(at, 1));
            add("near", |all, at| all.loss(at, 2));
        }
        if self.has_flag_delays(spec) {
            add("effect", |all, at| {
                time(all.record(at).first(Observation::Effect))
            });
            add("wrong", |all, at| time(all.record(at).corruption()));
        }
        table
    }

    fn sum_up(&self, spec: &Spec, verdicts: VerdictTable, n_detect: Option<NDetect>) -> Graded {
        let Self {
            targets,
            findings,
            classes,
            shares,
            losses,
            proofs,
        } = self;
        let Design {
            netlist,
            faults,
            rules,
            ..
        } = &*targets.design;
        let records = || (0..targets.len()).map(|target| self.record(target));

        let coverage = if let TargetKind::List = targets.kind {
            Coverage::of_list(netlist, rules, spec.alternating, faults, &findings.verdicts)
        } else {
            let mut counts = Counts::default();
            findings.verdicts.iter().for_each(|each| counts.add(each));
            Coverage::of_counts(netlist, rules, spec.alternating, counts)
        };
        let sample = Sample::new(coverage.faults, targets.population);
        let bit_flips = match (&targets.kind, &findings.fates) {
            (TargetKind::Flips(flips), Some(fates)) => {
                Some(BitFlips::new(netlist, flips, fates, targets.population))
            }
            _ => None,
        };
        let injected = matches!(targets.kind, TargetKind::Injected(_))
            .then(|| Injected::new(targets.name(0), self.verdict(0)));
        let flag_delay = self.has_flag_delays(spec).then(|| {
            let mut delays = Delays::default();
            records().for_each(|it| {
                delays.add(
                    it.first(Observation::Effect),
                    it.first(Observation::Detection),
                )
            });
            delays
        });
        let safety = classes.clone().map(|classes| {
            let window = spec.alarms.alarm_window;
            Safety::of_run(
                classes,
                records(),
                |at| targets.name(at),
                window,
                sample.is_some(),
                findings.is_valid,
            )
        });
        let fmeda = classes
            .as_ref()
            .zip(targets.rates.as_ref())
            .map(|(classes, rates)| {
                let faults =
                    (0..targets.len()).map(|at| (targets.place(at), classes[at], shares[at]));
                Fmeda::new(
                    netlist,
                    faults,
                    rates,
                    bit_flips.is_none(),
                    findings.is_valid,
                )
            });
        Graded {
            coverage,
            vectors: findings.vectors,
            partial: findings.is_partial,
            scan: findings.scan.clone(),
            n_detect,
            sample,
            bit_flips,
            injected,
            flag_delay,
            safety,
            proofs: proofs.as_ref().map(|it| it.sum_up(|at| targets.name(at))),
            why: losses.as_ref().map(Losses::sum_up),
            fmeda,
            valid: findings.is_valid,
            last_detection: findings.verdicts.iter().filter_map(|it| it.first).max(),
            shortfalls: Vec::new(),
            verdicts,
            stimulus: spec.describe_stimulus(&targets.design, findings.vectors),
            clocks: spec.describe_clocks(netlist, findings.sampling.is_some()),
        }
    }
}

impl Rows for Arc<Results> {
    fn len(&self) -> usize {
        self.targets.len()
    }

    fn get<'a>(
        &'a self,
        _: &'a Design,
        target: usize,
        name: &mut String,
    ) -> (Description<'a>, Verdict) {
        (self.targets.describe(target, name), self.verdict(target))
    }

    fn place(&self, _: &Design, target: usize) -> Option<Fault> {
        Some(self.targets.place(target))
    }
}

/// A run fails if it could show nothing, or misses a threshold.
fn shortfalls(spec: &Spec, graded: &Graded) -> Vec<String> {
    if graded.partial {
        return vec!["the run was stopped, so these results are partial".into()];
    }
    let mut causes = Vec::new();
    if let Some(safety) = &graded.safety {
        let least = Ends {
            worst: spec.alarms.min_diagnostic_coverage,
            observed: spec.alarms.min_observed_diagnostic_coverage,
        };
        causes = safety.failures(least.map(|end| end.map(|percent| percent.0)));
    } else if !graded.valid {
        causes
            .push("the run is not valid: without a fault, no observed output is ever known".into());
    }
    if let Some(fmeda) = graded.fmeda.as_ref().filter(|_| graded.valid) {
        let [spfm, lfm] =
            [spec.table.min_spfm, spec.table.min_lfm].map(|least| least.map(|it| it.0));
        causes.extend(fmeda.failures(spfm, lfm));
    }
    if let Some(least) = spec.min_coverage
        && graded.coverage.coverage < least.0
    {
        causes.push(format!("the required coverage of {least} is not reached"));
    }
    causes
}
