//! Which faults of a BTS network can be detected: the prescribed tests are simulated, and the
//! solver decides the faults that they miss.

use altsim_circuit::answer::Answer;
use altsim_circuit::fault::{Fault, FaultList, Model, Status};
use altsim_circuit::value::Value;
use altsim_circuit::vectors::Stimulus;
use altsim_engine::logic::Logic;
use altsim_engine::sim::{self, reference::Reference};
use foldhash::HashSet;

use super::case::{Effort, TheoremContext, bts};
use super::conclusion::{Conclusion, Evidence, Grade};
use crate::check::bts::{FaultCategory, TestMaker, TestTarget};
use crate::check::every;
use crate::check::options::PLAIN;
use crate::sat::{self, Encoder, Past, ProofResult};

impl TheoremContext<'_> {
    /// None if the network is too large for the effort.
    pub(super) fn test_maker(&self) -> Option<TestMaker<'_>> {
        let make = || {
            TestMaker::new(
                self.netlist,
                bts(self),
                self.options.rules.fight,
                self.limits(self.effort),
            )
        };
        (self.is_affordable(self.effort) && !self.options.limits.is_expired()).then(make)
    }

    pub(super) fn is_reduced(&self) -> Answer {
        *self.detection.is_reduced.get_or_init(|| {
            self.test_maker()
                .map_or(Answer::Undecided, |mut maker| maker.is_reduced())
        })
    }

    /// Whether every fault of `category` has a test.
    pub(super) fn detectable(&self, category: FaultCategory) -> &Conclusion {
        self.detection.by_category[category as usize].get_or_init(|| {
            let tests = self.grade(&[category]);
            let verdict = tests.as_ref().map_or(ProofResult::Unknown, |grade| {
                self.for_all(self.effort, &grade.missed, |&fault| {
                    self.has_any_test(fault)
                })
            });
            Conclusion { verdict, tests }
        })
    }

    pub(super) fn grade(&self, categories: &[FaultCategory]) -> Option<Grade> {
        let netlist = self.netlist;
        let vectors = self.test_maker()?.test_set(categories);
        if self.options.limits.is_expired() {
            // The set may lack tests, and must not be blamed for that.
            return None;
        }
        let targets = categories
            .iter()
            .flat_map(|&category| bts(self).targets(netlist, category));
        let targets: Vec<Fault> = targets.filter_map(|target| target.fault).collect();
        let (faults, mut detected) = (FaultList::new(netlist, &Model::ALL), HashSet::default());
        if !vectors.is_empty() {
            let options = sim::Options::new(self.options.rules);
            let run = sim::simulate(
                netlist,
                &faults,
                &Stimulus::Vectors(vectors.clone()),
                &options,
            )
            .ok()?;
            let verdicts = faults.faults().iter().zip(run.verdicts.iter());
            detected.extend(verdicts.filter_map(|(&fault, verdict)| {
                (verdict.status == Status::Detected).then_some(fault)
            }));
        }
        let missed: Vec<Fault> = targets
            .iter()
            .copied()
            .filter(|fault| !detected.contains(fault))
            .collect();
        Some(Grade {
            vectors,
            targets: targets.len(),
            untestable: self.untestable(&missed),
            missed,
            overall: [detected.len(), faults.len()],
        })
    }

    /// A conclusion needs only the first of them, so the full list gets brief effort.
    fn untestable(&self, faults: &[Fault]) -> Option<Vec<Fault>> {
        if faults.len() > self.allowance(Effort::Brief) {
            return None;
        }
        let mut untestable = Vec::new();
        for &fault in faults {
            match self.has_any_test(fault).holds() {
                Answer::Yes => {}
                Answer::No => untestable.push(fault),
                Answer::Undecided => return None,
            }
        }
        Some(untestable)
    }

    fn has_any_test(&self, fault: Fault) -> ProofResult<Evidence> {
        let mut known = self.detection.has_test.borrow_mut();
        known
            .entry(fault)
            .or_insert_with(|| self.has_test(fault, None))
            .clone()
    }

    /// Whether each fault of `categories` in a shared subtree has a test at each output above it.
    pub(super) fn detectable_at_each_output(
        &self,
        categories: &[FaultCategory],
        effort: Effort,
    ) -> Conclusion {
        let Some(mut maker) = self.test_maker() else {
            return ProofResult::Unknown.into();
        };
        let targets: Vec<TestTarget> = categories
            .iter()
            .flat_map(|&category| bts(self).shared_targets(self.netlist, category))
            .collect();
        let mut questions = Vec::new();
        for output in 0..self.netlist.outputs().len() {
            maker.observe(Some(output));
            let observed = targets.iter().filter(|target| maker.is_observed(target));
            questions.extend(observed.filter_map(|target| Some((output, target, target.fault?))));
        }
        let mut observed = None;
        let detected = self.for_all(effort, questions, |(output, target, fault)| {
            if observed.replace(output) != Some(output) {
                maker.observe(observed);
            }
            match maker.test(target) {
                Some(test) if self.detects(&test, fault, observed) => ProofResult::Proved,
                _ => self.has_test(fault, observed),
            }
        });
        detected.into()
    }

    /// Whether the last vector of `test` does, at that output or at any.
    fn detects(&self, test: &[Vec<Value>], fault: Fault, only: Option<usize>) -> bool {
        let last_outputs = |faults: &[Fault]| {
            let mut circuit = Reference::new(self.netlist, &self.options.rules, faults);
            test.iter()
                .fold(Vec::new(), |_, vector| circuit.apply(vector))
        };
        let outputs = last_outputs(&[])
            .into_iter()
            .zip(last_outputs(&[fault]))
            .enumerate();
        let mut observed = outputs.filter(|(output, _)| only.is_none_or(|only| only == *output));
        observed.any(|(_, (good, faulty))| good != Value::X && faulty == !good)
    }

    /// Of two vectors for a stuck-open transistor, and else of one, since nothing then floats.
    fn has_test(&self, fault: Fault, only: Option<usize>) -> ProofResult<Evidence> {
        let netlist = self.netlist;
        if self.options.limits.is_expired() {
            return ProofResult::Unknown;
        }
        let compile = || Logic::new(netlist, &self.options.rules, PLAIN).ok();
        let Some(logic) = self.detection.logic.get_or_init(compile) else {
            return ProofResult::Unknown;
        };
        let is_open = fault.model() == Model::StuckOpen;
        let (mut encoder, mut past) = (Encoder::default(), Past::UNKNOWN);
        let mut test = vec![encoder.formula.known_trits(logic.input_count)];
        let injection = [logic.injection(netlist, fault)];
        if is_open {
            let first = encoder.frame(logic, test[0].clone(), past);
            past = Past::After(encoder.inject(first, &injection));
            test.push(encoder.formula.known_trits(logic.input_count));
        }
        let good = encoder.frame(logic, test[test.len() - 1].clone(), past);
        let faulty = encoder.inject(good, &injection);
        let differs = match only {
            None => encoder.outputs_differ(good, faulty),
            Some(output) => {
                let [good, faulty] =
                    [good, faulty].map(|frame| encoder.value(frame, logic.outputs[output]));
                encoder.formula.differ(good, faulty)
            }
        };
        match encoder.formula.solve(&[differs], &self.limits(self.effort)) {
            sat::Satisfiability::Unknown => ProofResult::Unknown,
            sat::Satisfiability::Sat => {
                let test: Vec<_> = test
                    .iter()
                    .map(|inputs| encoder.formula.values(inputs))
                    .collect();
                // Under feedback the good copy may rest on the faulty one's charge, and mislead.
                if self.detects(&test, fault, only) {
                    ProofResult::Proved
                } else {
                    ProofResult::Unknown
                }
            }
            sat::Satisfiability::Unsat => {
                let kind = if is_open {
                    "test of two vectors"
                } else {
                    "test"
                };
                let place = only
                    .map(|output| format!(" at {}", netlist.output_name(output)))
                    .unwrap_or_default();
                ProofResult::Refuted(Evidence::of(
                    format!("{} has no {kind}{place}", fault.name(netlist)),
                    &[fault],
                    &[],
                ))
            }
        }
    }

    pub(super) fn all_detectable(&self) -> Conclusion {
        Conclusion {
            verdict: every(
                FaultCategory::ALL.map(|category| self.detectable(category).verdict.clone()),
            ),
            tests: self.grade(&FaultCategory::ALL),
        }
    }
}
