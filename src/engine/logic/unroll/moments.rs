//! What flip-flops, latches and asynchronous controls do at each moment of an unrolled cycle.

use altsim_circuit::error::Result;
use altsim_circuit::netlist::{ClockPin, ElementId, NetId};
use altsim_circuit::value::Value;

use super::{Lit, Lowering, Tapping, Unroller, Unrolling};
use crate::logic::flip_flops::may_have_risen;

/// A latch or asynchronous control that still has something new after this many settlings is in a loop.
const MOST_SETTLINGS: usize = 6;

impl Unroller<'_> {
    pub(super) fn unrolling(&mut self) -> &mut Unrolling {
        self.lowering
            .unrolling
            .as_mut()
            .expect("it is being unrolled")
    }

    pub(super) fn settle(&mut self) -> Result<()> {
        let cuts = &self.lowering.netlist.schedule().cuts;
        (cuts.iter()).for_each(|net| self.lowering.values[net.index()] = Lit::X);
        self.lowering.settle()
    }

    /// Each of a flip-flop's [causes](Lowering::causes) that has changed since they last acted, old
    /// and new; none if there is nothing to do. A reset that a test mode holds off is a new line
    /// after every edge, but the same constant.
    fn new_causes(&mut self, index: usize, flip_flop: ElementId) -> Option<Vec<(Lit, Lit)>> {
        let causes = self.lowering.causes(flip_flop);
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
                        when.for_each_pin(|net| self.recorder.controls.push(NetId::new(net)));
                    }
                }
                if self.lowering.act_between_edges(index) {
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
    pub(super) fn forget_stray_ticks(&mut self) -> bool {
        let now = self.lowering.clock_lines();
        let before = self.clocks.replace(now.clone()).unwrap_or_default();
        let mut has_changed = false;
        for ((old, new), content) in before
            .into_iter()
            .zip(now)
            .zip(&mut self.lowering.moment.contents)
        {
            if may_have_risen(old, new) {
                has_changed |= std::mem::replace(content, Lit::X) != Lit::X;
            }
        }
        has_changed
    }

    /// Follows a change that should make no flip-flop tick.
    pub(super) fn stabilize_quietly(&mut self) -> Result<()> {
        self.stabilize()?;
        while self.forget_stray_ticks() {
            self.stabilize()?;
        }
        Ok(())
    }

    fn record_stages(&mut self, is_stable: bool) {
        if self.unrolling().tapping == Tapping::None {
            let sees = |net: NetId| is_stable || self.leads_to_control[net.index()];
            self.recorder
                .add(&self.lowering.recognizer.nets, &self.lowering.values, sees);
        }
    }

    /// Lowers the same moment again, with taps. The asynchronous controls have acted already, and
    /// to act again would only make further copies of the logic.
    pub(super) fn tap_focus(&mut self) -> Result<()> {
        self.unrolling().tapping = Tapping::All;
        let netlist = self.lowering.netlist;
        self.stabilize_all_but(Vec::from_iter(
            netlist.flip_flops().iter().map(|&it| !netlist.is_latch(it)),
        ))?;
        self.clocks = Some(self.lowering.clock_lines());
        self.recorder
            .focus(&self.lowering.recognizer.nets, &self.lowering.values);
        Ok(())
    }

    /// The leading edge of the `pulses` is 0, and the trailing one 1.
    pub(super) fn edge(&mut self, pulses: &[bool], edge: usize) -> Result<()> {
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
            // A faulty transistor may keep a control from the D pin, but not from the flip-flop.
            if self.is_capture && ticks != Lit::ZERO && !netlist.transistors().is_empty() {
                self.lowering.moment.contents[index] = self.lowering.held(index);
            }
        }
        self.clocks = Some(after);
        self.stabilize_quietly()
    }
}
