//! Scan patterns as a tester applies them, and their files.
//!
//! A *pattern* loads the chains, runs a few capture cycles, and unloads them while the next one
//! loads. Loads and unloads are as the pins carry them, in the order of the shifts: the first bit
//! belongs to the cell next to the scan output.

mod csv;
pub mod fail_log;
pub mod testbench;

use std::path::Path;

use foldhash::HashSet;

use super::Excerpt;
use super::file::{ReadRequest, stil};
use crate::error::{Error, Result};
use crate::files::cells::Lines;
use crate::files::{self, OutputFile};
use crate::netlist::{Clock, Netlist, Ports};
use crate::value::Value;
use crate::word::simd::Simd;

pub(super) use csv::is_header;

/// The most capture cycles of one pattern.
pub const MOST_CYCLES: usize = 64;
/// The most values of all patterns, which are held in memory.
const MOST_VALUES: usize = 1 << 31;

/// The ports that a tester can reach.
#[derive(Clone, Debug)]
pub struct Pins {
    pub module: String,
    /// It has at least one clock.
    pub ports: Ports,
    /// The position of each input, and of each output, among all [ports](Ports::new).
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
    pub idle_level: bool,
}

impl Pins {
    pub fn new(netlist: &Netlist) -> Self {
        let mut ports = Ports::new(netlist, false);
        let hidden = HashSet::from_iter(netlist.inner_ports());
        let keep = |names: &mut Vec<String>| {
            let kept = Vec::from_iter((0..names.len()).filter(|&at| !hidden.contains(&names[at])));
            names.retain(|name| !hidden.contains(name));
            kept
        };
        let (inputs, outputs) = (keep(&mut ports.input_names), keep(&mut ports.output_names));
        ports.is_timing = inputs.iter().map(|&input| ports.is_timing[input]).collect();
        if ports.clocks.is_empty() {
            ports.clocks.push(Clock::implied("clock"));
        }
        Self {
            module: netlist.name().into(),
            ports,
            inputs,
            outputs,
            idle_level: netlist.idle_level(),
        }
    }

    /// The inputs, and then the clocks.
    pub(super) fn driven_names(&self) -> Vec<String> {
        let clocks = self.ports.clocks.iter().map(|clock| &clock.name);
        self.ports
            .input_names
            .iter()
            .chain(clocks)
            .cloned()
            .collect()
    }
}

/// A flip-flop or latch that holds one bit of a load.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ScanCell {
    /// Its position among the netlist's flip-flops.
    pub flip_flop: usize,
    pub name: String,
    /// Whether it holds the complement of what entered the chain.
    pub is_inverted: bool,
    pub clock: Option<usize>,
}

/// A shift register between two pins.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chain {
    pub input: usize,
    pub output: usize,
    /// From the input on. There is at least one.
    pub cells: Vec<ScanCell>,
    /// Whether the output gives the complement of what entered.
    pub inverts: bool,
    /// The latches between its cells, by name.
    pub lock_ups: Vec<String>,
}

/// The inputs take their values, the outputs are compared, and some clocks pulse.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cycle {
    pub inputs: Vec<Value>,
    pub pulses: Vec<bool>,
    /// X is not compared.
    pub outputs: Vec<Value>,
}

impl Cycle {
    /// Without pulses.
    pub fn unknown(pins: &Pins) -> Self {
        Self {
            inputs: vec![Value::X; pins.inputs.len()],
            pulses: vec![false; pins.ports.clocks.len()],
            outputs: vec![Value::X; pins.outputs.len()],
        }
    }

    pub fn has_pulse(&self) -> bool {
        self.pulses.contains(&true)
    }

    pub fn compares(&self) -> bool {
        self.outputs.iter().any(|&value| value != Value::X)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    /// What its file, and so a tester, calls it.
    pub number: u64,
    /// In that file, or 0.
    pub line: u64,
    /// By scan input.
    pub loads: Vec<Vec<Value>>,
    pub cycles: Vec<Cycle>,
    /// By scan output. X is not compared.
    pub unloads: Vec<Vec<Value>>,
}

impl Pattern {
    /// The cycle that runs at speed: the last whose pulse directly follows another capture's.
    pub fn at_speed(&self) -> Option<usize> {
        let mut pairs = self.cycles.windows(2);
        Some(1 + pairs.rposition(|pair| pair.iter().all(Cycle::has_pulse))?)
    }

    pub(super) fn push(&mut self, cycle: Cycle) -> Result<()> {
        self.cycles.push(cycle);
        match self.cycles.len() > MOST_CYCLES {
            true => Err(Error::new(format!(
                "a pattern has over {MOST_CYCLES} capture cycles"
            ))),
            false => Ok(()),
        }
    }
}

/// All that a tester does to a part.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program {
    /// Every shift, with X for the inputs that change.
    pub shift: Cycle,
    pub scan_inputs: Vec<usize>,
    pub scan_outputs: Vec<usize>,
    /// Whether the supply current is measured where a pattern ends without a pulse.
    pub measures_current: bool,
    pub patterns: Vec<Pattern>,
}

impl Program {
    pub fn empty(pins: &Pins) -> Self {
        Self {
            shift: Cycle::unknown(pins),
            scan_inputs: Vec::new(),
            scan_outputs: Vec::new(),
            measures_current: false,
            patterns: Vec::new(),
        }
    }

    /// Fails if patterns of so many values are too large.
    pub fn check_size(values: usize) -> Result<()> {
        match values > MOST_VALUES {
            true => Err(Error::new(format!(
                "the patterns hold over {MOST_VALUES} values"
            ))),
            false => Ok(()),
        }
    }

    /// Reads STIL or CSV. The inputs that are `held` have those values throughout.
    pub fn read(path: &Path, pins: &Pins, held: &[Option<Value>]) -> Result<Self> {
        let request = ReadRequest {
            ports: &pins.ports,
            held,
            excerpt: &Excerpt::default(),
            simd: Simd::PORTABLE,
        };
        let mut lines = Lines::open(path)?;
        let is_stil = lines.advance()? && stil::starts_with(lines.text());
        let program = match is_stil {
            true => stil::read_scan(lines, pins, request),
            false => csv::read(lines, pins, held),
        };
        let mut program = program.map_err(|error| error.in_file(path))?;
        let captures = program
            .patterns
            .iter_mut()
            .flat_map(|each| &mut each.cycles);
        for cycle in captures.chain([&mut program.shift]) {
            (cycle.inputs.iter_mut().zip(held)).for_each(|(own, held)| *own = held.unwrap_or(*own));
        }
        Ok(program)
    }

    /// Gives each pattern one load and one unload for each of `chains`, of that chain's length.
    pub fn align(&mut self, chains: &[Chain]) {
        let place = |pins: &[usize], pin| pins.iter().position(|&own| own == pin);
        let places = Vec::from_iter(chains.iter().map(|chain| {
            let input = place(&self.scan_inputs, chain.input);
            (
                chain.cells.len(),
                input,
                place(&self.scan_outputs, chain.output),
            )
        }));
        for pattern in &mut self.patterns {
            let aligned = places.iter().map(|&(length, input, output)| {
                let load = input.map_or(&[][..], |at| &pattern.loads[at]);
                let unload = output.map_or(&[][..], |at| &pattern.unloads[at]);
                let padding = std::iter::repeat(&Value::X);
                let mut last = Vec::from_iter(
                    load.iter()
                        .rev()
                        .chain(padding.clone())
                        .take(length)
                        .copied(),
                );
                last.reverse();
                (
                    last,
                    unload.iter().chain(padding).take(length).copied().collect(),
                )
            });
            (pattern.loads, pattern.unloads) = aligned.unzip();
        }
        (self.scan_inputs, self.scan_outputs) =
            chains.iter().map(|it| (it.input, it.output)).unzip();
    }

    /// The inputs before the first shift of a load: those of a shift, with 0 on the scan inputs.
    pub(super) fn resting_inputs(&self) -> Vec<Value> {
        let mut inputs = self.shift.inputs.clone();
        (self.scan_inputs.iter()).for_each(|&input| inputs[input] = Value::Zero);
        inputs
    }

    /// How many cycles a tester takes for the files that altsim writes.
    pub fn tester_cycles(&self) -> u64 {
        let loads = self.patterns.iter().take(1).flat_map(|first| &first.loads);
        let load = 1 + loads.map(Vec::len).max().unwrap_or(0) as u64;
        load + (self.patterns.iter())
            .map(|each| load + each.cycles.len() as u64)
            .sum::<u64>()
    }
}

/// A file of patterns: STIL if its name says so, and otherwise CSV.
pub struct ProgramFile {
    file: OutputFile,
    is_stil: bool,
}

impl ProgramFile {
    pub fn create(path: &Path) -> Result<Self> {
        let extension = files::extension(path);
        if extension == "test" {
            return Err(
                Error::new("Atalanta's format has no scan chains: write .stil or .csv")
                    .in_file(path),
            );
        }
        Ok(Self {
            file: OutputFile::create(path)?,
            is_stil: extension == "stil",
        })
    }

    /// `program` is [aligned](Program::align) with `chains`.
    pub fn write(self, pins: &Pins, chains: &[Chain], program: &Program) -> Result<()> {
        self.file.finish(|out| match self.is_stil {
            true => stil::write_scan(pins, chains, program, out),
            false => csv::write(pins, program, out),
        })
    }
}
