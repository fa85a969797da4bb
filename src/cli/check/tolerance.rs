//! `check --tolerates`.

use std::io::Write;
use std::num::{NonZeroU64, NonZeroUsize};

use altsim_circuit::error::{Error, Result, counted, listed};
use altsim_circuit::fault::{self, FaultList, Status, Verdicts};
use altsim_circuit::files::OutputFile;
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::support::text::{grouped, labelled};
use altsim_proof::check::findings::{MOST_NAMED_PORTS, sequence};
use altsim_proof::check::tolerance::{self, Failure, Masking, stuck_value};
use altsim_proof::check::{self, bits};
use altsim_proof::sat::{Limits, Verdict};
use serde_json::{Value, json};

use super::Arguments;
use super::properties::answer;
use crate::cli::subject::Subject;
use crate::cli::values::Stuck;
use crate::cli::{Exit, Outcome};
use crate::report::coverage::{self, describe_circuit};
use crate::report::fault_csv::{self, Cell, Column};

#[derive(Debug, clap::Args)]
pub(super) struct ToleranceArguments {
    /// Instead, prove that no H or fewer faults together change an output
    #[arg(
        long,
        value_name = "H",
        conflicts_with_all = [
            "multiplicity", "input_code", "output_code", "arriving", "phase", "checker", "alarm",
            "alternating", "theorems", "explain",
        ],
        help_heading = "Masking"
    )]
    pub(super) tolerates: Option<NonZeroUsize>,
    /// Only lines stuck at this value; for either value but no mix, use --unidirectional
    #[arg(long, value_enum, requires = "tolerates", help_heading = "Masking")]
    stuck: Option<Stuck>,
}

/// What was asked, and the answer.
struct Report<'a> {
    subject: &'a Subject,
    ports: Ports,
    faults: FaultList,
    most: usize,
    verdict: Verdict<Failure>,
    /// Nothing was found to refute it, but neither were the outputs ever known.
    is_blind: bool,
}

pub(super) fn check(
    arguments: &Arguments,
    subject: &Subject,
    most: usize,
    options: &check::Options,
    faults_csv: Option<OutputFile>,
) -> Result<Outcome> {
    let netlist = &subject.netlist;
    let ports = Ports::new(netlist, subject.rules.scan);
    let options = read_options(arguments, subject, &ports, options.limits.clone())
        .map_err(|error| netlist.error_at(Default::default(), error))?;
    let stuck = arguments.tolerance.stuck.unwrap_or(Stuck::Both);
    let value = stuck.value();
    let faults = subject
        .faults
        .filtered(|_, fault| match stuck_value(fault) {
            None => value.is_none() && !options.unidirectional,
            own => value.is_none() || own == value,
        });
    if faults.is_empty() {
        let cause = "none of the chosen faults is a line stuck at such a value";
        return Err(Error::new(cause));
    }
    let masking = Masking::new(netlist, &options)?;
    // Before the faults, which may use up the time.
    let is_blind = masking.is_blind()?;
    let verdict = masking.prove(faults.faults(), most)?;
    let is_blind = is_blind && verdict.witness().is_none();
    let report = Report {
        verdict: if is_blind { Verdict::Unknown } else { verdict },
        is_blind,
        subject,
        ports,
        faults,
        most,
    };
    let mut outcome = report.outcome(options.unidirectional, stuck);
    if let Some(file) = faults_csv {
        let singles = match report.verdict {
            Verdict::Proved => vec![Verdict::Proved; report.faults.class_count()],
            _ if is_blind => vec![Verdict::Unknown; report.faults.class_count()],
            _ => masking.each(&report.faults)?,
        };
        file.finish(|out| report.list_singles(out, &singles, &mut outcome))?;
    }
    Ok(outcome)
}

fn read_options(
    arguments: &Arguments,
    subject: &Subject,
    ports: &Ports,
    limits: Limits,
) -> Result<tolerance::Options> {
    let machine = &arguments.machine;
    let mut is_observed = vec![machine.observe.is_empty(); ports.output_names.len()];
    for pattern in &machine.observe {
        for output in ports.find_outputs(pattern)? {
            is_observed[output] = true;
        }
    }
    Ok(tolerance::Options {
        rules: subject.rules,
        is_observed,
        held: machine.held(ports)?,
        unidirectional: arguments.unidirectional,
        bounds: machine.bounds(limits),
    })
}

fn fault_names(failure: &Failure, netlist: &Netlist) -> Vec<String> {
    (failure.faults.iter().map(|fault| fault.name(netlist))).collect()
}

impl Report<'_> {
    fn outcome(&self, unidirectional: bool, stuck: Stuck) -> Outcome {
        let netlist = &self.subject.netlist;
        let failure = self.verdict.witness();
        let witness = failure.map(|failure| {
            json!({
                "faults": fault_names(failure, netlist),
                "vectors": sequence(&failure.vectors),
                "output": self.ports.output_names[failure.output],
                "expected": failure.expected.as_str(),
                "value": failure.found.as_str(),
            })
        });
        let json = json!({
            "circuit": netlist.size(),
            "rules": self.subject.rules,
            "covered": self.faults.len(),
            "tolerates": self.most,
            "stuck": stuck.name(),
            "unidirectional": unidirectional,
            "tolerant": self.verdict.holds(),
            "blind": self.is_blind,
            "failure": witness,
        });
        let direction = match stuck.value() {
            Some(value) => format!(", all stuck at {}", u8::from(value)),
            None if unidirectional => ", all stuck at one value".into(),
            None => String::new(),
        };
        let count = grouped(self.faults.len());
        let facts = [
            ("circuit", describe_circuit(netlist)),
            (
                "faults",
                format!("up to {} of {count}{direction}", self.most),
            ),
            ("tolerant", answer(self.verdict.holds()).into()),
        ];
        let explanation = failure.map(|failure| self.explain(failure) + "\n");
        let mut text = explanation.unwrap_or_default() + &labelled(facts);
        if self.is_blind {
            text += "\nNOT A PROOF: no sequence was found that makes every output known: try --init 0\n";
        }
        Outcome {
            text,
            json,
            exit: Exit::of(self.verdict.holds()),
        }
    }

    fn explain(&self, failure: &Failure) -> String {
        let names = fault_names(failure, &self.subject.netlist).join(" + ");
        let mut text = format!("not masked: {names}\n");
        for (vector, number) in failure.vectors.iter().zip(1..) {
            let inputs = self.ports.input_names.iter().zip(vector);
            let shown = match vector.len() {
                0..=MOST_NAMED_PORTS => {
                    (inputs.map(|(name, value)| format!(" {name}={value}"))).collect()
                }
                _ => format!(" {}", bits(vector)),
            };
            text += &format!("  vector {number}:{shown}\n");
        }
        let output = &self.ports.output_names[failure.output];
        text + &format!(
            "  {output} is {}, and should be {}\n",
            failure.found, failure.expected
        )
    }

    /// Writes the fault CSV, and adds its totals to `outcome`. `singles` is by class.
    fn list_singles(
        &self,
        out: &mut dyn Write,
        singles: &[Verdict<Failure>],
        outcome: &mut Outcome,
    ) -> Result<()> {
        let Subject { netlist, rules, .. } = self.subject;
        let graded = singles.iter().map(|single| {
            let wrong = single.witness().filter(|it| it.found.known().is_some());
            fault::Verdict {
                status: match single {
                    Verdict::Proved => Status::Untestable,
                    Verdict::Unknown => Status::Aborted,
                    Verdict::Refuted(_) if wrong.is_some() => Status::Detected,
                    Verdict::Refuted(_) => Status::Possibly,
                },
                first: wrong.and_then(|it| NonZeroU64::new(it.vectors.len() as u64)),
                ..Default::default()
            }
        });
        let verdicts = Verdicts::new(&self.faults, graded.collect());
        let summary = coverage::Summary::new(netlist, rules, false, &verdicts).json();
        (summary.into_iter()).for_each(|(key, value)| outcome.json[key] = value);
        let single = |fault: usize| &singles[self.faults.class_of(fault)];
        for (key, holds) in [("unmasked", Some(false)), ("undecided", None)] {
            let chosen = (0..self.faults.len()).filter(|&fault| single(fault).holds() == holds);
            let names: Vec<String> = chosen.map(|at| self.faults.name(netlist, at)).collect();
            if !names.is_empty() {
                let count = counted(grouped(names.len()), "single fault");
                outcome.text += &format!("\n{count} {key}: {}\n", listed(&names));
            }
            outcome.json[key] = Value::from(names);
        }
        let cells: [(&str, Cell); 2] = [
            ("masked", &|fault| answer(single(fault).holds()).into()),
            ("test", &|fault| {
                single(fault)
                    .witness()
                    .map(|failure| sequence(&failure.vectors))
                    .unwrap_or_default()
            }),
        ];
        let columns = cells.map(|(title, cell)| Column { title, cell });
        fault_csv::write_verdicts(out, netlist, &verdicts, &columns)
    }
}
