//! The names of cells, and spare lines in place of faulty ones.

use std::fmt;

use altsim_circuit::error::{Error, Result, counted, quoted};

use super::Options;

/// `r2c5` in an array or matrix, `t2c5` in the second tree. Every net of a cell has the cell's
/// name, alone or before an underscore.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct CellPosition {
    pub(super) is_in_tree: bool,
    /// From 1.
    pub(super) row: usize,
    /// From 1. In a matrix, column 0 drives the row's line.
    pub(super) column: usize,
}

impl CellPosition {
    /// The cell of an array or matrix at these positions, counted from 0.
    pub(super) fn at(row: usize, column: usize) -> Self {
        Self {
            is_in_tree: false,
            row: row + 1,
            column: column + 1,
        }
    }

    /// The cell that holds a net or a fault. A branch belongs to the cell that reads it, if any.
    pub fn holding(name: &str) -> Result<Self> {
        let place = name.rsplit_once('/').map_or(name, |(place, _)| place);
        let (site, load) = place.split_once("->").unwrap_or((place, ""));
        (Self::of_net(load).or_else(|| Self::of_net(site))).ok_or_else(|| {
            Error::new(format!(
                "{} is in no cell, so no spare can replace it; cells are named like r2c5 or t1c3",
                quoted(name)
            ))
        })
    }

    fn of_net(name: &str) -> Option<Self> {
        let name = name.split(['_', ':', '.']).next()?;
        let (row, column) = name.strip_prefix(['r', 't'])?.split_once('c')?;
        Some(Self {
            is_in_tree: name.starts_with('t'),
            row: row.parse().ok()?,
            column: column.parse().ok()?,
        })
    }
}

impl fmt::Display for CellPosition {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let letter = if self.is_in_tree { 't' } else { 'r' };
        write!(out, "{letter}{}c{}", self.row, self.column)
    }
}

impl Options {
    /// [`assign`] for `needed` rows and the spares, which lie below so many other rows.
    pub(super) fn assign_rows(
        &self,
        needed: usize,
        above: usize,
        line: &str,
    ) -> Result<Vec<Option<usize>>> {
        let is_faulty = |at| self.avoided.iter().any(|cell| cell.row == above + at + 1);
        assign(needed, needed + self.spares, is_faulty, line)
    }

    /// [`assign`] for columns. A faulty cell spoils its column only if it is in the first `rows`.
    pub(super) fn assign_columns(
        &self,
        needed: usize,
        total: usize,
        rows: usize,
    ) -> Result<Vec<Option<usize>>> {
        let is_faulty =
            |at| (self.avoided.iter()).any(|cell| cell.row <= rows && cell.column == at + 1);
        assign(needed, total, is_faulty, "column")
    }

    /// Whether any tree or cascade may have to stand in for another, so that all are drawn alike.
    pub(super) fn is_uniform(&self) -> bool {
        self.is_programmable || self.spares > 0
    }
}

/// Which of `needed` jobs each of `total` lines does. A job stays on its own line, or moves to
/// the first sound spare (Hu, section 5.2.2).
pub(super) fn assign(
    needed: usize,
    total: usize,
    is_faulty: impl Fn(usize) -> bool,
    line: &str,
) -> Result<Vec<Option<usize>>> {
    let mut jobs = vec![None; total];
    let mut spares = (needed..total).filter(|&spare| !is_faulty(spare));
    for job in 0..needed {
        let place = if is_faulty(job) {
            spares.next()
        } else {
            Some(job)
        };
        let place = place.ok_or_else(|| {
            Error::new(format!(
                "--avoid takes out {}, but the circuit has {}; see --spares",
                counted((0..total).filter(|&at| is_faulty(at)).count(), line),
                counted(total - needed, &format!("spare {line}"))
            ))
        })?;
        jobs[place] = Some(job);
    }
    Ok(jobs)
}
