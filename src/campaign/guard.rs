//! Refuses a campaign that would replace an input, or any file that no campaign wrote.

use std::collections::BTreeSet;
use std::path::Path;

use altsim_circuit::error::{Error, Result};
use altsim_circuit::files::Ledger;

use super::plan::Plan;
use super::record::{self, Record};
use super::store;

/// Looks at all that `plan` may write or remove in `out`, and changes nothing. `ledger` has the
/// campaign's own inputs.
pub(crate) fn check(plan: &Plan, out: &Path, ledger: &Ledger) -> Result<()> {
    for input in plan.jobs.iter().flat_map(|job| &job.inputs) {
        ledger.add_input(&plan.base.join(input))?;
    }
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
        let planned = planned.chain(job.results.iter().cloned());
        check_folder(&folder, planned.chain(written()), written, ledger)?;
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
