//! What is written reads back as a circuit with the same responses.

use altsim_circuit::netlist::{Kind, Netlist};
use altsim_circuit::testing::{Recipe, parse, random_bench};
use altsim_circuit::value::Value;

use super::{fault_names, ports, random_vectors, read, responses};

fn rewritten(netlist: &Netlist, name: &str) -> (Netlist, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    let notes = netlist.write(&path).unwrap();
    let copy = Netlist::read(&path).unwrap_or_else(|error| {
        panic!(
            "{error}\n{}",
            altsim_circuit::files::read_text(&path).unwrap()
        );
    });
    (copy, notes)
}

/// Under random vectors with Xs, in every format that can hold the netlist.
pub(super) fn assert_round_trips(netlist: &Netlist, seed: u64) {
    let vectors = random_vectors(netlist, 24, "0101010X", seed);
    let has_constant_x = (netlist.elements()).any(|gate| netlist.kind(gate) == Kind::Tie(Value::X));
    let names: &[&str] = match netlist.transistors() {
        [] => &["c.bench", "c.blif", "c.aig", "c.aag", "c.v"],
        _ => &["c.bench", "c.v"],
    };
    for name in names {
        let is_synchronous = |&id| netlist.timing(id).overrides.is_empty();
        let is_kept = netlist.check_clocking().is_ok()
            && (*name != "c.blif" || netlist.flip_flops().iter().all(is_synchronous));
        let source = match is_kept {
            true => netlist.clone(),
            false => netlist.clone().on_one_clock(),
        };
        let ((copy, notes), expected) = (rewritten(&source, name), responses(&source, &vectors));
        let found = responses(&copy, &vectors);
        let refines = |(old, new)| old == new || old == 'X' && has_constant_x;
        let agrees =
            found.len() == expected.len() && expected.chars().zip(found.chars()).all(refines);
        assert!(agrees, "{name}, seed {seed}:\n{expected}\n{found}");
        // A flip-flop changes its name if it leaves a cell, or shares a net with a Verilog port.
        let is_renamed =
            |&flip_flop| *name == "c.v" || netlist.is_hidden(netlist.output(flip_flop));
        if notes.is_empty() && !netlist.flip_flops().iter().any(is_renamed) {
            assert_eq!(ports(&copy), ports(netlist), "{name}, seed {seed}");
        }
    }
}

#[test]
fn awkward_names_are_changed_uniquely_with_a_note() {
    let text = ".inputs a(0) a_0_ VDD\n.outputs y* a(0)\n.names a(0) a_0_ VDD $true y*\n1011 1\n";
    let netlist = read("blif", text).unwrap();
    assert_round_trips(&netlist, 1);
    let (copy, notes) = rewritten(&netlist, "c.bench.gz");
    assert_eq!(ports(&copy), "a_0__2 a_0_ VDD_2 -> y_ a_0__2");
    assert!(notes[0].contains("changed 3 names"), "{notes:?}");
}

#[test]
fn what_a_format_lacks_is_refused_by_name_and_nothing_is_written() {
    let netlist = read(
        "bench",
        "INPUT(a)\nOUTPUT(y)\nt = NMOS(a, q, y)\nq = DFF(a)",
    )
    .unwrap();
    let folder = tempfile::tempdir().unwrap();
    for (name, cause) in [
        ("c.blif", "`t` is a transistor"),
        ("c.aig", "`t` is a transistor"),
        ("c.spice", "`q` is a flip-flop"),
        ("c.txt", "unknown output format"),
    ] {
        let error = netlist.write(folder.path().join(name)).unwrap_err();
        assert!(error.cause().contains(cause), "{error}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn gates_count_as_split_where_the_copy_has_more_faults() {
    let module = |logic| {
        let text = format!("module m(input [8:0] a, output y); assign y = {logic}; endmodule");
        read("v", text).unwrap()
    };
    let majority = "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\ny = MAJ(a, b, c)";
    for (netlist, whole_in) in [
        (module("a[0] & a[1]"), Some("bench")),
        (module("^a"), Some("bench")),
        (read("bench", majority).unwrap(), Some("bench")),
        (module("a[0] ? a[1] : a[2]"), Some("v")),
        (module("a[0] & a[1] | a[2]"), None),
    ] {
        assert_eq!(netlist.extension_for_whole_gates(), whole_in);
        for name in ["c.bench", "c.v", "c.blif"] {
            let (copy, _) = rewritten(&netlist, name);
            let has_more = fault_names(&copy).len() > fault_names(&netlist).len();
            assert_eq!(
                netlist.has_gates_split_in(name.as_ref()),
                has_more,
                "{name}"
            );
        }
    }
}

#[test]
fn an_output_on_a_supply_keeps_its_name() {
    let netlist = read("bench", "OUTPUT(gnd)\nOUTPUT(VDD)").unwrap();
    let (copy, _) = rewritten(&netlist, "c.bench");
    assert_eq!(
        (ports(&copy), responses(&copy, "")),
        (" -> gnd VDD".into(), "01".into())
    );
}

#[test]
fn random_circuits_round_trip() {
    for seed in 0..40 {
        let recipe = Recipe {
            inputs: 5,
            gates: 20,
            flip_flops: seed as usize % 3,
            groups: seed as usize % 2,
            ..Recipe::default()
        };
        let mut random = fastrand::Rng::with_seed(seed);
        let netlist = parse(&random_bench(&mut random, recipe));
        assert_round_trips(&netlist, seed);
        // SPICE joins a gate's output to what it feeds, so pass networks would not be the same.
        let is_plain = recipe.flip_flops + recipe.groups == 0;
        let vectors = random_vectors(&netlist, 32, "01", seed);
        for name in ["c.v", "c.spice"]
            .into_iter()
            .take(1 + usize::from(is_plain))
        {
            let (copy, _) = rewritten(&netlist, name);
            assert_eq!(
                responses(&copy, &vectors),
                responses(&netlist, &vectors),
                "{name}, seed {seed}"
            );
        }
    }
}
