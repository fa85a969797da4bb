//! What a line can do during one change of the inputs, when every gate and wire may have any delay.
//!
//! Sample a line at any two moments, and the pair is an element of B4. A wave is the set of those
//! that can occur. The wires into a gate have delays of their own, so every choice from their sets
//! can occur together, and the gate's set is its function in B4 over all those choices. A line
//! whose set has both D and D̄ can change more than once: it has a hazard.

use std::collections::BTreeSet;

use altsim_circuit::netlist::threshold::Threshold;

use super::B4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wave {
    /// The settled values before and after.
    pub ends: B4,
    /// The lanes in which it can rise at some time, and fall.
    rises: u64,
    falls: u64,
}

impl Wave {
    /// A line that changes at most once.
    pub(crate) fn clean(ends: B4) -> Self {
        let components = ends.components();
        Self {
            ends,
            rises: components.star_bar,
            falls: components.star,
        }
    }

    pub fn hazards(self) -> u64 {
        self.rises & self.falls
    }

    fn can_be_one(self) -> u64 {
        self.ends.first | self.rises
    }

    fn can_be_zero(self) -> u64 {
        !self.ends.first | self.falls
    }

    pub(super) fn inverted(self) -> Self {
        Self {
            ends: !self.ends,
            rises: self.falls,
            falls: self.rises,
        }
    }

    pub(super) fn and(self, other: Self) -> Self {
        Self {
            ends: self.ends & other.ends,
            rises: self.rises & other.can_be_one() | other.rises & self.can_be_one(),
            falls: self.falls & other.can_be_one() | other.falls & self.can_be_one(),
        }
    }

    pub(super) fn xor(self, other: Self) -> Self {
        let raises = |a: Self, b: Self| a.rises & b.can_be_zero() | a.falls & b.can_be_one();
        Self {
            ends: self.ends ^ other.ends,
            rises: raises(self, other) | raises(other, self),
            falls: raises(self, other.inverted()) | raises(other, self.inverted()),
        }
    }

    /// `low` while `self` is 0, else `high`.
    pub(super) fn select(self, low: Self, high: Self) -> Self {
        let rises = |low: Self, high: Self| {
            self.can_be_zero() & low.rises
                | self.can_be_one() & high.rises
                | self.rises & low.can_be_zero() & high.can_be_one()
                | self.falls & high.can_be_zero() & low.can_be_one()
        };
        Self {
            ends: !self.ends & low.ends | self.ends & high.ends,
            rises: rises(low, high),
            falls: rises(low.inverted(), high.inverted()),
        }
    }

    /// A threshold gate as one element, whatever gates could be drawn for it.
    pub(super) fn threshold(gate: &Threshold, pins: &[Self]) -> Self {
        let mut needed = i128::from(gate.at_least);
        let positive = pins.iter().zip(&gate.weights).map(|(&pin, &weight)| {
            needed -= i128::from(weight.min(0));
            let pin = if weight < 0 { pin.inverted() } else { pin };
            (pin, i128::from(weight).abs())
        });
        let pins: Vec<(Self, i128)> = positive.collect();
        let mut output = Self::clean(B4::THETA);
        for lane in (0..64).map(|lane| 1u64 << lane) {
            let weights = |lanes: fn(Self) -> u64| {
                let chosen = pins.iter().filter(move |(pin, _)| lanes(*pin) & lane != 0);
                chosen.map(|&(_, weight)| weight)
            };
            let sum = |lanes| weights(lanes).sum::<i128>();
            let lacking = needed - sum(|pin| !pin.can_be_zero());
            // The pins that move its way must decide, while each of the others rests at 0 or 1.
            let moves =
                |with, against| some_sum_is_in(weights(against), lacking - sum(with), lacking);
            let flag = |is_set: bool| if is_set { lane } else { 0 };
            output.ends.first |= flag(sum(|pin| pin.ends.first) >= needed);
            output.ends.second |= flag(sum(|pin| pin.ends.second) >= needed);
            output.rises |= flag(moves(|pin| pin.rises, |pin| pin.falls & !pin.rises));
            output.falls |= flag(moves(|pin| pin.falls, |pin| pin.rises & !pin.falls));
        }
        output
    }
}

/// Whether some of `weights` add up to at least `low` and less than `high`.
fn some_sum_is_in(weights: impl Iterator<Item = i128>, low: i128, high: i128) -> bool {
    if low >= high || high <= 0 || low <= 0 {
        return low < high && high > 0;
    }
    // Light weights cannot step over the range, so only sums of the heavy ones need listing.
    let (mut light, mut sums) = (0, BTreeSet::from([0]));
    for weight in weights {
        if weight <= high - low {
            light += weight;
        } else {
            let more: Vec<i128> = sums
                .range(..high - weight)
                .map(|sum| sum + weight)
                .collect();
            sums.extend(more);
        }
    }
    sums.last().is_some_and(|most| most + light >= low)
}
