//! Small tools that know nothing of circuits.

pub mod cancel;
pub mod names;
pub mod parallel;
pub mod partition;
pub mod random;
pub mod rows;
pub mod text;
pub mod time;
