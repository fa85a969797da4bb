//! `altsim system KIND`: one module a kind. Each reads or writes a graph as a CSV list of edges.

pub mod beta;
pub mod blocks;
pub mod decode;
pub mod diagnosability;
pub mod multibus;
pub mod shuffle;
pub mod test_graph;
pub mod triads;

use std::path::Path;

use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::files::Entry;
use altsim_circuit::support::text::grouped;
pub use altsim_synth::system::diagnosis::TestModel;
use foldhash::HashMap;

use super::Context;
use super::values::Choices;

const MODELS: Choices<TestModel> = &[
    (TestModel::Pmc, "pmc", "A faulty tester gives any result"),
    (
        TestModel::Bgm,
        "bgm",
        "The same, but it never passes a faulty unit",
    ),
    (
        TestModel::Comparison,
        "comparison",
        "The two units are compared, and two faulty ones may agree",
    ),
];

/// The nodes of one kind, numbered as they first appear.
struct Nodes {
    all: Vec<String>,
    numbers: HashMap<String, usize>,
    /// What they are, and how many there may be.
    plural: &'static str,
    most: usize,
}

impl Nodes {
    fn new(plural: &'static str, most: usize) -> Self {
        Self {
            all: Vec::new(),
            numbers: HashMap::default(),
            plural,
            most,
        }
    }

    fn number(&mut self, name: &str) -> Result<usize> {
        if let Some(&number) = self.numbers.get(name) {
            return Ok(number);
        } else if self.all.len() == self.most {
            return Err(Error::new(format!(
                "the limit is {} {}",
                grouped(self.most),
                self.plural
            )));
        }
        self.numbers.insert(name.into(), self.all.len());
        self.all.push(name.into());
        Ok(self.all.len() - 1)
    }

    /// The edges between the first two cells of each row.
    fn edges<const N: usize>(&mut self, path: &Path, rows: &[Entry<N>]) -> Result<Vec<[usize; 2]>> {
        each_row(path, rows, |cells| match cells[0] == cells[1] {
            true => Err(Error::new(format!(
                "{} is paired with itself",
                quoted(&cells[0])
            ))),
            false => Ok([self.number(&cells[0])?, self.number(&cells[1])?]),
        })
    }
}

/// What `read` makes of each row. An error gets the row's place.
fn each_row<T, const N: usize>(
    path: &Path,
    rows: &[Entry<N>],
    mut read: impl FnMut(&[String; N]) -> Result<T>,
) -> Result<Vec<T>> {
    let row =
        |row: &Entry<N>| read(&row.cells).map_err(|error| error.in_file(path).on_line(row.line));
    rows.iter().map(row).collect()
}

/// 0 or 1, also as a data frame writes it: `1.0`.
fn bit(cell: &str) -> Option<bool> {
    let number: f64 = cell.parse().ok()?;
    [0.0, 1.0].contains(&number).then_some(number == 1.0)
}

fn named(names: &[String], numbers: &[usize]) -> Vec<String> {
    numbers
        .iter()
        .map(|&number| names[number].clone())
        .collect()
}

/// The names of generated nodes, from 1.
fn numbered(prefix: &str, count: usize) -> Vec<String> {
    (1..=count)
        .map(|number| format!("{prefix}{number}"))
        .collect()
}

/// Writes generated edges, and gives the file's name as a report has it.
fn write_rows<'a, const N: usize>(
    path: &Path,
    titles: [&'a str; N],
    rows: impl Iterator<Item = [&'a str; N]>,
    context: &Context,
) -> Result<Option<String>> {
    context.write_table(path, std::iter::once(titles).chain(rows))?;
    Ok(Some(path.display().to_string()))
}
