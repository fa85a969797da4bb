//! Unrolls the cycles of a scan test into one network without state.
//!
//! As in [`phases`](super::phases), the netlist is lowered again whenever the inputs or the clocks
//! change, and equal gates are shared. Here any clocking is taken. A line that follows a clock and
//! is constant without a fault becomes that constant, and a *probe* that is 1 records the
//! assumption. A flip-flop that might tick at any other moment becomes X, as do loops and memories.

use altsim_circuit::error::Result;
use altsim_circuit::netlist::schedule::Step;
use altsim_circuit::netlist::{ClockPin, Driver, ElementId, Load, NetId, Netlist};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;

use super::compiled::{Form, Logic};
use super::graph::Graph;
use super::injection::Site;
use super::launch::{Recording, control_nets, gates_into};
use super::lowering::Lowering;
use super::node::Lit;
use super::simplify;

/// A latch or asynchronous control that still has something new after this many settlings is in a loop.
const MOST_SETTLINGS: usize = 6;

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
        recording: Recording::default(),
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
            this.recording.before.clone_from(&this.lowering.values);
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
                this.recording.has_moved = lines.map(|(old, new)| old != new).collect();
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
    this.recording.hand_over(&mut graph, &mut stages);
    let site_count = Site::count(netlist) as usize + stages.inputs.len();
    let mut logic = simplify::finish(graph, site_count, stages);
    this.recording.complete(netlist, &mut logic);
    Ok((logic, this.ticks))
}

struct Unroller<'a> {
    lowering: Lowering<'a>,
    /// The clock pins' lines, as the flip-flops last saw them.
    clocks: Option<Vec<Lit>>,
    ticks: Vec<[bool; 2]>,
    recording: Recording,
    is_capture: bool,
    /// By net.
    leads_to_control: Vec<bool>,
}

impl Unroller<'_> {
    fn unrolling(&mut self) -> &mut Unrolling {
        self.lowering
            .unrolling
            .as_mut()
            .expect("it is being unrolled")
    }

    fn settle(&mut self) -> Result<()> {
        let cuts = &self.lowering.netlist.schedule().cuts;
        (cuts.iter()).for_each(|net| self.lowering.values[net.index()] = Lit::X);
        self.lowering.settle()
    }

    /// The lines that can change a flip-flop or latch between edges.
    fn causes(&self, flip_flop: ElementId) -> Vec<Lit> {
        let (netlist, values, mut lines) =
            (self.lowering.netlist, &self.lowering.values, Vec::new());
        if let Some((_, cell)) = netlist
            .cell_around(flip_flop)
            .filter(|_| netlist.is_latch(flip_flop))
        {
            // The gates of `--cmos` have pins too, inside the cell.
            let is_outer = |&wire: &ElementId| {
                netlist.pin_label(wire).is_some()
                    && !matches!(netlist.driver(netlist.pins(wire)[0]), Driver::Element(own) if cell.contains(&own.index()) && netlist.is_hidden(netlist.output(own)))
            };
            let wires = cell.clone().map(ElementId::new).filter(is_outer);
            lines.extend(wires.map(|wire| values[netlist.output(wire).index()]));
        }
        for logic in netlist
            .timing(flip_flop)
            .overrides
            .iter()
            .flat_map(|(when, to)| [when, to])
        {
            logic.for_each_pin(|net| lines.push(values[net]));
        }
        lines
    }

    /// Each that has changed since they last acted, old and new; none if there is nothing to do. A
    /// reset that a test mode holds off is a new line after every edge, but the same constant.
    fn new_causes(&mut self, index: usize, flip_flop: ElementId) -> Option<Vec<(Lit, Lit)>> {
        let causes = self.causes(flip_flop);
        let Lowering {
            graph,
            moment,
            unrolling,
            ..
        } = &mut self.lowering;
        let Some(old) = moment.acted_on[index].replace(causes.clone()) else {
            return Some(Vec::new());
        };
        let changes = Vec::from_iter(old.into_iter().zip(causes).filter(|(old, new)| old != new));
        let (unrolling, mut assumed) = (unrolling.as_mut()?, Vec::new());
        for &(old, new) in &changes {
            match [old, new].map(|lit| unrolling.constant(graph, lit).known()) {
                [Some(old), Some(bit)] if old == bit => assumed.push(new.inverted_if(!bit)),
                _ => return Some(changes),
            }
        }
        // In a shift, a fault that changes such a constant shows at the first time that it acts.
        (graph.probes).extend(assumed.into_iter().filter(|_| self.is_capture));
        None
    }

    fn stabilize(&mut self) -> Result<()> {
        self.stabilize_all_but(vec![false; self.ticks.len()])
    }

    /// Settles until no latch and no asynchronous control has anything new to act on. Those in a
    /// loop always have new lines, so they end as X wherever the values of those still change.
    fn stabilize_all_but(&mut self, mut is_final: Vec<bool>) -> Result<()> {
        let (netlist, mut is_unsettled) = (self.lowering.netlist, None);
        for round in 1.. {
            self.settle()?;
            let (mut changed, mut causes) = (Vec::new(), Vec::new());
            for (index, &flip_flop) in netlist.flip_flops().iter().enumerate() {
                let Some(new) = self
                    .new_causes(index, flip_flop)
                    .filter(|_| !is_final[index])
                else {
                    continue;
                };
                if self.unrolling().tapping == Tapping::Existing && !new.is_empty() {
                    for (when, _) in &netlist.timing(flip_flop).overrides {
                        when.for_each_pin(|net| self.recording.controls.push(NetId::new(net)));
                    }
                }
                let lowering = &mut self.lowering;
                let next = match &netlist.timing(flip_flop).clock {
                    ClockPin::Level(open) if lowering.expression(open) != Lit::ZERO => {
                        lowering.data(flip_flop)
                    }
                    _ => lowering.held(index),
                };
                if std::mem::replace(&mut lowering.moment.contents[index], next) != next {
                    changed.push(index);
                    causes.extend(new);
                }
            }
            // A stage also remembers a state that a reset ends at once.
            self.record_stages(changed.is_empty());
            if changed.is_empty() {
                break;
            } else if round >= MOST_SETTLINGS {
                let Lowering { graph, moment, .. } = &mut self.lowering;
                let is_unsettled = *is_unsettled.get_or_insert_with(|| {
                    let differences =
                        Vec::from_iter(causes.iter().map(|&(old, new)| graph.xor(old, new)));
                    graph.or(differences)
                });
                for index in changed {
                    moment.contents[index] =
                        graph.mux(is_unsettled, moment.contents[index], Lit::X);
                    is_final[index] = true;
                }
            }
        }
        Ok(())
    }

    /// Makes X of each flip-flop whose clock may have risen. Returns whether that changed any.
    fn forget_stray_ticks(&mut self) -> bool {
        let now = self.lowering.clock_lines();
        let before = self.clocks.replace(now.clone()).unwrap_or_default();
        let mut has_changed = false;
        for ((old, new), content) in before
            .into_iter()
            .zip(now)
            .zip(&mut self.lowering.moment.contents)
        {
            if old != new && old != Lit::ONE && new != Lit::ZERO {
                has_changed |= std::mem::replace(content, Lit::X) != Lit::X;
            }
        }
        has_changed
    }

    /// Follows a change that should make no flip-flop tick.
    fn stabilize_quietly(&mut self) -> Result<()> {
        self.stabilize()?;
        while self.forget_stray_ticks() {
            self.stabilize()?;
        }
        Ok(())
    }

    fn record_stages(&mut self, is_stable: bool) {
        if self.unrolling().tapping == Tapping::None {
            let sees = |net: NetId| is_stable || self.leads_to_control[net.index()];
            self.recording
                .add(&self.lowering.recognizer.nets, &self.lowering.values, sees);
        }
    }

    /// Lowers the same moment again, with taps. The asynchronous controls have acted already, and
    /// to act again would only make further copies of the logic.
    fn tap_focus(&mut self) -> Result<()> {
        self.unrolling().tapping = Tapping::All;
        let netlist = self.lowering.netlist;
        self.stabilize_all_but(Vec::from_iter(
            netlist.flip_flops().iter().map(|&it| !netlist.is_latch(it)),
        ))?;
        self.clocks = Some(self.lowering.clock_lines());
        self.recording
            .focus(&self.lowering.recognizer.nets, &self.lowering.values);
        Ok(())
    }

    /// The leading edge of the `pulses` is 0, and the trailing one 1.
    fn edge(&mut self, pulses: &[bool], edge: usize) -> Result<()> {
        let netlist = self.lowering.netlist;
        let level = netlist.idle_level() == (edge == 1);
        let takes_port = |pin: &ClockPin| match *pin {
            ClockPin::Port { port, rising } => pulses[port] && rising == level,
            ClockPin::EveryCycle => edge == 0,
            _ => false,
        };
        let clocks = netlist.clocks().iter().zip(pulses);
        let moves_net = clocks
            .clone()
            .any(|(clock, &pulses)| pulses && clock.net().is_some());
        if !moves_net && !netlist.clock_pins().any(takes_port) {
            return Ok(());
        }
        let lowering = &mut self.lowering;
        let data = Vec::from_iter(netlist.flip_flops().iter().map(|&each| lowering.data(each)));
        let (before, acted_on) = (lowering.clock_lines(), lowering.moment.acted_on.clone());
        for ((_, &pulses), own) in clocks.zip(&mut lowering.levels) {
            *own = if pulses { Lit::constant(level) } else { *own };
        }
        if moves_net {
            self.stabilize()?;
        }
        let after = self.lowering.clock_lines();
        for (index, pin) in netlist.clock_pins().take(data.len()).enumerate() {
            let Lowering {
                graph,
                moment,
                unrolling,
                ..
            } = &mut self.lowering;
            let ticks = match pin {
                // An X that a moving clock gave it may hide an edge.
                ClockPin::Edge(_)
                    if moves_net && (before[index] != after[index] || after[index] == Lit::X) =>
                {
                    graph.and([!before[index], after[index]])
                }
                _ => Lit::constant(takes_port(pin)),
            };
            moment.contents[index] = graph.mux(ticks, moment.contents[index], data[index]);
            // The D pin has the controls as they were before this edge.
            if ticks != Lit::ZERO && moment.acted_on[index] != acted_on[index] {
                moment.acted_on[index] = None;
            }
            self.ticks[index][edge] = unrolling
                .as_mut()
                .is_some_and(|it| it.constant(graph, ticks) == Value::One);
        }
        self.clocks = Some(after);
        self.stabilize_quietly()
    }
}
