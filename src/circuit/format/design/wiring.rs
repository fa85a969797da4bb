//! Functions of nets, in which an [`Expr::Pin`] holds a net's index until a cell is made of them.

use super::{CellModel, CellState, Expr, FlatDesign, Net, Trigger};
use crate::error::Result;
use crate::value::Value;

/// The value z.
pub(crate) const FLOATING: Expr = Expr::Pin(u32::MAX);

pub(crate) fn of_net(net: Net) -> Expr {
    (net.as_constant()).map_or(Expr::Pin(net.index() as u32), Expr::Constant)
}

/// Makes each mention of a net a pin of its own, and appends the nets to `pins`.
pub(crate) fn number_pins(logic: &mut Expr, pins: &mut Vec<Option<Net>>) {
    logic.replace_leaves(&mut |leaf| {
        if *leaf != FLOATING
            && let Expr::Pin(net) = leaf
        {
            pins.push(Some(Net::new(*net as usize)));
            *net = pins.len() as u32 - 1;
        }
    });
}

/// Reads z as X, as any gate does.
pub(crate) fn without_floating(mut logic: Expr) -> Expr {
    logic.substitute(&FLOATING, &Expr::Constant(Value::X));
    logic
}

impl FlatDesign {
    /// One element that drives `net` with a function of nets.
    pub(crate) fn function(&mut self, net: Net, mut logic: Expr) -> Result<()> {
        let mut pins = Vec::new();
        number_pins(&mut logic, &mut pins);
        let model = self.add_model(CellModel::anonymous(pins.len(), logic));
        pins.push(Some(net));
        self.cell(model, ["", ""], &pins)
    }

    /// One flip-flop or latch that drives `net`. The functions in `state` read nets.
    pub(crate) fn register(&mut self, net: Net, mut state: CellState) -> Result<()> {
        let mut pins = Vec::new();
        let clock = match &mut state.trigger {
            Trigger::Edge(clock) => Some(clock),
            _ => None,
        };
        let controls = (state.overrides.iter_mut()).flat_map(|(when, value)| [when, value]);
        for logic in controls.chain([&mut state.next]).chain(clock) {
            *logic = without_floating(std::mem::replace(logic, Expr::State));
            number_pins(logic, &mut pins);
        }
        let model = self.add_model(CellModel::register(pins.len(), state));
        pins.push(Some(net));
        self.cell(model, ["", ""], &pins)
    }
}
