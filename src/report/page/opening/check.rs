//! The openings of `check`.

use altsim_circuit::answer::Answer::{self, No, Undecided, Yes};
use altsim_circuit::error::{counted, listed, quoted};

use super::Tone::{Bad, Doubt, Good, Plain};
use super::{Figure, Opening, Subject, Witness, faults_that, theorems};
use crate::report::check::{
    Combinational, Diagnostic, Equivalence, FaultFree, Machine, Proof, Report, Tolerance,
    Transients,
};
use crate::report::text::named_bits;

const BLIND: &str =
    "no sequence was found that makes every data output known: try --reset or --init 0";
const FAULT_SECURE: &str = "no fault gives a wrong output that goes unflagged";

/// `2 faults escape`, or the name of just one; none without faults.
fn named_or_counted(names: &[String], one: &str, several: &str) -> Option<String> {
    match names {
        [] => None,
        [name] => Some(format!("{} {one}", quoted(name))),
        _ => Some(faults_that(names.len(), one, several)),
    }
}

/// `a + b`.
fn together(faults: &[String]) -> String {
    Vec::from_iter(faults.iter().map(|fault| quoted(fault))).join(" + ")
}

fn of_diagnostic(diagnostic: &Diagnostic) -> Witness {
    let headline = &diagnostic.headline;
    let mut witness = match headline.strip_prefix("warning: ") {
        Some(rest) => Witness::new(Doubt, rest),
        None => Witness::new(Bad, headline.strip_prefix("error: ").unwrap_or(headline)),
    };
    for (label, text) in &diagnostic.notes {
        let label = match label.as_str() {
            "input" | "inputs" => "on the inputs",
            "output" => "the outputs are",
            "good" => "the outputs should be",
            "faulty" => "with the fault they are",
            "reason" => "because",
            other => other,
        };
        witness = witness.line(label, text);
    }
    diagnostic.location.iter().fold(witness, |witness, place| {
        let source = place.source.as_deref().unwrap_or_default();
        witness.line("at", format!("{}:{}  {source}", place.file, place.line))
    })
}

impl Witness {
    /// Adds a line for each of `vectors`, with the names of the `inputs` if they are few.
    fn on(self, vectors: &str, inputs: &[String]) -> Self {
        (vectors.split(' ').zip(1..)).fold(self, |witness, (vector, number)| {
            witness.line(&format!("on vector {number}"), named_bits(vector, inputs))
        })
    }
}

impl Opening {
    /// None for a kind that has no opening of its own.
    pub(crate) fn of_check(report: &Report) -> Option<Self> {
        Some(match report {
            Report::Combinational(report) => Self::of_combinational(report),
            Report::Machine(report) => Self::of_machine(report),
            Report::Tolerance(report) => Self::of_tolerance(report),
            Report::Transients(report) => Self::of_transients(report),
            Report::Theorems(report) => Self::of_theorems(report),
            Report::Equivalence(report) => Self::of_equivalence(report),
            _ => return None,
        })
    }

    /// The first of `failures`, each a property with its cause, is the verdict. Without any, `holds`
    /// tells whether the `goal` is proved.
    fn of_goal(goal: &str, holds: Answer, failures: Vec<(&str, String)>) -> Self {
        let mut failures =
            (failures.into_iter()).map(|(name, cause)| format!("Not {name}: {cause}"));
        let opening = match (failures.next(), holds) {
            (Some(verdict), _) => Self::new(Bad, verdict),
            (_, Yes) => Self::new(Good, format!("Proved {goal}")),
            (_, No) => Self::new(Bad, format!("Not {goal}")),
            (_, Undecided) => Self::new(Doubt, format!("Undecided: not proved {goal}")),
        };
        let reasons = failures.collect();
        Self { reasons, ..opening }
    }

    /// Adds what any proof of self-checking has.
    fn with_proof(mut self, proof: &Proof) -> Self {
        let (name, sound) = proof.fault_free.property();
        let meaning = match proof.fault_free {
            FaultFree::SelfDual(_) => "without faults, every output alternates",
            FaultFree::CodePreserving(_) => "without faults, code words give code words",
            FaultFree::NoFalseAlarm(_) => "without faults, no alarm is raised",
        };
        let of_faults = |label, holds, meaning| match proof.examined {
            true => Figure::property(label, holds, meaning),
            false => Figure::new(label, "not examined", Plain, meaning),
        };
        self.figures = vec![
            Figure::property(name, sound, meaning),
            of_faults("fault-secure", proof.fault_secure, FAULT_SECURE),
            of_faults(
                "self-testing",
                proof.self_testing,
                "some input flags each fault",
            ),
            Figure::property(
                "self-checking",
                proof.self_checking,
                "all three, and no fault is doubtful",
            ),
            Figure::count(
                Subject::Faults,
                "faults",
                proof.coverage.faults.total,
                "the single faults",
            ),
        ];
        if !proof.examined {
            self.is_void = true;
            (self.reasons)
                .push("the faults were not examined: it must work without them first".into());
        }
        let doubt = "could hide an escape behind an X";
        let doubt = named_or_counted(&proof.doubtful, doubt, doubt);
        self.reasons.extend(doubt.clone());
        self.warn(Subject::Security, doubt);
        (self.reasons).extend(named_or_counted(
            &proof.undecided,
            "is undecided at the limit",
            "are undecided at the limit",
        ));
        self.witnesses = proof.diagnostics.iter().map(of_diagnostic).collect();
        self.add_waivers(&proof.coverage);
        self.tables.push(theorems::table(&proof.theorems));
        self
    }

    fn of_combinational(report: &Combinational) -> Self {
        let (proof, sets) = (&report.proof, report.multiple.as_ref());
        let of_set = |set: Option<&Vec<String>>, predicate| {
            set.filter(|set| set.len() > 1)
                .map(|set| format!("the multiple fault {} {predicate}", together(set)))
        };
        let idle = ["never changes an output", "never change an output"];
        let disjoint = report.checker.as_ref().map(|it| it.code_disjoint);
        let mut failures = failures(proof);
        let escape = of_set(sets.and_then(|it| it.escape.as_ref()), "escapes");
        let position = usize::from(!proof.escapes.is_empty());
        failures.splice(
            position..position,
            escape.map(|cause| ("fault-secure", cause)),
        );
        let further = [
            (
                "self-testing",
                named_or_counted(&report.redundant, idle[0], idle[1])
                    .filter(|_| proof.self_testing == No),
            ),
            (
                "self-testing",
                of_set(
                    sets.and_then(|it| it.never_flagged.as_ref()),
                    "is never flagged",
                ),
            ),
            (
                "code-disjoint",
                (disjoint == Some(No)).then(|| "it misses a non-code word".into()),
            ),
        ];
        failures.extend(
            further
                .into_iter()
                .filter_map(|(name, cause)| Some((name, cause?))),
        );
        let goal = disjoint.map_or("self-checking", |_| "self-checking and code-disjoint");
        let mut opening = Self::of_goal(goal, report.holds(), failures).with_proof(proof);
        let meaning = "words outside the input code give words outside the output code";
        let disjoint = disjoint.map(|holds| Figure::property("code-disjoint", holds, meaning));
        opening.figures.extend(disjoint);
        if let Some((sets, family)) = sets.zip(report.family.as_ref()) {
            (opening.notes).push(format!("the verdict covers {family}"));
            let failing = [&sets.escape, &sets.never_flagged].into_iter().flatten();
            (opening.failing_set).extend(
                failing
                    .filter(|set| set.len() > 1)
                    .take(1)
                    .flatten()
                    .cloned(),
            );
        }
        opening
    }

    fn of_machine(report: &Machine) -> Self {
        let mut failures = failures(&report.proof);
        let mut goal = "self-checking";
        if report.security_is_enough {
            goal = "fault-secure";
            failures.retain(|&(name, _)| name != "self-testing");
        }
        let mut opening = Self::of_goal(goal, report.holds(), failures).with_proof(&report.proof);
        if report.security_is_enough {
            let aside = (opening.figures.iter_mut())
                .filter(|it| ["self-testing", "self-checking"].contains(&it.label.as_str()));
            aside
                .filter(|it| it.tone != Good)
                .for_each(|it| it.tone = Plain);
            let note = "with alarms beside data outputs, fault security alone decides: an alarm \
                        that is stuck inactive is never flagged, in any design";
            opening.notes.push(note.into());
        }
        opening.warn(Subject::Security, report.lack_of_data());
        opening.warn(Subject::Security, report.blind.then_some(BLIND));
        opening
    }

    fn of_tolerance(report: &Tolerance) -> Self {
        let goal = format!("tolerant of {}", counted(report.tolerates, "fault"));
        let failure = report.failure.as_ref().map(|failure| {
            let cause = format!("{} is not masked", together(&failure.faults));
            let (output, value) = (quoted(&failure.output), failure.value);
            let headline = format!(
                "with {}, {output} is {value} and should be {}",
                together(&failure.faults),
                failure.expected
            );
            let witness = Witness::new(Bad, headline).on(&failure.vectors, &failure.inputs);
            ((goal.as_str(), cause), witness)
        });
        let (failures, witnesses) = failure.into_iter().unzip();
        let mut opening = Self::of_goal(&goal, report.tolerant, failures);
        opening.witnesses = witnesses;
        let meaning = format!(
            "no set of up to {} changes an output",
            counted(report.tolerates, "fault")
        );
        opening.figures = vec![
            Figure::property("tolerant", report.tolerant, &meaning),
            Figure::count(
                Subject::Faults,
                "faults",
                report.covered,
                "the single faults that the sets are made from",
            ),
        ];
        if let Some(singles) = &report.singles {
            let unmasked = named_or_counted(&singles.unmasked, "", "change an output alone");
            (opening.reasons).extend(unmasked.filter(|_| singles.unmasked.len() > 1));
            opening.add_waivers(&singles.coverage);
        }
        let set = report.failure.iter().filter(|it| it.faults.len() > 1);
        opening.failing_set = set.flat_map(|it| it.faults.clone()).collect();
        opening
    }

    fn of_equivalence(report: &Equivalence) -> Self {
        let goal = format!("equivalent to {}", quoted(&report.reference));
        let failure = report.counterexample.as_ref().map(|it| {
            let (output, found, expected) = (quoted(&it.output), it.found, it.expected);
            let headline = format!("{output} is {found}, and {expected} in the reference");
            let witness = Witness::new(Bad, headline).on(&it.vectors.join(" "), &it.inputs);
            ((goal.as_str(), format!("{output} differs")), witness)
        });
        let (failures, witnesses) = failure.into_iter().unzip();
        let meaning = "wherever an output of the reference is known, the circuit's is the same";
        let left_out = (!report.not_compared.is_empty()).then(|| {
            let names = listed(&report.not_compared);
            format!("the reference lacks these outputs, which are not compared: {names}")
        });
        let mut opening = Self::of_goal(&goal, report.equivalent, failures);
        opening.figures = vec![Figure::property("equivalent", report.equivalent, meaning)];
        opening.witnesses = witnesses;
        opening.warn(Subject::Results, left_out);
        opening.warn(Subject::Results, report.blind.then_some(BLIND));
        opening
    }

    fn of_transients(report: &Transients) -> Self {
        let goal = format!(
            "fault-secure against {}",
            counted(report.multiplicity, "bit flip")
        );
        let exposed = (!report.exposed.is_empty()).then(|| {
            let sites = listed(&report.exposed);
            (goal.as_str(), format!("a flip of {sites} escapes"))
        });
        let mut opening = Self::of_goal(&goal, report.fault_secure, Vec::from_iter(exposed));
        let secure = Figure::property("fault-secure", report.fault_secure, FAULT_SECURE);
        opening.figures = vec![secure];
        opening.warn(Subject::Results, report.blind.then_some(BLIND));
        if !report.exposed.is_empty() {
            let meaning = "no flips escape that spare the exposed sites";
            (opening.figures).push(Figure::property(
                "secure elsewhere",
                report.secure_elsewhere,
                meaning,
            ));
        }
        let meaning = "the flip-flops and gates that may flip";
        (opening.figures).push(Figure::count(
            Subject::Faults,
            "sites",
            report.sites,
            meaning,
        ));
        let witnesses = report.counterexamples.iter().map(|escape| {
            let flips = together(&escape.flips);
            Witness::new(
                Bad,
                format!("{flips} makes an output wrong, with no alarm in time"),
            )
            .on(&escape.vectors, &report.inputs)
        });
        opening.witnesses = witnesses.collect();
        opening
    }
}

/// The properties that single faults refute, or that fail without any, each with its cause.
fn failures(proof: &Proof) -> Vec<(&'static str, String)> {
    let (name, sound) = proof.fault_free.property();
    let unsound = match proof.fault_free {
        FaultFree::NoFalseAlarm(_) => ("free of false alarms", "it raises one without any fault"),
        _ => (name, "it fails without any fault"),
    };
    let all = [
        (unsound.0, (sound == No).then(|| unsound.1.into())),
        (
            "fault-secure",
            named_or_counted(&proof.escapes, "escapes", "escape"),
        ),
        (
            "self-testing",
            named_or_counted(
                &proof.never_flagged,
                "is never flagged",
                "are never flagged",
            ),
        ),
    ];
    (all.into_iter()
        .filter_map(|(name, cause)| Some((name, cause?))))
    .collect()
}
