//! The openings of `sim`, `atpg` and merged jobs.

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{counted, quoted};
use altsim_circuit::fault::{Counts, Status, percent};
use altsim_circuit::support::text::{grouped, percentage};

use super::Tone::{Bad, Doubt, Good, Plain};
use super::alarms::of_dangerous;
use super::{Figure, Opening, Row, Subject, Table, Witness, faults_that};
use crate::report::atpg::Tests;
use crate::report::flips::BitFlips;
use crate::report::safety::Safety;
use crate::report::scan::Scan;
use crate::report::sim::{Graded, Injected};
use crate::report::text::step_noun;
use crate::report::why::{self, Why};
use crate::report::{Coverage, NDetect};

impl Opening {
    /// The least that any graded fault list has.
    pub(crate) fn of_counts(counts: Counts, safety: Option<&Safety>, is_valid: bool) -> Self {
        let mut opening = match safety {
            _ if !is_valid => Self::of_invalid_run(safety.is_some()),
            Some(safety) => Self::of_alarms(safety),
            None => Self::of_coverage(counts),
        };
        let meaning = "all that were graded, equivalent ones too";
        (opening.figures).push(Figure::count(
            Subject::Faults,
            "faults",
            counts.total,
            meaning,
        ));
        opening
    }

    fn of_invalid_run(has_alarms: bool) -> Self {
        let label = ["coverage", "diagnostic coverage"][usize::from(has_alarms)];
        let meaning = "the fault-free circuit must work before faults can be graded";
        Self {
            figures: vec![Figure::new(label, "none", Bad, meaning)],
            is_void: true,
            ..Self::new(Bad, "Not valid: this run says nothing about faults")
        }
    }

    fn of_coverage(counts: Counts) -> Self {
        let left = counts.total - counts.detected - counts.untestable;
        let tone = if left == 0 { Good } else { Doubt };
        let detection = match (left, counts.untestable) {
            (0, 0) => "Every fault is detected".to_owned(),
            (0, _) => "Every fault is detected, or proved to have no test".to_owned(),
            _ => faults_that(left, "is not detected", "are not detected"),
        };
        let mut opening = Self::new(tone, detection);
        if counts.escapes > 0 {
            let escapes = faults_that(counts.escapes, "escapes", "escape");
            let verdict = format!("{escapes}: every output alternates, but one is wrong");
            let detection = std::mem::replace(&mut opening.verdict, verdict);
            (opening.tone, opening.reasons) = (Bad, vec![detection]);
        }
        let figure = |label, share, meaning| Figure::new(label, percentage(share), tone, meaning);
        let meaning = "detected faults, as a share of all";
        opening.figures = vec![figure("coverage", counts.coverage(), meaning)];
        if counts.untestable > 0 {
            let meaning = "detected faults, as a share of those not proved untestable";
            (opening.figures).push(figure("test coverage", counts.test_coverage(), meaning));
        }
        opening
    }

    fn of_flips(flips: &BitFlips) -> Self {
        let (harmful, all) = (flips.seen + flips.unknown, grouped(flips.total));
        let share = percent(flips.seen, flips.total);
        let mut opening = match harmful {
            0 if flips.latent == 0 => Self::new(Good, "Every bit flip is masked"),
            0 => Self::new(
                Doubt,
                "No bit flip reached an output, but some are still in the state",
            ),
            _ => {
                let verdict = format!(
                    "{} of {all} bit flips made an output wrong or X",
                    grouped(harmful)
                );
                Self::new(Doubt, verdict)
            }
        };
        let meaning = "flips that made an output wrong, as a share of all";
        opening.figures = vec![
            Figure::new("seen", percentage(share), opening.tone, meaning),
            Figure::count(
                Subject::Faults,
                "faults",
                flips.total,
                "the bit flips that were simulated",
            ),
        ];
        opening
    }

    fn of_injection(injected: &Injected, unit: &str) -> Self {
        let at = |time| format!("at {unit} {}", grouped(time));
        let (tone, predicate) = match (injected.escape, injected.first) {
            (Some(time), _) => (Bad, format!("escapes {}", at(time))),
            (_, Some(time)) => (Plain, format!("is detected {}", at(time))),
            _ if injected.status == Status::Possibly => (Doubt, "only makes an output X".into()),
            _ => (Doubt, "is not detected".into()),
        };
        let mut opening = Self::new(tone, format!("{} {predicate}", quoted(&injected.fault)));
        if let Some(time) = injected.escape.and(injected.first) {
            opening.reasons.push(format!("it is detected {}", at(time)));
        }
        opening
    }

    pub(crate) fn of_sim(graded: &Graded) -> Self {
        let coverage = &graded.coverage;
        let unit = step_noun(coverage.alternating, graded.scan.is_some());
        let is_plain = graded.valid && graded.safety.is_none();
        let mut opening = match (&graded.bit_flips, &graded.injected) {
            (Some(flips), _) if is_plain => Self::of_flips(flips),
            (_, Some(injected)) if is_plain => Self::of_injection(injected, unit),
            _ => {
                let mut opening =
                    Self::of_counts(coverage.faults, graded.safety.as_ref(), graded.valid);
                opening.vectors = is_plain.then(|| (graded.vectors, unit.into()));
                opening
            }
        };
        (opening.figures).push(Figure::count(
            Subject::Vectors,
            &format!("{unit}s"),
            graded.vectors,
            &graded.stimulus,
        ));
        graded.scan.iter().for_each(|scan| opening.add_chains(scan));
        if !graded.valid {
            return opening;
        }
        if graded.sample.is_some() {
            opening.verdict += " (in a sample)";
        }
        if let Some(sample) = graded.sample.filter(|_| is_plain) {
            let flips = graded.bit_flips.as_ref();
            let seen = flips.and_then(|it| it.intervals.as_ref()?.get("seen"));
            let figure = seen.map_or("coverage", |_| "share seen");
            let [low, high] = seen.unwrap_or(&sample.coverage).map(percentage);
            let all = counted(grouped(sample.population), "fault");
            let warning = format!(
                "these are a sample of {all}, whose {figure} is {low} to {high} with 95% confidence"
            );
            opening.warn(Subject::Results, Some(warning));
        }
        opening.add_list(coverage, graded.n_detect, is_plain && graded.why.is_none());
        let dangerous = graded.safety.iter().flat_map(|it| &it.first_dangerous);
        (opening.witnesses).extend(dangerous.map(|fault| of_dangerous(fault, unit)));
        if let Some(fault) = graded
            .proofs
            .as_ref()
            .and_then(|it| it.counterexample.as_ref())
        {
            let headline = format!(
                "{} is dangerous under vectors that a proof found",
                quoted(fault)
            );
            opening.witnesses.push(Witness::new(Bad, headline));
        }
        if is_plain && graded.injected.is_none() && coverage.faults.escapes > 0 {
            let escapes = graded.verdicts.iter().filter_map(|row| {
                let (fault, pair) = (quoted(&row.fault), grouped(row.verdict.escape?));
                Some(Witness::new(Bad, format!("{fault} escapes in pair {pair}")))
            });
            opening.witnesses.extend(escapes.take(3));
        }
        graded
            .fmeda
            .iter()
            .for_each(|fmeda| opening.add_fmeda(fmeda));
        opening.tables.extend(graded.why.iter().flat_map(of_losses));
        opening
    }

    pub(crate) fn of_atpg(tests: &Tests) -> Self {
        let coverage = &tests.coverage;
        let unit = step_noun(coverage.alternating, tests.scan.is_some());
        let mut opening = Self::of_counts(coverage.faults, None, tests.valid != Answer::No);
        let place = format!("the tests, in {}", tests.output);
        (opening.figures).push(Figure::count(
            Subject::Vectors,
            &format!("{unit}s"),
            tests.vectors,
            &place,
        ));
        tests.scan.iter().for_each(|scan| opening.add_chains(scan));
        for (count, cause) in [
            (
                tests.no_pattern,
                "beyond what such patterns can set, launch or see",
            ),
            (
                tests.disturbs_shifting,
                "in the way of shifting, but not provably where bits are compared",
            ),
        ] {
            let count = count.filter(|&count| count > 0);
            (opening.reasons)
                .extend(count.map(|count| format!("{} {cause}", faults_that(count, "is", "are"))));
        }
        if !opening.is_void {
            opening.vectors = Some((tests.vectors as u64, unit.into()));
            opening.add_list(coverage, tests.n_detect, true);
            let weak = faults_that(tests.long_zero_path, "is", "are")
                + " detected only if a 0 wins through over four transistors";
            opening.warn(Subject::Results, (tests.long_zero_path > 0).then_some(weak));
        }
        opening
    }

    fn add_chains(&mut self, scan: &Scan) {
        let meaning = "shifts and captures, for all patterns";
        let cycles = scan.tester_cycles;
        (self.figures)
            .extend(cycles.map(|it| Figure::count(Subject::Vectors, "tester cycles", it, meaning)));
        let rows = scan.chains.iter().map(|it| {
            let cells = grouped(it.cells.len());
            Row::new([
                it.input.clone(),
                it.output.clone(),
                cells,
                it.clocks.join(", "),
            ])
        });
        let columns = [
            ("input", "where its bits enter"),
            ("output", "where they are compared"),
            ("cells", "its flip-flops"),
            ("clocks", "those of its cells"),
        ];
        (self.tables).push(Table::new(
            "chains",
            "Scan chains",
            &columns,
            rows.collect(),
        ));
    }

    pub(super) fn add_waivers(&mut self, coverage: &Coverage) {
        let waivers = coverage.waivers.iter().filter(|waiver| waiver.faults > 0);
        let count = waivers.clone().map(|waiver| waiver.faults).sum();
        let warning = faults_that(count, "is", "are") + " waived, and in none of these figures";
        self.warn(Subject::Results, (count > 0).then_some(warning));
        let rows =
            waivers.map(|it| Row::new([it.fault.clone(), grouped(it.faults), it.reason.clone()]));
        let columns = [
            ("waiver", "the faults that it names"),
            ("faults", "how many it took out"),
            ("reason", "as the file of waivers gives it"),
        ];
        (self.tables).push(Table::new("waivers", "Waived", &columns, rows.collect()));
    }

    fn add_list(&mut self, coverage: &Coverage, n_detect: Option<NDetect>, has_regions: bool) {
        self.add_waivers(coverage);
        self.figures
            .extend(n_detect.map(|NDetect { n, coverage, .. }| {
                let meaning = format!("faults that {n} vectors detect, as a share of all");
                Figure::new(
                    &format!("{n}-detect coverage"),
                    percentage(coverage),
                    Plain,
                    &meaning,
                )
            }));
        let regions = coverage.undetected_regions.iter().filter(|_| has_regions);
        let rows = regions.map(|region| {
            let line = region.line.map(|line| line.to_string()).unwrap_or_default();
            Row::new([region.net.clone(), grouped(region.faults), line])
        });
        let columns = [
            (
                "leading into",
                "the net at the head of a fanout-free region",
            ),
            ("faults", "those of the region that are not detected"),
            ("line", "the net's line in the netlist"),
        ];
        let title = "Where most faults are not detected";
        (self.tables).push(Table::new("regions", title, &columns, rows.collect()));
    }
}

fn of_losses(why: &Why) -> [Table; 2] {
    let reasons = why.reasons.0.iter().filter(|(_, count)| *count > 0);
    let reasons = reasons.map(|(name, count)| {
        Row::new([name.clone(), grouped(count), why::meaning(name).into()])
            .linking("filter", format!("why:{name}"))
    });
    let places = why.places.iter().map(|place| {
        let line = place.line.map(|line| format!("line {line}"));
        let source = place.source.clone().or(line).unwrap_or_default();
        Row::new([
            place.name.clone(),
            grouped(place.faults),
            place.why.into(),
            source,
        ])
        .linking("filter", format!("near:{}", place.name))
        .linking("filter", format!("why:{}", place.why))
    });
    let (reason, count) = (("why", "the reason"), ("faults", "how many are lost so"));
    let place = (
        "at or before",
        "a net, bus or memory that the designer has named",
    );
    let source = ("source", "its place in the RTL, or else in the netlist");
    let columns = [
        reason,
        count,
        ("meaning", "what the reason says of a fault"),
    ];
    [
        Table::new(
            "reasons",
            "Why faults were not detected",
            &columns,
            reasons.collect(),
        ),
        Table::new(
            "places",
            "Where most are lost",
            &[place, count, reason, source],
            places.collect(),
        ),
    ]
}
