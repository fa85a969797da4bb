//! `altsim diagnose`.

use std::num::{NonZeroU64, NonZeroUsize};
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::sim::cases::refuse_scan;
use super::subject::SubjectArguments;
use super::values::parse_window;
use super::{Console, Exit, Outcome, stimulus};
use crate::campaign::ResultPath;
use crate::diagnose::{self, Applied, Evidence, Suspects, Tester, dictionary};
use crate::error::{Error, Result, counted};
use crate::fault::flip::{Flip, MOST_FLIPS, Population};
use crate::files::OutputFile;
use crate::netlist::{Netlist, Ports};
use crate::report::coverage::describe_circuit;
use crate::report::diagnosis::Findings;
use crate::report::table::{grouped, labelled};
use crate::sim;
use crate::simd::{InstructionSet, Simd};
use crate::vectors::Stimulus;

const EXAMPLES: &str = "Examples:
  altsim diagnose netlists/hu/fig50.bench --observed netlists/hu/fig50_observed.csv
  altsim diagnose netlists/adder.bench --exhaustive --dictionary dictionary.csv";

const DEFAULT_BEST: NonZeroUsize = NonZeroUsize::new(diagnose::Options::DEFAULT.best).unwrap();
const DEFAULT_MULTIPLE: NonZeroUsize =
    NonZeroUsize::new(diagnose::Options::DEFAULT.most_faults).unwrap();

/// Rank the faults that explain what a bad part gave, or write a fault dictionary
#[derive(Debug, clap::Args)]
#[command(before_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("stimulus").required(true))]
#[command(group = clap::ArgGroup::new("generated").conflicts_with_all(["scope"]))]
pub(super) struct Arguments {
    #[command(flatten)]
    subject: SubjectArguments,
    /// A vector file with the inputs, and the outputs that the part gave; X is not observed
    #[arg(
        long,
        value_name = "FILE",
        group = "stimulus",
        help_heading = "Stimulus"
    )]
    observed: Option<PathBuf>,
    /// For a dictionary alone: vectors from a file
    #[arg(
        long,
        value_name = "FILE",
        group = "stimulus",
        requires = "dictionary",
        help_heading = "Stimulus"
    )]
    vectors: Option<PathBuf>,
    /// For a dictionary alone: N pseudo-random vectors
    #[arg(long, value_name = "N", groups = ["stimulus", "generated"], requires = "dictionary", help_heading = "Stimulus")]
    random: Option<NonZeroU64>,
    /// The seed of the random vectors
    #[arg(long, default_value_t = 1, help_heading = "Stimulus")]
    seed: u64,
    /// For a dictionary alone: every vector, counting upward
    #[arg(long, groups = ["stimulus", "generated"], requires = "dictionary", help_heading = "Stimulus")]
    exhaustive: bool,
    /// The instance in the VCD file that is the netlist [default: the one that has its ports]
    #[arg(long, value_name = "PATH", help_heading = "Stimulus")]
    scope: Option<String>,
    /// Where no single fault is exact, look for sets of up to K faults
    #[arg(long, value_name = "K", default_value_t = DEFAULT_MULTIPLE, help_heading = "Faults")]
    multiplicity: NonZeroUsize,
    /// With --model bit-flip, the cycles in which to flip [default: all up to the last failure]
    #[arg(long, value_name = "FIRST:LAST", value_parser = parse_window, conflicts_with = "faults", help_heading = "Faults")]
    flip_window: Option<Range<u64>>,
    /// List the N best groups of faults, beside all that no observed bit contradicts
    #[arg(long, value_name = "N", default_value_t = DEFAULT_BEST, help_heading = "Results")]
    show: NonZeroUsize,
    /// Write the candidates; --faults reads such a file
    #[arg(long, value_name = "FILE", conflicts_with_all = ["vectors", "generated"], help_heading = "Results")]
    faults_csv: Option<ResultPath>,
    /// Write each fault's response to the vectors
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    dictionary: Option<ResultPath>,
    /// Keep in the dictionary only which vectors fail
    #[arg(long, requires = "dictionary", help_heading = "Results")]
    pass_fail: bool,
    #[arg(from_global)]
    simd: InstructionSet,
}

impl Arguments {
    fn file(&self) -> Option<&Path> {
        self.observed.as_deref().or(self.vectors.as_deref())
    }

    fn stimulus(&self) -> Stimulus {
        match (self.file(), self.random) {
            (Some(path), _) => stimulus::from_file(path, self.scope.as_deref()),
            (None, Some(count)) => Stimulus::Random {
                count: count.get(),
                seed: self.seed,
            },
            _ => Stimulus::Exhaustive,
        }
    }

    /// Without a window, those of the first `cycles`, out of `all`.
    fn flips(&self, netlist: &Netlist, cycles: u64, all: u64) -> Result<Vec<Flip>> {
        let refuse = |cause: String| Err(netlist.error_at(Default::default(), cause));
        let population = Population {
            flip_flops: (0..netlist.flip_flops().len() as u32).collect(),
            cycles: self.flip_window.clone().unwrap_or(0..cycles),
        };
        match self.subject.named_faults()? {
            Some(named) => named.flips(netlist),
            None if population.flip_flops.is_empty() => {
                refuse("the netlist has no flip-flops to flip".into())
            }
            None if population.cycles.end > all => refuse(format!(
                "--flip-window ends after the {}",
                counted(all, "cycle")
            )),
            None if population.len() > MOST_FLIPS => refuse(format!(
                "{} bit flips are too many (at most {MOST_FLIPS}): use --flip-window",
                population.len()
            )),
            None => population.sample(u64::MAX, 0),
        }
    }
}

/// Reads the vectors, and passes on what there is to say about their file.
pub(super) fn read(
    netlist: &Netlist,
    stimulus: &Stimulus,
    options: &sim::Options,
    console: &Console,
) -> Result<Applied> {
    let applied = Applied::read(netlist, stimulus, options)?;
    stimulus::pass_on(&applied.remarks, console);
    Ok(applied)
}

/// What the file at `path`, from which the tester has its vectors, says of the part.
pub(super) fn evidence(tester: &Tester, applied: &Applied, path: &Path) -> Result<Evidence> {
    let evidence = Evidence::new(tester);
    let cause = if applied.blocks[0].expected.is_none() {
        "it has no output columns: add the outputs that the part gave"
    } else if !evidence.is_informative(tester) {
        "no output is ever known both here and in the fault-free circuit (flip-flops start at X, \
         unless --init 0)"
    } else {
        return Ok(evidence);
    };
    Err(Error::new(cause).in_file(path))
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let results = [&arguments.faults_csv, &arguments.dictionary].map(Option::as_deref);
    let inputs = arguments.subject.inputs();
    crate::cli::declare(
        console,
        inputs.into_iter().chain(arguments.file()),
        results.into_iter().flatten(),
    )?;
    let (netlist, rules, faults) = if arguments.subject.wants_bit_flips()? {
        arguments.subject.refuse_narrowing()?;
        let (netlist, rules, _) = arguments.subject.load_circuit(console, &[])?;
        (netlist, rules, None)
    } else if arguments.flip_window.is_some() {
        return Err(Error::new("--flip-window needs --model bit-flip"));
    } else {
        let subject = arguments.subject.load(console)?;
        (subject.netlist, subject.rules, Some(subject.faults))
    };
    let options = sim::Options {
        instruction_set: arguments.simd,
        ..sim::Options::new(rules)
    };
    refuse_scan(&options, faults.is_none())?;
    let [faults_csv, dictionary] = results.map(|path| path.map(OutputFile::create).transpose());
    let (faults_csv, dictionary) = (faults_csv?, dictionary?);

    let applied = read(&netlist, &arguments.stimulus(), &options, console)?;
    let (ports, vectors) = (Ports::new(&netlist, rules.scan), applied.vector_count());
    let simd = Simd::select(arguments.simd)?;
    let slow = faults.as_ref().map_or(&[][..], |all| all.transitions());
    let tester = Tester::new(&netlist, &rules, slow, &applied.blocks, simd)?;
    let observed = arguments.observed.as_deref();
    let evidence = (observed.map(|path| evidence(&tester, &applied, path))).transpose()?;
    let suspects = match &faults {
        Some(faults) => Suspects::faults(faults),
        None => {
            let matter = evidence.as_ref().filter(|_| dictionary.is_none());
            let until = |all: &Evidence| all.failing_vectors().last().map_or(0, |last| last + 1);
            let cycles = matter.map_or(vectors as u64, until);
            Suspects::Flips(arguments.flips(&netlist, cycles, vectors as u64)?)
        }
    };

    let source = arguments
        .file()
        .map(|path| format!(" from {}", path.display()));
    let stimulus = counted(grouped(vectors), "vector") + &source.unwrap_or_default();
    let mut heading = vec![
        ("circuit", describe_circuit(&netlist)),
        ("stimulus", stimulus),
    ];
    let mut json = json!({ "circuit": netlist.size(), "vectors": vectors });
    let mut body = String::new();
    if let Some(evidence) = &evidence {
        let options = diagnose::Options {
            best: arguments.show.get(),
            most_faults: arguments.multiplicity.get(),
        };
        let findings = Findings {
            netlist: &netlist,
            ports: &ports,
            suspects: &suspects,
            evidence,
            diagnosis: &diagnose::diagnose(&tester, &suspects, evidence, options)?,
        };
        heading.push(("failing", findings.failures()));
        body = format!("\n{}", findings.text());
        findings.add_to(&mut json);
        if let Some(file) = faults_csv {
            file.finish(|out| findings.write_csv(out))?;
        }
    }
    if let Some(file) = dictionary {
        let pass_fail = arguments.pass_fail;
        let found =
            file.finish(|out| dictionary::write(out, &tester, &suspects, &ports, pass_fail))?;
        heading.push((
            "dictionary",
            format!(
                "{} of {} deviate, in {}; the largest group has {}",
                grouped(found.deviating),
                counted(grouped(found.faults), "fault"),
                counted(grouped(found.groups), "different response"),
                grouped(found.largest_group)
            ),
        ));
        json["dictionary"] = json!(found);
    }
    Ok(Outcome {
        text: labelled(heading) + &body,
        json,
        exit: Exit::Holds,
    })
}
