//! The engine for circuits without clocked state: lanes are 512 consecutive vectors.
//!
//! The good circuit is swept once a block. Where nothing stores charge, faults then share their
//! work in [`trace`]. Otherwise each runs alone through [`single`], carrying its own charge from
//! block to block. A fault inside a static CMOS stage is first reduced to that stage's output by
//! [`stage`], or to a stuck line by [`likeness`], and then goes either way. So does a transition
//! fault, by way of [`slow`].
//! [`alarms`] are sought in a pass of their own.
//! Dense transistor groups are solved among the events, by [`mesh`](super::mesh).

mod alarms;
mod bundle;
mod certain;
mod good;
mod horizon;
mod likeness;
mod outputs;
mod packed;
mod pass;
mod regions;
mod requests;
mod single;
mod slow;
mod sorters;
mod stage;
mod steps;
mod trace;

use altsim_circuit::value::Value;
use altsim_circuit::vectors::Block;
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{Signal, Word};

use super::judge::Judge;
use super::response::Response;
use crate::logic::{Force, Form, Injection, Line, Logic, Stuck};
use good::Good;
use likeness::Likeness;
use packed::Packing;
use single::SingleFault;
use stage::{StageFault, StageRunner};
use steps::{Pace, Steps};
use trace::Tracer;

/// The form of network that this engine runs fastest. It runs the others too.
pub const FORM: Form = Form {
    stages: true,
    holds: true,
};

/// What is still to be found out about a fault. A job that wants nothing is skipped, and one with
/// charge must then not be taken up again.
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

#[derive(Clone, Copy, Debug)]
enum Action {
    Force(Force),
    Forces(Stuck),
    Stage(StageFault),
    Slow(Force),
}

/// One fault under simulation.
#[derive(Clone, Debug)]
pub struct Job {
    /// The caller's number for it.
    pub id: u32,
    pub wants: Wants,
    action: Action,
    /// The charge in its stage, if that has only one state; or what last drove its slow line.
    stored: Value,
    charge: Option<Box<Charge>>,
}

/// What a faulty circuit has stored.
#[derive(Clone, Debug, Default)]
struct Charge {
    /// Every state of its stage's template, if that has several.
    in_stage: Vec<Value>,
    /// The states of the network that differ from the good circuit's.
    elsewhere: Vec<(u32, Value)>,
}

impl Job {
    pub fn new(logic: &Logic, id: u32, injection: Injection, wants: Wants) -> Self {
        let action = match injection {
            Injection::Lines(stuck) => logic
                .only_force(stuck)
                .map_or(Action::Forces(stuck), Action::Force),
            Injection::Stage { stage, stuck } => Action::Stage(StageFault {
                stage,
                stuck,
                likeness: Likeness::find(logic, &logic.stage(stage), stuck),
            }),
            Injection::Slow(stuck) => logic
                .only_force(stuck)
                .map_or(Action::Forces(stuck), Action::Slow),
        };
        Self {
            id,
            wants,
            action,
            stored: Value::X,
            charge: None,
        }
    }

    /// Whether it must see every block, in order, on one simulator, even in a network without state.
    pub fn remembers(&self) -> bool {
        matches!(self.action, Action::Stage(_) | Action::Slow(_))
    }

    /// Jobs run fastest in this order.
    pub fn position(&self, logic: &Logic) -> u32 {
        match self.action {
            Action::Force(force) | Action::Slow(force) => force.line.node,
            Action::Forces(_) => 0,
            Action::Stage(fault) => match fault.likeness {
                Some(likeness) => likeness.force().line.node,
                None => (logic.stage(fault.stage).output).map_or(0, |(line, _)| line.node),
            },
        }
    }

    #[inline(always)]
    fn likeness(&self) -> Option<Likeness> {
        match self.action {
            Action::Stage(fault) => fault.likeness,
            _ => None,
        }
    }
}

// Every live job is read in every block, and a large circuit has millions.
const _: () = assert!(size_of::<Job>() <= 32);

/// What a fault does to some of a block's vectors or pairs, each in its lane. Lanes that the job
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

/// Called for each job that has an effect: a few times a block at most, and never for an earlier
/// detection than before.
pub type Report<'a> = dyn FnMut(&mut Job, &Effect) + 'a;

#[derive(Clone)]
pub struct Simulator<'a> {
    simd: Simd,
    pace: Pace,
    good: Good<'a>,
    tracer: Tracer,
    single: SingleFault,
    stages: StageRunner,
    /// Whether to try [`packed`] passes on the next block.
    has_easy_jobs: bool,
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
            pace: Pace::new(judge.alternating, robust),
            good: Good::new(logic),
            tracer: Tracer::new(logic),
            single: SingleFault::new(judge, simd),
            stages: StageRunner::new(simd),
            has_easy_jobs: false,
        }
    }

    /// Makes a raised alarm the only detection. Its logic compares just the alarms' outputs instead.
    pub(super) fn for_alarms(mut self) -> Self {
        self.single.seeks_alarms = true;
        self
    }

    #[cfg(test)]
    pub(super) fn meshes(&self) -> Option<&super::mesh::Meshes> {
        self.single.tracker.as_ref().map(|tracker| &tracker.meshes)
    }

    /// Says that the next block is the first, and that one detection finishes a job.
    pub(crate) fn expect_easy_jobs(&mut self) {
        self.has_easy_jobs = true;
    }

    /// Simulates the block that follows those before it, and returns the fault-free response.
    pub fn run(&mut self, block: &Block, jobs: &mut [Job], report: &mut Report) -> Response {
        let mut response = Response::new(self.good.logic.outputs.len());
        for steps in self.pace.expand(block) {
            self.load(&steps);
            (self.good).respond(&steps, &self.single.judge, &mut response, self.simd);
            if std::mem::take(&mut self.has_easy_jobs) {
                self.finish_easy_jobs(block, &steps, jobs, report);
            }
            if steps.is_plain() {
                self.grade(&steps, jobs, report);
            } else {
                self.grade(&steps, jobs, &mut |job, effect| {
                    report(job, &effect.map(|lanes| steps.to_vectors(lanes)))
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

    /// Reports some of the jobs that the first few vectors finish, and leaves the others as new.
    fn finish_easy_jobs(
        &mut self,
        block: &Block,
        all_steps: &Steps,
        jobs: &mut [Job],
        report: &mut Report,
    ) {
        for packing in self.packings(all_steps) {
            self.tracer.packing = Some(packing);
            for steps in self.pace.expand(&block.repeated(packing.width)) {
                self.load(&steps);
                self.grade(&steps, jobs, &mut |job, effect| {
                    report(job, &effect.map(|lanes| lanes & steps.active))
                });
            }
            for job in jobs.iter_mut() {
                (job.stored, job.charge) = (Value::X, None);
            }
        }
        if self.tracer.packing.take().is_some() {
            self.load(all_steps);
        }
    }

    fn grade(&mut self, steps: &Steps, jobs: &mut [Job], report: &mut Report) {
        let good = &self.good;
        // With Xs, a pair's verdict depends on outputs that the fault does not reach.
        let can_trace = good.is_memoryless() && !(steps.is_alternating() && good.has_unknown);
        self.stages.forget();
        if self.single.seeks_alarms {
            self.grade_alarms(steps, jobs, report);
        } else if can_trace && self.single.shown.is_none() {
            self.trace(steps, jobs, report);
        } else {
            self.grade_singly(steps, jobs, report);
        }
    }

    /// What the job does to its stage or slow line, if it has one. Moves the charge there on.
    fn local(&mut self, steps: &Steps, job: &mut Job) -> Option<Local> {
        match job.action {
            Action::Stage(fault) => Some(self.simd.run(
                #[inline(always)]
                || self.stages.run(&self.good, steps, fault, job),
            )),
            Action::Slow(force) => Some(slow::run(&self.good, steps, force, &mut job.stored)),
            _ => None,
        }
    }

    fn grade_singly(&mut self, steps: &Steps, jobs: &mut [Job], report: &mut Report) {
        for job in jobs.iter_mut().filter(|job| job.wants.any()) {
            let local = self.local(steps, job);
            (self.single).run(&mut self.good, steps, job, local.as_ref(), report);
        }
    }

    fn trace(&mut self, steps: &Steps, jobs: &mut [Job], report: &mut Report) {
        let (good, tracer) = (&mut self.good, &mut self.tracer);
        tracer.prepare(good, jobs, self.simd);
        let mut rest = jobs;
        while !rest.is_empty() {
            let taken = tracer.run(good, &mut self.stages, steps, rest, report, self.simd);
            for (index, local) in tracer.alone.drain(..) {
                (self.single).run(good, steps, &mut rest[index], Some(&local), report);
            }
            rest = &mut rest[taken..];
        }
    }
}

/// What a fault inside a stage does to that stage, or a transition fault to its line.
#[derive(Clone, Copy)]
struct Local {
    /// The line that carries the stage's output, and its faulty value.
    line: Option<Line>,
    signal: Signal,
    /// The observed lanes with a current path that the good circuit lacks.
    current: Word,
}
