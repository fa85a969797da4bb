//! Makes one cell of a small design, such as a library's Verilog model of it.
//!
//! Each function is brought into a form that depends only on its truth table, so the cell does not
//! show how its model was written. Logic that reaches no output, as for timing checks, is left out.

use foldhash::HashMap;

use super::table::{LevelEffect, TableBehaviour, latch};
use super::truth::{MOST_VARIABLES, as_variables, simplified, support, value_at};
use super::{
    CellModel, CellOutput, CellState, Direction, Expr, FlatDesign, InstanceKind, MOST_STATES, Net,
    Trigger, too_many_states,
};
use crate::error::quoted;
use crate::format::power;
use crate::value::Value;

/// Of gates between a pin and an output, through any flip-flops.
const DEEPEST: usize = 200;
const MOST_LEAVES: usize = 1 << 12;

pub(crate) const NEEDS_MACRO: &str = "the models may need a macro, such as -D FUNCTIONAL";

/// The error says why the design is no cell.
type Collapsed<T> = Result<T, String>;

struct Collapser<'a> {
    design: &'a FlatDesign,
    /// The instances that drive a net, each with the position of its output.
    drivers: HashMap<Net, Vec<(usize, usize)>>,
    /// Functions of the inputs and, as further pins, the states.
    values: HashMap<Net, Expr>,
    /// What each instance with state shows.
    held: HashMap<usize, Expr>,
    inputs: usize,
    /// `None` for a table that turned out to hold nothing.
    states: Vec<Option<CellState>>,
    depth: usize,
}

impl FlatDesign {
    /// The cell, and the names of the ports that play no part in it.
    pub(crate) fn into_cell(mut self, name: &str) -> Collapsed<(CellModel, Vec<String>)> {
        (self.join_one_way().and_then(|()| self.resolve_joins()))
            .and_then(|()| self.tie_registers())
            .map_err(|error| error.cause().to_owned())?;
        self.resolve_pulls();
        if (self.initial_values.iter()).any(|&(_, value)| value != Value::X) {
            return Err("it has an initial value".into());
        }
        let mut this = Collapser {
            design: &self,
            drivers: HashMap::default(),
            values: HashMap::default(),
            held: HashMap::default(),
            inputs: 0,
            states: Vec::new(),
            depth: 0,
        };
        for (index, instance) in self.instances.iter().enumerate() {
            if instance.is_transistor() {
                return Err("it holds switches".into());
            }
            for (position, net) in self.sides(instance).1.iter().enumerate() {
                net.inspect(|&net| this.drivers.entry(net).or_default().push((index, position)));
            }
        }
        let mut model = CellModel {
            name: name.to_owned(),
            ..CellModel::default()
        };
        let mut ignored = Vec::new();
        let not_an_input = |pin: &str| format!("pin {} is not only an input", quoted(pin));
        let ports = || self.boundary.declared.iter();
        let has_outputs = ports().any(|port| port.0 == Direction::Output);
        for (direction, port) in ports().filter(|port| port.0 != Direction::Output) {
            let value = match power::rail(&port.name) {
                Some(high) => high.into(),
                None if port.name.eq_ignore_ascii_case("notifier") => Expr::Constant(Value::X),
                None => Expr::Pin(model.inputs.len() as u32),
            };
            let is_pin = matches!(value, Expr::Pin(_));
            let is_shared = this.values.insert(port.net, value).is_some();
            if is_pin && (is_shared || *direction == Direction::Inout && has_outputs) {
                return Err(not_an_input(&port.name));
            }
            match is_pin {
                true => model.inputs.push(port.name.clone()),
                false => ignored.push(port.name.clone()),
            }
        }
        this.inputs = model.inputs.len();
        // Nangate's models drive inputs with their own values, for the sake of timing checks.
        for (_, port) in ports().filter(|port| port.0 != Direction::Output) {
            if let own @ Expr::Pin(_) = this.value(port.net)?
                && this.drivers.contains_key(&port.net)
                && this.driven(port.net)?.1 != own
            {
                return Err(not_an_input(&port.name));
            }
        }
        for (_, port) in ports().filter(|port| port.0 == Direction::Output) {
            let (enable, function) = match this.drivers.contains_key(&port.net) {
                true => this.driven(port.net)?,
                false => (true.into(), this.value(port.net)?),
            };
            let enable = (enable != true.into()).then_some(enable);
            model.outputs.push(CellOutput {
                enable,
                ..CellOutput::new(&port.name, function)
            });
        }
        let states = this.live_states(&mut model.outputs)?;
        Ok((model.with_states(states)?, ignored))
    }
}

impl Collapser<'_> {
    /// What a gate reads on the net.
    fn value(&mut self, net: Net) -> Collapsed<Expr> {
        if let Some(value) = net.as_constant() {
            return Ok(Expr::Constant(value));
        } else if let Some(known) = self.values.get(&net) {
            return Ok(known.clone());
        }
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(format!(
                "it has a loop of gates, or is over {DEEPEST} gates deep"
            ));
        }
        let (enable, function) = self.driven(net)?;
        self.depth -= 1;
        let value = bounded(Expr::mux(enable, Expr::Constant(Value::X), function))?;
        self.values.insert(net, value.clone());
        Ok(value)
    }

    /// When the net does not float, and its value then.
    fn driven(&mut self, net: Net) -> Collapsed<(Expr, Expr)> {
        let mut result: Option<(Expr, Expr)> = None;
        for (index, position) in self.drivers.get(&net).cloned().unwrap_or_default() {
            let (enable, function) = self.output(index, position)?;
            result = Some(match result {
                None => (enable, function),
                Some((others, theirs)) => {
                    let differs = Expr::Xor(vec![theirs.clone(), function.clone()]);
                    let both = Expr::mux(differs, function.clone(), Expr::Constant(Value::X));
                    let own = Expr::mux(others.clone(), function, both);
                    let value = Expr::mux(enable.clone(), theirs, own);
                    (bounded(Expr::Or(vec![others, enable]))?, bounded(value)?)
                }
            });
        }
        let pull = self.design.pulls.iter().find(|pull| pull.0 == net);
        let weak = pull.and_then(|(_, weak)| weak.as_constant());
        match (result, weak.map(Expr::Constant)) {
            (Some((enable, value)), Some(weak)) => {
                Ok((true.into(), bounded(Expr::mux(enable, weak, value))?))
            }
            (Some(result), None) => Ok(result),
            (None, Some(weak)) => Ok((true.into(), weak)),
            (None, None) => Err(format!(
                "nothing drives its net {}: {NEEDS_MACRO}",
                quoted(&self.design.nets.name(net))
            )),
        }
    }

    fn pin(&mut self, instance: usize, pin: usize) -> Collapsed<Expr> {
        let net = self.design.pins_of(&self.design.instances[instance])[pin];
        net.map_or(Ok(Expr::Constant(Value::X)), |net| self.value(net))
    }

    /// One of an instance's functions, with `state` for what it holds.
    fn substituted(&mut self, instance: usize, logic: &Expr, state: &Expr) -> Collapsed<Expr> {
        let pins = support(logic);
        let values = pins
            .iter()
            .map(|&pin| self.pin(instance, pin))
            .collect::<Collapsed<Vec<_>>>()?;
        let mut logic = logic.clone();
        logic.replace_leaves(&mut |leaf| match *leaf {
            Expr::Pin(pin) => {
                *leaf = values[pins.partition_point(|&each| each < pin as usize)].clone()
            }
            Expr::State => *leaf = state.clone(),
            _ => {}
        });
        bounded(logic)
    }

    fn output(&mut self, index: usize, position: usize) -> Collapsed<(Expr, Expr)> {
        let instance = &self.design.instances[index];
        let model = match instance.kind {
            InstanceKind::Tie(value) => return Ok((true.into(), Expr::Constant(value))),
            _ => self
                .design
                .model_of(instance)
                .expect("switches were refused"),
        };
        let held = self.held(index, model)?;
        if model.table.is_some() {
            return Ok((true.into(), held));
        }
        let CellOutput {
            function, enable, ..
        } = &model.outputs[position];
        let enable = self.substituted(index, enable.as_ref().unwrap_or(&true.into()), &held)?;
        Ok((enable, self.substituted(index, function, &held)?))
    }

    /// The value of the instance's state, or the result of its table.
    fn held(&mut self, index: usize, model: &CellModel) -> Collapsed<Expr> {
        if let Some(known) = self.held.get(&index) {
            return Ok(known.clone());
        }
        let slot = self.states.len();
        let variable = Expr::Pin((self.inputs + slot) as u32);
        if model.state.is_some() || model.table.as_ref().is_some_and(|table| table.has_state) {
            if slot > 2 * MOST_STATES {
                return Err(too_many_states());
            }
            self.states.push(None);
            self.held.insert(index, variable.clone());
        }
        let mut state = match (&model.table, model.state.clone()) {
            (Some(table), _) => {
                let pins = (0..model.inputs.len()).map(|pin| self.pin(index, pin));
                match table.behaviour(&pins.collect::<Collapsed<Vec<_>>>()?)? {
                    TableBehaviour::State(state) => state,
                    TableBehaviour::Function(logic) => {
                        let logic = bounded(logic)?;
                        self.held.insert(index, logic.clone());
                        return Ok(logic);
                    }
                }
            }
            (None, Some(mut state)) => {
                for logic in state.logic_mut() {
                    *logic = self.substituted(index, logic, &variable)?;
                }
                state
            }
            (None, None) => return Ok(Expr::Constant(Value::X)),
        };
        for logic in state.logic_mut() {
            logic.substitute(&Expr::State, &variable);
            *logic = bounded(logic.clone())?;
        }
        state.overrides.retain(|(when, _)| *when != false.into());
        self.states[slot] = Some(with_plain_enable(state, self.inputs + slot)?);
        Ok(variable)
    }

    /// Numbers the states without gaps. A model may keep the complement of what its cell is said to
    /// hold, which would show in initial values and scan, so such a state is turned over.
    fn live_states(self, outputs: &mut [CellOutput]) -> Collapsed<Vec<CellState>> {
        let mut variables: Vec<Option<Expr>> = (0..self.inputs as u32)
            .map(|pin| Some(Expr::Pin(pin)))
            .collect();
        let mut states = Vec::new();
        for state in self.states {
            let (old, new) = (
                variables.len(),
                Expr::Pin((self.inputs + states.len()) as u32),
            );
            variables.push(state.map(|mut state| {
                let is_upright = is_upright(&state, old, outputs);
                let values = state.overrides.iter_mut().map(|(_, value)| value);
                for value in values.chain([&mut state.next]) {
                    *value = value.clone().with_polarity(is_upright);
                }
                states.push(state);
                new.with_polarity(is_upright)
            }));
        }
        let all = (states.iter_mut().flat_map(CellState::logic_mut))
            .chain(outputs.iter_mut().flat_map(CellOutput::logic_mut));
        for logic in all {
            if support(logic).iter().any(|&pin| variables[pin].is_none()) {
                return Err("it has a loop of gates".into());
            }
            logic.replace_pins(|pin| variables[pin].clone().expect("just tested"));
            *logic = simplified(logic.clone());
        }
        Ok(states)
    }
}

fn bounded(logic: Expr) -> Collapsed<Expr> {
    match logic.leaf_count() > MOST_LEAVES {
        true => Err("its function is too large".into()),
        false => Ok(simplified(logic)),
    }
}

/// Whether the state `variable` is the output `Q`, or else mostly follows its data.
fn is_upright(state: &CellState, variable: usize, outputs: &[CellOutput]) -> bool {
    fn balance(logic: &Expr, own: usize) -> i64 {
        match logic {
            Expr::Pin(pin) => (*pin as usize != own).into(),
            Expr::Not(inner) => -balance(inner, own),
            _ => logic.operands().iter().map(|each| balance(each, own)).sum(),
        }
    }
    let is_q = |name: &str| {
        name.trim_end_matches(|c: char| !c.is_alphabetic())
            .eq_ignore_ascii_case("q")
    };
    let mut shown = (outputs.iter().filter(|output| is_q(&output.name)))
        .filter_map(|output| output.function.as_literal());
    (shown.find(|&(pin, _)| pin == variable))
        .map_or(balance(&state.next, variable) >= 0, |(_, level)| level)
}

/// An `always` block has a latch's enable in its next value, which reads the state `own`.
fn with_plain_enable(state: CellState, own: usize) -> Collapsed<CellState> {
    let Trigger::Level(open) = &state.trigger else {
        return Ok(state);
    };
    let held = Expr::Pin(own as u32);
    let next = CellModel::overridden(
        &state.overrides,
        Expr::mux(open.clone(), held, state.next.clone()),
    );
    let mut pins = support(&next);
    pins.retain(|&pin| pin != own);
    if !support(&state.next).contains(&own) || pins.len() > MOST_VARIABLES {
        return Ok(state);
    }
    let given = [false, true].map(|bit| {
        let mut next = next.clone();
        next.replace_pins(|pin| {
            if pin == own {
                bit.into()
            } else {
                Expr::Pin(pin as u32)
            }
        });
        next
    });
    let effect = |row| match given.each_ref().map(|next| value_at(next, &pins, row)) {
        [Value::Zero, Value::One] => Ok(LevelEffect::Holds),
        [low, high] if low == high => Ok(LevelEffect::Forces(low)),
        _ => Err("its latch feeds itself while it is open".to_owned()),
    };
    let effects = (0..1 << pins.len()).map(effect).collect::<Collapsed<_>>()?;
    let mut state = latch(&as_variables(&pins), effects);
    if state.next == Expr::State {
        state.next = Expr::Pin(own as u32);
    }
    Ok(state)
}
