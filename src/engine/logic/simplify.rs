//! Turns a [`Graph`] into a [`Logic`]: drops what nothing observes, and takes the taps out.
//!
//! A tap that is its input's only reader moves up onto that node. Otherwise, if one pin reads it,
//! it moves down onto that pin. Only the remaining few stay as buffers.

use altsim_circuit::support::parallel;
use altsim_circuit::support::rows::Rows;

use super::compiled::{Logic, OutputWatch, Stages, State};
use super::graph::Graph;
use super::injection::{Line, Tap};
use super::memory::ReadPort;
use super::mesh::Mesh;
use super::node::{Lit, Node, Op, mark_observed};
use super::tuning::Tuning;

pub(super) fn finish(mut graph: Graph, site_count: usize, mut stages: Stages) -> Logic {
    let (is_live, mut read_count) = liveness(&graph, &stages);
    graph.meshes.retain_mut(|mesh| {
        mesh.sharers.retain(|net| is_live[net.value.node()]);
        is_live[mesh.node()]
    });

    graph.reads.retain(|port| is_live[port.data.start]);

    // `anchor[n]` is the node that tap `n` moved up to, and whether they are complements.
    let mut anchor: Vec<Lit> = (0..graph.nodes.len()).map(Lit::new).collect();
    let sole_reader: Vec<bool> = read_count.iter().map(|&count| count == 1).collect();
    for (index, node) in graph.nodes.iter().enumerate() {
        let input = node.slots[0];
        if is_live[index] && node.is_buffer() && sole_reader[input.node()] && !input.is_constant() {
            anchor[index] = input.replaced(&anchor);
            read_count[anchor[index].node()] = read_count[index];
        }
    }

    // By anchor: its value in the new network, and its line with whether that is the complement.
    let mut moved = vec![Lit::X; graph.nodes.len()];
    let mut lines: Vec<Option<(Line, bool)>> = vec![None; graph.nodes.len()];
    let translate = |moved: &[Lit], lit: Lit| lit.replaced(&anchor).replaced(moved);
    let moves_down = |index: usize| graph.nodes[index].is_buffer() && read_count[index] <= 1;
    // Copy the nodes that stay, and note for each tap the line that now stands for it.
    let mut nodes = Vec::new();
    for (index, old) in graph.nodes.iter().enumerate() {
        if !is_live[index] || anchor[index].node() != index {
            continue;
        }
        if moves_down(index) {
            moved[index] = translate(&moved, old.slots[0]);
            continue;
        }
        let (mut new, node) = (*old, nodes.len() as u32);
        for (&lit, pin) in old.pins().iter().zip(0..) {
            new.slots[pin as usize] = translate(&moved, lit);
            let source = lit.replaced(&anchor);
            if moves_down(source.node()) {
                lines[source.node()] = Some((
                    Line {
                        node,
                        pin: Some(pin),
                    },
                    source.is_inverted(),
                ));
            }
        }
        moved[index] = Lit::new(nodes.len());
        lines[index] = Some((Line { node, pin: None }, false));
        nodes.push(new);
    }
    let translate = |lit: Lit| translate(&moved, lit);

    let taps = graph.taps.iter().filter_map(|tap| {
        let anchor = anchor[tap.node as usize];
        let (line, inverted) = lines[anchor.node()]?;
        let values = tap
            .values
            .map(|value| value ^ anchor.is_inverted() ^ inverted);
        Some((
            tap.site as usize,
            Tap {
                line,
                values,
                rank: tap.node,
            },
        ))
    });
    let mut states = Vec::new();
    for state in graph
        .states
        .iter()
        .filter(|state| is_live[state.node as usize])
    {
        let node = moved[state.node as usize].node();
        nodes[node].set_state(states.len());
        states.push(State {
            node: node as u32,
            next: translate(state.next),
            net: state.net,
        });
    }
    let outputs: Vec<Lit> = graph.outputs.iter().map(|&lit| translate(lit)).collect();
    let monitors: Vec<Lit> = graph.monitors.iter().map(|&lit| translate(lit)).collect();
    let observed = [&outputs[..], &monitors].concat();
    mark_observed(&mut nodes, &observed);
    stages
        .inputs
        .items_mut()
        .iter_mut()
        .for_each(|lit| *lit = translate(*lit));
    let watch = |watch: &OutputWatch| OutputWatch {
        reaches: watch.reaches.map(translate),
        ..*watch
    };
    let (readers, taps) = parallel::both(
        nodes.len(),
        || readers(&nodes, &states),
        || Rows::group(site_count, taps),
    );
    let x = Lit::X.node();
    Logic {
        // A stage that nothing observes has no nodes, but may still draw current.
        reads_x: !readers[x].is_empty()
            || observed.iter().any(|lit| lit.node() == x)
            || stages.inputs.items().iter().any(|lit| lit.node() == x)
            || graph.kept.iter().any(|&lit| translate(lit).node() == x)
            || !graph.meshes.is_empty(),
        readers,
        taps,
        watches: graph.watches.iter().map(watch).collect(),
        meshes: (graph.meshes.iter().map(|mesh| mesh.translated(translate))).collect(),
        reads: (graph.reads.iter())
            .map(|port| {
                let first = translate(Lit::new(port.data.start)).node();
                ReadPort {
                    memory: port.memory,
                    address: port.address.iter().map(|&lit| translate(lit)).collect(),
                    data: first..first + port.data.len(),
                }
            })
            .collect(),
        probes: graph.probes.iter().map(|&lit| translate(lit)).collect(),
        kept: graph.kept.iter().map(|&lit| translate(lit)).collect(),
        launch: None,
        writes: graph.writes,
        clock_sites: Default::default(),
        input_count: graph.input_count,
        nodes,
        is_compared: vec![true; outputs.len()],
        outputs,
        states,
        monitors,
        stages,
        cells: Default::default(),
        tuning: Tuning::SHIPPED,
    }
}

/// Which nodes matter, and how many pins read each. An observer counts as two pins, since no tap
/// can move onto it.
fn liveness(graph: &Graph, stages: &Stages) -> (Vec<bool>, Vec<u32>) {
    let mut is_live = vec![false; graph.nodes.len()];
    let mut read_count = vec![0u32; graph.nodes.len()];
    let first_gate = Lit::input(graph.input_count).node();
    let mut stack: Vec<usize> = (0..first_gate).collect();
    stack.extend(
        graph.states[..graph.flip_flop_count]
            .iter()
            .map(|state| state.node as usize),
    );
    // These need only their fault-free values, so they are no readers.
    let watched = graph.watches.iter().flat_map(|watch| &watch.reaches);
    let watched = watched.chain(&graph.kept);
    stack.extend(watched.chain(stages.inputs.items()).map(|lit| lit.node()));
    let holds = (graph.meshes.iter().flat_map(|mesh| &mesh.reads)).map(|read| &read.hold);
    for lit in graph
        .outputs
        .iter()
        .chain(&graph.monitors)
        .chain(&graph.probes)
        .chain(holds)
    {
        read_count[lit.node()] += 2;
        stack.push(lit.node());
    }
    // By mesh, whether its paths matter, and its charge.
    let mut is_entered = vec![[false; 2]; graph.meshes.len()];
    while let Some(index) = stack.pop() {
        if std::mem::replace(&mut is_live[index], true) {
            continue;
        }
        let node = &graph.nodes[index];
        for lit in node.pins() {
            read_count[lit.node()] += 1;
            stack.push(lit.node());
        }
        if node.op == Op::Delay {
            let next = graph.states[node.state()].next.node();
            read_count[next] += 2;
            stack.push(next);
        } else if node.op == Op::Input
            && let Some(at) = ReadPort::position(&graph.reads, index)
        {
            // A port is kept whole, and its first bit stands for it.
            let port = &graph.reads[at];
            read_count[index] += 2;
            stack.push(port.data.start);
            if index == port.data.start {
                (port.address.iter()).for_each(|lit| read_count[lit.node()] += 2);
                stack.extend(
                    port.data
                        .clone()
                        .chain(port.address.iter().map(|lit| lit.node())),
                );
            }
        } else if node.op == Op::Input && index >= first_gate {
            let at = Mesh::position(&graph.meshes, index);
            let (mesh, [paths, charge]) = (&graph.meshes[at], &mut is_entered[at]);
            let paths = (!std::mem::replace(paths, true)).then(|| mesh.lits_of_paths());
            let is_new = mesh.shares(index) && !std::mem::replace(charge, true);
            let charge = is_new.then(|| mesh.lits_of_charge());
            for lit in paths
                .into_iter()
                .flatten()
                .chain(charge.into_iter().flatten())
            {
                read_count[lit.node()] += 2;
                stack.push(lit.node());
            }
        }
    }
    (is_live, read_count)
}

fn readers(nodes: &[Node], states: &[State]) -> Rows<u32> {
    let pins = (nodes.iter().zip(0..))
        .flat_map(|(node, reader)| node.pins().iter().map(move |lit| (lit.node(), reader)));
    let delays = (states.iter())
        .filter(|state| nodes[state.node as usize].op == Op::Delay)
        .map(|state| (state.next.node(), state.node));
    Rows::group(nodes.len(), pins.chain(delays))
}
