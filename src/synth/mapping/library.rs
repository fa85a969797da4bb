//! The cells that a circuit may be built from: those of a Liberty file, or altsim's own gates.

use std::path::{Path, PathBuf};

use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::Model;
use altsim_circuit::format::ReadOptions;
use altsim_circuit::format::liberty::{self, FlipFlopCell, GateCell};
use altsim_circuit::netlist::{Builder, Expr, Kind, Netlist, matches};
use altsim_circuit::rules::{Fight, Rules};
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;

use super::forms::CellForms;
use super::transistors::{self, FaultActivation};
use crate::alternating::Basis;
use crate::drawing::{add_inputs, new_gate};
use crate::truth_table::{MOST_PINS, PINS, SumOfProducts, Table, depends_on, tabulated};

/// The most inputs of altsim's own gates, unless another limit is given.
const USUAL_FANIN: usize = 4;
/// The area counted for a flip-flop among altsim's own gates, which have no CMOS cell for one.
const FLIP_FLOP_TRANSISTORS: f64 = 24.0;

/// Which cells may be used, and which faults the result is to withstand.
#[derive(Clone, Debug)]
pub struct CellChoice {
    pub max_fanin: Option<usize>,
    /// Names, or patterns with `*`.
    pub dont_use: Vec<String>,
    /// SPICE or CDL files. Only the cells that they hold are then used.
    pub subcircuits: Vec<PathBuf>,
    pub models: Vec<Model>,
    pub fight: Fight,
}

#[derive(Clone, Debug)]
pub(super) enum Origin {
    Gate(Kind),
    Liberty(GateCell),
}

#[derive(Clone, Debug)]
pub(super) struct LibraryCell {
    pub(super) origin: Origin,
    pub(super) pins: usize,
    pub(super) table: Table,
    pub(super) function: SumOfProducts,
    pub(super) area: f64,
    pub(super) faults: Vec<FaultActivation>,
}

impl LibraryCell {
    fn new(origin: Origin, pins: usize, table: Table, area: f64) -> Self {
        Self {
            origin,
            pins,
            table,
            function: SumOfProducts::new(table),
            area,
            faults: transistors::stuck_at(table, pins),
        }
    }
}

/// The smallest cell of each function.
pub struct Library {
    /// The first is a [wire](Self::WIRE).
    pub(super) cells: Vec<LibraryCell>,
    pub(super) forms: CellForms,
    /// The area of the inverter, by which searches measure.
    pub(crate) unit: f64,
    pub(super) flip_flops: Vec<FlipFlopCell>,
    /// How to read a netlist of these cells; none for altsim's own gates.
    pub(super) reading: Option<ReadOptions>,
    /// The one kind of gate that it has beside NOT, if so.
    pub(crate) basis: Option<Basis>,
    pub models: Vec<Model>,
    pub fight: Fight,
}

impl Library {
    /// It stands for no cell, and is in no finished network.
    pub(super) const WIRE: usize = 0;

    pub fn liberty(path: &Path, choice: &CellChoice) -> Result<Self> {
        let (gates, mut flip_flops) = liberty::catalogue(path)?;
        let is_allowed = |name: &str| !choice.dont_use.iter().any(|not| matches(not, name));
        flip_flops.retain(|cell| is_allowed(&cell.name));
        let most = choice.max_fanin.unwrap_or(MOST_PINS).min(MOST_PINS);
        let usable = gates.into_iter();
        let usable = usable.filter(|cell| cell.inputs.len() <= most && is_allowed(&cell.name));
        let mut cells = Vec::from_iter(usable.filter_map(of_liberty));
        let mut reading = ReadOptions {
            libraries: vec![path.to_owned()],
            cells: choice.subcircuits.clone(),
            ..ReadOptions::default()
        };
        if !choice.subcircuits.is_empty() {
            cells = transistors::of_subcircuits(cells, &reading, choice)?;
        }
        if !choice.models.iter().any(|model| model.needs_transistors()) {
            reading.cells.clear();
        }
        // Of cells alike, the general one of least drive. The others are for clock trees and delays.
        let rank = |cell: &LibraryCell| match &cell.origin {
            Origin::Liberty(GateCell { name, .. }) => {
                let lower = name.to_ascii_lowercase();
                let is_special = lower.contains("clk") || lower.contains("dly");
                (is_special, !name.ends_with('1'), name.clone())
            }
            Origin::Gate(_) => Default::default(),
        };
        cells.sort_by(|a, b| a.area.total_cmp(&b.area).then(rank(a).cmp(&rank(b))));
        let library = Self::new(cells, flip_flops, Some(reading), choice);
        library.filter(Self::has_and).ok_or_else(|| {
            let cause = "mapping needs an inverter and an AND, OR, NAND or NOR of two inputs, each \
                with an area, and with --cells a subcircuit";
            Error::new(cause).in_file(path)
        })
    }

    /// NOT and the gate of `basis`, or else all the usual gates. Area is the number of transistors.
    pub fn gates(basis: Option<Basis>, choice: &CellChoice) -> Result<Self> {
        let wide = 2..=choice.max_fanin.unwrap_or(USUAL_FANIN).min(MOST_PINS);
        let mut kinds = vec![(Kind::Not, 1)];
        let only = basis.map(|basis| basis.require_one_kind("a library of gates"));
        match only.transpose()? {
            Some(Kind::Maj | Kind::Min) if !wide.contains(&3) => {
                return Err(Error::in_options("--max-fanin: a module has three pins"));
            }
            Some(kind @ (Kind::Maj | Kind::Min)) => kinds.push((kind, 3)),
            Some(kind) => kinds.extend(wide.map(|pins| (kind, pins))),
            None => {
                kinds.extend([(Kind::Buf, 1), (Kind::Xor, 2), (Kind::Xnor, 2)]);
                for kind in [Kind::Nand, Kind::Nor] {
                    kinds.extend(wide.clone().map(|pins| (kind, pins)));
                }
            }
        }
        let cells = kinds
            .into_iter()
            .map(|(kind, pins)| of_gate(kind, pins, choice));
        let cells = cells.collect::<Result<_>>()?;
        let library = Self::new(cells, Vec::new(), None, choice).expect("there is an inverter");
        Ok(Self { basis, ..library })
    }

    /// None without an inverter. Of cells with one function, the first is kept.
    fn new(
        all: Vec<LibraryCell>,
        flip_flops: Vec<FlipFlopCell>,
        reading: Option<ReadOptions>,
        choice: &CellChoice,
    ) -> Option<Self> {
        let mut cells = vec![LibraryCell::new(Origin::Gate(Kind::Wire), 1, PINS[0], 0.0)];
        cells[Self::WIRE].faults.clear();
        let ties = [false, true].map(|bit| {
            let origin = Origin::Gate(Kind::Tie(bit.into()));
            LibraryCell::new(origin, 0, tabulated(0, |_| bit), 0.0)
        });
        for cell in all.into_iter().chain(ties) {
            if !cells[1..].iter().any(|known| known.table == cell.table) {
                cells.push(cell);
            }
        }
        let unit = cells.iter().find(|cell| cell.table == !PINS[0])?.area;
        Some(Self {
            forms: CellForms::new(&cells, unit),
            cells,
            unit,
            flip_flops,
            reading,
            basis: None,
            models: choice.models.clone(),
            fight: choice.fight,
        })
    }

    pub(super) fn has_and(&self) -> bool {
        !self.forms.matching(2, PINS[0] & PINS[1]).is_empty()
            || !self.forms.matching(2, !(PINS[0] & PINS[1])).is_empty()
    }

    /// Whether its cells are a Liberty file's.
    pub fn is_liberty(&self) -> bool {
        self.reading.is_some()
    }

    pub(crate) fn has_transistor_faults(&self) -> bool {
        self.models.iter().any(|model| model.needs_transistors())
    }

    /// A netlist of its cells, with their transistors if those have faults.
    pub fn with_transistors(&self, netlist: &Netlist) -> Result<Netlist> {
        match self.has_transistor_faults() && !self.is_liberty() {
            true => netlist.with_cmos_cells(),
            false => Ok(netlist.clone()),
        }
    }

    /// The smallest flip-flop for that edge of the clock; none among altsim's own gates.
    pub(super) fn flip_flop(&self, rising: bool) -> Result<Option<&FlipFlopCell>> {
        let Some(reading) = &self.reading else {
            return Ok(None);
        };
        let fitting = self.flip_flops.iter().filter(|cell| cell.rising == rising);
        let smallest = fitting.min_by(|a, b| a.area.total_cmp(&b.area));
        smallest.map(Some).ok_or_else(|| {
            let edge = if rising { "rising" } else { "falling" };
            let cause = format!("the library has no D flip-flop with an area for the {edge} edge");
            Error::new(cause).in_file(&reading.libraries[0])
        })
    }

    pub(crate) fn flip_flop_area(&self, rising: bool) -> Result<f64> {
        let cell = self.flip_flop(rising)?;
        Ok(cell.map_or(FLIP_FLOP_TRANSISTORS, |cell| cell.area))
    }
}

/// None if its function is X somewhere, or ignores a pin.
fn of_liberty(gate: GateCell) -> Option<LibraryCell> {
    let pins = gate.inputs.len();
    let value = |row: usize| {
        gate.function.evaluate(&|leaf| match *leaf {
            Expr::Pin(pin) => (row >> pin & 1 == 1).into(),
            _ => Value::X,
        })
    };
    let [zeros, ones] = [Value::Zero, Value::One].map(|is| tabulated(pins, |row| value(row) == is));
    let is_usable = zeros == !ones && (0..pins).all(|pin| depends_on(ones, pin));
    let area = gate.area;
    is_usable.then(|| LibraryCell::new(Origin::Liberty(gate), pins, ones, area))
}

fn of_gate(kind: Kind, pins: usize, choice: &CellChoice) -> Result<LibraryCell> {
    let mut builder = Builder::new("cell");
    let inputs = add_inputs(&mut builder, (0..pins).map(|pin| format!("pin{pin}")))?;
    let output = new_gate(&mut builder, "out", kind, &inputs)?;
    builder.output("out", output)?;
    let alone: Netlist = builder.finish()?.with_cmos_cells()?;
    let mut circuit = Reference::new(&alone, &Rules::new(&alone), &[]);
    let table = tabulated(pins, |row| {
        circuit.apply(&transistors::vector(row, pins)) == [Value::One]
    });
    let area = alone.transistors().len() as f64;
    let mut cell = LibraryCell::new(Origin::Gate(kind), pins, table, area);
    (cell.faults).extend(transistors::faults(&alone, table, choice));
    Ok(cell)
}
