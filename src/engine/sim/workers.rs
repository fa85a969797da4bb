//! Spreads the combinational engine over threads.
//!
//! Faults that store charge must see every block in order, so the workers split them. Otherwise
//! each worker takes whole blocks, which also splits the fault-free sweeps. Only the first block,
//! and those in which very many faults are still live, are split by faults.
//!
//! A fault is dropped for the data outputs and for the alarms at different times, so each worker
//! has a list of live faults for either.

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, FaultList};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::{Fight, Rules};
use altsim_circuit::support::parallel;
use altsim_circuit::support::rows::Rows;
use altsim_circuit::vectors::Block;
use altsim_circuit::word::simd::Simd;
use rayon::prelude::*;

use super::combinational::{FORM, Job, Simulator, Wants};
use super::feed::Feed;
use super::judge::Judge;
use super::record::Event;
use super::response::{Failure, Response};
use super::sequential::Network;
use super::tally::Tally;
use super::{Accept, Engine, Options, relay};
use crate::logic::{Injection, Logic};

/// Neighbouring faults share work, so each worker is dealt only this many runs of them.
const RUNS_A_WORKER: usize = 11;

/// Longer batches waste less time waiting for the slowest worker, but take more memory.
const LONGEST_BATCH: usize = 20;

/// Detections thin out as a run goes on, so a worker looks only this often, for each doubling of
/// its blocks, whether others have finished its jobs.
const LOOKS_A_DOUBLING: usize = 2;

/// What the search for alarms goes by.
pub(super) struct AlarmSearch {
    /// It compares only the alarms' outputs, and has no monitors.
    logic: Logic,
    /// By class, whether a path leads from the fault to an alarm.
    pub(super) can_reach: Vec<bool>,
}

impl AlarmSearch {
    pub(super) fn new(
        netlist: &Netlist,
        faults: &FaultList,
        options: &Options,
        network: &Network,
        judge: &Judge,
    ) -> Result<Self> {
        let rules = Rules {
            iddq: false,
            ..options.rules
        };
        let logic = Logic::with_meshes(netlist, &rules, FORM, options.tuning)?;
        let mut is_alarm = vec![false; logic.outputs.len()];
        (judge.alarm_outputs()).for_each(|output| is_alarm[output] = true);
        let cone = network.cone_of_alarms(judge);
        let can_reach = |fault| {
            let overrides = network.overrides(netlist, &[fault]);
            overrides.iter().any(|each| cone[each.node as usize])
        };
        Ok(Self {
            logic: logic.comparing_only(&is_alarm),
            can_reach: faults.representatives().map(can_reach).collect(),
        })
    }
}

/// What all workers go by.
pub(super) struct Setting<'a> {
    logic: &'a Logic,
    alarms: Option<&'a AlarmSearch>,
    judge: &'a Judge,
    tally: &'a Tally,
    robust: bool,
    /// Whether a quick look at the first vectors may drop the easy faults.
    may_pack: bool,
    simd: Simd,
}

impl<'a> Setting<'a> {
    pub(super) fn new(
        logic: &'a Logic,
        alarms: Option<&'a AlarmSearch>,
        judge: &'a Judge,
        tally: &'a Tally,
        simd: Simd,
    ) -> Self {
        Self {
            logic,
            alarms,
            judge,
            tally,
            robust: false,
            may_pack: tally.drops_at_once(),
            simd,
        }
    }

    fn simulator(&self, logic: &'a Logic) -> Simulator<'a> {
        Simulator::with_judge(logic, self.judge.clone(), self.robust, self.simd)
    }
}

#[derive(Default)]
struct LiveFaults<'a> {
    /// Made on first use, by the thread that uses it.
    simulator: Option<Simulator<'a>>,
    jobs: Vec<Job>,
}

#[derive(Default)]
struct Worker<'a> {
    data: LiveFaults<'a>,
    alarms: LiveFaults<'a>,
    blocks_run: usize,
}

impl<'a> Worker<'a> {
    fn job_count(&self) -> usize {
        self.data.jobs.len() + self.alarms.jobs.len()
    }

    fn run(&mut self, setting: &Setting<'a>, block: &Block) -> Response {
        // Later lanes of this block are reported later, and other threads have other blocks.
        let (tally, done) = (setting.tally, block.first + block.len as u64);
        let LiveFaults { simulator, jobs } = &mut self.data;
        let simulator = simulator.get_or_insert_with(|| {
            let mut new = setting.simulator(setting.logic);
            if block.first == 0 && setting.may_pack {
                new.expect_easy_jobs();
            }
            new
        });
        let mut has_dropped_any = false;
        let response = simulator.run(block, jobs, &mut |job, effect| {
            tally.add(job.id, block, effect);
            tally.narrow(job.id, done, &mut job.wants);
            has_dropped_any |= !job.wants.any();
        });
        if has_dropped_any {
            jobs.retain(|job| job.wants.any());
        }
        let LiveFaults { simulator, jobs } = &mut self.alarms;
        if let Some(AlarmSearch { logic, .. }) = setting.alarms.filter(|_| !jobs.is_empty()) {
            let simulator = simulator.get_or_insert_with(|| setting.simulator(logic).for_alarms());
            simulator.run(block, jobs, &mut |job, effect| {
                tally.note(job.id, Event::Alarm, block, &effect.detected);
                (job.wants.detection, job.wants.possible) = (false, false);
            });
            jobs.retain(|job| job.wants.any());
        }
        self.blocks_run += 1;
        response
    }

    /// [`run`](Self::run), where other workers have the same jobs.
    fn run_shared(&mut self, setting: &Setting<'a>, block: &Block) -> Response {
        let (turn, tally) = (self.blocks_run, setting.tally);
        if turn.is_multiple_of((turn / (2 * LOOKS_A_DOUBLING)).next_power_of_two()) {
            self.data.jobs.retain_mut(|job| {
                tally.narrow(job.id, block.first, &mut job.wants);
                job.wants.any()
            });
            (self.alarms.jobs).retain(|job| !tally.has_alarm(job.id, block.first));
        }
        self.run(setting, block)
    }
}

/// Deals `jobs` into `count` lists, each in the order in which they run fastest.
fn deal(logic: &Logic, jobs: &[Job], count: usize) -> Vec<Vec<Job>> {
    let positions = jobs.iter().map(|job| job.position(logic) as usize);
    let order = Rows::group(logic.nodes.len(), positions.zip(0u32..));
    let run = jobs.len().div_ceil(RUNS_A_WORKER * count).max(1);
    let lists = (0..count).into_par_iter().map(|rank| {
        let mut list = Vec::with_capacity(jobs.len().min(run * RUNS_A_WORKER));
        for run in order.items().chunks(run).skip(rank).step_by(count) {
            list.extend(run.iter().map(|&index| jobs[index as usize].clone()));
        }
        list
    });
    lists.collect()
}

/// Gives each of the `lists` the jobs of all.
fn share(logic: &Logic, mut lists: Vec<&mut Vec<Job>>) {
    let mut all: Vec<Job> = lists.iter_mut().flat_map(|list| list.drain(..)).collect();
    all.sort_by_key(|job| job.position(logic));
    lists.into_iter().for_each(|list| list.clone_from(&all));
}

pub(super) struct Workers<'a> {
    setting: Setting<'a>,
    workers: Vec<Worker<'a>>,
    has_memory: bool,
}

impl<'a> Workers<'a> {
    pub(super) fn new(
        netlist: &Netlist,
        faults: &FaultList,
        options: &Options,
        mut setting: Setting<'a>,
    ) -> Self {
        let (logic, rules) = (setting.logic, &options.rules);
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
        setting.robust = rules.robust && has_memory;
        // A packed pass may drop a fault for its current without saying if an output is wrong.
        setting.may_pack &= !(rules.iddq && options.keeps_records(netlist));

        let is_tiny = logic.nodes.len().max(jobs.len() / 4) < logic.tuning.least_shared_nodes;
        let count = if is_tiny {
            1
        } else {
            rayon::current_num_threads()
        };
        let mut workers = Vec::from_iter((0..count).map(|_| Worker::default()));
        for (worker, list) in workers.iter_mut().zip(deal(logic, &jobs, count)) {
            worker.data.jobs = list;
        }
        if let Some(AlarmSearch { logic, can_reach }) = setting.alarms {
            // An X at an alarm's output counts as a change too: it can silence a false alarm.
            let wants = Wants {
                detection: true,
                possible: true,
                escape: false,
            };
            let jobs = (faults.representatives().zip(0..))
                .filter(|&(_, class)| can_reach[class as usize])
                .map(|(fault, id)| Job::new(logic, id, logic.injection(netlist, fault), wants));
            let lists = deal(logic, &Vec::from_iter(jobs), count);
            (workers.iter_mut().zip(lists)).for_each(|(worker, list)| worker.alarms.jobs = list);
        }
        Self {
            setting,
            workers,
            has_memory,
        }
    }

    fn should_share_jobs(&self) -> bool {
        let jobs: usize = self.workers.iter().map(Worker::job_count).sum();
        let are_few = jobs <= self.setting.logic.tuning.most_shared_jobs;
        !self.has_memory && self.workers.len() > 1 && self.workers[0].blocks_run > 0 && are_few
    }

    fn share_jobs(&mut self) {
        let workers = self.workers.iter_mut();
        let (data, alarms) = (workers.map(|it| (&mut it.data.jobs, &mut it.alarms.jobs))).unzip();
        share(self.setting.logic, data);
        if let Some(search) = self.setting.alarms {
            share(&search.logic, alarms);
        }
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
            let busy = (others.par_iter_mut()).filter(|worker| worker.job_count() > 0);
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
    use altsim_circuit::value::Value::{One, X, Zero};

    #[test]
    fn a_detection_in_a_later_block_does_not_end_the_search_for_the_first() {
        let netlist =
            altsim_circuit::testing::parse("INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)");
        let options = Options::new(Rules::new(&netlist));
        let logic = Logic::new(&netlist, &options.rules, FORM).unwrap();
        let tally = Tally::new(1, &options, false);
        let judge = Judge::new(vec![true], 1, Vec::new(), false);
        let setting = Setting::new(&logic, None, &judge, &tally, Simd::PORTABLE);
        let fault = Fault::Stem(netlist.find_net("a").unwrap(), true);
        let wants = Wants {
            detection: true,
            possible: true,
            escape: false,
        };
        let [mut ahead, mut behind] = [(); 2].map(|()| Worker::default());
        ahead.data.jobs = vec![Job::new(&logic, 0, logic.injection(&netlist, fault), wants)];
        behind.data.jobs = ahead.data.jobs.clone();
        let block = |first, b| Block::from_vectors(first, &vec![vec![Zero, b]; 512]);
        ahead.run(&setting, &block(2048, One));
        behind.run(&setting, &block(512, X));
        behind.run(&setting, &block(1024, One));
        assert_eq!(tally.verdicts()[0].first.map(u64::from), Some(1025));
    }
}
