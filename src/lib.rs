//! Fault simulation of gate and transistor netlists, with self-checking proofs and test generation.
//!
//! Read a [`Netlist`] or make one with a [`NetlistBuilder`], list its faults in a [`FaultList`], and
//! pass both to [`sim::simulate`], [`proof::check`] or [`testgen::generate`].
//! [`fault_free::simulate`] gives the circuit's outputs without faults.
//!
//! ```
//! use altsim::{FaultList, Model, Netlist, Rules, Stimulus, sim};
//!
//! let netlist = Netlist::from_bench("INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = NAND(a, b)")?;
//! let faults = FaultList::new(&netlist, &[Model::StuckAt]);
//! let options = sim::Options::new(Rules::new(&netlist));
//! let outcome = sim::simulate(&netlist, &faults, &Stimulus::Exhaustive, &options)?;
//! assert_eq!(outcome.verdicts.full().detected, 6);
//!
//! // Only the fourth vector, 11, makes `y` 0.
//! let verdict = outcome.verdicts.find(&netlist, "y/sa1").unwrap();
//! assert_eq!(verdict.first.map(u64::from), Some(4));
//! # Ok::<(), altsim::Error>(())
//! ```
//!
//! Nothing here prints. Work runs on the current rayon thread pool, and no result depends on its
//! size. The default feature `cli` adds only the `altsim` command.

// Modules that only the command uses are left out without it, but they call scattered methods and
// fields of all the others, each of which would need its own `cfg`. The default build still finds
// code that nothing uses.
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

mod answer;
mod api;
mod atpg;
#[cfg(feature = "cli")]
mod campaign;
mod cancel;
mod check;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(any(feature = "cli", test))]
mod diagnose;
mod effort;
mod error;
mod fault;
mod files;
mod format;
pub mod four_valued;
#[cfg(test)]
mod fuzz;
#[cfg(any(feature = "cli", test))]
mod hazard;
#[cfg(feature = "cli")]
pub mod job;
mod logic;
mod netlist;
mod parallel;
mod partition;
mod queue;
mod reach;
#[cfg(any(feature = "cli", test))]
mod report;
mod rows;
mod rules;
#[cfg(any(feature = "cli", test))]
mod safety;
mod sat;
pub mod sim;
mod simd;
#[cfg(any(feature = "cli", test))]
mod synth;
mod table;
mod testability;
#[cfg(test)]
mod testing;
mod value;
mod vectors;
mod word;

pub use answer::Answer;
pub use api::{Gate, NetlistBuilder, fault_free, proof, testgen};
pub use cancel::Cancel;
pub use error::{Error, ErrorKind, Result};
pub use fault::{Counts, FaultList, Model, Status, Verdict, Verdicts};
pub use format::ReadOptions;
pub use netlist::{Netlist, Size};
pub use rules::{Charge, Fight, Init, Rules};
pub use simd::InstructionSet;
pub use value::Value;
pub use vectors::Stimulus;

#[cfg(doctest)]
#[doc = include_str!("../docs/reference/library.md")]
struct LibraryPage;
