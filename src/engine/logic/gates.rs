//! Each kind of gate as nodes.

use altsim_circuit::netlist::threshold::{Operand, Threshold};
use altsim_circuit::netlist::{ElementId, Kind, Netlist};

use super::graph::Graph;
use super::node::{Lit, Op};

pub(super) fn lower(graph: &mut Graph, netlist: &Netlist, gate: ElementId, pins: &[Lit]) -> Lit {
    let kind = netlist.kind(gate);
    let uninverted = match kind {
        Kind::Buf | Kind::Wire | Kind::Not => pins[0],
        Kind::And | Kind::Nand => graph.and(pins.iter().copied()),
        Kind::Or | Kind::Nor => graph.or(pins.iter().copied()),
        Kind::Xor | Kind::Xnor => parity(graph, pins),
        Kind::Maj | Kind::Min if pins.len() == 3 => graph.push(Op::Majority, pins),
        Kind::Maj | Kind::Min => threshold(graph, &Threshold::majority(pins.len()), pins),
        Kind::Thr => threshold(graph, netlist.threshold(gate), pins),
        Kind::Mux => graph.mux(pins[0], pins[1], pins[2]),
        Kind::Tie(value) => value.into(),
        Kind::Dff(_) | Kind::Memory | Kind::Read | Kind::Nmos | Kind::Pmos => {
            unreachable!("{kind:?} is no gate")
        }
    };
    uninverted.inverted_if(kind.inverts())
}

fn parity(graph: &mut Graph, pins: &[Lit]) -> Lit {
    if let [pin] = *pins {
        return pin;
    }
    let (left, right) = pins.split_at(pins.len() / 2);
    let (left, right) = (parity(graph, left), parity(graph, right));
    graph.xor(left, right)
}

fn threshold(graph: &mut Graph, threshold: &Threshold, pins: &[Lit]) -> Lit {
    let network = threshold.network();
    let lit_of = |gates: &[Lit], operand| match operand {
        Operand::Constant(bit) => Lit::constant(bit),
        Operand::Pin { index, inverted } => pins[index].inverted_if(inverted),
        Operand::Gate(index) => gates[index],
    };
    let mut gates = Vec::with_capacity(network.gates.len());
    for gate in &network.gates {
        let operands = gate.operands.map(|operand| lit_of(&gates, operand));
        gates.push(if gate.is_and {
            graph.and(operands)
        } else {
            graph.or(operands)
        });
    }
    lit_of(&gates, network.output)
}
