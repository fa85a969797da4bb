//! A full tree of multiplexers for each equation, with its truth table at the leaves (Hu, 2.6.3).
//!
//! Cell 1 is the root and selects by the newest variable. Cell n reads cells 2n and 2n + 1.

use altsim_circuit::error::Result;
use altsim_circuit::netlist::Kind;

use super::cell::CellPosition;
use super::equations::{Term, Variable};
use super::fabric::{DelayedNet, Fabric};
use super::window::VariableBuses;
use super::{CellLayout, Line, Options};

pub(super) fn draw(
    fabric: &mut Fabric,
    window: &mut VariableBuses,
    options: &Options,
) -> Result<CellLayout> {
    let equations = window.equations;
    let jobs = options.assign_rows(equations.all.len(), 0, "tree")?;
    let common = window.common_variables(fabric);
    let levels = |job: Option<usize>| match job {
        Some(job) if !options.is_uniform() => Vec::from_iter(equations.all[job].variables()),
        _ => common.clone(),
    };
    let sizes = jobs
        .iter()
        .map(|&job| (levels(job).len() as f64).exp2() - 1.0);
    let cells = options.admit(sizes.sum(), "cells")?;

    let (mut roots, mut programming) = (Vec::new(), Vec::new());
    for (tree, &job) in jobs.iter().enumerate() {
        let (levels, mut leaves) = (levels(job), Vec::new());
        let terms = Vec::from_iter(equations.terms_of(job));
        truth_table(&terms, &levels, &mut leaves);
        let buses = Vec::from_iter(levels.iter().map(|&level| window.bus(fabric, level)));
        fabric.outside(&format!("t{}", tree + 1));
        let root = subtree(fabric, [tree + 1, 1], &buses, &leaves);
        roots.push(fabric.delayed(root, 0));
        let names = Vec::from_iter(levels.iter().map(|&level| equations.name(level)));
        programming.push(Line {
            line: format!("t{}", tree + 1),
            carries: format!("{} [{}]", equations.label_of(job), names.join(" ")),
            cells: leaves
                .iter()
                .map(|&bit| if bit { '1' } else { '0' })
                .collect(),
        });
    }
    window.deliver(fabric, &roots, &jobs);
    Ok(CellLayout { cells, programming })
}

/// Appends the sum of `terms` for each value of `variables`, the first most significant.
fn truth_table(terms: &[&Term], variables: &[Variable], leaves: &mut Vec<bool>) {
    let Some((&first, rest)) = variables.split_first() else {
        return leaves.push(!terms.is_empty());
    };
    for value in [false, true] {
        let alive = terms.iter().filter(|term| !term.contains(&(first, !value)));
        truth_table(&Vec::from_iter(alive.copied()), rest, leaves);
    }
}

/// A leaf belongs to the cell above it, which is the present one on entry and on return.
fn subtree(
    fabric: &mut Fabric,
    [row, column]: [usize; 2],
    buses: &[DelayedNet],
    leaves: &[bool],
) -> DelayedNet {
    let Some((&select, below)) = buses.split_first() else {
        return fabric.setting(leaves[0]);
    };
    let cell = CellPosition {
        is_in_tree: true,
        row,
        column,
    };
    let rails = [fabric.complement(select, Kind::Not), select];
    let halves = [0, 1].map(|side| {
        fabric.enter(cell);
        let leaves = &leaves[side * leaves.len() / 2..][..leaves.len() / 2];
        let branch = subtree(fabric, [row, 2 * column + side], below, leaves);
        fabric.enter(cell);
        fabric.gate(["low", "high"][side], Kind::And, &[rails[side], branch])
    });
    fabric.gate("", Kind::Or, &halves)
}
