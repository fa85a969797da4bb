//! The result of `atpg` as text and JSON.

use altsim_circuit::error::counted;
use altsim_circuit::fault::{Status, Verdicts};
use altsim_circuit::support::text::grouped;
use altsim_proof::atpg::Remark;
use serde_json::json;

use super::Arguments;
use crate::cli::sim::add_n_detect;
use crate::cli::subject::Subject;
use crate::cli::{Exit, Outcome};
use crate::report::coverage::Summary;

pub(super) fn summarize(
    arguments: &Arguments,
    subject: &Subject,
    verdicts: &Verdicts,
    remarks: &[Option<Remark>],
    [vectors, given]: [u64; 2],
) -> Outcome {
    let summary = Summary::new(
        &subject.netlist,
        &subject.rules,
        arguments.alternating,
        verdicts,
    );
    let unit = match arguments.alternating {
        true => "alternating pair",
        false => "vector",
    };
    let mut tests = format!(
        "{} in {}",
        counted(grouped(vectors), unit),
        arguments.output.display()
    );
    if arguments.compact_only {
        tests += &format!(", of {} given", grouped(given));
    } else if given > 0 {
        tests += &format!(", {} of them given", grouped(given));
    }
    let mut text = summary.heading(&[("tests", tests)]) + "\n" + &summary.table();
    let mut json = summary.json();
    json.insert("vectors".into(), json!(vectors));
    json.insert(
        "output".into(),
        json!(arguments.output.display().to_string()),
    );

    let faults = &subject.faults;
    let mut count = |key: &str, remark: Remark, meaning: &str| {
        let marked = (0..faults.len()).filter(|&at| remarks[faults.class_of(at)] == Some(remark));
        let count = marked.count();
        json.insert(key.into(), json!(count));
        if count > 0 {
            let note = remark.note();
            text += &format!(
                "{}: {meaning} (note {note})\n",
                counted(grouped(count), "fault")
            );
        }
    };
    count(
        "non_robust",
        Remark::OnlyWithoutSkew,
        "untestable under skew, but testable without --robust",
    );
    count(
        "long_zero_path",
        Remark::LongZeroPath,
        "detected only if a 0 wins through over four transistors",
    );
    if let Some(n) = arguments.n_detect {
        count(
            "unfinished",
            Remark::Unfinished,
            "detected too seldom, as a limit ended the search",
        );
        add_n_detect(n, verdicts, &mut text, &mut json);
    }
    let is_finished = !remarks.contains(&Some(Remark::Unfinished));
    let is_decided = verdicts
        .iter()
        .all(|verdict| verdict.status != Status::Aborted);
    if is_decided && !is_finished {
        text += "\nUNDECIDED: a limit ended the search for further detections\n";
    } else if !is_decided {
        text += "\nUNDECIDED: a limit ended the search for the aborted faults\n";
        if subject.rules.is_clocked(&subject.netlist) {
            text += "through flip-flops the search is bounded: see --depth, --init and --scan\n";
        }
    }
    Outcome {
        text,
        json: json.into(),
        exit: Exit::of((is_decided && is_finished).then_some(true)),
    }
}
