//! `altsim hazards`.

use altsim_circuit::error::{Error, Result, counted};
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::support::text::{aligned, grouped, labelled};
use altsim_circuit::value::Value;
use altsim_circuit::vectors::Stimulus;
use altsim_circuit::word::simd::{InstructionSet, Simd};
use altsim_proof::check::bits;
use altsim_proof::hazard::{self, Hazard, Shape, Survey};
use serde_json::json;

use super::limits::LimitArguments;
use super::load::NetlistArguments;
use super::stimulus::{StimulusSpec, pass_on};
use super::{Console, Exit, Outcome};
use crate::report::coverage::describe_circuit;

const EXAMPLES: &str = "Examples:
  altsim hazards netlists/multiplexer.bench --change 111:011
  altsim hazards netlists/adder.bench --random 1000 --show 5";

/// Vectors wider than this are left to the JSON.
const WIDEST_SHOWN: usize = 32;

/// Find the outputs that can glitch when the inputs change, whatever the delays
#[derive(Debug, clap::Args)]
#[command(before_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("stimulus").required(true))]
pub(super) struct Arguments {
    #[command(flatten)]
    source: NetlistArguments,
    /// Changes of the inputs, each as two vectors of bits in input order
    #[arg(long, value_name = "FROM:TO,...", value_delimiter = ',', value_parser = parse_change, group = "stimulus", help_heading = "Stimulus")]
    change: Vec<[Vec<Value>; 2]>,
    #[command(flatten)]
    stimulus: StimulusSpec,
    /// Take the vectors two by two; otherwise each is a change from the one before it
    #[arg(long, help_heading = "Stimulus")]
    pairs: bool,
    /// Make each flip-flop an extra input, and its D pin an extra output
    #[arg(long, help_heading = "Rules")]
    scan: bool,
    /// Describe the first N hazards; all are counted
    #[arg(long, value_name = "N", default_value_t = 20, help_heading = "Results")]
    show: usize,
    /// Exit with status 1 if there are more hazards
    #[arg(long, value_name = "N", help_heading = "Results")]
    max_hazards: Option<u64>,
    #[command(flatten)]
    limits: LimitArguments,
    #[arg(from_global)]
    simd: InstructionSet,
}

fn parse_change(text: &str) -> Result<[Vec<Value>; 2], &'static str> {
    let vector = |text: &str| {
        text.bytes()
            .map(Value::from_byte)
            .collect::<Option<Vec<_>>>()
    };
    let both = text.split_once(':');
    both.and_then(|(from, to)| Some([vector(from)?, vector(to)?]))
        .ok_or("expected two vectors, as in 110:010")
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let netlist = arguments.source.load(console)?;
    if !arguments.scan && !netlist.flip_flops().is_empty() {
        let cause = "with flip-flops, hazards needs --scan";
        return Err(Error::new(cause).in_file(&arguments.source.netlist));
    }
    let given = || Stimulus::Vectors(arguments.change.concat());
    let stimulus = arguments.stimulus.chosen().unwrap_or_else(given);
    let options = hazard::Options {
        pairs: arguments.pairs || !arguments.change.is_empty(),
        most_listed: arguments.show,
        limits: arguments.limits.start(console),
        simd: Simd::select(arguments.simd)?,
    };
    let survey = hazard::survey(&netlist, &stimulus, &options)?;
    pass_on(&survey.remarks, console);

    if arguments.max_hazards.is_some() && !survey.has_edge && !survey.is_cut_short {
        let cause = "no input ever changes, so --max-hazards would test nothing";
        return Err(stimulus.blamed(Error::new(cause)));
    }
    let total: u64 = survey.counts.as_flattened().iter().sum();
    let mut outcome = summarize(&netlist, &survey, total);
    if let Some(most) = arguments.max_hazards.filter(|&most| total > most) {
        outcome.text += &format!("\nFAILED: --max-hazards allows {most}\n");
        outcome.exit = Exit::Fails;
    }
    Ok(outcome)
}

fn cause(hazard: &Hazard) -> &'static str {
    match hazard.cause {
        Some(cause) => cause.name(),
        None => "undecided",
    }
}

fn summarize(netlist: &Netlist, survey: &Survey, total: u64) -> Outcome {
    let ports = Ports::new(netlist, true);
    let found = format!(
        "{}, in {} of {}",
        grouped(total),
        grouped(survey.hazardous),
        counted(grouped(survey.changes), "change")
    );
    let heading = [("circuit", describe_circuit(netlist)), ("hazards", found)];
    let mut text = labelled(heading);
    let titles = |titles: &[&str]| vec![titles.iter().map(|&title| title.to_owned()).collect()];
    let outputs = ports.output_names.iter().zip(&survey.counts);
    if total > 0 {
        let mut rows: Vec<Vec<String>> =
            titles(&[&["output"][..], &Shape::ALL.map(Shape::name)].concat());
        let glitching = outputs.clone().filter(|(_, counts)| **counts != [0; 3]);
        rows.extend(
            glitching.map(|(name, counts)| [&[name.clone()][..], &counts.map(grouped)].concat()),
        );
        text += &format!("\n{}", aligned(&rows, 1));
    }

    let columns = ["vector", "output", "kind", "cause", "origin", "from", "to"];
    let shown = columns.len() - 2 * usize::from(ports.input_names.len() > WIDEST_SHOWN);
    let (mut rows, mut list) = (titles(&columns[..shown]), Vec::new());
    for hazard in &survey.listed {
        let cells = [
            grouped(hazard.vector),
            ports.output_names[hazard.output].clone(),
            hazard.shape.name().into(),
            cause(hazard).into(),
            netlist.net_name(hazard.origin).into(),
            bits(&hazard.from),
            bits(&hazard.to),
        ];
        rows.push(cells[..shown].to_vec());
        let mut entry = serde_json::Value::from_iter(columns.into_iter().zip(cells));
        entry["vector"] = json!(hazard.vector);
        entry["cause"] = json!(hazard.cause.map(|_| cause(hazard)));
        list.push(entry);
    }
    if !list.is_empty() {
        text += &format!("\n{}", aligned(&rows, shown));
    }
    if total > list.len() as u64 {
        text += &format!("{} more: see --show\n", grouped(total - list.len() as u64));
    }

    let counted_json = |[zero, one, dynamic]: [u64; 3]| json!({ "total": zero + one + dynamic, "static_0": zero, "static_1": one, "dynamic": dynamic });
    let by_output =
        outputs.map(|(name, &counts)| json!({ "name": name, "hazards": counted_json(counts) }));
    let sums = [0, 1, 2].map(|shape| survey.counts.iter().map(|counts| counts[shape]).sum());
    let is_decided = (survey.listed.iter()).all(|hazard| hazard.cause.is_some());
    if survey.is_cut_short {
        text += "\nUNDECIDED: the time was up before the last vector, so there may be more\n";
    } else if !is_decided {
        text += "\nUNDECIDED: a limit ended the search for some causes\n";
    }
    Outcome {
        text,
        json: json!({
            "circuit": netlist.size(),
            "changes": survey.changes,
            "complete": !survey.is_cut_short,
            "hazardous_changes": survey.hazardous,
            "hazards": counted_json(sums),
            "outputs": serde_json::Value::from_iter(by_output),
            "list": list,
        }),
        exit: Exit::of((is_decided && !survey.is_cut_short).then_some(true)),
    }
}
