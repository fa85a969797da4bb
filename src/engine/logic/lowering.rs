//! Walks a netlist in evaluation order and builds its network.

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, has_branch_faults, has_stem_faults};
use altsim_circuit::netlist::schedule::Step;
use altsim_circuit::netlist::{Driver, ElementId, Kind, Load, NetId, Netlist, Ports};
use altsim_circuit::rules::Rules;

use super::cells::{self, Cells};
use super::compiled::{Form, Logic};
use super::graph::Graph;
use super::injection::Site;
use super::memory::WriteLines;
use super::node::{Lit, Op};
use super::stage::Recognizer;
use super::tuning::Tuning;
use super::unroll::Unrolling;
use super::{gates, simplify};

/// What one evaluation of a network stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evaluation {
    /// A vector, and then one pulse of every clock.
    Cycles,
    /// A [`TimedStep`](altsim_circuit::vectors::TimedStep).
    Steps,
    /// One pass over the logic. The simulator repeats it, and makes the edges.
    Settlings,
}

impl Evaluation {
    /// For a stimulus with timelines, or without.
    pub(crate) fn of_stimulus(is_timed: bool) -> Self {
        if is_timed { Self::Steps } else { Self::Cycles }
    }
}

/// What the circuit holds at some point of a step.
#[derive(Clone, Default)]
pub(super) struct Moment {
    /// By flip-flop or latch.
    pub(super) contents: Vec<Lit>,
    /// By flip-flop or latch, the lines of its controls when they last acted.
    pub(super) acted_on: Vec<Option<Vec<Lit>>>,
    /// By slow line, what drove it at the last vector.
    pub(super) lagging: Vec<Lit>,
    /// What the step has written so far, in order.
    pub(super) writes: Vec<WriteLines>,
}

pub(super) struct Lowering<'a> {
    pub(super) netlist: &'a Netlist,
    pub(super) rules: &'a Rules,
    pub(super) graph: Graph,
    /// By net, after its stem's tap.
    pub(super) values: Vec<Lit>,
    pub(super) inputs: Vec<NetId>,
    /// What each of those has now.
    pub(super) port_values: Vec<Lit>,
    outputs: Vec<Load>,
    /// Those that are not scanned.
    pub(super) flip_flops: &'a [ElementId],
    /// By clock.
    pub(super) levels: Vec<Lit>,
    pub(super) moment: Moment,
    /// By net, whether a constant there may be a clock's. Empty unless there are phases.
    pub(super) follows_clock: Vec<bool>,
    clock_sites: foldhash::HashSet<u32>,
    /// By memory and address, the first node of the port that reads it.
    pub(super) read_ports: foldhash::HashMap<(usize, Vec<Lit>), usize>,
    pins: Vec<Lit>,
    /// By site, its number among the slow lines. Empty if there are none.
    slow_lines: Vec<Option<u32>>,
    /// By slow line, what drives it now.
    driving: Vec<Lit>,
    pub(super) recognizer: Recognizer<'a>,
    pub(super) cells: Cells,
    pub(super) form: Form,
    /// If dense groups stay meshes, what counts as dense.
    pub(super) meshes: Option<Tuning>,
    /// If the cycles of a scan test are being [unrolled](super::unroll).
    pub(super) unrolling: Option<Unrolling>,
}

/// What kind of network is wanted.
#[derive(Clone, Copy)]
pub(crate) struct Wanted<'a> {
    pub(crate) form: Form,
    pub(crate) evaluation: Evaluation,
    /// Each transition fault among these is a stuck line too: the one that
    /// [`Stuck::lagging`](super::Stuck::lagging) gives. Its site is the majority of its value, its
    /// previous value, and its value again on that line. That costs a state for each site, but
    /// holds through flip-flops.
    pub(crate) faults: &'a [Fault],
    /// Whether CMOS cells are [kept as gates](super::cells). That is only right for one fault at a time.
    pub(crate) keeps_cells: bool,
    /// If dense groups stay meshes, what counts as dense.
    pub(crate) meshes: Option<Tuning>,
    /// Nets to probe, after any [that a settling has](Lowering::settling).
    pub(crate) probed: &'a [NetId],
}

impl Wanted<'_> {
    /// All state in delays, and all transistors as formulas.
    pub(crate) const CLOCKED: Self = Self {
        form: Form {
            stages: false,
            holds: false,
        },
        evaluation: Evaluation::Cycles,
        faults: &[],
        keeps_cells: false,
        meshes: None,
        probed: &[],
    };
}

impl<'a> Wanted<'a> {
    /// With meshes, and with slow lines for the transition faults among `faults`.
    pub(crate) fn for_simulation(
        evaluation: Evaluation,
        faults: &'a [Fault],
        tuning: Tuning,
    ) -> Self {
        Self {
            evaluation,
            faults,
            meshes: Some(tuning),
            ..Wanted::CLOCKED
        }
    }
}

impl Logic {
    /// Fails if transistors are meshed so densely that the network would be huge, if there is a
    /// memory, or without scan if [`Netlist::check_clocking`] does.
    pub fn new(netlist: &Netlist, rules: &Rules, form: Form) -> Result<Self> {
        if !rules.scan {
            netlist.check_clocking()?;
        }
        netlist.check_no_memory("proofs cannot take memories")?;
        let wanted = Wanted {
            form,
            ..Wanted::CLOCKED
        };
        Ok(Self::lower(netlist, rules, wanted)?.expect("it has one phase"))
    }

    /// The network in which dense groups are left as [`Mesh`](super::Mesh)es. Its nodes alone then
    /// no longer say what the circuit does: it is only good for simulation. In a form with holds, a
    /// group that needs delays stays formulas, since no loop may run through a mesh there.
    pub(crate) fn with_meshes(
        netlist: &Netlist,
        rules: &Rules,
        form: Form,
        tuning: Tuning,
    ) -> Result<Self> {
        let wanted = Wanted {
            form,
            meshes: Some(tuning),
            ..Wanted::CLOCKED
        };
        Ok(Self::lower(netlist, rules, wanted)?.expect("nothing is clocked"))
    }

    /// None if the clocking cannot be unrolled into [phases](super::phases).
    pub(crate) fn lower(netlist: &Netlist, rules: &Rules, wanted: Wanted) -> Result<Option<Self>> {
        let evaluation = wanted.evaluation;
        let time_inputs = match evaluation {
            Evaluation::Cycles => 0,
            Evaluation::Steps => 2 * netlist.clocks().len() + 1,
            Evaluation::Settlings => netlist.clocks().len() + 1,
        };
        let ports = Ports::lines(netlist, rules.scan).0.len();
        let mut this = Lowering::new(netlist, rules, wanted.form, ports + time_inputs);
        this.meshes = wanted.meshes;
        // The first states are the flip-flops.
        let delays =
            (this.flip_flops.iter()).map(|&each| this.graph.delay(Some(netlist.output(each))));
        this.moment.contents = delays.collect();
        this.graph.flip_flop_count = this.flip_flops.len();
        this.add_slow_lines(wanted.faults);
        let line_sites = Site::count(netlist) + this.slow_lines.len() as u32;
        if wanted.keeps_cells {
            this.cells = Cells::find(netlist, rules, line_sites);
        }
        let start = this.moment.clone();
        if evaluation == Evaluation::Settlings {
            this.settling()?;
        } else if rules.scan || netlist.has_one_phase() {
            this.one_phase(evaluation == Evaluation::Steps)?;
        } else if this.phases(evaluation == Evaluation::Steps).is_none() {
            return Ok(None);
        }
        let (mut graph, end, stages) = (this.graph, this.moment, this.recognizer.stages);
        (graph.probes).extend(wanted.probed.iter().map(|net| this.values[net.index()]));
        let nexts = end.contents.iter().chain(&end.lagging);
        for (&delay, &next) in start.contents.iter().chain(&start.lagging).zip(nexts) {
            graph.set_next(delay, next);
        }
        end.writes.iter().for_each(|lines| graph.add_write(lines));
        let site_count = line_sites as usize + stages.inputs.len() + this.cells.gates.len();
        Ok(Some(Logic {
            clock_sites: this.clock_sites,
            cells: this.cells,
            tuning: wanted.meshes.unwrap_or(Tuning::SHIPPED),
            ..simplify::finish(graph, site_count, stages)
        }))
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn new(
        netlist: &'a Netlist,
        rules: &'a Rules,
        form: Form,
        input_count: usize,
    ) -> Self {
        let (inputs, outputs) = Ports::lines(netlist, rules.scan);
        let mut this = Self {
            netlist,
            rules,
            graph: Graph::new(input_count),
            values: vec![Lit::X; netlist.net_count()],
            port_values: (0..inputs.len()).map(Lit::input).collect(),
            inputs,
            outputs,
            flip_flops: if rules.scan {
                &[]
            } else {
                netlist.flip_flops()
            },
            levels: Vec::new(),
            moment: Moment::default(),
            follows_clock: Vec::new(),
            clock_sites: Default::default(),
            read_ports: Default::default(),
            pins: Vec::new(),
            slow_lines: Vec::new(),
            driving: Vec::new(),
            recognizer: Recognizer::new(netlist, rules, form),
            cells: Cells::default(),
            form,
            meshes: None,
            unrolling: None,
        };
        (this.graph.nodes).reserve(2 * netlist.net_count() + netlist.load_count());
        this
    }

    fn add_slow_lines(&mut self, faults: &[Fault]) {
        for &fault in faults {
            let site = match fault {
                Fault::SlowStem(net, _) => Site::Stem(net),
                Fault::SlowBranch(load, _) => Site::Load(load),
                _ => continue,
            };
            (self.slow_lines).resize(Site::count(self.netlist) as usize, None);
            self.slow_lines[site.index(self.netlist) as usize].get_or_insert_with(|| {
                self.moment.lagging.push(self.graph.delay(None));
                self.driving.push(Lit::X);
                self.driving.len() as u32 - 1
            });
        }
    }

    /// Where `condition` holds, the slow lines catch up with what drives them now.
    pub(super) fn end_vector(&mut self, condition: Lit) {
        for (previous, &now) in self.moment.lagging.iter_mut().zip(&self.driving) {
            *previous = self.graph.mux(condition, *previous, now);
        }
    }

    /// Lowers the logic once, from the inputs, the clocks' levels and the present contents.
    pub(super) fn settle(&mut self) -> Result<()> {
        let netlist = self.netlist;
        for net in netlist.nets() {
            match netlist.driver(net) {
                Driver::Supply(high) => self.define(net, Lit::constant(high)),
                Driver::Undefined => self.define(net, Lit::X),
                _ => {}
            }
        }
        for index in 0..self.inputs.len() {
            self.define(self.inputs[index], self.port_values[index]);
        }
        for (index, clock) in netlist
            .clocks()
            .iter()
            .enumerate()
            .filter(|_| !self.rules.scan)
        {
            clock
                .net()
                .into_iter()
                .for_each(|net| self.define(net, self.levels[index]));
        }
        for (index, &flip_flop) in self.flip_flops.iter().enumerate() {
            self.define(netlist.output(flip_flop), self.moment.contents[index]);
        }
        for &step in &netlist.schedule().steps {
            match step {
                Step::Gate(gate) => self.gate(gate),
                Step::Group(group) => self.group(group as usize)?,
                Step::Loop(index) => {
                    self.feedback_loop(&netlist.schedule().loops[index as usize])?
                }
            }
        }
        Ok(())
    }

    pub(super) fn read_outputs(&mut self) -> Vec<Lit> {
        (0..self.outputs.len())
            .map(|index| self.read(self.outputs[index]))
            .collect()
    }

    pub(super) fn define(&mut self, net: NetId, value: Lit) {
        self.values[net.index()] = match self.stem_site(net) {
            Some(site) => self.tap(net, value, site),
            None => value,
        };
    }

    fn tap(&mut self, net: NetId, mut value: Lit, site: u32) -> Lit {
        if let Some(unrolling) = &mut self.unrolling {
            return unrolling.line(&mut self.graph, net, value, site);
        }
        if self.follows_clock.get(net.index()) == Some(&true) && value.node() == Lit::ONE.node() {
            self.clock_sites.insert(site);
            return value;
        }
        if let Some(&Some(line)) = self.slow_lines.get(site as usize) {
            self.driving[line as usize] = value;
            // Without a fault this equals `value`, and so does the majority. Stuck at 0, it makes
            // the majority the AND of `value` and `previous`, which is slow to rise; stuck at 1,
            // their OR.
            let casting_vote = self.graph.tap(value, site + Site::count(self.netlist));
            let previous = self.moment.lagging[line as usize];
            value = (self.graph).push(Op::Majority, &[value, previous, casting_vote]);
        }
        self.graph.tap(value, site)
    }

    pub(super) fn stem_site(&self, net: NetId) -> Option<u32> {
        has_stem_faults(self.netlist, net).then(|| Site::Stem(net).index(self.netlist))
    }

    pub(super) fn read(&mut self, load: Load) -> Lit {
        let net = self.netlist.net_of(load);
        let value = self.values[net.index()];
        if has_branch_faults(self.netlist, net) {
            self.tap(net, value, Site::Load(load).index(self.netlist))
        } else {
            value
        }
    }

    pub(super) fn gate(&mut self, element: ElementId) {
        if self.netlist.kind(element) == Kind::Read {
            let value = match self.unrolling {
                Some(_) => Lit::X,
                None => self.read_bit(self.netlist.read_bit(element)),
            };
            return self.define(self.netlist.output(element), value);
        }
        if let Some(&cell) = self.cells.by_output.get(&self.netlist.output(element)) {
            return self.cell(cell);
        }
        self.pins.clear();
        for pin in 0..self.netlist.pins(element).len() as u32 {
            let value = self.read(Load::Pin { element, pin });
            self.pins.push(value);
        }
        let value = gates::lower(&mut self.graph, self.netlist, element, &self.pins);
        self.define(self.netlist.output(element), value);
    }

    fn cell(&mut self, cell: u32) {
        let gate = &self.cells.gates[cell as usize];
        let pins = &self.values[gate.inputs.clone()];
        let (node, is_inverted) = cells::as_node(gate.kind, pins).expect("it was kept");
        let node = self.graph.push(node.op, node.pins());
        let value = self.graph.tap(node, self.cells.first_site + cell);
        self.define(gate.output, value.inverted_if(is_inverted));
    }
}
