//! The opening of `check --theorems`, and the table of theorems that any proof has.

use altsim_circuit::answer::Answer::{self, No, Yes};
use altsim_circuit::error::counted;

use super::Tone::{Bad, Doubt, Plain};
use super::{Figure, Opening, Row, Table, Witness};
use crate::report::check::{Theorem, TheoremStatus, Theorems};

/// The theorems that speak of this kind of circuit. Those with a witness come first.
pub(super) fn table(theorems: &[Theorem]) -> Table {
    let mut relevant = Vec::from_iter(theorems.iter().filter(|it| it.other_subject.is_none()));
    relevant.sort_by_key(|theorem| (theorem.witness.is_none(), theorem.applies != Yes));
    let row = |theorem: &Theorem| {
        let answers = [theorem.applies_as_printed, theorem.applies, theorem.holds];
        let [printed, corrected, holds] = answers.map(|answer: Answer| answer.to_string());
        let [witness, needs] =
            [theorem.witness.as_deref(), theorem.needs].map(|it| it.unwrap_or_default().to_owned());
        Row::new([theorem.id.into(), printed, corrected, holds, witness, needs])
    };
    let columns = [
        ("theorem", "altsim check --explain NAME states it"),
        (
            "applies as printed",
            "the circuit meets its hypothesis, in the paper's words",
        ),
        ("as corrected", "the circuit meets its corrected hypothesis"),
        (
            "holds",
            "its conclusion is true of the circuit, whether or not it applies",
        ),
        ("witness", "what refutes its conclusion"),
        ("needs", "the first part of its hypothesis that is not met"),
    ];
    let rows = relevant.into_iter().map(row).collect();
    Table::new("theorems", "Theorems", &columns, rows)
}

impl Opening {
    /// The job passes if the theorems stand, and they also stand on a circuit that is faulty in just
    /// the way that they predict. So what their witnesses show of the circuit comes first.
    pub(super) fn of_theorems(report: &Theorems) -> Self {
        let with = |status| (report.theorems.iter()).filter(move |it| it.status == status);
        let mut witnesses = Vec::new();
        for (status, tone, predicate) in [
            (
                TheoremStatus::Fails,
                Bad,
                "fails even as corrected, which is a bug in altsim",
            ),
            (TheoremStatus::FalseAsPrinted, Doubt, "is false as printed"),
        ] {
            witnesses.extend(with(status).map(|theorem| {
                Witness::new(tone, format!("`{}` {predicate}", theorem.id))
                    .line("witness", theorem.witness.clone().unwrap_or_default())
            }));
        }
        let standing = match report.stand {
            Yes => "Every theorem that applies holds, as corrected",
            No => "A theorem applies, and does not hold",
            Answer::Undecided => "Undecided: a limit left some theorems open",
        };
        let tone = if report.stand == Yes {
            Plain
        } else {
            report.stand.into()
        };
        let mut opening = Self::new(tone, standing);
        let escape = report
            .theorems
            .iter()
            .find_map(|it| Some((it.id, it.escape()?)));
        if let Some((id, witness)) = escape {
            opening = Self::new(Bad, format!("Not fault-secure: {witness}"));
            opening.reasons.push(standing.into());
            let found = Witness::new(Bad, witness)
                .line(
                    "that is",
                    "every output alternates on that pair of inputs, but one is wrong",
                )
                .line("found under", format!("`{id}`"));
            witnesses.insert(0, found);
        }
        let scope = "only the theorems were tried: check without --theorems decides whether the \
                     circuit is self-checking";
        opening.reasons.push(scope.into());
        let count = |label, status, meaning| {
            Figure::new(
                label,
                counted(with(status).count(), "theorem"),
                Plain,
                meaning,
            )
        };
        let misprinted = "they apply as printed, and their conclusions are false";
        Self {
            figures: vec![
                count("apply and hold", TheoremStatus::Holds, "as corrected"),
                count(
                    "false as printed",
                    TheoremStatus::FalseAsPrinted,
                    misprinted,
                ),
                count("do not apply", TheoremStatus::NotApplicable, "as corrected"),
            ],
            witnesses,
            tables: vec![table(&report.theorems)],
            ..opening
        }
    }
}
