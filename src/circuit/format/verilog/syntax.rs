//! A parsed module. Names are indices into the module's list of signals.

use std::borrow::Cow;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashMap;

use super::number::Number;
use crate::error::Error;
use crate::format::design::{CellTable, Direction};
use crate::format::{flattened, power};

#[derive(Default)]
pub(super) struct Module<'a> {
    pub(super) name: &'a str,
    pub(super) file: PathBuf,
    pub(super) line: u32,
    /// Whether it has Yosys's `top` attribute.
    pub(super) is_marked_top: bool,
    /// Whether it is a user-defined primitive.
    pub(super) is_udp: bool,
    pub(super) table: Option<Arc<CellTable>>,
    /// Whether it lies in a library's file or within `` `celldefine ``, or has a `specify` block.
    pub(super) is_marked_cell: bool,
    pub(super) signals: Vec<DeclaredSignal<'a>>,
    /// Whether it was read as far as the end of its ports.
    pub(super) has_header: bool,
    pub(super) ports: Vec<u32>,
    /// The ports that the header gives as expressions, each with the nets inside.
    pub(super) port_expressions: Vec<(u32, Expression)>,
    pub(super) parameters: Vec<Parameter>,
    pub(super) items: Vec<Item<'a>>,
    pub(super) connections: Vec<Connection<'a>>,
    /// The `hdlname` attributes of signals and instances, by their names.
    pub(super) hdlnames: HashMap<&'a str, &'a str>,
    /// The same for the `src` attributes of signals.
    pub(super) origins: HashMap<&'a str, &'a str>,
    /// Why it could not be read. That matters only if the design uses it.
    pub(super) problem: Option<Error>,
}

impl<'a> Module<'a> {
    pub(super) fn instances(&self) -> impl Iterator<Item = &Instance<'a>> {
        self.items.iter().filter_map(|item| match item {
            Item::Instance(instance) => Some(instance),
            _ => None,
        })
    }

    /// A signal's or instance's name, as a path if Yosys has flattened it into this module.
    pub(super) fn path_of(&self, name: &'a str) -> Cow<'a, str> {
        flattened::path(name, self.hdlnames.get(name).copied())
    }

    /// Whether it declares outputs but says nothing about them, as a black box does.
    pub(super) fn is_stub(&self) -> bool {
        let is_output = |signal: &DeclaredSignal| match signal.direction {
            Some(Direction::Inout) => power::rail(signal.name).is_none(),
            direction => direction == Some(Direction::Output),
        };
        let is_plain = |signal: &DeclaredSignal| signal.kind == SignalKind::Wire;
        self.problem.is_none()
            && !self.is_udp
            && self.items.is_empty()
            && self.signals.iter().any(is_output)
            && self.signals.iter().filter(|s| is_output(s)).all(is_plain)
    }
}

pub(super) struct DeclaredSignal<'a> {
    pub(super) name: &'a str,
    pub(super) line: u32,
    pub(super) kind: SignalKind,
    pub(super) direction: Option<Direction>,
    pub(super) signed: bool,
    /// Whether it is a `reg`.
    pub(super) is_variable: bool,
    pub(super) range: Option<Box<[Expression; 2]>>,
    /// The addresses of an array.
    pub(super) words: Option<Box<[Expression; 2]>>,
}

impl<'a> DeclaredSignal<'a> {
    pub(super) fn new(name: &'a str, line: u32, kind: SignalKind) -> Self {
        Self {
            name,
            line,
            kind,
            direction: None,
            signed: false,
            is_variable: false,
            range: None,
            words: None,
        }
    }

    /// Its width if its range is in plain numbers, else 1.
    pub(super) fn least_width(&self) -> usize {
        let index = |bound: &Expression| match bound {
            Expression::Number(number) => number.integer(),
            _ => None,
        };
        let span = self
            .range
            .as_deref()
            .and_then(|[left, right]| Some(index(left)?.abs_diff(index(right)?)));
        span.map_or(1, |span| (span as usize).min(super::WIDEST_BUS) + 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SignalKind {
    /// Also a `reg`, and a name that was never declared.
    Wire,
    Trireg,
    Supply(bool),
    /// `tri0` and `tri1`.
    Pulled(bool),
    Parameter,
    /// Only a loop in an `initial` block gives it a value.
    Integer,
    /// One of the [`Module::port_expressions`]. Inside the module it has no name.
    Port,
}

pub(super) struct Parameter {
    pub(super) signal: u32,
    pub(super) value: Expression,
    pub(super) is_local: bool,
}

pub(super) enum Item<'a> {
    Instance(Instance<'a>),
    Assign(Assignment),
    Initial(Statement),
    Always(Box<Always>),
}

pub(super) struct Instance<'a> {
    pub(super) type_name: &'a str,
    pub(super) is_primitive: bool,
    /// Empty if it has none.
    pub(super) name: &'a str,
    /// The indices of an array of primitives.
    pub(super) range: Option<Box<[Expression; 2]>>,
    pub(super) line: u32,
    /// Ranges of the module's connections.
    pub(super) parameters: Range<u32>,
    pub(super) pins: Range<u32>,
}

pub(super) struct Connection<'a> {
    /// Empty if it is by position.
    pub(super) name: &'a str,
    pub(super) value: Option<Expression>,
}

pub(super) struct Assignment {
    pub(super) target: Expression,
    pub(super) value: Expression,
    pub(super) line: u32,
}

pub(super) struct Always {
    /// Each edge, and whether it is the rising one. None for a level-sensitive block.
    pub(super) edges: Vec<(Expression, bool)>,
    pub(super) body: Statement,
    pub(super) line: u32,
}

pub(super) enum Statement {
    Block(Vec<Statement>),
    /// The condition, and the statements for false and for true.
    If(Expression, Box<[Statement; 2]>),
    Assign {
        assignment: Assignment,
        blocking: bool,
    },
    /// Only in an `initial` block, like those that follow.
    For(Box<ForLoop>),
    ReadMem(Box<ReadMem>),
    Literals(Box<LiteralRun>),
}

/// `for (variable = first; variable < bound; variable = variable + 1) body`
pub(super) struct ForLoop {
    pub(super) variable: u32,
    pub(super) first: Expression,
    pub(super) bound: Expression,
    /// With `<=` for `<`.
    pub(super) is_inclusive: bool,
    pub(super) body: Statement,
    pub(super) line: u32,
}

/// `$readmemh` or `$readmemb`.
pub(super) struct ReadMem {
    pub(super) file: Expression,
    pub(super) memory: u32,
    /// The addresses at which it starts and finishes, as far as they are given.
    pub(super) ends: Vec<Expression>,
    pub(super) digit_bits: usize,
    pub(super) line: u32,
}

/// A run of `signal[index] = literal;`, kept as text since there may be millions.
pub(super) struct LiteralRun {
    pub(super) signal: u32,
    pub(super) indices: Range<i64>,
    /// Separated by `;`.
    pub(super) literals: String,
    pub(super) line: u32,
}

#[derive(Clone, Debug)]
pub(super) enum Expression {
    Signal(u32),
    /// A select by a plain number, which is most of a large netlist.
    Bit(u32, i32),
    Number(Box<Number>),
    /// A real number or a string with escapes, which only an unused parameter may be.
    Other,
    Select(u32, SelectKind, Box<[Expression; 2]>),
    Operation(Operator, Box<[Expression]>),
}

impl From<Number> for Expression {
    fn from(number: Number) -> Self {
        Self::Number(Box::new(number))
    }
}

impl From<Assignment> for Statement {
    fn from(assignment: Assignment) -> Self {
        let blocking = false;
        Self::Assign {
            assignment,
            blocking,
        }
    }
}

impl Expression {
    pub(super) fn mentions(&self, signal: u32) -> bool {
        let mut found = false;
        self.for_each_signal(&mut |each| found |= each == signal);
        found
    }

    pub(super) fn for_each_signal(&self, visit: &mut impl FnMut(u32)) {
        match self {
            Self::Signal(signal) | Self::Bit(signal, _) => visit(*signal),
            Self::Select(signal, _, bounds) => {
                visit(*signal);
                bounds.iter().for_each(|each| each.for_each_signal(visit));
            }
            Self::Operation(_, all) => all.iter().for_each(|each| each.for_each_signal(visit)),
            Self::Number(_) | Self::Other => {}
        }
    }
}

impl Statement {
    pub(super) const NOTHING: Self = Self::Block(Vec::new());

    pub(super) fn is_nothing(&self) -> bool {
        matches!(self, Self::Block(inner) if inner.is_empty())
    }

    /// Without any `begin` and `end` that hold nothing else.
    pub(super) fn unwrapped(&self) -> &Self {
        match self {
            Self::Block(only) if only.len() == 1 => only[0].unwrapped(),
            _ => self,
        }
    }

    /// Visits each signal in it, and says whether that is in the target of an assignment.
    pub(super) fn for_each_signal(&self, visit: &mut impl FnMut(u32, bool)) {
        match self {
            Self::Block(inner) => inner.iter().for_each(|each| each.for_each_signal(visit)),
            Self::If(condition, branches) => {
                condition.for_each_signal(&mut |id| visit(id, false));
                branches.iter().for_each(|each| each.for_each_signal(visit));
            }
            Self::Assign { assignment, .. } => {
                assignment.value.for_each_signal(&mut |id| visit(id, false));
                assignment.target.for_each_signal(&mut |id| visit(id, true));
            }
            Self::For(_) | Self::ReadMem(_) | Self::Literals(_) => {}
        }
    }

    /// A net that it reads and does not assign, and that is not among `levels`.
    pub(super) fn unlisted(&self, levels: &[Expression], module: &Module) -> Option<u32> {
        let (mut read, mut known) = (Vec::new(), foldhash::HashSet::default());
        (levels.iter()).for_each(|level| level.for_each_signal(&mut |id| _ = known.insert(id)));
        self.for_each_signal(&mut |id, is_target| match is_target {
            true => _ = known.insert(id),
            false => read.push(id),
        });
        read.into_iter().find(|id| {
            let kind = module.signals[*id as usize].kind;
            !known.contains(id) && !matches!(kind, SignalKind::Parameter | SignalKind::Supply(_))
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SelectKind {
    /// `[index]`, with a width of 1.
    Bit,
    /// `[left:right]`
    Range,
    /// `[base+:width]`
    Up,
    /// `[base-:width]`
    Down,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bitwise {
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Concatenate,
    /// A word of an array, and the two bounds of a select from it.
    Part(SelectKind),
    /// The count, and what is repeated.
    Repeat,
    Invert,
    /// Of two or more operands.
    Bitwise(Bitwise),
    Reduce(Bitwise),
    /// `&&` or `||`, of two or more operands.
    Logical(Bitwise),
    LogicalNot,
    Equal,
    /// `===`, as far as 0s and 1s on nets go.
    Identical,
    /// The condition, the value for true, and that for false.
    Conditional,
    ShiftLeft,
    ShiftRight,
    /// Only on constants.
    Arithmetic(Arithmetic),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Arithmetic {
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Less,
    Greater,
}
