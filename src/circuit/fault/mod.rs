//! Faults: where they can be, what they are called, and which are equivalent.

pub mod case;
mod collapse;
pub mod flip;
mod foreign;
mod lookup;
mod name;
mod pins;
pub mod rates;
mod scope;
pub mod selection;
pub mod table;
#[cfg(test)]
mod tests;
pub mod transition;
mod verdict;

use collapse::Equivalence;
pub use name::Description;
pub use verdict::{Counts, Status, Verdict, Verdicts, percent};

use crate::error::{Error, Result};
use crate::netlist::{Driver, ElementId, Kind, Load, NetId, Netlist, Place};
use crate::support::parallel;
use crate::value::Value;

/// A family of faults.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Model {
    /// A stem or branch stays at 0 or at 1.
    StuckAt,
    /// A transistor never conducts.
    StuckOpen,
    /// A transistor always conducts.
    StuckOn,
    /// A stem or branch follows a rise, or a fall, one vector late.
    Transition,
}

impl Model {
    /// Stuck-at, stuck-open and stuck-on.
    pub const ALL: [Self; 3] = [Self::StuckAt, Self::StuckOpen, Self::StuckOn];

    /// Those of [`ALL`](Self::ALL), and those that must be asked for by name.
    #[doc(hidden)]
    pub const EVERY: [Self; 4] = [
        Self::StuckAt,
        Self::StuckOpen,
        Self::StuckOn,
        Self::Transition,
    ];

    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::StuckAt => "stuck-at",
            Self::StuckOpen => "stuck-open",
            Self::StuckOn => "stuck-on",
            Self::Transition => "transition",
        }
    }

    #[doc(hidden)]
    pub fn needs_transistors(self) -> bool {
        matches!(self, Self::StuckOpen | Self::StuckOn)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fault {
    /// The whole net is stuck at this value. A storage net becomes a source.
    Stem(NetId, bool),
    /// Only this load sees the value.
    Branch(Load, bool),
    /// The transistor never conducts.
    Open(ElementId),
    /// It always does.
    On(ElementId),
    /// The net is slow to leave this value: slow to rise if it is 0.
    SlowStem(NetId, bool),
    /// Only this load sees it late.
    SlowBranch(Load, bool),
}

impl Fault {
    pub fn model(self) -> Model {
        match self {
            Self::Stem(..) | Self::Branch(..) => Model::StuckAt,
            Self::Open(_) => Model::StuckOpen,
            Self::On(_) => Model::StuckOn,
            Self::SlowStem(..) | Self::SlowBranch(..) => Model::Transition,
        }
    }

    fn load(self) -> Option<Load> {
        match self {
            Self::Branch(load, _) | Self::SlowBranch(load, _) => Some(load),
            _ => None,
        }
    }

    fn moved(self, to: impl Fn(Load) -> Load) -> Self {
        match self {
            Self::Branch(load, value) => Self::Branch(to(load), value),
            Self::SlowBranch(load, value) => Self::SlowBranch(to(load), value),
            _ => self,
        }
    }

    /// The fault as the user knows it: on a port, and not on what stands in for that.
    fn as_drawn(self, netlist: &Netlist) -> Self {
        self.moved(|load| netlist.as_drawn(load))
    }

    /// The netlist line that it belongs to.
    pub fn place(self, netlist: &Netlist) -> Place {
        match self {
            Self::Stem(net, _) | Self::SlowStem(net, _) => netlist.net_place(net),
            Self::Branch(load @ Load::Output(_), _)
            | Self::SlowBranch(load @ Load::Output(_), _) => {
                netlist.net_place(netlist.net_of(load))
            }
            Self::Branch(Load::Pin { element, .. }, _)
            | Self::SlowBranch(Load::Pin { element, .. }, _)
            | Self::Open(element)
            | Self::On(element) => netlist.element_place(element),
        }
    }
}

/// The faults of one netlist, in an order that depends on the netlist alone, sorted into classes
/// of equivalent faults.
#[derive(Clone, Debug)]
pub struct FaultList {
    faults: Vec<Fault>,
    /// Classes are numbered in the order of their first members.
    class_of: Vec<u32>,
    first_members: Vec<u32>,
    waivers: Vec<scope::Waiver>,
    /// The [`fingerprint`] of its netlist.
    fingerprint: [usize; 3],
}

/// Enough to tell most netlists apart, at no cost.
fn fingerprint(netlist: &Netlist) -> [usize; 3] {
    let elements = netlist.elements().len();
    [netlist.net_count(), elements, netlist.load_count()]
}

impl FaultList {
    /// Every fault of `models` in `netlist`.
    pub fn new(netlist: &Netlist, models: &[Model]) -> Self {
        let (faults, equivalence) = parallel::both(
            netlist.net_count(),
            || every_fault(netlist, models),
            || Equivalence::new(netlist, models.contains(&Model::Transition)),
        );
        let (labels, label_count) = equivalence.labels(&faults);
        Self::classified(faults, labels, label_count, fingerprint(netlist))
    }

    /// Faults with the same label are equivalent.
    fn classified(
        faults: Vec<Fault>,
        mut labels: Vec<u32>,
        label_count: usize,
        fingerprint: [usize; 3],
    ) -> Self {
        let mut class_of_label = vec![u32::MAX; label_count];
        let mut first_members = Vec::new();
        for (label, index) in labels.iter_mut().zip(0..) {
            let class = &mut class_of_label[*label as usize];
            if *class == u32::MAX {
                *class = first_members.len() as u32;
                first_members.push(index);
            }
            *label = *class;
        }
        Self {
            faults,
            class_of: labels,
            first_members,
            waivers: Vec::new(),
            fingerprint,
        }
    }

    /// Catches a caller of the library who mixes up netlists, such as one and its CMOS form.
    #[doc(hidden)]
    pub fn require_netlist(&self, netlist: &Netlist) -> Result<()> {
        match self.fingerprint == fingerprint(netlist) {
            true => Ok(()),
            false => Err(Error::new("the fault list was made from another netlist")),
        }
    }

    /// The faults for which `keep` holds of their position and themselves, in the same order.
    #[doc(hidden)]
    pub fn filtered(&self, mut keep: impl FnMut(usize, Fault) -> bool) -> Self {
        let kept = (0..self.len()).filter(|&index| keep(index, self.faults[index]));
        let (faults, labels) = kept
            .map(|index| (self.faults[index], self.class_of[index]))
            .unzip();
        Self {
            waivers: self.waivers.clone(),
            ..Self::classified(faults, labels, self.class_count(), self.fingerprint)
        }
    }

    /// The same faults, each in a class of its own.
    #[cfg(any(test, feature = "testing"))]
    #[doc(hidden)]
    pub fn uncollapsed(&self) -> Self {
        Self::classified(
            self.faults.clone(),
            (0..self.len() as u32).collect(),
            self.len(),
            self.fingerprint,
        )
    }

    /// The number of faults in the full list.
    pub fn len(&self) -> usize {
        self.faults.len()
    }

    /// Whether there are no faults.
    pub fn is_empty(&self) -> bool {
        self.faults.is_empty()
    }

    /// The number of faults in the collapsed list.
    pub fn class_count(&self) -> usize {
        self.first_members.len()
    }

    /// The name of the fault at `index`, given the netlist that the list was made from.
    pub fn name(&self, netlist: &Netlist, index: usize) -> String {
        self.faults[index].name(netlist)
    }

    #[doc(hidden)]
    pub fn faults(&self) -> &[Fault] {
        &self.faults
    }

    /// The class of equivalent faults that the fault at `index` is in.
    #[doc(hidden)]
    pub fn class_of(&self, index: usize) -> usize {
        self.class_of[index] as usize
    }

    #[doc(hidden)]
    pub fn representative(&self, class: usize) -> Fault {
        self.faults[self.first_members[class] as usize]
    }

    /// The first fault of each class.
    #[doc(hidden)]
    pub fn representatives(&self) -> impl ExactSizeIterator<Item = Fault> + Clone {
        self.first_members
            .iter()
            .map(|&index| self.faults[index as usize])
    }
}

/// Whether the stem of `net` carries stuck-at faults.
pub fn has_stem_faults(netlist: &Netlist, net: NetId) -> bool {
    match netlist.driver(net) {
        Driver::Supply(_) => false,
        Driver::Undefined if netlist.loads(net).is_empty() => false,
        _ => !netlist.is_hidden(net),
    }
}

/// Whether each load of `net` carries stuck-at faults of its own.
pub fn has_branch_faults(netlist: &Netlist, net: NetId) -> bool {
    match netlist.driver(net) {
        // Among transistors, a supply is a source and no tie.
        Driver::Supply(_) => netlist.has_pin_sites() && netlist.transistors().is_empty(),
        _ => (netlist.has_pin_sites() || netlist.fans_out(net)) && has_stem_faults(netlist, net),
    }
}

fn every_fault(netlist: &Netlist, models: &[Model]) -> Vec<Fault> {
    let mut faults = Vec::new();
    if models.contains(&Model::StuckAt) {
        let push = match netlist.has_pin_sites() {
            true => pins::push_stuck_at,
            false => push_stuck_at,
        };
        netlist
            .nets()
            .for_each(|net| push(netlist, net, &mut faults));
    }
    for &transistor in netlist.transistors() {
        let both = [Fault::Open(transistor), Fault::On(transistor)];
        faults.extend(
            both.into_iter()
                .filter(|fault| models.contains(&fault.model())),
        );
    }
    if models.contains(&Model::Transition) {
        (netlist.nets()).for_each(|net| transition::push(netlist, net, &mut faults));
    }
    // Observed points add no faults, and move those of a port onto its stand-in.
    if !netlist.points().outputs.is_empty() {
        faults.retain(|fault| fault.load().is_none_or(|load| !netlist.is_added(load)));
        (faults.iter_mut()).for_each(|fault| *fault = fault.moved(|load| netlist.stand_in(load)));
    }
    faults
}

fn push_stuck_at(netlist: &Netlist, net: NetId, faults: &mut Vec<Fault>) {
    if !has_stem_faults(netlist, net) {
        return;
    }
    let values: &[bool] = match netlist.driver(net) {
        Driver::Element(gate) if netlist.kind(gate) == Kind::Tie(Value::Zero) => &[true],
        Driver::Element(gate) if netlist.kind(gate) == Kind::Tie(Value::One) => &[false],
        _ => &[false, true],
    };
    faults.extend(values.iter().map(|&value| Fault::Stem(net, value)));
    if has_branch_faults(netlist, net) {
        for &load in netlist.loads(net) {
            faults.extend(values.iter().map(|&value| Fault::Branch(load, value)));
        }
    }
}
