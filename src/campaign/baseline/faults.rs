//! Compares two fault CSVs row by row.

use std::path::Path;

use altsim_circuit::error::Result;
use altsim_circuit::fault::table::{FaultTable, Field};
use altsim_engine::safety::{Class, Classes};
use foldhash::{HashMap, HashSet};
use serde::Serialize;

use crate::campaign::gates::KeptNames;
use crate::campaign::record::{self, at};

/// A fault whose verdict differs from the baseline's.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// Its name.
    pub fault: String,
    /// Its verdict in the baseline, in words; empty for a fault that is new.
    pub before: String,
    /// Its verdict in this run.
    pub after: String,
}

/// How a job's faults differ from the baseline's.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Changes {
    /// Those that lost their detection, or began to escape or to be dangerous.
    pub worse: Vec<Change>,
    /// Those that did the opposite.
    pub better: Vec<Change>,
    /// How many only this run has.
    pub added: usize,
    /// How many only the baseline has.
    pub removed: usize,
}

/// The parts of a fault's verdict that can get worse.
#[derive(Clone, Copy, Default)]
struct Standing {
    is_detected: bool,
    escapes: bool,
    is_dangerous: bool,
}

impl Standing {
    fn of(table: &FaultTable) -> Self {
        Self {
            is_detected: table.is_detected(),
            escapes: table.escapes(),
            is_dangerous: table.is_dangerous(),
        }
    }

    fn is_worse_than(self, other: Self) -> bool {
        let is_lost = other.is_detected && !self.is_detected;
        is_lost || (self.escapes && !other.escapes) || (self.is_dangerous && !other.is_dangerous)
    }
}

/// How the fault CSV `new` differs from `old`. A fault whose name is not `kept` for the same place
/// counts as removed and added.
pub(super) fn compare(
    old: &Path,
    new: &Path,
    kept: impl FnOnce() -> Result<KeptNames>,
) -> Result<Changes> {
    let mut changes = Changes::default();
    if at(old, record::hash_file(old))? == at(new, record::hash_file(new))? {
        return Ok(changes);
    }
    let kept = kept()?;
    let mut before: HashMap<Box<[u8]>, (Standing, String)> = HashMap::default();
    let mut table = FaultTable::open(old)?;
    while table.advance()? {
        before.insert(
            table.cell(Field::Fault).into(),
            (Standing::of(&table), table.verdict()),
        );
    }
    let mut worse = Vec::new();
    let mut table = FaultTable::open(new)?;
    while table.advance()? {
        let known = kept
            .has(&table)
            .then(|| before.remove(table.cell(Field::Fault)))
            .flatten();
        let is_new = known.is_none();
        changes.added += usize::from(is_new);
        let (was, before) = known.unwrap_or_default();
        let now = Standing::of(&table);
        let change = || Change {
            fault: table.name(),
            before,
            after: table.verdict(),
        };
        if now.is_worse_than(was) {
            worse.push((is_new, now, change()));
        } else if was.is_worse_than(now) && !is_new && !table.is_undecided() {
            changes.better.push(change());
        }
    }
    changes.removed = before.len();
    // An added fault may be a removed one under another name. Then only the figures can tell.
    let removed = Standing {
        is_detected: false,
        escapes: before.values().any(|(was, _)| was.escapes),
        is_dangerous: before.values().any(|(was, _)| was.is_dangerous),
    };
    worse.retain(|(is_new, now, _)| !is_new || now.is_worse_than(removed));
    changes.worse = worse.into_iter().map(|(.., change)| change).collect();
    Ok(changes)
}

/// The diagnostic coverage of `new` as version 0.1, which wrote `old`, would have given it: there an
/// X output made a fault `unknown` only if no stimulus ever raised the alarm.
pub(super) fn diagnostic_coverage_by_old_rules(old: &Path, new: &Path) -> Result<Option<f64>> {
    // A merged row does not show the alarm that another stimulus raised.
    let mut raised: HashSet<Box<[u8]>> = HashSet::default();
    let mut table = FaultTable::open(old)?;
    let is_merged = table.column("class_job").is_some();
    while is_merged && table.advance()? {
        if Class::named(table.class()) == Some(Class::AlarmOnly) {
            raised.insert(table.cell(Field::Fault).into());
        }
    }
    let mut table = FaultTable::open(new)?;
    let alarm = table.column("alarm");
    let mut classes = Classes::default();
    while table.advance()? {
        let alarm = alarm.and_then(|column| table.cells().nth(column));
        let has_alarm =
            alarm.is_some_and(|time| !time.is_empty()) || raised.contains(table.cell(Field::Fault));
        match Class::named(table.class()) {
            Some(Class::Unknown) if table.is_detected() => classes.add(Class::Caught),
            Some(Class::Unknown) if has_alarm => classes.add(Class::AlarmOnly),
            Some(class) => classes.add(class),
            None => {}
        }
    }
    Ok(classes.diagnostic_coverage().map(|ends| ends.observed))
}
