//! Patterns for real scan chains.
//!
//! Chain tests take the faults that disturb shifting. For the others, each *round* unrolls one shape
//! of pattern into a network without state, on which the usual search runs. Later rounds have
//! dearer or rarer shapes, for the faults that are left.

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, FaultList, Model, Status, Verdict};
use altsim_circuit::netlist::{Load, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::scan::{Pattern, Program};
use altsim_engine::scan::{CaptureKind, CycleShape, InputRole, ScanDesign, Shape, Taken};

use super::generate::{Difficulty, difficulties};
use super::problem::Problem;
use super::{Effort, FaultRemark, Options, SEARCH_SHARE, solve};
use crate::sat::Limits;

/// How many chain tests are tried. Only those that detect something new are kept.
const CHAIN_TESTS: usize = 64;
/// For a fault that lies in several cycles, unless the caller sets a limit.
const DEEP_CONFLICTS: u64 = 10_000;

/// Which patterns to make.
#[derive(Clone, Copy, Debug, Default)]
pub struct Protocol {
    /// Whether a transition is launched by one more shift, and not by a capture.
    pub launches_on_shift: bool,
    /// The most capture cycles that set flip-flops outside the chains, if not the effort's.
    pub depth: Option<usize>,
}

pub struct ScanTests {
    pub program: Program,
    /// By class of the fault list.
    pub verdicts: Vec<Verdict>,
    pub remarks: Vec<Option<FaultRemark>>,
}

struct Round {
    kind: CaptureKind,
    shape: Shape,
    /// Whether it is for transition faults, too.
    takes_transitions: bool,
}

struct PatternGenerator<'a> {
    design: &'a ScanDesign<'a>,
    options: &'a Options,
    faults: Vec<Fault>,
    patterns: Vec<Pattern>,
    /// The faults that are neither detected nor proved untestable.
    open: Vec<usize>,
    /// By fault.
    is_untestable: Vec<bool>,
    is_undecided: Vec<bool>,
}

/// Completes the `given` patterns, which have been checked, to a test of `list`.
pub fn run(
    design: &ScanDesign,
    list: &FaultList,
    given: Vec<Pattern>,
    protocol: Protocol,
    options: &Options,
) -> Result<ScanTests> {
    let count = list.class_count();
    let mut this = PatternGenerator {
        design,
        options,
        faults: list.representatives().collect(),
        patterns: Vec::new(),
        open: (0..count).collect(),
        is_untestable: vec![false; count],
        is_undecided: vec![false; count],
    };
    this.add(design.program(given))?;
    this.add_chain_tests()?;
    let (first, later) = this.rounds(protocol);
    let limits = options.limits.share(SEARCH_SHARE);
    for (done, round) in first.iter().enumerate() {
        this.search(round, limits.share(1.0 / (first.len() - done) as f64))?;
    }
    this.prove_untestable(&limits)?;
    for round in &later {
        let is_deep = round.kind == CaptureKind::Stuck && round.shape.0.len() > 1;
        if limits.is_expired() {
            this.is_undecided.fill(true);
        } else if is_deep && limits.conflicts.is_none() {
            this.search(round, limits.capped(DEEP_CONFLICTS))?;
        } else {
            this.search(round, limits.clone())?;
        }
    }
    this.conclude()
}

impl PatternGenerator<'_> {
    fn open_faults(&self) -> Vec<Fault> {
        self.open.iter().map(|&at| self.faults[at]).collect()
    }

    /// Keeps the patterns of `program`, and drops the faults that they detect.
    fn add(&mut self, program: Program) -> Result<()> {
        if !program.patterns.is_empty() {
            let mut verdicts = self
                .design
                .grade_in_parallel(&program, &self.open_faults())?
                .0
                .into_iter();
            self.open
                .retain(|_| verdicts.next().is_some_and(|it| it.first.is_none()));
            self.patterns.extend(program.patterns);
        }
        Ok(())
    }

    /// 0011 repeated has both values and all four changes. Random bits then vary what a cell would
    /// capture if its scan enable failed.
    fn add_chain_tests(&mut self) -> Result<()> {
        let (design, mut random) = (self.design, fastrand::Rng::with_seed(self.options.seed));
        let test = |test: usize| {
            let positions = design.chains.iter().flat_map(|chain| 0..chain.cells.len());
            design.chain_test(positions.map(|at| {
                Value::from(if test < 2 {
                    at / 2 % 2 != test
                } else {
                    random.bool()
                })
            }))
        };
        let mut program = design.program((0..CHAIN_TESTS).map(test).collect());
        design.expect(&mut program)?;
        let mut is_kept = [false; CHAIN_TESTS];
        (design
            .implied(&program, &self.open_faults())?
            .into_iter()
            .flatten())
        .for_each(|at| is_kept[at] = true);
        is_kept[0] |= is_kept[1] || self.patterns.is_empty();
        let mut is_kept = is_kept.into_iter();
        program.patterns.retain(|_| is_kept.next() == Some(true));
        self.add(program)
    }

    /// The rounds that detect most faults, and the later ones for the faults that those leave.
    fn rounds(&self, protocol: Protocol) -> (Vec<Round>, Vec<Round>) {
        use CaptureKind::{Launched, Stuck};
        let (design, mut first, mut later) = (self.design, Vec::new(), Vec::new());
        let round = |kind, takes_transitions, cycles: &[&CycleShape]| {
            let mut shape = Shape(cycles.iter().map(|&cycle| cycle.clone()).collect());
            shape.0[cycles.len() - 1].compares = true;
            Round {
                kind,
                shape,
                takes_transitions,
            }
        };
        let held = |cycle: &CycleShape| CycleShape {
            holds_inputs: true,
            ..cycle.clone()
        };
        let placed = design
            .chains
            .iter()
            .map(|it| it.cells.len() + it.lock_ups.len());
        let depth = protocol.depth.unwrap_or(match self.options.effort {
            _ if placed.sum::<usize>() == design.netlist.flip_flops().len() => 1,
            Effort::Low => 2,
            Effort::Normal => 3,
            Effort::High => 6,
        });
        let has_transistors = self
            .faults
            .iter()
            .any(|fault| fault.model().needs_transistors());
        let pause = design.cycle_shape(false, &vec![false; design.shift.pulses.len()]);
        let shift = design.cycle_shape(true, &design.shift.pulses);
        if design.rules.iddq {
            first.extend([Launched, Stuck].map(|kind| round(kind, false, &[&pause])));
        }
        for pulses in design.capture_pulses() {
            let capture = design.cycle_shape(false, &pulses);
            let [launch, other] = if protocol.launches_on_shift {
                [&shift, &capture]
            } else {
                [&capture, &shift]
            };
            first.push(round(Launched, true, &[launch, &held(&capture)]));
            first.push(round(Stuck, false, &[&capture]));
            // Charge needs no speed, so any two cycles will do for transistors.
            for cycles in [
                &[other, &held(&capture)][..],
                &[&pause, &capture],
                &[&capture],
            ] {
                later.push(round(Launched, false, cycles));
            }
            later.push(round(Launched, true, &[launch, &capture]));
            // A gated clock may need its controls the other way than in a shift.
            let mut opposite = capture.clone();
            for (value, _) in (opposite.fixed.iter_mut().zip(&design.roles))
                .filter(|it| *it.1 == InputRole::ClockControl)
            {
                *value = !*value;
            }
            if opposite != capture {
                later.push(round(Launched, true, &[&opposite, &held(&opposite)]));
                later.push(round(Stuck, false, &[&opposite]));
            }
            for count in 2..=depth.max(1 + usize::from(has_transistors)) {
                later.push(round(Stuck, false, &vec![&capture; count]));
            }
            for count in 2..depth {
                let cycles = [vec![&capture; count - 1], vec![launch, &capture]].concat();
                later.push(round(Launched, true, &cycles));
            }
        }
        // Some faults show only while the scan enable is on, or no clock pulses.
        later.extend([&shift, &pause].map(|cycle| round(Stuck, false, &[cycle])));
        (first, later)
    }

    fn search(&mut self, round: &Round, limits: Limits) -> Result<()> {
        let design = self.design;
        let mut chosen = self.open.clone();
        chosen.retain(|&at| {
            let fault = self.faults[at];
            (round.takes_transitions || fault.model() != Model::Transition)
                && round.kind.may_take(design, fault)
                && !design.disturbs_shifting(fault)
        });
        if chosen.is_empty() {
            return Ok(());
        }
        let capture = design.capture(&round.shape, round.kind, false)?;
        chosen.retain(|&at| matches!(capture.take(design, self.faults[at]), Taken::Yes(_)));
        let options = Options {
            held: vec![None; capture.logic.input_count],
            limits,
            ..self.options.clone()
        };
        let faults = chosen.iter().map(|&at| self.faults[at]).collect();
        let problem = Problem::on(design.netlist, capture.logic, faults, &options);
        let tests = solve(&problem, Vec::new(), &self.options.limits)?;
        let patterns = tests
            .steps
            .iter()
            .map(|step| design.pattern_from(&round.shape, step));
        let mut program = design.program(patterns.collect());
        design.expect(&mut program)?;
        self.add(program)?;
        for (at, remark) in chosen.into_iter().zip(tests.remarks) {
            self.is_undecided[at] |= remark != Some(FaultRemark::Untestable);
        }
        Ok(())
    }

    /// What has no test even if every flip-flop is set and seen at will has none at all. That
    /// model has no clocks, so it says nothing of the faults that lead to one.
    fn prove_untestable(&mut self, limits: &Limits) -> Result<()> {
        let (design, netlist) = (self.design, self.design.netlist);
        if netlist.check_provable(true).is_err() {
            return Ok(());
        }
        let cone = netlist.cone_through(netlist.clock_pin_nets().into_iter(), |it| {
            netlist.kind(it).is_combinational()
        });
        let leads_to_clock = |fault: Fault| match fault {
            Fault::Stem(net, _) | Fault::SlowStem(net, _) => cone[net.index()],
            Fault::Branch(Load::Output(_), _) | Fault::SlowBranch(Load::Output(_), _) => false,
            Fault::Branch(Load::Pin { element, .. }, _)
            | Fault::SlowBranch(Load::Pin { element, .. }, _)
            | Fault::Open(element)
            | Fault::On(element) => match netlist.kind(element) {
                kind if kind.is_transistor() => netlist.pins(element)[1..]
                    .iter()
                    .any(|&net| netlist.schedule().group_of(net).is_some() && cone[net.index()]),
                kind => kind.is_combinational() && cone[netlist.output(element).index()],
            },
        };
        let chosen = Vec::from_iter(
            self.open
                .iter()
                .copied()
                .filter(|&at| !leads_to_clock(self.faults[at])),
        );
        if chosen.is_empty() {
            return Ok(());
        }
        let inputs = design
            .pins
            .ports
            .input_names
            .iter()
            .zip(&design.roles)
            .zip(&design.shift.inputs);
        let held = inputs.filter(|((_, role), _)| **role == InputRole::Held);
        let held = Vec::from_iter(
            held.filter_map(|((name, _), value)| Some((name.clone(), value.known()?))),
        );
        let options = Options {
            rules: Rules {
                scan: true,
                ..design.rules
            },
            held: Ports::new(netlist, true).held(&held, None)?,
            limits: limits.clone(),
            ..self.options.clone()
        };
        let problem = Problem::new(
            netlist,
            chosen.iter().map(|&at| self.faults[at]).collect(),
            &options,
        )?;
        for (at, difficulty) in chosen.into_iter().zip(difficulties(&problem)) {
            self.is_untestable[at] = difficulty == Difficulty::Untestable;
        }
        self.open.retain(|&at| !self.is_untestable[at]);
        Ok(())
    }

    fn conclude(self) -> Result<ScanTests> {
        let program = self.design.program(self.patterns);
        let mut verdicts = self.design.grade(&program, &self.faults)?;
        let remark = |(at, verdict): (usize, &mut Verdict)| {
            let remark;
            (verdict.status, remark) = match verdict.status {
                Status::Detected => {
                    assert!(!self.is_untestable[at], "an untestable fault is detected");
                    return None;
                }
                _ if self.is_untestable[at] => (Status::Untestable, Some(FaultRemark::Untestable)),
                own if self.design.disturbs_shifting(self.faults[at]) => {
                    (own, Some(FaultRemark::DisturbsShifting))
                }
                _ if self.is_undecided[at] => (Status::Aborted, None),
                own => (own, Some(FaultRemark::NoPattern)),
            };
            remark
        };
        Ok(ScanTests {
            remarks: verdicts.iter_mut().enumerate().map(remark).collect(),
            program,
            verdicts,
        })
    }
}
