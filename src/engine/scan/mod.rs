//! Scan chains as they are drawn, and patterns as a tester shifts them.
//!
//! [`ScanDesign::trace`] unrolls one shift into a network, and follows each scan input through it to
//! an output ([`chains`]). A *link* is the step of a bit into a cell, or out of the last one.
//!
//! Most faults leave every link alone. For those a load simply sets the cells, so the captures are
//! unrolled too ([`capture`]) and graded 512 patterns at a time. The others *disturb* shifting
//! ([`shift`]). They are detected by an argument from the chain test ([`chain_test`]), or else by
//! [`serial`] simulation, which is also what all of this is tested against.

mod capture;
mod chain_test;
mod chains;
mod grade;
mod implication;
mod obstacles;
pub mod serial;
mod shift;
mod shift_clocks;
#[cfg(test)]
mod tests;

pub use capture::{Capture, CaptureKind, CycleShape, Shape, Taken};
pub use grade::Check;
pub(crate) use grade::{PatternBatch, live_faults};
pub use obstacles::Obstacle;
pub(crate) use shift::ChainDefect;

use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::netlist::{Expr, NetId, Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::scan::{Chain, Cycle, Pattern, Pins, Program};
use altsim_circuit::word::simd::Simd;

use crate::logic::{Lit, control_nets, gates_into};
use crate::sim::reference::Reference;
use shift::Shift;

/// What puts a design into scan mode.
#[derive(Clone, Debug, Default)]
pub struct Setup {
    /// The scan enables, with their values in a shift.
    pub enables: Vec<(String, bool)>,
    /// The inputs that have one value throughout.
    pub held: Vec<(String, Value)>,
}

impl Setup {
    /// By input of `pins`.
    pub fn held(&self, pins: &Pins) -> Result<Vec<Option<Value>>> {
        let mut held = vec![None; pins.inputs.len()];
        for (name, value) in &self.held {
            for input in pins.ports.find_inputs(name)? {
                if held[input]
                    .replace(*value)
                    .is_some_and(|other| other != *value)
                {
                    let name = quoted(&pins.ports.input_names[input]);
                    return Err(Error::new(format!(
                        "the input {name} is held at two values"
                    )));
                }
            }
        }
        Ok(held)
    }
}

/// What an input is to a scan test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InputRole {
    Data,
    /// It leads to asynchronous controls. Shifts hold it inactive, and captures may assert it.
    Reset,
    /// It leads to clock pins.
    ClockControl,
    Enable,
    Held,
}

impl InputRole {
    /// Whether its value is part of a pattern's [`Shape`], and so not left to the search.
    pub fn is_fixed(self) -> bool {
        !matches!(self, Self::Data | Self::Reset)
    }
}

/// A scan flip-flop or latch that is on no chain's path, but gets the same bit as a cell.
#[derive(Clone, Copy)]
struct Shadow {
    flip_flop: usize,
    /// The input of the shift's network that it takes.
    source: usize,
    chain: usize,
    cell: usize,
    is_inverted: bool,
}

/// A netlist with its chains.
pub struct ScanDesign<'a> {
    pub netlist: &'a Netlist,
    pub rules: Rules,
    pub pins: Pins,
    /// By input.
    pub roles: Vec<InputRole>,
    /// What the inputs and clocks do in every shift. The scan inputs are X.
    pub shift: Cycle,
    pub chains: Vec<Chain>,
    /// Why flip-flops are in no chain, and what else is amiss.
    pub obstacles: Vec<Obstacle>,
    shadows: Vec<Shadow>,
    /// By input, whether it leads to a clock pin or an asynchronous control.
    is_control: Vec<bool>,
    shifting: Shift,
    pub simd: Simd,
}

/// The net of each input of `pins`.
fn input_nets(netlist: &Netlist, pins: &Pins) -> Vec<NetId> {
    let all = Ports::lines(netlist, false).0;
    pins.inputs.iter().map(|&input| all[input]).collect()
}

/// `values` of the inputs of `pins`, among all the netlist's, of which the others are `unknown`.
fn on_all_inputs<T: Copy>(
    netlist: &Netlist,
    pins: &Pins,
    values: impl IntoIterator<Item = T>,
    unknown: T,
) -> Vec<T> {
    let clocks = netlist.clocks().iter().filter_map(|clock| clock.net());
    let mut all = vec![unknown; netlist.inputs().len() - clocks.count()];
    (pins.inputs.iter().zip(values)).for_each(|(&input, value)| all[input] = value);
    all
}

fn constant(value: Value) -> Lit {
    value.known().map_or(Lit::X, Lit::constant)
}

/// By flip-flop, whether each of its asynchronous controls is active under `inputs`, in any state.
fn active_controls(
    netlist: &Netlist,
    rules: &Rules,
    nets: &[NetId],
    inputs: &[Value],
) -> Vec<Vec<Value>> {
    let given: foldhash::HashMap<NetId, Value> =
        nets.iter().copied().zip(inputs.iter().copied()).collect();
    let value = |net| given.get(&net).copied().unwrap_or(Value::X);
    let mut circuit = Reference::new(
        netlist,
        &Rules {
            scan: true,
            ..*rules
        },
        &[],
    );
    circuit.apply(&Vec::from_iter(
        Ports::lines(netlist, true).0.into_iter().map(value),
    ));
    let read = |leaf: &Expr| match *leaf {
        Expr::Pin(net) => circuit.value(NetId::new(net as usize)),
        _ => Value::X,
    };
    let each = netlist
        .flip_flops()
        .iter()
        .map(|&each| &netlist.timing(each).overrides);
    each.map(|all| all.iter().map(|(when, _)| when.evaluate(&read)).collect())
        .collect()
}

impl<'a> ScanDesign<'a> {
    /// Finds the chains. If there is a `program`, they are those that its shifts make, and it is
    /// [aligned](Program::align) with them.
    pub fn trace(
        netlist: &'a Netlist,
        rules: &Rules,
        setup: &Setup,
        program: Option<&mut Program>,
        simd: Simd,
    ) -> Result<Self> {
        let pins = Pins::new(netlist);
        let nets = input_nets(netlist, &pins);
        let [into_clocks, into_resets] = [netlist.clock_pin_nets(), control_nets(netlist)]
            .map(|roots| gates_into(netlist, roots));
        let role = |net: &NetId| match (into_clocks[net.index()], into_resets[net.index()]) {
            (true, _) => InputRole::ClockControl,
            (_, true) => InputRole::Reset,
            _ => InputRole::Data,
        };
        let mut roles = Vec::from_iter(nets.iter().map(role));
        let is_control = roles.iter().map(|&role| role != InputRole::Data).collect();
        let mut shift = program
            .as_ref()
            .map_or_else(|| Cycle::unknown(&pins), |it| it.shift.clone());
        for (input, value) in setup.held(&pins)?.into_iter().enumerate() {
            if let Some(value) = value {
                (roles[input], shift.inputs[input]) = (InputRole::Held, value);
            }
        }
        for (name, level) in &setup.enables {
            for input in pins.ports.find_inputs(name)? {
                let (name, level) = (quoted(&pins.ports.input_names[input]), Value::from(*level));
                if std::mem::replace(&mut roles[input], InputRole::Enable) == InputRole::Held {
                    return Err(Error::in_options(format!(
                        "the scan enable {name} cannot be held by --constrain"
                    )));
                } else if std::mem::replace(&mut shift.inputs[input], level) != level
                    && program.is_some()
                {
                    return Err(Error::new(format!(
                        "the patterns do not shift with the scan enable {name} at {level}"
                    )));
                }
            }
        }
        if program.is_none() {
            shift.pulses.fill(true);
            choose_controls(netlist, rules, &nets, &roles, &mut shift.inputs);
        }

        let mut this = Self {
            shifting: Shift::new(netlist, rules, &pins, &roles, &shift)?,
            netlist,
            rules: *rules,
            pins,
            roles,
            shift,
            chains: Vec::new(),
            obstacles: Vec::new(),
            shadows: Vec::new(),
            is_control,
            simd,
        };
        this.find_chains(program.as_deref());
        for input in 0..this.roles.len() {
            let is_scan_input = this.chains.iter().any(|chain| chain.input == input);
            if this.roles[input] == InputRole::Data && program.is_none() && !is_scan_input {
                this.shift.inputs[input] = Value::Zero;
            }
        }
        this.mark_links();
        if let Some(program) = program {
            this.require_chains_of(program)?;
            program.align(&this.chains);
        }
        Ok(this)
    }

    fn require_chains_of(&self, program: &Program) -> Result<()> {
        let ports = &self.pins.ports;
        let mut inputs = program
            .scan_inputs
            .iter()
            .filter(|&&pin| self.chains.iter().all(|it| it.input != pin));
        let mut outputs = program
            .scan_outputs
            .iter()
            .filter(|&&pin| self.chains.iter().all(|it| it.output != pin));
        match (inputs.next(), outputs.next()) {
            (Some(&pin), _) => Err(self.refusal(&format!(
                "no chain leads from the patterns' scan input {}",
                quoted(&ports.input_names[pin])
            ))),
            (_, Some(&pin)) => Err(self.refusal(&format!(
                "no chain leads to the patterns' scan output {}",
                quoted(&ports.output_names[pin])
            ))),
            _ => self.require_chains(),
        }
    }

    pub fn require_chains(&self) -> Result<()> {
        match self.chains.is_empty() {
            true => Err(self.refusal("there is no scan chain")),
            false => Ok(()),
        }
    }

    fn refusal(&self, cause: &str) -> Error {
        let reasons = self
            .obstacles
            .iter()
            .take(3)
            .map(|obstacle| format!("; {obstacle}"));
        (self.netlist).error_at(
            Default::default(),
            reasons.fold(cause.to_owned(), |all, more| all + &more),
        )
    }

    /// The clocks that may pulse together in a capture. Between unrelated ones skew would decide.
    pub fn capture_pulses(&self) -> Vec<Vec<bool>> {
        let clocks = 0..self.pins.ports.clocks.len();
        match self.has_unrelated_clocks() {
            true => (clocks
                .clone()
                .map(|own| clocks.clone().map(|it| it == own).collect()))
            .collect(),
            false => vec![vec![true; clocks.len()]],
        }
    }

    pub fn cell_count(&self) -> usize {
        self.chains.iter().map(|chain| chain.cells.len()).sum()
    }

    /// A program for these chains.
    pub fn program(&self, mut patterns: Vec<Pattern>) -> Program {
        (patterns.iter_mut().zip(1..)).for_each(|(pattern, number)| pattern.number = number);
        Program {
            shift: self.shift.clone(),
            scan_inputs: self.chains.iter().map(|chain| chain.input).collect(),
            scan_outputs: self.chains.iter().map(|chain| chain.output).collect(),
            measures_current: self.rules.iddq,
            patterns,
        }
    }

    /// A pattern that expects nothing yet. `load` has the chains one after another.
    fn pattern(&self, mut load: impl Iterator<Item = Value>, cycles: Vec<Cycle>) -> Pattern {
        let lengths = || self.chains.iter().map(|chain| chain.cells.len());
        Pattern {
            number: 0,
            line: 0,
            loads: lengths()
                .map(|length| load.by_ref().take(length).collect())
                .collect(),
            cycles,
            unloads: lengths().map(|length| vec![Value::X; length]).collect(),
        }
    }
}

/// Gives each control the value that asserts the fewest asynchronous sets and resets, or else 0.
fn choose_controls(
    netlist: &Netlist,
    rules: &Rules,
    nets: &[NetId],
    roles: &[InputRole],
    inputs: &mut [Value],
) {
    for (input, role) in roles.iter().enumerate() {
        if matches!(role, InputRole::Reset | InputRole::ClockControl) {
            let mut harm = |value: Value| {
                inputs[input] = value;
                let active = active_controls(netlist, rules, nets, inputs).concat();
                [Value::One, Value::X].map(|bad| active.iter().filter(|&&it| it == bad).count())
            };
            inputs[input] = (harm(Value::One) < harm(Value::Zero)).into();
        }
    }
}
