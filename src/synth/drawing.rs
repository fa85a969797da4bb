//! Adds nets and elements to a netlist, under names that displace none of the user's.

use altsim_circuit::error::Result;
use altsim_circuit::format::verilog::legal_name;
use altsim_circuit::netlist::{Builder, Driver, ElementId, Kind, NetId, Netlist};
use foldhash::HashSet;

/// The period clock's name, unless a port has it.
pub(crate) const CLOCK: &str = "phi";

/// The first of `hint`, `hint_2`, `hint_3` and so on that `is_free`.
pub(crate) fn first_free(hint: &str, is_free: impl FnMut(&String) -> bool) -> String {
    let mut names = std::iter::once(hint.to_owned()).chain((2u64..).map(|n| format!("{hint}_{n}")));
    names.find(is_free).expect("names are unlimited")
}

/// Gives out names that Verilog can hold, each once.
#[derive(Clone, Default)]
pub(crate) struct VerilogNames(HashSet<String>);

impl VerilogNames {
    pub(crate) fn fresh(&mut self, hint: &str) -> String {
        first_free(&legal_name(hint), |name| self.0.insert(name.clone()))
    }

    pub(crate) fn reserve(&mut self, names: &[String]) {
        self.0.extend(names.iter().cloned());
    }
}

/// A name like `hint` that the builder does not know.
pub(crate) fn fresh_name(builder: &Builder, hint: &str) -> String {
    first_free(hint, |name| !builder.knows(name))
}

/// A new net named like `hint`.
pub(crate) fn fresh_net(builder: &mut Builder, hint: &str) -> NetId {
    let name = fresh_name(builder, hint);
    builder.net(&name)
}

/// A new gate, whose net is named like `hint`.
pub(crate) fn new_gate(
    builder: &mut Builder,
    hint: &str,
    kind: Kind,
    pins: &[NetId],
) -> Result<NetId> {
    let net = fresh_net(builder, hint);
    builder.gate(kind, net, pins)?;
    Ok(net)
}

/// A new transistor, named like `hint`.
pub(crate) fn new_transistor(
    builder: &mut Builder,
    hint: &str,
    kind: Kind,
    pins: &[NetId],
) -> Result<()> {
    let name = fresh_name(builder, hint);
    builder.transistor(kind, &name, pins)
}

/// Input ports of exactly these names.
pub(crate) fn add_inputs(
    builder: &mut Builder,
    names: impl IntoIterator<Item = impl AsRef<str>>,
) -> Result<Vec<NetId>> {
    let mut inputs = Vec::new();
    for name in names {
        let net = builder.net(name.as_ref());
        builder.input(net)?;
        inputs.push(net);
    }
    Ok(inputs)
}

/// The same supply as `net` of `source`, or else the net of the same name.
pub(crate) fn copy_net(builder: &mut Builder, source: &Netlist, net: NetId) -> NetId {
    match source.driver(net) {
        Driver::Supply(high) => builder.supply(high),
        _ => builder.net(&source.net_name(net)),
    }
}

/// Adds the output ports of `source`, on the `nets` that stand for its own.
pub(crate) fn copy_outputs(builder: &mut Builder, source: &Netlist, nets: &[NetId]) -> Result<()> {
    let mut outputs = source.outputs().iter().enumerate();
    outputs.try_for_each(|(at, net)| builder.output(source.output_name(at), nets[net.index()]))
}

/// Adds a gate or flip-flop like `element` of `source`. A cell's input wire becomes a buffer.
pub(crate) fn copy_gate(
    builder: &mut Builder,
    source: &Netlist,
    element: ElementId,
    output: NetId,
    pins: &[NetId],
) -> Result<()> {
    match source.kind(element) {
        Kind::Wire => builder.gate(Kind::Buf, output, pins),
        Kind::Thr => builder.threshold_gate(source.threshold(element).clone(), output, pins),
        kind => builder.gate(kind, output, pins),
    }
}

/// Adds `element` between the `nets` that stand for those of `source`.
pub(crate) fn copy_element(
    builder: &mut Builder,
    source: &Netlist,
    element: ElementId,
    nets: &[NetId],
) -> Result<()> {
    let pins = Vec::from_iter(source.pins(element).iter().map(|pin| nets[pin.index()]));
    let kind = source.kind(element);
    if kind.is_transistor() {
        return new_transistor(builder, &source.element_name(element), kind, &pins);
    }
    let output = nets[source.output(element).index()];
    copy_gate(builder, source, element, output, &pins)
}
