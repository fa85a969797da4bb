//! The diagnostics of a circuit with flip-flops or alarms.

use altsim_circuit::error::quoted;
use altsim_circuit::fault::{Fault, FaultList};
use altsim_circuit::netlist::{Netlist, Ports};

use super::{Diagnostic, locate, with_names, word};
use crate::check::machine::Outcome;
use crate::reach::{Machine, Reach, Trace};

/// Replays at most `most` failures of each kind. A fault that is never flagged is no failure where
/// [security is enough](Outcome::is_security_enough).
pub fn of_machine(
    netlist: &Netlist,
    ports: &Ports,
    faults: &FaultList,
    machine: &Machine,
    outcome: &Outcome,
    most: usize,
) -> Vec<Diagnostic> {
    let has_alarms = !machine.watch.alarms.is_empty();
    if let Some(trace) = outcome.unsound.trace() {
        let what = match (has_alarms, machine.watch.alternating) {
            (false, _) => "an output is X or fails to alternate",
            (true, false) => "the alarm is raised",
            (true, true) => "the alarm is raised, or a data output fails to alternate",
        };
        let unsound = Diagnostic::new(format!("error: without faults, {what}"), None);
        let mut unsound = with_evidence(unsound, ports, machine, None, trace);
        if machine.has_x() {
            let hint = "flip-flops start at X unless the netlist or --init says otherwise";
            unsound.note("note", hint);
        }
        return vec![unsound];
    }
    let classes = || faults.representatives().zip(&outcome.classes);
    let about = |level: &str, fault: Fault, what: &str| {
        let headline = format!("{level}: {} {what}", quoted(&fault.name(netlist)));
        Diagnostic::new(headline, locate(netlist, fault.place(netlist)))
    };
    let replayed = |level, fault, what, reach: &Reach| {
        let trace = reach.trace()?;
        Some(with_evidence(
            about(level, fault, what),
            ports,
            machine,
            Some(fault),
            trace,
        ))
    };
    let escape = match has_alarms {
        true => "escapes: an output is wrong, and the alarm is not raised in time",
        false => "escapes: every output alternates, but one is wrong",
    };
    let doubt = "makes an output X, unflagged";
    let escapes = classes().filter_map(|(fault, it)| replayed("error", fault, escape, &it.escape));
    let doubts = classes().filter_map(|(fault, it)| replayed("warning", fault, doubt, &it.doubt));
    let unflagged =
        classes().filter(|(_, it)| !outcome.is_security_enough && it.test == Reach::Never);
    let unflagged =
        unflagged.map(|(fault, _)| about("error", fault, "is never flagged, by any sequence"));
    let errors = escapes.take(most).chain(unflagged.take(most));
    errors.chain(doubts.take(most)).collect()
}

fn with_evidence(
    mut diagnostic: Diagnostic,
    ports: &Ports,
    machine: &Machine,
    fault: Option<Fault>,
    trace: &Trace,
) -> Diagnostic {
    let watch = &machine.watch;
    let row = |cycles: &[Vec<_>], names: &[String]| {
        let steps = cycles.chunks(watch.period_count());
        let steps = Vec::from_iter(steps.map(|periods| word(periods, &[])));
        with_names(steps.join(" "), names)
    };
    let inputs: Vec<_> = (trace.steps.iter().flat_map(|step| watch.periods(step))).collect();
    let [good, faulty] = machine.replay(fault, trace);
    diagnostic.note("inputs", row(&inputs, &ports.input_names));
    diagnostic.note("good", row(&good, &ports.output_names));
    if fault.is_some() {
        diagnostic.note("faulty", row(&faulty, &[]));
    }
    if trace.onset > 0 {
        let cycle = trace.onset + 1;
        diagnostic.note("onset", format!("the fault appears in cycle {cycle}"));
    }
    diagnostic
}
