//! What is passed on to `sbatch`.

use altsim_circuit::error::Result;
use serde::{Deserialize, Serialize};

use crate::campaign::document::Table;

/// Options that replace those of the plan's `[slurm]` table.
#[derive(Clone, Debug, Default, PartialEq, clap::Args, Serialize, Deserialize)]
#[serde(default)]
#[command(next_help_heading = "Slurm", about = None, long_about = None)]
pub struct SlurmSpec {
    /// The partition to submit to
    #[arg(long, value_name = "NAME")]
    pub partition: Option<String>,
    /// The account to charge
    #[arg(long, value_name = "NAME")]
    pub account: Option<String>,
    /// Each task's time limit, as sbatch takes it
    #[arg(long)]
    pub time: Option<String>,
    /// Each task's memory, such as 4G
    #[arg(long, value_name = "SIZE")]
    pub mem: Option<String>,
    /// Each task's cores [default: 1]
    #[arg(long, value_name = "N")]
    pub cpus_per_task: Option<std::num::NonZeroU16>,
    /// How often a lost task is submitted again [default: 2]
    #[arg(long, value_name = "N")]
    pub retries: Option<u32>,
    /// Any other option of sbatch, as in --sbatch=--qos=night; may be repeated
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true)]
    pub sbatch: Vec<String>,
}

impl SlurmSpec {
    pub(in crate::campaign) fn read(table: &Table) -> Result<Self> {
        const KEYS: [&str; 7] = [
            "partition",
            "account",
            "time",
            "mem",
            "cpus-per-task",
            "retries",
            "sbatch",
        ];
        let mut settings = Self::default();
        for entry in &table.entries {
            match entry.key.as_str() {
                "partition" => settings.partition = Some(entry.word()?.into()),
                "account" => settings.account = Some(entry.word()?.into()),
                "time" => settings.time = Some(entry.word()?.into()),
                "mem" => settings.mem = Some(entry.word()?.into()),
                "cpus-per-task" => settings.cpus_per_task = Some(entry.parsed("a number above 0")?),
                "retries" => settings.retries = Some(entry.parsed("a number")?),
                "sbatch" => {
                    let words = entry
                        .value
                        .items()
                        .iter()
                        .map(|item| item.word().map(str::to_owned));
                    settings.sbatch = words
                        .collect::<Option<_>>()
                        .ok_or_else(|| entry.error("expected strings"))?;
                }
                _ => return Err(entry.unknown("in [slurm]", KEYS)),
            }
        }
        Ok(settings)
    }

    /// These settings, and those of `plan` where there are none.
    pub(crate) fn or(self, plan: Self) -> Self {
        Self {
            partition: self.partition.or(plan.partition),
            account: self.account.or(plan.account),
            time: self.time.or(plan.time),
            mem: self.mem.or(plan.mem),
            cpus_per_task: self.cpus_per_task.or(plan.cpus_per_task),
            retries: self.retries.or(plan.retries),
            sbatch: [plan.sbatch, self.sbatch].concat(),
        }
    }

    /// The `N` of the user's `--array=...%N`, which limits how many tasks run at once.
    pub(super) fn throttle(&self) -> Option<u32> {
        let mut array = std::env::var("SBATCH_ARRAY_INX").ok();
        let mut words = self.sbatch.iter();
        while let Some(word) = words.next() {
            match word.strip_prefix("--array").or(word.strip_prefix("-a")) {
                Some("") => array = words.next().cloned(),
                Some(value) => array = Some(value.to_owned()),
                None => {}
            }
        }
        array?.rsplit_once('%')?.1.parse().ok()
    }

    pub(super) fn sbatch_options(&self) -> impl Iterator<Item = String> {
        let named = [
            ("partition", &self.partition),
            ("account", &self.account),
            ("time", &self.time),
            ("mem", &self.mem),
        ];
        let named = named
            .into_iter()
            .filter_map(|(name, value)| Some(format!("--{name}={}", value.as_ref()?)));
        named.chain(self.sbatch.iter().cloned())
    }
}
