//! `altsim synth compare`.

use std::path::PathBuf;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
use altsim_synth::unit::Plan;
use serde::{Deserialize, Serialize};

use super::unit::{self, Scheme, SchemeOptions, UnitSpec};
use super::{MapSpec, SourceSpec, TargetSpec};
use crate::job::settings::commas;
use crate::job::values::{Choices, one_of};
use crate::job::{Context, Files, Job, LimitSpec, Relation};
pub use crate::report::schemes::{Comparison as Report, SchemeRow};

const SCHEMES: Choices<Scheme> = &[
    (Scheme::Duplicate, "duplicate", "Two copies"),
    (Scheme::Parity, "parity", "Parity groups"),
    (
        Scheme::SelfDualParity,
        "self-dual-parity",
        "Only the parity alternates",
    ),
    (
        Scheme::Alternating,
        "alternating",
        "Every output alternates",
    ),
];

/// Build a unit by every scheme, and show their area, depth and guarantees side by side
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The function.
    #[command(flatten)]
    pub source: SourceSpec,
    /// Only these [default: all that apply]
    #[arg(long, value_name = "SCHEME,...", value_delimiter = ',', value_parser = one_of(SCHEMES))]
    #[serde(deserialize_with = "commas")]
    pub schemes: Vec<Scheme>,
    /// The units' effort, reset, cells and faults.
    #[command(flatten)]
    pub unit: UnitSpec,
    /// Write the smallest unit that is proved fault-secure; the extension names the format
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The name of its module [default: the original's]
    #[arg(long, value_name = "NAME")]
    pub module: Option<String>,
    /// When to give up.
    #[command(flatten)]
    pub limits: LimitSpec,
}

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        let own = [Relation::Needs(&["module", "waivers"], &["output"])];
        [SourceSpec::RELATIONS, MapSpec::RELATIONS, &own].concat()
    }

    fn files(&self) -> Files {
        self.unit.files(&self.source, self.output.as_deref())
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        let target = self.output.clone().map(|output| TargetSpec {
            output,
            module: self.module.clone(),
            limits: self.limits.clone(),
        });
        if let Some(target) = &target {
            target.start(context)?;
            self.unit.cells.check_format(&target.output)?;
        }
        let wanted = self.unit.cells.load(&self.source, context)?;
        let (library, limits) = (
            self.unit.library(&self.source, context)?,
            self.limits.start(context),
        );
        let plan = Plan::new(
            &wanted,
            self.unit
                .options(&library, SchemeOptions::default(), &limits),
        )?;
        let mut schemes = vec![Scheme::Plain];
        for &(scheme, ..) in SCHEMES {
            match plan.obstacle(scheme) {
                _ if !self.schemes.is_empty() && !self.schemes.contains(&scheme) => {}
                Some(obstacle) => context.note(obstacle),
                None => schemes.push(scheme),
            }
        }
        let (mut rows, mut units) = (Vec::new(), Vec::new());
        for (done, &scheme) in schemes.iter().enumerate() {
            context.progress("schemes", done as u64, Some(schemes.len() as u64))?;
            let limits = limits.share(1.0 / (schemes.len() - done) as f64);
            let proved = unit::prove(plan.unit(scheme, &limits)?, &library, &self.source, &limits)?;
            rows.push(SchemeRow::new(scheme, &proved.built));
            units.push(proved);
        }
        context.proceed()?;
        let secure = (0..rows.len()).filter(|&at| rows[at].fault_secure == Answer::Yes);
        let best = secure.min_by(|&a, &b| rows[a].area.total_cmp(&rows[b].area));
        let mut written = None;
        if let Some((best, target)) = best.zip(target) {
            let best = units.swap_remove(best);
            written = Some((self.unit).deliver(best, &wanted.netlist, &target, context)?);
        }
        Ok(Report {
            best: best.map(|at| rows[at].scheme),
            schemes: rows,
            written,
        })
    }
}

impl crate::job::Report for Report {
    fn holds(&self) -> Answer {
        !Answer::all(self.schemes.iter().map(|row| !row.fault_secure))
    }
}
