//! Binary tree structured (BTS) pass networks (Feizi 1985): every storage net is a *node* with two
//! transistors below it, one on an input and one on its complement. Each passes a *leaf* (a
//! constant, an input or its complement) or another node, directly or through buffers. A node may
//! be shared.

mod survey;
mod test_set;

use bitvec::vec::BitVec;
use foldhash::HashMap;

pub use test_set::{FaultCategory, TestMaker, TestTarget};

use crate::sat::{Bit, Formula};
use altsim_circuit::error::quoted;
use altsim_circuit::netlist::{Driver, ElementId, Kind, Load, NetId, Netlist};
use altsim_circuit::value::Value;

/// True where `input` has `value`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Literal {
    input: NetId,
    value: bool,
}

#[derive(Clone, Copy, Debug)]
enum PassedSignal {
    Constant(bool),
    Literal(Literal),
    Node { index: usize, inverted: bool },
}

/// A transistor below a node.
#[derive(Clone, Copy, Debug)]
struct Arm {
    transistor: ElementId,
    control: Literal,
    /// The end away from the node.
    far_end: Load,
    passes: PassedSignal,
}

#[derive(Clone, Debug)]
struct BtsNode {
    net: NetId,
    arms: [Arm; 2],
    /// How many arms and outputs take its value.
    uses: usize,
}

#[derive(Clone, Debug)]
pub struct Bts {
    /// Each after those that it passes.
    nodes: Vec<BtsNode>,
    outputs: Vec<PassedSignal>,
    is_buffered: bool,
}

/// The fault-free function of a [`Bts`], as if nothing in it were shared.
pub struct Functions {
    inputs: HashMap<NetId, Bit>,
    nodes: Vec<Bit>,
}

impl Literal {
    /// What makes `transistor` conduct, if that is an input or its complement.
    pub(crate) fn control_of(netlist: &Netlist, transistor: ElementId) -> Option<Self> {
        let (input, inverted) = behind_buffers(netlist, netlist.pins(transistor)[0]);
        let value = inverted == (netlist.kind(transistor) == Kind::Pmos);
        (netlist.driver(input) == Driver::Input).then_some(Self { input, value })
    }

    pub fn complement(self) -> Self {
        Self {
            value: !self.value,
            ..self
        }
    }
}

/// The net that buffers and inverters make `net` from, and whether they invert it.
fn behind_buffers(netlist: &Netlist, mut net: NetId) -> (NetId, bool) {
    let mut inverted = false;
    while let Driver::Element(gate) = netlist.driver(net) {
        match netlist.kind(gate) {
            Kind::Buf | Kind::Wire => {}
            Kind::Not => inverted = !inverted,
            _ => break,
        }
        net = netlist.pins(gate)[0];
    }
    (net, inverted)
}

/// Finds the nodes from the leaves upward: a net is one as soon as two of its transistors pass
/// something known.
struct BtsRecognizer<'a> {
    netlist: &'a Netlist,
    nodes: Vec<BtsNode>,
    index_of: HashMap<NetId, usize>,
    first_arms: HashMap<NetId, Arm>,
    /// By element.
    is_placed: Vec<bool>,
    is_buffered: bool,
}

impl BtsRecognizer<'_> {
    /// None if it is logic, or a storage net that is no node so far.
    fn signal(&mut self, net: NetId) -> Option<PassedSignal> {
        let (root, inverted) = behind_buffers(self.netlist, net);
        match self.netlist.driver(root) {
            Driver::Supply(high) => Some(PassedSignal::Constant(high != inverted)),
            Driver::Input => Some(PassedSignal::Literal(Literal {
                input: root,
                value: !inverted,
            })),
            Driver::Element(gate) => match self.netlist.kind(gate) {
                Kind::Tie(value) if value != Value::X => {
                    Some(PassedSignal::Constant((value == Value::One) != inverted))
                }
                _ => None,
            },
            Driver::Storage | Driver::Undefined => {
                let index = *self.index_of.get(&root)?;
                self.nodes[index].uses += 1;
                self.is_buffered |= root != net;
                Some(PassedSignal::Node { index, inverted })
            }
        }
    }

    /// Makes `transistor` an arm that passes what is at `pin`.
    fn place(&mut self, transistor: ElementId, pin: u32) -> Result<(), String> {
        let netlist = self.netlist;
        if std::mem::replace(&mut self.is_placed[transistor.index()], true) {
            return Ok(());
        }
        let complaint =
            |cause: &str| format!("{} {cause}", quoted(&netlist.element_name(transistor)));
        let far_end = Load::Pin {
            element: transistor,
            pin,
        };
        let net = netlist.pins(transistor)[3 - pin as usize];
        let arm = Arm {
            transistor,
            control: Literal::control_of(netlist, transistor)
                .ok_or_else(|| complaint("is not controlled by an input"))?,
            far_end,
            passes: (self.signal(netlist.net_of(far_end)))
                .ok_or_else(|| complaint("passes the output of a logic gate"))?,
        };
        if self.index_of.contains_key(&net) {
            return Err(not_a_node(netlist, net));
        }
        match self.first_arms.remove(&net) {
            None => drop(self.first_arms.insert(net, arm)),
            Some(first) if first.control == arm.control.complement() => {
                self.index_of.insert(net, self.nodes.len());
                self.nodes.push(BtsNode {
                    net,
                    arms: [first, arm],
                    uses: 0,
                });
            }
            Some(_) => return Err(not_a_node(netlist, net)),
        }
        Ok(())
    }
}

fn not_a_node(netlist: &Netlist, net: NetId) -> String {
    format!(
        "{} is not fed by two transistors on an input and its complement",
        quoted(&netlist.net_name(net))
    )
}

impl Bts {
    /// The network's structure, or why it is not BTS.
    pub fn recognize(netlist: &Netlist) -> Result<Self, String> {
        if netlist.transistors().is_empty() || !netlist.flip_flops().is_empty() {
            return Err("it has flip-flops or no transistors".into());
        }
        let mut found = BtsRecognizer {
            netlist,
            nodes: Vec::new(),
            index_of: HashMap::default(),
            first_arms: HashMap::default(),
            is_placed: vec![false; netlist.elements().len()],
            is_buffered: false,
        };
        let is_storage = |net: NetId| netlist.driver(net) == Driver::Storage;
        let mut waiting: HashMap<NetId, Vec<(ElementId, u32)>> = HashMap::default();
        for &transistor in netlist.transistors() {
            let ends = &netlist.pins(transistor)[1..];
            if !ends.iter().any(|&end| is_storage(end)) {
                return Err(format!(
                    "{} joins two sources",
                    quoted(&netlist.element_name(transistor))
                ));
            }
            for (near, far, pin) in [(ends[0], ends[1], 2), (ends[1], ends[0], 1)] {
                let root = behind_buffers(netlist, far).0;
                match (is_storage(near), is_storage(root)) {
                    (true, true) => waiting.entry(root).or_default().push((transistor, pin)),
                    (true, false) => found.place(transistor, pin)?,
                    (false, _) => {}
                }
            }
        }
        let mut next = 0;
        while let Some(node) = found.nodes.get(next) {
            for (transistor, pin) in waiting.remove(&node.net).unwrap_or_default() {
                found.place(transistor, pin)?;
            }
            next += 1;
        }
        if let Some(net) = netlist
            .nets()
            .find(|net| is_storage(*net) && !found.index_of.contains_key(net))
        {
            return Err(not_a_node(netlist, net));
        }
        let outputs = netlist.outputs().iter().map(|&net| {
            (found.signal(net)).ok_or_else(|| {
                format!(
                    "the output {} comes from a logic gate",
                    quoted(&netlist.net_name(net))
                )
            })
        });
        let outputs = outputs.collect::<Result<_, _>>()?;
        match found.nodes.iter().find(|node| node.uses == 0) {
            Some(node) => Err(format!(
                "{} reaches no output",
                quoted(&netlist.net_name(node.net))
            )),
            None => Ok(Self {
                nodes: found.nodes,
                outputs,
                is_buffered: found.is_buffered,
            }),
        }
    }

    pub fn is_shared(&self) -> bool {
        self.nodes.iter().any(|node| node.uses > 1)
    }

    /// Whether some node is taken through a buffer or inverter.
    pub(crate) fn is_buffered(&self) -> bool {
        self.is_buffered
    }

    pub fn has_constant_leaf(&self, value: bool) -> bool {
        let mut arms = self.nodes.iter().flat_map(|node| &node.arms);
        arms.any(|arm| matches!(arm.passes, PassedSignal::Constant(own) if own == value))
    }

    /// Whether no input occurs twice on a path from a leaf to an output, the leaf included.
    pub fn is_free(&self) -> bool {
        let mut controls = HashMap::default();
        for node in &self.nodes {
            let count = controls.len();
            controls.entry(node.arms[0].control.input).or_insert(count);
        }
        let mut supports: Vec<BitVec> = Vec::new();
        for node in &self.nodes {
            let mut support = BitVec::repeat(false, controls.len());
            for arm in &node.arms {
                match arm.passes {
                    PassedSignal::Node { index, .. } => support |= &supports[index],
                    PassedSignal::Literal(leaf) => controls
                        .get(&leaf.input)
                        .into_iter()
                        .for_each(|&at| support.set(at, true)),
                    PassedSignal::Constant(_) => {}
                }
            }
            if support.replace(controls[&node.arms[0].control.input], true) {
                return false;
            }
            supports.push(support);
        }
        true
    }

    /// By node: whether it is shared, or lies below one that is.
    fn shared_parts(&self) -> Vec<bool> {
        let mut is_inside: Vec<bool> = self.nodes.iter().map(|node| node.uses > 1).collect();
        for (parent, node) in self.nodes.iter().enumerate().rev() {
            for arm in &node.arms {
                if let PassedSignal::Node { index, .. } = arm.passes {
                    is_inside[index] |= is_inside[parent];
                }
            }
        }
        is_inside
    }

    /// `inputs` has a bit for each input of the netlist.
    pub fn functions(&self, netlist: &Netlist, formula: &mut Formula, inputs: &[Bit]) -> Functions {
        let mut functions = Functions {
            inputs: netlist
                .inputs()
                .iter()
                .copied()
                .zip(inputs.iter().copied())
                .collect(),
            nodes: Vec::new(),
        };
        for node in &self.nodes {
            let [high, low] = node.arms.map(|arm| functions.of(arm.passes));
            let value = formula.mux(functions.holds(node.arms[0].control), low, high);
            functions.nodes.push(value);
        }
        functions
    }

    pub(crate) fn output_bits(&self, functions: &Functions) -> Vec<Bit> {
        self.outputs
            .iter()
            .map(|&signal| functions.of(signal))
            .collect()
    }
}

impl Functions {
    fn holds(&self, literal: Literal) -> Bit {
        self.inputs[&literal.input].is(literal.value)
    }

    fn of(&self, signal: PassedSignal) -> Bit {
        match signal {
            PassedSignal::Constant(value) => Bit::constant(value),
            PassedSignal::Literal(literal) => self.holds(literal),
            PassedSignal::Node { index, inverted } => self.nodes[index].inverted_if(inverted),
        }
    }
}
