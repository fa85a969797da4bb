//! What each fault of a cell does at the cell's output, for a search to weigh.

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::format::ReadOptions;
use altsim_circuit::format::verilog::{CellInstance, CellModule};
use altsim_circuit::netlist::{Builder, ElementId, NetId, Netlist};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;
use foldhash::HashMap;

use super::library::{CellChoice, LibraryCell, Origin};
use crate::drawing::{add_inputs, copy_element, copy_net};
use crate::truth_table::{MOST_PINS, SumOfProducts, Table, cofactors, tabulated};

#[derive(Clone, Debug)]
pub(super) struct FaultActivation {
    /// The pin values at which the output may be wrong.
    pub(super) wrong: SumOfProducts,
    /// For an open: the pin values that must come before those, to leave the wrong charge.
    pub(super) after: Option<SumOfProducts>,
    /// False for a short that only ever gives X: no choice of cells would have it flagged.
    pub(super) needs_test: bool,
}

pub(super) fn stuck_at(table: Table, pins: usize) -> Vec<FaultActivation> {
    let faulty = (0..pins).flat_map(|pin| cofactors(table, pin));
    let mut errors = Vec::from_iter(faulty.chain([0, !0]).map(|faulty| faulty ^ table));
    errors.sort_unstable();
    errors.dedup();
    errors.retain(|&wrong| wrong != 0);
    let fault = |wrong| FaultActivation {
        wrong: SumOfProducts::new(wrong),
        after: None,
        needs_test: true,
    };
    errors.into_iter().map(fault).collect()
}

pub(super) fn vector(row: usize, pins: usize) -> Vec<Value> {
    (0..pins).map(|pin| (row >> pin & 1 == 1).into()).collect()
}

/// The chosen faults of the transistors in `alone`, a netlist of one cell with that `table`.
pub(super) fn faults(alone: &Netlist, table: Table, choice: &CellChoice) -> Vec<FaultActivation> {
    let (pins, rules) = (alone.inputs().len(), Rules::with_fight(choice.fight));
    let mut models = choice.models.clone();
    models.retain(|model| model.needs_transistors());
    let describe = |&fault: &Fault| {
        let last_of = |rows: &[usize]| {
            let mut circuit = Reference::new(alone, &rules, &[fault]);
            let outputs = rows.iter().map(|&row| circuit.apply(&vector(row, pins))[0]);
            outputs.fold(Value::X, |_, last| last)
        };
        let right = |row: usize| Value::from(table >> row & 1 == 1);
        let wrong = tabulated(pins, |row| last_of(&[row]) != right(row));
        let shown = wrong.trailing_zeros() as usize % (1 << pins);
        let after = tabulated(pins, |row| last_of(&[row, shown]) == !right(shown));
        FaultActivation {
            wrong: SumOfProducts::new(wrong),
            after: (fault.model() == Model::StuckOpen).then(|| SumOfProducts::new(after)),
            needs_test: after != 0 || fault.model() == Model::StuckOpen,
        }
    };
    let list = FaultList::new(alone, &models);
    list.faults().iter().map(describe).collect()
}

/// The ties, and those of `cells` that have a subcircuit, with the faults of its transistors.
pub(super) fn of_subcircuits(
    cells: Vec<LibraryCell>,
    reading: &ReadOptions,
    choice: &CellChoice,
) -> Result<Vec<LibraryCell>> {
    // One netlist of them all, so that the library is read once.
    let mut module = CellModule {
        name: "cells".into(),
        inputs: (0..MOST_PINS).map(|pin| format!("pin{pin}")).collect(),
        outputs: (0..cells.len()).map(|at| format!("out{at}")).collect(),
        ..CellModule::default()
    };
    for (at, cell) in cells.iter().enumerate() {
        if let Origin::Liberty(gate) = &cell.origin {
            let nets = module.inputs.iter().map(String::as_str);
            let instance = CellInstance::of_gate(gate, format!("u{at}"), nets, &module.outputs[at]);
            module.instances.push(instance);
        }
    }
    let all = Netlist::from_verilog(module.to_string(), reading)?;
    let mut members: HashMap<&str, Vec<ElementId>> = HashMap::default();
    for element in all.elements() {
        let cell = all.cell_name(element).unwrap_or_default();
        members.entry(cell).or_default().push(element);
    }
    let mut kept = Vec::new();
    for (at, mut cell) in cells.into_iter().enumerate() {
        let elements = members.remove(&*format!("u{at}")).unwrap_or_default();
        if elements.iter().any(|&each| all.kind(each).is_transistor()) {
            let alone = extracted(&all, &elements, cell.pins, all.outputs()[at])?;
            cell.faults.extend(faults(&alone, cell.table, choice));
        } else if cell.pins > 0 {
            continue;
        }
        kept.push(cell);
    }
    Ok(kept)
}

/// The `elements` of `all` that make `output` of its first `pins` inputs.
fn extracted(all: &Netlist, elements: &[ElementId], pins: usize, output: NetId) -> Result<Netlist> {
    let mut builder = Builder::new("cell");
    let inputs = &all.inputs()[..pins];
    add_inputs(&mut builder, inputs.iter().map(|&net| all.net_name(net)))?;
    let mut nets = vec![builder.supply(false); all.net_count()];
    let used = elements.iter().flat_map(|&element| all.pins(element));
    for &net in used.chain([&output]) {
        nets[net.index()] = copy_net(&mut builder, all, net);
    }
    for &element in elements {
        copy_element(&mut builder, all, element, &nets)?;
    }
    builder.output("out", nets[output.index()])?;
    builder.finish()
}
