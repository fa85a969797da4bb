//! Reads the logic of a Liberty library's cells.

mod catalogue;
mod cell;
mod function;
mod groups;
mod pins;
mod state_table;

use std::path::{Path, PathBuf};

use super::design::CellModel;
use crate::error::{Error, Result, quoted};
use crate::files;
pub use catalogue::{FlipFlopCell, GateCell, catalogue};

#[derive(Clone)]
pub struct LibertyCell {
    /// The cell's model, or why it has none. That matters only if a netlist uses the cell.
    pub model: Result<CellModel, String>,
    pub(super) power_pins: Vec<String>,
    pub(super) file: PathBuf,
}

pub fn read(path: &Path) -> Result<Vec<(String, LibertyCell)>> {
    if files::extension(path) == "db" {
        let cause =
            "this is a compiled library; --lib takes the Liberty text that it was made from";
        return Err(Error::new(cause).in_file(path));
    }
    groups::read(path, |file| {
        if file.groups("library").next().is_none() {
            return Err(Error::new("the file holds no Liberty library"));
        }
        let cells = file.cells().filter_map(|(cell, library)| {
            let name = (*cell.names.first()?).to_owned();
            let power_pins = cell.groups("pg_pin").flat_map(|pin| &pin.names);
            let cell = LibertyCell {
                model: cell::model(&name, cell, library),
                file: path.to_owned(),
                power_pins: power_pins.map(|&pin| pin.to_owned()).collect(),
            };
            Some((name, cell))
        });
        Ok(cells.collect())
    })
}

/// The area of each cell that states one above 0. Verilog models state none.
pub fn areas(path: &Path) -> Result<Vec<(String, f64)>> {
    if super::foreign::is_verilog(path) {
        return Ok(Vec::new());
    }
    groups::read(path, |file| {
        let areas = file
            .cells()
            .filter_map(|(cell, _)| area_of(cell).transpose());
        (areas.map(|found| found.map(|(name, area)| (name.to_owned(), area)))).collect()
    })
}

/// The cell's name and its area, if it states one above 0.
fn area_of<'a>(cell: &groups::LibertyGroup<'a>) -> Result<Option<(&'a str, f64)>> {
    let Some((&name, text)) = cell.names.first().zip(cell.attribute("area")) else {
        return Ok(None);
    };
    match text.trim().parse() {
        Ok(0.0) => Ok(None),
        Ok(area @ 0.0..f64::INFINITY) => Ok(Some((name, area))),
        _ => Err(Error::new(format!(
            "the area of the cell {} is {}: expected a number",
            quoted(name),
            quoted(text)
        ))),
    }
}
