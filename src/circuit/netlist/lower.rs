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
                    parity = inner(builder, Kind::Xor, &[parity, pin])?;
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

fn inner(builder: &mut Builder, kind: Kind, pins: &[NetId]) -> Result<NetId> {
    let net = builder.hidden_net();
    builder.gate(kind, net, pins)?;
    Ok(net)
}

/// Adds all gates but the last, and returns that one's kind and pins.
fn threshold(
    builder: &mut Builder,
    threshold: &Threshold,
    pins: &[NetId],
) -> Result<(Kind, Vec<NetId>)> {
    let network = threshold.network();
    let mut complements = vec![None; pins.len()];
    let mut net_of = |builder: &mut Builder, nets: &[NetId], operand| -> Result<NetId> {
        Ok(match operand {
            Operand::Constant(bit) => builder.supply(bit),
            Operand::Gate(index) => nets[index],
            Operand::Pin { index, inverted } => match complements[index] {
                _ if !inverted => pins[index],
                Some(net) => net,
                None => *complements[index].insert(inner(builder, Kind::Not, &[pins[index]])?),
            },
        })
    };
    let mut nets = Vec::new();
    for gate in &network.gates {
        let kind = if gate.is_and { Kind::And } else { Kind::Or };
        let [a, b] = gate.operands;
        let operands = vec![net_of(builder, &nets, a)?, net_of(builder, &nets, b)?];
        if network.output == Operand::Gate(nets.len()) {
            return Ok((kind, operands));
        }
        nets.push(inner(builder, kind, &operands)?);
    }
    Ok((Kind::Buf, vec![net_of(builder, &nets, network.output)?]))
}
