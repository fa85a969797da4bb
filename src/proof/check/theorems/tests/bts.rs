//! Feizi's theorems on BTS networks, against the trees that the networks are made from.

use altsim_circuit::netlist::Load;
use altsim_circuit::rules::Charge;

use super::*;
use crate::check::bts::{FaultCategory, TestMaker};
use crate::sat::{Bit, Formula, Limits};

/// What a transistor passes.
#[derive(Clone, Copy, PartialEq)]
enum Passed {
    Constant(bool),
    /// An input, and whether it is inverted.
    Leaf(usize, bool),
    /// A node, likewise.
    Node(usize, bool),
}

struct Node {
    /// In a free network, the highest input in it.
    top: usize,
    control: usize,
    /// While the control is 0, and 1.
    parts: [Passed; 2],
}

/// A BTS network: node 3 is the net `m3`, above the transistors `m3l` and `m3h`.
#[derive(Default)]
struct Forest {
    text: String,
    nodes: Vec<Node>,
    roots: Vec<usize>,
    width: usize,
    must_be_free: bool,
    may_have_constants: bool,
    may_have_buffers: bool,
    is_buffered: bool,
}

impl Forest {
    fn random(random: &mut Rng) -> Self {
        let width = random.usize(3..=4);
        let mut forest = Self {
            text: rails(width) + "one = vdd\nzero = gnd\nhigh = NOT(zero)\nlow = NOT(VDD)\n",
            width,
            must_be_free: random.u8(..4) > 0,
            may_have_constants: random.bool(),
            may_have_buffers: random.u8(..4) == 0,
            ..Self::default()
        };
        for _ in 0..random.usize(1..=2) {
            let root = forest.add_node(random, width - 1);
            writeln!(forest.text, "OUTPUT(m{root})").unwrap();
            forest.roots.push(root);
        }
        forest
    }

    /// A leaf or node, and its net; in a free network, over the inputs below `bound`.
    fn add_part(&mut self, random: &mut Rng, bound: usize) -> (Passed, String) {
        let (earlier, inverted) = (random.usize(..self.nodes.len() * 2 + 1), random.bool());
        let node = match self.nodes.get(earlier) {
            Some(node) if node.top < bound => earlier,
            _ if bound > 1 && random.u8(..3) > 0 => self.add_node(random, bound - 1),
            _ if self.may_have_constants && random.u8(..3) == 0 => {
                let at = random.usize(..6);
                let net = ["VDD", "one", "high", "GND", "zero", "low"][at];
                return (Passed::Constant(at < 3), net.into());
            }
            _ => {
                let input = random.usize(..if self.must_be_free { bound } else { self.width });
                let net = format!("x{input}{}", if inverted { "n" } else { "" });
                return (Passed::Leaf(input, inverted), net);
            }
        };
        if !self.may_have_buffers || random.bool() {
            return (Passed::Node(node, false), format!("m{node}"));
        }
        self.is_buffered = true;
        let (buffer, kind) = (
            format!("b{}", self.text.len()),
            if inverted { "NOT" } else { "BUFF" },
        );
        writeln!(self.text, "{buffer} = {kind}(m{node})").unwrap();
        (Passed::Node(node, inverted), buffer)
    }

    fn add_node(&mut self, random: &mut Rng, top: usize) -> usize {
        let [(first, low), (second, high)] = [(); 2].map(|()| self.add_part(random, top));
        let control = match self.must_be_free {
            true => top,
            false => random.usize(..self.width),
        };
        let (node, parts) = (format!("m{}", self.nodes.len()), [first, second]);
        self.nodes.push(Node {
            top,
            control,
            parts,
        });
        writeln!(self.text, "{node}h = NMOS(x{control}, {high}, {node})").unwrap();
        match random.u8(..4) {
            0 => writeln!(self.text, "{node}l = PMOS(x{control}, {low}, {node})").unwrap(),
            _ => writeln!(self.text, "{node}l = NMOS(x{control}n, {node}, {low})").unwrap(),
        }
        self.nodes.len() - 1
    }

    /// The truth table, as the bits of a number. The first input is the most significant.
    fn table(&self, part: Passed) -> u16 {
        let (table, inverted) = match part {
            Passed::Constant(value) => (0, value),
            Passed::Leaf(input, inverted) => (
                [0xaaaa, 0xcccc, 0xf0f0, 0xff00][self.width - 1 - input],
                inverted,
            ),
            Passed::Node(node, inverted) => {
                let passed =
                    |side| self.conducts(node, side) & self.table(self.nodes[node].parts[side]);
                (passed(0) | passed(1), inverted)
            }
        };
        if inverted { !table } else { table }
    }

    fn conducts(&self, node: usize, side: usize) -> u16 {
        self.table(Passed::Leaf(self.nodes[node].control, side == 0))
    }

    fn varies(&self, node: usize) -> bool {
        !matches!(self.table(Passed::Node(node, false)), 0 | u16::MAX)
    }

    /// Each way from `node` down to a leaf, as nodes with the side taken.
    fn paths(&self, node: usize) -> Vec<Vec<(usize, usize)>> {
        let below = |side: usize| {
            let rests = match self.nodes[node].parts[side] {
                Passed::Node(child, _) => self.paths(child),
                _ => vec![Vec::new()],
            };
            (rests.into_iter()).map(move |rest| [vec![(node, side)], rest].concat())
        };
        below(0).chain(below(1)).collect()
    }

    fn is_below(&self, node: usize, top: usize) -> bool {
        self.paths(top).concat().iter().any(|step| step.0 == node)
    }

    fn is_free(&self) -> bool {
        let mut paths = self.roots.iter().flat_map(|&root| self.paths(root));
        paths.all(|path| {
            let mut inputs = Vec::from_iter(path.iter().map(|step| self.nodes[step.0].control));
            let (last, side) = path[path.len() - 1];
            if let Passed::Leaf(input, _) = self.nodes[last].parts[side] {
                inputs.push(input);
            }
            (1..inputs.len()).all(|at| !inputs[..at].contains(&inputs[at]))
        })
    }

    fn enables_every_transistor(&self) -> bool {
        let mut enabled = vec![[false; 2]; self.nodes.len()];
        let roots = self.roots.iter().filter(|&&root| self.varies(root));
        for path in roots.flat_map(|&root| self.paths(root)) {
            let mut rows = u16::MAX;
            for (node, side) in path {
                rows &= self.conducts(node, side);
                enabled[node][side] |= rows != 0;
            }
        }
        !enabled.as_flattened().contains(&false)
    }

    fn parts(&self) -> impl Iterator<Item = Passed> {
        self.nodes.iter().flat_map(|node| node.parts)
    }

    fn shared(&self) -> Vec<usize> {
        let uses = |node| {
            let parts = self
                .parts()
                .filter(|part| matches!(*part, Passed::Node(at, _) if at == node));
            parts.count() + usize::from(self.roots.contains(&node))
        };
        (0..self.nodes.len())
            .filter(|&node| uses(node) > 1)
            .collect()
    }
}

/// The category of a fault that the theorems speak of, and its node.
fn place(netlist: &Netlist, fault: Fault) -> Option<(FaultCategory, usize)> {
    let node = |name: &str| {
        name.strip_prefix('m')?
            .trim_end_matches(['l', 'h'])
            .parse()
            .ok()
    };
    let (category, element) = match fault {
        Fault::Open(transistor) => (FaultCategory::Open, transistor),
        Fault::On(transistor) => (FaultCategory::On, transistor),
        Fault::Stem(net, _) if netlist.net_name(net).starts_with('m') => {
            return Some((FaultCategory::Node, node(&netlist.net_name(net))?));
        }
        Fault::Stem(net, value) => match *netlist.loads(net) {
            [load] => return place(netlist, Fault::Branch(load, value)),
            _ => return None,
        },
        Fault::Branch(load @ Load::Pin { element, pin: 1.. }, value) => {
            let leaf = netlist.net_name(netlist.net_of(load));
            let is_idle = leaf == if value { "high" } else { "low" };
            (!leaf.starts_with(['m', 'b']) && !is_idle).then_some((FaultCategory::Leaf, element))?
        }
        _ => return None,
    };
    Some((category, node(&netlist.element_name(element))?))
}

/// A bit for each output at which two responses are known and differ.
fn differences(good: &[Value], faulty: &[Value]) -> u8 {
    let differs = |&at: &usize| good[at] != Value::X && faulty[at] == !good[at];
    (0..good.len()).filter(differs).map(|at| 1 << at).sum()
}

/// A bit for each output at which one vector shows `fault`, or two if it is stuck open.
fn testable_at(netlist: &Netlist, rules: &Rules, fault: Fault) -> u8 {
    let vectors = all_vectors(netlist.inputs().len());
    let (is_open, mut outputs) = (fault.model() == Model::StuckOpen, 0);
    let fresh = [&[][..], &[fault]].map(|faults| Reference::new(netlist, rules, faults));
    for first in &vectors[..if is_open { vectors.len() } else { 1 }] {
        let mut charged = fresh.clone();
        for circuit in charged.iter_mut().filter(|_| is_open) {
            circuit.apply(first);
        }
        for second in &vectors {
            let [good, faulty] = charged.clone().map(|mut circuit| circuit.apply(second));
            outputs |= differences(&good, &faulty);
        }
        if outputs.count_ones() as usize == netlist.outputs().len() {
            break;
        }
    }
    outputs
}

pub(super) fn is_detected(
    netlist: &Netlist,
    rules: &Rules,
    fault: Fault,
    vectors: &[Vec<Value>],
) -> bool {
    let [mut good, mut faulty] = [&[][..], &[fault]].map(|all| Reference::new(netlist, rules, all));
    (vectors.iter()).any(|vector| differences(&good.apply(vector), &faulty.apply(vector)) != 0)
}

fn compare(forest: &Forest, netlist: &Netlist, rules: &Rules, report: &Report) {
    let context = format!("{rules:?}\n{}", forest.text);
    let list = FaultList::new(netlist, &Model::ALL);
    let targets = list.faults().iter().filter_map(|&fault| {
        let (category, node) = place(netlist, fault)?;
        Some((fault, category, node, testable_at(netlist, rules, fault)))
    });
    let targets: Vec<_> = targets.collect();
    let of = |categories: &'static [FaultCategory]| {
        (targets.iter()).filter(|it| categories.contains(&it.1))
    };
    let testable = |categories| of(categories).all(|&(.., outputs)| outputs != 0);
    let shared = forest.shared();
    let testable_at_each = |categories| {
        let is_inside = |node| shared.iter().any(|&top| forest.is_below(node, top));
        of(categories)
            .filter(|it| is_inside(it.2))
            .all(|&(_, _, node, outputs)| {
                (forest.roots.iter().enumerate())
                    .all(|(at, &root)| outputs >> at & 1 == 1 || !forest.is_below(node, root))
            })
    };

    let (is_shared, free) = (!shared.is_empty(), forest.is_free());
    let differ = |node: &Node| forest.table(node.parts[0]) != forest.table(node.parts[1]);
    let reduced = forest.nodes.iter().all(differ);
    let varying = (0..forest.nodes.len()).all(|node| forest.varies(node));
    let has_leaf = |value| forest.parts().any(|part| part == Passed::Constant(value));
    let constants = has_leaf(false) || has_leaf(true);
    let one_wins = rules.fight != Fight::X;
    let charge_stays = free && reduced || !forest.is_buffered && rules.charge == Charge::Keep;
    let check = |id: &str, parts| {
        let found = verdicts(report, &format!("feizi-{id}"));
        assert_eq!(found, expected(parts), "{id} under {context}");
    };
    check("thm-4.3", [is_shared, true, true, true]);
    let holds = testable_at_each(&[
        FaultCategory::Leaf,
        FaultCategory::Node,
        FaultCategory::Open,
    ]);
    check(
        "lemma-6.1",
        [is_shared, true, free && varying && charge_stays, holds],
    );
    check(
        "lemma-6.2",
        [
            is_shared,
            true,
            free,
            testable_at_each(&[FaultCategory::Leaf]),
        ],
    );
    let survives = one_wins && (!is_shared || has_leaf(rules.fight == Fight::Zero));
    check(
        "lemma-6.3",
        [true, constants, survives, !testable(&[FaultCategory::On])],
    );
    let theorems: [(_, &[FaultCategory], _, _); 5] = [
        ("thm-6.1", &[FaultCategory::Leaf], true, free),
        (
            "thm-6.2",
            &[FaultCategory::Open],
            true,
            forest.enables_every_transistor() && charge_stays,
        ),
        (
            "thm-6.3",
            &[FaultCategory::On],
            !constants,
            free && reduced && one_wins,
        ),
        ("thm-6.4", &[FaultCategory::Node], true, free && varying),
        (
            "thm-6.5",
            &FaultCategory::ALL,
            !constants,
            free && reduced && one_wins,
        ),
    ];
    for (id, categories, printed, added) in theorems {
        check(id, [true, printed, added, testable(categories)]);
        let conclusion = finding(report, &format!("feizi-{id}")).conclusion.as_ref();
        let grade = conclusion.unwrap().tests.as_ref().unwrap();
        assert_eq!(
            grade.targets,
            of(categories).count(),
            "{id} under {context}"
        );
        for &(fault, .., outputs) in of(categories) {
            let found =
                [&grade.missed, grade.untestable.as_ref().unwrap()].map(|it| it.contains(&fault));
            let is_missed = !is_detected(netlist, rules, fault, &grade.vectors);
            let wanted = [is_missed, is_missed && outputs == 0];
            assert_eq!(
                found,
                wanted,
                "{id}, {} under {context}",
                fault.name(netlist)
            );
        }
    }
}

#[test]
fn feizi_holds_as_corrected_on_bts_networks() {
    let (mut random, mut census) = (Rng::with_seed(2), Census::default());
    for round in 0..400 {
        let forest = Forest::random(&mut random);
        let netlist = parse(&forest.text);
        let rules = Rules {
            charge: [Charge::Keep, Charge::Keep, Charge::Share][random.usize(..3)],
            ..Rules::with_fight([Fight::Zero, Fight::Zero, Fight::One, Fight::X][random.usize(..4)])
        };
        let report = census.take(&netlist, rules, &forest.text);
        if round % 4 == 0 && netlist.schedule().loops.is_empty() {
            compare(&forest, &netlist, &rules, &report);
        }
    }
    census.has_seen(
        "feizi",
        "thm-4.3 lemma-6.1 lemma-6.2 lemma-6.3 thm-6.1 thm-6.2 thm-6.3 thm-6.4 thm-6.5",
        "lemma-6.1 lemma-6.2 thm-6.1 thm-6.2 thm-6.3 thm-6.4 thm-6.5",
    );
}

#[test]
fn a_survey_notices_any_wrong_entry_and_any_idle_node() {
    let (mut random, mut seen) = (Rng::with_seed(5), [0; 2]);
    for _ in 0..200 {
        let forest = Forest::random(&mut random);
        let netlist = parse(&forest.text);
        let bts = Bts::recognize(&netlist).unwrap();
        let table = |&root: &usize| {
            let bits = forest.table(Passed::Node(root, false));
            Vec::from_iter((0..1 << forest.width).map(|row| Value::from(bits >> row & 1 == 1)))
        };
        let mut tables: Vec<_> = forest.roots.iter().map(table).collect();
        let survey = bts.survey(&netlist, &tables);
        assert!(survey.agrees, "{}", forest.text);
        // Without freedom, a node's two sides may differ only where no path leads to it.
        if forest.is_free() {
            let differ = |node: &Node| forest.table(node.parts[0]) != forest.table(node.parts[1]);
            assert_eq!(
                survey.is_reduced,
                forest.nodes.iter().all(differ),
                "{}",
                forest.text
            );
            seen[usize::from(survey.is_reduced)] += 1;
        }
        let (output, row) = (
            random.usize(..tables.len()),
            random.usize(..1 << forest.width),
        );
        for (value, agrees) in [(!tables[output][row], false), (Value::X, true)] {
            tables[output][row] = value;
            assert_eq!(
                bts.survey(&netlist, &tables).agrees,
                agrees,
                "{}",
                forest.text
            );
        }
    }
    assert!(!seen.contains(&0), "{seen:?}");
}

#[test]
fn the_outputs_have_the_functions_of_their_trees() {
    let mut random = Rng::with_seed(6);
    for _ in 0..20 {
        let forest = Forest::random(&mut random);
        let netlist = parse(&forest.text);
        let bts = Bts::recognize(&netlist).unwrap();
        for (row, vector) in all_vectors(forest.width).iter().enumerate() {
            let inputs = Vec::from_iter(vector.iter().map(|&bit| Bit::constant(bit == Value::One)));
            let functions = bts.functions(&netlist, &mut Formula::default(), &inputs);
            let tables = forest
                .roots
                .iter()
                .map(|&root| forest.table(Passed::Node(root, false)));
            let expected = Vec::from_iter(tables.map(|bits| Bit::constant(bits >> row & 1 == 1)));
            assert_eq!(bts.output_bits(&functions), expected, "{}", forest.text);
        }
    }
}

#[test]
fn without_sharing_the_nodes_take_just_the_tests_of_the_leaves() {
    let mut random = Rng::with_seed(7);
    let forests = std::iter::repeat_with(|| Forest::random(&mut random));
    for forest in forests.filter(|forest| forest.shared().is_empty()).take(60) {
        let netlist = parse(&forest.text);
        let bts = Bts::recognize(&netlist).unwrap();
        let [of_nodes, of_leaves] = [FaultCategory::Node, FaultCategory::Leaf].map(|category| {
            TestMaker::new(&netlist, &bts, Fight::Zero, Limits::default()).test_set(&[category])
        });
        assert_eq!(of_nodes, of_leaves, "{}", forest.text);
    }
}
