//! The good circuit and a faulty one side by side, as a value change dump (IEEE 1364).

use std::fmt::Write;
use std::ops::Range;
use std::path::Path;

use altsim_circuit::error::Result;
use altsim_circuit::files::OutputFile;
use altsim_circuit::value::Value;
use altsim_circuit::word::{Signal, Word};

/// The variables are the vector's number, these flags, the clocks, and the signals of each circuit.
const FLAGS: [&str; 2] = ["outputs_differ", "state_differs"];

pub(crate) struct TraceNames<'a> {
    pub(crate) fault: &'a str,
    /// What is numbered: a vector or a pair.
    pub(crate) unit: &'a str,
    pub(crate) clocks: Vec<&'a str>,
    pub(crate) outputs: &'a [String],
    pub(crate) nets: &'a [String],
}

pub(crate) struct Waveforms {
    file: OutputFile,
    /// By variable.
    codes: Vec<String>,
    shown: Vec<Option<Value>>,
    shown_number: Option<u64>,
    /// The last time that was written.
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

fn push_change(text: &mut String, value: Value, code: &str) {
    text.push(['0', '1', 'x'][value as usize]);
    text.push_str(code);
    text.push('\n');
}

impl Waveforms {
    pub(crate) fn create(path: &Path, names: &TraceNames) -> Result<Self> {
        let mut header = format!(
            "$comment fault {} $end\n$timescale 1ns $end\n$scope module trace $end\n$var integer 64 ! {} $end\n",
            token(names.fault),
            names.unit
        );
        let mut codes = Vec::new();
        let mut declare = |header: &mut String, name: &str| {
            let code = code(codes.len());
            let _ = writeln!(header, "$var wire 1 {code} {} $end", token(name));
            codes.push(code);
        };
        (FLAGS.iter().chain(&names.clocks)).for_each(|name| declare(&mut header, name));
        for circuit in ["good", "faulty"] {
            let _ = writeln!(
                header,
                "$scope module {circuit} $end\n$scope module outputs $end"
            );
            for names in [names.outputs, names.nets] {
                names.iter().for_each(|name| declare(&mut header, name));
                header += "$upscope $end\n";
            }
        }
        let mut this = Self {
            file: OutputFile::create(path)?,
            shown: vec![None; codes.len()],
            codes,
            shown_number: None,
            time: 0,
        };
        this.write(&(header + "$upscope $end\n$enddefinitions $end\n"))?;
        Ok(this)
    }

    fn write(&mut self, text: &str) -> Result<()> {
        self.file.write(|out| Ok(out.write_all(text.as_bytes())?))
    }

    fn heading(&mut self, time: u64, number: u64) -> String {
        self.time = time;
        match self.shown_number.replace(number) == Some(number) {
            true => format!("#{time}\n"),
            false => format!("#{time}\nb{number:b} !\n"),
        }
    }

    /// Writes each variable's value at one time.
    pub(crate) fn show(
        &mut self,
        time: u64,
        number: u64,
        values: impl Iterator<Item = Value>,
    ) -> Result<()> {
        let mut text = self.heading(time, number);
        for ((value, shown), code) in values.zip(&mut self.shown).zip(&self.codes) {
            if shown.replace(value) != Some(value) {
                push_change(&mut text, value, code);
            }
        }
        self.write(&text)
    }

    /// The same for some `lanes` of their waveforms, each with the time and number that `when` gives.
    pub(crate) fn show_lanes(
        &mut self,
        lanes: Range<usize>,
        when: impl Fn(usize) -> (u64, u64),
        waveforms: impl Iterator<Item = Signal>,
    ) -> Result<()> {
        let mut texts = Vec::from_iter(
            lanes
                .clone()
                .map(when)
                .map(|(time, number)| self.heading(time, number)),
        );
        let later = Word::first_lanes(lanes.end) & !Word::first_lanes(lanes.start + 1);
        for ((waveform, shown), code) in waveforms.zip(&mut self.shown).zip(&self.codes) {
            let mut changes = waveform.differs(waveform.delayed(Value::X)) & later;
            let before = shown.replace(waveform.get(lanes.end - 1));
            changes.set(lanes.start, before != Some(waveform.get(lanes.start)));
            for lane in changes.lanes() {
                push_change(&mut texts[lane - lanes.start], waveform.get(lane), code);
            }
        }
        texts.iter().try_for_each(|text| self.write(text))
    }

    pub(crate) fn commit(mut self) -> Result<()> {
        self.write(&format!("#{}\n", self.time + 1))?;
        self.file.commit()
    }
}
