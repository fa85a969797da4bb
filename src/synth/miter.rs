//! Two circuits side by side on the same inputs, for a proof that one does what the other does.
//!
//! Each output shows the reference's value, and under one fault the candidate's. The two are so
//! equal exactly if that fault changes nothing, which the proofs about machines can decide.

use altsim_circuit::error::Result;
use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::{Builder, Driver, Kind, NetId, Netlist};
use altsim_circuit::value::Value;

use crate::drawing::{add_inputs, copy_element, fresh_net, new_gate};

/// The netlist, with the candidate's inputs and the reference's outputs, and that fault. The
/// candidate has every port of the reference. With `pairs`, the reference takes one step for each
/// pair, and only first periods are shown.
pub fn miter(candidate: &Netlist, reference: &Netlist, pairs: bool) -> Result<(Netlist, Fault)> {
    let mut builder = Builder::new(candidate.name());
    let names = candidate
        .inputs()
        .iter()
        .map(|&net| candidate.net_name(net));
    add_inputs(&mut builder, names)?;
    let select = new_gate(&mut builder, "select", Kind::Tie(Value::Zero), &[])?;
    let mut is_second = None;
    if pairs {
        let period = fresh_net(&mut builder, "period");
        let next = new_gate(&mut builder, "next_period", Kind::Not, &[period])?;
        builder.gate(Kind::Dff(Value::Zero), period, &[next])?;
        is_second = Some(period);
    }
    let found = add(&mut builder, candidate, None)?;
    let expected = add(&mut builder, reference, is_second)?;
    let offered = (0..candidate.outputs().len()).map(|at| (candidate.output_name(at), found[at]));
    let offered = foldhash::HashMap::from_iter(offered);
    for (at, &expected) in expected.iter().enumerate() {
        let name = reference.output_name(at);
        let mut shown = builder.hidden_net();
        builder.gate(Kind::Mux, shown, &[select, expected, offered[name]])?;
        if let Some(is_second) = is_second {
            let first = std::mem::replace(&mut shown, builder.hidden_net());
            builder.gate(Kind::Or, shown, &[first, is_second])?;
        }
        builder.output(name, shown)?;
    }
    Ok((builder.finish()?, Fault::Stem(select, true)))
}

/// Copies `source` and returns its outputs. Its flip-flops keep their values while `rests` is 1.
fn add(builder: &mut Builder, source: &Netlist, rests: Option<NetId>) -> Result<Vec<NetId>> {
    let net = |net: NetId| match source.driver(net) {
        Driver::Input => builder.net(&source.net_name(net)),
        Driver::Supply(high) => builder.supply(high),
        _ => builder.hidden_net(),
    };
    let nets = Vec::from_iter(source.nets().map(net));
    for element in source.elements() {
        let kind = source.kind(element);
        let Some(rests) = rests.filter(|_| kind.is_flip_flop()) else {
            copy_element(builder, source, element, &nets)?;
            continue;
        };
        let [state, next] =
            [source.output(element), source.pins(element)[0]].map(|it| nets[it.index()]);
        let data = builder.hidden_net();
        builder.gate(Kind::Mux, data, &[rests, next, state])?;
        builder.gate(kind, state, &[data])?;
    }
    Ok(source
        .outputs()
        .iter()
        .map(|net| nets[net.index()])
        .collect())
}
