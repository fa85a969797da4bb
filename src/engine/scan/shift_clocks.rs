//! Which scan cells a fault keeps from ticking during a shift.

use altsim_circuit::netlist::NetId;
use altsim_circuit::value::Value;
use foldhash::{HashMap, HashSet};

use super::implication::Implications;
use super::shift::Link;
use super::{ScanDesign, on_all_inputs};
use crate::logic::{Force, Lit, Logic, Op};

pub(super) struct ShiftClocks<'a> {
    /// Its clocks are inputs, and its first probes are the clock pins.
    pub(super) logic: &'a Logic,
    implications: Implications<'a>,
    /// By node, the cells whose clock it is.
    cells: HashMap<usize, Vec<Link>>,
    /// By node, the cells whose asynchronous controls read it.
    controlled: HashMap<usize, Vec<Link>>,
    /// By node, whether it may change during a shift and leads to such a clock through others that may.
    is_moving: Vec<bool>,
}

impl ScanDesign<'_> {
    fn cell_links(&self) -> impl Iterator<Item = Link> {
        (self.links()).filter(|link| link.cell < self.chains[link.chain].cells.len())
    }

    /// Each net that an asynchronous control of a scan cell reads, with that cell.
    pub(super) fn control_pins(&self) -> Vec<(NetId, Link)> {
        let mut pins = Vec::new();
        for link in self.cell_links() {
            let cell = self.netlist.flip_flops()[self.target(link).0];
            for (when, _) in &self.netlist.timing(cell).overrides {
                when.for_each_pin(|net| pins.push((NetId::new(net), link)));
            }
        }
        pins
    }
}

impl<'a> ShiftClocks<'a> {
    /// `logic` probes the nets of `controls`, which are the design's
    /// [`control_pins`](ScanDesign::control_pins).
    pub(super) fn new(design: &ScanDesign, logic: &'a Logic, controls: &[(NetId, Link)]) -> Self {
        let mut cells: HashMap<usize, Vec<Link>> = HashMap::default();
        for link in design.cell_links() {
            let clock = logic.probes[design.target(link).0];
            cells.entry(clock.node()).or_default().push(link);
        }
        let mut controlled: HashMap<usize, Vec<Link>> = HashMap::default();
        let first = design.netlist.clock_pins().count() + design.netlist.flip_flops().len();
        for (&(_, link), probe) in controls.iter().zip(&logic.probes[first..]) {
            controlled.entry(probe.node()).or_default().push(link);
        }
        // The clocks are X, since they move.
        let inputs = design.shift.inputs.iter().copied();
        let inputs = on_all_inputs(design.netlist, &design.pins, inputs, Value::X);
        let implications = Implications::new(logic, inputs.into_iter().enumerate());
        let mut is_moving = vec![false; logic.nodes.len()];
        let mut stack = Vec::from_iter(cells.keys().copied());
        while let Some(at) = stack.pop() {
            let is_x = implications.value(Lit::new(at)) == Value::X;
            if is_x && !std::mem::replace(&mut is_moving[at], true) {
                let node = &logic.nodes[at];
                let next = (node.op == Op::Delay).then(|| logic.states[node.state()].next);
                stack.extend(node.pins().iter().copied().chain(next).map(Lit::node));
            }
        }
        Self {
            logic,
            implications,
            cells,
            controlled,
            is_moving,
        }
    }

    /// The cells that stand still, and whether all others tick as they should. A cell that ticks at
    /// other times, or may be set or reset, hides itself and those before it in its chain.
    pub(super) fn frozen_by(&mut self, forces: &[Force]) -> (Vec<Link>, bool) {
        self.implications.with_forces(forces, |all| {
            let sites = forces.iter().map(|force| force.line.node as usize);
            let mut stack =
                Vec::from_iter(all.changed().chain(sites.filter(|&at| self.is_moving[at])));
            let mut seen = HashSet::from_iter(stack.iter().copied());
            // By chain, its last cell that is erratic in one of those ways.
            let (mut frozen, mut last_erratic) = (Vec::<Link>::new(), HashMap::default());
            let mut note_erratic = |link: &Link| {
                let last = last_erratic.entry(link.chain).or_insert(link.cell);
                *last = link.cell.max(*last);
            };
            while let Some(at) = stack.pop() {
                let controlled = self.controlled.get(&at).into_iter().flatten();
                controlled.for_each(&mut note_erratic);
                let cells = self.cells.get(&at).into_iter().flatten();
                match all.value(Lit::new(at)) {
                    Value::X => cells.for_each(&mut note_erratic),
                    _ => frozen.extend(cells),
                }
                let readers = self.logic.readers[at].iter().map(|&reader| reader as usize);
                stack.extend(
                    readers.filter(|&reader| self.is_moving[reader] && seen.insert(reader)),
                );
            }
            frozen.sort_unstable();
            frozen.dedup();
            frozen.retain(|link| last_erratic.get(&link.chain) < Some(&link.cell));
            (frozen, last_erratic.is_empty())
        })
    }
}
