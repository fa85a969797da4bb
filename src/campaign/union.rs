//! The coverage of several stimuli on one netlist, each applied from the initial state.

use std::fmt;
use std::fs::File;
use std::io::{self, Write};
use std::num::NonZeroU64;
use std::path::PathBuf;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result, listed};
use altsim_circuit::fault::table::{FaultTable, Field};
use altsim_circuit::fault::{Counts, Status, Verdict};
use altsim_circuit::files::spreadsheet::{self, guarded, unguarded};
use altsim_circuit::support::text::{grouped, percentage};
use altsim_engine::safety::{Class, Classes};
use csv::ByteRecord;
use serde::Serialize;

use super::figures::Figures;
use super::record::{self, Record, at};
use super::results;
use super::task::Thresholds;
use crate::job::Context;
use crate::report::page::Content;
use crate::report::page::digest::Digester;
use crate::report::page::opening::Opening;
use crate::report::safety::{Safety, with_coverage};

/// The class, the times that it follows from, and what follows from it.
const CLASS_COLUMNS: [&[u8]; 6] = [
    b"class",
    b"alarm",
    b"wrong",
    b"fmeda",
    b"proof",
    b"escape_vector",
];

/// The report of a merged job.
#[derive(Serialize)]
struct Merged<'a> {
    merged: Vec<&'a str>,
    faults: Counts,
    coverage: f64,
    test_coverage: f64,
    valid: bool,
    #[serde(flatten, serialize_with = "with_coverage")]
    safety: Option<Safety>,
    #[serde(skip)]
    least: Thresholds,
}

impl Merged<'_> {
    fn failures(&self) -> Vec<String> {
        let missed = self.least.coverage.filter(|&least| self.coverage < least);
        let missed =
            missed.map(|least| format!("the required coverage of {least}% is not reached"));
        let others = match &self.safety {
            Some(safety) => safety.failures(self.least.diagnostic_coverage),
            None if self.valid => Vec::new(),
            None => vec!["the run is not valid under one of its stimuli".into()],
        };
        missed.into_iter().chain(others).collect()
    }
}

impl fmt::Display for Merged<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (detected, total) = (grouped(self.faults.detected), grouped(self.faults.total));
        writeln!(f, "merged from {}\n", self.merged.join(", "))?;
        writeln!(
            f,
            "coverage {} = {detected} detected / {total} faults",
            percentage(self.coverage)
        )?;
        if let Some(safety) = &self.safety {
            write!(f, "\n{}", safety.text())?;
        }
        (self.failures().iter()).try_for_each(|cause| writeln!(f, "\nFAILED: {cause}"))
    }
}

/// Writes the files of a merged job, and tells whether it passes. Each member is a job's name and
/// its folder.
pub(super) fn run(
    members: &[(String, PathBuf)],
    least: Thresholds,
    context: &Context,
) -> Result<Answer> {
    let totals = results::write(record::FAULTS, context, |out| write(out, members))?;
    let gates = members[0].1.join(record::GATES);
    let mut gates = at(&gates, File::open(&gates))?;
    results::write(record::GATES, context, |out| Ok(io::copy(&mut gates, out)?))?;

    let figures =
        (members.iter()).map(|(_, folder)| record::read_json(&folder.join(record::RESULT)));
    let figures: Vec<Figures> = figures.collect::<Result<_>>()?;
    let valid = figures.iter().all(|each| each.valid == Answer::Yes);
    let safety = figures[0].safety.as_ref().map(|first| {
        Safety::new(
            totals.classes,
            first.alarm_window,
            first.intervals.is_some(),
            valid,
        )
    });
    let merged = Merged {
        merged: members.iter().map(|(name, _)| name.as_str()).collect(),
        faults: totals.faults,
        coverage: totals.faults.coverage(),
        test_coverage: totals.faults.test_coverage(),
        valid,
        safety,
        least,
    };
    results::write_report(&merged, context)?;
    let holds = merged.failures().is_empty().into();
    let mut opening = Opening::of_counts(merged.faults, merged.safety.as_ref(), valid);
    (opening.reasons).push(format!("merged from {}", listed(&merged.merged)));
    let content = Content {
        opening: Opening::settled(
            Some(opening),
            holds,
            &merged.to_string(),
            &warnings(members),
        ),
        faults: Some(totals.digester.finish()),
    };
    results::write_page(&content, context)?;
    Ok(holds)
}

/// What undermines a member's figures undermines the merged ones. A warning that all members have,
/// as one about the netlist, stands once.
fn warnings(members: &[(String, PathBuf)]) -> String {
    let records = Vec::from_iter(members.iter().map(|(_, folder)| Record::read(folder)));
    let of = |at: usize| records[at].iter().flat_map(Record::warnings);
    let is_shared = |warning: &&str| (1..records.len()).all(|at| of(at).any(|own| own == *warning));
    let shared = Vec::from_iter(of(0).filter(is_shared));
    let mut all = String::from_iter(shared.iter().map(|it| format!("warning: {it}\n")));
    for (at, (name, _)) in members.iter().enumerate() {
        let own = of(at).filter(|warning| !shared.contains(warning));
        all.extend(own.map(|warning| format!("warning: {name}: {warning}\n")));
    }
    all
}

/// What the merged rows add up to.
struct Totals {
    faults: Counts,
    /// All 0 without alarms.
    classes: Classes,
    digester: Digester,
}

/// Writes a fault CSV with each fault's row from the member with the best status, the earliest among
/// equals. But an escape and the alarm class count under whichever stimulus they happened.
fn write(out: &mut dyn Write, members: &[(String, PathBuf)]) -> Result<Totals> {
    let tables = members
        .iter()
        .map(|(_, folder)| FaultTable::open(&folder.join(record::FAULTS)));
    let mut tables = tables.collect::<Result<Vec<_>>>()?;
    let has_classes = tables[0].column("class").is_some();
    let goes_with_class: Vec<bool> = (tables[0].cells())
        .map(|title| CLASS_COLUMNS.contains(&title))
        .collect();
    let mut out = spreadsheet::writer(out);
    let added = ["job", "escape_job"].into_iter();
    let added = added.chain(has_classes.then_some("class_job"));
    let titles = tables[0]
        .cells()
        .map(String::from_utf8_lossy)
        .map(String::from);
    let titles = Vec::from_iter(titles.chain(added.map(String::from)));
    out.write_record(&titles)?;
    // A fault CSV does not say in which module a fault is.
    let page: Content = record::read_json(&members[0].1.join(record::PAGE))?;
    let mut first = (page.faults).ok_or_else(|| Error::new("a merged job has graded no faults"))?;
    let mut totals = Totals {
        faults: Counts::default(),
        classes: Classes::default(),
        digester: Digester::like(&titles, &mut first),
    };
    let mut modules = first.modules();
    let names: Vec<_> = members.iter().map(|(name, _)| guarded(name)).collect();
    let name = |member: Option<usize>| member.map_or("", |member| &names[member]);
    let status = |table: &FaultTable| match table.cell(Field::Status) {
        b"detected" => (2, Status::Detected),
        b"possibly" => (1, Status::Possibly),
        _ => (0, Status::Undetected),
    };
    let mut row = ByteRecord::new();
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
        row.clear();
        let cells = tables[best].cells().zip(tables[classing].cells());
        for (column, (cell, class_cell)) in cells.enumerate() {
            row.push_field(match escaping {
                Some(member) if column == Field::Escape as usize => {
                    tables[member].cell(Field::Escape)
                }
                _ if goes_with_class[column] => class_cell,
                _ => cell,
            });
        }
        let jobs = [name((rank > 0).then_some(best)), name(escaping)].into_iter();
        row.extend(jobs.chain(has_classes.then_some(name(Some(classing)))));
        out.write_byte_record(&row)?;

        let verdict = Verdict {
            status,
            escape: escaping.map(|_| NonZeroU64::MIN),
            ..Verdict::default()
        };
        totals.faults.add(&verdict);
        let cells = Vec::from_iter(row.iter().map(String::from_utf8_lossy));
        let cells = Vec::from_iter(cells.iter().map(|cell| unguarded(cell)));
        (totals.digester).add(&cells, modules.next().unwrap_or_default());
    }
}
