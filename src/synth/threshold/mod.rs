//! Two-level networks of threshold elements that tolerate faults in the first level (Butakov and
//! Posherstnick 1977).
//!
//! `simplex` and `separate` find one element's weights; `recognize` and `limiting` classify
//! functions; `exact` (pruned by `demands` and `prices`), `voting` and `exchange` choose the first
//! level, in the order that `design` sets, or for seven and eight inputs `wide`; `worst`
//! proves the result tolerant.

mod demands;
mod design;
mod exact;
mod exchange;
mod limiting;
mod prices;
mod problem;
mod recognize;
mod separate;
mod simplex;
#[cfg(test)]
mod tests;
mod voting;
mod wide;
mod worst;

pub use limiting::limiting_functions;
pub use problem::{FaultAssumption, MOST_INPUTS, PartialFunction, points};
pub use recognize::{MOST_RECOGNIZED_INPUTS, Recognition, recognize, weights_of};

use altsim_circuit::error::{Result, counted};
use altsim_circuit::netlist::threshold::Threshold;
use altsim_circuit::netlist::{Builder, NetId, Netlist};
use altsim_proof::effort::Effort;
use altsim_proof::sat::Limits;

use super::drawing::{add_inputs, fresh_net};
use super::{Built, Fact, Specification};
use problem::{MOST_WIDE_INPUTS, Table, ToleranceProblem, TwoLevelNetwork};
use worst::survives_the_worst;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub faults: FaultAssumption,
    /// Whether the output elements may read the inputs too.
    pub direct_inputs: bool,
    pub effort: Effort,
    pub limits: Limits,
}

pub fn build(specification: &Specification, options: &Options) -> Result<Built> {
    match specification.netlist.inputs().len() {
        ..=MOST_INPUTS => build_by(design::search, specification, options),
        _ => build_by(wide::search, specification, options),
    }
}

fn build_by<T: Table>(
    search: design::NetworkSearch<T>,
    specification: &Specification,
    options: &Options,
) -> Result<Built> {
    let tables = specification.truth_tables(MOST_WIDE_INPUTS)?;
    let ports = specification.ports();
    if ports.input_names.is_empty() {
        let cause = "the function has no inputs, and a threshold gate needs one";
        return Err(specification.netlist.error_at(Default::default(), cause));
    }
    let computed = tables.iter().zip(&ports.output_names);
    let computed = computed.filter(|(_, name)| !ports.input_names.contains(name));
    let problem = ToleranceProblem {
        inputs: ports.input_names.len(),
        outputs: computed
            .map(|(table, _)| PartialFunction::of(table))
            .collect(),
        faults: options.faults,
        direct_inputs: options.direct_inputs,
    };
    // A third of the time is kept for the proof of equivalence.
    let limits = &options.limits;
    let design = design::design(&problem, options.effort, &limits.share(2.0 / 3.0), search);
    let (netlist, first_level) = draw(specification, &problem, &design.network)?;

    let mut built = Built::new(netlist);
    built.prove_equivalent(specification.required(), &[], limits)?;
    built.note_stored_charge(specification, limits);
    let tolerant = survives_the_worst(&built.netlist, &first_level, &tables, options.faults);
    built.claims.push(("tolerant", tolerant.into()));

    let name = |&net: &NetId| built.netlist.net_name(net).into_owned();
    let names: Vec<String> = first_level.iter().map(name).collect();
    built.facts.extend([
        Fact::FirstLevel(names),
        Fact::Elements(first_level.len()),
        Fact::LowerBound(design.fewest),
        Fact::Minimal(design.is_minimal().then_some(true).into()),
    ]);
    if !design.is_minimal() {
        built.notes.push(format!(
            "the search ended with {} in the first level; no network has fewer than {}",
            counted(first_level.len(), "element"),
            design.fewest
        ));
    }
    Ok(built)
}

/// The netlist, and the nets of its first level.
fn draw<T: Table>(
    specification: &Specification,
    problem: &ToleranceProblem<T>,
    network: &TwoLevelNetwork<T>,
) -> Result<(Netlist, Vec<NetId>)> {
    let ports = specification.ports();
    let mut builder = Builder::new(specification.netlist.name());
    let inputs = add_inputs(&mut builder, &ports.input_names)?;
    let mut outputs = Vec::new();
    for name in &ports.output_names {
        let net = builder.net(name);
        builder.output(name, net)?;
        // An output that is an input needs no element.
        outputs.extend((!inputs.contains(&net)).then_some(net));
    }
    let add = |builder: &mut Builder, element: &Threshold, net, pins: &[NetId]| {
        let read = element
            .weights
            .iter()
            .zip(pins)
            .filter(|(weight, _)| **weight != 0);
        let (weights, pins): (Vec<i64>, Vec<NetId>) = match read.clone().next() {
            Some(_) => read.unzip(),
            None => (vec![0], vec![inputs[0]]),
        };
        builder.threshold_gate(
            Threshold {
                weights,
                ..*element
            },
            net,
            &pins,
        )
    };
    let mut first_level = Vec::new();
    for (&table, number) in network.elements.iter().zip(1..) {
        let net = fresh_net(&mut builder, &format!("y{number}"));
        add(
            &mut builder,
            &weights_of(problem.inputs, table),
            net,
            &inputs,
        )?;
        first_level.push(net);
    }
    let pins = [&inputs[..problem.direct_pins()], &first_level].concat();
    for (element, net) in network.outputs.iter().zip(outputs) {
        add(&mut builder, element, net, &pins)?;
    }
    Ok((builder.finish()?, first_level))
}
