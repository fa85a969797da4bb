//! A table whose header names the ports, as people and spreadsheets save it.

use std::collections::VecDeque;

use csv::StringRecord;

use super::header::{CsvHeader, HeaderColumn, is_header, ports_of};
use super::layout::PortIndex;
use super::{Layout, Lines, Opened, ReadRequest, RowReader, cell, plain};
use crate::error::{Error, Result, counted, listed, quoted};
use crate::files::cells::{self, CsvRow, Labels, MOST_TITLE_LINES, SEPARATORS, starts_with_hash};
use crate::vectors::Remarks;
use crate::word::LANES;
use crate::word::simd::Simd;

/// The text after each `#` of the last few comments, with its line.
type Comments = VecDeque<(String, u64)>;

/// Moves past comments, but not past a header whose first title is `#` or starts with it.
pub(super) fn advance_to_content(
    lines: &mut Lines,
    request: ReadRequest,
    comments: &mut Comments,
) -> Result<bool> {
    let names = (request.ports.input_names.iter()).chain(&request.ports.output_names);
    let names: Vec<&String> = names.filter(|name| name.starts_with('#')).collect();
    while lines.advance()? {
        let line = lines.text();
        if !starts_with_hash(line) {
            return Ok(true);
        }
        let has_title = line[1..].starts_with([',', ';', '\t', '|'])
            || names.iter().any(|name| line.starts_with(*name));
        if has_title && is_header(line, request) {
            return Ok(true);
        }
        comments.push_back((line.trim_start_matches('#').to_owned(), lines.number()));
        if comments.len() > MOST_TITLE_LINES {
            comments.pop_front();
        }
    }
    Ok(false)
}

/// Finds the header: on the current line or below some titles, or else in one of the `comments`
/// above, where numpy puts it. Without one, a file that `is_plain` has the inputs in order.
pub(super) fn open(
    mut lines: Lines,
    comments: &Comments,
    is_plain: bool,
    request: ReadRequest,
) -> Result<Opened> {
    let index = PortIndex::new(request);
    let plain_width = is_plain.then(|| plain::symbols(lines.text()).count());
    let has_header = !is_plain && is_header(lines.untrimmed(), request);
    for (comment, _) in comments.iter().rev().filter(|_| !has_header) {
        for text in [comment, without_caption(comment)] {
            let mut header = CsvHeader::best(text, &index, request);
            let Ok(layout) = header.layout else { continue };
            if plain_width == Some(layout.width) {
                return Ok(plain::open(lines, layout, request.simd));
            }
            let mut values = vec![0; layout.width];
            let fitting = SEPARATORS.into_iter().map(CsvRow::new).find_map(|mut row| {
                let filled = fill(
                    &mut values,
                    row.split(lines.untrimmed()),
                    &mut header.columns,
                );
                (filled.is_ok() || cells::is_rule(lines.text())).then_some(row)
            });
            if let Some(row) = fitting {
                lines.hold();
                return CsvReader::open(lines, row, header.columns, layout, None, request.simd);
            }
        }
    }
    let Some(width) = plain_width else {
        return open_below_titles(lines, &index, request);
    };
    let layout = Layout::positional(width, request.held);
    let contradicts = |text: &str| names_other_order(without_caption(text), &layout, &index);
    match comments.iter().find(|(text, _)| contradicts(text)) {
        Some(&(_, line)) => Err(lines.error_at(
            line,
            "this comment names inputs out of the netlist's order, but is no header for the rows \
             below: give each column its port's name, or reword it",
        )),
        None => Ok(plain::open(lines, layout, request.simd)),
    }
}

/// `b a` of `inputs: b a`.
fn without_caption(comment: &str) -> &str {
    let parts = comment
        .split_once(':')
        .filter(|(caption, _)| !caption.contains('['));
    parts.map_or(comment, |(_, rest)| rest)
}

/// Whether `comment` reads like the columns' titles, and has an input where `layout` does not.
fn names_other_order(comment: &str, layout: &Layout, index: &PortIndex) -> bool {
    let words = comment
        .split(SEPARATORS)
        .filter(|word| word.contains(char::is_alphanumeric));
    let mut titles = Vec::new();
    for bits in words.map(|word| ports_of(word, index)) {
        titles.extend(bits.is_empty().then_some(None));
        titles.extend(bits.iter().map(|ports| Some(ports[0])));
    }
    let is_list =
        titles.len() == layout.width || titles.len() > layout.width && !titles.contains(&None);
    is_list && layout.contradicts(titles)
}

/// Takes the first line that is a header, below a few lines of titles. If none is, the error is
/// that of the line that names the most ports.
fn open_below_titles(mut lines: Lines, index: &PortIndex, request: ReadRequest) -> Result<Opened> {
    let mut closest: Option<(usize, Error)> = None;
    for _ in 0..=MOST_TITLE_LINES {
        let mut header = CsvHeader::best(lines.untrimmed(), index, request);
        let mut row = CsvRow::new(header.separator);
        let error = match header.layout {
            Ok(layout) => {
                return CsvReader::open(lines, row, header.columns, layout, None, request.simd);
            }
            Err(error) => error.on_line(lines.number()),
        };
        // Skipping a row of values as a title would lose a vector.
        let mut cells = row.split(lines.untrimmed()).iter();
        let is_vector =
            cells.all(|cell| cell.is_empty() || cell::bit(cell).is_some()) && !row.is_blank();
        if (closest.as_ref()).is_none_or(|(best, _)| header.score > *best && !is_vector) {
            closest = Some((header.score, error.clone()));
        }
        if is_vector || !advance_to_content(&mut lines, request, &mut Comments::new())? {
            break;
        }
        // A title may name all the inputs too, but then no row follows it.
        if let Some((layout, positions)) = header.lenient {
            let cells = row.split(lines.untrimmed());
            let filled = fill(&mut vec![0; layout.width], cells, &mut header.columns);
            if let (Err(cause), Some(closest)) = (&filled, &mut closest)
                && closest.0 == header.score
                && cells.len() == header.columns.len()
            {
                closest.1 = lines.error(cause);
            }
            if filled.is_ok() || cells::is_rule(lines.text()) && row.separator != ' ' {
                lines.hold();
                let unknown = Some(UnknownColumns { positions, error });
                return CsvReader::open(lines, row, header.columns, layout, unknown, request.simd);
            }
        }
    }
    Err(closest.expect("a line was tried").1)
}

/// A column without a title. It is skipped if it holds row numbers or words, but values may be
/// expected outputs.
struct UntitledColumn {
    position: usize,
    /// The first line at which it holds a value.
    value: Option<u64>,
    has_other: bool,
    /// Whether it has counted the rows so far from 0, and from 1, as pandas and R do in a first column.
    counts_from: [bool; 2],
}

impl UntitledColumn {
    fn note(&mut self, cell: &str, rows_before: u64, line: u64) {
        for (counts, first) in self.counts_from.iter_mut().zip(0..) {
            *counts &= cell.parse() == Ok(first + rows_before);
        }
        let is_bus = cell.starts_with("0x") || cell.bytes().all(|byte| b"01xX_".contains(&byte));
        match cell::bit(cell) {
            Some(b'X' | b'x') => {}
            None if cell.is_empty() => {}
            None if !is_bus => self.has_other = true,
            _ => _ = self.value.get_or_insert(line),
        }
    }

    fn check(&self, lines: &Lines) -> Result<()> {
        match self.value {
            Some(line) if !self.has_other && self.counts_from == [false; 2] => {
                let cause = format!(
                    "column {} holds values but has no title: give it a port's name, or `note`",
                    self.position + 1
                );
                Err(lines.error_at(line, cause))
            }
            _ => Ok(()),
        }
    }
}

/// Columns whose titles name no port. One is skipped if it starts with a word, but values may be
/// those of a misspelt output.
struct UnknownColumns {
    /// The columns that have shown no word yet.
    positions: Vec<usize>,
    /// The header's error, which is raised if one of them holds a value.
    error: Error,
}

impl UnknownColumns {
    fn note(&mut self, cells: &StringRecord, lines: &Lines) -> Result<()> {
        let cell = |position| cells.get(position).unwrap_or("");
        self.positions.retain(|&at| !cell::is_word(cell(at)));
        match self.positions.iter().any(|&at| {
            cell(at).contains(|c: char| c.is_ascii_digit())
                || matches!(cell::bit(cell(at)), Some(b'0' | b'1'))
        }) {
            true => Err(lines.error_at(self.error.line().unwrap_or(0), self.error.cause())),
            false => Ok(()),
        }
    }
}

struct CsvReader {
    lines: Lines,
    row: CsvRow,
    columns: Vec<HeaderColumn>,
    untitled: Vec<UntitledColumn>,
    unknown: Option<UnknownColumns>,
    labels: Labels,
    /// The line of a rule under the header that could also be a vector of Xs.
    doubtful_rule: Option<u64>,
    rows_read: u64,
    /// Whether each column is one port.
    has_one_bit_columns: bool,
    simd: Simd,
}

impl CsvReader {
    /// `lines` is at the header.
    fn open(
        mut lines: Lines,
        mut row: CsvRow,
        mut columns: Vec<HeaderColumn>,
        layout: Layout,
        unknown: Option<UnknownColumns>,
        simd: Simd,
    ) -> Result<Opened> {
        let mut doubtful_rule = None;
        if lines.advance()? {
            if !cells::is_rule(lines.text()) {
                lines.hold();
            } else if fill(
                &mut vec![0; layout.width],
                row.split(lines.untrimmed()),
                &mut columns,
            )
            .is_ok()
            {
                doubtful_rule = Some(lines.number());
            }
        }
        let untitled = (0..columns.len()).filter(|&position| columns[position].title.is_empty());
        let untitled = untitled.map(|position| UntitledColumn {
            position,
            value: None,
            has_other: false,
            counts_from: [position == 0; 2],
        });
        let mut remarks = Remarks::default();
        if let Some(UnknownColumns { positions, .. }) = &unknown {
            let titles = listed(positions.iter().map(|&at| &columns[at].title));
            (remarks.warnings).push(format!(
                "the columns that name no port are skipped: {titles}"
            ));
        }
        let table = Self {
            unknown,
            lines,
            row,
            untitled: untitled.collect(),
            labels: Labels::default(),
            doubtful_rule,
            rows_read: 0,
            has_one_bit_columns: columns.iter().all(|column| column.width == 1),
            columns,
            simd,
        };
        Ok(Opened {
            rows: Box::new(table),
            layout,
            remarks,
        })
    }

    /// Fills `values` from the row on the current line, unless that holds no vector.
    fn take_row(&mut self, values: &mut [u8]) -> Result<bool> {
        let Self {
            lines,
            row,
            columns,
            ..
        } = self;
        let (line, text) = (lines.number(), lines.text());
        let cells = row.split(lines.untrimmed());
        let is_marked = starts_with_hash(text) || starts_with_hash(&cells[0]);
        let has_labels = columns[0].width == 0;
        if is_marked && (!has_labels || cells::is_comment(text)) {
            return Ok(false);
        }
        // `#12` is surely meant for a row. With other text, it is one only if the values fit.
        let is_numbered =
            || cells.len() > 1 && cells[0].get(1..).is_some_and(|n| n.parse::<u64>().is_ok());
        let is_remark = is_marked && !is_numbered() && fill(values, cells, columns).is_err();
        // Files that were joined repeat their header.
        let is_header = cells.iter().eq(columns.iter().map(|column| &column.title));
        if is_remark || is_header && fill(values, cells, columns).is_err() || row.is_blank() {
            return Ok(false);
        }
        if has_labels {
            self.labels.note(lines)?;
        }
        if row.is_open() {
            row.read(lines)?;
        }
        let cells = &row.cells;
        fill(values, cells, columns).map_err(|cause| lines.error_at(line, cause))?;
        if let Some(rule) = self.doubtful_rule
            && (cells.iter().zip(&*columns)).any(|(cell, column)| cell == "-" && column.width > 0)
        {
            let cause = format!(
                "this may be a rule under the header, or a vector, as line {line} has `-` for a \
                 value: delete it, or write it with X"
            );
            return Err(lines.error_at(rule, cause));
        }
        (self.unknown.iter_mut()).try_for_each(|unknown| unknown.note(cells, lines))?;
        for column in &mut self.untitled {
            column.note(
                cells.get(column.position).unwrap_or(""),
                self.rows_read,
                line,
            );
        }
        self.rows_read += 1;
        Ok(true)
    }

    fn check_untitled(&self) -> Result<()> {
        (self.untitled.iter()).try_for_each(|column| column.check(&self.lines))
    }
}

impl RowReader for CsvReader {
    fn next_row(&mut self, values: &mut [u8]) -> Result<Option<u64>> {
        let separator = Some(self.row.separator as u8);
        while !(self.has_one_bit_columns && self.lines.take_bit_row(values, separator, self.simd)) {
            if !self.lines.advance()? {
                return self.check_untitled().map(|()| None);
            }
            let line = self.lines.number();
            if self.take_row(values)? {
                // Before each block is handed on, since a run may stop without reading the rest.
                if self.rows_read.is_multiple_of(LANES as u64) {
                    self.check_untitled()?;
                }
                return Ok(Some(line));
            }
        }
        Ok(Some(self.lines.number()))
    }
}

/// Reads one line's `cells` into `row`, or says which of them does not fit its column.
fn fill(
    mut row: &mut [u8],
    cells: &StringRecord,
    columns: &mut [HeaderColumn],
) -> Result<(), String> {
    let is_short = columns
        .iter()
        .skip(cells.len())
        .any(|column| column.width > 0);
    if is_short
        || cells
            .iter()
            .skip(columns.len())
            .any(|cell| !cell.is_empty())
    {
        let (found, expected) = (
            counted(cells.len(), "value"),
            counted(columns.len(), "column"),
        );
        return Err(format!("{found}, but the header has {expected}"));
    }
    for (cell, column) in cells.iter().zip(columns) {
        let bits = row
            .split_off_mut(..column.width)
            .expect("the row has every column");
        let outcome = match bits {
            [] => Ok(()),
            _ if cell.is_empty() && !column.is_input => {
                bits.fill(b'X');
                Ok(())
            }
            [bit] => (cell::bit(cell).map(|value| *bit = value))
                .ok_or_else(|| "a value is 0, 1 or X".into()),
            _ => column.bus.read(cell, bits),
        };
        outcome.map_err(|rule| {
            let found = if cell.is_empty() {
                "nothing".into()
            } else {
                quoted(cell)
            };
            format!("column {} holds {found}; {rule}", quoted(&column.title))
        })?;
    }
    Ok(())
}
