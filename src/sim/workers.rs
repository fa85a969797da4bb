//! Spreads the combinational engine over threads.
//!
//! Faults that store charge must see every block in order, so the workers split them. Otherwise
//! each worker takes whole blocks, which also splits the fault-free sweeps. Only the first block,
//! and those in which very many faults are still alive, are split by faults.

use rayon::prelude::*;

use super::combinational::{Job, Simulator, Wants};
use super::feed::Feed;
use super::response::{Failure, Response};
use super::tally::Tally;
use super::{Accept, Engine, Options, relay};
use crate::error::Result;
use crate::fault::{Fault, FaultList};
use crate::logic::{Injection, Logic};
use crate::netlist::Netlist;
use crate::parallel;
use crate::rows::Rows;
use crate::rules::Fight;
use crate::simd::Simd;
use crate::vectors::Block;

/// Neighbouring faults share work, so each worker is dealt only this many runs of them.
const RUNS_A_WORKER: usize = 11;

/// A smaller network is through a block before another thread has woken.
const LEAST_SHARED_NODES: usize = if cfg!(test) { 5 } else { 64 };

/// With more jobs a sweep hardly counts, and a copy of them for each worker takes much memory.
const MOST_SHARED_JOBS: usize = if cfg!(test) { 20 } else { 1 << 18 };

/// Longer batches waste less time waiting for the slowest worker, but take more memory.
const LONGEST_BATCH: usize = 20;

/// Detections thin out as a run goes on, so a worker looks only this often, for each doubling of
/// its blocks, whether others have finished its jobs.
const LOOKS_A_DOUBLING: usize = 2;

/// What all workers go by.
struct Setting<'a> {
    logic: &'a Logic,
    tally: &'a Tally,
    alternating: bool,
    robust: bool,
    simd: Simd,
}

#[derive(Default)]
struct Worker<'a> {
    /// Made on first use, by the thread that uses it.
    simulator: Option<Simulator<'a>>,
    jobs: Vec<Job>,
    blocks_run: usize,
}

impl<'a> Worker<'a> {
    fn run(&mut self, setting: &Setting<'a>, block: &Block) -> Response {
        let Setting { logic, tally, .. } = *setting;
        let simulator = self.simulator.get_or_insert_with(|| {
            let mut new = Simulator::new(logic, setting.alternating, setting.robust, setting.simd);
            if block.first == 0 && tally.drops_at_once() {
                new.expect_easy_jobs();
            }
            new
        });
        let mut has_finished_any = false;
        let response = simulator.run(block, &mut self.jobs, &mut |job, effect| {
            tally.add(job.id, block, effect);
            // Later lanes of this block are reported later, and other threads have other blocks.
            tally.narrow(job.id, block.first + block.len as u64, &mut job.wants);
            has_finished_any |= !job.wants.any();
        });
        if has_finished_any {
            self.jobs.retain(|job| job.wants.any());
        }
        self.blocks_run += 1;
        response
    }

    /// [`run`](Self::run), where other workers have the same jobs.
    fn run_shared(&mut self, setting: &Setting<'a>, block: &Block) -> Response {
        let turn = self.blocks_run;
        if turn.is_multiple_of((turn / (2 * LOOKS_A_DOUBLING)).next_power_of_two()) {
            self.jobs.retain_mut(|job| {
                setting.tally.narrow(job.id, block.first, &mut job.wants);
                job.wants.any()
            });
        }
        self.run(setting, block)
    }
}

pub(super) struct Workers<'a> {
    setting: Setting<'a>,
    workers: Vec<Worker<'a>>,
    has_memory: bool,
}

impl<'a> Workers<'a> {
    pub(super) fn new(
        netlist: &Netlist,
        logic: &'a Logic,
        faults: &FaultList,
        options: &Options,
        tally: &'a Tally,
        simd: Simd,
    ) -> Self {
        let rules = &options.rules;
        let jobs = (0..faults.class_count() as u32)
            .into_par_iter()
            .with_min_len(parallel::LEAST_ITEMS)
            .map(|class| {
                let fault = faults.representative(class as usize);
                let injection = logic.injection(netlist, fault);
                // A static stage is always driven, so one more path can only make it fight.
                let only_fights =
                    matches!((fault, injection), (Fault::On(_), Injection::Stage { .. }));
                let can_show = !only_fights || rules.fight != Fight::X;
                let wants = Wants {
                    detection: can_show || rules.iddq,
                    possible: true,
                    escape: can_show && options.alternating,
                };
                Job::new(logic, class, injection, wants)
            });
        let jobs: Vec<Job> = jobs.collect();
        let has_memory = !logic.states.is_empty() || jobs.iter().any(Job::remembers);
        let positions = jobs.iter().map(|job| job.position(logic) as usize);
        let order = Rows::group(logic.nodes.len(), positions.zip(0u32..));

        let is_tiny = logic.nodes.len().max(jobs.len() / 4) < LEAST_SHARED_NODES;
        let count = if is_tiny {
            1
        } else {
            rayon::current_num_threads()
        };
        let run = jobs.len().div_ceil(RUNS_A_WORKER * count).max(1);
        let workers = (0..count).into_par_iter().map(|rank| {
            let mut worker = Worker::default();
            worker.jobs.reserve(jobs.len().min(run * RUNS_A_WORKER));
            for run in order.items().chunks(run).skip(rank).step_by(count) {
                (worker.jobs).extend(run.iter().map(|&class| jobs[class as usize].clone()));
            }
            worker
        });
        let workers = workers.collect();
        Self {
            setting: Setting {
                logic,
                tally,
                alternating: options.alternating,
                robust: rules.robust && has_memory,
                simd,
            },
            workers,
            has_memory,
        }
    }

    fn should_share_jobs(&self) -> bool {
        let jobs: usize = self.workers.iter().map(|worker| worker.jobs.len()).sum();
        let has_begun = self.workers[0].blocks_run > 0;
        !self.has_memory && self.workers.len() > 1 && has_begun && jobs <= MOST_SHARED_JOBS
    }

    fn share_jobs(&mut self) {
        let lists = self.workers.iter_mut().map(|worker| &mut worker.jobs);
        let mut all: Vec<Job> = lists.flat_map(std::mem::take).collect();
        all.sort_by_key(|job| job.position(self.setting.logic));
        (self.workers.iter_mut()).for_each(|worker| worker.jobs = all.clone());
    }
}

impl Engine for Workers<'_> {
    fn batch_size(&self) -> usize {
        if self.has_memory && self.workers.len() > 1 {
            self.workers[0].blocks_run.clamp(8, LONGEST_BATCH)
        } else {
            1
        }
    }

    /// Each worker takes its own jobs through all of `blocks`.
    fn run(&mut self, blocks: &[Block]) -> Result<Vec<Response>> {
        let setting = &self.setting;
        let (first, others) = self.workers.split_first_mut().expect("there is a worker");
        let mut run_first = || {
            blocks
                .iter()
                .map(|block| first.run(setting, block))
                .collect()
        };
        if others.is_empty() {
            return Ok(run_first());
        }
        let run_others = || {
            let busy = (others.par_iter_mut()).filter(|worker| !worker.jobs.is_empty());
            busy.for_each(|worker| {
                (blocks.iter()).for_each(|block| drop(worker.run(setting, block)))
            })
        };
        Ok(rayon::join(run_first, run_others).0)
    }

    fn run_some(&mut self, feed: &mut Feed, accept: &mut Accept) -> Result<Option<Failure>> {
        if !self.should_share_jobs() {
            return self.run_batch(feed, accept);
        }
        // This happens once, since the relay takes all the blocks that are left.
        self.share_jobs();
        let setting = &self.setting;
        relay::run(
            &mut self.workers,
            feed,
            |worker, block| worker.run_shared(setting, block),
            accept,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::Rules;
    use crate::sim::combinational::FORM;
    use crate::value::Value::{One, X, Zero};

    #[test]
    fn a_detection_in_a_later_block_does_not_end_the_search_for_the_first() {
        let netlist = crate::testing::parse("INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)");
        let options = Options::new(Rules::new(&netlist));
        let logic = Logic::new(&netlist, &options.rules, FORM).unwrap();
        let tally = Tally::new(1, &options);
        let setting = Setting {
            logic: &logic,
            tally: &tally,
            alternating: false,
            robust: false,
            simd: Simd::PORTABLE,
        };
        let fault = Fault::Stem(netlist.find_net("a").unwrap(), true);
        let wants = Wants {
            detection: true,
            possible: true,
            escape: false,
        };
        let [mut ahead, mut behind] = [(); 2].map(|()| Worker {
            jobs: vec![Job::new(&logic, 0, logic.injection(&netlist, fault), wants)],
            ..Worker::default()
        });
        let block = |first, b| Block::from_vectors(first, &vec![vec![Zero, b]; 512]);
        ahead.run(&setting, &block(2048, One));
        behind.run(&setting, &block(512, X));
        behind.run(&setting, &block(1024, One));
        assert_eq!(tally.finish().0[0].first.map(u64::from), Some(1025));
    }
}
