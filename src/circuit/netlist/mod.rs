//! The circuit as drawn. Nothing is merged or simplified here, since that would delete fault sites.
//!
//! A netlist is a flat list of primitive [elements](Kind). Whatever the user sees as one thing but
//! takes several primitives (a library cell, a look-up table, a gate with its transistors) is a
//! *cell*: a run of elements whose inner nets are *hidden* and carry no faults, with one
//! [`Kind::Wire`] for each input pin, so that the pin is a single load with the user's name.

pub mod bdd;
mod builder;
pub mod by_name;
mod cell;
mod clock_paths;
mod clocking;
pub mod cmos;
mod cone;
mod expression;
mod kind;
pub mod levels;
pub mod lower;
pub mod memory;
mod names;
pub(crate) mod periods;
pub mod points;
mod ports;
pub mod primes;
pub mod rtl_names;
pub mod schedule;
mod test_point;
pub mod threshold;
mod timing;
mod validate;

use std::borrow::Cow;
use std::num::NonZeroU32;

use foldhash::HashMap;

pub use builder::Builder;
use cell::Cell;
pub use cell::ReplacedGate;
pub(crate) use clock_paths::several_clocks;
use clocking::Clocking;
pub use clocking::{Clock, ClockLine};
pub use expression::Expr;
pub use kind::Kind;
use names::{NameTable, Symbol};
pub use ports::{Ports, find_matching, matches};
use schedule::Schedule;
pub use test_point::TestPoint;
use threshold::Threshold;
pub use timing::{ClockPin, Timing};

use crate::error::Error;
use crate::support::rows::Rows;

macro_rules! id {
    ($name:ident) => {
        /// Stored plus one, so that an `Option` of it takes no more room.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(NonZeroU32);

        impl $name {
            pub fn new(index: usize) -> Self {
                Self(NonZeroU32::MIN.saturating_add(index as u32))
            }

            pub fn index(self) -> usize {
                self.0.get() as usize - 1
            }
        }
    };
}
id!(NetId);
id!(ElementId);
id!(CellId);

/// What gives a net its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Driver {
    Input,
    Supply(bool),
    /// A gate or flip-flop.
    Element(ElementId),
    /// Only transistors: the net holds charge when they are off.
    Storage,
    /// Nothing: the net is X, and reaches no output or flip-flop.
    Undefined,
}

/// Something that reads a net. Transistor ends are loads only on a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Load {
    /// `pin` counts from 0.
    Pin { element: ElementId, pin: u32 },
    /// An index into [`Netlist::outputs`].
    Output(u32),
}

/// A line of one of the netlist's source files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Place {
    file: u32,
    /// From 1; 0 where there is no line.
    pub line: u32,
}

#[derive(Clone, Copy, Debug)]
struct Net {
    /// For a hidden net, the name of its cell.
    name: Symbol,
    hidden: bool,
    /// The output pin of the library cell that drives it.
    label: Symbol,
    driver: Driver,
    /// Its definition, or else its first use.
    place: Place,
}

#[derive(Clone, Copy, Debug)]
struct Element {
    kind: Kind,
    output: Option<NetId>,
    /// A transistor's name, or the pin that a cell's input wire stands for.
    name: Symbol,
    cell: Option<CellId>,
    place: Place,
}

/// A validated circuit of gates, flip-flops and transistors.
#[derive(Clone, Debug)]
pub struct Netlist {
    name: String,
    files: Vec<String>,
    names: NameTable,
    nets: Vec<Net>,
    elements: Vec<Element>,
    pins: Rows<NetId>,
    thresholds: HashMap<ElementId, Threshold>,
    cells: Vec<Cell>,
    replaced_gates: Vec<ReplacedGate>,
    inputs: Vec<NetId>,
    outputs: Vec<NetId>,
    output_names: Vec<Symbol>,
    flip_flops: Vec<ElementId>,
    transistors: Vec<ElementId>,
    loads: Rows<Load>,
    schedule: Schedule,
    /// The user's name for a flip-flop in a cell, by the hidden net that it drives.
    state_names: HashMap<NetId, Symbol>,
    /// See [`origin`](Self::origin).
    origins: HashMap<NetId, std::sync::Arc<str>>,
    clocking: Clocking,
    has_pin_sites: bool,
    memories: Vec<memory::Memory>,
    /// By the net that a [`Kind::Read`] drives: its memory, port and bit.
    read_bits: HashMap<NetId, (usize, usize, usize)>,
    points: points::Points,
    notes: Vec<String>,
    warnings: Vec<String>,
}

/// How much a netlist holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Size {
    /// Input ports.
    pub inputs: usize,
    /// Output ports.
    pub outputs: usize,
    /// Gates; a library cell without a flip-flop counts as one.
    pub gates: usize,
    /// Flip-flops.
    pub flip_flops: usize,
    /// Transistors.
    pub transistors: usize,
}

impl Netlist {
    /// The circuit's name: its top module, or its file's name without the extension.
    pub fn name(&self) -> &str {
        &self.name
    }

    #[doc(hidden)]
    pub fn rename(&mut self, name: &str) {
        name.clone_into(&mut self.name);
    }

    /// How many ports, gates, flip-flops and transistors it has.
    pub fn size(&self) -> Size {
        Size {
            inputs: self.inputs.len() - usize::from(self.points.has_end),
            outputs: self.outputs.len() - self.points.outputs.len(),
            gates: self.gate_types().count(),
            flip_flops: self.flip_flops.len() - self.points.flip_flops,
            transistors: self.transistors.len(),
        }
    }

    /// What was left out of its source by design, such as cells without logic.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// What was odd about its source but did not stop it from loading.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    #[doc(hidden)]
    pub fn nets(&self) -> impl ExactSizeIterator<Item = NetId> + Clone + use<> {
        (0..self.nets.len()).map(NetId::new)
    }

    #[doc(hidden)]
    pub fn net_count(&self) -> usize {
        self.nets.len()
    }

    #[doc(hidden)]
    pub fn find_net(&self, name: &str) -> Option<NetId> {
        self.names.net(self.names.find(name)?)
    }

    /// A hidden net has no name of its own, and gets one from its cell, unless it is an input.
    #[inline]
    #[doc(hidden)]
    pub fn net_name(&self, net: NetId) -> Cow<'_, str> {
        let Net { name, hidden, .. } = self.nets[net.index()];
        let name = self.names.text(name);
        let hidden = hidden && (name.is_empty() || self.driver(net) != Driver::Input);
        if hidden && let Some(&state) = self.state_names.get(&net) {
            format!("{}.state", self.names.text(state)).into()
        } else if hidden {
            format!("{name}.w{}", net.index()).into()
        } else {
            name.into()
        }
    }

    #[inline]
    #[doc(hidden)]
    pub fn is_hidden(&self, net: NetId) -> bool {
        self.nets[net.index()].hidden
    }

    #[inline]
    #[doc(hidden)]
    pub fn driver(&self, net: NetId) -> Driver {
        self.nets[net.index()].driver
    }

    /// Pins in element order, then outputs.
    #[inline]
    #[doc(hidden)]
    pub fn loads(&self, net: NetId) -> &[Load] {
        &self.loads[net.index()]
    }

    /// The net that `load` reads.
    #[inline]
    #[doc(hidden)]
    pub fn net_of(&self, load: Load) -> NetId {
        match load {
            Load::Pin { element, pin } => self.pins(element)[pin as usize],
            Load::Output(index) => self.outputs[index as usize],
        }
    }

    /// Numbers every pin and then every output, from 0 to [`load_count`](Self::load_count).
    #[inline]
    #[doc(hidden)]
    pub fn load_index(&self, load: Load) -> usize {
        match load {
            Load::Pin { element, pin } => self.pins.start(element.index()) + pin as usize,
            Load::Output(index) => self.pins.total() + index as usize,
        }
    }

    #[doc(hidden)]
    pub fn load_count(&self) -> usize {
        self.pins.total() + self.outputs.len()
    }

    #[doc(hidden)]
    pub fn elements(&self) -> impl ExactSizeIterator<Item = ElementId> + Clone + use<> {
        (0..self.elements.len()).map(ElementId::new)
    }

    #[inline]
    #[doc(hidden)]
    pub fn kind(&self, element: ElementId) -> Kind {
        self.elements[element.index()].kind
    }

    /// Makes a multiplexer of the gate with three pins that drives `net`.
    #[cfg(any(test, feature = "testing"))]
    pub(crate) fn make_multiplexer(&mut self, net: &str) {
        match self.find_net(net).map(|net| self.driver(net)) {
            Some(Driver::Element(gate)) => self.elements[gate.index()].kind = Kind::Mux,
            driver => panic!("{net} is driven by {driver:?}"),
        }
    }

    #[inline]
    #[doc(hidden)]
    pub fn pins(&self, element: ElementId) -> &[NetId] {
        &self.pins[element.index()]
    }

    /// The net that a gate or flip-flop drives.
    #[inline]
    #[doc(hidden)]
    pub fn output(&self, element: ElementId) -> NetId {
        (self.elements[element.index()].output).expect("a transistor has no output")
    }

    /// The weights of a [`Kind::Thr`] gate.
    #[doc(hidden)]
    pub fn threshold(&self, element: ElementId) -> &Threshold {
        &self.thresholds[&element]
    }

    /// A transistor's own name; anything else is named after the net that it drives, and a
    /// flip-flop in a cell after the cell's output.
    #[doc(hidden)]
    pub fn element_name(&self, element: ElementId) -> Cow<'_, str> {
        match self.elements[element.index()] {
            Element {
                output: Some(net), ..
            } => match self.state_names.get(&net) {
                Some(&name) => self.names.text(name).into(),
                None => self.net_name(net),
            },
            Element { name, .. } => self.names.text(name).into(),
        }
    }

    /// Whether any name is a path into a hierarchy.
    #[doc(hidden)]
    pub fn has_paths(&self) -> bool {
        self.names.any_holds('/')
    }

    /// Whether faults lie on ports and pins, and are named after them. Otherwise they lie on nets
    /// and their branches.
    #[doc(hidden)]
    pub fn has_pin_sites(&self) -> bool {
        self.has_pin_sites
    }

    pub(crate) fn set_pin_sites(&mut self, has_pin_sites: bool) {
        self.has_pin_sites = has_pin_sites;
    }

    #[doc(hidden)]
    pub fn inputs(&self) -> &[NetId] {
        &self.inputs
    }

    /// The net behind each output port. Two ports may share a net.
    #[doc(hidden)]
    pub fn outputs(&self) -> &[NetId] {
        &self.outputs
    }

    #[doc(hidden)]
    pub fn output_name(&self, index: usize) -> &str {
        self.names.text(self.output_names[index])
    }

    #[doc(hidden)]
    pub fn flip_flops(&self) -> &[ElementId] {
        &self.flip_flops
    }

    #[doc(hidden)]
    pub fn transistors(&self) -> &[ElementId] {
        &self.transistors
    }

    #[doc(hidden)]
    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    #[doc(hidden)]
    pub fn net_place(&self, net: NetId) -> Place {
        self.nets[net.index()].place
    }

    #[doc(hidden)]
    pub fn element_place(&self, element: ElementId) -> Place {
        self.elements[element.index()].place
    }

    /// An error about one place in the netlist's source. The default place is the whole netlist.
    #[doc(hidden)]
    pub fn error_at(&self, place: Place, cause: impl std::fmt::Display) -> Error {
        let error = Error::new(cause).on_line(place.line.into());
        match self.files.get(place.file as usize) {
            Some(file) => error.in_file(file),
            None => error,
        }
    }
}
