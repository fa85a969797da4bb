//! `altsim atpg --distinguish`.

use std::path::{Path, PathBuf};

use altsim_circuit::error::{Error, Result, counted, listed};
use altsim_circuit::fault::Status;
use altsim_circuit::support::text::grouped;
use altsim_circuit::vectors::Stimulus;
use altsim_circuit::word::simd::Simd;
use altsim_engine::diagnose::{Options, Suspects, Tester};
use altsim_engine::sim;
use altsim_proof::atpg::distinguish::Confusion;
use altsim_proof::atpg::{self, Step};
use serde_json::json;

use crate::cli::subject::Subject;
use crate::cli::{Console, Exit, Outcome, diagnose, stimulus};

/// The text names the faults of this many groups.
const GROUPS_SHOWN: usize = 5;

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct Arguments {
    /// Add vectors that tell the faults apart, or prove that none can
    #[arg(long, conflicts_with_all = ["alternating", "iddq", "keep_x", "compact_only"], help_heading = "Tests")]
    pub(super) distinguish: bool,
    /// Start from these vectors and a bad part's outputs, and tell its candidates apart
    #[arg(
        long,
        value_name = "FILE",
        requires = "distinguish",
        help_heading = "Tests"
    )]
    pub(super) observed: Option<PathBuf>,
}

/// Narrows the faults to the candidates for the part that gave the file at `path`: those that it
/// does not contradict, or failing that, the best. Returns its vectors.
pub(super) fn choose_candidates(
    all: &super::Arguments,
    subject: &mut Subject,
    path: &Path,
    console: &Console,
) -> Result<Vec<Step>> {
    let (netlist, faults) = (&subject.netlist, &subject.faults);
    let (file, options) = (
        stimulus::from_file(path, all.scope.as_deref()),
        all.simulation(&subject.rules),
    );
    let applied = diagnose::read(netlist, &file, &options, console)?;
    let (slow, simd) = (faults.transitions(), Simd::select(options.instruction_set)?);
    let tester = Tester::new(netlist, &subject.rules, slow, &applied.blocks, simd)?;
    let evidence = diagnose::evidence(&tester, &applied, path)?;
    let suspects = Suspects::faults(faults);
    let mut groups =
        altsim_engine::diagnose::diagnose(&tester, &suspects, &evidence, Options::DEFAULT)?.groups;
    if groups.iter().any(|group| group.fit.is_consistent()) {
        groups.retain(|group| group.fit.is_consistent());
    } else if groups.is_empty() {
        let cause = match evidence.failing_bits() {
            0 => "the part passes, so there are no candidates",
            _ => "no fault of the chosen models explains any failing bit",
        };
        return Err(Error::new(cause).in_file(path));
    } else {
        console.note("no single fault gives these outputs, so the candidates are the closest ones");
    }
    let mut is_candidate = vec![false; faults.class_count()];
    for &class in groups.iter().flat_map(|group| &group.classes) {
        is_candidate[class as usize] = true;
    }
    subject.faults = faults.filtered(|index, _| is_candidate[faults.class_of(index)]);
    let blocks = applied.blocks.iter();
    Ok((blocks.flat_map(|block| (0..block.len).map(|lane| block.inputs.row(lane)))).collect())
}

/// Appends to the tests, to tell apart a part's candidates, or else the faults that they detect.
pub(super) fn extend(
    all: &super::Arguments,
    subject: &Subject,
    options: &atpg::Options,
    steps: &mut Vec<Step>,
) -> Result<Resolved> {
    let (netlist, faults) = (&subject.netlist, &subject.faults);
    let mut classes: Vec<u32> = (0..faults.class_count() as u32).collect();
    if all.diagnosis.observed.is_none() {
        let tests = Stimulus::Vectors(steps.clone());
        let graded = sim::simulate(netlist, faults, &tests, &all.simulation(&subject.rules))?;
        let verdicts = &graded.verdicts.by_class;
        classes.retain(|&class| verdicts[class as usize].status == Status::Detected);
    }
    let (collapsed, before, depth) = (classes.len(), steps.len(), all.depth.map(usize::from));
    let left = atpg::distinguish::run(netlist, faults, classes, steps, options, depth)?;
    Ok(Resolved {
        collapsed,
        added: steps.len() - before,
        left,
    })
}

/// What the added vectors achieved.
pub(super) struct Resolved {
    /// How many classes of the fault list were to be told apart.
    collapsed: usize,
    added: usize,
    left: Confusion,
}

impl Resolved {
    pub(super) fn report(&self, subject: &Subject, outcome: &mut Outcome) {
        let (suspects, left) = (Suspects::faults(&subject.faults), &self.left);
        let names = |class: u32| suspects.names(&subject.netlist, class);
        let members = |group: Vec<usize>| group.into_iter().flat_map(|c| names(c as u32)).collect();
        let groups = left.groups(suspects.class_count()).into_iter();
        let groups: Vec<Vec<String>> = groups.map(members).collect();
        let pairs = |pairs: &[[u32; 2]]| -> Vec<[String; 2]> {
            (pairs
                .iter()
                .map(|pair| pair.map(|class| names(class).swap_remove(0))))
            .collect()
        };
        outcome.text += &format!(
            "\n{} added to tell {} apart\n",
            counted(grouped(self.added), "vector"),
            counted(grouped(self.collapsed), "collapsed fault")
        );
        if !left.proved.is_empty() {
            let count = counted(grouped(left.proved.len()), "pair");
            outcome.text += &format!("proved: no vectors tell {count} apart\n");
        }
        for group in groups.iter().take(GROUPS_SHOWN) {
            outcome.text += &format!("still confused: {}\n", listed(group));
        }
        if groups.len() > GROUPS_SHOWN {
            let more = counted(grouped(groups.len() - GROUPS_SHOWN), "more group");
            outcome.text += &format!("and {more}: see --json\n");
        }
        if !left.undecided.is_empty() {
            let count = counted(grouped(left.undecided.len()), "pair");
            outcome.text +=
                &format!("\nUNDECIDED: neither a test nor a proof was found for {count}\n");
            outcome.exit = Exit::Undecided;
        }
        if left.is_unexamined {
            outcome.text += "\nUNDECIDED: the time was up before the faults were compared\n";
            outcome.exit = Exit::Undecided;
        }
        outcome.json["distinguish"] = json!({
            "collapsed": self.collapsed,
            "added": self.added,
            "indistinguishable": pairs(&left.proved),
            "undecided": pairs(&left.undecided),
            "groups": groups,
            "compared": !left.is_unexamined,
        });
    }
}
