//! What each device stands for, and which subcircuit is the top.

use std::path::Path;

use super::Deck;
use super::subcircuit::{Device, Subcircuit};
use crate::error::{Error, Result};
use crate::format::hierarchy::{self, ModuleOutline};
use crate::netlist::Kind;

/// The kind of transistor that a name in lower case suggests.
fn kind_by_name(model: &str) -> Option<Kind> {
    let has_part = |letter: &str| {
        let is_channel = |part: &str| part.strip_prefix(letter) == Some("ch");
        model == letter
            || model.split('_').any(is_channel)
            || (["fet", "mos"].iter()).any(|stem| model.contains(&[letter, stem].concat()))
    };
    match (has_part("n"), has_part("p")) {
        (true, false) => Some(Kind::Nmos),
        (false, true) => Some(Kind::Pmos),
        _ => None,
    }
}

impl Subcircuit {
    /// The kind of transistor that it looks like from outside, as a process kit's do.
    pub(super) fn apparent_kind(&self) -> Option<Kind> {
        let own = self
            .name
            .rsplit('/')
            .next()
            .filter(|_| self.ports.len() == 4)?;
        kind_by_name(&own.to_ascii_lowercase())
    }
}

impl Deck {
    /// The subcircuit that a device of `owner` is an instance of.
    fn definition<'a>(&'a self, owner: &'a Subcircuit, device: &Device) -> Option<&'a Subcircuit> {
        let mut scopes = self.scopes(owner).filter(|_| device.letter() == b'X');
        let index = scopes.find_map(|scope| scope.subcircuits.get(&device.model))?;
        Some(&self.subcircuits[*index])
    }

    /// What kind of transistor a device is. Its model's name counts only if no file defines it.
    pub(super) fn transistor_kind(&self, owner: &Subcircuit, device: &Device) -> Option<Kind> {
        match self.definition(owner, device) {
            Some(wrapper) => self.wrapped_kind(wrapper),
            None => (self.model_kind(owner, device)).or_else(|| kind_by_name(&device.model)),
        }
    }

    fn model_kind(&self, owner: &Subcircuit, device: &Device) -> Option<Kind> {
        (self.scopes(owner)).find_map(|scope| scope.models.get(&device.model).copied())
    }

    /// The kind of a subcircuit that only wraps a transistor, which has its ports in their order.
    /// Each branch of an `.if` may hold that transistor, with other sizes.
    fn wrapped_kind(&self, wrapper: &Subcircuit) -> Option<Kind> {
        let apparent = wrapper.apparent_kind()?;
        let mut switches = (wrapper.devices.iter()).filter(|d| !matches!(d.letter(), b'C' | b'D'));
        let kind = |device: &Device| {
            let is_straight = matches!(device.letter(), b'M' | b'N' | b'X')
                && device.nodes == wrapper.ports
                && self.definition(wrapper, device).is_none();
            let kind = (self.model_kind(wrapper, device)).or_else(|| kind_by_name(&device.model));
            (kind.or((device.letter() != b'X').then_some(apparent))).filter(|_| is_straight)
        };
        if wrapper.problem.is_some() || !wrapper.shorts.is_empty() {
            return None;
        }
        let Some(first) = switches.next() else {
            return wrapper.is_empty().then_some(apparent);
        };
        kind(first).filter(|&own| switches.all(|d| d.name == first.name && kind(d) == Some(own)))
    }

    /// The subcircuit that a device of `owner` expands to.
    pub(super) fn child<'a>(
        &'a self,
        owner: &'a Subcircuit,
        device: &Device,
    ) -> Option<&'a Subcircuit> {
        (self.definition(owner, device)).filter(|child| self.wrapped_kind(child).is_none())
    }

    /// The subcircuit `named`, or else the likeliest top, once it is known to flatten.
    pub(super) fn top(&self, path: &Path, named: Option<&str>) -> Result<&Subcircuit> {
        let outlines: Vec<ModuleOutline> = (self.subcircuits.iter())
            .map(|subcircuit| {
                let children = subcircuit
                    .devices
                    .iter()
                    .filter_map(|device| self.child(subcircuit, device));
                ModuleOutline {
                    name: &subcircuit.name,
                    file: &subcircuit.file,
                    line: subcircuit.line,
                    is_marked_top: subcircuit.parent.is_none(),
                    has_body: !subcircuit.is_empty() && self.wrapped_kind(subcircuit).is_none(),
                    parts: subcircuit.nodes.len()
                        + subcircuit.shorts.len()
                        + 4 * subcircuit.devices.len(),
                    children: ModuleOutline::count(children.map(|child| child.name.as_str())),
                }
            })
            .collect();
        if outlines.is_empty() {
            return Err(Error::new("the file holds no `.subckt`").in_file(path));
        }
        if let (None, Some((file, line))) = (named, &self.loose_device) {
            let cause = "devices outside a `.subckt` are not read: put the circuit in one, or, if \
                         these are a test bench, name the circuit with --top";
            return Err(Error::at(file, (*line).into(), cause));
        }
        let index =
            named.and_then(|name| self.definitions.subcircuits.get(&name.to_ascii_lowercase()));
        let named = index.map(|&at| outlines[at].name).or(named);
        Ok(&self.subcircuits[hierarchy::find_top(&outlines, path, named)?])
    }
}
