//! The syntax tree that the parser gives and the printer takes. Names are resolved to positions.

use std::sync::Arc;

/// All that comes before the first Pattern block.
#[derive(Default)]
pub(super) struct Header {
    pub(super) signals: Vec<Signal>,
    /// Whatever stands for signals: each signal itself, the named groups, and quoted expressions.
    pub(super) groups: Vec<Group>,
    pub(super) tables: Vec<WaveformTable>,
    /// Whether there are ScanStructures. The parser skips them, as chains are traced in the netlist.
    pub(super) has_chains: bool,
    pub(super) chains: Vec<ScanChain>,
    pub(super) procedures: Vec<Procedure>,
    /// The names of the Pattern blocks, in the order of the bursts.
    pub(super) patterns: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    In,
    Out,
    Pseudo,
    /// InOut or Supply.
    Other,
}

pub(super) struct Signal {
    /// The group that is just this signal.
    pub(super) group: usize,
    pub(super) direction: Direction,
}

pub(super) struct Group {
    pub(super) name: String,
    pub(super) signals: Vec<usize>,
    pub(super) attributes: Attributes,
}

#[derive(Clone, Default)]
pub(super) struct Attributes {
    /// `In` for ScanIn, and `Out` for ScanOut.
    pub(super) scan: Option<Direction>,
    /// How many characters its scan data has.
    pub(super) length: Option<usize>,
    /// How many bits its hex data has.
    pub(super) bits: Option<usize>,
    /// If its data is hex, the characters that the bits choose from.
    pub(super) hex: Option<Vec<u8>>,
    /// Whether the spare bits of hex data are on the left.
    pub(super) aligns_right: bool,
}

pub(super) struct WaveformTable {
    pub(super) name: String,
    pub(super) period: String,
    pub(super) waveforms: Vec<Waveform>,
}

#[derive(Clone)]
pub(super) struct Waveform {
    pub(super) group: usize,
    pub(super) characters: String,
    /// Each time, with one event for all characters or one for each.
    pub(super) events: Vec<(String, Vec<String>)>,
}

pub(super) struct ScanChain {
    pub(super) input: usize,
    pub(super) output: usize,
    /// From the input on, each with whether an inversion comes before it.
    pub(super) cells: Vec<(String, bool)>,
    /// Whether one comes after the last.
    pub(super) ends_inverted: bool,
    pub(super) clock: Option<usize>,
}

pub(super) struct Procedure {
    pub(super) name: String,
    pub(super) is_macro: bool,
    pub(super) body: Body,
}

pub(super) type Body = Arc<[Statement]>;

pub(super) struct Statement {
    pub(super) line: u64,
    pub(super) label: Option<String>,
    pub(super) action: Action,
}

pub(super) enum Action {
    Table(String),
    Condition(Vec<Assignment>),
    /// A condition that parameters do not change.
    Fixed(Vec<Assignment>),
    Vector(Vec<Assignment>),
    Call(usize, Vec<Assignment>),
    Loop(u64, Body),
    Shift(Body),
    IddqTestPoint,
}

pub(super) struct Assignment {
    pub(super) group: usize,
    /// Waveform characters. A `#` takes the signal's next parameter, and a `%` copies it.
    pub(super) data: Vec<u8>,
}

impl From<Action> for Statement {
    fn from(action: Action) -> Self {
        Self {
            line: 0,
            label: None,
            action,
        }
    }
}

impl Header {
    pub(super) fn signal_name(&self, signal: usize) -> &str {
        &self.groups[self.signals[signal].group].name
    }

    /// Each signal with its character. Parameters may go round a group several times.
    pub(super) fn pairs<'a>(
        &'a self,
        assignments: &'a [Assignment],
    ) -> impl Iterator<Item = (usize, u8)> {
        assignments.iter().flat_map(|Assignment { group, data }| {
            let signals = self.groups[*group].signals.iter().copied();
            signals.cycle().zip(data.iter().copied())
        })
    }

    /// Returns its position among the groups.
    pub(super) fn add_group(&mut self, name: String, signals: Vec<usize>) -> usize {
        self.groups.push(Group {
            name,
            signals,
            attributes: Attributes::default(),
        });
        self.groups.len() - 1
    }

    /// The same for a signal.
    pub(super) fn add_signal(&mut self, name: String, direction: Direction) -> usize {
        let group = self.add_group(name, vec![self.signals.len()]);
        self.signals.push(Signal { group, direction });
        group
    }
}
