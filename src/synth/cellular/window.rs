//! What trees and arrays share: the buses of their variables, and the way to the outputs.

use altsim_circuit::netlist::NetId;
use foldhash::HashMap;

use super::equations::{Equations, Variable};
use super::fabric::{DelayedNet, Fabric};
use super::{Delays, Options};

pub(super) struct VariableBuses<'a> {
    pub(super) equations: &'a Equations,
    /// All that a programmable fabric reads, the newest first.
    pub(super) variables: Vec<Variable>,
    /// By equation: the net that it drives.
    pub(super) nets: Vec<NetId>,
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
        Self {
            equations,
            variables: equations.window(steps),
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

    /// Ask for buses outside any cell.
    pub(super) fn bus(&mut self, fabric: &mut Fabric, variable: Variable) -> DelayedNet {
        if let Some(&known) = self.buses.get(&variable) {
            return known;
        }
        let (Variable { lag, signal }, equations) = (variable, self.equations);
        let name = &equations.signals[signal];
        let wire = if lag == 0 {
            let net = match (
                signal.checked_sub(equations.feedback_signal()),
                equations.feedback,
            ) {
                (None, _) => fabric.inputs[signal],
                (Some(0), Some(output)) => self.nets[output],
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
