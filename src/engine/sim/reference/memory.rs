//! Memories, one bit at a time.

use altsim_circuit::netlist::{ElementId, NetId};
use altsim_circuit::value::Value::{self, One, X, Zero};

use super::Reference;
use super::time::choose;

/// What the pins of a write port hold.
#[derive(Clone, PartialEq)]
pub(super) struct Write {
    memory: usize,
    address: Vec<Value>,
    data: Vec<Value>,
    enables: Vec<Value>,
}

fn number(bits: &[Value]) -> Option<u64> {
    (bits.iter().rev()).try_fold(0, |high, bit| Some(high << 1 | u64::from(bit.known()?)))
}

impl Reference<'_> {
    fn values_of(&self, nets: &[NetId]) -> Vec<Value> {
        nets.iter().map(|net| self.values[net.index()]).collect()
    }

    /// What one bit of a memory holds.
    pub fn memory_bit(&self, at @ (memory, word, bit): (usize, usize, usize)) -> Value {
        self.written.get(&at).copied().unwrap_or_else(|| {
            let image = &self.netlist.memories()[memory].image;
            let (ones, known) = self.rules.initial_limb(image, memory, word, bit / 64);
            let is_set = |bits: u64| bits >> (bit % 64) & 1 == 1;
            if is_set(known) {
                is_set(ones).into()
            } else {
                X
            }
        })
    }

    pub(super) fn read_bit(&self, element: ElementId) -> Value {
        let (index, port, bit) = self.netlist.read_bit(element);
        let memory = &self.netlist.memories()[index];
        let address = number(&self.values_of(&memory.reads[port].address));
        let word = address.and_then(|address| memory.word_at(address));
        word.map_or(X, |word| self.memory_bit((index, word, bit)))
    }

    pub(super) fn writes(&self) -> Vec<Write> {
        let mut all = Vec::new();
        for (index, memory) in self.netlist.memories().iter().enumerate() {
            all.extend(memory.writes.iter().map(|port| Write {
                memory: index,
                address: self.values_of(&port.address),
                data: self.values_of(&port.data),
                enables: self.values_of(&port.enables),
            }));
        }
        all
    }

    pub(super) fn write(&mut self, write: &Write, edge: Value) {
        if edge == Zero || write.enables.iter().all(|&enable| enable == Zero) {
            return;
        }
        let memory = &self.netlist.memories()[write.memory];
        let fits = |word: &usize| {
            let address = u128::from(memory.first_address) + *word as u128;
            let mut bits = write.address.iter().zip(0..);
            address >> write.address.len() == 0
                && bits.all(|(&pin, bit)| pin != Value::from(address >> bit & 1 == 0))
        };
        let address = number(&write.address);
        let words: Vec<usize> = match address {
            Some(address) => memory.word_at(address).into_iter().collect(),
            None => (0..memory.image.words()).filter(fits).collect(),
        };
        for word in words {
            for (bit, (&enable, &data)) in write.enables.iter().zip(&write.data).enumerate() {
                let is_written = match enable {
                    One if edge == X || address.is_none() => X,
                    _ => enable,
                };
                let at = (write.memory, word, bit);
                self.written
                    .insert(at, choose(is_written, self.memory_bit(at), data));
            }
        }
    }
}
