//! A netlist's clocks, and how much happens within one of their cycles.

use foldhash::HashMap;

use super::{NetId, Netlist, Place, Timing};
use crate::error::{Error, Result, quoted};

/// An input that the simulator drives itself, and that has no column in a vector.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clock {
    pub name: String,
    /// Whether its active edge, before which outputs are compared, is the rising one.
    pub rising: bool,
    pub line: ClockLine,
}

/// How a clock enters the netlist.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClockLine {
    /// The format has no clock pins: the name is that of a waveform's signal.
    Implied,
    /// Only clock pins read it, so it is no net and carries no faults.
    Port {
        /// Its place among the source's inputs, the clocks included.
        position: usize,
        /// False for an inner net that the user named as a clock.
        is_input: bool,
        /// Whether some flip-flop takes the edge that is not the active one.
        has_both_edges: bool,
    },
    /// One of [`Netlist::inputs`], which gates, latches or outputs read.
    Net(NetId),
}

impl Clock {
    pub fn implied(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            rising: true,
            line: ClockLine::Implied,
        }
    }

    /// The level of `clocks` between their pulses, where all tick together.
    pub fn idle_level(clocks: &[Self]) -> bool {
        !clocks.is_empty() && clocks.iter().all(|clock| !clock.rising)
    }

    pub fn net(&self) -> Option<NetId> {
        match self.line {
            ClockLine::Net(net) => Some(net),
            _ => None,
        }
    }

    /// Whether anything can happen at its other edge.
    pub fn has_both_edges(&self) -> bool {
        match self.line {
            ClockLine::Implied => false,
            ClockLine::Port { has_both_edges, .. } => has_both_edges,
            ClockLine::Net(_) => true,
        }
    }
}

impl std::fmt::Display for Clock {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let edge = if self.rising { "rising" } else { "falling" };
        write!(f, "{}, {edge} edge", quoted(&self.name))
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Clocking {
    /// The ports come first, in the order of their positions.
    pub(super) clocks: Vec<Clock>,
    /// By the net that the flip-flop drives. One without an entry loads in every cycle.
    pub(super) timings: HashMap<NetId, Timing>,
    /// By clock, if they differ.
    pub(super) periods: Vec<crate::support::time::Time>,
    /// Why a cycle is more than one settling and one edge.
    phases: Option<Error>,
    /// Why the clocks need not tick together.
    pub(super) unrelated: Option<Error>,
    /// Why not even the timings make the netlist what the source describes.
    pub(super) timing_refusal: Option<Error>,
}

impl Netlist {
    #[doc(hidden)]
    pub fn clocks(&self) -> &[Clock] {
        &self.clocking.clocks
    }

    /// The first of the [clocks](Self::clocks).
    #[doc(hidden)]
    pub fn clock(&self) -> Option<&Clock> {
        self.clocks().first()
    }

    /// The clocks that [`ClockPin::Port`](super::ClockPin::Port) numbers.
    #[doc(hidden)]
    pub fn clock_ports(&self) -> &[Clock] {
        let is_port = |clock: &Clock| matches!(clock.line, ClockLine::Port { .. });
        &self.clocks()[..self.clocks().partition_point(is_port)]
    }

    /// See [`Clock::idle_level`].
    #[doc(hidden)]
    pub fn idle_level(&self) -> bool {
        Clock::idle_level(self.clocks())
    }

    pub(crate) fn add_clock(&mut self, clock: Clock) {
        self.clocking.clocks.push(clock);
    }

    /// Whether the logic settles once for each vector, and all else happens at the active edges.
    #[doc(hidden)]
    pub fn has_one_phase(&self) -> bool {
        self.clocking.phases.is_none()
    }

    /// Whether there are several clocks, and the user did not say that they tick together.
    #[doc(hidden)]
    pub fn has_unrelated_clocks(&self) -> bool {
        self.clocking.unrelated.is_some()
    }

    /// Records a cause of more than [one phase](Self::has_one_phase). The first is the one reported.
    pub(crate) fn add_phases(&mut self, place: Place, cause: &str) {
        if self.clocking.phases.is_none() {
            self.clocking.phases = Some(self.error_at(place, cause));
        }
    }

    /// Fails, naming the cause, unless the netlist is only gates and flip-flops on one clock edge.
    /// Simulation takes any netlist, but constructions and most proofs need such a one.
    pub fn check_clocking(&self) -> Result<()> {
        self.check_cycles(
            "this needs gates and flip-flops on one clock edge (`sim` takes any clocking)",
        )
    }

    /// What a proof needs. Scan cuts the flip-flops and their clocks, but no memory or loop of gates.
    #[doc(hidden)]
    pub fn check_provable(&self, scan: bool) -> Result<()> {
        match scan {
            true => self.check_plain_gates("even under scan, this needs gates and flip-flops"),
            false => self.check_clocking(),
        }
    }

    /// Like [`check_clocking`](Self::check_clocking), with `what` before the cause.
    #[doc(hidden)]
    pub fn check_cycles(&self, what: &str) -> Result<()> {
        let Clocking {
            phases, unrelated, ..
        } = &self.clocking;
        let Some(refusal) = unrelated.as_ref().or(phases.as_ref()) else {
            return self.check_no_memory(what);
        };
        let error = Error::new(format!("{what}: {}", refusal.cause()));
        let error = error.on_line(refusal.line().unwrap_or(0));
        Err(refusal.file().into_iter().fold(error, Error::in_file))
    }

    /// Fails, naming the cause, unless the [timings](Self::timing) make it behave as its source.
    #[doc(hidden)]
    pub fn check_timing(&self) -> Result<()> {
        self.clocking.timing_refusal.clone().map_or(Ok(()), Err)
    }

    /// The circuit as scan sees it: every flip-flop and latch loads on the rising edge of one
    /// clock, and asynchronous controls are logic. It may behave differently between two edges,
    /// and in every cycle if [`check_clocking`](Self::check_clocking) fails.
    pub fn on_one_clock(mut self) -> Self {
        let clock = self.clock().map(|clock| Clock::implied(&clock.name));
        self.clocking = Clocking {
            clocks: clock.into_iter().collect(),
            ..Clocking::default()
        };
        for port in self.memories.iter_mut().flat_map(|each| &mut each.writes) {
            port.clock = super::ClockPin::EveryCycle;
        }
        self.note_gate_loops();
        self
    }
}
