//! Works out what is missing from the output folder, and has it made: first whole jobs and shards,
//! then the joins of shards, then merged coverages.

use std::fs;
use std::path::{Path, PathBuf};

use altsim_circuit::error::Result;

use super::VERSION;
use super::plan::{Plan, Work};
use super::record::{self, Hashes, Record};
use super::store::{self, Store};
use super::task::{self, Action, Executor, Task};
use crate::job::Context;
use crate::job::shard::Part;

/// What became of a job.
#[derive(Clone)]
pub(super) struct Ending {
    pub(super) record: Record,
    /// Nothing had to be run.
    pub(super) is_reused: bool,
}

impl Ending {
    fn fresh(record: Record) -> Self {
        Self {
            record,
            is_reused: false,
        }
    }
}

/// Where the results of whole jobs and shards come from.
#[derive(Clone, Copy)]
pub(super) enum ResultSource<'a> {
    Executor,
    /// The output folders of runs that each did a share.
    Folders(&'a [PathBuf]),
}

/// A whole job or a shard.
struct Piece {
    job: usize,
    task: Task,
    /// Its folder, from the top of an output folder.
    place: PathBuf,
    is_shard: bool,
}

pub(super) struct Run<'a> {
    plan: &'a Plan,
    store: &'a Store,
    context: &'a Context<'a>,
    hashes: Hashes,
    endings: Vec<Option<Ending>>,
}

impl<'a> Run<'a> {
    pub(super) fn new(plan: &'a Plan, store: &'a Store, context: &'a Context<'a>) -> Self {
        Self {
            plan,
            store,
            context,
            hashes: Hashes::new(&plan.base),
            endings: vec![None; plan.jobs.len()],
        }
    }

    /// Brings every job up to date. `local` merges coverages, which is light work.
    pub(super) fn all(
        mut self,
        source: ResultSource,
        executor: &dyn Executor,
        local: &dyn Executor,
    ) -> Result<Vec<Ending>> {
        let pieces = self.pieces();
        let missing = self.missing(pieces.iter())?;
        let records = match source {
            ResultSource::Executor => {
                self.execute(missing.iter().map(|piece| &piece.task), executor)?
            }
            ResultSource::Folders(folders) => {
                (missing.iter().map(|piece| self.import(piece, folders))).collect::<Result<_>>()?
            }
        };
        for (piece, record) in missing.into_iter().zip(records) {
            if !(piece.is_shard && record.status.is_verdict()) {
                self.endings[piece.job].get_or_insert(Ending::fresh(record));
            }
        }

        let shards = pieces.chunk_by(|a, b| a.job == b.job);
        let joins = shards
            .filter(|shards| self.endings[shards[0].job].is_none())
            .map(|shards| {
                let folders = shards
                    .iter()
                    .map(|shard| shard.task.folder.clone())
                    .collect();
                (
                    shards[0].job,
                    self.command_task(shards[0].job, Part::Join(folders)),
                )
            });
        self.finish(joins.collect(), executor)?;
        let unions = self.missing_unions()?;
        self.finish(unions, local)?;

        let endings: Vec<Ending> = self
            .endings
            .into_iter()
            .map(|ending| ending.expect("every job has ended"))
            .collect();
        for (job, ending) in self.plan.jobs.iter().zip(&endings) {
            if ending.record.status.is_verdict() {
                // What cannot be removed only takes space.
                let _ = fs::remove_dir_all(self.store.root.join(store::shards_folder(&job.folder)));
            }
        }
        Ok(endings)
    }

    /// Does every `count`th piece, from the `index`th. Returns how many that is, and the label and
    /// record of each that had to be run.
    pub(super) fn share(
        mut self,
        (index, count): (u32, u32),
        executor: &dyn Executor,
    ) -> Result<(usize, Vec<(String, Record)>)> {
        let pieces = self.pieces();
        let share = pieces
            .iter()
            .skip(index as usize - 1)
            .step_by(count as usize);
        let missing = self.missing(share.clone())?;
        let records = self.execute(missing.iter().map(|piece| &piece.task), executor)?;
        let labels = missing.iter().map(|piece| piece.task.label.clone());
        Ok((share.len(), labels.zip(records).collect()))
    }

    fn task(&self, job: usize, key: String, action: Action) -> Task {
        let job = &self.plan.jobs[job];
        Task {
            label: job.name.clone(),
            version: VERSION.into(),
            key,
            action,
            base: self.plan.base.clone(),
            scratch: self.store.scratch(),
            folder: self.store.root.join(&job.folder),
            timeout: job.timeout,
            threads: job.threads.map(|threads| threads.get().into()),
            size: fs::metadata(self.plan.base.join(&job.netlist)).map_or(0, |found| found.len()),
        }
    }

    fn command_task(&self, job: usize, part: Part) -> Task {
        let Work::Command { invocation, .. } = &self.plan.jobs[job].work else {
            unreachable!("only commands have pieces")
        };
        let (key, invocation) = (task::key(invocation, &part), invocation.clone());
        self.task(job, key, Action::Command { invocation, part })
    }

    /// In an order that depends on the plan alone.
    fn pieces(&self) -> Vec<Piece> {
        let mut pieces = Vec::new();
        for (position, job) in self.plan.jobs.iter().enumerate() {
            let Work::Command { shards: count, .. } = job.work else {
                continue;
            };
            let is_shard = count > 1;
            pieces.extend((0..count).map(|index| {
                let part = if is_shard {
                    Part::Shard { index, count }
                } else {
                    Part::Whole
                };
                let mut task = self.command_task(position, part);
                let mut place = PathBuf::from(&job.folder);
                if is_shard {
                    place =
                        store::shards_folder(&job.folder).join(format!("{}-of-{count}", index + 1));
                    task.folder = self.store.root.join(&place);
                    task.label += &format!(" (shard {} of {count})", index + 1);
                }
                Piece {
                    job: position,
                    task,
                    place,
                    is_shard,
                }
            }));
        }
        pieces
    }

    fn current(&mut self, folder: &Path, key: &str) -> Option<Record> {
        Record::read(folder).filter(|record| record.is_current(folder, key, &mut self.hashes))
    }

    /// Takes the job's stored result if that is current, and otherwise removes it. Returns whether
    /// it was taken.
    fn reuse(&mut self, job: usize, task: &Task) -> Result<bool> {
        let record = self.current(&task.folder, &task.key);
        if record.is_none() {
            Record::clear(&task.folder)?;
        }
        self.endings[job] = record.map(|record| Ending {
            record,
            is_reused: true,
        });
        Ok(self.endings[job].is_some())
    }

    /// The pieces that have no current result, of the jobs that have none.
    fn missing<'p>(&mut self, pieces: impl Iterator<Item = &'p Piece>) -> Result<Vec<&'p Piece>> {
        let mut missing = Vec::new();
        for piece in pieces {
            self.context.proceed()?;
            if self.endings[piece.job].is_some()
                || self.reuse(piece.job, &self.command_task(piece.job, Part::Whole))?
            {
                continue;
            }
            if self.current(&piece.task.folder, &piece.task.key).is_none() {
                Record::clear(&piece.task.folder)?;
                missing.push(piece);
            }
        }
        Ok(missing)
    }

    fn missing_unions(&mut self) -> Result<Vec<(usize, Task)>> {
        let mut missing = Vec::new();
        for (position, job) in self.plan.jobs.iter().enumerate() {
            let Work::Union { members, least } = &job.work else {
                continue;
            };
            let records = members.iter().map(|&member| {
                let ending = self.endings[member].as_ref().expect("members come first");
                (&self.plan.jobs[member], &ending.record)
            });
            if let Some((member, _)) = records
                .clone()
                .find(|(_, record)| !record.has(record::FAULTS))
            {
                let record = Record::error(format!("{} has no verdicts to merge", member.name));
                Record::clear(&self.store.root.join(&job.folder))?;
                self.endings[position] = Some(Ending::fresh(record));
                continue;
            }
            let prints: Vec<_> = records
                .clone()
                .map(|(job, record)| (&job.name, record.fingerprint()))
                .collect();
            let folders =
                records.map(|(job, _)| (job.name.clone(), self.store.root.join(&job.folder)));
            let action = Action::Union {
                members: folders.collect(),
                least: *least,
            };
            let key = record::hash(format!("{prints:?} {least:?}").as_bytes());
            let task = self.task(position, key, action);
            if !self.reuse(position, &task)? {
                missing.push((position, task));
            }
        }
        Ok(missing)
    }

    /// Copies a piece's result from the first of `folders` that has it. Without one, the record
    /// says why.
    fn import(&mut self, piece: &Piece, folders: &[PathBuf]) -> Result<Record> {
        let places = || folders.iter().map(|folder| folder.join(&piece.place));
        for from in places() {
            if let Some(record) = self.current(&from, &piece.task.key) {
                record.import(
                    &from,
                    store::scratch_in(&piece.task.scratch)?.path(),
                    &piece.task.folder,
                )?;
                return Ok(record);
            }
        }
        let mut records = places().filter_map(|from| Record::read(&from));
        Ok(match records.find(|record| record.key == piece.task.key) {
            Some(record) if !record.status.is_verdict() => record,
            Some(_) => Record::error(format!(
                "the result of {} is incomplete, or from other input files or another version of altsim",
                piece.task.label
            )),
            None => Record::error(format!(
                "none of the folders has a result of {}",
                piece.task.label
            )),
        })
    }

    fn finish(&mut self, tasks: Vec<(usize, Task)>, executor: &dyn Executor) -> Result<()> {
        let records = self.execute(tasks.iter().map(|(_, task)| task), executor)?;
        for ((job, _), record) in tasks.into_iter().zip(records) {
            self.endings[job] = Some(Ending::fresh(record));
        }
        Ok(())
    }

    fn execute<'t>(
        &mut self,
        tasks: impl Iterator<Item = &'t Task>,
        executor: &dyn Executor,
    ) -> Result<Vec<Record>> {
        let tasks: Vec<Task> = tasks.cloned().collect();
        let mut records = Vec::new();
        if !tasks.is_empty() {
            executor.run(&tasks, self.context, &mut |position, record| {
                records.push((position, record));
                (self.context).progress("tasks", records.len() as u64, Some(tasks.len() as u64))
            })?;
        }
        records.sort_by_key(|&(position, _)| position);
        Ok(records.into_iter().map(|(_, record)| record).collect())
    }
}
