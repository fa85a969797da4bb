//! Structural Verilog; `docs/reference/verilog.md` says how much of the language that is.

mod always;
mod arithmetic;
mod assign;
mod bit;
mod cells;
mod evaluate;
mod flatten;
mod initial;
mod lexer;
mod memory;
mod number;
mod parse_cell;
mod parse_declaration;
mod parse_expression;
mod parse_statement;
mod parser;
mod primitives;
mod read;
mod scope;
mod syntax;
mod write;

pub(super) use read::{library, read};
pub use write::cells::{CellInstance, CellModule, legal_name};
pub(super) use write::identifier::RULES;
pub(crate) use write::identifier::spelled;
pub use write::module::VerilogModule;
pub(super) use write::module::write;
pub use write::testbench;

/// Bits in a bus or an expression. IEEE 1364-2005 lets a tool refuse more.
pub(super) const WIDEST_BUS: usize = 1 << 16;
