//! Prints the syntax tree.

use std::io::{Result, Write};

use super::syntax::{Action, Assignment, Attributes, Direction, Header, ScanChain, Statement};

/// Eight names a line.
fn wrapped(names: &[String], separator: &str, indent: &str) -> String {
    let lines = Vec::from_iter(names.chunks(8).map(|line| line.join(separator)));
    lines.join(&format!("{}\n{indent}", separator.trim_end()))
}

fn ending(attributes: &Attributes) -> &'static str {
    match attributes.scan {
        Some(Direction::In) => " { ScanIn; }",
        Some(_) => " { ScanOut; }",
        None => ";",
    }
}

impl Header {
    /// Ends inside the Pattern block.
    pub(super) fn print(&self, out: &mut dyn Write) -> Result<()> {
        writeln!(out, "STIL 1.0;\n\nSignals {{")?;
        for signal in &self.signals {
            let direction = match signal.direction {
                Direction::In => "In",
                Direction::Out => "Out",
                Direction::Pseudo => "Pseudo",
                Direction::Other => "InOut",
            };
            let group = &self.groups[signal.group];
            writeln!(
                out,
                "  \"{}\" {direction}{}",
                group.name,
                ending(&group.attributes)
            )?;
        }
        writeln!(out, "}}\n\nSignalGroups {{")?;
        for group in &self.groups[self.signals.len()..] {
            let names = Vec::from_iter(group.signals.iter().map(|&it| self.quoted(it)));
            let (sum, end) = (wrapped(&names, " + ", "    "), ending(&group.attributes));
            writeln!(out, "  \"{}\" = '{sum}'{end}", group.name)?;
        }
        writeln!(out, "}}\n\nTiming {{")?;
        for table in &self.tables {
            writeln!(out, "  WaveformTable \"{}\" {{", table.name)?;
            writeln!(out, "    Period '{}';\n    Waveforms {{", table.period)?;
            for waveform in &table.waveforms {
                let name = &self.groups[waveform.group].name;
                write!(out, "      \"{name}\" {{ {} {{", waveform.characters)?;
                for (time, kinds) in &waveform.events {
                    write!(out, " '{time}' {};", kinds.join("/"))?;
                }
                writeln!(out, " }} }}")?;
            }
            writeln!(out, "    }}\n  }}")?;
        }
        writeln!(out, "}}\n")?;
        if !self.chains.is_empty() {
            writeln!(out, "ScanStructures {{")?;
            (self.chains.iter().zip(1..))
                .try_for_each(|(chain, at)| self.print_chain(chain, at, out))?;
            writeln!(out, "}}\n")?;
        }
        let pattern = &self.patterns[0];
        writeln!(
            out,
            "PatternBurst \"burst\" {{ PatList {{ \"{pattern}\"; }} }}\n"
        )?;
        writeln!(out, "PatternExec {{ PatternBurst \"burst\"; }}\n")?;
        for same in self.procedures.chunk_by(|a, b| a.is_macro == b.is_macro) {
            writeln!(
                out,
                "{} {{",
                if same[0].is_macro {
                    "MacroDefs"
                } else {
                    "Procedures"
                }
            )?;
            for procedure in same {
                write!(out, "  \"{}\"", procedure.name)?;
                self.print_block(&procedure.body, 1, out)?;
            }
            writeln!(out, "}}\n")?;
        }
        writeln!(out, "Pattern \"{pattern}\" {{")
    }

    fn quoted(&self, signal: usize) -> String {
        format!("\"{}\"", self.signal_name(signal))
    }

    fn print_chain(&self, chain: &ScanChain, number: usize, out: &mut dyn Write) -> Result<()> {
        let mark = |inverts: bool| if inverts { "! " } else { "" };
        let cells =
            (chain.cells.iter()).map(|(name, inverts)| format!("{}\"{name}\"", mark(*inverts)));
        let inversion = (chain.cells.iter()).fold(chain.ends_inverted, |sum, cell| sum ^ cell.1);
        writeln!(out, "  ScanChain \"chain{number}\" {{")?;
        writeln!(out, "    ScanLength {};", chain.cells.len())?;
        writeln!(out, "    ScanIn {};", self.quoted(chain.input))?;
        writeln!(out, "    ScanOut {};", self.quoted(chain.output))?;
        writeln!(out, "    ScanInversion {};", u8::from(inversion))?;
        let cells = wrapped(&Vec::from_iter(cells), " ", "      ");
        writeln!(out, "    ScanCells {cells} {};", mark(chain.ends_inverted))?;
        if let Some(clock) = chain.clock {
            writeln!(out, "    ScanMasterClock {};", self.quoted(clock))?;
        }
        writeln!(out, "  }}")
    }

    fn print_block(&self, body: &[Statement], depth: usize, out: &mut dyn Write) -> Result<()> {
        writeln!(out, " {{")?;
        (body.iter()).try_for_each(|each| self.print_statement(each, depth + 1, out))?;
        writeln!(out, "{:1$}}}", "", 2 * depth)
    }

    pub(super) fn print_statement(
        &self,
        statement: &Statement,
        depth: usize,
        out: &mut dyn Write,
    ) -> Result<()> {
        write!(out, "{:1$}", "", 2 * depth)?;
        if let Some(label) = &statement.label {
            write!(out, "\"{label}\": ")?;
        }
        let (keyword, assignments) = match &statement.action {
            Action::Table(name) => return writeln!(out, "W \"{name}\";"),
            Action::IddqTestPoint => return writeln!(out, "IddqTestPoint;"),
            Action::Loop(count, body) => {
                write!(out, "Loop {count}")?;
                return self.print_block(body, depth, out);
            }
            Action::Shift(body) => {
                write!(out, "Shift")?;
                return self.print_block(body, depth, out);
            }
            Action::Condition(all) => ("C".into(), all),
            Action::Fixed(all) => ("F".into(), all),
            Action::Vector(all) => ("V".into(), all),
            Action::Call(procedure, all) => {
                let procedure = &self.procedures[*procedure];
                let keyword = if procedure.is_macro { "Macro" } else { "Call" };
                (format!("{keyword} \"{}\"", procedure.name), all)
            }
        };
        write!(out, "{keyword} {{")?;
        for Assignment { group, data } in assignments {
            write!(out, " \"{}\"=", self.groups[*group].name)?;
            out.write_all(data)?;
            write!(out, ";")?;
        }
        writeln!(out, " }}")
    }
}
