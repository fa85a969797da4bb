//! The truth tables of a combinational netlist.
//!
//! Every row starts without charge, as in the proof of equivalence. The simulator would carry it
//! from row to row, and so give a floating output the value of the row before.

use altsim_circuit::error::Result;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_circuit::word::{LANES, Signal};
use altsim_engine::logic::{Form, Lit, Logic, Op};

/// By output, then by minterm, the first input most significant.
pub(super) fn tabulate(netlist: &Netlist) -> Result<Vec<Vec<Value>>> {
    let form = Form {
        stages: true,
        holds: false,
    };
    let logic = Logic::new(netlist, &Rules::new(netlist), form)?;
    let (inputs, rows) = (logic.input_count, 1usize << logic.input_count);
    let mut values = vec![Signal::splat(Value::X); logic.nodes.len()];
    values[Lit::ONE.node()] = Signal::splat(Value::One);
    let mut tables = vec![Vec::new(); logic.outputs.len()];
    for first in (0..rows).step_by(LANES) {
        let lanes = 0..LANES.min(rows - first);
        for (input, bit) in (0..inputs).rev().enumerate() {
            for lane in lanes.clone() {
                values[Lit::input(input).node()].set(lane, ((first + lane) >> bit & 1 == 1).into());
            }
        }
        for (index, node) in logic.nodes.iter().enumerate().skip(logic.first_gate()) {
            if node.op != Op::Delay {
                values[index] = node.ternary(|slot| node.slots[slot].read(&values));
            }
        }
        for (table, &output) in tables.iter_mut().zip(&logic.outputs) {
            let signal = output.read(&values);
            table.extend(lanes.clone().map(|lane| signal.get(lane)));
        }
    }
    Ok(tables)
}

#[cfg(test)]
mod tests {
    use super::*;
    use altsim_circuit::testing::{Recipe, parse, random_bench};
    use altsim_engine::sim::reference::Reference;

    #[test]
    fn each_row_is_what_the_reference_gives_at_power_up() {
        for seed in 0..60 {
            let recipe = Recipe {
                // Ten inputs take two words.
                inputs: if seed < 2 { 10 } else { 3 },
                gates: 6,
                groups: seed % 3,
                feedback: seed % 4 == 0,
                ..Recipe::default()
            };
            let text = random_bench(&mut fastrand::Rng::with_seed(seed as u64), recipe);
            let netlist = parse(&text);
            let tables = tabulate(&netlist).unwrap();
            for row in 0..1usize << recipe.inputs {
                let vector = crate::support::minterm_vector(recipe.inputs, row);
                let expected = Reference::new(&netlist, &Rules::new(&netlist), &[]).apply(&vector);
                let found = Vec::from_iter(tables.iter().map(|table| table[row]));
                assert_eq!(found, expected, "row {row} of\n{text}");
            }
        }
    }
}
