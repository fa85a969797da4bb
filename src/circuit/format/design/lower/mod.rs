//! Writes a design's instances into a netlist, as primitives and cells.

mod cell;
mod tri_state;

use foldhash::HashMap;

use super::resets::{self, Controls};
use super::template::CellTemplate;
use super::{Expr, FlatDesign, InstanceKind, Net};
use crate::error::Result;
use crate::netlist::{Builder, Kind, NetId, Netlist, Timing, find_matching, matches};
use crate::value::Value;
use tri_state::TriStateNet;

pub(super) struct DesignLowering<'a> {
    pub(super) design: &'a FlatDesign,
    pub(super) builder: Builder,
    /// By net of the design, its net in the netlist once something has used it.
    pub(super) ids: Vec<Option<NetId>>,
    pub(super) timings: HashMap<usize, Timing>,
    tri_states: HashMap<Net, TriStateNet>,
    pulls: HashMap<Net, Net>,
    initial_values: HashMap<Net, Value>,
    controls: Vec<Controls>,
    /// For each instance with state: its index, its flip-flop's output, and by pin the net inside.
    states: Vec<(usize, NetId, Vec<Option<NetId>>)>,
    /// Scratch space for a name.
    name: String,
    /// In a cell of several parts, the net behind each pin so far.
    shared_pins: HashMap<(String, NetId), NetId>,
    /// The nets behind the current instance's pins, on its gates' outputs, and on one gate's pins.
    pins: Vec<NetId>,
    inner: Vec<NetId>,
    operands: Vec<NetId>,
}

pub(super) fn lower(mut design: FlatDesign, watched: &[String]) -> Result<Netlist> {
    let builder = std::mem::replace(&mut design.builder, Builder::new(""));
    let timings = std::mem::take(&mut design.timings);
    let mut lowering = DesignLowering {
        design: &design,
        builder,
        ids: vec![None; design.nets.len()],
        timings,
        tri_states: HashMap::default(),
        pulls: design.pulls.iter().copied().collect(),
        initial_values: design.initial_values.iter().copied().collect(),
        controls: Vec::new(),
        states: Vec::new(),
        name: String::new(),
        shared_pins: HashMap::default(),
        pins: Vec::new(),
        inner: Vec::new(),
        operands: Vec::new(),
    };
    lowering.run()?;
    lowering.keep_names(watched);
    lowering.keep_origins();
    let DesignLowering {
        mut builder,
        controls,
        states,
        ids,
        mut timings,
        ..
    } = lowering;
    for (instance, state, inside) in states {
        let mut timing = timings.remove(&instance).expect("it has state");
        let outside = design.pins_of(&design.instances[instance]);
        timing.replace_nets(|pin| {
            // A net that was given no id has no driver.
            let net = inside[pin].or_else(|| ids[outside[pin]?.index()]);
            net.map_or(Expr::Constant(Value::X), Expr::from)
        });
        builder.set_timing(state, timing);
    }
    drop(design);
    let mut netlist = builder.finish()?;
    if let Some((flip_flop, cause)) = resets::find_race(&netlist, &controls) {
        netlist.add_phases(netlist.element_place(flip_flop), &cause);
    }
    Ok(netlist)
}

impl DesignLowering<'_> {
    fn run(&mut self) -> Result<()> {
        let design = self.design;
        self.builder.reserve(design.instances.len() * 2);
        for port in &design.boundary.inputs {
            self.builder.set_place(port.place);
            let net = self.net(port.net)?;
            self.builder.input(net)?;
        }
        for port in &design.boundary.outputs {
            self.builder.set_place(port.place);
            let net = self.net(port.net)?;
            self.builder.output(&port.name, net)?;
        }
        self.count_tri_state_drivers();
        self.check_switch_ends()?;
        let mut templates: Vec<Option<CellTemplate>> = design.models.iter().map(|_| None).collect();
        for (index, instance) in design.instances.iter().enumerate() {
            self.builder.set_place(instance.place);
            match (instance.kind, design.pins_of(instance)) {
                (InstanceKind::Cell(id), _) if !design.model(id).is_memory_port => {
                    let model = design.model(id);
                    let template =
                        templates[id.0 as usize].get_or_insert_with(|| self.template(model));
                    self.instance(instance, model, template)?;
                    self.record_state(index, model, template);
                }
                (InstanceKind::Transistor(kind), &[Some(gate), Some(a), Some(b)]) => {
                    let pins = [self.net(gate)?, self.net(a)?, self.net(b)?];
                    (self.builder).transistor(kind, design.own_name(instance), &pins)?;
                }
                (InstanceKind::Tie(value), &[Some(net)]) => {
                    let net = self.net(net)?;
                    self.builder.gate(Kind::Tie(value), net, &[])?;
                }
                _ => {}
            }
        }
        (design.memories.iter()).try_for_each(|memory| self.memory(memory))?;
        self.tie_pulled_nets()
    }

    /// A net has the origin of the declaration that gave it its name.
    fn keep_origins(&mut self) {
        for (bus, origin) in &self.design.origins {
            let named = bus
                .nets()
                .filter(|&net| self.design.nets.representative(net) == net);
            for id in named.filter_map(|net| self.ids[net.index()]) {
                self.builder.set_origin(id, origin);
            }
        }
    }

    /// Keeps the names that the `watched` patterns match, unless those mean output ports.
    fn keep_names(&mut self, watched: &[String]) {
        let (nets, mut name) = (&self.design.nets, String::new());
        let ports = Vec::from_iter(self.design.boundary.outputs.iter().map(|port| &port.name));
        let inner = watched
            .iter()
            .filter(|pattern| find_matching(&ports, pattern).is_none());
        let patterns =
            Vec::from_iter(inner.flat_map(|pattern| [pattern.clone(), format!("{pattern}[*]")]));
        if patterns.is_empty() {
            return;
        }
        for net in (0..nets.len()).map(Net::new) {
            if let Some(id) = self.ids[nets.representative(net).index()] {
                name.clear();
                nets.write_name(net, &mut name);
                if patterns.iter().any(|pattern| matches(pattern, &name)) {
                    self.builder.alias(&name, id);
                }
            }
        }
    }

    /// A net with a weak value and no driver at all is tied to it.
    fn tie_pulled_nets(&mut self) -> Result<()> {
        let design = self.design;
        for &(net, weak) in &design.pulls {
            if let (Some(id), Some(value)) = (self.ids[net.index()], weak.as_constant())
                && !self.builder.is_driven(id)
            {
                self.builder.gate(Kind::Tie(value), id, &[])?;
            }
        }
        Ok(())
    }

    pub(super) fn net(&mut self, net: Net) -> Result<NetId> {
        if let Some(id) = self.ids[net.index()] {
            return Ok(id);
        }
        let id = match net.as_constant().map(Value::known) {
            Some(Some(high)) => self.builder.supply(high),
            Some(None) => {
                // Never shared, since it may be made inside a cell.
                return self.builder.hidden_gate(Kind::Tie(Value::X), &[]);
            }
            None if self.design.nets.is_hidden(net) => self.builder.hidden_net(),
            None => {
                self.name.clear();
                self.design.nets.write_name(net, &mut self.name);
                let place = self.builder.place();
                self.builder.set_place(self.design.nets.place(net));
                let id = self.builder.distinct_net(&mut self.name);
                self.builder.set_place(place);
                id
            }
        };
        self.ids[net.index()] = Some(id);
        Ok(id)
    }

    pub(super) fn output(&mut self, net: Option<Net>) -> Result<NetId> {
        match net {
            Some(net) => self.net(net),
            None => Ok(self.builder.hidden_net()),
        }
    }
}
