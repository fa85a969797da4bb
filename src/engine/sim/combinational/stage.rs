//! A fault inside a static CMOS stage, reduced to what it does to the stage's output.

use altsim_circuit::rules::Fight;
use altsim_circuit::value::Value;
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{Signal, Word};

use super::conditional::ConditionalStuck;
use super::good::{GoodMachine, evaluate};
use super::steps::Steps;
use super::{LiveFault, LocalEffect, launched};
use crate::logic::{Force, Lit, Logic, Op, PlainFault, Stage, Stuck};

#[derive(Clone, Copy, Debug)]
pub(super) struct StageFault {
    pub(super) stage: u32,
    pub(super) stuck: Stuck,
    pub(super) conditional: Option<ConditionalStuck>,
}

/// How many inputs of a NAND or NOR stage are at the controlling value.
#[derive(Clone, Copy, Default)]
struct Controlling {
    some: Word,
    several: Word,
}

impl Controlling {
    #[inline(always)]
    fn add(&mut self, lanes: Word) {
        self.several |= self.some & lanes;
        self.some |= lanes;
    }

    /// The lanes in which another input is controlling, given those in which this one is.
    #[inline(always)]
    fn besides(self, own: Word) -> Word {
        self.several | self.some & !own
    }
}

#[derive(Clone)]
pub(super) struct StageRunner {
    simd: Simd,
    /// By node of the template.
    signals: Vec<Signal>,
    /// The stage that `controlling` was counted for. Its other faults usually come next.
    counted: Option<u32>,
    /// Its inputs that surely control it, and those that possibly do.
    controlling: [Controlling; 2],
}

impl StageRunner {
    pub(super) fn new(simd: Simd) -> Self {
        Self {
            simd,
            signals: Vec::new(),
            counted: None,
            controlling: Default::default(),
        }
    }

    /// Call this whenever the good machine has new values.
    pub(super) fn forget(&mut self) {
        self.counted = None;
    }

    /// Runs the faulty stage on its fault-free inputs, and advances the fault's charge past
    /// `steps`.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        good: &GoodMachine,
        steps: &Steps,
        fault: StageFault,
        live: &mut LiveFault,
    ) -> LocalEffect {
        let stage = good.logic.stage(fault.stage);
        let (output, current) = match (&good.logic.launch, stage.plain_fault(fault.stuck)) {
            (Some(launch), _) => {
                let (output, current) =
                    launched::run(good, launch, (fault.stage, fault.stuck), &mut self.signals);
                (output, current & steps.observed)
            }
            (None, Some(plain)) => {
                if self.counted.replace(fault.stage) != Some(fault.stage) {
                    let [mut sure, mut possible] = [Controlling::default(); 2];
                    for &input in stage.inputs {
                        let controls = good.settled(input.inverted_if(!plain.is_nor));
                        sure.add(controls.ones());
                        possible.add(!controls.zeros());
                    }
                    self.controlling = [sure, possible];
                }
                self.run_plain(good, steps, &stage, plain, &mut live.stored)
            }
            (None, None) => self.run_template(good, steps, &stage, fault.stuck, live),
        };
        let (line, inverted) = stage.output.unzip();
        LocalEffect {
            line,
            signal: output.inverted_if(inverted == Some(true)),
            current,
        }
    }

    /// The output and the excess current of a textbook NAND or NOR, by formula.
    #[inline(always)]
    fn run_plain(
        &self,
        good: &GoodMachine,
        steps: &Steps,
        stage: &Stage,
        fault: PlainFault,
        stored: &mut Value,
    ) -> (Signal, Word) {
        let [sure, possible] = self.controlling;
        let own = good.settled(stage.inputs[fault.input as usize].inverted_if(!fault.is_nor));
        let any = Signal::between(sure.some, possible.some);
        let other = Signal::between(sure.besides(own.ones()), possible.besides(!own.zeros()));
        // Whether the series side conducts, and the parallel one.
        let (series, parallel) = match (fault.is_series, fault.is_short) {
            (true, false) => (Signal::splat(Value::Zero), any),
            (true, true) => (other.inverted_if(true), any),
            (false, false) => (any.inverted_if(true), other),
            (false, true) => (any.inverted_if(true), Signal::splat(Value::One)),
        };
        let (down, up) = if fault.is_nor {
            (parallel, series)
        } else {
            (series, parallel)
        };
        let driven = match fault.fight {
            Fight::Zero => Signal::between(up.ones() & down.zeros(), !up.zeros() & !down.ones()),
            Fight::One => up,
            Fight::X => Signal::between(up.ones() & down.zeros(), !up.zeros()),
        };
        // A short leaves the output driven, so only an open needs the stored charge.
        if fault.is_short {
            let watched = steps.observed & Word::splat(!stage.template.monitors.is_empty());
            return (driven, up.ones() & down.ones() & !any.unknown & watched);
        }
        let output = Signal::held(driven, down.inverted_if(true), *stored);
        *stored = output.get(steps.len - 1);
        (output, Word::ZERO)
    }

    /// The same for any other stage, by simulating its transistors.
    fn run_template(
        &mut self,
        good: &GoodMachine,
        steps: &Steps,
        stage: &Stage,
        stuck: Stuck,
        live: &mut LiveFault,
    ) -> (Signal, Word) {
        let template = stage.template;
        if self.signals.len() < template.nodes.len() {
            self.signals
                .resize(template.nodes.len(), Signal::splat(Value::X));
            self.signals[Lit::ONE.node()] = Signal::splat(Value::One);
        }
        let stored = if template.states.len() <= 1 {
            std::slice::from_mut(&mut live.stored)
        } else {
            let stored = &mut live.charge.get_or_insert_default().in_stage;
            stored.resize(template.states.len(), Value::X);
            stored
        };
        let forces = template.forces(&[stuck]);
        let monitor = template.monitors.first().copied();
        let mut current = steps.observed & Word::splat(monitor.is_some());
        for (index, &lit) in stage.inputs.iter().enumerate() {
            self.signals[Lit::input(index).node()] = good.settled(lit);
        }
        // Only X inputs can make the fault-free stage fight, and that takes a run of its own.
        if let Some(monitor) = monitor.filter(|_| good.has_unknown) {
            self.settle(template, &[], stored, steps);
            current &= self.read(monitor).zeros();
        }
        self.settle(template, &forces, stored, steps);
        if let Some(monitor) = monitor {
            current &= self.read(monitor).ones();
        }
        for (state, stored) in template.states.iter().zip(stored) {
            *stored = self.read(state.next).get(steps.len - 1);
        }
        (self.read(template.outputs[0]), current)
    }

    #[inline(always)]
    fn read(&self, lit: Lit) -> Signal {
        lit.read(&self.signals)
    }

    /// Sweeps the template until its delays are stable. Each sweep makes at least one more lane
    /// right.
    fn settle(&mut self, template: &Logic, forces: &[Force], before: &[Value], steps: &Steps) {
        let simd = self.simd;
        simd.run(
            #[inline(always)]
            || {
                for round in 0.. {
                    let (mut is_stable, mut forces) = (true, forces);
                    for index in Lit::input(0).node()..template.nodes.len() {
                        let here;
                        (here, forces) = forces.split_at(
                            forces
                                .iter()
                                .take_while(|force| force.line.node as usize == index)
                                .count(),
                        );
                        let op = template.nodes[index].op;
                        if op == Op::Input && here.is_empty() {
                            continue;
                        }
                        let signal = evaluate(
                            template,
                            &template.nodes[index],
                            #[inline(always)]
                            |lit| self.read(lit),
                            before,
                            here,
                        );
                        if op == Op::Delay {
                            is_stable &= round > 0
                                && !(signal.differs(self.signals[index]) & steps.active).any();
                        }
                        self.signals[index] = signal;
                    }
                    if is_stable {
                        break;
                    }
                }
            },
        );
    }
}
