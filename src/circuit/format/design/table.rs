//! Finds the gate, flip-flop or latch that a table describes: a user-defined primitive of Verilog,
//! or a node of a Liberty state table.
//!
//! Only its behaviour on 0s and 1s is taken. What it then does with an X follows as for any cell,
//! so rows that only reduce pessimism change nothing.

use foldhash::HashMap;

use super::truth::{MOST_VARIABLES, bit, function};
use super::{CellModel, CellState, Expr, FlatDesign, InstanceKind, Net, Trigger};
use crate::error::{Result, quoted};
use crate::value::Value;

pub(crate) const MOST_ROWS: usize = 1024;

/// The entries of a row are sets of these, which say what an input has just done.
pub(crate) mod entry {
    pub(crate) const STAYS_LOW: u8 = 1;
    pub(crate) const STAYS_HIGH: u8 = 2;
    pub(crate) const UNKNOWN: u8 = 4;
    pub(crate) const FALLS: u8 = 8;
    pub(crate) const RISES: u8 = 16;
    pub(crate) const LOW: u8 = STAYS_LOW | FALLS;
    pub(crate) const HIGH: u8 = STAYS_HIGH | RISES;
    pub(crate) const ANY: u8 = LOW | HIGH | UNKNOWN;
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct CellTableRow {
    /// One for each input, and one for the state.
    pub(crate) entries: Vec<u8>,
    /// `None` keeps the state.
    pub(crate) next: Option<Value>,
}

/// The first row that fits decides. Where none does, the result is X.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct CellTable {
    pub(crate) rows: Vec<CellTableRow>,
    pub(crate) has_state: bool,
}

pub(crate) enum TableBehaviour {
    Function(Expr),
    State(CellState),
}

/// What the levels of the inputs do to a state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LevelEffect {
    Holds,
    Forces(Value),
    /// An asynchronous control that was found earlier decides.
    Overridden,
}

const STATES: [Value; 3] = [Value::Zero, Value::One, Value::X];

fn index(state: Value) -> usize {
    state.known().map_or(2, usize::from)
}

/// A table's results for each row of levels, each input that has just changed, and each state.
struct Transitions {
    inputs: usize,
    results: Vec<[Value; 3]>,
}

impl CellTable {
    pub(crate) fn reads(&self, input: usize) -> bool {
        self.rows.iter().any(|row| row.entries[input] != entry::ANY)
    }

    /// `pins` are the functions on its inputs. The error says why it is none of those.
    pub(crate) fn behaviour(&self, pins: &[Expr]) -> Result<TableBehaviour, String> {
        let steady =
            |value: Value| [entry::STAYS_LOW, entry::STAYS_HIGH, entry::UNKNOWN][index(value)];
        let fixed = |pin: &Expr| match pin {
            Expr::Constant(value) => Some(steady(*value)),
            _ => None,
        };
        let mut rows: Vec<&CellTableRow> = self.rows.iter().collect();
        rows.retain(|row| {
            (pins.iter().zip(&row.entries))
                .all(|(pin, own)| fixed(pin).is_none_or(|now| own & now != 0))
        });
        let is_read = |&pin: &usize| rows.iter().any(|row| row.entries[pin] != entry::ANY);
        let free: Vec<usize> = (0..pins.len())
            .filter(|&pin| fixed(&pins[pin]).is_none())
            .filter(is_read)
            .collect();
        if free.len() > MOST_VARIABLES {
            return Err(format!("its table has over {MOST_VARIABLES} inputs"));
        }
        let result = |levels: usize, changed: Option<usize>, state: Value| {
            let now = |variable: usize| match changed == Some(variable) {
                true => [entry::FALLS, entry::RISES][usize::from(bit(levels, variable))],
                false => steady(bit(levels, variable).into()),
            };
            let fits = |row: &&&CellTableRow| {
                row.entries[pins.len()] & steady(state) != 0
                    && (free.iter().enumerate()).all(|(at, &pin)| row.entries[pin] & now(at) != 0)
            };
            (rows.iter().find(fits)).map_or(Value::X, |row| row.next.unwrap_or(state))
        };
        let variables: Vec<Expr> = free.iter().map(|&pin| pins[pin].clone()).collect();
        if !self.has_state || free.is_empty() {
            let logic = function(&variables, |levels| Some(result(levels, None, Value::X)));
            return Ok(TableBehaviour::Function(logic));
        }
        let inputs = free.len();
        let results = (0..inputs << inputs)
            .map(|at| STATES.map(|state| result(at / inputs, Some(at % inputs), state)));
        let results = results.collect();
        (Transitions { inputs, results }.behaviour(&variables))
            .ok_or_else(|| "its table is that of no latch, or flip-flop with one clock edge".into())
    }
}

impl Transitions {
    fn result(&self, levels: usize, changed: usize, state: Value) -> Value {
        self.results[levels * self.inputs + changed][index(state)]
    }

    /// By levels: whether the state can be 0 there, and 1. Tables leave out, or say anything of,
    /// what cannot happen, such as releasing a reset with the state at 1.
    fn reachable(&self, start: &[Value]) -> Vec<[bool; 2]> {
        let mut found = vec![[false; 2]; 1 << self.inputs];
        let starts = |levels| start.iter().map(move |&state| (levels, state));
        let mut pending: Vec<_> = (0..found.len()).flat_map(starts).collect();
        while let Some((before, state)) = pending.pop() {
            for changed in 0..self.inputs {
                let levels = before ^ 1 << changed;
                if let Some(next) = self.result(levels, changed, state).known()
                    && !std::mem::replace(&mut found[levels][usize::from(next)], true)
                {
                    pending.push((levels, next.into()));
                }
            }
        }
        found
    }

    fn behaviour(&self, variables: &[Expr]) -> Option<TableBehaviour> {
        let mut reachable = self.reachable(&[Value::X]);
        if reachable.iter().all(|states| *states == [false; 2]) {
            // A toggle without a reset leaves X only through an initial value.
            reachable = self.reachable(&STATES);
        }
        let changes = || 0..self.inputs;
        let effect = |(levels, &states): (usize, &[bool; 2])| match states {
            [false, false] => LevelEffect::Forces(Value::X),
            [low, high]
                if low != high
                    && changes().any(|pin| self.result(levels, pin, Value::X) != Value::X) =>
            {
                LevelEffect::Forces(high.into())
            }
            _ => LevelEffect::Holds,
        };
        let mut effects: Vec<LevelEffect> = reachable.iter().enumerate().map(effect).collect();
        if !effects.contains(&LevelEffect::Holds) {
            return Some(TableBehaviour::Function(function(variables, |at| {
                effects[at].value()
            })));
        }
        // Where nothing forces the state, only one edge of one input may change it.
        let outcome = |levels: usize, pin: usize, state: bool| {
            let happens = effects[levels] == LevelEffect::Holds
                && reachable[levels ^ 1 << pin][usize::from(state)];
            happens.then(|| self.result(levels, pin, state.into()))
        };
        let mut clock = None;
        for (levels, pin) in (0..effects.len()).flat_map(|at| changes().map(move |pin| (at, pin))) {
            let moves =
                |state: bool| outcome(levels, pin, state).is_some_and(|next| next != state.into());
            let edge = (pin, bit(levels, pin));
            if (moves(false) || moves(true)) && *clock.get_or_insert(edge) != edge {
                return None;
            }
        }
        let Some((pin, rising)) = clock else {
            return Some(TableBehaviour::State(latch(variables, effects)));
        };
        let with_state = [variables, &[Expr::State]].concat();
        let next = function(&with_state, |row| {
            let levels = row % effects.len();
            outcome(levels, pin, bit(row, self.inputs)).filter(|_| bit(levels, pin) == rising)
        });
        let mut overrides = controls(variables, &mut effects);
        for value in [Value::Zero, Value::One] {
            overrides.extend(take_override(variables, &mut effects, value));
        }
        Some(TableBehaviour::State(CellState {
            trigger: Trigger::Edge(variables[pin].clone().with_polarity(rising)),
            next,
            overrides,
        }))
    }
}

impl LevelEffect {
    fn value(self) -> Option<Value> {
        match self {
            Self::Forces(value) => Some(value),
            _ => None,
        }
    }
}

/// Takes out all the levels that force `value`, as one control.
fn take_override(
    variables: &[Expr],
    effects: &mut [LevelEffect],
    value: Value,
) -> Option<(Expr, Expr)> {
    let forces = LevelEffect::Forces(value);
    let when = effects.contains(&forces).then(|| {
        function(variables, |at| {
            (effects[at] != LevelEffect::Overridden).then(|| (effects[at] == forces).into())
        })
    })?;
    (effects.iter_mut().filter(|each| **each == forces))
        .for_each(|each| *each = LevelEffect::Overridden);
    Some((when, Expr::Constant(value)))
}

/// Takes out what makes the state X, and then each input that sets or resets it on its own.
fn controls(variables: &[Expr], effects: &mut [LevelEffect]) -> Vec<(Expr, Expr)> {
    let mut overrides = Vec::from_iter(take_override(variables, effects, Value::X));
    let rows = effects.len();
    let active = |pin, level| (0..rows).filter(move |&at| bit(at, pin) == level);
    loop {
        let mut literals = (0..variables.len()).flat_map(|pin| [(pin, false), (pin, true)]);
        let found = literals.find_map(|(pin, level)| {
            let mut left = active(pin, level)
                .map(|at| effects[at])
                .filter(|&each| each != LevelEffect::Overridden);
            let first = left.next()?;
            Some((
                pin,
                level,
                first.value().filter(|_| left.all(|each| each == first))?,
            ))
        });
        let Some((pin, level, value)) = found else {
            return overrides;
        };
        active(pin, level).for_each(|at| effects[at] = LevelEffect::Overridden);
        overrides.push((
            variables[pin].clone().with_polarity(level),
            Expr::Constant(value),
        ));
    }
}

pub(super) fn latch(variables: &[Expr], mut effects: Vec<LevelEffect>) -> CellState {
    let overrides = controls(variables, &mut effects);
    let is_open = |at: usize| {
        (effects[at] != LevelEffect::Overridden).then(|| (effects[at] != LevelEffect::Holds).into())
    };
    CellState {
        trigger: Trigger::Level(function(variables, is_open)),
        next: match effects.iter().any(|each| each.value().is_some()) {
            true => function(variables, |at| effects[at].value()),
            false => Expr::State,
        },
        overrides,
    }
}

impl FlatDesign {
    /// Gives each instance of a table the model that it has with the constants on its pins. A
    /// notifier is a constant X, and so is the output of a table that only watches for Xs.
    pub(super) fn resolve_tables(&mut self) -> Result<()> {
        if self.models.iter().all(|model| model.table.is_none()) {
            return Ok(());
        }
        let mut is_unknown = vec![false; self.nets.len()];
        for instance in &self.instances {
            if let (InstanceKind::Tie(Value::X), &[Some(net)]) =
                (instance.kind, self.pins_of(instance))
            {
                is_unknown[net.index()] = true;
            }
        }
        let mut resolved = HashMap::default();
        for index in 0..self.instances.len() {
            let instance = self.instances[index].clone();
            let Some(table) = self
                .model_of(&instance)
                .and_then(|model| model.table.clone())
            else {
                continue;
            };
            let (inputs, outputs) = self.sides(&instance);
            let mut pins = Vec::new();
            let operand = |net: &Option<Net>| match net.filter(|net| !is_unknown[net.index()]) {
                None => Expr::Constant(Value::X),
                Some(net) => net.as_constant().map(Expr::Constant).unwrap_or_else(|| {
                    pins.push(Some(net));
                    Expr::Pin(pins.len() as u32 - 1)
                }),
            };
            let key = (
                instance.kind,
                inputs.iter().map(operand).collect::<Vec<_>>(),
            );
            let (count, output) = (pins.len(), outputs[0]);
            if !resolved.contains_key(&key) {
                self.spend(table.rows.len() << count.min(MOST_VARIABLES))?;
                let behaviour = table.behaviour(&key.1).map_err(|reason| {
                    let name = quoted(&self.name_of(&instance));
                    self.error_at(
                        instance.place,
                        format!("the primitive that drives {name} is not modelled: {reason}"),
                    )
                })?;
                let kind = match behaviour {
                    TableBehaviour::Function(Expr::Constant(value)) => InstanceKind::Tie(value),
                    TableBehaviour::Function(logic) => {
                        InstanceKind::Cell(self.add_model(CellModel::anonymous(count, logic)))
                    }
                    TableBehaviour::State(state) => {
                        InstanceKind::Cell(self.add_model(CellModel::register(count, state)))
                    }
                };
                resolved.insert(key.clone(), kind);
            }
            let kind = resolved[&key];
            if let (InstanceKind::Tie(value), Some(net)) = (kind, output) {
                is_unknown[net.index()] = value == Value::X;
                pins.clear();
            }
            pins.push(output);
            let start = instance.pins.start;
            self.pins[start as usize..][..pins.len()].copy_from_slice(&pins);
            self.instances[index].pins = start..start + pins.len() as u32;
            self.instances[index].kind = kind;
        }
        Ok(())
    }
}
