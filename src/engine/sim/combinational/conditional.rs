//! An open or shorted transistor in a textbook NAND, NOR or inverter, as a conditional stuck-at
//! fault.
//!
//! With known inputs, such a fault acts only in the lanes that excite one stuck line of the same
//! gate. There a short fights, and an open leaves the output with the charge that it had.

use altsim_circuit::rules::Fight;
use altsim_circuit::value::Value;
use altsim_circuit::word::{Signal, Word};

use super::good::GoodValues;
use super::steps::Steps;
use crate::logic::{Force, Line, Lit, Logic, Op, Stage, Stuck};

/// What [`ConditionalStuck::pin`] holds for a node's output. An `Option` would make every live
/// fault larger.
const NO_PIN: u8 = u8::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum TransistorDefect {
    /// A short that wins its fights.
    ShortWins,
    /// A short whose fights give X.
    ShortToX,
    /// An open in the only path to a supply. Once charged, the output never changes again.
    OpenPath,
    /// An open in one of several parallel paths.
    OpenBranch,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct ConditionalStuck {
    node: u32,
    pin: u8,
    value: bool,
    kind: TransistorDefect,
    /// The stage's output where the fault shows.
    wrong: bool,
}

impl ConditionalStuck {
    /// None if the fault is not plain, if its current is watched, or if it has no such line.
    pub(super) fn find(logic: &Logic, stage: &Stage, stuck: Stuck) -> Option<Self> {
        let fault = (stage.plain_fault(stuck)).filter(|_| stage.template.monitors.is_empty())?;
        let (output, is_inverted) = stage.output?;
        // An open series transistor matters where the chain should conduct, and a shorted parallel
        // one then opposes it. The other two matter where their input alone decides.
        let needs_chain = fault.is_series != fault.is_short;
        let wrong = needs_chain != fault.is_nor;
        let is_at_output = needs_chain || stage.inputs.len() == 1;
        let kind = match (fault.is_short, fault.fight) {
            (false, _) if is_at_output => TransistorDefect::OpenPath,
            (false, _) => TransistorDefect::OpenBranch,
            (true, Fight::X) => TransistorDefect::ShortToX,
            (true, fight) => {
                ((fight == Fight::One) == wrong).then_some(TransistorDefect::ShortWins)?
            }
        };
        let (pin, value) = if is_at_output {
            (output.pin.unwrap_or(NO_PIN), wrong != is_inverted)
        } else {
            // A wide gate takes several nodes, and one with a constant input has fewer pins.
            let node = &logic.nodes[output.node as usize];
            let pins = stage.inputs.iter().map(|lit| lit.inverted_if(fault.is_nor));
            let is_whole_gate =
                (output.pin, node.op) == (None, Op::And) && pins.eq(node.pins().iter().copied());
            (is_whole_gate.then_some(fault.input as u8)?, true)
        };
        Some(Self {
            node: output.node,
            pin,
            value,
            kind,
            wrong,
        })
    }

    #[inline(always)]
    pub(super) fn force(self) -> Force {
        let line = Line {
            node: self.node,
            pin: (self.pin != NO_PIN).then_some(self.pin),
        };
        Force {
            line,
            value: self.value,
        }
    }

    /// The lanes in which the node flips, and in which it turns X, given those that excite the
    /// [stuck line](Self::force). Advances the `stored` output past `steps`.
    #[inline(always)]
    pub(super) fn excite(
        self,
        view: GoodValues,
        steps: &Steps,
        excited: Word,
        stored: &mut Value,
    ) -> (Word, Word) {
        let is_charged = *stored == Value::from(self.wrong);
        let output = Lit::new(self.node as usize);
        let (charges, floats) = match self.kind {
            TransistorDefect::ShortToX => return (Word::ZERO, excited),
            TransistorDefect::OpenBranch => (view.word(output), excited),
            TransistorDefect::OpenPath if !is_charged => {
                let slots = &view.nodes[self.node as usize].slots;
                let line = slots.get(self.pin as usize).unwrap_or(&output);
                let charges = view.word(line.inverted_if(!self.value));
                (charges, !charges)
            }
            TransistorDefect::ShortWins | TransistorDefect::OpenPath => {
                return (excited, Word::ZERO);
            }
        };
        // An open shows only where the output floats with the wrong value left on it. That is set
        // by a lane in `charges`, and lasts through the lanes in `floats`.
        let mut charged = Signal::known(Word::held(charges, floats, is_charged));
        if *stored == Value::X {
            charged.unknown = Word::held(Word::ZERO, floats, true);
        }
        *stored = charged.inverted_if(!self.wrong).get(steps.len - 1);
        (excited & charged.value, excited & charged.unknown)
    }
}
