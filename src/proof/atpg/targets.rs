//! Each fault as goals for the structural search.

use std::ops::Range;

use altsim_circuit::support::rows::Rows;
use altsim_engine::logic::{Force, Injection, Line, Lit, Logic, Stage};
use foldhash::HashMap;

use super::composer::{Composer, TestGoal};
use super::solver::SolveResult;
use super::stage::{StageCube, StageTests, When};
use super::window::{Window, WindowKind};
use crate::sat::Limits;

/// Positions in [`Targets::lines`].
struct FaultTarget {
    /// Meeting any one detects the fault.
    ways: Range<u32>,
    /// Every test of any length meets one. None if that is not known.
    needs: Option<Range<u32>>,
}

pub(super) struct Targets {
    /// By fault.
    targets: Vec<FaultTarget>,
    /// By goal.
    values: Rows<Lit>,
    lines: Vec<Option<Line>>,
}

impl Targets {
    /// None if the time is up first. In an unrolled network, the goals of a fault in a stage look
    /// only one settling back, so meeting one may not detect it.
    pub(super) fn new(
        logic: &Logic,
        window: &Window,
        robust: bool,
        faults: &[Injection],
        limits: &Limits,
    ) -> Option<Self> {
        let mut this = Self {
            targets: Vec::with_capacity(faults.len()),
            values: Rows::default(),
            lines: Vec::new(),
        };
        let mut stage_tests = HashMap::default();
        for &fault in faults {
            let target = match fault {
                Injection::Lines(stuck) | Injection::Slow(stuck) => match logic.only_force(stuck) {
                    Some(force) if fault == Injection::Slow(stuck) => {
                        this.slow_line(logic, window, force)
                    }
                    Some(force) => this.stuck_line(logic, window, force),
                    None => FaultTarget {
                        ways: 0..0,
                        needs: logic.forces(&[stuck]).is_empty().then_some(0..0),
                    },
                },
                Injection::Stage { .. } if limits.is_expired() => return None,
                Injection::Stage { stage, stuck } => {
                    let (index, stage) = (stage, logic.stage(stage));
                    let earlier = (logic.launch.as_ref())
                        .and_then(|launch| {
                            (launch.settlings(index, stage.inputs.len()))
                                .rfind(|&(_, output)| output != Lit::X)
                        })
                        .map(|(inputs, _)| inputs);
                    let kind = earlier.map_or(window.window_kind, |_| WindowKind::Ordered);
                    let tests = stage_tests
                        .entry((std::ptr::from_ref(stage.template), stuck, earlier.is_some()))
                        .or_insert_with(|| StageTests::new(stage.template, stuck, kind, robust));
                    let mut goals = |cubes: &[StageCube]| {
                        this.in_stage(logic, window, (&stage, earlier), cubes)
                    };
                    let ways = goals(&tests.ways);
                    let needs = match logic.launch {
                        // No charge lasts from one pattern to the next.
                        Some(_) => Some(ways.clone()),
                        None => tests.needs.as_deref().map(goals),
                    };
                    FaultTarget { ways, needs }
                }
            };
            this.targets.push(target);
        }
        Some(this)
    }

    fn push(&mut self, values: impl IntoIterator<Item = Lit>, line: Option<Line>) {
        self.values.push(values);
        self.lines.push(line);
    }

    fn stuck_line(&mut self, logic: &Logic, window: &Window, force: Force) -> FaultTarget {
        let at = |frame: usize| {
            let (line, value) = window.line(logic, frame, force.line);
            (line, value.inverted_if(force.value))
        };
        let start = self.lines.len() as u32;
        for (line, is_wrong) in window.window_kind.observed_frames().map(at) {
            self.push([is_wrong], Some(line));
        }
        let needs = start..self.lines.len() as u32;
        let mut ways = needs.clone();
        if window.window_kind == WindowKind::Alternating {
            for frame in 0..2 {
                self.push([at(frame).1, !at(1 - frame).1], Some(at(frame).0));
            }
            ways = needs.end..self.lines.len() as u32;
        }
        FaultTarget {
            ways,
            needs: Some(needs),
        }
    }

    /// The line has its stuck value in the first vector, and the second tests it for being stuck.
    fn slow_line(&mut self, logic: &Logic, window: &Window, force: Force) -> FaultTarget {
        let (before, (line, after)) = match &logic.launch {
            Some(launch) => (
                window.value(0, launch.before(force.line)),
                window.line(logic, 0, force.line),
            ),
            None => (
                window.line(logic, 0, force.line).1,
                window.line(logic, 1, force.line),
            ),
        };
        let start = self.lines.len() as u32;
        self.push(
            [after, !before].map(|lit| lit.inverted_if(force.value)),
            Some(line),
        );
        let ways = start..start + 1;
        let needs = match window.window_kind {
            // The change may also come between two pairs.
            WindowKind::Alternating => self.stuck_line(logic, window, force).needs,
            _ => Some(ways.clone()),
        };
        FaultTarget { ways, needs }
    }

    /// With `earlier` inputs, both of a cube's frames lie in the window's only one.
    fn in_stage(
        &mut self,
        logic: &Logic,
        window: &Window,
        (stage, earlier): (&Stage, Option<&[Lit]>),
        cubes: &[StageCube],
    ) -> Range<u32> {
        let start = self.lines.len() as u32;
        for cube in cubes {
            let line = match (cube.wrong_in, stage.output) {
                (Some(frame), Some((line, _))) => {
                    Some(window.line(logic, earlier.map_or(frame, |_| 0), line).0)
                }
                (Some(_), None) => continue,
                (None, _) => None,
            };
            let values = cube.values.iter().map(|&(when, input, bit)| {
                let lit = stage.inputs[input].inverted_if(!bit);
                match (when, earlier) {
                    (When::Frame(0), Some(earlier)) => {
                        window.value(0, earlier[input].inverted_if(!bit))
                    }
                    (When::Frame(_), Some(_)) => window.value(0, lit),
                    (When::Frame(frame), None) => window.value(frame, lit),
                    (When::Throughout, _) => window.steady(lit),
                }
            });
            self.push(values, line);
        }
        start..self.lines.len() as u32
    }

    fn goals(&self, range: Range<u32>) -> impl Iterator<Item = TestGoal<'_>> + Clone {
        range.map(|goal| TestGoal {
            values: &self.values[goal as usize],
            line: self.lines[goal as usize],
        })
    }

    /// Makes the composer's step detect `fault` too.
    pub(super) fn add(
        &self,
        composer: &mut Composer,
        fault: u32,
        most_conflicts: u32,
    ) -> SolveResult {
        let ways = self.goals(self.targets[fault as usize].ways.clone());
        add_any(composer, ways, most_conflicts)
    }

    /// Keeps `fault` detected, if the composer's step detects it in one of the listed ways.
    pub(super) fn keep(&self, composer: &mut Composer, fault: u32) -> bool {
        let mut ways = self.goals(self.targets[fault as usize].ways.clone());
        ways.any(|goal| composer.keep(goal))
    }

    /// Whether `fault` has a test at all. The composer must have no goals.
    pub(super) fn decide(
        &self,
        composer: &mut Composer,
        fault: u32,
        conflicts: u32,
    ) -> SolveResult {
        let FaultTarget { ways, needs } = &self.targets[fault as usize];
        match (self.add(composer, fault, conflicts), needs) {
            (answer, Some(needs)) if answer == SolveResult::Met || needs == ways => answer,
            (SolveResult::Met, None) => SolveResult::Met,
            (_, None) => SolveResult::GaveUp,
            (_, Some(needs)) => match add_any(composer, self.goals(needs.clone()), conflicts) {
                SolveResult::Impossible => SolveResult::Impossible,
                _ => SolveResult::GaveUp,
            },
        }
    }
}

/// Tries first the goals whose values the inputs give already.
fn add_any<'a>(
    composer: &mut Composer,
    goals: impl Iterator<Item = TestGoal<'a>> + Clone,
    most_conflicts: u32,
) -> SolveResult {
    let mut answer = SolveResult::Impossible;
    for ready in [true, false] {
        for goal in goals.clone() {
            if goal.values.iter().all(|&lit| composer.solver.holds(lit)) == ready {
                match composer.add(goal, most_conflicts) {
                    SolveResult::Met => return SolveResult::Met,
                    SolveResult::GaveUp => answer = SolveResult::GaveUp,
                    SolveResult::Impossible => {}
                }
            }
        }
    }
    answer
}
