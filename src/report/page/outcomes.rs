//! How to read a row of a fault CSV. The same status is good news in one job and bad in another:
//! a test should detect a fault, and a voter should leave it untestable.

use altsim_engine::safety::Class;

use super::opening::Tone::{self, Bad, Doubt, Good, Plain};
use crate::report::flips::Fate;
use crate::report::safety;

/// What the page calls a fault, and paints it.
pub(super) struct Outcome {
    pub(super) name: &'static str,
    pub(super) tone: Tone,
    pub(super) meaning: &'static str,
    /// A fault has it if one of these columns holds the word beside it, or for `*` anything.
    pub(super) signs: Vec<(&'static str, &'static str)>,
}

/// The outcomes of one kind of job.
pub(super) struct Outcomes {
    /// Worst first. A fault has the first that fits, or else the last.
    pub(super) all: Vec<Outcome>,
    /// The columns that they make needless, or that would read as their opposite.
    pub(super) replaced: &'static [&'static str],
}

fn outcome(
    name: &'static str,
    tone: Tone,
    signs: &[(&'static str, &'static str)],
    meaning: &'static str,
) -> Outcome {
    let signs = signs.to_vec();
    Outcome {
        name,
        tone,
        meaning,
        signs,
    }
}

impl Outcomes {
    /// The columns tell the kind of job, so a merged job or a new kind needs nothing more.
    pub(super) fn of(titles: &[String]) -> Self {
        let has = |title: &str| titles.iter().any(|own| own == title);
        let (all, replaced): (_, &[_]) = if has("class") {
            (of_alarms(), &["class"])
        } else if has("masked") {
            (of_masking(), &["masked", "first"])
        } else if has("secure") {
            (of_proof(), &["secure", "redundant", "first", "escape"])
        } else if has("outcome") {
            (of_flips(), &["outcome"])
        } else {
            (of_tests(), &[])
        };
        Self { all, replaced }
    }
}

fn of_tests() -> Vec<Outcome> {
    let status = |name, tone, meaning| outcome(name, tone, &[("status", name)], meaning);
    let escapes = "in some pair every output alternates, and one is wrong";
    vec![
        outcome("escapes", Bad, &[("escape", "*")], escapes),
        status("undetected", Doubt, "no vector made an output differ"),
        status("aborted", Doubt, "a limit ended the search for its test"),
        status("possibly", Doubt, "it made an output X, but never wrong"),
        status("untestable", Plain, "proved: no vector detects it"),
        status("detected", Good, "a vector made an output differ"),
    ]
}

fn of_alarms() -> Vec<Outcome> {
    let classes = [
        (Class::Dangerous, Bad),
        (Class::Unknown, Bad),
        (Class::Unobserved, Doubt),
        (Class::Safe, Plain),
        (Class::Caught, Good),
        (Class::AlarmOnly, Good),
    ];
    let of_class = |(class, tone): (Class, _)| {
        let name = class.name();
        outcome(name, tone, &[("class", name)], safety::meaning(class))
    };
    classes.map(of_class).into()
}

fn of_flips() -> Vec<Outcome> {
    let fates = [
        (Fate::Seen, Bad),
        (Fate::Unknown, Bad),
        (Fate::Latent, Doubt),
        (Fate::Masked, Good),
    ];
    let of_fate = |(fate, tone): (Fate, _)| {
        let name = fate.name();
        outcome(name, tone, &[("outcome", name)], fate.meaning())
    };
    fates.map(of_fate).into()
}

fn of_masking() -> Vec<Outcome> {
    let masked = |name, tone, word, meaning| outcome(name, tone, &[("masked", word)], meaning);
    vec![
        masked("not masked", Bad, "no", "alone, it changes an output"),
        masked("undecided", Doubt, "undecided", "a limit came first"),
        masked("masked", Good, "yes", "proved: alone, it changes no output"),
    ]
}

fn of_proof() -> Vec<Outcome> {
    let undecided = [
        ("secure", "undecided"),
        ("status", "aborted"),
        ("depth", "*"),
    ];
    vec![
        outcome(
            "escapes",
            Bad,
            &[("escape", "*")],
            "it can make an output wrong, unflagged",
        ),
        outcome(
            "doubtful",
            Doubt,
            &[("doubt_vector", "*")],
            "its Xs could hide an escape",
        ),
        outcome("undecided", Doubt, &undecided, "a limit came first"),
        outcome(
            "redundant",
            Doubt,
            &[("redundant", "yes")],
            "it never changes an output, so nothing flags it",
        ),
        outcome(
            "never flagged",
            Doubt,
            &[("status", "untestable")],
            "no input flags it, so it can wait for a second fault",
        ),
        outcome(
            "flagged",
            Good,
            &[("status", "detected")],
            "proved: some input flags it, and alone it never escapes",
        ),
    ]
}
