//! Splits a simulation by faults, and puts it together again.
//!
//! A shard saves what it found about its faults and nothing else. The join is the whole job
//! with no faults to simulate: it takes the saved findings, and then reports like any other run. So
//! its files are those of a run that was never split, whatever options it has.

use std::fs;
use std::path::{Path, PathBuf};

use altsim_circuit::error::{Error, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Context;

/// Which faults of its list a job simulates.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) enum Part {
    #[default]
    Whole,
    /// Counted from 0.
    Shard { index: u32, count: u32 },
    /// No faults: their verdicts are in these folders, one for each shard.
    Join(Vec<PathBuf>),
}

/// Deals the items out in runs. Neighbouring faults share work, so they stay together; but hard
/// faults cluster, so the runs are short.
fn shard_of(item: usize, total: usize, shards: usize) -> usize {
    let run = (total / (8 * shards)).clamp(1, 4096);
    item / run % shards
}

impl Part {
    /// Whether to simulate this one of `total` items.
    pub(crate) fn has(&self, item: usize, total: usize) -> bool {
        match *self {
            Self::Whole => true,
            Self::Shard { index, count } => shard_of(item, total, count as usize) == index as usize,
            Self::Join(_) => false,
        }
    }

    /// A shard has nothing to report.
    pub(crate) fn is_shard(&self) -> bool {
        matches!(self, Self::Shard { .. })
    }

    /// `found` has a finding for each item that this part has. A shard saves them as `name`; a join
    /// gets those of all `total` items.
    pub(crate) fn exchange<T: Serialize + DeserializeOwned>(
        &self,
        context: &Context,
        name: &str,
        total: usize,
        found: &mut Vec<T>,
    ) -> Result<()> {
        let name = Path::new(name).with_extension("json");
        let folders = match self {
            Self::Whole => return Ok(()),
            Self::Shard { .. } => {
                return context
                    .create(&name)?
                    .finish(|out| serde_json::to_writer(out, found).map_err(Error::new));
            }
            Self::Join(folders) => folders,
        };
        let mut shards = Vec::new();
        for path in folders.iter().map(|folder| folder.join(&name)) {
            let bytes = fs::read(&path).map_err(|error| Error::from(error).in_file(&path))?;
            let saved = serde_json::from_slice::<Vec<T>>(&bytes);
            shards.push(
                saved
                    .map_err(|error| Error::new(error).in_file(&path))?
                    .into_iter(),
            );
        }
        found.extend(
            (0..total).filter_map(|item| shards[shard_of(item, total, folders.len())].next()),
        );
        match found.len() == total && shards.iter().all(|left| left.len() == 0) {
            true => Ok(()),
            false => Err(Error::new("the shards do not fit the fault list")),
        }
    }
}
