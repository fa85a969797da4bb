//! STIL (IEEE 1450-1999).
//!
//! [`parse`] and [`print`] turn text into the [`syntax`] tree and back. [`run`] executes a tree as a
//! tester would, cycle by cycle, and [`waves`] says what each character does in a cycle. Those
//! cycles are read as [`flat`] vectors or as [`scan`] patterns, and [`mod@write`] builds the tree of
//! either.

mod data;
mod flat;
mod parse;
mod print;
mod run;
mod scan;
mod syntax;
mod tokens;
mod waves;
mod write;

pub(super) use flat::open;
pub(in crate::vectors) use scan::read as read_scan;
pub(in crate::vectors) use write::{Writer, write_scan};

use super::ReadRequest;
use super::layout::{Claims, PortIndex};
use crate::error::{Error, quoted};
use crate::vectors::OUTPUT_SUFFIX;
use syntax::{Direction, Header};

pub(in crate::vectors) fn starts_with(line: &str) -> bool {
    line.starts_with("STIL ") || line.starts_with("//") || line.starts_with("/*")
}

/// What a signal is to the netlist.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Input(usize),
    Output(usize),
    Clock(usize),
    None,
}

/// By signal. The ports among them claim their columns, in order.
fn roles<'a>(header: &Header, request: ReadRequest<'a>) -> (Vec<Role>, Claims<'a>) {
    let (index, mut claims) = (PortIndex::new(request), Claims::new(request));
    let inputs = request.held.len();
    let role = |signal: &syntax::Signal| {
        let name = &header.groups[signal.group].name;
        let fits = |port: &usize| match signal.direction {
            Direction::In => *port < inputs,
            Direction::Out => *port >= inputs,
            _ => true,
        };
        let unsuffixed = (name.strip_suffix(OUTPUT_SUFFIX)).map_or(&[][..], |it| index.find(it));
        let ports = index.find(name).iter().chain(unsuffixed.last());
        match claims.claim(ports.copied().filter(fits)) {
            Some(port) if port < inputs => Role::Input(port),
            Some(port) => Role::Output(port - inputs),
            None => (request.ports.clocks.iter())
                .position(|clock| clock.name.eq_ignore_ascii_case(name))
                .map_or(Role::None, Role::Clock),
        }
    };
    (header.signals.iter().map(role).collect(), claims)
}

fn no_port(name: &str) -> Error {
    Error::new(format!("{} is no port of the netlist", quoted(name)))
}
