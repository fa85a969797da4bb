//! Cycle-by-cycle fault simulation.
//!
//! Time is cut into [`Span`]s of up to 512 cycles. The [`good`] machine goes through a span first. Each
//! faulty machine then starts from its saved differences from the good state, and goes through it
//! in one of two ways, which give the same result:
//!
//! - a quiet fault alone, by events, with the span's cycles in the lanes ([`quiet`]);
//! - a busy one with 511 others, by whole sweeps, with the faults in the lanes ([`sweeps`]), as in
//!   PROOFS (Niermann, Cheng and Patel 1992).
//!
//! A sweep takes only the [part](parts) of the chip that its faults can reach, and skips the gates
//! whose [`guards`] are shut in all lanes.
//!
//! [`plan`] chooses between the two ways, by the events that each fault took in the span before,
//! and one that outgrows its events joins the sweeps where it has got to. The [`runner`] first
//! drops the faults that the stimulus cannot show.
//!
//! All this needs the clocking unrolled into phases. What cannot be goes by [`rounds`] instead.
//!
//! To build on it: a [`MachineStates`] is a saved state of all the circuits, to clone and to
//! [`advance`](Simulator::advance); a [`Batch`] steps 512 circuits with any faults, inputs and
//! states, and shows all their outputs.

mod activity;
mod batch;
mod contents;
mod context;
mod effects;
mod exposure;
mod flood;
mod good;
mod guards;
mod holds;
mod kernel;
mod latched;
mod layout;
mod levels;
mod machine;
mod memory;
mod network;
mod parts;
mod plan;
mod quiet;
mod reach;
mod recording;
mod round_runner;
mod rounds;
mod runner;
mod simulator;
mod slots;
mod span;
mod states;
mod sweeps;
mod tape;
#[cfg(test)]
mod tests;
mod tracer;
mod wiring;

pub use batch::Batch;
pub(crate) use effects::Effects;
pub use effects::{Loss, Spot};
pub use machine::{Defects, Grades};
pub use network::Network;
pub(crate) use round_runner::RoundRunner;
pub use rounds::{Circuits, RoundSimulator};
pub(crate) use runner::{Pruning, Runner};
pub use simulator::{Scratch, Simulator};
pub(crate) use span::Span;
pub use states::MachineStates;
pub use tracer::{Tracer, Traces};

pub use super::judge::Judge;
pub use super::record::{Observation, Record};
