//! Keeps the gates that `--cmos` has given transistors as one node each, for one fault at a time.
//!
//! Without a fault such a cell is exactly its gate, so the network is no larger than for stuck-at
//! faults. Only the machine with a faulty transistor computes that one cell stage by stage.

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::{Driver, Kind, NetId, Netlist, ReplacedGate};
use altsim_circuit::rules::{Charge, Fight, Rules};
use altsim_circuit::value::Value;
use foldhash::HashMap;

use super::cell_fault::{CellFault, FIRST_STAGE};
use super::node::{Lit, Node, Op};

/// Each input of a stage gates a series transistor and a parallel one, and each may be open or on.
const FAULTS_PER_INPUT: usize = 4;

/// A NOT, NAND or NOR stage of a kept cell.
#[derive(Clone, Copy, Debug)]
struct KeptStage {
    cell: u32,
    is_nor: bool,
    /// Into [`Cells::faults`].
    first_fault: u16,
}

#[derive(Debug, Default)]
pub(super) struct Cells {
    pub(super) gates: Vec<ReplacedGate>,
    /// Each cell's number, by its output.
    pub(super) by_output: HashMap<NetId, u32>,
    /// By group.
    stages: Vec<Option<KeptStage>>,
    /// Those of each kind and width of gate, once.
    pub(super) faults: Vec<CellFault>,
    /// The site of the first cell's tap, which tells where its node has gone.
    pub(super) first_site: u32,
}

/// A gate as a node that nothing folds away, and whether that is the gate's complement. None if it
/// takes several nodes.
pub(super) fn as_node(kind: Kind, pins: &[Lit]) -> Option<(Node, bool)> {
    let is_or = matches!(kind, Kind::Or | Kind::Nor) && pins.len() > 1;
    let node = match (kind, pins) {
        (Kind::Thr, _) => return None,
        (_, &[pin]) => Node::new(Op::Xor, &[pin, Lit::ZERO]),
        (Kind::And | Kind::Nand | Kind::Or | Kind::Nor, _) if pins.len() <= 4 => {
            let pins = pins.iter().map(|pin| pin.inverted_if(is_or));
            Node::new(Op::And, &Vec::from_iter(pins))
        }
        (Kind::Xor | Kind::Xnor, [_, _]) => Node::new(Op::Xor, pins),
        (Kind::Maj | Kind::Min, [_, _, _]) => Node::new(Op::Majority, pins),
        (Kind::Mux, _) => Node::new(Op::Mux, pins),
        _ => return None,
    };
    Some((node, kind.inverts() != is_or))
}

/// The stages of one cell, each as an AND: a NAND's complement, or a NOR with inverted pins.
struct CellWalk<'a> {
    netlist: &'a Netlist,
    gate: &'a ReplacedGate,
    /// The gate's node, on the first inputs.
    node: Node,
    stages: Vec<Node>,
    /// By stage, its group and whether it is a NOR.
    groups: Vec<(usize, bool)>,
}

impl CellWalk<'_> {
    /// A net of the cell, after the stages before it. None if it is no longer as it was built.
    fn line(&mut self, net: NetId) -> Option<Lit> {
        if self.gate.inputs.contains(&net.index()) {
            // An OR's slots are its inverted inputs, so the same inversion leads back.
            return Some(self.node.slots[net.index() - self.gate.inputs.start]);
        }
        let (netlist, schedule) = (self.netlist, self.netlist.schedule());
        let group = schedule.group_of(net)?;
        if !self.groups.iter().any(|&(seen, _)| seen == group) {
            // They come in pairs, the NMOS first. In a NOR it lies on the supply.
            let transistors = schedule.group_transistors(group);
            let source = netlist.driver(netlist.pins(transistors[0])[1]);
            let is_nor = transistors.len() > 2 && matches!(source, Driver::Supply(_));
            let mut pins = Vec::new();
            for &nmos in transistors.iter().step_by(2) {
                pins.push(self.line(netlist.pins(nmos)[0])?.inverted_if(is_nor));
            }
            self.stages.push(Node::new(Op::And, &pins));
            self.groups.push((group, is_nor));
        }
        let stage = self.groups.iter().position(|&(seen, _)| seen == group)?;
        Some(Lit::new(FIRST_STAGE + stage).inverted_if(!self.groups[stage].1))
    }

    /// Each fault of one stage, in the order that [`Cells::locate`] counts.
    fn faults(&self, stage: usize, output: Lit, fight: Fight) -> impl Iterator<Item = CellFault> {
        let (good, is_nor) = (self.stages[stage], self.groups[stage].1);
        let winner = match fight {
            Fight::X => Value::X,
            _ => ((fight == Fight::One) == is_nor).into(),
        };
        (0..FAULTS_PER_INPUT * good.pins().len()).map(move |number| {
            let (pin, is_series, is_open) = (number / 4, number & 2 != 0, number & 1 != 0);
            // A broken chain, or a parallel transistor that is on, decides its side alone. The
            // other two faults only take their own input out of it.
            let faulty = match is_series == is_open {
                true => good.driven(None, Lit::ZERO),
                false => good.driven(Some(pin as u8), Lit::ONE),
            };
            let winner = (!is_open).then_some(winner);
            CellFault::new(&self.node, &self.stages, output, (stage, faulty), winner)
        })
    }
}

impl Cells {
    /// There are none under rules that look inside a stage, nor among loops.
    pub(super) fn find(netlist: &Netlist, rules: &Rules, first_site: u32) -> Self {
        let (mut this, schedule) = (Self::default(), netlist.schedule());
        let looks_inside = rules.iddq || rules.robust || rules.charge == Charge::Share;
        if looks_inside || !schedule.loops.is_empty() || !schedule.cuts.is_empty() {
            return this;
        }
        (this.first_site, this.stages) = (first_site, vec![None; schedule.group_count()]);
        let mut shapes = HashMap::default();
        for gate in netlist.replaced_gates().iter().filter(|it| it.is_generated) {
            let Some((walk, output)) = Self::walk(netlist, gate) else {
                continue;
            };
            let shape = (gate.kind, gate.inputs.len());
            let first_faults: &Vec<u16> = shapes.entry(shape).or_insert_with(|| {
                Vec::from_iter((0..walk.stages.len()).map(|stage| {
                    let first = this.faults.len() as u16;
                    this.faults.extend(walk.faults(stage, output, rules.fight));
                    first
                }))
            });
            let cell = this.gates.len() as u32;
            for (&(group, is_nor), &first_fault) in walk.groups.iter().zip(first_faults) {
                this.stages[group] = Some(KeptStage {
                    cell,
                    is_nor,
                    first_fault,
                });
            }
            this.by_output.insert(gate.output, cell);
            this.gates.push(gate.clone());
        }
        this
    }

    /// Also returns the line that has the value of the gate's node.
    fn walk<'a>(netlist: &'a Netlist, gate: &'a ReplacedGate) -> Option<(CellWalk<'a>, Lit)> {
        let inputs = Vec::from_iter((0..gate.inputs.len()).map(Lit::input));
        let (node, is_inverted) = as_node(gate.kind, &inputs)?;
        let Driver::Element(wire) = netlist.driver(gate.output) else {
            return None;
        };
        (netlist.kind(wire) == Kind::Wire).then_some(())?;
        let mut walk = CellWalk {
            netlist,
            gate,
            node,
            stages: Vec::new(),
            groups: Vec::new(),
        };
        let output = walk.line(netlist.pins(wire)[0])?;
        Some((walk, output.inverted_if(is_inverted)))
    }

    pub(super) fn has_group(&self, group: usize) -> bool {
        self.stages.get(group).is_some_and(Option::is_some)
    }

    /// The cell that a fault lies in, if any, and its number among the [`faults`](Self::faults).
    pub(super) fn locate(&self, netlist: &Netlist, fault: Fault) -> Option<(u32, u16)> {
        let (Fault::Open(transistor) | Fault::On(transistor)) = fault else {
            return None;
        };
        let schedule = netlist.schedule();
        let group = schedule.group_of(netlist.pins(transistor)[2])?;
        let stage = (*self.stages.get(group)?)?;
        let position = schedule.group_transistors(group).binary_search(&transistor);
        let is_series = (netlist.kind(transistor) == Kind::Pmos) == stage.is_nor;
        let number = FAULTS_PER_INPUT * (position.ok()? / 2)
            + 2 * usize::from(is_series)
            + usize::from(matches!(fault, Fault::Open(_)));
        Some((stage.cell, stage.first_fault + number as u16))
    }
}
