//! KISS2 state tables (Yang 1991).

use std::path::Path;

use foldhash::HashMap;

use super::header::{TableHeader, count};
use super::rows::{check_consistency, cube_value, in_file, read_until_end};
use crate::error::{Error, Result, counted, quoted};
use crate::files;
use crate::table::{StateTable, Transition};
use crate::value::Value;

impl StateTable {
    /// Whether the name is that of a state table.
    pub fn is_named_by(path: &Path) -> bool {
        matches!(&*files::extension(path), "kiss2" | "kiss")
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let cube = |values: &[Value]| {
            let text: String = values.iter().map(|value| value.as_str()).collect();
            text.replace('X', "-")
        };
        let state = |state: Option<usize>| state.map_or("*", |state| &self.states[state]);
        files::OutputFile::create(path)?.finish(|out| {
            writeln!(out, ".i {}\n.o {}", self.inputs.len(), self.outputs.len())?;
            for (keyword, names) in [(".ilb", &self.inputs), (".ob", &self.outputs)] {
                if !names.is_empty() {
                    writeln!(out, "{keyword} {}", names.join(" "))?;
                }
            }
            let (rows, states) = (self.transitions.len(), self.states.len());
            writeln!(
                out,
                ".p {rows}\n.s {states}\n.r {}",
                self.states[self.reset]
            )?;
            for row in &self.transitions {
                let (inputs, outputs) = (cube(&row.inputs), cube(&row.outputs));
                let fields = [&inputs, state(row.present), state(row.next), &outputs];
                writeln!(out, "{}", fields.join(" ").trim())?;
            }
            Ok(writeln!(out, ".e")?)
        })
    }

    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        let mut reader = Kiss2Reader::default();
        read_until_end(text, path, |line, number| {
            reader.line(line, number).map(|()| reader.header.has_ended)
        })?;
        reader.finish(path).map_err(|error| error.in_file(path))
    }
}

#[derive(Default)]
struct Kiss2Reader<'a> {
    header: TableHeader,
    state_count: Option<usize>,
    /// With its line.
    reset: Option<(&'a str, usize)>,
    has_codes: bool,
    /// Each transition with the names of its states, which are not numbered yet.
    transitions: Vec<(Transition, [&'a str; 2])>,
}

impl<'a> Kiss2Reader<'a> {
    fn line(&mut self, line: &'a str, number: usize) -> Result<()> {
        let words: Vec<&str> = line.split_whitespace().collect();
        if !line.starts_with('.') {
            return self.transition(&words, number);
        }
        match (&*words[0].to_ascii_lowercase(), &words[1..]) {
            (keyword, words) if self.header.accept(keyword, words)? => {}
            (".s", words) => self.state_count = Some(count(".s", words)?),
            (".r", [state]) => self.reset = Some((state, number)),
            (".r", _) => return Err(Error::new(".r takes one state")),
            (".code", _) => self.has_codes = true,
            (".start_kiss" | ".end_kiss", _) => {}
            _ => return Err(Error::new(format!("unknown keyword {}", quoted(words[0])))),
        }
        Ok(())
    }

    fn transition(&mut self, words: &[&'a str], line: usize) -> Result<()> {
        let [input_count, output_count] = self.header.widths()?;
        // A machine without inputs or outputs leaves that field out.
        let mut fields = words.iter().copied();
        let mut field = |is_there: bool| if is_there { fields.next() } else { Some("") };
        let found = [input_count > 0, true, true, output_count > 0, true].map(&mut field);
        let [Some(inputs), Some(present), Some(next), Some(outputs), None] = found else {
            return Err(Error::new(format!(
                "expected inputs, present state, next state and outputs, found {}",
                quoted(&words.join(" "))
            )));
        };
        let cube = |text: &str, width: usize, keyword: &str| {
            let values = text
                .chars()
                .map(cube_value)
                .collect::<Result<Vec<Value>>>()?;
            if values.len() != width {
                let found = counted(values.len(), "value");
                return Err(Error::new(format!(
                    "{} has {found}, but {keyword} is {width}",
                    quoted(text)
                )));
            }
            Ok(values)
        };
        let transition = Transition {
            inputs: cube(inputs, input_count, ".i")?,
            present: None,
            next: None,
            outputs: cube(outputs, output_count, ".o")?,
            line,
        };
        self.transitions.push((transition, [present, next]));
        Ok(())
    }

    fn finish(self, path: &Path) -> Result<StateTable> {
        let [inputs, outputs] = self.header.names()?;
        let miscount = self.header.check_rows(self.transitions.len())?;
        let mut numbers: HashMap<&str, usize> = HashMap::default();
        let mut states = Vec::new();
        for side in 0..2 {
            let names = self.transitions.iter().map(|(_, names)| names[side]);
            for name in names.filter(|name| !matches!(*name, "*" | "-" | "ANY")) {
                numbers.entry(name).or_insert_with(|| {
                    states.push(name.to_owned());
                    states.len() - 1
                });
            }
        }
        if states.is_empty() {
            return Err(Error::new("the table has no states"));
        }
        let reset = self.reset.map_or(Ok(0), |(name, line)| {
            let cause = format!("the reset state {} is in no transition", quoted(name));
            numbers
                .get(name)
                .copied()
                .ok_or(Error::new(cause).on_line(line as u64))
        })?;
        let state_miscount =
            (self.state_count.filter(|&stated| stated != states.len())).map(|stated| {
                format!(
                    ".s promises {stated} states, but there are {}",
                    states.len()
                )
            });
        let ignored_codes =
            (self.has_codes).then(|| ".code is ignored: states are numbered in order".into());
        let numbered = |(transition, names): (Transition, [&str; 2])| {
            let [present, next] = names.map(|name| numbers.get(name).copied());
            Transition {
                present,
                next,
                ..transition
            }
        };
        let mut table = StateTable {
            name: files::stem(path),
            inputs,
            outputs,
            states,
            reset,
            transitions: self.transitions.into_iter().map(numbered).collect(),
            warnings: Vec::new(),
        };
        let unchecked = check_consistency(&table.encoded(), table.outputs.len())?;
        table.warnings = in_file([miscount, state_miscount, ignored_codes, unchecked], path);
        Ok(table)
    }
}
