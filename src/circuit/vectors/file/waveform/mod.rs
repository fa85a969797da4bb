//! Waveforms. A format's reader gives [definitions](scopes) and then a [`Dump`] of changes, which
//! the [`sampler`] turns into vectors.

pub(super) mod fst;
mod sampler;
mod scopes;
pub(super) mod vcd;

use foldhash::HashMap;

use super::layout::Claims;
use super::{Opened, ReadRequest};
use crate::error::{Error, Result, quoted};
use crate::netlist::{ClockLine, Ports};
use crate::support::time::Time;
use crate::vectors::Remarks;
use sampler::Sampler;
use scopes::{Scope, VariableBit};

/// The changes of a waveform, in order.
trait Dump: Send {
    /// Applies those of the next time step.
    fn next_moment(&mut self, signals: &mut PortValues) -> Result<Option<Moment>>;

    fn error_at(&self, line: u64, cause: &str) -> Error;
}

/// A time step.
#[derive(Clone, Copy, Default)]
struct Moment {
    time: u64,
    /// 0 in a file without lines.
    line: u64,
    /// If dumping resumes in this step, the line at which it was switched off.
    gap: Option<u64>,
}

/// What a bit of the waveform is read for.
#[derive(Clone, Copy)]
enum BitUse {
    Column(usize),
    Clock(usize),
}

#[derive(Clone, Copy, Default)]
struct ClockSignal {
    level: Option<bool>,
    /// The changes between 0 and 1 that are not sampled yet.
    edges: u64,
    /// Whether it has become known, and whether unknown, since the last time step.
    is_new: bool,
    is_lost: bool,
}

/// The present values of the ports and clocks.
struct PortValues {
    /// By a variable's code: each use, with its bit from the right.
    watched: HashMap<String, Vec<(BitUse, usize)>>,
    /// `0`, `1` or `X`.
    columns: Vec<u8>,
    clocks: Vec<ClockSignal>,
}

impl PortValues {
    fn watch(&mut self, bit: VariableBit, purpose: BitUse) {
        (self.watched.entry(bit.code).or_default()).push((purpose, bit.offset));
    }

    /// Returns false if a port's variable takes something other than logic values.
    fn change(&mut self, code: &str, value: &[u8]) -> bool {
        for &(purpose, offset) in self.watched.get(code).into_iter().flatten() {
            let Some(bit) = bit_of(value, offset) else {
                return false;
            };
            match purpose {
                BitUse::Column(column) => self.columns[column] = bit,
                BitUse::Clock(clock) => {
                    let clock = &mut self.clocks[clock];
                    let level = (bit != b'X').then_some(bit == b'1');
                    match (std::mem::replace(&mut clock.level, level), level) {
                        (Some(old), Some(new)) => clock.edges += u64::from(old != new),
                        (None, Some(_)) => clock.is_new = true,
                        (Some(_), None) => clock.is_lost = true,
                        (None, None) => {}
                    }
                }
            }
        }
        true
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

/// A time of the dump counts `tick`s. `start` is told which variables are needed.
fn open<D: Dump + 'static>(
    mut scope: Scope,
    tick: Time,
    request: ReadRequest,
    start: impl FnOnce(&PortValues) -> D,
) -> Result<Opened> {
    let ReadRequest { ports, excerpt, .. } = request;
    if ports.lacks_clock {
        let cause = "the netlist names no clock: name the waveform's with --clock";
        return Err(Error::new(cause));
    }
    let mut signals = PortValues {
        watched: HashMap::default(),
        columns: Vec::new(),
        clocks: vec![ClockSignal::default(); ports.clocks.len()],
    };
    let mut claims = Claims::new(request);
    for port in 0..ports.input_names.len() + ports.output_names.len() {
        if let Some(bit) = scope.bits.remove(&port) {
            signals.watch(bit, BitUse::Column(claims.width()));
            claims.claim([port]);
        }
    }
    let name = quoted(&scope.path);
    let layout = claims.finish(&format!("scope {name} has no signal for"))?;
    signals.columns = vec![b'X'; layout.width];

    let mut warnings = Vec::new();
    let clocks = clock_bits(&scope, ports, &mut warnings)?;
    let is_timed = ports.has_state
        && !clocks.is_empty()
        && (!ports.has_one_phase
            || clocks.iter().any(|bit| *bit != clocks[0])
            || ports.is_timing.contains(&true)
            || !ports.periods.is_empty());
    for (clock, bit) in clocks.into_iter().enumerate() {
        signals.watch(bit, BitUse::Clock(clock));
    }
    let missing = Some(claims.missing_outputs()).filter(|names| !names.is_empty());
    warnings.extend(
        missing.map(|names| format!("scope {name} has no signal to check output {names} against")),
    );

    let mut sampling = format!("scope {name}, {}", describe_moments(ports));
    for (word, time) in [(", from", excerpt.from), (", up to", excerpt.to)] {
        sampling.extend(time.map(|time| format!("{word} time {time}")));
    }
    let dump = Box::new(start(&signals));
    Ok(Opened {
        rows: Box::new(Sampler::new(
            dump, signals, &layout, tick, is_timed, request,
        )?),
        layout,
        remarks: Remarks {
            sampling: Some(sampling),
            warnings,
        },
    })
}

/// By clock, the bit that times it.
fn clock_bits(
    scope: &Scope,
    ports: &Ports,
    warnings: &mut Vec<String>,
) -> Result<Vec<VariableBit>> {
    let (clocks, name) = (&ports.clocks, quoted(&scope.path));
    let first = (0..clocks.len()).find(|clock| scope.clocks.contains_key(clock));
    let mut bits = Vec::new();
    for (index, clock) in clocks.iter().enumerate() {
        let own = quoted(&clock.name);
        let source = match (clock.line, first) {
            _ if scope.clocks.contains_key(&index) => index,
            // A waveform of the RTL need not have a net that synthesis made.
            (ClockLine::Port { is_input, .. }, Some(first)) if !is_input => {
                warnings.push(format!(
                    "scope {name} has no signal for the inner clock {own}, so it follows {}",
                    quoted(&clocks[first].name)
                ));
                first
            }
            _ => return Err(Error::new(format!("scope {name} has no clock {own}"))),
        };
        bits.push(scope.clocks[&source].clone());
    }
    Ok(bits)
}

fn describe_moments(ports: &Ports) -> String {
    let edges = ports.clocks.iter().map(|clock| {
        let edge = if clock.rising { "rising" } else { "falling" };
        format!("each {edge} edge of {}", quoted(&clock.name))
    });
    match &Vec::from_iter(edges)[..] {
        [] => "before each change of the inputs".to_owned(),
        edges => format!("just before {}", edges.join(" and ")),
    }
}
