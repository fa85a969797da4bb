//! Sequential machines as regular arrays of cells, with no state assignment (Hu 1970).

mod array;
mod blocks;
mod cascade;
mod cell;
mod cover;
mod cutpoint;
mod equations;
mod fabric;
mod feedback;
mod flow;
mod matrix;
mod pairs;
mod proof;
mod recoverable;
mod recovery;
#[cfg(test)]
mod tests;
mod tree;
mod window;

pub use blocks::Blocks;
pub use cell::CellPosition;
pub use cutpoint::cutpoint_array;
pub use equations::{Equation, Equations};
pub use feedback::{Feedback, Finite};
pub use flow::FlowTable;
pub use recoverable::recoverable;
pub use recovery::Recovery;

use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::netlist::NetId;
use altsim_circuit::table::{StateTable, Transition};
use altsim_circuit::value::Value;
use altsim_proof::sat::Limits;

use super::support::minterm_vector;
use super::{Built, Fact, Specification};
use fabric::Fabric;
use matrix::Matrix;
use proof::{TableProver, WatchedLine};
use window::VariableBuses;

/// Each minterm is a row of its table.
const MOST_FUNCTION_INPUTS: usize = 12;

/// How cells are laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Shape {
    /// A tree of multiplexers for each output, over past inputs and feedback
    Tree,
    /// A column for each product term of those
    Array,
    /// A row for each state; it suits the largest machines
    Matrix,
    /// A line of cells with two rails for each output
    Cascade,
}

/// An array's cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CellKind {
    /// Two-input NAND gates
    Nand,
    /// One majority gate
    Majority,
    /// One of Minnick's functions of two inputs
    Cutpoint,
    /// NAND gates of two and three inputs
    Diamond,
}

/// Where a tree or array has its delays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Delays {
    /// Shift registers on the inputs and the feedback
    Inputs,
    /// Flip-flops between the cells
    Logic,
}

/// How a program reaches the cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Select {
    /// A word at a time, by word and bit lines
    Coincidence,
    /// A bit at a time, through one shift register
    Linear,
}

#[derive(Clone, Debug)]
pub struct Options {
    pub shape: Shape,
    pub cell: CellKind,
    pub delays: Delays,
    pub is_programmable: bool,
    pub select: Select,
    /// Whether a test can break the feedback, and a diagnostic sequence is wanted.
    pub is_diagnosed: bool,
    /// Whether the table is [`of a function`](table_of), so that the circuit has no delays.
    pub is_combinational: bool,
    /// For a programmable fabric: Hu's K, if it is to be more than this machine's.
    pub memory: Option<usize>,
    /// For a programmable fabric: whether it has a feedback line even if this machine needs none.
    pub has_feedback: bool,
    /// For a programmable array or matrix, without the spares.
    pub columns: Option<usize>,
    pub spares: usize,
    pub avoided: Vec<CellPosition>,
    pub most_cells: usize,
    pub limits: Limits,
}

impl Options {
    /// `count`, unless the circuit would be too large.
    fn admit(&self, count: f64, what: &str) -> Result<usize> {
        match count <= self.most_cells as f64 {
            true => Ok(count as usize),
            false => Err(Error::new(format!(
                "the circuit would have {} {what}, and --max-cells is {}",
                exactly(count).map_or(format!("{count:.1e}"), |exact| exact.to_string()),
                self.most_cells
            ))),
        }
    }
}

/// A count that is small enough not to have been rounded.
fn exactly(count: f64) -> Option<u64> {
    (count < f64::from(f64::MANTISSA_DIGITS).exp2()).then_some(count as u64)
}

/// How one row or tree is programmed.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Line {
    /// Its name.
    pub line: String,
    /// What it computes.
    pub carries: String,
    /// The setting of each cell.
    pub cells: String,
}

impl Line {
    fn of_row((index, carries): (usize, String)) -> Self {
        Self {
            line: format!("r{}", index + 1),
            carries,
            cells: String::new(),
        }
    }

    fn push_word(&mut self, word: &str) {
        self.cells.extend((!self.cells.is_empty()).then_some(' '));
        self.cells.push_str(word);
    }
}

struct CellLayout {
    cells: usize,
    programming: Vec<Line>,
}

pub struct Cellular {
    pub built: Built,
    pub programming: Vec<Line>,
    /// The vectors that load a programmable fabric.
    pub program: Vec<Vec<Value>>,
    /// The program, and then the diagnostic sequence; empty unless that is wanted.
    pub diagnostic: Vec<Vec<Value>>,
}

/// A drawn circuit, and what its proof needs.
struct DrawnArray {
    drawing: CellLayout,
    bound: f64,
    facts: Vec<Fact>,
    notes: Vec<String>,
    flow: FlowTable,
    watches: Vec<(NetId, WatchedLine)>,
    diagnostic: Vec<Vec<Value>>,
    depth: usize,
    /// After how many inputs it is in step from any state, if it is.
    settling: Option<usize>,
}

/// A combinational function as a table of one state.
pub fn table_of(function: &Specification) -> Result<StateTable> {
    let (tables, ports) = (
        function.truth_tables(MOST_FUNCTION_INPUTS)?,
        function.ports(),
    );
    if let Some(name) = (ports.output_names.iter()).find(|name| ports.input_names.contains(name)) {
        return Err(Error::new(format!(
            "{} is both an input and an output",
            quoted(name)
        )));
    }
    let width = ports.input_names.len();
    let row = |minterm: usize| Transition {
        inputs: minterm_vector(width, minterm),
        present: Some(0),
        next: Some(0),
        outputs: tables.iter().map(|table| table[minterm]).collect(),
        line: 0,
    };
    Ok(StateTable {
        name: function.netlist.name().into(),
        transitions: (0..1 << width).map(row).collect(),
        inputs: ports.input_names,
        outputs: ports.output_names,
        states: vec!["only".into()],
        reset: 0,
        warnings: Vec::new(),
    })
}

pub fn cellular(table: &StateTable, options: &Options) -> Result<Cellular> {
    if table.outputs.is_empty() {
        return Err(Error::new("the table has no outputs"));
    }
    let sizes = [options.spares, options.columns.unwrap_or(0)];
    options.admit(sizes[0].max(sizes[1]) as f64, "lines of cells")?;
    let flow = FlowTable::new(table)?;
    let mut fabric = Fabric::new(table, options.is_programmable, &options.avoided)?;
    fabric.select = options.select;
    let mut design = match options.shape {
        Shape::Matrix => by_states(&mut fabric, flow, options)?,
        _ => by_equations(&mut fabric, &flow, options)?,
    };
    let circuit = fabric.finish()?;
    let prover = TableProver::new(table, &design.flow, &circuit, &design.watches)?;
    let mut claims = vec![(
        "follows_table",
        prover.follows(design.depth, &options.limits)?,
    )];
    if let Some(inputs) = design.settling {
        claims.push((
            "from_any_state",
            prover.falls_in_step(inputs, &options.limits)?,
        ));
    }
    let bound = exactly(design.bound).map_or(Fact::HugeBound(design.bound), Fact::Bound);
    let mut facts = vec![Fact::Shape(options.shape)];
    facts.append(&mut design.facts);
    facts.extend([Fact::Cells(design.drawing.cells), bound]);
    facts.extend(design.settling.map(Fact::InStepAfter));
    if !options.avoided.is_empty() {
        let names = options.avoided.iter().map(CellPosition::to_string);
        facts.push(Fact::Avoided(names.collect()));
    }
    if options.is_programmable {
        facts.push(Fact::ProgramBits(circuit.stores.len()));
    }
    let mut diagnostic = design.diagnostic;
    if options.is_diagnosed {
        (diagnostic.iter_mut())
            .for_each(|it| it.resize(circuit.netlist.inputs().len(), Value::Zero));
        diagnostic.splice(..0, circuit.program.iter().cloned());
    }
    Ok(Cellular {
        diagnostic,
        built: Built {
            claims,
            facts,
            notes: design.notes,
            ..Built::new(circuit.netlist)
        },
        programming: design.drawing.programming,
        program: circuit.program,
    })
}

fn by_states(fabric: &mut Fabric, flow: FlowTable, options: &Options) -> Result<DrawnArray> {
    let matrix = Matrix::new(&flow, options.is_programmable);
    let (drawing, watches) = matrix.draw(fabric, options)?;
    let blocks = matrix.blocks.filter(|_| !options.is_programmable);
    let definite = Finite::definite(&flow);
    let note = "the table leaves moves unspecified, so a matrix is not proved to fall in step \
        from any state; a tree or an array is";
    let is_noted = definite.is_some() && !flow.is_complete();
    Ok(DrawnArray {
        drawing,
        bound: matrix.bound,
        facts: Vec::from_iter(blocks.map(|blocks| Fact::Matrices(blocks.count))),
        notes: Vec::from_iter(is_noted.then(|| note.into())),
        watches,
        diagnostic: Vec::new(),
        depth: 1,
        settling: definite.filter(|_| !is_noted).map(|finite| finite.steps),
        flow,
    })
}

fn by_equations(fabric: &mut Fabric, flow: &FlowTable, options: &Options) -> Result<DrawnArray> {
    let advise = |error: Error| Error::new(format!("{error}; --shape matrix needs no equations"));
    let mut finite = Finite::new(flow).map_err(advise)?;
    if options.is_programmable && finite.feedback == Feedback::Output {
        // Other machines need a feedback function of their own, so the fabric has room for one.
        let fed_back = |_, edge: &_| finite.flow.fed_back(edge) == Some(true);
        finite.flow = finite.flow.clone().with_function(fed_back);
        finite.flow.feedback = Some(flow.outputs.len());
    }
    let mut equations = Equations::new(&finite, options.is_programmable).map_err(advise)?;
    if options.is_combinational {
        // Only a constant output can seem to come from a flip-flop.
        equations.all.iter_mut().for_each(|it| it.register = None);
    }
    if options.has_feedback && equations.feedback.is_none() {
        equations.feedback = Some(equations.all.len());
        equations.all.push(Equation {
            output: equations.signals[equations.feedback_signal()].clone(),
            register: equations.all[0].register.map(|_| false),
            terms: Vec::new(),
            unminimized: 0.0,
        });
    }
    let unfed = usize::from(equations.feedback.is_none());
    let least = finite.steps - unfed;
    let memory = options.memory.unwrap_or(least);
    if !(least..equations::MOST_STEPS + 1 - unfed).contains(&memory) {
        return Err(Error::new(format!(
            "--memory must be from {least}, which this machine needs here, to {}",
            equations::MOST_STEPS - unfed
        )));
    }
    let mut window = VariableBuses::new(fabric, &equations, memory + unfed, options);
    let (outputs, variables) = (equations.all.len() as f64, window.variables.len() as f64);
    let (drawing, bound) = if options.shape == Shape::Tree {
        // Equation 2.15. An output that reads the present input adds a step.
        let signals = flow.width() + 1 - unfed + usize::from(equations.has_start);
        let levels = variables.max((signals * (memory + 1)) as f64);
        let bound = outputs * (levels.exp2() - 1.0);
        (tree::draw(fabric, &mut window, options)?, bound)
    } else if options.shape == Shape::Cascade {
        // Hu gives none. This is a cell for each variable of each of his terms.
        let terms = match options.is_programmable {
            true => outputs * variables.exp2(),
            false => equations.all.iter().map(|one| one.unminimized).sum(),
        };
        (
            cascade::draw(fabric, &mut window, options)?,
            variables.max(1.0) * terms,
        )
    } else {
        // Equation 2.17, with a row for each variable; or a column for each minterm (5.3.1).
        let terms: f64 = equations.all.iter().map(|one| one.unminimized).sum();
        let bound = match options.is_programmable {
            true => (variables + outputs) * variables.exp2(),
            false => (variables + 1.0) * terms,
        };
        (array::draw(fabric, &mut window, options)?, bound)
    };
    let mut facts =
        Vec::from_iter((options.shape == Shape::Array).then_some(Fact::Cell(options.cell)));
    if !options.is_combinational {
        facts.extend([
            Fact::Delays(options.delays),
            Fact::FeedbackKind(finite.feedback),
            Fact::Memory(finite.memory()),
        ]);
    }
    let diagnostic = options.is_diagnosed.then(|| window.diagnostic_sequence());
    // Whatever a delay between cells holds reaches the output, even from a step that is not needed.
    let depth = match options.delays {
        Delays::Inputs => finite.steps,
        Delays::Logic => memory + unfed,
    };
    let note = "no past inputs lead to the reset state, so a start pulse marks the first cycles";
    let watch = (finite.flow.feedback).map(|output| (window.nets[output], WatchedLine::Feedback));
    Ok(DrawnArray {
        drawing,
        bound,
        facts,
        notes: Vec::from_iter(equations.has_start.then(|| note.into())),
        watches: Vec::from_iter(watch),
        diagnostic: diagnostic.transpose()?.unwrap_or_default(),
        depth,
        settling: (finite.feedback == Feedback::None && !options.is_combinational).then_some(depth),
        flow: finite.flow,
    })
}
