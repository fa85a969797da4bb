//! Reads STIL as scan patterns. Each call of a procedure with a Shift unloads one pattern and loads
//! the next, and the cycles between two such calls are that pattern's captures.

use super::parse::Parser;
use super::run::{Runner, UNSET};
use super::waves::Wave;
use super::{Role, no_port, roles};
use crate::error::{Error, Result, quoted};
use crate::value::Value;
use crate::vectors::file::{Lines, ReadRequest};
use crate::vectors::scan::{Cycle, Pattern, Pins, Program};

struct ScanReader<'a> {
    runner: Runner,
    pins: &'a Pins,
    /// By signal.
    roles: Vec<Role>,
    /// Each signal that is a clock, with that clock.
    clocks: Vec<(usize, usize)>,
    /// The signals of the scan inputs, and of the scan outputs.
    scan_signals: [Vec<usize>; 2],
    program: Program,
    has_shifted: bool,
    /// The call that is loading the last pattern, and how often it has shifted.
    loading: Option<(u64, usize)>,
    /// By pattern, the number in its label.
    labels: Vec<Option<u64>>,
    size: usize,
}

pub(in crate::vectors) fn read(lines: Lines, pins: &Pins, request: ReadRequest) -> Result<Program> {
    let parser = Parser::new(lines)?;
    let (roles, claims) = roles(&parser.header, request);
    claims.finish("there is no signal for")?;
    let (mut program, mut scan_signals) = (Program::empty(pins), [Vec::new(), Vec::new()]);
    for signal in parser.header.shifted_signals() {
        let (side, ports, port) = match roles[signal] {
            Role::Input(input) => (0, &mut program.scan_inputs, input),
            Role::Output(output) => (1, &mut program.scan_outputs, output),
            _ => return Err(no_port(parser.header.signal_name(signal))),
        };
        ports.push(port);
        scan_signals[side].push(signal);
    }
    let clock = |(signal, role): (usize, &Role)| match *role {
        Role::Clock(clock) => Some((signal, clock)),
        _ => None,
    };
    let mut this = ScanReader {
        runner: Runner::new(parser),
        pins,
        clocks: roles.iter().enumerate().filter_map(clock).collect(),
        roles,
        scan_signals,
        program,
        has_shifted: false,
        loading: None,
        labels: Vec::new(),
        size: 0,
    };
    while this.runner.next_cycle()? {
        match this.runner.shifting_call() {
            Some(call) => this.shift(call)?,
            // What comes before the first load only sets up the tester.
            None if this.program.patterns.is_empty() => {}
            None => this.capture()?,
        }
        Program::check_size(this.size).map_err(|error| this.runner.error(error))?;
    }
    this.finish()
}

impl ScanReader<'_> {
    fn name(&self, signal: usize) -> String {
        quoted(self.runner.header().signal_name(signal))
    }

    fn follows(&self, wave: Wave, pulse: Option<Wave>) -> Result<bool> {
        let pulse = pulse.filter(|_| wave.level != Value::X);
        (pulse.map_or(Ok(false), |pulse| wave.follows(pulse)))
            .map_err(|cause| self.runner.error(cause))
    }

    /// By clock whether it pulses, and one of the pulses.
    fn pulses(&self) -> Result<(Vec<bool>, Option<Wave>)> {
        let (mut pulses, mut first) = (vec![false; self.pins.ports.clocks.len()], None::<Wave>);
        for &(signal, clock) in &self.clocks {
            let wave = self.runner.wave(signal, false)?;
            let rests = if wave.is_pulse {
                !wave.level
            } else {
                wave.level
            };
            let cause = if rests == Value::from(!self.pins.idle_level) {
                format!(
                    "must rest at {} between its pulses",
                    u8::from(self.pins.idle_level)
                )
            } else if wave.is_pulse && first.is_some_and(|first| first.time != wave.time) {
                "pulses at another time than the other clocks of this cycle".into()
            } else {
                pulses[clock] = wave.is_pulse;
                first = first.or(wave.is_pulse.then_some(wave));
                continue;
            };
            return Err(self
                .runner
                .error(format!("the clock {} {cause}", self.name(signal))));
        }
        Ok((pulses, first))
    }

    /// What an input does, which must be over before the clocks' `pulse`.
    fn drive(&self, signal: usize, pulse: Option<Wave>) -> Result<Wave> {
        let wave = self.runner.wave(signal, false)?;
        if pulse.is_some() && wave.is_pulse || self.follows(wave, pulse)? {
            let name = self.name(signal);
            let cause = format!(
                "{name} changes during or after a clock's pulse (if it is a clock, name it with --clock)"
            );
            return Err(self.runner.error(cause));
        }
        Ok(wave)
    }

    /// One cycle of the load procedure `call`: it compares a bit of each unload of the previous
    /// pattern, and if it pulses, adds a bit to each load of this one.
    fn shift(&mut self, call: u64) -> Result<()> {
        let done = match self.loading {
            Some((own, done)) if own == call => done,
            _ => {
                self.begin_pattern();
                0
            }
        };
        let (pulses, pulse) = self.pulses()?;
        let last = self.program.patterns.len() - 1;
        for (chain, &signal) in self.scan_signals[1].iter().enumerate().filter(|_| last > 0) {
            let wave = self.runner.wave(signal, true)?;
            let position = done + usize::from(self.follows(wave, pulse)?);
            let unload = &mut self.program.patterns[last - 1].unloads[chain];
            if wave.level != Value::X {
                unload.resize(unload.len().max(position + 1), Value::X);
                unload[position] = wave.level;
            }
        }
        self.loading = Some((call, done + usize::from(pulse.is_some())));
        self.size += 1 + self.scan_signals[0].len() + self.scan_signals[1].len();
        if pulse.is_none() {
            return Ok(());
        }
        for (chain, &signal) in self.scan_signals[0].iter().enumerate() {
            let level = self.drive(signal, pulse)?.level;
            self.program.patterns[last].loads[chain].push(level);
        }
        if self.has_shifted && self.program.shift.pulses != pulses {
            return Err(self.runner.error("every shift must pulse the same clocks"));
        }
        self.program.shift.pulses = pulses;
        let all = (0..self.roles.len()).take_while(|_| done == 0);
        for signal in all.chain(self.runner.assigned.iter().copied()) {
            if let Role::Input(input) = self.roles[signal]
                && self.scan_signals[0].binary_search(&signal).is_err()
            {
                let level = self.drive(signal, pulse)?.level;
                let kept = &mut self.program.shift.inputs[input];
                *kept = if self.has_shifted && *kept != level {
                    Value::X
                } else {
                    level
                };
            }
        }
        self.has_shifted = true;
        Ok(())
    }

    fn begin_pattern(&mut self) {
        let number = |label: String| label.strip_prefix("pattern")?.trim().parse().ok();
        self.labels.push(self.runner.label.take().and_then(number));
        self.program.patterns.push(Pattern {
            number: self.labels.len() as u64,
            line: self.runner.line,
            loads: vec![Vec::new(); self.program.scan_inputs.len()],
            cycles: Vec::new(),
            unloads: vec![Vec::new(); self.program.scan_outputs.len()],
        });
    }

    /// A tester's cycle becomes up to three: before its pulse, during a data input's, and after.
    fn capture(&mut self) -> Result<()> {
        let (pulses, clock) = self.pulses()?;
        let mut before = Cycle::unknown(self.pins);
        let (mut during, mut after, mut pulse) = (before.clone(), before.clone(), clock);
        for (signal, &role) in self.roles.iter().enumerate() {
            match role {
                Role::Input(input) => {
                    let wave = self.drive(signal, clock)?;
                    before.inputs[input] = if wave.is_pulse {
                        !wave.level
                    } else {
                        wave.level
                    };
                    during.inputs[input] = wave.level;
                    pulse = pulse.or(wave.is_pulse.then_some(wave));
                }
                Role::None if self.runner.characters[signal] != UNSET => {
                    return Err(self
                        .runner
                        .error(no_port(self.runner.header().signal_name(signal))));
                }
                _ => {}
            }
        }
        for (signal, &role) in self.roles.iter().enumerate() {
            if let Role::Output(output) = role {
                let wave = self.runner.wave(signal, true)?;
                let cycle = if self.follows(wave, pulse)? {
                    &mut after
                } else {
                    &mut before
                };
                cycle.outputs[output] = wave.level;
            }
        }
        before.pulses = pulses;
        after.inputs.clone_from(&before.inputs);
        let during = Some(during).filter(|during| during.inputs != before.inputs);
        let after = Some(after).filter(Cycle::compares);
        self.size += 3 * self.roles.len();
        let pattern = self.program.patterns.last_mut().expect("a load came first");
        let added = ([before].into_iter().chain(during).chain(after)).try_for_each(|cycle| {
            // Forcing, measuring and pulsing often take a cycle each. A pause after a pulse stays,
            // since it makes the next pulse a slow one.
            let pauses = matches!(&pattern.cycles[..], [.., earlier, _] if earlier.has_pulse());
            let stays_apart = |last: &Cycle| {
                last.has_pulse()
                    || last.inputs != cycle.inputs
                    || pauses && cycle.has_pulse()
                    || last.compares() && cycle.compares()
            };
            match pattern.cycles.last_mut() {
                Some(last) if !stays_apart(last) => {
                    last.pulses.clone_from(&cycle.pulses);
                    if cycle.compares() {
                        last.outputs = cycle.outputs;
                    }
                    Ok(())
                }
                _ => pattern.push(cycle),
            }
        });
        added.map_err(|error| self.runner.error(error))
    }

    fn finish(mut self) -> Result<Program> {
        // The last load is never unloaded, and counts only for the outputs that follow it.
        (self.program.patterns).pop_if(|last| !last.cycles.iter().any(Cycle::compares));
        if !self.has_shifted || self.program.patterns.is_empty() {
            return Err(Error::new(
                "there are no scan patterns: no Shift pulses a clock of the netlist to load one",
            ));
        }
        let labels: Option<Vec<u64>> = (self.labels.iter().copied())
            .take(self.program.patterns.len())
            .collect();
        if let Some(labels) = labels.filter(|all| all.is_sorted_by(|a, b| a < b)) {
            (self.program.patterns.iter_mut().zip(labels))
                .for_each(|(pattern, label)| pattern.number = label);
        }
        Ok(self.program)
    }
}
