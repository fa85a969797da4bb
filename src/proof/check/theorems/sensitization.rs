//! Whether a single fault can reach one output in both periods of a pair.

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::Ports;

use super::case::{Effort, TheoremContext};
use super::conclusion::Evidence;
use crate::check::prover::Prover;
use crate::check::witness::{Symptom, Witness};
use crate::sat::{Bit, ProofResult, Satisfiability};

impl TheoremContext<'_> {
    /// Whether none of the chosen faults ever makes one output wrong in both periods; with
    /// `while_flagged`, whether none does so while another output fails to alternate.
    pub(super) fn never_sensitized_twice(
        &self,
        effort: Effort,
        chosen: impl Fn(Fault) -> bool,
        while_flagged: bool,
    ) -> ProofResult<Evidence> {
        let (netlist, singles) = (self.netlist, self.singles());
        let names = Ports::new(netlist, self.options.rules.scan).output_names;
        let alone = &singles.outcome.secure_alone;
        let is_cleared = |output: usize| match names.len() {
            1 => singles.secure(&chosen) == ProofResult::Proved,
            _ => alone.get(output) == Some(&ProofResult::Proved),
        };
        let outputs: Vec<usize> = (0..names.len())
            .filter(|&output| !is_cleared(output))
            .collect();
        if outputs.is_empty() {
            return ProofResult::Proved;
        } else if !self.is_affordable(effort) {
            return ProofResult::Unknown;
        }
        let options = self.alternating(effort);
        let logic = options
            .compile(netlist, true)
            .expect("gates always compile");
        let mut prover = Prover::new(netlist, &options, &logic);
        let suspects = alone
            .iter()
            .filter_map(|verdict| Some(verdict.witness()?.0));
        let faults = suspects
            .chain(singles.faults.faults().iter().copied())
            .filter(|&fault| chosen(fault));
        self.for_all(effort, faults, |fault| {
            prover.scoped(|prover| {
                let mut trial = prover.trial(&prover.injected(&[fault]), Vec::new());
                let wrong = outputs
                    .iter()
                    .map(|&output| prover.shows(&mut trial, Symptom::EscapeAlone(output)));
                let wrong: Vec<Bit> = wrong.collect();
                let mut wanted = vec![prover.encoder.formula.or(wrong)];
                wanted.extend(while_flagged.then(|| prover.shows(&mut trial, Symptom::Flag)));
                match prover.solve(&wanted) {
                    Satisfiability::Unsat => return ProofResult::Proved,
                    Satisfiability::Unknown => return ProofResult::Unknown,
                    Satisfiability::Sat => {}
                }
                let witness = Witness::of(prover.found());
                let shows = |symptom| witness.shows(netlist, &options, &[fault], symptom);
                let output = outputs
                    .iter()
                    .find(|&&output| shows(Symptom::EscapeAlone(output)));
                let output = output.filter(|_| !while_flagged || shows(Symptom::Flag));
                let output = &names[*output.expect("the simulator confirms the witness")];
                let flag = if while_flagged {
                    ", and is flagged by another output,"
                } else {
                    ""
                };
                let text = format!(
                    "{} makes {output} wrong in both periods{flag}",
                    fault.name(netlist)
                );
                ProofResult::Refuted(Evidence::on_pair(text, &[fault], &witness.vectors[0]))
            })
        })
    }
}
