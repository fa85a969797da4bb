//! The thesis's examples and random functions, judged by the reference simulator.

mod examples;
mod random;

use altsim_circuit::answer::Answer;
use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::{Fight, Rules};
use altsim_circuit::testing::all_vectors;
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;
use altsim_proof::sat::Limits;

use super::bts::{self, Options};
use crate::support::minterm_vector;
use crate::{Built, Fact, Specification, Typed};

/// Inputs are named as in the thesis: the most significant has the highest number.
fn function(width: usize, minterms: &[&str], dont_cares: &[&str]) -> Specification {
    let owned = |lists: &[&str]| lists.iter().map(|&list| list.into()).collect();
    let typed = Typed {
        inputs: (1..=width).rev().map(|at| format!("x{at}")).collect(),
        minterms: owned(minterms),
        dont_cares: owned(dont_cares),
        ..Typed::default()
    };
    typed.specification().unwrap()
}

/// Each vector meets a fresh circuit in which fights give X, so a known output neither fights
/// nor floats.
#[track_caller]
fn assert_meets(netlist: &Netlist, specification: &Specification) {
    let (width, rules) = (netlist.inputs().len(), Rules::with_fight(Fight::X));
    for vector in all_vectors(width) {
        let [found, wanted] = [netlist, specification.required()]
            .map(|netlist| Reference::new(netlist, &rules, &[]).apply(&vector));
        assert_eq!(found.len(), wanted.len());
        for (found, wanted) in found.into_iter().zip(wanted) {
            assert_ne!(found, Value::X, "at {vector:?}");
            assert!(wanted == Value::X || wanted == found, "at {vector:?}");
        }
    }
}

#[track_caller]
fn judged(built: Built, specification: &Specification) -> Built {
    for key in ["equivalent", "never_fights", "never_floats"] {
        assert!(built.claims.contains(&(key, Answer::Yes)), "{key}");
    }
    assert!(built.is_proved());
    assert_meets(&built.netlist, specification);
    built
}

#[track_caller]
fn tree(specification: &Specification, options: &Options) -> Built {
    let built = bts::build(specification, options, &Limits::default()).unwrap();
    judged(built, specification)
}

#[track_caller]
fn network(specification: &Specification) -> Built {
    let built = super::rows::network(specification, &Limits::default()).unwrap();
    judged(built, specification)
}

fn as_printed() -> Options {
    Options {
        as_printed: true,
        ..Options::default()
    }
}

fn size(built: &Built) -> usize {
    built.netlist.transistors().len()
}

fn functions(built: &Built) -> &[String] {
    let found = built.facts.iter().find_map(|fact| match fact {
        Fact::Functions(all) => Some(all),
        _ => None,
    });
    found.unwrap()
}

#[track_caller]
fn assert_tells(built: &Built, fact: Fact) {
    assert!(built.facts.contains(&fact), "{:?}", built.facts);
}

fn detects(netlist: &Netlist, rules: &Rules, fault: Fault, vectors: &[Vec<Value>]) -> bool {
    let [mut good, mut faulty] = [&[][..], &[fault]].map(|it| Reference::new(netlist, rules, it));
    vectors.iter().any(|vector| {
        let mut pairs = good.apply(vector).into_iter().zip(faulty.apply(vector));
        pairs.any(|(good, faulty)| good != Value::X && faulty == !good)
    })
}
