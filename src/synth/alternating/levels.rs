//! Level labels (Reynolds, section 6.2). A gate that reaches an output only at odd levels, or only
//! at even ones, can push it just one way, so no fault of that gate makes it alternate wrongly.

use altsim_engine::logic::Lit;

use super::graph::RewriteGraph;
pub(super) use altsim_circuit::netlist::levels::MOST_OUTPUTS;
use altsim_circuit::netlist::levels::{Parities, PinEdge};

/// By node.
fn parities(graph: &RewriteGraph, outputs: &[Lit]) -> Vec<Parities> {
    let pins = graph.nodes().rev().flat_map(|gate| {
        graph.gates[gate].pins.iter().map(move |pin| PinEdge {
            gate,
            source: pin.node(),
            inverts: pin.is_inverted(),
        })
    });
    Parities::of_lines(
        graph.gates.len(),
        outputs.iter().map(|lit| lit.node()),
        pins,
    )
}

/// Whether no gate needs both labels for one output, of at most [`MOST_OUTPUTS`].
pub(super) fn is_labelled(graph: &RewriteGraph) -> bool {
    let reaches = parities(graph, &graph.outputs);
    graph.nodes().all(|node| reaches[node].conflict().is_none())
}

/// Copies the `sites`, and the gates after them, once for each label that the `watched` outputs
/// give them. Faults elsewhere act as they did.
pub(super) fn split(graph: &RewriteGraph, sites: &[usize], watched: &[bool]) -> RewriteGraph {
    let mut may_split = vec![false; graph.gates.len()];
    sites.iter().for_each(|&site| may_split[site] = true);
    graph.mark_fanout(&mut may_split);
    let mut needs = vec![[false; 2]; graph.gates.len()];
    let mut labels = vec![0; graph.outputs.len()];
    for output in (0..labels.len()).filter(|&output| watched[output]) {
        let reaches = parities(graph, &graph.outputs[output..=output]);
        let wanted = |label: usize| {
            let pairs = graph.nodes().flat_map(|node| [(node, 0), (node, 1)]);
            let pairs =
                pairs.filter(|&(node, parity)| may_split[node] && reaches[node].has(parity));
            pairs.map(move |(node, parity)| (node, parity ^ label))
        };
        // An output may start at either label: take the one that shares more with the others.
        let new = |label| {
            wanted(label)
                .filter(|&(node, label)| !needs[node][label])
                .count()
        };
        labels[output] = usize::from(new(1) < new(0));
        wanted(labels[output]).for_each(|(node, label)| needs[node][label] = true);
    }
    RewriteGraph::built(graph.inputs, |result| {
        let mut copies: Vec<[Lit; 2]> = (0..graph.nodes().start)
            .map(|node| [Lit::new(node); 2])
            .collect();
        for node in graph.nodes() {
            let gate = &graph.gates[node];
            let mut copy = |label: usize| {
                let pin = |pin: &Lit| {
                    copies[pin.node()][label ^ usize::from(pin.is_inverted())]
                        .inverted_if(pin.is_inverted())
                };
                result.push(gate.is_majority, gate.pins.iter().map(pin).collect())
            };
            let both = match needs[node] {
                [true, true] => [copy(0), copy(1)],
                [_, odd] => [copy(odd.into()); 2],
            };
            copies.push(both);
        }
        let outputs = graph.outputs.iter().zip(&labels);
        outputs
            .map(|(lit, &label)| copies[lit.node()][label].inverted_if(lit.is_inverted()))
            .collect()
    })
}

/// With one copy of each gate for each label that it needs.
pub(super) fn labelled(graph: &RewriteGraph) -> RewriteGraph {
    let gates: Vec<usize> = graph.nodes().collect();
    split(graph, &gates, &vec![true; graph.outputs.len()])
}
