//! Writes flat STIL vectors.

use std::io::Write;

use foldhash::HashSet;

use super::OUTPUT_SUFFIX;
use crate::error::{Error, Result, quoted};
use crate::netlist::Ports;

/// For the inputs and for the outputs.
const WAVEFORMS: [&str; 2] = ["01N { '0ns' D/U/N; }", "LHX { '0ns' X; '90ns' L/H/X; }"];
const CHARACTERS: [[char; 3]; 2] = [['0', '1', 'N'], ['L', 'H', 'X']];

pub(in crate::vectors) struct Writer {
    /// The group of the inputs and that of the outputs, unless it would be empty.
    groups: [Option<String>; 2],
}

impl Writer {
    /// Writes everything up to the first vector.
    pub(in crate::vectors) fn start(ports: &Ports, out: &mut dyn Write) -> Result<Self> {
        if ports.has_state {
            return Err(Error::new(
                "STIL vectors have no clock: use --scan, or write a CSV",
            ));
        }
        let mut taken = HashSet::default();
        let mut sides = [ports.input_names.clone(), ports.output_names.clone()];
        for name in sides.iter_mut().flatten() {
            if taken.contains(name) {
                name.push_str(OUTPUT_SUFFIX);
            }
            if name.contains('"') || !taken.insert(name.clone()) {
                return Err(Error::new(format!(
                    "STIL cannot hold the name {}",
                    quoted(name)
                )));
            }
        }
        let groups = [(0, "_pi"), (1, "_po")].map(|(side, name)| {
            let mut name = name.to_owned();
            while taken.contains(&name) {
                name.push('_');
            }
            (!sides[side].is_empty()).then_some(name)
        });
        let present = || (0..2).filter_map(|side| Some((side, groups[side].as_ref()?)));

        writeln!(out, "STIL 1.0;\n\nSignals {{")?;
        for (names, direction) in sides.iter().zip(["In", "Out"]) {
            for (position, name) in names.iter().enumerate() {
                let is_port = position < names.len() - ports.scanned;
                writeln!(
                    out,
                    "  \"{name}\" {};",
                    if is_port { direction } else { "Pseudo" }
                )?;
            }
        }
        writeln!(out, "}}\n\nSignalGroups {{")?;
        for (side, group) in present() {
            let lines: Vec<String> = sides[side]
                .chunks(8)
                .map(|line| line.join("\" + \""))
                .collect();
            writeln!(out, "  \"{group}\" = '\"{}\"';", lines.join("\" +\n    \""))?;
        }
        writeln!(out, "}}\n\nTiming {{\n  WaveformTable \"timing\" {{")?;
        writeln!(out, "    Period '100ns';\n    Waveforms {{")?;
        for (side, group) in present() {
            writeln!(out, "      \"{group}\" {{ {} }}", WAVEFORMS[side])?;
        }
        writeln!(out, "    }}\n  }}\n}}\n")?;
        writeln!(
            out,
            "PatternBurst \"burst\" {{ PatList {{ \"vectors\"; }} }}\n"
        )?;
        writeln!(out, "PatternExec {{ PatternBurst \"burst\"; }}\n")?;
        writeln!(out, "Pattern \"vectors\" {{\n  W \"timing\";")?;
        Ok(Self { groups })
    }

    /// `values` are the inputs and the outputs, in `0`, `1` and `X`.
    pub(in crate::vectors) fn vector(
        &self,
        number: u64,
        values: [&str; 2],
        out: &mut dyn Write,
    ) -> Result<()> {
        write!(out, "  \"vector {number}\": V {{")?;
        for ((group, values), characters) in self.groups.iter().zip(values).zip(CHARACTERS) {
            if let Some(group) = group {
                let spelled = values
                    .bytes()
                    .map(|value| characters[usize::from(value - b'0').min(2)]);
                write!(out, " \"{group}\"={};", spelled.collect::<String>())?;
            }
        }
        Ok(writeln!(out, " }}")?)
    }

    pub(in crate::vectors) fn finish(&self, out: &mut dyn Write) -> Result<()> {
        Ok(writeln!(out, "}}")?)
    }
}
