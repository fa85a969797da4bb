//! `altsim info --components` and `--difference`.

use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::netlist::Ports;
use altsim_proof::four_valued::{B4, Function, Sum};
use serde::{Deserialize, Serialize};

use super::{Components, Difference, Expansion, Products};
use crate::job::Design;
use crate::job::settings::commas;
use crate::report::info::expansion::component_names;

const HEADING: &str = "Four-valued analysis";
/// In the order of [`Components`].
const ELEMENTS: [B4; 4] = [B4::THETA, B4::I, B4::D, B4::D_BAR];

/// Which sums of products to report.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct ExpansionSpec {
    /// Add when these outputs stay 0, stay 1, fall and rise, as sums of products
    #[arg(long, value_name = "OUT,...", value_delimiter = ',', help_heading = HEADING)]
    #[serde(deserialize_with = "commas")]
    pub components: Vec<String>,
    /// Add the Boolean difference of OUT by IN: when inverting IN inverts OUT
    #[arg(long, value_name = "OUT:IN,...", value_delimiter = ',', help_heading = HEADING)]
    #[serde(deserialize_with = "commas")]
    pub difference: Vec<String>,
}

impl ExpansionSpec {
    pub(super) fn expand(&self, design: &Design) -> Result<Expansion> {
        let mut expansion = Expansion::default();
        if self.components.is_empty() && self.difference.is_empty() {
            return Ok(expansion);
        }
        let netlist = design.drawn();
        let in_file = |error: Error| netlist.error_at(Default::default(), error);
        if design.rules.is_clocked(netlist) {
            let cause = "with flip-flops, --components and --difference need --scan";
            return Err(in_file(Error::new(cause)));
        }
        let (function, ports) = (Function::new(netlist)?, Ports::new(netlist, true));
        let (inputs, outputs) = (&ports.input_names, &ports.output_names);

        let component = |input: usize, element: B4| {
            let mut names = ELEMENTS.into_iter().zip(component_names(&inputs[input]));
            let found = names.find(|(own, _)| *own == element);
            found.expect("a factor is one element in every lane").1
        };
        for pattern in &self.components {
            for output in ports.find_outputs(pattern).map_err(in_file)? {
                let sums = function.component_sums(output)?;
                let sum = |at: usize| sums.as_ref().map(|sums| named(&sums[at], component));
                let [zero, one, star, star_bar] = std::array::from_fn(sum);
                let output = outputs[output].clone();
                (expansion.components).push(Components {
                    output,
                    zero,
                    one,
                    star,
                    star_bar,
                });
            }
        }
        let literal =
            |input: usize, bit| format!("{}{}", if bit { "" } else { "~" }, inputs[input]);
        for pair in &self.difference {
            let (output, input) = pair.split_once(':').ok_or_else(|| {
                let expected = "expected an output and an input, as in y:a";
                Error::in_options(format!("--difference {}: {expected}", quoted(pair)))
            })?;
            for output in ports.find_outputs(output).map_err(in_file)? {
                for input in ports.find_inputs(input).map_err(in_file)? {
                    let sum = function.difference_sum(output, input)?;
                    expansion.differences.push(Difference {
                        output: outputs[output].clone(),
                        input: inputs[input].clone(),
                        sum: sum.map(|sum| named(&sum, literal)),
                    });
                }
            }
        }
        Ok(expansion)
    }
}

fn named<T: Copy>(sum: &Sum<T>, factor: impl Fn(usize, T) -> String) -> Products {
    let factor = |&(at, value): &(usize, T)| factor(at, value);
    let product = |product: &Vec<_>| product.iter().map(factor).collect();
    sum.iter().map(product).collect()
}
