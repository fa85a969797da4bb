//! Reads the JSON netlists of Yosys's `write_json`, once they are down to gates.

mod memory;
mod schema;

use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::ReadOptions;
use super::design::{CellModel, CellOutput, Direction, Expr, FlatDesign, Net};
use super::hierarchy::{self, ModuleOutline};
use super::library::{Library, PinConnection};
use super::{flattened, verilog};
use crate::error::{Error, Result, counted, quoted};
use crate::netlist::Netlist;
use crate::value::Value;
use schema::{Constant, File, JsonBit, JsonCell, JsonLevel, JsonModule, JsonWire};

pub(super) fn read(text: String, path: &Path, options: &ReadOptions) -> Result<Netlist> {
    let file: File = serde_json::from_str(&text).map_err(|error| {
        Error::at(
            path,
            error.line() as u64,
            format!("not a netlist in Yosys's JSON: {error}"),
        )
    })?;
    drop(text);
    let mut library = verilog::library(options)?;
    let modules = file.modules;
    let outlines: Vec<ModuleOutline> = (modules.iter())
        .map(|(name, module)| outline(name, module, path, &library))
        .collect();
    let (name, top) = &modules[hierarchy::find_top(&outlines, path, options.top.as_deref())?];
    let mut types = ModuleTypes::default();
    for ((name, module), outline) in modules.iter().zip(&outlines) {
        if outline.has_body {
            types.bodies.insert(name, module);
            continue;
        }
        for (port, wire) in module.ports.iter() {
            if wire.direction.as_deref() == Some("output") {
                types.outputs.insert((name, port));
            }
        }
    }
    let flatten = |name: &str, module, library: &mut Library| {
        let mut flattener = JsonFlattener {
            types: &types,
            library,
            design: FlatDesign::new(name),
        };
        flattener.design.set_file(path);
        flattener.expand(module, "", 0)?;
        Ok(flattener.design)
    };
    let mut design = flatten(name, top, &mut library)?;
    for (name, module) in modules.iter() {
        let is_model = Constant::is_set(&module.attributes.whitebox);
        if library.has_used(name) && !Constant::is_set(&module.attributes.blackbox) {
            library.check_module(name, is_model, |library| {
                hierarchy::find_top(&outlines, path, Some(name))?;
                flatten(name, module, library)
            })?;
        }
    }
    // The syntax is freed before the netlist is built.
    drop(types);
    drop(outlines);
    drop(modules);
    library.finish(&mut design)?;
    design.allow_open_outputs();
    design.finish(options)
}

fn outline<'a>(
    name: &'a str,
    module: &'a JsonModule,
    file: &'a Path,
    library: &Library,
) -> ModuleOutline<'a> {
    let bits: usize = module.wires().map(|(_, wire)| wire.bits.len()).sum();
    let types = module.cells.iter().map(|(_, cell)| cell.type_name.as_str());
    ModuleOutline {
        name,
        file,
        line: 0,
        is_marked_top: Constant::is_set(&module.attributes.top),
        has_body: !Constant::is_set(&module.attributes.blackbox) && !library.knows(name),
        parts: module.cells.len() + bits,
        children: ModuleOutline::count(types),
    }
}

#[derive(Default)]
struct ModuleTypes<'a> {
    bodies: HashMap<&'a str, &'a JsonModule>,
    /// The output ports of the other modules, as module and port.
    outputs: HashSet<(&'a str, &'a str)>,
}

struct JsonFlattener<'s, 'a> {
    types: &'a ModuleTypes<'a>,
    library: &'s mut Library,
    design: FlatDesign,
}

/// The nets of one instance of a module.
struct JsonScope<'a> {
    path: &'a str,
    depth: usize,
    nets: HashMap<u64, Net>,
}

impl JsonScope<'_> {
    fn net(&mut self, design: &mut FlatDesign, bit: JsonBit) -> Result<Net> {
        Ok(match bit {
            JsonBit::Constant(JsonLevel::Zero) => Net::constant(Value::Zero),
            JsonBit::Constant(JsonLevel::One) => Net::constant(Value::One),
            JsonBit::Constant(JsonLevel::Unknown | JsonLevel::Floating) => Net::constant(Value::X),
            JsonBit::Net(number) => match self.nets.get(&number) {
                Some(&net) => net,
                None => {
                    let net = design.net([self.path, &format!("${number}")], self.depth)?;
                    *self.nets.entry(number).or_insert(net)
                }
            },
        })
    }
}

impl<'a> JsonFlattener<'_, 'a> {
    /// Returns the nets of each port.
    fn expand(
        &mut self,
        module: &'a JsonModule,
        path: &str,
        depth: usize,
    ) -> Result<HashMap<&'a str, Vec<Net>>> {
        let mut scope = JsonScope {
            path,
            depth,
            nets: HashMap::default(),
        };
        let mut ports: HashMap<&str, Vec<Net>> = HashMap::default();
        for (position, (name, wire)) in module.wires().enumerate() {
            let nets = match ports.get(name.as_str()) {
                Some(port) => port.clone(),
                None => self.declare(&mut scope, name, wire)?,
            };
            for (bit, &net) in nets.iter().enumerate() {
                let initial = wire.attributes.init.as_ref().and_then(|init| init.bit(bit));
                if let Some(value) = initial.filter(|&value| value != Value::X) {
                    self.design.start_at(net, value);
                }
            }
            if position >= module.ports.len() {
                continue;
            }
            let direction = match wire.direction.as_deref() {
                Some("input") => Direction::Input,
                Some("output") => Direction::Output,
                Some("inout") => Direction::Inout,
                _ => {
                    return Err(self
                        .design
                        .error(format!("port {} has no direction", quoted(name))));
                }
            };
            if depth == 0 {
                (nets.iter().rev()).for_each(|&net| self.design.port(direction, net));
            }
            ports.insert(name, nets);
        }
        for (name, cell) in module.cells.iter() {
            let name = flattened::path(name, cell.attributes.hdlname.as_deref());
            self.cell(&mut scope, &name, cell)?;
        }
        Ok(ports)
    }

    fn declare(&mut self, scope: &mut JsonScope, name: &str, wire: &JsonWire) -> Result<Vec<Net>> {
        let Some(last) = wire.bits.len().checked_sub(1) else {
            return Ok(Vec::new());
        };
        let high = i32::try_from(last)
            .ok()
            .and_then(|last| wire.offset.checked_add(last));
        let high = high.ok_or_else(|| self.design.too_large())?;
        let range = if wire.upto == 0 {
            [high, wire.offset]
        } else {
            [wire.offset, high]
        };
        let bus = self.design.bus(
            [scope.path, name],
            (range != [0, 0]).then_some(range),
            scope.depth,
        )?;
        if let Some(src) = &wire.attributes.src {
            self.design.set_origin(bus, src);
        }
        for (net, &bit) in bus.nets().zip(&wire.bits) {
            if let JsonBit::Net(number) = bit {
                scope.nets.entry(number).or_insert(net);
            }
            if matches!(bit, JsonBit::Constant(JsonLevel::Floating)) && scope.depth > 0 {
                // Outside, the net may have other drivers.
                self.design.start_at(net, Value::X);
                continue;
            }
            let source = scope.net(&mut self.design, bit)?;
            self.design.assign(net, source)?;
        }
        Ok(bus.nets().collect())
    }

    fn cell(&mut self, scope: &mut JsonScope, name: &str, cell: &'a JsonCell) -> Result<()> {
        if matches!(cell.type_name.as_str(), "$mem_v2" | "$mem") {
            return memory::add(&mut self.design, scope, name, cell);
        }
        let mut pins = Vec::new();
        for (position, (name, bits)) in cell.connections.iter().enumerate() {
            for (index, &bit) in bits.iter().enumerate().rev() {
                pins.push(PinConnection {
                    name,
                    position,
                    bit: (bits.len() > 1).then_some(index),
                    net: scope.net(&mut self.design, bit)?,
                    is_output: self.types.outputs.contains(&(&cell.type_name, name)),
                });
            }
        }
        let floats = |pin: &PinConnection| {
            let bits = &cell.connections[pin.position].1;
            matches!(
                bits[pin.bit.unwrap_or(0)],
                JsonBit::Constant(JsonLevel::Floating)
            )
        };
        if cell.type_name == "$_MUX_"
            && let [Some(low), Some(high), select @ Some(_), output] =
                ["A", "B", "S", "Y"].map(|name| pins.iter().find(|pin| pin.name == name))
            && floats(low) != floats(high)
        {
            // Without `tribuf`, Yosys leaves a tri-state driver as a choice of z.
            let data = if floats(low) { high } else { low };
            let enable = Some(Expr::Pin(1).with_polarity(floats(low)));
            let model = self.design.add_model(CellModel {
                name: cell.type_name.clone(),
                inputs: vec![data.name.into(), "S".into()],
                outputs: vec![CellOutput {
                    enable,
                    ..CellOutput::new("Y", Expr::Pin(0))
                }],
                ..CellModel::default()
            });
            let nets = [Some(data), select, output].map(|pin| pin.map(|pin| pin.net));
            return self.design.cell(model, [scope.path, name], &nets);
        }
        let parameter = cell.parameters.first().map(|(name, _)| name);
        let Some(child) = self.types.bodies.get(cell.type_name.as_str()).copied() else {
            if let Some(parameter) = parameter {
                (self.library).check_parameter(&self.design, &cell.type_name, parameter)?;
            }
            return (self.library).instantiate(
                &mut self.design,
                &cell.type_name,
                [scope.path, name],
                &pins,
            );
        };
        if let Some(parameter) = parameter {
            return Err(self.design.error(format!(
                "{} sets the parameter {}, which its module's gates do not follow: run Yosys's \
                 `hierarchy` before `write_json`",
                quoted(name),
                quoted(parameter)
            )));
        }
        let ports = self.expand(child, &format!("{}{name}/", scope.path), scope.depth + 1)?;
        for pin in pins {
            let bit = pin.bit.unwrap_or(0);
            let Some(&inner) = ports.get(pin.name).and_then(|nets| nets.get(bit)) else {
                let (module, port) = (quoted(&cell.type_name), quoted(pin.name));
                let bits = counted(bit + 1, "bit");
                let cause = format!("module {module} has no port {port} of {bits}");
                return Err(self.design.error(cause));
            };
            match floats(&pin) {
                true => self.design.start_at(inner, Value::X),
                false => self.design.assign(inner, pin.net)?,
            }
        }
        Ok(())
    }
}
