//! Hu's examples and random state tables, judged by the reference simulator.

use std::collections::{BTreeSet, VecDeque};
use std::path::Path;

use altsim_circuit::fault::{FaultList, Model};
use altsim_circuit::rules::Rules;
use altsim_circuit::table::Transition;
use altsim_engine::sim::reference::Reference;
use fastrand::Rng;

use super::*;

pub(super) fn example(name: &str) -> StateTable {
    let path = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../.."))
        .join(format!("netlists/hu/{name}.kiss2"));
    StateTable::parse(&std::fs::read_to_string(&path).unwrap(), &path).unwrap()
}

/// Moore or Mealy, complete or not, with rows that overlap.
pub(super) fn random_table(seed: u64) -> StateTable {
    let mut random = Rng::with_seed(seed);
    let (states, width, outputs) = (
        random.usize(1..=5),
        [1, 1, 2, 0, 1][seed as usize % 5],
        random.usize(1..=2),
    );
    let (is_moore, is_complete) = (random.bool(), random.bool());
    let values = |random: &mut Rng| {
        let choices = &[Value::Zero, Value::One, Value::X][..3 - usize::from(is_complete)];
        Vec::from_iter((0..outputs).map(|_| *random.choice(choices).unwrap()))
    };
    let mut transitions = Vec::new();
    for state in 0..states {
        let own = values(&mut random);
        let row = |inputs, next, outputs| Transition {
            inputs,
            present: Some(state),
            next,
            outputs,
            line: 0,
        };
        for vector in 0..1 << width {
            let next = Some(random.usize(..states)).filter(|_| is_complete || random.u8(..5) > 0);
            let outputs = if is_moore {
                vec![Value::X; outputs]
            } else {
                values(&mut random)
            };
            transitions.push(row(
                flow::InputCube::point(vector, width).values(width),
                next,
                outputs,
            ));
        }
        transitions.extend(is_moore.then(|| row(vec![Value::X; width], None, own)));
    }
    random.shuffle(&mut transitions);
    let names = |stem: &str, count| Vec::from_iter((0..count).map(|at| format!("{stem}{at}")));
    StateTable {
        name: format!("seed{seed}"),
        inputs: names("x", width),
        outputs: names("z", outputs),
        states: names("s", states),
        reset: random.usize(..states),
        transitions,
        warnings: Vec::new(),
    }
}

const FORMS: [(Shape, CellKind); 7] = [
    (Shape::Tree, CellKind::Cutpoint),
    (Shape::Matrix, CellKind::Cutpoint),
    (Shape::Array, CellKind::Cutpoint),
    (Shape::Array, CellKind::Nand),
    (Shape::Array, CellKind::Majority),
    (Shape::Array, CellKind::Diamond),
    (Shape::Cascade, CellKind::Cutpoint),
];

fn options((shape, cell): (Shape, CellKind), delays: Delays) -> Options {
    Options {
        shape,
        cell,
        delays,
        is_programmable: false,
        select: Select::Coincidence,
        is_diagnosed: false,
        is_combinational: false,
        memory: None,
        has_feedback: false,
        columns: None,
        spares: 0,
        avoided: Vec::new(),
        most_cells: 300,
        limits: Limits::default(),
    }
}

/// What the rows themselves say.
fn consult(table: &StateTable, state: usize, vector: &[Value]) -> (Option<usize>, Vec<Value>) {
    let (mut next, mut outputs) = (None, vec![Value::X; table.outputs.len()]);
    for row in &table.transitions {
        let mut inputs = row.inputs.iter().zip(vector);
        if row.present.is_none_or(|own| own == state) && inputs.all(|(&a, &b)| a != !b) {
            next = next.or(row.next);
            crate::support::fill(&mut outputs, &row.outputs);
        }
    }
    (next, outputs)
}

/// Whether the simulator follows the table on a random walk, from cycle `first` on.
fn follows(table: &StateTable, result: &Cellular, mut simulator: Reference, first: usize) -> bool {
    let (mut random, mut state) = (Rng::with_seed(7), table.reset);
    for cycle in 0..24 {
        let mut vector = Vec::from_iter(table.inputs.iter().map(|_| Value::from(random.bool())));
        let (next, wanted) = consult(table, state, &vector);
        vector.resize(result.built.netlist.inputs().len(), Value::Zero);
        let mut both = simulator.apply(&vector).into_iter().zip(wanted);
        if cycle >= first && both.any(|(found, wanted)| wanted != Value::X && found != wanted) {
            return false;
        }
        let Some(next) = next else { break };
        state = next;
    }
    true
}

fn loaded<'a>(result: &'a Cellular, faults: &[altsim_circuit::fault::Fault]) -> Reference<'a> {
    let netlist = &result.built.netlist;
    let mut simulator = Reference::new(netlist, &Rules::new(netlist), faults);
    (result.program.iter()).for_each(|vector| drop(simulator.apply(vector)));
    simulator
}

#[test]
fn random_tables_are_built_in_every_form() {
    let (mut built, mut kinds) = (0, BTreeSet::new());
    for seed in 0..80 {
        let (table, mut random) = (random_table(seed), Rng::with_seed(seed));
        for form in FORMS {
            let options = Options {
                is_programmable: random.u8(..4) == 0,
                spares: usize::from(random.u8(..4) == 0),
                select: if seed % 8 == 3 {
                    Select::Linear
                } else {
                    Select::Coincidence
                },
                is_diagnosed: seed % 3 == 0,
                ..options(form, [Delays::Inputs, Delays::Logic][random.usize(..2)])
            };
            let result = match cellular(&table, &options) {
                Err(error) if error.cause().contains("--max-cells") => continue,
                other => other.unwrap_or_else(|error| panic!("{seed} {options:?}: {error}")),
            };
            assert!(result.built.is_proved());
            assert!(
                follows(&table, &result, loaded(&result, &[]), 0),
                "{seed} {options:?}"
            );
            if result.built.claims.len() > 1 && !options.is_programmable {
                let mut simulator = loaded(&result, &[]);
                let upset = result
                    .built
                    .netlist
                    .flip_flops()
                    .iter()
                    .filter(|_| random.bool());
                upset.for_each(|&flip_flop| simulator.flip(flip_flop));
                let steps = pairs::steps(&FlowTable::new(&table).unwrap()).unwrap();
                assert!(
                    follows(&table, &result, simulator, steps),
                    "{seed} {options:?}"
                );
            }
            let feedback = result
                .built
                .facts
                .iter()
                .filter(|fact| matches!(fact, crate::Fact::FeedbackKind(_)));
            kinds.extend(feedback.map(ToString::to_string));
            kinds.extend(
                result
                    .built
                    .notes
                    .iter()
                    .find(|note| note.contains("start pulse"))
                    .cloned(),
            );
            built += 1;
        }
    }
    assert!(built > 350, "{built}");
    assert_eq!(
        kinds.len(),
        5,
        "every kind of feedback, and the start pulse: {kinds:?}"
    );
}

#[test]
fn the_proof_rejects_a_circuit_of_another_table() {
    for name in ["M2", "M3"] {
        let table = example(name);
        for (shape, row) in [Shape::Tree, Shape::Matrix]
            .into_iter()
            .flat_map(|shape| (0..8).map(move |row| (shape, row)))
        {
            let options = options((shape, CellKind::Cutpoint), Delays::Logic);
            let (flow, mut fabric) = (
                FlowTable::new(&table).unwrap(),
                Fabric::new(&table, false, &[]).unwrap(),
            );
            let design = match shape {
                Shape::Tree => by_equations(&mut fabric, &flow, &options),
                _ => by_states(&mut fabric, flow, &options),
            };
            let (design, circuit, mut other) =
                (design.unwrap(), fabric.finish().unwrap(), table.clone());
            other.transitions[row].outputs[0] = !other.transitions[row].outputs[0];
            let prover = TableProver::new(&other, &design.flow, &circuit, &design.watches).unwrap();
            assert!(prover.follows(design.depth, &options.limits).is_err());
        }
    }
}

#[test]
fn the_proof_rejects_reliance_on_a_faulty_cell() {
    let (table, avoided) = (example("M1"), [CellPosition::holding("r2c1").unwrap()]);
    let options = options(FORMS[2], Delays::Inputs);
    let mut fabric = Fabric::new(&table, false, &avoided).unwrap();
    let design = by_equations(&mut fabric, &FlowTable::new(&table).unwrap(), &options).unwrap();
    let circuit = fabric.finish().unwrap();
    let prover = TableProver::new(&table, &design.flow, &circuit, &design.watches).unwrap();
    assert!(prover.follows(design.depth, &options.limits).is_err());
}

#[test]
fn a_new_program_works_around_a_fault_in_the_same_fabric() {
    let (table, mut random) = (example("M1"), Rng::with_seed(1));
    for (index, form) in FORMS.into_iter().enumerate() {
        let mut options = Options {
            is_programmable: true,
            spares: 1,
            columns: matches!(form.0, Shape::Array | Shape::Cascade).then_some(6),
            ..options(form, [Delays::Inputs, Delays::Logic][index % 2])
        };
        let before = cellular(&table, &options).unwrap();
        let netlist = &before.built.netlist;
        let mut faults = FaultList::new(netlist, &[Model::StuckAt]).faults().to_vec();
        random.shuffle(&mut faults);
        let harmful = faults.iter().filter_map(|&fault| {
            let cell = CellPosition::holding(&fault.name(netlist)).ok()?;
            (!follows(&table, &before, loaded(&before, &[fault]), 0)).then_some((fault, cell))
        });
        let harmful = Vec::from_iter(harmful.take(6));
        assert_eq!(harmful.len(), 6);
        for (fault, cell) in harmful {
            options.avoided = vec![cell];
            let program = cellular(&table, &options).unwrap().program;
            let mut simulator = Reference::new(netlist, &Rules::new(netlist), &[fault]);
            program
                .iter()
                .for_each(|vector| drop(simulator.apply(vector)));
            assert!(
                follows(&table, &before, simulator, 0),
                "{form:?} {}",
                fault.name(netlist)
            );
        }
    }
}

#[test]
fn recovering_sequences_are_the_shortest() {
    for seed in 0..200 {
        let table = random_table(seed);
        let (count, width) = (table.states.len(), table.inputs.len());
        let all = BTreeSet::from_iter(0..count);
        let (mut seen, mut queue) = (BTreeSet::from([all.clone()]), VecDeque::from([(all, 0)]));
        let mut shortest = vec![None; count];
        while let Some((set, length)) = queue.pop_front() {
            if set.len() == 1 {
                shortest[*set.first().unwrap()] = Some(length);
            }
            for vector in (0..1 << width).map(|at| flow::InputCube::point(at, width).values(width))
            {
                let image = set.iter().map(|&state| consult(&table, state, &vector).0);
                let image = image.collect::<Option<BTreeSet<usize>>>();
                queue.extend(
                    image
                        .filter(|image| seen.insert(image.clone()))
                        .map(|image| (image, length + 1)),
                );
            }
        }
        let found = Recovery::new(&FlowTable::new(&table).unwrap());
        let lengths = Vec::from_iter(found.sequences.iter().map(|own| own.as_ref().map(Vec::len)));
        assert_eq!(lengths, shortest, "seed {seed}");
        assert!(found.is_shortest && found.is_decided);
    }
}

#[test]
fn one_more_input_makes_any_machine_with_inputs_recoverable() {
    for table in (0..100)
        .map(random_table)
        .filter(|table| !table.inputs.is_empty())
    {
        let result = recoverable(&table, &Limits::default()).unwrap();
        assert!(result.built.is_proved(), "{}", table.name);
        assert!(result.table.inputs.len() <= table.inputs.len() + 1);
    }
}

#[test]
fn the_diagnostic_sequence_has_every_window_once() {
    // Hu's is 00011101000, whose last bit only repeats the first window.
    assert_eq!(window::every_window(1, 3), [0, 0, 0, 1, 1, 1, 0, 1, 0, 0]);
    for (bits, length) in [(0, 1), (1, 1), (3, 1), (1, 6), (2, 3), (3, 2)] {
        let symbols = window::every_window(bits, length);
        assert_eq!(symbols.len(), (1 << (bits * length)) + length - 1);
        assert_eq!(
            BTreeSet::from_iter(symbols.windows(length)).len(),
            1 << (bits * length)
        );
    }
}

#[test]
fn the_diagnostic_sequence_finds_each_fault_that_spoils_the_machine() {
    for (name, form) in [("M1", 0), ("M2", 2), ("M3", 6), ("M3", 0), ("M6", 3)] {
        let table = example(name);
        let options = Options {
            is_diagnosed: true,
            ..options(FORMS[form], Delays::Inputs)
        };
        let result = cellular(&table, &options).unwrap();
        let netlist = &result.built.netlist;
        let response = |faults: &[_]| {
            let mut simulator = loaded(&result, faults);
            Vec::from_iter(
                result
                    .diagnostic
                    .iter()
                    .map(|vector| simulator.apply(vector)),
            )
        };
        let (good, mut harmful) = (response(&[]), 0);
        for fault in FaultList::new(netlist, &[Model::StuckAt]).representatives() {
            let is_in_cell = CellPosition::holding(&fault.name(netlist)).is_ok();
            if is_in_cell && !follows(&table, &result, loaded(&result, &[fault]), 0) {
                assert_ne!(response(&[fault]), good, "{name} {}", fault.name(netlist));
                harmful += 1;
            }
        }
        assert!(harmful > 10, "{name}");
    }
}

#[test]
fn functions_are_built_without_delays() {
    let mut random = Rng::with_seed(1);
    for round in 0..28 {
        let mut list = |one_in: u8| {
            let minterms = (1..8)
                .filter(|_| random.u8(..one_in) == 0)
                .map(|at| format!(",{at}"));
            format!("0{}", String::from_iter(minterms))
        };
        let typed = crate::Typed {
            inputs: vec!["3".into()],
            minterms: vec![list(2), list([1, 3][round % 2])],
            dont_cares: vec![list(6)],
            ..Default::default()
        };
        let table = table_of(&typed.specification().unwrap()).unwrap();
        let options = Options {
            is_combinational: true,
            is_programmable: round % 4 == 3,
            ..options(FORMS[[0, 2, 3, 4, 5, 6, 2][round % 7]], Delays::Inputs)
        };
        let result = cellular(&table, &options).unwrap();
        assert!(options.is_programmable || result.built.netlist.flip_flops().is_empty());
        let mut simulator = loaded(&result, &[]);
        for row in &table.transitions {
            let mut vector = row.inputs.clone();
            vector.resize(result.built.netlist.inputs().len(), Value::Zero);
            let mut both = simulator.apply(&vector).into_iter().zip(&row.outputs);
            assert!(both.all(|(found, &wanted)| wanted == Value::X || found == wanted));
        }
    }
}

#[test]
fn each_cutpoint_function_is_that_of_the_appendix() {
    // At (x, y) = 00, 01, 10, 00, 01, 00, 11, 00. The flip-flop shows a change a cycle later.
    let (xs, ys) = ("00100010", "01001010");
    let wanted = [
        "11111111", "10110101", "11111101", "10010101", "01101010", "00100000", "01101000",
        "00000000", "00011001",
    ];
    for (cut, wanted) in "01234567F".chars().zip(wanted) {
        let rows = ["y=4".into(), format!("x={cut}")];
        let netlist = cutpoint_array(&rows, &["z=4".into()]).unwrap().netlist;
        let mut simulator = Reference::new(&netlist, &Rules::new(&netlist), &[]);
        let vectors = ys
            .chars()
            .zip(xs.chars())
            .map(|(y, x)| [y, x].map(|it| (it == '1').into()));
        let found = String::from_iter(vectors.map(|it| simulator.apply(&it)[0].to_string()));
        assert_eq!(found, wanted, "{cut}");
    }
}
