//! What `altsim atpg --distinguish` adds to the report.

use std::fmt;

use altsim_circuit::design::Design;
use altsim_circuit::error::{counted, listed};
use altsim_circuit::support::text::grouped;
use altsim_engine::diagnose::Suspects;
use altsim_proof::testgen;

/// The text names the faults of this many groups.
const GROUPS_SHOWN: usize = 5;

/// What the vectors that tell faults apart achieved. A pair names one fault for each class.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Distinction {
    /// How many faults of the collapsed list were to be told apart.
    pub collapsed: usize,
    /// How many vectors were added for that.
    pub added: usize,
    /// The pairs that no vectors tell apart, as is proved.
    pub indistinguishable: Vec<[String; 2]>,
    /// The pairs with neither a test nor a proof.
    pub undecided: Vec<[String; 2]>,
    /// The sets of faults that all those pairs link.
    pub groups: Vec<Vec<String>>,
    /// False if the time was up before the faults were compared, so that any may be confused.
    pub compared: bool,
}

impl Distinction {
    pub(super) fn new(design: &Design, found: &testgen::Distinction) -> Self {
        let (suspects, left) = (Suspects::faults(&design.faults), &found.left);
        let names = |class: u32| suspects.names(&design.netlist, class);
        let members = |group: Vec<usize>| group.into_iter().flat_map(|c| names(c as u32)).collect();
        let pair = |pair: &[u32; 2]| pair.map(|class| names(class).swap_remove(0));
        let groups = left.groups(suspects.class_count());
        Self {
            collapsed: found.classes,
            added: found.added,
            indistinguishable: left.proved.iter().map(pair).collect(),
            undecided: left.undecided.iter().map(pair).collect(),
            groups: groups.into_iter().map(members).collect(),
            compared: !left.is_unexamined,
        }
    }

    pub(super) fn is_decided(&self) -> bool {
        self.compared && self.undecided.is_empty()
    }
}

impl fmt::Display for Distinction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let added = counted(grouped(self.added), "vector");
        let faults = counted(grouped(self.collapsed), "collapsed fault");
        writeln!(f, "\n{added} added to tell {faults} apart")?;
        if !self.indistinguishable.is_empty() {
            let pairs = counted(grouped(self.indistinguishable.len()), "pair");
            writeln!(f, "proved: no vectors tell {pairs} apart")?;
        }
        for group in self.groups.iter().take(GROUPS_SHOWN) {
            writeln!(f, "still confused: {}", listed(group))?;
        }
        if self.groups.len() > GROUPS_SHOWN {
            let more = counted(grouped(self.groups.len() - GROUPS_SHOWN), "more group");
            writeln!(f, "and {more}: see --json")?;
        }
        if !self.undecided.is_empty() {
            let pairs = counted(grouped(self.undecided.len()), "pair");
            writeln!(
                f,
                "\nUNDECIDED: neither a test nor a proof was found for {pairs}"
            )?;
        }
        if !self.compared {
            writeln!(
                f,
                "\nUNDECIDED: the time was up before the faults were compared"
            )?;
        }
        Ok(())
    }
}
