//! When a search gives up.

use std::time::{Duration, Instant};

use altsim_circuit::support::cancel::Cancel;

/// The default is never.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    /// For each call of the solver. Unlike the deadline, it gives repeatable results.
    pub conflicts: Option<u64>,
    deadline: Option<Instant>,
    cancel: Option<Cancel>,
}

impl Limits {
    /// The time counts from now.
    pub fn new(conflicts: Option<u64>, time: Option<Duration>) -> Self {
        Self {
            conflicts,
            deadline: time.and_then(|time| Instant::now().checked_add(time)),
            cancel: None,
        }
    }

    /// The same, but expired as soon as `cancel` is cancelled.
    pub fn cancellable(self, cancel: &Cancel) -> Self {
        Self {
            cancel: Some(cancel.clone()),
            ..self
        }
    }

    /// The same, with at most this many conflicts.
    pub fn capped(&self, most: u64) -> Self {
        Self {
            conflicts: Some(self.conflicts.map_or(most, |own| own.min(most))),
            ..self.clone()
        }
    }

    /// The same, with any number of conflicts.
    pub fn uncapped(&self) -> Self {
        Self {
            conflicts: None,
            ..self.clone()
        }
    }

    /// The same, with only this share of the time that is left.
    pub fn share(&self, share: f64) -> Self {
        let now = Instant::now();
        let earlier = |end: Instant| now + end.saturating_duration_since(now).mul_f64(share);
        Self {
            deadline: self.deadline.map(earlier),
            ..self.clone()
        }
    }

    /// The same, but ending earlier by `time`.
    pub(crate) fn sparing(&self, time: Duration) -> Self {
        Self {
            deadline: (self.deadline).map(|end| end.checked_sub(time).unwrap_or_else(Instant::now)),
            ..self.clone()
        }
    }

    /// Whether these limits can expire at all.
    pub(crate) fn can_expire(&self) -> bool {
        self.deadline.is_some() || self.cancel.is_some()
    }

    /// Whether the time is up, or the job is cancelled.
    pub fn is_expired(&self) -> bool {
        self.cancel.as_ref().is_some_and(Cancel::is_cancelled)
            || self.deadline.is_some_and(|end| Instant::now() >= end)
    }
}
