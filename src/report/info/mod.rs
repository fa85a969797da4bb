//! What `altsim info` reports.

pub(crate) mod expansion;
pub(crate) mod states;

use std::fmt;

use altsim_circuit::error::{counted, listed, quoted};
use altsim_circuit::netlist::Size;
use altsim_circuit::support::text::{grouped, labelled};
use serde::Serialize;

use super::ByName;
use super::scan::Scan;
use super::testability::Testability;

/// What a design holds.
#[derive(Clone, Debug, Serialize)]
pub struct Report {
    /// The circuit's name.
    pub name: String,
    /// Its size.
    pub circuit: Size,
    #[serde(skip)]
    pub(crate) description: String,
    /// Its inputs, in order.
    pub input_names: Vec<String>,
    /// Its outputs, in order.
    pub output_names: Vec<String>,
    /// The first clock's name.
    pub clock: Option<String>,
    /// The names of all its clocks.
    pub clocks: Vec<String>,
    /// Its memories.
    pub memories: Vec<Memory>,
    /// The clocks with their edges, or nothing.
    #[serde(skip)]
    pub(crate) clocking: String,
    /// How many gates it has of each type.
    pub gate_types: ByName<usize>,
    /// How many faults it has.
    #[serde(flatten)]
    pub totals: FaultTotals,
    /// The same for each fault model.
    pub models: ByName<FaultTotals>,
    /// With `scan_enable`, its chains.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scan: Option<Scan>,
    /// For a state table, the analysis of its memory.
    #[serde(flatten)]
    pub machine: Option<states::Machine>,
    /// The sums of products that were asked for.
    #[serde(flatten)]
    pub expansion: expansion::Expansion,
    /// Its testability, if that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub testability: Option<Testability>,
}

/// The shape of a memory.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Memory {
    /// Its name, as `--load` takes it.
    pub name: String,
    /// How many words it has.
    pub words: usize,
    /// The bits in a word.
    pub width: usize,
    /// How many ports read it.
    pub read_ports: usize,
    /// How many write it.
    pub write_ports: usize,
}

impl Memory {
    pub(crate) fn of(memory: &altsim_circuit::netlist::memory::Memory) -> Self {
        Self {
            name: memory.name.clone(),
            words: memory.image.words(),
            width: memory.image.width(),
            read_ports: memory.reads.len(),
            write_ports: memory.writes.len(),
        }
    }
}

impl fmt::Display for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {} of {}, {}, {}",
            quoted(&self.name),
            counted(grouped(self.words), "word"),
            counted(self.width, "bit"),
            counted(self.read_ports, "read port"),
            counted(self.write_ports, "write port")
        )
    }
}

/// The lengths of a fault list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct FaultTotals {
    /// In full.
    pub faults: Total,
    /// With one fault of each class of equivalent ones.
    pub collapsed: Total,
}

/// A number of faults.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Total {
    /// The number.
    pub total: usize,
}

impl FaultTotals {
    pub(crate) fn new(faults: usize, collapsed: usize) -> Self {
        let [faults, collapsed] = [faults, collapsed].map(|total| Total { total });
        Self { faults, collapsed }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let gates = self.gate_types.0.iter();
        let gates = gates.map(|(gate, count)| format!("{} {gate}", grouped(count)));
        let rows = [
            ("circuit", self.description.clone()),
            ("inputs", listed(&self.input_names)),
            ("outputs", listed(&self.output_names)),
            ("clock", self.clocking.clone()),
            ("gates", Vec::from_iter(gates).join(", ")),
        ];
        let models = self.models.0.iter().map(|(model, totals)| {
            let [full, collapsed] = [totals.faults.total, totals.collapsed.total].map(grouped);
            (&**model, format!("{full} faults, {collapsed} collapsed"))
        });
        let memories = self
            .memories
            .iter()
            .map(|each| ("memory", each.to_string()));
        let rows = rows.into_iter().chain(memories).chain(models);
        f.write_str(&labelled(rows.filter(|(_, text)| !text.is_empty())))?;
        (self.scan.iter()).try_for_each(|scan| write!(f, "\n{}", labelled(scan.rows())))?;
        (self.machine.iter()).try_for_each(|machine| write!(f, "\n{machine}"))?;
        self.expansion.fmt(f)?;
        self.testability.iter().try_for_each(|all| all.fmt(f))
    }
}
