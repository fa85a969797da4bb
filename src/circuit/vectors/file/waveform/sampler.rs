//! Turns a waveform's changes into vectors, and into the steps between them.
//!
//! With clocks, a vector is what the ports held before a time step in which one of them has its
//! active edge: inputs that change in that very step come after the edge, as they do for the
//! flip-flops. Without, it is what they held before each time step that changes an input, and at
//! the end.

use super::{Dump, Moment, PortValues};
use crate::error::{Error, Result, quoted};
use crate::netlist::Clock;
use crate::support::time::Time;
use crate::value::Value;
use crate::vectors::file::layout::{Layout, PortSource};
use crate::vectors::file::{ReadRequest, RowReader};
use crate::vectors::steps::TimelineBuilder;
use crate::vectors::{Block, Samples, TimedStep};

/// A block ends early once its timeline takes so many bytes.
const LARGE_TIMELINE: usize = 1 << 24;
/// It can end only at a vector, so the steps between two of them are limited too.
const LARGEST_TIMELINE: usize = 1 << 27;

pub(super) struct Sampler {
    dump: Box<dyn Dump>,
    signals: PortValues,
    clocks: Vec<Clock>,
    inputs: Vec<PortSource>,
    /// The columns start with this many inputs.
    input_columns: usize,
    tick: Time,
    /// The first and last time to sample, in ticks.
    window: [u128; 2],
    /// The time step whose edges are being sampled.
    moment: Option<Moment>,
    /// The columns before it.
    settled: Vec<u8>,
    /// By clock, its levels around the latest edges. One that was never known counts as idle.
    levels: Vec<[bool; 2]>,
    /// If the vectors need a timeline.
    steps: Option<TimelineBuilder>,
    samples: Samples,
    /// Without clocks: whether an input has been known, so that its values make a vector.
    has_inputs: bool,
    has_reached_window: bool,
    has_vectors: bool,
    has_ended: bool,
}

impl Sampler {
    pub(super) fn new(
        dump: Box<dyn Dump>,
        signals: PortValues,
        layout: &Layout,
        tick: Time,
        is_timed: bool,
        ReadRequest { ports, excerpt, .. }: ReadRequest,
    ) -> Result<Self> {
        let in_ticks = |time: Option<Time>, default| match time {
            None => Ok([default; 2]),
            Some(time) => time.in_ticks(tick).ok_or_else(|| {
                Error::new("the waveform has no timescale: give --from and --to without a unit")
            }),
        };
        let ([_, first], [last, _]) =
            (in_ticks(excerpt.from, 0)?, in_ticks(excerpt.to, u128::MAX)?);
        if first > last {
            return Err(Error::new(
                "no time of the waveform lies between --from and --to",
            ));
        }
        let is_column = |source: &&PortSource| matches!(source, PortSource::Column(_));
        Ok(Self {
            dump,
            settled: signals.columns.clone(),
            signals,
            clocks: ports.clocks.clone(),
            inputs: layout.inputs.clone(),
            input_columns: layout.inputs.iter().filter(is_column).count(),
            tick,
            window: [first, last],
            moment: None,
            levels: (ports.clocks.iter().map(|clock| [!clock.rising; 2])).collect(),
            steps: is_timed.then(|| TimelineBuilder::new(ports)),
            samples: Samples::default(),
            has_inputs: false,
            has_reached_window: false,
            has_vectors: false,
            has_ended: false,
        })
    }

    fn changes_inputs(&self) -> bool {
        self.settled[..self.input_columns] != self.signals.columns[..self.input_columns]
    }

    fn error(&self, cause: &str) -> Error {
        (self.dump).error_at(self.moment.unwrap_or_default().line, cause)
    }

    fn time(&self) -> Time {
        self.tick.times(self.moment.unwrap_or_default().time)
    }

    /// Moves to the next time step that is sampled, if there is one.
    fn advance(&mut self) -> Result<bool> {
        loop {
            self.has_inputs |= self.clocks.is_empty() && self.changes_inputs();
            self.settled.copy_from_slice(&self.signals.columns);
            let Some(moment) = self.dump.next_moment(&mut self.signals)? else {
                return Ok(false);
            };
            let (time, [first, last]) = (u128::from(moment.time), self.window);
            self.has_reached_window |= time >= first;
            if time > last {
                return Ok(false);
            } else if let Some(line) = moment.gap.filter(|_| time > first) {
                let cause = format!(
                    "the dump is switched off until time {}, so cycles are missing: choose a part \
                     with --from or --to",
                    self.tick.times(moment.time)
                );
                return Err(self.dump.error_at(line, &cause));
            }
            // The first values make no edge. Without clocks, a vector that ends at the start of the
            // window lies before it.
            let only_sets_levels = self.moment.replace(moment).is_none()
                || moment.gap.is_some()
                || time < first + u128::from(self.clocks.is_empty());
            self.note_levels(only_sets_levels)?;
            if !only_sets_levels {
                return Ok(true);
            }
        }
    }

    /// Deals with clocks that become known or unknown.
    fn note_levels(&mut self, only_sets_levels: bool) -> Result<()> {
        let has_begun = self.steps.as_ref().is_some_and(TimelineBuilder::has_begun);
        for (at, clock) in self.clocks.iter().enumerate() {
            let signal = &mut self.signals.clocks[at];
            if std::mem::take(&mut signal.is_lost) && !only_sets_levels {
                let name = quoted(&clock.name);
                let cause = format!("the clock {name} becomes unknown at time {}", self.time());
                return Err(self.error(&cause));
            }
            if std::mem::take(&mut signal.is_new) || only_sets_levels {
                let level = signal.level.unwrap_or(!clock.rising);
                // Logic that has been simulated with the idle level must see it change.
                if has_begun && clock.has_both_edges() {
                    signal.edges = u64::from(level != self.levels[at][1]);
                } else {
                    (signal.edges, self.levels[at]) = (0, [level; 2]);
                }
            }
        }
        Ok(())
    }

    fn has_edges(&self) -> bool {
        self.signals.clocks.iter().any(|clock| clock.edges > 0)
    }

    /// Takes one edge of each clock that has any left. Returns whether that makes a vector.
    fn step(&mut self) -> Result<bool> {
        let mut is_compared = self.has_inputs && self.changes_inputs();
        for (at, signal) in self.signals.clocks.iter_mut().enumerate() {
            let (before, changes) = (self.levels[at][1], signal.edges > 0);
            self.levels[at] = [before, before ^ changes];
            signal.edges -= u64::from(changes);
            is_compared |= changes && before != self.clocks[at].rising;
        }
        if let Some(steps) = &mut self.steps {
            let value = |source: &PortSource| match *source {
                PortSource::Column(at) => Value::from_byte(self.settled[at]).unwrap_or(Value::X),
                PortSource::Constant(value) => value,
            };
            steps.push(TimedStep {
                inputs: &Vec::from_iter(self.inputs.iter().map(value)),
                is_compared,
                clocks: &self.levels,
            });
            if steps.timeline().size() > LARGEST_TIMELINE {
                return Err(self.error(
                    "the inputs change too often between two clock edges to be held in memory: \
                     name the fastest with --clock, or end earlier with --to",
                ));
            }
        }
        if is_compared && !self.clocks.is_empty() && self.changes_inputs() {
            self.samples.first_tie = self.samples.first_tie.or(Some(self.time()));
        }
        Ok(is_compared)
    }

    fn sample(&mut self, row: &mut [u8]) -> Option<u64> {
        row.copy_from_slice(&self.settled);
        self.has_vectors = true;
        self.samples.times.push(self.time());
        self.moment.map(|moment| moment.line)
    }
}

impl RowReader for Sampler {
    fn next_row(&mut self, row: &mut [u8]) -> Result<Option<u64>> {
        while !self.has_ended {
            self.has_ended = !self.has_edges() && !self.advance()?;
            if !self.has_ended && (self.has_edges() || self.changes_inputs()) && self.step()? {
                return Ok(self.sample(row));
            }
        }
        if std::mem::take(&mut self.has_inputs) && self.has_reached_window {
            return Ok(self.sample(row));
        } else if self.has_vectors {
            return Ok(None);
        }
        let lack = match self.clocks.len() {
            0 => "no input is ever known",
            1 => "the clock has no active edge",
            _ => "the clocks have no active edge",
        };
        Err(self.error(&match self.window {
            [0, u128::MAX] => format!("the waveform ends, and {lack}"),
            _ if self.has_reached_window => format!("in the chosen part of the waveform, {lack}"),
            _ => format!("the waveform ends at time {}, before --from", self.time()),
        }))
    }

    fn is_timed(&self) -> bool {
        self.steps.is_some()
    }

    fn is_full(&self) -> bool {
        (self.steps.as_ref()).is_some_and(|steps| steps.timeline().size() > LARGE_TIMELINE)
    }

    fn complete(&mut self, block: &mut Block) {
        block.timeline = self.steps.as_mut().map(TimelineBuilder::take);
        block.samples = Some(Samples {
            times: std::mem::take(&mut self.samples.times),
            first_tie: self.samples.first_tie,
        });
    }
}
