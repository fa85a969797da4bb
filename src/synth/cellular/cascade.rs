//! A two-rail cascade for each equation (Hu, section 2.6.1): one line of cells, each of which reads
//! one variable. The first rail builds a product, and its last cell adds that to the second rail.

use altsim_circuit::error::{Error, Result, counted};
use altsim_circuit::netlist::Kind;

use super::array::arc;
use super::cell::CellPosition;
use super::equations::{Variable, literal};
use super::fabric::Fabric;
use super::window::VariableBuses;
use super::{CellLayout, Line, Options};

pub(super) fn draw(
    fabric: &mut Fabric,
    window: &mut VariableBuses,
    options: &Options,
) -> Result<CellLayout> {
    let equations = window.equations;
    let jobs = options.assign_rows(equations.all.len(), 0, "cascade")?;
    let common = Vec::from_iter(window.common_variables(fabric).into_iter().rev());
    // Cascades that can stand in for each other have a cell for each variable of each product.
    let is_uniform = options.is_uniform();
    let terms = || equations.all.iter().map(|equation| &equation.terms);
    let needed = terms().map(Vec::len).max().unwrap_or(0);
    let room = match options.columns {
        Some(columns) if columns < needed => {
            let needed = counted(needed, "product");
            return Err(Error::new(format!(
                "an equation needs {needed}, not {columns}"
            )));
        }
        Some(columns) => columns as f64,
        None if options.is_programmable => (common.len() as f64).exp2(),
        None => needed.max(1) as f64,
    };
    let cells = match is_uniform {
        true => room * (jobs.len() * common.len().max(1)) as f64,
        false => terms().flatten().map(|term| term.len().max(1) as f64).sum(),
    };
    let cells = options.admit(cells, "cells")?;

    let (mut sums, mut programming) = (Vec::new(), Vec::new());
    for (row, &job) in jobs.iter().enumerate() {
        let terms = equations.terms_of(job);
        let mut line = Line::of_row((row, equations.label_of(job)));
        let (mut sum, mut column) = (None, 0);
        let products = if is_uniform {
            room as usize
        } else {
            terms.len()
        };
        for term in (0..products).map(|place| terms.get(place)) {
            let value_of = |variable| literal(term?, variable);
            let is_read = |variable: &&Variable| is_uniform || value_of(**variable).is_some();
            let variables = Vec::from_iter(common.iter().filter(is_read).copied());
            let buses = Vec::from_iter(variables.iter().map(|&it| window.bus(fabric, it)));
            fabric.enter(CellPosition::at(row, column));
            let mut product = fabric.constant(true);
            for (at, (&variable, &bus)) in variables.iter().zip(&buses).enumerate() {
                fabric.enter(CellPosition::at(row, column + at));
                let value = value_of(variable);
                let factor = arc(fabric, bus, value, Kind::Not);
                let part = if at + 1 < buses.len() { "" } else { "product" };
                product = fabric.gate(part, Kind::And, &[product, factor]);
                let text = value.map(|it| equations.literal_text(variable, it));
                line.push_word(text.as_deref().unwrap_or("-"));
            }
            column += buses.len().max(1);
            let added = fabric.any_of([(product, term.is_some())]);
            let before = sum.unwrap_or_else(|| fabric.constant(false));
            sum = Some(fabric.gate("", Kind::Or, &[before, added]));
            line.cells += if buses.is_empty() { " 1" } else { "" };
            line.cells += if term.is_some() { "+" } else { "" };
        }
        fabric.outside(&line.line);
        let sum = sum.unwrap_or_else(|| fabric.constant(false));
        sums.push(fabric.delayed(sum, 0));
        line.cells = line.cells.trim().into();
        programming.push(line);
    }
    window.deliver(fabric, &sums, &jobs);
    Ok(CellLayout { cells, programming })
}
