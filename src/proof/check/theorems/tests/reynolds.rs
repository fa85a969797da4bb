//! Reynolds's theorems on networks of gates.

use altsim_circuit::answer::Answer;
use altsim_circuit::netlist::{Driver, ElementId, Kind, NetId};
use altsim_circuit::testing::with_multiplexers;
use altsim_synth::dualize::dualize;

use super::*;

/// Gates of the given kinds over a few inputs. Every gate that nothing reads is an output.
fn random_gates(random: &mut Rng, kinds: &[&str]) -> String {
    let mut nets: Vec<String> = (0..random.usize(3..=4))
        .map(|input| format!("i{input}"))
        .collect();
    let (mut gates, mut read) = (String::new(), Vec::new());
    let input_count = nets.len();
    for gate in 0..random.usize(1..=5) {
        let kind = kinds[random.usize(..kinds.len())];
        let count = match kind {
            "NOT" => 1,
            "MAJ" | "MIN" => 3,
            _ => random.usize(2..=3),
        };
        let mut pins = nets.clone();
        random.shuffle(&mut pins[..nets.len() - usize::from(gate > 0)]);
        let pins = pins.split_off(pins.len() - count);
        writeln!(gates, "g{gate} = {kind}({})", pins.join(", ")).unwrap();
        read.extend(pins);
        nets.push(format!("g{gate}"));
    }
    let ports = nets.iter().enumerate().map(|(index, net)| {
        match (index < input_count, read.contains(net)) {
            (true, true) => format!("INPUT({net})\n"),
            (false, is_read) if !is_read || random.u8(..8) == 0 => format!("OUTPUT({net})\n"),
            _ => String::new(),
        }
    });
    ports.collect::<String>() + &gates
}

/// What one fault does, on some pair.
#[derive(Default)]
struct Effects {
    changes: bool,
    is_flagged: bool,
    escapes: bool,
    /// One output is wrong in both periods.
    acts_twice: bool,
    acts_twice_while_flagged: bool,
}

/// The first entry is for no fault.
fn effects(netlist: &Netlist, faults: &[Fault]) -> Vec<Effects> {
    let vectors = all_vectors(netlist.inputs().len());
    let respond = |faults: &[Fault]| -> Vec<Vec<Value>> {
        let mut circuit = Reference::new(netlist, &Rules::new(netlist), faults);
        vectors.iter().map(|vector| circuit.apply(vector)).collect()
    };
    let good = respond(&[]);
    let of = |faults: &[Fault]| {
        let (faulty, mut all) = (respond(faults), Effects::default());
        for ((first, second), right) in faulty.iter().zip(faulty.iter().rev()).zip(&good) {
            let is_flagged = first.iter().zip(second).any(|(a, b)| a == b);
            let twice =
                (0..right.len()).any(|at| first[at] != right[at] && second[at] == right[at]);
            all.changes |= first != right;
            all.is_flagged |= is_flagged;
            all.escapes |= twice && !is_flagged;
            all.acts_twice |= twice;
            all.acts_twice_while_flagged |= twice && is_flagged;
        }
        all
    };
    [&[][..]]
        .into_iter()
        .chain(faults.chunks(1))
        .map(of)
        .collect()
}

/// The terms of chapter 2, for a netlist without cells.
struct Drawing<'a>(&'a Netlist);

impl Drawing<'_> {
    fn all(&self, holds: impl Fn(Kind, &[NetId], ElementId) -> bool) -> bool {
        (self.0.elements()).all(|gate| holds(self.0.kind(gate), self.0.pins(gate), gate))
    }

    fn is_input(&self, net: NetId) -> bool {
        self.0.inputs().contains(&net)
    }

    fn inverts(&self, gate: ElementId, pin: usize) -> bool {
        match self.0.kind(gate) {
            Kind::Not | Kind::Nand | Kind::Nor | Kind::Xnor | Kind::Min => true,
            kind => kind == Kind::Thr && self.0.threshold(gate).weights[pin] < 0,
        }
    }

    fn fans_out(&self, gate: ElementId) -> bool {
        let reads = |other: &ElementId| self.0.pins(*other).contains(&self.0.output(gate));
        self.0.elements().filter(reads).count() > 1
    }

    fn critical(&self) -> Vec<NetId> {
        let is_primary_inverter = |gate| matches!(*self.0.pins(gate), [pin] if self.is_input(pin) && self.inverts(gate, 0));
        let gates = self.0.elements();
        let gates = gates.filter(|&gate| self.fans_out(gate) && !is_primary_inverter(gate));
        gates.map(|gate| self.0.output(gate)).collect()
    }

    fn has_path(&self, from: NetId, to: NetId, is_odd: bool) -> bool {
        match self.0.driver(to) {
            _ if from == to => !is_odd,
            Driver::Element(gate) => (self.0.pins(gate).iter().enumerate())
                .any(|(pin, &net)| self.has_path(from, net, is_odd != self.inverts(gate, pin))),
            _ => false,
        }
    }

    fn has_equal_parities(&self) -> bool {
        let has_both = |from, to| self.has_path(from, to, false) && self.has_path(from, to, true);
        (self.critical().into_iter())
            .all(|from| self.0.outputs().iter().all(|&to| !has_both(from, to)))
    }
}

/// Each theorem's premises from the drawing, and its conclusion from every pair under every fault.
fn compare(netlist: &Netlist, report: &Report, text: &str) {
    let list = FaultList::new(netlist, &[Model::StuckAt]);
    let effects = effects(netlist, list.faults());
    let all = |chosen: &dyn Fn(Fault) -> bool, holds: fn(&Effects) -> bool| {
        (list.faults().iter().zip(&effects[1..])).all(|(&fault, its)| !chosen(fault) || holds(its))
    };
    let is_checked = |its: &Effects| its.is_flagged && !its.escapes;
    let (self_dual, self_checking) = (!effects[0].is_flagged, all(&|_| true, is_checked));
    let irredundant = all(&|_| true, |its| its.changes);

    let drawing = Drawing(netlist);
    let (critical, equal_parities) = (drawing.critical(), drawing.has_equal_parities());
    let on_critical = |fault| matches!(fault, Fault::Stem(net, _) if critical.contains(&net));
    let on_gate = |fault| matches!(fault, Fault::Stem(net, _) if !drawing.is_input(net));
    let on_input = |fault| match fault {
        Fault::Branch(load, _) => drawing.is_input(netlist.net_of(load)),
        stem => !on_gate(stem),
    };
    let one_output = netlist.outputs().len() == 1;
    let is_xor = |kind| matches!(kind, Kind::Xor | Kind::Xnor);
    let unate = drawing.all(|kind, pins, _| pins.len() == 1 || !is_xor(kind) && kind != Kind::Mux);
    let plain = unate && irredundant;
    let and_or = drawing.all(|kind, pins, _| match kind {
        Kind::Not => drawing.is_input(pins[0]),
        _ => matches!(kind, Kind::And | Kind::Or | Kind::Buf | Kind::Tie(_)),
    });
    let fanout_free = drawing.all(|_, _, gate| !drawing.fans_out(gate));
    let odd_gates = drawing.all(|kind, pins, _| {
        pins.len() == 1
            || matches!(kind, Kind::Maj | Kind::Min)
            || is_xor(kind) && pins.len() % 2 == 1
    });
    let xor_tree = one_output
        && !unate
        && drawing.all(|kind, _, _| is_xor(kind) || matches!(kind, Kind::Not | Kind::Buf))
        && netlist.nets().all(|net| {
            netlist.loads(net).len() == 1 || matches!(netlist.driver(net), Driver::Supply(_))
        });
    let odd_inputs = netlist.inputs().len() % 2 == 1;

    let check = |id: &str, parts| {
        let found = verdicts(report, &format!("reynolds-{id}"));
        assert_eq!(found, expected(parts), "{id}\n{text}");
    };
    check("thm-2.1", [true, self_dual, true, self_dual]);
    check("thm-4.2", [xor_tree, odd_inputs, true, odd_inputs]);
    let tested = self_dual && all(&|_| true, |its| its.is_flagged);
    check("thm-4.3", [xor_tree, odd_gates, true, tested]);

    let check = |id, printed, added, holds| check(id, [self_dual, printed, added, holds]);
    let lemma = all(&|_| true, |its| !its.acts_twice_while_flagged);
    check("lemma-2.1", true, one_output, lemma);
    check("thm-2.3", true, true, all(&on_input, |its| !its.escapes));
    check("thm-2.4", fanout_free, plain, self_checking);
    check("thm-2.5", and_or, irredundant, self_checking);
    // There are too many sets of faults to try, but they include the single ones.
    let for_sets = self_checking && finding(report, "reynolds-thm-2.6").holds() == Answer::Yes;
    let upright =
        drawing.all(|_, pins, gate| (0..pins.len()).all(|pin| !drawing.inverts(gate, pin)));
    check("thm-2.6", upright, plain, for_sets);
    check("thm-2.7", all(&on_gate, is_checked), plain, self_checking);
    check(
        "thm-2.8",
        true,
        plain,
        self_checking == all(&on_critical, is_checked),
    );
    let once = all(&on_critical, |its| !its.acts_twice);
    check("thm-2.9", true, one_output && plain, self_checking == once);
    check("cor-2.1", equal_parities, plain, self_checking);
    let (labelled, agrees) = (
        unate && (one_output || equal_parities),
        self_checking == equal_parities,
    );
    check("sec-6.2", labelled, equal_parities && irredundant, agrees);
    // Weights, or a net on two pins, can make other gates self-dual too.
    let repeats = |pins: &[NetId]| (1..pins.len()).any(|at| pins[..at].contains(&pins[at]));
    if drawing.all(|kind, pins, _| kind != Kind::Thr && !repeats(pins)) {
        check("thm-7.5", odd_gates, irredundant, self_checking);
    }
}

#[test]
fn reynolds_holds_as_corrected() {
    let palettes: [&[&str]; 6] = [
        &["AND", "OR", "AND", "OR", "NOT"],
        &["NAND", "NOR", "NOT"],
        &["MAJ"],
        &["MAJ", "MIN", "NOT"],
        &["XOR"],
        &["XOR", "XNOR", "MAJ", "NAND"],
    ];
    let (mut random, mut census) = (Rng::with_seed(1), Census::default());
    for round in 0..560 {
        let text = match palettes.get(round % 7) {
            Some(kinds) => random_gates(&mut random, kinds),
            None => {
                let recipe = Recipe {
                    inputs: 3,
                    gates: 3,
                    self_dual: random.bool(),
                    ..Recipe::default()
                };
                let text = random_bench(&mut random, recipe);
                if round % 2 == 1 && !recipe.self_dual {
                    with_multiplexers(&text)
                } else {
                    text
                }
            }
        };
        let drawn = parse(&text);
        let report = census.take(&drawn, Rules::new(&drawn), &text);
        compare(&drawn, &report, &text);
        let netlist = dualize(&drawn, &Default::default()).unwrap().netlist;
        let report = census.take(
            &netlist,
            Rules::new(&netlist),
            &format!("dualized:\n{text}"),
        );
        compare(&netlist, &report, &format!("dualized:\n{text}"));
    }
    census.has_seen(
        "reynolds",
        "thm-2.1 lemma-2.1 thm-2.3 thm-2.4 thm-2.5 thm-2.6 thm-2.7 thm-2.8 thm-2.9 cor-2.1 sec-6.2 thm-4.2 thm-4.3 thm-7.5",
        "lemma-2.1 thm-2.4 thm-2.5 thm-2.6 thm-2.7 thm-2.8 thm-2.9 cor-2.1 sec-6.2 thm-7.5",
    );
}
