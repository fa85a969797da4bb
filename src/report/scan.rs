//! A design's scan chains.

use altsim_circuit::error::{counted, listed, quoted};
use altsim_circuit::support::text::grouped;
use altsim_circuit::vectors::scan::{Chain, Program};
pub use altsim_engine::scan::Obstacle;
use altsim_engine::scan::{InputRole, ScanDesign};
use serde::Serialize;

use super::ByName;

/// The chains that `scan_enable` turns on.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Scan {
    /// In the order of their inputs.
    pub chains: Vec<ScanChain>,
    /// How many flip-flops and latches are neither cells nor lock-up latches.
    pub outside: usize,
    /// Why they are not, and what else is amiss.
    pub obstacles: Vec<Obstacle>,
    /// What the inputs that control clocks, resets and test modes are in a shift.
    pub controls: ByName<&'static str>,
    /// How many cycles the patterns take on a tester, if there are any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tester_cycles: Option<u64>,
}

/// A shift register between two pins.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ScanChain {
    /// Its scan input.
    pub input: String,
    /// Its scan output.
    pub output: String,
    /// Its flip-flops, from the input on.
    pub cells: Vec<String>,
    /// Whether the output gives the complement of what entered.
    pub inverts: bool,
    /// The clocks of its cells.
    pub clocks: Vec<String>,
    /// The latches between its cells.
    pub lock_ups: Vec<String>,
}

impl Scan {
    pub(crate) fn new(design: &ScanDesign, program: Option<&Program>) -> Self {
        let ports = &design.pins.ports;
        let chain = |chain: &Chain| {
            let is_used = |clock: &usize| chain.cells.iter().any(|cell| cell.clock == Some(*clock));
            ScanChain {
                input: ports.input_names[chain.input].clone(),
                output: ports.output_names[chain.output].clone(),
                cells: chain.cells.iter().map(|cell| cell.name.clone()).collect(),
                inverts: chain.inverts,
                clocks: (0..ports.clocks.len())
                    .filter(is_used)
                    .map(|at| ports.clocks[at].name.clone())
                    .collect(),
                lock_ups: chain.lock_ups.clone(),
            }
        };
        let placed: usize = design
            .chains
            .iter()
            .map(|it| it.cells.len() + it.lock_ups.len())
            .sum();
        let controls =
            (0..design.roles.len()).filter(|&input| design.roles[input] != InputRole::Data);
        Self {
            chains: design.chains.iter().map(chain).collect(),
            outside: design.netlist.flip_flops().len() - placed,
            obstacles: design.obstacles.clone(),
            controls: controls
                .map(|at| (&*ports.input_names[at], design.shift.inputs[at].as_str()))
                .collect(),
            tester_cycles: program.map(Program::tester_cycles),
        }
    }

    /// In one line.
    pub(crate) fn summary(&self) -> String {
        let lengths = || self.chains.iter().map(|chain| chain.cells.len());
        let mut text = format!(
            "{} with {}",
            counted(self.chains.len(), "chain"),
            counted(grouped(lengths().sum::<usize>()), "cell")
        );
        if let (2.., Some(longest)) = (self.chains.len(), lengths().max()) {
            text += &format!(", at most {} in one", grouped(longest));
        }
        if self.outside > 0 {
            text += &format!("; {} outside", counted(grouped(self.outside), "flip-flop"));
        }
        text.extend(
            self.tester_cycles
                .map(|cycles| format!("; {} tester cycles", grouped(cycles))),
        );
        text
    }

    /// All of it, as labelled lines.
    pub(crate) fn rows(&self) -> Vec<(&'static str, String)> {
        let controls = self
            .controls
            .0
            .iter()
            .map(|(name, value)| format!("{name}={value}"));
        let mut rows = vec![("scan", self.summary()), ("shifting", listed(controls))];
        for chain in &self.chains {
            let (input, output, cells) = (
                quoted(&chain.input),
                quoted(&chain.output),
                counted(grouped(chain.cells.len()), "cell"),
            );
            let mut text = format!("{input} to {output}: {cells} on {}", listed(&chain.clocks));
            if !chain.lock_ups.is_empty() {
                text += &format!(", locked up by {}", listed(&chain.lock_ups));
            }
            rows.push((
                "chain",
                text + if chain.inverts { ", inverting" } else { "" },
            ));
        }
        rows.extend(
            self.obstacles
                .iter()
                .map(|obstacle| (obstacle.kind, obstacle.to_string())),
        );
        rows
    }
}
