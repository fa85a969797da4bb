//! The result of `sim` as text and JSON. `atpg` shares some of it.

use std::num::NonZeroU32;
use std::path::Path;

use altsim_circuit::error::Error;
use altsim_circuit::fault::{Verdicts, percent};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::support::text::{grouped, percentage};
use altsim_engine::sim::{self, Failure};
use serde_json::json;

use super::Arguments;
use crate::cli::subject::Subject;
use crate::cli::{Console, Exit, Outcome};
use crate::report::coverage::Summary;

pub(in crate::cli) fn report_failure(
    file: &Path,
    netlist: &Netlist,
    failure: &Failure,
    console: &Console,
) -> Outcome {
    let error = Error::new(failure).on_line(failure.line.unwrap_or(0));
    console.error(error.in_file(file));
    let details = json!({
        "kind": if failure.expected.is_some() { "mismatch" } else { "not-alternating" },
        "vector": failure.vector,
        "output": failure.output,
        "value": failure.value.as_str(),
        "expected": failure.expected.map(|value| value.as_str()),
        "message": failure.to_string(),
    });
    Outcome {
        text: String::new(),
        json: json!({ "circuit": netlist.size(), "failure": details }),
        exit: Exit::Fails,
    }
}

pub(super) fn summarize(
    arguments: &Arguments,
    subject: &Subject,
    outcome: &sim::Outcome,
) -> Outcome {
    let verdicts = &outcome.verdicts;
    let summary = Summary::new(
        &subject.netlist,
        &subject.rules,
        arguments.alternating,
        verdicts,
    );
    let mut json = summary.json();
    json.insert("vectors".into(), json!(outcome.vectors));
    let mut text = summary.heading(&[("stimulus", arguments.describe_stimulus(outcome.vectors))]);
    text += &format!("\n{}", summary.table());
    if let Some(last) = verdicts
        .by_class
        .iter()
        .filter_map(|verdict| verdict.first)
        .max()
    {
        let unit = if arguments.alternating {
            "pair"
        } else {
            "vector"
        };
        text += &format!("the last new detection is at {unit} {}\n", grouped(last));
    }
    if let Some(n) = arguments.n_detect {
        add_n_detect(n, verdicts, &mut text, &mut json);
    }
    // With alarms, a fault that reaches no output is no gap: the dangerous ones are named instead.
    if arguments.clocked.alarm.is_empty() {
        text += &summary.undetected();
    }

    Outcome {
        text,
        json: json.into(),
        exit: Exit::Holds,
    }
}

/// Reports how many faults are detected `n` times.
pub(in crate::cli) fn add_n_detect(
    n: NonZeroU32,
    verdicts: &Verdicts,
    text: &mut String,
    json: &mut serde_json::Map<String, serde_json::Value>,
) {
    let reached = verdicts
        .iter()
        .filter(|verdict| verdict.detections >= n.get())
        .count();
    let coverage = percent(reached, verdicts.list.len());
    json.insert(
        "n_detect".into(),
        json!({ "n": n, "detected": reached, "coverage": coverage }),
    );
    *text += &format!(
        "{n}-detect coverage {} = {} detected that often\n",
        percentage(coverage),
        grouped(reached)
    );
}
