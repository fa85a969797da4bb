//! Writes a memory as an array of `reg`s.

use std::io::Write;

use super::identifier::spelled;
use super::literal::{concatenated, word_literal};
use super::module::VerilogModule;
use crate::error::Result;
use crate::netlist::NetId;
use crate::netlist::memory::{Memory, WritePort};

impl VerilogModule<'_> {
    /// The array of the memory at this position.
    pub fn array(&self, memory: usize) -> String {
        spelled(&self.arrays[memory])
    }

    /// `nets` start with the least significant.
    fn concatenation(&self, nets: &[NetId]) -> String {
        let names: Vec<String> = nets.iter().rev().map(|&net| self.net(net)).collect();
        match &names[..] {
            [] => "0".to_owned(),
            _ => concatenated(&names),
        }
    }

    pub(super) fn memory(&mut self, index: usize, out: &mut dyn Write) -> Result<()> {
        let Memory {
            first_address,
            image,
            reads,
            mut writes,
            ..
        } = self.netlist.memories()[index].clone();
        let (array, width) = (self.array(index), image.width());
        let last = first_address + image.words() as u64 - 1;
        writeln!(
            out,
            "  reg [{}:0] {array} [{first_address}:{last}];",
            width - 1
        )?;
        let is_stated =
            |&word: &usize| (0..width.div_ceil(64)).any(|at| image.limb(word, at).1 != 0);
        let mut stated = (0..image.words()).filter(is_stated).peekable();
        if stated.peek().is_some() {
            writeln!(out, "  initial begin")?;
            for word in stated {
                let value = word_literal(width, |bit| image.get(word, bit));
                writeln!(
                    out,
                    "    {array}[{}] = {value};",
                    first_address + word as u64
                )?;
            }
            writeln!(out, "  end")?;
        }
        for port in &reads {
            let [data, address] = [&port.data, &port.address].map(|nets| self.concatenation(nets));
            writeln!(out, "  assign {data} = {array}[{address}];")?;
        }
        // The ports of one clock share a block, so that the later one wins.
        while let Some(clock) = writes.first().map(|port| port.clock.clone()) {
            let hint = self.arrays[index].clone();
            let edge = self.clock_edge(&hint, &clock, out)?;
            writeln!(out, "  always @({}) begin", edge.expect("no level").edge())?;
            for port in writes.extract_if(.., |port| port.clock == clock) {
                self.write_port(&array, &port, out)?;
            }
            writeln!(out, "  end")?;
        }
        Ok(())
    }

    fn write_port(&self, array: &str, port: &WritePort, out: &mut dyn Write) -> Result<()> {
        let (address, mut low) = (self.concatenation(&port.address), 0);
        for lane in port.enables.chunk_by(|a, b| a == b) {
            let (high, enable) = (low + lane.len() - 1, self.net(lane[0]));
            let data = self.concatenation(&port.data[low..=high]);
            writeln!(
                out,
                "    if ({enable}) {array}[{address}][{high}:{low}] <= {data};"
            )?;
            low = high + 1;
        }
        Ok(())
    }
}
