//! Draws a netlist in Graphviz's DOT language. Nodes are numbered, and names are only labels.

use std::io::Write;

use crate::error::Result;
use crate::netlist::threshold::Threshold;
use crate::netlist::{Driver, ElementId, Kind, NetId, Netlist};

/// `text` for the inside of a quoted label, where `\N` and `&lt;` would otherwise be expanded.
fn escaped(text: &str) -> String {
    (text
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;"))
    .replace(char::is_control, "_")
}

pub(super) fn write(netlist: &Netlist, out: &mut dyn Write) -> Result<Vec<String>> {
    let drawing = DotWriter::new(netlist);
    writeln!(
        out,
        "digraph netlist {{\n  label=\"{}\";",
        escaped(netlist.name())
    )?;
    writeln!(out, "  rankdir=LR;\n  node [shape=box];")?;
    for net in netlist.nets() {
        let name = escaped(&netlist.net_name(net));
        let (label, shape) = match netlist.driver(net) {
            Driver::Element(_) => continue,
            Driver::Supply(_) if !drawing.is_read(net) => continue,
            Driver::Supply(high) => (if high { "VDD" } else { "GND" }, "plaintext"),
            Driver::Input => (&*name, "cds"),
            Driver::Storage | Driver::Undefined => (&*name, "ellipse"),
        };
        writeln!(
            out,
            "  {} [label=\"{label}\", shape={shape}];",
            drawing.node(net)
        )?;
    }
    for element in netlist.elements() {
        drawing.element(element, out)?;
    }
    for (index, &net) in netlist.outputs().iter().enumerate() {
        let label = escaped(netlist.output_name(index));
        writeln!(
            out,
            "  o{index} [label=\"{label}\", shape=cds, style=bold];"
        )?;
        writeln!(out, "  {} -> o{index};", drawing.node(net))?;
    }
    writeln!(out, "}}")?;
    Ok(Vec::new())
}

struct DotWriter<'a> {
    netlist: &'a Netlist,
    /// For each element of a cell that is drawn as one box, the cell's first element.
    boxes: Vec<Option<usize>>,
}

impl<'a> DotWriter<'a> {
    /// A cell is one box, unless it has transistors to show.
    fn new(netlist: &'a Netlist) -> Self {
        let mut boxes = vec![None; netlist.elements().len()];
        for element in netlist.elements() {
            if let Some((_, range)) = netlist.cell_around(element)
                && range.start == element.index()
                && !(range.clone()).any(|index| netlist.kind(ElementId::new(index)).is_transistor())
            {
                boxes[range].fill(Some(element.index()));
            }
        }
        Self { netlist, boxes }
    }

    fn is_read(&self, net: NetId) -> bool {
        !self.netlist.loads(net).is_empty()
    }

    fn element_node(&self, element: ElementId) -> String {
        format!(
            "e{}",
            self.boxes[element.index()].unwrap_or(element.index())
        )
    }

    fn node(&self, net: NetId) -> String {
        match self.netlist.driver(net) {
            Driver::Element(element) => self.element_node(element),
            _ => format!("n{}", net.index()),
        }
    }

    fn element(&self, element: ElementId, out: &mut dyn Write) -> Result<()> {
        let netlist = self.netlist;
        let (kind, node) = (netlist.kind(element), self.element_node(element));
        let in_box = self.boxes[element.index()];
        if in_box.is_none_or(|first| first == element.index()) {
            let name = escaped(&netlist.load_name(element));
            let type_name = match (netlist.cell_around(element), kind) {
                (Some((type_name, _)), _) if in_box.is_some() => escaped(type_name),
                (_, Kind::Tie(value)) => format!("TIE {value}"),
                (_, Kind::Thr) => format!("THR {}", netlist.threshold(element).at_least),
                _ => kind.name().to_owned(),
            };
            writeln!(out, "  {node} [label=\"{name}\\n{type_name}\"];")?;
        }
        for (position, &net) in netlist.pins(element).iter().enumerate() {
            let from = self.node(net);
            let label = match (netlist.pin_label(element), kind) {
                (Some(label), _) => escaped(label),
                _ if in_box.is_some() && netlist.is_hidden(net) => continue,
                (_, Kind::Mux) => ["S", "0", "1"][position].to_owned(),
                (_, Kind::Thr) => {
                    let Threshold { weights, .. } = netlist.threshold(element);
                    weights[position].to_string()
                }
                _ => String::new(),
            };
            if kind.is_transistor() && position > 0 {
                writeln!(out, "  {from} -> {node} [dir=none, style=bold];")?;
            } else if label.is_empty() {
                writeln!(out, "  {from} -> {node};")?;
            } else {
                writeln!(out, "  {from} -> {node} [headlabel=\"{label}\"];")?;
            }
        }
        Ok(())
    }
}
