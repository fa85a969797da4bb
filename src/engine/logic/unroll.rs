//! Unrolls the cycles of a scan test into one network without state.
//!
//! As in [`phases`](super::phases), the netlist is lowered again whenever the inputs or the clocks
//! change, and equal gates are shared. Here any clocking is taken. A line that follows a clock and
//! is constant without a fault becomes that constant, and a *probe* that is 1 records the
//! assumption. A flip-flop that might tick at any other moment becomes X, as do loops and memories.

mod moments;

use altsim_circuit::error::Result;
use altsim_circuit::netlist::schedule::Step;
use altsim_circuit::netlist::{ElementId, Load, NetId, Netlist};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;

use super::compiled::{Form, Logic};
use super::graph::Graph;
use super::injection::Site;
use super::launch::{LaunchRecorder, control_nets, gates_into};
use super::lowering::Lowering;
use super::node::Lit;
use super::simplify;

/// The cycles to unroll. Its lines are constants, and inputs of the network.
pub(crate) struct Script {
    pub input_count: usize,
    /// By flip-flop or latch, what it holds at first.
    pub contents: Vec<Lit>,
    /// The ports' values before the first cycle and after the last, if they differ there.
    pub around: Option<Vec<Lit>>,
    /// Each cycle's values of the ports, and by clock whether it pulses.
    pub cycles: Vec<(Vec<Lit>, Vec<bool>)>,
    /// The cycle in which lines can be slow, and stages faulty. With none, a line is stuck in all.
    pub focus: Option<usize>,
    pub form: Form,
}

/// What the cycles gave, while the network is still being built.
pub(crate) struct Results<'a> {
    graph: &'a mut Graph,
    /// By cycle and output port, just before the pulse.
    pub outputs: Vec<Vec<Lit>>,
    /// By flip-flop or latch, at the end.
    pub contents: Vec<Lit>,
}

impl Results<'_> {
    /// Adds an output, which is 0 unless `mask` is 1.
    pub fn observe(&mut self, lit: Lit, mask: Lit) {
        let masked = self.graph.and([lit, mask]);
        self.graph.outputs.push(masked);
    }
}

/// Which fault sites get a tap.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Tapping {
    None,
    All,
    /// Only those whose value is still the one that was tapped.
    Existing,
    /// None again, once the focus has ended.
    Over,
}

/// A group's transistors when they were last lowered.
#[derive(Clone, Default)]
pub(super) struct LastSettled {
    pub(super) pins: Vec<Lit>,
    pub(super) monitor: Option<Lit>,
}

pub(super) struct Unrolling {
    tapping: Tapping,
    has_focus: bool,
    /// By net.
    follows_clock: Vec<bool>,
    /// By node so far, its value without a fault while all inputs are X.
    constants: Vec<Value>,
    /// By group.
    pub(super) groups: Vec<LastSettled>,
}

impl Unrolling {
    fn constant(&mut self, graph: &Graph, lit: Lit) -> Value {
        for node in &graph.nodes[self.constants.len()..] {
            let value = node.value(|pin| pin.value(&self.constants));
            self.constants.push(value);
        }
        lit.value(&self.constants)
    }

    fn tapped(&self, graph: &mut Graph, value: Lit, site: u32) -> Option<Lit> {
        match self.tapping {
            Tapping::None => Some(value),
            Tapping::All => Some(graph.tap(value, site)),
            Tapping::Existing => graph.find_tap(value, site),
            Tapping::Over => None,
        }
    }

    /// The value of a stem or branch of `net`.
    pub(super) fn line(&mut self, graph: &mut Graph, net: NetId, value: Lit, site: u32) -> Lit {
        let value = self.tapped(graph, value, site).unwrap_or(value);
        let constant = self.follows_clock[net.index()].then(|| self.constant(graph, value));
        let Some(bit) = constant.and_then(Value::known) else {
            return value;
        };
        graph
            .probes
            .extend((!value.is_constant()).then_some(value.inverted_if(!bit)));
        Lit::constant(bit)
    }

    /// The output of a stage. One that matters again after the focus gets a tap at `later_site`.
    pub(super) fn stage(&self, graph: &mut Graph, value: Lit, site: u32, later_site: u32) -> Lit {
        match self.has_focus {
            true => {
                (self.tapped(graph, value, site)).unwrap_or_else(|| graph.tap(value, later_site))
            }
            false => value,
        }
    }
}

/// The site that stands for a stage's output after the focus. As a transistor's gate, it is unused.
pub(super) fn later_site(netlist: &Netlist, group: usize) -> u32 {
    let element = netlist.schedule().group_transistors(group)[0];
    Site::Load(Load::Pin { element, pin: 0 }).index(netlist)
}

/// By net: whether gates and transistors alone lead to it from one of `sources`.
pub(crate) fn reached_from(netlist: &Netlist, sources: impl Iterator<Item = NetId>) -> Vec<bool> {
    let (schedule, mut is_reached) = (netlist.schedule(), vec![false; netlist.net_count()]);
    sources.for_each(|net| is_reached[net.index()] = true);
    for step in &schedule.steps {
        let reads = |element: &ElementId| {
            netlist
                .pins(*element)
                .iter()
                .any(|net| is_reached[net.index()])
        };
        match *step {
            Step::Gate(gate) if reads(&gate) => is_reached[netlist.output(gate).index()] = true,
            Step::Group(group) if schedule.group_transistors(group as usize).iter().any(reads) => {
                (schedule.group_nets(group as usize).iter())
                    .for_each(|net| is_reached[net.index()] = true);
            }
            _ => {}
        }
    }
    is_reached
}

/// The network, and by flip-flop whether it surely ticks at the pulses' leading edge, and at their
/// trailing one. `observe` chooses the outputs.
pub(crate) fn unroll(
    netlist: &Netlist,
    rules: &Rules,
    script: Script,
    observe: impl FnOnce(&mut Results),
) -> Result<(Logic, Vec<[bool; 2]>)> {
    let mut lowering = Lowering::new(netlist, rules, script.form, script.input_count);
    lowering.graph.share_equal_nodes();
    lowering.unrolling = Some(Unrolling {
        tapping: if script.focus.is_some() {
            Tapping::None
        } else {
            Tapping::All
        },
        has_focus: script.focus.is_some(),
        follows_clock: reached_from(netlist, netlist.clocks().iter().filter_map(|it| it.net())),
        constants: vec![Value::One, Value::X],
        groups: vec![LastSettled::default(); netlist.schedule().group_count()],
    });
    let count = script.contents.len();
    lowering.levels = vec![Lit::constant(netlist.idle_level()); netlist.clocks().len()];
    (lowering.moment.contents, lowering.moment.acted_on) = (script.contents, vec![None; count]);
    let mut this = Unroller {
        lowering,
        clocks: None,
        ticks: vec![[false; 2]; count],
        recorder: LaunchRecorder::default(),
        is_capture: script.around.is_some(),
        leads_to_control: gates_into(netlist, control_nets(netlist)),
    };

    let mut outputs = Vec::new();
    if let Some(inputs) = &script.around {
        this.lowering.port_values.clone_from(inputs);
        this.settle()?;
        this.clocks = Some(this.lowering.clock_lines());
    }
    for (cycle, (inputs, pulses)) in script.cycles.into_iter().enumerate() {
        this.lowering.port_values = inputs;
        this.stabilize_quietly()?;
        if script.focus == Some(cycle) {
            this.tap_focus()?;
        } else if script.focus == Some(cycle + 1) {
            this.recorder.before.clone_from(&this.lowering.values);
            this.recorder.mark_used();
        }
        outputs.push(this.lowering.read_outputs());
        if script.focus.is_none_or(|focus| focus == cycle) {
            let groups = this.lowering.unrolling.iter().flat_map(|it| &it.groups);
            this.lowering.graph.monitors = groups.filter_map(|group| group.monitor).collect();
        }
        if script.focus == Some(cycle) {
            this.unrolling().tapping = Tapping::Existing;
        }
        if pulses.contains(&true) {
            let before = (script.focus == Some(cycle)).then(|| this.lowering.values.clone());
            this.edge(&pulses, 0)?;
            if let Some(before) = before {
                let lines = before.iter().zip(&this.lowering.values);
                this.recorder.has_moved = lines.map(|(old, new)| old != new).collect();
            }
            this.edge(&pulses, 1)?;
        }
        if script.focus == Some(cycle) {
            // A reset that came late still acts.
            this.unrolling().tapping = Tapping::Over;
            this.stabilize_quietly()?;
        }
    }
    if let Some(inputs) = script.around {
        this.lowering.port_values = inputs;
        this.settle()?;
        this.forget_stray_ticks();
    }

    let Lowering {
        mut graph,
        moment,
        recognizer,
        ..
    } = this.lowering;
    let (mut stages, contents) = (recognizer.stages, moment.contents);
    observe(&mut Results {
        graph: &mut graph,
        outputs,
        contents,
    });
    graph.probes.sort_unstable();
    graph.probes.dedup();
    this.recorder.hand_over(&mut graph, &mut stages);
    let site_count = Site::count(netlist) as usize + stages.inputs.len();
    let mut logic = simplify::finish(graph, site_count, stages);
    this.recorder.complete(netlist, &mut logic);
    Ok((logic, this.ticks))
}

struct Unroller<'a> {
    lowering: Lowering<'a>,
    /// The clock pins' lines, as the flip-flops last saw them.
    clocks: Option<Vec<Lit>>,
    ticks: Vec<[bool; 2]>,
    recorder: LaunchRecorder,
    is_capture: bool,
    /// By net.
    leads_to_control: Vec<bool>,
}
