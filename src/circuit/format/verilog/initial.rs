//! Runs `initial` blocks, which give registers and memories their values at power-up.

use std::ops::Range;

use super::bit::constant;
use super::memory::RegArray;
use super::number::Number;
use super::scope::{Binding, ModuleScope};
use super::syntax::{Assignment, Expression, ForLoop, ReadMem, Statement};
use crate::error::{Result, quoted};
use crate::format::design::Bus;
use crate::format::library::needs_synthesis;
use crate::format::{image, includes};
use crate::value::Value;

impl ModuleScope<'_, '_> {
    pub(super) fn initial(&mut self, statement: &Statement) -> Result<()> {
        match statement {
            Statement::Block(all) => all.iter().try_for_each(|each| self.initial(each)),
            Statement::Assign { assignment, .. } => self.start(assignment),
            Statement::If(condition, branches) => match constant(&self.truth(condition)?) {
                Some(value) => self.initial(&branches[usize::from(value == Value::One)]),
                None => Err(self.error(needs_synthesis("an `initial` test of a net"))),
            },
            Statement::For(looped) => self.for_loop(looped),
            Statement::ReadMem(load) => self.read_mem(load),
            Statement::Literals(words) => {
                self.design.set_line(words.line);
                for (literal, index) in words.literals.split(';').zip(words.indices.clone()) {
                    let number = Number::parse(literal).map_err(|e| self.error(e))?;
                    match self.array(words.signal) {
                        // A million words would use up the size limit as expressions.
                        Some(array) if number.width == Bus::width_of(array.range) => {
                            let bits = 0..number.width;
                            self.fill(words.signal, array, index..index + 1, bits, &number)?
                        }
                        _ => self.start(&Assignment {
                            target: Expression::Bit(words.signal, index as i32),
                            value: number.into(),
                            line: words.line,
                        })?,
                    }
                }
                Ok(())
            }
        }
    }

    fn start(&mut self, assignment: &Assignment) -> Result<()> {
        self.design.set_line(assignment.line);
        if let Some(word) = self.word(&assignment.target)? {
            let address = self.integer(&word.address)?;
            let addresses = address..address.saturating_add(1);
            let number = self.number(&assignment.value, Some(word.bits.len()))?;
            return self.fill(word.signal, word.array, addresses, word.bits, &number);
        }
        let targets = self.targets(&assignment.target)?;
        let number = self.number(&assignment.value, Some(targets.len()))?;
        for (bit, net) in targets.into_iter().enumerate() {
            (self.design).start_at(net, number.bit(bit).unwrap_or(Value::X));
        }
        Ok(())
    }

    /// The position of the word at `address`.
    fn word_at(&self, signal: u32, array: RegArray, address: i64) -> Result<usize> {
        let [low, high] = array.addresses.map(i64::from);
        match (low..=high).contains(&address) {
            true => Ok((address - low) as usize),
            false => Err(self.memory_error(signal, &format!("has no word {address}"))),
        }
    }

    fn fill(
        &mut self,
        signal: u32,
        array: RegArray,
        addresses: Range<i64>,
        bits: Range<usize>,
        number: &Number,
    ) -> Result<()> {
        let first = self.word_at(signal, array, addresses.start)?;
        let last = self.word_at(signal, array, addresses.end - 1)?;
        (self.design).spend((last + 1 - first) * bits.len().div_ceil(64))?;
        let image = self.design.image_mut(array.id);
        for word in first..=last {
            for (offset, bit) in bits.clone().enumerate() {
                image.set(word, bit, number.bit(offset).unwrap_or(Value::X));
            }
        }
        Ok(())
    }

    fn for_loop(&mut self, looped: &ForLoop) -> Result<()> {
        self.design.set_line(looped.line);
        let [first, bound] = [self.integer(&looped.first)?, self.integer(&looped.bound)?];
        let values = first..bound.saturating_add(looped.is_inclusive.into());
        // One value in every word is the usual loop, and is not evaluated for each.
        if let Statement::Assign { assignment, .. } = looped.body.unwrapped()
            && let Some(word) = self.word(&assignment.target)?
            && matches!(*word.address, Expression::Signal(own) if own == looped.variable)
            && !assignment.value.mentions(looped.variable)
            && !values.is_empty()
        {
            let number = self.number(&assignment.value, Some(word.bits.len()))?;
            return self.fill(word.signal, word.array, values, word.bits, &number);
        }
        let passes = usize::try_from(values.end.saturating_sub(first)).unwrap_or(0);
        self.design.spend(passes.saturating_mul(32))?;
        for value in values {
            let number = Box::new(Number::of_integer(value));
            self.bindings[looped.variable as usize] =
                Some(Binding::Constant(number, Some([31, 0])));
            self.initial(&looped.body)?;
        }
        self.bindings[looped.variable as usize] = None;
        Ok(())
    }

    fn read_mem(&mut self, load: &ReadMem) -> Result<()> {
        self.design.set_line(load.line);
        let Some(array) = self.array(load.memory) else {
            let name = quoted(self.name_of(load.memory));
            return Err(self.error(format!("{name} is no array")));
        };
        let name = self.number(&load.file, None)?.text();
        let Some(path) = &includes::find(&name, &self.module.file, &[]) else {
            let complaint = format!("is loaded from {}, which is not there", quoted(&name));
            return Err(self.memory_error(load.memory, &complaint));
        };
        let mut ends = array.addresses.map(|address| address as u64);
        let first = ends[0];
        for (end, given) in ends.iter_mut().zip(&load.ends) {
            let address = self.integer(given)?;
            *end = first + self.word_at(load.memory, array, address)? as u64;
        }
        let image = self.design.image_mut(array.id);
        let bytes = image::load_text(image, first, path, load.digit_bits, ends)?.bytes;
        self.design.spend(256 + bytes / 16)
    }
}
