//! Refuses a campaign that would replace an input, or any file that no campaign wrote.

use std::collections::BTreeSet;
use std::path::Path;

use altsim_circuit::error::{Error, Result};
use altsim_circuit::files::Ledger;

use super::plan::{Plan, Work};
use super::record::{self, Hashes, Record};
use super::{store, task};
use crate::job::shard::Part;

/// Looks at all that `plan` may write or remove in `out`, and changes nothing. `ledger` has the
/// campaign's own inputs.
pub(super) fn check(plan: &Plan, out: &Path, ledger: &Ledger) -> Result<()> {
    for input in plan.jobs.iter().flat_map(|job| &job.files.inputs) {
        ledger.add_input(&plan.base.join(input))?;
    }
    add_includes(plan, out, ledger)?;
    if store::has_foreign_work_folder(out) {
        return Err(not_ours(&out.join(store::WORK)));
    }
    let reports = store::REPORTS.map(String::from);
    check_folder(out, reports, || store::written_reports(out), ledger)?;
    for job in &plan.jobs {
        let folder = out.join(&job.folder);
        if folder.exists() && !folder.is_dir() {
            return Err(not_ours(&folder));
        }
        let written = || Record::read(&folder).map_or_else(Vec::new, |record| record.files());
        let planned = record::OWN_FILES.map(String::from).into_iter();
        let planned = planned.chain(
            job.files
                .results
                .iter()
                .map(|name| name.display().to_string()),
        );
        check_folder(&folder, planned.chain(written()), written, ledger)?;
    }
    Ok(())
}

/// Enters the files in `out` that the jobs' netlists include, as far as an earlier run found them.
fn add_includes(plan: &Plan, out: &Path, ledger: &Ledger) -> Result<()> {
    let Ok(out) = out.canonicalize() else {
        return Ok(());
    };
    let is_in_out = |path: &Path| {
        (plan.base.join(path).canonicalize()).is_ok_and(|path| path.starts_with(&out))
    };
    let mut hashes = Hashes::new(&plan.base);
    for job in &plan.jobs {
        if let Work::Command { invocation, .. } = &job.work
            && let Some(record) = Record::read(&out.join(&job.folder))
        {
            let key = task::key(invocation, &Part::Whole);
            for input in record.inputs_among(is_in_out, &key, &mut hashes) {
                ledger.add_input(&plan.base.join(input))?;
            }
        }
    }
    Ok(())
}

/// `names` are the files at risk in `folder`, and `written` gives those that a campaign wrote.
fn check_folder(
    folder: &Path,
    names: impl IntoIterator<Item = String>,
    written: impl Fn() -> Vec<String>,
    ledger: &Ledger,
) -> Result<()> {
    let is_there = |name: &String| folder.join(name).symlink_metadata().is_ok();
    let there: BTreeSet<String> = names.into_iter().filter(is_there).collect();
    // Another share may be at work here. It lists a file before writing it and until it has
    // removed it, so a file of its own is never there both before and after a list that lacks it.
    let written = written();
    for name in &there {
        ledger.add_result(&folder.join(name))?;
        if !written.contains(name) && is_there(name) {
            return Err(not_ours(&folder.join(name)));
        }
    }
    Ok(())
}

fn not_ours(path: &Path) -> Error {
    let cause = "will not overwrite what no campaign is known to have written: move it away, or \
        choose another --out";
    Error::new(cause).in_file(path)
}
