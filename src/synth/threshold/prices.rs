//! A bound for covering demands, whichever outputs they belong to. Give each demand a price: the
//! elements must together earn the price of all that is lacking, and none earns more than the best.
//!
//! Any prices give a true bound, and it is worked out in integers. Floating point only tunes them,
//! by multiplicative updates (Arora, Hazan and Kale 2012).

use super::demands::SignedElement;
use super::problem::{Budget, GaveUp};

const HIGHEST: u32 = 1 << 20;
/// The largest relative change of a price in one round.
const STEP: f64 = 0.3;
/// A candidate counts among the best earners by its relative earnings, squared this often.
const SHARPNESS: usize = 5;

/// By demand.
#[derive(Clone)]
pub(super) struct Prices(Vec<u32>);

impl Prices {
    pub(super) fn equal(demands: usize) -> Self {
        Self(vec![HIGHEST; demands])
    }

    pub(super) fn of(&self, served: &[u16]) -> u64 {
        let mut sum = 0;
        for &demand in served {
            sum += self.0[demand as usize] as u64;
        }
        sum
    }

    /// Drops the candidates that cannot be among `left` which serve each demand as often as
    /// `lacking` says, under each of `rounds` ever better prices.
    pub(super) fn prune(
        &mut self,
        allowed: &mut Vec<&SignedElement>,
        (lacking, left): (&[usize], usize),
        rounds: usize,
        budget: &mut Budget,
    ) -> Result<(), GaveUp> {
        for (price, &lack) in self.0.iter_mut().zip(lacking) {
            *price = if lack == 0 { 0 } else { *price };
        }
        for _ in 0..rounds {
            let work: usize = allowed.iter().map(|it| it.served.len()).sum();
            budget.spend(work + 8 * lacking.len())?;
            let earnings: Vec<u64> = allowed.iter().map(|it| self.of(&it.served)).collect();
            let best = earnings.iter().copied().max().unwrap_or(0);
            let owed = self.0.iter().zip(lacking);
            let owed: u64 = owed.map(|(&price, &lack)| price as u64 * lack as u64).sum();
            let Some(spare) = (left as u64 * best).checked_sub(owed) else {
                allowed.clear();
                return Ok(());
            };
            if owed == 0 {
                break;
            }

            // The share of the best earners that serves each demand.
            let (mut supply, mut total) = (vec![0.0; lacking.len()], 0.0);
            for (candidate, &earned) in allowed.iter().zip(&earnings) {
                let ratio = earned as f64 / best as f64;
                let weight = (0..SHARPNESS).fold(ratio, |power, _| power * power);
                if weight > 0.01 {
                    total += weight;
                    (candidate.served.iter()).for_each(|&at| supply[at as usize] += weight);
                }
            }
            let tuned =
                (self.0.iter().zip(lacking).zip(supply)).map(|((&price, &lack), supply)| {
                    let (wanted, offered) =
                        (lack as f64 * best as f64 / owed as f64, supply / total);
                    price as f64 * (1.0 + STEP * (wanted - offered) / (wanted + offered + 1e-9))
                });
            let tuned: Vec<f64> = tuned.collect();
            let scale = HIGHEST as f64 / tuned.iter().copied().fold(0.0, f64::max);
            let prices = self.0.iter_mut().zip(tuned);
            for (price, tuned) in prices.filter(|(price, _)| **price > 0) {
                // A price that fell too far would take too long to recover.
                *price = ((tuned * scale) as u32).max(HIGHEST >> 8);
            }
            let mut earnings = earnings.into_iter();
            allowed.retain(|_| earnings.next().is_some_and(|earned| best - earned <= spare));
        }
        Ok(())
    }
}
