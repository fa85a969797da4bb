//! The engine for circuits without clocked state: lanes are 512 consecutive vectors.
//!
//! The good machine is simulated once for each block of vectors. Then the live faults are graded in
//! one of two ways:
//!
//! - where nothing stores charge, all together: [`trace`] finds the observability of each stem
//!   once, for all the faults behind it;
//! - otherwise each alone, by events, in [`single`], carrying its own charge from block to block.
//!
//! A fault inside a static CMOS stage is first reduced to that stage's output by [`stage`], or to a
//! conditionally stuck line by [`conditional`], or in an unrolled network by [`launched`]. A
//! transition fault is reduced to its line's value by [`slow`]. Each then goes either way.
//! [`alarms`] are sought separately, and dense transistor groups are solved among the events, by
//! [`mesh`](super::mesh).

mod alarms;
mod bundle;
mod conditional;
mod cone;
mod good;
mod launched;
mod outputs;
mod packed;
mod pass;
mod regions;
mod requests;
mod single;
mod slow;
mod sorting;
mod stage;
mod steps;
mod trace;
mod x_paths;

use altsim_circuit::value::Value;
use altsim_circuit::vectors::Block;
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{Signal, Word};

use super::judge::Judge;
use super::response::Response;
use crate::logic::{Force, Form, Injection, Line, Logic, Stuck};
use conditional::ConditionalStuck;
use good::GoodMachine;
use packed::Packing;
use single::SingleFault;
use stage::{StageFault, StageRunner};
use steps::{StepExpander, Steps};
use trace::FaultTracer;

/// The form of network that this engine runs fastest. It runs the others too.
pub const FORM: Form = Form {
    stages: true,
    holds: true,
};

/// What is still to be found out about a fault. One that wants nothing is dropped. If it stores
/// charge it cannot be taken up again, since its charge is then out of date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wants {
    pub detection: bool,
    pub possible: bool,
    pub escape: bool,
}

impl Wants {
    pub fn any(self) -> bool {
        self.detection | self.possible | self.escape
    }
}

/// How a fault acts on the network: one stuck line, several or none, a fault inside a CMOS stage,
/// or a slow line.
#[derive(Clone, Copy, Debug)]
enum FaultKind {
    Force(Force),
    Forces(Stuck),
    Stage(StageFault),
    Slow(Force),
}

/// A fault that has not been dropped, with what it carries from one block to the next.
#[derive(Clone, Debug)]
pub struct LiveFault {
    /// The caller's number for it.
    pub id: u32,
    pub wants: Wants,
    kind: FaultKind,
    /// The charge in its stage, if that has only one state; or what last drove its slow line.
    stored: Value,
    charge: Option<Box<StoredCharge>>,
}

/// What a faulty machine has stored.
#[derive(Clone, Debug, Default)]
struct StoredCharge {
    /// Every state of its stage's template, if that has several.
    in_stage: Vec<Value>,
    /// The states of the network that differ from the good machine's.
    elsewhere: Vec<(u32, Value)>,
}

impl LiveFault {
    pub fn new(logic: &Logic, id: u32, injection: Injection, wants: Wants) -> Self {
        let kind = match injection {
            Injection::Lines(stuck) => logic
                .only_force(stuck)
                .map_or(FaultKind::Forces(stuck), FaultKind::Force),
            Injection::Stage { stage, stuck } => FaultKind::Stage(StageFault {
                stage,
                stuck,
                conditional: ConditionalStuck::find(logic, &logic.stage(stage), stuck)
                    .filter(|_| logic.launch.is_none()),
            }),
            Injection::Slow(stuck) => logic
                .only_force(stuck)
                .map_or(FaultKind::Forces(stuck), FaultKind::Slow),
        };
        Self {
            id,
            wants,
            kind,
            stored: Value::X,
            charge: None,
        }
    }

    /// Whether it must see every block, in order, on one simulator, even in a network without state.
    pub fn remembers(&self) -> bool {
        matches!(self.kind, FaultKind::Stage(_) | FaultKind::Slow(_))
    }

    /// The node that it acts on, or 0 if there is no single one. Faults run fastest in this order,
    /// since those of one fanout-free region are then neighbours.
    pub fn position(&self, logic: &Logic) -> u32 {
        match self.kind {
            FaultKind::Force(force) | FaultKind::Slow(force) => force.line.node,
            FaultKind::Forces(_) => 0,
            FaultKind::Stage(stage_fault) => match stage_fault.conditional {
                Some(conditional) => conditional.force().line.node,
                None => (logic.stage(stage_fault.stage).output).map_or(0, |(line, _)| line.node),
            },
        }
    }

    #[inline(always)]
    fn conditional(&self) -> Option<ConditionalStuck> {
        match self.kind {
            FaultKind::Stage(stage_fault) => stage_fault.conditional,
            _ => None,
        }
    }
}

// Every live fault is read in every block, and a large circuit has millions.
const _: () = assert!(size_of::<LiveFault>() <= 32);

/// What a fault does to some of a block's vectors or pairs, each in its lane. Lanes that the fault
/// did not want may be missing, and `possible` says nothing where `detected` is set.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effect {
    pub detected: Word,
    pub possible: Word,
    pub escaped: Word,
    /// A data output is known in both machines and differs.
    pub wrong: Word,
}

impl Effect {
    fn map(&self, change: impl Fn(Word) -> Word) -> Self {
        Self {
            detected: change(self.detected),
            possible: change(self.possible),
            escaped: change(self.escaped),
            wrong: change(self.wrong),
        }
    }
}

/// Called for each fault that has an effect: at most a few times a block, and never for an earlier
/// detection than before. It may drop the fault by clearing its `wants`.
pub type Report<'a> = dyn FnMut(&mut LiveFault, &Effect) + 'a;

#[derive(Clone)]
pub struct Simulator<'a> {
    simd: Simd,
    expander: StepExpander,
    good: GoodMachine<'a>,
    tracer: FaultTracer,
    single: SingleFault,
    stages: StageRunner,
    /// Whether to try [`packed`] passes on the next block.
    has_easy_faults: bool,
}

impl<'a> Simulator<'a> {
    /// `logic` has no flip-flops, other than under scan. With `alternating`, each vector is followed
    /// by its complement, and effects are right only if no fault-free output fails to alternate.
    pub fn new(logic: &'a Logic, alternating: bool, robust: bool, simd: Simd) -> Self {
        let observed = logic.outputs.len() + logic.monitors.len();
        let judge = Judge::new(logic.is_compared.clone(), observed, Vec::new(), alternating);
        Self::with_judge(logic, judge, robust, simd)
    }

    /// `logic` compares just the judge's data outputs.
    pub(super) fn with_judge(logic: &'a Logic, judge: Judge, robust: bool, simd: Simd) -> Self {
        Self {
            simd,
            expander: StepExpander::new(judge.alternating, robust),
            good: GoodMachine::new(logic),
            tracer: FaultTracer::new(logic),
            single: SingleFault::new(judge, simd),
            stages: StageRunner::new(simd),
            has_easy_faults: false,
        }
    }

    /// Makes a raised alarm the only detection. Its logic compares just the alarms' outputs instead.
    pub(super) fn for_alarms(mut self) -> Self {
        self.single.seeks_alarms = true;
        self
    }

    #[cfg(test)]
    pub(super) fn meshes(&self) -> Option<&super::mesh::Meshes> {
        self.single
            .event_sim
            .as_ref()
            .map(|event_sim| &event_sim.meshes)
    }

    /// Says that the next block is the first, and that one detection drops a fault.
    pub(crate) fn expect_easy_faults(&mut self) {
        self.has_easy_faults = true;
    }

    /// Simulates the block that follows those before it, and returns the fault-free response.
    pub fn run(
        &mut self,
        block: &Block,
        faults: &mut [LiveFault],
        report: &mut Report,
    ) -> Response {
        let mut response = Response::new(self.good.logic.outputs.len());
        for steps in self.expander.expand(block) {
            self.load(&steps);
            (self.good).respond(&steps, &self.single.judge, &mut response, self.simd);
            if std::mem::take(&mut self.has_easy_faults) {
                self.drop_easy_faults(block, &steps, faults, report);
            }
            if steps.is_plain() {
                self.grade(&steps, faults, report);
            } else {
                self.grade(&steps, faults, &mut |fault, effect| {
                    report(fault, &effect.map(|lanes| steps.to_vectors(lanes)))
                });
            }
            self.good.advance();
        }
        response
    }

    /// Runs the good machine.
    fn load(&mut self, steps: &Steps) {
        self.good.load(steps, self.simd);
        self.single.settle_good(&mut self.good, steps);
    }

    /// The rounds of [`packed`] passes that would pay under the loaded `steps`.
    fn packings(&mut self, steps: &Steps) -> Vec<Packing> {
        let good = &mut self.good;
        if !steps.is_plain() || !good.is_memoryless() || good.has_unknown {
            return Vec::new();
        }
        let mut windows = Vec::from(good.logic.tuning.packed_windows);
        windows.retain(|&(width, _)| steps.len > 4 * width);
        if windows.is_empty() {
            return Vec::new();
        }
        let long_pass = self.tracer.long_pass(good, steps, self.simd);
        (windows.into_iter())
            .filter(|&(_, least)| long_pass >= least)
            .map(|(width, _)| Packing { width, long_pass })
            .collect()
    }

    /// Reports some of the faults that the first few vectors detect, and leaves the others as new.
    fn drop_easy_faults(
        &mut self,
        block: &Block,
        all_steps: &Steps,
        faults: &mut [LiveFault],
        report: &mut Report,
    ) {
        for packing in self.packings(all_steps) {
            self.tracer.packing = Some(packing);
            for steps in self.expander.expand(&block.repeated(packing.width)) {
                self.load(&steps);
                self.grade(&steps, faults, &mut |fault, effect| {
                    report(fault, &effect.map(|lanes| lanes & steps.active))
                });
            }
            // The whole block follows from its first vector, so forget what these steps stored.
            for fault in faults.iter_mut() {
                (fault.stored, fault.charge) = (Value::X, None);
            }
        }
        if self.tracer.packing.take().is_some() {
            self.load(all_steps);
        }
    }

    fn grade(&mut self, steps: &Steps, faults: &mut [LiveFault], report: &mut Report) {
        let good = &self.good;
        // With Xs, a pair's verdict depends on outputs that the fault does not reach.
        let can_trace = good.is_memoryless() && !(steps.is_alternating() && good.has_unknown);
        self.stages.forget();
        if self.single.seeks_alarms {
            self.grade_alarms(steps, faults, report);
        } else if can_trace && self.single.output_log.is_none() {
            self.trace(steps, faults, report);
            // Tracing takes one line for each fault, but an unrolled site has one in each cycle.
            let is_unrolled = self.good.logic.launch.is_some();
            for fault in faults.iter_mut().take_while(|_| is_unrolled) {
                if matches!(fault.kind, FaultKind::Forces(_)) && fault.wants.any() {
                    (self.single).run(&mut self.good, steps, fault, None, report);
                }
            }
        } else {
            self.grade_singly(steps, faults, report);
        }
    }

    /// What the fault does to its stage or slow line, if it has one. Advances the charge stored
    /// there.
    fn local(&mut self, steps: &Steps, fault: &mut LiveFault) -> Option<LocalEffect> {
        match fault.kind {
            FaultKind::Stage(stage_fault) => Some(self.simd.run(
                #[inline(always)]
                || self.stages.run(&self.good, steps, stage_fault, fault),
            )),
            FaultKind::Slow(force) => Some(slow::run(&self.good, steps, force, &mut fault.stored)),
            _ => None,
        }
    }

    fn grade_singly(&mut self, steps: &Steps, faults: &mut [LiveFault], report: &mut Report) {
        for fault in faults.iter_mut().filter(|fault| fault.wants.any()) {
            let local = self.local(steps, fault);
            (self.single).run(&mut self.good, steps, fault, local.as_ref(), report);
        }
    }

    fn trace(&mut self, steps: &Steps, faults: &mut [LiveFault], report: &mut Report) {
        let (good, tracer) = (&mut self.good, &mut self.tracer);
        tracer.prepare(good, faults, self.simd);
        // The tracer takes a bounded number of faults at a time, and hands back the few that it
        // cannot grade.
        let mut rest = faults;
        while !rest.is_empty() {
            let taken = tracer.run(good, &mut self.stages, steps, rest, report, self.simd);
            for (index, local) in tracer.untraced.drain(..) {
                (self.single).run(good, steps, &mut rest[index], Some(&local), report);
            }
            rest = &mut rest[taken..];
        }
    }
}

/// What a fault inside a stage does to that stage, or a transition fault to its line.
#[derive(Clone, Copy)]
struct LocalEffect {
    /// The line that carries the stage's output, and its faulty value.
    line: Option<Line>,
    signal: Signal,
    /// The observed lanes with a current path that the good machine lacks.
    current: Word,
}
