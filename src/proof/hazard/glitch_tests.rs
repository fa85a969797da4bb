//! Tests of two vectors for stuck-at faults that no single vector detects.
//!
//! Some delays give an output a static hazard exactly if it is X while the changing inputs are
//! (Eichelberger 1965). So a test is a row with Xs at which an output is known in the good circuit
//! and X in the faulty one.

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, FaultList, Model, Status};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::Stimulus;
use altsim_engine::logic::Logic;
use altsim_engine::sim::{self, reference::Reference};

use crate::four_valued::Function;
use crate::sat::{Bit, Encoder, Formula, Frame, Limits, Past, Satisfiability, Trit};

/// Random vectors spare the solver most faults.
const RANDOM_VECTORS: u64 = 1 << 14;
/// A test with the fewest changing inputs is sought up to this many, and this many conflicts.
const FEW_CHANGES: usize = 4;
const CONFLICTS_FOR_FEWER: u64 = 2_000;

/// A change at which `output` holds still in the good circuit, and can glitch in the faulty one.
#[derive(Clone, Debug)]
pub struct GlitchTest {
    pub vectors: [Vec<Value>; 2],
    pub output: usize,
}

#[derive(Clone, Debug)]
pub enum Finding {
    Tested(GlitchTest),
    /// Neither a vector nor such a change shows the fault.
    Untestable,
    /// A limit was reached, perhaps before the fault was known to be redundant.
    Undecided,
}

/// Each stuck-at fault that no vector detects. Flip-flops are under scan.
pub fn glitch_tests(
    netlist: &Netlist,
    options: &sim::Options,
    limits: &Limits,
) -> Result<Vec<(Fault, Finding)>> {
    let logic = Function::new(netlist)?.logic()?;
    let faults = FaultList::new(netlist, &[Model::StuckAt]);
    let random = Stimulus::Random {
        count: RANDOM_VECTORS,
        seed: 1,
    };
    let verdicts = sim::simulate(netlist, &faults, &random, options)?.verdicts;
    let mut search = GlitchSearch::new(netlist, &logic, &options.rules, limits);
    let classes = faults.representatives().zip(&verdicts.by_class);
    let by_class = Vec::from_iter(classes.map(|(fault, verdict)| match verdict.status {
        Status::Detected => None,
        _ => search.examine(fault),
    }));
    let finding = |(index, &fault)| Some((fault, by_class[faults.class_of(index)].clone()?));
    let all = faults.faults().iter().enumerate();
    Ok(all.filter_map(finding).collect())
}

struct GlitchSearch<'a> {
    netlist: &'a Netlist,
    logic: &'a Logic,
    rules: &'a Rules,
    limits: &'a Limits,
    encoder: Encoder<'a>,
    /// The good circuit under one vector, and in the middle of a change.
    settled: Frame,
    changing: Frame,
    /// By input: whether it changes, and its first value.
    inputs: Vec<[Bit; 2]>,
}

impl<'a> GlitchSearch<'a> {
    fn new(netlist: &'a Netlist, logic: &'a Logic, rules: &'a Rules, limits: &'a Limits) -> Self {
        let mut encoder = Encoder::default();
        let formula = &mut encoder.formula;
        let vector = formula.known_trits(logic.input_count);
        let inputs = Vec::from_iter(vector.iter().map(|value| [formula.variable(), value.one]));
        let middle = inputs.iter().map(|&[changes, first]| Trit {
            one: formula.and([!changes, first]),
            zero: formula.and([!changes, !first]),
        });
        let [settled, changing] = [vector, middle.collect()].map(|inputs| {
            let frame = encoder.frame(logic, inputs, Past::UNKNOWN);
            encoder.outputs(frame);
            frame
        });
        Self {
            netlist,
            logic,
            rules,
            limits,
            encoder,
            settled,
            changing,
            inputs,
        }
    }

    /// None if some vector detects `fault`.
    fn examine(&mut self, fault: Fault) -> Option<Finding> {
        let (injection, limits) = ([self.logic.injection(self.netlist, fault)], self.limits);
        if limits.is_expired() {
            return Some(Finding::Undecided);
        }
        let detected = self.encoder.scoped(|encoder| {
            let faulty = encoder.inject(self.settled, &injection);
            let differs = encoder.outputs_differ(self.settled, faulty);
            encoder.formula.solve(&[differs], limits)
        });
        match detected {
            Satisfiability::Sat => return None,
            Satisfiability::Unknown => return Some(Finding::Undecided),
            Satisfiability::Unsat => {}
        }
        let found = self.encoder.scoped(|encoder| {
            let faulty = encoder.inject(self.changing, &injection);
            let [good, faulty] = [self.changing, faulty].map(|frame| encoder.outputs(frame));
            let formula = &mut encoder.formula;
            let differing = good.iter().zip(faulty).filter(|(good, bad)| *good != bad);
            let glitches = Vec::from_iter(differing.map(|(good, faulty)| {
                let is_still = formula.or([good.one, good.zero]);
                formula.and([is_still, !faulty.one, !faulty.zero])
            }));
            let shows = formula.or(glitches);
            let answer = formula.solve(&[shows], limits);
            if answer != Satisfiability::Sat {
                return Err(answer);
            }
            let read = |formula: &Formula| {
                Vec::from_iter((self.inputs.iter()).map(|bits| bits.map(|bit| formula.value(bit))))
            };
            let any = read(formula);
            let changes = Vec::from_iter(self.inputs.iter().map(|bits| bits[0]));
            let counts = formula.at_least(&changes, FEW_CHANGES + 1);
            let brief = limits.capped(CONFLICTS_FOR_FEWER);
            let is_enough =
                |&too_many: &Bit| formula.solve(&[shows, !too_many], &brief) == Satisfiability::Sat;
            let has_few = counts[2..].iter().any(is_enough);
            Ok(if has_few { read(formula) } else { any })
        });
        Some(match found {
            Ok(inputs) => Finding::Tested(self.replayed(fault, &inputs)),
            Err(Satisfiability::Unsat) => Finding::Untestable,
            Err(_) => Finding::Undecided,
        })
    }

    fn replayed(&self, fault: Fault, inputs: &[[bool; 2]]) -> GlitchTest {
        let row = |value: fn(bool, bool) -> Value| {
            Vec::from_iter(inputs.iter().map(|&[changes, first]| value(changes, first)))
        };
        let middle = row(|changes, first| if changes { Value::X } else { first.into() });
        let [good, faulty] = [&[][..], &[fault]]
            .map(|faults| Reference::new(self.netlist, self.rules, faults).apply(&middle));
        let shows = |&at: &usize| good[at] != Value::X && faulty[at] == Value::X;
        GlitchTest {
            vectors: [
                row(|_, first| first.into()),
                row(|changes, first| (first != changes).into()),
            ],
            output: ((0..good.len()).find(shows)).expect("the simulator rejects the test"),
        }
    }
}
