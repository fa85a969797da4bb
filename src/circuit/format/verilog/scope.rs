//! One instance of a module while it is flattened: what its names stand for.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use super::bit::ExpressionType;
use super::memory::{RegArray, WordWrite};
use super::number::Number;
use super::syntax::{Expression, Instance, Module, SignalKind};
use crate::error::{Error, Result, quoted};
use crate::format::design::{Bus, Expr, FlatDesign, ModelId, Net};
use crate::format::library::needs_synthesis;

pub(super) enum Binding {
    Nets(Bus),
    /// A parameter, with its range.
    Constant(Box<Number>, Option<[i32; 2]>),
    Memory(RegArray),
}

pub(super) struct ModuleScope<'s, 'a> {
    pub(super) design: &'s mut FlatDesign,
    /// The models of functions whose pins are numbered.
    pub(super) functions: &'s mut HashMap<Expr, ModelId>,
    pub(super) module: &'s Module<'a>,
    /// Empty, or ending in `/`.
    pub(super) path: String,
    pub(super) depth: usize,
    pub(super) bindings: Vec<Option<Binding>>,
    /// How many nets and transistors have been given a name by their number.
    invented: usize,
    /// Inside an `always`: the nets that `=` has assigned so far.
    pub(super) overwritten: HashSet<Net>,
    /// Inside an `always`: what holds in the current branch, and the writes to memories so far.
    pub(super) conditions: Vec<Expr>,
    pub(super) writes: Vec<WordWrite>,
    /// The data of each memory's read ports, by their addresses.
    pub(super) read_ports: HashMap<(u32, Vec<Expr>), Bus>,
}

impl<'s, 'a> ModuleScope<'s, 'a> {
    pub(super) fn new(
        design: &'s mut FlatDesign,
        functions: &'s mut HashMap<Expr, ModelId>,
        module: &'s Module<'a>,
        path: String,
        depth: usize,
    ) -> Self {
        Self {
            design,
            functions,
            module,
            path,
            depth,
            bindings: Vec::new(),
            invented: 0,
            overwritten: HashSet::default(),
            conditions: Vec::new(),
            writes: Vec::new(),
            read_ports: HashMap::default(),
        }
    }

    /// An error at the current line.
    pub(super) fn error(&self, cause: impl std::fmt::Display) -> Error {
        self.design.error(cause)
    }

    pub(super) fn name_of(&self, signal: u32) -> &'a str {
        self.module.signals[signal as usize].name
    }

    pub(super) fn bound(&self, signal: u32) -> Result<&Binding> {
        self.bindings[signal as usize].as_ref().ok_or_else(|| {
            let name = quoted(self.name_of(signal));
            self.error(match self.module.signals[signal as usize].kind {
                SignalKind::Integer => needs_synthesis(&format!("the `integer` {name}")),
                _ => format!("{name} has no constant value here"),
            })
        })
    }

    pub(super) fn range_of(&self, signal: u32) -> Option<[i32; 2]> {
        match self.bindings[signal as usize].as_ref()? {
            Binding::Nets(bus) => bus.range(),
            Binding::Constant(_, range) => *range,
            Binding::Memory(array) => array.range,
        }
    }

    pub(super) fn signal_type(&self, signal: u32) -> Result<ExpressionType> {
        let declared_signed = self.module.signals[signal as usize].signed;
        let (width, signed) = match self.bound(signal)? {
            Binding::Nets(bus) => (bus.nets().len(), declared_signed),
            Binding::Constant(number, _) => (number.width, declared_signed || number.signed),
            Binding::Memory(_) => {
                return Err(self.memory_error(signal, "is used one word at a time"));
            }
        };
        Ok(ExpressionType { width, signed })
    }

    /// The net, if the expression is plainly one. This spares large netlists the general path.
    pub(super) fn plain_net(&self, expression: &Expression) -> Option<Net> {
        let (Expression::Signal(signal) | Expression::Bit(signal, _)) = *expression else {
            return None;
        };
        match (self.bindings[signal as usize].as_ref()?, expression) {
            (Binding::Nets(bus), Expression::Bit(_, index)) => bus.bit((*index).into()),
            (Binding::Nets(bus), _) => (bus.nets().len() == 1).then(|| bus.first()),
            _ => None,
        }
    }

    pub(super) fn instance_name(&mut self, instance: &Instance<'a>) -> Cow<'a, str> {
        match instance.name {
            "" => self.invent_name("instance").into(),
            name => self.module.path_of(name),
        }
    }

    pub(super) fn invent_name(&mut self, kind: &str) -> String {
        self.invented += 1;
        format!("${kind}{}", self.invented)
    }
}
