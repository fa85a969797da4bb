//! A flattened design: instances of cell [models](CellModel) on nets that may still be joined.
//!
//! Readers of formats with hierarchy, cell libraries or explicit clocks fill a [`FlatDesign`].
//! [`FlatDesign::finish`] names the nets, works out the clocking, and lowers every cell to
//! primitives.

mod boundary;
mod clocks;
mod collapse;
mod compare;
mod drivers;
mod function;
mod gates;
mod loops;
mod lower;
mod memory;
mod model;
mod nets;
mod one_way;
mod parts;
mod resets;
mod table;
mod template;
mod timing;
mod truth;
mod wiring;
mod yosys_cells;

use std::ops::Range;
use std::path::Path;

use foldhash::{HashMap, HashSet};

pub(crate) use boundary::Direction;
pub(crate) use collapse::NEEDS_MACRO;
pub(crate) use compare::CellComparison;
pub(crate) use function::CompiledFunction;
pub(crate) use gates::CellOperand;
pub(crate) use memory::{MemoryId, WriteNets};
pub(crate) use model::{CellModel, CellOutput, CellState, CellTransistors, Trigger};
pub(crate) use nets::{Bus, Net};
pub(crate) use parts::{MOST_STATES, too_many_states};
pub(crate) use table::{CellTable, CellTableRow, MOST_ROWS, TableBehaviour, entry};
pub(crate) use wiring::{FLOATING, number_pins, of_net, without_floating};
pub use yosys_cells::yosys_cell;

use crate::error::{Error, Result, check_name};
pub use crate::netlist::Expr;
use crate::netlist::{Builder, Kind, Netlist, Place, Timing};
use crate::value::Value;
use boundary::DesignPorts;
use nets::Nets;
use one_way::OneWay;

/// The most nets, instances and pins together, once the hierarchy is flattened.
pub(crate) const MOST_PARTS: usize = 1 << 26;
/// The same in the model of one cell.
const MOST_CELL_PARTS: usize = 1 << 13;
/// The most levels of hierarchy.
pub(crate) const MOST_LEVELS: usize = 128;
const MOST_NAME_BYTES: usize = 1 << 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ModelId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum InstanceKind {
    Cell(ModelId),
    Transistor(Kind),
    /// A constant assigned to a net. It is left out if nothing reads the net.
    Tie(Value),
    /// A buffer of the clock tree, or an unread tie.
    Removed,
}

#[derive(Clone, Debug)]
struct FlatInstance {
    kind: InstanceKind,
    name: Range<u32>,
    pins: Range<u32>,
    /// Its last pin as its statement gives it, before joined nets become one.
    written_output: Option<Net>,
    place: Place,
}

impl FlatInstance {
    fn is_transistor(&self) -> bool {
        matches!(self.kind, InstanceKind::Transistor(_))
    }
}

pub(crate) struct FlatDesign {
    builder: Builder,
    place: Place,
    nets: Nets,
    boundary: DesignPorts,
    models: Vec<CellModel>,
    model_ids: HashMap<CellModel, ModelId>,
    instances: Vec<FlatInstance>,
    instance_names: String,
    /// A cell's inputs and then its outputs. `None` is unconnected.
    pins: Vec<Option<Net>>,
    initial_values: Vec<(Net, Value)>,
    /// Where the RTL declares a bus, as `FILE:LINE`.
    origins: Vec<(Bus, std::sync::Arc<str>)>,
    /// What a net shows while no tri-state output drives it.
    pulls: Vec<(Net, Net)>,
    one_way: Vec<OneWay>,
    /// By the index of each instance with state. Their expressions read its pins.
    timings: HashMap<usize, Timing>,
    memories: Vec<memory::FlatMemory>,
    /// How many words, and how many bits, they have together.
    memory_size: [u64; 2],
    allows_open_outputs: bool,
    /// See [`Netlist::has_pin_sites`].
    has_pin_sites: bool,
    has_open_pin_sites: bool,
    /// How much of the size limit `most_parts` is used.
    spent: usize,
    most_parts: usize,
}

impl FlatDesign {
    pub(crate) fn new(name: &str) -> Self {
        Self {
            builder: Builder::new(name),
            place: Place::default(),
            nets: Nets::new(),
            boundary: DesignPorts::default(),
            models: Vec::new(),
            model_ids: HashMap::default(),
            instances: Vec::new(),
            instance_names: String::new(),
            pins: Vec::new(),
            initial_values: Vec::new(),
            origins: Vec::new(),
            pulls: Vec::new(),
            one_way: Vec::new(),
            timings: HashMap::default(),
            memories: Vec::new(),
            memory_size: [0; 2],
            allows_open_outputs: false,
            has_pin_sites: false,
            has_open_pin_sites: false,
            spent: 0,
            most_parts: MOST_PARTS,
        }
    }

    /// For [`into_cell`](Self::into_cell), with less room.
    pub(crate) fn for_cell(name: &str) -> Self {
        Self {
            most_parts: MOST_CELL_PARTS,
            ..Self::new(name)
        }
    }

    /// What follows comes from this file.
    pub(crate) fn set_file(&mut self, file: &Path) {
        self.builder.set_file(file);
        self.place = self.builder.place();
    }

    /// What follows comes from this line, counted from 1.
    pub(crate) fn set_line(&mut self, line: u32) {
        self.place.line = line;
    }

    /// An error at the current place.
    pub(crate) fn error(&self, cause: impl std::fmt::Display) -> Error {
        self.error_at(self.place, cause)
    }

    pub(crate) fn place(&self) -> Place {
        self.place
    }

    pub(crate) fn error_at(&self, place: Place, cause: impl std::fmt::Display) -> Error {
        self.builder.error_at(place, cause)
    }

    /// Something for the user to know about how the design was read.
    pub(crate) fn note(&mut self, note: String) {
        self.builder.note(note);
    }

    /// Something odd about the design as a whole.
    pub(crate) fn warn(&mut self, warning: String) {
        self.builder.warn_at(Place::default(), warning);
    }

    /// Counts `parts` against the size limit.
    pub(crate) fn spend(&mut self, parts: usize) -> Result<()> {
        self.spent = self.spent.saturating_add(parts);
        if self.spent > self.most_parts {
            return Err(self.too_large());
        }
        if self.instance_names.len() + self.nets.name_bytes() > MOST_NAME_BYTES {
            return Err(self.error("the flattened design has over 2 GiB of names"));
        }
        Ok(())
    }

    pub(crate) fn too_large(&self) -> Error {
        self.error(format!(
            "the flattened design has over {} nets, cells and pins",
            self.most_parts
        ))
    }

    /// A new net, or with `range` a bus, named `path` + `name`, `depth` levels below the top.
    pub(crate) fn bus(
        &mut self,
        [path, name]: [&str; 2],
        range: Option<[i32; 2]>,
        depth: usize,
    ) -> Result<Bus> {
        check_name(name).map_err(|error| self.error_at(self.place, error.cause()))?;
        self.spend(Bus::width_of(range))?;
        Ok(self.nets.add([path, name], range, depth, self.place))
    }

    /// A new net that is no bit of a bus.
    pub(crate) fn net(&mut self, name: [&str; 2], depth: usize) -> Result<Net> {
        Ok(self.bus(name, None, depth)?.first())
    }

    /// Says that `bus` was `path` + `name` before synthesis flattened the hierarchy.
    pub(crate) fn set_source_name(&mut self, bus: Bus, name: [&str; 2]) {
        self.nets.set_source_name(bus, name);
    }

    /// `src` is Yosys's attribute, such as `cpu.v:12.3-12.9`. Flattening may join those of
    /// the instances to it with `|`, in no fixed order.
    pub(crate) fn set_origin(&mut self, bus: Bus, src: &str) {
        let places = src.split('|').filter_map(|place| {
            let (file, range) = place.rsplit_once(':')?;
            let line = range.split(['.', '-']).next()?.parse::<u32>().ok()?;
            (line > 0).then(|| format!("{file}:{line}"))
        });
        let origin = Vec::from_iter(places).join(", ");
        (self.origins).extend((!origin.is_empty()).then(|| (bus, origin.into())));
    }

    /// Makes `target` another name for `source`, or ties it if `source` is a constant.
    pub(crate) fn assign(&mut self, target: Net, source: Net) -> Result<()> {
        match source.as_constant() {
            Some(value) => self.push(InstanceKind::Tie(value), ["", ""], &[Some(target)]),
            None => {
                self.nets.join(target, source);
                self.spend(1)
            }
        }
    }

    /// Like [`assign`](Self::assign) of a net, where nothing may pass from `target` to `source`.
    pub(crate) fn assign_one_way(&mut self, target: Net, source: Net) -> Result<()> {
        let place = self.place;
        self.one_way.push(OneWay {
            target,
            source,
            place,
        });
        self.spend(1)
    }

    /// Makes `net` a supply, which carries no faults.
    pub(crate) fn supply(&mut self, net: Net, high: bool) {
        self.nets.join(net, Net::constant(high.into()));
    }

    /// Gives `net` a weak value, which any tri-state output overrides.
    pub(crate) fn pull(&mut self, net: Net, high: bool) {
        self.pulls.push((net, Net::constant(high.into())));
    }

    /// The initial value of the flip-flop that drives `net`.
    pub(crate) fn start_at(&mut self, net: Net, value: Value) {
        self.initial_values.push((net, value));
    }

    /// Registers a model; equal models get the same id.
    pub(crate) fn add_model(&mut self, model: CellModel) -> ModelId {
        let fresh = ModelId(self.models.len() as u32);
        *self.model_ids.entry(model).or_insert_with_key(|model| {
            self.models.push(model.clone());
            fresh
        })
    }

    pub(crate) fn model(&self, id: ModelId) -> &CellModel {
        &self.models[id.0 as usize]
    }

    /// An instance named `path` + `name`. `pins` are the model's inputs and then its outputs.
    pub(crate) fn cell(
        &mut self,
        id: ModelId,
        name: [&str; 2],
        pins: &[Option<Net>],
    ) -> Result<()> {
        let model = self.model(id);
        assert_eq!(pins.len(), model.pin_count(), "one entry a pin");
        let outputs = &pins[model.inputs.len()..];
        if (outputs.iter().flatten()).any(|net| net.as_constant().is_some()) {
            return Err(self.error("an output is connected to a constant"));
        }
        if !model.parts.is_empty() {
            return self.cell_of_parts(model.parts.clone(), name, pins);
        }
        self.push(InstanceKind::Cell(id), name, pins)
    }

    /// `pins` are the gate and the two ends.
    pub(crate) fn transistor(&mut self, kind: Kind, name: [&str; 2], pins: [Net; 3]) -> Result<()> {
        self.push(InstanceKind::Transistor(kind), name, &pins.map(Some))
    }

    fn push(
        &mut self,
        kind: InstanceKind,
        [path, name]: [&str; 2],
        pins: &[Option<Net>],
    ) -> Result<()> {
        self.spend(1 + pins.len())?;
        let starts = [self.instance_names.len(), self.pins.len()].map(|start| start as u32);
        if !name.is_empty() {
            self.instance_names.extend([path, name]);
        }
        self.pins.extend(pins);
        self.instances.push(FlatInstance {
            kind,
            name: starts[0]..self.instance_names.len() as u32,
            pins: starts[1]..self.pins.len() as u32,
            written_output: pins.last().copied().flatten(),
            place: self.place,
        });
        Ok(())
    }

    fn pins_of(&self, instance: &FlatInstance) -> &[Option<Net>] {
        &self.pins[instance.pins.start as usize..instance.pins.end as usize]
    }

    /// The pins that an instance reads, and those that it drives.
    fn sides(&self, instance: &FlatInstance) -> (&[Option<Net>], &[Option<Net>]) {
        let pins = self.pins_of(instance);
        match instance.kind {
            InstanceKind::Cell(model) => pins.split_at(self.model(model).inputs.len()),
            InstanceKind::Transistor(_) => (pins, &[]),
            InstanceKind::Tie(_) => (&[], pins),
            InstanceKind::Removed => (&[], &[]),
        }
    }

    fn model_of(&self, instance: &FlatInstance) -> Option<&CellModel> {
        match instance.kind {
            InstanceKind::Cell(model) => Some(self.model(model)),
            _ => None,
        }
    }

    fn own_name(&self, instance: &FlatInstance) -> &str {
        &self.instance_names[instance.name.start as usize..instance.name.end as usize]
    }

    /// An instance's name, or else that of the net that it drives.
    fn name_of(&self, instance: &FlatInstance) -> String {
        match (self.own_name(instance), self.sides(instance).1) {
            ("", &[Some(output), ..]) => self.nets.name(output),
            (name, _) => name.to_owned(),
        }
    }

    /// For an instance without a name, whose output is named outside its module: what that module
    /// calls the output.
    fn inner_name(&self, instance: &FlatInstance) -> Option<String> {
        let output = instance.written_output.filter(|_| instance.name.is_empty());
        self.nets.inner_name(output?)
    }

    /// Builds the netlist. The passes go in order: nets get their names, then their drivers, then
    /// their clocks.
    pub(crate) fn finish(mut self, options: &super::ReadOptions) -> Result<Netlist> {
        self.has_pin_sites = options.pin_sites;
        self.has_open_pin_sites = options.pin_sites && options.open_pin_sites;
        self.model_ids.clear();
        self.join_one_way()?;
        self.resolve_joins()?;
        self.resolve_pulls();
        self.tie_registers()?;
        self.resolve_tables()?;
        self.settle_boundary();
        self.tie_open_outputs()?;
        self.pass_pulls_back();
        self.resolve_parallel_cells();
        // Before the next passes turn clock gates and self-resets into logic.
        let instances = self.instances.iter().enumerate();
        self.timings = instances
            .filter_map(|(index, instance)| Some((index, timing::as_drawn(&self, instance)?)))
            .collect();
        let buses = std::mem::take(&mut self.boundary.buses);
        let inner_ports = std::mem::take(&mut self.boundary.inner_ports);
        let named = clocks::resolve(&mut self, &options.clocks)?;
        loops::cut(&mut self);
        let mut netlist = lower::lower(self, &options.watched)?;
        netlist.set_buses(buses);
        netlist.set_inner_ports(inner_ports);
        if !netlist.has_one_phase() {
            netlist.find_clock_inputs(&named);
        }
        Ok(netlist)
    }

    /// From here on, each set of joined nets is one net with its best name.
    fn resolve_joins(&mut self) -> Result<()> {
        let mut driven = vec![false; self.nets.len()];
        for instance in &self.instances {
            (self.sides(instance).1.iter().flatten()).for_each(|net| driven[net.index()] = true);
        }
        if !self.nets.choose_names(&driven) {
            return Err(self.error_at(Place::default(), "the two supplies are shorted"));
        }
        let nets = &self.nets;
        let held = (self.pins.iter_mut().flatten())
            .chain(self.initial_values.iter_mut().map(|entry| &mut entry.0))
            .chain(self.pulls.iter_mut().map(|entry| &mut entry.0))
            .chain(self.boundary.nets_mut());
        held.for_each(|net| *net = nets.representative(*net));
        Ok(())
    }

    /// A net that is pulled both ways is X while nothing drives it.
    fn resolve_pulls(&mut self) {
        let all: HashSet<(Net, Net)> = self.pulls.iter().copied().collect();
        let [low, high, unknown] = [Value::Zero, Value::One, Value::X].map(Net::constant);
        for (net, weak) in &mut self.pulls {
            if all.contains(&(*net, low)) && all.contains(&(*net, high)) {
                *weak = unknown;
            }
        }
    }
}
