//! Fault simulation of gate and transistor netlists, with self-checking proofs and test generation.
//!
//! [`job`] does all that the `altsim` command does, on files. To work in memory instead,
//! read a [`Netlist`] or make one with a [`NetlistBuilder`], list its faults in a [`FaultList`], and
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

#![warn(missing_docs, rustdoc::private_intra_doc_links)]

pub mod campaign;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
pub mod job;
mod report;

pub use altsim_circuit::answer::Answer;
pub use altsim_circuit::error::{Error, ErrorKind, Result};
pub use altsim_circuit::fault::{Counts, FaultList, Model, Status, Verdict, Verdicts};
pub use altsim_circuit::format::{MemoryFile, ReadOptions};
pub use altsim_circuit::netlist::by_name::Gate;
///
/// ```
/// use altsim::{Gate, NetlistBuilder};
///
/// let mut builder = NetlistBuilder::new("half_adder");
/// builder.input("a").input("b").output("sum").output("carry");
/// builder.gate("sum", Gate::Xor, ["a", "b"]);
/// builder.gate("carry", Gate::And, ["a", "b"]);
/// assert_eq!(builder.finish()?.size().gates, 2);
/// # Ok::<(), altsim::Error>(())
/// ```
pub use altsim_circuit::netlist::by_name::NetlistBuilder;
pub use altsim_circuit::netlist::{Netlist, Size};
pub use altsim_circuit::rules::{Charge, Fight, Init, Rules};
pub use altsim_circuit::support::cancel::Cancel;
pub use altsim_circuit::support::time::Time;
pub use altsim_circuit::value::Value;
pub use altsim_circuit::vectors::Stimulus;
pub use altsim_circuit::word::simd::InstructionSet;
///
/// ```
/// use altsim::Value::{One, Zero};
/// use altsim::{Netlist, Rules, Stimulus, fault_free, sim};
///
/// let netlist = Netlist::from_bench("INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = NAND(a, b)")?;
/// let options = sim::Options::new(Rules::new(&netlist));
/// let good = fault_free::simulate(&netlist, &Stimulus::Exhaustive, &options)?;
/// assert_eq!(good.vectors[2], [One, Zero]);
/// assert_eq!(good.outputs, [[One], [One], [One], [Zero]]);
/// # Ok::<(), altsim::Error>(())
/// ```
pub use altsim_engine::sim::fault_free;
///
/// ```
/// use altsim::Netlist;
/// use altsim::four_valued::{B4, Function};
///
/// assert_eq!(B4::D | B4::D_BAR, B4::I);
///
/// let netlist = Netlist::from_bench("INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = NAND(a, b)")?;
/// let nand = Function::new(&netlist)?;
/// assert_eq!((nand.input_count(), nand.output_count()), (2, 1));
/// // `a` falls in every lane, and `b` is high in lane 1 alone: only there does `y` rise.
/// let y = nand.evaluate(&[B4::D, B4::steady(0b10)])[0];
/// assert_eq!(y.components().star_bar, 0b10);
/// // dy/da = b
/// assert_eq!(nand.boolean_difference(0, &[0b0101, 0b0011]), [0b0011]);
/// assert_eq!(nand.difference_sum(0, 0)?.unwrap(), [[(1, true)]]);
/// // y⁰ = a¹ b¹
/// assert_eq!(nand.component_sums(0)?.unwrap()[0], [[(0, B4::I), (1, B4::I)]]);
/// # Ok::<(), altsim::Error>(())
/// ```
pub use altsim_proof::four_valued;
///
/// ```
/// use altsim::proof::{self, Answer};
/// use altsim::{FaultList, Model, Netlist, Rules};
///
/// let netlist = Netlist::from_bench(
///     "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nt = XOR(a, b)\ny = XOR(t, c)",
/// )?;
/// let faults = FaultList::new(&netlist, &[Model::StuckAt]);
/// let outcome = proof::check(&netlist, &faults, &proof::Options::new(Rules::new(&netlist)))?;
/// assert_eq!(outcome.fault_secure, Answer::No);
///
/// // With `t` stuck at 0, `y` still alternates, and is wrong wherever `a` and `b` differ.
/// let escape = outcome.find(&netlist, "t/sa0").unwrap().escape.as_ref().unwrap();
/// assert_ne!(escape.vectors[0][0], escape.vectors[0][1]);
/// # Ok::<(), altsim::Error>(())
/// ```
#[doc(inline)]
pub use altsim_proof::self_checking as proof;

/// Fault simulation: grades a stimulus against a fault list.
pub mod sim {
    pub use altsim_engine::sim::{Failure, Options, Outcome, simulate};
}

/// Generates few vectors that detect every fault, or proves that it has no test.
///
/// ```
/// use altsim::{FaultList, Model, Netlist, Rules, Status, testgen};
///
/// let netlist =
///     Netlist::from_bench("INPUT(a)\nINPUT(b)\nOUTPUT(y)\nt = AND(a, b)\ny = OR(a, t)")?;
/// let faults = FaultList::new(&netlist, &[Model::StuckAt]);
/// let tests = testgen::generate(&netlist, &faults, &testgen::Options::new(Rules::new(&netlist)))?;
/// assert_eq!(tests.verdicts.full().test_coverage(), 100.0);
/// assert_eq!(tests.verdicts.find(&netlist, "t/sa0").unwrap().status, Status::Untestable);
/// # Ok::<(), altsim::Error>(())
/// ```
pub mod testgen {
    pub use altsim_proof::effort::Effort;
    pub use altsim_proof::testgen::{Options, Outcome, generate};
}

#[cfg(doctest)]
#[doc = include_str!("../docs/reference/library.md")]
struct LibraryPage;
