//! What a search looks for, said once for simulated lanes and for the solver.

use std::ops::Not;

use altsim_circuit::value::Value;
use altsim_circuit::word::{Signal, Word};
use altsim_engine::sim::alarm::{Alarm, Sense};

use crate::sat::{Bit, Formula, Trit};

/// "The alarm" is any of [`OutputRoles::alarms`] or, if there are none, a data output that is known
/// and the same in both periods.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// A data output is wrong, and the alarm is late. Without alarms, all must also alternate.
    Escape,
    /// A data output is X where it should be known, and the alarm is late.
    Doubt,
    /// The alarm is raised.
    Flag,
    /// What `sim` calls a detection.
    Detection,
    /// A data output that is known without the fault is wrong or X.
    Change,
    /// What must not happen without faults: the alarm, or a data output that does not alternate.
    Unsound,
    /// All data outputs are known.
    Known,
    /// Some data output is known, throughout the step.
    PartlyKnown,
}

impl Goal {
    /// Whether it is a race with the alarm, in which the fault may appear in any cycle.
    pub(super) fn is_race(self) -> bool {
        matches!(self, Self::Escape | Self::Doubt)
    }
}

/// How the outputs are read.
#[derive(Clone, Debug)]
pub struct OutputRoles {
    pub alternating: bool,
    /// By output.
    pub is_data: Vec<bool>,
    pub alarms: Vec<Alarm>,
    /// An alarm is in time up to this many steps after the first wrong output.
    pub window: usize,
    /// Outputs with their values. A sequence counts only until the good machine has the other.
    pub assumed: Vec<(usize, bool)>,
    /// Likewise, a sequence counts only until the good machine raises an alarm.
    pub is_calm: bool,
}

/// Questions about three-valued signals.
pub(super) trait Algebra {
    type Trit: Copy;
    type Bit: Copy + Not<Output = Self::Bit>;

    /// Both are known, and differ.
    fn differ(&mut self, a: Self::Trit, b: Self::Trit) -> Self::Bit;
    fn is(&mut self, a: Self::Trit, value: bool) -> Self::Bit;
    fn any(&mut self, bits: &[Self::Bit]) -> Self::Bit;
    fn raised(&mut self, alarm: Alarm, periods: &[Vec<Self::Trit>]) -> Self::Bit;

    fn both(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit {
        !self.any(&[!a, !b])
    }

    fn known(&mut self, a: Self::Trit) -> Self::Bit {
        let either = [self.is(a, false), self.is(a, true)];
        self.any(&either)
    }

    /// Both are known, and equal.
    fn agree(&mut self, a: Self::Trit, b: Self::Trit) -> Self::Bit {
        let unless = [!self.known(a), !self.known(b), self.differ(a, b)];
        !self.any(&unless)
    }
}

pub(super) struct WordAlgebra;

impl Algebra for WordAlgebra {
    type Trit = Signal;
    type Bit = Word;

    fn differ(&mut self, a: Signal, b: Signal) -> Word {
        a.opposes(b)
    }

    fn is(&mut self, a: Signal, value: bool) -> Word {
        a.inverted_if(value).zeros()
    }

    fn any(&mut self, bits: &[Word]) -> Word {
        bits.iter().fold(Word::ZERO, |any, &bit| any | bit)
    }

    fn raised(&mut self, alarm: Alarm, periods: &[Vec<Signal>]) -> Word {
        let last = periods.len() - 1;
        alarm.raised(last == 1, |output, period| {
            periods[period.min(last)][output]
        })
    }
}

impl Algebra for Formula {
    type Trit = Trit;
    type Bit = Bit;

    fn differ(&mut self, a: Trit, b: Trit) -> Bit {
        Formula::differ(self, a, b)
    }

    fn is(&mut self, a: Trit, value: bool) -> Bit {
        a.is(value)
    }

    fn any(&mut self, bits: &[Bit]) -> Bit {
        self.or(bits.iter().copied())
    }

    fn raised(&mut self, alarm: Alarm, periods: &[Vec<Trit>]) -> Bit {
        let sampled = alarm.sampled(periods.len()).map(|period| {
            let other = match alarm.sense {
                Sense::High => Value::One.into(),
                Sense::Low => Value::Zero.into(),
                Sense::EqualTo(rail) => periods[period][rail],
                Sense::Steady => periods[1 - period][alarm.output],
            };
            Formula::agree(self, periods[period][alarm.output], other)
        });
        let sampled: Vec<Bit> = sampled.collect();
        self.or(sampled)
    }
}

/// What one step shows.
pub(super) struct StepResult<B> {
    /// The step shows what the goal looks for.
    pub(super) hit: B,
    /// The race is won by the alarm, or the sequence counts no longer.
    pub(super) stop: B,
}

impl OutputRoles {
    /// Every output is data.
    pub fn plain(outputs: usize, alternating: bool) -> Self {
        Self {
            alternating,
            is_data: vec![true; outputs],
            alarms: Vec::new(),
            window: 0,
            assumed: Vec::new(),
            is_calm: false,
        }
    }

    pub fn period_count(&self) -> usize {
        1 + usize::from(self.alternating)
    }

    /// The vectors of a step.
    pub fn periods(&self, step: &[Value]) -> Vec<Vec<Value>> {
        let second = (self.alternating).then(|| step.iter().map(|&value| !value).collect());
        [step.to_vec()].into_iter().chain(second).collect()
    }

    /// How many steps must follow the first hit.
    pub(super) fn patience(&self, goal: Goal) -> usize {
        if goal.is_race() { self.window } else { 0 }
    }

    /// Whether `test` holds of some data output in some of the first `periods`.
    fn some<A: Algebra>(
        &self,
        algebra: &mut A,
        periods: usize,
        test: impl Fn(&mut A, usize, usize) -> A::Bit,
    ) -> A::Bit {
        let data = (0..self.is_data.len()).filter(|&output| self.is_data[output]);
        let places = data.flat_map(|output| (0..periods).map(move |period| (period, output)));
        let bits: Vec<_> = places
            .map(|(at, output)| test(algebra, at, output))
            .collect();
        algebra.any(&bits)
    }

    /// Whether some sequences do not count.
    pub(super) fn has_premises(&self) -> bool {
        !self.assumed.is_empty() || self.is_calm
    }

    /// Whether a step of the good machine ends the sequences that count.
    pub(super) fn breach<A: Algebra>(&self, algebra: &mut A, good: &[Vec<A::Trit>]) -> A::Bit {
        let mut ways = Vec::new();
        for &(output, value) in &self.assumed {
            ways.extend(good.iter().map(|shown| algebra.is(shown[output], !value)));
        }
        let alarms = self.alarms.iter().filter(|_| self.is_calm);
        ways.extend(alarms.map(|&alarm| algebra.raised(alarm, good)));
        algebra.any(&ways)
    }

    /// Judges one step. Each side has the outputs and then the monitors, by period.
    pub(super) fn signs<A: Algebra>(
        &self,
        algebra: &mut A,
        goal: Goal,
        good: &[Vec<A::Trit>],
        faulty: &[Vec<A::Trit>],
    ) -> StepResult<A::Bit> {
        let (periods, pairs) = (self.period_count(), usize::from(self.alternating));
        // `level`: a data output surely fails to alternate. `irregular`: it may.
        let level = self.some(algebra, pairs, |a, _, o| {
            a.agree(faulty[0][o], faulty[1][o])
        });
        let irregular =
            |a: &mut A| self.some(a, pairs, |a, _, o| !a.differ(faulty[0][o], faulty[1][o]));
        let wrong =
            |a: &mut A| self.some(a, periods, |a, at, o| a.differ(good[at][o], faulty[at][o]));
        let raised = self.alarms.iter().map(|&one| algebra.raised(one, faulty));
        let raised: Vec<_> = raised.collect();
        let has_alarms = !raised.is_empty();
        let alarm = if has_alarms {
            algebra.any(&raised)
        } else {
            level
        };
        let ways = match goal {
            Goal::Escape if has_alarms => vec![wrong(algebra), level],
            Goal::Escape => {
                let (wrong, irregular) = (wrong(algebra), irregular(algebra));
                vec![algebra.both(wrong, !irregular)]
            }
            Goal::Doubt => vec![self.some(algebra, periods, |a, at, o| {
                let (should_be, is) = (a.known(good[at][o]), a.known(faulty[at][o]));
                a.both(should_be, !is)
            })],
            Goal::Change => vec![self.some(algebra, periods, |a, at, o| {
                let (should_be, is) = (a.known(good[at][o]), a.agree(good[at][o], faulty[at][o]));
                a.both(should_be, !is)
            })],
            Goal::Flag => vec![alarm],
            Goal::Detection => {
                let mut ways = vec![if self.alternating {
                    level
                } else {
                    wrong(algebra)
                }];
                for (good, faulty) in good.iter().zip(faulty) {
                    for monitor in self.is_data.len()..good.len() {
                        let calm = algebra.is(good[monitor], false);
                        let fights = algebra.is(faulty[monitor], true);
                        ways.push(algebra.both(calm, fights));
                    }
                }
                ways
            }
            Goal::Unsound if has_alarms => vec![alarm, level],
            Goal::Unsound => vec![irregular(algebra)],
            Goal::Known => vec![!self.some(algebra, periods, |a, at, o| !a.known(faulty[at][o]))],
            Goal::PartlyKnown => vec![self.some(algebra, 1, |a, _, o| {
                let [first, last] = [0, periods - 1].map(|at| a.known(faulty[at][o]));
                a.both(first, last)
            })],
        };
        let (hit, breach) = (algebra.any(&ways), self.breach(algebra, good));
        StepResult {
            hit: algebra.both(hit, !breach),
            stop: if goal.is_race() {
                algebra.any(&[alarm, breach])
            } else {
                breach
            },
        }
    }
}

/// Follows a sequence step by step.
pub(super) struct GoalMonitor<'a, B> {
    watch: &'a OutputRoles,
    goal: Goal,
    /// By step, whether it or an earlier one showed each sign.
    so_far: Vec<StepResult<B>>,
}

impl<'a, B: Copy + Not<Output = B>> GoalMonitor<'a, B> {
    pub(super) fn new(watch: &'a OutputRoles, goal: Goal) -> Self {
        let so_far = Vec::new();
        Self {
            watch,
            goal,
            so_far,
        }
    }

    /// Whether the sequence that ends with this step meets the goal.
    pub(super) fn step<A: Algebra<Bit = B>>(
        &mut self,
        algebra: &mut A,
        good: &[Vec<A::Trit>],
        faulty: &[Vec<A::Trit>],
    ) -> B {
        let mut signs = self.watch.signs(algebra, self.goal, good, faulty);
        if let Some(before) = self.so_far.last() {
            signs.hit = algebra.any(&[signs.hit, before.hit]);
            signs.stop = algebra.any(&[signs.stop, before.stop]);
        }
        let stop = signs.stop;
        self.so_far.push(signs);
        match self.so_far.iter().nth_back(self.watch.patience(self.goal)) {
            Some(then) => algebra.both(then.hit, !stop),
            None => algebra.any(&[]),
        }
    }
}
