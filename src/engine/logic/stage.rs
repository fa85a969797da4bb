//! Static CMOS stages: groups that, without a fault, are plain gates.
//!
//! A stage pulls one net down through NMOS transistors and up through PMOS ones, always exactly
//! one of the two. The network holds only its function. Its transistors are compiled once for all
//! stages of the same shape, as a *template*, which is consulted for the faults inside it.

use altsim_circuit::fault::has_stem_faults;
use altsim_circuit::netlist::{Driver, Kind, NetId, Netlist};
use altsim_circuit::rules::{Charge, Fight, Rules};
use altsim_circuit::support::partition::Partition;
use altsim_circuit::support::rows::Rows;
use foldhash::HashMap;

use super::compiled::{Form, PlainFault, Stages, Template};
use super::graph::Graph;
use super::injection::Site;
use super::node::Lit;
use super::simplify;
use super::switch::{End, StorageNet, Switch, TransistorGroup};

/// Stages with more inputs are recognized only if they are a NAND or a NOR.
const MOST_ENUMERATED_INPUTS: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Transistor {
    is_pmos: bool,
    input: u32,
    /// Positions among the group's nets; the position after the last is the transistor's supply.
    ends: [u32; 2],
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Topology {
    input_count: usize,
    output: usize,
    /// By net.
    has_faults: Vec<bool>,
    transistors: Vec<Transistor>,
}

#[derive(Debug)]
enum StageFunction {
    Nand,
    Nor,
    /// The complement of whether the pull-down network conducts.
    Other(Topology),
}

/// Collects the stages of one netlist.
pub(super) struct Recognizer<'a> {
    netlist: &'a Netlist,
    rules: &'a Rules,
    form: Form,
    pub(super) stages: Stages,
    /// By stage, its inputs and then its output.
    pub(super) nets: Rows<NetId>,
    /// By template.
    functions: Vec<StageFunction>,
    /// The template of each shape seen, or none if it is no stage.
    known: HashMap<Topology, Option<u32>>,
    topology: Topology,
    input_nets: Vec<NetId>,
}

impl<'a> Recognizer<'a> {
    pub(super) fn new(netlist: &'a Netlist, rules: &'a Rules, form: Form) -> Self {
        Self {
            netlist,
            rules,
            form,
            stages: Stages {
                covers_output: rules.iddq,
                ..Stages::default()
            },
            nets: Rows::default(),
            functions: Vec::new(),
            known: HashMap::default(),
            topology: Topology::default(),
            input_nets: Vec::new(),
        }
    }

    /// If `group` is a stage, adds its function to `graph` and returns its output net, its value
    /// and its site. A group that is lowered again stays the same stage.
    pub(super) fn lower(
        &mut self,
        graph: &mut Graph,
        group: usize,
        values: &[Lit],
    ) -> Option<(NetId, Lit, u32)> {
        let netlist = self.netlist;
        self.form.stages.then(|| self.describe(group))??;
        let template = match self.known.get(&self.topology) {
            Some(&known) => known,
            None => {
                let template =
                    self.topology
                        .template(self.rules, self.form)
                        .map(|(function, template)| {
                            self.functions.push(function);
                            self.stages.templates.push(template);
                            self.stages.templates.len() as u32 - 1
                        });
                *self.known.entry(self.topology.clone()).or_insert(template)
            }
        }?;
        let stages = &mut self.stages;
        let output = netlist.schedule().group_nets(group)[self.topology.output];
        let inputs = &Vec::from_iter(self.input_nets.iter().map(|net| values[net.index()]));
        stages
            .stage_of
            .resize(netlist.schedule().group_count(), None);
        let stage = *stages.stage_of[group].get_or_insert_with(|| {
            stages.template_of.push(template);
            stages.groups.push(group);
            stages.inputs.push(inputs.iter().copied());
            (self.nets).push(self.input_nets.iter().copied().chain([output]));
            stages.groups.len() as u32 - 1
        });
        let pulls_down = match &self.functions[template as usize] {
            StageFunction::Nand => graph.and(inputs.iter().copied()),
            StageFunction::Nor => graph.or(inputs.iter().copied()),
            StageFunction::Other(topology) => topology.pull_down(graph, inputs)?,
        };
        Some((output, !pulls_down, Site::count(netlist) + stage))
    }

    /// Fills `topology` and `input_nets`, unless the group plainly is no stage.
    fn describe(&mut self, group: usize) -> Option<()> {
        let netlist = self.netlist;
        let nets = netlist.schedule().group_nets(group);
        let transistors = netlist.schedule().group_transistors(group);
        let mut read = (0..nets.len()).filter(|&net| !netlist.loads(nets[net]).is_empty());
        self.topology.output = read.next().filter(|_| read.next().is_none())?;
        self.topology.has_faults.clear();
        self.topology
            .has_faults
            .extend(nets.iter().map(|&net| has_stem_faults(netlist, net)));
        self.input_nets.clear();
        self.input_nets.extend(
            transistors
                .iter()
                .map(|&transistor| netlist.pins(transistor)[0]),
        );
        self.input_nets.sort_unstable();
        self.input_nets.dedup();
        self.topology.input_count = self.input_nets.len();
        self.topology.transistors.clear();
        for &transistor in transistors {
            let is_pmos = netlist.kind(transistor) == Kind::Pmos;
            let pins = netlist.pins(transistor);
            let end = |net: NetId| match netlist.driver(net) {
                Driver::Supply(high) if high == is_pmos => Some(nets.len() as u32),
                _ => nets
                    .binary_search(&net)
                    .ok()
                    .map(|position| position as u32),
            };
            self.topology.transistors.push(Transistor {
                is_pmos,
                input: self.input_nets.binary_search(&pins[0]).ok()? as u32,
                ends: [end(pins[1])?, end(pins[2])?],
            });
        }
        Some(())
    }
}

impl Topology {
    fn supply(&self) -> usize {
        self.has_faults.len()
    }

    fn template(&self, rules: &Rules, form: Form) -> Option<(StageFunction, Template)> {
        let function = self.function()?;
        let mut graph = Graph::new(self.input_count);
        let needs_delays = !form.holds || rules.charge == Charge::Share;
        let nets = (0..self.supply()).map(|net| StorageNet {
            id: None,
            site: self.has_faults[net].then_some(net as u32),
            is_read: net == self.output,
            stored: needs_delays.then(|| graph.delay(None)),
        });
        let nets: Vec<StorageNet> = nets.collect();
        let switches =
            self.transistors
                .iter()
                .zip(self.supply() as u32..)
                .map(|(transistor, site)| {
                    let gate = graph.tap(Lit::input(transistor.input as usize), site);
                    self.switch(transistor, gate)
                });
        let group = TransistorGroup {
            switches: switches.collect(),
            nets,
        };
        let settled = group.settle(&mut graph, rules).ok()?;
        for (net, &value) in group.nets.iter().zip(&settled.values) {
            net.stored.inspect(|&delay| graph.set_next(delay, value));
        }
        graph.outputs.push(settled.values[self.output]);
        graph.monitors.extend(rules.iddq.then_some(settled.fights));
        let site_count = self.supply() + self.transistors.len();
        let template = Template {
            plain_faults: self.plain_faults(&function, rules),
            logic: simplify::finish(graph, site_count, Stages::default()),
        };
        Some((function, template))
    }

    fn plain_faults(
        &self,
        function: &StageFunction,
        rules: &Rules,
    ) -> Vec<[Option<PlainFault>; 2]> {
        let is_nor = matches!(function, StageFunction::Nor);
        if !self.is_textbook(is_nor) || rules.charge != Charge::Keep {
            return Vec::new();
        }
        let gates = self
            .transistors
            .iter()
            .map(|&Transistor { is_pmos, input, .. }| {
                [false, true].map(|gate| {
                    Some(PlainFault {
                        is_nor,
                        is_series: is_pmos == is_nor,
                        is_short: gate != is_pmos,
                        input,
                        fight: rules.fight,
                    })
                })
            });
        std::iter::repeat_n([None; 2], self.supply())
            .chain(gates)
            .collect()
    }

    fn switch(&self, transistor: &Transistor, gate: Lit) -> Switch {
        let end = |end: u32| match end as usize {
            net if net < self.supply() => End::Net(net),
            _ => End::Source(Lit::constant(transistor.is_pmos)),
        };
        Switch {
            conducts: gate.inverted_if(transistor.is_pmos),
            ends: transistor.ends.map(end),
        }
    }

    fn pull_down(&self, graph: &mut Graph, inputs: &[Lit]) -> Option<Lit> {
        let net = |net| StorageNet {
            id: None,
            site: None,
            is_read: net == self.output,
            stored: Some(Lit::X),
        };
        let nmos = self
            .transistors
            .iter()
            .filter(|transistor| !transistor.is_pmos);
        let group = TransistorGroup {
            nets: (0..self.supply()).map(net).collect(),
            switches: nmos
                .map(|t| self.switch(t, inputs[t.input as usize]))
                .collect(),
        };
        let rules = Rules::with_fight(Fight::Zero);
        Some(group.settle(graph, &rules).ok()?.reaches[self.output][0])
    }

    /// Whether the output reaches its supply through one kind of transistor.
    fn pulls(&self, up: bool, input: impl Fn(usize) -> bool) -> bool {
        let mut joined = Partition::new(self.supply() + 1);
        for transistor in &self.transistors {
            if transistor.is_pmos == up && input(transistor.input as usize) != up {
                joined.join(transistor.ends[0] as usize, transistor.ends[1] as usize);
            }
        }
        joined.find(self.output) == joined.find(self.supply())
    }

    /// The output, if exactly one side pulls.
    fn value(&self, input: impl Fn(usize) -> bool + Copy) -> Option<bool> {
        let up = self.pulls(true, input);
        (up != self.pulls(false, input)).then_some(up)
    }

    /// Whether each input gates one transistor of a chain from the output to its supply, and one
    /// of the other kind straight between the output and theirs.
    fn is_textbook(&self, is_nor: bool) -> bool {
        let (output, supply) = (self.output as u32, self.supply() as u32);
        let mut gated = vec![[0; 2]; self.input_count];
        let mut degrees = vec![0; self.supply() + 1];
        (degrees[self.output], degrees[self.supply()]) = (1, 1);
        for transistor in &self.transistors {
            gated[transistor.input as usize][usize::from(transistor.is_pmos)] += 1;
            if transistor.is_pmos == is_nor {
                (transistor.ends.iter()).for_each(|&end| degrees[end as usize] += 1);
            } else if ![[output, supply], [supply, output]].contains(&transistor.ends) {
                return false;
            }
        }
        // A group is connected, so these degrees leave no room for a ring.
        gated.iter().all(|&count| count == [1, 1]) && degrees.iter().all(|&degree| degree == 2)
    }

    fn function(&self) -> Option<StageFunction> {
        // The test below would take quadratic time on a wide gate.
        for (is_nor, function) in [(false, StageFunction::Nand), (true, StageFunction::Nor)] {
            if self.is_textbook(is_nor) {
                return Some(function);
            }
        }
        let mut side_of = vec![None; self.supply()];
        for transistor in &self.transistors {
            for net in transistor.ends.map(|end| end as usize) {
                let is_inner = net != self.output && net != self.supply();
                if is_inner && *side_of[net].get_or_insert(transistor.is_pmos) != transistor.is_pmos
                {
                    return None;
                }
            }
        }
        // Each side is monotone, so the rows around the one that differs settle a NAND or a NOR.
        let differs_only_at = |all: bool| {
            self.value(|_| all) == Some(!all)
                && (0..self.input_count)
                    .all(|odd| self.value(|input| all == (input != odd)) == Some(all))
        };
        if differs_only_at(true) {
            return Some(StageFunction::Nand);
        }
        if differs_only_at(false) {
            return Some(StageFunction::Nor);
        }
        let is_static = self.input_count <= MOST_ENUMERATED_INPUTS
            && (0..1u32 << self.input_count)
                .all(|row| self.value(|input| row >> input & 1 == 1).is_some());
        is_static.then(|| StageFunction::Other(self.clone()))
    }
}
