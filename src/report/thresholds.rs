//! What `altsim synth weights` and `limiting` report of single threshold elements.

use std::fmt;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::counted;
use altsim_circuit::netlist::threshold::Threshold;
use altsim_circuit::support::text::aligned;
use serde::Serialize;

/// Which outputs are threshold functions.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Weights {
    /// The inputs, in the order of weights and vectors.
    pub input_names: Vec<String>,
    /// The outputs.
    pub outputs: Vec<Recognized>,
}

/// One output as a threshold function.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Recognized {
    /// Its name.
    pub name: String,
    /// Whether it is one.
    pub is_threshold: Answer,
    /// If so, its gate.
    #[serde(flatten)]
    pub gate: Option<Gate>,
    /// If so, whether no gate has smaller weights.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub minimal: Option<Answer>,
    /// If not, why.
    #[serde(flatten)]
    pub proof: Option<Summable>,
}

/// A threshold gate.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Gate {
    /// By input.
    pub weights: Vec<i64>,
    /// The least sum at which it gives 1.
    pub threshold: i64,
}

/// Two sets of points with the same sum, which no threshold can separate.
#[derive(Clone, Debug, Serialize)]
pub struct Summable {
    /// Where the function is 1.
    pub ones: Vec<Point>,
    /// Where it is 0.
    pub zeros: Vec<Point>,
}

/// One term of such a sum.
#[derive(Clone, Debug, Serialize)]
pub struct Point {
    /// The inputs' bits.
    pub vector: String,
    /// How often it counts.
    pub times: i64,
}

/// The threshold functions that come closest to each output.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Limiting {
    /// The inputs, in the order of weights and vectors.
    pub input_names: Vec<String>,
    /// The outputs.
    pub outputs: Vec<Approximated>,
}

/// One output's limiting functions.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Approximated {
    /// Its name.
    pub name: String,
    /// How many it has.
    pub count: usize,
    /// As many as were asked for.
    pub limiting: Vec<Approximation>,
}

/// A limiting function.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Approximation {
    /// Its gate.
    #[serde(flatten)]
    pub gate: Gate,
    /// The vectors at which it differs from the output.
    pub wrong_at: Vec<String>,
}

/// A minterm as bits in input order.
pub(crate) fn vector(point: usize, inputs: &[String]) -> String {
    format!("{point:0width$b}", width = inputs.len())
}

impl Gate {
    pub(crate) fn of(Threshold { weights, at_least }: Threshold) -> Self {
        Self {
            weights,
            threshold: at_least,
        }
    }

    /// As `.bench` has it, with every input.
    fn text(&self, inputs: &[String]) -> String {
        let terms = self.weights.iter().copied().zip(inputs).map(term);
        format!(
            "THR({}; {})",
            self.threshold,
            Vec::from_iter(terms).join(", ")
        )
    }
}

fn term((factor, name): (i64, &String)) -> String {
    match factor {
        1 => name.clone(),
        _ => format!("{factor}*{name}"),
    }
}

impl fmt::Display for Weights {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sum = |side: &[Point]| {
            let terms = side.iter().map(|point| term((point.times, &point.vector)));
            Vec::from_iter(terms).join(" + ")
        };
        self.outputs.iter().try_for_each(|output| {
            let name = &output.name;
            let doubt = match output.minimal {
                Some(Answer::Yes) => "",
                _ => "  # perhaps not the least weights",
            };
            match (&output.gate, &output.proof) {
                (Some(gate), _) => writeln!(f, "{name} = {}{doubt}", gate.text(&self.input_names)),
                (_, Some(proof)) => writeln!(
                    f,
                    "{name} is no threshold function: its ones {} have the same sum as its zeros {}",
                    sum(&proof.ones),
                    sum(&proof.zeros)
                ),
                _ => writeln!(f, "{name} is undecided"),
            }
        })
    }
}

impl fmt::Display for Limiting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = |Approximation { gate, wrong_at }: &Approximation| {
            let remark = match wrong_at.is_empty() {
                true => "exact".into(),
                false => format!("wrong at {}", wrong_at.join(" ")),
            };
            vec![format!("  {}", gate.text(&self.input_names)), remark]
        };
        let sections = self.outputs.iter().map(|output| {
            let rows = Vec::from_iter(output.limiting.iter().map(row));
            let count = counted(output.count, "limiting function");
            let section = format!("{} has {count}\n{}", output.name, aligned(&rows, 2));
            match output.count - rows.len() {
                0 => section,
                more => format!("{section}  and {more} more (see --show)\n"),
            }
        });
        f.write_str(&Vec::from_iter(sections).join("\n"))
    }
}
