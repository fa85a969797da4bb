//! The coverage of several stimuli on one netlist, each applied from the initial state.

use std::io::Write;
use std::num::NonZeroU64;
use std::path::PathBuf;

use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::table::{FaultTable, Field};
use altsim_circuit::fault::{Counts, Status, Verdict};
use altsim_circuit::files::spreadsheet::{self, guarded};
use altsim_engine::safety::{Class, Classes};

/// The class, and the times that it follows from.
const CLASS_COLUMNS: [&[u8]; 3] = [b"class", b"alarm", b"wrong"];

/// What the merged rows add up to.
#[derive(Default)]
pub(crate) struct Totals {
    pub(crate) faults: Counts,
    /// All 0 without alarms.
    pub(crate) classes: Classes,
}

/// Writes a fault CSV with each fault's row from the member with the best status, the earliest among
/// equals. But an escape and the alarm class count under whichever stimulus they happened.
pub(crate) fn write(out: &mut dyn Write, members: &[(String, PathBuf)]) -> Result<Totals> {
    let tables = members.iter().map(|(_, path)| FaultTable::open(path));
    let mut tables = tables.collect::<Result<Vec<_>>>()?;
    let has_classes = tables[0].cells().any(|title| title == b"class");
    let goes_with_class: Vec<bool> = (tables[0].cells())
        .map(|title| CLASS_COLUMNS.contains(&title))
        .collect();
    let mut out = spreadsheet::writer(out);
    let added = ["job", "escape_job"].into_iter();
    let added = added.chain(has_classes.then_some("class_job"));
    out.write_record(tables[0].cells().chain(added.map(|title| title.as_bytes())))?;
    let names: Vec<_> = members.iter().map(|(name, _)| guarded(name)).collect();
    let name = |member: Option<usize>| member.map_or("", |member| &names[member]);
    let status = |table: &FaultTable| match table.cell(Field::Status) {
        b"detected" => (2, Status::Detected),
        b"possibly" => (1, Status::Possibly),
        _ => (0, Status::Undetected),
    };
    let mut totals = Totals::default();
    loop {
        let goes_on = tables[0].advance()?;
        for member in 1..tables.len() {
            if tables[member].advance()? != goes_on
                || (goes_on && tables[member].cell(Field::Fault) != tables[0].cell(Field::Fault))
            {
                let names = (&members[0].0, &members[member].0);
                return Err(Error::new(format!(
                    "{} and {} have different faults",
                    names.0, names.1
                )));
            }
        }
        if !goes_on {
            out.flush()?;
            return Ok(totals);
        }
        let latest_first = || (0..tables.len()).rev();
        let best = latest_first().max_by_key(|&member| status(&tables[member]).0);
        let best = best.expect("a union has members");
        let classing = latest_first()
            .max_by_key(|&member| (Class::named(tables[member].class()), member == best));
        let classing = classing.unwrap_or(best);
        if let Some(class) = Class::named(tables[classing].class()) {
            totals.classes.add(class);
        }
        let escaping = tables.iter().position(FaultTable::escapes);
        let (rank, status) = status(&tables[best]);
        totals.faults.add(&Verdict {
            status,
            escape: escaping.map(|_| NonZeroU64::MIN),
            ..Verdict::default()
        });
        let cells = tables[best].cells().zip(tables[classing].cells());
        for (column, (cell, class_cell)) in cells.enumerate() {
            out.write_field(match escaping {
                Some(member) if column == Field::Escape as usize => {
                    tables[member].cell(Field::Escape)
                }
                _ if goes_with_class[column] => class_cell,
                _ => cell,
            })?;
        }
        let jobs = [name((rank > 0).then_some(best)), name(escaping)].into_iter();
        out.write_record(jobs.chain(has_classes.then_some(name(Some(classing)))))?;
    }
}
