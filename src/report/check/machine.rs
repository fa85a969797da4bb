//! The proof that a circuit with flip-flops or alarms is self-checking.

use std::fmt;
use std::num::NonZeroU64;
use std::sync::Arc;

use altsim_circuit::answer::Answer;
use altsim_circuit::design::Design;
use altsim_circuit::error::{counted, listed, quoted};
use altsim_circuit::fault::{Fault, Status, Verdict};
use altsim_circuit::netlist::Ports;
use altsim_circuit::support::text::grouped;
use altsim_proof::check::findings::{Finding, roll_call, sequence, with_names, word};
use altsim_proof::check::machine::{FaultOutcome, Outcome};
use altsim_proof::check::theorems;
use altsim_proof::reach::{self, Reach, Trace, Watch};

use super::classes::{Classes, Column};
use super::{FaultFree, PassNetwork, Proof, Theorem};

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
fn cleared(class: &FaultOutcome) -> Option<usize> {
    let questions = [&class.escape, &class.test, &class.doubt];
    questions.into_iter().filter_map(bound).min()
}

fn steps(reach: &Reach) -> Option<String> {
    Some(sequence(&reach.trace()?.steps))
}

fn onset(reach: &Reach) -> String {
    (reach.trace()).map_or(String::new(), |trace| (trace.onset + 1).to_string())
}

const COLUMNS: [Column<(FaultOutcome, Answer)>; 7] = [
    ("test", |(class, _), _| {
        steps(&class.test).unwrap_or_default()
    }),
    ("escape_vector", |(class, _), _| {
        steps(&class.escape).unwrap_or_default()
    }),
    ("escape_onset", |(class, _), _| onset(&class.escape)),
    ("secure", |(_, secure), _| secure.to_string()),
    ("doubt_vector", |(class, _), _| {
        steps(&class.doubt).unwrap_or_default()
    }),
    ("doubt_onset", |(class, _), _| onset(&class.doubt)),
    ("depth", |(class, _), _| {
        cleared(class).map_or(String::new(), |depth| depth.to_string())
    }),
];

fn verdict((class, _): &(FaultOutcome, Answer)) -> Verdict {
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

fn is_security_enough(watch: &Watch) -> bool {
    !watch.alarms.is_empty() && watch.is_data.contains(&true)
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
        let narrator = Narrator {
            design,
            ports,
            machine,
        };
        let diagnostics = narrator.findings(&outcome, most_shown);
        let examined = outcome.unsound.trace().is_none();
        let depth = (outcome.classes.iter().filter_map(cleared))
            .chain(bound(&outcome.unsound))
            .min();
        let is_doubted = outcome
            .classes
            .iter()
            .any(|class| class.doubt.trace().is_some());
        let properties = [
            outcome.is_sound(),
            outcome.fault_secure(),
            outcome.self_testing(),
            outcome
                .self_checking()
                .filter(|&holds| !(holds && is_doubted)),
        ];
        let [sound, fault_secure, self_testing, self_checking] = properties.map(Answer::from);
        let secure = Vec::from_iter(
            outcome
                .classes
                .iter()
                .map(|class| Answer::from(outcome.is_secure(class))),
        );
        let classes = Classes::new(design, outcome.classes.into_iter().zip(secure).collect());
        let those =
            |chosen: fn(&FaultOutcome) -> bool| classes.names(|(it, _)| examined && chosen(it));
        let (coverage, verdicts) = classes.grade(watch.alternating, verdict, &COLUMNS);
        Self {
            proof: Proof {
                fault_free: match watch.alarms.is_empty() {
                    true => FaultFree::SelfDual(sound),
                    false => FaultFree::NoFalseAlarm(sound),
                },
                fault_secure,
                self_testing,
                self_checking,
                examined,
                coverage,
                witness: steps(&outcome.unsound),
                escapes: those(|class| class.escape.trace().is_some()),
                never_flagged: those(|class| class.test == Reach::Never),
                doubtful: those(|class| class.doubt.trace().is_some()),
                undecided: those(|class| cleared(class).is_some()),
                diagnostics: diagnostics.iter().map(|one| one.render(netlist)).collect(),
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
            security_is_enough: is_security_enough(watch),
        }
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
        let unit = match self.proof.coverage.alternating {
            true => "pair",
            false => "vector",
        };
        let states = self.states.map_or("too many to list".into(), |count| {
            format!("{} reachable without faults", grouped(count))
        });
        let mut facts = vec![("states", states), ("faults", self.proof.describe_faults())];
        if !self.alarms.is_empty() {
            let (names, window) = (listed(&self.alarms), counted(self.alarm_window, unit));
            facts.push(("alarms", format!("{names}, at most {window} late")));
        }
        let title = "of those, shown to escape if present from power-up";
        let from_power_up = roll_call(title, &self.escapes_from_power_up);
        self.proof.write_opening(f, &facts, (1, from_power_up))?;
        self.proof.write_properties(f, None)?;
        if !self.alarms.is_empty() && !self.security_is_enough {
            f.write_str(
                "\nevery output is an alarm, so none can be wrong: only self-testing is at stake\n",
            )?;
        }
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

/// Turns traces into findings, by replaying them.
struct Narrator<'a> {
    design: &'a Design,
    ports: &'a Ports,
    machine: &'a reach::Machine<'a>,
}

impl Narrator<'_> {
    fn findings(&self, outcome: &Outcome, most_shown: usize) -> Vec<Finding> {
        let watch = &self.machine.watch;
        let has_alarms = !watch.alarms.is_empty();
        if let Some(trace) = outcome.unsound.trace() {
            let what = match (has_alarms, watch.alternating) {
                (false, _) => "an output is X or fails to alternate",
                (true, false) => "the alarm is raised",
                (true, true) => "the alarm is raised, or a data output fails to alternate",
            };
            let mut finding = self.told(format!("error: without faults, {what}"), None, trace);
            if self.machine.has_x() {
                let hint = "flip-flops start at X unless the netlist or --init says otherwise";
                finding.notes.push(("note".into(), hint.into()));
            }
            return vec![finding];
        }
        let netlist = &self.design.netlist;
        let classes = || (self.design.faults.representatives()).zip(&outcome.classes);
        let headline = |level: &str, fault: Fault, what: &str| {
            format!("{level}: {} {what}", quoted(&fault.name(netlist)))
        };
        let escape = match has_alarms {
            true => "escapes: an output is wrong, and the alarm is not raised in time",
            false => "escapes: every output alternates, but one is wrong",
        };
        let escapes = classes().filter_map(|(fault, class)| {
            let trace = class.escape.trace()?;
            Some(self.told(headline("error", fault, escape), Some(fault), trace))
        });
        let doubts = classes().filter_map(|(fault, class)| {
            let (trace, what) = (class.doubt.trace()?, "makes an output X, unflagged");
            Some(self.told(headline("warning", fault, what), Some(fault), trace))
        });
        let latent =
            classes().filter(|(_, class)| !is_security_enough(watch) && class.test == Reach::Never);
        let latent = latent.map(|(fault, _)| Finding {
            headline: headline("error", fault, "is never flagged, by any sequence"),
            place: fault.place(netlist),
            notes: Vec::new(),
        });
        let errors = escapes.take(most_shown).chain(latent.take(most_shown));
        errors.chain(doubts.take(most_shown)).collect()
    }

    fn told(&self, headline: String, fault: Option<Fault>, trace: &Trace) -> Finding {
        let watch = &self.machine.watch;
        let row = |cycles: &[Vec<_>], names: &[String]| {
            let steps = cycles.chunks(watch.period_count());
            let steps = Vec::from_iter(steps.map(|periods| word(periods, &[])));
            with_names(steps.join(" "), names)
        };
        let inputs: Vec<_> = (trace.steps.iter().flat_map(|step| watch.periods(step))).collect();
        let [good, faulty] = self.machine.replay(fault, trace);
        let mut notes = vec![
            ("inputs".into(), row(&inputs, &self.ports.input_names)),
            ("good".into(), row(&good, &self.ports.output_names)),
        ];
        notes.extend(fault.map(|_| ("faulty".into(), row(&faulty, &[]))));
        if trace.onset > 0 {
            let cycle = trace.onset + 1;
            notes.push((
                "onset".into(),
                format!("the fault appears in cycle {cycle}"),
            ));
        }
        let place = fault.map(|fault| fault.place(&self.design.netlist));
        Finding {
            headline,
            place: place.unwrap_or_default(),
            notes,
        }
    }
}
