//! Walks a netlist in evaluation order and builds its network.

use altsim_circuit::error::{Error, Result, counted, quoted};
use altsim_circuit::fault::{Fault, has_branch_faults, has_stem_faults};
use altsim_circuit::netlist::schedule::{FeedbackLoop, Step};
use altsim_circuit::netlist::{Driver, ElementId, Kind, Load, NetId, Netlist, Ports};
use altsim_circuit::rules::{Charge, Fight, Rules};

use super::compiled::{Form, Logic, OutputWatch};
use super::graph::Graph;
use super::injection::Site;
use super::node::{Lit, Op};
use super::stage::Recognizer;
use super::switch::{End, Settled, StorageNet, Switch, TooDense, TransistorGroup};
use super::tuning::Tuning;
use super::{gates, simplify};

/// The most nodes that the copies of one feedback loop may take.
const MOST_LOOP_NODES: usize = 1 << 25;

/// Solving a mesh takes as much memory for each edge as this many nodes do.
const NODES_PER_EDGE: usize = 64;

struct Lowering<'a> {
    netlist: &'a Netlist,
    rules: &'a Rules,
    graph: Graph,
    /// By net, after its stem's tap.
    values: Vec<Lit>,
    pins: Vec<Lit>,
    /// By site, whether it can be made slow. Empty if none can.
    may_lag: Vec<bool>,
    form: Form,
    /// If dense groups stay meshes, what counts as dense.
    meshes: Option<Tuning>,
}

const CLOCKED: Form = Form {
    stages: false,
    holds: false,
};

impl Logic {
    /// Fails only if transistors are meshed so densely that the network would be huge.
    pub fn new(netlist: &Netlist, rules: &Rules, form: Form) -> Result<Self> {
        lower(netlist, rules, form, &[], None)
    }

    /// The network in which dense groups are left as [`Mesh`](super::Mesh)es. Its nodes alone then no longer say
    /// what the circuit does: it is only good for simulation. In a form with holds, a group that
    /// needs delays stays formulas, since no loop may run through a mesh there.
    pub(crate) fn with_meshes(
        netlist: &Netlist,
        rules: &Rules,
        form: Form,
        tuning: Tuning,
    ) -> Result<Self> {
        lower(netlist, rules, form, &[], Some(tuning))
    }

    /// The network in which each transition fault among `faults` is a stuck line too: the one that
    /// [`Stuck::lagging`](super::Stuck::lagging) gives. Its site is the majority of its value, its previous value, and its
    /// value again on that line. That costs a state for each site, but holds through flip-flops.
    pub(crate) fn with_slow_lines(
        netlist: &Netlist,
        rules: &Rules,
        faults: &[Fault],
    ) -> Result<Self> {
        lower(netlist, rules, CLOCKED, faults, None)
    }

    /// The same, [with meshes](Self::with_meshes).
    pub fn with_slow_lines_and_meshes(
        netlist: &Netlist,
        rules: &Rules,
        faults: &[Fault],
        tuning: Tuning,
    ) -> Result<Self> {
        lower(netlist, rules, CLOCKED, faults, Some(tuning))
    }
}

fn lower(
    netlist: &Netlist,
    rules: &Rules,
    form: Form,
    slow: &[Fault],
    meshes: Option<Tuning>,
) -> Result<Logic> {
    let (inputs, outputs) = Ports::lines(netlist, rules.scan);
    let mut this = Lowering {
        netlist,
        rules,
        graph: Graph::new(inputs.len()),
        values: vec![Lit::X; netlist.net_count()],
        pins: Vec::new(),
        may_lag: Vec::new(),
        form,
        meshes,
    };
    for &fault in slow {
        let site = match fault {
            Fault::SlowStem(net, _) => Site::Stem(net),
            Fault::SlowBranch(load, _) => Site::Load(load),
            _ => continue,
        };
        this.may_lag.resize(Site::count(netlist) as usize, false);
        this.may_lag[site.index(netlist) as usize] = true;
    }
    this.graph
        .nodes
        .reserve(2 * netlist.net_count() + netlist.load_count());
    // The first states are the flip-flops.
    let clocked = netlist.flip_flops().iter().filter(|_| !rules.scan);
    let flip_flops: Vec<_> = clocked
        .map(|&element| (element, this.graph.delay(Some(netlist.output(element)))))
        .collect();
    for net in netlist.nets() {
        match netlist.driver(net) {
            Driver::Supply(high) => this.define(net, Lit::constant(high)),
            Driver::Undefined => this.define(net, Lit::X),
            _ => {}
        }
    }
    for (index, &net) in inputs.iter().enumerate() {
        this.define(net, Lit::input(index));
    }
    for &(element, delay) in &flip_flops {
        this.define(netlist.output(element), delay);
    }
    this.graph.flip_flop_count = flip_flops.len();

    let mut recognizer = Recognizer::new(netlist, rules, form);
    for &step in &netlist.schedule().steps {
        match step {
            Step::Gate(gate) => this.gate(gate),
            Step::Group(group) => {
                match recognizer.lower(&mut this.graph, group as usize, &this.values) {
                    Some((net, value)) => this.define(net, value),
                    None => {
                        let holds = form.holds && rules.charge == Charge::Keep;
                        let nets = this.storage_nets(group as usize, holds);
                        let settled = this.settle(group as usize, &nets)?;
                        this.commit(group as usize, &nets, &settled);
                    }
                }
            }
            Step::Loop(index) => this.feedback_loop(&netlist.schedule().loops[index as usize])?,
        }
    }

    for (element, delay) in flip_flops {
        let next = this.read(Load::Pin { element, pin: 0 });
        this.graph.set_next(delay, next);
    }
    this.graph.outputs = outputs.into_iter().map(|load| this.read(load)).collect();
    let site_count =
        Site::count(netlist) as usize + recognizer.stages.inputs.len() + this.may_lag.len();
    let logic = simplify::finish(this.graph, site_count, recognizer.stages);
    Ok(logic.tuned(meshes.unwrap_or(Tuning::SHIPPED)))
}

impl Lowering<'_> {
    fn define(&mut self, net: NetId, value: Lit) {
        self.values[net.index()] = match self.stem_site(net) {
            Some(site) => self.tap(value, site),
            None => value,
        };
    }

    fn tap(&mut self, mut value: Lit, site: u32) -> Lit {
        if self.may_lag.get(site as usize) == Some(&true) {
            let previous = self.graph.delay(None);
            self.graph.set_next(previous, value);
            // Without a fault this equals `value`, and so does the majority. Stuck at 0, it makes
            // the majority the AND of `value` and `previous`, which is slow to rise; stuck at 1,
            // their OR.
            let casting_vote = self.graph.tap(value, site + Site::count(self.netlist));
            value = (self.graph).push(Op::Majority, &[value, previous, casting_vote]);
        }
        self.graph.tap(value, site)
    }

    fn stem_site(&self, net: NetId) -> Option<u32> {
        has_stem_faults(self.netlist, net).then(|| Site::Stem(net).index(self.netlist))
    }

    fn read(&mut self, load: Load) -> Lit {
        let net = self.netlist.net_of(load);
        let value = self.values[net.index()];
        if has_branch_faults(self.netlist, net) {
            self.tap(value, Site::Load(load).index(self.netlist))
        } else {
            value
        }
    }

    fn gate(&mut self, element: ElementId) {
        self.pins.clear();
        for pin in 0..self.netlist.pins(element).len() as u32 {
            let value = self.read(Load::Pin { element, pin });
            self.pins.push(value);
        }
        let value = gates::lower(&mut self.graph, self.netlist, element, &self.pins);
        self.define(self.netlist.output(element), value);
    }

    fn storage_nets(&mut self, group: usize, holds: bool) -> Vec<StorageNet> {
        let nets = self.netlist.schedule().group_nets(group).iter();
        nets.map(|&net| StorageNet {
            id: Some(net),
            site: self.stem_site(net),
            is_read: !self.netlist.loads(net).is_empty(),
            stored: (!holds).then(|| self.graph.delay(Some(net))),
        })
        .collect()
    }

    fn settle(&mut self, group: usize, nets: &[StorageNet]) -> Result<Settled> {
        let netlist = self.netlist;
        let net_ids = netlist.schedule().group_nets(group);
        let transistors = netlist.schedule().group_transistors(group);
        let switches = transistors.iter().map(|&element| {
            let pins = netlist.pins(element);
            let site = Site::Load(Load::Pin { element, pin: 0 }).index(netlist);
            let gate = self.graph.tap(self.values[pins[0].index()], site);
            Switch {
                conducts: gate.inverted_if(netlist.kind(element) == Kind::Pmos),
                ends: [1, 2].map(|pin| match net_ids.binary_search(&pins[pin as usize]) {
                    Ok(position) => End::Net(position),
                    Err(_) => End::Source(self.read(Load::Pin { element, pin })),
                }),
            }
        });
        let switches = switches.collect();
        let group = TransistorGroup {
            nets: nets.to_vec(),
            switches,
        };
        let fits_form = !self.form.holds || nets.iter().all(|net| net.stored.is_none());
        if fits_form && self.meshes.is_some_and(|tuning| group.is_mesh(&tuning)) {
            return Ok(group.settle_as_mesh(&mut self.graph, self.rules));
        }
        (group.settle(&mut self.graph, self.rules))
            .map_err(|TooDense| self.too_large(transistors[0], transistors.len()))
    }

    fn too_large(&self, transistor: ElementId, count: usize) -> Error {
        let name = quoted(&self.netlist.element_name(transistor));
        let count = counted(count, "transistor");
        let cause = format!("the {count} around {name} are meshed too densely to compile");
        self.netlist
            .error_at(self.netlist.element_place(transistor), cause)
    }

    fn commit(&mut self, group: usize, nets: &[StorageNet], settled: &Settled) {
        for (position, &id) in self.netlist.schedule().group_nets(group).iter().enumerate() {
            let (value, reaches) = (settled.values[position], settled.reaches[position]);
            self.values[id.index()] = value;
            if let Some(delay) = nets[position].stored {
                self.graph.set_next(delay, value);
            }
            for load in self.netlist.loads(id) {
                if let Load::Output(output) = *load {
                    self.graph.watches.push(OutputWatch {
                        output: output as usize,
                        reaches,
                    });
                }
            }
        }
        self.graph
            .monitors
            .extend(self.rules.iddq.then_some(settled.fights));
    }

    /// Unrolls the loop: one copy for each value tried, and one for each round.
    fn feedback_loop(&mut self, the_loop: &FeedbackLoop) -> Result<()> {
        let nets: Vec<_> = the_loop
            .groups
            .iter()
            .map(|&group| self.storage_nets(group, false))
            .collect();
        let mut feedback = vec![Lit::X; the_loop.feedback.len()];
        if the_loop.is_searched() {
            feedback = self.search(the_loop, &nets)?;
        }
        for _ in 0..the_loop.rounds() {
            let settled = self.pass(the_loop, &nets, &feedback)?;
            feedback = self
                .fed_back(the_loop, &settled)
                .iter()
                .map(|&(value, _)| value)
                .collect();
        }
        let settled = self.pass(the_loop, &nets, &feedback)?;
        for ((&group, nets), settled) in the_loop.groups.iter().zip(&nets).zip(&settled) {
            self.commit(group, nets, settled);
        }
        Ok(())
    }

    /// One trip around the loop, from assumed values of its feedback nets.
    fn pass(
        &mut self,
        the_loop: &FeedbackLoop,
        nets: &[Vec<StorageNet>],
        assumed: &[Lit],
    ) -> Result<Vec<Settled>> {
        let (nodes, meshes) = (self.graph.nodes.len(), self.graph.meshes.len());
        for (net, &value) in the_loop.feedback.iter().zip(assumed) {
            self.values[net.index()] = value;
        }
        the_loop.gates.iter().for_each(|&gate| self.gate(gate));
        let settled = the_loop
            .groups
            .iter()
            .zip(nets)
            .map(|(&group, nets)| self.settle(group, nets));
        let settled = settled.collect::<Result<Vec<_>>>()?;
        let tried = if the_loop.is_searched() {
            1 << assumed.len()
        } else {
            0
        };
        let edges = self.graph.meshes[meshes..]
            .iter()
            .map(|mesh| mesh.edges.len());
        let size = self.graph.nodes.len() - nodes + NODES_PER_EDGE * edges.sum::<usize>();
        if size * (tried + the_loop.rounds()) > MOST_LOOP_NODES {
            let transistors = |&group: &usize| self.netlist.schedule().group_transistors(group);
            let count = the_loop
                .groups
                .iter()
                .map(|group| transistors(group).len())
                .sum();
            return Err(self.too_large(transistors(&the_loop.groups[0])[0], count));
        }
        Ok(settled)
    }

    /// What a pass gave each feedback net: its value, and the sources that it reaches.
    fn fed_back(&self, the_loop: &FeedbackLoop, settled: &[Settled]) -> Vec<(Lit, [Lit; 2])> {
        let schedule = self.netlist.schedule();
        let find = |net: &NetId| {
            let group = schedule.group_of(*net)?;
            let settled = &settled[the_loop.groups.binary_search(&group).ok()?];
            let position = schedule.group_nets(group).binary_search(net).ok()?;
            Some((settled.values[position], settled.reaches[position]))
        };
        the_loop
            .feedback
            .iter()
            .map(|net| find(net).expect("the loop drives its feedback"))
            .collect()
    }

    /// Each feedback net's value in the settlings that reproduce themselves, if they agree on it.
    fn search(&mut self, the_loop: &FeedbackLoop, nets: &[Vec<StorageNet>]) -> Result<Vec<Lit>> {
        let count = the_loop.feedback.len();
        let mut witnesses = vec![[Vec::new(), Vec::new()]; count];
        for row in 0..1usize << count {
            let assumed: Vec<Lit> = (0..count)
                .map(|net| Lit::constant(row >> net & 1 == 1))
                .collect();
            let settled = self.pass(the_loop, nets, &assumed)?;
            let mut objections = Vec::new();
            for (&assumed, (value, reaches)) in
                assumed.iter().zip(self.fed_back(the_loop, &settled))
            {
                objections.push(self.graph.xor(value, assumed));
                if self.rules.fight == Fight::X {
                    objections.push(self.graph.and(reaches));
                }
            }
            let is_stable = !self.graph.or(objections);
            for (net, witnesses) in witnesses.iter_mut().enumerate() {
                witnesses[row >> net & 1].push(is_stable);
            }
        }
        let agreed = witnesses.into_iter().map(|witnesses| {
            let [can_be_zero, can_be_one] = witnesses.map(|rows| self.graph.or(rows));
            self.graph
                .push(Op::Majority, &[can_be_one, !can_be_zero, Lit::X])
        });
        Ok(agreed.collect())
    }
}
