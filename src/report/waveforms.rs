//! The good circuit and a faulty one side by side, as a value change dump (IEEE 1364).

use std::fmt::Write;
use std::path::Path;

use altsim_circuit::error::Result;
use altsim_circuit::fault::case::Case;
use altsim_circuit::files::OutputFile;
use altsim_circuit::netlist::{NetId, Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::Block;
use altsim_engine::sim::reference::Reference;

/// The variables are the vector's number, two flags, and the signals of each circuit in turn.
const FLAGS: [&str; 2] = ["outputs_differ", "state_differs"];

/// One unit of time is one cycle, and cycle 1 is at time 1.
pub(crate) struct Waveforms<'a> {
    file: OutputFile,
    netlist: &'a Netlist,
    case: &'a Case,
    alternating: bool,
    /// Good and faulty.
    circuits: [Reference<'a>; 2],
    /// Shown after the outputs.
    nets: Vec<NetId>,
    shown: Vec<Option<Value>>,
    cycles: u64,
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
        let outputs = Ports::new(netlist, rules.scan).output_names;
        let nets: Vec<NetId> = netlist
            .nets()
            .filter(|&net| !netlist.is_hidden(net))
            .collect();
        let mut header = format!(
            "$comment fault {} $end\n$timescale 1ns $end\n$scope module trace $end\n",
            token(&case.name(netlist))
        );
        let unit = if alternating { "pair" } else { "vector" };
        let _ = writeln!(header, "$var integer 64 ! {unit} $end");
        let mut count = 0;
        let mut declare = |header: &mut String, name: &str| {
            let _ = writeln!(header, "$var wire 1 {} {} $end", code(count), token(name));
            count += 1;
        };
        FLAGS.iter().for_each(|flag| declare(&mut header, flag));
        for circuit in ["good", "faulty"] {
            let _ = writeln!(
                header,
                "$scope module {circuit} $end\n$scope module outputs $end"
            );
            outputs.iter().for_each(|name| declare(&mut header, name));
            header += "$upscope $end\n";
            nets.iter()
                .for_each(|&net| declare(&mut header, &netlist.net_name(net)));
            header += "$upscope $end\n";
        }
        header += "$upscope $end\n$enddefinitions $end\n";
        let mut file = OutputFile::create(path)?;
        file.write(|out| Ok(out.write_all(header.as_bytes())?))?;
        Ok(Self {
            file,
            netlist,
            case,
            alternating,
            circuits: [&[], case.faults.as_slice()]
                .map(|faults| Reference::new(netlist, rules, faults)),
            nets,
            shown: vec![None; count],
            cycles: 0,
        })
    }

    pub(crate) fn write(&mut self, block: &Block) -> Result<()> {
        for lane in 0..block.len {
            let mut vector = block.inputs.row(lane);
            let mut text = format!("#{}\nb{:b} !\n", self.cycles + 1, block.number(lane));
            self.cycle(&vector, &mut text);
            if self.alternating {
                vector.iter_mut().for_each(|value| *value = !*value);
                let _ = writeln!(text, "#{}", self.cycles + 1);
                self.cycle(&vector, &mut text);
            }
            self.file.write(|out| Ok(out.write_all(text.as_bytes())?))?;
        }
        Ok(())
    }

    fn cycle(&mut self, vector: &[Value], text: &mut String) {
        let flip_flops = self.netlist.flip_flops();
        let [good, faulty] = &mut self.circuits;
        for flip in self
            .case
            .flips
            .iter()
            .filter(|flip| flip.cycle == self.cycles)
        {
            faulty.flip(flip_flops[flip.flip_flop as usize]);
        }
        self.cycles += 1;
        let state_differs = flip_flops
            .iter()
            .any(|&each| good.content(each) != faulty.content(each));
        let outputs = [good.apply(vector), faulty.apply(vector)];
        let flags = [outputs[0] != outputs[1], state_differs].map(Value::from);
        let signals = outputs
            .into_iter()
            .zip(&self.circuits)
            .flat_map(|(outputs, circuit)| {
                outputs
                    .into_iter()
                    .chain(self.nets.iter().map(|&net| circuit.value(net)))
            });
        for (index, value) in flags.into_iter().chain(signals).enumerate() {
            if self.shown[index].replace(value) != Some(value) {
                let _ = writeln!(text, "{}{}", value.as_str().to_lowercase(), code(index));
            }
        }
    }

    pub(crate) fn commit(mut self) -> Result<()> {
        let end = self.cycles + 1;
        self.file.write(|out| Ok(writeln!(out, "#{end}")?))?;
        self.file.commit()
    }
}
