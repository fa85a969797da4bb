//! What trees, arrays and cascades share: the buses of their variables, and the way to the outputs.

use altsim_circuit::error::{Error, Result};
use altsim_circuit::netlist::{Kind, NetId};
use altsim_circuit::value::Value;
use foldhash::HashMap;

use super::equations::{Equations, Variable};
use super::fabric::{DelayedNet, Fabric};
use super::{Delays, Options};

const MOST_WINDOW_BITS: usize = 20;

pub(super) struct VariableBuses<'a> {
    pub(super) equations: &'a Equations,
    /// All that a programmable fabric reads, the newest first.
    pub(super) variables: Vec<Variable>,
    /// By equation: the net that it drives.
    pub(super) nets: Vec<NetId>,
    /// The feedback line as the cells read it.
    feedback: Option<NetId>,
    delays: Delays,
    buses: HashMap<Variable, DelayedNet>,
}

impl<'a> VariableBuses<'a> {
    pub(super) fn new(
        fabric: &mut Fabric,
        equations: &'a Equations,
        steps: usize,
        options: &Options,
    ) -> Self {
        let mut nets = fabric.outputs.clone();
        for added in &equations.all[nets.len()..] {
            fabric.outside(&added.output);
            nets.push(fabric.net(""));
        }
        let mut feedback = equations.feedback.map(|output| nets[output]);
        if let Some(line) = feedback.as_mut().filter(|_| options.is_diagnosed) {
            *line = broken(fabric, *line);
        }
        let mut variables = equations.window(steps);
        variables.retain(|variable| variable.lag == 0 || !options.is_combinational);
        Self {
            equations,
            variables,
            feedback,
            nets,
            delays: options.delays,
            buses: HashMap::default(),
        }
    }

    /// The variables that any of the equations needs, or all if the fabric must serve others.
    pub(super) fn common_variables(&self, fabric: &Fabric) -> Vec<Variable> {
        let needed = Vec::from_iter(self.equations.all.iter().map(|one| one.variables()));
        let is_read = |variable: &Variable| {
            fabric.is_programmable || needed.iter().any(|own| own.contains(variable))
        };
        self.variables.iter().copied().filter(is_read).collect()
    }

    /// The line that carries `variable`. Drawing it leaves the present cell, so get all buses first.
    pub(super) fn bus(&mut self, fabric: &mut Fabric, variable: Variable) -> DelayedNet {
        if let Some(&known) = self.buses.get(&variable) {
            return known;
        }
        let (Variable { lag, signal }, equations) = (variable, self.equations);
        let name = &equations.signals[signal];
        let wire = if lag == 0 {
            let net = match (
                signal.checked_sub(equations.feedback_signal()),
                self.feedback,
            ) {
                (None, _) => fabric.inputs[signal],
                (Some(0), Some(line)) => line,
                _ => {
                    fabric.outside(name);
                    fabric.constant(false).net
                }
            };
            let past = equations.history[signal];
            DelayedNet { net, lag, past }
        } else {
            let later = self.bus(
                fabric,
                Variable {
                    lag: lag - 1,
                    signal,
                },
            );
            fabric.outside(name);
            match self.delays {
                Delays::Inputs => fabric.delayed(DelayedNet { lag: 1, ..later }, 0),
                Delays::Logic => DelayedNet { lag, ..later },
            }
        };
        self.buses.insert(variable, wire);
        wire
    }

    /// Vectors in which the inputs and the broken feedback line go through every window of values
    /// that the cells read (section 5.2.2). They leave out the ports that load a program.
    pub(super) fn diagnostic_sequence(&self) -> Result<Vec<Vec<Value>>> {
        let (inputs, has_feedback) = (self.equations.feedback_signal(), self.feedback.is_some());
        let read = || self.buses.keys();
        let signals =
            (0..inputs + usize::from(has_feedback)).filter(|&at| read().any(|it| it.signal == at));
        let signals = Vec::from_iter(signals);
        let length = 1 + read().map(|variable| variable.lag).max().unwrap_or(0);
        let bits = signals.len() * length;
        if bits > MOST_WINDOW_BITS {
            return Err(Error::new(format!(
                "the cells read a window of {bits} values, and --diagnostic takes at most {MOST_WINDOW_BITS}"
            )));
        }
        let mut symbols = every_window(signals.len(), length);
        // An output that comes from a flip-flop shows the last window a cycle later.
        let is_late = self.equations.all.iter().any(|it| it.register.is_some());
        symbols.extend(is_late.then_some(0));
        let vector = |symbol: usize| {
            let mut vector = vec![Value::Zero; inputs + usize::from(has_feedback)];
            for (bit, &signal) in signals.iter().enumerate() {
                vector[signal] = (symbol >> bit & 1 == 1).into();
            }
            vector.extend(has_feedback.then_some(Value::One));
            vector
        };
        Ok(symbols.into_iter().map(vector).collect())
    }

    /// Connects each output to the line that has its job.
    pub(super) fn deliver(
        &self,
        fabric: &mut Fabric,
        lines: &[DelayedNet],
        jobs: &[Option<usize>],
    ) {
        for (index, (equation, &net)) in self.equations.all.iter().zip(&self.nets).enumerate() {
            let marks = jobs.iter().map(|&job| job == Some(index));
            fabric.deliver(net, equation.register, lines.iter().copied().zip(marks));
        }
    }
}

/// `line`, or the new input `test_feedback` while the new input `test` is 1. `line` becomes an output.
fn broken(fabric: &mut Fabric, line: NetId) -> NetId {
    fabric.expose(line);
    let [outer, test] = ["test_feedback", "test"].map(|name| fabric.port(name));
    fabric.outside("feedback");
    let running = fabric.complement(test, Kind::Not);
    let halves = [[running, DelayedNet::now(line)], [test, outer]];
    let halves = halves.map(|pins| fabric.gate("half", Kind::And, &pins));
    fabric.gate("", Kind::Or, &halves).net
}

/// The shortest sequence of symbols of so many `bits` that has every window of this `length`. From
/// zeros on, it always takes the largest symbol that makes a new window.
pub(super) fn every_window(bits: usize, length: usize) -> Vec<usize> {
    let stems = 1 << (bits * (length - 1));
    // For the newer part of a window: the symbols below this have not yet followed it.
    let mut untried = vec![1usize << bits; stems];
    let (mut symbols, mut window) = (vec![0; length], 0);
    loop {
        let Some(symbol) = untried[window % stems].checked_sub(1) else {
            return symbols;
        };
        untried[window % stems] = symbol;
        window = (window % stems) << bits | symbol;
        // The window of zeros came first.
        symbols.extend((window > 0).then_some(symbol));
    }
}
