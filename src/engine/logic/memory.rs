//! Where a network meets its memories, whose words the simulator keeps.

use std::ops::Range;

use altsim_circuit::netlist::NetId;

use super::compiled::Logic;
use super::graph::Graph;
use super::lowering::Lowering;
use super::node::{Lit, Op};

/// It reads what the memory held when the network's step began.
#[derive(Clone, Debug)]
pub(crate) struct ReadPort {
    pub memory: usize,
    pub address: Vec<Lit>,
    /// A node of [`Op::Input`] for each bit, after all of the address.
    pub data: Range<usize>,
}

impl ReadPort {
    /// Which of `ports`, in node order, has `node` among its data.
    pub fn position(ports: &[Self], node: usize) -> Option<usize> {
        let at = ports.partition_point(|port| port.data.end <= node);
        ports.get(at)?.data.contains(&node).then_some(at)
    }
}

/// It writes when the step ends. Its ranges lie in [`Logic::probes`].
#[derive(Clone, Debug)]
pub(crate) struct WritePort {
    pub memory: usize,
    pub address: Range<usize>,
    pub data: Range<usize>,
    pub enables: Range<usize>,
}

impl Logic {
    pub(crate) fn write_ports(&self, memory: usize) -> impl Iterator<Item = &WritePort> + Clone {
        self.writes.iter().filter(move |port| port.memory == memory)
    }

    /// A write port's address, data and enables.
    #[inline(always)]
    pub(crate) fn write_pins(&self, port: &WritePort) -> &[Lit] {
        &self.probes[port.address.start..port.enables.end]
    }
}

/// What the pins of a write port hold at one moment.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct WriteLines {
    pub(super) memory: usize,
    pub(super) address: Vec<Lit>,
    pub(super) data: Vec<Lit>,
    pub(super) enables: Vec<Lit>,
}

impl WriteLines {
    /// The same write, only where `condition` holds; none if that is never.
    pub(super) fn only_if(mut self, condition: Lit, graph: &mut Graph) -> Option<Self> {
        // Most bits share their enable with the one before.
        let mut last = (Lit::ZERO, Lit::ZERO);
        for enable in &mut self.enables {
            if *enable != last.0 {
                last = (*enable, graph.and([*enable, condition]));
            }
            *enable = last.1;
        }
        (condition != Lit::ZERO).then_some(self)
    }
}

impl Graph {
    pub(super) fn add_write(&mut self, lines: &WriteLines) {
        let [address, data, enables] = [&lines.address, &lines.data, &lines.enables].map(|lits| {
            self.probes.extend(lits);
            self.probes.len() - lits.len()..self.probes.len()
        });
        self.writes.push(WritePort {
            memory: lines.memory,
            address,
            data,
            enables,
        });
    }

    /// Whether two addresses, of any widths, are the same.
    fn equal(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        let bit = |lits: &[Lit], at: usize| lits.get(at).copied().unwrap_or(Lit::ZERO);
        let same = (0..a.len().max(b.len())).map(|at| !self.xor(bit(a, at), bit(b, at)));
        let same: Vec<Lit> = same.collect();
        self.and(same)
    }

    fn is_below(&mut self, address: &[Lit], bound: u128) -> Lit {
        let mut below = Lit::ZERO;
        for (at, &bit) in address.iter().enumerate() {
            below = match bound >> at & 1 {
                1 => self.or([!bit, below]),
                _ => self.and([!bit, below]),
            };
        }
        self.or([below, Lit::constant(bound >> address.len() > 0)])
    }
}

impl Lowering<'_> {
    fn lines(&self, nets: &[NetId]) -> Vec<Lit> {
        nets.iter().map(|net| self.values[net.index()]).collect()
    }

    /// Every write port, as its pins stand now.
    pub(super) fn write_lines(&self) -> Vec<WriteLines> {
        let mut all = Vec::new();
        for (index, memory) in self.netlist.memories().iter().enumerate() {
            all.extend(memory.writes.iter().map(|port| WriteLines {
                memory: index,
                address: self.lines(&port.address),
                data: self.lines(&port.data),
                enables: self.lines(&port.enables),
            }));
        }
        all
    }

    /// One bit of a read port. What earlier phases of the step wrote is passed around the memory.
    pub(super) fn read_bit(&mut self, (index, port, bit): (usize, usize, usize)) -> Lit {
        let memory = &self.netlist.memories()[index];
        let address = self.lines(&memory.reads[port].address);
        let graph = &mut self.graph;
        let first = *(self.read_ports.entry((index, address.clone()))).or_insert_with(|| {
            let data = graph.nodes.len()..graph.nodes.len() + memory.image.width();
            data.clone().for_each(|_| _ = graph.push(Op::Input, &[]));
            graph.reads.push(ReadPort {
                memory: index,
                address: address.clone(),
                data: data.clone(),
            });
            data.start
        });
        let mut value = Lit::new(first + bit);
        for write in self
            .moment
            .writes
            .iter()
            .filter(|write| write.memory == index)
        {
            let start = u128::from(memory.first_address);
            let conditions = [
                write.enables[bit],
                graph.equal(&address, &write.address),
                !graph.is_below(&address, start),
                graph.is_below(&address, start + memory.image.words() as u128),
            ];
            let is_written = graph.and(conditions);
            value = graph.mux(is_written, value, write.data[bit]);
        }
        value
    }
}
