//! Value change dumps (IEEE 1364-2005, clause 18), sampled into one vector a cycle.
//!
//! With a clock, a vector is what the ports held before the time step of each active edge: inputs
//! that change in that very step belong to the next cycle, as they do for the flip-flops. Without
//! one, it is what they held before each time step that changes an input, and at the end.

mod header;

use foldhash::HashMap;

use super::layout::Claims;
use super::{Lines, Opened, Request, RowReader};
use crate::error::{Error, Result, quoted};
use crate::vectors::Remarks;

pub(super) fn starts_with(line: &str) -> bool {
    let keywords = [
        "$date",
        "$version",
        "$timescale",
        "$comment",
        "$scope",
        "$var",
    ];
    (line.split_whitespace().next()).is_some_and(|word| keywords.contains(&word))
}

/// Moves the next word into `word`, unless the file has ended.
fn next_word(lines: &mut Lines, word: &mut String) -> Result<bool> {
    while lines.untrimmed().trim_ascii_start().is_empty() {
        if !lines.advance()? {
            return Ok(false);
        }
    }
    let rest = lines.untrimmed().as_bytes();
    let start = rest.len() - rest.trim_ascii_start().len();
    let length = rest[start..]
        .iter()
        .take_while(|byte| !byte.is_ascii_whitespace())
        .count();
    word.clear();
    word.push_str(&lines.take(start + length)[start..]);
    Ok(true)
}

/// Passes each word up to the next `$end` to `visit`.
fn words_to_end(lines: &mut Lines, mut visit: impl FnMut(&str)) -> Result<()> {
    let mut word = String::new();
    while next_word(lines, &mut word)? {
        if word == "$end" {
            return Ok(());
        }
        visit(&word);
    }
    Err(lines.error("expected $end, found the end of the file"))
}

pub(super) fn open(mut lines: Lines, request: Request) -> Result<Opened> {
    let ports = request.ports;
    if ports.has_state && ports.clocks.is_empty() {
        return Err(Error::new(
            "the netlist names no clock: name the waveform's with --clock",
        ));
    }
    let mut scope = header::read(&mut lines, request)?;
    let (mut claims, mut watched) = (Claims::new(request), HashMap::<_, Vec<_>>::default());
    let mut inputs = 0;
    for port in 0..ports.input_names.len() + ports.output_names.len() {
        if let Some(bit) = scope.bits.remove(&port) {
            watched
                .entry(bit.code)
                .or_default()
                .push((BitUse::Column(claims.width()), bit.offset));

            claims.claim([port]);
            inputs += usize::from(claims.is_input(port));
        }
    }
    let name = quoted(&scope.path);
    let layout = claims.finish(&format!("scope {name} has no signal for"))?;
    let mut moment = "before each change of the inputs".to_owned();
    let (mut clocks, mut warnings) = (Vec::new(), Vec::new());
    for (position, clock) in header::clock_names(ports).enumerate() {
        let clock = quoted(clock);
        match scope.clocks.remove(&position) {
            Some(bit) => {
                let target = (BitUse::Clock(clocks.len()), bit.offset);
                watched.entry(bit.code).or_default().push(target);
                clocks.push(ClockWatch {
                    name: clock,
                    level: b'X',
                    has_edge: false,
                });
            }
            // A waveform of the RTL need not have a net that synthesis made.
            None if position > 0
                && matches!(
                    ports.clocks[position].line,
                    crate::netlist::ClockLine::Port {
                        is_input: false,
                        ..
                    }
                ) =>
            {
                warnings.push(format!(
                    "scope {name} has no signal to check the inner clock {clock} against"
                ))
            }
            None => return Err(Error::new(format!("scope {name} has no clock {clock}"))),
        }
    }
    if let Some(clock) = ports.clocks.first() {
        let clock_name = quoted(&clock.name);
        let edge = if clock.rising { "rising" } else { "falling" };
        moment = format!("just before each {edge} edge of {clock_name}");
    }
    let missing = Some(claims.missing_outputs()).filter(|names| !names.is_empty());
    let unchecked =
        missing.map(|names| format!("scope {name} has no signal to check output {names} against"));
    warnings.extend(unchecked);
    let remarks = Remarks {
        sampling: Some(format!("scope {name}, {moment}")),
        warnings,
    };
    let sampler = Sampler {
        step_line: lines.number(),
        lines,
        watched,
        active: (ports.clocks.first()).map(|clock| if clock.rising { b'1' } else { b'0' }),
        inputs,
        settled: vec![b'X'; layout.width],
        current: vec![b'X'; layout.width],
        clocks,
        time: None,
        is_first_step: true,
        has_inputs: false,
        has_vectors: false,
        has_ended: false,
        words: Default::default(),
    };
    Ok(Opened {
        rows: Box::new(sampler),
        layout,
        remarks,
    })
}

/// What a bit of the waveform is read for.
#[derive(Clone, Copy)]
enum BitUse {
    Column(usize),
    Clock(usize),
}

struct ClockWatch {
    /// In quotes.
    name: String,
    level: u8,
    /// Whether this time step has its active edge.
    has_edge: bool,
}

struct Sampler {
    lines: Lines,
    /// By identifier code: each target, with its bit from the right.
    watched: HashMap<String, Vec<(BitUse, usize)>>,
    /// The level that the clock's active edge ends in.
    active: Option<u8>,
    /// The columns start with this many inputs.
    inputs: usize,
    /// The columns before this time step, and now.
    settled: Vec<u8>,
    current: Vec<u8>,
    clocks: Vec<ClockWatch>,
    time: Option<u64>,
    step_line: u64,
    /// The first step sets initial values, so it has no edge.
    is_first_step: bool,
    /// Whether an input has ever been known.
    has_inputs: bool,
    has_vectors: bool,
    has_ended: bool,
    words: [String; 2],
}

impl Sampler {
    /// Applies the changes of one time step. Returns false if it was the last.
    fn read_step(&mut self) -> Result<bool> {
        while next_word(&mut self.lines, &mut self.words[0])? {
            let [word, code] = &mut self.words;
            let (value, code) = match word.as_bytes()[0] {
                b'#' => {
                    let Some(time) = word[1..]
                        .parse()
                        .ok()
                        .filter(|&time| Some(time) >= self.time)
                    else {
                        return Err(self
                            .lines
                            .error(format!("{} is not a time, or goes back", quoted(word))));
                    };
                    if self.time.replace(time).is_some_and(|last| last != time) {
                        return Ok(true);
                    }
                    continue;
                }
                b'$' => {
                    match &**word {
                        "$dumpvars" | "$dumpall" | "$dumpon" | "$end" => {}
                        "$dumpoff" => {
                            return Err(self
                                .lines
                                .error("the dump is switched off here, so cycles are missing"));
                        }
                        _ => words_to_end(&mut self.lines, |_| {})?,
                    }
                    continue;
                }
                b'b' | b'B' | b'r' | b'R' | b's' | b'S' if next_word(&mut self.lines, code)? => {
                    (&word[1..], &**code)
                }
                first if level(first).is_some() && word.len() > 1 => word.split_at(1),
                _ => {
                    return Err(self
                        .lines
                        .error(format!("expected a value change, found {}", quoted(word))));
                }
            };
            // SystemC writes the initial values without a `#0` before them.
            self.time.get_or_insert(0);
            for &(target, offset) in self.watched.get(code).into_iter().flatten() {
                let Some(bit) = bit_of(value.as_bytes(), offset) else {
                    return Err(self
                        .lines
                        .error(format!("{} is not a logic value", quoted(word))));
                };
                match target {
                    BitUse::Column(column) => self.current[column] = bit,
                    BitUse::Clock(clock) => {
                        let clock = &mut self.clocks[clock];
                        let changes =
                            std::mem::replace(&mut clock.level, bit) != bit && !self.is_first_step;
                        if changes && bit == b'X' {
                            let cause = format!("the clock {} becomes unknown", clock.name);
                            return Err(self.lines.error(cause));
                        }
                        clock.has_edge |= changes && Some(bit) == self.active;
                    }
                }
            }
        }
        Ok(false)
    }

    /// Whether the clocks ticked in the time step at `line`. It is an error if only some did.
    fn take_edge(&mut self, line: u64) -> Result<bool> {
        let [idle, ticking] =
            [false, true].map(|edge| self.clocks.iter().find(|c| c.has_edge == edge));
        if let (Some(idle), Some(ticking)) = (idle, ticking) {
            let cause = format!(
                "the clock {} ticks here and {} does not, though --clock says they tick together",
                ticking.name, idle.name
            );
            return Err(self.lines.error_at(line, cause));
        }
        let has_edge = ticking.is_some();
        (self.clocks.iter_mut()).for_each(|clock| clock.has_edge = false);
        Ok(has_edge)
    }
}

/// Verilog's four values, and VHDL's nine.
fn level(symbol: u8) -> Option<u8> {
    match symbol.to_ascii_uppercase() {
        b'0' | b'L' => Some(b'0'),
        b'1' | b'H' => Some(b'1'),
        b'X' | b'Z' | b'U' | b'W' | b'-' => Some(b'X'),
        _ => None,
    }
}

/// A short value is extended with 0, or with X if it starts with one.
fn bit_of(value: &[u8], offset: usize) -> Option<u8> {
    match value.iter().nth_back(offset) {
        Some(&symbol) => level(symbol),
        None => level(*value.first()?).map(|first| if first == b'X' { first } else { b'0' }),
    }
}

impl RowReader for Sampler {
    fn next_row(&mut self, row: &mut [u8]) -> Result<Option<u64>> {
        while !self.has_ended {
            self.has_ended = !self.read_step()?;
            let line = std::mem::replace(&mut self.step_line, self.lines.number());
            let changes_inputs = self.settled[..self.inputs] != self.current[..self.inputs];
            let is_sampled = match self.active {
                Some(_) => self.take_edge(line)?,
                None => changes_inputs && std::mem::replace(&mut self.has_inputs, true),
            };
            self.is_first_step = false;
            row.copy_from_slice(&self.settled);
            self.settled.copy_from_slice(&self.current);
            if is_sampled {
                self.has_vectors = true;
                return Ok(Some(line));
            }
        }
        if std::mem::take(&mut self.has_inputs) {
            self.has_vectors = true;
            row.copy_from_slice(&self.settled);
            return Ok(Some(self.step_line));
        } else if !self.has_vectors {
            let what = if self.active.is_some() {
                "the clock has no active edge"
            } else {
                "no input is ever known"
            };
            return Err(self.lines.error(format!("the waveform ends, and {what}")));
        }
        Ok(None)
    }
}
