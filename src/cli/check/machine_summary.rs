//! The result of checking a machine as text, JSON and a fault CSV.

use std::io::Write;
use std::num::NonZeroU64;

use altsim_circuit::error::{Result, counted, listed, quoted};
use altsim_circuit::fault::{Fault, Status, Verdict, Verdicts};
use altsim_circuit::netlist::Ports;
use altsim_circuit::support::text::grouped;
use altsim_proof::check::findings::{Finding, roll_call, sequence, with_names, word};
use altsim_proof::check::machine::{self, FaultOutcome};
use altsim_proof::reach::{Machine, Reach, Trace};
use serde_json::{Value, json};

use super::properties::{Roll, answer, describe_faults, property_table, unless_doubted};
use crate::cli::subject::Subject;
use crate::cli::{Exit, Outcome};
use crate::report::coverage;
use crate::report::fault_csv::{self, Column};

pub(super) struct Summary<'a> {
    pub(super) subject: &'a Subject,
    pub(super) ports: Ports,
    pub(super) machine: &'a Machine<'a>,
    pub(super) outcome: &'a machine::Outcome,
}

const ROLLS: [Roll<FaultOutcome>; 5] = [
    ("escapes", "faults that escape", |class| {
        class.escape.trace().is_some()
    }),
    (
        "escapes_from_power_up",
        "of those, shown to escape if present from power-up",
        |class| class.escape.trace().is_some_and(|trace| trace.onset == 0),
    ),
    ("never_flagged", "faults that are never flagged", |class| {
        class.test == Reach::Never
    }),
    (
        "doubtful",
        "faults whose Xs could hide an escape",
        |class| class.doubt.trace().is_some(),
    ),
    ("undecided", "faults left undecided", |class| {
        cleared(class).is_some()
    }),
];

fn bound(reach: &Reach) -> Option<usize> {
    match *reach {
        Reach::NotWithin(depth) => Some(depth),
        _ => None,
    }
}

/// If something about the fault is undecided, the length up to which all sequences were tried.
fn cleared(class: &FaultOutcome) -> Option<usize> {
    [&class.escape, &class.test, &class.doubt]
        .into_iter()
        .filter_map(bound)
        .min()
}

fn steps_text(reach: &Reach) -> Option<String> {
    Some(sequence(&reach.trace()?.steps))
}

impl<'a> Summary<'a> {
    pub(super) fn verdicts(&self) -> Verdicts<'a> {
        let length = |reach: &Reach| NonZeroU64::new(reach.trace()?.steps.len() as u64);
        let verdicts = self.outcome.classes.iter().map(|class| Verdict {
            status: match class.test {
                Reach::Found(_) => Status::Detected,
                Reach::Never => Status::Untestable,
                Reach::NotWithin(_) => Status::Aborted,
            },
            first: length(&class.test),
            escape: length(&class.escape),
            ..Verdict::default()
        });
        Verdicts::new(&self.subject.faults, verdicts.collect())
    }

    fn class(&self, fault: usize) -> &FaultOutcome {
        &self.outcome.classes[self.subject.faults.class_of(fault)]
    }

    pub(super) fn write_faults(&self, out: &mut dyn Write, verdicts: &Verdicts) -> Result<()> {
        let text = |reach: &Reach| steps_text(reach).unwrap_or_default();
        let number = |number: Option<usize>| number.map_or(String::new(), |n| n.to_string());
        let onset = |reach: &Reach| number(reach.trace().map(|trace| trace.onset + 1));
        let cells: [(&str, &(dyn Fn(usize) -> String + Sync)); 7] = [
            ("test", &|fault| text(&self.class(fault).test)),
            ("escape_vector", &|fault| text(&self.class(fault).escape)),
            ("escape_onset", &|fault| onset(&self.class(fault).escape)),
            ("secure", &|fault| {
                answer(self.outcome.is_secure(self.class(fault))).into()
            }),
            ("doubt_vector", &|fault| text(&self.class(fault).doubt)),
            ("doubt_onset", &|fault| onset(&self.class(fault).doubt)),
            ("depth", &|fault| number(cleared(self.class(fault)))),
        ];
        let columns = cells.map(|(title, cell)| Column { title, cell });
        fault_csv::write_verdicts(out, &self.subject.netlist, verdicts, &columns)
    }

    fn has_alarms(&self) -> bool {
        !self.machine.watch.alarms.is_empty()
    }

    /// Every output is an alarm, so it is trivially fault-secure.
    fn is_checker_alone(&self) -> bool {
        !self.machine.watch.is_data.contains(&true)
    }

    /// A one-wire alarm that is stuck inactive is never flagged, in any design.
    fn is_security_enough(&self) -> bool {
        self.has_alarms() && !self.is_checker_alone()
    }

    fn unit(&self) -> &'static str {
        if self.machine.watch.alternating {
            "pair"
        } else {
            "vector"
        }
    }

    fn self_checking(&self) -> Option<bool> {
        let mut classes = self.outcome.classes.iter();
        let is_doubted = classes.any(|class| class.doubt.trace().is_some());
        unless_doubted(self.outcome.self_checking(), is_doubted)
    }

    fn were_faults_examined(&self) -> bool {
        self.outcome.unsound.trace().is_none()
    }

    fn properties(&self) -> [(&'static str, Option<bool>); 4] {
        let sound = if self.has_alarms() {
            "no_false_alarm"
        } else {
            "self_dual"
        };
        [
            (sound, self.outcome.is_sound()),
            ("fault_secure", self.outcome.fault_secure()),
            ("self_testing", self.outcome.self_testing()),
            ("self_checking", self.self_checking()),
        ]
    }

    fn roll(&self, belongs: fn(&FaultOutcome) -> bool) -> Vec<String> {
        self.subject
            .fault_names(|fault| self.were_faults_examined() && belongs(self.class(fault)))
    }

    /// If anything is undecided, the length up to which all sequences were tried.
    fn depth(&self) -> Option<usize> {
        let faults = self.outcome.classes.iter().filter_map(cleared);
        let least = faults.chain(bound(&self.outcome.unsound)).min();
        least.filter(|_| self.were_faults_examined())
    }

    pub(super) fn outcome(&self, verdicts: &Verdicts, most_shown: usize) -> Outcome {
        let Subject { netlist, rules, .. } = self.subject;
        let watch = &self.machine.watch;
        let coverage = coverage::Summary::new(netlist, rules, watch.alternating, verdicts);
        let mut json = Value::Object(coverage.json());
        for (key, holds) in self.properties() {
            json[key] = json!(holds);
        }
        for (key, _, belongs) in ROLLS {
            json[key] = json!(self.roll(belongs));
        }
        json["witness"] = json!(steps_text(&self.outcome.unsound));
        json["states"] = json!(self.machine.state_count());
        json["depth"] = json!(self.depth());
        json["blind"] = json!(self.outcome.is_blind);
        Outcome {
            text: self.text(&coverage, most_shown),
            json,
            exit: Exit::of(match self.is_security_enough() {
                true => self.outcome.fault_secure(),
                false => self.self_checking(),
            }),
        }
    }

    fn text(&self, coverage: &coverage::Summary, most_shown: usize) -> String {
        let Subject {
            netlist, faults, ..
        } = self.subject;
        let (watch, unit) = (&self.machine.watch, self.unit());
        let findings = self.findings(most_shown);
        let mut text: String = (findings.iter().map(|one| one.render(netlist) + "\n")).collect();

        let states = self
            .machine
            .state_count()
            .map_or("too many to list".into(), |count| {
                format!("{} reachable without faults", grouped(count))
            });
        let mut facts = vec![("states", states), ("faults", describe_faults(faults))];
        if self.has_alarms() {
            let names = listed(watch.alarms.iter().map(|alarm| alarm.name(&self.ports)));
            let window = counted(watch.window, unit);
            facts.push(("alarms", format!("{names}, at most {window} late")));
        }
        text += &coverage.heading(&facts);
        let rolls = ROLLS.map(|(_, title, belongs)| roll_call(title, &self.roll(belongs)));
        let rolls = rolls.concat();
        if !rolls.is_empty() {
            text += &format!("\n{rolls}");
        }
        text += "\n";
        text += &property_table(&self.properties(), self.were_faults_examined());
        if self.is_checker_alone() {
            text +=
                "\nevery output is an alarm, so none can be wrong: only self-testing is at stake\n";
        }
        if self.outcome.is_blind {
            text += "\nno sequence was found that makes every data output known: try --init 0\n";
        }
        match self.depth() {
            None => text,
            Some(0) => text + "\nNOT A PROOF: a limit ended the search\n",
            Some(depth) => format!(
                "{text}\nNOT A PROOF: what is undecided was tried on all sequences of up to {} \
                 (see --depth and --transitions)\n",
                counted(depth, unit)
            ),
        }
    }

    fn findings(&self, most_shown: usize) -> Vec<Finding> {
        if let Some(trace) = self.outcome.unsound.trace() {
            let what = match (self.has_alarms(), self.machine.watch.alternating) {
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
        let netlist = &self.subject.netlist;
        let classes = || (self.subject.faults.representatives()).zip(&self.outcome.classes);
        let headline = |level: &str, fault: Fault, what: &str| {
            format!("{level}: {} {what}", quoted(&fault.name(netlist)))
        };
        let escape = match self.has_alarms() {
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
            classes().filter(|(_, class)| !self.is_security_enough() && class.test == Reach::Never);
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
        let place = fault.map(|fault| fault.place(&self.subject.netlist));
        Finding {
            headline,
            place: place.unwrap_or_default(),
            notes,
        }
    }
}
