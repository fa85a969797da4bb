//! Gives every gate the transistors of a static CMOS cell.
//!
//! Each cell is made of NOT, NAND and NOR stages, wired so that it gives X exactly where the gate
//! does. Transistors are numbered through the stages in order: `GATE.n1`, `GATE.p1`, `GATE.n2`...

use std::fmt::Write;

use super::threshold::{Operand, Threshold};
use super::{Builder, ElementId, Kind, Load, NetId, Netlist, ReplacedGate};
use crate::error::Result;

/// What becomes of the gate around its transistors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boundary {
    /// Each gate stays a cell, so its stuck-at faults and their equivalences stay as they were.
    Kept,
    /// Plain transistors, as a netlist file can hold them.
    Dissolved,
}

impl Netlist {
    /// The same circuit with the transistors of a static CMOS cell behind every gate, so that it
    /// has stuck-open and stuck-on faults. Its stuck-at faults stay as they are.
    pub fn with_cmos_cells(&self) -> Result<Self> {
        expand(self, Boundary::Kept)
    }
}

pub fn expand(source: &Netlist, boundary: Boundary) -> Result<Netlist> {
    let mut builder = Builder::with_nets_of(source);
    // A pin brings two named transistors, a wire and two nets.
    builder.reserve(3 * source.load_count());
    builder.copy_elements(source, |builder, gate| {
        let kind = source.kind(gate);
        let has_stages =
            kind.is_combinational() && !matches!(kind, Kind::Wire | Kind::Tie(_) | Kind::Read);
        if has_stages {
            replace(builder, source, gate, boundary)?;
        }
        Ok(has_stages)
    })?;
    builder.finish()
}

fn replace(
    builder: &mut Builder,
    source: &Netlist,
    gate: ElementId,
    boundary: Boundary,
) -> Result<()> {
    let (kind, output) = (source.kind(gate), source.output(gate));
    let name = source.element_name(gate);
    let own_cell = !builder.in_cell();
    if own_cell {
        builder.begin_cell(&name, kind.name());
    }
    let mut pins = source.pins(gate).to_vec();
    if boundary == Boundary::Kept {
        for (pin, position) in pins.iter_mut().zip(1u32..) {
            *pin = builder.cell_input(itoa::Buffer::new().format(position), *pin)?;
        }
        let inputs = pins[0].index()..pins[0].index() + pins.len();
        builder.record_replaced(ReplacedGate {
            kind,
            inputs,
            output,
            is_generated: true,
        });
    }
    // A gate's output is a source, and must stay one if it is passed through transistors.
    let is_passed = source.loads(output).iter().any(
        |load| matches!(*load, Load::Pin { element, pin: 1.. } if source.kind(element).is_transistor()),
    );
    let result = if boundary == Boundary::Kept || is_passed {
        builder.hidden_net()
    } else {
        output
    };
    let mut cell = StageBuilder {
        builder,
        gate_name: &name,
        pairs: 0,
        scratch: String::new(),
    };
    match kind {
        Kind::Thr => cell.threshold(source.threshold(gate), &pins, result)?,
        _ => cell.gate(kind, &pins, result)?,
    }
    if result != output {
        builder.gate(Kind::Wire, output, &[result])?;
    }
    if own_cell {
        builder.end_cell();
    }
    Ok(())
}

/// Adds the stages of one gate.
struct StageBuilder<'a> {
    builder: &'a mut Builder,
    gate_name: &'a str,
    pairs: usize,
    scratch: String,
}

impl StageBuilder<'_> {
    fn gate(&mut self, kind: Kind, pins: &[NetId], output: NetId) -> Result<()> {
        match (kind, pins) {
            (Kind::Not | Kind::Nand | Kind::Nor, _) => self.stage(kind, pins, output),
            (Kind::Xnor | Kind::Min, [_]) => self.stage(Kind::Not, pins, output),
            (_, [_]) => self.inverted(Kind::Not, pins, output),
            (Kind::And, _) => self.inverted(Kind::Nand, pins, output),
            (Kind::Or, _) => self.inverted(Kind::Nor, pins, output),
            (Kind::Min, _) => self.inverted(Kind::Maj, pins, output),
            (Kind::Xor | Kind::Xnor, &[a, b]) => {
                let stage = if kind == Kind::Xor {
                    Kind::Nand
                } else {
                    Kind::Nor
                };
                let both = self.inner(stage, &[a, b])?;
                let halves = [
                    self.inner(stage, &[a, both])?,
                    self.inner(stage, &[b, both])?,
                ];
                self.stage(stage, &halves, output)
            }
            (Kind::Xor | Kind::Xnor, _) => {
                let (left, right) = pins.split_at(pins.len().div_ceil(2));
                let mut parity = |pins: &[NetId]| match pins {
                    &[pin] => Ok(pin),
                    _ => self.inner(Kind::Xor, pins),
                };
                let halves = [parity(left)?, parity(right)?];
                self.gate(kind, &halves, output)
            }
            (Kind::Maj, &[a, b, c]) => self.sum_of_products([[a, b], [a, c], [b, c]], output),
            (Kind::Maj, _) => self.threshold(&Threshold::majority(pins.len()), pins, output),
            // The third product keeps the output known where only the select is X.
            (Kind::Mux, &[select, low, high]) => {
                let unselect = self.inner(Kind::Not, &[select])?;
                self.sum_of_products([[unselect, low], [select, high], [low, high]], output)
            }
            _ => unreachable!("{kind:?} has no CMOS cell"),
        }
    }

    fn inner(&mut self, kind: Kind, pins: &[NetId]) -> Result<NetId> {
        let net = self.builder.hidden_net();
        self.gate(kind, pins, net)?;
        Ok(net)
    }

    fn inverted(&mut self, kind: Kind, pins: &[NetId], output: NetId) -> Result<()> {
        let complement = self.inner(kind, pins)?;
        self.stage(Kind::Not, &[complement], output)
    }

    fn sum_of_products(&mut self, products: [[NetId; 2]; 3], output: NetId) -> Result<()> {
        let products = products
            .iter()
            .map(|product| self.inner(Kind::Nand, product));
        let products = products.collect::<Result<Vec<_>>>()?;
        self.stage(Kind::Nand, &products, output)
    }

    fn threshold(&mut self, threshold: &Threshold, pins: &[NetId], output: NetId) -> Result<()> {
        let network = threshold.network();
        let (kind, pins) = match network.output {
            Operand::Constant(bit) => return self.builder.gate(Kind::Tie(bit.into()), output, &[]),
            Operand::Pin { index, inverted } => {
                let kind = if inverted { Kind::Not } else { Kind::Buf };
                (kind, vec![pins[index]])
            }
            Operand::Gate(_) => {
                network.add_inner_gates(pins, |kind, pins| self.inner(kind, pins))?
            }
        };
        self.gate(kind, &pins, output)
    }

    /// One NOT, NAND or NOR stage. Pin 1's series transistor is the one at the output.
    fn stage(&mut self, kind: Kind, pins: &[NetId], output: NetId) -> Result<()> {
        let series_is_pmos = kind == Kind::Nor;
        let mut upper = output;
        for (position, &pin) in pins.iter().enumerate() {
            let lower = if position + 1 == pins.len() {
                self.builder.supply(series_is_pmos)
            } else {
                self.builder.hidden_net()
            };
            let series = [pin, lower, upper];
            let parallel = [pin, self.builder.supply(!series_is_pmos), output];
            let (n, p) = if series_is_pmos {
                (parallel, series)
            } else {
                (series, parallel)
            };
            self.pairs += 1;
            self.transistor(Kind::Nmos, 'n', &n)?;
            self.transistor(Kind::Pmos, 'p', &p)?;
            upper = lower;
        }
        Ok(())
    }

    fn transistor(&mut self, kind: Kind, letter: char, pins: &[NetId]) -> Result<()> {
        self.scratch.clear();
        write!(self.scratch, "{}.{letter}{}", self.gate_name, self.pairs)
            .expect("writing to a string");
        while self.builder.knows(&self.scratch) {
            self.scratch.push('_');
        }
        self.builder.transistor(kind, &self.scratch, pins)
    }
}
