//! Which figures each warning undermines.

use super::{Figure, Opening};

/// What a warning casts doubt on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Subject {
    /// All that the job found: each coverage, metric and property.
    #[default]
    Results,
    /// The number of faults.
    Faults,
    /// The numbers of vectors, pairs or patterns, and of tester cycles.
    Vectors,
    /// Of the results, fault security alone.
    Security,
    /// Those of the results that are undecided.
    Undecided,
    /// No figure.
    Nothing,
}

/// The warnings of jobs, each by some of its words. Any other is about the design or about what it
/// does without faults, and undermines the results.
///
/// They go by words since a campaign keeps, and merges, only the text of its jobs' warnings.
const SUBJECTS: [(&str, Subject); 8] = [
    ("nothing is waived by", Subject::Faults),
    ("port names are not the netlist's", Subject::Vectors),
    ("columns that name no port", Subject::Vectors),
    ("has no signal to check output", Subject::Vectors),
    ("cannot be confirmed", Subject::Vectors),
    ("--write-vectors holds no timing", Subject::Vectors),
    ("the testbench does not compare", Subject::Vectors),
    ("the slow reference simulator ran", Subject::Nothing),
];

impl Subject {
    pub(super) fn of(warning: &str) -> Self {
        let known = SUBJECTS.iter().find(|(words, _)| warning.contains(words));
        known.map_or(Self::Results, |&(_, subject)| subject)
    }

    fn includes(self, figure: &Figure) -> bool {
        match self {
            Self::Security => figure.label == "fault-secure",
            Self::Undecided => figure.value == "undecided",
            _ => figure.subject == self,
        }
    }
}

impl Opening {
    /// Adds a warning, if there is one. Its figures may be added later.
    pub(super) fn warn(&mut self, subject: Subject, warning: Option<impl Into<String>>) {
        (self.unplaced).extend(warning.map(|text| (subject, text.into())));
    }

    /// Gives each warning to all the figures of its subject. Those then stand together, so that the
    /// page shows it once beside them all.
    pub(super) fn place_warnings(&mut self) {
        self.figures.sort_by_key(|figure| figure.subject);
        for (subject, text) in std::mem::take(&mut self.unplaced) {
            if !self.figures.iter().any(|figure| subject.includes(figure)) {
                self.warnings.push(text.clone());
            }
            for figure in self.figures.iter_mut().filter(|it| subject.includes(it)) {
                figure.warnings.push(text.clone());
            }
        }
    }

    /// How many different warnings there are.
    pub(crate) fn warning_count(&self) -> usize {
        let beside = self.figures.iter().flat_map(|figure| &figure.warnings);
        foldhash::HashSet::from_iter(beside.chain(&self.warnings)).len()
    }
}

#[cfg(test)]
mod tests {
    use altsim_circuit::answer::Answer::{Undecided, Yes};

    use super::super::Tone;
    use super::*;

    #[test]
    fn a_warning_goes_to_every_figure_of_its_subject_and_counts_once() {
        let mut own = Opening::new(Tone::Doubt, "");
        own.warn(Subject::Security, Some("blind"));
        own.figures = vec![
            Figure::property("fault-secure", Yes, ""),
            Figure::count(Subject::Faults, "faults", 2, ""),
            Figure::property("self-testing", Undecided, ""),
        ];
        let [idle, skipped] = [SUBJECTS[0].0, SUBJECTS[2].0];
        let messages = format!("warning: a loop\nwarning: {idle}\nwarning: {skipped}\n");
        let opening = Opening::settled(Some(own), Undecided, "NOT A PROOF: so", &messages);
        assert_eq!(
            Vec::from_iter(opening.figures.iter().map(|it| it.warnings.join(", "))),
            ["a loop, blind", "a loop, not a proof: so", idle]
        );
        assert_eq!(opening.warnings, [skipped]);
        assert_eq!(opening.warning_count(), 5);
    }
}
