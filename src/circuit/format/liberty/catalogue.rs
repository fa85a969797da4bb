//! The cells of a library that a circuit can be mapped to.

use std::path::Path;

use super::{area_of, cell, groups};
use crate::error::{Error, Result};
use crate::files;
use crate::format::design::{CellModel, Expr, Trigger};
use crate::format::foreign;
use crate::value::Value;

/// The attributes that mark a cell as no ordinary logic.
const SPECIAL: [&str; 6] = [
    "dont_use",
    "is_isolation_cell",
    "is_level_shifter",
    "always_on",
    "pad_cell",
    "is_clock_isolation_cell",
];
/// A flip-flop with more inputs than this is not tried.
const MOST_FLIP_FLOP_PINS: usize = 8;

/// A cell with one output and no state, or one output of a tie cell.
#[derive(Clone, Debug)]
pub struct GateCell {
    pub name: String,
    pub area: f64,
    pub inputs: Vec<String>,
    pub output: String,
    pub function: Expr,
}

/// A cell that is a plain D flip-flop while its other inputs are tied.
#[derive(Clone, Debug)]
pub struct FlipFlopCell {
    pub name: String,
    pub area: f64,
    pub rising: bool,
    /// The clock, D and Q.
    pub pins: [String; 3],
    pub tied: Vec<(String, bool)>,
}

/// The gates and flip-flops that state an area, and are not marked as special or `dont_use`.
pub fn catalogue(path: &Path) -> Result<(Vec<GateCell>, Vec<FlipFlopCell>)> {
    if foreign::is_verilog(path) || files::extension(path) == "db" {
        return Err(Error::new("mapping needs the text of a Liberty library").in_file(path));
    }
    groups::read(path, |file| {
        let (mut gates, mut flip_flops) = (Vec::new(), Vec::new());
        for (group, library) in file.cells() {
            let is_set =
                |name| (group.attribute(name)).is_some_and(|it| it.eq_ignore_ascii_case("true"));
            let area = area_of(group)?;
            let Some((name, area)) = area.filter(|_| !SPECIAL.into_iter().any(is_set)) else {
                continue;
            };
            let Ok(model) = cell::model(name, group, library) else {
                continue;
            };
            if model.has_state() {
                flip_flops.extend(as_flip_flop(&model, area));
            } else if model.outputs.len() == 1 || model.inputs.is_empty() {
                let driven = model.outputs.iter().filter(|it| it.enable.is_none());
                gates.extend(driven.map(|output| GateCell {
                    name: model.name.clone(),
                    area,
                    inputs: model.inputs.clone(),
                    output: output.name.clone(),
                    function: output.function.clone(),
                }));
            }
        }
        Ok((gates, flip_flops))
    })
}

fn as_flip_flop(model: &CellModel, area: f64) -> Option<FlipFlopCell> {
    let (state, count) = (model.state.as_ref()?, model.inputs.len());
    let Trigger::Edge(edge) = &state.trigger else {
        return None;
    };
    let (clock, rising) = edge.as_literal().filter(|_| count <= MOST_FLIP_FLOP_PINS)?;
    let plain_output = |data: usize, levels: usize| {
        let value = |logic: &Expr, on_data: bool, held: Value| {
            logic.evaluate(&|leaf| match *leaf {
                Expr::Pin(pin) if pin as usize == data => on_data.into(),
                Expr::Pin(pin) if pin as usize == clock => Value::X,
                Expr::Pin(pin) => (levels >> pin & 1 == 1).into(),
                _ => held,
            })
        };
        model.outputs.iter().find(|output| {
            output.enable.is_none()
                && [false, true].into_iter().all(|bit| {
                    let loaded = value(&state.next, bit, Value::X);
                    let mut overrides = state.overrides.iter();
                    overrides.all(|(when, _)| value(when, bit, Value::X) == Value::Zero)
                        && value(&output.function, !bit, loaded) == bit.into()
                })
        })
    };
    let pins = (0..count).filter(|&pin| pin != clock);
    let mut ways = (0..1 << count).flat_map(|levels| pins.clone().map(move |data| (data, levels)));
    ways.find_map(|(data, levels)| {
        let output = &plain_output(data, levels)?.name;
        let tie = |pin: usize| (model.inputs[pin].clone(), levels >> pin & 1 == 1);
        Some(FlipFlopCell {
            name: model.name.clone(),
            area,
            rising,
            pins: [&model.inputs[clock], &model.inputs[data], output].map(String::clone),
            tied: pins.clone().filter(|&pin| pin != data).map(tie).collect(),
        })
    })
}
