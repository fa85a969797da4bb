//! Outputs that a netlist leaves unknown are free.

use altsim_circuit::netlist::Builder;
use altsim_circuit::testing::parse;

use super::*;
use crate::alternating::smallest;

#[test]
fn a_floating_output_does_not_count_against_the_fewest_gates() {
    let latch = parse("INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nt = NMOS(c, a, y)");
    let built = smallest(&latch.into(), Basis::Nand, false, &Limits::default()).unwrap();
    assert_proved(&built);
    assert_eq!(built.netlist.size().gates, 2);
}

#[test]
fn a_free_output_without_inputs_alternates_with_the_clock() {
    let mut builder = Builder::new("free");
    let net = builder.net("y");
    builder.gate(Kind::Tie(Value::X), net, &[]).unwrap();
    builder.output("y", net).unwrap();
    let free = builder.finish().unwrap().into();
    let built = smallest(&free, Basis::Nand, true, &Limits::default()).unwrap();
    assert_proved(&built);
    let size = built.netlist.size();
    assert_eq!((size.inputs, size.gates), (1, 1));
}
