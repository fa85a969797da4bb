//! A construction's result, and the proofs that several constructions need.

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result, counted, listed, quoted};
use altsim_circuit::fault::{Fault, FaultList};
use altsim_circuit::format::verilog::CellModule;
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_proof::check::{self, Code, theorems};
use altsim_proof::sat::{Limits, ProofResult, equivalence};
use foldhash::HashMap;

use super::drawing::CLOCK;
use super::{Fact, Specification};

/// A constructed circuit, and what is claimed of it.
pub struct Built {
    pub netlist: Netlist,
    /// The Verilog that `netlist` was read from, if it is of a library's cells.
    pub cells: Option<CellModule>,
    /// Each property's JSON key, and whether it holds.
    pub claims: Vec<(&'static str, Answer)>,
    /// What the user should know.
    pub notes: Vec<String>,
    /// More to report, such as the method used.
    pub facts: Vec<Fact>,
    /// Whether it lacks something that was asked for, though its claims hold.
    pub falls_short: bool,
    /// False if a limit ended the search: `netlist` is then no result.
    pub is_found: bool,
}

impl Built {
    pub fn new(netlist: Netlist) -> Self {
        Self {
            netlist,
            cells: None,
            claims: Vec::new(),
            notes: Vec::new(),
            facts: Vec::new(),
            falls_short: false,
            is_found: true,
        }
    }

    pub fn is_proved(&self) -> bool {
        self.claims.iter().all(|&(_, holds)| holds == Answer::Yes)
    }

    /// Claims that it computes what `original` does, with the `held` inputs constant. For a
    /// [`Specification`], pass what it [requires](Specification::required).
    pub(crate) fn prove_equivalent(
        &mut self,
        original: &Netlist,
        held: &[(&str, bool)],
        limits: &Limits,
    ) -> Result<()> {
        self.prove_copies(original, held, &HashMap::default(), limits)
    }

    /// The same, where `copied` gives the original's name for some ports and flip-flops.
    pub(crate) fn prove_copies(
        &mut self,
        original: &Netlist,
        held: &[(&str, bool)],
        copied: &HashMap<String, String>,
        limits: &Limits,
    ) -> Result<()> {
        let verdict = equivalence::prove_copies(original, &self.netlist, held, copied, limits)?;
        if let ProofResult::Refuted(wrong) = &verdict {
            let inputs: Vec<_> = wrong.inputs.iter().map(|&(_, value)| value).collect();
            return Err(Error::new(format!(
                "the construction does not work on this circuit: on input {}, {} is {} and not {}",
                check::bits(&inputs),
                quoted(&wrong.output),
                wrong.found,
                wrong.expected
            )));
        }
        self.claims.push(("equivalent", verdict.holds()));
        Ok(())
    }

    /// By its new name, each port that has another in `original`. The ports are in the same order.
    pub(crate) fn renamed_ports(&self, original: &Netlist) -> HashMap<String, String> {
        let [new, old] = [&self.netlist, original].map(|netlist| Ports::new(netlist, false));
        let inputs = new.input_names.into_iter().zip(old.input_names);
        let ports = inputs.chain(new.output_names.into_iter().zip(old.output_names));
        ports.filter(|(new, old)| new != old).collect()
    }

    /// `ports` are each an old name and a new one.
    pub(crate) fn note_renamed<'a>(
        &mut self,
        ports: impl Iterator<Item = (&'a String, &'a String)>,
    ) {
        let changed = Vec::from_iter(ports.filter(|(old, new)| old != new));
        if let Some((old, new)) = changed.first() {
            let (count, old, new) = (counted(changed.len(), "port"), quoted(old), quoted(new));
            let note = format!("renamed {count} that Verilog cannot hold: {old} is now {new}");
            self.notes.push(note);
        }
    }

    /// Claims that every output alternates. `phase` is the position of the period clock.
    pub(crate) fn prove_self_dual(&mut self, phase: Option<usize>, limits: &Limits) -> Result<()> {
        let options = check::Options {
            phase,
            ..in_pairs(&self.netlist, limits)
        };
        let outputs = check::self_duality(&self.netlist, &options)?;
        let holds = Answer::all(outputs.iter().map(ProofResult::holds));
        self.claims.push(("self_dual", holds));
        Ok(())
    }

    /// Claims that it is fault-secure, and that it is self-testing or else names the exceptions.
    pub(crate) fn claim_self_checking(&mut self, faults: &FaultList, outcome: &check::Outcome) {
        let properties = outcome.properties();
        self.claims.push(("fault_secure", properties.fault_secure));
        let names = untestable(faults, outcome).map(|fault| fault.name(&self.netlist));
        let names: Vec<String> = names.collect();
        if names.is_empty() {
            self.claims.push(("self_testing", properties.self_testing));
            self.claims
                .push(("self_checking", properties.self_checking));
        } else {
            let (count, some) = (counted(names.len(), "fault"), listed(&names));
            self.notes.push(format!("{count} cannot be tested: {some}"));
            self.facts
                .extend([Fact::SelfTesting(false), Fact::SelfChecking(false)]);
        }
        match are_tests_decided(outcome) {
            true => self.facts.push(Fact::Untestable(names)),
            false => self.claims.push(("untestable", Answer::Undecided)),
        }
    }

    /// For a result that leaves inputs unread: it falls short if `wanted` has a don't-care, since
    /// another value there could make the function depend on every input.
    pub(crate) fn require_no_dont_cares(
        &mut self,
        wanted: &Specification,
        limits: &Limits,
    ) -> Result<()> {
        let clock = self.netlist.inputs().get(wanted.netlist.inputs().len());
        let clock = clock.map(|&net| self.netlist.net_name(net).into_owned());
        let held: Vec<(&str, bool)> = clock.iter().map(|name| (name.as_str(), false)).collect();
        if wanted.is_fully_specified() {
            return Ok(());
        }
        // The converse of equivalence fails exactly where the specification is X.
        let renamed = self.renamed_ports(&wanted.netlist).into_iter();
        let renamed = renamed.map(|(new, old)| (old, new)).collect();
        let required = wanted.required();
        match equivalence::prove_copies(&self.netlist, required, &held, &renamed, limits)?.holds() {
            Answer::Yes => {}
            Answer::No => {
                self.falls_short = true;
                let note = "with other values at the don't-cares, a circuit could read every input";
                self.notes.push(note.into());
            }
            Answer::Undecided => self.claims.push(("fully_specified", Answer::Undecided)),
        }
        Ok(())
    }

    pub(crate) fn note_renamed_clock(&mut self, clock: &str) {
        if clock != CLOCK {
            let clock = quoted(clock);
            let note = format!("a port is named `{CLOCK}`, so the period clock is {clock}");
            self.notes.push(note);
        }
    }

    /// The result stores nothing, so where the original relies on charge the two can differ.
    pub(crate) fn note_stored_charge(&mut self, specification: &Specification, limits: &Limits) {
        if specification.netlist.transistors().is_empty() {
            return;
        }
        if let Some(float) = drive(&specification.netlist, limits).never_floats.witness() {
            self.notes.push(format!(
                "the original leaves {} floating, as at input {}; the result stores no charge, \
                and is equivalent only where an output is driven",
                float.nets,
                check::bits(&float.vectors[0])
            ));
        }
    }
}

/// For a proof about alternating logic.
pub(crate) fn in_pairs(netlist: &Netlist, limits: &Limits) -> check::Options {
    check::Options {
        limits: limits.clone(),
        ..check::Options::alternating(netlist)
    }
}

/// Whether its nets can float or fight.
pub(crate) fn drive(netlist: &Netlist, limits: &Limits) -> theorems::Drive {
    let options = check::Options {
        limits: limits.clone(),
        ..check::Options::coded(netlist, Code::Any, Code::Any)
    };
    theorems::decide_drive(netlist, &options)
}

/// Whether every fault is known to have a test or to have none, so that [`untestable`] is complete.
pub(crate) fn are_tests_decided(outcome: &check::Outcome) -> bool {
    (outcome.classes.iter()).all(|class| class.test.exists() != Answer::Undecided)
}

/// The faults that are proved never to be flagged.
pub(crate) fn untestable<'a>(
    faults: &'a FaultList,
    outcome: &'a check::Outcome,
) -> impl Iterator<Item = Fault> + 'a {
    let is_untestable =
        |&index: &usize| outcome.classes[faults.class_of(index)].test.exists() == Answer::No;
    (0..faults.len())
        .filter(is_untestable)
        .map(|index| faults.faults()[index])
}
