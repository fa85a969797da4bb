//! The checks and derived tables that need the whole netlist.

use super::names::Symbol;
use super::{Driver, Load, NetId, Netlist, Place, schedule};
use crate::error::{Result, check_name, listed, quoted};
use crate::support::parallel;
use crate::support::rows::Rows;

pub(super) fn complete(mut netlist: Netlist) -> Result<Netlist> {
    for &transistor in &netlist.transistors {
        for end in &netlist.pins[transistor.index()][1..] {
            let driver = &mut netlist.nets[end.index()].driver;
            if *driver == Driver::Undefined {
                *driver = Driver::Storage;
            }
        }
    }
    let (schedule, (loads, names)) = parallel::both(
        netlist.net_count(),
        || schedule::build(&netlist),
        || (loads(&netlist), check_names(&netlist)),
    );
    names?;
    (netlist.loads, netlist.schedule) = (loads, schedule?);
    for warning in [check_undefined(&netlist)?, netlist.note_gate_loops()] {
        let is_new = |warning: &String| !netlist.warnings.contains(warning);
        netlist.warnings.extend(warning.filter(is_new));
    }
    Ok(netlist)
}

fn loads(netlist: &Netlist) -> Rows<Load> {
    let pins = netlist.elements().flat_map(|element| {
        let is_transistor = netlist.kind(element).is_transistor();
        (netlist.pins(element).iter().zip(0..))
            .filter(move |&(&net, pin)| {
                !(is_transistor && pin > 0 && netlist.driver(net) == Driver::Storage)
            })
            .map(move |(net, pin)| (net.index(), Load::Pin { element, pin }))
    });
    let outputs = (netlist.outputs.iter().zip(0..)).map(|(net, i)| (net.index(), Load::Output(i)));
    Rows::group(netlist.net_count(), pins.chain(outputs))
}

/// Fault names are made of these names, and must come out unique.
fn check_names(netlist: &Netlist) -> Result<()> {
    let mut taken = vec![false; netlist.names.len()];
    let mut claim = |name: Symbol, place: Place| {
        if std::mem::replace(&mut taken[name.index()], true) {
            let name = quoted(netlist.names.text(name));
            return Err(netlist.error_at(place, format!("two elements are named {name}")));
        }
        Ok(())
    };
    for element in &netlist.elements {
        match element.output.map(|net| netlist.nets[net.index()]) {
            None => claim(element.name, element.place)?,
            Some(net) if element.cell.is_none() && !net.hidden => claim(net.name, element.place)?,
            Some(_) => {}
        }
    }
    for cell in netlist
        .cells
        .iter()
        .filter(|cell| !cell.elements.is_empty())
    {
        claim(cell.name, netlist.elements[cell.elements.start].place)?;
    }
    if let Some(symbol) = netlist.names.first_unreadable() {
        let name = netlist.names.text(symbol);
        let cause = match check_name(name) {
            Ok(()) => format!("the name {} holds a control character", quoted(name)),
            Err(error) => error.cause().to_owned(),
        };
        return Err(netlist.error_at(place_of(netlist, symbol).unwrap_or_default(), cause));
    }
    let has_arrow = |name: &str| name.as_bytes().windows(2).any(|pair| pair == b"->");
    match (netlist.nets.iter()).find(|net| has_arrow(netlist.names.text(net.name))) {
        Some(net) => {
            let name = quoted(netlist.names.text(net.name));
            let cause = format!("the name {name} holds `->`, which fault names use for a branch");
            Err(netlist.error_at(net.place, cause))
        }
        None => Ok(()),
    }
}

/// Where the net, output, element or cell of this name is defined.
fn place_of(netlist: &Netlist, name: Symbol) -> Option<Place> {
    let output = netlist.output_names.iter().position(|&each| each == name);
    let net = (netlist.names.net(name)).or(output.map(|output| netlist.outputs[output]));
    let cell = netlist.cells.iter().find(|cell| cell.name == name);
    let element = (netlist.elements.iter().find(|each| each.name == name))
        .or_else(|| netlist.elements[cell?.elements.clone()].first());
    (net.map(|net| netlist.net_place(net))).or(element.map(|element| element.place))
}

/// An undefined net is an error if anything observable depends on it, and otherwise a warning.
fn check_undefined(netlist: &Netlist) -> Result<Option<String>> {
    let undefined: Vec<NetId> = (netlist.nets())
        .filter(|&net| netlist.driver(net) == Driver::Undefined && !netlist.loads(net).is_empty())
        .collect();
    let Some(&first) = undefined.first() else {
        return Ok(None);
    };
    let d_pins = (netlist.flip_flops.iter()).map(|&element| netlist.pins(element)[0]);
    let observable = netlist.cone(netlist.outputs.iter().copied().chain(d_pins));
    if let Some(&net) = undefined.iter().find(|net| observable[net.index()]) {
        let cause = format!(
            "net {} is used but never defined",
            quoted(&netlist.net_name(net))
        );
        return Err(netlist.error_at(netlist.net_place(net), cause));
    }
    let names = listed(undefined.iter().map(|&net| netlist.net_name(net)));
    let cause =
        format!("never defined, and taken as X since no output or flip-flop is reached: {names}");
    Ok(Some(
        netlist
            .error_at(netlist.net_place(first), cause)
            .to_string(),
    ))
}
