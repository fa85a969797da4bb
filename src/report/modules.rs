//! Coverage by module, and the faults that were waived.

use std::collections::BTreeMap;

use altsim_circuit::error::counted;
use altsim_circuit::fault::{Counts, FaultList, Verdicts};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::support::text::{aligned, grouped, percentage};
use serde_json::{Value, json};

const ROWS_SHOWN: usize = 12;

/// The counts of each instance, with those of the instances inside it.
pub(super) struct Modules(BTreeMap<String, Counts>);

impl Modules {
    pub(super) fn new(netlist: &Netlist, verdicts: &Verdicts) -> Self {
        let mut modules = foldhash::HashMap::<String, Counts>::default();
        let faults = if netlist.has_paths() {
            verdicts.list.faults()
        } else {
            &[]
        };
        for (fault, verdict) in faults.iter().zip(verdicts.iter()) {
            let path = fault.module(netlist);
            let ends = path
                .match_indices('/')
                .map(|(end, _)| end)
                .chain([path.len()]);
            for path in ends.filter(|&end| end > 0).map(|end| &path[..end]) {
                match modules.get_mut(path) {
                    Some(counts) => counts.add(verdict),
                    None => modules.entry(path.to_owned()).or_default().add(verdict),
                }
            }
        }
        Self(modules.into_iter().collect())
    }

    pub(super) fn json(&self) -> Value {
        let module = |(path, counts): (&String, &Counts)| json!({ "path": path, "faults": counts, "coverage": counts.coverage() });
        self.0.iter().map(module).collect()
    }

    /// The modules that miss the most faults, in the order of their paths; empty for a flat netlist.
    pub(super) fn table(&self) -> String {
        if self.0.is_empty() {
            return String::new();
        }
        let mut shown: Vec<_> = self.0.iter().collect();
        shown.sort_by_key(|(_, counts)| {
            std::cmp::Reverse(counts.total - counts.detected - counts.untestable)
        });
        shown.truncate(ROWS_SHOWN);
        shown.sort_by_key(|&(path, _)| path);
        let mut rows = vec![
            ["module", "total", "detected", "coverage"]
                .map(String::from)
                .to_vec(),
        ];
        rows.extend(shown.into_iter().map(|(path, counts)| {
            vec![
                path.clone(),
                grouped(counts.total),
                grouped(counts.detected),
                percentage(counts.coverage()),
            ]
        }));
        format!(
            "\n{}{}",
            aligned(&rows, 1),
            more(self.0.len(), "more module")
        )
    }
}

/// How many faults were waived for each reason; empty if none were.
pub(super) fn waived(list: &FaultList) -> String {
    let mut by_reason: BTreeMap<&str, usize> = BTreeMap::new();
    for waiver in list.waivers().iter().filter(|waiver| waiver.faults > 0) {
        *by_reason.entry(&waiver.reason).or_default() += waiver.faults;
    }
    if by_reason.is_empty() {
        return String::new();
    }
    let total = counted(grouped(by_reason.values().sum::<usize>()), "fault");
    let rows = by_reason.iter().take(ROWS_SHOWN);
    let rows: String = rows
        .map(|(reason, faults)| format!("{:>8} {reason}\n", grouped(faults)))
        .collect();
    format!(
        "\n{total} waived, and in none of these counts:\n{rows}{}",
        more(by_reason.len(), "more reason")
    )
}

fn more(rows: usize, noun: &str) -> String {
    match rows.saturating_sub(ROWS_SHOWN) {
        0 => String::new(),
        hidden => format!("--json has {}\n", counted(grouped(hidden), noun)),
    }
}
