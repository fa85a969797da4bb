//! What `altsim info` adds for a state table: Hu's analysis of its memory.

use std::fmt;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::counted;
use altsim_circuit::support::text::{grouped, labelled};
use altsim_synth::cellular::Feedback as Kind;
use serde::Serialize;

use crate::report::ByName;

const MOST_ITEMS_SHOWN: usize = 24;
const MOST_TERMS_SHOWN: usize = 24;

/// How much of its past a state table must remember.
#[derive(Clone, Debug, Serialize)]
pub struct Machine {
    /// Its states, in order.
    pub state_names: Vec<String>,
    /// The first state.
    pub reset: String,
    /// Whether the outputs depend on the state alone.
    pub moore: bool,
    /// Whether every entry is specified.
    pub complete: bool,
    /// Whether the last inputs alone give the state.
    pub definite: bool,
    /// Whether the last inputs and the last values of one output give it.
    pub finite: bool,
    /// The outputs that can be that one, each with the memory that it takes.
    pub feedback_outputs: ByName<usize>,
    /// Hu's K, with `feedback`.
    pub memory: Option<usize>,
    /// What to feed back, if something was found.
    pub feedback: Option<Feedback>,
    /// The outputs in terms of the past, unless they are too large.
    pub equations: Option<Vec<Equation>>,
    /// Why `feedback` or `equations` is missing.
    #[serde(skip)]
    pub(crate) obstacle: String,
    /// Whether the equations need a start pulse.
    #[serde(skip)]
    pub(crate) has_start: bool,
    /// Whether `matrices` is the least.
    pub matrices_minimal: Answer,
    /// How many matrices a cellular form takes.
    pub matrices: Option<usize>,
    /// Their cells, for a Moore machine.
    pub matrix_cells: Option<usize>,
    /// The transient states.
    pub transient: Vec<String>,
    /// The recovering sequences.
    #[serde(flatten)]
    pub recovery: Recovering,
}

/// The line that a machine feeds back.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Feedback {
    /// Where it comes from.
    pub kind: Kind,
    /// Its name, if there is one.
    pub name: Option<String>,
    /// Whether no other feedback needs less memory.
    pub minimal: Answer,
    /// Its value in each state, if the state alone gives it.
    pub values: Option<ByName<u8>>,
    /// The table after states were split, if they were.
    pub moves: Option<Vec<Move>>,
}

/// One entry of a state table.
#[derive(Clone, Debug, Serialize)]
pub struct Move {
    /// The inputs, as 0, 1 and `-`.
    pub inputs: String,
    /// The state before.
    pub present: String,
    /// The state after.
    pub next: String,
}

/// An output as a sum of products of past values.
#[derive(Clone, Debug, Serialize)]
pub struct Equation {
    /// The output.
    pub output: String,
    #[serde(skip)]
    pub(crate) left_side: String,
    /// The whole equation.
    pub text: String,
    /// What it reads.
    pub variables: Vec<String>,
    /// Each product, with a 0, 1 or `-` for each variable.
    pub terms: Vec<String>,
}

/// Inputs that lead to a state from anywhere.
#[derive(Clone, Debug, Serialize)]
pub struct Recovering {
    /// The vectors for each state that has some; `None` if the search ran out of work.
    pub recovering: Option<ByName<Vec<String>>>,
    /// Whether there are no shorter ones.
    pub shortest: Answer,
}

fn shown(items: &[String]) -> String {
    match items.len() {
        0 => "none".into(),
        1..=MOST_ITEMS_SHOWN => items.join(", "),
        count => format!(
            "{}, and {} more (see --json)",
            items[..MOST_ITEMS_SHOWN].join(", "),
            grouped(count - MOST_ITEMS_SHOWN)
        ),
    }
}

impl Machine {
    fn feedback_text(&self, feedback: &Feedback) -> String {
        let values = feedback.values.as_ref().map_or(&[][..], |all| &all.0);
        let ones = values.iter().filter(|(_, value)| *value == 1);
        let ones = shown(&Vec::from_iter(ones.map(|(state, _)| state.clone())));
        match (feedback.kind, &feedback.name) {
            (_, None) => "none".into(),
            (Kind::Added, Some(name)) => format!("{name}, added: 1 in {ones}"),
            (Kind::Split, Some(name)) => format!(
                "{} split into {}; {name}, added: 1 in {ones}",
                counted(self.state_names.len(), "state"),
                grouped(values.len()),
            ),
            (_, Some(name)) => format!("the output {name}"),
        }
    }

    fn memory_rows(&self) -> Vec<(&'static str, String)> {
        let Some((feedback, memory)) = self.feedback.as_ref().zip(self.memory) else {
            return vec![("feedback", self.obstacle.clone())];
        };
        let doubt = match feedback.minimal {
            Answer::Yes => "",
            _ => "; other feedback may need less",
        };
        let mut rows = vec![
            ("feedback", self.feedback_text(feedback)),
            ("memory K", format!("{memory}{doubt}")),
        ];
        let text = |equation: &Equation| match (equation.terms.len(), &equation.left_side) {
            (..=MOST_TERMS_SHOWN, _) => equation.text.clone(),
            (count, left) => format!("{left} has {} terms (see --json)", grouped(count)),
        };
        let lines = match &self.equations {
            Some(all) => all.iter().map(text).collect(),
            None => vec![format!("too large: {}", self.obstacle)],
        };
        rows.extend(
            ["equations"]
                .into_iter()
                .chain(std::iter::repeat(""))
                .zip(lines),
        );
        let start =
            "no past inputs lead to the reset state: start is 1 just before the first cycle";
        rows.extend(self.has_start.then(|| ("", start.into())));
        rows
    }
}

impl fmt::Display for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let states = counted(grouped(self.state_names.len()), "state");
        let kind = if self.moore { "Moore" } else { "Mealy" };
        let not = if self.complete { "" } else { "in" };
        let usable = self.feedback_outputs.0.iter();
        let usable = Vec::from_iter(usable.map(|(name, k)| format!("{name} (K = {k})")));
        let finite = match usable.is_empty() {
            _ if self.definite => "yes, without feedback".into(),
            true => "no: no output can be the feedback".into(),
            false => format!("yes, feeding back {}", shown(&usable)),
        };
        let mut rows = vec![
            (
                "table",
                format!("{states}, reset {}, {kind}, {not}complete", self.reset),
            ),
            ("definite", Answer::from(self.definite).to_string()),
            ("finite", finite),
        ];
        rows.extend(self.memory_rows());
        if let Some(count) = self.matrices {
            let is_least = self.matrices_minimal == Answer::Yes;
            let relation = if is_least { "=" } else { "at most" };
            let cells = |cells| format!(", {}", counted(grouped(cells), "cell"));
            let cells = self.matrix_cells.map(cells).unwrap_or_default();
            rows.push(("matrix", format!("m {relation} {count}{cells}")));
        }
        rows.push(("transient", shown(&self.transient)));
        rows.push(("recovering", self.recovery.to_string()));
        f.write_str(&labelled(rows))
    }
}

impl fmt::Display for Recovering {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(ByName(found)) = &self.recovering else {
            return f.write_str("undecided: the search ran out of work");
        };
        let texts =
            found.iter().map(
                |(state, vectors)| match vectors.first().map_or(0, String::len) {
                    0 => format!("{state} after {}", counted(vectors.len(), "cycle")),
                    1 => format!("{state} {}", vectors.concat()),
                    _ => format!("{state} {}", vectors.join(" ")),
                },
            );
        f.write_str(&shown(&Vec::from_iter(texts)))?;
        if self.shortest != Answer::Yes && !found.is_empty() {
            f.write_str("; shorter ones may exist")?;
        }
        Ok(())
    }
}
