//! Which names mean the same gate in two versions of a netlist.
//!
//! Synthesis hands out names such as `_042_` afresh, but keeps those of ports and flip-flops: the
//! *landmarks*. Another name is kept if its gate has the same type and reads the same names, and one
//! of those is kept. So an edit costs only the gates around it, while a `g7 = NOT(g6)` that two
//! unrelated netlists share by chance is not taken for one gate.

use std::io::Write;
use std::path::Path;

use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::table::{FaultTable, Field};
use altsim_circuit::netlist::{Driver, ElementId, NetId, Netlist};
use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::record;

/// Names are stored as hashes, since a folder of results is no place for a copy of the design.
type Name = u64;

fn hashed(name: &str) -> Name {
    xxh3_64(name.as_bytes())
}

/// What a job stores of its netlist.
#[derive(Default, Serialize, Deserialize)]
struct Gates {
    landmarks: Vec<Name>,
    /// A name, a hash of its gate's type and pins, and the names that it reads.
    gates: Vec<(Name, u64, Vec<Name>)>,
}

impl Gates {
    fn new(netlist: &Netlist) -> Self {
        let net = |net: NetId| hashed(&netlist.net_name(net));
        let ports = netlist.inputs().iter().map(|&input| net(input));
        let outputs = (0..netlist.outputs().len()).map(|index| hashed(netlist.output_name(index)));
        let states = (netlist.flip_flops().iter()).map(|&each| hashed(&netlist.element_name(each)));
        let landmarks = ports.chain(outputs).chain(states).collect();

        let mut gates = Vec::new();
        let mut next = 0;
        while next < netlist.elements().len() {
            let first = ElementId::new(next);
            let (kind, members) = (netlist.cell_around(first))
                .unwrap_or((netlist.kind(first).name(), next..next + 1));
            next = members.end;
            let members = members.map(ElementId::new);
            let pins = members.clone().flat_map(|member| netlist.pins(member));
            let pins = pins.copied().filter(|&pin| !netlist.is_hidden(pin));
            let definition = (pins.clone()).fold(hashed(kind), |seed, pin| {
                xxh3_64_with_seed(&net(pin).to_le_bytes(), seed)
            });
            // A supply is everywhere, so it tells no gate from another.
            let reads = pins
                .clone()
                .filter(|&pin| !matches!(netlist.driver(pin), Driver::Supply(_)));
            let reads: Vec<Name> = reads.map(net).collect();
            let has_faults = |&member: &ElementId| {
                netlist.kind(member).is_transistor() || !netlist.is_hidden(netlist.output(member))
            };
            let mut names: Vec<Name> = (members.filter(has_faults))
                .map(|member| hashed(&netlist.element_name(member)))
                .chain(netlist.cell_name(first).map(hashed))
                .collect();
            if netlist.kind(first).is_transistor() {
                // A storage net is defined by all the transistors at it.
                let ends = netlist.pins(first)[1..].iter().copied();
                names.extend(
                    ends.filter(|&end| netlist.driver(end) == Driver::Storage)
                        .map(net),
                );
            }
            gates.extend(
                names
                    .into_iter()
                    .map(|name| (name, definition, reads.clone())),
            );
        }
        Self { landmarks, gates }
    }

    /// None if the folder is of version 0.1.
    fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(record::GATES);
        path.is_file().then(|| record::read_json(&path)).transpose()
    }

    fn definitions(&self) -> HashMap<Name, u64> {
        let mut all = HashMap::default();
        for &(name, definition, _) in &self.gates {
            define(&mut all, name, definition);
        }
        all
    }
}

/// A name's definition may have several parts, in any order.
fn define(all: &mut HashMap<Name, u64>, name: Name, part: u64) {
    let sum = all.entry(name).or_default();
    *sum = sum.wrapping_add(part);
}

/// What a fault CSV shows of the gates: the branches into each.
fn branches(folder: &Path) -> Result<HashMap<Name, u64>> {
    let mut all = HashSet::default();
    let mut table = FaultTable::open(&folder.join(record::FAULTS))?;
    while table.advance()? {
        let [site, load, pin] = [Field::Site, Field::Load, Field::Pin].map(|it| table.text(it));
        all.insert((
            hashed(&load),
            xxh3_64_with_seed(pin.as_bytes(), hashed(&site)),
        ));
    }
    let mut definitions = HashMap::default();
    (all.into_iter()).for_each(|(load, branch)| define(&mut definitions, load, branch));
    Ok(definitions)
}

/// Writes a job's [`record::GATES`].
pub(super) fn write(netlist: &Netlist, out: &mut dyn Write) -> Result<()> {
    serde_json::to_writer(out, &Gates::new(netlist)).map_err(Error::new)
}

/// The names that mean the same on both sides.
pub(super) enum KeptNames {
    All,
    Some {
        names: HashSet<Name>,
        /// Those whose gate has the same type and pins, which a landmark's need not.
        unchanged: HashSet<Name>,
    },
}

impl KeptNames {
    /// `old` and `new` are a job's folders. `is_same_netlist` counts only if `old` stores no gates.
    pub(super) fn between(old: &Path, new: &Path, is_same_netlist: bool) -> Result<Self> {
        let now = Gates::read(new)?.unwrap_or_default();
        let mut names: HashSet<Name> = now.landmarks.iter().copied().collect();
        let (was, is) = match Gates::read(old)? {
            Some(then) if then.gates == now.gates => return Ok(Self::All),
            Some(then) => {
                names = (then
                    .landmarks
                    .iter()
                    .copied()
                    .filter(|name| names.contains(name)))
                .collect();
                (then.definitions(), now.definitions())
            }
            None if is_same_netlist => return Ok(Self::All),
            None => (branches(old)?, branches(new)?),
        };
        let unchanged = is
            .iter()
            .filter(|&(name, definition)| was.get(name) == Some(definition));
        let unchanged: HashSet<Name> = unchanged.map(|(&name, _)| name).collect();

        // From the landmarks forward: an unchanged gate is kept if it reads a kept name, or nothing.
        let mut readers: HashMap<Name, Vec<Name>> = HashMap::default();
        for (name, _, reads) in now
            .gates
            .iter()
            .filter(|(name, ..)| unchanged.contains(name))
        {
            reads
                .iter()
                .for_each(|&read| readers.entry(read).or_default().push(*name));
            names.extend(reads.is_empty().then_some(name));
        }
        let mut stack: Vec<Name> = names.iter().copied().collect();
        while let Some(name) = stack.pop() {
            let readers = readers.remove(&name).into_iter().flatten();
            stack.extend(readers.filter(|&reader| names.insert(reader)));
        }
        Ok(Self::Some { names, unchanged })
    }

    /// Whether the fault in the current row is where it was.
    pub(super) fn has(&self, table: &FaultTable) -> bool {
        let Self::Some { names, unchanged } = self else {
            return true;
        };
        let site = table.text(Field::Site);
        let is_same_gate =
            |name| names.contains(&hashed(name)) && unchanged.contains(&hashed(name));
        match (table.cell(Field::Kind), table.cell(Field::Pin)) {
            // The user named these.
            (b"multiple", _) => true,
            // Under --cmos, a transistor is named after its gate.
            (b"open" | b"on", _) => {
                is_same_gate(&site)
                    || site
                        .rsplit_once('.')
                        .is_some_and(|(gate, _)| is_same_gate(gate))
            }
            (_, b"" | b"output") => names.contains(&hashed(&site)),
            _ => {
                names.contains(&hashed(&site))
                    && unchanged.contains(&hashed(&table.text(Field::Load)))
            }
        }
    }
}
