//! Splits a simulation by faults, and puts it together again.
//!
//! A shard saves what it found about its faults and nothing else. The join is the whole command
//! with no faults to simulate: it takes the saved findings, and then reports like any other run. So
//! its files are those of a run that was never split, whatever options it has.

use std::borrow::Cow;
use std::fs;
use std::path::Path;

use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::{FaultList, Verdicts};
use altsim_engine::sim::{Detections, Outcome};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::record::at;
use super::task::Part;
use crate::job::Context;

/// Neighbours share work, so they stay together; but hard faults cluster, so the runs are short.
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
            let saved = serde_json::from_slice::<Vec<T>>(&at(&path, fs::read(&path))?);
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

    /// The faults to simulate. Classes stay whole.
    pub(crate) fn select<'a>(&self, all: &'a FaultList) -> Cow<'a, FaultList> {
        match self {
            Self::Whole => Cow::Borrowed(all),
            _ => Cow::Owned(
                all.filtered(|fault, _| self.has(all.class_of(fault), all.class_count())),
            ),
        }
    }

    /// [`exchange`](Self::exchange) for all that a simulation of the selected faults has found.
    pub(crate) fn complete<'a>(
        &self,
        context: &Context,
        all: &'a FaultList,
        outcome: &mut Outcome<'a>,
        has_matrix: bool,
    ) -> Result<()> {
        let total = all.class_count();
        self.exchange(context, "verdicts", total, &mut outcome.verdicts.by_class)?;
        if let Some(records) = &mut outcome.records {
            self.exchange(context, "records", total, records)?;
        }
        if has_matrix {
            let mut rows = outcome.matrix.drain(..).map(Detections::into_vec).collect();
            self.exchange(context, "matrix", total, &mut rows)?;
            outcome
                .matrix
                .extend(rows.into_iter().map(Detections::from_vec));
        }
        if !self.is_shard() {
            outcome.verdicts = Verdicts::new(all, std::mem::take(&mut outcome.verdicts.by_class));
        }
        Ok(())
    }
}
