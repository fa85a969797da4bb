//! The CSV files about faults: verdicts, the detection matrix and the coverage curve.

use std::io::Write;

use altsim_circuit::error::Result;
use altsim_circuit::fault::table::TITLES;
use altsim_circuit::fault::{Description, Verdict, Verdicts, percent};
use altsim_circuit::files::spreadsheet::guarded;
use altsim_circuit::netlist::Netlist;
use altsim_engine::sim::Detections;

/// A column that one command adds after those that all have.
pub(crate) struct Column<'a> {
    pub(crate) title: &'a str,
    pub(crate) cell: Cell<'a>,
}

/// Gives a column's text for the fault at this position in the list.
pub(crate) type Cell<'a> = &'a (dyn Fn(usize) -> String + Sync);

/// As [`spreadsheet::writer`](altsim_circuit::files::spreadsheet::writer) decides it.
fn needs_quotes(text: &str) -> bool {
    let is_special = |byte| matches!(byte, b',' | b'"' | b'#' | b'\n' | b'\r');
    text.bytes().any(|byte| byte <= b',' && is_special(byte))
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

fn push_fault(row: &mut Vec<u8>, name: &str, description: &Description) {
    let fields = [
        name,
        description.kind,
        &description.site,
        &description.load,
        &description.pin,
    ];
    // The other fields are parts of the name, so one look through it usually clears them all.
    let starts_plainly =
        |field: &&str| (field.bytes().next()).is_none_or(|byte| byte.is_ascii_alphanumeric());
    let is_plain = fields.iter().all(starts_plainly) && !needs_quotes(name);
    for field in fields {
        if is_plain {
            row.extend_from_slice(field.as_bytes());
        } else {
            push_field(row, field);
        }
        row.push(b',');
    }
}

fn push_verdict(row: &mut Vec<u8>, verdict: &Verdict) {
    row.extend_from_slice(verdict.status.name().as_bytes());
    for number in [verdict.first, verdict.escape] {
        row.push(b',');
        if let Some(number) = number {
            row.extend_from_slice(itoa::Buffer::new().format(number.get()).as_bytes());
        }
    }
}

/// A fault CSV of `count` faults. `row` replaces the name that it is given with the fault's.
///
/// Threads put pieces of the file together, while the batch of pieces before them is written.
pub(crate) fn write_rows<'a>(
    out: &mut dyn Write,
    count: usize,
    row: impl Fn(usize, &mut String) -> (Description<'a>, Verdict) + Sync,
    extra: &[Column],
) -> Result<()> {
    const ROWS_PER_PIECE: usize = 1024;
    let titles: String = extra
        .iter()
        .flat_map(|column| [",", column.title])
        .collect();
    writeln!(out, "{}{titles}", TITLES.join(","))?;
    let fill = |first: usize, buffer: &mut Vec<u8>| {
        // Taken out, since neighbouring buffers' lengths share a cache line.
        let (mut rows, mut name) = (std::mem::take(buffer), String::new());
        for index in (first..count).take(ROWS_PER_PIECE) {
            let (description, verdict) = row(index, &mut name);
            push_fault(&mut rows, &name, &description);
            push_verdict(&mut rows, &verdict);
            for column in extra {
                rows.push(b',');
                push_field(&mut rows, &(column.cell)(index));
            }
            rows.push(b'\n');
        }
        *buffer = rows;
    };
    let mut write = |pieces: &mut [Vec<u8>]| {
        (pieces.iter_mut()).try_for_each(|rows| out.write_all(rows.drain(..).as_slice()))
    };
    let mut ready = vec![Vec::new(); 8 * rayon::current_num_threads()];
    if count <= ROWS_PER_PIECE {
        fill(0, &mut ready[0]);
        return Ok(write(&mut ready)?);
    }
    let mut next = ready.clone();
    for first in (0..count).step_by(ROWS_PER_PIECE * ready.len()) {
        rayon::in_place_scope(|scope| {
            for (first, buffer) in (first..count).step_by(ROWS_PER_PIECE).zip(&mut next) {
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
