//! Whether a small design behaves as a library's cell does: both are run on the same inputs.

use foldhash::HashMap;

use super::{
    CellModel, CellOperand, CellTransistors, Direction, Expr, FlatDesign, FlatInstance,
    InstanceKind, Net, Trigger,
};
use crate::error::{Result, quoted};
use crate::format::power;
use crate::netlist::Kind;
use crate::value::Value;

/// A cell without state is tried on every vector if it has no more inputs than this.
const MOST_EXHAUSTIVE_INPUTS: usize = 12;
/// Any other cell is tried on this many random changes of one input.
const RANDOM_STEPS: usize = 4096;
/// The first of those, which are not compared: they lead away from the inputs all being 0.
const WARM_UP: usize = 256;
/// The most pins that one comparison evaluates.
const MOST_WORK: usize = 1 << 25;

pub(crate) enum CellComparison {
    Agrees,
    /// With a case that shows it.
    Differs(String),
    /// With the reason.
    Undecided(String),
}

/// A net's value, or `None` if it floats.
type NetLevel = Option<Value>;

fn merged(a: NetLevel, b: NetLevel) -> NetLevel {
    match (a, b) {
        (Some(a), Some(b)) if a != b => Some(Value::X),
        _ => a.or(b),
    }
}

/// A design whose inputs change one at a time, with no delays.
struct Settler<'a> {
    design: &'a FlatDesign,
    /// By net: the constants and the inputs.
    forced: Vec<NetLevel>,
    levels: Vec<NetLevel>,
    /// By instance: what it holds, and its clock.
    states: Vec<[Value; 2]>,
    work: usize,
}

impl<'a> Settler<'a> {
    fn new(design: &'a FlatDesign) -> Self {
        let nets = (0..design.nets.len()).map(Net::new);
        let forced: Vec<NetLevel> = nets.map(Net::as_constant).collect();
        Self {
            design,
            levels: forced.clone(),
            forced,
            states: vec![[Value::X; 2]; design.instances.len()],
            work: 0,
        }
    }

    fn force(&mut self, pins: &[Option<Net>], inputs: &[bool]) {
        for (net, &bit) in pins.iter().zip(inputs) {
            net.inspect(|net| self.forced[net.index()] = Some(bit.into()));
        }
    }

    fn value(&self, instance: usize, logic: &Expr) -> Value {
        let pins = self.design.pins_of(&self.design.instances[instance]);
        logic.evaluate(&|leaf| match *leaf {
            Expr::Pin(pin) => {
                (pins[pin as usize].and_then(|net| self.levels[net.index()])).unwrap_or(Value::X)
            }
            _ => self.states[instance][0],
        })
    }

    /// What each net gets from its drivers, as the nets are now.
    fn driven(&mut self) -> Vec<NetLevel> {
        let design = self.design;
        let (mut levels, mut closed) = (self.forced.clone(), Vec::new());
        for (index, instance) in design.instances.iter().enumerate() {
            let (inputs, outputs) = design.sides(instance);
            if let (InstanceKind::Transistor(kind), &[_, Some(a), Some(b)]) =
                (instance.kind, inputs)
                && self.value(index, &Expr::Pin(0)) == Value::from(kind == Kind::Nmos)
            {
                closed.extend([[a, b], [b, a]].map(|ends| ends.map(Net::index)));
            }
            for (position, net) in outputs.iter().enumerate() {
                let output = design.model_of(instance).map(|m| &m.outputs[position]);
                let level = match (instance.kind, output) {
                    (InstanceKind::Tie(value), _) => Some(value),
                    (_, Some(output)) => match output.enable.as_ref().map(|e| self.value(index, e))
                    {
                        Some(Value::Zero) => None,
                        Some(Value::X) => Some(Value::X),
                        _ => Some(self.value(index, &output.function)),
                    },
                    _ => None,
                };
                if let Some(net) = net {
                    levels[net.index()] = merged(levels[net.index()], level);
                }
            }
        }
        let mut spreads = true;
        while std::mem::take(&mut spreads) && self.work < MOST_WORK {
            self.work += design.pins.len() + levels.len();
            for &[from, to] in closed.iter().filter(|ends| self.forced[ends[1]].is_none()) {
                let level = merged(levels[to], levels[from]);
                spreads |= std::mem::replace(&mut levels[to], level) != level;
            }
        }
        for (net, weak) in &design.pulls {
            levels[net.index()] = levels[net.index()].or(weak.as_constant());
        }
        levels
    }

    fn next_state(&self, index: usize) -> [Value; 2] {
        let [held, was] = self.states[index];
        let model = self.design.model_of(&self.design.instances[index]);
        let Some(state) = model.and_then(|model| model.state.as_ref()) else {
            return [held, was];
        };
        let (clock, takes) = match &state.trigger {
            Trigger::Edge(clock) => match self.value(index, clock) {
                now if now == was => (now, false.into()),
                now => (now, Expr::And(vec![Expr::Constant(!was), clock.clone()])),
            },
            Trigger::Level(open) => (was, open.clone()),
            Trigger::EveryCycle => (was, Expr::Constant(Value::X)),
        };
        let next = Expr::mux(takes, Expr::State, state.next.clone());
        [
            self.value(index, &CellModel::overridden(&state.overrides, next)),
            clock,
        ]
    }

    /// Returns whether the design came to rest.
    fn settle(&mut self) -> bool {
        for _ in 0..4 * self.states.len() + 8 {
            let levels = self.driven();
            if self.work >= MOST_WORK {
                break;
            } else if levels != self.levels {
                self.levels = levels;
                continue;
            }
            let states: Vec<_> = (0..self.states.len()).map(|i| self.next_state(i)).collect();
            if states == self.states {
                return true;
            }
            self.states = states;
        }
        false
    }
}

impl CellTransistors {
    /// Compares the transistors with the functions of the cell that they are for.
    pub(crate) fn compare(&self, model: &CellModel) -> Result<CellComparison> {
        let mut design = FlatDesign::new(&model.name);
        let inputs = model.inputs.iter().map(|pin| design.net(["", pin], 0));
        let inputs = inputs.collect::<Result<Vec<_>>>()?;
        let inner = (0..self.inner_nets).map(|_| design.net(["", ""], 0));
        let inner = inner.collect::<Result<Vec<_>>>()?;
        let net = |operand| match operand {
            CellOperand::Pin(pin) => inputs[pin as usize],
            CellOperand::Inner(index) => inner[index as usize],
            CellOperand::Supply(high) => Net::constant(high.into()),
        };
        for (kind, _, pins) in &self.transistors {
            design.transistor(*kind, ["", ""], pins.map(net))?;
        }
        let outputs = self.outputs.iter().map(|&output| net(output));
        let pins: Vec<_> = inputs.iter().copied().chain(outputs).map(Some).collect();
        compare(Settler::new(&design), &pins, model)
    }
}

impl FlatDesign {
    /// Compares the design with a cell whose pins have the names of its ports.
    pub(crate) fn compare(mut self, model: &CellModel) -> Result<CellComparison> {
        self.join_one_way()?;
        self.resolve_joins()?;
        self.resolve_pulls();
        let mut run = Settler::new(&self);
        let mut pins = vec![None; model.pin_count()];
        let positions: HashMap<&String, usize> = model.pin_names().zip(0..).collect();
        for (direction, port) in &self.boundary.declared {
            let differs = |what| {
                Ok(CellComparison::Differs(format!(
                    "{} {what}",
                    quoted(&port.name)
                )))
            };
            match (positions.get(&port.name), direction) {
                (None, _) if power::rail(&port.name).is_some() => {
                    run.forced[port.net.index()] = power::rail(&port.name).map(Value::from);
                }
                (None, Direction::Output) if model.outputs.is_empty() => {
                    return differs("is no output of the cell");
                }
                (None, _) => {}
                (Some(&pin), Direction::Output) if pin < model.inputs.len() => {
                    return differs("is an input of the cell");
                }
                (Some(&pin), Direction::Input) if pin >= model.inputs.len() => {
                    return differs("is an output of the cell");
                }
                (Some(&pin), _) => pins[pin] = Some(port.net),
            }
        }
        compare(run, &pins, model)
    }
}

/// `pins` are the nets of the running design that stand for the model's pins.
fn compare(mut run: Settler, pins: &[Option<Net>], model: &CellModel) -> Result<CellComparison> {
    let mut cell = FlatDesign::new(&model.name);
    let own = (0..pins.len()).map(|_| cell.net(["", ""], 0).map(Some));
    let own: Vec<Option<Net>> = own.collect::<Result<_>>()?;
    let id = cell.add_model(model.clone());
    cell.cell(id, ["", ""], &own)?;
    let mut expected = Settler::new(&cell);

    let count = model.inputs.len();
    let is_exhausted = count == 0 || !model.has_state() && count <= MOST_EXHAUSTIVE_INPUTS;
    // A switch with an unknown gate is taken to be open, so what floats behind one may be driven.
    let has_switches = run.design.instances.iter().any(FlatInstance::is_transistor);
    let (mut inputs, mut random) = (vec![false; count], fastrand::Rng::with_seed(1));
    let mut has_agreed: Vec<bool> = pins[count..].iter().map(Option::is_none).collect();
    let steps = if is_exhausted {
        1 << count
    } else {
        RANDOM_STEPS
    };
    for step in 0..steps {
        if step > 0 {
            // A Gray code goes through every vector, one change at a time.
            let gray = step.trailing_zeros() as usize;
            let pin = if is_exhausted {
                gray
            } else {
                random.usize(..count)
            };
            inputs[pin] ^= true;
            // Models differ on what a set and a reset do together.
            let leaf = |leaf: &Expr| match *leaf {
                Expr::Pin(pin) => inputs[pin as usize].into(),
                _ => Value::X,
            };
            let overrides = model.state.iter().flat_map(|state| &state.overrides);
            let active = overrides.filter(|(when, _)| when.evaluate(&leaf) == Value::One);
            inputs[pin] ^= active.count() > 1 && step > WARM_UP / 2;
        }
        run.force(pins, &inputs);
        expected.force(&own, &inputs);
        if !(expected.settle() & run.settle()) || !is_exhausted && step < WARM_UP {
            continue;
        }
        for (position, output) in model.outputs.iter().enumerate() {
            let (Some(net), Some(own)) = (pins[count + position], own[count + position]) else {
                continue;
            };
            match (run.levels[net.index()], expected.levels[own.index()]) {
                (Some(Value::X), _) | (_, Some(Value::X)) => {}
                (None, Some(_)) if has_switches => {}
                (found, wanted) if found == wanted => has_agreed[position] = true,
                (found, wanted) => {
                    let [found, wanted] = [found, wanted].map(|l| l.map_or("z", Value::as_str));
                    let vector = (model.inputs.iter().zip(&inputs))
                        .map(|(pin, &bit)| format!(" {pin}={}", u8::from(bit)));
                    let vector: String = vector.collect();
                    let at = if count == 0 { "" } else { " at" };
                    return Ok(CellComparison::Differs(format!(
                        "{} is {found}{at}{vector}, and the cell's is {wanted}",
                        quoted(&output.name)
                    )));
                }
            }
        }
    }
    Ok(if has_agreed.contains(&false) {
        CellComparison::Undecided("an output stays X".into())
    } else if count > MOST_EXHAUSTIVE_INPUTS {
        // Random steps reach too few of so many vectors to show that none differs.
        CellComparison::Undecided(format!("it has over {MOST_EXHAUSTIVE_INPUTS} inputs"))
    } else {
        CellComparison::Agrees
    })
}
