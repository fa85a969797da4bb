//! Proportions that may come from a sample, and delays between two events.

use std::fmt;
use std::num::NonZeroU64;

use altsim_circuit::error::counted;
use altsim_circuit::fault::{Counts, percent};
use altsim_circuit::support::text::{grouped, percentage};
use serde::{Serialize, Serializer};

/// The normal quantile for two-sided 95% confidence.
const Z: f64 = 1.959_963_984_540_054;

/// A part of some faults. It prints as a percentage, and for a sample with its interval.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Proportion {
    part: usize,
    whole: usize,
    is_sample: bool,
}

impl Proportion {
    pub(crate) fn new(part: usize, whole: usize, is_sample: bool) -> Self {
        Self {
            part,
            whole,
            is_sample,
        }
    }

    pub(crate) fn percent(self) -> f64 {
        percent(self.part, self.whole)
    }

    /// For a sample, the 95% score interval (Wilson 1927), in percent.
    pub(crate) fn interval(self) -> Option<[f64; 2]> {
        let (part, whole) = (self.part as f64, self.whole as f64);
        let spread = Z * (part * (whole - part) / whole + Z * Z / 4.0).sqrt();
        let bound = |spread: f64| 100.0 * ((part + Z * Z / 2.0 + spread) / (whole + Z * Z));
        let low = if self.part == 0 { 0.0 } else { bound(-spread) };
        let high = if self.part == self.whole {
            100.0
        } else {
            bound(spread)
        };
        (self.is_sample && self.whole > 0).then_some([low, high])
    }
}

impl fmt::Display for Proportion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&percentage(self.percent()))?;
        match self.interval().map(|bounds| bounds.map(percentage)) {
            Some([low, high]) => write!(f, " ({low} to {high})"),
            None => Ok(()),
        }
    }
}

/// Faults that were drawn from a longer list.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Sample {
    /// How many faults they stand for.
    pub population: u64,
    /// How many were drawn.
    pub total: usize,
    /// The 95% confidence interval of the coverage, in percent.
    pub coverage: [f64; 2],
}

impl Sample {
    /// None if the `faults` are the whole population.
    pub(crate) fn new(faults: Counts, population: u64) -> Option<Self> {
        let is_sample = (faults.total as u64) < population;
        Some(Self {
            population,
            total: faults.total,
            coverage: Proportion::new(faults.detected, faults.total, is_sample).interval()?,
        })
    }
}

/// One whole line.
impl fmt::Display for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (population, [low, high]) = (grouped(self.population), self.coverage.map(percentage));
        writeln!(
            f,
            "these are a sample of {population} faults, whose coverage is {low} to {high} with 95% confidence"
        )
    }
}

/// The time from one event to another, in vectors or pairs. In JSON it is `null` if no fault has both.
#[derive(Clone, Copy, Debug, Default)]
pub struct Delays {
    /// How many faults have both events.
    pub faults: u64,
    /// The longest delay.
    pub max: u64,
    sum: u128,
}

impl Delays {
    /// Counts only if both happened; an `end` before the `start` is no delay.
    pub(crate) fn add(&mut self, start: Option<NonZeroU64>, end: Option<NonZeroU64>) {
        if let Some((start, end)) = start.zip(end) {
            let delay = end.get().saturating_sub(start.get());
            self.faults += 1;
            self.sum += u128::from(delay);
            self.max = self.max.max(delay);
        }
    }

    /// The average delay; 0 if there are none.
    pub fn mean(&self) -> f64 {
        self.sum as f64 / self.faults.max(1) as f64
    }

    /// Empty if there are none.
    pub(crate) fn line(&self, label: &str, unit: &str) -> String {
        if self.faults == 0 {
            return String::new();
        }
        format!(
            "{label}: at most {}, {:.2} on average over {}\n",
            counted(grouped(self.max), unit),
            self.mean(),
            counted(grouped(self.faults), "fault"),
        )
    }
}

impl Serialize for Delays {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Keys {
            faults: u64,
            mean: f64,
            max: u64,
        }
        let Self { faults, max, .. } = *self;
        let mean = self.mean();
        (faults > 0)
            .then_some(Keys { faults, mean, max })
            .serialize(serializer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_solve_the_score_equation() {
        for (part, whole) in [(0, 20), (1, 29), (81, 263), (50, 50)] {
            let bounds = Proportion::new(part, whole, true).interval().unwrap();
            assert!(bounds[0] < bounds[1]);
            for bound in bounds.map(|percent| percent / 100.0) {
                let gap = part as f64 / whole as f64 - bound;
                assert!((gap * gap - Z * Z * bound * (1.0 - bound) / whole as f64).abs() < 1e-12);
            }
        }
        assert_eq!(Proportion::new(1, 4, false).to_string(), "25.00%");
    }
}
