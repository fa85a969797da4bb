//! Each fault's verdict: what a report keeps for its caller, its fault CSV and its page.

use std::borrow::Cow;
use std::fmt;
use std::io::Write;
use std::sync::Arc;

use altsim_circuit::design::Design;
use altsim_circuit::error::Result;
use altsim_circuit::fault::table::TITLES;
use altsim_circuit::fault::{Description, Fault, Verdict};

use super::fault_csv::{self, Column};

/// The faults of a table, with their verdicts.
pub(crate) trait Rows: Send + Sync {
    fn len(&self) -> usize;

    /// Also replaces `name` with the fault's.
    fn get<'a>(
        &'a self,
        design: &'a Design,
        index: usize,
        name: &mut String,
    ) -> (Description<'a>, Verdict);

    /// A lasting fault that lies where that of a row does.
    fn place(&self, design: &Design, index: usize) -> Option<Fault> {
        design.faults.faults().get(index).copied()
    }

    /// It stands here so that [`get`](Self::get) is inlined into the loop over the rows.
    fn write_csv(&self, design: &Design, columns: &[Column], out: &mut dyn Write) -> Result<()> {
        let row = |index, name: &mut String| self.get(design, index, name);
        fault_csv::write_rows(out, self.len(), row, columns)
    }
}

/// The design's own fault list, with a verdict for each class of equivalent faults.
struct FaultListRows {
    len: usize,
    by_class: Vec<Verdict>,
}

impl Rows for FaultListRows {
    fn len(&self) -> usize {
        self.len
    }

    fn get<'a>(
        &'a self,
        design: &'a Design,
        index: usize,
        name: &mut String,
    ) -> (Description<'a>, Verdict) {
        let description = design.faults.faults()[index].describe(&design.netlist);
        name.clear();
        description.push_name(name);
        (description, self.by_class[design.faults.class_of(index)])
    }
}

type Cells = Arc<dyn Fn(usize) -> String + Send + Sync>;

/// A row for each fault, as in the fault CSV. Names are made only when a row is read.
#[derive(Clone)]
pub struct VerdictTable {
    design: Arc<Design>,
    rows: Arc<dyn Rows>,
    columns: Vec<(&'static str, Cells)>,
}

/// One fault of a [`VerdictTable`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VerdictRow {
    /// Its name, such as `n/sa0`.
    pub fault: String,
    /// What became of it.
    pub verdict: Verdict,
    /// The cells of the [further columns](VerdictTable::columns).
    pub cells: Vec<String>,
}

impl VerdictTable {
    /// For the faults of `design`.
    pub(crate) fn new(design: &Arc<Design>, by_class: Vec<Verdict>) -> Self {
        let len = design.faults.len();
        Self::of_rows(design, FaultListRows { len, by_class })
    }

    /// For what is no fault list: bit flips, or a set of faults.
    pub(crate) fn of_rows(design: &Arc<Design>, rows: impl Rows + 'static) -> Self {
        Self {
            design: Arc::clone(design),
            rows: Arc::new(rows),
            columns: Vec::new(),
        }
    }

    /// `cell` gives the column's text in a row.
    pub(crate) fn add_column(
        &mut self,
        title: &'static str,
        cell: impl Fn(usize) -> String + Send + Sync + 'static,
    ) {
        self.columns.push((title, Arc::new(cell)));
    }

    /// How many rows there are.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The titles of the columns that this job adds to those of every fault CSV.
    pub fn columns(&self) -> impl Iterator<Item = &'static str> {
        self.columns.iter().map(|&(title, _)| title)
    }

    /// The rows, in the order of the fault list.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = VerdictRow> {
        (0..self.len()).map(|index| {
            let mut fault = String::new();
            let (_, verdict) = self.rows.get(&self.design, index, &mut fault);
            let cells = self.columns.iter().map(|(_, cell)| cell(index)).collect();
            VerdictRow {
                fault,
                verdict,
                cells,
            }
        })
    }

    /// The row of the fault called `name`. It takes a pass over the table.
    pub fn find(&self, name: &str) -> Option<VerdictRow> {
        self.iter().find(|row| row.fault == name)
    }

    /// Writes it as a fault CSV.
    pub fn write_csv(&self, out: &mut dyn Write) -> Result<()> {
        let columns = self.columns.iter().map(|(title, cell)| Column {
            title,
            cell: &**cell,
        });
        (self.rows).write_csv(&self.design, &columns.collect::<Vec<_>>(), out)
    }

    /// The titles of all its columns.
    pub(crate) fn titles(&self) -> Vec<String> {
        let all = TITLES.into_iter().chain(self.columns());
        all.map(String::from).collect()
    }

    /// Shows `visit` each row's position and cells, which are not guarded against spreadsheets.
    pub(crate) fn for_each_row(&self, mut visit: impl FnMut(usize, &[&str])) {
        let (mut name, mut numbers) = (String::new(), [itoa::Buffer::new(); 2]);
        for index in 0..self.len() {
            let (place, verdict) = self.rows.get(&self.design, index, &mut name);
            let further = Vec::from_iter(self.columns.iter().map(|(_, cell)| cell(index)));
            let times = (numbers.iter_mut().zip([verdict.first, verdict.escape]))
                .map(|(text, time)| time.map_or("", |time| text.format(time.get())));
            let fault = [&name, place.kind, &place.site, &place.load, &place.pin];
            let cells = fault
                .into_iter()
                .chain([verdict.status.name()])
                .chain(times);
            visit(
                index,
                &Vec::from_iter(cells.chain(further.iter().map(String::as_str))),
            );
        }
    }

    /// The path of the instance that a row's fault is directly in; empty at the top.
    pub(crate) fn module(&self, index: usize) -> Cow<'_, str> {
        let place = self.rows.place(&self.design, index);
        place.map_or("".into(), |fault| fault.module(&self.design.netlist))
    }

    pub(crate) fn design(&self) -> &Design {
        &self.design
    }
}

impl fmt::Debug for VerdictTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "VerdictTable of {} faults", self.len())
    }
}
