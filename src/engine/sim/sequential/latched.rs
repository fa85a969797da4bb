//! Proves that alarms stay up once they are raised, as those of most lockstep designs do.
//!
//! A bit flip is followed to the end, to see whether it leaves a trace. But a latched alarm is such
//! a trace, so a flip that can reach nothing else is done when it raises one.

use altsim_circuit::value::Value;
use altsim_circuit::word::{Signal, Word};

use super::network::Network;
use super::simulator::Simulator;
use super::span::Span;
use crate::logic::{Lit, Op};
use crate::sim::judge::Judge;

pub(super) struct LatchedAlarms {
    /// The flip-flop of each alarm, inverted if that is raised at 0.
    raised: Vec<Lit>,
    /// How many of the last cycles they all hold in, whatever the other flip-flops do.
    pub(super) cycles: u64,
    /// An earlier cycle may clear one.
    has_ended: bool,
}

fn unbuffered(network: &Network, mut lit: Lit) -> Lit {
    while let [input] = network.nodes[lit.node()].pins() {
        lit = input.inverted_if(lit.is_inverted());
    }
    lit
}

impl LatchedAlarms {
    /// None unless there are alarms, and each is the output of a flip-flop.
    pub(super) fn new(network: &Network, judge: &Judge) -> Option<Self> {
        let levels = judge.alarm_levels().filter(|levels| !levels.is_empty())?;
        let raised = Vec::from_iter(levels.iter().map(|&(output, level)| {
            unbuffered(network, network.observed[output]).inverted_if(!level)
        }));
        (raised
            .iter()
            .all(|lit| network.nodes[lit.node()].op == Op::Delay))
        .then_some(Self {
            raised,
            cycles: 0,
            has_ended: false,
        })
    }

    /// Takes in the span before the last one that it was given.
    pub(super) fn step_back(&mut self, simulator: &Simulator, span: &Span) {
        let (network, valid) = (&simulator.network, Word::first_lanes(span.cycles));
        let mut may_clear = Word::ZERO;
        for &raised in &self.raised {
            let state = network.nodes[raised.node()].state();
            let next = network.states[state].next.inverted_if(raised.is_inverted());
            // A false alarm would hide the trace.
            if (!(span.waveform(raised).zeros() & span.waveform(next).zeros()) & valid).any() {
                (self.cycles, self.has_ended) = (0, true);
            }
            if !self.has_ended {
                let mut sources = vec![Signal::splat(Value::X); network.source_count()];
                sources[..network.input_count].copy_from_slice(span.inputs(network));
                sources[network.input_count + state] =
                    Signal::splat((!raised.is_inverted()).into());
                let alone = Span::new(network, &[], simulator.simd, &sources, span.cycles);
                may_clear |= !alone.waveform(next).ones() & valid;
            }
        }
        if !self.has_ended {
            let after = may_clear.last().map_or(0, |last| last + 1);
            self.cycles += u64::from((span.compared(network) & !Word::first_lanes(after)).count());
            self.has_ended = after > 0;
        }
    }
}
