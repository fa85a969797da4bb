//! What a job's page opens with: its verdict, the reasons, the figures and the witnesses.
//!
//! A kind of report may give an [`Opening`] in its own terms. [`Opening::settled`] then adds what
//! every report has, its exit status, warnings and failures, and makes a whole opening of those for
//! a kind that gives none. So no page looks better than its job's exit status.

mod alarms;
mod check;
mod diagnosis;
mod grading;
mod theorems;
mod warnings;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::counted;
use altsim_circuit::support::text::grouped;
use serde::{Deserialize, Serialize};

use warnings::Subject;

/// How good a piece of news is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Tone {
    Good,
    /// Neither good nor bad.
    Plain,
    /// Something is missing or undecided.
    Doubt,
    Bad,
}

impl From<Answer> for Tone {
    fn from(holds: Answer) -> Self {
        match holds {
            Answer::Yes => Self::Good,
            Answer::No => Self::Bad,
            Answer::Undecided => Self::Doubt,
        }
    }
}

/// The top of a page. In all its texts, names stand in backquotes.
#[derive(Serialize, Deserialize)]
pub struct Opening {
    pub(crate) tone: Tone,
    pub(crate) verdict: String,
    pub(crate) reasons: Vec<String>,
    figures: Vec<Figure>,
    /// Those that have no figure to stand beside.
    warnings: Vec<String>,
    /// Warnings on their way to their figures.
    #[serde(skip)]
    unplaced: Vec<(Subject, String)>,
    notes: Vec<String>,
    witnesses: Vec<Witness>,
    /// Faults that fail together, whatever each does alone.
    failing_set: Vec<String>,
    tables: Vec<Table>,
    /// With a coverage curve: how many vectors there are, and what they are called.
    vectors: Option<(u64, String)>,
    /// The faults' verdicts mean nothing.
    pub(crate) is_void: bool,
    /// The command's text is all the evidence there is.
    shows_text: bool,
}

#[derive(Serialize, Deserialize)]
struct Figure {
    label: String,
    value: String,
    tone: Tone,
    meaning: String,
    #[serde(skip)]
    subject: Subject,
    /// What undermines it.
    warnings: Vec<String>,
}

/// One failure, and its evidence as labelled lines.
#[derive(Serialize, Deserialize)]
struct Witness {
    tone: Tone,
    headline: String,
    lines: Vec<(String, String)>,
}

#[derive(Serialize, Deserialize)]
struct Table {
    id: String,
    title: String,
    /// It stands above the witnesses, and not below.
    is_leading: bool,
    /// Each a title, and what it means.
    columns: Vec<(String, String)>,
    rows: Vec<Row>,
}

#[derive(Serialize, Deserialize)]
struct Row {
    cells: Vec<String>,
    /// The part of the page's address that lists its faults.
    link: Vec<(String, String)>,
}

impl Figure {
    fn new(label: &str, value: impl ToString, tone: Tone, meaning: &str) -> Self {
        Self {
            label: label.into(),
            value: value.to_string(),
            tone,
            meaning: meaning.into(),
            subject: Subject::Results,
            warnings: Vec::new(),
        }
    }

    fn count(subject: Subject, label: &str, count: impl std::fmt::Display, meaning: &str) -> Self {
        let figure = Self::new(label, grouped(count), Tone::Plain, meaning);
        Self { subject, ..figure }
    }

    fn property(label: &str, holds: Answer, meaning: &str) -> Self {
        Self::new(label, holds, holds.into(), meaning)
    }
}

impl Witness {
    fn new(tone: Tone, headline: impl Into<String>) -> Self {
        let (headline, lines) = (headline.into(), Vec::new());
        Self {
            tone,
            headline,
            lines,
        }
    }

    fn line(mut self, label: &str, text: impl Into<String>) -> Self {
        self.lines.push((label.into(), text.into()));
        self
    }
}

impl Table {
    fn new(id: &str, title: &str, columns: &[(&str, &str)], rows: Vec<Row>) -> Self {
        let column = |&(title, meaning): &(&str, &str)| (title.into(), meaning.into());
        Self {
            id: id.into(),
            title: title.into(),
            is_leading: false,
            columns: columns.iter().map(column).collect(),
            rows,
        }
    }
}

impl Row {
    fn new(cells: impl Into<Vec<String>>) -> Self {
        let (cells, link) = (cells.into(), Vec::new());
        Self { cells, link }
    }

    fn linking(mut self, key: &str, value: impl Into<String>) -> Self {
        self.link.push((key.into(), value.into()));
        self
    }
}

/// `3 faults escape`, from the verb's two forms.
fn faults_that(count: usize, one: &str, several: &str) -> String {
    let predicate = if count == 1 { one } else { several };
    format!("{} {predicate}", counted(grouped(count), "fault"))
}

/// What follows `prefix` on each line that starts with it.
fn said<'a>(text: &'a str, prefix: &'a str) -> impl Iterator<Item = String> {
    (text.lines()).filter_map(move |line| Some(line.strip_prefix(prefix)?.to_owned()))
}

impl Opening {
    pub(crate) fn new(tone: Tone, verdict: impl Into<String>) -> Self {
        Self {
            tone,
            verdict: verdict.into(),
            reasons: Vec::new(),
            figures: Vec::new(),
            warnings: Vec::new(),
            unplaced: Vec::new(),
            notes: Vec::new(),
            witnesses: Vec::new(),
            failing_set: Vec::new(),
            tables: Vec::new(),
            vectors: None,
            is_void: false,
            shows_text: false,
        }
    }

    /// The value of a figure, if there is such a one.
    pub(crate) fn figure(&self, label: &str) -> Option<&str> {
        let figure = self.figures.iter().find(|figure| figure.label == label);
        figure.map(|figure| figure.value.as_str())
    }

    /// The `own` opening of a report, if it has one, with what its command prints: `text` on
    /// standard output, and `messages` on standard error.
    pub(crate) fn settled(own: Option<Self>, holds: Answer, text: &str, messages: &str) -> Self {
        let mut opening = own.unwrap_or_else(|| Self::of_text(holds, text));
        let mut failures = Vec::from_iter(said(messages, "error: "));
        failures.extend(said(text, "FAILED: ").chain(said(text, "UNDECIDED: ")));
        if holds != Answer::Yes && opening.tone < holds.into() {
            let word = ["Undecided", "Failed"][usize::from(holds == Answer::No)];
            let verdict = match failures.is_empty() {
                true => word.to_owned(),
                false => format!("{word}: {}", failures.remove(0)),
            };
            let own = std::mem::replace(&mut opening.verdict, verdict);
            failures.extend(Some(own).filter(|own| !own.is_empty()));
            opening.tone = holds.into();
        }
        opening.reasons.splice(..0, failures);

        let remarks = said(messages, "warning: ").map(|text| (Subject::of(&text), text));
        opening.unplaced.splice(..0, remarks);
        for limit in said(text, "NOT A PROOF: ") {
            opening.warn(Subject::Undecided, Some(format!("not a proof: {limit}")));
        }
        opening.place_warnings();
        opening.notes.extend(said(messages, "note: "));
        opening
    }

    /// For a report that has no opening of its own. Every command prints a property as a line with
    /// its name, and then its answer.
    fn of_text(holds: Answer, text: &str) -> Self {
        let property = |line: &str| {
            let (name, word) = line.rsplit_once(' ')?;
            // A sentence has no gap before its last word, and a wider table has more gaps.
            let is_label =
                (name.ends_with(' ') || !name.contains(' ')) && !name.trim_end().contains("  ");
            let name = Some(name.trim()).filter(|name| is_label && !name.is_empty())?;
            let answer = match word {
                "yes" | "proved" => Answer::Yes,
                "no" => Answer::No,
                "undecided" => Answer::Undecided,
                _ => return None,
            };
            // Where the job passes, a `no` is a fact and no failure.
            let tone = Some(answer.into()).filter(|_| answer == holds || answer == Answer::Yes);
            Some(Figure::new(name, word, tone.unwrap_or(Tone::Plain), ""))
        };
        let figures = Vec::from_iter(text.lines().filter_map(property));
        let deciding = figures.iter().filter(|it| it.tone == holds.into());
        let names = Vec::from_iter(deciding.map(|it| it.label.as_str()));
        let opening = match holds {
            Answer::Yes if names.is_empty() => Self::new(Tone::Plain, "Done"),
            _ if names.is_empty() => Self::new(Tone::Plain, ""),
            Answer::Yes => Self::new(Tone::Good, format!("Yes: {}", names.join(", "))),
            Answer::No => Self::new(Tone::Bad, format!("Not {}", names.join(", not "))),
            Answer::Undecided => Self::new(Tone::Doubt, format!("Undecided: {}", names.join(", "))),
        };
        Self {
            figures,
            shows_text: true,
            ..opening
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_report_without_an_opening_gets_one_from_its_text() {
        let text = "circuit     a: 2 inputs\nthe answer is no\nsame ports  yes\nequivalent  no\n";
        let opening = Opening::settled(None, Answer::No, text, "warning: odd\nnote: see\n");
        assert_eq!(
            (opening.tone, &*opening.verdict),
            (Tone::Bad, "Not equivalent")
        );
        assert_eq!(opening.figure("same ports"), Some("yes"));
        assert_eq!(opening.figures[0].warnings, ["odd"]);
        assert!(opening.notes == ["see"] && opening.shows_text);

        let opening = Opening::settled(None, Answer::Yes, "linear  no\n", "");
        assert_eq!((opening.tone, &*opening.verdict), (Tone::Plain, "Done"));
        let opening = Opening::settled(None, Answer::No, "", "error: `y` is 0\nwarning: odd\n");
        assert_eq!(
            (opening.tone, &*opening.verdict),
            (Tone::Bad, "Failed: `y` is 0")
        );
        assert!(opening.reasons.is_empty() && opening.warnings == ["odd"]);
    }

    #[test]
    fn no_opening_is_better_than_the_exit_status() {
        for (holds, text, verdict) in [
            (Answer::No, "\nFAILED: a new gate\n", "Failed: a new gate"),
            (Answer::Undecided, "", "Undecided"),
        ] {
            let own = Opening::new(Tone::Good, "All is well");
            let opening = Opening::settled(Some(own), holds, text, "");
            assert_eq!((opening.tone, &*opening.verdict), (holds.into(), verdict));
            assert_eq!(opening.reasons, ["All is well"]);
        }
    }
}
