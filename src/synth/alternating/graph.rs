//! The form in which circuits are rewritten: ANDs of any width and majorities of three, with
//! inversions on the edges. Equal gates are merged only on request, since copies can be the point.

use altsim_circuit::error::Result;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::Rules;
use altsim_engine::logic::{Form, Lit, Logic, Op};
use foldhash::HashMap;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct GraphGate {
    pub(crate) is_majority: bool,
    pub(crate) pins: Vec<Lit>,
}

#[derive(Clone, Debug)]
pub(crate) struct RewriteGraph {
    pub(crate) inputs: usize,
    /// By node, in evaluation order. The constants and inputs, which come first, have no pins.
    pub(crate) gates: Vec<GraphGate>,
    pub(crate) outputs: Vec<Lit>,
}

/// What `lit` became, given what each node became.
pub(crate) fn image(map: &[Lit], lit: Lit) -> Lit {
    map[lit.node()].inverted_if(lit.is_inverted())
}

pub(crate) fn images(map: &[Lit], lits: &[Lit]) -> Vec<Lit> {
    lits.iter().map(|&lit| image(map, lit)).collect()
}

impl RewriteGraph {
    pub(crate) fn new(inputs: usize) -> Self {
        Self {
            inputs,
            gates: vec![GraphGate::default(); Lit::input(inputs).node()],
            outputs: Vec::new(),
        }
    }

    /// A combinational netlist as it is drawn. Whatever is unknown, such as charge, becomes 1.
    pub(crate) fn of(netlist: &Netlist) -> Result<Self> {
        let form = Form {
            stages: true,
            holds: false,
        };
        let logic = Logic::new(netlist, &Rules::new(netlist), form)?;
        let mut graph = Self::new(logic.input_count);
        let mut map = vec![Lit::ONE; logic.nodes.len()];
        for (index, node) in logic.nodes.iter().enumerate() {
            let pins = images(&map, node.pins());
            map[index] = match node.op {
                Op::Constant | Op::Delay | Op::Hold => Lit::ONE,
                Op::Input => Lit::new(index),
                Op::And => graph.and(pins),
                Op::Xor => graph.xor(pins[0], pins[1]),
                Op::Majority => graph.majority([pins[0], pins[1], pins[2]]),
                Op::Mux => graph.mux(pins[0], pins[1], pins[2]),
            };
        }
        graph.outputs = images(&map, &logic.outputs);
        Ok(graph.tidy())
    }

    /// The nodes that are gates.
    pub(crate) fn nodes(&self) -> std::ops::Range<usize> {
        Lit::input(self.inputs).node()..self.gates.len()
    }

    pub(crate) fn is_gate(&self, lit: Lit) -> bool {
        lit.node() >= self.nodes().start
    }

    pub(crate) fn input_lits(&self) -> Vec<Lit> {
        (0..self.inputs).map(Lit::input).collect()
    }

    /// Gates, then pins.
    pub(crate) fn size(&self) -> (usize, usize) {
        let pins = self.gates.iter().map(|gate| gate.pins.len());
        (self.nodes().len(), pins.sum())
    }

    /// By node: how many pins and outputs read it plain, and inverted.
    pub(crate) fn uses(&self) -> Vec<[usize; 2]> {
        let mut uses = vec![[0; 2]; self.gates.len()];
        let pins = self.gates.iter().flat_map(|gate| &gate.pins);
        for lit in pins.chain(&self.outputs) {
            uses[lit.node()][usize::from(lit.is_inverted())] += 1;
        }
        uses
    }

    /// Also marks every node that a marked one depends on.
    pub(crate) fn mark_fanin(&self, is_marked: &mut [bool]) {
        for node in self.nodes().rev() {
            if is_marked[node] {
                (self.gates[node].pins.iter()).for_each(|pin| is_marked[pin.node()] = true);
            }
        }
    }

    /// Also marks every node that depends on a marked one.
    pub(crate) fn mark_fanout(&self, is_marked: &mut [bool]) {
        for node in self.nodes() {
            is_marked[node] |= (self.gates[node].pins.iter()).any(|pin| is_marked[pin.node()]);
        }
    }

    /// Adds a gate as it is.
    pub(crate) fn push(&mut self, is_majority: bool, pins: Vec<Lit>) -> Lit {
        self.gates.push(GraphGate { is_majority, pins });
        Lit::new(self.gates.len() - 1)
    }

    /// Applies Hohn's laws of 0 and 1, idempotency, complementarity and involution.
    pub(crate) fn and(&mut self, mut pins: Vec<Lit>) -> Lit {
        pins.retain(|&pin| pin != Lit::ONE);
        pins.sort_unstable();
        pins.dedup();
        match pins[..] {
            [] => Lit::ONE,
            [only] | [only @ Lit::ZERO, ..] => only,
            _ if pins.windows(2).any(|pair| pair[0] == !pair[1]) => Lit::ZERO,
            _ => self.push(false, pins),
        }
    }

    /// The AND of one pin or more, as a balanced tree of gates of two.
    pub(crate) fn and_tree(&mut self, mut level: Vec<Lit>) -> Lit {
        while level.len() > 1 {
            level = level.chunks(2).map(|two| self.and(two.into())).collect();
        }
        level[0]
    }

    pub(crate) fn or(&mut self, pins: Vec<Lit>) -> Lit {
        !self.and(pins.into_iter().map(|pin| !pin).collect())
    }

    pub(crate) fn majority(&mut self, mut pins: [Lit; 3]) -> Lit {
        pins.sort_unstable();
        match pins {
            [a, b, c] if a == b || b == c => b,
            [a, b, c] if a == !b => c,
            [a, b, c] if b == !c => a,
            [Lit::ZERO, b, c] => self.and(vec![b, c]),
            [Lit::ONE, b, c] => self.or(vec![b, c]),
            [first, ..] => {
                let upright = pins.map(|pin| pin.inverted_if(first.is_inverted()));
                (self.push(true, upright.into())).inverted_if(first.is_inverted())
            }
        }
    }

    /// Four NAND gates, fed with the polarity that NAND gates and inputs supply.
    pub(crate) fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        let flips = [a, b].map(|lit| lit.is_inverted() != self.is_gate(lit));
        let (a, b) = (a.inverted_if(flips[0]), b.inverted_if(flips[1]));
        let both = self.and(vec![a, b]);
        let halves = [a, b].map(|lit| self.and(vec![lit, !both]));
        self.or(halves.into()).inverted_if(flips[0] != flips[1])
    }

    pub(crate) fn mux(&mut self, select: Lit, low: Lit, high: Lit) -> Lit {
        let halves = [vec![!select, low], vec![select, high]].map(|pins| self.and(pins));
        self.or(halves.into())
    }

    /// A gate like `gate`, on what its pins became.
    pub(crate) fn copy(&mut self, gate: &GraphGate, map: &[Lit]) -> Lit {
        match images(map, &gate.pins) {
            pins if gate.is_majority => self.majority([pins[0], pins[1], pins[2]]),
            pins => self.and(pins),
        }
    }

    /// Adds what `build` makes of each node of `other` that an output needs, given what the earlier
    /// ones became. Returns what the outputs became.
    pub(crate) fn append_with(
        &mut self,
        other: &Self,
        inputs: &[Lit],
        mut build: impl FnMut(&mut Self, usize, &[Lit]) -> Lit,
    ) -> Vec<Lit> {
        let mut is_live = vec![false; other.gates.len()];
        (other.outputs.iter()).for_each(|lit| is_live[lit.node()] = true);
        other.mark_fanin(&mut is_live);
        let mut map = [&[Lit::ONE; 2], inputs].concat();
        for node in other.nodes() {
            let lit = is_live[node].then(|| build(self, node, &map));
            map.push(lit.unwrap_or(Lit::ONE));
        }
        images(&map, &other.outputs)
    }

    pub(crate) fn append(&mut self, other: &Self, inputs: &[Lit]) -> Vec<Lit> {
        self.append_with(other, inputs, |graph, node, map| {
            graph.copy(&other.gates[node], map)
        })
    }

    /// Adds the dual of `other`, `!f(!x)`.
    pub(crate) fn append_dual(&mut self, other: &Self, inputs: &[Lit]) -> Vec<Lit> {
        let inverted: Vec<Lit> = inputs.iter().map(|&lit| !lit).collect();
        let outputs = self.append(other, &inverted).into_iter();
        outputs.map(|lit| !lit).collect()
    }

    /// The graph whose outputs `build` adds, without gates that are unread or trivial.
    pub(crate) fn built(inputs: usize, build: impl FnOnce(&mut Self) -> Vec<Lit>) -> Self {
        let mut graph = Self::new(inputs);
        graph.outputs = build(&mut graph);
        graph.tidy()
    }

    pub(crate) fn rebuilt(&self, build: impl FnMut(&mut Self, usize, &[Lit]) -> Lit) -> Self {
        Self::built(self.inputs, |graph| {
            graph.append_with(self, &self.input_lits(), build)
        })
    }

    pub(crate) fn tidy(&self) -> Self {
        let mut graph = Self::new(self.inputs);
        graph.outputs = graph.append(self, &self.input_lits());
        match graph.uses()[graph.nodes()].contains(&[0; 2]) {
            true => graph.tidy(),
            false => graph,
        }
    }

    pub(crate) fn dual(&self) -> Self {
        Self::built(self.inputs, |graph| {
            graph.append_dual(self, &self.input_lits())
        })
    }

    /// With equal gates merged.
    pub(crate) fn merged(&self) -> Self {
        let mut known = HashMap::default();
        self.rebuilt(
            |graph, node, map| match graph.copy(&self.gates[node], map) {
                lit if graph.is_gate(lit) => {
                    let first = known.entry(graph.gates[lit.node()].clone());
                    Lit::new(*first.or_insert(lit.node())).inverted_if(lit.is_inverted())
                }
                lit => lit,
            },
        )
    }
}
