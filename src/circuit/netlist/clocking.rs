//! What a netlist's source said about its clock.

use foldhash::HashMap;

use super::{NetId, Netlist, Place, Timing};
use crate::error::{Error, Result, quoted};

/// The net that clocked the flip-flops, before one vector became one cycle.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clock {
    pub name: String,
    /// Whether the flip-flops take its rising edge.
    pub rising: bool,
    /// The inputs that act on flip-flops without waiting for it.
    pub resets: Vec<ResetInput>,
}

/// An input that sets or resets flip-flops asynchronously.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ResetInput {
    pub name: String,
    /// The level at which it does.
    pub level: bool,
    /// Whether one of those flip-flops has no initial value.
    pub(crate) starts_unknown: bool,
}

impl std::fmt::Display for Clock {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let edge = if self.rising { "rising" } else { "falling" };
        write!(f, "{}, {edge} edge", quoted(&self.name))
    }
}

/// A clock that is not among the inputs, since only flip-flops read it.
#[derive(Clone, Debug)]
pub struct ClockPort {
    pub name: String,
    /// Its place among the source's inputs, the clocks included.
    pub position: usize,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Clocking {
    pub(super) clock: Option<Clock>,
    pub(super) ports: Vec<ClockPort>,
    /// By the net that the flip-flop drives. One without an entry loads in every cycle.
    pub(super) timings: HashMap<NetId, Timing>,
    /// Why one vector a cycle is not what the source describes.
    cycle_refusal: Option<Error>,
    /// Why not even the timings make the netlist what the source describes.
    pub(super) timing_refusal: Option<Error>,
}

impl Netlist {
    /// The clock, if the format has one or the user named it. It is not among the inputs unless
    /// [`check_clocking`](Self::check_clocking) fails.
    #[doc(hidden)]
    pub fn clock(&self) -> Option<&Clock> {
        self.clocking.clock.as_ref()
    }

    /// In the order of their positions.
    #[doc(hidden)]
    pub fn clock_ports(&self) -> &[ClockPort] {
        &self.clocking.ports
    }

    pub fn set_clock(&mut self, clock: Clock) {
        self.clocking.clock = Some(clock);
    }

    pub(crate) fn set_reset_inputs(&mut self, resets: Vec<ResetInput>) {
        if let Some(clock) = &mut self.clocking.clock {
            clock.resets = resets;
        }
    }

    /// Fails, naming the cause, unless one vector a cycle on one clock is exactly what the source
    /// describes. Latches and several clocks, for example, leave a netlist fit for scan only.
    pub fn check_clocking(&self) -> Result<()> {
        self.check_cycles("cannot simulate cycle by cycle (--scan works)")
    }

    /// The same check, with `what` before the cause.
    pub(crate) fn check_cycles(&self, what: &str) -> Result<()> {
        let Some(refusal) = &self.clocking.cycle_refusal else {
            return Ok(());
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

    /// The first cause given is the one reported.
    #[doc(hidden)]
    pub fn refuse_cycles(&mut self, place: Place, cause: &str) {
        if self.clocking.cycle_refusal.is_none() {
            self.clocking.cycle_refusal = Some(self.error_at(place, cause));
        }
    }

    /// The circuit as scan sees it: every flip-flop and latch loads on the rising edge of one
    /// clock, and asynchronous controls are logic. It may behave differently between two edges,
    /// and in every cycle if [`check_clocking`](Self::check_clocking) fails.
    pub fn on_one_clock(mut self) -> Self {
        let clock = self.clocking.clock.take().map(|clock| Clock {
            rising: true,
            resets: Vec::new(),
            ..clock
        });
        self.clocking = Clocking {
            clock,
            ..Clocking::default()
        };
        self
    }
}
