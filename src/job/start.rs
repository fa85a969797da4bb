//! Where runs and proofs begin: the reset, and what is assumed after it.

use std::num::NonZeroU64;
use std::path::PathBuf;

use altsim_circuit::design::Design;
use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::netlist::Ports;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Oscillators, Stimulus};
use altsim_circuit::word::simd::Simd;
use altsim_engine::sim::alarm::{Alarm, Sense};
use altsim_engine::sim::roles::Roles;
use altsim_engine::sim::{self, Reset, Session};
use altsim_proof::reach::{Bounds, Machine, OutputRoles};

use super::values::ResetInput;

/// How many vectors `cycles` of the slowest clock take.
pub(super) fn reset_length(Design { netlist, rules, .. }: &Design, cycles: NonZeroU64) -> u64 {
    match netlist.periods() {
        periods if periods.is_empty() || rules.scan => cycles.get(),
        periods => Oscillators::new(netlist.clocks(), periods).vectors_for(cycles.get()),
    }
}

/// What `--reset`, `--reset-cycles` and `--reset-vectors` ask for.
pub(super) fn reset(
    design: &Design,
    inputs: &[ResetInput],
    cycles: NonZeroU64,
    file: Option<&PathBuf>,
) -> Option<Reset> {
    let generated = (!inputs.is_empty()).then(|| Stimulus::Random {
        count: reset_length(design, cycles),
        seed: 0,
    });
    Some(Reset {
        sequence: file.cloned().map(Stimulus::File).or(generated)?,
        inputs: (inputs
            .iter()
            .map(|input| (input.net.clone(), input.active.into())))
        .collect(),
    })
}

/// What a proof takes from the options of a run.
pub(super) struct Premises<'a> {
    /// Its roles, reset and constraints.
    pub(super) run: sim::Options,
    pub(super) window: usize,
    pub(super) assumed: &'a [String],
    /// Whether only the sequences count on which the fault-free circuit raises no alarm.
    pub(super) is_calm: bool,
    /// Every sequence begins with the reset, and then follows this stimulus until it has so many
    /// vectors.
    pub(super) opening: (Stimulus, usize),
}

impl Premises<'_> {
    /// By input, its value after the reset.
    pub(super) fn held(&self, ports: &Ports) -> Result<Vec<Option<bool>>> {
        let resets = self.run.reset.iter().flat_map(|reset| &reset.inputs);
        let released = resets.map(|(net, active)| (net, !*active));
        let all = (self.run.held.iter().map(|(net, value)| (net, *value))).chain(released);
        let known = all.map(|(net, value)| match value.known() {
            Some(value) => Ok((net.clone(), value)),
            None => Err(Error::in_options(format!(
                "--constrain {net}={value}: expected NET=0 or NET=1"
            ))),
        });
        let mut held = ports.held(&known.collect::<Result<Vec<_>>>()?, None)?;
        if let Some(phase) = &self.run.phase
            && held[ports.find_input(phase)?].replace(false) == Some(true)
        {
            return Err(Error::new("the period clock cannot be held at 1"));
        }
        Ok(held)
    }

    /// Makes the reset last `cycles`, with `fill` on every input that is free after it.
    pub(super) fn fill_reset(
        &mut self,
        design: &Design,
        cycles: NonZeroU64,
        fill: Value,
    ) -> Result<()> {
        let ports = Ports::new(&design.netlist, design.rules.scan);
        let released = self.held(&ports)?;
        let Some(reset) = &mut self.run.reset else {
            return Ok(());
        };
        let resets =
            (reset.inputs.iter()).map(|(net, active)| (net.clone(), *active == Value::One));
        let asserted = ports.held(&Vec::from_iter(resets), None)?;
        let value = |(now, later): (Option<bool>, _)| now.or(later).map_or(fill, Value::from);
        let vector = Vec::from_iter(asserted.into_iter().zip(released).map(value));
        reset.sequence = Stimulus::Vectors(vec![vector; reset_length(design, cycles) as usize]);
        Ok(())
    }

    fn watch(&self, ports: &Ports) -> Result<OutputRoles> {
        let Roles { alarms, is_data } = Roles::new(ports, &self.run)?;
        let mut assumed = Vec::new();
        for text in self.assumed {
            for Alarm { output, sense, .. } in Alarm::parse(text, ports, false)? {
                if !matches!(sense, Sense::High | Sense::Low) {
                    return Err(Error::in_options(format!(
                        "--assume {}: expected NET or ~NET",
                        quoted(text)
                    )));
                }
                assumed.push((output, sense == Sense::High));
            }
        }
        Ok(OutputRoles {
            alternating: self.run.alternating,
            is_data,
            alarms,
            window: self.window,
            assumed,
            is_calm: self.is_calm,
        })
    }

    pub(super) fn compile<'d>(mut self, design: &'d Design, bounds: Bounds) -> Result<Machine<'d>> {
        let Design { netlist, rules, .. } = design;
        let located = |error: Error| netlist.error_at(Default::default(), error);
        let ports = Ports::new(netlist, rules.scan);
        let (watch, held) = (
            self.watch(&ports).map_err(located)?,
            self.held(&ports).map_err(located)?,
        );
        let machine = Machine::new(
            netlist,
            rules,
            watch,
            held,
            bounds,
            Simd::select(self.run.instruction_set)?,
        )?;
        let (stimulus, count) = &self.opening;
        if self.run.reset.is_none() && *count == 0 {
            return machine.starting_with(Vec::new());
        }
        self.run.untimed_for = Some("a proof");
        let opening = Session::first_vectors(netlist, stimulus, &self.run, *count)?;
        if opening.len() < (*count).max(1) {
            return Err(Error::in_options(format!(
                "the stimulus ends before vector {}, after which the proofs begin",
                count.max(&1)
            )));
        }
        machine.starting_with(opening)
    }
}
