//! Cells with several flip-flops or latches. Each of those is an instance of its own, so that its
//! clock is resolved on its own; lowering puts them back into one cell, with one wire for each pin.

use super::truth::support;
use super::{CellModel, CellOutput, CellState, Expr, FlatDesign, Net, Trigger};
use crate::error::Result;
use crate::value::Value;

pub(crate) const MOST_STATES: usize = 64;

pub(crate) fn too_many_states() -> String {
    format!("it holds over {MOST_STATES} flip-flops or latches")
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct StatePart {
    model: CellModel,
    /// For each of its pins, one of the cell's, or past those a net that shows a part's state.
    pins: Vec<usize>,
}

impl CellState {
    pub(crate) fn logic_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let trigger = match &mut self.trigger {
            Trigger::Edge(logic) | Trigger::Level(logic) => Some(logic),
            Trigger::EveryCycle => None,
        };
        let overrides = self.overrides.iter_mut().flat_map(|(when, to)| [when, to]);
        [&mut self.next].into_iter().chain(trigger).chain(overrides)
    }
}

impl CellOutput {
    pub(super) fn logic_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        [&mut self.function].into_iter().chain(&mut self.enable)
    }
}

impl CellModel {
    pub(crate) fn has_state(&self) -> bool {
        self.state.is_some() || !self.parts.is_empty()
    }

    /// Gives the cell its flip-flops and latches. Until then, functions read those as further pins
    /// after the inputs. The error says why the cell cannot be modelled.
    pub(crate) fn with_states(mut self, states: Vec<CellState>) -> Result<Self, String> {
        let (inputs, count) = (self.inputs.len(), states.len());
        if count > MOST_STATES {
            return Err(too_many_states());
        }
        // An output goes with the last state that it reads.
        let owners: Vec<usize> = (self.outputs.iter_mut())
            .map(|output| output.logic_mut().flat_map(|logic| support(logic)).max())
            .map(|last| last.map_or(0, |pin| pin.saturating_sub(inputs)))
            .collect();
        for (index, mut state) in states.into_iter().enumerate() {
            let owned = || (0..owners.len()).filter(|&output| owners[output] == index);
            let mut outputs: Vec<CellOutput> = owned().map(|at| self.outputs[at].clone()).collect();
            let mut logic: Vec<&mut Expr> = state.logic_mut().collect();
            if logic[1..]
                .iter()
                .any(|each| support(each).contains(&(inputs + index)))
            {
                return Err("its state clocks or resets itself".into());
            }
            logic.extend(outputs.iter_mut().flat_map(CellOutput::logic_mut));
            let mut read: Vec<usize> = logic.iter().flat_map(|each| support(each)).collect();
            read.extend((0..inputs).filter(|_| count == 1));
            read.retain(|&pin| pin != inputs + index);
            read.sort_unstable();
            read.dedup();
            let renumbered =
                |pin| (read.binary_search(&pin)).map_or(Expr::State, |at| Expr::Pin(at as u32));
            logic
                .into_iter()
                .for_each(|each| each.replace_pins(renumbered));
            if count == 1 {
                (self.outputs, self.state) = (outputs, Some(state));
                return Ok(self);
            }
            let shown = |state| self.pin_count() + state;
            let pins = (read.iter().map(|&pin| {
                if pin < inputs {
                    pin
                } else {
                    shown(pin - inputs)
                }
            }))
            .chain(owned().map(|output| inputs + output))
            .chain([shown(index)]);
            outputs.push(CellOutput::new("", Expr::State));
            let label = |&pin: &usize| self.inputs.get(pin).cloned().unwrap_or_default();
            let model = CellModel {
                name: self.name.clone(),
                inputs: read.iter().map(label).collect(),
                outputs,
                state: Some(state),
                part: Some([index, count]),
                ..Self::default()
            };
            let pins = pins.collect();
            self.parts.push(StatePart { model, pins });
        }
        for output in self.outputs.iter_mut().filter(|_| count > 1) {
            *output = CellOutput::new(&output.name, Expr::Constant(Value::X));
        }
        Ok(self)
    }
}

impl FlatDesign {
    pub(super) fn cell_of_parts(
        &mut self,
        parts: Vec<StatePart>,
        name: [&str; 2],
        pins: &[Option<Net>],
    ) -> Result<()> {
        let states = self.bus(["", ""], Some([parts.len() as i32 - 1, 0]), 0)?;
        states.nets().for_each(|net| self.nets.hide(net));
        let nets: Vec<_> = pins
            .iter()
            .copied()
            .chain(states.nets().map(Some))
            .collect();
        for StatePart { model, pins } in parts {
            let model = self.add_model(model);
            self.cell(
                model,
                name,
                &Vec::from_iter(pins.iter().map(|&pin| nets[pin])),
            )?;
        }
        Ok(())
    }
}
