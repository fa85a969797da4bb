//! `altsim synth weights` and `altsim synth limiting`: questions about single threshold elements.

use serde_json::json;

use super::Source;
use crate::check::all_hold;
use crate::cli::limits::LimitArguments;
use crate::cli::{Console, Exit, Outcome};
use crate::error::{Result, counted};
use crate::netlist::threshold::Threshold;
use crate::report::table::aligned;
use crate::synth::threshold::{
    Function, MOST_INPUTS, MOST_RECOGNIZED_INPUTS, Recognition, limiting_functions, points,
    recognize, weights_of,
};

/// Find each output's least weights as one threshold gate, or points that show it has none
#[derive(Debug, clap::Args)]
#[command(before_help = "Examples:
  altsim synth weights --expr 'a & (b | c & !d)'
  altsim synth weights netlists/adder.bench    # exits 1")]
pub(super) struct Recognize {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    limits: LimitArguments,
}

/// List each output's limiting functions: the threshold functions that come closest to it
#[derive(Debug, clap::Args)]
#[command(before_help = "Examples:\n  altsim synth limiting --expr 'a ^ b ^ c'")]
pub(super) struct Limiting {
    #[command(flatten)]
    source: Source,
    /// List up to this many for each output
    #[arg(long, value_name = "N", default_value_t = 100)]
    show: usize,
}

pub(super) fn run_recognize(arguments: &Recognize, console: &Console) -> Result<Outcome> {
    let specification = arguments.source.load(console)?;
    let tables = specification.truth_tables(MOST_RECOGNIZED_INPUTS)?;
    let (ports, limits) = (specification.ports(), arguments.limits.start(console));
    let inputs = &ports.input_names;
    let (mut text, mut outputs, mut answers) = (String::new(), Vec::new(), Vec::new());
    for (name, table) in ports.output_names.iter().zip(&tables) {
        let mut entry = json!({ "name": name, "is_threshold": null });
        match recognize(table, &limits) {
            Recognition::Weights { element, is_least } => {
                let doubt = if is_least {
                    ""
                } else {
                    "  # perhaps not the least weights"
                };
                text += &format!("{name} = {}{doubt}\n", gate(&element, inputs));
                entry["is_threshold"] = true.into();
                entry["weights"] = element.weights.into();
                entry["threshold"] = element.at_least.into();
                entry["minimal"] = is_least.then_some(true).into();
                answers.push(is_least.then_some(true));
            }
            Recognition::Summable(proof) => {
                let mut sums = Vec::new();
                entry["is_threshold"] = false.into();
                for (key, side) in [("ones", proof.ones), ("zeros", proof.zeros)] {
                    let side = side.iter().map(|&(at, times)| (vector(at, inputs), times));
                    let term = |(bits, times)| match times {
                        1 => bits,
                        _ => format!("{times}*{bits}"),
                    };
                    sums.push(side.clone().map(term).collect::<Vec<_>>().join(" + "));
                    let item = |(bits, times)| json!({ "vector": bits, "times": times });
                    entry[key] = side.map(item).collect();
                }
                text += &format!(
                    "{name} is no threshold function: its ones {} have the same sum as its zeros {}\n",
                    sums[0], sums[1]
                );
                answers.push(Some(false));
            }
            Recognition::Undecided => {
                text += &format!("{name} is undecided\n");
                answers.push(None);
            }
        }
        outputs.push(entry);
    }
    Ok(Outcome {
        text,
        json: json!({ "input_names": inputs, "outputs": outputs }),
        exit: Exit::of(all_hold(answers)),
    })
}

pub(super) fn run_limiting(arguments: &Limiting, console: &Console) -> Result<Outcome> {
    let specification = arguments.source.load(console)?;
    let tables = specification.truth_tables(MOST_INPUTS)?;
    let ports = specification.ports();
    let inputs = &ports.input_names;
    let (mut sections, mut outputs) = (Vec::new(), Vec::new());
    for (name, table) in ports.output_names.iter().zip(&tables) {
        let wanted = Function::of(table);
        let all = limiting_functions(inputs.len(), wanted);
        let (mut rows, mut listed) = (Vec::new(), Vec::new());
        for &function in all.iter().take(arguments.show) {
            let element = weights_of(inputs.len(), function);
            let errors = points(wanted.errors_of(function)).map(|at| vector(at, inputs));
            let errors: Vec<String> = errors.collect();
            let remark = match errors.is_empty() {
                true => "exact".into(),
                false => format!("wrong at {}", errors.join(" ")),
            };
            rows.push(vec![format!("  {}", gate(&element, inputs)), remark]);
            let Threshold { weights, at_least } = element;
            listed.push(json!({ "weights": weights, "threshold": at_least, "wrong_at": errors }));
        }
        let count = counted(all.len(), "limiting function");
        let mut section = format!("{name} has {count}\n{}", aligned(&rows, 2));
        if all.len() > rows.len() {
            section += &format!("  and {} more (see --show)\n", all.len() - rows.len());
        }
        sections.push(section);
        outputs.push(json!({ "name": name, "count": all.len(), "limiting": listed }));
    }
    Ok(Outcome {
        text: sections.join("\n"),
        json: json!({ "input_names": inputs, "outputs": outputs }),
        exit: Exit::Holds,
    })
}

/// A minterm as bits in input order.
fn vector(point: usize, inputs: &[String]) -> String {
    format!("{point:0width$b}", width = inputs.len())
}

/// As `.bench` has it, with every input.
fn gate(element: &Threshold, inputs: &[String]) -> String {
    let term = |(&weight, name): (&i64, &String)| match weight {
        1 => name.clone(),
        _ => format!("{weight}*{name}"),
    };
    let terms: Vec<String> = element.weights.iter().zip(inputs).map(term).collect();
    format!("THR({}; {})", element.at_least, terms.join(", "))
}
