//! Finds state that transistors hold, which scan cannot cut since it is in no flip-flop.
//!
//! A pass network may float for some inputs and still be meant as logic, so floating alone is not
//! taken for a latch. The evidence comes from random vectors, each on a circuit without charge: a
//! latch holds for about half of them.

use altsim_circuit::error::{Result, listed, quoted};
use altsim_circuit::netlist::schedule::FeedbackLoop;
use altsim_circuit::netlist::{Driver, Load, NetId, Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::support::partition::Partition;
use altsim_circuit::value::Value;

use crate::sim::reference::Reference;

/// The vectors tried, between these bounds, visit about this many transistors in all.
const VISITS: usize = 1 << 20;
const FEWEST_VECTORS: usize = 16;
const MOST_VECTORS: usize = 256;

/// Fails, naming the net, if transistors form a latch or a flip-flop. Otherwise returns a note if
/// a net whose charge matters was seen to float.
pub fn check(netlist: &Netlist, rules: &Rules) -> Result<Option<String>> {
    if !rules.scan || !netlist.has_loose_transistors() {
        return Ok(None);
    }
    let refuse = |net: NetId, what: &str| {
        let cause = format!(
            "--scan cannot cut {}, {what}; draw it as a flip-flop or a library cell, or leave \
             out --scan",
            quoted(&netlist.net_name(net))
        );
        Err(netlist.error_at(netlist.net_place(net), cause))
    };
    let (inputs, outputs) = Ports::lines(netlist, true);
    let matters = netlist.cone(outputs.iter().map(|&load| netlist.net_of(load)));
    let is_read = |&net: &NetId| {
        netlist.driver(net) == Driver::Storage
            && matters[net.index()]
            && !netlist.loads(net).is_empty()
    };
    let read: Vec<NetId> = netlist.nets().filter(is_read).collect();
    let loops = netlist.schedule().loops.iter();
    let loops: Vec<_> = loops.map(|it| (it, loop_inputs(netlist, it))).collect();
    let (mut floats, mut is_decided) = (vec![false; read.len()], vec![false; read.len()]);
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..(VISITS / netlist.transistors().len()).clamp(FEWEST_VECTORS, MOST_VECTORS) {
        let vector: Vec<Value> = inputs.iter().map(|_| random.bool().into()).collect();
        let mut circuit = Reference::new(netlist, rules, &[]);
        circuit.apply(&vector);
        let is_known = |net: &NetId| circuit.value(*net) != Value::X;
        for (feedback_loop, _) in loops.iter().filter(|it| it.1.iter().all(is_known)) {
            let mut nets = feedback_loop.feedback.iter();
            if let Some(&net) = nets.find(|net| matters[net.index()] && !is_known(net)) {
                return refuse(net, "whose value a loop of transistors holds");
            }
        }
        let mut joined = joined_nets(netlist, &circuit);
        for (position, net) in read.iter().enumerate() {
            floats[position] |= joined.find(net.index()) != joined.find(netlist.net_count());
            is_decided[position] |= is_known(net);
        }
    }
    let has_choice = nets_with_several_neighbours(netlist);
    let mut floating = Vec::new();
    for (position, &net) in read.iter().enumerate().filter(|it| floats[it.0]) {
        let feeds_logic = (netlist.loads(net).iter()).any(|load| matches!(load, Load::Pin { .. }));
        if feeds_logic && !(has_choice[net.index()] && is_decided[position]) {
            return refuse(net, "which stores a charge as a latch does");
        }
        floating.push(netlist.net_name(net));
    }
    let names = listed(floating);
    Ok((!names.is_empty()).then(|| {
        format!("--scan does not cut the charge on {names}, which some vectors leave floating")
    }))
}

/// The nets that a loop reads but does not drive.
fn loop_inputs(netlist: &Netlist, feedback_loop: &FeedbackLoop) -> Vec<NetId> {
    let (schedule, FeedbackLoop { gates, groups, .. }) = (netlist.schedule(), feedback_loop);
    let transistors = (groups.iter()).flat_map(|&group| schedule.group_transistors(group));
    let driven: foldhash::HashSet<NetId> = (groups.iter())
        .flat_map(|&group| schedule.group_nets(group).iter().copied())
        .chain(gates.iter().map(|&gate| netlist.output(gate)))
        .collect();
    let pins = (gates.iter().chain(transistors)).flat_map(|&element| netlist.pins(element));
    pins.copied().filter(|net| !driven.contains(net)).collect()
}

/// The storage nets that transistors may join now. One more member stands for every source.
fn joined_nets(netlist: &Netlist, circuit: &Reference) -> Partition {
    let mut joined = Partition::new(netlist.net_count() + 1);
    for &transistor in netlist.transistors() {
        let pins = netlist.pins(transistor);
        let [a, b] = [pins[1], pins[2]].map(|end| match netlist.driver(end) {
            Driver::Storage => end.index(),
            _ => netlist.net_count(),
        });
        if circuit.conducts(transistor) != Value::Zero {
            joined.join(a, b);
        }
    }
    joined
}

/// By net: whether its transistors lead to more than one other net, unlike a latch's pass gate.
fn nets_with_several_neighbours(netlist: &Netlist) -> Vec<bool> {
    let mut first = vec![None; netlist.net_count()];
    let mut has_several = vec![false; netlist.net_count()];
    for &transistor in netlist.transistors() {
        let pins = netlist.pins(transistor);
        for (end, other) in [(pins[1], pins[2]), (pins[2], pins[1])] {
            has_several[end.index()] |= *first[end.index()].get_or_insert(other) != other;
        }
    }
    has_several
}
