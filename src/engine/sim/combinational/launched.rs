//! A fault inside a stage of an unrolled network, where each lane has the stage's whole past.

use altsim_circuit::value::Value;
use altsim_circuit::word::{Signal, Word};

use super::good::GoodMachine;
use crate::logic::{Force, Launch, Lit, Logic, Op, Override, Stuck};

/// A stage's template, with the vectors in the lanes.
struct Transistors<'a> {
    template: &'a Logic,
    /// By node, and then by state.
    signals: &'a mut Vec<Signal>,
}

impl Transistors<'_> {
    #[inline(always)]
    fn discharge(&mut self) {
        let count = self.template.nodes.len();
        self.signals
            .resize(count + self.template.states.len(), Signal::default());
        self.signals[count..].fill(Signal::splat(Value::X));
        self.signals[Lit::ONE.node()] = Signal::splat(Value::One);
        self.signals[Lit::X.node()] = Signal::splat(Value::X);
    }

    /// Returns the output.
    #[inline(always)]
    fn settle(&mut self, good: &GoodMachine, inputs: &[Lit], forces: &[Force]) -> Signal {
        let (template, signals) = (self.template, &mut self.signals[..]);
        let count = template.nodes.len();
        let mut overrides = Override::all(&template.nodes, forces).peekable();
        for (index, node) in template.nodes.iter().enumerate().skip(Lit::input(0).node()) {
            let forced = overrides.next_if(|it| it.node as usize == index);
            let node = forced.map_or(*node, |it| it.gate);
            signals[index] = match node.op {
                Op::Input => good.settled(inputs[index - Lit::input(0).node()]),
                Op::Delay => signals[count + node.state()],
                Op::Hold => {
                    let [set, keep] = [node.slots[0].read(signals), node.slots[1].read(signals)];
                    let stored = signals[count + node.state()];
                    Signal::between(
                        set.ones() | keep.ones() & stored.ones(),
                        !(set.zeros() & (keep.zeros() | stored.zeros())),
                    )
                }
                _ => node.ternary(
                    #[inline(always)]
                    |slot| node.slots[slot].read(signals),
                ),
            };
        }
        for (index, state) in template.states.iter().enumerate() {
            signals[count + index] = state.next.read(signals);
        }
        template.outputs[0].read(signals)
    }
}

/// The stage's output in the focus, and the lanes with an excess current. The output is X where it
/// was not right before, since the rest of the circuit may then have gone another way.
#[inline(always)]
pub(super) fn run(
    good: &GoodMachine,
    launch: &Launch,
    (index, stuck): (u32, Stuck),
    signals: &mut Vec<Signal>,
) -> (Signal, Word) {
    let stage = good.logic.stage(index);
    let template = stage.template;
    let (mut transistors, forces) = (Transistors { template, signals }, template.forces(&[stuck]));
    let mut current = Word::ZERO;
    transistors.discharge();
    if let Some(monitor) = template.monitors.first() {
        transistors.settle(good, stage.inputs, &[]);
        current = monitor.read(transistors.signals).zeros();
        transistors.discharge();
    }
    let mut was_wrong = Word::ZERO;
    for (inputs, right) in launch.settlings(index, stage.inputs.len()) {
        let right = good.settled(right);
        was_wrong |= transistors.settle(good, inputs, &forces).differs(right) & !right.unknown;
    }
    let mut output = transistors.settle(good, stage.inputs, &forces);
    output.unknown |= was_wrong;
    if let Some(monitor) = template.monitors.first() {
        current &= monitor.read(transistors.signals).ones() & !was_wrong;
    }
    (output, current)
}
