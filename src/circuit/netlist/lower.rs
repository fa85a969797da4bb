//! Rewrites the gates that most file formats lack.

use std::borrow::Cow;

use super::threshold::{Operand, Threshold};
use super::{Builder, ElementId, Kind, NetId, Netlist};
use crate::error::Result;

/// `source` with majority and threshold gates built from AND, OR and NOT, and with no XOR or XNOR
/// of over `widest_xor` pins. Its nets keep their ids, and are X exactly where they were.
pub fn to_classic_gates(source: &Netlist, widest_xor: usize) -> Result<Cow<'_, Netlist>> {
    let is_lowered = |gate: ElementId| match source.kind(gate) {
        Kind::Maj | Kind::Min | Kind::Thr => true,
        Kind::Xor | Kind::Xnor => source.pins(gate).len() > widest_xor,
        _ => false,
    };
    if !source.elements().any(is_lowered) {
        return Ok(Cow::Borrowed(source));
    }
    let mut builder = Builder::with_nets_of(source);
    builder.copy_elements(source, |builder, gate| {
        if !is_lowered(gate) {
            return Ok(false);
        }
        let (kind, pins) = (source.kind(gate), source.pins(gate));
        let own_cell = !builder.in_cell();
        if own_cell {
            builder.begin_cell(&source.element_name(gate), kind.name());
        }
        let (last, operands) = match kind {
            Kind::Thr => threshold(builder, source.threshold(gate), pins)?,
            Kind::Maj | Kind::Min => threshold(builder, &Threshold::majority(pins.len()), pins)?,
            _ => {
                let mut parity = pins[0];
                for &pin in &pins[2..] {
                    parity = builder.hidden_gate(Kind::Xor, &[parity, pin])?;
                }
                (kind, vec![parity, pins[1]])
            }
        };
        let last = match (kind, last) {
            (Kind::Min, Kind::And) => Kind::Nand,
            (Kind::Min, Kind::Or) => Kind::Nor,
            (Kind::Min, _) => Kind::Not,
            _ => last,
        };
        builder.gate(last, source.output(gate), &operands)?;
        if own_cell {
            builder.end_cell();
        }
        Ok(true)
    })?;
    builder.finish().map(Cow::Owned)
}

/// Adds all gates but the last, and returns that one's kind and pins.
fn threshold(
    builder: &mut Builder,
    threshold: &Threshold,
    pins: &[NetId],
) -> Result<(Kind, Vec<NetId>)> {
    let network = threshold.network();
    match network.output {
        Operand::Constant(bit) => Ok((Kind::Buf, vec![builder.supply(bit)])),
        _ => network.add_inner_gates(pins, |kind, pins| builder.hidden_gate(kind, pins)),
    }
}
