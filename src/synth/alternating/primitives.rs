//! Alternating logic from the user's own complete set of self-dual modules (Reynolds, section 7.1).
//!
//! A module that gives 1 on all zeros is an inverter once its pins are tied (Lemma 7.1). A nonlinear
//! one is an AND, given constants and inverters (Lemma 7.2). With a third line in place of the
//! constant 0, self-duality makes that AND a majority, and majorities build everything.

use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::format::verilog::{CellInstance, CellModule};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::value::Value;
use altsim_engine::logic::Lit;
use foldhash::HashMap;

use super::basis::MappingTarget;
use super::candidates::StartingForms;
use super::graph::RewriteGraph;
use super::{Basis, Examined, Method, Options, inapplicable, mapping_target};
use crate::completeness::{Module, alternating_obstacles};
use crate::drawing::VerilogNames;
use crate::{Built, Fact, Specification};

/// Every way to wire a module is tried, and there are 6 to the power of its pins.
const MOST_PINS: usize = 6;
const MOST_INPUTS: usize = 16;

struct Primitive {
    name: String,
    /// The inputs that it depends on, and then its output.
    pins: Vec<String>,
    /// By minterm, in which pin `k` is bit `k`.
    table: Vec<bool>,
}

/// A way to make one module the majority of three lines.
struct MajorityRecipe<'a> {
    primitive: &'a Primitive,
    /// By pin: the line, and whether inverted.
    wiring: Vec<(usize, bool)>,
    inverts: bool,
}

/// A complete set of modules.
pub struct Primitives(Vec<Primitive>);

impl Primitives {
    /// Each output of `modules` describes one.
    pub fn new(modules: &Specification) -> Result<Self> {
        let (tables, ports) = (modules.truth_tables(MOST_INPUTS)?, modules.ports());
        let obstacles = alternating_obstacles(&Module::all_of(modules)?);
        if !obstacles.is_empty() {
            let reasons = obstacles.join("; ");
            return Err(Error::new(format!(
                "the modules are not a complete set: {reasons}"
            )));
        }
        let (width, mut types, mut all) =
            (ports.input_names.len(), VerilogNames::default(), Vec::new());
        for (name, table) in ports.output_names.iter().zip(&tables) {
            let bit = |input: usize| 1 << (width - 1 - input);
            let matters =
                |&at: &usize| (0..table.len()).any(|row| table[row] != table[row ^ bit(at)]);
            let inputs = Vec::from_iter((0..width).filter(matters));
            if inputs.len() > MOST_PINS {
                let (name, pins) = (quoted(name), inputs.len());
                let cause =
                    format!("the module {name} has {pins} inputs, and the limit is {MOST_PINS}");
                return Err(Error::new(cause));
            }
            let value = |row: usize| {
                let high = inputs
                    .iter()
                    .enumerate()
                    .filter(|(pin, _)| row >> pin & 1 == 1);
                table[high.map(|(_, &input)| bit(input)).sum::<usize>()] == Value::One
            };
            let pins = inputs.iter().map(|&input| &ports.input_names[input][..]);
            let mut labels = VerilogNames::default();
            all.push(Primitive {
                name: types.fresh(name),
                pins: pins.chain(["y"]).map(|pin| labels.fresh(pin)).collect(),
                table: (0..1 << inputs.len()).map(value).collect(),
            });
        }
        Ok(Self(all))
    }

    /// Verilog has one space of names for the modules and their `circuit`.
    pub fn require_other_name(&self, circuit: &str) -> Result<()> {
        match self.0.iter().any(|it| it.name == circuit) {
            true => Err(Error::new(format!(
                "the circuit and a module are both named {}",
                quoted(circuit)
            ))),
            false => Ok(()),
        }
    }

    /// Those with the fewest pins whose faults are always masked; one for each set of lines read.
    fn recipes(&self) -> Vec<MajorityRecipe<'_>> {
        let mut found = Vec::new();
        for primitive in &self.0 {
            let pins = primitive.pins.len() - 1;
            for number in 0..6usize.pow(pins as u32) {
                let digits = (0..pins as u32).map(|pin| number / 6usize.pow(pin) % 6);
                let wiring = Vec::from_iter(digits.map(|digit| (digit / 2, digit % 2 == 1)));
                let rows: [usize; 8] = std::array::from_fn(|lines| {
                    let pins = wiring.iter().zip(0..);
                    pins.map(|(&(line, flip), pin)| (lines >> line & 1 ^ usize::from(flip)) << pin)
                        .sum()
                });
                let (table, inverts) = (&primitive.table, primitive.table[rows[0]]);
                if (0..8usize).all(|at| table[rows[at]] == ((at.count_ones() > 1) != inverts)) {
                    let is_masked =
                        |pin: &usize| rows.iter().all(|row| table[*row] == table[row ^ 1 << pin]);
                    let lines = wiring.iter().fold(0, |all, &(line, flip)| {
                        all | 1 << (2 * line + usize::from(flip))
                    });
                    let key = ((0..pins).filter(is_masked).count(), lines, inverts);
                    found.push((
                        key,
                        MajorityRecipe {
                            primitive,
                            wiring,
                            inverts,
                        },
                    ));
                }
            }
        }
        found.sort_by_key(|(key, recipe)| (*key, recipe.wiring.len()));
        found.dedup_by_key(|(key, _)| *key);
        let ((fewest, ..), _) = found[0];
        let best = found
            .into_iter()
            .filter(|((masked, ..), _)| *masked == fewest);
        best.map(|(_, recipe)| recipe).collect()
    }

    /// Of those that can invert, the one with the fewest pins whose faults the others then mask.
    fn inverter(&self) -> &Primitive {
        let masked = |it: &&Primitive| {
            let pins = 0..it.pins.len() - 1;
            (pins.filter(|pin| it.table[1 << pin]).count(), it.pins.len())
        };
        let inverting = self.0.iter().filter(|it| it.table[0]);
        inverting.min_by_key(masked).expect("the set is complete")
    }
}

impl Primitive {
    /// As a cell, so that altsim reads it back as one element.
    fn model(&self) -> String {
        let pins = Vec::from_iter(self.pins.iter().map(|pin| format!("\\{pin} ")));
        let (output, inputs) = pins.split_last().expect("it has an output");
        let product = |row: usize| {
            let literal = |(pin, at): (&String, usize)| ["~", ""][row >> at & 1].to_owned() + pin;
            Vec::from_iter(inputs.iter().zip(0..).map(literal)).join("& ")
        };
        let ones = (0..self.table.len()).filter(|&row| self.table[row]);
        format!(
            "`celldefine\nmodule \\{} (input {}, output {output});\n  assign {output}=\n    {};\n\
            endmodule\n`endcelldefine\n\n",
            self.name,
            inputs.join(", "),
            Vec::from_iter(ones.map(product)).join("|\n    ")
        )
    }
}

/// [`self_checking`](super::self_checking) logic of `primitives`, with faults on their pins alone.
pub fn self_checking_of(
    specification: &Specification,
    primitives: &Primitives,
    options: &Options,
) -> Result<Built> {
    specification.require_combinational()?;
    let (forms, limits) = (StartingForms::new(specification, options)?, &options.limits);
    let target = mapping_target(specification, Basis::Majority, forms.has_clock);
    let Some(majorities) = forms.candidates(&target, options).pop() else {
        return Err(inapplicable(Method::Modules, Basis::Majority));
    };
    let module = draw(&majorities.mapped.tidy(), &target, primitives);
    primitives.require_other_name(&module.name)?;
    let netlist = Netlist::from_verilog(module.to_string(), &Default::default())?;
    let examined = Examined::of(netlist, None, &majorities.tests, limits)?;
    let mut built = examined.built(specification, forms.has_clock, limits)?;
    built.facts.insert(0, Fact::Method(Method::Modules.name()));
    built.cells = Some(module);
    Ok(built)
}

struct ModuleBuilder<'a> {
    module: CellModule,
    names: VerilogNames,
    inverter: &'a Primitive,
    /// The net that carries each value so far.
    nets: HashMap<Lit, String>,
    /// The ports that wait for their values.
    ports: HashMap<Lit, String>,
    used: Vec<&'a str>,
}

fn draw(graph: &RewriteGraph, target: &MappingTarget, primitives: &Primitives) -> CellModule {
    let (mut names, ports) = (VerilogNames::default(), &target.ports);
    let [inputs, outputs] = [&ports.input_names, &ports.output_names]
        .map(|all| Vec::from_iter(all.iter().map(|name| names.fresh(name))));
    let wanted = || graph.outputs.iter().copied().zip(outputs.clone());
    let mut drawing = ModuleBuilder {
        nets: graph.input_lits().into_iter().zip(inputs.clone()).collect(),
        ports: wanted().collect(),
        module: CellModule {
            name: VerilogNames::default().fresh(&target.name),
            inputs,
            outputs: outputs.clone(),
            ..CellModule::default()
        },
        names,
        inverter: primitives.inverter(),
        used: Vec::new(),
    };
    let recipes = primitives.recipes();
    for node in graph.nodes() {
        let lines = &graph.gates[node].pins;
        let reads = |recipe: &MajorityRecipe| {
            Vec::from_iter(
                (recipe.wiring.iter()).map(|&(line, flip)| lines[line].inverted_if(flip)),
            )
        };
        let inverters = |recipe: &&MajorityRecipe| {
            let mut lacking = reads(recipe);
            lacking.retain(|lit| !drawing.nets.contains_key(lit));
            lacking.sort_unstable();
            lacking.dedup();
            let unmade = Lit::new(node).inverted_if(!recipe.inverts);
            lacking.len() + usize::from(drawing.ports.contains_key(&unmade))
        };
        let recipe = recipes
            .iter()
            .min_by_key(inverters)
            .expect("Lemma 7.2 gives one");
        let pins = Vec::from_iter(reads(recipe).into_iter().map(|lit| drawing.net(lit)));
        drawing.add(
            recipe.primitive,
            pins,
            Lit::new(node).inverted_if(recipe.inverts),
        );
    }
    for (lit, port) in wanted() {
        // A port is a net's name, so one whose net has a name already needs a module of its own.
        if drawing.net(lit) != port {
            let complement = drawing.net(!lit);
            drawing.ports.insert(lit, port);
            drawing.invert(complement, lit);
        }
    }
    drawing.module
}

impl<'a> ModuleBuilder<'a> {
    fn net(&mut self, lit: Lit) -> String {
        if !self.nets.contains_key(&lit) {
            self.invert(self.nets[&!lit].clone(), lit);
        }
        self.nets[&lit].clone()
    }

    fn invert(&mut self, net: String, result: Lit) {
        self.add(
            self.inverter,
            vec![net; self.inverter.pins.len() - 1],
            result,
        );
    }

    fn add(&mut self, primitive: &'a Primitive, mut nets: Vec<String>, result: Lit) {
        let net = self.ports.remove(&result).unwrap_or_else(|| {
            let wire = self
                .names
                .fresh(&format!("g{}", self.module.wires.len() + 1));
            self.module.wires.push(wire.clone());
            wire
        });
        let name = self.names.fresh(&format!("u_{net}"));
        nets.push(net.clone());
        self.nets.entry(result).or_insert(net);
        let pins = primitive.pins.iter().cloned().zip(nets).collect();
        (self.module.instances).push(CellInstance::new(&primitive.name, name, pins));
        if !self.used.contains(&&primitive.name[..]) {
            self.used.push(&primitive.name);
            self.module.models += &primitive.model();
        }
    }
}
