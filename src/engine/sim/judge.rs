//! Compares outputs with the good machine's, lane by lane, for both engines. Lanes may be vectors,
//! cycles or faults.

use std::num::NonZeroU32;

use altsim_circuit::word::{Signal, Word};

use super::alarm::{Alarm, Sense};
use super::record::{Observation, Record};
use super::response::{Anomaly, Response};

/// Which outputs are watched, and for what.
#[derive(Clone, Debug)]
pub struct Judge {
    /// The data outputs.
    data: Vec<usize>,
    /// By output. What lies beyond is a monitor.
    is_data: Vec<bool>,
    /// The data outputs and the monitors.
    compared: Vec<usize>,
    alarms: Vec<Alarm>,
    /// The outputs that raise alarms, each once.
    alarm_outputs: Vec<usize>,
    pub(super) alternating: bool,
    /// How many detections to wait for. Without a limit, each machine keeps the times of all.
    pub detections: Option<NonZeroU32>,
}

/// The outputs and monitors. Under `alternating`, period 0 is the first of a pair and period 1
/// the second; otherwise there is only period 1.
pub(super) trait OutputView {
    fn good(&self, index: usize, period: usize) -> Signal;
    fn faulty(&self, index: usize, period: usize) -> Signal;
}

/// A view whose lanes are consecutive steps. A pair is judged in the lane of its second period.
pub(super) struct Waveforms<'a, F> {
    pub(super) good: &'a [Signal],
    pub(super) faulty: F,
    /// How many lanes before the second period the first lies.
    pub(super) gap: u32,
}

impl<F> Waveforms<'_, F> {
    #[inline(always)]
    fn in_period(&self, signal: Signal, period: usize) -> Signal {
        let shift = self.gap * (1 - period as u32);
        Signal {
            value: signal.value.up(shift),
            unknown: signal.unknown.up(shift),
        }
    }
}

impl<F: Fn(usize) -> Signal> OutputView for Waveforms<'_, F> {
    #[inline(always)]
    fn good(&self, index: usize, period: usize) -> Signal {
        self.in_period(self.good[index], period)
    }

    #[inline(always)]
    fn faulty(&self, index: usize, period: usize) -> Signal {
        self.in_period((self.faulty)(index), period)
    }
}

/// For each kind of observation, the lanes that show it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Observations(pub(super) [Word; Observation::ALL.len()]);

impl std::ops::Index<Observation> for Observations {
    type Output = Word;

    #[inline(always)]
    fn index(&self, observation: Observation) -> &Word {
        &self.0[observation as usize]
    }
}

impl std::ops::IndexMut<Observation> for Observations {
    #[inline(always)]
    fn index_mut(&mut self, observation: Observation) -> &mut Word {
        &mut self.0[observation as usize]
    }
}

impl Judge {
    /// `is_data` has an entry for each output, and `observed` counts the monitors too.
    pub fn new(is_data: Vec<bool>, observed: usize, alarms: Vec<Alarm>, alternating: bool) -> Self {
        let data: Vec<usize> = (0..is_data.len()).filter(|&index| is_data[index]).collect();
        let mut alarm_outputs = Vec::from_iter(alarms.iter().flat_map(|alarm| alarm.outputs()));
        alarm_outputs.sort_unstable();
        alarm_outputs.dedup();
        Self {
            alarm_outputs,
            compared: (data.iter().copied().chain(is_data.len()..observed)).collect(),
            data,
            is_data,
            alarms,
            alternating,
            detections: Some(NonZeroU32::MIN),
        }
    }

    /// Cycles in a vector or pair.
    pub(super) fn periods(&self) -> usize {
        1 + usize::from(self.alternating)
    }

    pub(super) fn compared(&self) -> &[usize] {
        &self.compared
    }

    pub(super) fn alarm_outputs(&self) -> impl Iterator<Item = usize> {
        self.alarm_outputs.iter().copied()
    }

    /// Each alarm's output and the value that raises it, unless one is of another kind.
    pub(super) fn alarm_levels(&self) -> Option<Vec<(usize, bool)>> {
        let level = |alarm: &Alarm| match alarm.sense {
            Sense::High | Sense::Low => Some((alarm.output, alarm.sense == Sense::High)),
            _ => None,
        };
        self.alarms.iter().map(level).collect()
    }

    /// A fault is dropped once it has shown all of these.
    pub(super) fn awaited(&self) -> impl Iterator<Item = Observation> {
        let escape = self.alternating.then_some(Observation::Escape);
        let alarm = (!self.alarms.is_empty()).then_some(Observation::Alarm);
        [Observation::Detection]
            .into_iter()
            .chain(escape)
            .chain(alarm)
    }

    /// Whether no more of an `observation` would be wanted after it has shown in these lanes.
    #[inline(always)]
    pub(super) fn is_enough(&self, record: &Record, observation: Observation, lanes: Word) -> bool {
        match observation {
            Observation::Detection => (self.detections)
                .is_some_and(|most| lanes.count().saturating_add(record.detections) >= most.get()),
            _ => lanes.any(),
        }
    }

    /// Whether one more `observation` would be noted.
    #[inline(always)]
    pub(super) fn wants(&self, record: &Record, observation: Observation) -> bool {
        match observation {
            Observation::Detection => self
                .detections
                .is_none_or(|most| record.detections < most.get()),
            _ => !record.has(observation),
        }
    }

    /// The lanes in which any alarm is raised, given each output in each period.
    #[inline(always)]
    pub(super) fn raised(&self, read: impl Fn(usize, usize) -> Signal + Copy) -> Word {
        let mut raised = Word::ZERO;
        for alarm in &self.alarms {
            raised |= alarm.raised(self.alternating, read);
        }
        raised
    }

    /// Notes in `response` the anomalies of the good machine's outputs. `read` gives each in each
    /// period, and `vectors` moves its lanes to those of the block, and clears the unused ones.
    #[inline(always)]
    pub(super) fn inspect(
        &self,
        response: &mut Response,
        may_have_x: bool,
        read: impl Fn(usize, usize) -> Signal + Copy,
        vectors: impl Fn(Word) -> Word,
    ) {
        for (index, alarm) in self.alarms.iter().enumerate() {
            let raised = vectors(alarm.raised(self.alternating, read));
            response.note(index, Anomaly::FalseAlarm, raised);
        }
        if !may_have_x && !self.alternating {
            response.has_known_data |= !self.data.is_empty();
            return;
        }
        for &output in self.data.iter().chain(&self.alarm_outputs) {
            let (first, second) = (read(output, 0), read(output, 1));
            response.note(
                output,
                Anomaly::Unknown,
                vectors(first.unknown | second.unknown),
            );
            if self.is_data[output] {
                if self.alternating {
                    let level = first.opposes(second.inverted_if(true));
                    response.note(output, Anomaly::FailsToAlternate, vectors(level));
                }
                response.has_known_data =
                    response.has_known_data || vectors(!(first.unknown & second.unknown)).any();
            }
        }
    }

    /// What a faulty machine shows in each lane. `changed_outputs` holds at least the data outputs
    /// and monitors that differ from the good ones.
    #[inline(always)]
    pub(super) fn observations(
        &self,
        view: &impl OutputView,
        changed_outputs: &[usize],
    ) -> Observations {
        let (mut wrong, mut unknown, mut detected) = (Word::ZERO, Word::ZERO, Word::ZERO);
        for period in 2 - self.periods()..2 {
            for &index in changed_outputs {
                let (good, faulty) = (view.good(index, period), view.faulty(index, period));
                match self.is_data.get(index) {
                    Some(true) => {
                        wrong |= good.opposes(faulty);
                        unknown |= faulty.unknown & !good.unknown;
                    }
                    Some(false) => {}
                    None => detected |= faulty.ones() & good.zeros(),
                }
            }
        }
        let mut observations = Observations::default();
        if self.alternating {
            let mut all_alternate = Word::ONES;
            for &index in &self.data {
                let (first, second) = (view.faulty(index, 0), view.faulty(index, 1));
                detected |= first.opposes(second.inverted_if(true));
                all_alternate &= first.opposes(second);
            }
            observations[Observation::Escape] = all_alternate & wrong;
            observations[Observation::Effect] = wrong;
        } else {
            detected |= wrong;
        }
        observations[Observation::Alarm] = self.raised(
            #[inline(always)]
            |output, period| view.faulty(output, period),
        );
        observations[Observation::Detection] = detected;
        observations[Observation::Unknown] = unknown;
        observations[Observation::Wrong] = wrong;
        observations
    }
}
