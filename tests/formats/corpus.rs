//! Public netlists, in the folder that `ALTSIM_CORPUS` names.

use std::path::{Path, PathBuf};

use altsim_circuit::files;
use altsim_circuit::netlist::Netlist;

use super::outside::run;

pub(super) fn corpus_files(extensions: &[&str]) -> Vec<PathBuf> {
    let corpus = std::env::var_os("ALTSIM_CORPUS").expect("ALTSIM_CORPUS names the corpus");
    let (mut folders, mut found) = (vec![std::path::absolute(corpus).unwrap()], Vec::new());
    while let Some(folder) = folders.pop() {
        for path in folder
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            if path.is_dir() {
                folders.push(path);
            } else if extensions.contains(&&*files::extension(&path)) {
                found.push(path);
            }
        }
    }
    assert!(!found.is_empty(), "the corpus has none of {extensions:?}");
    found.sort();
    found
}

#[test]
#[ignore = "needs the corpus"]
fn every_corpus_netlist_opens() {
    for path in corpus_files(&["bench", "blif", "aig", "aag", "pla", "kiss2"]) {
        let netlist = Netlist::read(&path).unwrap_or_else(|error| panic!("{error}"));
        assert!(netlist.size().outputs > 0, "{}", path.display());
        let is_true = |warning: &String| {
            path.ends_with("s400.bench") && warning.contains("never defined")
                || path.ends_with("i2.blif") && warning.contains("no `.end`")
        };
        assert!(
            netlist.warnings().iter().all(is_true),
            "{:?}",
            netlist.warnings()
        );
    }
}

/// ABC cannot read a wrapped row or a space among the outputs, nor compare under `.exdc`, and it
/// keeps both copies of a repeated output.
fn abc_can_judge(path: &Path) -> bool {
    let (text, mut seen) = (
        files::read_text(path).unwrap(),
        foldhash::HashSet::default(),
    );
    let mut outputs = text.lines().filter(|line| line.starts_with("OUTPUT("));
    !["cps.pla", "dekoder.pla", "bw.blif"]
        .iter()
        .any(|name| path.ends_with(name))
        && outputs.all(|line| seen.insert(line))
}

#[test]
#[ignore = "needs the corpus and berkeley-abc"]
fn abc_finds_conversions_equivalent() {
    let folder = tempfile::tempdir().unwrap();
    let is_small = |path: &PathBuf| path.metadata().unwrap().len() < 30_000;
    let originals = corpus_files(&["bench", "blif", "aig", "pla"]).into_iter();
    for original in originals.filter(|path| is_small(path) && abc_can_judge(path)) {
        let netlist = Netlist::read(&original).unwrap();
        // Ports are matched by their order, since ABC names a PLA's differently.
        let by_order = if netlist.flip_flops().is_empty() {
            "-n"
        } else {
            ""
        };
        let mut script = String::new();
        for copy in ["c.bench", "c.blif", "c.aig"] {
            let notes = netlist.write(folder.path().join(copy)).unwrap();
            let has_initial_values = copy == "c.bench"
                && files::read_text(&folder.path().join(copy))
                    .unwrap()
                    .contains(';');
            if !has_initial_values && (notes.is_empty() || !by_order.is_empty()) {
                script += &format!("cec {by_order} {} {copy};", original.display());
            }
        }
        let printed = run(folder.path(), "berkeley-abc", &["-c", &script]);
        let proofs = printed.matches("Networks are equivalent").count();
        assert!(
            proofs >= 2 && proofs == script.matches(';').count(),
            "{printed}"
        );
    }
}
