//! Without stored charge the order within a pair does not matter, so any one input may be 0 in the
//! first period. No verdict depends on which, but the period clock makes the questions far easier.

use std::cmp::Reverse;

use altsim_circuit::netlist::{Kind, Load, NetId, Netlist, Ports};
use altsim_engine::logic::{Lit, Logic, Op};

use super::Options;

/// One `u64` holds this many inputs at 0, and the same ones at 1.
const AT_ONCE: usize = 32;
/// Of more inputs, only the last are tried as a selector.
const MOST_TRIED: usize = 32 * AT_ONCE;
/// In a smaller network the choice saves nothing.
const FEWEST_NODES: usize = 512;

/// The input that selects between large parts of the circuit, or else the most widely read one.
pub(super) fn pivot(netlist: &Netlist, options: &Options, logic: &Logic) -> Option<usize> {
    let is_symmetric = netlist.transistors().is_empty() && options.arriving.is_none();
    if !options.alternates() || !is_symmetric {
        return None;
    }
    selector(logic).or_else(|| most_read(netlist, options))
}

fn most_read(netlist: &Netlist, options: &Options) -> Option<usize> {
    let readers = |net: NetId| -> usize {
        let through = |load: &Load| match *load {
            Load::Pin { element, .. } if matches!(netlist.kind(element), Kind::Not | Kind::Buf) => {
                netlist.loads(netlist.output(element)).len()
            }
            _ => 1,
        };
        netlist.loads(net).iter().map(through).sum()
    };
    let inputs = Ports::lines(netlist, options.rules.scan).0;
    (0..inputs.len()).min_by_key(|&input| Reverse(readers(inputs[input])))
}

/// The input that idles most nodes, if on average over its two values they are a quarter of all.
fn selector(logic: &Logic) -> Option<usize> {
    if logic.nodes.len() < FEWEST_NODES {
        return None;
    }
    let tried: Vec<usize> = (0..logic.input_count).rev().take(MOST_TRIED).collect();
    let counts = (tried.chunks(AT_ONCE)).flat_map(|inputs| idle_counts(logic, inputs));
    let (idle, &input) = counts.zip(&tried).max()?;
    (2 * idle >= logic.nodes.len()).then_some(input)
}

/// By input: how many nodes it shuts off from every output while 0, plus how many while 1.
fn idle_counts(logic: &Logic, inputs: &[usize]) -> [usize; AT_ONCE] {
    // By literal: the cases in which it is surely 1.
    let mut ones = vec![0u64; 2 * logic.nodes.len()];
    for (case, &input) in inputs.iter().enumerate() {
        ones[(!Lit::input(input)).index()] = 1 << case;
        ones[Lit::input(input).index()] = 1 << (AT_ONCE + case);
    }
    for (at, node) in logic.nodes.iter().enumerate() {
        if node.op == Op::And {
            let (lit, pins) = (Lit::new(at), node.pins());
            ones[lit.index()] = pins.iter().fold(!0, |all, pin| all & ones[pin.index()]);
            ones[(!lit).index()] = pins.iter().fold(0, |any, &pin| any | ones[(!pin).index()]);
        }
    }
    let mut counts = [0; AT_ONCE];
    let mut matters = vec![0u64; logic.nodes.len()];
    (logic.outputs.iter()).for_each(|lit| matters[lit.node()] = !0);
    for (at, node) in logic.nodes.iter().enumerate().rev() {
        let lit = Lit::new(at);
        let passes = matters[at] & !ones[lit.index()] & !ones[(!lit).index()];
        (node.pins().iter()).for_each(|pin| matters[pin.node()] |= passes);
        // What no output reads is idle through no input's doing.
        let mut idle = if matters[at] == 0 { 0 } else { !matters[at] };
        while idle != 0 {
            counts[idle.trailing_zeros() as usize % AT_ONCE] += 1;
            idle &= idle - 1;
        }
    }
    counts
}

#[cfg(test)]
mod tests {
    use super::*;
    use altsim_circuit::testing::parse;

    #[test]
    fn a_selector_beats_a_more_widely_read_input() {
        let mut text = String::from(
            "INPUT(a)\nINPUT(clock)\nINPUT(b)\nOUTPUT(y)\nlow = NOT(clock)\np0 = NOT(b)\nq0 = NOT(b)
            first = NAND(low, p300)\nsecond = NAND(clock, q300)\ny = NAND(first, second)\n",
        );
        for (next, last) in (1..=300).zip(0..) {
            text += &format!("p{next} = XOR(a, p{last})\nq{next} = XOR(a, q{last})\n");
        }
        let netlist = parse(&text);
        let options = Options::alternating(&netlist);
        let logic = options.compile(&netlist, true).unwrap();
        assert_eq!(most_read(&netlist, &options), Some(0));
        assert_eq!(pivot(&netlist, &options, &logic), Some(1));
    }
}
