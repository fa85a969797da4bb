//! Finds the clocks that only clock pins read, and takes them and their trees out of the design.
//!
//! Such a clock may pass through buffers, inverters and integrated clock gates, each of which
//! becomes an enable. Any other clock stays a net, and the logic that it passes stays logic.

use foldhash::{HashMap, HashSet};

use super::{CellModel, Expr, FlatDesign, InstanceKind, ModelId, Net, Trigger};
use crate::error::{Error, Result, counted, quoted};
use crate::netlist::{Clock, ClockLine, ClockPin, several_clocks};

/// What a cell does with a clock.
#[derive(Clone, Copy)]
enum ClockRole {
    None,
    Buffer { inverts: bool },
    Gate { pin: usize },
    FlipFlop { pin: usize, rising: bool },
}

impl ClockRole {
    fn of(model: &CellModel) -> Self {
        if let Some((pin, _)) = model.as_clock_gate() {
            return Self::Gate { pin };
        }
        match (model.state.as_ref().map(|s| &s.trigger), &model.outputs[..]) {
            (Some(Trigger::Edge(clock)), _) => match clock.as_literal() {
                Some((pin, rising)) if model.clock_pins()[pin] => Self::FlipFlop { pin, rising },
                _ => Self::None,
            },
            (None, [only]) if model.inputs.len() == 1 && only.enable.is_none() => {
                let literal = only.function.as_literal();
                literal.map_or(Self::None, |(_, level)| Self::Buffer { inverts: !level })
            }
            _ => Self::None,
        }
    }

    fn clock_pin(self) -> Option<usize> {
        match self {
            Self::None => None,
            Self::Buffer { .. } => Some(0),
            Self::Gate { pin } | Self::FlipFlop { pin, .. } => Some(pin),
        }
    }
}

/// Where a net comes from, through buffers, inverters and clock gates.
#[derive(Clone, Copy)]
struct ClockTrace {
    root: Net,
    inverted: bool,
    /// The output of the last clock gate on the way.
    gate: Option<Net>,
    /// Whether the root's falling edge, and its rising edge, is the leading edge at every clock
    /// gate on the way.
    passes: [bool; 2],
}

struct ClockTree {
    roles: Vec<ClockRole>,
    drivers: Vec<Option<u32>>,
    /// The nets that `--clock` names. A trace stops at them.
    named: Vec<Net>,
    traces: Vec<Option<ClockTrace>>,
}

impl ClockTree {
    fn role(&self, kind: InstanceKind) -> ClockRole {
        match kind {
            InstanceKind::Cell(model) => self.roles[model.0 as usize],
            _ => ClockRole::None,
        }
    }

    fn trace(&mut self, design: &FlatDesign, start: Net) -> ClockTrace {
        let mut path = Vec::new();
        let mut net = start;
        let mut trace = loop {
            if let Some(known) = self.traces[net.index()] {
                break known;
            }
            // Recorded before its driver is followed, so that the walk ends in a ring of inverters.
            self.traces[net.index()] = Some(ClockTrace {
                root: net,
                inverted: false,
                gate: None,
                passes: [true; 2],
            });
            let driver = self.drivers[net.index()].filter(|_| !self.named.contains(&net));
            if let Some(instance) = driver.map(|index| &design.instances[index as usize])
                && let role @ (ClockRole::Buffer { .. } | ClockRole::Gate { .. }) =
                    self.role(instance.kind)
                && let Some(source) = role
                    .clock_pin()
                    .and_then(|pin| design.pins_of(instance)[pin])
            {
                path.push((net, role));
                net = source;
            }
        };
        for (net, role) in path.into_iter().rev() {
            if let ClockRole::Buffer { inverts } = role {
                trace.inverted ^= inverts;
            } else {
                trace.gate = Some(net);
                trace.passes[usize::from(trace.inverted)] = false;
            }
            self.traces[net.index()] = Some(trace);
        }
        trace
    }

    /// The trace of the net on an instance's clock pin, if it has one.
    fn trace_into(&mut self, design: &FlatDesign, index: usize) -> Option<ClockTrace> {
        let instance = &design.instances[index];
        let net = design.pins_of(instance)[self.role(instance.kind).clock_pin()?]?;
        Some(self.trace(design, net))
    }

    fn is_constant(&self, design: &FlatDesign, net: Net) -> bool {
        let driver = self.drivers[net.index()].map(|index| &design.instances[index as usize]);
        net.as_constant().is_some() || driver.is_some_and(|tie| design.sides(tie).0.is_empty())
    }
}

/// A net that clocks flip-flops.
struct ClockSource {
    root: Net,
    /// A flip-flop on the falling edge, and one on the rising edge.
    users: [Option<usize>; 2],
    /// Whether one takes the trailing edge behind a clock gate, which no enable can stand for.
    needs_its_gates: bool,
}

/// `names` are the clocks that the user named. Returns what the netlist calls them, and the clocks
/// whose trees stay logic for their faults.
pub(super) fn resolve(design: &mut FlatDesign, names: &[String]) -> Result<Vec<String>> {
    // Without clock pins, a name that is no net's is the clock that a waveform is sampled by.
    let mut states = design.models.iter().flat_map(|model| &model.state);
    if states.all(|state| state.trigger == Trigger::EveryCycle)
        && names.iter().all(|name| design.nets.find(name).is_none())
    {
        return Ok(Vec::new());
    }
    let find = |name: &String| {
        let cause = || Error::new(format!("--clock: the netlist has no net {}", quoted(name)));
        design.nets.find(name).ok_or_else(cause)
    };
    let mut tree = ClockTree {
        roles: design.models.iter().map(ClockRole::of).collect(),
        drivers: vec![None; design.nets.len()],
        named: names.iter().map(find).collect::<Result<_>>()?,
        traces: vec![None; design.nets.len()],
    };
    for (index, instance) in design.instances.iter().enumerate() {
        for net in design.sides(instance).1.iter().flatten() {
            tree.drivers[net.index()] = Some(index as u32);
        }
    }
    let sources = find_sources(design, &mut tree);
    let mut removable: HashSet<Net> = (design.boundary.inputs.iter())
        .map(|port| port.net)
        .chain(tree.named.iter().copied())
        .collect();
    check_sources(design, &tree, &sources, &removable);
    let plain = sources.iter().filter(|source| !source.needs_its_gates);
    let roots: HashSet<Net> = plain.map(|source| source.root).collect();
    removable.retain(|net| roots.contains(net));
    keep_clocks_read_as_data(design, &mut tree, &mut removable);
    let kept = keep_clocks_with_pin_sites(design, &mut removable);
    let ports = add_clock_ports(design, &tree, &sources, &removable);
    remove_trees(design, &mut tree, &ports);
    find_other_state(design);
    let clocks = tree.named.iter().chain(&kept);
    Ok(clocks.map(|&net| design.nets.name(net)).collect())
}

/// Where every pin has faults, an input's clock tree stays logic. Returns those inputs.
fn keep_clocks_with_pin_sites(design: &mut FlatDesign, removable: &mut HashSet<Net>) -> Vec<Net> {
    let mut kept = Vec::new();
    for port in (design.boundary.inputs.iter()).filter(|_| design.has_pin_sites) {
        if removable.remove(&port.net) {
            let cause = format!(
                "under --sites pins, the clock {} has faults",
                quoted(&port.name)
            );
            design.builder.add_phases(port.place, &cause);
            kept.push(port.net);
        }
    }
    kept
}

fn add_phases(design: &mut FlatDesign, instance: usize, cause: String) {
    let place = design.instances[instance].place;
    design.builder.add_phases(place, &cause);
}

fn quoted_instance(design: &FlatDesign, index: usize) -> String {
    quoted(&design.name_of(&design.instances[index]))
}

fn find_sources(design: &mut FlatDesign, tree: &mut ClockTree) -> Vec<ClockSource> {
    let (mut sources, mut positions) = (Vec::new(), HashMap::default());
    let mut position_of = |root, sources: &mut Vec<ClockSource>| {
        *positions.entry(root).or_insert_with(|| {
            let users = [None; 2];
            sources.push(ClockSource {
                root,
                users,
                needs_its_gates: false,
            });
            sources.len() - 1
        })
    };
    for &root in &tree.named {
        position_of(root, &mut sources);
    }
    for index in 0..design.instances.len() {
        let ClockRole::FlipFlop { rising, .. } = tree.role(design.instances[index].kind) else {
            continue;
        };
        let Some(trace) = tree.trace_into(design, index) else {
            let name = quoted_instance(design, index);
            add_phases(
                design,
                index,
                format!("the clock pin of {name} is not connected"),
            );
            continue;
        };
        if tree.is_constant(design, trace.root) {
            continue;
        }
        let edge = usize::from(rising ^ trace.inverted);
        let position = position_of(trace.root, &mut sources);
        sources[position].users[edge].get_or_insert(index);
        if !trace.passes[edge] {
            sources[position].needs_its_gates = true;
            let name = quoted_instance(design, index);
            let cause = format!("{name} takes the trailing edge of a gated clock");
            add_phases(design, index, cause);
        }
    }
    sources
}

/// Records what one phase cannot simulate: several clocks, one that logic makes, or both edges.
fn check_sources(
    design: &mut FlatDesign,
    tree: &ClockTree,
    sources: &[ClockSource],
    primary: &HashSet<Net>,
) {
    let user = |source: &ClockSource| source.users[1].or(source.users[0]);
    let name = |source: &ClockSource| design.nets.name(source.root);
    let on_edge = |edge: usize| sources.iter().find_map(|source| source.users[edge]);
    let inputs = || {
        sources
            .iter()
            .filter(|source| primary.contains(&source.root))
    };
    let unnamed = || inputs().filter(|source| !tree.named.contains(&source.root));
    let made = sources
        .iter()
        .find(|source| !primary.contains(&source.root));
    let made = made.and_then(|made| {
        let cause = format!(
            "the clock {} is gated, divided or otherwise not an input",
            quoted(&name(made))
        );
        Some((user(made)?, cause))
    });
    let both_edges = on_edge(0).zip(on_edge(1)).map(|(falling, rising)| {
        let [first, second] = [falling, rising].map(|index| quoted_instance(design, index));
        (
            falling,
            format!("{first} takes a falling edge and {second} a rising edge"),
        )
    });
    let other = unnamed().next_back().filter(|_| inputs().count() > 1);
    if let Some(other) = other.and_then(user) {
        let cause = several_clocks(inputs().map(name));
        (design.builder).set_unrelated_clocks(design.instances[other].place, &cause);
    }
    if let Some((instance, cause)) = made.or(both_edges) {
        add_phases(design, instance, cause);
    }
}

/// A clock that anything but a clock pin reads stays a net.
fn keep_clocks_read_as_data(
    design: &mut FlatDesign,
    tree: &mut ClockTree,
    removable: &mut HashSet<Net>,
) {
    let mut readers = Vec::new();
    let mut read = |tree: &mut ClockTree, net: Net, place, reader: &dyn Fn() -> String| {
        let root = tree.trace(design, net).root;
        if removable.remove(&root) {
            let clock = quoted(&design.nets.name(root));
            let cause = format!("the clock {clock} is also read as data, by {}", reader());
            readers.push((place, cause));
        }
    };
    for (index, instance) in design.instances.iter().enumerate() {
        let clock_pin = tree.role(instance.kind).clock_pin();
        let is_latch = (design
            .model_of(instance)
            .and_then(|model| model.state.as_ref()))
        .is_some_and(|state| matches!(state.trigger, Trigger::Level(_)));
        let noun = if is_latch { "the latch " } else { "" };
        let reader = || format!("{noun}{}", quoted_instance(design, index));
        for (pin, net) in design.sides(instance).0.iter().enumerate() {
            if let Some(net) = net.filter(|_| Some(pin) != clock_pin) {
                read(tree, net, instance.place, &reader);
            }
        }
    }
    for port in &design.boundary.outputs {
        read(tree, port.net, port.place, &|| {
            format!("the output {}", quoted(&port.name))
        });
    }
    for (place, cause) in readers {
        design.builder.add_phases(place, &cause);
    }
}

/// The model with its clock pin turned into an enable for the implicit clock.
fn with_enable(model: &CellModel, pin: usize) -> CellModel {
    let enable = Expr::Pin(pin as u32);
    let mut changed = model.clone();
    if let Some((_, condition)) = model.as_clock_gate() {
        changed.outputs[0].function = Expr::And(vec![enable, condition.clone()]);
        changed.state = None;
    } else if let Some(state) = &mut changed.state {
        state.trigger = Trigger::EveryCycle;
        state.next = Expr::mux(enable, Expr::State, state.next.clone());
    }
    changed
}

/// Makes a clock port of each root, and returns their numbers. A named inner net comes last.
fn add_clock_ports(
    design: &mut FlatDesign,
    tree: &ClockTree,
    sources: &[ClockSource],
    roots: &HashSet<Net>,
) -> HashMap<Net, usize> {
    let inputs = design.boundary.inputs.iter().map(|port| port.net);
    let users: HashMap<Net, _> = sources
        .iter()
        .map(|source| (source.root, source.users))
        .collect();
    let mut numbers = HashMap::default();
    for (position, net) in inputs.chain(tree.named.iter().copied()).enumerate() {
        if roots.contains(&net) && !numbers.contains_key(&net) {
            numbers.insert(net, numbers.len());
            let [falling, rising] = users[&net].map(|user| user.is_some());
            design.builder.add_clock(Clock {
                name: design.nets.name(net),
                rising: rising || !falling,
                line: ClockLine::Port {
                    position,
                    is_input: position < design.boundary.inputs.len(),
                    has_both_edges: rising && falling,
                },
            });
        }
    }
    numbers
}

/// Removes the clock buffers behind the `ports`, and turns the clock gates into enables.
fn remove_trees(design: &mut FlatDesign, tree: &mut ClockTree, ports: &HashMap<Net, usize>) {
    let traces: Vec<(usize, ClockTrace)> = (0..design.instances.len())
        .filter_map(|index| Some((index, tree.trace_into(design, index)?)))
        .collect();
    let mut enabled: HashMap<ModelId, ModelId> = HashMap::default();
    let mut buffers = 0;
    for (index, trace) in traces {
        let instance = design.instances[index].clone();
        let (InstanceKind::Cell(model), role) = (instance.kind, tree.role(instance.kind)) else {
            continue;
        };
        if let ClockRole::FlipFlop { rising, .. } = role {
            let rising = rising ^ trace.inverted;
            let timing = design.timings.get_mut(&index).expect("it has state");
            if let Some(&port) = ports.get(&trace.root) {
                timing.clock = ClockPin::Port { port, rising };
            }
        }
        let (pin, enable) = match (role, trace.gate) {
            (ClockRole::FlipFlop { pin, .. }, _) if tree.is_constant(design, trace.root) => {
                (pin, Net::constant(false.into()))
            }
            _ if !ports.contains_key(&trace.root) => continue,
            (ClockRole::FlipFlop { pin, .. }, Some(gate)) => (pin, gate),
            (ClockRole::Gate { pin }, gate) => {
                if let [Some(output)] = *design.sides(&instance).1 {
                    design.nets.hide(output);
                }
                (pin, gate.unwrap_or(Net::constant(true.into())))
            }
            (ClockRole::Buffer { .. }, _) => {
                design.instances[index].kind = InstanceKind::Removed;
                buffers += 1;
                continue;
            }
            _ => continue,
        };
        let changed = *(enabled.entry(model))
            .or_insert_with(|| design.add_model(with_enable(design.model(model), pin)));
        design.instances[index].kind = InstanceKind::Cell(changed);
        design.pins[instance.pins.start as usize + pin] = Some(enable);
    }
    (design.boundary.inputs).retain(|port| !ports.contains_key(&port.net));
    if buffers > 0 {
        let buffers = counted(buffers, "buffer");
        design.note(format!(
            "the clock tree carries no faults: left out its {buffers}"
        ));
    }
}

/// Latches, and flip-flops whose clock is a function of several pins.
fn find_other_state(design: &mut FlatDesign) {
    let complaint = |model: &CellModel| match &model.state.as_ref()?.trigger {
        Trigger::Level(_) => Some("is a latch"),
        Trigger::Edge(_) if matches!(ClockRole::of(model), ClockRole::None) => {
            Some("gates its own clock")
        }
        _ => None,
    };
    let complaints: Vec<_> = design.models.iter().map(complaint).collect();
    let found = (design.instances.iter().enumerate()).find_map(|(index, each)| match each.kind {
        InstanceKind::Cell(model) => Some((index, complaints[model.0 as usize]?)),
        _ => None,
    });
    if let Some((index, complaint)) = found {
        let cause = format!("{} {complaint}", quoted_instance(design, index));
        add_phases(design, index, cause);
    }
}
