//! Records each flip-flop's and latch's clock and asynchronous controls, before they become logic.

use super::{Expr, FlatDesign, FlatInstance, Trigger};
use crate::netlist::{ClockPin, Timing};
use crate::value::Value;

/// The timing of an instance with state. Its expressions read the instance's pins.
pub(super) fn as_drawn(design: &FlatDesign, instance: &FlatInstance) -> Option<Timing> {
    let state = design.model_of(instance)?.state.as_ref()?;
    let mut timing = Timing {
        clock: match &state.trigger {
            Trigger::EveryCycle => ClockPin::EveryCycle,
            Trigger::Edge(clock) => ClockPin::Edge(clock.clone()),
            Trigger::Level(open) => {
                ClockPin::Level(choice(open.clone(), false.into(), loads(&state.next)))
            }
        },
        overrides: state.overrides.clone(),
    };
    // What a set and a reset do together only says which of them is the stronger.
    if let [(both, Expr::Constant(value)), (first, _), (second, forced)] = &state.overrides[..]
        && matches!(both, Expr::And(pair) if pair.iter().eq([first, second]))
    {
        timing.overrides.remove(0);
        if *forced == Expr::Constant(*value) {
            timing.overrides.reverse();
        }
    }
    let pins = design.pins_of(instance);
    timing.replace_nets(|pin| match pins[pin] {
        Some(net) => (net.as_constant()).map_or(Expr::Pin(pin as u32), Expr::Constant),
        None => Expr::Constant(Value::X),
    });
    (timing.overrides).retain(|(when, _)| when.evaluate(&|_| Value::X) != Value::Zero);
    Some(timing)
}

/// When `next` is a new value and not the old one. An `always` block has a latch's enable there.
fn loads(next: &Expr) -> Expr {
    match next {
        Expr::State => false.into(),
        Expr::Mux(operands) => {
            let [select, low, high] = &**operands;
            choice(select.clone(), loads(low), loads(high))
        }
        Expr::And(all) | Expr::Or(all) => {
            let Some(held) = all.iter().position(Expr::holds_state) else {
                return true.into();
            };
            let others = (0..all.len()).filter(|&other| other != held);
            let deciding = matches!(next, Expr::Or(_));
            others.fold(loads(&all[held]), |otherwise, other| {
                let decides = all[other].clone().with_polarity(deciding);
                choice(decides, otherwise, true.into())
            })
        }
        _ => true.into(),
    }
}

/// A multiplexer, or a simpler expression where one is equivalent.
fn choice(select: Expr, low: Expr, high: Expr) -> Expr {
    match (&low, &high) {
        _ if low == high => low,
        (Expr::Constant(_), Expr::Constant(high)) => select.with_polarity(*high == Value::One),
        _ => Expr::mux(select, low, high),
    }
}
