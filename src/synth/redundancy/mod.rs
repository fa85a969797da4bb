//! Circuits that mask faults: copies with voters or comparators, and quadded logic (Hu 1970, section 5.2.1).

mod comparing;
mod design;
mod draft;
mod quadded;
mod selector;
#[cfg(test)]
mod tests;
mod voting;

pub use comparing::{Comparing, compared};
pub use quadded::{Basis, quadded};
pub use selector::{MOST_COMPARATORS, MOST_MODULES, Reliability};
pub use voting::{Voters, Voting, voted};
