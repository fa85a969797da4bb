//! The faults that no run from reset tests. The proofs let the logic and the checker see every
//! word; a running machine shows them fewer.

use std::collections::BTreeSet;

use altsim_circuit::error::{Result, counted, listed};
use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::netlist::{Builder, Driver, ElementId, Load, Netlist};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;
use altsim_proof::check::{self, Code};
use altsim_proof::sat::Limits;

use super::{MachineStepper, Style};
use crate::built::{are_tests_decided, untestable};
use crate::checker::gates::{ALARM, add_alternation_checker};
use crate::drawing::fresh_net;
use crate::{Built, Fact};

/// The reachable states are listed if they times the input vectors are at most this many.
const MOST_STEPS: usize = 1 << 15;

impl MachineStepper<'_> {
    /// The states reachable from reset, and the logic's outputs in them; none if too many.
    fn explore(&self) -> Option<[BTreeSet<Vec<Value>>; 2]> {
        let most_states = MOST_STEPS.checked_shr(self.inputs as u32).unwrap_or(0);
        let mut logic = Reference::new(self.logic, &Rules::new(self.logic), &[]);
        let (mut states, mut words) = (BTreeSet::from([self.reset.clone()]), BTreeSet::new());
        let mut open = vec![self.reset.clone()];
        while let Some(state) = open.pop() {
            if states.len() > most_states {
                return None;
            }
            for row in 0..1usize << self.inputs {
                let inputs: Vec<Value> = (0..self.inputs)
                    .map(|bit| (row >> bit & 1 == 1).into())
                    .collect();
                let word = logic.apply(&self.vector(&inputs, &state));
                let next = word[word.len() - state.len()..].to_vec();
                open.extend(states.insert(next.clone()).then_some(next));
                words.insert(word);
            }
        }
        Some([states, words])
    }

    pub(super) fn report_dormant_faults(
        &self,
        built: &mut Built,
        style: Style,
        limits: &Limits,
    ) -> Result<()> {
        let Some(reached) = self.explore() else {
            let note = "self-testing is proved over all states; the machine is too large to list the reachable ones";
            built.notes.push(note.into());
            return Ok(());
        };
        let dormant = self.dormant(&built.netlist, style, reached, limits)?;
        if let Some(names) = dormant.as_ref().filter(|names| !names.is_empty()) {
            let (count, some) = (counted(names.len(), "fault"), listed(names));
            let note = format!("no run from reset tests {count}: {some}");
            built.notes.push(note);
        }
        built.facts.push(Fact::Dormant(dormant));
        Ok(())
    }

    /// Their names in `machine`; none if a limit was reached.
    fn dormant(
        &self,
        machine: &Netlist,
        style: Style,
        [states, words]: [BTreeSet<Vec<Value>>; 2],
        limits: &Limits,
    ) -> Result<Option<Vec<String>>> {
        let free = vec![Value::X; self.inputs];
        let vectors = states.iter().map(|state| self.vector(&free, state));
        let options = check::Options::alternating(self.logic);
        let Some(faults) = never_flagged(self.logic, options, vectors.collect(), limits)? else {
            return Ok(None);
        };
        let mut names: BTreeSet<_> = faults.iter().map(|fault| fault.name(self.logic)).collect();
        if style == Style::Checked {
            let tree = checker_alone(self.logic.outputs().len())?;
            let rails =
                |word: &Vec<Value>| word.iter().flat_map(|&value| [!value, value]).collect();
            let options = check::Options::coded(&tree, Code::TwoRail, Code::TwoRail);
            let words = words.iter().map(rails).collect();
            let Some(faults) = never_flagged(&tree, options, words, limits)? else {
                return Ok(None);
            };
            let faults = in_machine(&faults, &tree, machine);
            names.extend(faults.iter().map(|fault| fault.name(machine)));
        }
        self.add_flip_flops(&mut names, machine);
        let all = FaultList::new(machine, &[Model::StuckAt]);
        let all = all.faults().iter().map(|fault| fault.name(machine));
        Ok(Some(all.filter(|name| names.contains(name)).collect()))
    }

    /// A fault at a flip-flop is dormant if it is so for all that the flip-flop feeds.
    fn add_flip_flops(&self, names: &mut BTreeSet<String>, machine: &Netlist) {
        // Each state's flip-flop follows the one that feeds it.
        for &element in machine.flip_flops().iter().rev() {
            let net = machine.output(element);
            let is_state = self.logic.find_net(&machine.net_name(net)).is_some();
            for value in [false, true] {
                let has = |fault: Fault| names.contains(&fault.name(machine));
                let stem = Fault::Stem(net, value);
                let is_dormant = match is_state {
                    true => has(stem),
                    false => (machine.loads(net).iter()).all(|&at| has(Fault::Branch(at, value))),
                };
                if is_dormant {
                    let pin = Fault::Branch(Load::Pin { element, pin: 0 }, value);
                    names.extend([stem, pin].map(|fault| fault.name(machine)));
                }
            }
        }
    }
}

fn checker_alone(lines: usize) -> Result<Netlist> {
    let mut builder = Builder::new("checker");
    let mut pairs = Vec::new();
    for line in 0..lines {
        let pair = ["now", "before"].map(|rail| fresh_net(&mut builder, &format!("{rail}{line}")));
        pair.iter().try_for_each(|&rail| builder.input(rail))?;
        pairs.push(pair);
    }
    add_alternation_checker(&mut builder, &pairs, ALARM)?;
    builder.finish()
}

/// The same faults in `machine`, whose last elements are those of `tree`. An input of the tree has
/// other loads there, so its fault becomes those of the tree's pins.
fn in_machine(faults: &[Fault], tree: &Netlist, machine: &Netlist) -> Vec<Fault> {
    let before = machine.elements().count() - tree.elements().count();
    let elements: Vec<ElementId> = machine.elements().skip(before).collect();
    let branch = |load: Load, value| match load {
        Load::Pin { element, pin } => {
            let element = elements[element.index()];
            Some(Fault::Branch(Load::Pin { element, pin }, value))
        }
        Load::Output(_) => None,
    };
    let mut found = Vec::new();
    for &fault in faults {
        match fault {
            Fault::Stem(net, value) => match tree.driver(net) {
                Driver::Element(gate) => {
                    found.push(Fault::Stem(machine.output(elements[gate.index()]), value));
                }
                _ => found.extend(tree.loads(net).iter().filter_map(|&at| branch(at, value))),
            },
            Fault::Branch(load, value) => found.extend(branch(load, value)),
            _ => {}
        }
    }
    found
}

/// None if a limit was reached.
fn never_flagged(
    netlist: &Netlist,
    options: check::Options,
    words: Vec<Vec<Value>>,
    limits: &Limits,
) -> Result<Option<Vec<Fault>>> {
    let options = check::Options {
        arriving: Some(Code::Words(words)),
        limits: limits.clone(),
        ..options
    };
    let faults = FaultList::new(netlist, &[Model::StuckAt]);
    let outcome = check::run(netlist, &faults, &options)?;
    Ok(are_tests_decided(&outcome).then(|| untestable(&faults, &outcome).collect()))
}
