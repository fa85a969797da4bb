//! The opening of a diagnosis: what explains the part.

use altsim_circuit::error::{counted, listed};
use altsim_circuit::support::text::grouped;

use super::{Opening, Tone, faults_that};
use crate::report::diagnosis::Findings;

impl Opening {
    pub(crate) fn of_diagnosis(findings: &Findings, unit: &str) -> Self {
        let exact = findings.candidates.iter().filter(|it| it.fit.exact);
        let exact = Vec::from_iter(exact.map(|it| &it.fault));
        let set = findings.multiple.iter().find(|set| set.fit.exact);
        let mut opening = match (exact.len(), set) {
            _ if findings.failing_bits == 0 => Self::new(Tone::Plain, "The part passes"),
            (0, None) => Self::new(Tone::Doubt, "No fault explains the part exactly"),
            (0, Some(set)) => {
                let faults = counted(grouped(set.faults.len()), "fault");
                let names = listed(&set.faults);
                Self::new(
                    Tone::Plain,
                    format!("{faults} together explain the part: {names}"),
                )
            }
            (count, _) => {
                let faults = faults_that(count, "explains", "each explain");
                Self::new(
                    Tone::Plain,
                    format!("{faults} the part exactly: {}", listed(exact)),
                )
            }
        };
        let failures = format!("it fails at {}", findings.failures(unit));
        opening
            .reasons
            .extend((findings.failing_bits > 0).then_some(failures));
        opening.shows_text = true;
        opening
    }
}
