//! What an alarm run opens with: diagnostic coverage, the FMEDA table and dangerous faults.

use altsim_circuit::error::quoted;
use altsim_circuit::support::text::{grouped, percentage};

use super::Tone::{Bad, Doubt, Good, Plain};
use super::{Figure, Opening, Row, Subject, Table, Witness, faults_that};
use crate::report::fmeda::{Fmeda, FmedaRow, significant};
use crate::report::safety::{DangerousFault, Safety};

const DIAGNOSTIC_COVERAGE: &str = "caught faults among those that make an output wrong or X: from the \
    worst case, in which each unobserved fault is dangerous, to what was observed";
const SPFM: &str = "single-point fault metric: the share of the failure rate that cannot corrupt an \
    output unflagged, from the worst case to what was observed";
const LFM: &str = "latent fault metric: the share of the rest that cannot wait unflagged for a second \
    fault, from the worst case to what was observed";

fn range([worst, observed]: [Option<f64>; 2]) -> Option<String> {
    let [worst, observed] = [worst?, observed?].map(percentage);
    Some(match worst == observed {
        true => worst,
        false => format!("{worst} to {observed}"),
    })
}

impl Opening {
    pub(super) fn of_alarms(safety: &Safety) -> Self {
        let classes = safety.classes;
        let mut gaps = Vec::new();
        let mut gap = |count, one, several, rest: &str| {
            gaps.extend((count > 0).then(|| faults_that(count, one, several) + rest));
        };
        let unflagged = ", with no alarm in time";
        gap(
            classes.dangerous,
            "makes an output wrong",
            "make an output wrong",
            unflagged,
        );
        gap(
            classes.unknown,
            "makes an output X",
            "make an output X",
            unflagged,
        );
        let unseen = " under this stimulus, and may be dangerous under another";
        gap(classes.unobserved, "shows nothing", "show nothing", unseen);
        gaps.extend(safety.lateness());
        let coverage = range([safety.worst_diagnostic_coverage, safety.diagnostic_coverage]);
        let mut opening = match &coverage {
            None => Self::new(
                Doubt,
                "No fault corrupted an output, so the alarm is untried",
            ),
            Some(_) if gaps.is_empty() => Self::new(
                Good,
                "The alarm catches every fault that corrupts an output",
            ),
            Some(_) => Self::new(Doubt, gaps.remove(0)),
        };
        opening.reasons = gaps;
        let bound = |key, end: usize| Some(safety.intervals.as_ref()?.get(key)?[end]);
        let bounds = [
            bound("worst_diagnostic_coverage", 0),
            bound("diagnostic_coverage", 1),
        ];
        let sampled = range(bounds).map(|range| {
            format!("these faults are a sample: the 95% confidence intervals of the diagnostic coverage span {range}")
        });
        let value = coverage.unwrap_or("none".into());
        let figure = Figure::new(
            "diagnostic coverage",
            value,
            opening.tone,
            DIAGNOSTIC_COVERAGE,
        );
        opening.figures = vec![figure];
        opening.warn(Subject::Results, sampled);
        opening
    }

    pub(super) fn add_fmeda(&mut self, fmeda: &Fmeda) {
        let [_, spfm, lfm] = fmeda.total.ranges().map(range);
        let metrics = [("SPFM", spfm, SPFM), ("LFM", lfm, LFM)].into_iter();
        let figures = metrics
            .filter_map(|(label, value, meaning)| Some(Figure::new(label, value?, Plain, meaning)));
        self.figures.extend(figures);

        let row = |name: &str, row: &FmedaRow| {
            let counts = [
                row.classes.total,
                row.classes.dangerous,
                row.classes.unobserved,
            ];
            let sizes = counts
                .map(grouped)
                .into_iter()
                .chain([significant(row.fit.total, 4)]);
            let ranges = row.ranges().map(|ends| range(ends).unwrap_or_default());
            Row::new(Vec::from_iter(
                [name.to_owned()].into_iter().chain(sizes).chain(ranges),
            ))
        };
        let groups = fmeda.groups.iter().map(|group| row(&group.id, group));
        let modules = (fmeda.modules.iter().filter(|_| fmeda.groups.is_empty()))
            .map(|module| row(&module.id, module).linking("module", &module.id));
        let rows = [row("total", &fmeda.total)]
            .into_iter()
            .chain(groups)
            .chain(modules);
        let shared = ["number of faults", "cells' areas"][usize::from(fmeda.by_area)];
        let rate = format!("failures per 10⁹ hours, shared out by the {shared}");
        let columns = [
            ("part", "a group, or a module with those inside it"),
            ("faults", "all that it has"),
            (
                "dangerous",
                "those that make an output wrong, with no alarm in time",
            ),
            ("unobserved", "those that this stimulus did not show"),
            ("FIT", &rate),
            ("diagnostic coverage", DIAGNOSTIC_COVERAGE),
            ("SPFM", SPFM),
            ("LFM", LFM),
        ];
        self.tables.push(Table {
            is_leading: true,
            ..Table::new("fmeda", "FMEDA", &columns, rows.collect())
        });
    }
}

pub(super) fn of_dangerous(dangerous: &DangerousFault, unit: &str) -> Witness {
    let alarm = dangerous.alarm.map_or("no alarm comes".to_owned(), |time| {
        format!("the alarm comes only at {unit} {}", grouped(time))
    });
    let (fault, wrong) = (quoted(&dangerous.fault), grouped(dangerous.wrong));
    Witness::new(
        Bad,
        format!("{fault} makes an output wrong at {unit} {wrong}, and {alarm}"),
    )
}
