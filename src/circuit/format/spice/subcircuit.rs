//! A subcircuit as it is written. Sizes and other parameters are dropped.

use std::path::PathBuf;

use foldhash::HashMap;

use super::statements::{before_parameters, ohms, parameter};
use crate::error::{Error, Result, quoted};
use crate::format::design::Direction;
use crate::netlist::Kind;

pub(super) struct Device {
    pub(super) name: String,
    pub(super) nodes: Vec<usize>,
    /// In lower case, the port for each node, if CDL's `$PINS` names them.
    pub(super) pins: Vec<String>,
    /// In lower case: the model or subcircuit, or the value of a resistor. It may be empty.
    pub(super) model: String,
    pub(super) line: u32,
}

impl Device {
    /// In upper case, the letter that says what it is.
    pub(super) fn letter(&self) -> u8 {
        self.name.as_bytes()[0].to_ascii_uppercase()
    }
}

/// What is defined inside one subcircuit, or outside all, by name in lower case.
#[derive(Default)]
pub(super) struct Definitions {
    pub(super) subcircuits: HashMap<String, usize>,
    pub(super) models: HashMap<String, Kind>,
}

#[derive(Default)]
pub(super) struct Subcircuit {
    /// `outer/inner` for one that is defined inside another.
    pub(super) name: String,
    /// The subcircuit that it is defined in.
    pub(super) parent: Option<usize>,
    pub(super) definitions: Definitions,
    pub(super) file: PathBuf,
    pub(super) line: u32,
    /// Each as it was first spelled. SPICE ignores case.
    pub(super) nodes: Vec<String>,
    node_ids: HashMap<String, usize>,
    pub(super) ports: Vec<usize>,
    /// From CDL's `*.PININFO`, by node.
    pub(super) directions: HashMap<usize, Direction>,
    /// Ports that it marks as power or ground.
    pub(super) rails: HashMap<usize, bool>,
    pub(super) devices: Vec<Device>,
    /// The nodes that `.connect` joins.
    pub(super) shorts: Vec<[usize; 2]>,
    /// The line of its first `.if`. The devices are those of all branches.
    pub(super) condition: Option<u32>,
    /// Why it cannot be read. That matters only if the design uses it.
    pub(super) problem: Option<Error>,
}

impl Subcircuit {
    pub(super) fn error(&self, line: u32, cause: impl std::fmt::Display) -> Error {
        Error::at(&self.file, line.into(), cause)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.devices.is_empty() && self.shorts.is_empty() && self.problem.is_none()
    }

    /// Whether `other` is plainly the same network.
    pub(super) fn repeats(&self, other: &Self) -> bool {
        let is_same = |(a, b): (&Device, &Device)| {
            (a.letter(), &a.nodes, &a.pins) == (b.letter(), &b.nodes, &b.pins)
                && (a.model == b.model || a.letter() == b'C')
        };
        (&self.node_ids, &self.ports, &self.shorts)
            == (&other.node_ids, &other.ports, &other.shorts)
            && self.definitions.models == other.definitions.models
            && self.definitions.subcircuits.is_empty()
            && self.devices.len() == other.devices.len()
            && self.devices.iter().zip(&other.devices).all(is_same)
    }

    pub(super) fn node(&mut self, name: &str) -> usize {
        *self
            .node_ids
            .entry(name.to_ascii_lowercase())
            .or_insert_with(|| {
                self.nodes.push(name.to_owned());
                self.nodes.len() - 1
            })
    }

    /// The node of the port with this name in lower case.
    pub(super) fn port(&self, name: &str) -> Option<usize> {
        (self.node_ids.get(name).copied()).filter(|node| self.ports.contains(node))
    }

    pub(super) fn pin_info(&mut self, entries: &[&str]) {
        for (name, code) in entries.iter().filter_map(|entry| entry.rsplit_once(':')) {
            let node = self.node(name);
            match code.to_ascii_uppercase().as_str() {
                "I" => drop(self.directions.insert(node, Direction::Input)),
                "O" => drop(self.directions.insert(node, Direction::Output)),
                rail @ ("P" | "G") => drop(self.rails.insert(node, rail == "P")),
                _ => {}
            }
        }
    }

    pub(super) fn add_device(&mut self, words: &[&str], line: u32) -> Result<()> {
        let marker = words
            .iter()
            .position(|word| word.eq_ignore_ascii_case("$pins"));
        let (words, by_name) = words.split_at(marker.unwrap_or(words.len()));
        let pairs = by_name.iter().skip(1).map(|word| word.split_once('='));
        let (Some(pairs), [_, ..]) = (pairs.collect::<Option<Vec<_>>>(), words) else {
            return Err(Error::new(
                "`$PINS` follows an instance, and takes `PORT=NODE`",
            ));
        };
        let (pins, named): (Vec<&str>, Vec<&str>) = pairs.into_iter().unzip();
        let plain = before_parameters(words);
        let letter = words[0].chars().next().map(|c| c.to_ascii_uppercase());
        let (nodes, model) = match (letter, &plain[..]) {
            (Some('X'), [_, model]) if marker.is_some() => {
                (&named[..], model.trim_start_matches('/'))
            }
            _ if marker.is_some() => {
                return Err(Error::new(
                    "with `$PINS`, an instance names only its subcircuit",
                ));
            }
            (Some('M' | 'N'), [_, rest @ ..]) if rest.len() >= 4 => {
                let count = (rest.len() - 1).min(4);
                (&rest[..count], rest[count])
            }
            (Some('X'), [_, nodes @ .., model]) => (nodes, model.trim_start_matches('/')),
            (Some('M' | 'X'), _) | (_, [] | [_] | [_, _]) => {
                return Err(Error::new(format!(
                    "{} has too few nodes",
                    quoted(words[0])
                )));
            }
            (_, [_, rest @ ..]) => {
                // A model may come before the value, and temperature coefficients after it.
                let (nodes, others) = rest.split_at(2);
                let value = others
                    .iter()
                    .find(|word| ohms(&word.to_ascii_lowercase()).is_some());
                let stated = parameter(words, "r").filter(|_| letter == Some('R'));
                (
                    nodes,
                    stated
                        .or(value.or(others.last()).copied())
                        .unwrap_or_default(),
                )
            }
        };
        let device = Device {
            name: words[0].to_owned(),
            nodes: nodes.iter().map(|name| self.node(name)).collect(),
            pins: pins.iter().map(|pin| pin.to_ascii_lowercase()).collect(),
            model: model.to_ascii_lowercase(),
            line,
        };
        self.devices.push(device);
        Ok(())
    }
}

/// A device of some subcircuit, on the nodes of the flattened hierarchy.
pub(super) struct FlatTransistor<'a> {
    pub(super) kind: Kind,
    pub(super) name: String,
    /// The gate, source and drain.
    pub(super) nodes: [usize; 3],
    pub(super) body: Option<usize>,
    pub(super) subcircuit: &'a Subcircuit,
    pub(super) line: u32,
}
