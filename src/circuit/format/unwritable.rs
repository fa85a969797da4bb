//! What writers say of the parts of a netlist that their format lacks.

use crate::error::{Result, listed, quoted};
use crate::netlist::{Kind, Netlist};
use crate::value::Value;

/// The note of a format that has no X, and writes 0 for it.
pub(super) fn constant_x_note(netlist: &Netlist) -> Option<String> {
    let ties = (netlist.elements()).filter(|&element| netlist.kind(element) == Kind::Tie(Value::X));
    let names = listed(ties.map(|tie| netlist.load_name(tie)));
    (!names.is_empty())
        .then(|| format!("the format has no constant X, so these are now 0: {names}"))
}

pub(super) fn refuse_transistors(netlist: &Netlist, format: &str) -> Result<()> {
    let Some(&first) = netlist.transistors().first() else {
        return Ok(());
    };
    let name = quoted(&netlist.element_name(first));
    let cause =
        format!("{name} is a transistor, which {format} cannot hold; .bench, .v and .spice can");
    Err(netlist.error_at(netlist.element_place(first), cause))
}
