//! A netlist compiled into a handful of three-valued operations, for the engines and for SAT.
//!
//! Gates of any fan-in and whole transistor groups become one network of [`Node`]s, in evaluation
//! order, with inversions on the edges. Under Kleene's rules (X unless the known inputs decide)
//! the network gives exactly the netlist's values, Xs included. A fault becomes an [`Injection`]:
//! a few lines of the network held at 0 or 1. On request, dense groups stay graphs: see [`Mesh`].

mod gates;
mod graph;
mod lower;
mod mesh;
mod node;
mod simplify;
mod stage;
mod switch;

pub(crate) use mesh::Mesh;
pub(crate) use node::{Lit, Node, Op};
pub(crate) use stage::PlainFault;

use crate::error::Result;
use crate::fault::Fault;
use crate::netlist::{ElementId, Kind, Load, NetId, Netlist};
use crate::rows::Rows;
use crate::rules::Rules;

/// Equivalent forms of the network, for different users.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Form {
    /// A static CMOS stage becomes a plain gate, and a fault inside it an [`Injection::Stage`].
    /// That is far smaller, but only right for one fault at a time.
    pub(crate) stages: bool,
    /// Charge is kept by [`Op::Hold`] where possible. Otherwise all state is in [`Op::Delay`]s.
    pub(crate) holds: bool,
}

const CLOCKED: Form = Form {
    stages: false,
    holds: false,
};

/// Something that carries a value from one vector to the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct State {
    /// A [`Op::Delay`] or [`Op::Hold`].
    pub(crate) node: u32,
    /// Its value at one vector is the state at the next. A hold's is the hold itself.
    pub(crate) next: Lit,
    /// The flip-flop's output, or the storage net; none inside a stage's template.
    pub(crate) net: Option<NetId>,
}

/// A node's output, or one input pin of it (as the node sees it, after the edge's inversion).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Line {
    pub(crate) node: u32,
    pub(crate) pin: Option<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Force {
    pub(crate) line: Line,
    pub(crate) value: bool,
}

/// A stem or load stuck at a value. A transistor fault is its gate pin stuck.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Stuck(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Injection {
    /// See [`Logic::forces`].
    Lines(Stuck),
    /// The stage's output is that of its template with the template's `forces(stuck)` applied.
    Stage { stage: u32, stuck: Stuck },
    /// The site is stuck wherever it was driven to that value at the previous vector. It has at
    /// most one line. See also [`Logic::with_slow_lines`].
    Slow(Stuck),
}

/// Where a fault site lies in the network.
#[derive(Clone, Copy, Debug)]
struct Tap {
    line: Line,
    /// The line's value while the site is stuck at 0, and at 1.
    values: [bool; 2],
    /// Of two taps on one line, the one with the higher rank lies downstream, and wins.
    rank: u32,
}

/// A static CMOS stage that the network holds as a plain gate.
pub(crate) struct Stage<'a> {
    /// Its transistors as a network with one output and, under `iddq`, one monitor.
    pub(crate) template: &'a Logic,
    /// The template's inputs. A single fault inside the stage never changes them in one vector.
    pub(crate) inputs: &'a [Lit],
    /// The line that carries its output, and whether inverted; none if nothing observed reads it.
    pub(crate) output: Option<(Line, bool)>,
    /// By site of the template, stuck at 0 and at 1.
    plain_faults: &'a [[Option<PlainFault>; 2]],
}

impl Stage<'_> {
    /// A short description of the fault, if it has one.
    #[inline(always)]
    pub(crate) fn plain_fault(&self, stuck: Stuck) -> Option<PlainFault> {
        self.plain_faults.get(stuck.site())?[usize::from(stuck.value())]
    }
}

/// An output port on a storage net, for warnings about floats and fights.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Watch {
    pub(crate) output: usize,
    /// Whether it reaches a 0 source, and a 1 source.
    pub(crate) reaches: [Lit; 2],
}

#[derive(Debug)]
pub(crate) struct Logic {
    /// The two constants, the inputs in the order of [`Ports`](crate::netlist::Ports), the rest.
    pub(crate) nodes: Vec<Node>,
    pub(crate) input_count: usize,
    /// In the order of [`Ports`](crate::netlist::Ports).
    pub(crate) outputs: Vec<Lit>,
    /// By output, whether a fault can show there. See [`Logic::comparing_only`].
    pub(crate) is_compared: Vec<bool>,
    /// Every flip-flop not under scan, in netlist order, and then the charge that can matter.
    pub(crate) states: Vec<State>,
    /// Under `iddq`, one for each transistor group: whether it joins a 0 and a 1 source.
    pub(crate) monitors: Vec<Lit>,
    pub(crate) watches: Vec<Watch>,
    /// In node order. See [`Logic::with_meshes`].
    pub(crate) meshes: Vec<Mesh>,
    /// By node, the nodes that read it, once for each pin. A delay reads its state's `next`.
    pub(crate) readers: Rows<u32>,
    /// Whether anything reads the constant X: a node, an observer, a stage or a mesh.
    pub(crate) reads_x: bool,
    /// By site: every net's stem, then every load, then every stage's output or each of
    /// those again, [lagging](Stuck::lagging).
    taps: Rows<Tap>,
    stages: stage::Stages,
}

impl Logic {
    /// Fails only if transistors are meshed so densely that the network would be huge.
    pub(crate) fn new(netlist: &Netlist, rules: &Rules, form: Form) -> Result<Self> {
        lower::lower(netlist, rules, form, &[], false)
    }

    /// The network in which dense groups are left as [`Mesh`]es. Its nodes alone then no longer say
    /// what the circuit does: it is only good for simulation. In a form with holds, a group that
    /// needs delays stays formulas, since no loop may run through a mesh there.
    pub(crate) fn with_meshes(netlist: &Netlist, rules: &Rules, form: Form) -> Result<Self> {
        lower::lower(netlist, rules, form, &[], true)
    }

    /// The network in which each transition fault among `faults` is a stuck line too: the one that
    /// [`Stuck::lagging`] gives. Its site is the majority of its value, its previous value, and its
    /// value again on that line. That costs a state for each site, but holds through flip-flops.
    pub(crate) fn with_slow_lines(
        netlist: &Netlist,
        rules: &Rules,
        faults: &[Fault],
    ) -> Result<Self> {
        lower::lower(netlist, rules, CLOCKED, faults, false)
    }

    /// The same, [with meshes](Self::with_meshes).
    pub(crate) fn with_slow_lines_and_meshes(
        netlist: &Netlist,
        rules: &Rules,
        faults: &[Fault],
    ) -> Result<Self> {
        lower::lower(netlist, rules, CLOCKED, faults, true)
    }

    /// Lets faults show only at some outputs. The others keep their fault-free values.
    pub(crate) fn comparing_only(mut self, is_compared: &[bool]) -> Self {
        self.is_compared.copy_from_slice(is_compared);
        for node in &mut self.nodes {
            (node.is_observed, node.is_shown) = (false, false);
        }
        let observed = Vec::from_iter(self.compared().chain(self.monitors.iter().copied()));
        simplify::mark_observed(&mut self.nodes, &observed);
        self
    }

    /// The outputs at which a fault can show.
    #[inline(always)]
    pub(crate) fn compared(&self) -> impl Iterator<Item = Lit> {
        let outputs = self.outputs.iter().zip(&self.is_compared);
        outputs.filter_map(|(&lit, &is_compared)| is_compared.then_some(lit))
    }

    /// The first node that is neither a constant nor an input.
    pub(crate) fn first_gate(&self) -> usize {
        Lit::input(self.input_count).node()
    }

    pub(crate) fn injection(&self, netlist: &Netlist, fault: Fault) -> Injection {
        let gate_pin = |element: ElementId, conducts: bool| {
            let value = conducts == (netlist.kind(element) == Kind::Nmos);
            (Site::Load(Load::Pin { element, pin: 0 }), value)
        };
        let slow = |site: Site, value| Injection::Slow(Stuck::new(site.index(netlist), value));
        let (site, value) = match fault {
            Fault::Stem(net, value) => (Site::Stem(net), value),
            Fault::Branch(load, value) => (Site::Load(load), value),
            Fault::Open(transistor) => gate_pin(transistor, false),
            Fault::On(transistor) => gate_pin(transistor, true),
            Fault::SlowStem(net, value) => return slow(Site::Stem(net), value),
            Fault::SlowBranch(load, value) => return slow(Site::Load(load), value),
        };
        match self.stages.locate(netlist, site) {
            Some((stage, site)) => Injection::Stage {
                stage,
                stuck: Stuck::new(site, value),
            },
            None => Injection::Lines(Stuck::new(site.index(netlist), value)),
        }
    }

    /// The lines to hold, each once and in node order, for these sites to be stuck together.
    /// There are none for a fault that nothing observed depends on.
    pub(crate) fn forces(&self, stuck: &[Stuck]) -> Vec<Force> {
        let taps = stuck.iter().flat_map(|&stuck| self.ranked_forces(stuck));
        let mut ranked: Vec<(Force, u32)> = taps.collect();
        ranked.sort_unstable_by_key(|&(force, rank)| (force.line, std::cmp::Reverse(rank)));
        ranked.dedup_by_key(|(force, _)| force.line);
        ranked.into_iter().map(|(force, _)| force).collect()
    }

    /// The lines to hold for one site. Of two forces on one line, the higher rank wins.
    pub(crate) fn ranked_forces(&self, stuck: Stuck) -> impl Iterator<Item = (Force, u32)> {
        let taps = self.taps[stuck.site()].iter();
        taps.map(move |tap| (tap.force(stuck.value()), tap.rank))
    }

    /// [`forces`](Self::forces) without allocating, where there is exactly one.
    pub(crate) fn only_force(&self, stuck: Stuck) -> Option<Force> {
        match self.taps[stuck.site()] {
            [tap] => Some(tap.force(stuck.value())),
            _ => None,
        }
    }

    #[inline(always)]
    pub(crate) fn stage(&self, stage: u32) -> Stage<'_> {
        let first_site = self.taps.len() - self.stages.inputs.len();
        let tap = self.taps[first_site + stage as usize].first();
        let template = self.stages.template(stage);
        Stage {
            template: &template.logic,
            inputs: &self.stages.inputs[stage as usize],
            output: tap.map(|tap| (tap.line, tap.values[0])),
            plain_faults: &template.plain_faults,
        }
    }
}

impl Stuck {
    fn new(site: u32, value: bool) -> Self {
        Self(site << 1 | u32::from(value))
    }

    #[inline(always)]
    fn site(self) -> usize {
        (self.0 >> 1) as usize
    }

    #[inline(always)]
    fn value(self) -> bool {
        self.0 & 1 == 1
    }

    /// What makes this site slow, in a network [with slow lines](Logic::with_slow_lines).
    pub(crate) fn lagging(self, netlist: &Netlist) -> Self {
        Self::new(self.site() as u32 + Site::count(netlist), self.value())
    }
}

impl Tap {
    fn force(&self, stuck: bool) -> Force {
        Force {
            line: self.line,
            value: self.values[usize::from(stuck)],
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Site {
    Stem(NetId),
    Load(Load),
}

impl Site {
    fn count(netlist: &Netlist) -> u32 {
        (netlist.net_count() + netlist.load_count()) as u32
    }

    fn index(self, netlist: &Netlist) -> u32 {
        match self {
            Self::Stem(net) => net.index() as u32,
            Self::Load(load) => (netlist.net_count() + netlist.load_index(load)) as u32,
        }
    }
}
