//! What is to be proved of a circuit, and whether that can be asked of it.

use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::rules::{Charge, Rules};
use altsim_circuit::value::Value;
use altsim_engine::logic::{Form, Logic};

use super::{Code, Multiple, bits};
use crate::sat::{Formula, Limits, Satisfiability};

/// The network that takes any set of faults.
pub(super) const PLAIN: Form = Form {
    stages: false,
    holds: false,
};

#[derive(Clone, Debug)]
pub struct Options {
    pub rules: Rules,
    pub input_code: Code,
    pub output_code: Code,
    /// The input that is 0 in the first period of every pair.
    pub phase: Option<usize>,
    /// The code words that tests may use, if not all. Under alternation, each pair's first vector.
    pub arriving: Option<Code>,
    /// Also decide whether it is code-disjoint.
    pub checker: bool,
    pub each_output: EachOutput,
    /// Also decide these multiple faults.
    pub multiple: Option<Multiple>,
    /// Whether simulation comes before the solver. No verdict depends on it.
    pub simulate: bool,
    /// First vectors of code words that are likely tests, to be simulated after the random ones.
    pub hints: Vec<Vec<Value>>,
    pub limits: Limits,
}

/// What is decided for each of several alternating outputs, as if it were the only one watched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum EachOutput {
    Nothing,
    /// Whether it is fault-secure.
    Secure,
    /// And whether it is self-testing, with work in proportion to the number of faults.
    Brief,
    /// Both, as far as the limits allow.
    Full,
}

impl Options {
    /// Alternating logic under single faults, without limits.
    pub fn alternating(netlist: &Netlist) -> Self {
        Self::coded(netlist, Code::Alternating, Code::Alternating)
    }

    /// A coded circuit under single faults, without limits.
    pub fn coded(netlist: &Netlist, input_code: Code, output_code: Code) -> Self {
        Self {
            rules: Rules::new(netlist),
            input_code,
            output_code,
            phase: None,
            arriving: None,
            checker: false,
            each_output: EachOutput::Nothing,
            multiple: None,
            simulate: true,
            hints: Vec::new(),
            limits: Limits::default(),
        }
    }

    /// Whether a word is a vector and then its complement.
    pub fn alternates(&self) -> bool {
        self.input_code == Code::Alternating
    }

    /// The vectors of the word that starts with `first`.
    pub fn periods<T: Copy + std::ops::Not<Output = T>>(&self, first: &[T]) -> Vec<Vec<T>> {
        let second = || first.iter().map(|&value| !value).collect();
        let second = self.alternates().then(second);
        [first.to_vec()].into_iter().chain(second).collect()
    }

    /// Whether a test may use the code word that starts with `first`.
    pub(super) fn lets_arrive(&self, first: &[Value]) -> bool {
        self.phase.is_none_or(|phase| first[phase] == Value::Zero)
            && (self.arriving.iter()).all(|words| words.judge(&[first.to_vec()]) == Value::One)
    }

    pub(super) fn compile(&self, netlist: &Netlist, single_faults: bool) -> Result<Logic> {
        (self.validate(netlist)).map_err(|error| netlist.error_at(Default::default(), error))?;
        if let (false, Some(&first)) = (self.rules.scan, netlist.flip_flops().first()) {
            let name = quoted(&netlist.element_name(first));
            let cause = format!("{name} is a flip-flop; --scan checks the logic between them");
            return Err(netlist.error_at(netlist.element_place(first), cause));
        }
        let form = match single_faults {
            true => form_for_single_faults(&self.rules),
            false => PLAIN,
        };
        Logic::new(netlist, &self.rules, form)
    }

    pub fn validate(&self, netlist: &Netlist) -> Result<()> {
        let (inputs, outputs) = Ports::lines(netlist, self.rules.scan);
        require_provable(&self.rules, !outputs.is_empty())?;
        if !self.alternates() && (self.output_code == Code::Alternating || self.phase.is_some()) {
            let cause = "alternating outputs and a period clock need alternating inputs";
            return Err(Error::new(cause));
        }
        self.input_code.require_width(inputs.len(), "input")?;
        self.output_code.require_width(outputs.len(), "output")?;
        let Some(arriving) = &self.arriving else {
            return Ok(());
        };
        arriving.require_width(inputs.len(), "input")?;
        let mut formula = Formula::default();
        let word = arriving.unknown_word(&mut formula, inputs.len());
        let foreign = self.input_code.rules_out_trits(&mut formula, &word);
        let late = self.phase.map(|phase| word[phase].one);
        let is_wrong = formula.or(late.into_iter().chain([foreign]));
        if formula.solve(&[is_wrong], &Limits::default()) == Satisfiability::Sat {
            let word = bits(&formula.values(&word));
            return Err(Error::new(match self.phase {
                Some(_) => format!("the arriving word {word} starts with the period clock at 1"),
                None => format!("the arriving word {word} is not in the input code"),
            }));
        }
        Ok(())
    }
}

/// A stage's inner nets have no names, and under sharing a witness may need their charge.
pub(super) fn form_for_single_faults(rules: &Rules) -> Form {
    Form {
        stages: rules.charge == Charge::Keep,
        ..PLAIN
    }
}

pub(super) fn require_provable(rules: &Rules, has_outputs: bool) -> Result<()> {
    let cause = if rules.robust || rules.iddq {
        "check knows neither input skew (--robust) nor currents (--iddq)"
    } else if !has_outputs {
        "the netlist has no outputs"
    } else {
        return Ok(());
    };
    Err(Error::new(cause))
}
