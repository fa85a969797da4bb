//! Coverage by module, and the faults that were waived.

use std::collections::BTreeMap;

use altsim_circuit::error::counted;
use altsim_circuit::fault::{Counts, Fault, Verdict};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::support::text::{aligned, grouped, percentage};

const ROWS_SHOWN: usize = 12;

/// The faults of one instance, with those of the instances inside it.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct ModuleCoverage {
    /// The instance's path, such as `core/alu`.
    pub path: String,
    /// Its faults, by status.
    pub faults: Counts,
    /// Detected faults, as a percentage of all.
    pub coverage: f64,
}

/// Faults that the user has taken out of the list, and why.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Waived {
    /// A fault's name, perhaps with wildcards.
    pub fault: String,
    /// The reason given.
    pub reason: String,
    /// How many faults it took out.
    pub faults: usize,
}

/// The instance at `path`, and those around it. The top is none of them.
pub(super) fn enclosing(path: &str) -> impl Iterator<Item = &str> {
    let ends = path
        .match_indices('/')
        .map(|(end, _)| end)
        .chain([path.len()]);
    ends.filter(|&end| end > 0).map(|end| &path[..end])
}

/// Every instance that has faults, in the order of their paths.
pub(super) fn count<'a>(
    netlist: &Netlist,
    verdicts: impl Iterator<Item = (Fault, &'a Verdict)>,
) -> Vec<ModuleCoverage> {
    if !netlist.has_paths() {
        return Vec::new();
    }
    let mut modules = foldhash::HashMap::<String, Counts>::default();
    for (fault, verdict) in verdicts {
        let path = fault.module(netlist);
        for path in enclosing(&path) {
            match modules.get_mut(path) {
                Some(counts) => counts.add(verdict),
                None => modules.entry(path.to_owned()).or_default().add(verdict),
            }
        }
    }
    let module = |(path, faults): (String, Counts)| ModuleCoverage {
        path,
        faults,
        coverage: faults.coverage(),
    };
    BTreeMap::from_iter(modules)
        .into_iter()
        .map(module)
        .collect()
}

/// The modules that miss the most faults, in the order of their paths; empty for a flat netlist.
pub(super) fn table(modules: &[ModuleCoverage]) -> String {
    if modules.is_empty() {
        return String::new();
    }
    let mut shown: Vec<_> = modules.iter().collect();
    shown.sort_by_key(|ModuleCoverage { faults, .. }| {
        std::cmp::Reverse(faults.total - faults.detected - faults.untestable)
    });
    shown.truncate(ROWS_SHOWN);
    shown.sort_by_key(|module| &module.path);
    let mut rows = vec![
        ["module", "total", "detected", "coverage"]
            .map(String::from)
            .to_vec(),
    ];
    rows.extend(shown.into_iter().map(|module| {
        vec![
            module.path.clone(),
            grouped(module.faults.total),
            grouped(module.faults.detected),
            percentage(module.coverage),
        ]
    }));
    format!(
        "\n{}{}",
        aligned(&rows, 1),
        more(modules.len(), "more module")
    )
}

/// How many faults were waived for each reason; empty if none were.
pub(super) fn waived(waivers: &[Waived]) -> String {
    let mut by_reason: BTreeMap<&str, usize> = BTreeMap::new();
    for waiver in waivers.iter().filter(|waiver| waiver.faults > 0) {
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
