//! The result of `check` as text, JSON and a fault CSV.

use std::io::Write;
use std::num::NonZeroU64;

use altsim_circuit::error::{Result, listed};
use altsim_circuit::fault::{Fault, Status, Verdict, Verdicts};
use altsim_circuit::netlist::Ports;
use altsim_proof::check::findings::{Narrator, roll_call, sequence};
use altsim_proof::check::{self, Code, FaultOutcome, Multiple, Test, Witness};
use altsim_proof::sat;
use serde_json::{Value, json};

use super::properties::{Roll, answer, describe_faults, property_table, unless_doubted};
use crate::cli::subject::Subject;
use crate::cli::{Exit, Outcome};
use crate::report::coverage;
use crate::report::fault_csv::{self, Column};

pub(super) struct Summary<'a> {
    subject: &'a Subject,
    options: &'a check::Options,
    outcome: &'a check::Outcome,
    verdicts: Verdicts<'a>,
}

const ROLLS: [Roll<FaultOutcome>; 5] = [
    ("escapes", "faults that escape", |class| {
        class.secure.witness().is_some()
    }),
    ("never_flagged", "faults that are never flagged", |class| {
        class.test == Test::NeverFlagged
    }),
    (
        "redundant",
        "redundant faults, which never change an output",
        |class| class.test == Test::Redundant,
    ),
    (
        "doubtful",
        "faults whose Xs could hide an escape",
        |class| class.doubt.is_some(),
    ),
    ("undecided", "faults left undecided", |class| {
        class.test == Test::Unknown || class.secure == sat::Verdict::Unknown
    }),
];

impl<'a> Summary<'a> {
    pub(super) fn new(
        subject: &'a Subject,
        options: &'a check::Options,
        outcome: &'a check::Outcome,
    ) -> Self {
        let length = |witness: &Witness| NonZeroU64::new(witness.vectors.len() as u64);
        let verdicts = outcome.classes.iter().map(|class| Verdict {
            status: match class.test.exists() {
                Some(true) => Status::Detected,
                Some(false) => Status::Untestable,
                None => Status::Aborted,
            },
            first: class.test.witness().and_then(length),
            escape: class.secure.witness().and_then(length),
            ..Verdict::default()
        });
        Self {
            subject,
            options,
            outcome,
            verdicts: Verdicts::new(&subject.faults, verdicts.collect()),
        }
    }

    fn class(&self, fault: usize) -> &FaultOutcome {
        &self.outcome.classes[self.subject.faults.class_of(fault)]
    }

    pub(super) fn write_faults(&self, out: &mut dyn Write) -> Result<()> {
        let netlist = &self.subject.netlist;
        let text = |witness: Option<&Witness>| witness.map(Witness::text).unwrap_or_default();
        let escape = |fault| self.class(fault).secure.witness();
        let cells: [(&str, &(dyn Fn(usize) -> String + Sync)); 6] = [
            ("test", &|fault| text(self.class(fault).test.witness())),
            ("escape_vector", &|fault| text(escape(fault))),
            ("escape_stored", &|fault| {
                escape(fault)
                    .map(|witness| witness.stored_text(netlist))
                    .unwrap_or_default()
            }),
            ("secure", &|fault| {
                answer(self.class(fault).secure.holds()).into()
            }),
            ("redundant", &|fault| {
                let test = &self.class(fault).test;
                answer(test.exists().map(|_| *test == Test::Redundant)).into()
            }),
            ("doubt_vector", &|fault| {
                text(self.class(fault).doubt.as_ref())
            }),
        ];
        let columns = cells.map(|(title, cell)| Column { title, cell });
        fault_csv::write_verdicts(out, netlist, &self.verdicts, &columns)
    }

    fn is_alternating(&self) -> bool {
        self.options.output_code == Code::Alternating
    }

    /// Each property's JSON key, and whether it holds.
    fn properties(&self) -> Vec<(&'static str, Option<bool>)> {
        let outcome = self.outcome;
        let sound = if self.is_alternating() {
            "self_dual"
        } else {
            "code_preserving"
        };
        let mut properties = vec![
            (sound, outcome.code_preserving.holds()),
            ("fault_secure", outcome.fault_secure()),
            ("self_testing", outcome.self_testing()),
            (
                "self_checking",
                unless_doubted(outcome.self_checking(), self.is_doubted()),
            ),
        ];
        properties.extend((outcome.code_disjoint.iter()).map(|all| ("code_disjoint", all.holds())));
        properties
    }

    /// Whether an output that is watched alone is fault-secure, and self-testing.
    fn alone(&self, output: usize) -> [Option<bool>; 2] {
        [
            self.outcome.secure_alone[output].holds(),
            self.outcome.tested_alone[output].holds(),
        ]
    }

    fn is_doubted(&self) -> bool {
        self.outcome.classes.iter().any(|it| it.doubt.is_some())
    }

    fn were_faults_examined(&self) -> bool {
        self.outcome.code_preserving == sat::Verdict::Proved
    }

    fn roll(&self, belongs: fn(&FaultOutcome) -> bool) -> Vec<String> {
        self.subject
            .fault_names(|fault| self.were_faults_examined() && belongs(self.class(fault)))
    }

    pub(super) fn outcome(&self, most_shown: usize) -> Outcome {
        let Subject { netlist, rules, .. } = self.subject;
        let alternating = self.options.alternates();
        let coverage = coverage::Summary::new(netlist, rules, alternating, &self.verdicts);
        let mut json = Value::Object(
            self.properties()
                .into_iter()
                .map(|(key, holds)| (key.into(), holds.into()))
                .collect(),
        );
        coverage
            .json()
            .into_iter()
            .for_each(|(key, value)| json[key] = value);
        self.add_details(&mut json);
        Outcome {
            text: self.text(&coverage, most_shown),
            json,
            exit: Exit::of(unless_doubted(self.outcome.holds(), self.is_doubted())),
        }
    }

    fn text(&self, coverage: &coverage::Summary, most_shown: usize) -> String {
        let Subject {
            netlist, faults, ..
        } = self.subject;
        let findings =
            Narrator::new(netlist, self.options).findings(faults, self.outcome, most_shown);
        let mut text: String = findings
            .iter()
            .map(|one| one.render(netlist) + "\n")
            .collect();

        let check::Options {
            input_code,
            output_code,
            ..
        } = self.options;
        let mut facts = vec![("codes", format!("{input_code} in, {output_code} out"))];
        facts.extend((self.options.arriving.iter()).map(|words| ("arriving", words.to_string())));
        facts.push(("faults", describe_faults(faults)));
        facts.extend(
            self.options
                .multiple
                .map(|family| ("and", describe(family))),
        );
        text += &coverage.heading(&facts);

        let rolls = ROLLS
            .map(|(_, title, belongs)| roll_call(title, &self.roll(belongs)))
            .concat();
        let names = Ports::new(netlist, self.options.rules.scan).output_names;
        if !rolls.is_empty() {
            text += &format!("\n{rolls}");
        }
        let alone = (0..self.outcome.secure_alone.len()).map(|output| self.alone(output));
        let alone: Vec<[Option<bool>; 2]> = alone.collect();
        let mut remarks = String::new();
        for (at, property) in ["fault-secure", "self-testing"].into_iter().enumerate() {
            let failing = (alone.iter().zip(&names)).filter(|(holds, _)| holds[at] == Some(false));
            let failing = listed(failing.map(|(_, name)| name));
            if !failing.is_empty() {
                remarks +=
                    &format!("outputs that are not {property} if watched alone: {failing}\n");
            }
        }
        let open = (alone.iter().zip(&names)).filter(|(holds, _)| holds.contains(&None));
        let open = listed(open.map(|(_, name)| name));
        if !open.is_empty() {
            let hint = match self.options.each_output {
                check::EachOutput::Full => "",
                _ => " (see --outputs-alone)",
            };
            remarks += &format!("outputs left undecided if watched alone: {open}{hint}\n");
        }
        if !remarks.is_empty() {
            text += &format!("\n{remarks}");
        }

        text + "\n" + &property_table(&self.properties(), self.were_faults_examined())
    }

    fn add_details(&self, json: &mut Value) {
        let (netlist, outcome) = (&self.subject.netlist, self.outcome);
        let names =
            |set: &[Fault]| -> Vec<String> { set.iter().map(|one| one.name(netlist)).collect() };
        json["input_code"] = self.options.input_code.to_string().into();
        json["output_code"] = self.options.output_code.to_string().into();
        json["witness"] = outcome.code_preserving.witness().map(Witness::text).into();
        if let Some(verdict) = &outcome.code_disjoint {
            json["missed_word"] = verdict.witness().map(|word| sequence(word)).into();
        }
        for (key, _, belongs) in ROLLS {
            json[key] = self.roll(belongs).into();
        }
        let outputs = Ports::new(netlist, self.options.rules.scan).output_names;
        let alone = outcome
            .secure_alone
            .iter()
            .zip(&outcome.tested_alone)
            .zip(outputs)
            .map(|((verdict, tested), output)| {
                json!({
                    "output": output,
                    "fault_secure": verdict.holds(),
                    "self_testing": tested.holds(),
                    "self_checking": check::all_hold([verdict.holds(), tested.holds()]),
                    "never_flagged": tested.witness().map(|fault| fault.name(netlist)),
                    "fault": verdict.witness().map(|(fault, _)| fault.name(netlist)),
                    "escape_vector": verdict.witness().map(|(_, witness)| witness.text()),
                })
            });
        json["outputs_alone"] = alone.collect();
        if let (Some(family), Some(multiple)) = (self.options.multiple, &outcome.multiple) {
            json["multiple"] = json!({
                "multiplicity": family.most,
                "unidirectional": family.unidirectional,
                "fault_secure": multiple.secure.holds(),
                "self_testing": multiple.tested.holds(),
                "escape": multiple.secure.witness().map(|(set, _)| names(set)),
                "escape_vector": multiple.secure.witness().map(|(_, witness)| witness.text()),
                "never_flagged": multiple.tested.witness().map(|set| names(set)),
            });
        }
    }
}

fn describe(family: Multiple) -> String {
    let count = family
        .most
        .map_or("any number of".into(), |most| format!("up to {most}"));
    match family.unidirectional {
        true => format!("{count} lines stuck at one value"),
        false => format!("{count} faults at once"),
    }
}
