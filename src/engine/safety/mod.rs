//! Grades a design by its alarms: which faults corrupt an output while the alarm stays quiet?

pub mod metrics;
mod paths;
#[cfg(test)]
mod tests;

use std::num::NonZeroU64;

use serde::{Deserialize, Serialize};

pub use paths::Paths;

use crate::sim::sequential::{Observation, Record};
use altsim_circuit::fault::percent;

/// What a fault does to the data outputs and the alarms. Of the classes that it has under several
/// stimuli, the greatest counts, so that a further stimulus hides no harm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Class {
    /// Nothing was seen, and no stimulus can make a data output wrong.
    Safe,
    /// Nothing was seen, but another stimulus might show something.
    Unobserved,
    /// The alarm came, and no data output was wrong.
    AlarmOnly,
    /// A data output was wrong, and the alarm came in time; or it is proved that it would.
    Caught,
    /// A data output was X, with no alarm in time.
    Unknown,
    /// A data output was wrong, and the alarm came late or never.
    Dangerous,
}

impl Class {
    /// In the order of the reports.
    pub const ALL: [Self; 6] = [
        Self::Caught,
        Self::Dangerous,
        Self::AlarmOnly,
        Self::Unknown,
        Self::Unobserved,
        Self::Safe,
    ];

    /// An alarm is in time up to `window` vectors or pairs after the first wrong or X output.
    /// `has_path` says whether the fault has one of the [`Paths`] to a data output.
    #[doc(hidden)]
    pub fn of(record: &Record, window: u64, has_path: bool) -> Self {
        let alarm = record.first(Observation::Alarm);
        let is_missed = |harm: NonZeroU64| alarm.is_none_or(|at| at > harm.saturating_add(window));
        match record.corruption() {
            Some(wrong) if is_missed(wrong) => Self::Dangerous,
            _ if record.first(Observation::Unknown).is_some_and(is_missed) => Self::Unknown,
            Some(_) => Self::Caught,
            None if alarm.is_some() => Self::AlarmOnly,
            None if has_path => Self::Unobserved,
            None => Self::Safe,
        }
    }

    /// As in the fault CSV.
    pub fn name(self) -> &'static str {
        match self {
            Self::Caught => "caught",
            Self::Dangerous => "dangerous",
            Self::AlarmOnly => "alarm-only",
            Self::Unknown => "unknown",
            Self::Unobserved => "unobserved",
            Self::Safe => "safe",
        }
    }

    /// The class in a cell of a fault CSV.
    #[doc(hidden)]
    pub fn named(name: &[u8]) -> Option<Self> {
        (Self::ALL.into_iter()).find(|class| class.name().as_bytes() == name)
    }
}

impl std::fmt::Display for Class {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

/// How many faults are in each class.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Classes {
    /// All of them.
    pub total: usize,
    /// [`Class::Caught`].
    pub caught: usize,
    /// [`Class::Dangerous`].
    pub dangerous: usize,
    /// [`Class::AlarmOnly`].
    pub alarm_only: usize,
    /// [`Class::Unknown`].
    pub unknown: usize,
    /// [`Class::Unobserved`].
    pub unobserved: usize,
    /// [`Class::Safe`].
    pub safe: usize,
}

impl Classes {
    fn slot(&mut self, class: Class) -> &mut usize {
        match class {
            Class::Caught => &mut self.caught,
            Class::Dangerous => &mut self.dangerous,
            Class::AlarmOnly => &mut self.alarm_only,
            Class::Unknown => &mut self.unknown,
            Class::Unobserved => &mut self.unobserved,
            Class::Safe => &mut self.safe,
        }
    }

    #[doc(hidden)]
    pub fn add(&mut self, class: Class) {
        self.total += 1;
        *self.slot(class) += 1;
    }

    /// How many are in `class`.
    pub fn count(mut self, class: Class) -> usize {
        *self.slot(class)
    }

    /// The faults of which diagnostic coverage is the share that is caught. None if no fault made an
    /// output wrong or X.
    ///
    /// An unknown fault counts at both ends: the stimulus did show its X, so trust in the stimulus
    /// does not excuse it.
    #[doc(hidden)]
    pub fn harmful(self) -> Option<Ends<usize>> {
        let observed = self.caught + self.dangerous + self.unknown;
        (observed > 0).then_some(Ends {
            worst: observed + self.unobserved,
            observed,
        })
    }

    /// In percent.
    #[doc(hidden)]
    pub fn diagnostic_coverage(self) -> Option<Ends<f64>> {
        Some(self.harmful()?.map(|whole| percent(self.caught, whole)))
    }
}

/// Something for each end of the range of diagnostic coverage.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Ends<T> {
    /// If every unobserved fault is dangerous.
    pub worst: T,
    /// If none is.
    pub observed: T,
}

impl<T> Ends<T> {
    pub fn map<U>(self, change: impl Fn(T) -> U) -> Ends<U> {
        Ends {
            worst: change(self.worst),
            observed: change(self.observed),
        }
    }
}
