//! Cells: runs of elements that the user sees as one gate, with named pins.

use std::borrow::Cow;
use std::ops::Range;

use super::names::Symbol;
use super::{Driver, Element, ElementId, Kind, NetId, Netlist};

#[derive(Clone, Debug)]
pub(super) struct Cell {
    pub(super) name: Symbol,
    pub(super) type_name: Symbol,
    pub(super) elements: Range<usize>,
}

/// A gate that transistors now stand in for. Its stuck-at equivalences still hold.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct ReplacedGate {
    pub kind: Kind,
    /// Indices of hidden nets, one for each pin.
    pub inputs: Range<usize>,
    pub output: NetId,
    /// Whether its transistors are those that [`cmos`](super::cmos) gives, and no library's.
    pub is_generated: bool,
}

impl Netlist {
    /// The type of each gate as the user sees it: a primitive's kind or a cell's type.
    #[doc(hidden)]
    pub fn gate_types(&self) -> impl Iterator<Item = &str> {
        let drawn = self.elements.len() - self.points.elements.len();
        let primitives = (self.elements[..drawn].iter())
            .filter(|element| element.cell.is_none() && element.kind.is_combinational())
            .filter(|element| element.kind != Kind::Wire)
            .map(|element| element.kind.name());
        let has_state = |cell: &Cell| {
            (self.elements[cell.elements.clone()].iter()).any(|element| element.kind.has_state())
        };
        let cells = self.cells.iter().filter(move |cell| !has_state(cell));
        primitives.chain(cells.map(|cell| self.names.text(cell.type_name)))
    }

    /// The net that the user would say `element` drives: its own output, that of its cell, or a
    /// storage net at a transistor's end.
    #[doc(hidden)]
    pub fn visible_output(&self, element: ElementId) -> Option<NetId> {
        let is_visible = |net: &NetId| !self.is_hidden(*net);
        let Element { output, cell, .. } = self.elements[element.index()];
        let of_cell = || {
            let members = &self.elements[self.cells[cell?.index()].elements.clone()];
            members
                .iter()
                .rev()
                .find_map(|member| member.output.filter(is_visible))
        };
        let at_end = || {
            let ends = self.pins(element).iter().skip(1).rev().copied();
            ends.filter(is_visible)
                .find(|&net| output.is_none() && self.driver(net) == Driver::Storage)
        };
        output.filter(is_visible).or_else(of_cell).or_else(at_end)
    }

    /// The name under which `element` reads its pins: that of its cell, if it is in one.
    #[doc(hidden)]
    pub fn load_name(&self, element: ElementId) -> Cow<'_, str> {
        match self.elements[element.index()] {
            Element {
                cell: Some(cell),
                output: Some(_),
                ..
            } => self.names.text(self.cells[cell.index()].name).into(),
            _ => self.element_name(element),
        }
    }

    #[doc(hidden)]
    pub fn cell_name(&self, element: ElementId) -> Option<&str> {
        let cell = &self.cells[self.elements[element.index()].cell?.index()];
        Some(self.names.text(cell.name))
    }

    /// The type and the elements of the cell that `element` is in.
    #[doc(hidden)]
    pub fn cell_around(&self, element: ElementId) -> Option<(&str, Range<usize>)> {
        let cell = &self.cells[self.elements[element.index()].cell?.index()];
        Some((self.names.text(cell.type_name), cell.elements.clone()))
    }

    /// The output pin of the library cell that drives `net`.
    pub(crate) fn output_label(&self, net: NetId) -> Option<&str> {
        let label = self.nets[net.index()].label;
        (label != Symbol::EMPTY).then(|| self.names.text(label))
    }

    /// The cell pin that `element` stands for, if it is a cell's input wire.
    #[doc(hidden)]
    pub fn pin_label(&self, element: ElementId) -> Option<&str> {
        let Element { kind, name, .. } = self.elements[element.index()];
        (kind == Kind::Wire && name != Symbol::EMPTY).then(|| self.names.text(name))
    }

    /// Whether any transistor is outside the cells, whose networks only stand in for gates.
    #[doc(hidden)]
    pub fn has_loose_transistors(&self) -> bool {
        (self.transistors.iter()).any(|id| self.elements[id.index()].cell.is_none())
    }

    #[doc(hidden)]
    pub fn replaced_gates(&self) -> &[ReplacedGate] {
        &self.replaced_gates
    }
}
