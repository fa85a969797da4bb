//! A small netlist as a graph, which the page lays out and marks.

use std::collections::VecDeque;

use altsim_circuit::netlist::{Driver, NetId, Netlist};
use serde::{Deserialize, Serialize};

/// Beyond this, a drawing is of no use.
const MOST_NODES: usize = 300;

#[derive(Serialize, Deserialize)]
struct Node {
    name: String,
    kind: String,
    /// The nets that it drives or is.
    nets: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Edge {
    from: usize,
    to: usize,
    net: String,
    /// As in the fault CSV.
    pin: String,
    /// It joins a transistor's end.
    channel: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Drawing {
    nodes: Vec<Node>,
    edges: Vec<Edge>,
}

/// By net, how many transistors lie between it and a source. Current is drawn away from sources.
fn distances(netlist: &Netlist) -> Vec<usize> {
    let mut distances = vec![usize::MAX; netlist.net_count()];
    let sources = netlist
        .nets()
        .filter(|&net| netlist.driver(net) != Driver::Storage);
    let mut queue: VecDeque<(NetId, usize)> = sources.map(|net| (net, 0)).collect();
    while let Some((net, distance)) = queue.pop_front() {
        if distance < distances[net.index()] {
            distances[net.index()] = distance;
            let ends = netlist
                .transistors()
                .iter()
                .map(|&transistor| &netlist.pins(transistor)[1..]);
            queue.extend(
                ends.filter(|ends| ends.contains(&net))
                    .flatten()
                    .map(|&end| (end, distance + 1)),
            );
        }
    }
    distances
}

impl Drawing {
    /// `None` if the netlist is too large. A library cell is one node.
    pub(crate) fn new(netlist: &Netlist) -> Option<Self> {
        if netlist.elements().len() > 10 * MOST_NODES {
            return None;
        }
        let mut drawing = Self::default();
        let mut node_of_element: Vec<usize> = Vec::new();
        for element in netlist.elements() {
            let node = match netlist.cell_around(element) {
                Some((_, range)) if range.start < element.index() => node_of_element[range.start],
                Some((type_name, _)) => drawing.add(&netlist.load_name(element), type_name),
                None => drawing.add(&netlist.load_name(element), netlist.kind(element).name()),
            };
            node_of_element.push(node);
        }
        let mut node_of_net = vec![None; netlist.net_count()];
        for net in netlist.nets().filter(|&net| !netlist.is_hidden(net)) {
            let name = netlist.net_name(net);
            let node = match netlist.driver(net) {
                Driver::Element(element) => node_of_element[element.index()],
                Driver::Input => drawing.add(&name, "input"),
                Driver::Storage | Driver::Undefined => drawing.add(&name, "net"),
                Driver::Supply(_) => continue,
            };
            drawing.nodes[node].nets.push(name.into_owned());
            node_of_net[net.index()] = Some(node);
        }

        let distances = distances(netlist);
        for (element, &node) in netlist.elements().zip(&node_of_element) {
            let pins = netlist.pins(element);
            for (pin, &net) in pins.iter().enumerate() {
                let name = netlist.net_name(net);
                // A supply is drawn at each use, which saves long lines.
                let supply = match (netlist.driver(net), netlist.cell_around(element)) {
                    (Driver::Supply(high), None) => Some(if high { "VDD" } else { "GND" }),
                    _ => None,
                };
                let Some(other) = node_of_net[net.index()]
                    .or_else(|| supply.map(|label| drawing.add(label, "supply")))
                else {
                    continue;
                };
                let channel = netlist.kind(element).is_transistor() && pin > 0;
                let rank = |pin: usize| (distances[pins[pin].index()], pin);
                let is_driven =
                    channel && netlist.driver(net) == Driver::Storage && rank(pin) > rank(3 - pin);
                let (from, to) = if is_driven {
                    (node, other)
                } else {
                    (other, node)
                };
                let pin = netlist
                    .pin_label(element)
                    .map_or((pin + 1).to_string(), str::to_owned);
                if from != to {
                    drawing.edges.push(Edge {
                        from,
                        to,
                        net: name.into_owned(),
                        pin,
                        channel,
                    });
                }
            }
        }
        for (index, &net) in netlist.outputs().iter().enumerate() {
            let to = drawing.add(netlist.output_name(index), "output");
            let (name, pin) = (netlist.net_name(net).into_owned(), "output".into());
            drawing
                .edges
                .extend(node_of_net[net.index()].map(|from| Edge {
                    from,
                    to,
                    net: name,
                    pin,
                    channel: false,
                }));
        }
        (drawing.nodes.len() <= MOST_NODES).then_some(drawing)
    }

    fn add(&mut self, name: &str, kind: &str) -> usize {
        self.nodes.push(Node {
            name: name.into(),
            kind: kind.into(),
            nets: Vec::new(),
        });
        self.nodes.len() - 1
    }
}
