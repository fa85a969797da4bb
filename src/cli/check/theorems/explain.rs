//! `check --explain`.

use altsim_circuit::error::{Error, Result, quoted};
use altsim_proof::check::theorems::{self, Premise};
use serde_json::json;

use super::wrapped;
use crate::cli::{Exit, Outcome};

pub(in crate::cli::check) fn explain(id: &str) -> Result<Outcome> {
    let Some(theorem) = theorems::table().find(|theorem| theorem.id == id) else {
        let ids: Vec<&str> = theorems::table().map(|theorem| theorem.id).collect();
        return Err(Error::new(format!(
            "there is no theorem {}; there are {}",
            quoted(id),
            ids.join(", ")
        )));
    };
    let texts = |premises: &[Premise]| {
        premises
            .iter()
            .map(|premise| premise.text)
            .collect::<Vec<_>>()
    };
    let (printed, added) = (
        [vec![theorem.subject.text], texts(theorem.printed)].concat(),
        texts(theorem.added),
    );
    let correction = Some(theorem.correction).filter(|text| !text.is_empty());
    let list = |title: &str, items: &[&str]| match items {
        [] => String::new(),
        _ => format!("\n{title}:\n  - {}\n", items.join("\n  - ")),
    };
    let text = [
        format!("{id} ({})\n\n", theorem.credit),
        wrapped(theorem.statement, ""),
        "\n".into(),
        wrapped(
            &format!("Correction: {}", correction.unwrap_or("none.")),
            "",
        ),
        list("As printed, it needs", &printed),
        match theorem.is_replaced() {
            true => list(
                "As corrected, it needs instead",
                &[&printed[..1], &added].concat(),
            ),
            false => list("As corrected, also", &added),
        },
    ];
    let json = json!({
        "id": id,
        "credit": theorem.credit,
        "statement": theorem.statement,
        "correction": correction,
        "hypothesis_as_printed": printed,
        "hypothesis_added": added,
        "hypothesis_dropped": if theorem.is_replaced() { &printed[1..] } else { &[] },
    });
    Ok(Outcome {
        text: text.concat(),
        json,
        exit: Exit::Holds,
    })
}
