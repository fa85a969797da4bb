//! A column for each product term, a row for each variable, and a collecting row for each equation
//! (Hu, section 2.6.2 and appendix II). The oldest variable is on top.

use altsim_circuit::error::{Error, Result, counted};
use altsim_circuit::netlist::Kind;
use foldhash::HashMap;

use super::cell::CellPosition;
use super::equations::{Equations, Term, Variable, literal};
use super::fabric::{DelayedNet, Fabric};
use super::window::VariableBuses;
use super::{CellKind, CellLayout, Line, Options};

/// A term, and the equations that sum it.
type TermColumn = (Term, Vec<usize>);

pub(super) fn draw(
    fabric: &mut Fabric,
    window: &mut VariableBuses,
    options: &Options,
) -> Result<CellLayout> {
    let (equations, kind) = (window.equations, options.cell);
    let rows = Vec::from_iter(window.common_variables(fabric).into_iter().rev());
    let mut terms = shared(equations, |term| vec![term.clone()]);
    let minterms = (rows.len() as f64).exp2();
    let width = match options.columns {
        Some(columns) => columns as f64,
        None if options.is_programmable => minterms,
        None => terms.len() as f64,
    } + options.spares as f64;
    let collectors = equations.all.len() + options.spares;
    let cells = options.admit((rows.len() + collectors) as f64 * width, "cells")?;
    let (width, room) = (width as usize, width as usize - options.spares);
    if terms.len() > room && minterms <= room as f64 {
        terms = shared(equations, |term| expanded(term, &rows));
    } else if terms.len() > room {
        let cause = format!(
            "the equations need {}, not {room}",
            counted(terms.len(), "column")
        );
        return Err(Error::new(cause));
    }
    let columns = options.assign_columns(terms.len(), width, rows.len())?;
    let jobs = options.assign_rows(equations.all.len(), rows.len(), "row")?;

    let buses = Vec::from_iter(rows.iter().map(|&row| window.bus(fabric, row)));
    let labels = jobs.iter().map(|&job| equations.label_of(job));
    let carried = rows.iter().map(|&row| equations.name(row)).chain(labels);
    let mut programming = Vec::from_iter(carried.enumerate().map(Line::of_row));
    let mut products = Vec::new();
    for (column, term) in columns.iter().enumerate() {
        let term = term.map_or(&[][..], |term| &terms[term].0);
        let literals = Vec::from_iter(rows.iter().map(|&row| literal(term, row)));
        let (top, settings) = settings(kind, &literals, false);
        (programming.iter_mut().zip(&settings)).for_each(|(line, &one)| line.cells.push(one));
        fabric.outside(&format!("c{}", column + 1));
        let product = match kind {
            CellKind::Cutpoint => cutpoints(fabric, top, &buses, &settings, |at| [at, column]),
            _ => product(fabric, kind, column, &buses, &literals),
        };
        products.push(fabric.delayed(product, 0));
    }
    let mut sums = Vec::new();
    for (row, &job) in (rows.len()..).zip(&jobs) {
        let is_summed = |term: usize| job.is_some_and(|job| terms[term].1.contains(&job));
        let marks = columns.iter().map(|term| term.is_some_and(is_summed));
        let marks = Vec::from_iter(marks.map(|is_marked| is_marked.then_some(true)));
        let (left, settings) = settings(kind, &marks, true);
        programming[row].cells.extend(&settings);
        fabric.outside(&format!("r{}", row + 1));
        sums.push(match kind {
            CellKind::Cutpoint => cutpoints(fabric, left, &products, &settings, |at| [row, at]),
            _ => sum(fabric, kind, row, &products, &marks),
        });
    }
    window.deliver(fabric, &sums, &jobs);
    Ok(CellLayout { cells, programming })
}

/// The distinct terms that `parts` makes of the equations' own.
fn shared(equations: &Equations, parts: impl Fn(&Term) -> Vec<Term>) -> Vec<TermColumn> {
    let (mut columns, mut places) = (Vec::<TermColumn>::new(), HashMap::default());
    for (index, equation) in equations.all.iter().enumerate() {
        for term in equation.terms.iter().flat_map(&parts) {
            let place = *places.entry(term.clone()).or_insert_with(|| {
                columns.push((term, Vec::new()));
                columns.len() - 1
            });
            columns[place].1.push(index);
        }
    }
    columns
}

/// The minterms of `term`.
fn expanded(term: &Term, variables: &[Variable]) -> Vec<Term> {
    variables.iter().fold(vec![Vec::new()], |all, &variable| {
        let literals = [false, true].into_iter();
        let literals = literals.filter(|&value| !term.contains(&(variable, !value)));
        let longer = |value| {
            all.iter()
                .map(move |old| [old, &[(variable, value)][..]].concat())
        };
        literals.flat_map(longer).collect()
    })
}

/// The constant that enters a line of cells, and each cell's setting: its literal, or the number
/// of its cutpoint function.
///
/// Of those functions only 4, x + y, keeps y's polarity, so the line's value travels true or
/// complemented. Going back from the end, where it must be true, fixes which it is at each cell.
fn settings(kind: CellKind, literals: &[Option<bool>], is_sum: bool) -> (bool, Vec<char>) {
    let mut is_true = true;
    let settings = literals.iter().rev().map(|&literal| {
        let after = is_true;
        is_true = !after;
        match (kind, literal) {
            (CellKind::Cutpoint, None) => '1',
            (CellKind::Cutpoint, Some(true)) if !is_sum => ['2', '5'][usize::from(after)],
            (CellKind::Cutpoint, Some(_)) => {
                is_true = is_sum;
                ['3', '4'][usize::from(after == is_sum)]
            }
            (_, None) => '-',
            (_, Some(value)) => ['0', '1'][usize::from(value)],
        }
    });
    let mut settings: Vec<char> = settings.collect();
    settings.reverse();
    (is_true != is_sum, settings)
}

/// A line of Minnick's cutpoint cells, each reading its bus as x and its neighbour as y. Their
/// functions are 0: 1, 1: y', 2: x' + y', 3: x' y', 4: x + y, 5: x y', 6: x XOR y, 7: 0, and F: a
/// flip-flop that x sets and y resets. A programmable cell has 1 to 5, which give every sum.
pub(super) fn cutpoints(
    fabric: &mut Fabric,
    first: bool,
    buses: &[DelayedNet],
    functions: &[char],
    place: impl Fn(usize) -> [usize; 2],
) -> DelayedNet {
    let mut carried = None;
    for (index, (&x, &function)) in buses.iter().zip(functions).enumerate() {
        let [row, column] = place(index);
        fabric.enter(CellPosition::at(row, column));
        let y = carried.unwrap_or_else(|| fabric.setting(first));
        carried = Some(match function {
            _ if fabric.is_programmable => {
                let not_x = fabric.gate("x", Kind::Not, &[x]);
                let read = [
                    (x, "34".contains(function)),
                    (not_x, "25".contains(function)),
                ];
                let read = fabric.any_of(read);
                let [before, after] =
                    ["12", "35"].map(|all| fabric.setting(all.contains(function)));
                let y = fabric.gate("y", Kind::Xor, &[y, before]);
                let sum = fabric.gate("sum", Kind::Or, &[read, y]);
                fabric.gate("", Kind::Xor, &[sum, after])
            }
            '1' => fabric.gate("", Kind::Not, &[y]),
            '2' => fabric.gate("", Kind::Nand, &[x, y]),
            '3' => fabric.gate("", Kind::Nor, &[x, y]),
            '4' => fabric.gate("", Kind::Or, &[x, y]),
            '5' => {
                let not_y = fabric.gate("y", Kind::Not, &[y]);
                fabric.gate("", Kind::And, &[x, not_y])
            }
            '6' => fabric.gate("", Kind::Xor, &[x, y]),
            '0' | '7' => fabric.gate("", Kind::Tie((function == '0').into()), &[]),
            _ => {
                let held = DelayedNet::now(fabric.net(""));
                let not_y = fabric.gate("y", Kind::Not, &[y]);
                let kept = fabric.gate("kept", Kind::And, &[held, not_y]);
                let next = fabric.gate("next", Kind::Or, &[x, kept]);
                fabric.register(held.net, next, false);
                held
            }
        });
    }
    carried.unwrap_or_else(|| fabric.setting(first))
}

/// A two-input NAND gate as an inverter.
fn inverter(fabric: &mut Fabric, part: &str, wire: DelayedNet) -> DelayedNet {
    fabric.gate(part, Kind::Nand, &[wire, wire])
}

/// What a cell takes from its bus: the `literal`, or 1. `rail` makes the bus's complement.
pub(super) fn arc(
    fabric: &mut Fabric,
    bus: DelayedNet,
    literal: Option<bool>,
    rail: Kind,
) -> DelayedNet {
    match literal {
        _ if fabric.is_programmable => {
            let rails = [bus, fabric.complement(bus, rail)];
            let against = [false, true].map(|value| literal == Some(value));
            let against = fabric.any_of(rails.into_iter().zip(against));
            fabric.gate("x", Kind::Not, &[against])
        }
        Some(true) => bus,
        Some(false) => fabric.complement(bus, rail),
        None => fabric.constant(true),
    }
}

/// A column of cells of fixed function, whose literals come by arcs from the buses.
fn product(
    fabric: &mut Fabric,
    kind: CellKind,
    column: usize,
    buses: &[DelayedNet],
    literals: &[Option<bool>],
) -> DelayedNet {
    let rail = if kind == CellKind::Majority {
        Kind::Not
    } else {
        Kind::Nand
    };
    let arc = |fabric: &mut Fabric, row: usize| {
        fabric.enter(CellPosition::at(row, column));
        arc(fabric, buses[row], literals[row], rail)
    };
    let (mut carried, mut row) = (None, 0);
    while row < buses.len() {
        // A diamond's three-input gate serves two rows, unless a delay lies between them.
        let is_paired = kind == CellKind::Diamond
            && (buses.get(row + 1)).is_some_and(|next| next.lag == buses[row].lag);
        let last = row + usize::from(is_paired);
        let mut pins = Vec::from_iter((row..=last).rev().map(|row| arc(fabric, row)));
        pins.push(carried.unwrap_or_else(|| fabric.constant(true)));
        carried = Some(if kind == CellKind::Majority {
            pins.push(fabric.constant(false));
            fabric.gate("", Kind::Maj, &pins)
        } else {
            let inverse = fabric.gate(if is_paired { "" } else { "n" }, Kind::Nand, &pins);
            fabric.enter(CellPosition::at(last, column));
            inverter(fabric, "", inverse)
        });
        row = last + 1;
    }
    carried.unwrap_or_else(|| fabric.constant(true))
}

/// A collecting row of cells of fixed function.
fn sum(
    fabric: &mut Fabric,
    kind: CellKind,
    row: usize,
    products: &[DelayedNet],
    marks: &[Option<bool>],
) -> DelayedNet {
    let mut carried = None;
    for (column, (&product, mark)) in products.iter().zip(marks).enumerate() {
        fabric.enter(CellPosition::at(row, column));
        let before = carried.unwrap_or_else(|| fabric.constant(false));
        let term = fabric.any_of([(product, mark.is_some())]);
        carried = Some(if kind == CellKind::Majority {
            let one = fabric.constant(true);
            fabric.gate("", Kind::Maj, &[term, before, one])
        } else {
            let inverses = [term, before].map(|wire| inverter(fabric, "n", wire));
            fabric.gate("", Kind::Nand, &inverses)
        });
    }
    carried.unwrap_or_else(|| fabric.constant(false))
}
