//! Reynolds's Theorem 2.2, gate by gate: `phi ? !f(!x) : f(x)` is self-dual for any `f`.
//!
//! The dual `!f(!x)` is a second copy with every gate replaced by its dual. No gate then serves
//! both periods of an output, so the result is fault-secure if every output needed the clock.

use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
use altsim_circuit::netlist::threshold::Threshold;
use altsim_circuit::netlist::{Builder, Driver, ElementId, Kind, NetId, Netlist};
use altsim_proof::check;
use altsim_proof::sat::{Limits, ProofResult};
use foldhash::HashSet;

use super::Built;
use super::built::in_pairs;
use super::drawing::{CLOCK, add_inputs, copy_element, fresh_name, fresh_net, new_transistor};
use super::support::element_error;

/// A self-dual circuit that computes what `source` does while its period clock is 0. The clock is
/// the last input, and is added only if some output is not self-dual already.
pub fn dualize(source: &Netlist, limits: &Limits) -> Result<Built> {
    if let Some(&first) = source.flip_flops().first() {
        let complaint = "is a flip-flop; only combinational logic can be dualized";
        return Err(element_error(source, first, complaint));
    }
    let verdicts = check::self_duality(source, &in_pairs(source, limits))?;
    let clocked = (0..verdicts.len()).filter(|&output| verdicts[output] != ProofResult::Proved);
    let clocked: Vec<usize> = clocked.collect();
    if clocked.is_empty() {
        return Ok(Built {
            claims: vec![("equivalent", Answer::Yes), ("self_dual", Answer::Yes)],
            notes: vec!["every output is self-dual already, so nothing was added".into()],
            ..Built::new(source.clone())
        });
    }
    let (netlist, clock) = construct(source, &clocked)?;
    let mut built = Built::new(netlist);
    built.note_renamed_clock(&clock);
    built.prove_equivalent(source, &[(&clock, false)], limits)?;
    built.prove_self_dual(Some(source.inputs().len()), limits)?;
    Ok(built)
}

/// The circuit, and the name of its clock. `clocked` lists outputs in order.
fn construct(source: &Netlist, clocked: &[usize]) -> Result<(Netlist, String)> {
    let mut builder = Builder::new(source.name());
    add_inputs(
        &mut builder,
        source.inputs().iter().map(|&net| source.net_name(net)),
    )?;
    (0..source.outputs().len()).for_each(|output| builder.reserve_name(source.output_name(output)));
    let clock_name = fresh_name(&builder, CLOCK);
    let clock = builder.net(&clock_name);
    builder.input(clock)?;

    let mut taken: HashSet<&str> = clocked.iter().map(|&at| source.output_name(at)).collect();
    taken.insert(&clock_name);
    // The user's names come first, so that no new one displaces them.
    let kept = source.nets().map(|net| {
        let name = source.net_name(net);
        match source.driver(net) {
            Driver::Supply(high) => Some(builder.supply(high)),
            Driver::Input => Some(builder.net(&name)),
            _ if source.is_hidden(net) || taken.contains(&*name) => None,
            _ => Some(builder.net(&name)),
        }
    });
    let kept: Vec<Option<NetId>> = kept.collect();
    let name_of = |net: NetId, suffix: &str| format!("{}{suffix}", source.net_name(net));
    let plain = (source.nets().zip(kept))
        .map(|(net, kept)| kept.unwrap_or_else(|| fresh_net(&mut builder, &name_of(net, "_t"))));
    let plain: Vec<NetId> = plain.collect();
    let is_needed = source.cone(clocked.iter().map(|&at| source.outputs()[at]));
    let dual = source.nets().map(|net| match source.driver(net) {
        Driver::Input => plain[net.index()],
        _ if !is_needed[net.index()] => plain[net.index()],
        Driver::Supply(high) => builder.supply(!high),
        _ => fresh_net(&mut builder, &name_of(net, "_d")),
    });
    let dual: Vec<NetId> = dual.collect();

    for element in source.elements() {
        copy_element(&mut builder, source, element, &plain)?;
    }
    for element in source.elements() {
        let is_storage = |net: &&NetId| source.driver(**net) == Driver::Storage;
        let driven = match source.kind(element).is_transistor() {
            true => source.pins(element)[1..].iter().find(is_storage).copied(),
            false => Some(source.output(element)),
        };
        if driven.is_some_and(|net| is_needed[net.index()]) {
            add_dual(&mut builder, source, element, &dual)?;
        }
    }

    let not_clock = fresh_net(&mut builder, &format!("{clock_name}_n"));
    builder.gate(Kind::Not, not_clock, &[clock])?;
    for (output, &net) in source.outputs().iter().enumerate() {
        let name = source.output_name(output);
        if clocked.binary_search(&output).is_err() {
            builder.output(name, plain[net.index()])?;
            continue;
        }
        let halves = ["_0", "_1"].map(|end| fresh_net(&mut builder, &format!("{name}{end}")));
        builder.gate(Kind::And, halves[0], &[plain[net.index()], not_clock])?;
        builder.gate(Kind::And, halves[1], &[dual[net.index()], clock])?;
        let port = builder.net(name);
        builder.gate(Kind::Or, port, &halves)?;
        builder.output(name, port)?;
    }
    Ok((builder.finish()?, clock_name))
}

/// Adds the dual of `element`, between the `nets` that stand for those of `source`.
fn add_dual(
    builder: &mut Builder,
    source: &Netlist,
    element: ElementId,
    nets: &[NetId],
) -> Result<()> {
    let mut pins = Vec::from_iter(source.pins(element).iter().map(|pin| nets[pin.index()]));
    let kind = dual_kind(source.kind(element), pins.len());
    if kind.is_transistor() {
        let hint = format!("{}_d", source.element_name(element));
        return new_transistor(builder, &hint, kind, &pins);
    }
    let output = nets[source.output(element).index()];
    match kind {
        Kind::Thr => {
            let Threshold { weights, at_least } = source.threshold(element).clone();
            let sum: i128 = weights.iter().map(|&weight| i128::from(weight)).sum();
            let at_least = (sum - i128::from(at_least) + 1).try_into().map_err(|_| {
                let cause = "the weights are too large for the dual of this gate";
                source.error_at(source.element_place(element), cause)
            })?;
            builder.threshold_gate(Threshold { weights, at_least }, output, &pins)
        }
        Kind::Mux => {
            pins.swap(1, 2);
            builder.gate(kind, output, &pins)
        }
        _ => builder.gate(kind, output, &pins),
    }
}

fn dual_kind(kind: Kind, pins: usize) -> Kind {
    match kind {
        Kind::Wire => Kind::Buf,
        Kind::And => Kind::Or,
        Kind::Or => Kind::And,
        Kind::Nand => Kind::Nor,
        Kind::Nor => Kind::Nand,
        Kind::Xor if pins.is_multiple_of(2) => Kind::Xnor,
        Kind::Xnor if pins.is_multiple_of(2) => Kind::Xor,
        Kind::Tie(value) => Kind::Tie(!value),
        Kind::Nmos => Kind::Pmos,
        Kind::Pmos => Kind::Nmos,
        _ => kind,
    }
}
