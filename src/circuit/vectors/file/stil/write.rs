//! Builds the syntax tree of flat vectors, or of scan patterns.

use std::io::Write;

use super::syntax::{
    Action, Assignment, Direction, Header, Procedure, ScanChain, Statement, Waveform, WaveformTable,
};
use crate::error::{Error, Result, quoted};
use crate::netlist::Ports;
use crate::support::names::unused_name;
use crate::value::Value;
use crate::vectors::scan::{Chain, Cycle, Pattern, Pins, Program};
use crate::vectors::unique_names;

const PERIOD: &str = "100ns";
/// For inputs and for outputs, in the order of [`Value`].
const CHARACTERS: [&[u8; 3]; 2] = [b"01N", b"LHX"];

fn spelled(values: &[Value], side: usize) -> Vec<u8> {
    values
        .iter()
        .map(|&value| CHARACTERS[side][value as usize])
        .collect()
}

fn check_name(name: &str) -> Result<()> {
    match name.contains('"') {
        true => Err(Error::new(format!(
            "STIL cannot hold the name {}",
            quoted(name)
        ))),
        false => Ok(()),
    }
}

fn waveform(group: usize, characters: &str, events: &[(&str, &str)]) -> Waveform {
    let event =
        |&(time, kinds): &(&str, &str)| (time.into(), kinds.split('/').map(String::from).collect());
    Waveform {
        group,
        characters: characters.into(),
        events: events.iter().map(event).collect(),
    }
}

impl Header {
    /// With a signal for each input and each output, of which the last `scanned` are no pins.
    fn with_signals(inputs: &[String], outputs: &[String], scanned: usize) -> Result<Self> {
        let mut header = Self::default();
        let mut names = unique_names(inputs, outputs).into_iter();
        for (count, direction) in [
            (inputs.len(), Direction::In),
            (outputs.len(), Direction::Out),
        ] {
            for (position, name) in names.by_ref().take(count).enumerate() {
                check_name(&name)?;
                let is_pin = position < count - scanned;
                header.add_signal(name, if is_pin { direction } else { Direction::Pseudo });
            }
        }
        Ok(header)
    }

    /// Under `name`, or another if a signal has that.
    fn new_group(&mut self, name: &str, signals: impl IntoIterator<Item = usize>) -> usize {
        let is_taken = |name: &str| self.groups.iter().any(|group| group.name == name);
        let name = unused_name(name.to_owned(), is_taken);
        self.add_group(name, signals.into_iter().collect())
    }

    fn add_table(&mut self, name: &str, waveforms: Vec<Waveform>) {
        self.tables.push(WaveformTable {
            name: name.into(),
            period: PERIOD.into(),
            waveforms,
        });
    }

    fn add_procedure(&mut self, name: &str, body: impl IntoIterator<Item = Action>) {
        self.procedures.push(Procedure {
            name: name.into(),
            is_macro: false,
            body: body.into_iter().map(Statement::from).collect(),
        });
    }

    fn filled(&self, group: usize, character: u8) -> Assignment {
        let data = vec![character; self.groups[group].signals.len()];
        Assignment { group, data }
    }

    fn print_labelled(
        &self,
        label: Option<String>,
        action: Action,
        out: &mut dyn Write,
    ) -> Result<()> {
        Ok(self.print_statement(
            &Statement {
                label,
                ..action.into()
            },
            1,
            out,
        )?)
    }
}

/// Writes flat vectors. Each forces every input and then measures every output, and the
/// flip-flops of `--scan` are pseudo signals.
pub(in crate::vectors) struct Writer {
    header: Header,
    /// The group of the inputs and that of the outputs, unless it would be empty.
    groups: [Option<usize>; 2],
}

impl Writer {
    /// Writes everything up to the first vector.
    pub(in crate::vectors) fn start(ports: &Ports, out: &mut dyn Write) -> Result<Self> {
        if ports.has_state {
            return Err(Error::new(
                "STIL vectors have no clock: use --scan-enable or --scan, or write a CSV",
            ));
        }
        let mut header =
            Header::with_signals(&ports.input_names, &ports.output_names, ports.scanned)?;
        let (inputs, all) = (ports.input_names.len(), header.signals.len());
        let groups = [("_pi", 0..inputs), ("_po", inputs..all)]
            .map(|(name, signals)| (!signals.is_empty()).then(|| header.new_group(name, signals)));
        let waveforms = [
            groups[0].map(|group| waveform(group, "01N", &[("0ns", "D/U/N")])),
            groups[1].map(|group| waveform(group, "LHX", &[("0ns", "X"), ("90ns", "L/H/X")])),
        ];
        header.add_table("timing", waveforms.into_iter().flatten().collect());
        header.patterns.push("vectors".into());
        header.print(out)?;
        header.print_labelled(None, Action::Table("timing".into()), out)?;
        Ok(Self { header, groups })
    }

    /// `values` are the inputs and the outputs, in `0`, `1` and `X`.
    pub(in crate::vectors) fn vector(
        &self,
        number: u64,
        values: [&str; 2],
        out: &mut dyn Write,
    ) -> Result<()> {
        let assignment = |side: usize| {
            let spell = |value: u8| CHARACTERS[side][usize::from(value - b'0').min(2)];
            Some(Assignment {
                group: self.groups[side]?,
                data: values[side].bytes().map(spell).collect(),
            })
        };
        let vector = Action::Vector((0..2).filter_map(assignment).collect());
        (self.header).print_labelled(Some(format!("vector {number}")), vector, out)
    }

    pub(in crate::vectors) fn finish(&self, out: &mut dyn Write) -> Result<()> {
        Ok(writeln!(out, "}}")?)
    }
}

/// In the order in which [`ScanWriter::define`] adds them. KyuPy goes by their names.
#[derive(Clone, Copy)]
enum ScanProcedure {
    LoadUnload,
    SlowLaunch,
    SlowCapture,
    FastLaunch,
    FastCapture,
    CurrentCapture,
}

/// The signals are the inputs, the clocks and the outputs.
struct ScanWriter<'a> {
    header: Header,
    pins: &'a Pins,
    program: &'a Program,
    /// The groups of all that is driven, and of all that is measured.
    sides: [usize; 2],
    /// The signal of output 0.
    first_output: usize,
}

pub(in crate::vectors) fn write_scan(
    pins: &Pins,
    chains: &[Chain],
    program: &Program,
    out: &mut dyn Write,
) -> Result<()> {
    let mut header = Header::with_signals(&pins.driven_names(), &pins.ports.output_names, 0)?;
    let first_output = header.signals.len() - pins.ports.output_names.len();
    let sides = [
        ("_pi", 0..first_output),
        ("_po", first_output..header.signals.len()),
    ];
    let mut this = ScanWriter {
        sides: sides.map(|(name, signals)| header.new_group(name, signals)),
        header,
        pins,
        program,
        first_output,
    };
    this.define();
    chains.iter().try_for_each(|chain| this.add_chain(chain))?;
    this.header.print(out)?;
    (this.header).print_labelled(None, Action::Table("slow".into()), out)?;
    let mut previous = None;
    for pattern in &program.patterns {
        let call = this.load_unload(previous.replace(pattern), Some(pattern));
        (this.header).print_labelled(Some(format!("pattern {}", pattern.number)), call, out)?;
        for cycle in 0..pattern.cycles.len() {
            (this.header).print_labelled(None, this.capture(pattern, cycle), out)?;
        }
    }
    let call = this.load_unload(previous, None);
    this.header.print_labelled(Some("end".into()), call, out)?;
    Ok(writeln!(out, "}}")?)
}

impl ScanWriter<'_> {
    /// By clock, `P` if it pulses, and else its idle level.
    fn clock_characters(&self, pulses: &[bool]) -> Vec<u8> {
        let idle = CHARACTERS[0][usize::from(self.pins.idle_level)];
        let character = |&pulses: &bool| if pulses { b'P' } else { idle };
        pulses.iter().map(character).collect()
    }

    fn driven(&self, inputs: &[Value], pulses: &[bool]) -> Assignment {
        Assignment {
            group: self.sides[0],
            data: [spelled(inputs, 0), self.clock_characters(pulses)].concat(),
        }
    }

    /// Adds the groups, the timing and the procedures.
    fn define(&mut self) {
        let (program, first_output, [driven, measured]) =
            (self.program, self.first_output, self.sides);
        let no_pulses = vec![false; program.shift.pulses.len()];
        let resting = self.driven(&program.resting_inputs(), &no_pulses);
        let shifting = self.clock_characters(&program.shift.pulses);
        let (header, first_clock) = (&mut self.header, program.shift.inputs.len());
        let scan_outputs = program
            .scan_outputs
            .iter()
            .map(|output| first_output + output);
        let scan_inputs = header.new_group("_si", program.scan_inputs.iter().copied());
        let scan_outputs = header.new_group("_so", scan_outputs);
        let clocks = header.new_group("_clk", first_clock..first_output);
        for (group, side) in [(scan_inputs, Direction::In), (scan_outputs, Direction::Out)] {
            for group in header.groups[group]
                .signals
                .clone()
                .into_iter()
                .chain([group])
            {
                header.groups[group].attributes.scan = Some(side);
            }
        }
        let [idle, active] = if self.pins.idle_level {
            ["U", "D"]
        } else {
            ["D", "U"]
        };
        for name in ["slow", "at_speed"] {
            let waveforms = vec![
                waveform(driven, "01N", &[("0ns", "D/U/N")]),
                waveform(
                    clocks,
                    "P",
                    &[("0ns", idle), ("50ns", active), ("80ns", idle)],
                ),
                waveform(measured, "LHX", &[("0ns", "X"), ("40ns", "L/H/X")]),
            ];
            header.add_table(name, waveforms);
        }
        let shift = Action::Vector(vec![
            header.filled(scan_inputs, b'#'),
            header.filled(scan_outputs, b'#'),
            Assignment {
                group: clocks,
                data: shifting,
            },
        ]);
        let body = [
            Action::Table("slow".into()),
            Action::Vector(vec![resting, header.filled(measured, b'X')]),
            Action::Shift([shift.into()].into()),
        ];
        header.add_procedure("load_unload", body);
        let captures = [
            "slow_launch",
            "slow_capture",
            "at_speed_launch",
            "at_speed_capture",
            "iddq_capture",
        ];
        for name in &captures[..captures.len() - usize::from(!program.measures_current)] {
            let table = if name.starts_with("at_speed") {
                "at_speed"
            } else {
                "slow"
            };
            let vector = Action::Vector(vec![
                header.filled(driven, b'#'),
                header.filled(measured, b'#'),
            ]);
            let current = name.starts_with("iddq").then_some(Action::IddqTestPoint);
            header.add_procedure(
                name,
                [Action::Table(table.into()), vector]
                    .into_iter()
                    .chain(current),
            );
        }
        header.patterns.push("patterns".into());
    }

    fn add_chain(&mut self, chain: &Chain) -> Result<()> {
        let (mut cells, mut is_inverted) = (Vec::new(), false);
        for cell in &chain.cells {
            let name = format!("{}.{}", self.pins.module, cell.name);
            check_name(&name)?;
            cells.push((
                name,
                cell.is_inverted != std::mem::replace(&mut is_inverted, cell.is_inverted),
            ));
        }
        let clock = chain.cells[0]
            .clock
            .filter(|&own| chain.cells.iter().all(|it| it.clock == Some(own)));
        self.header.chains.push(ScanChain {
            input: chain.input,
            output: self.first_output + chain.output,
            cells,
            ends_inverted: is_inverted != chain.inverts,
            clock: clock.map(|clock| self.program.shift.inputs.len() + clock),
        });
        Ok(())
    }

    fn load_unload(&self, old: Option<&Pattern>, new: Option<&Pattern>) -> Action {
        let Program {
            scan_inputs,
            scan_outputs,
            ..
        } = self.program;
        let unloads = old
            .iter()
            .flat_map(|old| scan_outputs.iter().zip(&old.unloads));
        let unloads = unloads.map(|(output, bits)| (self.first_output + output, spelled(bits, 1)));
        let loads = new
            .iter()
            .flat_map(|new| scan_inputs.iter().zip(&new.loads));
        let all = unloads.chain(loads.map(|(&input, bits)| (input, spelled(bits, 0))));
        Action::Call(
            ScanProcedure::LoadUnload as usize,
            all.map(|(group, data)| Assignment { group, data })
                .collect(),
        )
    }

    fn capture(&self, pattern: &Pattern, at: usize) -> Action {
        let cycle @ Cycle {
            inputs,
            pulses,
            outputs,
        } = &pattern.cycles[at];
        let is_fast = pattern
            .at_speed()
            .is_some_and(|fast| at == fast || at + 1 == fast);
        let step = match (at + 1 == pattern.cycles.len(), is_fast) {
            (false, false) => ScanProcedure::SlowLaunch,
            (false, true) => ScanProcedure::FastLaunch,
            (true, true) => ScanProcedure::FastCapture,
            _ if self.program.measures_current && !cycle.has_pulse() => {
                ScanProcedure::CurrentCapture
            }
            (true, false) => ScanProcedure::SlowCapture,
        };
        let measured = Assignment {
            group: self.sides[1],
            data: spelled(outputs, 1),
        };
        Action::Call(step as usize, vec![self.driven(inputs, pulses), measured])
    }
}
