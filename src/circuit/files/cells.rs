//! Tables as people and spreadsheets save them. The csv crate's parser splits the cells.

mod buffer;
mod lines;

use std::path::Path;

use csv::StringRecord;
use csv_core::ReadFieldResult;

use super::spreadsheet::unguarded;
use crate::error::{Error, Result, check_name, counted, quoted};
use crate::support::text::grouped;
pub(crate) use lines::Lines;

/// The most usual first. A space stands for any run of white space.
pub(crate) const SEPARATORS: [char; 5] = [',', ';', '\t', '|', ' '];
/// How many lines of title may stand above a header.
pub(crate) const MOST_TITLE_LINES: usize = 32;
const LONGEST_CELL: usize = 1 << 26;
const AMBIGUOUS_HASH: &str = "the `#` may start this row's label, or comment the row out: \
                              put the label in quotes, or a space after the `#`";

/// A spreadsheet's error value starts with `#` too, and skipping it would lose a row.
pub(crate) fn starts_with_hash(text: &str) -> bool {
    const ERRORS: [&str; 7] = ["N/A", "DIV/0!", "NAME?", "NULL!", "NUM!", "REF!", "VALUE!"];
    (text.strip_prefix('#')).is_some_and(|rest| !ERRORS.iter().any(|error| rest.starts_with(error)))
}

/// Whether it is surely a comment. Without the space, `#` may start a name or a row's label.
pub(crate) fn is_comment(text: &str) -> bool {
    text.starts_with("# ")
}

/// Whether the line is drawn under a header: `-,-,-`, `=====` or `|:--|--:|`.
pub(crate) fn is_rule(line: &str) -> bool {
    let is_drawn = |c: char| "-=:+\"".contains(c) || SEPARATORS.contains(&c);
    line.chars().all(is_drawn) && line.contains(['-', '='])
}

/// The cells of one row, trimmed and unquoted.
pub struct CsvRow {
    parser: Box<csv_core::Reader>,
    pub(crate) separator: char,
    pub cells: StringRecord,
    /// The cell that is being read is the first `length` bytes.
    cell: Vec<u8>,
    length: usize,
    is_open: bool,
}

impl CsvRow {
    pub fn new(separator: char) -> Self {
        let mut builder = csv_core::ReaderBuilder::new();
        Self {
            parser: Box::new(builder.delimiter(separator as u8).build()),
            separator,
            cells: StringRecord::new(),
            cell: Vec::new(),
            length: 0,
            is_open: false,
        }
    }

    /// Takes one line as the whole row, even if it leaves a quote open.
    pub fn split(&mut self, line: &str) -> &StringRecord {
        self.start(line);
        if self.is_open {
            self.end_cell();
        }
        &self.cells
    }

    /// Takes the row that starts on the current line, and goes on while a quote is open.
    pub fn read(&mut self, lines: &mut Lines) -> Result<&StringRecord> {
        let first = lines.number();
        self.start(lines.untrimmed());
        while self.is_open {
            if self.length > LONGEST_CELL
                || !lines.advance_to_any()?
                || !self.feed(lines.untrimmed())
            {
                return Err(lines.error_at(first, "a quote in this row is not closed"));
            }
        }
        Ok(&self.cells)
    }

    /// Whether the last line that was split ended between a cell's quotes.
    pub fn is_open(&self) -> bool {
        self.is_open
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.cells.as_slice().is_empty()
    }

    fn start(&mut self, line: &str) {
        self.parser.reset();
        self.cells.clear();
        (self.length, self.is_open) = (0, false);
        self.feed(line);
    }

    /// Returns false if a cell from the lines before ends in the middle of other text. The parser
    /// accepts that, but it is how a stray quote swallows rows.
    fn feed(&mut self, line: &str) -> bool {
        let (separator, spaced) = (self.separator, self.separator == ' ');
        let is_padding =
            |c: char| (c.is_whitespace() || c == '\u{feff}') && (c != separator || spaced);
        let even = spaced.then(|| line.trim_end().replace(char::is_whitespace, " "));
        let mut rest = even.as_deref().unwrap_or(line);
        self.cell.resize(self.length + rest.len() + 1, 0);
        loop {
            if !self.is_open {
                rest = rest.trim_start_matches(is_padding);
            }
            let (mut text, mut has_more) = ("", false);
            if !rest.is_empty() {
                let (result, read) = self.parse(rest);
                (text, rest) = rest.split_at(read);
                has_more = result != ReadFieldResult::InputEmpty;
            }
            // The parser passes over an empty line, and keeps a line break between quotes.
            if !has_more && self.parse("\n").0 == ReadFieldResult::InputEmpty && self.length > 0 {
                self.is_open = true;
                return true;
            }
            if std::mem::take(&mut self.is_open) {
                let text = text.trim_end_matches(separator).trim_end();
                if !text.ends_with('"') || text.matches('"').count() % 2 == 0 {
                    return false;
                }
            }
            self.end_cell();
            if !has_more {
                return true;
            }
        }
    }

    fn parse(&mut self, text: &str) -> (ReadFieldResult, usize) {
        let room = &mut self.cell[self.length..];
        let (result, read, written) = self.parser.read_field(text.as_bytes(), room);
        self.length += written;
        (result, read)
    }

    fn end_cell(&mut self) {
        let cell = &self.cell[..std::mem::take(&mut self.length)];
        let cell = str::from_utf8(cell).expect("text is cut only at ASCII characters");
        self.cells.push_field(cell.trim());
    }
}

/// Tells rows with a label such as `#12` from rows that are commented out: they are labelled only
/// if they all are.
#[derive(Default)]
pub(crate) struct Labels {
    /// The first line that starts with `#`.
    marked: Option<u64>,
    has_unmarked: bool,
}

impl Labels {
    /// Takes note of the current line, which holds a row.
    pub fn note(&mut self, lines: &Lines) -> Result<()> {
        match lines.text() {
            text if starts_with_hash(text) => _ = self.marked.get_or_insert(lines.number()),
            text => self.has_unmarked |= !text.starts_with("\"#"),
        }
        match self.marked.filter(|_| self.has_unmarked) {
            Some(line) => Err(lines.error_at(line, AMBIGUOUS_HASH)),
            None => Ok(()),
        }
    }
}

/// A row's cells in the wanted columns. The first is a name.
pub struct Entry<const N: usize> {
    pub cells: [String; N],
    pub line: u64,
    /// Whether the name starts with a `#` that is not in quotes, so that the row may be a comment.
    pub is_marked: bool,
}

/// The rows of a file whose header has all these `titles`.
pub(crate) fn read_columns<const N: usize>(
    path: &Path,
    titles: [&str; N],
) -> Result<Vec<Entry<N>>> {
    let mut lines = Lines::open(path)?;
    find_header(path, &mut lines, titles)?.read(&mut lines)
}

/// The same for up to `most` rows in which every cell is a name, as in a graph's list of edges.
pub fn read_names<const N: usize>(
    path: &Path,
    titles: [&str; N],
    most: usize,
) -> Result<Vec<Entry<N>>> {
    let mut lines = Lines::open(path)?;
    let mut columns = find_header(path, &mut lines, titles)?;
    columns.most_rows_of_names = Some(most);
    let mut entries = columns.read(&mut lines)?;
    entries.retain(|entry| !entry.is_marked || entry.cells[1..].iter().any(|it| !it.is_empty()));
    for entry in &entries {
        let error = |cause: &str| Error::at(path, entry.line, cause);
        if entry.is_marked {
            return Err(error(AMBIGUOUS_HASH));
        }
        for (cell, title) in entry.cells.iter().zip(titles) {
            check_name(cell).map_err(|bad| error(bad.cause()))?;
            if cell.is_empty() {
                return Err(error(&format!("the column {} is empty", quoted(title))));
            }
        }
    }
    restore_integers(&mut entries);
    match entries.is_empty() {
        true => Err(Error::new("there are no rows under the header").in_file(path)),
        false => Ok(entries),
    }
}

/// pandas may save a column of integers as `1.0`, `2.0`. Beside a name such as `1.1`, those are names.
fn restore_integers<const N: usize>(entries: &mut [Entry<N>]) {
    let is_integer = |cell: &str| {
        cell.strip_suffix(".0")
            .is_some_and(|it| it.parse::<i64>().is_ok())
    };
    let mut dotted = Vec::from_iter(
        (entries.iter_mut().flat_map(|entry| &mut entry.cells)).filter(|cell| cell.contains('.')),
    );
    if dotted.iter().all(|cell| is_integer(cell)) {
        dotted
            .iter_mut()
            .for_each(|cell| cell.truncate(cell.len() - 2));
    }
}

fn find_header<const N: usize>(
    path: &Path,
    lines: &mut Lines,
    titles: [&str; N],
) -> Result<WantedColumns<N>> {
    let mut above = 0;
    while above <= MOST_TITLE_LINES && lines.advance()? {
        if let Some(columns) = WantedColumns::find(lines.untrimmed(), titles) {
            return Ok(columns);
        }
        above += usize::from(!starts_with_hash(lines.text()));
    }
    let titles = titles.map(quoted);
    let (others, last) = (titles[..N - 1].join(", "), &titles[N - 1]);
    Err(Error::new(format!(
        "expected a header with the columns {others} and {last}"
    ))
    .in_file(path))
}

/// A header with all the titles that are wanted.
pub struct WantedColumns<const N: usize> {
    row: CsvRow,
    positions: [usize; N],
    /// The limit on rows, if every cell is a name. Otherwise the last column may be prose.
    most_rows_of_names: Option<usize>,
}

impl<const N: usize> WantedColumns<N> {
    pub fn find(line: &str, titles: [&str; N]) -> Option<Self> {
        // A title line has spaces between its words too, so a space is no separator here.
        let mut separators = SEPARATORS.into_iter().filter(|&c| c != ' ');
        separators.find_map(|separator| {
            let mut row = CsvRow::new(separator);
            let cells = row.split(line);
            if line.trim_start().starts_with('#') && &cells[0] != "#" {
                return None;
            }
            let mut positions = [0; N];
            for (position, title) in positions.iter_mut().zip(titles) {
                *position = (cells.iter()).position(|cell| cell.eq_ignore_ascii_case(title))?;
            }
            Some(Self {
                row,
                positions,
                most_rows_of_names: None,
            })
        })
    }

    /// The rows under the header, which is the current line. Comments are left out, and so are rows
    /// with nothing in these columns.
    pub fn read(self, lines: &mut Lines) -> Result<Vec<Entry<N>>> {
        let Self {
            mut row,
            positions,
            most_rows_of_names,
        } = self;
        let header = row.read(lines)?.clone();
        for title in positions.map(|position| &header[position]) {
            let is_same = |cell: &&str| cell.eq_ignore_ascii_case(title);
            if header.iter().filter(is_same).count() > 1 {
                return Err(lines.error(format!("the header names {} twice", quoted(title))));
            }
        }
        let (mut entries, mut labels) = (Vec::new(), Labels::default());
        // A comment that ends between quotes, such as the first line of a longer row.
        let mut open_comment = None;
        while lines.advance()? {
            let (line, is_marked) = (lines.number(), starts_with_hash(lines.text()));
            let first = &row.split(lines.untrimmed())[0];
            let is_label = (first.strip_prefix('#')).is_some_and(|n| n.parse::<u64>().is_ok());
            // After a `#`, a name in the first column may still be meant, and so may a label `#12`.
            let may_be_row = match positions[0] {
                0 => !is_comment(first),
                _ => !is_marked || is_label && row.cells.len() > positions[0],
            };
            let has_odd_quotes = lines.text().matches('"').count() % 2 == 1;
            if is_marked && has_odd_quotes {
                open_comment = row.is_open.then_some(line);
            } else if let Some(comment) = open_comment.filter(|_| has_odd_quotes && !row.is_open) {
                let cause = format!("this row is commented out, but goes on to line {line}");
                return Err(lines.error_at(comment, cause));
            }
            if !may_be_row || row.cells == header || is_rule(lines.text()) {
                continue;
            }
            let cell = |row: &CsvRow, position| {
                unguarded(row.cells.get(position).unwrap_or("")).to_owned()
            };
            if positions[0] > 0 && !cell(&row, positions[0]).is_empty() {
                labels.note(lines)?;
            }
            let is_marked = is_marked && positions[0] == 0;
            if row.is_open && !is_marked {
                row.read(lines)?;
            }
            let mut cells = positions.map(|position| cell(&row, position));
            // A separator that was not quoted may be part of a last column of prose, but not of a name.
            for extra in (row.cells.iter().skip(header.len())).filter(|cell| !cell.is_empty()) {
                match positions.iter().position(|&at| at + 1 == header.len()) {
                    Some(last) if !is_marked && (last == 0 || most_rows_of_names.is_some()) => {
                        let (found, expected) = (row.cells.len(), counted(header.len(), "column"));
                        let cause = format!("{found} cells, but the header has {expected}");
                        return Err(lines.error_at(line, cause));
                    }
                    Some(last @ 1..) => cells[last] += &format!("{} {extra}", row.separator),
                    _ => {}
                }
            }
            if cells.iter().any(|cell| !cell.is_empty()) {
                if most_rows_of_names == Some(entries.len()) {
                    let cause = format!("the limit is {} rows", grouped(entries.len()));
                    return Err(lines.error_at(line, cause));
                }
                entries.push(Entry {
                    cells,
                    line,
                    is_marked,
                });
            }
        }
        Ok(entries)
    }
}
