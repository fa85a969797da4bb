//! The tests that chapter 6 of Feizi (1985) prescribes: enable a path from the fault to an output,
//! and pass along it what shows the fault. Whoever reports them simulates them first.

use altsim_circuit::answer::Answer;
use altsim_circuit::fault::{Fault, has_branch_faults, has_stem_faults};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::Fight;
use altsim_circuit::value::Value;
use foldhash::HashSet;

use super::{Bts, Functions, PassedSignal};
use crate::sat::{Bit, Formula, Limits, Trit};

/// The faults that one theorem speaks of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultCategory {
    /// A leaf is stuck (Theorem 6.1).
    Leaf,
    /// A transistor is stuck open (Theorem 6.2).
    Open,
    /// A transistor is stuck on (Theorem 6.3).
    On,
    /// A node is stuck (Theorem 6.4).
    Node,
}

impl FaultCategory {
    pub const ALL: [Self; 4] = [Self::Leaf, Self::Open, Self::On, Self::Node];
}

/// Something to test.
#[derive(Clone, Copy, Debug)]
pub struct TestTarget {
    /// None on a supply or inside a cell, where the fault list has nothing.
    pub fault: Option<Fault>,
    node: usize,
    goal: BtsGoal,
}

#[derive(Clone, Copy, Debug)]
enum BtsGoal {
    Leaf { arm: usize, value: bool },
    Open { arm: usize },
    On { arm: usize },
    Node { value: bool },
}

/// The first step of a path from a node to an output.
#[derive(Clone, Copy)]
enum PathStart {
    Output,
    Arm { node: usize, arm: usize },
}

/// Makes tests, and answers questions about the functions of the nodes. None means undecided.
pub struct TestMaker<'a> {
    netlist: &'a Netlist,
    bts: &'a Bts,
    /// The value that wins fights.
    dominant: bool,
    limits: Limits,
    formula: Formula,
    inputs: Vec<Trit>,
    functions: Functions,
    /// By node; none if it reaches no observed output.
    routes: Vec<Option<PathStart>>,
}

impl Bts {
    pub fn targets(&self, netlist: &Netlist, category: FaultCategory) -> Vec<TestTarget> {
        let mut targets = Vec::new();
        for (index, node) in self.nodes.iter().enumerate() {
            let mut push = |fault, goal| {
                targets.push(TestTarget {
                    fault,
                    node: index,
                    goal,
                })
            };
            for (arm, own) in node.arms.iter().enumerate() {
                match (category, own.passes) {
                    (FaultCategory::Open, _) => {
                        push(Some(Fault::Open(own.transistor)), BtsGoal::Open { arm })
                    }
                    (FaultCategory::On, _) => {
                        push(Some(Fault::On(own.transistor)), BtsGoal::On { arm })
                    }
                    (FaultCategory::Node, _) | (_, PassedSignal::Node { .. }) => {}
                    (FaultCategory::Leaf, leaf) => {
                        let net = netlist.net_of(own.far_end);
                        let occurs = |&value: &bool| !matches!(leaf, PassedSignal::Constant(constant) if constant != value);
                        for value in [true, false].into_iter().filter(occurs) {
                            let fault = match has_branch_faults(netlist, net) {
                                true => Some(Fault::Branch(own.far_end, !value)),
                                false => has_stem_faults(netlist, net)
                                    .then_some(Fault::Stem(net, !value)),
                            };
                            push(fault, BtsGoal::Leaf { arm, value });
                        }
                    }
                }
            }
            for value in [true, false]
                .into_iter()
                .filter(|_| category == FaultCategory::Node)
            {
                let fault =
                    has_stem_faults(netlist, node.net).then_some(Fault::Stem(node.net, !value));
                push(fault, BtsGoal::Node { value });
            }
        }
        targets
    }

    /// The targets at or below a shared node.
    pub(crate) fn shared_targets(
        &self,
        netlist: &Netlist,
        category: FaultCategory,
    ) -> Vec<TestTarget> {
        let (mut targets, is_inside) = (self.targets(netlist, category), self.shared_parts());
        targets.retain(|target| is_inside[target.node]);
        targets
    }
}

impl<'a> TestMaker<'a> {
    /// Stuck-on tests are made for 0 winning, unless `fight` says that 1 does.
    pub fn new(netlist: &'a Netlist, bts: &'a Bts, fight: Fight, limits: Limits) -> Self {
        let mut formula = Formula::default();
        let inputs = formula.known_trits(netlist.inputs().len());
        let bits: Vec<Bit> = inputs.iter().map(|input| input.one).collect();
        let functions = bts.functions(netlist, &mut formula, &bits);
        let mut maker = Self {
            netlist,
            bts,
            dominant: fight == Fight::One,
            limits,
            formula,
            inputs,
            functions,
            routes: Vec::new(),
        };
        maker.observe(None);
        maker
    }

    /// From now on, tests lead to this output, or to any.
    pub fn observe(&mut self, only: Option<usize>) {
        self.routes = vec![None; self.bts.nodes.len()];
        for &signal in only.map_or(&self.bts.outputs[..], |at| &self.bts.outputs[at..=at]) {
            if let PassedSignal::Node { index, .. } = signal {
                self.routes[index] = Some(PathStart::Output);
            }
        }
        for (node, own) in self.bts.nodes.iter().enumerate().rev() {
            for (arm, own) in own.arms.iter().enumerate() {
                if let (PassedSignal::Node { index, .. }, Some(_)) = (own.passes, self.routes[node])
                {
                    self.routes[index].get_or_insert(PathStart::Arm { node, arm });
                }
            }
        }
    }

    pub fn is_observed(&self, target: &TestTarget) -> bool {
        self.routes[target.node].is_some()
    }

    /// The tests for `categories`, as one sequence. Faults for which the recipe fails get none.
    ///
    /// Theorem 6.4 tests nodes with the tests of the leaves. That can miss a node whose subtrees
    /// are both shared, so in a shared network nodes get their own as well.
    pub fn test_set(&mut self, categories: &[FaultCategory]) -> Vec<Vec<Value>> {
        let is_wanted = |category: &FaultCategory| match category {
            FaultCategory::Leaf => {
                categories.contains(category) || categories.contains(&FaultCategory::Node)
            }
            FaultCategory::Node => categories.contains(category) && self.bts.is_shared(),
            _ => categories.contains(category),
        };
        // Pairs come first, since their vectors also serve as single tests.
        let order = [
            FaultCategory::Open,
            FaultCategory::Leaf,
            FaultCategory::On,
            FaultCategory::Node,
        ]
        .into_iter()
        .filter(is_wanted);
        let targets: Vec<TestTarget> = order
            .flat_map(|category| self.bts.targets(self.netlist, category))
            .collect();
        let (mut sequence, mut seen) = (Vec::new(), HashSet::default());
        let limits = self.limits.clone();
        let targets = targets.iter().take_while(|_| !limits.is_expired());
        for test in targets.filter_map(|target| self.test(target)) {
            if seen.insert(test.clone()) {
                let overlap = usize::from(sequence.last() == test.first());
                seen.extend(test.iter().map(|vector| vec![vector.clone()]));
                sequence.extend(test.into_iter().skip(overlap));
            }
        }
        sequence
    }

    /// One vector, or for a stuck-open transistor two.
    pub fn test(&mut self, target: &TestTarget) -> Option<Vec<Vec<Value>>> {
        let (path, top) = self.path(target.node)?;
        let arms = self.bts.nodes[target.node].arms;
        let on = arms.map(|arm| self.functions.holds(arm.control));
        let passed = arms.map(|arm| self.functions.of(arm.passes));
        let conditions = match target.goal {
            BtsGoal::Leaf { arm, value } => vec![on[arm], passed[arm].is(value)],
            BtsGoal::Node { value } => vec![self.functions.nodes[target.node].is(value)],
            BtsGoal::On { arm } => vec![
                !on[arm],
                passed[arm].is(self.dominant),
                passed[1 - arm].is(!self.dominant),
            ],
            BtsGoal::Open { arm } => {
                let differ = self.formula.xor(passed[0], passed[1]);
                let Some(second) = self.vector(&path, &[on[arm], differ]) else {
                    return self.distant_pair(&path, on[arm], top);
                };
                // Only the control changes, so that no third path can spoil the charge.
                let control = self
                    .inputs
                    .iter()
                    .position(|input| [input.one, input.zero].contains(&on[arm]))?;
                let mut first = second.clone();
                first[control] = !first[control];
                return Some(vec![first, second]);
            }
        };
        Some(vec![self.vector(&path, &conditions)?])
    }

    /// Where both arms pass the same function, other inputs must give the output its first value.
    fn distant_pair(&mut self, path: &[Bit], on: Bit, output: Bit) -> Option<Vec<Vec<Value>>> {
        [output, !output].into_iter().find_map(|last| {
            let second = self.vector(path, &[on, last])?;
            let first = (self.vector(path, &[!on, !last]))
                .or_else(|| self.vector(&[], &[!on, !last]))
                .or_else(|| self.vector(&[], &[!last]))?;
            Some(vec![first, second])
        })
    }

    /// The controls between `node` and an output, and the function at the top.
    fn path(&self, mut node: usize) -> Option<(Vec<Bit>, Bit)> {
        let mut controls = Vec::new();
        while let PathStart::Arm { node: parent, arm } = self.routes[node]? {
            controls.push(
                self.functions
                    .holds(self.bts.nodes[parent].arms[arm].control),
            );
            node = parent;
        }
        Some((controls, self.functions.nodes[node]))
    }

    fn vector(&mut self, path: &[Bit], conditions: &[Bit]) -> Option<Vec<Value>> {
        let is_found = self.can_hold(&[path, conditions].concat()) == Answer::Yes;
        is_found.then(|| self.formula.values(&self.inputs))
    }

    fn can_hold(&mut self, bits: &[Bit]) -> Answer {
        self.formula.restart();
        self.formula.solve(bits, &self.limits).is_sat()
    }

    fn each_can_hold(&mut self, bits: Vec<Bit>) -> Answer {
        Answer::all(bits.into_iter().map(|bit| self.can_hold(&[bit])))
    }

    /// Whether no node passes the same function on both arms.
    pub fn is_reduced(&mut self) -> Answer {
        let differences = self.bts.nodes.iter().map(|node| {
            let [first, second] = node.arms.map(|arm| self.functions.of(arm.passes));
            self.formula.xor(first, second)
        });
        let differences = differences.collect();
        self.each_can_hold(differences)
    }

    pub(crate) fn every_node_varies(&mut self) -> Answer {
        let values = self
            .functions
            .nodes
            .iter()
            .flat_map(|&value| [value, !value])
            .collect();
        self.each_can_hold(values)
    }

    /// Whether every transistor is, for some input, on the path to an output that is not constant.
    pub(crate) fn every_arm_reaches_a_varying_output(&mut self) -> Answer {
        let mut enabled = vec![Bit::FALSE; self.bts.nodes.len()];
        for &signal in &self.bts.outputs {
            let value = self.functions.of(signal);
            match (signal, self.each_can_hold(vec![value, !value])) {
                (_, Answer::Undecided) => return Answer::Undecided,
                (PassedSignal::Node { index, .. }, Answer::Yes) => enabled[index] = Bit::TRUE,
                _ => {}
            }
        }
        let mut arms = Vec::new();
        for (parent, node) in self.bts.nodes.iter().enumerate().rev() {
            for arm in &node.arms {
                let conducts = self
                    .formula
                    .and([enabled[parent], self.functions.holds(arm.control)]);
                if let PassedSignal::Node { index, .. } = arm.passes {
                    enabled[index] = self.formula.or([enabled[index], conducts]);
                }
                arms.push(conducts);
            }
        }
        self.each_can_hold(arms)
    }
}
