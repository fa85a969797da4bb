//! The theorems and the pass network in `check`'s JSON.

use altsim_circuit::netlist::Netlist;
use altsim_proof::check::theorems::{Mishap, PassNetwork, Report};
use altsim_proof::sat::Verdict;
use serde_json::{Value, json};

use super::{Status, all_bits, names, tests_of};

pub(super) fn add_json(json: &mut Value, netlist: &Netlist, report: &Report, with_vectors: bool) {
    let findings = report.findings.iter().map(|finding| {
        let evidence = finding.evidence();
        let mut entry = json!({
            "id": finding.theorem.id,
            "applies_as_printed": finding.applies_as_printed,
            "applies": finding.applies,
            "holds": finding.holds(),
            "witness": evidence.map(|evidence| &evidence.text),
            "witness_faults": evidence.map(|evidence| names(netlist, &evidence.faults)),
            "witness_vectors": evidence.map(|evidence| all_bits(&evidence.vectors)),
            "status": Status::of(finding),
            "needs": finding.unmet,
        });
        if let Some(grade) = tests_of(finding) {
            entry["test_set"] = json!({
                "length": grade.vectors.len(),
                "faults": grade.targets,
                "detected": grade.targets - grade.missed.len(),
                "missed": names(netlist, &grade.missed),
                "untestable": grade.untestable.as_ref().map(|faults| names(netlist, faults)),
                "all_faults": grade.overall[1],
                "all_detected": grade.overall[0],
            });
            if with_vectors {
                entry["test_set"]["vectors"] = all_bits(&grade.vectors).into();
            }
        }
        entry
    });
    json["theorems"] = findings.collect();
    if let Some(PassNetwork { drive, not_bts }) = &report.pass_network {
        let happens = |never: &Verdict<Mishap>| never.holds().map(|never| !never);
        let vectors = |never: &Verdict<Mishap>| {
            never
                .witness()
                .map(|mishap| all_bits(&mishap.vectors))
                .unwrap_or_default()
        };
        json["pass_network"] = json!({
            "bts": not_bts.is_none(),
            "fights": happens(&drive.never_fights),
            "fight_vectors": vectors(&drive.never_fights),
            "floats": happens(&drive.never_floats),
            "float_vectors": vectors(&drive.never_floats),
        });
    }
}
