//! Writes `.bench`.

use std::io::Write;

use super::{SUPPLY_NAMES, is_name_byte};
use crate::error::Result;
use crate::format::naming::{FileNames, NamingRules};
use crate::format::unwritable::constant_x_note;
use crate::netlist::threshold::Threshold;
use crate::netlist::{Driver, ElementId, Kind, Netlist};
use crate::value::Value;

pub(in crate::format) const RULES: NamingRules = NamingRules {
    is_legal: |c| !c.is_ascii() || is_name_byte(c as u8),
    ignores_case: false,
    shares_ports: true,
    supplies: SUPPLY_NAMES,
    reserved: &[],
};

pub(in crate::format) fn write(netlist: &Netlist, out: &mut dyn Write) -> Result<Vec<String>> {
    let mut names = FileNames::new(netlist, RULES);
    writeln!(out, "# {}", netlist.name().replace(char::is_control, "_"))?;
    for input in names.nets(netlist.inputs()) {
        writeln!(out, "INPUT({input})")?;
    }
    for port in &names.outputs {
        writeln!(out, "OUTPUT({port})")?;
    }
    // Other tools read an undefined `VDD` as 0, so a supply is left undefined only if the source
    // left it so.
    for net in netlist.nets().filter(|&net| netlist.is_hidden(net)) {
        if let (Driver::Supply(high), []) = (netlist.driver(net), netlist.transistors()) {
            let tie = SUPPLY_NAMES[usize::from(high)].to_ascii_lowercase();
            writeln!(out, "{} = {tie}", names.net(net))?;
        }
    }
    let mut transistors = std::mem::take(&mut names.transistors).into_iter();
    for element in netlist.elements() {
        let kind = netlist.kind(element);
        if kind.is_transistor() {
            let name = transistors.next().expect("each transistor has a name");
            let pins = names.nets(netlist.pins(element)).join(", ");
            writeln!(out, "{name} = {}({pins})", kind.name())?;
        } else if !names.is_dissolved(netlist, element) {
            gate(netlist, element, &mut names, out)?;
        }
    }
    // A port is a net in this format, so one with another name needs a buffer.
    for (port, net) in names.aliases(netlist) {
        writeln!(out, "{port} = BUFF({net})")?;
    }
    Ok(names.notes(constant_x_note(netlist)))
}

fn gate(
    netlist: &Netlist,
    element: ElementId,
    names: &mut FileNames,
    out: &mut dyn Write,
) -> Result<()> {
    let (kind, output) = (netlist.kind(element), netlist.output(element));
    let mux_parts = (kind == Kind::Mux).then(|| {
        let hints = ["s", "a", "b", "c"].map(|part| format!("{}.{part}", names.net(output)));
        hints.map(|hint| names.namer.invent(&hint))
    });
    let (name, pins) = (names.net(output), names.nets(netlist.pins(element)));
    match kind {
        Kind::Tie(Value::Zero | Value::X) => writeln!(out, "{name} = gnd")?,
        Kind::Tie(Value::One) => writeln!(out, "{name} = vdd")?,
        Kind::Wire => writeln!(out, "{name} = BUFF({})", pins[0])?,
        Kind::Dff(initial) if initial != Value::X => {
            writeln!(out, "{name} = DFF({}; {initial})", pins[0])?
        }
        Kind::Thr => {
            let Threshold { weights, at_least } = netlist.threshold(element);
            let term = |(&weight, pin): (&i64, &&str)| match weight {
                1 => (*pin).to_owned(),
                _ => format!("{weight}*{pin}"),
            };
            let terms: Vec<String> = weights.iter().zip(&pins).map(term).collect();
            writeln!(out, "{name} = THR({at_least}; {})", terms.join(", "))?;
        }
        Kind::Mux => {
            // The third product keeps the output known where only the select is X.
            let [not, a, b, c] = mux_parts.expect("named above");
            let [select, low, high] = [pins[0], pins[1], pins[2]];
            writeln!(out, "{not} = NOT({select})\n{a} = AND({not}, {low})")?;
            writeln!(out, "{b} = AND({select}, {high})\n{c} = AND({low}, {high})")?;
            writeln!(out, "{name} = OR({a}, {b}, {c})")?;
        }
        _ => writeln!(out, "{name} = {}({})", kind.name(), pins.join(", "))?,
    }
    Ok(())
}
