//! One function as an element, for a reader that builds its netlist without a design.

use super::template::{CellTemplate, OutputDrive, inexact_warning};
use super::{CellModel, CellOperand, Expr};
use crate::error::Result;
use crate::netlist::{Builder, NetId};

pub(crate) struct CompiledFunction(CellTemplate);

impl CompiledFunction {
    pub(crate) fn new(inputs: usize, logic: Expr) -> Self {
        Self(CellTemplate::new(&CellModel::anonymous(inputs, logic)))
    }

    /// Adds a primitive, or else a cell with numbered pins that is named after its output.
    pub(crate) fn add(
        &self,
        builder: &mut Builder,
        type_name: &str,
        pins: &[NetId],
        output: NetId,
    ) -> Result<()> {
        let template = &self.0;
        if let Some(kind) = template.as_primitive() {
            return builder.gate(kind, output, pins);
        }
        let name = builder.net_name(output).into_owned();
        if template.is_inexact {
            builder.warn_at(builder.place(), inexact_warning(&name));
        }
        builder.begin_cell(&name, type_name);
        let inside = (pins.iter().zip(1u32..))
            .map(|(&pin, position)| builder.cell_input(itoa::Buffer::new().format(position), pin))
            .collect::<Result<Vec<_>>>()?;
        let mut inner = Vec::new();
        for (position, (kind, operands)) in template.gates.iter().enumerate() {
            let nets = operands.iter().map(|&operand| match operand {
                CellOperand::Pin(pin) => inside[pin as usize],
                CellOperand::Supply(high) => builder.supply(high),
                CellOperand::Inner(gate) => inner[gate as usize],
            });
            let nets: Vec<NetId> = nets.collect();
            inner.push(match template.outputs[0] {
                OutputDrive::Gate(last) if last == position => output,
                _ => builder.hidden_net(),
            });
            builder.gate(*kind, inner[position], &nets)?;
        }
        builder.end_cell();
        Ok(())
    }
}
