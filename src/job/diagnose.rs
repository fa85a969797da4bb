//! `altsim diagnose`.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::{Path, PathBuf};

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result, counted, quoted};
use altsim_circuit::fault::flip::{Flip, MOST_FLIPS, Population};
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::vectors::Stimulus;
use altsim_circuit::vectors::scan::fail_log;
use altsim_circuit::word::simd::{InstructionSet, Simd};
pub use altsim_engine::diagnose::dictionary::Resolution;
use altsim_engine::diagnose::{self, Applied, Evidence, Suspects, Tester, dictionary};
use altsim_engine::sim;
use serde::{Deserialize, Serialize};

use super::scan::CheckedPatterns;
use super::settings::commas;
use super::values::{Constraint, Window};
use super::{Context, DesignSpec, Files, Job, Relation, ScanSpec, stimulus};
use crate::report::coverage::describe_circuit;
pub use crate::report::diagnosis::{Candidate, FaultSet, Findings, Fit, HoldViolation, Report};

/// Rank the faults that explain what a bad part gave, or write a fault dictionary
#[derive(Clone, Debug, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The design.
    #[command(flatten)]
    pub design: DesignSpec,
    /// A vector file with the inputs, and the outputs that the part gave; X is not observed
    #[arg(long, value_name = "FILE", help_heading = "Stimulus")]
    pub observed: Option<PathBuf>,
    /// A tester's log of the bits at which the part failed the scan patterns of --vectors
    #[arg(long, value_name = "FILE", help_heading = "Scan chains")]
    pub fails: Option<PathBuf>,
    /// Whether to go through scan chains.
    #[command(flatten)]
    pub chains: ScanSpec,
    /// Hold these inputs, such as a test mode, at 0, 1 or X
    #[arg(
        long,
        value_name = "NET=V,...",
        value_delimiter = ',',
        help_heading = "Scan chains"
    )]
    #[serde(deserialize_with = "commas")]
    pub constrain: Vec<Constraint>,
    /// For a dictionary alone, or for --fails: vectors from a file
    #[arg(long, value_name = "FILE", help_heading = "Stimulus")]
    pub vectors: Option<PathBuf>,
    /// For a dictionary alone: N pseudo-random vectors
    #[arg(long, value_name = "N", help_heading = "Stimulus")]
    pub random: Option<NonZeroU64>,
    /// The seed of the random vectors
    #[arg(long, default_value_t = Self::default().seed, help_heading = "Stimulus")]
    pub seed: u64,
    /// For a dictionary alone: every vector, counting upward
    #[arg(long, help_heading = "Stimulus")]
    pub exhaustive: bool,
    /// The instance in the waveform that is the netlist [default: the one that has its ports]
    #[arg(long, value_name = "PATH", help_heading = "Stimulus")]
    pub scope: Option<String>,
    /// Where no single fault is exact, look for sets of up to K faults
    #[arg(long, value_name = "K", default_value_t = Self::default().multiplicity, help_heading = "Faults")]
    pub multiplicity: NonZeroUsize,
    /// With --model bit-flip, the cycles in which to flip [default: all up to the last failure]
    #[arg(long, value_name = "FIRST:LAST", help_heading = "Faults")]
    pub flip_window: Option<Window>,
    /// List the N best groups of faults, beside all that no observed bit contradicts
    #[arg(long, value_name = "N", default_value_t = Self::default().show, help_heading = "Results")]
    pub show: NonZeroUsize,
    /// Write the candidates; --faults reads such a file
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub faults_csv: Option<PathBuf>,
    /// Write each fault's response to the vectors
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub dictionary: Option<PathBuf>,
    /// Keep in the dictionary only which vectors fail
    #[arg(long, help_heading = "Results")]
    pub pass_fail: bool,
    /// The vector instructions to use.
    #[arg(from_global)]
    pub simd: InstructionSet,
}

impl Default for Spec {
    fn default() -> Self {
        const OPTIONS: diagnose::Options = diagnose::Options::DEFAULT;
        Self {
            design: DesignSpec::default(),
            observed: None,
            fails: None,
            chains: ScanSpec::default(),
            constrain: Vec::new(),
            vectors: None,
            random: None,
            seed: 1,
            exhaustive: false,
            scope: None,
            multiplicity: const { NonZeroUsize::new(OPTIONS.most_faults).unwrap() },
            flip_window: None,
            show: const { NonZeroUsize::new(OPTIONS.best).unwrap() },
            faults_csv: None,
            dictionary: None,
            pass_fail: false,
            simd: InstructionSet::Auto,
        }
    }
}

impl Spec {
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

    fn write_candidates(&self, findings: &Findings, context: &Context) -> Result<()> {
        let write = |path: &PathBuf| context.create(path)?.finish(|out| findings.write_csv(out));
        self.faults_csv.iter().try_for_each(write)
    }

    fn diagnose_fail_log(&self, patterns: &Path, log: &Path, context: &Context) -> Result<Report> {
        if self.design.wants_bit_flips()? {
            return Err(Error::in_options("--scan-enable takes no bit flips"));
        }
        let design = self.design.load(context)?;
        let tracer = self.chains.tracer(&design, &self.constrain, self.simd)?;
        let CheckedPatterns {
            design: chains,
            program,
            failure,
            ..
        } = tracer.load(patterns, &[], context)?;
        if let Some(failure) = failure {
            return Err(Error::at(patterns, failure.line.unwrap_or(0), failure));
        }
        let fails = fail_log::read(log, &chains.pins, &program)?;
        let diagnosis =
            diagnose::scan::diagnose(&chains, &program, &fails, &design.faults, self.show.get())?;
        let findings = Findings::of_fail_log(
            &chains,
            &program,
            &fails,
            &Suspects::faults(&design.faults),
            &diagnosis,
        );
        self.write_candidates(&findings, context)?;
        Ok(Report {
            circuit: design.netlist.size(),
            description: describe_circuit(&design.netlist),
            vectors: program.patterns.len(),
            unit: "pattern",
            file: Some(patterns.into()),
            findings: Some(findings),
            dictionary: None,
        })
    }

    /// The suspects: those that `--faults` names, or each flip-flop in each cycle of the window.
    /// Without a window, that is the first `cycles` of `all`.
    fn flips(&self, netlist: &Netlist, cycles: u64, all: u64) -> Result<Vec<Flip>> {
        let refuse = |cause: &str| Err(netlist.error_at(Default::default(), cause));
        if let Some(named) = self.design.named_faults()? {
            let flips = named.flips(netlist)?;
            let is_in_memory = |flip: &&Flip| netlist.memory_bit(flip.flip_flop).is_some();
            return match flips.iter().find(is_in_memory) {
                Some(flip) => refuse(&format!(
                    "only flips of flip-flops are diagnosed: {} is in a memory",
                    quoted(&flip.name(netlist))
                )),
                None if flips.is_empty() => {
                    refuse("there are no faults: --faults names no bit flip")
                }
                None => Ok(flips),
            };
        }
        let cycles = (self.flip_window.clone()).map_or(0..cycles, |window| window.0);
        let population = Population::new(0..netlist.flip_flops().len() as u32, cycles);
        if netlist.flip_flops().is_empty() {
            refuse("the netlist has no flip-flops to flip")
        } else if population.cycles.end > all {
            let all = counted(all, "cycle");
            refuse(&format!("--flip-window ends after the {all}"))
        } else if population.len() > MOST_FLIPS {
            refuse(&format!(
                "{} bit flips are too many (at most {MOST_FLIPS}): use --flip-window",
                population.len()
            ))
        } else {
            population.sample(u64::MAX, 0)
        }
    }
}

/// Reads the vectors, and passes on what there is to say about their file.
pub(crate) fn read(
    netlist: &Netlist,
    stimulus: &Stimulus,
    options: &sim::Options,
    context: &Context,
) -> Result<Applied> {
    let applied = Applied::read(netlist, stimulus, options)?;
    stimulus::pass_on(&applied.remarks, context);
    Ok(applied)
}

/// What the file at `path`, from which the tester has its vectors, says of the part.
pub(crate) fn evidence(tester: &Tester, applied: &Applied, path: &Path) -> Result<Evidence> {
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

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        use Relation::{AtLeastOne, AtMostOne, Excludes, Needs};
        const SOURCES: &[&str] = &["observed", "vectors", "random", "exhaustive"];
        const CHAINS: &[&str] = &["scan-enable", "fails", "constrain"];
        vec![
            AtLeastOne(SOURCES),
            AtMostOne(SOURCES),
            Needs(&["random", "exhaustive", "pass-fail"], &["dictionary"]),
            Needs(&["vectors"], &["dictionary", "fails"]),
            Needs(&["faults-csv"], &["observed", "fails"]),
            Needs(CHAINS, &["scan-enable"]),
            Needs(&["scan-enable"], &["fails"]),
            Excludes(CHAINS, &["observed", "random", "exhaustive", "scope"]),
            Excludes(CHAINS, &["scan", "robust", "iddq", "multiplicity"]),
            Excludes(CHAINS, &["dictionary", "pass-fail", "flip-window"]),
            Excludes(&["scope"], &["random", "exhaustive"]),
            Excludes(&["flip-window"], &["faults"]),
        ]
    }

    fn files(&self) -> Files {
        let inputs = self
            .design
            .inputs()
            .into_iter()
            .chain(self.file())
            .chain(self.fails.as_deref());
        (Files::default().reading(inputs)).writing(self.faults_csv.iter().chain(&self.dictionary))
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        if let Some((patterns, fails)) = self.vectors.as_ref().zip(self.fails.as_ref()) {
            return self.diagnose_fail_log(patterns, fails, context);
        }
        let wants_flips = self.design.wants_bit_flips()?;
        let design = if wants_flips {
            self.design.refuse_narrowing()?;
            (self.design).load_without_faults(context, &[], &Default::default())?
        } else if self.flip_window.is_some() {
            return Err(Error::in_options("--flip-window needs --model bit-flip"));
        } else {
            self.design.load(context)?
        };
        let (netlist, rules, faults) = (design.netlist, design.rules, design.faults);
        rules.require_definite_start(&netlist, "a diagnosis")?;
        let options = sim::Options {
            instruction_set: self.simd,
            ..sim::Options::new(rules)
        };
        if wants_flips {
            self.design.refuse_flips_under_scan()?;
        }

        let applied = read(&netlist, &self.stimulus(), &options, context)?;
        let (ports, vectors) = (Ports::new(&netlist, rules.scan), applied.vector_count());
        let simd = Simd::select(self.simd)?;
        let tester = Tester::new(
            &netlist,
            &rules,
            faults.transitions(),
            &applied.blocks,
            simd,
        )?;
        let tester = tester.cancellable(context.cancellation());
        let observed = self.observed.as_deref();
        let evidence = (observed.map(|path| evidence(&tester, &applied, path))).transpose()?;
        let suspects = if wants_flips {
            // A flip after the last failure explains nothing, but a dictionary lists it.
            let cycles = match evidence.as_ref().filter(|_| self.dictionary.is_none()) {
                Some(all) => all.failing_vectors().last().map_or(0, |last| last + 1),
                None => vectors as u64,
            };
            Suspects::Flips(self.flips(&netlist, cycles, vectors as u64)?)
        } else {
            Suspects::faults(&faults)
        };

        let options = diagnose::Options {
            best: self.show.get(),
            most_faults: self.multiplicity.get(),
        };
        let findings = evidence.map(|evidence| -> Result<_> {
            let diagnosis = diagnose::diagnose(&tester, &suspects, &evidence, options)?;
            Ok(Findings::new(
                &netlist, &ports, &suspects, &evidence, &diagnosis,
            ))
        });
        let findings = findings.transpose()?;
        (findings.iter()).try_for_each(|findings| self.write_candidates(findings, context))?;
        let dictionary = self.dictionary.as_ref().map(|path| {
            let file = context.create(path)?;
            file.finish(|out| dictionary::write(out, &tester, &suspects, &ports, self.pass_fail))
        });
        Ok(Report {
            circuit: netlist.size(),
            description: describe_circuit(&netlist),
            vectors,
            unit: "vector",
            file: self.file().map(Path::to_owned),
            findings,
            dictionary: dictionary.transpose()?,
        })
    }
}

impl super::Report for Report {
    fn holds(&self) -> Answer {
        Answer::Yes
    }

    fn opening(&self) -> Option<super::Opening> {
        Some(super::Opening::of_diagnosis(
            self.findings.as_ref()?,
            self.unit,
        ))
    }
}
