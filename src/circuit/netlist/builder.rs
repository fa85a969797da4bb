//! Builds a netlist piece by piece, in any order, and freezes it.

use std::path::Path;

use super::names::{NameTable, Symbol};
use super::threshold::Threshold;
use super::{
    Cell, CellId, Clock, Driver, Element, ElementId, Kind, Net, NetId, Netlist, Place,
    ReplacedGate, Timing, validate,
};
use crate::error::{Error, Result, counted, quoted};

/// Nets and pins together; it keeps every index derived from a netlist within 32 bits.
const MOST_PARTS: usize = 1 << 28;

pub struct Builder {
    pub(super) netlist: Netlist,
    place: Place,
    open_cell: Option<CellId>,
    supplies: [Option<NetId>; 2],
    output_ports: foldhash::HashMap<usize, NetId>,
}

impl Builder {
    pub fn new(name: &str) -> Self {
        Self::around(Netlist {
            name: name.to_owned(),
            files: Vec::new(),
            names: NameTable::new(),
            nets: Vec::new(),
            elements: Vec::new(),
            pins: Default::default(),
            thresholds: Default::default(),
            cells: Vec::new(),
            replaced_gates: Vec::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            output_names: Vec::new(),
            flip_flops: Vec::new(),
            transistors: Vec::new(),
            loads: Default::default(),
            schedule: Default::default(),
            state_names: Default::default(),
            origins: Default::default(),
            clocking: Default::default(),
            has_pin_sites: false,
            memories: Vec::new(),
            read_bits: Default::default(),
            points: Default::default(),
            notes: Vec::new(),
            warnings: Vec::new(),
        })
    }

    fn around(netlist: Netlist) -> Self {
        Self {
            netlist,
            place: Place::default(),
            open_cell: None,
            supplies: [None; 2],
            output_ports: Default::default(),
        }
    }

    /// A builder with the nets and ports of `source`, under the same ids, and no elements yet.
    pub fn with_nets_of(source: &Netlist) -> Self {
        let mut builder = Self::around(Netlist {
            files: source.files.clone(),
            names: source.names.clone(),
            nets: source.nets.clone(),
            inputs: source.inputs.clone(),
            outputs: source.outputs.clone(),
            output_names: source.output_names.clone(),
            state_names: source.state_names.clone(),
            origins: source.origins.clone(),
            clocking: source.clocking.clone(),
            has_pin_sites: source.has_pin_sites,
            memories: source.memories.clone(),
            read_bits: source.read_bits.clone(),
            notes: source.notes.clone(),
            warnings: source.warnings.clone(),
            ..Self::new(&source.name).netlist
        });
        for (index, net) in builder.netlist.nets.iter_mut().enumerate() {
            match net.driver {
                Driver::Input => {}
                Driver::Supply(high) => {
                    builder.supplies[usize::from(high)] = Some(NetId::new(index))
                }
                _ => net.driver = Driver::Undefined,
            }
        }
        builder
    }

    /// Makes room for about `count` nets.
    pub fn reserve(&mut self, count: usize) {
        self.netlist.names.reserve(count);
        self.netlist.nets.reserve(count);
        self.netlist.elements.reserve(count);
    }

    /// What follows comes from this file.
    pub(crate) fn set_file(&mut self, file: &Path) {
        let file = file.display().to_string();
        let files = &mut self.netlist.files;
        let index = files.iter().position(|known| *known == file);
        self.place.file = index.unwrap_or(files.len()) as u32;
        if index.is_none() {
            files.push(file);
        }
    }

    /// What follows comes from this line, counted from 1.
    pub(crate) fn set_line(&mut self, line: usize) {
        self.place.line = line.try_into().unwrap_or(u32::MAX);
    }

    pub(crate) fn set_place(&mut self, place: Place) {
        self.place = place;
    }

    /// An error at the current place.
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        self.netlist.error_at(self.place, cause)
    }

    pub fn place(&self) -> Place {
        self.place
    }

    pub fn error_at(&self, place: Place, cause: impl std::fmt::Display) -> Error {
        self.netlist.error_at(place, cause)
    }

    pub fn note(&mut self, note: String) {
        self.netlist.notes.push(note);
    }

    pub(crate) fn warn_at(&mut self, place: Place, warning: String) {
        let warning = self.error_at(place, warning).to_string();
        self.netlist.warnings.push(warning);
    }

    pub fn add_clock(&mut self, clock: Clock) {
        self.netlist.add_clock(clock);
    }

    /// Takes the clocks of `source`, whose inputs come first here too.
    pub fn keep_clocks_of(&mut self, source: &Netlist) {
        self.netlist.clocking.clocks = source.clocks().to_vec();
    }

    /// For the flip-flop that drives `net`.
    pub(crate) fn set_timing(&mut self, net: NetId, timing: Timing) {
        self.netlist.clocking.timings.insert(net, timing);
    }

    /// Makes [`Netlist::check_timing`] fail with this error, unless it has one already.
    pub(crate) fn refuse_timing(&mut self, error: Error) {
        self.netlist.clocking.timing_refusal.get_or_insert(error);
    }

    /// Records a cause of more than [one phase](Netlist::has_one_phase).
    pub fn add_phases(&mut self, place: Place, cause: &str) {
        self.netlist.add_phases(place, cause);
    }

    /// Records that the clocks are [unrelated](Netlist::has_unrelated_clocks).
    pub fn set_unrelated_clocks(&mut self, place: Place, cause: &str) {
        self.netlist.clocking.unrelated = Some(self.error_at(place, cause));
    }

    /// Keeps one more name of `net`, by which it can be observed.
    pub(crate) fn alias(&mut self, name: &str, net: NetId) {
        self.netlist.names.aliases.push((name.to_owned(), net));
    }

    pub(crate) fn set_origin(&mut self, net: NetId, origin: &std::sync::Arc<str>) {
        self.netlist.origins.insert(net, origin.clone());
    }

    /// Names the flip-flop in a cell that drives `net`.
    pub(crate) fn name_state(&mut self, net: NetId, name: &str) {
        let name = self.netlist.names.intern(name);
        self.netlist.state_names.insert(net, name);
    }

    pub(crate) fn last_flip_flop(&self) -> Option<ElementId> {
        self.netlist.flip_flops.last().copied()
    }

    /// The net that the last flip-flop drives.
    pub fn last_state(&self) -> Option<NetId> {
        Some(self.netlist.output(self.last_flip_flop()?))
    }

    pub fn net_name(&self, net: NetId) -> std::borrow::Cow<'_, str> {
        self.netlist.net_name(net)
    }

    pub fn is_driven(&self, net: NetId) -> bool {
        self.netlist.driver(net) != Driver::Undefined
    }

    /// A new net called `name`, which gets a number appended if another net has that name.
    pub(crate) fn distinct_net(&mut self, name: &mut String) -> NetId {
        loop {
            let count = self.netlist.nets.len();
            let net = self.net(name);
            if net.index() == count {
                return net;
            }
            name.extend(["_", itoa::Buffer::new().format(count)]);
        }
    }

    /// The net of this name, made on first use.
    pub fn net(&mut self, name: &str) -> NetId {
        let symbol = self.netlist.names.intern(name);
        self.netlist.names.net(symbol).unwrap_or_else(|| {
            let net = self.push_net(symbol, false);
            self.netlist.names.bind(symbol, net);
            net
        })
    }

    /// A new net without a name or faults, for the inside of a cell.
    pub fn hidden_net(&mut self) -> NetId {
        let cell = self.open_cell.map(|cell| &self.netlist.cells[cell.index()]);
        self.push_net(cell.map_or(Symbol::EMPTY, |cell| cell.name), true)
    }

    fn push_net(&mut self, name: Symbol, hidden: bool) -> NetId {
        self.netlist.nets.push(Net {
            name,
            hidden,
            label: Symbol::EMPTY,
            driver: Driver::Undefined,
            place: self.place,
        });
        NetId::new(self.netlist.nets.len() - 1)
    }

    /// A constant 1 or 0 that carries no faults.
    pub fn supply(&mut self, high: bool) -> NetId {
        self.supplies[usize::from(high)].unwrap_or_else(|| {
            let net = self.hidden_net();
            self.netlist.nets[net.index()].driver = Driver::Supply(high);
            self.supplies[usize::from(high)] = Some(net);
            net
        })
    }

    /// Makes the net called `name` a supply, if it is in use and nothing defines it.
    pub(crate) fn supply_unless_defined(&mut self, name: &str, high: bool) {
        let undefined = |net: &NetId| self.netlist.driver(*net) == Driver::Undefined;
        if let Some(net) = self.netlist.find_net(name).filter(undefined) {
            self.netlist.nets[net.index()].driver = Driver::Supply(high);
        }
    }

    pub fn input(&mut self, net: NetId) -> Result<()> {
        self.drive(net, Driver::Input)?;
        self.netlist.inputs.push(net);
        Ok(())
    }

    /// An output port. Declaring the same port again changes nothing.
    pub fn output(&mut self, port: &str, net: NetId) -> Result<()> {
        let symbol = self.netlist.names.intern(port);
        match self.output_ports.insert(symbol.index(), net) {
            None => {
                self.netlist.outputs.push(net);
                self.netlist.output_names.push(symbol);
                Ok(())
            }
            Some(earlier) if earlier == net => Ok(()),
            Some(_) => Err(self.error(format!("two outputs are named {}", quoted(port)))),
        }
    }

    /// A gate or flip-flop.
    pub fn gate(&mut self, kind: Kind, output: NetId, pins: &[NetId]) -> Result<()> {
        assert!(
            kind != Kind::Thr && !kind.is_transistor(),
            "{kind:?} has its own method"
        );
        self.push_element(kind, Some(output), Symbol::EMPTY, pins)?;
        Ok(())
    }

    /// A gate or flip-flop that drives a new [hidden net](Self::hidden_net), which it returns.
    pub fn hidden_gate(&mut self, kind: Kind, pins: &[NetId]) -> Result<NetId> {
        let net = self.hidden_net();
        self.gate(kind, net, pins).map(|()| net)
    }

    pub fn threshold_gate(
        &mut self,
        threshold: Threshold,
        output: NetId,
        pins: &[NetId],
    ) -> Result<()> {
        assert_eq!(threshold.weights.len(), pins.len(), "one weight a pin");
        let element = self.push_element(Kind::Thr, Some(output), Symbol::EMPTY, pins)?;
        self.netlist.thresholds.insert(element, threshold);
        Ok(())
    }

    /// `pins` are the gate and the two ends.
    pub fn transistor(&mut self, kind: Kind, name: &str, pins: &[NetId]) -> Result<()> {
        assert!(kind.is_transistor(), "{kind:?} is no transistor");
        let name = self.netlist.names.intern(name);
        self.push_element(kind, None, name, pins)?;
        Ok(())
    }

    /// Starts a cell: the elements up to [`end_cell`](Self::end_cell) are one element to the user.
    /// They read outer nets only through [`cell_input`](Self::cell_input), and may drive any number.
    pub fn begin_cell(&mut self, name: &str, type_name: &str) {
        assert!(self.open_cell.is_none(), "cells do not nest");
        let next = self.netlist.elements.len();
        self.open_cell = Some(CellId::new(self.netlist.cells.len()));
        self.netlist.cells.push(Cell {
            name: self.netlist.names.intern(name),
            type_name: self.netlist.names.intern(type_name),
            elements: next..next,
        });
    }

    /// Connects `net` to the open cell's pin `label`, and returns the hidden net behind the pin.
    pub fn cell_input(&mut self, label: &str, net: NetId) -> Result<NetId> {
        let inside = self.hidden_net();
        let label = self.netlist.names.intern(label);
        self.push_element(Kind::Wire, Some(inside), label, &[net])?;
        Ok(inside)
    }

    /// Names the cell's output pin that drives `net`.
    pub(crate) fn label_output(&mut self, net: NetId, label: &str) {
        self.netlist.nets[net.index()].label = self.netlist.names.intern(label);
    }

    pub fn end_cell(&mut self) {
        let cell = self.open_cell.take().expect("a cell is open");
        self.netlist.cells[cell.index()].elements.end = self.netlist.elements.len();
    }

    /// Copies every element of the netlist given to [`with_nets_of`](Self::with_nets_of), cells
    /// included, except those for which `replace` adds something else and returns true.
    pub(super) fn copy_elements(
        &mut self,
        source: &Netlist,
        mut replace: impl FnMut(&mut Self, ElementId) -> Result<bool>,
    ) -> Result<()> {
        self.netlist
            .replaced_gates
            .clone_from(&source.replaced_gates);
        for id in source.elements() {
            let element = source.elements[id.index()];
            let cell = element.cell.map(|cell| &source.cells[cell.index()]);
            self.set_place(element.place);
            if let Some(cell) = cell.filter(|cell| cell.elements.start == id.index()) {
                self.begin_cell(
                    source.names.text(cell.name),
                    source.names.text(cell.type_name),
                );
            }
            if !replace(self, id)? {
                let copy =
                    self.push_element(element.kind, element.output, element.name, source.pins(id))?;
                if element.kind == Kind::Thr {
                    (self.netlist.thresholds).insert(copy, source.threshold(id).clone());
                }
            }
            if cell.is_some_and(|cell| cell.elements.end == id.index() + 1) {
                self.end_cell();
            }
        }
        Ok(())
    }

    pub(super) fn in_cell(&self) -> bool {
        self.open_cell.is_some()
    }

    /// Whether any net, port, transistor or cell has this name.
    pub fn knows(&self, name: &str) -> bool {
        self.netlist.names.find(name).is_some()
    }

    /// Makes `name` [known](Self::knows), without a net.
    pub fn reserve_name(&mut self, name: &str) {
        self.netlist.names.intern(name);
    }

    pub(crate) fn record_replaced(&mut self, gate: ReplacedGate) {
        self.netlist.replaced_gates.push(gate);
    }

    fn push_element(
        &mut self,
        kind: Kind,
        output: Option<NetId>,
        name: Symbol,
        pins: &[NetId],
    ) -> Result<ElementId> {
        if let Some(expected) = kind.arity_complaint(pins.len()) {
            let found = counted(pins.len(), "pin");
            return Err(self.error(format!("{} takes {expected}, but has {found}", kind.name())));
        }
        if self.netlist.nets.len() + self.netlist.pins.total() + pins.len() > MOST_PARTS {
            return Err(self.error(format!("the netlist has over {MOST_PARTS} nets and pins")));
        }
        let id = ElementId::new(self.netlist.elements.len());
        if let Some(output) = output {
            self.drive(output, Driver::Element(id))?;
        }
        self.netlist.pins.push(pins.iter().copied());
        self.netlist.elements.push(Element {
            kind,
            output,
            name,
            cell: self.open_cell,
            place: self.place,
        });
        if kind.is_flip_flop() {
            self.netlist.flip_flops.push(id);
        } else if kind.is_transistor() {
            self.netlist.transistors.push(id);
        }
        Ok(id)
    }

    fn drive(&mut self, net: NetId, driver: Driver) -> Result<()> {
        let Net {
            driver: earlier,
            place,
            ..
        } = self.netlist.nets[net.index()];
        if earlier != Driver::Undefined {
            let name = quoted(&self.netlist.net_name(net));
            let first = match earlier {
                Driver::Input => "an input",
                Driver::Supply(_) => "a supply",
                _ => "defined",
            };
            let line = match place.line {
                0 => String::new(),
                line => format!(" on line {line}"),
            };
            return Err(self.error(format!(
                "net {name} is driven twice: it is already {first}{line}"
            )));
        }
        let net = &mut self.netlist.nets[net.index()];
        (net.driver, net.place) = (driver, self.place);
        Ok(())
    }

    /// Adds to the netlist's [warnings](Netlist::warnings).
    pub fn warn(&mut self, warning: String) {
        self.netlist.warnings.push(warning);
    }

    pub fn finish(self) -> Result<Netlist> {
        assert!(self.open_cell.is_none(), "a cell is still open");
        validate::complete(self.netlist)
    }
}
