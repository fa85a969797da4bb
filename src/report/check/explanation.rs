//! A theorem's statement and its correction.

use std::fmt;

use altsim_circuit::error::{Error, Result, quoted};
use altsim_proof::check::theorems::{self, Premise};

const LINE_WIDTH: usize = 100;

/// What a theorem says.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// Its name.
    pub id: &'static str,
    /// Its author and year.
    pub credit: &'static str,
    /// What the paper claims.
    pub statement: &'static str,
    /// What is wrong with that, if anything.
    pub correction: Option<&'static str>,
    /// What it needs as printed. The first is the kind of circuit that it speaks of.
    pub hypothesis_as_printed: Vec<&'static str>,
    /// What the correction adds.
    pub hypothesis_added: Vec<&'static str>,
    /// What the correction takes away.
    pub hypothesis_dropped: Vec<&'static str>,
}

impl Explanation {
    pub(crate) fn new(id: &str) -> Result<Self> {
        let Some(theorem) = theorems::table().find(|theorem| theorem.id == id) else {
            let ids = Vec::from_iter(theorems::table().map(|theorem| theorem.id)).join(", ");
            let cause = format!("there is no theorem {}; there are {ids}", quoted(id));
            return Err(Error::in_options(cause));
        };
        let texts = |premises: &[Premise]| Vec::from_iter(premises.iter().map(|it| it.text));
        Ok(Self {
            id: theorem.id,
            credit: theorem.credit,
            statement: theorem.statement,
            correction: Some(theorem.correction).filter(|text| !text.is_empty()),
            hypothesis_as_printed: [vec![theorem.subject.text], texts(theorem.printed)].concat(),
            hypothesis_added: texts(theorem.added),
            hypothesis_dropped: match theorem.is_replaced() {
                true => texts(theorem.printed),
                false => Vec::new(),
            },
        })
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let correction = format!("Correction: {}", self.correction.unwrap_or("none."));
        let [statement, correction] = [self.statement, &correction].map(|text| wrapped(text, ""));
        write!(
            f,
            "{} ({})\n\n{statement}\n{correction}",
            self.id, self.credit
        )?;
        let mut list = |title: &str, items: &[&str]| match items {
            [] => Ok(()),
            _ => writeln!(f, "\n{title}:\n  - {}", items.join("\n  - ")),
        };
        let (printed, added) = (&self.hypothesis_as_printed, &self.hypothesis_added);
        list("As printed, it needs", printed)?;
        match self.hypothesis_dropped.is_empty() {
            true => list("As corrected, also", added),
            false => list(
                "As corrected, it needs instead",
                &[&printed[..1], added].concat(),
            ),
        }
    }
}

/// One paragraph, with `indent` before each line but the first.
pub(super) fn wrapped(paragraph: &str, indent: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in paragraph.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + 1 + word.len() <= LINE_WIDTH => line.extend([" ", word]),
            Some(_) => lines.push(format!("{indent}{word}")),
            None => lines.push(word.to_owned()),
        }
    }
    lines.join("\n") + "\n"
}
