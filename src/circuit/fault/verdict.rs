//! What became of each fault.

use std::num::NonZeroU64;

use super::{FaultList, Model};

/// The final classification of a fault.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// An output was known in both circuits and differed, or a pair flagged it.
    Detected,
    /// Not detected, but an output was known in the good circuit and X in the faulty one.
    Possibly,
    /// Neither.
    #[default]
    Undetected,
    /// Proved to have no test.
    Untestable,
    /// The search for a test reached a limit.
    Aborted,
}

impl Status {
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::Detected => "detected",
            Self::Possibly => "possibly",
            Self::Undetected => "undetected",
            Self::Untestable => "untestable",
            Self::Aborted => "aborted",
        }
    }
}

impl std::fmt::Display for Status {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

/// The result for one fault. Vectors and pairs count from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Verdict {
    /// Whether it was detected.
    pub status: Status,
    /// The first vector or pair that detects it.
    pub first: Option<NonZeroU64>,
    /// The first pair in which every output alternates and some output is wrong.
    pub escape: Option<NonZeroU64>,
    /// How many vectors or pairs detect it, counted no further than was asked.
    pub detections: u32,
}

/// Faults by status.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Counts {
    /// All of them.
    pub total: usize,
    /// [`Status::Detected`].
    pub detected: usize,
    /// [`Status::Possibly`].
    pub possibly: usize,
    /// [`Status::Undetected`].
    pub undetected: usize,
    /// [`Status::Untestable`].
    pub untestable: usize,
    /// [`Status::Aborted`].
    pub aborted: usize,
    /// Those with an escape, whatever their status.
    pub escapes: usize,
}

impl Counts {
    #[doc(hidden)]
    pub fn add(&mut self, verdict: &Verdict) {
        self.total += 1;
        self.escapes += usize::from(verdict.escape.is_some());
        *match verdict.status {
            Status::Detected => &mut self.detected,
            Status::Possibly => &mut self.possibly,
            Status::Undetected => &mut self.undetected,
            Status::Untestable => &mut self.untestable,
            Status::Aborted => &mut self.aborted,
        } += 1;
    }

    /// Detected faults as a percentage of all; 0 if there are none.
    pub fn coverage(&self) -> f64 {
        percent(self.detected, self.total)
    }

    /// [`coverage`](Self::coverage) without the untestable faults.
    pub fn test_coverage(&self) -> f64 {
        percent(self.detected, self.total - self.untestable)
    }
}

impl std::iter::Sum for Counts {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            total: sum.total + part.total,
            detected: sum.detected + part.detected,
            possibly: sum.possibly + part.possibly,
            undetected: sum.undetected + part.undetected,
            untestable: sum.untestable + part.untestable,
            aborted: sum.aborted + part.aborted,
            escapes: sum.escapes + part.escapes,
        })
    }
}

pub fn percent(part: usize, whole: usize) -> f64 {
    100.0 * part as f64 / whole.max(1) as f64
}

/// A verdict for every fault of a list.
#[derive(Clone, Debug)]
pub struct Verdicts<'a> {
    #[doc(hidden)]
    pub list: &'a FaultList,
    #[doc(hidden)]
    pub by_class: Vec<Verdict>,
}

impl<'a> Verdicts<'a> {
    #[doc(hidden)]
    pub fn new(list: &'a FaultList, by_class: Vec<Verdict>) -> Self {
        assert_eq!(by_class.len(), list.class_count(), "a verdict a class");
        Self { list, by_class }
    }

    /// In the order of the fault list.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Verdict> + Clone {
        self.list
            .class_of
            .iter()
            .map(|&class| &self.by_class[class as usize])
    }

    /// Counts over the full list.
    pub fn full(&self) -> Counts {
        count(self.iter())
    }

    /// Counts over the collapsed list.
    pub fn collapsed(&self) -> Counts {
        count(self.by_class.iter())
    }

    /// Full and collapsed counts for each model that has faults.
    #[doc(hidden)]
    pub fn by_model(&self) -> Vec<(Model, Counts, Counts)> {
        let mut all = Model::EVERY.map(|model| (model, Counts::default(), Counts::default()));
        for (verdict, fault) in self.iter().zip(self.list.faults()) {
            all[fault.model() as usize].1.add(verdict);
        }
        for (verdict, fault) in self.by_class.iter().zip(self.list.representatives()) {
            all[fault.model() as usize].2.add(verdict);
        }
        (all.into_iter().filter(|(_, full, _)| full.total > 0)).collect()
    }
}

fn count<'a>(verdicts: impl Iterator<Item = &'a Verdict>) -> Counts {
    let mut counts = Counts::default();
    verdicts.for_each(|verdict| counts.add(verdict));
    counts
}
