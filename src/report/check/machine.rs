//! The proof that a circuit with flip-flops or alarms is self-checking.

use std::fmt;
use std::num::NonZeroU64;
use std::sync::Arc;

use altsim_circuit::answer::Answer;
use altsim_circuit::design::Design;
use altsim_circuit::error::{counted, listed};
use altsim_circuit::fault::{Status, Verdict};
use altsim_circuit::netlist::Ports;
use altsim_circuit::support::text::grouped;
use altsim_proof::check::machine::{MachineFaultOutcome, Outcome};
use altsim_proof::check::{findings, sequence, theorems};
use altsim_proof::reach::{self, Reach};

use super::classes::{ClassResults, Column};
use super::proof::list_line;
use super::{FaultFree, PassNetwork, Proof, Theorem};
use crate::report::text::step_noun;

/// What was proved of a circuit over all sequences of inputs.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Machine {
    /// The properties, and the faults that break them.
    #[serde(flatten)]
    pub proof: Proof,
    /// The faults that were shown to escape if present from power-up.
    pub escapes_from_power_up: Vec<String>,
    /// How many states it reaches without faults; none if they are too many to list.
    pub states: Option<usize>,
    /// If anything is undecided, the length up to which all sequences were tried.
    pub depth: Option<usize>,
    /// No sequence was found that makes every data output known.
    pub blind: bool,
    /// The alarms, as the option names them.
    #[serde(skip)]
    pub alarms: Vec<String>,
    /// How many vectors, or pairs, an alarm may be late.
    #[serde(skip)]
    pub alarm_window: usize,
    /// Whether fault security alone decides the job. It does with alarms beside data outputs,
    /// since a one-wire alarm that is stuck inactive is never flagged, in any design.
    #[serde(skip)]
    pub security_is_enough: bool,
}

fn bound(reach: &Reach) -> Option<usize> {
    match *reach {
        Reach::NotWithin(depth) => Some(depth),
        _ => None,
    }
}

/// If something about the fault is undecided, the length up to which all sequences were tried.
fn undecided_depth(class: &MachineFaultOutcome) -> Option<usize> {
    let questions = [&class.escape, &class.test, &class.doubt];
    questions.into_iter().filter_map(bound).min()
}

fn steps(reach: &Reach) -> Option<String> {
    Some(sequence(&reach.trace()?.steps))
}

fn onset(reach: &Reach) -> String {
    (reach.trace()).map_or(String::new(), |trace| (trace.onset + 1).to_string())
}

const COLUMNS: [Column<(MachineFaultOutcome, Answer)>; 7] = [
    ("test", |(class, _)| steps(&class.test).unwrap_or_default()),
    ("escape_vector", |(class, _)| {
        steps(&class.escape).unwrap_or_default()
    }),
    ("escape_onset", |(class, _)| onset(&class.escape)),
    ("secure", |(_, secure)| secure.to_string()),
    ("doubt_vector", |(class, _)| {
        steps(&class.doubt).unwrap_or_default()
    }),
    ("doubt_onset", |(class, _)| onset(&class.doubt)),
    ("depth", |(class, _)| {
        undecided_depth(class).map_or(String::new(), |depth| depth.to_string())
    }),
];

fn verdict((class, _): &(MachineFaultOutcome, Answer)) -> Verdict {
    let length = |reach: &Reach| NonZeroU64::new(reach.trace()?.steps.len() as u64);
    Verdict {
        status: match class.test {
            Reach::Found(_) => Status::Detected,
            Reach::Never => Status::Untestable,
            Reach::NotWithin(_) => Status::Aborted,
        },
        first: length(&class.test),
        escape: length(&class.escape),
        ..Verdict::default()
    }
}

impl Machine {
    pub(crate) fn new(
        design: &Arc<Design>,
        machine: &reach::Machine,
        outcome: Outcome,
        tried: &theorems::Report,
        most_shown: usize,
    ) -> Self {
        let (netlist, watch) = (&design.netlist, &machine.watch);
        let ports = &Ports::new(netlist, design.rules.scan);
        let diagnostics = findings::of_machine(
            netlist,
            ports,
            &design.faults,
            machine,
            &outcome,
            most_shown,
        );
        let examined = outcome.unsound.trace().is_none();
        let depth = (outcome.classes.iter().filter_map(undecided_depth))
            .chain(bound(&outcome.unsound))
            .min();
        let (sound, properties) = (outcome.is_sound(), outcome.properties());
        let secure = Vec::from_iter(outcome.classes.iter().map(|class| outcome.is_secure(class)));
        let classes = ClassResults::new(design, outcome.classes.into_iter().zip(secure).collect());
        let those = |chosen: fn(&MachineFaultOutcome) -> bool| {
            classes.names(|(it, _)| examined && chosen(it))
        };
        let (coverage, verdicts) = classes.grade(watch.alternating, verdict, &COLUMNS);
        Self {
            proof: Proof {
                fault_free: match watch.alarms.is_empty() {
                    true => FaultFree::SelfDual(sound),
                    false => FaultFree::NoFalseAlarm(sound),
                },
                fault_secure: properties.fault_secure,
                self_testing: properties.self_testing,
                self_checking: properties.self_checking,
                examined,
                coverage,
                witness: steps(&outcome.unsound),
                escapes: those(|class| class.escape.trace().is_some()),
                never_flagged: those(|class| class.test == Reach::Never),
                doubtful: those(|class| class.doubt.trace().is_some()),
                undecided: those(|class| undecided_depth(class).is_some()),
                diagnostics,
                verdicts,
                theorems: Theorem::all(design.drawn(), tried),
                pass_network: tried.pass_network.as_ref().map(PassNetwork::new),
            },
            escapes_from_power_up: those(|class| {
                class.escape.trace().is_some_and(|it| it.onset == 0)
            }),
            states: machine.state_count(),
            depth: depth.filter(|_| examined),
            blind: outcome.is_blind,
            alarms: Vec::from_iter(watch.alarms.iter().map(|alarm| alarm.name(ports))),
            alarm_window: watch.window,
            security_is_enough: outcome.is_security_enough,
        }
    }

    /// A warning, if there are alarms and no data outputs.
    pub(crate) fn lack_of_data(&self) -> Option<&'static str> {
        (!self.alarms.is_empty() && !self.security_is_enough).then_some(
            "every output is an alarm, so none can be wrong: only self-testing is at stake",
        )
    }

    pub(crate) fn holds(&self) -> Answer {
        match self.security_is_enough {
            true => self.proof.fault_secure,
            false => self.proof.self_checking,
        }
    }
}

impl fmt::Display for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = step_noun(self.proof.coverage.alternating, false);
        let states = self.states.map_or("too many to list".into(), |count| {
            format!("{} reachable without faults", grouped(count))
        });
        let mut facts = vec![("states", states), ("faults", self.proof.describe_faults())];
        if !self.alarms.is_empty() {
            let (names, window) = (listed(&self.alarms), counted(self.alarm_window, unit));
            facts.push(("alarms", format!("{names}, at most {window} late")));
        }
        let title = "of those, shown to escape if present from power-up";
        let from_power_up = list_line(title, &self.escapes_from_power_up);
        self.proof.write_opening(f, &facts, (1, from_power_up))?;
        self.proof.write_properties(f, None)?;
        (self.lack_of_data().iter()).try_for_each(|warning| writeln!(f, "\n{warning}"))?;
        if self.blind {
            f.write_str(
                "\nno sequence was found that makes every data output known: try --init 0\n",
            )?;
        }
        match self.depth {
            None => {}
            Some(0) => f.write_str("\nNOT A PROOF: a limit ended the search\n")?,
            Some(depth) => writeln!(
                f,
                "\nNOT A PROOF: what is undecided was tried on all sequences of up to {} \
                 (see --depth and --transitions)",
                counted(depth, unit)
            )?,
        }
        self.proof.write_pass_network(f)
    }
}
