//! Cuts the loops that run through asynchronous controls, as in a counter that resets itself.
//!
//! Such a control then reaches the output only through the flip-flop's content, so that under scan
//! the logic has no loop.

use super::truth::support;
use super::{CellModel, FlatDesign, FlatInstance, InstanceKind};
use crate::error::quoted;
use crate::netlist::schedule::for_each_component;
use crate::support::rows::Rows;

fn can_be_cut(model: &CellModel) -> bool {
    (model.state.as_ref()).is_some_and(|state| !state.overrides.is_empty())
}

/// The pins that reach an output within a cycle.
fn transparent_pins(model: &CellModel) -> Vec<usize> {
    let mut pins: Vec<usize> = model.transparent_logic().flat_map(support).collect();
    pins.sort_unstable();
    pins.dedup();
    pins
}

pub(super) fn cut(design: &mut FlatDesign) {
    if !design.models.iter().any(can_be_cut) {
        return;
    }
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
        design.instances[index].kind = InstanceKind::Cell(design.add_model(model));
        let cause = format!("{name} sets or resets itself asynchronously");
        design.builder.add_phases(instance.place, &cause);
    }
}

fn instances_in_loops(design: &FlatDesign) -> Vec<usize> {
    let transparent: Vec<Vec<usize>> = design.models.iter().map(transparent_pins).collect();
    // The graph's vertices are the instances and then the nets.
    let first_net = design.instances.len();
    let edges = |(index, instance): (usize, &FlatInstance)| {
        let (inputs, outputs) = design.sides(instance);
        let pins = match instance.kind {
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
