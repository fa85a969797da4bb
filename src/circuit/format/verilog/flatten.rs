//! Expands the hierarchy below the top module into a design.

use std::ops::Range;

use foldhash::HashMap;

use super::scope::{Binding, ModuleScope};
use super::syntax::{Connection, Expression, Instance, Item, Module};
use crate::error::{Error, Result, counted, quoted};
use crate::format::design::{Bus, Direction, Expr, FLOATING, FlatDesign, MOST_LEVELS, Net};
use crate::format::library::{Library, PinConnection};

/// No cell without logic has more pins, so the directions of further ones need no search.
const MOST_PHYSICAL_PINS: usize = 16;

/// Every module, and whether its body counts: not if it is a stub or a library has the cell.
pub(super) type Modules<'s, 'a> = HashMap<&'a str, (&'s Module<'a>, bool)>;

struct Flattener<'s, 'a> {
    modules: &'s Modules<'s, 'a>,
    library: &'s mut Library,
    pins: Vec<PinConnection<'a>>,
}

fn connections<'s, 'a>(module: &'s Module<'a>, range: &Range<u32>) -> &'s [Connection<'a>] {
    &module.connections[range.start as usize..range.end as usize]
}

fn port_bus(scope: &ModuleScope, port: u32) -> Result<(Direction, Bus)> {
    match (
        scope.module.signals[port as usize].direction,
        scope.bound(port)?,
    ) {
        (Some(direction), Binding::Nets(bus)) => Ok((direction, *bus)),
        _ => {
            let name = quoted(scope.name_of(port));
            Err(scope.error(format!(
                "port {name} is not declared input, output or inout"
            )))
        }
    }
}

pub(super) fn has_body(module: &Module, library: &Library) -> bool {
    !module.is_stub() && !library.knows(module.name)
}

pub(super) fn by_name<'s, 'a>(modules: &'s [Module<'a>], library: &Library) -> Modules<'s, 'a> {
    let entry = |module| (module, has_body(module, library));
    let mut entries: Vec<_> = modules.iter().map(entry).collect();
    // Of a stub and a body under one name, the body counts, whichever came first.
    entries.sort_by_key(|&(_, has_body)| has_body);
    entries
        .into_iter()
        .map(|entry| (entry.0.name, entry))
        .collect()
}

pub(super) fn flatten<'a>(
    mut design: FlatDesign,
    modules: &Modules<'_, 'a>,
    top: &Module<'a>,
    library: &mut Library,
) -> Result<FlatDesign> {
    let mut flattener = Flattener {
        modules,
        library,
        pins: Vec::new(),
    };
    let mut functions = HashMap::default();
    let mut scope = ModuleScope::new(&mut design, &mut functions, top, String::new(), 0);
    enter(&mut scope, &HashMap::default())?;
    let mut is_port = vec![false; top.signals.len()];
    for &port in &top.ports {
        scope.design.set_line(top.signals[port as usize].line);
        let (direction, bus) = port_bus(&scope, port)?;
        if !std::mem::replace(&mut is_port[port as usize], true) {
            bus.nets()
                .rev()
                .for_each(|net| scope.design.port(direction, net));
        }
    }
    for (_, inside) in &top.port_expressions {
        inside.for_each_signal(&mut |signal| is_port[signal as usize] = true);
    }
    if let Some((stray, _)) =
        (top.signals.iter().zip(is_port)).find(|(s, is)| s.direction.is_some() && !is)
    {
        scope.design.set_line(stray.line);
        let name = quoted(stray.name);
        return Err(scope.error(format!("{name} is missing from the module's port list")));
    }
    if top.is_udp {
        return Err(scope.error("a primitive cannot be the top: put it in a module"));
    }
    flattener.body(&mut scope)?;
    Ok(design)
}

fn enter(scope: &mut ModuleScope, overrides: &HashMap<u32, Expression>) -> Result<()> {
    if let Some(problem) = &scope.module.problem {
        return Err(problem.clone());
    }
    scope.design.set_file(&scope.module.file);
    scope.declare(overrides)
}

impl<'s, 'a> Flattener<'s, 'a> {
    fn body(&mut self, scope: &mut ModuleScope<'_, 'a>) -> Result<()> {
        let module = scope.module;
        for item in &module.items {
            match item {
                Item::Assign(assignment) => scope.assign(assignment)?,
                Item::Initial(statement) => scope.initial(statement)?,
                Item::Always(block) => scope.always(block)?,
                Item::Instance(instance) => {
                    scope.design.set_line(instance.line);
                    if instance.is_primitive {
                        scope.primitive(instance, connections(module, &instance.pins))?;
                        continue;
                    }
                    match self.modules.get(instance.type_name).copied() {
                        Some((child, true)) if child.is_udp => {
                            scope.table(connections(module, &instance.pins), child)?
                        }
                        Some((child, true)) => self.submodule(scope, instance, child)?,
                        // Its cell has the parameters' defaults.
                        Some((child, _))
                            if self.library.is_made_of(child.name, &child.file)
                                && !instance.parameters.is_empty()
                                && !child.parameters.is_empty() =>
                        {
                            self.submodule(scope, instance, child)?
                        }
                        stub => self.cell(scope, instance, stub.map(|(stub, _)| stub))?,
                    }
                }
            }
        }
        Ok(())
    }

    fn cell(
        &mut self,
        scope: &mut ModuleScope<'_, 'a>,
        instance: &Instance<'a>,
        stub: Option<&Module<'a>>,
    ) -> Result<()> {
        // One by position may be a delay.
        let parameters = connections(scope.module, &instance.parameters).iter();
        for parameter in parameters.filter(|parameter| !parameter.name.is_empty()) {
            (self.library).check_parameter(scope.design, instance.type_name, parameter.name)?;
        }
        self.pins.clear();
        for (position, connection) in connections(scope.module, &instance.pins).iter().enumerate() {
            let declared =
                stub.and_then(|stub| Some(stub.signals[*stub.ports.get(position)? as usize].name));
            let name = match connection.name {
                "" => declared.unwrap_or_default(),
                name => name,
            };
            let Some(value) = &connection.value else {
                continue;
            };
            let is_output = stub
                .filter(|_| position < MOST_PHYSICAL_PINS)
                .is_some_and(|stub| {
                    let mut ports = stub.ports.iter().map(|&port| &stub.signals[port as usize]);
                    ports.any(|port| port.name == name && port.direction == Some(Direction::Output))
                });
            let mut push = |bit, net| {
                self.pins.push(PinConnection {
                    name,
                    position,
                    bit,
                    net,
                    is_output,
                })
            };
            if let Some(net) = scope.plain_net(value) {
                push(None, net);
                continue;
            }
            let bits = match value {
                Expression::Number(_) => {
                    scope.assigned_bits(value, self.library.pin_width(instance.type_name, name))?
                }
                _ => scope.own_bits(value)?,
            };
            let is_bus = bits.len() > 1;
            for (bit, logic) in bits.into_iter().enumerate().rev() {
                push(is_bus.then_some(bit), scope.net_with(logic)?);
            }
        }
        let name = scope.instance_name(instance);
        (self.library).instantiate(
            scope.design,
            instance.type_name,
            [&scope.path, &name],
            &self.pins,
        )
    }

    fn submodule(
        &mut self,
        scope: &mut ModuleScope<'_, 'a>,
        instance: &Instance<'a>,
        module: &'s Module<'a>,
    ) -> Result<()> {
        let overrides = overrides(scope, instance, module)?;
        let name = scope.instance_name(instance);
        let (path, depth) = (format!("{}{name}/", scope.path), scope.depth + 1);
        if depth > MOST_LEVELS {
            return Err(complaint(
                scope,
                module,
                &format!("lies over {MOST_LEVELS} levels deep"),
            ));
        }
        let mut child = ModuleScope::new(scope.design, scope.functions, module, path, depth);
        enter(&mut child, &overrides)?;
        let ports = module.ports.iter().map(|&port| port_bus(&child, port));
        let ports = ports.collect::<Result<Vec<_>>>()?;
        self.body(&mut child)?;

        scope.design.set_file(&scope.module.file);
        scope.design.set_line(instance.line);
        let positions: HashMap<&str, usize> = (module.ports.iter().zip(0..))
            .map(|(&port, position)| (module.signals[port as usize].name, position))
            .collect();
        let mut connected = vec![false; ports.len()];
        for (position, connection) in connections(scope.module, &instance.pins).iter().enumerate() {
            let complaint = |what: &str| complaint(scope, module, what);
            let position = match connection.name {
                "" if position < ports.len() => position,
                "" => {
                    return Err(complaint(&format!(
                        "has only {}",
                        counted(ports.len(), "port")
                    )));
                }
                name => *(positions.get(name))
                    .ok_or_else(|| complaint(&format!("has no port {}", quoted(name))))?,
            };
            if std::mem::replace(&mut connected[position], true) {
                return Err(complaint(&format!(
                    "has its port {} connected twice",
                    quoted(connection.name)
                )));
            }
            if let Some(value) = &connection.value {
                let name = module.signals[module.ports[position] as usize].name;
                connect(scope, name, ports[position], value)?;
            }
        }
        Ok(())
    }
}

/// The values that an instance gives its module's parameters, by their signals.
fn overrides(
    scope: &mut ModuleScope,
    instance: &Instance,
    module: &Module,
) -> Result<HashMap<u32, Expression>> {
    let mut values = HashMap::default();
    if module.problem.is_some() {
        return Ok(values);
    }
    let given = connections(scope.module, &instance.parameters);
    scope.design.spend(given.len() * module.parameters.len())?;
    let open = || (module.parameters.iter().filter(|p| !p.is_local)).map(|p| p.signal);
    for (position, connection) in given.iter().enumerate() {
        let value = match &connection.value {
            None => continue,
            Some(value) => scope.detached(value)?,
        };
        let signal = match connection.name {
            // On a module without parameters, `#(1)` is an old way to write a delay.
            "" if open().next().is_none() => continue,
            "" => (open().nth(position))
                .ok_or_else(|| format!("has only {}", counted(open().count(), "parameter"))),
            name => (open().find(|&signal| module.signals[signal as usize].name == name))
                .ok_or_else(|| format!("has no parameter {}", quoted(name))),
        };
        values.insert(
            signal.map_err(|what| complaint(scope, module, &what))?,
            value,
        );
    }
    Ok(values)
}

fn complaint(scope: &ModuleScope, module: &Module, what: &str) -> Error {
    scope.error(format!("module {} {what}", quoted(module.name)))
}

fn connect(
    scope: &mut ModuleScope,
    name: &str,
    (direction, bus): (Direction, Bus),
    value: &Expression,
) -> Result<()> {
    let (width, given) = (bus.nets().len(), scope.expression_type(value)?.width);
    if width != given && !matches!(value, Expression::Number(_)) {
        let cause = format!(
            "port {} has {}, but is given {given}",
            quoted(name),
            counted(width, "bit")
        );
        return Err(scope.error(cause));
    }
    if direction == Direction::Output {
        let targets: Vec<Net> = scope.targets(value)?;
        return (targets.into_iter().zip(bus.nets()))
            .try_for_each(|(to, from)| scope.design.assign(to, from));
    }
    let bits = scope.assigned_bits(value, width)?;
    (bus.nets()
        .zip(bits)
        .filter(|(_, bit)| direction == Direction::Input || *bit != FLOATING))
    .try_for_each(|(net, bit)| match bit {
        // A port on a plain net is that net, whatever its direction.
        Expr::Pin(outer) if bit != FLOATING => scope.design.assign(net, Net::new(outer as usize)),
        _ => scope.drive(net, bit),
    })
}
