//! The CSV files about faults: verdicts, the detection matrix and the coverage curve.

use std::io::Write;

use crate::error::Result;
use crate::fault::{Description, Fault, Verdict, Verdicts, percent};
use crate::files::spreadsheet::guarded;
use crate::netlist::Netlist;
use crate::sim::Detections;

/// A column that one command adds after those that all have.
pub(crate) struct Column<'a> {
    pub(crate) title: &'a str,
    pub(crate) cell: Cell<'a>,
}

/// Gives a column's text for the fault at this position in the list.
pub(crate) type Cell<'a> = &'a (dyn Fn(usize) -> String + Sync);

fn needs_quotes(text: &str) -> bool {
    text.bytes()
        .any(|byte| byte <= b',' && matches!(byte, b',' | b'"' | b'\n' | b'\r'))
}

/// Appends `text` as one CSV field. The fault CSV can be most of a short run's work, and going
/// through a `csv::Writer` field by field is several times slower.
fn push_field(row: &mut Vec<u8>, text: &str) {
    let text = &*guarded(text);
    if needs_quotes(text) {
        row.extend(format!("\"{}\"", text.replace('"', "\"\"")).bytes());
    } else {
        row.extend_from_slice(text.as_bytes());
    }
}

pub(crate) fn write_verdicts(
    out: &mut dyn Write,
    netlist: &Netlist,
    verdicts: &Verdicts,
    extra: &[Column],
) -> Result<()> {
    let faults = verdicts.list.faults();
    write_pieces(out, faults.len(), extra, |index, piece| {
        let (fault, verdict) = (faults[index], verdicts.list.class_of(index));
        match piece.last_plain.take() {
            Some(last) if is_twin(faults[index - 1], fault) => piece.push_twin(last),
            _ => {
                let description = fault.describe(netlist);
                piece.name.clear();
                description.push_name(&mut piece.name);
                piece.push_fault(&description);
            }
        }
        piece.push_verdict(&verdicts.by_class[verdict]);
    })
}

/// Whether they are one line stuck at 0, and then at 1.
fn is_twin(earlier: Fault, later: Fault) -> bool {
    match later {
        Fault::Stem(net, true) => earlier == Fault::Stem(net, false),
        Fault::Branch(load, true) => earlier == Fault::Branch(load, false),
        _ => false,
    }
}

/// A fault CSV of `count` faults. `row` replaces the name that it is given with the fault's.
pub(crate) fn write_rows<'a>(
    out: &mut dyn Write,
    count: usize,
    row: impl Fn(usize, &mut String) -> (Description<'a>, Verdict) + Sync,
    extra: &[Column],
) -> Result<()> {
    write_pieces(out, count, extra, |index, piece| {
        let (description, verdict) = row(index, &mut piece.name);
        piece.push_fault(&description);
        piece.push_verdict(&verdict);
    })
}

/// Consecutive rows, which one thread puts together.
#[derive(Default)]
struct Piece {
    rows: Vec<u8>,
    name: String,
    /// Where the last row starts, its name ends and its pin ends, if it needed no quoting.
    last_plain: Option<[usize; 3]>,
}

impl Piece {
    fn push_fault(&mut self, description: &Description) {
        let fields = [
            &self.name,
            description.kind,
            &description.site,
            &description.load,
            &description.pin,
        ];
        // The other fields are parts of the name, so one look through it usually clears them all.
        let starts_plainly =
            |field: &&str| (field.bytes().next()).is_none_or(|byte| byte.is_ascii_alphanumeric());
        let is_plain = fields.iter().all(starts_plainly) && !needs_quotes(&self.name);
        let start = self.rows.len();
        for field in fields {
            if is_plain {
                self.rows.extend_from_slice(field.as_bytes());
            } else {
                push_field(&mut self.rows, field);
            }
            self.rows.push(b',');
        }
        self.last_plain = is_plain.then_some([start, start + self.name.len(), self.rows.len()]);
    }

    /// Copies the last row's fault, with `sa1` for `sa0`.
    fn push_twin(&mut self, [start, name_end, end]: [usize; 3]) {
        let name_end = name_end + (self.rows.len() - start);
        self.rows.extend_from_within(start..end);
        self.rows[name_end - 1] = b'1';
        self.rows[name_end + ",sa".len()] = b'1';
    }

    fn push_verdict(&mut self, verdict: &Verdict) {
        self.rows
            .extend_from_slice(verdict.status.name().as_bytes());
        for number in [verdict.first, verdict.escape] {
            self.rows.push(b',');
            if let Some(number) = number {
                for digit in itoa::Buffer::new().format(number.get()).bytes() {
                    self.rows.push(digit);
                }
            }
        }
    }
}

/// Writes each batch of pieces while other threads start on the next.
fn write_pieces(
    out: &mut dyn Write,
    count: usize,
    extra: &[Column],
    push_row: impl Fn(usize, &mut Piece) + Sync,
) -> Result<()> {
    const ROWS_A_PIECE: usize = 1024;
    let titles: String = extra
        .iter()
        .flat_map(|column| [",", column.title])
        .collect();
    writeln!(out, "fault,kind,site,load,pin,status,first,escape{titles}")?;
    let fill = |first: usize, buffer: &mut Vec<u8>| {
        // Taken out, since neighbouring buffers' lengths share a cache line.
        let mut piece = Piece {
            rows: std::mem::take(buffer),
            ..Piece::default()
        };
        for index in (first..count).take(ROWS_A_PIECE) {
            push_row(index, &mut piece);
            for column in extra {
                piece.rows.push(b',');
                push_field(&mut piece.rows, &(column.cell)(index));
            }
            piece.rows.push(b'\n');
        }
        *buffer = piece.rows;
    };
    let mut write = |pieces: &mut [Vec<u8>]| {
        (pieces.iter_mut()).try_for_each(|rows| out.write_all(rows.drain(..).as_slice()))
    };
    let mut ready = vec![Vec::new(); 8 * rayon::current_num_threads()];
    if count <= ROWS_A_PIECE {
        fill(0, &mut ready[0]);
        return Ok(write(&mut ready)?);
    }
    let mut next = ready.clone();
    for first in (0..count).step_by(ROWS_A_PIECE * ready.len()) {
        rayon::in_place_scope(|scope| {
            for (first, buffer) in (first..count).step_by(ROWS_A_PIECE).zip(&mut next) {
                let fill = &fill;
                scope.spawn(move |_| fill(first, buffer));
            }
            write(&mut ready)
        })?;
        std::mem::swap(&mut ready, &mut next);
    }
    Ok(write(&mut ready)?)
}

/// A row for each fault and a column for each vector; `matrix` is by class.
pub(crate) fn write_matrix(
    out: &mut dyn Write,
    netlist: &Netlist,
    verdicts: &Verdicts,
    matrix: &[Detections],
    vectors: u64,
) -> Result<()> {
    out.write_all(b"fault")?;
    (1..=vectors).try_for_each(|vector| write!(out, ",{vector}"))?;
    let undetected = b",0".repeat(vectors as usize);
    for (index, fault) in verdicts.list.faults().iter().enumerate() {
        let mut name = vec![b'\n'];
        push_field(&mut name, &fault.name(netlist));
        let mut cells = undetected.clone();
        matrix[verdicts.list.class_of(index)]
            .iter_ones()
            .for_each(|vector| cells[2 * vector + 1] = b'1');
        out.write_all(&name)?;
        out.write_all(&cells)?;
    }
    Ok(out.write_all(b"\n")?)
}

/// How many faults of the full list are detected after each vector that adds some, and the last.
pub(crate) fn curve(verdicts: &Verdicts, vectors: u64) -> Vec<(u64, usize)> {
    let mut firsts: Vec<u64> = verdicts
        .iter()
        .filter_map(|verdict| Some(verdict.first?.get()))
        .collect();
    firsts.sort_unstable();
    let mut detected = 0;
    let points = firsts.chunk_by(u64::eq).map(|same| {
        detected += same.len();
        (same[0], detected)
    });
    let mut points: Vec<(u64, usize)> = points.collect();
    if firsts.last() != Some(&vectors) {
        points.push((vectors, firsts.len()));
    }
    points
}

pub(crate) fn write_curve(out: &mut dyn Write, verdicts: &Verdicts, vectors: u64) -> Result<()> {
    let mut table = csv::Writer::from_writer(out);
    table.write_record(["vectors", "detected", "coverage"])?;
    for (vector, detected) in curve(verdicts, vectors) {
        table.serialize((vector, detected, percent(detected, verdicts.list.len())))?;
    }
    Ok(table.flush()?)
}
