//! Circuits that mask faults: copies with voters, and quadded logic (Hu 1970, section 5.2.1).

mod design;
mod draft;
mod quadded;
#[cfg(test)]
mod tests;
mod voting;

pub use quadded::Basis;
pub use quadded::quadded;
pub use voting::Voters;
pub use voting::{Voting, voted};
