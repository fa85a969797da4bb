//! `altsim atpg --all-tests`.

use altsim_circuit::error::{Error, Result, counted};
use altsim_circuit::fault::case::Case;
use altsim_circuit::fault::selection::model_of;
use altsim_circuit::fault::{FaultList, Status, transition};
use altsim_circuit::netlist::Ports;
use altsim_circuit::support::text::{grouped, labelled};
use altsim_circuit::vectors::{Stimulus, VectorWriter};
use altsim_engine::sim;
use altsim_proof::atpg::all_tests::{self, AllTests, Extent, Found};
use altsim_proof::check::findings::sequence;
use altsim_proof::sat::cubes::{MOST_STEPS, MOST_VARIABLES};
use serde_json::json;

use crate::cli::sim::report_failure;
use crate::cli::{Console, Exit, Outcome};
use crate::report::coverage::describe_circuit;

/// The cubes beyond these are only in the file and the JSON.
const MOST_SHOWN: usize = 20;

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct Arguments {
    /// Write every test of this one fault, as cubes in which X is free
    #[arg(long, value_name = "FAULT", help_heading = "Tests", conflicts_with_all = [
        "model", "faults", "include", "exclude", "waivers", "n_detect", "top_up", "keep_x",
        "faults_csv", "testbench", "depth", "distinguish",
    ])]
    pub(super) all_tests: Option<String>,
    /// With --all-tests, give up if there are more cubes
    #[arg(
        long,
        value_name = "N",
        default_value_t = 10_000,
        requires = "all_tests",
        help_heading = "Limits"
    )]
    max_cubes: u64,
}

pub(super) fn run(all: &super::Arguments, name: &str, console: &Console) -> Result<Outcome> {
    let models = Vec::from_iter(model_of(name));
    let (netlist, rules, _) = &all.subject.load_circuit(console, &models)?;
    let file = &all.subject.source.netlist;
    let case = Case::find(netlist, &[name.to_owned()]).map_err(|error| error.in_file(file))?;
    if rules.is_clocked(netlist) {
        return Err(Error::new("with flip-flops, --all-tests needs --scan").in_file(file));
    }
    let [fault] = case.faults[..] else {
        return Err(Error::new("--all-tests takes no bit flip"));
    };
    transition::check(netlist, rules, &[fault])?;
    let ports = Ports::new(netlist, rules.scan);
    let options = all.options(&ports, rules, console)?;
    let mut writer = VectorWriter::create(&all.output, &ports)?;
    let mut write = |steps| {
        let (none, steps) = (FaultList::new(netlist, &[]), Stimulus::Vectors(steps));
        let mut record = |block: &_, outputs: &_, _| writer.write(block, outputs);
        let run =
            sim::simulate_observed(netlist, &none, &steps, &all.simulation(rules), &mut record);
        run.map(|outcome| outcome.failure)
    };

    let mut json = json!({
        "circuit": netlist.size(), "fault": name, "input_names": ports.input_names, "status": "aborted",
    });
    let undecided = |cause: String| (format!("UNDECIDED: {cause}\n"), Exit::Undecided);
    let (text, exit) = match all_tests::find(netlist, fault, &options, all.all_tests.max_cubes)? {
        Found::All(found) => {
            if !found.cubes.is_empty() {
                write(found.cubes.concat())?;
                json["output"] = json!(all.output.display().to_string());
            }
            writer.commit()?;
            describe(&found, &mut json)
        }
        Found::Unlisted(extent, count) => {
            json["cube_count"] = json!(count.ok());
            let cause = match count {
                Ok(count) => format!("{}: see --max-cubes", counted(grouped(count), "cube")),
                Err(count) => format!(
                    "at least {}, and too long to list: --constrain can narrow them",
                    counted(grouped(count), "cube")
                ),
            };
            let (text, exit) = undecided(format!("the tests take {cause}"));
            (format!("{}\n\n{text}", measure(extent, &mut json)), exit)
        }
        Found::TooComplex => undecided(format!(
            "the tests depend on over {} inputs, or their decision diagram takes over {} steps: \
             --constrain can narrow them",
            grouped(MOST_VARIABLES),
            grouped(MOST_STEPS)
        )),
        Found::Unproved => undecided("a limit ended the proof".to_owned()),
        Found::LevelPair(pair) => {
            let failure = write(vec![pair])?.expect("the pair does not alternate");
            return Ok(report_failure(file, netlist, &failure, console));
        }
    };
    let heading = [
        ("circuit", describe_circuit(netlist)),
        ("fault", name.into()),
    ];
    let text = format!("{}\n{text}", labelled(heading));
    Ok(Outcome { text, json, exit })
}

/// Says how many tests there are.
fn measure(extent: Extent, json: &mut serde_json::Value) -> String {
    // Up to here every sum on the way to the share was exact.
    let all =
        (extent.free_inputs <= f64::MANTISSA_DIGITS as usize).then(|| 1u64 << extent.free_inputs);
    let tests = all.map(|all| (extent.share * all as f64) as u64);
    json["length"] = json!(extent.length);
    json["tests"] = json!(tests);
    json["probability"] = json!(extent.share);
    let share = match tests.zip(all) {
        Some((tests, all)) => format!("{} of the {}", grouped(tests), grouped(all)),
        None => format!("a share of {:.3e} of all", extent.share),
    };
    let unit = ["rows", "ordered pairs of rows"][extent.length - 1];
    format!("it is detected by {share} {unit}")
}

fn describe(found: &AllTests, json: &mut serde_json::Value) -> (String, Exit) {
    let cubes: Vec<String> = found.cubes.iter().map(|cube| sequence(cube)).collect();
    let measured = measure(found.extent, json);
    let is_untestable =
        (found.status != Status::Aborted).then_some(found.status == Status::Untestable);
    let (status, mut text) = match is_untestable {
        Some(true) => ("untestable", "untestable: it has no test\n".to_owned()),
        Some(false) if cubes.is_empty() => (
            "undetected",
            "its tests all take three rows or more\n".to_owned(),
        ),
        None => (
            "aborted",
            "UNDECIDED: it has no test of two rows, but may have a longer one\n".to_owned(),
        ),
        Some(false) => {
            let cubes = counted(grouped(cubes.len()), "cube");
            ("detected", format!("{measured}, in {cubes}:\n"))
        }
    };
    text.extend(
        cubes
            .iter()
            .take(MOST_SHOWN)
            .map(|cube| format!("  {cube}\n")),
    );
    if cubes.len() > MOST_SHOWN {
        text += &format!("  and {} more\n", grouped(cubes.len() - MOST_SHOWN));
    }
    json["status"] = json!(status);
    json["cube_count"] = json!(cubes.len());
    json["cubes"] = json!(cubes);
    (text, Exit::of(is_untestable.map(|_| true)))
}
