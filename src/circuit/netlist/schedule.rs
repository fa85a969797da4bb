//! An order in which a netlist can be evaluated.
//!
//! Transistors joined by their ends, cut at sources, form a *group*, which settles as one. Groups
//! that gate their own transistors, directly or through gates, form a *feedback loop*. A loop of
//! gates alone is *cut*: some gates read a net before its driver has had its turn.

use super::{Driver, ElementId, NetId, Netlist, Place};
use crate::error::{Error, Result, listed};
use crate::support::partition::Partition;
use crate::support::rows::Rows;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Gate(ElementId),
    Group(u32),
    /// An index into [`Schedule::loops`].
    Loop(u32),
}

#[derive(Clone, Debug)]
pub struct FeedbackLoop {
    /// The storage nets that the loop both drives and reads. Given their values, `gates` in order
    /// and then `groups` can be evaluated.
    pub feedback: Vec<NetId>,
    pub gates: Vec<ElementId>,
    pub groups: Vec<usize>,
}

impl FeedbackLoop {
    /// Whether the loop is small enough to try every value of its feedback nets.
    pub fn is_searched(&self) -> bool {
        self.feedback.len() <= 8
    }

    /// How often the feedback values are passed around the loop before they count as settled.
    pub fn rounds(&self) -> usize {
        self.feedback.len().min(64)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Schedule {
    /// Depth first from the outputs, which keeps neighbours close. Flip-flops are not in it.
    pub steps: Vec<Step>,
    pub loops: Vec<FeedbackLoop>,
    /// The nets that a gate reads ahead of their driver, which have a value from before.
    pub cuts: Vec<NetId>,
    nets: Rows<NetId>,
    transistors: Rows<ElementId>,
    /// By net; empty if there are no transistors.
    group_of: Vec<Option<u32>>,
}

impl Schedule {
    pub fn group_count(&self) -> usize {
        self.transistors.len()
    }

    /// Its storage nets, ascending: none for a transistor between two sources.
    pub fn group_nets(&self, group: usize) -> &[NetId] {
        &self.nets[group]
    }

    pub fn group_transistors(&self, group: usize) -> &[ElementId] {
        &self.transistors[group]
    }

    pub fn group_of(&self, net: NetId) -> Option<usize> {
        Some((*self.group_of.get(net.index())?)? as usize)
    }
}

pub(super) fn build(netlist: &Netlist) -> Result<Schedule> {
    let mut schedule = find_groups(netlist);
    // The graph's vertices are the elements and then the groups.
    let first_group = netlist.elements().len();
    let vertex_of = |net: &NetId| match netlist.driver(*net) {
        Driver::Element(gate) if netlist.kind(gate).is_combinational() => Some(gate.index() as u32),
        Driver::Storage => schedule
            .group_of(*net)
            .map(|group| (first_group + group) as u32),
        _ => None,
    };
    let mut reads = Rows::default();
    for element in netlist.elements() {
        let is_gate = netlist.kind(element).is_combinational();
        reads.push(
            netlist
                .pins(element)
                .iter()
                .filter(|_| is_gate)
                .filter_map(vertex_of),
        );
    }
    for group in 0..schedule.group_count() {
        reads.push(group_reads(netlist, &schedule, group).filter_map(|net| vertex_of(&net)));
    }
    // Gates that nothing reads and all groups are roots too, so that none is left out.
    let data_pins = netlist.flip_flops().iter().map(|&e| &netlist.pins(e)[0]);
    let gates = netlist
        .elements()
        .filter(|&e| netlist.kind(e).is_combinational());
    let roots = (netlist
        .outputs()
        .iter()
        .chain(data_pins)
        .filter_map(vertex_of))
    .chain(gates.map(|gate| gate.index() as u32))
    .chain(first_group as u32..reads.len() as u32);

    let (mut steps, mut loops) = (Vec::with_capacity(reads.len()), Vec::new());
    let mut cuts = Vec::new();
    for_each_component(&reads, roots, |members| {
        match *members {
            [only] if !reads[only as usize].contains(&only) => {
                steps.push(match only.checked_sub(first_group as u32) {
                    Some(group) => Step::Group(group),
                    None => Step::Gate(ElementId::new(only as usize)),
                });
            }
            _ if members
                .iter()
                .all(|&member| (member as usize) < first_group) =>
            {
                let order = order_gate_loop(&reads, members, &mut |gate| {
                    cuts.push(netlist.output(ElementId::new(gate as usize)));
                });
                steps.extend(
                    order
                        .iter()
                        .map(|&gate| Step::Gate(ElementId::new(gate as usize))),
                );
            }
            _ => {
                steps.push(Step::Loop(loops.len() as u32));
                loops.push(order_loop(netlist, &schedule, &reads, members)?);
            }
        }
        Ok(())
    })?;
    cuts.sort_unstable();
    cuts.dedup();
    (schedule.steps, schedule.loops, schedule.cuts) = (steps, loops, cuts);
    Ok(schedule)
}

/// The nets that a group depends on: its transistors' gates, and the sources at their ends.
fn group_reads(
    netlist: &Netlist,
    schedule: &Schedule,
    group: usize,
) -> impl Iterator<Item = NetId> {
    schedule
        .group_transistors(group)
        .iter()
        .flat_map(|&transistor| {
            let pins = netlist.pins(transistor);
            let sources = pins[1..]
                .iter()
                .filter(|&&end| netlist.driver(end) != Driver::Storage);
            std::iter::once(pins[0]).chain(sources.copied())
        })
}

fn find_groups(netlist: &Netlist) -> Schedule {
    if netlist.transistors().is_empty() {
        return Schedule::default();
    }
    let storage_ends = |transistor: ElementId| {
        let ends = netlist.pins(transistor)[1..].iter();
        ends.filter(|&&end| netlist.driver(end) == Driver::Storage)
            .map(|end| end.index())
    };
    let mut joined = Partition::new(netlist.net_count());
    for &transistor in netlist.transistors() {
        let mut ends = storage_ends(transistor);
        if let (Some(a), Some(b)) = (ends.next(), ends.next()) {
            joined.join(a, b);
        }
    }
    let mut group_of = vec![None; netlist.net_count()];
    let mut count = 0;
    let mut members = Vec::with_capacity(netlist.transistors().len());
    for &transistor in netlist.transistors() {
        let root = storage_ends(transistor).next().map(|end| joined.find(end));
        let group = root.map_or(count, |root| *group_of[root].get_or_insert(count));
        count = count.max(group + 1);
        storage_ends(transistor).for_each(|end| group_of[end] = Some(group));
        members.push((group as usize, transistor));
    }
    let nets = netlist
        .nets()
        .filter_map(|net| Some((group_of[net.index()]? as usize, net)));
    Schedule {
        nets: Rows::group(count as usize, nets),
        transistors: Rows::group(count as usize, members.iter().copied()),
        group_of,
        ..Schedule::default()
    }
}

/// The `members` of a loop of gates, depth first, so that each comes after those that it reads,
/// but for the gates that it passes to `cut`.
fn order_gate_loop(reads: &Rows<u32>, members: &[u32], cut: &mut dyn FnMut(u32)) -> Vec<u32> {
    #[derive(Clone, Copy)]
    enum Visit {
        Waiting,
        Open,
        Done,
    }
    let mut visits: foldhash::HashMap<u32, Visit> =
        members.iter().map(|&gate| (gate, Visit::Waiting)).collect();
    let (mut order, mut path) = (Vec::new(), vec![(members[0], 0)]);
    while let Some((gate, next_read)) = path.pop() {
        let Some(&read) = reads[gate as usize].get(next_read) else {
            visits.insert(gate, Visit::Done);
            order.push(gate);
            continue;
        };
        visits.insert(gate, Visit::Open);
        path.push((gate, next_read + 1));
        match visits.get(&read) {
            Some(Visit::Waiting) => path.push((read, 0)),
            Some(Visit::Open) => cut(read),
            _ => {}
        }
    }
    order
}

fn order_loop(
    netlist: &Netlist,
    schedule: &Schedule,
    reads: &Rows<u32>,
    members: &[u32],
) -> Result<FeedbackLoop> {
    let first_group = netlist.elements().len() as u32;
    let mut members = members.to_vec();
    members.sort_unstable();
    let (gates, groups) = members.split_at(members.partition_point(|&v| v < first_group));
    let groups: Vec<usize> = groups.iter().map(|&v| (v - first_group) as usize).collect();

    // With the groups cut out, the loop's gates must have an order. A cycle among them is an error.
    let mut among_gates = Rows::default();
    for &gate in gates {
        let inside = reads[gate as usize]
            .iter()
            .filter_map(|v| gates.binary_search(v).ok());
        among_gates.push(inside.map(|position| position as u32));
    }
    let element = |position: &u32| ElementId::new(gates[*position as usize] as usize);
    let mut ordered = Vec::new();
    for_each_component(
        &among_gates,
        0..gates.len() as u32,
        |component| match component {
            [only] if !among_gates[*only as usize].contains(only) => {
                ordered.push(element(only));
                Ok(())
            }
            _ => Err(gate_loop_error(
                netlist,
                component.iter().map(element).collect(),
            )),
        },
    )?;

    let gate_pins = ordered
        .iter()
        .flat_map(|&gate| netlist.pins(gate).iter().copied());
    let group_pins = groups
        .iter()
        .flat_map(|&group| group_reads(netlist, schedule, group));
    let driven_inside = |net: &NetId| {
        schedule
            .group_of(*net)
            .is_some_and(|g| groups.binary_search(&g).is_ok())
    };
    let mut feedback: Vec<NetId> = gate_pins.chain(group_pins).filter(driven_inside).collect();
    feedback.sort_unstable();
    feedback.dedup();
    Ok(FeedbackLoop {
        feedback,
        gates: ordered,
        groups,
    })
}

fn gate_loop_error(netlist: &Netlist, mut gates: Vec<ElementId>) -> Error {
    gates.sort_unstable();
    let nets = gates.iter().map(|&gate| netlist.output(gate));
    let names = listed(
        nets.filter(|&net| !netlist.is_hidden(net))
            .map(|net| netlist.net_name(net)),
    );
    let cause = format!(
        "a loop of gates runs through {names}, within a loop of transistors; break one of them"
    );
    netlist.error_at(netlist.element_place(gates[0]), cause)
}

impl Netlist {
    /// Records what the loops of gates mean for the clocking, and returns a warning about them.
    pub(super) fn note_gate_loops(&mut self) -> Option<String> {
        let (place, cause) = self.gate_loop()?;
        self.add_phases(place, &cause);
        let warning = format!("{cause}; it is X whenever it does not settle");
        Some(self.error_at(place, warning).to_string())
    }

    /// Fails, with `what` before the cause, if there is a loop of gates or a memory.
    #[doc(hidden)]
    pub fn check_plain_gates(&self, what: &str) -> Result<()> {
        match self.gate_loop() {
            Some((place, cause)) => Err(self.error_at(place, format!("{what}: {cause}"))),
            None => self.check_no_memory(what),
        }
    }

    fn gate_loop(&self) -> Option<(Place, String)> {
        let cuts = &self.schedule.cuts;
        let name = |&net: &NetId| match self.driver(net) {
            Driver::Element(gate) => self.net_name(self.visible_output(gate).unwrap_or(net)),
            _ => self.net_name(net),
        };
        let cause = format!(
            "a loop of gates runs through {}",
            listed(cuts.iter().map(name))
        );
        Some((self.net_place(*cuts.first()?), cause))
    }
}

/// Visits the strongly connected components, each after those that it reads (Tarjan 1972, with
/// an explicit stack, since a chain of gates can be millions deep).
pub(crate) fn for_each_component(
    reads: &Rows<u32>,
    roots: impl Iterator<Item = u32>,
    mut visit: impl FnMut(&[u32]) -> Result<()>,
) -> Result<()> {
    const NEW: u32 = 0;
    const DONE: u32 = u32::MAX;
    // An open vertex is numbered by its position in `open`, from 1.
    let mut lowest = vec![NEW; reads.len()];
    let mut open: Vec<u32> = Vec::new();
    let mut path: Vec<(u32, u32, usize)> = Vec::new();
    for root in roots {
        let mut entering = Some(root).filter(|&root| lowest[root as usize] == NEW);
        loop {
            if let Some(vertex) = entering.take() {
                open.push(vertex);
                lowest[vertex as usize] = open.len() as u32;
                path.push((vertex, open.len() as u32, 0));
            }
            let Some((vertex, number, next_read)) = path.last_mut() else {
                break;
            };
            let vertex = *vertex as usize;
            match reads[vertex].get(*next_read) {
                Some(&read) if lowest[read as usize] == NEW => entering = Some(read),
                Some(&read) => {
                    lowest[vertex] = lowest[vertex].min(lowest[read as usize]);
                    *next_read += 1;
                }
                None => {
                    if lowest[vertex] == *number {
                        let start = *number as usize - 1;
                        visit(&open[start..])?;
                        open.drain(start..)
                            .for_each(|member| lowest[member as usize] = DONE);
                    }
                    path.pop();
                }
            }
        }
    }
    Ok(())
}
