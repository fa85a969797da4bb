//! Whether a circuit does what another does.

use std::fmt;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{counted, listed, quoted};
use altsim_circuit::support::text::labelled;
use altsim_circuit::value::Value;
use altsim_proof::check::findings::MOST_NAMED_PORTS;
use serde::Serialize;

use crate::report::text::as_text;

/// What was proved of a circuit beside its reference.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Equivalence {
    /// The reference's file.
    pub reference: String,
    /// Wherever an output of the reference is known, the circuit's has the same value.
    pub equivalent: Answer,
    /// Inputs that show otherwise.
    pub counterexample: Option<Difference>,
    /// The circuit's outputs that the reference lacks.
    pub not_compared: Vec<String>,
    /// If it is undecided, the length up to which all sequences were tried.
    pub depth: Option<usize>,
    /// No sequence was found that makes every output of the reference known.
    pub blind: bool,
}

/// Where two circuits differ.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// The circuit's inputs.
    pub inputs: Vec<String>,
    /// Their values from power-up, as bits: a vector for each cycle or pair.
    pub vectors: Vec<String>,
    /// An output that is wrong at the last of those.
    pub output: String,
    /// Its value in the reference.
    #[serde(serialize_with = "as_text")]
    pub expected: Value,
    /// Its value in the circuit.
    #[serde(serialize_with = "as_text")]
    pub found: Value,
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (output, expected, found) = (quoted(&self.output), self.expected, self.found);
        writeln!(
            f,
            "error: {output} is {found}, and {expected} in the reference"
        )?;
        let (last, before) = self.vectors.split_last().expect("there is a vector");
        if !before.is_empty() {
            writeln!(f, "  = after:  {}", before.join(" "))?;
        }
        if self.inputs.len() <= MOST_NAMED_PORTS {
            return writeln!(f, "  = input:  {last} ({})", self.inputs.join(", "));
        }
        let ones = (self.inputs.iter().zip(last.chars())).filter(|&(_, bit)| bit == '1');
        let ones = Vec::from_iter(ones.map(|(name, _)| name.as_str())).join(", ");
        writeln!(f, "  = input:  {last}\n  = at 1:   {ones}")
    }
}

impl fmt::Display for Equivalence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (self.counterexample.iter()).try_for_each(|difference| writeln!(f, "{difference}"))?;
        let mut rows = vec![("reference", self.reference.clone())];
        if !self.not_compared.is_empty() {
            rows.push(("not compared", listed(&self.not_compared)));
        }
        rows.push(("equivalent", self.equivalent.to_string()));
        f.write_str(&labelled(rows))?;
        if self.blind {
            f.write_str(
                "\nno sequence was found that makes every output of the reference known: try \
                 --reset or --init 0\n",
            )?;
        }
        match self.depth {
            None => Ok(()),
            Some(0) => f.write_str("\nNOT A PROOF: a limit ended the search\n"),
            Some(depth) => writeln!(
                f,
                "\nNOT A PROOF: the two agree on all sequences of up to {} (see --depth and \
                 --transitions)",
                counted(depth, "step")
            ),
        }
    }
}
