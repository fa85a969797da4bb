//! The coverage summary that every job with a fault list gives.

use std::fmt::{self, Write};
use std::num::NonZeroU32;

use altsim_circuit::error::{counted, quoted};
use altsim_circuit::fault::{Counts, FaultList, Model, Verdict, Verdicts, percent};
use altsim_circuit::netlist::{Netlist, Size};
use altsim_circuit::rules::{Charge, Fight, Init, Rules};
use altsim_circuit::support::parallel;
use altsim_circuit::support::text::{aligned, grouped, labelled, percentage};
use serde::Serialize;

use super::ByName;
use super::modules::{self, ModuleCoverage, Waived};
use super::regions::{self, Region};

const REGIONS_SHOWN: usize = 5;

/// How many faults are detected, and where the others are. A report flattens it into its JSON.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Coverage {
    /// The circuit's name.
    #[serde(skip)]
    pub name: String,
    /// The circuit's size.
    pub circuit: Size,
    /// How it behaves and is observed.
    pub rules: Rules,
    /// Whether each vector is followed by its complement.
    pub alternating: bool,
    /// The full fault list, by status.
    pub faults: Counts,
    /// The same with one fault for each class of equivalent ones.
    pub collapsed: Counts,
    /// Detected faults, as a percentage of all.
    pub coverage: f64,
    /// The same without those that are proved untestable.
    pub test_coverage: f64,
    /// Each model that has faults in the list, such as `stuck-at`.
    pub models: ByName<ModelCoverage>,
    /// The five fanout-free regions with the most faults left.
    pub undetected_regions: Vec<Region>,
    /// Each instance, in the order of their paths; none for a flat netlist.
    pub modules: Vec<ModuleCoverage>,
    /// Each row of the file of waivers.
    pub waivers: Vec<Waived>,
    /// The rules that matter to this circuit, in words.
    #[serde(skip)]
    rules_in_force: Option<String>,
}

/// The faults of one model.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ModelCoverage {
    /// Those of the full list.
    pub faults: Counts,
    /// Those of the collapsed list.
    pub collapsed: Counts,
    /// Detected faults, as a percentage of all.
    pub coverage: f64,
}

impl Coverage {
    /// `by_class` has a verdict for each class of equivalent faults.
    pub(crate) fn of_list(
        netlist: &Netlist,
        rules: &Rules,
        alternating: bool,
        list: &FaultList,
        by_class: &[Verdict],
    ) -> Self {
        let each = || {
            (list.faults().iter().enumerate())
                .map(|(index, &fault)| (fault, &by_class[list.class_of(index)]))
        };
        let by_model = || {
            let mut models = Model::EVERY.map(|_| ModelCoverage::default());
            each().for_each(|(fault, verdict)| models[fault.model() as usize].faults.add(verdict));
            for (fault, verdict) in list.representatives().zip(by_class) {
                models[fault.model() as usize].collapsed.add(verdict);
            }
            models.map(|model| ModelCoverage {
                coverage: model.faults.coverage(),
                ..model
            })
        };
        let by_place = || {
            (
                regions::worst(netlist, each(), REGIONS_SHOWN),
                modules::count(netlist, each()),
            )
        };
        let (models, (undetected_regions, modules)) =
            parallel::both(list.len(), by_model, by_place);
        let faults = models.iter().map(|model| model.faults).sum();
        let named = Model::EVERY.map(Model::name).into_iter().zip(models);
        let waivers = list.waivers().iter().map(|waiver| Waived {
            fault: waiver.fault.clone(),
            reason: waiver.reason.clone(),
            faults: waiver.faults,
        });
        Self {
            collapsed: models.iter().map(|model| model.collapsed).sum(),
            models: named.filter(|(_, model)| model.faults.total > 0).collect(),
            undetected_regions,
            modules,
            waivers: waivers.collect(),
            rules_in_force: describe_rules(netlist, rules),
            ..Self::of_counts(netlist, rules, alternating, faults)
        }
    }

    /// The totals alone, for what is in no fault list.
    pub(crate) fn of_counts(
        netlist: &Netlist,
        rules: &Rules,
        alternating: bool,
        faults: Counts,
    ) -> Self {
        Self {
            name: netlist.name().to_owned(),
            circuit: netlist.size(),
            rules: *rules,
            alternating,
            faults,
            collapsed: faults,
            coverage: faults.coverage(),
            test_coverage: faults.test_coverage(),
            models: ByName(Vec::new()),
            undetected_regions: Vec::new(),
            modules: Vec::new(),
            waivers: Vec::new(),
            rules_in_force: None,
        }
    }

    /// The circuit, the job's own `facts` and the rules in force, as labelled lines.
    pub(crate) fn heading(&self, facts: &[(&str, String)]) -> String {
        let mut lines = vec![("circuit", describe_size(&self.name, self.circuit))];
        lines.extend_from_slice(facts);
        lines.extend(self.rules_in_force.clone().map(|rules| ("rules", rules)));
        labelled(lines)
    }

    /// The counts of each model, and the coverage with its formula.
    pub(crate) fn table(&self) -> String {
        let has_proofs = self.faults.untestable + self.faults.aborted > 0;
        let columns = |counts: &Counts| {
            let all = [
                (true, "total", counts.total),
                (true, "detected", counts.detected),
                (true, "possibly", counts.possibly),
                (true, "undetected", counts.undetected),
                (has_proofs, "untestable", counts.untestable),
                (has_proofs, "aborted", counts.aborted),
                (self.alternating, "escapes", counts.escapes),
            ];
            all.into_iter().filter(|&(is_shown, ..)| is_shown)
        };
        let titles = columns(&self.faults).map(|(_, title, _)| title);
        let mut rows: Vec<Vec<String>> = vec![
            ["faults"]
                .into_iter()
                .chain(titles)
                .chain(["coverage"])
                .map(str::to_owned)
                .collect(),
        ];
        let mut add = |label: &str, full: &Counts, collapsed: &Counts| {
            let lists = [(label, full), ("  collapsed", collapsed)];
            for (label, counts) in lists.into_iter().take(1 + usize::from(full != collapsed)) {
                let numbers = columns(counts).map(|(.., number)| grouped(number));
                rows.push(
                    [label.to_owned()]
                        .into_iter()
                        .chain(numbers)
                        .chain([percentage(counts.coverage())])
                        .collect(),
                );
            }
        };
        for (name, model) in &self.models.0 {
            add(name, &model.faults, &model.collapsed);
        }
        if self.models.0.len() != 1 {
            add("all", &self.faults, &self.collapsed);
        }
        let Counts {
            detected,
            total,
            untestable,
            ..
        } = self.faults;
        let mut text =
            aligned(&rows, 1) + &modules::table(&self.modules) + &modules::waived(&self.waivers);
        let (detected, coverage) = (grouped(detected), percentage(self.coverage));
        let _ = writeln!(
            text,
            "\ncoverage {coverage} = {detected} detected / {} faults",
            grouped(total)
        );
        if has_proofs {
            let (testable, coverage) =
                (grouped(total - untestable), percentage(self.test_coverage));
            let _ = writeln!(
                text,
                "test coverage {coverage} = {detected} detected / {testable} not proved untestable"
            );
        }
        text
    }

    /// Where most undetected faults are; empty if there are none.
    pub(crate) fn undetected(&self) -> String {
        let rows = self.undetected_regions.iter().map(|region| {
            let line = region
                .line
                .map_or(String::new(), |line| format!(" (line {line})"));
            format!(
                "{:>8} leading into {}{line}\n",
                grouped(region.faults),
                quoted(&region.net)
            )
        });
        let rows: String = rows.collect();
        if rows.is_empty() {
            rows
        } else {
            format!("\nmost faults not detected:\n{rows}")
        }
    }
}

/// How many faults are detected several times.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct NDetect {
    /// How many times.
    pub n: NonZeroU32,
    /// The faults of the full list that are detected that often.
    pub detected: usize,
    /// Those as a percentage of all.
    pub coverage: f64,
}

impl NDetect {
    pub(crate) fn new(n: NonZeroU32, verdicts: &Verdicts) -> Self {
        let detected = (verdicts
            .iter()
            .filter(|verdict| verdict.detections >= n.get()))
        .count();
        let coverage = percent(detected, verdicts.list.len());
        Self {
            n,
            detected,
            coverage,
        }
    }
}

/// One whole line.
impl fmt::Display for NDetect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (coverage, detected) = (percentage(self.coverage), grouped(self.detected));
        writeln!(
            f,
            "{}-detect coverage {coverage} = {detected} detected that often",
            self.n
        )
    }
}

fn describe_rules(netlist: &Netlist, rules: &Rules) -> Option<String> {
    let has_transistors = !netlist.transistors().is_empty();
    let is_clocked = rules.is_clocked(netlist);
    // Transistors, and loops through tri-state drivers, may hold state that is not cut.
    let scan = match netlist.has_loose_transistors() || netlist.check_timing().is_err() {
        true => "scan of the flip-flops (ideal: no chains are shifted)",
        false => "full scan (ideal: no chains are shifted)",
    };
    let at_random = format!(
        "flip-flops without a stated value start at random, with seed {}",
        rules.seed
    );
    let init = match rules.init {
        Init::X => "flip-flops without a stated value start at X",
        Init::One => "flip-flops without a stated value start at 1",
        Init::Random => &at_random,
        Init::Zero => "flip-flops without a stated value start at 0",
    };
    let fight = match rules.fight {
        Fight::Zero => "0 wins fights",
        Fight::One => "1 wins fights",
        Fight::X => "fights give X",
    };
    let charge = match rules.charge {
        Charge::Keep => "floating nets keep their charge",
        Charge::Share => "floating nets share their charge",
    };
    let all = [
        (rules.scan, scan),
        (is_clocked, init),
        (has_transistors, fight),
        (has_transistors, charge),
        (rules.robust, "any input skew"),
        (rules.iddq, "supply current is observed"),
    ];
    let in_force: Vec<&str> = all
        .into_iter()
        .filter(|&(applies, _)| applies)
        .map(|(_, rule)| rule)
        .collect();
    (!in_force.is_empty()).then(|| in_force.join("; "))
}

/// The circuit's name and size, in one line.
pub(crate) fn describe_circuit(netlist: &Netlist) -> String {
    describe_size(netlist.name(), netlist.size())
}

pub(crate) fn describe_size(name: &str, size: Size) -> String {
    let parts = [
        (size.inputs, "input"),
        (size.outputs, "output"),
        (size.gates, "gate"),
        (size.flip_flops, "flip-flop"),
        (size.transistors, "transistor"),
    ];
    let shown = parts
        .into_iter()
        .enumerate()
        .filter(|&(index, (count, _))| index < 2 || count > 0);
    let parts: Vec<String> = shown
        .map(|(_, (count, noun))| counted(grouped(count), noun))
        .collect();
    format!("{name}: {}", parts.join(", "))
}
