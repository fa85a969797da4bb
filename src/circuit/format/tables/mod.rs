//! Functions and machines as rows of cubes: PLA and KISS2.

mod header;
mod kiss2;
mod pla;
mod rows;
