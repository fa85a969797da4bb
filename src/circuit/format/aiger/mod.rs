//! And-inverter graphs in the AIGER format (Biere 2007; version 1.9, Biere, Heljanko and Wieringa
//! 2011), ASCII and binary. A literal is twice its variable, plus one if it is complemented.

mod parse;
mod read;
mod write;

pub(super) use read::read;
pub(super) use write::{write_ascii, write_binary};
