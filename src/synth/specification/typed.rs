//! Functions typed on the command line: formulas or lists of minterms, and lists of don't-cares.

use altsim_circuit::error::{Error, Result, counted, listed, quoted};
use altsim_circuit::netlist::Builder;
use altsim_circuit::table::{Pla, Row};
use altsim_circuit::value::Value;

use super::Specification;
use super::expression::{Expression, is_name_character};
use crate::drawing::add_inputs;
use crate::support::minterm_vector;

const NAME: &str = "function";
/// Minterms, of ones or don't-cares, are listed for at most this many inputs.
const MOST_INPUTS: usize = 20;

/// Each formula or list may start with `NAME=`, the output that it speaks of.
#[derive(Clone, Debug, Default)]
pub struct Typed {
    /// The names of the inputs, or their number, or nothing.
    pub inputs: Vec<String>,
    pub formulas: Vec<String>,
    pub minterms: Vec<String>,
    pub dont_cares: Vec<String>,
}

impl Typed {
    pub fn specification(&self) -> Result<Specification> {
        let is_formula = !self.formulas.is_empty();
        let texts = if is_formula {
            &self.formulas
        } else {
            &self.minterms
        };
        let mut outputs = Vec::new();
        for (text, number) in texts.iter().zip(1..) {
            outputs.push(match split_name(text).0 {
                Some(name) => name.to_owned(),
                None if texts.len() == 1 => "f".into(),
                None => format!("f{number}"),
            });
        }
        let bodies = texts.iter().map(|text| split_name(text).1);
        let frees = self.frees(&outputs)?;
        if !is_formula {
            let ones = bodies.map(numbers).collect::<Result<Vec<_>>>()?;
            let largest = ones.iter().chain(&frees).flatten().max().unwrap_or(&0);
            let inputs = (self.named_inputs()?)
                .unwrap_or_else(|| default_names(largest.max(&1).ilog2() as usize + 1));
            check_names(&inputs, &outputs)?;
            return Specification::from_pla(table(inputs, outputs, &ones, &frees)?);
        }
        let formulas = bodies.map(Expression::parse).collect::<Result<Vec<_>>>()?;
        let whole = from_formulas(&formulas, self.named_inputs()?, &outputs)?;
        if self.dont_cares.is_empty() {
            return Ok(whole);
        }
        let ones_of = |values: Vec<Value>| {
            let points = 0..values.len();
            points.filter(|&at| values[at] == Value::One).collect()
        };
        let tables = whole.truth_tables(MOST_INPUTS)?;
        let ones: Vec<Vec<usize>> = tables.into_iter().map(ones_of).collect();
        let pla = table(whole.ports().input_names, outputs, &ones, &frees)?;
        Ok(Specification {
            netlist: whole.netlist,
            ..Specification::from_pla(pla)?
        })
    }

    fn named_inputs(&self) -> Result<Option<Vec<String>>> {
        Ok(match &self.inputs[..] {
            [] => None,
            [count] if count.bytes().all(|byte| byte.is_ascii_digit()) => match count.parse() {
                Ok(count @ 1..=MOST_INPUTS) => Some(default_names(count)),
                _ => {
                    let cause = format!("the number of inputs must be from 1 to {MOST_INPUTS}");
                    return Err(Error::new(cause));
                }
            },
            names => Some(names.iter().map(|name| name.trim().to_owned()).collect()),
        })
    }

    /// By output. A list without a name is for all outputs.
    fn frees(&self, outputs: &[String]) -> Result<Vec<Vec<usize>>> {
        let mut frees = vec![Vec::new(); outputs.len()];
        for (name, list) in self.dont_cares.iter().map(|text| split_name(text)) {
            let is_meant = |output: &String| name.is_none_or(|name| name == output);
            if !outputs.iter().any(is_meant) {
                let (name, known) = (quoted(name.unwrap_or_default()), listed(outputs));
                return Err(Error::new(format!(
                    "the don't-cares are for {name}, but the outputs are {known}"
                )));
            }
            let list = numbers(list)?;
            let meant = outputs
                .iter()
                .zip(&mut frees)
                .filter(|(name, _)| is_meant(name));
            meant.for_each(|(_, free)| free.extend(&list));
        }
        Ok(frees)
    }
}

fn split_name(text: &str) -> (Option<&str>, &str) {
    (text.split_once('=')).map_or((None, text), |(name, body)| (Some(name.trim()), body))
}

fn default_names(count: usize) -> Vec<String> {
    (1..=count).map(|number| format!("x{number}")).collect()
}

fn check_names(inputs: &[String], outputs: &[String]) -> Result<()> {
    let mut seen = foldhash::HashSet::default();
    for name in inputs.iter().chain(outputs) {
        if name.is_empty() || !name.chars().all(is_name_character) {
            return Err(Error::new(format!("{} is not a name", quoted(name))));
        }
        if !seen.insert(name) {
            return Err(Error::new(format!("two ports are named {}", quoted(name))));
        }
    }
    Ok(())
}

/// `1,2 4-7`
fn numbers(list: &str) -> Result<Vec<usize>> {
    let mut numbers = Vec::new();
    for item in list.split([',', ' ']).filter(|item| !item.is_empty()) {
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        match (first.parse::<usize>(), last.parse::<usize>()) {
            (Ok(first), Ok(last)) if first <= last && last < 1 << MOST_INPUTS => {
                numbers.extend(first..=last);
            }
            _ => {
                return Err(Error::new(format!(
                    "{} is neither a minterm below 2^{MOST_INPUTS} nor a range of them like 4-7",
                    quoted(item)
                )));
            }
        }
    }
    Ok(numbers)
}

/// A row for each minterm that some output lists. A don't-care overrides a 1.
fn table(
    inputs: Vec<String>,
    outputs: Vec<String>,
    ones: &[Vec<usize>],
    frees: &[Vec<usize>],
) -> Result<Pla> {
    let width = inputs.len();
    if width > MOST_INPUTS {
        let cause = format!("minterms can be listed for at most {MOST_INPUTS} inputs");
        return Err(Error::new(cause));
    }
    let mut said = std::collections::BTreeMap::new();
    for (lists, value) in [(ones, Value::One), (frees, Value::X)] {
        for (output, list) in lists.iter().enumerate() {
            for &minterm in list {
                if minterm >> width > 0 {
                    let inputs = counted(width, "input");
                    let cause = format!("a function of {inputs} has no minterm {minterm}");
                    return Err(Error::new(cause));
                }
                said.entry(minterm)
                    .or_insert_with(|| vec![None; lists.len()])[output] = Some(value);
            }
        }
    }
    let row = |(minterm, outputs): (usize, _)| Row {
        inputs: minterm_vector(width, minterm),
        outputs,
        line: 0,
    };
    Ok(Pla {
        name: NAME.into(),
        inputs,
        outputs,
        rows: said.into_iter().map(row).collect(),
        unlisted: Value::Zero,
        warnings: Vec::new(),
    })
}

fn from_formulas(
    formulas: &[Expression],
    inputs: Option<Vec<String>>,
    outputs: &[String],
) -> Result<Specification> {
    let mut read = Vec::new();
    (formulas.iter()).for_each(|formula| formula.collect_inputs(&mut read));
    // By name, with `x2` before `x10`, so that minterm numbers mean what a textbook's do.
    read.sort_by_cached_key(|name| {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == ']');
        (stem.to_owned(), name.len(), name.clone())
    });
    let inputs = inputs.unwrap_or_else(|| read.clone());
    if let Some(stray) = read.iter().find(|name| !inputs.contains(name)) {
        let (stray, known) = (quoted(stray), listed(&inputs));
        let cause = format!("a formula reads {stray}, but the inputs are {known}");
        return Err(Error::new(cause));
    }
    check_names(&inputs, outputs)?;
    let mut builder = Builder::new(NAME);
    add_inputs(&mut builder, &inputs)?;
    for name in outputs {
        let net = builder.net(name);
        builder.output(name, net)?;
    }
    for (formula, output) in formulas.iter().zip(outputs) {
        formula.build(&mut builder, output)?;
    }
    builder.finish().map(Specification::from)
}
