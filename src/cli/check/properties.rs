//! What the summaries of `check` have in common.

use altsim_circuit::fault::FaultList;
use altsim_circuit::support::text::{aligned, grouped};

/// A kind of fault that is listed by name: its JSON key, its title and who belongs.
pub(super) type Roll<Outcome> = (&'static str, &'static str, fn(&Outcome) -> bool);

pub(super) fn answer(holds: Option<bool>) -> &'static str {
    holds.map_or("undecided", |holds| if holds { "yes" } else { "no" })
}

/// A circuit is not proved self-checking while the Xs of some fault could hide an escape.
pub(super) fn unless_doubted(holds: Option<bool>, is_doubted: bool) -> Option<bool> {
    holds.filter(|&holds| !(holds && is_doubted))
}

pub(super) fn describe_faults(faults: &FaultList) -> String {
    let (all, classes) = (grouped(faults.len()), grouped(faults.class_count()));
    format!("{all} single ({classes} collapsed)")
}

/// A row for each property, given by its JSON key.
pub(super) fn property_table(
    properties: &[(&str, Option<bool>)],
    were_faults_examined: bool,
) -> String {
    let rows = properties.iter().map(|&(key, holds)| {
        let answer = match key {
            "fault_secure" | "self_testing" if !were_faults_examined => "not examined",
            _ => answer(holds),
        };
        vec![key.replace('_', "-"), answer.to_owned()]
    });
    aligned(&rows.collect::<Vec<_>>(), 2)
}
