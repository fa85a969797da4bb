//! Damaged files are read or refused, and whatever is read can be written. Nothing panics.

use altsim_circuit::fault::selection::NamedFaults;
use altsim_circuit::fault::{FaultList, Model};
use altsim_circuit::testing::damage::{mutated, mutation_rounds};

use super::cells::{LIBERTY, MAPPED, SPICE};
use super::readers::{AAG, ABC_BENCH, AIG, BLIF, KISS2, PLA, YOSYS_BLIF};
use super::round_trip::assert_round_trips;
use super::verilog::{CLOCKED, HIERARCHY, JSON, SWITCHES};
use super::{fault_names, read, read_among};

const EXTENDED_BENCH: &str = "\
INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(s)\nOUTPUT(a)
m = MAJ(a, b, q)
y = THR(2; a, 2*m, -1*k)
q = DFF(y; 1)
k = gnd
t1 = NMOS(a, b, s)
t2 = PMOS(m, VDD, s)
";

#[test]
fn mutated_netlists_never_panic() {
    let samples: [(&str, &[u8]); 17] = [
        ("bench", EXTENDED_BENCH.as_bytes()),
        ("bench", ABC_BENCH.as_bytes()),
        ("pla", PLA.as_bytes()),
        ("kiss2", KISS2.as_bytes()),
        ("blif", BLIF.as_bytes()),
        ("blif", YOSYS_BLIF.as_bytes()),
        ("aag", AAG.as_bytes()),
        ("aig", AIG),
        ("v", HIERARCHY.as_bytes()),
        ("v", CLOCKED.as_bytes()),
        ("v", SWITCHES.as_bytes()),
        ("json", JSON.as_bytes()),
        ("sp", SPICE.as_bytes()),
        ("sp", include_bytes!("../data/files/pins.cdl")),
        ("sp", include_bytes!("../data/files/rparam.sp")),
        ("v", include_bytes!("../data/files/port_expression.v")),
        ("v", include_bytes!("../data/files/zmux.v")),
    ];
    for (extension, sample) in samples {
        for seed in 0..mutation_rounds() {
            let bytes = mutated(sample, seed);
            let checked = std::panic::catch_unwind(|| match read(extension, &bytes) {
                Ok(netlist)
                    if seed % 4 == 0
                        && netlist.net_count() < 1000
                        && !netlist.outputs().is_empty() =>
                {
                    assert_round_trips(&netlist, seed)
                }
                Ok(_) => {}
                Err(error) => assert!(error.file().is_some(), "{error}"),
            });
            assert!(
                checked.is_ok(),
                "{extension}, seed {seed}:\n{}",
                String::from_utf8_lossy(&bytes)
            );
        }
    }
}

#[test]
fn mutated_libraries_and_mapped_netlists_never_panic() {
    assert_mapped_mutants_are_sound(&[
        ("m.v", MAPPED),
        ("small.lib", LIBERTY),
        ("cells.sp", SPICE),
    ]);
}

#[test]
fn mutated_models_banks_and_state_tables_never_panic() {
    let top = ("top.v", include_str!("../data/files/twins/top.v"));
    assert_mapped_mutants_are_sound(&[
        top,
        ("cells.v", include_str!("../data/files/twins/cells.v")),
    ]);
    assert_mapped_mutants_are_sound(&[
        top,
        ("cells.lib", include_str!("../data/files/twins/cells.lib")),
    ]);
}

/// `samples` are a netlist, its library, and perhaps the cells' transistors.
fn assert_mapped_mutants_are_sound(samples: &[(&str, &str)]) {
    for (damaged, (name, sample)) in samples.iter().enumerate() {
        for seed in 0..mutation_rounds() {
            let text = altsim_circuit::files::text(mutated(sample.as_bytes(), seed));
            let mut files = samples.to_vec();
            files[damaged].1 = &text;
            let checked = std::panic::catch_unwind(|| {
                let outcome = read_among(&files, |folder, options| {
                    options.libraries = vec![folder.join(samples[1].0)];
                    options.cells = samples[2..]
                        .iter()
                        .map(|file| folder.join(file.0))
                        .collect();
                    options.pin_sites = seed % 3 == 0;
                    options.black_box = seed % 2 == 0;
                });
                match outcome {
                    Ok(netlist) => {
                        let names = fault_names(&netlist);
                        let distinct: foldhash::HashSet<&String> = names.iter().collect();
                        assert_eq!(distinct.len(), names.len(), "{names:?}");
                    }
                    Err(error) => assert!(error.file().is_some(), "{error}"),
                }
            });
            assert!(checked.is_ok(), "{name}, seed {seed}:\n{text}");
        }
    }
}

#[test]
fn mutated_fault_lists_never_panic() {
    let netlist = read("bench", EXTENDED_BENCH).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let (path, all) = (
        folder.path().join("list"),
        FaultList::new(&netlist, &[Model::StuckAt]),
    );
    let chosen = |bytes: &[u8]| {
        std::fs::write(&path, bytes).unwrap();
        NamedFaults::read(&path)
            .and_then(|named| named.select(&netlist, &all))
            .map(|list| list.len())
    };
    for sample in [
        "sa0 NC m/I1\n// a remark\nm/O S-A-1 UNDETECTED\n= q/D S-A-0\n",
        "Tool(\"T\")\nFaultList{\n< 1> DD 0 {PORT \"m.I1\"}\n-- 1 {WIRE \"m\"}\nNA 0 {PORT \"q.D\"}\n}\n",
    ] {
        assert_eq!(chosen(sample.as_bytes()).unwrap(), 3);
        for seed in 0..mutation_rounds() {
            if let Err(error) = chosen(&mutated(sample.as_bytes(), seed)) {
                assert!(error.file().is_some(), "seed {seed}: {error}");
            }
        }
    }
}
