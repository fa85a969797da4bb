//! One fault at a time, in three values, through whatever it changes. This handles everything:
//! stored charge, several forced lines, current monitors and pairs with Xs.
//!
//! A delay reads a later node, so an event can send the queue back. Each such trip makes at least
//! one more lane right, and the lowest node always goes first, so the rest waits until it is over.

use super::good::{Good, evaluate, forces_on};
use super::steps::Steps;
use super::{Action, Effect, Job, Local, Report};
use crate::logic::{Force, Lit, Logic, Mesh, Op};
use crate::queue::Queue;
use crate::sim::mesh::Meshes;
use crate::simd::Simd;
use crate::word::{LANES, Signal, Word};

const IS_OUTPUT: u8 = 1;
/// A monitor is this node, or with the next bit its complement.
const IS_MONITOR: u8 = 2;
const IS_SAVED: u8 = 8;
const IS_MESH: u8 = 16;
const FEEDS_MESH: u8 = 32;

/// Most faults in a mesh show within a few vectors, and every lane solved has its cost. So a run's
/// first steps are tried up to each of these lanes in turn. None splits a vector.
const FIRST_WINDOWS: [usize; 4] = [4, 16, 64, LANES];

#[derive(Clone, Default)]
pub(super) struct Events {
    queue: Queue,
    /// By node; empty until first used.
    marks: Vec<u8>,
    /// The nodes changed, and their good values.
    touched: Vec<u32>,
    saved: Vec<Signal>,
    /// The states whose nodes were evaluated.
    states: Vec<u32>,
    pub(super) meshes: Meshes,
    /// How often the good circuit has settled.
    loads: usize,
    /// Meshes are solved for a fault only in the lanes before this one. None for the good circuit.
    window: Option<usize>,
    /// Set when that leaves lanes out.
    is_partial: bool,
    /// Under alternation, the outputs that are X at some step.
    unknown_outputs: Vec<Lit>,
    /// If wanted, the output nodes that jobs have changed, with their faulty values.
    pub(super) shown: Option<Vec<(usize, Signal)>>,
}

impl Events {
    fn prepare(&mut self, good: &mut Good) {
        let logic: &Logic = good.logic;
        if self.marks.is_empty() {
            good.allow_unknown();
            self.queue.fit(logic.nodes.len());
            self.marks.resize(logic.nodes.len(), 0);
            (logic.compared()).for_each(|lit| self.marks[lit.node()] |= IS_OUTPUT);
            for lit in &logic.monitors {
                self.marks[lit.node()] |= IS_MONITOR << u8::from(lit.is_inverted());
            }
            self.meshes = Meshes::new(&logic.meshes, logic.nodes.len());
            (logic.meshes.iter()).for_each(|mesh| self.marks[mesh.node()] |= IS_MESH);
            (self.meshes.inputs()).for_each(|node| self.marks[node] |= FEEDS_MESH);
        }
    }

    /// Completes [`Good::load`].
    pub(super) fn settle_good(&mut self, good: &mut Good, steps: &Steps, simd: Simd) {
        let logic = good.logic;
        if !logic.states.is_empty() {
            self.prepare(good);
            let delays = logic.states.iter().map(|state| state.node as usize);
            delays
                .filter(|&node| logic.nodes[node].op == Op::Delay)
                .for_each(|node| self.queue.push(node));
            (logic.meshes.iter()).for_each(|mesh| self.queue.push(mesh.node()));
            (self.window, self.loads) = (None, self.loads + 1);
            self.propagate(good, steps, &[], None, simd);
            self.touched
                .drain(..)
                .for_each(|node| self.marks[node as usize] &= !IS_SAVED);
            self.saved.clear();
            self.states.clear();
            for (index, state) in logic.states.iter().enumerate() {
                good.after[index] = good.signal(state.next).get(steps.len - 1);
            }
        }
        self.unknown_outputs.clear();
        if steps.is_alternating() && good.has_unknown {
            let is_unknown = |lit: &&Lit| (good.unknown[lit.node()] & steps.observed).any();
            self.unknown_outputs
                .extend(logic.outputs.iter().filter(is_unknown));
        }
    }

    /// `local` is what the job's stage or slow line gave, if it has one.
    pub(super) fn run(
        &mut self,
        good: &mut Good,
        steps: &Steps,
        job: &mut Job,
        local: Option<&Local>,
        report: &mut Report,
        simd: Simd,
    ) {
        self.prepare(good);
        let mut reported = Word::ZERO;
        // A fault can start again only before any charge is stored.
        let may_restart = self.loads == 1 && !self.meshes.is_empty();
        let windows: &[usize] = if may_restart {
            &FIRST_WINDOWS
        } else {
            &[LANES]
        };
        for &window in windows {
            self.window = Some(window);
            let effect = self.follow(good, steps, job, local, simd);
            let is_partial = std::mem::take(&mut self.is_partial);
            let exact = if is_partial {
                Word::first_lanes(window)
            } else {
                Word::ONES
            };
            let effect = effect.map(|lanes| lanes & exact & !reported);
            if (effect.detected | effect.possible | effect.escaped).any() {
                report(job, &effect);
            }
            if !is_partial || !job.wants.any() {
                return;
            }
            reported = exact;
            if let Some(charge) = &mut job.charge {
                charge.elsewhere.clear();
            }
        }
    }

    /// Finds the job's effect, and moves its charge on past `steps`.
    fn follow(
        &mut self,
        good: &mut Good,
        steps: &Steps,
        job: &mut Job,
        local: Option<&Local>,
        simd: Simd,
    ) -> Effect {
        let logic = good.logic;
        let forces: Vec<Force> = match job.action {
            Action::Force(force) => vec![force],
            Action::Forces(stuck) => logic.forces(&[stuck]),
            Action::Stage(_) | Action::Slow(_) => {
                let line = local.and_then(|local| local.line);
                Vec::from_iter(line.map(|line| Force { line, value: false }))
            }
        };
        forces
            .iter()
            .for_each(|force| self.queue.push(force.line.node as usize));
        let mut stored = job
            .charge
            .as_mut()
            .map(|charge| std::mem::take(&mut charge.elsewhere))
            .unwrap_or_default();
        for (state, value) in &mut stored {
            std::mem::swap(&mut good.before[*state as usize], value);
            self.queue.push(logic.states[*state as usize].node as usize);
        }

        self.propagate(good, steps, &forces, local.map(|local| &local.signal), simd);

        for (state, good_value) in stored.drain(..) {
            good.before[state as usize] = good_value;
        }
        self.states.sort_unstable();
        self.states.dedup();
        for state in self.states.drain(..) {
            let value = good
                .signal(logic.states[state as usize].next)
                .get(steps.len - 1);
            if value != good.after[state as usize] {
                stored.push((state, value));
            }
        }
        if !stored.is_empty() {
            job.charge.get_or_insert_default().elsewhere = stored;
        }
        let current = local.map_or(Word::ZERO, |local| local.current);
        simd.run(
            #[inline(always)]
            || self.observe_and_restore(good, steps, current),
        )
    }

    fn propagate(
        &mut self,
        good: &mut Good,
        steps: &Steps,
        forces: &[Force],
        replacement: Option<&Signal>,
        simd: Simd,
    ) {
        let logic = good.logic;
        simd.run(
            #[inline(always)]
            || {
                while let Some(index) = self.queue.pop() {
                    let node = &logic.nodes[index];
                    if self.marks[index] & IS_MESH != 0 {
                        self.solve_mesh(good, steps, index, simd);
                        while let Some((index, new)) = self.meshes.changes.pop() {
                            self.update(good, steps, index, new);
                        }
                        continue;
                    }
                    if matches!(node.op, Op::Delay | Op::Hold) {
                        self.states.push(node.state() as u32);
                    }
                    let new = evaluate(
                        logic,
                        index,
                        #[inline(always)]
                        |lit| good.signal(lit),
                        &good.before,
                        forces_on(forces, index),
                        replacement,
                    );
                    self.update(good, steps, index, new);
                }
            },
        );
        self.meshes.forget_fault();
    }

    fn solve_mesh(&mut self, good: &Good, steps: &Steps, node: usize, simd: Simd) {
        let all = &good.logic.meshes;
        let index = Mesh::position(all, node);
        let (mesh, values) = (&all[index], |lit| good.signal(lit));
        let Some(window) = self.window else {
            self.meshes.load(index, mesh, &values, steps.active, simd);
            return self.meshes.show_good(index, mesh);
        };
        self.is_partial |= window < steps.len;
        let lanes = Word::first_lanes(window.min(steps.len));
        self.meshes.solve_faulty(index, mesh, &values, lanes, simd);
    }

    #[inline(always)]
    fn update(&mut self, good: &mut Good, steps: &Steps, index: usize, new: Signal) {
        let old = good.signal(Lit::new(index));
        if (new.differs(old) & steps.active).any() {
            if self.marks[index] & IS_SAVED == 0 {
                self.marks[index] |= IS_SAVED;
                self.touched.push(index as u32);
                self.saved.push(old);
            }
            if self.marks[index] & FEEDS_MESH != 0 {
                self.meshes.notice(index, &mut self.queue);
            }
            good.store(index, new);
            self.queue.push_all(&good.logic.readers[index]);
        }
    }

    #[inline(always)]
    fn observe_and_restore(&mut self, good: &mut Good, steps: &Steps, mut current: Word) -> Effect {
        // By pair: whether some output is X in a period, or stays level.
        let (mut blurred, mut level) = (Word::ZERO, Word::ZERO);
        let (mut wrong, mut possible) = (Word::ZERO, Word::ZERO);
        for lit in &self.unknown_outputs {
            blurred |= good.unknown[lit.node()];
        }
        for (&node, &right) in self.touched.iter().zip(&self.saved) {
            let node = node as usize;
            let (faulty, marks) = (good.signal(Lit::new(node)), self.marks[node]);
            if marks & IS_OUTPUT != 0 {
                if let Some(shown) = &mut self.shown {
                    shown.push((node, faulty));
                }
                wrong |= faulty.opposes(right);
                possible |= faulty.unknown & !right.unknown;
                level |= steps.both(faulty.ones()) | steps.both(faulty.zeros());
            }
            if marks & IS_MONITOR != 0 {
                current |= faulty.ones() & right.zeros();
            }
            if marks & IS_MONITOR << 1 != 0 {
                current |= faulty.zeros() & right.ones();
            }
            self.marks[node] &= !IS_SAVED;
            good.store(node, right);
        }
        self.touched.clear();
        self.saved.clear();
        let (wrong, current) = (steps.either(wrong), steps.either(current));
        let (detected, escaped) = if steps.is_alternating() {
            (level, wrong & !level & !steps.either(blurred | possible))
        } else {
            (wrong, Word::ZERO)
        };
        Effect {
            detected: detected | current,
            possible: steps.either(possible),
            escaped,
        }
    }
}
