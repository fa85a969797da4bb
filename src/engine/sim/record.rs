//! What has been seen of one faulty machine.

use std::num::NonZeroU64;

use altsim_circuit::fault::{Status, Verdict};

/// Something that a cycle, or an alternating pair, can show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Observation {
    /// A data output is wrong or, in a pair, fails to alternate; or a monitor shows a new fight.
    Detection,
    /// A data output is known in the good machine and X in the faulty one.
    Unknown,
    /// Every data output alternates, and one is wrong.
    Escape,
    /// A data output is known in both circuits and differs.
    Wrong,
    /// In a pair, a data output or a flip-flop's next value is known in both and differs.
    Effect,
    Alarm,
}

impl Observation {
    pub(super) const ALL: [Self; 6] = [
        Self::Detection,
        Self::Unknown,
        Self::Escape,
        Self::Wrong,
        Self::Effect,
        Self::Alarm,
    ];
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Record {
    /// When each observation first happened: a vector or a pair, from 1.
    firsts: [Option<NonZeroU64>; Observation::ALL.len()],
    /// Counted no further than was asked.
    pub detections: u32,
}

impl Record {
    pub fn first(&self, observation: Observation) -> Option<NonZeroU64> {
        self.firsts[observation as usize]
    }

    pub fn has(&self, observation: Observation) -> bool {
        self.firsts[observation as usize].is_some()
    }

    /// `time` counts from 0, and never goes back.
    pub fn note(&mut self, observation: Observation, time: u64) {
        self.firsts[observation as usize].get_or_insert(NonZeroU64::MIN.saturating_add(time));
        self.detections = self
            .detections
            .saturating_add((observation == Observation::Detection).into());
    }

    /// When a data output was first wrong, or the fault detected there.
    pub fn corruption(&self) -> Option<NonZeroU64> {
        (self
            .first(Observation::Wrong)
            .into_iter()
            .chain(self.first(Observation::Detection)))
        .min()
    }

    pub fn verdict(&self) -> Verdict {
        Verdict {
            status: match (
                self.has(Observation::Detection),
                self.has(Observation::Unknown),
            ) {
                (true, _) => Status::Detected,
                (_, true) => Status::Possibly,
                _ => Status::Undetected,
            },
            first: self.first(Observation::Detection),
            escape: self.first(Observation::Escape),
            detections: self.detections,
        }
    }

    /// Keeps only what does not depend on how long after its detection a fault was followed.
    pub fn settled(mut self) -> Self {
        if let Some(detection) = self.first(Observation::Detection) {
            // An earlier X may be the harm that an alarm came too late for.
            self.firsts[Observation::Unknown as usize].take_if(|time| *time >= detection);
            for observation in [Observation::Wrong, Observation::Effect] {
                self.firsts[observation as usize].take_if(|time| *time > detection);
            }
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The comparisons with the reference use these methods on both sides.
    #[test]
    fn a_settled_record_keeps_what_came_no_later_than_the_detection() {
        for (time, is_kept) in [(3, true), (4, true), (5, false)] {
            let mut record = Record::default();
            for observation in [
                Observation::Unknown,
                Observation::Wrong,
                Observation::Effect,
                Observation::Alarm,
            ] {
                record.note(observation, time);
            }
            assert_eq!(record.settled(), record);
            for time in [4, 9] {
                record.note(Observation::Detection, time);
            }
            let (settled, noted) = (record.settled(), Some(time + 1));
            let firsts =
                Observation::ALL.map(|observation| settled.first(observation).map(u64::from));
            let early = noted.filter(|_| is_kept);
            let unknown = noted.filter(|_| time < 4);
            assert_eq!(firsts, [Some(5), unknown, None, early, early, noted]);
            assert_eq!(settled.corruption().map(u64::from), Some(time.min(4) + 1));
            assert_eq!(settled.detections, 2);
        }
    }
}
