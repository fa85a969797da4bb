//! The options that say where vectors come from.

use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use altsim_circuit::error::Error;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::support::time::Time;
use altsim_circuit::vectors::{Excerpt, Remarks, Stimulus};
use altsim_engine::sim::Failure;
use serde::{Deserialize, Serialize};

use super::{Context, Stopped};

/// Vectors from a file, or random ones. A job may add sources of its own.
#[derive(Clone, Debug, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct StimulusSpec {
    /// Vectors from a file: CSV, lines of 0 and 1, VCD, FST, STIL, or Atalanta's or HOPE's patterns; - is standard input
    #[arg(long, value_name = "FILE", help_heading = "Stimulus")]
    pub vectors: Option<PathBuf>,
    /// The instance in the waveform that is the netlist [default: the one that has its ports]
    #[arg(long, value_name = "PATH", help_heading = "Stimulus")]
    pub scope: Option<String>,
    /// Start at this time of the waveform, such as 1500 or 2.5us
    #[arg(long, value_name = "TIME", help_heading = "Stimulus")]
    pub from: Option<Time>,
    /// End at this time of the waveform
    #[arg(long, value_name = "TIME", help_heading = "Stimulus")]
    pub to: Option<Time>,
    /// N pseudo-random vectors
    #[arg(long, value_name = "N", help_heading = "Stimulus")]
    pub random: Option<NonZeroU64>,
    /// The seed of the random vectors, and of other random choices
    #[arg(long, default_value_t = Self::default().seed, help_heading = "Stimulus")]
    pub seed: u64,
}

impl Default for StimulusSpec {
    fn default() -> Self {
        Self {
            vectors: None,
            scope: None,
            from: None,
            to: None,
            random: None,
            seed: 1,
        }
    }
}

impl StimulusSpec {
    /// None if the command's own source was chosen.
    pub(crate) fn chosen(&self) -> Option<Stimulus> {
        let excerpt = Excerpt {
            scope: self.scope.clone(),
            from: self.from,
            to: self.to,
        };
        let file = (self.vectors.clone()).map(|path| Stimulus::Excerpt(path, excerpt));
        file.or(self.random.map(|count| Stimulus::Random {
            count: count.get(),
            seed: self.seed,
        }))
    }
}

/// `scope` is the instance to read, in a waveform.
pub(crate) fn from_file(path: &Path, scope: Option<&str>) -> Stimulus {
    match scope {
        Some(scope) => Stimulus::Waveform {
            path: path.into(),
            scope: scope.into(),
        },
        None => Stimulus::File(path.into()),
    }
}

/// Says where and when a waveform was sampled.
pub(crate) fn note_sampling(sampling: Option<&str>, context: &Context) {
    if let Some(sampling) = sampling {
        context.note(format!("the waveform is sampled in {sampling}"));
    }
}

/// Says all there is to say about how a vector file was read.
pub(crate) fn pass_on(remarks: &Remarks, context: &Context) {
    note_sampling(remarks.sampling.as_deref(), context);
    context.warn_of(&remarks.warnings);
}

/// Says how the fault-free circuit failed under the vectors of `file`, and gives the job's report.
pub(crate) fn stopped(
    file: &Path,
    netlist: &Netlist,
    failure: Failure,
    context: &Context,
) -> Stopped {
    context.error(Error::at(file, failure.line.unwrap_or(0), &failure));
    if let Some(cause) = &failure.cause {
        context.note(format!("the likeliest cause: {cause}"));
    }
    Stopped {
        circuit: netlist.size(),
        failure,
    }
}
