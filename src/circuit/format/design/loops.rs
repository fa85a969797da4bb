//! Cuts the loops that run through tri-state outputs or asynchronous controls.
//!
//! Real designs have them (ring oscillators, buses, registers that reset themselves), and should
//! still open for `info`, `convert` and scan. A loop of plain gates stays an error.

use super::{CellModel, Expr, FlatDesign, FlatInstance, InstanceKind};
use crate::error::quoted;
use crate::netlist::schedule::for_each_component;
use crate::support::rows::Rows;
use crate::value::Value;

fn can_be_cut(model: &CellModel) -> bool {
    (model.state.as_ref()).is_some_and(|state| !state.overrides.is_empty())
        || model.outputs.iter().any(|output| output.enable.is_some())
}

/// The pins that reach an output within a cycle.
fn transparent_pins(model: &CellModel) -> Vec<usize> {
    let overrides = model.state.iter().flat_map(|state| &state.overrides);
    let mut pins = Vec::new();
    for logic in (model.output_logic()).chain(overrides.flat_map(|(when, to)| [when, to])) {
        logic.for_each_pin(|pin| pins.push(pin));
    }
    pins.sort_unstable();
    pins.dedup();
    pins
}

pub(super) fn cut(design: &mut FlatDesign) {
    if !design.models.iter().any(can_be_cut) {
        return;
    }
    let mut warned = false;
    for index in instances_in_loops(design) {
        let instance = design.instances[index].clone();
        let Some(mut model) = design
            .model_of(&instance)
            .filter(|m| can_be_cut(m))
            .cloned()
        else {
            continue;
        };
        let name = quoted(&design.name_of(&instance));
        if let Some(state) = &mut model.state {
            let overrides = std::mem::take(&mut state.overrides);
            state.next = CellModel::overridden(&overrides, state.next.clone());
        }
        for output in (model.outputs.iter_mut()).filter(|output| output.enable.is_some()) {
            output.function = Expr::Constant(Value::X);
            output.enable = Some(Expr::Constant(Value::X));
            let cause = format!("a loop runs through the tri-state driver {name}");
            design.refuse_all_but_scan(instance.place, &cause);
            if !std::mem::replace(&mut warned, true) {
                let warning = format!("{cause}; every such driver is taken to drive X");
                design.builder.warn_at(instance.place, warning);
            }
        }
        design.instances[index].part = InstanceKind::Cell(design.add_model(model));
        let cause = format!("{name} sets or resets itself asynchronously");
        design.builder.refuse_cycles(instance.place, &cause);
    }
}

fn instances_in_loops(design: &FlatDesign) -> Vec<usize> {
    let transparent: Vec<Vec<usize>> = design.models.iter().map(transparent_pins).collect();
    // The graph's vertices are the instances and then the nets.
    let first_net = design.instances.len();
    let edges = |(index, instance): (usize, &FlatInstance)| {
        let (inputs, outputs) = design.sides(instance);
        let pins = match instance.part {
            InstanceKind::Cell(model) => &transparent[model.0 as usize][..],
            _ => &[],
        };
        let reads = (pins.iter().filter_map(|&pin| inputs[pin]))
            .map(move |net| (index, (first_net + net.index()) as u32));
        reads.chain((outputs.iter().flatten()).map(move |n| (first_net + n.index(), index as u32)))
    };
    let edges = design.instances.iter().enumerate().flat_map(edges);
    let reads = Rows::group(first_net + design.nets.len(), edges);
    let mut found = Vec::new();
    for_each_component(&reads, 0..first_net as u32, |members| {
        if members.len() > 1 {
            found.extend((members.iter().map(|&v| v as usize)).filter(|&v| v < first_net));
        }
        Ok(())
    })
    .expect("the visitor never fails");
    found.sort_unstable();
    found
}
