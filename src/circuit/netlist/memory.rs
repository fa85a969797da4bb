//! Arrays of words, which are read at once and written at clock edges.
//!
//! A memory is a cell, so that faults lie on its pins. Inside it, one [`Kind::Memory`] reads the
//! nets of the write ports, and a [`Kind::Read`] for each bit of a read port reads that element and
//! the address. These only show what depends on what; the meaning is in [`Memory`]. A clocked read
//! port is a read port with flip-flops behind it.

use std::sync::Arc;

use super::{Builder, ClockPin, ElementId, Kind, NetId, Netlist, Place};
use crate::error::{Result, quoted};
use crate::value::Value;

/// The most bits in all memories of a netlist, so that a bit flip can number them in 32 bits.
pub const MOST_MEMORY_BITS: u64 = 1 << 31;
/// The widest address.
pub const MOST_ADDRESS_BITS: usize = 64;

/// What a memory holds at power-up. A word is kept in *limbs* of 64 bits, the lowest first.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Image {
    words: usize,
    width: usize,
    /// By word and limb, the bits that are 1 and those that are known. Both start as zeros, so that
    /// words that nothing states take no memory.
    ones: Vec<u64>,
    known: Vec<u64>,
}

impl Image {
    /// All X.
    pub fn new(words: usize, width: usize) -> Self {
        let limbs = words * width.div_ceil(64);
        Self {
            words,
            width,
            ones: vec![0; limbs],
            known: vec![0; limbs],
        }
    }

    pub fn words(&self) -> usize {
        self.words
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The bits of one limb that are 1, and those that are known.
    #[inline]
    pub fn limb(&self, word: usize, limb: usize) -> (u64, u64) {
        let at = word * self.width.div_ceil(64) + limb;
        (self.ones[at], self.known[at])
    }

    pub fn get(&self, word: usize, bit: usize) -> Value {
        let (ones, known) = self.limb(word, bit / 64);
        match known >> (bit % 64) & 1 {
            1 => (ones >> (bit % 64) & 1 == 1).into(),
            _ => Value::X,
        }
    }

    pub fn set(&mut self, word: usize, bit: usize, value: Value) {
        let (at, mask) = (word * self.width.div_ceil(64) + bit / 64, 1 << (bit % 64));
        let with = |bits: u64, is_set: bool| if is_set { bits | mask } else { bits & !mask };
        self.ones[at] = with(self.ones[at], value == Value::One);
        self.known[at] = with(self.known[at], value != Value::X);
    }
}

/// Its lists of nets start with the least significant bit. An address outside the memory reads X,
/// as does one with an X in it, and writes nothing.
#[derive(Clone, Debug)]
pub struct Memory {
    pub name: String,
    /// The address of word 0.
    pub first_address: u64,
    pub image: Arc<Image>,
    pub reads: Vec<ReadPort>,
    /// Of two that write a bit at once, the later wins.
    pub writes: Vec<WritePort>,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub struct ReadPort {
    /// Hidden nets of the memory's cell.
    pub address: Vec<NetId>,
    pub data: Vec<NetId>,
}

/// Its address, data and enables are hidden nets of the memory's cell.
#[derive(Clone, Debug)]
pub struct WritePort {
    /// Never a level.
    pub clock: ClockPin,
    pub address: Vec<NetId>,
    pub data: Vec<NetId>,
    /// One for each bit of the data.
    pub enables: Vec<NetId>,
}

impl Memory {
    /// The word at `address`, if the memory has one.
    #[inline]
    pub fn word_at(&self, address: u64) -> Option<usize> {
        let word = address.checked_sub(self.first_address)?;
        (word < self.image.words as u64).then_some(word as usize)
    }

    pub fn bits(&self) -> u64 {
        self.image.words as u64 * self.image.width as u64
    }
}

impl Netlist {
    #[doc(hidden)]
    pub fn memories(&self) -> &[Memory] {
        &self.memories
    }

    /// What the memory at this position holds at power-up.
    #[doc(hidden)]
    pub fn image_mut(&mut self, memory: usize) -> &mut Image {
        Arc::make_mut(&mut self.memories[memory].image)
    }

    /// Fails, with `what` before the cause, if there is a memory.
    #[doc(hidden)]
    pub fn check_no_memory(&self, what: &str) -> Result<()> {
        self.memories.first().map_or(Ok(()), |memory| {
            let cause = format!("{what}: {} is a memory", quoted(&memory.name));
            Err(self.error_at(memory.place, cause))
        })
    }

    /// The memory, word and bit of a [`Flip`](crate::fault::flip::Flip)'s site. Sites number the
    /// flip-flops first, and then the bits of each memory.
    #[doc(hidden)]
    pub fn memory_bit(&self, site: u32) -> Option<(usize, usize, usize)> {
        bit_among(
            &self.memories,
            (site as usize).checked_sub(self.flip_flops.len())?,
        )
    }

    /// The net that a memory's [`Kind::Memory`] drives. It takes a pass over the elements.
    pub(crate) fn memory_contents(&self, memory: usize) -> NetId {
        let mut all = self
            .elements()
            .filter(|&each| self.kind(each) == Kind::Memory);
        self.output(all.nth(memory).expect("each memory has one"))
    }

    /// The memory, port and bit of a [`Kind::Read`].
    #[doc(hidden)]
    pub fn read_bit(&self, element: ElementId) -> (usize, usize, usize) {
        self.read_bits[&self.output(element)]
    }
}

/// The memory, word and bit at this position among the bits of all `memories`.
pub fn bit_among(memories: &[Memory], mut position: usize) -> Option<(usize, usize, usize)> {
    for (index, memory) in memories.iter().enumerate() {
        match position.checked_sub(memory.bits() as usize) {
            Some(beyond) => position = beyond,
            None => {
                return Some((
                    index,
                    position / memory.image.width,
                    position % memory.image.width,
                ));
            }
        }
    }
    None
}

impl Builder {
    /// Adds a memory to the open cell, and drives the data of its read ports.
    pub fn memory(&mut self, memory: Memory) -> Result<()> {
        let bits: u64 = self.netlist.memories.iter().map(Memory::bits).sum();
        if bits + memory.bits() > MOST_MEMORY_BITS {
            return Err(self.error(format!("the memories hold over {MOST_MEMORY_BITS} bits")));
        }
        let addresses = (memory.reads.iter().map(|port| &port.address))
            .chain(memory.writes.iter().map(|port| &port.address));
        if addresses.map(Vec::len).max() > Some(MOST_ADDRESS_BITS) {
            let name = quoted(&memory.name);
            return Err(self.error(format!(
                "an address of {name} has over {MOST_ADDRESS_BITS} bits"
            )));
        }
        let written =
            (memory.writes.iter()).flat_map(|port| [&port.address, &port.data, &port.enables]);
        let contents =
            self.hidden_gate(Kind::Memory, &Vec::from_iter(written.flatten().copied()))?;
        let index = self.netlist.memories.len();
        for (number, port) in memory.reads.iter().enumerate() {
            let pins = [&[contents], &port.address[..]].concat();
            for (bit, &net) in port.data.iter().enumerate() {
                self.gate(Kind::Read, net, &pins)?;
                self.netlist.read_bits.insert(net, (index, number, bit));
            }
        }
        self.netlist.memories.push(memory);
        Ok(())
    }
}
