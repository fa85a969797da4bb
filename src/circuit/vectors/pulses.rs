//! Clocks that the simulator drives itself, and the check that a waveform's clocks only pulse once
//! for each vector.

use super::steps::TimelineBuilder;
use super::{Block, Remarks, Source, TimedStep};
use crate::error::{Error, Result, quoted};
use crate::netlist::{Clock, Ports};
use crate::support::time::Time;
use crate::value::Value;

/// Square waves. Each starts idle, and has its leading edge after half its period.
pub struct Oscillators {
    idle: Vec<bool>,
    /// By clock, in half femtoseconds: its half period, and the time until its next edge.
    half_periods: Vec<u128>,
    left: Vec<u128>,
    /// By clock, its levels around the latest moment.
    levels: Vec<[bool; 2]>,
}

impl Oscillators {
    /// Without `periods` the clocks tick together.
    pub fn new(clocks: &[Clock], periods: &[Time]) -> Self {
        let (idle, half_periods): (Vec<_>, Vec<_>) = match periods {
            [] => (clocks.iter().map(|_| (Clock::idle_level(clocks), 1))).unzip(),
            _ => (clocks.iter().zip(periods))
                .map(|(clock, period)| (!clock.rising, period.femtos()))
                .unzip(),
        };
        Self {
            levels: idle.iter().map(|&level| [level; 2]).collect(),
            left: half_periods.clone(),
            idle,
            half_periods,
        }
    }

    /// Moves to the next moment with an edge, and returns whether one of them is leading.
    pub fn advance(&mut self) -> bool {
        let wait = self.left.iter().copied().min().unwrap_or(0);
        for (clock, [before, after]) in self.levels.iter_mut().enumerate() {
            self.left[clock] -= wait;
            *before = *after;
            if self.left[clock] == 0 {
                self.left[clock] = self.half_periods[clock];
                *after = !*before;
            }
        }
        (0..self.idle.len()).any(|clock| self.leads(clock))
    }

    fn leads(&self, clock: usize) -> bool {
        self.levels[clock] == [self.idle[clock], !self.idle[clock]]
    }

    /// How many vectors it takes for every clock to have ticked `cycles` times.
    pub fn vectors_for(mut self, cycles: u64) -> u64 {
        let clocks = 0..self.idle.len();
        let Some(slowest) = clocks.max_by_key(|&clock| self.half_periods[clock]) else {
            return cycles;
        };
        let (mut vectors, mut ticks) = (0, 0);
        while ticks < cycles {
            vectors += u64::from(self.advance());
            ticks += u64::from(self.leads(slowest));
        }
        vectors
    }

    /// Applies each vector just before a leading edge, and holds it until just before the next.
    pub(super) fn drive(&mut self, block: &Block, steps: &mut TimelineBuilder) {
        for lane in 0..block.len {
            while !self.advance() {
                steps.push_edges(&self.levels);
            }
            steps.push(TimedStep {
                inputs: &block.inputs.row(lane),
                is_compared: true,
                clocks: &self.levels,
            });
        }
    }
}

/// Finds where timelines differ from one pulse of every clock after each vector, and so say more
/// than their vectors do.
pub struct PulseCheck {
    ports: Ports,
    /// The inputs of the last step, if the trailing edges are still to come.
    pulsing: Option<Vec<Value>>,
}

impl PulseCheck {
    pub fn new(ports: &Ports) -> Self {
        Self {
            ports: ports.clone(),
            pulsing: None,
        }
    }

    /// The first difference in the next block, on the line of the vector that it leads up to.
    pub fn check(&mut self, block: &Block) -> Result<()> {
        let mut lane = 0;
        for step in block.timeline.iter().flat_map(|timeline| timeline.steps()) {
            if let Some(cause) = self.difference(step, &block.inputs.row(lane)) {
                let error = Error::new(format!("at vector {}, {cause}", block.number(lane)));
                return Err(error.on_line(block.lines.get(lane).copied().unwrap_or(0)));
            }
            lane += usize::from(step.is_compared);
        }
        Ok(())
    }

    /// `vector` is the next to be compared.
    fn difference(&mut self, step: TimedStep, vector: &[Value]) -> Option<String> {
        let Ports {
            clocks,
            input_names,
            ..
        } = &self.ports;
        let idle = Clock::idle_level(clocks);
        let before = self.pulsing.take();
        let changed = |other: &[Value]| {
            let inputs = (0..other.len()).filter(|&at| other[at] != step.inputs[at]);
            let input = inputs.min_by_key(|&at| !self.ports.is_timing[at])?;
            Some(quoted(&input_names[input]))
        };
        if !step.is_compared {
            let (steady, when) = match &before {
                None => (vector, "between two edges"),
                Some(before) => (&before[..], "during a clock pulse"),
            };
            if let Some(name) = changed(steady) {
                return Some(format!("the input {name} has changed {when}"));
            }
        }
        let is_astray = |&(clock, &[from, to]): &(&Clock, &[bool; 2])| match step.is_compared {
            true => [from, to] != [idle, !idle],
            false => clock.has_both_edges() && (before.is_none() || [from, to] != [!idle, idle]),
        };
        if let Some((clock, _)) = clocks.iter().zip(step.clocks).find(is_astray) {
            let name = quoted(&clock.name);
            return Some(format!("the clock {name} does not make one pulse"));
        }
        if step.is_compared && clocks.iter().any(Clock::has_both_edges) {
            self.pulsing = Some(step.inputs.to_vec());
        }
        None
    }
}

/// A source without its timelines. It fails where they matter.
pub struct Untimed<'a> {
    source: Box<dyn Source + 'a>,
    check: PulseCheck,
    /// Adds to the error what cannot take a timeline, and the stimulus's file.
    explain: Box<dyn Fn(Error) -> Error + Send + 'a>,
}

impl<'a> Untimed<'a> {
    pub fn new(
        source: Box<dyn Source + 'a>,
        ports: &Ports,
        explain: impl Fn(Error) -> Error + Send + 'a,
    ) -> Self {
        Self {
            source,
            check: PulseCheck::new(ports),
            explain: Box::new(explain),
        }
    }
}

impl Source for Untimed<'_> {
    fn next_block(&mut self) -> Result<Option<Block>> {
        let mut block = self.source.next_block()?;
        if let Some(block) = &mut block {
            self.check.check(block).map_err(&self.explain)?;
            block.timeline = None;
        }
        Ok(block)
    }

    fn total(&self) -> Option<u64> {
        self.source.total()
    }

    fn remarks(&self) -> Remarks {
        self.source.remarks()
    }
}
