//! A transition fault, reduced to the value of its line. Without flip-flops nothing leads from a
//! line back to what drives it, so that is as in the good machine.

use altsim_circuit::value::Value;
use altsim_circuit::word::{Signal, Word};

use super::LocalEffect;
use super::good::GoodMachine;
use super::steps::Steps;
use crate::logic::{Force, Lit};

/// The value of a line that is slow to leave the forced value. `before` is what drove it at the
/// last step, and is advanced past `steps`.
#[inline(always)]
pub(super) fn run(
    good: &GoodMachine,
    steps: &Steps,
    force: Force,
    before: &mut Value,
) -> LocalEffect {
    let node = force.line.node as usize;
    let driven = good.settled(match force.line.pin {
        None => Lit::new(node),
        Some(pin) => good.logic.nodes[node].slots[pin as usize % 4],
    });
    let now = driven.inverted_if(force.value);
    let earlier = match &good.logic.launch {
        Some(launch) => good.settled(launch.before(force.line)),
        None => driven.delayed(*before),
    };
    let earlier = earlier.inverted_if(force.value);
    *before = driven.get(steps.len - 1);
    let both = Signal::between(
        now.ones() & earlier.ones(),
        !(now.zeros() | earlier.zeros()),
    );
    LocalEffect {
        line: Some(force.line),
        signal: both.inverted_if(force.value),
        current: Word::ZERO,
    }
}
