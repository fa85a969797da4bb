//! One instance of a module while it is flattened: what its names stand for.

use foldhash::{HashMap, HashSet};

use super::bit::Shape;
use super::number::Number;
use super::syntax::{Expression, Module};
use crate::error::{Result, quoted};
use crate::format::design::{Bus, Design, Logic, ModelId, Net};

pub(super) enum Bound {
    Nets(Bus),
    /// A parameter, with its range.
    Constant(Box<Number>, Option<[i32; 2]>),
}

pub(super) struct Scope<'s, 'a> {
    pub(super) design: &'s mut Design,
    /// The models of functions whose pins are numbered.
    pub(super) functions: &'s mut HashMap<Logic, ModelId>,
    pub(super) module: &'s Module<'a>,
    /// Empty, or ending in `/`.
    pub(super) path: String,
    pub(super) depth: usize,
    pub(super) bindings: Vec<Option<Bound>>,
    /// How many nets and transistors have been given a name by their number.
    invented: usize,
    /// Inside an `always`: the nets that `=` has assigned so far.
    pub(super) overwritten: HashSet<Net>,
}

impl<'s, 'a> Scope<'s, 'a> {
    pub(super) fn new(
        design: &'s mut Design,
        functions: &'s mut HashMap<Logic, ModelId>,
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
        }
    }

    pub(super) fn name_of(&self, signal: u32) -> &'a str {
        self.module.signals[signal as usize].name
    }

    pub(super) fn bound(&self, signal: u32) -> Result<&Bound> {
        self.bindings[signal as usize].as_ref().ok_or_else(|| {
            let name = quoted(self.name_of(signal));
            (self.design).error(format!("{name} has no constant value here"))
        })
    }

    pub(super) fn range_of(&self, signal: u32) -> Option<[i32; 2]> {
        match self.bindings[signal as usize].as_ref()? {
            Bound::Nets(bus) => bus.range(),
            Bound::Constant(_, range) => *range,
        }
    }

    pub(super) fn shape_of(&self, signal: u32) -> Result<Shape> {
        let declared_signed = self.module.signals[signal as usize].signed;
        let (width, signed) = match self.bound(signal)? {
            Bound::Nets(bus) => (bus.nets().len(), declared_signed),
            Bound::Constant(number, _) => (number.width, declared_signed || number.signed),
        };
        Ok(Shape { width, signed })
    }

    /// The net, if the expression is plainly one. This spares large netlists the general path.
    pub(super) fn plain_net(&self, expression: &Expression) -> Option<Net> {
        let (Expression::Signal(signal) | Expression::Bit(signal, _)) = *expression else {
            return None;
        };
        match (self.bindings[signal as usize].as_ref()?, expression) {
            (Bound::Nets(bus), Expression::Bit(_, index)) => bus.bit((*index).into()),
            (Bound::Nets(bus), _) => (bus.nets().len() == 1).then(|| bus.first()),
            _ => None,
        }
    }

    pub(super) fn invent_name(&mut self, kind: &str) -> String {
        self.invented += 1;
        format!("${kind}{}", self.invented)
    }
}
