//! `altsim synth cellular`.

use std::path::{Path, PathBuf};

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::{FaultList, Model};
use altsim_circuit::files;
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::table::StateTable;
use altsim_circuit::vectors::{Block, Columns, Stimulus, VectorWriter};
use altsim_circuit::word::LANES;
use altsim_engine::sim;
pub use altsim_synth::cellular::{CellKind, Delays, Line, Select, Shape};
use altsim_synth::cellular::{CellPosition, Cellular, Options, cellular, table_of};
use serde::{Deserialize, Serialize};

use super::{Fact, Graded, SourceSpec, TargetSpec};
use crate::job::settings::commas;
use crate::job::values::{Choices, one_of};
use crate::job::{self, Context, Files, Job, Relation};
pub use crate::report::construction::Cellular as Report;

const FABRIC: &str = "A programmable fabric";
const REPAIR: &str = "Repair";

const SHAPES: Choices<Shape> = &[
    (
        Shape::Tree,
        "tree",
        "A tree of multiplexers for each output, over past inputs and feedback",
    ),
    (
        Shape::Array,
        "array",
        "A column for each product term of those",
    ),
    (
        Shape::Matrix,
        "matrix",
        "A row for each state; it suits the largest machines",
    ),
    (
        Shape::Cascade,
        "cascade",
        "A line of cells with two rails for each output",
    ),
];

const CELLS: Choices<CellKind> = &[
    (CellKind::Nand, "nand", "Two-input NAND gates"),
    (CellKind::Majority, "majority", "One majority gate"),
    (
        CellKind::Cutpoint,
        "cutpoint",
        "One of Minnick's functions of two inputs",
    ),
    (
        CellKind::Diamond,
        "diamond",
        "NAND gates of two and three inputs",
    ),
];

const DELAYS: Choices<Delays> = &[
    (
        Delays::Inputs,
        "inputs",
        "Shift registers on the inputs and the feedback",
    ),
    (Delays::Logic, "logic", "Flip-flops between the cells"),
];

const SELECTS: Choices<Select> = &[
    (
        Select::Coincidence,
        "coincidence",
        "A word at a time, by word and bit lines",
    ),
    (
        Select::Linear,
        "linear",
        "A bit at a time, through one shift register",
    ),
];

/// Build a state table or a function as a tree, array, matrix or cascade of like cells
#[derive(Clone, Debug, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The KISS2 file, or a combinational netlist or PLA
    pub table: PathBuf,
    /// How the cells are laid out
    #[arg(long, value_parser = one_of(SHAPES), default_value = "matrix")]
    pub shape: Shape,
    /// An array's cell [default: cutpoint]
    #[arg(long, value_parser = one_of(CELLS))]
    pub cell: Option<CellKind>,
    /// Where a tree, array or cascade has its delays [default: inputs]
    #[arg(long, value_parser = one_of(DELAYS))]
    pub delays: Option<Delays>,
    /// Refuse to build more cells than this
    #[arg(long, value_name = "N", default_value_t = Self::default().max_cells)]
    pub max_cells: usize,
    /// Write a fabric that many machines fit, and the vectors that load this one
    #[arg(long, help_heading = FABRIC)]
    pub programmable: bool,
    /// The file for those vectors [default: the output's name with .program.csv]
    #[arg(long, value_name = "FILE", help_heading = FABRIC)]
    pub program: Option<PathBuf>,
    /// How the program reaches the cells [default: coincidence]
    #[arg(long, value_parser = one_of(SELECTS), help_heading = FABRIC)]
    pub select: Option<Select>,
    /// The memory of a tree, array or cascade [default: the machine's]
    #[arg(long, value_name = "K", help_heading = FABRIC)]
    pub memory: Option<usize>,
    /// Give a tree, array or cascade a feedback line even if this machine needs none
    #[arg(long, help_heading = FABRIC)]
    pub feedback: bool,
    /// The terms of an array or cascade, or a matrix's states [default: all minterms; the machine's states]
    #[arg(long, value_name = "N", help_heading = FABRIC)]
    pub columns: Option<usize>,
    /// Add inputs that break the feedback, and write a sequence that shows the cells every window of values
    #[arg(long, value_name = "FILE", help_heading = REPAIR)]
    pub diagnostic: Option<PathBuf>,
    /// Add so many spare rows and columns, or spare trees or cascades
    #[arg(long, value_name = "N", default_value_t, help_heading = REPAIR)]
    pub spares: usize,
    /// Use spares in place of this cell, or of the cell with this net or fault; may be repeated
    #[arg(long, value_name = "CELL", value_delimiter = ',', help_heading = REPAIR)]
    #[serde(deserialize_with = "commas")]
    pub avoid: Vec<String>,
    /// Where the result goes, and when to give up.
    #[command(flatten)]
    pub target: TargetSpec,
}

impl Default for Spec {
    fn default() -> Self {
        Self {
            table: PathBuf::default(),
            shape: Shape::Matrix,
            cell: None,
            delays: None,
            max_cells: 50_000,
            programmable: false,
            program: None,
            select: None,
            diagnostic: None,
            memory: None,
            feedback: false,
            columns: None,
            spares: 0,
            avoid: Vec::new(),
            target: TargetSpec::default(),
        }
    }
}

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        let details = &["program", "select", "memory", "feedback", "columns"];
        vec![Relation::Needs(details, &["programmable"])]
    }

    fn files(&self) -> Files {
        let results = self
            .program_path()
            .into_iter()
            .chain(self.diagnostic.clone())
            .chain([self.target.output.clone()]);
        Files::default().reading([&self.table]).writing(results)
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        let (path, target) = (&self.table, &self.target);
        let options = self.options(context)?;
        let (table, original) = self.read(context)?;
        if options.shape == Shape::Matrix && self.delays == Some(Delays::Inputs) {
            context.note("a matrix reads no past inputs: its delays are in the logic");
        }
        let mut result = cellular(&table, &options).map_err(|error| error.in_file(path))?;
        let program = self.program_path();
        let write =
            |path: &PathBuf| write_program(&result, &context.result_path(path), &target.output);
        let writer = program.as_ref().map(write).transpose()?;
        let write = |path: &PathBuf| {
            write_diagnostic(&mut result, &context.result_path(path), &target.output)
        };
        let tests = self.diagnostic.as_ref().map(write).transpose()?;
        let construction = target.deliver(Some(&original), &result.built, context)?;
        let is_written = construction.output.is_some();
        if is_written {
            (tests.into_iter().chain(writer)).try_for_each(VectorWriter::commit)?;
        }
        let named = |path: &Option<PathBuf>| {
            (path.as_ref().filter(|_| is_written)).map(|path| path.display().to_string())
        };
        Ok(Report {
            construction,
            programming: result.programming,
            program: named(&program),
            diagnostic: named(&self.diagnostic),
            program_vectors: result.program.len(),
        })
    }
}

impl job::Report for Report {
    fn holds(&self) -> Answer {
        self.construction.holds()
    }
}

impl Spec {
    /// The table, and the circuit whose cost is shown.
    fn read(&self, context: &Context) -> Result<(StateTable, Netlist)> {
        if StateTable::is_named_by(&self.table) {
            let table = read_table(&self.table, context)?;
            return table.netlist().map(|netlist| (table, netlist));
        }
        if self.shape == Shape::Matrix {
            let cause = "a matrix needs a state table, named .kiss2 or .kiss; \
                for a function, give --shape tree, array or cascade";
            return Err(Error::new(cause).in_file(&self.table));
        }
        let mut source = SourceSpec::default();
        source.file.netlist.clone_from(&self.table);
        let function = source.load(context)?;
        let table = table_of(&function).map_err(|error| error.in_file(&self.table))?;
        Ok((table, function.netlist))
    }

    fn options(&self, context: &Context) -> Result<Options> {
        let (is_tree, is_matrix) = (self.shape == Shape::Tree, self.shape == Shape::Matrix);
        let is_combinational = !StateTable::is_named_by(&self.table);
        let misuses = [
            (
                is_combinational
                    && (self.delays.is_some() || self.memory.is_some() || self.feedback),
                "--delays, --memory and --feedback need a state table",
            ),
            (
                self.diagnostic.is_some() && is_matrix,
                "--diagnostic needs --shape tree, array or cascade",
            ),
            (
                self.select == Some(Select::Linear) && !self.avoid.is_empty(),
                "--avoid cannot be used with --select linear, whose program passes through every cell",
            ),
            (
                self.cell.is_some() && self.shape != Shape::Array,
                "--cell needs --shape array",
            ),
            (
                self.columns.is_some() && is_tree,
                "--columns needs --shape array, matrix or cascade",
            ),
            (
                (self.memory.is_some() || self.feedback) && is_matrix,
                "--memory and --feedback need --shape tree, array or cascade",
            ),
        ];
        if let Some((_, cause)) = misuses.iter().find(|(is_made, _)| *is_made) {
            return Err(Error::in_options(cause));
        }
        let avoided = self.avoid.iter().map(|name| CellPosition::holding(name));
        let mut avoided = avoided.collect::<Result<Vec<CellPosition>>>()?;
        avoided.sort_unstable();
        avoided.dedup();
        Ok(Options {
            shape: self.shape,
            cell: self.cell.unwrap_or(CellKind::Cutpoint),
            delays: self.delays.unwrap_or(Delays::Inputs),
            is_programmable: self.programmable,
            select: self.select.unwrap_or(Select::Coincidence),
            is_diagnosed: self.diagnostic.is_some(),
            is_combinational,
            memory: self.memory,
            has_feedback: self.feedback,
            columns: self.columns,
            spares: self.spares,
            avoided,
            most_cells: self.max_cells,
            limits: self.target.start(context)?,
        })
    }

    fn program_path(&self) -> Option<PathBuf> {
        let output = &self.target.output;
        let beside = || output.with_file_name(files::stem(output) + ".program.csv");
        (self.programmable).then(|| self.program.clone().unwrap_or_else(beside))
    }
}

pub(super) fn read_table(path: &Path, context: &Context) -> Result<StateTable> {
    if !StateTable::is_named_by(path) {
        return Err(Error::new("expected a state table, named .kiss2 or .kiss").in_file(path));
    }
    let table = StateTable::parse(&files::read_text(path)?, path)?;
    context.warn_of(&table.warnings);
    Ok(table)
}

fn write_program(result: &Cellular, path: &Path, circuit: &Path) -> Result<VectorWriter> {
    let ports = Ports {
        output_names: Vec::new(),
        ..result.built.netlist.ports_as_written(circuit)
    };
    let mut writer = VectorWriter::create(path, &ports)?;
    for (first, vectors) in (0..).step_by(LANES).zip(result.program.chunks(LANES)) {
        writer.write(&Block::from_vectors(first, vectors), &Columns::zeros(0))?;
    }
    Ok(writer)
}

/// Simulates the sequence as it writes it, against the stuck-at faults of the cells.
fn write_diagnostic(result: &mut Cellular, path: &Path, circuit: &Path) -> Result<VectorWriter> {
    let netlist = &result.built.netlist;
    let mut writer = VectorWriter::create(path, &netlist.ports_as_written(circuit))?;
    let faults = FaultList::new(netlist, &[Model::StuckAt])
        .filtered(|_, fault| CellPosition::holding(&fault.name(netlist)).is_ok());
    let graded = sim::simulate_observed(
        netlist,
        &faults,
        &Stimulus::Vectors(std::mem::take(&mut result.diagnostic)),
        &sim::Options::new(Rules::new(netlist)),
        &mut |block, outputs, _| writer.write(block, outputs),
    )?;
    result.built.facts.push(Fact::Graded(Graded {
        vectors: graded.vectors,
        faults: faults.len(),
        detected: graded.verdicts.full().detected,
    }));
    Ok(writer)
}
