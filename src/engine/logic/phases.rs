//! Unrolls a step of a clocked netlist into *phases*: one when the inputs change, and one for each
//! change of the clocks.
//!
//! Each phase lowers the whole netlist again, as often as latches and asynchronous controls pass
//! something on. Equal gates on equal lines are shared, and what nothing needs is dropped later, so
//! a phase costs only the logic that it changes. The clocks are constants within a phase. That
//! closes latches and clock gates, and so shows that nothing else can tick.
//!
//! A fault on one of those constants undoes that proof. Such faults, and netlists for which the
//! proof fails, are simulated round by round instead, on a network of one [settling](Lowering::settling).

use altsim_circuit::error::Result;
use altsim_circuit::netlist::ClockPin;

use super::flip_flops::may_have_risen;
use super::lowering::{Lowering, Moment};
use super::memory::WriteLines;
use super::node::Lit;

/// The settlings that a phase may take. Designs that need more are simulated round by round.
const MOST_SETTLINGS: usize = 12;
/// Each clock that logic reads makes four times as many cases of a timed step.
const MOST_TIMED_CLOCK_NETS: usize = 2;

/// The inputs that a timed step has besides the ports; see
/// [`Timeline::columns`](altsim_circuit::vectors::Timeline::columns).
struct ClockEdges {
    /// By clock, its level before and after.
    levels: Vec<[Lit; 2]>,
    /// Whether flip-flops that name no clock load.
    ends_cycle: Lit,
}

impl ClockEdges {
    fn between(before: bool, clocks: usize, ends_cycle: bool) -> Self {
        Self {
            levels: vec![[before, !before].map(Lit::constant); clocks],
            ends_cycle: Lit::constant(ends_cycle),
        }
    }
}

impl Lowering<'_> {
    fn timed_edges(&self) -> ClockEdges {
        let clocks = 0..self.netlist.clocks().len();
        let level = |clock: usize, after: usize| Lit::input(self.inputs.len() + 2 * clock + after);
        ClockEdges {
            levels: clocks
                .map(|clock| [0, 1].map(|after| level(clock, after)))
                .collect(),
            ends_cycle: Lit::input(self.graph.input_count - 1),
        }
    }

    fn port_edge(&mut self, edges: &ClockEdges, pin: &ClockPin) -> Lit {
        match *pin {
            ClockPin::Port { port, rising } => {
                let [before, after] = edges.levels[port].map(|level| level.inverted_if(!rising));
                self.graph.and([!before, after])
            }
            _ => edges.ends_cycle,
        }
    }

    /// The step of a netlist with one phase, or under scan.
    pub(super) fn one_phase(&mut self, is_timed: bool) -> Result<()> {
        let netlist = self.netlist;
        self.settle()?;
        let edges = is_timed.then(|| self.timed_edges());
        let mut known = foldhash::HashMap::default();
        let mut edge = |this: &mut Self, pin: &ClockPin| match &edges {
            Some(edges) => {
                *(known.entry(pin.clone())).or_insert_with(|| this.port_edge(edges, pin))
            }
            None => Lit::ONE,
        };
        for (index, &flip_flop) in self.flip_flops.iter().enumerate() {
            let mut next = self.data(flip_flop);
            if is_timed {
                let (edge, held) = (
                    edge(self, &netlist.timing(flip_flop).clock),
                    self.held(index),
                );
                next = self.graph.mux(edge, held, next);
            }
            self.moment.contents[index] = next;
        }
        let pins = netlist.clock_pins().skip(netlist.flip_flops().len());
        for (lines, pin) in self.write_lines().into_iter().zip(pins) {
            let edge = edge(self, pin);
            self.moment
                .writes
                .extend(lines.only_if(edge, &mut self.graph));
        }
        self.graph.outputs = self.read_outputs();
        self.end_vector(edges.map_or(Lit::ONE, |edges| edges.ends_cycle));
        Ok(())
    }

    /// One pass over the logic, after which latches and asynchronous controls act. The inputs
    /// after the ports are the clocks' levels, and whether this ends a vector. The probes start with
    /// each of [`Netlist::clock_pins`](altsim_circuit::netlist::Netlist::clock_pins), and then each D pin.
    pub(super) fn settling(&mut self) -> Result<()> {
        let netlist = self.netlist;
        let level = |clock| Lit::input(self.inputs.len() + clock);
        self.levels = (0..netlist.clocks().len()).map(level).collect();
        let cuts = netlist.schedule().cuts.iter();
        let cuts: Vec<_> = cuts
            .map(|&net| (net, self.graph.delay(Some(net))))
            .collect();
        for &(net, delay) in &cuts {
            self.values[net.index()] = delay;
        }
        self.settle()?;
        for (net, delay) in cuts {
            self.graph.set_next(delay, self.values[net.index()]);
        }
        let clocks = self.clock_lines();
        self.graph
            .probes
            .extend(clocks.into_iter().filter(|_| !self.rules.scan));
        for (index, &flip_flop) in self.flip_flops.iter().enumerate() {
            let data = self.data(flip_flop);
            self.graph.probes.push(data);
            self.moment.contents[index] = match netlist.is_latch(flip_flop) {
                true => data,
                false => self.held(index),
            };
        }
        self.moment.writes = self.write_lines();
        self.graph.outputs = self.read_outputs();
        self.end_vector(Lit::input(self.graph.input_count - 1));
        Ok(())
    }

    /// The phases of a step. None if something might happen outside them.
    pub(super) fn phases(&mut self, is_timed: bool) -> Option<()> {
        let netlist = self.netlist;
        let is_fit = netlist.transistors().is_empty()
            && netlist.schedule().cuts.is_empty()
            && !netlist.derived_clocks().contains(&true);
        is_fit.then_some(())?;
        self.graph.share_equal_nodes();
        self.follows_clock = netlist.fanout_of(|net| netlist.is_clock(net));
        self.moment.acted_on = vec![None; self.flip_flops.len()];
        if is_timed {
            return self.timed_phases();
        }
        let (idle, clocks) = (netlist.idle_level(), netlist.clocks().len());
        self.levels = vec![Lit::constant(idle); clocks];
        self.input_phase()?;
        self.graph.outputs = self.read_outputs();
        for (before, ends_cycle) in [(idle, true), (!idle, false)] {
            let edges = ClockEdges::between(before, clocks, ends_cycle);
            self.clock_phase(&edges, vec![Lit::constant(!before); clocks])?;
        }
        Some(())
    }

    /// A copy of the phases for each way in which the clock nets may change, of which the step's
    /// inputs choose one.
    fn timed_phases(&mut self) -> Option<()> {
        let (clocks, edges) = (self.netlist.clocks(), self.timed_edges());
        let nets: Vec<usize> = (0..clocks.len())
            .filter(|&at| clocks[at].net().is_some())
            .collect();
        (nets.len() <= MOST_TIMED_CLOCK_NETS).then_some(())?;
        // The levels of one case, and whether the clocks have them, before the change or after.
        let case = |this: &mut Self, case: usize, after: usize| {
            let (mut levels, mut conditions) = (vec![Lit::X; clocks.len()], Vec::new());
            for (bit, &clock) in nets.iter().enumerate() {
                let is_high = case >> bit & 1 == 1;
                levels[clock] = Lit::constant(is_high);
                conditions.push(edges.levels[clock][after].inverted_if(!is_high));
            }
            (levels, this.graph.and(conditions))
        };
        let (start, mut end) = (self.moment.clone(), None::<Moment>);
        let mut outputs: Option<Vec<Lit>> = None;
        for (before, after) in
            (0..1 << nets.len()).flat_map(|a| (0..1 << nets.len()).map(move |b| (a, b)))
        {
            let ((first, is_first), (last, is_last)) =
                (case(self, before, 0), case(self, after, 1));
            (self.moment, self.levels) = (start.clone(), first);
            self.input_phase()?;
            let shown = self.read_outputs();
            if after == 0 {
                outputs = Some(self.either(is_first, outputs.as_deref(), &shown));
            }
            self.clock_phase(&edges, last)?;
            let is_chosen = self.graph.and([is_first, is_last]);
            let mut own = std::mem::take(&mut self.moment);
            let other = end.as_ref();
            own.contents = self.either(
                is_chosen,
                other.map(|other| &other.contents[..]),
                &own.contents,
            );
            own.lagging = self.either(
                is_chosen,
                other.map(|other| &other.lagging[..]),
                &own.lagging,
            );
            let writes = own.writes.into_iter();
            own.writes =
                (writes.filter_map(|lines| lines.only_if(is_chosen, &mut self.graph))).collect();
            own.writes
                .extend(end.into_iter().flat_map(|other| other.writes));
            end = Some(own);
        }
        (self.moment, self.graph.outputs) = (end?, outputs?);
        Some(())
    }

    /// `chosen` where `condition` holds, and elsewhere `others`, if there are any yet.
    fn either(&mut self, condition: Lit, others: Option<&[Lit]>, chosen: &[Lit]) -> Vec<Lit> {
        let pairs = others.unwrap_or(chosen).iter().zip(chosen);
        pairs
            .map(|(&other, &own)| self.graph.mux(condition, other, own))
            .collect()
    }

    fn input_phase(&mut self) -> Option<()> {
        self.settle().ok()?;
        let clocks = self.clock_lines();
        self.stabilize()?;
        self.is_quiet_since(&clocks).then_some(())
    }

    fn clock_phase(&mut self, edges: &ClockEdges, levels: Vec<Lit>) -> Option<()> {
        let netlist = self.netlist;
        let data: Vec<Lit> = self
            .flip_flops
            .iter()
            .map(|&each| self.data(each))
            .collect();
        let (writes, acted_on) = (self.write_lines(), self.moment.acted_on.clone());
        let before = self.clock_lines();
        self.end_vector(edges.ends_cycle);
        let mut clocks = netlist.clocks().iter().zip(levels.iter().zip(&self.levels));
        let moves_net = clocks.any(|(clock, (new, old))| clock.net().is_some() && new != old);
        self.levels = levels;
        self.stabilize()?;
        let after = self.clock_lines();
        (moves_net || self.is_quiet_since(&before)).then_some(())?;

        let mut writes = writes.into_iter();
        let mut written: Vec<WriteLines> = Vec::new();
        for (index, pin) in netlist.clock_pins().enumerate() {
            let edge = match pin {
                ClockPin::Edge(_) if moves_net => self.graph.and([!before[index], after[index]]),
                ClockPin::Edge(_) | ClockPin::Level(_) => Lit::ZERO,
                _ => self.port_edge(edges, pin),
            };
            if index >= data.len() {
                written.extend(writes.next()?.only_if(edge, &mut self.graph));
            } else if edge != Lit::ZERO {
                let content = &mut self.moment.contents[index];
                *content = self.graph.mux(edge, *content, data[index]);
                // The D pin has the controls as they were before this phase.
                if self.moment.acted_on[index] != acted_on[index] {
                    self.moment.acted_on[index] = None;
                }
            }
        }
        self.moment.writes.extend(written);
        self.stabilize()?;
        self.is_quiet_since(&after).then_some(())
    }

    /// Settles until no latch and no asynchronous control has anything new to act on.
    fn stabilize(&mut self) -> Option<()> {
        for _ in 0..MOST_SETTLINGS {
            self.settle().ok()?;
            let mut is_stable = true;
            for (index, &flip_flop) in self.flip_flops.iter().enumerate() {
                let causes = Some(self.causes(flip_flop));
                if causes == self.moment.acted_on[index] {
                    continue;
                }
                self.moment.acted_on[index] = causes;
                is_stable &= !self.act_between_edges(index);
            }
            if is_stable {
                return Some(());
            }
        }
        None
    }

    /// Whether no clock line can have risen since it was as in `before`.
    fn is_quiet_since(&mut self, before: &[Lit]) -> bool {
        let mut pairs = before.iter().zip(self.clock_lines());
        !pairs.any(|(&old, new)| may_have_risen(old, new))
    }
}
