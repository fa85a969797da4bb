//! What `altsim synth` reports of a circuit that it built.

use std::fmt;
use std::path::PathBuf;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::counted;
use altsim_circuit::netlist::Size;
use altsim_circuit::support::text::aligned;
use altsim_synth::Fact;
use altsim_synth::cellular::Line;
use serde::{Serialize, Serializer};

use super::info::states::Recovering;
use super::text::wrote;

/// Of a cellular circuit's programming, in lines and in characters a line.
const MOST_SHOWN: [usize; 2] = [48, 128];
/// Of an array's programming map.
const MOST_ROWS_SHOWN: usize = 40;

/// A circuit, its cost, and what is proved of it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Construction {
    /// The size of what it was built from.
    pub original: Option<Size>,
    /// Its own, unless a limit ended the search.
    pub circuit: Option<Size>,
    /// Its file, which is written only if every claim is proved.
    pub output: Option<String>,
    /// The file of its waivers, if one was written.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub waivers: Option<String>,
    /// What else there is to say of it.
    #[serde(flatten, serialize_with = "by_key")]
    pub facts: Vec<Fact>,
    /// What must hold of it.
    #[serde(flatten, serialize_with = "by_property")]
    pub claims: Vec<Claim>,
    /// Whether it lacks something that was asked for, though its claims hold.
    #[serde(skip)]
    pub falls_short: bool,
}

/// A property that a construction promises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Claim {
    /// Its name, as the JSON has it: `equivalent`, say.
    pub property: &'static str,
    /// Whether it was proved.
    pub holds: Answer,
}

/// A binary tree structured network.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Tree {
    /// The circuit.
    #[serde(flatten)]
    pub construction: Construction,
    /// The file of its tests, if one was written.
    #[serde(skip)]
    pub tests: Option<PathBuf>,
    /// The faults that those miss.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub undetected: Option<Vec<String>>,
}

/// An array of pass transistors.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Array {
    /// The circuit.
    #[serde(flatten)]
    pub construction: Construction,
    /// The rows of its programming map, titles first, if the circuit was written.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub map: Option<Vec<Vec<String>>>,
    /// The map's file, if one was written.
    #[serde(skip)]
    pub map_file: Option<PathBuf>,
}

/// A machine of like cells.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Cellular {
    /// The circuit.
    #[serde(flatten)]
    pub construction: Construction,
    /// How each row or tree is programmed.
    pub programming: Vec<Line>,
    /// The file of the vectors that load a fabric, if one was written.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub program: Option<String>,
    /// How many they are.
    #[serde(skip)]
    pub program_vectors: usize,
    /// The file of the diagnostic sequence, if one was written.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diagnostic: Option<String>,
}

/// A machine that can be led to any state from anywhere.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Recoverable {
    /// The circuit.
    #[serde(flatten)]
    pub construction: Construction,
    /// The inputs that lead it there.
    #[serde(flatten)]
    pub recovery: Recovering,
}

fn by_key<S: Serializer>(facts: &[Fact], to: S) -> Result<S::Ok, S::Error> {
    to.collect_map(facts.iter().map(|fact| (fact.key(), fact)))
}

fn by_property<S: Serializer>(claims: &[Claim], to: S) -> Result<S::Ok, S::Error> {
    to.collect_map(claims.iter().map(|claim| (claim.property, claim.holds)))
}

impl fmt::Display for Construction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&costs(self.original, self.circuit))?;
        for fact in &self.facts {
            let lines = fact.to_string().replace('\n', &format!("\n{:16}", ""));
            let label = fact.key().replace("self_", "self-").replace('_', " ");
            writeln!(f, "{label:<15} {lines}")?;
        }
        for Claim { property, holds } in &self.claims {
            let property = property.replace('_', "-");
            match holds {
                Answer::Yes => writeln!(f, "{property:<15} proved")?,
                _ => writeln!(f, "{property:<15} {holds}")?,
            }
        }
        match &self.output {
            Some(output) => wrote(f, [output].into_iter().chain(&self.waivers)),
            None => writeln!(f, "nothing was written, since not every claim is proved"),
        }
    }
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.construction.fmt(f)?;
        wrote(f, self.tests.iter().map(|path| path.display()))
    }
}

impl fmt::Display for Array {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.construction.fmt(f)?;
        wrote(f, self.map_file.iter().map(|path| path.display()))?;
        match (&self.map, &self.map_file) {
            (Some(map), _) if map.len() <= 1 + MOST_ROWS_SHOWN => {
                write!(f, "\n{}", aligned(map, 2))
            }
            (Some(_), None) => writeln!(
                f,
                "the programming map is too long to show; --map FILE writes it"
            ),
            _ => Ok(()),
        }
    }
}

impl fmt::Display for Cellular {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", programming(&self.programming), self.construction)?;
        wrote(f, &self.diagnostic)?;
        let vectors = counted(self.program_vectors, "vector");
        self.program.iter().try_for_each(|path| {
            writeln!(f, "wrote {path}: apply its {vectors} first, as sim does with --reset 'word*' --reset-vectors {path}")
        })
    }
}

impl fmt::Display for Recoverable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "recovering  {}\n\n{}", self.recovery, self.construction)
    }
}

fn costs(original: Option<Size>, result: Option<Size>) -> String {
    let counts = |size: Size| {
        [
            size.inputs,
            size.outputs,
            size.gates,
            size.flip_flops,
            size.transistors,
        ]
    };
    let names = ["inputs", "outputs", "gates", "flip-flops", "transistors"];
    let columns = [("original", original), ("result", result)];
    let columns = (columns.iter()).filter_map(|&(title, size)| Some((title, counts(size?))));
    let mut text = " ".repeat(12);
    text.extend(columns.clone().map(|(title, _)| format!("{title:>10}")));
    for (row, name) in names.iter().enumerate() {
        if columns.clone().any(|(_, counts)| counts[row] > 0) {
            text += &format!("\n{name:<12}");
            text.extend(columns.clone().map(|(_, all)| format!("{:>10}", all[row])));
        }
    }
    text + "\n"
}

fn programming(lines: &[Line]) -> String {
    if lines.len() > MOST_SHOWN[0] || lines.iter().any(|line| line.cells.len() > MOST_SHOWN[1]) {
        return "the programming is too large to show; see --json\n\n".into();
    }
    let rows = lines.iter().map(|line| {
        let words = line.cells.split(' ').map(String::from);
        Vec::from_iter(
            [line.line.clone(), line.carries.clone()]
                .into_iter()
                .chain(words),
        )
    });
    aligned(&Vec::from_iter(rows), usize::MAX) + "\n"
}
