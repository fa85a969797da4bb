//! Arrays of `reg`s, as memories: each address that is read or written is a port.

use std::borrow::Cow;
use std::ops::Range;

use super::bit::ExpressionType;
use super::number::Number;
use super::scope::{Binding, ModuleScope};
use super::syntax::{Assignment, Expression, Operator, SelectKind};
use crate::error::{Error, Result, quoted};
use crate::format::design::{Bus, Expr, MemoryId, Net, WriteNets, of_net};
use crate::format::library::needs_synthesis;

#[derive(Clone, Copy)]
pub(super) struct RegArray {
    pub(super) id: MemoryId,
    /// The lowest and the highest.
    pub(super) addresses: [i32; 2],
    /// That of a word.
    pub(super) range: Option<[i32; 2]>,
}

/// A word of an array, or a part of one.
pub(super) struct ArrayWord<'e> {
    pub(super) signal: u32,
    pub(super) array: RegArray,
    pub(super) address: Cow<'e, Expression>,
    /// Counted from the least significant.
    pub(super) bits: Range<usize>,
    signed: bool,
}

impl ArrayWord<'_> {
    pub(super) fn expression_type(&self) -> ExpressionType {
        let (width, signed) = (self.bits.len(), self.signed);
        ExpressionType { width, signed }
    }
}

/// What the current `always` block has written to one address.
pub(super) struct WordWrite {
    signal: u32,
    id: MemoryId,
    address: Vec<Expr>,
    /// By bit: the enable and the data.
    bits: Vec<Option<[Net; 2]>>,
    is_blocking: bool,
}

impl ModuleScope<'_, '_> {
    pub(super) fn array(&self, signal: u32) -> Option<RegArray> {
        match self.bindings[signal as usize] {
            Some(Binding::Memory(array)) => Some(array),
            _ => None,
        }
    }

    pub(super) fn memory_error(&self, signal: u32, complaint: &str) -> Error {
        let name = quoted(self.name_of(signal));
        self.error(format!("the memory {name} {complaint}"))
    }

    pub(super) fn declare_array(
        &mut self,
        signal: u32,
        [left, right]: &[Expression; 2],
        range: Option<[i32; 2]>,
    ) -> Result<RegArray> {
        let [Ok(left), Ok(right)] = [self.integer(left)?, self.integer(right)?].map(i32::try_from)
        else {
            return Err(self.memory_error(signal, "has addresses beyond 2^31"));
        };
        let addresses @ [low, high] = [left.min(right), left.max(right)];
        let name = self.module.path_of(self.name_of(signal));
        let all = low.into()..i64::from(high) + 1;
        let id = (self.design).memory([&self.path, &name], all, Bus::width_of(range))?;
        Ok(RegArray {
            id,
            addresses,
            range,
        })
    }

    /// What the expression selects, if it selects from an array.
    pub(super) fn word<'e>(&mut self, expression: &'e Expression) -> Result<Option<ArrayWord<'e>>> {
        if let Expression::Operation(Operator::Part(selection), operands) = expression {
            let Some(mut word) = self.word(&operands[0])? else {
                return Err(self.error(needs_synthesis("a select of a select")));
            };
            let ends = self.indices(word.signal, *selection, [&operands[1], &operands[2]])?;
            let [Some(high), Some(low)] = ends.map(|end| Bus::offset(word.array.range, end)) else {
                let complaint = format!("has no bits {}:{} in a word", ends[0], ends[1]);
                return Err(self.memory_error(word.signal, &complaint));
            };
            (word.bits, word.signed) = (low..high + 1, false);
            return Ok(Some(word));
        }
        let (Expression::Bit(signal, _) | Expression::Select(signal, ..)) = *expression else {
            return Ok(None);
        };
        let Some(array) = self.array(signal) else {
            return Ok(None);
        };
        let address = match expression {
            Expression::Bit(_, index) => Cow::Owned(Number::of_integer((*index).into()).into()),
            Expression::Select(_, SelectKind::Bit, bounds) => Cow::Borrowed(&bounds[0]),
            _ => return Err(self.memory_error(signal, "is used one word at a time")),
        };
        Ok(Some(ArrayWord {
            signal,
            array,
            address,
            bits: 0..Bus::width_of(array.range),
            signed: self.module.signals[signal as usize].signed,
        }))
    }

    fn address(&mut self, word: &ArrayWord) -> Result<Vec<Expr>> {
        let own = self.expression_type(&word.address)?;
        let mut bits = self.bits(&word.address, own)?;
        // A negative address then lies outside every memory.
        if let Some(sign) = bits.last().filter(|_| own.signed && own.width < 32) {
            bits.resize(32, sign.clone());
        }
        while bits.last() == Some(&false.into()) {
            bits.pop();
        }
        bits.iter().try_for_each(|bit| self.check_reads(bit))?;
        Ok(bits)
    }

    fn nets_with(&mut self, bits: Vec<Expr>) -> Result<Vec<Net>> {
        bits.into_iter().map(|bit| self.net_with(bit)).collect()
    }

    pub(super) fn read_word(&mut self, word: &ArrayWord) -> Result<Vec<Expr>> {
        self.design.spend(self.writes.len())?;
        if (self.writes.iter()).any(|write| write.is_blocking && write.signal == word.signal) {
            let complaint = "is read after `=` has written it in the same block: write with `<=`";
            return Err(self.memory_error(word.signal, complaint));
        }
        let key = (word.signal, self.address(word)?);
        let data = match self.read_ports.get(&key) {
            Some(&data) => data,
            None => {
                let address = self.nets_with(key.1.clone())?;
                let data = self.design.read_port(word.array.id, &address, self.depth)?;
                *self.read_ports.entry(key).or_insert(data)
            }
        };
        let bits = data.nets().skip(word.bits.start).take(word.bits.len());
        Ok(bits.map(of_net).collect())
    }

    /// Other bits of the address that was written last belong to the same port, as byte lanes do.
    pub(super) fn write_word(
        &mut self,
        word: &ArrayWord,
        assignment: &Assignment,
        is_blocking: bool,
    ) -> Result<()> {
        let address = self.address(word)?;
        let data = self.assigned_bits(&assignment.value, word.bits.len())?;
        data.iter().try_for_each(|bit| self.check_reads(bit))?;
        let data = self.nets_with(data)?;
        let enable = match self.conditions.is_empty() {
            true => true.into(),
            false => Expr::joined(self.conditions.clone(), Expr::And),
        };
        // The conditions were checked where they stand, before any `=` in their branches.
        let overwritten = std::mem::take(&mut self.overwritten);
        let enable = self.net_with(enable)?;
        self.overwritten = overwritten;
        let width = Bus::width_of(word.array.range);
        self.design.spend(self.writes.len() + width)?;
        let is_pending = |write: &WordWrite| write.signal == word.signal && !write.is_blocking;
        if is_blocking && self.writes.iter().any(is_pending) {
            let complaint = "is written with `<=` and then with `=` in one block: write with `<=`";
            return Err(self.memory_error(word.signal, complaint));
        }
        let last = (self.writes.iter()).rposition(|write| write.signal == word.signal);
        let port = last.filter(|&last| {
            let write = &self.writes[last];
            write.is_blocking == is_blocking
                && write.address == address
                && write.bits[word.bits.clone()].iter().all(Option::is_none)
        });
        let port = port.unwrap_or_else(|| {
            self.writes.push(WordWrite {
                signal: word.signal,
                id: word.array.id,
                address,
                bits: vec![None; width],
                is_blocking,
            });
            self.writes.len() - 1
        });
        for (bit, net) in word.bits.clone().zip(data) {
            self.writes[port].bits[bit] = Some([enable, net]);
        }
        Ok(())
    }

    /// Makes ports of the writes so far, which happen when `clock` rises.
    pub(super) fn finish_writes(&mut self, clock: Option<&Expr>) -> Result<()> {
        for write in std::mem::take(&mut self.writes) {
            let Some(clock) = clock else {
                let complaint = "is written other than at a clock edge, which is not modelled: \
                    Yosys's `read_verilog -mem2reg` makes it flip-flops or latches";
                return Err(self.memory_error(write.signal, complaint));
            };
            let rising = clock.as_literal().is_none_or(|(_, level)| level);
            let unwritten = [Net::constant(false.into()); 2];
            let bits = write.bits.iter().map(|bit| bit.unwrap_or(unwritten));
            let (enables, data) = bits.map(|[enable, data]| (enable, data)).unzip();
            let port = WriteNets {
                clock: self.net_with(clock.clone().with_polarity(rising))?,
                rising,
                address: self.nets_with(write.address)?,
                data,
                enables,
            };
            self.design.write_port(write.id, &port)?;
        }
        Ok(())
    }
}
