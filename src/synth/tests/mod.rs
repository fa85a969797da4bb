//! Reynolds's constructions, judged by the reference simulator alone.

mod bases;
mod checkers;
mod completeness;
mod dont_cares;
mod examples;
mod machines;
mod mapped;
mod random;
mod units;

use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::netlist::{Kind, Netlist};
use altsim_circuit::rules::Rules;
use altsim_circuit::testing::all_vectors;
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;
use altsim_proof::sat::Limits;

use super::alternating::{Basis, Options};
use super::{Built, CellChoice, Library, Specification, Typed};

const BASES: [Basis; 4] = [Basis::Nand, Basis::Nor, Basis::Majority, Basis::Minority];

fn options(basis: Basis, effort: usize) -> Options {
    Options {
        basis,
        method: None,
        effort,
        exact: false,
        limits: Limits::default(),
    }
}

fn choice(max_fanin: Option<usize>, models: &[Model]) -> CellChoice {
    CellChoice {
        max_fanin,
        dont_use: Vec::new(),
        subcircuits: Vec::new(),
        models: models.to_vec(),
        fight: altsim_circuit::rules::Fight::X,
    }
}

fn library_file(name: &str) -> std::path::PathBuf {
    format!(
        "{}/../../netlists/library/{name}",
        env!("CARGO_MANIFEST_DIR")
    )
    .into()
}

/// The example library, and altsim's own gates.
pub(crate) fn libraries() -> &'static [Library; 2] {
    static BOTH: std::sync::LazyLock<[Library; 2]> = std::sync::LazyLock::new(|| {
        let choice = choice(None, &[Model::StuckAt]);
        let liberty = Library::liberty(&library_file("gates.lib"), &choice);
        [liberty.unwrap(), Library::gates(None, &choice).unwrap()]
    });
    &BOTH
}

fn example(name: &str) -> Specification {
    let path = format!(
        "{}/netlists/reynolds/{name}",
        concat!(env!("CARGO_MANIFEST_DIR"), "/../..")
    );
    Specification::read(path.as_ref(), &Default::default()).unwrap()
}

fn formulas(texts: &[&str]) -> Specification {
    let typed = Typed {
        formulas: texts.iter().map(|&text| text.into()).collect(),
        ..Typed::default()
    };
    typed.specification().unwrap()
}

fn inverted(vector: &[Value]) -> Vec<Value> {
    vector.iter().map(|&value| !value).collect()
}

fn simulator<'a>(netlist: &'a Netlist, faults: &[Fault]) -> Reference<'a> {
    Reference::new(netlist, &Rules::new(netlist), faults)
}

pub(crate) fn responses(
    netlist: &Netlist,
    faults: &[Fault],
    vectors: &[Vec<Value>],
) -> Vec<Vec<Value>> {
    let mut circuit = simulator(netlist, faults);
    vectors.iter().map(|vector| circuit.apply(vector)).collect()
}

fn stuck_at(netlist: &Netlist) -> Vec<Fault> {
    FaultList::new(netlist, &[Model::StuckAt]).faults().to_vec()
}

#[track_caller]
fn assert_proved(built: &Built) {
    let netlist = &built.netlist;
    let has_unread_net = netlist.nets().any(|net| netlist.loads(net).is_empty());
    assert!(
        built.is_proved() && (has_unread_net || !built.falls_short),
        "{:?} {:?}",
        built.claims,
        built.notes
    );
}

/// Checks everything that `synth self-checking` promises, and returns the number of gates.
#[track_caller]
fn judge(specification: &Specification, built: &Built, basis: Basis) -> usize {
    assert_proved(built);
    let (source, netlist) = (specification.required(), &built.netlist);
    let kinds: &[Kind] = match basis.kind() {
        Some(kind) => &[kind],
        None => &[Kind::And, Kind::Or, Kind::Buf],
    };
    assert!(
        netlist
            .elements()
            .all(|gate| kinds.contains(&netlist.kind(gate)) || netlist.kind(gate) == Kind::Not)
    );
    for (output, &net) in netlist.outputs().iter().enumerate() {
        assert_eq!(
            netlist.net_name(net),
            source.output_name(output),
            "a buffer would be written"
        );
    }
    judge_behaviour(specification, built)
}

/// The same but for the kinds of gate.
#[track_caller]
fn judge_behaviour(specification: &Specification, built: &Built) -> usize {
    let (source, netlist) = (specification.required(), &built.netlist);
    let wanted = responses(source, &[], &all_vectors(source.inputs().len()));
    let all = all_vectors(netlist.inputs().len());
    let good = responses(netlist, &[], &all);
    let agree = |a: &[Value], b: &[Value]| a.iter().zip(b).all(|(&a, &b)| a == Value::X || a != !b);
    let is_self_dual = wanted
        .iter()
        .zip(wanted.iter().rev())
        .all(|(a, b)| agree(a, &inverted(b)));
    assert_eq!(
        good.len(),
        wanted.len() << usize::from(!is_self_dual),
        "the clock"
    );
    let first_periods = good.iter().step_by(good.len() / wanted.len());
    assert!(
        wanted.iter().zip(first_periods).all(|(a, b)| agree(a, b)),
        "the function"
    );
    assert!(
        good.iter()
            .zip(good.iter().rev())
            .all(|(a, b)| *a == inverted(b)),
        "alternation"
    );

    let mut untested = Vec::new();
    for fault in stuck_at(netlist) {
        let faulty = responses(netlist, &[fault], &all);
        for ((first, second), right) in faulty.iter().zip(faulty.iter().rev()).zip(&good) {
            assert!(
                first == right || *first != inverted(second),
                "{} escapes",
                fault.name(netlist)
            );
        }
        if faulty == good {
            let is_unread = matches!(fault, Fault::Stem(net, _) if netlist.loads(net).is_empty());
            assert!(is_unread || built.cells.is_some() && built.falls_short);
            untested.push(fault.name(netlist));
        }
    }
    assert!(built.facts.contains(&super::Fact::Untestable(untested)));
    netlist.size().gates
}
