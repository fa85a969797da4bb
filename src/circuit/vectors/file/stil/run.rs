//! Executes the patterns as a tester would: calls, loops and shifts become one cycle after another.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::parse::Parser;
use super::syntax::{Action, Assignment, Body, Header, Statement};
use super::waves::{Wave, Waves};
use crate::error::{Error, Result, quoted};

/// The character of a signal that has been given none.
pub(super) const UNSET: u8 = 0;

/// So many statements without a vector are a loop or a nest of calls that would not end.
const MOST_IDLE_STATEMENTS: usize = 1 << 22;

/// A block that is being executed.
struct Frame {
    body: Body,
    next: usize,
    /// How often it runs again.
    repeats: u64,
    is_call: bool,
}

#[derive(Default)]
struct Parameter {
    left: VecDeque<u8>,
    /// Whether a `%` has copied the first of those.
    is_copied: bool,
}

struct Call {
    line: u64,
    parameters: HashMap<usize, Parameter>,
    fixed: Vec<usize>,
    /// What the signals and the table return to after a procedure. A macro's changes stay.
    saved: Option<(Vec<u8>, Vec<u8>, Option<usize>)>,
    /// See [`Runner::shifting_call`].
    shifts: Option<u64>,
}

pub(super) struct Runner {
    parser: Parser,
    waves: Waves,
    table: Option<usize>,
    /// By signal.
    pub(super) characters: Vec<u8>,
    /// By signal, the last character that was no parameter. It pads scan data that is too short.
    padding: Vec<u8>,
    /// The signals that were given a character since the last cycle.
    pub(super) assigned: Vec<usize>,
    /// The line of the pattern's statement that this cycle belongs to.
    pub(super) line: u64,
    /// The last label of such a statement.
    pub(super) label: Option<String>,
    frames: Vec<Frame>,
    calls: Vec<Call>,
    call_count: u64,
}

/// The assignments of a block's vectors, without those in inner blocks.
fn vectors(body: &[Statement]) -> impl Iterator<Item = &[Assignment]> {
    body.iter().filter_map(|statement| match &statement.action {
        Action::Vector(all) => Some(&all[..]),
        _ => None,
    })
}

fn shifts(body: &[Statement]) -> impl Iterator<Item = &Body> {
    body.iter().filter_map(|statement| match &statement.action {
        Action::Shift(block) => Some(block),
        _ => None,
    })
}

impl Header {
    /// The signal of each `#` in the block's own vectors, which takes a parameter.
    fn takers<'a>(&'a self, body: &'a [Statement]) -> impl Iterator<Item = usize> {
        let pairs = vectors(body).flat_map(|all| self.pairs(all));
        pairs.filter_map(|(signal, character)| (character == b'#').then_some(signal))
    }

    /// The signals that some Shift gives scan data, in order.
    pub(super) fn shifted_signals(&self) -> Vec<usize> {
        let blocks = self.procedures.iter().flat_map(|each| shifts(&each.body));
        let mut signals = Vec::from_iter(blocks.flat_map(|block| self.takers(block)));
        signals.sort_unstable();
        signals.dedup();
        signals
    }
}

impl Runner {
    pub(super) fn new(parser: Parser) -> Self {
        let unset = vec![UNSET; parser.header.signals.len()];
        Self {
            waves: Waves::new(&parser.header),
            parser,
            table: None,
            characters: unset.clone(),
            padding: unset,
            assigned: Vec::new(),
            line: 0,
            label: None,
            frames: Vec::new(),
            calls: Vec::new(),
            call_count: 0,
        }
    }

    pub(super) fn header(&self) -> &Header {
        &self.parser.header
    }

    /// An error about this cycle.
    pub(super) fn error(&self, cause: impl std::fmt::Display) -> Error {
        self.parser.error_at(self.line, cause)
    }

    /// What `signal` does in this cycle.
    pub(super) fn wave(&self, signal: usize, is_output: bool) -> Result<Wave> {
        let character = match self.characters[signal] {
            UNSET => b'X',
            given => given,
        };
        self.waves
            .get(self.table, signal, character, is_output)
            .ok_or_else(|| {
                let name = quoted(self.header().signal_name(signal));
                let character = char::from(character);
                self.error(format!(
                "{name} takes what its waveforms define, or else 0, 1 or N as an input and L, H \
                 or X as an output, not {character:?}"
            ))
            })
    }

    /// If this cycle is in a procedure or macro with a Shift, a number that tells that call apart.
    pub(super) fn shifting_call(&self) -> Option<u64> {
        self.calls.iter().find_map(|call| call.shifts)
    }

    /// Whether, within a call, a vector comes next that assigns only such signals.
    pub(super) fn next_assigns_only(&self, is_such: impl Fn(usize) -> bool) -> bool {
        let next = self
            .frames
            .last()
            .and_then(|frame| frame.body.get(frame.next));
        matches!(next.map(|statement| &statement.action), Some(Action::Vector(all))
            if !self.calls.is_empty() && self.header().pairs(all).all(|(signal, _)| is_such(signal)))
    }

    /// False at the end of the patterns.
    pub(super) fn next_cycle(&mut self) -> Result<bool> {
        self.assigned.clear();
        for _ in 0..MOST_IDLE_STATEMENTS {
            let is_vector = match self.frames.last_mut() {
                None => {
                    let Some(mut statement) = self.parser.next_statement()? else {
                        return Ok(false);
                    };
                    self.line = statement.line;
                    self.label = statement.label.take().or(self.label.take());
                    self.execute(&statement)
                }
                Some(frame) if frame.next < frame.body.len() => {
                    let (body, at) = (frame.body.clone(), frame.next);
                    frame.next += 1;
                    self.execute(&body[at])
                }
                Some(frame) if frame.repeats > 0 => {
                    (frame.next, frame.repeats) = (0, frame.repeats - 1);
                    false
                }
                Some(_) => self.end_frame().map(|()| false)?,
            };
            if is_vector {
                return Ok(true);
            }
            if self.assigned.len() > 2 * self.characters.len() {
                self.assigned = (0..self.characters.len()).collect();
            }
        }
        Err(self.error(format!(
            "over {MOST_IDLE_STATEMENTS} statements run without a vector"
        )))
    }

    /// Returns whether it is a vector.
    fn execute(&mut self, statement: &Statement) -> bool {
        match &statement.action {
            Action::Table(name) => self.table = self.waves.table(name),
            Action::Condition(all) | Action::Vector(all) => self.assign(all),
            Action::Fixed(all) => {
                self.assign(all);
                if let Some(call) = self.calls.last_mut() {
                    call.fixed
                        .extend(self.parser.header.pairs(all).map(|(signal, _)| signal));
                    call.fixed.sort_unstable();
                    call.fixed.dedup();
                }
            }
            Action::Call(procedure, parameters) => self.call(*procedure, parameters),
            Action::Loop(count, body) => self.enter(body.clone(), *count, false),
            Action::Shift(body) => {
                let count = self.align_scan_data(body);
                self.enter(body.clone(), count as u64, false);
            }
            Action::IddqTestPoint => {}
        }
        matches!(statement.action, Action::Vector(_))
    }

    fn enter(&mut self, body: Body, count: u64, is_call: bool) {
        self.frames
            .extend(count.checked_sub(1).map(|repeats| Frame {
                body,
                next: 0,
                repeats,
                is_call,
            }));
    }

    fn assign(&mut self, assignments: &[Assignment]) {
        for (signal, mut character) in self.parser.header.pairs(assignments) {
            if let (b'#' | b'%', Some(call)) = (character, self.calls.last_mut()) {
                let passed = call.parameters.get_mut(&signal).and_then(|parameter| {
                    parameter.is_copied = character == b'%';
                    match parameter.is_copied {
                        true => parameter.left.front().copied(),
                        false => parameter.left.pop_front(),
                    }
                });
                let is_free = call.fixed.binary_search(&signal).is_err();
                character = passed.filter(|_| is_free).unwrap_or(self.padding[signal]);
            } else {
                self.padding[signal] = character;
            }
            self.characters[signal] = character;
            self.assigned.push(signal);
        }
    }

    fn call(&mut self, procedure: usize, passed: &[Assignment]) {
        let header = &self.parser.header;
        let mut parameters: HashMap<usize, Parameter> = HashMap::default();
        for (signal, character) in header.pairs(passed) {
            parameters
                .entry(signal)
                .or_default()
                .left
                .push_back(character);
        }
        let procedure = &header.procedures[procedure];
        let unset = |all: &mut Vec<u8>| std::mem::replace(all, vec![UNSET; header.signals.len()]);
        self.call_count += 1;
        self.calls.push(Call {
            line: self.line,
            parameters,
            fixed: Vec::new(),
            saved: (!procedure.is_macro).then(|| {
                (
                    unset(&mut self.characters),
                    unset(&mut self.padding),
                    self.table,
                )
            }),
            shifts: shifts(&procedure.body).next().map(|_| self.call_count),
        });
        self.enter(procedure.body.clone(), 1, true);
    }

    fn end_frame(&mut self) -> Result<()> {
        let is_call = self.frames.pop().is_some_and(|frame| frame.is_call);
        let Some(call) = self.calls.pop_if(|_| is_call) else {
            return Ok(());
        };
        if let Some(saved) = call.saved {
            (self.characters, self.padding, self.table) = saved;
        }
        match (call.parameters.values()).all(|it| it.left.len() <= usize::from(it.is_copied)) {
            true => Ok(()),
            false => Err(self
                .parser
                .error_at(call.line, "the call passes values that nothing takes")),
        }
    }

    /// How often a Shift runs: until its longest data is used up, but for what the vectors after
    /// it take. Shorter data is padded: in front for an input, so that it ends up in its chain.
    fn align_scan_data(&mut self, body: &[Statement]) -> usize {
        let (Some(call), Some(frame)) = (self.calls.last_mut(), self.frames.last()) else {
            return 0;
        };
        let header = &self.parser.header;
        // By signal, what each shift takes, and what is taken after the last.
        let mut takes: HashMap<usize, [usize; 2]> = HashMap::default();
        (header.takers(body)).for_each(|signal| takes.entry(signal).or_default()[0] += 1);
        for signal in header.takers(&frame.body[frame.next..]) {
            takes.entry(signal).and_modify(|[_, later]| *later += 1);
        }
        let needed = takes.iter().filter_map(|(signal, &[each, later])| {
            Some(
                call.parameters
                    .get(signal)?
                    .left
                    .len()
                    .saturating_sub(later)
                    .div_ceil(each),
            )
        });
        let count = needed.max().unwrap_or(0);
        for (signal, [each, later]) in takes {
            if header.signals[signal].direction != super::syntax::Direction::Out
                && let Some(Parameter { left, .. }) = call.parameters.get_mut(&signal)
            {
                (left.len()..count * each + later)
                    .for_each(|_| left.push_front(self.padding[signal]));
            }
        }
        count
    }
}
