//! Results as people and scripts read them.

pub(crate) mod atpg;
mod by_name;
pub(crate) mod check;
pub(crate) mod columns;
pub(crate) mod completeness;
pub(crate) mod construction;
pub(crate) mod conversion;
pub(crate) mod coverage;
pub(crate) mod diagnosis;
pub(crate) mod fault_csv;
pub(crate) mod flips;
pub(crate) mod fmeda;
pub(crate) mod hazards;
pub(crate) mod info;
pub(crate) mod markup;
mod modules;
pub(crate) mod page;
pub(crate) mod proofs;
mod regions;
pub(crate) mod safety;
pub(crate) mod scan;
pub(crate) mod schemes;
pub(crate) mod sim;
pub(crate) mod statistics;
mod stopped;
pub(crate) mod testability;
pub(crate) mod thresholds;
pub(crate) mod verdict_table;
pub(crate) mod waveforms;
pub(crate) mod why;

pub use by_name::ByName;
pub use coverage::{Coverage, ModelCoverage, NDetect};
pub use modules::{ModuleCoverage, Waived};
pub use regions::Region;
pub use stopped::Stopped;
pub use verdict_table::VerdictTable;
