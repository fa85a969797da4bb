//! What `altsim atpg --all-tests` reports.

use std::fmt;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::counted;
use altsim_circuit::fault::Status;
use altsim_circuit::netlist::{Netlist, Size};
use altsim_circuit::support::text::{grouped, labelled};
use altsim_proof::atpg::all_tests::{self, Found};
use altsim_proof::check::sequence;
use altsim_proof::sat::cubes::{MOST_STEPS, MOST_VARIABLES};
use serde::Serialize;

use crate::report::coverage::describe_circuit;

/// The cubes beyond these are only in the file and the JSON.
const MOST_SHOWN: usize = 20;

/// Every test of one fault.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct AllTests {
    /// The circuit's size.
    pub circuit: Size,
    /// The fault's name.
    pub fault: String,
    /// The inputs, in the order of a cube's bits.
    pub input_names: Vec<String>,
    /// It is undetected if its tests all take three rows or more, and aborted if they are not listed.
    pub status: Status,
    /// Whether any vectors can make a fault-free output known. Asked only of an untestable fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub valid: Option<Answer>,
    /// The file of the cubes, if there are any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
    /// How many tests there are, if they could be counted.
    #[serde(flatten)]
    pub extent: Option<Extent>,
    /// The tests, if they could be listed. In each, X is free and a space ends a row.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cubes: Option<Vec<String>>,
    #[serde(skip)]
    description: String,
    /// Why the status is aborted.
    #[serde(skip)]
    obstacle: String,
}

/// How many tests a fault has.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Extent {
    /// The rows in a test: two if the circuit or the fault remembers.
    pub length: usize,
    /// Their number, if they have at most 53 free inputs.
    pub tests: Option<u64>,
    /// Their share of all values of those inputs.
    pub probability: f64,
    /// How many cubes they take, unless those are too many to count.
    pub cube_count: Option<u64>,
    /// How many values those inputs have.
    #[serde(skip)]
    all: Option<u64>,
}

impl Extent {
    fn new(extent: all_tests::Extent, cube_count: Option<u64>) -> Self {
        // Up to here every sum on the way to the share was exact.
        let is_exact = extent.free_inputs <= f64::MANTISSA_DIGITS as usize;
        let all = is_exact.then(|| 1u64 << extent.free_inputs);
        Self {
            length: extent.length,
            tests: all.map(|all| (extent.share * all as f64) as u64),
            probability: extent.share,
            cube_count,
            all,
        }
    }
}

impl fmt::Display for Extent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let share = match self.tests.zip(self.all) {
            Some((tests, all)) => format!("{} of the {}", grouped(tests), grouped(all)),
            None => format!("a share of {:.3e} of all", self.probability),
        };
        let unit = ["rows", "ordered pairs of rows"][self.length - 1];
        write!(f, "it is detected by {share} {unit}")
    }
}

impl AllTests {
    pub(crate) fn new(
        netlist: &Netlist,
        fault: &str,
        input_names: Vec<String>,
        found: &Found,
    ) -> Self {
        let (mut status, mut valid, mut extent, mut cubes) = (Status::Aborted, None, None, None);
        let obstacle = match found {
            Found::All(all) => {
                (status, valid) = (all.status, all.valid);
                extent = Some(Extent::new(all.extent, Some(all.cubes.len() as u64)));
                cubes = Some(all.cubes.iter().map(|cube| sequence(cube)).collect());
                "it has no test of two rows, but may have a longer one".to_owned()
            }
            &Found::Unlisted(found, count) => {
                extent = Some(Extent::new(found, count.ok()));
                let cubes = counted(grouped(count.unwrap_or_else(|least| least)), "cube");
                match count {
                    Ok(_) => format!("the tests take {cubes}: see --max-cubes"),
                    Err(_) => format!(
                        "the tests take at least {cubes}, and too long to list: \
                         --constrain can narrow them"
                    ),
                }
            }
            Found::TooComplex => format!(
                "the tests depend on over {} inputs, or their decision diagram takes over {} steps: \
                 --constrain can narrow them",
                grouped(MOST_VARIABLES),
                grouped(MOST_STEPS)
            ),
            Found::Unproved | Found::LevelPair(_) => "a limit ended the proof".to_owned(),
        };
        Self {
            circuit: netlist.size(),
            fault: fault.to_owned(),
            input_names,
            status,
            valid,
            output: None,
            extent,
            cubes,
            description: describe_circuit(netlist),
            obstacle,
        }
    }

    pub(crate) fn holds(&self) -> Answer {
        match self.status {
            Status::Aborted => Answer::Undecided,
            _ => self.valid.unwrap_or(Answer::Yes),
        }
    }
}

impl fmt::Display for AllTests {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let heading = [
            ("circuit", self.description.clone()),
            ("fault", self.fault.clone()),
        ];
        writeln!(f, "{}", labelled(heading))?;
        match (self.status, self.extent, &self.cubes) {
            (Status::Untestable, ..) => writeln!(f, "untestable: it has no test")?,
            (Status::Undetected, ..) => writeln!(f, "its tests all take three rows or more")?,
            (Status::Detected, Some(extent), Some(cubes)) => {
                writeln!(f, "{extent}, in {}:", counted(grouped(cubes.len()), "cube"))?;
                (cubes.iter().take(MOST_SHOWN)).try_for_each(|cube| writeln!(f, "  {cube}"))?;
                if cubes.len() > MOST_SHOWN {
                    writeln!(f, "  and {} more", grouped(cubes.len() - MOST_SHOWN))?;
                }
            }
            (_, Some(extent), None) => writeln!(f, "{extent}\n\nUNDECIDED: {}", self.obstacle)?,
            _ => writeln!(f, "UNDECIDED: {}", self.obstacle)?,
        }
        self.valid
            .map_or(Ok(()), |valid| super::write_validity(f, valid))
    }
}
