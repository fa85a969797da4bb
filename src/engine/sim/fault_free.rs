//! What the circuit without faults answers to a stimulus.

use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::FaultList;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, Columns, Stimulus};

use crate::sim;

/// Each vector with its response. Under alternation, both are those of a pair's first period.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The vectors as they were applied, each in the order of [`Netlist::input_names`].
    pub vectors: Vec<Vec<Value>>,
    /// The outputs at each of them, in the order of [`Netlist::output_names`].
    pub outputs: Vec<Vec<Value>>,
    /// Where outputs were X, floated or fought.
    pub warnings: Vec<String>,
}

/// Applies `stimulus` as [`sim::simulate`] does with the same `options`, and keeps every vector and
/// its outputs in memory.
///
/// # Errors
///
/// Those of [`sim::simulate`], and what it reports as a [`sim::Failure`]: an output is not what a
/// vector file expects, or fails to alternate.
pub fn simulate(netlist: &Netlist, stimulus: &Stimulus, options: &sim::Options) -> Result<Outcome> {
    let (mut vectors, mut outputs) = (Vec::new(), Vec::new());
    let mut record = |block: &Block, response: &Columns, _| {
        vectors.extend((0..block.len).map(|lane| block.inputs.row(lane)));
        outputs.extend((0..block.len).map(|lane| response.row(lane)));
        Ok(())
    };
    let no_faults = FaultList::new(netlist, &[]);
    let run = sim::simulate_observed(netlist, &no_faults, stimulus, options, &mut record)?;
    match run.failure {
        Some(failure) => Err(Error::new(failure)),
        None => Ok(Outcome {
            vectors,
            outputs,
            warnings: run.warnings,
        }),
    }
}
