//! Puts a subcircuit's transistors behind the pins of a library cell.

use foldhash::HashMap;

use super::Deck;
use crate::error::{Error, Result, quoted};
use crate::format::design::{CellComparison, CellModel, CellOperand, CellTransistors};

impl Deck {
    /// The transistors of the subcircuit that has the model's name, if there is one.
    pub(in crate::format) fn network(&self, model: &CellModel) -> Result<Option<CellTransistors>> {
        let Some(&index) = self
            .definitions
            .subcircuits
            .get(&model.name.to_ascii_lowercase())
        else {
            return Ok(None);
        };
        let cell = &self.subcircuits[index];
        let flat = self.flatten(self.top(&cell.file, Some(&cell.name))?)?;
        let complaint = |what: String| {
            Error::at(
                &cell.file,
                cell.line.into(),
                format!("subcircuit {} {what}", quoted(&cell.name)),
            )
        };
        let port = |pin: &String| {
            let found = cell
                .ports
                .iter()
                .find(|&&port| cell.nodes[port].eq_ignore_ascii_case(pin));
            (found.map(|&port| flat.joined[port]))
                .ok_or_else(|| complaint(format!("lacks the library's pin {}", quoted(pin))))
        };
        let mut operands: HashMap<usize, CellOperand> = HashMap::default();
        for (pin, position) in model.inputs.iter().zip(0..) {
            operands.insert(port(pin)?, CellOperand::Pin(position));
        }
        let mut inner = Vec::new();
        let mut operand = |node: usize| {
            *operands
                .entry(node)
                .or_insert_with(|| match flat.rails[node] {
                    Some(high) => CellOperand::Supply(high),
                    None => {
                        inner.push(node);
                        CellOperand::Inner(inner.len() as u32 - 1)
                    }
                })
        };
        let transistors = (flat.transistors.iter())
            .map(|each| (each.kind, each.name.clone(), each.nodes.map(&mut operand)))
            .collect();
        let outputs = model.outputs.iter().map(|output| port(&output.name));
        let outputs = outputs.collect::<Result<Vec<usize>>>()?;
        let terminals = outputs.iter().map(|&node| operand(node)).collect();
        let at_ends = flat.nodes_at_ends();
        let is_stray = |node: &&usize| {
            !at_ends[**node] || **node < cell.ports.len() && !outputs.contains(node)
        };
        if let Some(&node) = inner.iter().find(is_stray) {
            let name = quoted(&flat.nodes[node].0);
            return Err(complaint(format!(
                "uses {name}, which is no supply, no input and not driven"
            )));
        }
        let network = CellTransistors {
            inner_nets: inner.len(),
            transistors,
            outputs: terminals,
        };
        match network.compare(model)? {
            CellComparison::Differs(how) => {
                Err(complaint(format!("is not the library's cell: {how}")))
            }
            _ => Ok(Some(network)),
        }
    }
}
