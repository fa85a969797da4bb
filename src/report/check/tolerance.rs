//! The proof that a circuit masks faults.

use std::fmt;
use std::num::NonZeroU64;
use std::sync::Arc;

use altsim_circuit::answer::Answer;
use altsim_circuit::design::Design;
use altsim_circuit::error::{counted, listed};
use altsim_circuit::fault::{self, Status};
use altsim_circuit::netlist::{Netlist, Ports, Size};
use altsim_circuit::rules::Rules;
use altsim_circuit::support::text::{grouped, labelled};
use altsim_circuit::value::Value;
use altsim_proof::check::{sequence, tolerance};
use altsim_proof::sat::ProofResult;
use serde::{Serialize, Serializer};

use super::classes::{ClassResults, Column, names};
use crate::report::coverage::{Coverage, describe_size};
use crate::report::text::{as_text, named_bits};
use crate::report::verdict_table::VerdictTable;

/// Whether every set of some number of faults leaves the outputs as they are.
#[derive(Clone, Debug, Serialize)]
#[serde(remote = "Self")]
#[non_exhaustive]
pub struct Tolerance {
    /// The circuit's name.
    #[serde(skip)]
    pub name: String,
    /// Its size.
    #[serde(skip)]
    pub circuit: Size,
    /// How it behaves.
    #[serde(skip)]
    pub rules: Rules,
    /// How many single faults the sets are made from.
    pub covered: usize,
    /// The most faults in a set.
    pub tolerates: usize,
    /// The value at which lines are stuck: `0`, `1` or `both`.
    pub stuck: &'static str,
    /// Whether a set holds only lines that are stuck at the same value.
    pub unidirectional: bool,
    /// Every set is masked.
    pub tolerant: Answer,
    /// No set was found to fail, but neither were the outputs ever known.
    pub blind: bool,
    /// A set that is not masked.
    pub failure: Option<Failure>,
    /// Each single fault's verdict, if the job writes them.
    #[serde(flatten)]
    pub singles: Option<Singles>,
}

/// The coverage of the single faults has the keys `circuit` and `rules` too, and JSON must not
/// repeat a key.
impl Serialize for Tolerance {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Keys<'a> {
            #[serde(skip_serializing_if = "Option::is_none")]
            circuit: Option<Size>,
            #[serde(skip_serializing_if = "Option::is_none")]
            rules: Option<Rules>,
            #[serde(flatten, with = "Tolerance")]
            rest: &'a Tolerance,
        }
        let keys = Keys {
            circuit: self.singles.is_none().then_some(self.circuit),
            rules: self.singles.is_none().then_some(self.rules),
            rest: self,
        };
        keys.serialize(serializer)
    }
}

/// Faults that change an output together, and on these vectors do not without any one of them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Failure {
    /// Their names.
    pub faults: Vec<String>,
    /// The inputs from power-up, as bits, with spaces between vectors. The last shows the change.
    pub vectors: String,
    /// The names of the inputs.
    #[serde(skip)]
    pub inputs: Vec<String>,
    /// The first output that changes.
    pub output: String,
    /// Its value without the faults.
    #[serde(serialize_with = "as_text")]
    pub expected: Value,
    /// Its value with them.
    #[serde(serialize_with = "as_text")]
    pub value: Value,
}

/// Which single faults are masked.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Singles {
    /// Their counts. One that is masked counts as untestable.
    #[serde(flatten)]
    pub coverage: Coverage,
    /// Those that change an output.
    pub unmasked: Vec<String>,
    /// Those on which a limit came first.
    pub undecided: Vec<String>,
    /// Each one's verdict and witness.
    #[serde(skip)]
    pub verdicts: VerdictTable,
}

impl Failure {
    pub(crate) fn new(
        netlist: &Netlist,
        ports: Ports,
        failure: &tolerance::UnmaskedFaults,
    ) -> Self {
        Self {
            faults: names(netlist, &failure.faults),
            vectors: sequence(&failure.vectors),
            inputs: ports.input_names,
            output: ports.output_names[failure.output].clone(),
            expected: failure.expected,
            value: failure.found,
        }
    }
}

type Single = ProofResult<tolerance::UnmaskedFaults>;

const COLUMNS: [Column<Single>; 2] = [
    ("masked", |single| single.holds().to_string()),
    ("test", |single| {
        (single.witness()).map_or(String::new(), |it| sequence(&it.vectors))
    }),
];

fn verdict(single: &Single) -> fault::Verdict {
    let wrong = single.witness().filter(|it| it.found.known().is_some());
    fault::Verdict {
        status: match single {
            ProofResult::Proved => Status::Untestable,
            ProofResult::Unknown => Status::Aborted,
            ProofResult::Refuted(_) if wrong.is_some() => Status::Detected,
            ProofResult::Refuted(_) => Status::Possibly,
        },
        first: wrong.and_then(|it| NonZeroU64::new(it.vectors.len() as u64)),
        ..Default::default()
    }
}

impl Singles {
    pub(crate) fn new(design: &Arc<Design>, by_class: Vec<Single>) -> Self {
        let classes = ClassResults::new(design, by_class);
        let (coverage, verdicts) = classes.grade(false, verdict, &COLUMNS);
        Self {
            coverage,
            unmasked: classes.names(|single| single.witness().is_some()),
            undecided: classes.names(|single| *single == ProofResult::Unknown),
            verdicts,
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "not masked: {}", self.faults.join(" + "))?;
        for (vector, number) in self.vectors.split(' ').zip(1..) {
            let line = format!("  vector {number}: {}", named_bits(vector, &self.inputs));
            writeln!(f, "{}", line.trim_end())?;
        }
        writeln!(
            f,
            "  {} is {}, and should be {}",
            self.output, self.value, self.expected
        )
    }
}

impl fmt::Display for Tolerance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (self.failure.iter()).try_for_each(|failure| writeln!(f, "{failure}"))?;
        let direction = match self.stuck {
            "both" if self.unidirectional => ", all stuck at one value".into(),
            "both" => String::new(),
            value => format!(", all stuck at {value}"),
        };
        let (most, count) = (self.tolerates, grouped(self.covered));
        f.write_str(&labelled([
            ("circuit", describe_size(&self.name, self.circuit)),
            ("faults", format!("up to {most} of {count}{direction}")),
            ("tolerant", self.tolerant.to_string()),
        ]))?;
        if self.blind {
            f.write_str("\nNOT A PROOF: no sequence was found that makes every output known: try --init 0\n")?;
        }
        let lists = (self.singles.iter())
            .flat_map(|it| [("unmasked", &it.unmasked), ("undecided", &it.undecided)]);
        for (what, names) in lists.filter(|(_, names)| !names.is_empty()) {
            let count = counted(grouped(names.len()), "single fault");
            writeln!(f, "\n{count} {what}: {}", listed(names))?;
        }
        Ok(())
    }
}
