//! NMR with comparison (after Chen 1992, chapter 4): some pairs of modules are compared on all their
//! outputs, and a [`Selector`] passes on those of one module.

use std::collections::hash_map::Entry;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::{Builder, Driver, Kind, Load, NetId, Netlist};
use altsim_circuit::value::Value;
use altsim_proof::check::tolerance;
use altsim_proof::sat::Limits;
use foldhash::HashMap;

use super::design::RedundantCircuit;
use super::draft::Draft;
use super::selector::{MOST_MODULES, Selector};
use super::voting::{Replica, ballots};
use crate::drawing::{add_inputs, new_gate};
use crate::{Built, Fact};

#[derive(Clone, Copy, Debug)]
pub struct Comparing<'a> {
    /// At least three.
    pub modules: usize,
    /// Those that are compared: at least one pair, and each once.
    pub pairs: &'a [[usize; 2]],
    /// Of a module, and of a comparator.
    pub reliabilities: [f64; 2],
}

/// A circuit that computes what `source` does while few of its modules and comparators have faults.
pub fn compared(source: &Netlist, plan: &Comparing, limits: &Limits) -> Result<Built> {
    let has_kind = |kind| {
        source
            .elements()
            .any(|element| source.kind(element) == kind)
    };
    if !source.transistors().is_empty() || has_kind(Kind::Tie(Value::X)) {
        let cause = "--comparisons cannot compare an X, as transistors and don't-cares may give";
        return Err(source.error_at(Default::default(), cause));
    }
    let selector = Selector::new(plan.modules, plan.pairs);
    let is_used = |module: &usize| {
        selector.choices.contains(module) || plan.pairs.as_flattened().contains(module)
    };
    if let Some(idle) = (0..plan.modules).find(|module| !is_used(module)) {
        let cause = format!(
            "--modules: module {} would be neither compared nor chosen",
            idle + 1
        );
        return Err(Error::in_options(cause));
    }
    let design = construct(source, plan, &selector)?;
    let mut built = design.built(source, limits)?;
    if has_kind(Kind::Dff(Value::X)) {
        let note = "modules only agree if they start alike, so flip-flops without an initial value now start at 0";
        built.notes.push(note.into());
    }
    let weakest = selector.weakest_parts();
    let most = weakest.len() - 1;
    let outputs = source.outputs().len();
    let holds = masks_any_failures(outputs, plan, &selector, most, limits)?;
    built.claims.push(("tolerant", holds));

    let modules = (1..=plan.modules).map(|number| format!("{}{number}", design.prefix));
    let parts =
        Vec::from_iter(modules.chain(plan.pairs.iter().map(|&pair| pair_name("cmp", pair))));
    let flags =
        (outputs..outputs + plan.pairs.len()).map(|at| design.netlist.output_name(at).into());
    let faults = design.faults();
    let exposed = faults.filtered(|_, fault| is_exposed(&design, fault));
    let [module, comparator] = plan.reliabilities;
    built.facts.extend([
        Fact::Copies(parts[..plan.modules].into()),
        Fact::Comparators(parts[plan.modules..].into()),
        Fact::Flags(flags.collect()),
        Fact::Tolerates(most),
        Fact::MisledBy(weakest.iter().map(|&part| parts[part].clone()).collect()),
        Fact::Reliability(selector.reliability(module, comparator)),
        Fact::Covered(faults.len() - exposed.len()),
        Fact::Exposed(exposed.len()),
    ]);
    Ok(built)
}

fn pair_name(prefix: &str, [a, b]: [usize; 2]) -> String {
    format!("{prefix}{}_{}", a + 1, b + 1)
}

/// Unlike a voter's, the selector's pins are exposed too. A flag's pin is its comparator's.
fn is_exposed(design: &RedundantCircuit, fault: Fault) -> bool {
    let RedundantCircuit {
        netlist, exposed, ..
    } = design;
    match fault {
        Fault::Branch(Load::Pin { element, .. }, _) if netlist.kind(element) == Kind::Buf => {
            design.is_exposed(fault) && exposed.contains(&netlist.pins(element)[0])
        }
        Fault::Branch(Load::Pin { element, .. }, _) => exposed.contains(&netlist.output(element)),
        _ => design.is_exposed(fault),
    }
}

fn construct(source: &Netlist, plan: &Comparing, selector: &Selector) -> Result<RedundantCircuit> {
    let mut draft = Draft::new(source, "m")?;
    draft.start = Value::Zero;
    let mut modules = Vec::new();
    for number in 0..plan.modules {
        let module = Replica::new(&mut draft, source, number)?;
        module.add_elements(&mut draft, source, number)?;
        modules.push(module);
    }
    let is_computed = |net: NetId| source.driver(net) != Driver::Input;
    let computed = source.outputs().iter().filter(|&&net| is_computed(net));
    let word = Vec::from_iter(computed.map(|&net| ballots(&modules, source, net)));
    let syndrome = add_comparators(&mut draft.builder, plan.pairs, &word)?;
    let mut selection = SelectorGates::new(&mut draft.builder, selector, &syndrome)?;
    for (output, &net) in source.outputs().iter().enumerate() {
        let (name, copies) = (source.output_name(output), ballots(&modules, source, net));
        match is_computed(net) {
            true => {
                let port = selection.add_output(&mut draft.builder, name, &copies)?;
                draft.exposed.insert(port);
            }
            false => draft.pass_through(name, copies[0])?,
        }
    }
    for (&pair, &differs) in plan.pairs.iter().zip(&syndrome) {
        let flag = new_gate(
            &mut draft.builder,
            &pair_name("differ_", pair),
            Kind::Buf,
            &[differs],
        )?;
        let name = draft.builder.net_name(flag).into_owned();
        draft.builder.output(&name, flag)?;
        draft.exposed.insert(flag);
    }
    draft.exposed.extend(selection.gates.into_values());
    draft.finish()
}

/// Proves the comparators and the selector against any `most` failures, with stand-ins for the
/// modules: one fault turns all outputs of such a module from the right values to free inputs. That
/// covers whatever a real module's faults can do, at any size and in any state.
fn masks_any_failures(
    outputs: usize,
    plan: &Comparing,
    selector: &Selector,
    most: usize,
    limits: &Limits,
) -> Result<Answer> {
    let mut stand_in = Builder::new("stand_in");
    let builder = &mut stand_in;
    let right = add_inputs(builder, (0..outputs).map(|at| format!("right{at}")))?;
    let (mut word, mut faults) = (vec![Vec::new(); outputs], Vec::new());
    for module in 0..plan.modules {
        let fails = new_gate(
            builder,
            &format!("fails{module}"),
            Kind::Tie(Value::Zero),
            &[],
        )?;
        faults.push(Fault::Stem(fails, true));
        let wrong = add_inputs(
            builder,
            (0..outputs).map(|at| format!("wrong{module}.{at}")),
        )?;
        for (at, copies) in word.iter_mut().enumerate() {
            let pins = [fails, right[at], wrong[at]];
            copies.push(new_gate(
                builder,
                &format!("copy{module}.{at}"),
                Kind::Mux,
                &pins,
            )?);
        }
    }
    let syndrome = add_comparators(builder, plan.pairs, &word)?;
    faults.extend(
        (syndrome.iter()).flat_map(|&net| [false, true].map(|value| Fault::Stem(net, value))),
    );
    let mut selection = SelectorGates::new(builder, selector, &syndrome)?;
    for (at, copies) in word.iter().enumerate() {
        selection.add_output(builder, &format!("y{at}"), copies)?;
    }
    Ok(tolerance::prove(&stand_in.finish()?, &faults, most, limits)?.holds())
}

/// By pair, a net that is 1 if its modules differ. `word` has each output's net in each module.
fn add_comparators(
    builder: &mut Builder,
    pairs: &[[usize; 2]],
    word: &[Vec<NetId>],
) -> Result<Vec<NetId>> {
    let mut syndrome = Vec::new();
    for &pair in pairs {
        let (name, mut bits) = (pair_name("cmp", pair), Vec::new());
        for (copies, at) in word.iter().zip(1..) {
            let pins = pair.map(|module| copies[module]);
            bits.push(new_gate(
                builder,
                &format!("{name}/bit{at}"),
                Kind::Xor,
                &pins,
            )?);
        }
        syndrome.push(match bits[..] {
            [] => new_gate(builder, &format!("{name}/any"), Kind::Tie(Value::Zero), &[])?,
            [only] => only,
            _ => new_gate(builder, &format!("{name}/any"), Kind::Or, &bits)?,
        });
    }
    Ok(syndrome)
}

/// A function of the syndrome.
#[derive(Clone, Copy, PartialEq)]
enum SyndromeFunction {
    Constant(bool),
    Net(NetId),
}

/// The gates of a selector.
#[derive(Default)]
struct SelectorGates {
    /// Each module that is ever chosen, with the net that says so.
    chosen: Vec<(usize, NetId)>,
    /// By truth table.
    functions: HashMap<Vec<bool>, SyndromeFunction>,
    /// By kind and pins.
    gates: HashMap<(Kind, Vec<NetId>), NetId>,
}

impl SelectorGates {
    fn new(builder: &mut Builder, selector: &Selector, syndrome: &[NetId]) -> Result<Self> {
        let mut this = Self::default();
        for module in 0..MOST_MODULES {
            let table = Vec::from_iter(selector.choices.iter().map(|&choice| choice == module));
            if let SyndromeFunction::Net(is_chosen) = this.function(builder, syndrome, &table)? {
                this.chosen.push((module, is_chosen));
            }
        }
        Ok(this)
    }

    fn gate(&mut self, builder: &mut Builder, kind: Kind, pins: &[NetId]) -> Result<NetId> {
        let name = format!("select/g{}", self.gates.len() + 1);
        Ok(match self.gates.entry((kind, pins.into())) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(place) => *place.insert(new_gate(builder, &name, kind, pins)?),
        })
    }

    /// As a decision diagram, with the last of `inputs` on top.
    fn function(
        &mut self,
        builder: &mut Builder,
        inputs: &[NetId],
        table: &[bool],
    ) -> Result<SyndromeFunction> {
        use SyndromeFunction::{Constant, Net};
        let Some((&top, rest)) = inputs.split_last() else {
            return Ok(Constant(table[0]));
        };
        if let Some(&known) = self.functions.get(table) {
            return Ok(known);
        }
        let (low, high) = table.split_at(table.len() / 2);
        let halves = [
            self.function(builder, rest, low)?,
            self.function(builder, rest, high)?,
        ];
        if halves[0] == halves[1] {
            return Ok(halves[0]);
        }
        let mut terms = Vec::new();
        for (is_high, half) in [false, true]
            .into_iter()
            .zip(halves)
            .filter(|it| it.1 != Constant(false))
        {
            let literal = if is_high {
                top
            } else {
                self.gate(builder, Kind::Not, &[top])?
            };
            terms.push(match half {
                Net(half) if !halves.contains(&Constant(true)) => {
                    self.gate(builder, Kind::And, &[literal, half])?
                }
                // The other term is the opposite literal alone.
                Net(half) => half,
                Constant(_) => literal,
            });
        }
        let signal = match terms[..] {
            [only] => Net(only),
            _ => Net(self.gate(builder, Kind::Or, &terms)?),
        };
        self.functions.insert(table.into(), signal);
        Ok(signal)
    }

    /// `copies` are by module. Gives the output's net.
    fn add_output(&mut self, builder: &mut Builder, name: &str, copies: &[NetId]) -> Result<NetId> {
        let mut terms = Vec::new();
        for (module, is_chosen) in self.chosen.clone() {
            terms.push(self.gate(builder, Kind::And, &[is_chosen, copies[module]])?);
        }
        let port = builder.net(name);
        builder.gate(Kind::Or, port, &terms)?;
        builder.output(name, port)?;
        Ok(port)
    }
}
