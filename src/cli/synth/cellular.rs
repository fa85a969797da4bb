//! `altsim synth cellular`.

use std::path::{Path, PathBuf};

use super::Target;
use crate::campaign::ResultPath;
use crate::cli::{Console, Outcome};
use crate::error::{Error, Result, counted};
use crate::files;
use crate::netlist::Ports;
use crate::report::table::aligned;
use crate::synth::cellular::{Cell, CellKind, Cellular, Delays, Line, Options, Shape, cellular};
use crate::table::StateTable;
use crate::vectors::{Block, Columns, VectorWriter};
use crate::word::LANES;

const EXAMPLES: &str = "Examples:
  altsim synth cellular netlists/hu/M2.kiss2 --shape tree --delays logic -o tree.bench
  altsim synth cellular netlists/hu/M3.kiss2 --shape array --cell nand --spares 1 --avoid r2c3 -o array.bench
  altsim synth cellular netlists/hu/M1.kiss2 --shape matrix --programmable -o fabric.bench";
const FABRIC: &str = "A programmable fabric";
const REPAIR: &str = "Repair";
/// Of the programming, in lines and in characters a line.
const MOST_SHOWN: [usize; 2] = [48, 128];

/// Build a state table as a tree, array or matrix of like cells
#[derive(Debug, clap::Args)]
#[command(before_help = EXAMPLES)]
pub(super) struct Arguments {
    /// The KISS2 file
    table: PathBuf,
    /// How the cells are laid out
    #[arg(long, value_enum, default_value_t = Shape::Matrix)]
    shape: Shape,
    /// An array's cell [default: cutpoint]
    #[arg(long, value_enum)]
    cell: Option<CellKind>,
    /// Where a tree or array has its delays [default: inputs]
    #[arg(long, value_enum)]
    delays: Option<Delays>,
    /// Refuse to build more cells than this
    #[arg(long, value_name = "N", default_value_t = 50_000)]
    max_cells: usize,
    /// Write a fabric that many machines fit, and the vectors that load this one
    #[arg(long, help_heading = FABRIC)]
    programmable: bool,
    /// The file for those vectors [default: the output's name with .program.csv]
    #[arg(long, value_name = "FILE", requires = "programmable", help_heading = FABRIC)]
    program: Option<ResultPath>,
    /// The memory of a tree or array [default: the machine's]
    #[arg(long, value_name = "K", requires = "programmable", help_heading = FABRIC)]
    memory: Option<usize>,
    /// Give a tree or array a feedback line even if this machine needs none
    #[arg(long, requires = "programmable", help_heading = FABRIC)]
    feedback: bool,
    /// An array's terms or a matrix's states [default: all minterms; the machine's states]
    #[arg(long, value_name = "N", requires = "programmable", help_heading = FABRIC)]
    columns: Option<usize>,
    /// Add so many spare rows and columns, or spare trees
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = REPAIR)]
    spares: usize,
    /// Use spares in place of this cell, or of the cell with this net or fault; may be repeated
    #[arg(long, value_name = "CELL", value_delimiter = ',', help_heading = REPAIR)]
    avoid: Vec<String>,
    #[command(flatten)]
    target: Target,
}

impl Arguments {
    fn options(&self, console: &Console) -> Result<Options> {
        let (is_tree, is_matrix) = (self.shape == Shape::Tree, self.shape == Shape::Matrix);
        let misuses = [
            (
                self.cell.is_some() && (is_tree || is_matrix),
                "--cell needs --shape array",
            ),
            (
                self.columns.is_some() && is_tree,
                "--columns needs --shape array or matrix",
            ),
            (
                (self.memory.is_some() || self.feedback) && is_matrix,
                "--memory and --feedback need --shape tree or array",
            ),
        ];
        if let Some((_, cause)) = misuses.iter().find(|(is_made, _)| *is_made) {
            return Err(Error::new(cause));
        }
        let avoided = self.avoid.iter().map(|name| Cell::holding(name));
        let mut avoided = avoided.collect::<Result<Vec<Cell>>>()?;
        avoided.sort_unstable();
        avoided.dedup();
        Ok(Options {
            shape: self.shape,
            cell: self.cell.unwrap_or(CellKind::Cutpoint),
            delays: self.delays.unwrap_or(Delays::Inputs),
            is_programmable: self.programmable,
            memory: self.memory,
            has_feedback: self.feedback,
            columns: self.columns,
            spares: self.spares,
            avoided,
            most_cells: self.max_cells,
            limits: self.target.limits.start(console),
        })
    }

    fn program_path(&self) -> Option<PathBuf> {
        let output = &self.target.output;
        let beside = || output.with_file_name(files::stem(output) + ".program.csv");
        (self.programmable).then(|| self.program.as_deref().map_or_else(beside, Path::to_owned))
    }
}

pub(super) fn read_table(path: &Path, console: &Console) -> Result<StateTable> {
    if !StateTable::is_named_by(path) {
        return Err(Error::new("expected a state table, named .kiss2 or .kiss").in_file(path));
    }
    let table = StateTable::parse(&files::read_text(path)?, path)?;
    (table.warnings.iter()).for_each(|warning| console.warn(warning));
    Ok(table)
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let (path, target, program_path) = (
        &arguments.table,
        &arguments.target,
        arguments.program_path(),
    );
    let results = program_path.as_deref().into_iter().chain([&*target.output]);
    crate::cli::declare(console, [&**path], results)?;
    let (options, table) = (arguments.options(console)?, read_table(path, console)?);
    if options.shape == Shape::Matrix && arguments.delays == Some(Delays::Inputs) {
        console.note("a matrix reads no past inputs: its delays are in the logic");
    }
    let result = cellular(&table, &options).map_err(|error| error.in_file(path))?;
    let writer = program_path
        .as_ref()
        .map(|path| write_program(&result, path, &target.output));
    let writer = writer.transpose()?;
    let mut outcome = target.deliver(Some(&table.netlist()?), &result.built, console)?;
    outcome.text = programming(&result.programming) + &outcome.text;
    outcome.json["programming"] = serde_json::json!(result.programming);
    if let (Some((writer, path)), false) =
        (writer.zip(program_path), outcome.json["output"].is_null())
    {
        writer.commit()?;
        let vectors = counted(result.program.len(), "vector");
        outcome.text += &format!(
            "wrote {0}: apply its {vectors} first, as sim does with --reset 'word*' --reset-vectors {0}\n",
            path.display()
        );
        outcome.json["program"] = path.display().to_string().into();
    }
    Ok(outcome)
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

fn programming(lines: &[Line]) -> String {
    if lines.len() > MOST_SHOWN[0] || lines.iter().any(|line| line.cells.len() > MOST_SHOWN[1]) {
        return "the programming is too large to show; see --json\n\n".into();
    }
    let rows = lines.iter().map(|line| {
        let words = line.cells.split(' ').map(String::from);
        Vec::from_iter(
            [line.line.clone(), line.carries.clone()]
                .into_iter()
                .chain(words),
        )
    });
    aligned(&Vec::from_iter(rows), usize::MAX) + "\n"
}
