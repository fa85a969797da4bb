//! The good circuit and a faulty one side by side, as a value change dump (IEEE 1364).

use std::fmt::Write;
use std::path::Path;

use altsim_circuit::error::Result;
use altsim_circuit::fault::case::Case;
use altsim_circuit::files::OutputFile;
use altsim_circuit::netlist::{NetId, Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, TimedStep};
use altsim_engine::sim::reference::Reference;

/// The variables are the vector's number, two flags, the clocks, and the signals of each circuit.
const FLAGS: [&str; 2] = ["outputs_differ", "state_differs"];

/// Where a cycle is one settling and one edge, it takes one unit of time. Otherwise the clocks are
/// shown, and each step takes two: one before they change, and one after. Time starts at 1.
pub(crate) struct Waveforms<'a> {
    file: OutputFile,
    netlist: &'a Netlist,
    case: &'a Case,
    ports: Ports,
    alternating: bool,
    /// Good and faulty.
    circuits: [Reference<'a>; 2],
    /// Shown after the outputs.
    nets: Vec<NetId>,
    /// By variable; empty before the header is written.
    shown: Vec<Option<Value>>,
    /// What is still to be written.
    text: String,
    /// The number of the vector that is compared next, until it is shown.
    number: Option<u64>,
    cycles: u64,
    time: u64,
}

/// The variable's identifier, in the printable characters after `$`.
fn code(mut index: usize) -> String {
    let mut code = String::new();
    loop {
        code.push(char::from(b'%' + (index % 90) as u8));
        index /= 90;
        if index == 0 {
            return code;
        }
    }
}

/// Spaces would end the name, and viewers take a leading `$` for a keyword.
fn token(name: &str) -> String {
    let escape = if name.starts_with('$') { "\\" } else { "" };
    format!(
        "{escape}{}",
        name.replace(|c: char| !c.is_ascii_graphic(), "_")
    )
}

impl<'a> Waveforms<'a> {
    pub(crate) fn create(
        path: &Path,
        netlist: &'a Netlist,
        rules: &Rules,
        alternating: bool,
        case: &'a Case,
    ) -> Result<Self> {
        Ok(Self {
            file: OutputFile::create(path)?,
            netlist,
            case,
            ports: Ports::new(netlist, rules.scan),
            alternating,
            circuits: [&[], case.faults.as_slice()]
                .map(|faults| Reference::new(netlist, rules, faults)),
            nets: (netlist.nets().filter(|&net| !netlist.is_hidden(net))).collect(),
            shown: Vec::new(),
            text: String::new(),
            number: None,
            cycles: 0,
            time: 0,
        })
    }

    fn begin(&mut self, shows_clocks: bool) {
        let mut header = format!(
            "$comment fault {} $end\n$timescale 1ns $end\n$scope module trace $end\n",
            token(&self.case.name(self.netlist))
        );
        let unit = if self.alternating { "pair" } else { "vector" };
        let _ = writeln!(header, "$var integer 64 ! {unit} $end");
        let mut count = 0;
        let mut declare = |header: &mut String, name: &str| {
            let _ = writeln!(header, "$var wire 1 {} {} $end", code(count), token(name));
            count += 1;
        };
        FLAGS.iter().for_each(|flag| declare(&mut header, flag));
        let clocks = self.ports.clocks.iter().filter(|_| shows_clocks);
        clocks.for_each(|clock| declare(&mut header, &clock.name));
        for circuit in ["good", "faulty"] {
            let _ = writeln!(
                header,
                "$scope module {circuit} $end\n$scope module outputs $end"
            );
            (self.ports.output_names.iter()).for_each(|name| declare(&mut header, name));
            header += "$upscope $end\n";
            (self.nets.iter()).for_each(|&net| declare(&mut header, &self.netlist.net_name(net)));
            header += "$upscope $end\n";
        }
        self.text = header + "$upscope $end\n$enddefinitions $end\n";
        self.shown = vec![None; count];
    }

    pub(crate) fn write(&mut self, block: &Block) -> Result<()> {
        let pulses = !self.ports.has_one_phase && !self.ports.clocks.is_empty();
        if self.shown.is_empty() {
            self.begin(pulses || block.timeline.is_some());
        }
        let mut steps = block.timeline.iter().flat_map(|timeline| timeline.steps());
        for lane in 0..block.len {
            self.number = Some(block.number(lane));
            if block.timeline.is_some() {
                for step in &mut steps {
                    self.step(step)?;
                    if step.is_compared {
                        break;
                    }
                }
                continue;
            }
            let mut vector = block.inputs.row(lane);
            for _ in 0..1 + usize::from(self.alternating) {
                match pulses {
                    true => self.pulse(&vector)?,
                    false => self.cycle(&vector)?,
                }
                vector.iter_mut().for_each(|value| *value = !*value);
            }
        }
        Ok(())
    }

    fn cycle(&mut self, vector: &[Value]) -> Result<()> {
        self.begin_cycle();
        self.show(&[], |circuit| circuit.apply(vector))
    }

    fn pulse(&mut self, inputs: &[Value]) -> Result<()> {
        let idle = self.netlist.idle_level();
        for (levels, is_compared) in [([idle, !idle], true), ([!idle, idle], false)] {
            self.step(TimedStep {
                inputs,
                is_compared,
                clocks: &vec![levels; self.ports.clocks.len()],
            })?;
        }
        Ok(())
    }

    fn step(&mut self, step: TimedStep) -> Result<()> {
        if step.is_compared {
            self.begin_cycle();
        }
        let [before, after] =
            [0, 1].map(|side| Vec::from_iter(step.clocks.iter().map(|both| both[side])));
        self.show(&before, |circuit| circuit.step(step))?;
        // A further step shows what the edges did. Copies take it, as it could move charge.
        let saved = self.circuits.clone();
        let still = TimedStep {
            is_compared: false,
            clocks: &Vec::from_iter(after.iter().map(|&level| [level; 2])),
            ..step
        };
        self.show(&after, |circuit| circuit.step(still))?;
        self.circuits = saved;
        Ok(())
    }

    fn begin_cycle(&mut self) {
        let flips = self.case.flips.iter();
        (flips.filter(|flip| flip.cycle == self.cycles))
            .for_each(|flip| self.circuits[1].flip_site(flip.flip_flop));
        self.cycles += 1;
    }

    /// Writes one unit of time, in which each circuit gives the outputs that `run` returns.
    fn show(&mut self, clocks: &[bool], run: impl Fn(&mut Reference) -> Vec<Value>) -> Result<()> {
        let [good, faulty] = &mut self.circuits;
        let state_differs = (self.netlist.flip_flops().iter())
            .any(|&each| good.content(each) != faulty.content(each));
        let outputs = [run(good), run(faulty)];
        let flags = [outputs[0] != outputs[1], state_differs].into_iter();
        let flags = flags.chain(clocks.iter().copied()).map(Value::from);
        let signals = (outputs.into_iter().zip(&self.circuits)).flat_map(|(outputs, circuit)| {
            (outputs.into_iter()).chain(self.nets.iter().map(|&net| circuit.value(net)))
        });
        self.time += 1;
        let text = &mut self.text;
        let _ = writeln!(text, "#{}", self.time);
        text.extend(self.number.take().map(|number| format!("b{number:b} !\n")));
        for (index, value) in flags.chain(signals).enumerate() {
            if self.shown[index].replace(value) != Some(value) {
                let _ = writeln!(text, "{}{}", value.as_str().to_lowercase(), code(index));
            }
        }
        let text = std::mem::take(text);
        self.file.write(|out| Ok(out.write_all(text.as_bytes())?))
    }

    pub(crate) fn commit(mut self) -> Result<()> {
        let end = self.time + 1;
        self.file.write(|out| Ok(writeln!(out, "#{end}")?))?;
        self.file.commit()
    }
}
