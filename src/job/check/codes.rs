//! The options that name codes.

use std::path::{Path, PathBuf};

use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::netlist::Ports;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::Stimulus;
use altsim_circuit::word::simd::{InstructionSet, Simd};
use altsim_proof::check::Code;
use serde::{Deserialize, Serialize};

const NAMES: &str = "any, two-rail, even, odd, M-of-N, berger, alternating";

/// The words that a circuit's inputs and outputs take while nothing is wrong.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct CodeSpec {
    /// any, two-rail, even, odd, M-of-N, berger, alternating, or a CSV of code words
    /// [default: alternating; any, if the output code is another]
    #[arg(long, value_name = "CODE", help_heading = "Codes")]
    pub input_code: Option<String>,
    /// Likewise [default: alternating]
    #[arg(long, value_name = "CODE", help_heading = "Codes")]
    pub output_code: Option<String>,
    /// A CSV of the code words that really arrive; only these count as tests
    #[arg(long, value_name = "FILE", help_heading = "Codes")]
    pub arriving: Option<PathBuf>,
    /// The input that is the period clock: 0 in the first period of every pair
    #[arg(long, value_name = "NET", help_heading = "Codes")]
    pub phase: Option<String>,
    /// Also prove that non-code inputs give non-code outputs
    #[arg(long, help_heading = "Codes")]
    pub checker: bool,
}

impl CodeSpec {
    /// The files that are read.
    pub(super) fn inputs(&self) -> impl Iterator<Item = &Path> {
        let codes = self.input_code.iter().chain(&self.output_code);
        let files = codes.filter(|name| Code::named(name).is_none());
        files.map(Path::new).chain(self.arriving.as_deref())
    }

    /// The input code and the output code.
    pub(super) fn load(&self, ports: &Ports) -> Result<(Code, Code)> {
        let as_inputs = Ports {
            input_names: ports.output_names.clone(),
            output_names: Vec::new(),
            ..ports.clone()
        };
        let output = match &self.output_code {
            Some(name) => code(name, &as_inputs)?,
            None => Code::Alternating,
        };
        let input = match &self.input_code {
            Some(name) => code(name, ports)?,
            None if output == Code::Alternating => Code::Alternating,
            None => Code::Any,
        };
        Ok((input, output))
    }

    pub(super) fn arriving(&self, ports: &Ports, phase: Option<usize>) -> Result<Option<Code>> {
        let read = |path| read_words(path, ports, phase);
        self.arriving.as_deref().map(read).transpose()
    }
}

fn code(name: &str, ports: &Ports) -> Result<Code> {
    match Code::named(name) {
        Some(code) => Ok(code),
        None if Path::new(name).exists() => read_words(Path::new(name), ports, None),
        None => Err(Error::new(format!(
            "{} is neither a file nor a code ({NAMES})",
            quoted(name)
        ))),
    }
}

/// A vector file for the inputs of `ports`, which may leave out `phase`.
fn read_words(path: &Path, ports: &Ports, phase: Option<usize>) -> Result<Code> {
    let held = (0..ports.input_names.len()).map(|at| (phase == Some(at)).then_some(Value::Zero));
    let held: Vec<Option<Value>> = held.collect();
    let file = Stimulus::File(path.to_owned());
    let mut source = file.open(ports, &held, Simd::select(InstructionSet::Auto)?)?;
    let mut words = Vec::new();
    while let Some(block) = source.next_block()? {
        words.extend((0..block.len).map(|lane| block.inputs.row(lane)));
    }
    words.sort_unstable();
    words.dedup();
    match words.is_empty() {
        true => Err(Error::new("the file holds no words").in_file(path)),
        false => Ok(Code::Words(words)),
    }
}
