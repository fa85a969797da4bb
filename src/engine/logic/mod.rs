//! A netlist compiled into a handful of three-valued operations, for the engines and for SAT.
//!
//! Gates of any fan-in and whole transistor groups become one network of [`Node`]s, in evaluation
//! order, with inversions on the edges. Under Kleene's rules (X unless the known inputs decide)
//! the network gives exactly the netlist's values, Xs included. A fault becomes an [`Injection`]:
//! a few lines of the network held at 0 or 1. On request, dense groups stay graphs: see [`Mesh`].

mod cell_fault;
mod cells;
mod compiled;
mod dense;
mod flip_flops;
mod gates;
mod graph;
mod groups;
mod injection;
mod launch;
mod lowering;
mod memory;
mod mesh;
mod node;
mod phases;
pub mod queue;
mod simplify;
mod stage;
mod switch;
mod tuning;
mod unroll;

pub(crate) use cell_fault::CellFault;
pub use compiled::{Form, Logic, OutputWatch, PlainFault, Stage, State};
pub use injection::{Force, Injection, Line, Override, Stuck};
pub use launch::Launch;
pub(crate) use launch::{control_nets, gates_into};
pub use lowering::Evaluation;
pub(crate) use lowering::Wanted;
pub(crate) use memory::{ReadPort, WritePort};
pub(crate) use mesh::Mesh;
pub use node::{Lit, Node, Op};
pub(crate) use tuning::Tuning;
pub(crate) use unroll::{Script, reached_from, unroll};
