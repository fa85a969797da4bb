//! What a waveform character does to its signal in one cycle.

use foldhash::HashMap;

use super::syntax::{Header, Waveform};
use crate::value::Value;

/// A level that is driven or expected.
#[derive(Clone, Copy)]
pub(super) struct Wave {
    pub(super) level: Value,
    /// Whether the signal has the other level before and after.
    pub(super) is_pulse: bool,
    /// When it begins, in seconds; none if that is no plain number.
    pub(super) time: Option<f64>,
}

impl Wave {
    const fn steady(level: Value) -> Self {
        Self {
            level,
            is_pulse: false,
            time: Some(0.0),
        }
    }

    /// Whether it begins after `other`.
    pub(super) fn follows(self, other: Self) -> Result<bool, &'static str> {
        match (self.time, other.time) {
            (Some(0.0), _) => Ok(false),
            (Some(own), Some(other)) => Ok(own > other),
            _ => Err("the order of this cycle's events is unknown: give their times as numbers"),
        }
    }
}

/// By signal, each character with its wave as an input and as an output.
type CompiledTable = HashMap<usize, Vec<(u8, [Option<Wave>; 2])>>;

pub(super) struct Waves {
    tables: Vec<CompiledTable>,
    names: HashMap<String, usize>,
}

impl Waves {
    pub(super) fn new(header: &Header) -> Self {
        let compile = |waveforms: &[Waveform]| {
            let mut table = CompiledTable::default();
            for waveform in waveforms {
                for (position, character) in waveform.characters.bytes().enumerate() {
                    let waves = [false, true].map(|is_output| wave(waveform, position, is_output));
                    for &signal in &header.groups[waveform.group].signals {
                        let known = table.entry(signal).or_default();
                        known.retain(|(own, _)| *own != character);
                        known.push((character, waves));
                    }
                }
            }
            table
        };
        Self {
            tables: Vec::from_iter(header.tables.iter().map(|table| compile(&table.waveforms))),
            names: (header.tables.iter().map(|it| it.name.clone()).zip(0..)).collect(),
        }
    }

    pub(super) fn table(&self, name: &str) -> Option<usize> {
        self.names.get(name).copied()
    }

    /// A character that the table does not define has its usual meaning, if there is one.
    pub(super) fn get(
        &self,
        table: Option<usize>,
        signal: usize,
        character: u8,
        is_output: bool,
    ) -> Option<Wave> {
        let known = table.and_then(|table| self.tables[table].get(&signal));
        let defined = known.and_then(|all| all.iter().find(|(own, _)| *own == character));
        defined
            .and_then(|(_, waves)| waves[usize::from(is_output)])
            .or_else(|| {
                Some(Wave::steady(match (is_output, character) {
                    (false, b'0' | b'D') | (true, b'L') => Value::Zero,
                    (false, b'1' | b'U') | (true, b'H') => Value::One,
                    (false, b'N' | b'Z') | (true, b'T') | (_, b'X') => Value::X,
                    _ => return None,
                }))
            })
    }
}

fn wave(waveform: &Waveform, position: usize, is_output: bool) -> Option<Wave> {
    let events = waveform.events.iter().filter_map(|(time, kinds)| {
        let level = match (is_output, &**kinds.get(position).or(kinds.first())?) {
            (false, "D" | "ForceDown") => Value::Zero,
            (false, "U" | "ForceUp") => Value::One,
            (false, "N" | "ForceUnknown" | "Z" | "ForceOff") => Value::X,
            (true, "L" | "l" | "CompareLow" | "CompareLowWindow") => Value::Zero,
            (true, "H" | "h" | "CompareHigh" | "CompareHighWindow") => Value::One,
            (true, "X" | "x" | "T" | "t" | "CompareUnknown" | "CompareOff") => Value::X,
            _ => return None,
        };
        Some(Wave {
            time: seconds(time),
            ..Wave::steady(level)
        })
    });
    let mut events = Vec::from_iter(events);
    events.dedup_by_key(|event| event.level);
    let is_known = |event: &&Wave| event.level != Value::X;
    match events[..] {
        _ if is_output => events.iter().find(is_known).or(events.first()).copied(),
        // Without an event at the start, a pulse leaves the level that the last cycle ended with.
        [.., pulse, after]
            if after.level == !pulse.level
                && (events.len() > 2 || pulse.time != Some(0.0))
                && pulse.level != Value::X =>
        {
            Some(Wave {
                is_pulse: true,
                ..pulse
            })
        }
        _ => events.last().copied(),
    }
}

fn seconds(text: &str) -> Option<f64> {
    let text = text.trim();
    let (number, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let power = ["s", "ms", "us", "ns", "ps", "fs"]
        .iter()
        .position(|&own| own == unit);
    let power = power.or(unit.is_empty().then_some(0))?;
    Some(number.trim().parse::<f64>().ok()? / 1000f64.powi(power as i32))
}
