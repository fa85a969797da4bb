//! A cell's pins, with its buses and bundles taken apart.

use foldhash::HashMap;

use super::groups::LibertyGroup;
use crate::error::quoted;

/// The most pins of one cell.
pub(super) const MOST_PINS: usize = 256;

pub(super) struct Pin<'g, 'a> {
    pub(super) name: String,
    /// Its own group, and then that of its bus or bundle.
    groups: Vec<&'g LibertyGroup<'a>>,
    /// Among the members of that. A function of buses goes member by member.
    pub(super) position: Option<usize>,
}

impl<'a> Pin<'_, 'a> {
    pub(super) fn attribute(&self, name: &str) -> Option<&'a str> {
        self.groups.iter().find_map(|group| group.attribute(name))
    }
}

/// The members of each bus and bundle.
pub(super) type Buses = HashMap<String, Vec<String>>;

fn too_many() -> String {
    format!("it has over {MOST_PINS} pins")
}

fn bits(bus: &str, [from, to]: [i32; 2]) -> Result<Vec<String>, String> {
    if from.abs_diff(to) as usize >= MOST_PINS {
        return Err(too_many());
    }
    let index = |step: i32| if from < to { from + step } else { from - step };
    Ok((0..=from.abs_diff(to) as i32)
        .map(|step| format!("{bus}[{}]", index(step)))
        .collect())
}

/// The pins that a name such as `A[0:3]` stands for.
fn expanded(name: &str) -> Result<Vec<String>, String> {
    let range = name.strip_suffix(']').and_then(|name| {
        let (bus, range) = name.rsplit_once('[')?;
        let (from, to) = range.split_once(':')?;
        Some((bus, [from.trim().parse().ok()?, to.trim().parse().ok()?]))
    });
    range.map_or(Ok(vec![name.to_owned()]), |(bus, range)| bits(bus, range))
}

fn members(
    bus: &LibertyGroup,
    name: &str,
    scopes: [&LibertyGroup; 2],
) -> Result<Vec<String>, String> {
    if bus.kind == "bundle" {
        let all = bus.groups("members").flat_map(|list| &list.names);
        return Ok(all.map(|&member| member.to_owned()).collect());
    }
    let mut types = scopes.into_iter().flat_map(|scope| scope.groups("type"));
    let Some(found) = types.find(|each| each.names.first().copied() == bus.attribute("bus_type"))
    else {
        return Err(format!("bus {} has no type", quoted(name)));
    };
    let number = |name| {
        found
            .attribute(name)
            .and_then(|text| text.parse::<i32>().ok())
    };
    let last = number("bit_width").unwrap_or(1).saturating_sub(1);
    bits(
        name,
        match (number("bit_from"), number("bit_to")) {
            (None, None) if found.attribute("downto") == Some("true") => [last, 0],
            (None, None) => [0, last],
            (from, to) => [from.unwrap_or(0), to.unwrap_or(0)],
        },
    )
}

pub(super) fn of_cell<'g, 'a>(
    cell: &'g LibertyGroup<'a>,
    library: &LibertyGroup,
) -> Result<(Vec<Pin<'g, 'a>>, Buses), String> {
    let (mut pins, mut buses) = (Vec::new(), Buses::default());
    let is_pin = |group: &&LibertyGroup| matches!(group.kind, "pin" | "bus" | "bundle");
    for group in cell.groups.iter().filter(is_pin) {
        for &name in &group.names {
            let is_bus = group.kind != "pin";
            let names = if is_bus {
                members(group, name, [cell, library])?
            } else {
                vec![name.to_owned()]
            };
            if pins.len() + names.len() > MOST_PINS {
                return Err(too_many());
            }
            let first = pins.len();
            pins.extend(names.iter().enumerate().map(|(position, name)| Pin {
                name: name.clone(),
                groups: vec![group],
                position: is_bus.then_some(position),
            }));
            for inner in group.groups("pin") {
                for member in inner.names.iter().map(|name| expanded(name)) {
                    let member = member?;
                    let own = pins[first..]
                        .iter_mut()
                        .filter(|pin| member.contains(&pin.name));
                    own.for_each(|pin| pin.groups.insert(0, inner));
                }
            }
            buses.extend(is_bus.then(|| (name.to_owned(), names)));
        }
    }
    for (position, pin) in pins.iter().enumerate() {
        if pins[..position]
            .iter()
            .any(|earlier| earlier.name == pin.name)
        {
            return Err(format!("it defines pin {} twice", quoted(&pin.name)));
        }
    }
    Ok((pins, buses))
}
