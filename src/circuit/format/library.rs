//! Finds what an instance's type is: a Liberty cell, one of Yosys's, a cell without logic, or
//! unknown.

use std::collections::BTreeSet;
use std::rc::Rc;

use foldhash::HashMap;

use super::design::{CellComparison, FlatDesign, ModelId, Net, yosys_cell};
use super::foreign::{fpga_hint, is_verilog};
use super::{ReadOptions, liberty, power, spice};
use crate::error::{Error, Result, counted, listed, quoted};
use crate::netlist::Place;

/// Yosys's cells for assertions, `$display` and notes. They have no outputs.
const PASSIVE_CELLS: [&str; 8] = [
    "$assert",
    "$assume",
    "$cover",
    "$live",
    "$fair",
    "$check",
    "$print",
    "$scopeinfo",
];

/// Parts of the names of cells that touch only supplies.
const PHYSICAL: [&str; 6] = ["fill", "tap", "cap", "corner", "diode", "antenna"];
/// What libraries call the one pin of an antenna diode.
const DIODE_PINS: [&str; 3] = ["DIODE", "A", "I"];
/// Unknown types that an error lists by name.
const MOST_LISTED: usize = 500;

/// Keeps tri-states, which `synth` alone takes for don't-cares, and memories of over 32 words. Drops
/// assertions and `$display`. The last steps are those of `synth` itself.
const YOSYS_SCRIPT: &str = "hierarchy -auto-top; proc -norom; techmap t:$pmux; tribuf; \
    chformal -remove; delete t:$print; synth -run :fine; memory_map r:SIZE<=32; opt -full; \
    techmap; opt -fast; abc; opt -fast; write_verilog -noattr netlist.v";

/// The message for behavioural code or word-level cells.
pub(crate) fn needs_synthesis(what: &str) -> String {
    format!(
        "{what} is beyond a gate-level netlist; synthesize the design first, for example with\n  \
         yosys -p '{YOSYS_SCRIPT}' FILES"
    )
}

/// One connected bit of an instance.
#[derive(Clone, Copy)]
pub(crate) struct PinConnection<'a> {
    /// Empty if it is connected by position.
    pub name: &'a str,
    pub position: usize,
    /// Which bit, if several are connected.
    pub bit: Option<usize>,
    pub net: Net,
    /// Whether the netlist declares it an output.
    pub is_output: bool,
}

/// A cell with a model.
struct LogicCell {
    model: ModelId,
    /// Pins that may be connected but play no part.
    ignored: Vec<String>,
    has_pin_order: bool,
}

impl LogicCell {
    /// Fills `nets` with the net on each of the model's pins. The error says what the cell lacks.
    fn connect(
        &self,
        design: &mut FlatDesign,
        pins: &[PinConnection],
        nets: &mut Vec<Option<Net>>,
    ) -> Result<(), String> {
        nets.clear();
        nets.resize(design.model(self.model).pin_count(), None);
        for pin in pins {
            let model = design.model(self.model);
            let position = match pin.name {
                "" if model.outputs.is_empty() => continue,
                "" if self.has_pin_order && pin.position < nets.len() => pin.position,
                "" => return Err("needs its pins connected by name".into()),
                name => match model.find_pin(name) {
                    Some(position) => position,
                    None if !model.find_bus(name).is_empty() => {
                        let bus = model.find_bus(name);
                        let given = pins.iter().filter(|each| each.name == name).count();
                        let bit = bus.get(pin.bit.unwrap_or(0)).filter(|_| given == bus.len());
                        *bit.ok_or_else(|| {
                            format!(
                                "takes {} on pin {}",
                                counted(bus.len(), "bit"),
                                quoted(name)
                            )
                        })?
                    }
                    None if power::rail(name).is_some()
                        || self.ignored.iter().any(|p| p == name) =>
                    {
                        design.power_pin(pin.net);
                        continue;
                    }
                    None => return Err(format!("has no pin {}", quoted(name))),
                },
            };
            if nets[position].replace(pin.net).is_some() {
                return Err(format!("takes one bit on pin {}", quoted(pin.name)));
            }
        }
        Ok(())
    }
}

enum CellType {
    Logic(LogicCell),
    /// With the reason, if a library has the cell but it cannot be modelled.
    Unknown(Option<String>),
}

#[derive(Default)]
pub(crate) struct Library {
    cells: Rc<HashMap<String, liberty::LibertyCell>>,
    subcircuits: Option<spice::Deck>,
    black_box: bool,
    types: HashMap<String, CellType>,
    /// Scratch space for the pins of one instance.
    nets: Vec<Option<Net>>,
    /// How many instances were cells without logic, and how many of unknown types.
    physical: usize,
    boxes: usize,
    unknown: BTreeSet<String>,
    first_unknown: Option<Place>,
    /// Types that keep their function in spite of `--cells`: by design, and for want of a network.
    without_network: [BTreeSet<String>; 2],
}

impl Library {
    pub(crate) fn load(options: &ReadOptions) -> Result<Self> {
        let mut cells: HashMap<String, liberty::LibertyCell> = HashMap::default();
        for path in options.libraries.iter().filter(|path| !is_verilog(path)) {
            for (name, cell) in liberty::read(path)? {
                let Some(first) = cells.get_mut(&name) else {
                    cells.insert(name, cell);
                    continue;
                };
                // Corners of one library agree. Otherwise the order of the files would decide.
                if matches!((&first.model, &cell.model), (Ok(a), Ok(b)) if a != b) {
                    let (a, b) = (first.file.display(), cell.file.display());
                    first.model = Err(format!("{a} and {b} define it differently: keep one"));
                }
            }
        }
        let has_networks = !options.cells.is_empty();
        Ok(Self {
            cells: Rc::new(cells),
            subcircuits: has_networks
                .then(|| spice::Deck::read(&options.cells))
                .transpose()?,
            black_box: options.black_box,
            ..Self::default()
        })
    }

    /// One with the same cells, that no instance has used yet.
    pub(super) fn with_same_cells(&self) -> Self {
        Self {
            cells: self.cells.clone(),
            ..Self::default()
        }
    }

    /// Adds cells that were made of their Verilog models.
    pub(super) fn add_cells<'a>(
        &mut self,
        cells: impl Iterator<Item = (&'a str, liberty::LibertyCell)>,
    ) {
        Rc::make_mut(&mut self.cells).extend(cells.map(|(name, cell)| (name.to_owned(), cell)));
    }

    /// Whether the type is a cell, so that a module of the same name is only its simulation model.
    /// Of a cell that is not modelled, such as an SRAM, the module counts unless it is a black box.
    pub(crate) fn knows(&self, name: &str) -> bool {
        (self.cells.get(name)).is_some_and(|cell| cell.model.is_ok() || self.black_box)
            || yosys_cell(name).is_some()
    }

    /// Whether the cell was made of a model in `file`.
    pub(super) fn is_made_of(&self, name: &str, file: &std::path::Path) -> bool {
        self.cells.get(name).is_some_and(|cell| cell.file == file)
    }

    /// How many bits the cell's pin takes.
    pub(super) fn pin_width(&self, type_name: &str, pin: &str) -> usize {
        let model = self
            .cells
            .get(type_name)
            .and_then(|cell| cell.model.as_ref().ok());
        model.map_or(1, |model| model.find_bus(pin).len().max(1))
    }

    /// Whether an instance so far has been this Liberty cell.
    pub(crate) fn has_used(&self, name: &str) -> bool {
        self.cells.contains_key(name) && matches!(self.types.get(name), Some(CellType::Logic(_)))
    }

    /// Fails unless the Liberty cell `name` may stand in for the module that `flatten` fills a design
    /// with. One that cannot be compared passes only if its file says that it `is_cell_model`.
    pub(crate) fn check_module(
        &self,
        name: &str,
        is_cell_model: bool,
        flatten: impl FnOnce(&mut Self) -> Result<FlatDesign>,
    ) -> Result<()> {
        let Some((cell, Ok(model))) = self.cells.get(name).map(|cell| (cell, &cell.model)) else {
            return Ok(());
        };
        let mut own = self.with_same_cells();
        let compared = flatten(&mut own).and_then(|mut design| {
            own.finish(&mut design)?;
            design.compare(model)
        });
        let (verdict, how) = match compared {
            Ok(CellComparison::Agrees) => return Ok(()),
            Ok(CellComparison::Differs(how)) => ("differs from", how),
            _ if is_cell_model => return Ok(()),
            Ok(CellComparison::Undecided(why)) => ("cannot be compared with", why),
            Err(error) => {
                let cause = error.cause().split([';', '\n']).next().unwrap_or_default();
                ("cannot be compared with", cause.to_owned())
            }
        };
        Err(Error::new(format!(
            "module {} {verdict} the cell of that name in {}: {how}\n  rename the module to use \
             it, or leave it out to use the cell",
            quoted(name),
            cell.file.display()
        )))
    }

    /// Fails for a Liberty cell, whose function no parameter can change.
    pub(crate) fn check_parameter(
        &self,
        design: &FlatDesign,
        type_name: &str,
        name: &str,
    ) -> Result<()> {
        match self.cells.get(type_name) {
            Some(cell) if cell.model.is_ok() => Err(design.error(format!(
                "the library's cell {} has no parameter {}",
                quoted(type_name),
                quoted(name)
            ))),
            _ => Ok(()),
        }
    }

    fn look_up(&mut self, design: &mut FlatDesign, name: &str) -> Result<CellType> {
        let (mut model, ignored, has_pin_order) = match (self.cells.get(name), yosys_cell(name)) {
            (Some(cell), _) => match &cell.model {
                Ok(model) => (model.clone(), cell.power_pins.clone(), false),
                Err(reason) => return Ok(CellType::Unknown(Some(reason.clone()))),
            },
            (None, Some(model)) => (model, Vec::new(), true),
            (None, None) => return Ok(CellType::Unknown(None)),
        };
        if let Some(deck) = &self.subcircuits
            && !model.inputs.is_empty()
            && !model.outputs.is_empty()
        {
            let is_gate = !model.has_state() && model.outputs.iter().all(|o| o.enable.is_none());
            if is_gate {
                model.network = deck.network(&model)?;
            }
            if model.network.is_none() {
                self.without_network[usize::from(is_gate)].insert(name.to_owned());
            }
        }
        Ok(CellType::Logic(LogicCell {
            model: design.add_model(model),
            ignored,
            has_pin_order,
        }))
    }

    /// Adds an instance named `path` + `name` of a type that the netlist itself does not define.
    pub(crate) fn instantiate(
        &mut self,
        design: &mut FlatDesign,
        type_name: &str,
        name: [&str; 2],
        pins: &[PinConnection],
    ) -> Result<()> {
        if PASSIVE_CELLS.contains(&type_name) {
            return Ok(());
        } else if !self.types.contains_key(type_name) {
            let found = self.look_up(design, type_name)?;
            self.types.insert(type_name.to_owned(), found);
        }
        let reason = match &self.types[type_name] {
            CellType::Logic(cell) => {
                cell.connect(design, pins, &mut self.nets).map_err(|what| {
                    let instance = match name {
                        [_, ""] => String::new(),
                        _ => quoted(&name.concat()) + ": ",
                    };
                    design.error(format!("{instance}cell {} {what}", quoted(type_name)))
                })?;
                if design.model(cell.model).outputs.is_empty() {
                    self.physical += 1;
                    return Ok(());
                }
                return design.cell(cell.model, name, &self.nets);
            }
            CellType::Unknown(reason) if reason.is_some() || !looks_physical(type_name, pins) => {
                reason
            }
            _ => {
                self.physical += 1;
                let powered = pins.iter().filter(|pin| power::rail(pin.name).is_some());
                powered.for_each(|pin| design.power_pin(pin.net));
                return Ok(());
            }
        };
        if type_name.starts_with('$') && !type_name.starts_with("$paramod") && !self.black_box {
            return Err(design.error(needs_synthesis(&format!("the cell {}", quoted(type_name)))));
        }
        self.unknown.insert(match reason {
            Some(reason) => format!("{} ({reason})", quoted(type_name)),
            None => quoted(type_name),
        });
        self.first_unknown.get_or_insert(design.place());
        self.boxes += 1;
        design.spend(pins.len())?;
        for pin in pins.iter().filter(|_| self.black_box) {
            let label = match (pin.name, pin.bit) {
                ("", None) => (pin.position + 1).to_string(),
                ("", Some(bit)) => format!("{}[{bit}]", pin.position + 1),
                (label, None) => label.to_owned(),
                (label, Some(bit)) => format!("{label}[{bit}]"),
            };
            design.box_pin(format!("{}{}/{label}", name[0], name[1]), pin.net);
        }
        Ok(())
    }

    /// Fails if there were unknown cells, and otherwise notes what was left out.
    pub(crate) fn finish(self, design: &mut FlatDesign) -> Result<()> {
        let mut unknown: Vec<String> = self.unknown.iter().take(MOST_LISTED).cloned().collect();
        unknown.extend((self.unknown.len() > MOST_LISTED).then(|| "...".to_owned()));
        let unknown = unknown.join(", ");
        if let Some(place) = self.first_unknown {
            if !self.black_box {
                let advice = fpga_hint(self.unknown.iter().map(|name| name.trim_matches('`'))).unwrap_or(
                    "give their Liberty file or Verilog models with --lib, add the files that define \
                     them, or turn their pins into ports with --black-box",
                );
                let cause = format!(
                    "{}: {unknown}\n  {advice}",
                    counted(self.unknown.len(), "unknown cell type"),
                );
                return Err(design.error_at(place, cause));
            }
            let boxes = counted(self.boxes, "black-box instance");
            design.note(format!("turned the pins of {boxes} into ports: {unknown}"));
        }
        if self.physical > 0 {
            let cells = counted(self.physical, "cell");
            design.note(format!(
                "skipped {cells} without logic (fill, tap, decap, diode)"
            ));
        }
        let [by_design, missing] = self.without_network;
        if !by_design.is_empty() {
            let names = listed(by_design);
            design.note(format!(
                "cells with state or tri-state outputs get no transistors: {names}"
            ));
        }
        if !missing.is_empty() {
            let names = listed(missing);
            design.warn(format!(
                "--cells has no subcircuit for {names}, which get no transistors"
            ));
        }
        Ok(())
    }
}

/// Whether a cell that no library has is known to drive nothing.
fn looks_physical(type_name: &str, pins: &[PinConnection]) -> bool {
    let mut signals = pins.iter().filter(|pin| power::rail(pin.name).is_none());
    let name = type_name.to_ascii_lowercase();
    match (signals.next(), signals.next()) {
        _ if pins.iter().any(|pin| pin.is_output) => false,
        (None, _) => PHYSICAL.iter().any(|part| name.contains(part)),
        (Some(pin), None) => {
            power::is_antenna_diode(&name)
                && DIODE_PINS
                    .iter()
                    .any(|known| known.eq_ignore_ascii_case(pin.name))
        }
        _ => false,
    }
}
