//! The single-point and latent fault metrics of ISO 26262-5, from safety classes and failure rates.

use serde::Serialize;

use super::{Class, Ends};

/// How a fault counts in the metrics.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Share {
    /// No path leads from it to a data output or to an alarm.
    Safe,
    /// It raised the alarm, in time for any harm.
    Detected,
    /// It did harm with no alarm in time: a single-point or residual fault.
    Residual,
    /// It lies in the checker and raised no alarm, so it may hide a second fault.
    Latent,
    /// It showed nothing, and is proved not to be residual. It may be latent.
    Dormant,
    /// It showed nothing, but may be residual or latent.
    Unobserved,
}

impl Share {
    /// From a fault's class before any proofs, and after them.
    pub fn of([simulated, class]: [Class; 2], leads_to_alarm: bool) -> Self {
        match class {
            Class::Safe | Class::Caught if simulated == Class::Unobserved => Self::Dormant,
            Class::Dangerous | Class::Unknown => Self::Residual,
            Class::Unobserved => Self::Unobserved,
            Class::Caught | Class::AlarmOnly => Self::Detected,
            Class::Safe if leads_to_alarm => Self::Latent,
            Class::Safe => Self::Safe,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Safe => "safe",
            Self::Detected => "detected",
            Self::Residual => "residual",
            Self::Latent => "latent",
            Self::Dormant => "dormant",
            Self::Unobserved => "unobserved",
        }
    }
}

/// The failure rate of some faults in FIT, by how they count in the metrics.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct FailureRates {
    /// Of them all.
    pub total: f64,
    /// Of those with no path to a data output or an alarm.
    pub safe: f64,
    /// Of those that raised the alarm, in time for any harm.
    pub detected: f64,
    /// Of those that did harm with no alarm in time.
    pub residual: f64,
    /// Of those in the checker that raised no alarm.
    pub latent: f64,
    /// Of those that showed nothing and are proved not to be residual, but may be latent.
    pub dormant: f64,
    /// Of those that showed nothing, but may be residual or latent.
    pub unobserved: f64,
}

/// The percentage of `whole` that is not `part`.
fn all_but(part: f64, whole: f64) -> f64 {
    (100.0 * (1.0 - part / whole)).max(0.0)
}

impl FailureRates {
    #[doc(hidden)]
    pub fn add(&mut self, share: Share, fit: f64) {
        self.total += fit;
        *match share {
            Share::Safe => &mut self.safe,
            Share::Detected => &mut self.detected,
            Share::Residual => &mut self.residual,
            Share::Latent => &mut self.latent,
            Share::Dormant => &mut self.dormant,
            Share::Unobserved => &mut self.unobserved,
        } += fit;
    }

    #[doc(hidden)]
    pub fn single_point_metric(&self) -> Option<Ends<f64>> {
        (self.total > 0.0).then(|| Ends {
            worst: all_but(self.residual + self.unobserved, self.total),
            observed: all_but(self.residual, self.total),
        })
    }

    /// An unobserved fault lowers it more by being latent than by being residual.
    #[doc(hidden)]
    pub fn latent_metric(&self) -> Option<Ends<f64>> {
        let others = self.total - self.residual;
        (others > 0.0).then(|| Ends {
            worst: all_but(self.latent + self.dormant + self.unobserved, others),
            observed: all_but(self.latent, others),
        })
    }
}
