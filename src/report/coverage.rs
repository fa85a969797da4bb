//! The coverage summary that every command with a fault list gives.

use std::fmt::Write;

use altsim_circuit::error::{counted, quoted};
use altsim_circuit::fault::{Counts, Model, Verdicts};
use altsim_circuit::netlist::{NetId, Netlist};
use altsim_circuit::rules::{Charge, Fight, Init, Rules};
use altsim_circuit::support::parallel;
use altsim_circuit::support::text::{aligned, grouped, percentage};
use serde_json::{Map, Value, json};

use super::modules::{self, Modules};
use super::regions;

const REGIONS_SHOWN: usize = 5;

pub(crate) struct Summary<'a> {
    netlist: &'a Netlist,
    rules: &'a Rules,
    alternating: bool,
    pub(crate) full: Counts,
    collapsed: Counts,
    /// Full and collapsed counts of each model that has faults.
    models: Vec<(Model, Counts, Counts)>,
    regions: Vec<(NetId, usize)>,
    modules: Modules,
    waivers: Value,
    waived: String,
}

impl<'a> Summary<'a> {
    pub(crate) fn new(
        netlist: &'a Netlist,
        rules: &'a Rules,
        alternating: bool,
        verdicts: &Verdicts,
    ) -> Self {
        let (models, (regions, modules)) = parallel::both(
            verdicts.list.len(),
            || verdicts.by_model(),
            || {
                (
                    regions::worst(netlist, verdicts, REGIONS_SHOWN),
                    Modules::new(netlist, verdicts),
                )
            },
        );
        Self {
            netlist,
            rules,
            alternating,
            full: models.iter().map(|&(_, full, _)| full).sum(),
            collapsed: models.iter().map(|&(.., collapsed)| collapsed).sum(),
            models,
            regions,
            modules,
            waivers: json!(verdicts.list.waivers()),
            waived: modules::waived(verdicts.list),
        }
    }

    pub(crate) fn json(&self) -> Map<String, Value> {
        let models = self.models.iter().map(|(model, full, collapsed)| {
            let counts =
                json!({ "faults": full, "collapsed": collapsed, "coverage": full.coverage() });
            (model.name().to_owned(), counts)
        });
        let regions = self
            .regions
            .iter()
            .map(|&(net, faults)| json!({ "net": self.netlist.net_name(net), "faults": faults }));
        let entries = [
            ("circuit", json!(self.netlist.size())),
            ("rules", json!(self.rules)),
            ("alternating", json!(self.alternating)),
            ("faults", json!(self.full)),
            ("collapsed", json!(self.collapsed)),
            ("coverage", json!(self.full.coverage())),
            ("test_coverage", json!(self.full.test_coverage())),
            ("models", models.collect::<Map<_, _>>().into()),
            ("undetected_regions", regions.collect()),
            ("modules", self.modules.json()),
            ("waivers", self.waivers.clone()),
        ];
        entries
            .into_iter()
            .map(|(key, value)| (key.to_owned(), value))
            .collect()
    }

    /// The circuit, the command's own `facts` and the rules in force, as labelled lines.
    pub(crate) fn heading(&self, facts: &[(&str, String)]) -> String {
        let mut lines = vec![("circuit", describe_circuit(self.netlist))];
        lines.extend_from_slice(facts);
        lines.extend(self.describe_rules().map(|rules| ("rules", rules)));
        let rows: Vec<Vec<String>> = lines
            .into_iter()
            .map(|(label, text)| vec![label.to_owned(), text])
            .collect();
        aligned(&rows, 2)
    }

    fn describe_rules(&self) -> Option<String> {
        let rules = self.rules;
        let has_transistors = !self.netlist.transistors().is_empty();
        let is_clocked = rules.is_clocked(self.netlist);
        // Transistors, and loops through tri-state drivers, may hold state that is not cut.
        let scan =
            match self.netlist.has_loose_transistors() || self.netlist.check_timing().is_err() {
                true => "scan of the flip-flops",
                false => "full scan",
            };
        let init = match rules.init {
            Init::X => "flip-flops without a stated value start at X",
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

    /// The counts of each model, and the coverage with its formula.
    pub(crate) fn table(&self) -> String {
        let has_proofs = self.full.untestable + self.full.aborted > 0;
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
        let titles = columns(&self.full).map(|(_, title, _)| title);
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
        self.models
            .iter()
            .for_each(|(model, full, collapsed)| add(model.name(), full, collapsed));
        if self.models.len() != 1 {
            add("all", &self.full, &self.collapsed);
        }
        let Counts {
            detected,
            total,
            untestable,
            ..
        } = self.full;
        let mut text = aligned(&rows, 1) + &self.modules.table() + &self.waived;
        let (detected, coverage) = (grouped(detected), percentage(self.full.coverage()));
        let _ = writeln!(
            text,
            "\ncoverage {coverage} = {detected} detected / {} faults",
            grouped(total)
        );
        if has_proofs {
            let (testable, coverage) = (
                grouped(total - untestable),
                percentage(self.full.test_coverage()),
            );
            let _ = writeln!(
                text,
                "test coverage {coverage} = {detected} detected / {testable} not proved untestable"
            );
        }
        text
    }

    /// Where most undetected faults are; empty if there are none.
    pub(crate) fn undetected(&self) -> String {
        let rows = self.regions.iter().map(|&(net, faults)| {
            let line = match self.netlist.net_place(net).line {
                0 => String::new(),
                line => format!(" (line {line})"),
            };
            format!(
                "{:>8} leading into {}{line}\n",
                grouped(faults),
                quoted(&self.netlist.net_name(net))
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

/// The circuit's name and size, in one line.
pub(crate) fn describe_circuit(netlist: &Netlist) -> String {
    let size = netlist.size();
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
    format!("{}: {}", netlist.name(), parts.join(", "))
}
