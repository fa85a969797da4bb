//! A design's memories. Each port is an instance, so that its nets are joined and its clock is
//! resolved like any other's. Lowering gathers the ports into one cell.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::lower::DesignLowering;
use super::nets::Rank;
use super::{Bus, CellModel, CellOutput, CellState, Expr, FlatDesign, FlatInstance, Net, Trigger};
use crate::error::{Result, check_name, quoted};
use crate::netlist::memory::{
    Image, MOST_ADDRESS_BITS, MOST_MEMORY_BITS, Memory, ReadPort, WritePort,
};
use crate::netlist::{Kind, NetId, Place};
use crate::value::Value;

/// The most words in all memories, where a word counts once for each 64 bits or part of them.
const MOST_WORDS: u64 = 1 << 26;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct MemoryId(usize);

pub(super) struct FlatMemory {
    name: String,
    first_address: u64,
    image: Arc<Image>,
    /// Instances whose pins are the address and the data.
    reads: Vec<usize>,
    /// Instances whose pins are the clock, the address, the data and the enables.
    writes: Vec<usize>,
    place: Place,
}

/// The nets of a write port, the least significant first.
pub(crate) struct WriteNets {
    pub(crate) clock: Net,
    pub(crate) rising: bool,
    pub(crate) address: Vec<Net>,
    pub(crate) data: Vec<Net>,
    /// One for each bit of the data.
    pub(crate) enables: Vec<Net>,
}

fn port_model(inputs: usize, outputs: Vec<CellOutput>, state: Option<CellState>) -> CellModel {
    CellModel {
        outputs,
        state,
        is_memory_port: true,
        ..CellModel::anonymous(inputs, Expr::State)
    }
}

impl FlatDesign {
    /// A memory of `width` bits at each of the `addresses`, all X.
    pub(crate) fn memory(
        &mut self,
        name: [&str; 2],
        addresses: Range<i64>,
        width: usize,
    ) -> Result<MemoryId> {
        let name = name.concat();
        check_name(&name).map_err(|error| self.error(error.cause()))?;
        let refuse = |cause: &str| Err(self.error(format!("the memory {} {cause}", quoted(&name))));
        if self.most_parts < super::MOST_PARTS {
            return refuse("is no part of a cell");
        } else if addresses.start < 0 {
            return refuse("has negative addresses, which are not modelled");
        } else if addresses.is_empty() || width == 0 {
            return refuse("is empty");
        }
        let words = addresses.end.abs_diff(addresses.start);
        let own = [width.div_ceil(64), width].map(|each| words.saturating_mul(each as u64));
        let total = [0, 1].map(|unit| self.memory_size[unit].saturating_add(own[unit]));
        if total[0] > MOST_WORDS || total[1] > MOST_MEMORY_BITS {
            return refuse(&format!(
                "takes the design past {MOST_WORDS} words or {MOST_MEMORY_BITS} bits"
            ));
        }
        self.memory_size = total;
        self.spend(name.len())?;
        self.memories.push(FlatMemory {
            name,
            first_address: addresses.start as u64,
            image: Arc::new(Image::new(words as usize, width)),
            reads: Vec::new(),
            writes: Vec::new(),
            place: self.place,
        });
        Ok(MemoryId(self.memories.len() - 1))
    }

    /// What the memory holds at power-up.
    pub(crate) fn image_mut(&mut self, id: MemoryId) -> &mut Image {
        Arc::make_mut(&mut self.memories[id.0].image)
    }

    /// Adds a read port, and returns its data. Any other name for those nets is preferred.
    pub(crate) fn read_port(&mut self, id: MemoryId, address: &[Net], depth: usize) -> Result<Bus> {
        let memory = &self.memories[id.0];
        let width = memory.image.width();
        let name = format!("{}.RDATA{}", memory.name, memory.reads.len());
        let data = self.bus(["", &name], Some([width as i32 - 1, 0]), depth)?;
        let (depth, generated) = (depth as u16, true);
        (self.nets).set_rank(data.first(), Rank::Inner { depth, generated });
        // The function only says that the data depends on the address.
        let unknown = Expr::Constant(Value::X);
        let mut outputs = vec![CellOutput::new("", unknown.clone()); width];
        let pins = (0..address.len() as u32).map(Expr::Pin);
        outputs[0].function = Expr::Xor(pins.chain([unknown]).collect());
        let model = port_model(address.len(), outputs, None);
        let pins = address.iter().copied().chain(data.nets());
        let instance = self.memory_port(id, model, address, pins)?;
        self.memories[id.0].reads.push(instance);
        Ok(data)
    }

    /// Adds a write port, which wins over the earlier ones.
    pub(crate) fn write_port(&mut self, id: MemoryId, port: &WriteNets) -> Result<()> {
        let pins = [&[port.clock][..], &port.address, &port.data, &port.enables].concat();
        let state = CellState {
            trigger: Trigger::Edge(Expr::Pin(0).with_polarity(port.rising)),
            next: true.into(),
            overrides: Vec::new(),
        };
        let model = port_model(pins.len(), Vec::new(), Some(state));
        let instance = self.memory_port(id, model, &port.address, pins.into_iter())?;
        self.memories[id.0].writes.push(instance);
        Ok(())
    }

    fn memory_port(
        &mut self,
        id: MemoryId,
        model: CellModel,
        address: &[Net],
        pins: impl Iterator<Item = Net>,
    ) -> Result<usize> {
        let name = self.memories[id.0].name.clone();
        if address.len() > MOST_ADDRESS_BITS {
            return Err(self.error(format!(
                "an address of {} has over {MOST_ADDRESS_BITS} bits",
                quoted(&name)
            )));
        }
        let model = self.add_model(model);
        self.cell(model, ["", &name], &Vec::from_iter(pins.map(Some)))?;
        Ok(self.instances.len() - 1)
    }
}

impl DesignLowering<'_> {
    /// Call it after the other instances, which drive the clocks.
    pub(super) fn memory(&mut self, memory: &FlatMemory) -> Result<()> {
        let design = self.design;
        self.builder.set_place(memory.place);
        self.builder.begin_cell(&memory.name, Kind::Memory.name());
        let (mut reads, mut writes) = (Vec::new(), Vec::new());
        for (number, &instance) in memory.writes.iter().enumerate() {
            writes.push(self.write_port(number, instance, memory.image.width())?);
        }
        for (number, &instance) in memory.reads.iter().enumerate() {
            let (address, data) = design.sides(&design.instances[instance]);
            reads.push(ReadPort {
                address: self.pins(&format!("RADDR{number}"), address)?,
                data: (data.iter().map(|&net| self.output(net))).collect::<Result<_>>()?,
            });
        }
        self.builder.memory(Memory {
            name: memory.name.clone(),
            first_address: memory.first_address,
            image: memory.image.clone(),
            reads,
            writes,
            place: memory.place,
        })?;
        self.builder.end_cell();
        Ok(())
    }

    fn pin(&mut self, label: &str, net: Option<Net>) -> Result<NetId> {
        let outer = self.net(net.expect("a port has no open pin"))?;
        self.builder.cell_input(label, outer)
    }

    fn pins(&mut self, bus: &str, nets: &[Option<Net>]) -> Result<Vec<NetId>> {
        (nets.iter().enumerate())
            .map(|(bit, &net)| self.pin(&format!("{bus}[{bit}]"), net))
            .collect()
    }

    fn write_port(&mut self, number: usize, index: usize, width: usize) -> Result<WritePort> {
        let design = self.design;
        let instance: &FlatInstance = &design.instances[index];
        let (&clock, rest) = (design.pins_of(instance).split_first()).expect("it has a clock");
        let (address, rest) = rest.split_at(rest.len() - 2 * width);
        let (data, enables) = rest.split_at(width);
        // Behind a clock gate, the clock's pin has become an enable.
        let state = design.model_of(instance).and_then(|m| m.state.as_ref());
        let gate = match state.is_some_and(|state| state.trigger == Trigger::EveryCycle) {
            true => Some(self.pin(&format!("WCLK{number}"), clock)?),
            false => None,
        };
        let mut timing = self.timings.remove(&index).expect("it has state");
        timing.replace_nets(|_| {
            let net = clock.and_then(|net| self.ids[net.index()]);
            net.map_or(Expr::Constant(Value::X), Expr::from)
        });
        let mut port = WritePort {
            clock: timing.clock,
            address: self.pins(&format!("WADDR{number}"), address)?,
            data: self.pins(&format!("WDATA{number}"), data)?,
            enables: Vec::new(),
        };
        // A net that enables several bits is one pin, which the lowest of them names.
        let mut inside = HashMap::default();
        for (bit, &net) in enables.iter().enumerate() {
            if let std::collections::hash_map::Entry::Vacant(entry) = inside.entry(net) {
                let pin = self.pin(&format!("WEN{number}[{bit}]"), net)?;
                entry.insert(match gate {
                    Some(gate) => self.builder.hidden_gate(Kind::And, &[pin, gate])?,
                    None => pin,
                });
            }
            port.enables.push(inside[&net]);
        }
        Ok(port)
    }
}
