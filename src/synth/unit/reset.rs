//! Takes a design's own reset out of its logic, so that the unit can apply it at the flip-flops.
//!
//! Inside rebuilt logic a reset would not clear an X, and under alternation it would have to alternate.

use altsim_circuit::error::{Error, Result, counted, quoted};
use altsim_circuit::netlist::{Builder, Expr, Kind, NetId, Netlist};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;

use crate::Specification;
use crate::drawing::{copy_element, copy_net, copy_outputs};
use crate::machine::Core;
use crate::support::element_error;

const USUAL_NAME: &str = "rst";
/// A design's own reset may take this many cycles to pass through its flip-flops.
const MOST_CYCLES: usize = 16;

/// The logic without the reset, and the reset's name and active level.
pub(super) fn split(
    specification: &Specification,
    named: Option<(String, bool)>,
    notes: &mut Vec<String>,
) -> Result<(Core, (String, bool))> {
    let source = &specification.netlist;
    let (name, active) = named.clone().unwrap_or((USUAL_NAME.into(), true));
    let mut core = match &specification.states {
        Some(table) => Core::of_table(table)?,
        None if source.has_state() => Core::of_netlist(source, &mut Vec::new())?,
        None => Core {
            logic: specification.clone(),
            reset: Vec::new(),
        },
    };
    let is_named = |&net: &NetId| source.net_name(net) == name;
    let own = source.inputs().iter().position(is_named);
    let cleared = match own.filter(|_| specification.states.is_none()) {
        Some(input) => cleared(&core, input, active),
        None => vec![Value::X; core.reset.len()],
    };
    let is_reset = cleared.iter().any(|&value| value != Value::X);
    if own.is_some() && !is_reset && named.is_some() {
        let (name, level) = (quoted(&name), u8::from(active));
        return Err(Error::in_options(format!(
            "--reset: the input {name} clears no flip-flop while it is {level}; give its other \
             level with ~, or name a new port"
        )));
    }
    let own = own.filter(|_| is_reset);
    refuse_other_controls(source, own.map(|input| (input, active)))?;
    if let Some(input) = own {
        core.logic = held(&core.logic.netlist, input, !active)?.into();
    }
    let (mut spared, mut unset) = (0, 0);
    for (at, (start, value)) in core.reset.iter_mut().zip(cleared).enumerate() {
        *start = value.known().unwrap_or(*start);
        spared += usize::from(value == Value::X);
        unset += usize::from(
            value == Value::X && source.kind(source.flip_flops()[at]) == Kind::Dff(value),
        );
    }
    if own.is_some() && spared > 0 {
        let (count, name) = (counted(spared, "flip-flop"), quoted(&name));
        notes.push(format!(
            "{name} now also resets the {count} that it did not clear"
        ));
    }
    if unset > 0 {
        let count = counted(unset, "flip-flop");
        notes.push(format!(
            "{count} had no initial value; the reset gives 0 there"
        ));
    }
    let is_asynchronous = |&at: &_| !source.timing(at).overrides.is_empty();
    if own.is_some() && source.flip_flops().iter().any(is_asynchronous) {
        notes.push(format!("the reset {} is now synchronous", quoted(&name)));
    }
    Ok((core, (name, active)))
}

/// The state that the reset leaves, from X and whatever the other inputs are.
fn cleared(core: &Core, input: usize, active: bool) -> Vec<Value> {
    let logic = &core.logic.netlist;
    let mut circuit = Reference::new(logic, &Rules::new(logic), &[]);
    let mut ports = vec![Value::X; logic.inputs().len() - core.reset.len()];
    ports[input] = active.into();
    (0..MOST_CYCLES).fold(vec![Value::X; core.reset.len()], |state, _| {
        let mut outputs = circuit.apply(&[&ports[..], &state].concat());
        outputs.split_off(outputs.len() - state.len())
    })
}

/// A unit's flip-flops have no asynchronous controls, so none may act while the reset does not.
fn refuse_other_controls(source: &Netlist, reset: Option<(usize, bool)>) -> Result<()> {
    let rules = Rules {
        scan: true,
        ..Rules::new(source)
    };
    let mut vector = vec![Value::X; source.inputs().len() + source.flip_flops().len()];
    (reset.iter()).for_each(|&(input, active)| vector[input] = (!active).into());
    let mut circuit = Reference::new(source, &rules, &[]);
    circuit.apply(&vector);
    let leaf = |leaf: &Expr| match *leaf {
        Expr::Pin(net) => circuit.value(NetId::new(net as usize)),
        _ => Value::X,
    };
    for &flip_flop in source.flip_flops() {
        let mut controls = source.timing(flip_flop).overrides.iter();
        if controls.any(|(when, _)| when.evaluate(&leaf) != Value::Zero) {
            let complaint = "has an asynchronous control, and a unit has only its reset: name that \
                input with --reset, as ~NET if it is active low";
            return Err(element_error(source, flip_flop, complaint));
        }
    }
    Ok(())
}

/// Combinational `logic` with a constant in the place of one input.
fn held(logic: &Netlist, input: usize, value: bool) -> Result<Netlist> {
    let (mut builder, dropped) = (Builder::new(logic.name()), logic.inputs()[input]);
    let named = |net: NetId| match net == dropped {
        true => builder.supply(value),
        false => copy_net(&mut builder, logic, net),
    };
    let nets = Vec::from_iter(logic.nets().map(named));
    for net in logic.inputs().iter().filter(|&&net| net != dropped) {
        builder.input(nets[net.index()])?;
    }
    copy_outputs(&mut builder, logic, &nets)?;
    (logic.elements()).try_for_each(|element| copy_element(&mut builder, logic, element, &nets))?;
    builder.finish()
}
