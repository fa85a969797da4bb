//! Spreads the combinational engine over threads.
//!
//! Faults that store charge must see every block in order, so the workers split them. Otherwise
//! each worker takes whole blocks, which also splits the fault-free sweeps. Only the first block,
//! and those in which very many faults are still live, are split by faults.
//!
//! A fault is dropped for the data outputs and for the alarms at different times, so each worker
//! has a list of live faults for either.

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::{Fight, Rules};
use altsim_circuit::support::parallel;
use altsim_circuit::support::rows::Rows;
use altsim_circuit::vectors::Block;
use altsim_circuit::word::simd::Simd;
use rayon::prelude::*;

use super::combinational::{FORM, LiveFault, Simulator, Wants};
use super::dispatch;
use super::engine::{Accept, Engine};
use super::feed::Feed;
use super::judge::Judge;
use super::options::Options;
use super::record::Observation;
use super::response::{Failure, Response};
use super::sequential::Network;
use super::tally::Tally;
use crate::logic::{Injection, Logic};

/// Neighbouring faults share work, so they are dealt out in long runs: this many to each worker.
const RUNS_PER_WORKER: usize = 11;

/// Longer batches waste less time waiting for the slowest worker, but take more memory.
const LONGEST_BATCH: usize = 20;

/// How often a worker checks which of its faults the others have dropped, each time that its count
/// of blocks doubles. Detections thin out as a run goes on.
const DROP_CHECKS_PER_DOUBLING: usize = 2;

/// The network and the faults with which first alarms are sought.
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

/// What all workers share.
pub(super) struct SharedSetup<'a> {
    logic: &'a Logic,
    alarms: Option<&'a AlarmSearch>,
    judge: &'a Judge,
    tally: &'a Tally,
    robust: bool,
    /// Whether a quick look at the first vectors may drop the easy faults.
    may_pack: bool,
    simd: Simd,
}

impl<'a> SharedSetup<'a> {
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
struct LiveList<'a> {
    /// Made on first use, by the thread that uses it.
    simulator: Option<Simulator<'a>>,
    live_faults: Vec<LiveFault>,
}

#[derive(Default)]
struct Worker<'a> {
    data: LiveList<'a>,
    alarms: LiveList<'a>,
    blocks_run: usize,
}

impl<'a> Worker<'a> {
    fn live_count(&self) -> usize {
        self.data.live_faults.len() + self.alarms.live_faults.len()
    }

    fn run(&mut self, setup: &SharedSetup<'a>, block: &Block) -> Response {
        // Only what was found up to the end of this block may drop a fault. Another thread may have
        // detected it in a later block, and the first detection is wanted.
        let (tally, done) = (setup.tally, block.first + block.len as u64);
        let LiveList {
            simulator,
            live_faults,
        } = &mut self.data;
        let simulator = simulator.get_or_insert_with(|| {
            let mut new = setup.simulator(setup.logic);
            if block.first == 0 && setup.may_pack {
                new.expect_easy_faults();
            }
            new
        });
        let mut has_dropped_any = false;
        let response = simulator.run(block, live_faults, &mut |live, effect| {
            tally.add(live.id, block, effect);
            tally.narrow(live.id, done, &mut live.wants);
            has_dropped_any |= !live.wants.any();
        });
        if has_dropped_any {
            live_faults.retain(|live| live.wants.any());
        }
        let LiveList {
            simulator,
            live_faults,
        } = &mut self.alarms;
        if let Some(AlarmSearch { logic, .. }) = setup.alarms.filter(|_| !live_faults.is_empty()) {
            let simulator = simulator.get_or_insert_with(|| setup.simulator(logic).for_alarms());
            simulator.run(block, live_faults, &mut |live, effect| {
                tally.note(live.id, Observation::Alarm, block, &effect.detected);
                (live.wants.detection, live.wants.possible) = (false, false);
            });
            live_faults.retain(|live| live.wants.any());
        }
        self.blocks_run += 1;
        response
    }

    /// [`run`](Self::run), where other workers have the same faults.
    fn run_shared(&mut self, setup: &SharedSetup<'a>, block: &Block) -> Response {
        let (turn, tally) = (self.blocks_run, setup.tally);
        if turn.is_multiple_of((turn / (2 * DROP_CHECKS_PER_DOUBLING)).next_power_of_two()) {
            self.data.live_faults.retain_mut(|live| {
                tally.narrow(live.id, block.first, &mut live.wants);
                live.wants.any()
            });
            (self.alarms.live_faults).retain(|live| !tally.has_alarm(live.id, block.first));
        }
        self.run(setup, block)
    }
}

/// Deals `live_faults` into `count` lists, each in the order in which they run fastest.
fn deal(logic: &Logic, live_faults: &[LiveFault], count: usize) -> Vec<Vec<LiveFault>> {
    let positions = live_faults.iter().map(|live| live.position(logic) as usize);
    let order = Rows::group(logic.nodes.len(), positions.zip(0u32..));
    let run = live_faults.len().div_ceil(RUNS_PER_WORKER * count).max(1);
    let lists = (0..count).into_par_iter().map(|rank| {
        let mut list = Vec::with_capacity(live_faults.len().min(run * RUNS_PER_WORKER));
        for run in order.items().chunks(run).skip(rank).step_by(count) {
            list.extend(run.iter().map(|&index| live_faults[index as usize].clone()));
        }
        list
    });
    lists.collect()
}

/// Gives each of the `lists` the faults of all.
fn share(logic: &Logic, mut lists: Vec<&mut Vec<LiveFault>>) {
    let mut all: Vec<LiveFault> = lists.iter_mut().flat_map(|list| list.drain(..)).collect();
    all.sort_by_key(|live| live.position(logic));
    lists.into_iter().for_each(|list| list.clone_from(&all));
}

pub(super) struct CombinationalEngine<'a> {
    setup: SharedSetup<'a>,
    workers: Vec<Worker<'a>>,
    has_memory: bool,
}

impl<'a> CombinationalEngine<'a> {
    pub(super) fn new(
        netlist: &Netlist,
        faults: &FaultList,
        options: &Options,
        mut setup: SharedSetup<'a>,
    ) -> Self {
        let (logic, rules) = (setup.logic, &options.rules);
        let live_faults = (0..faults.class_count() as u32)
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
                LiveFault::new(logic, class, injection, wants)
            });
        let live_faults: Vec<LiveFault> = live_faults.collect();
        let has_memory = !logic.states.is_empty() || live_faults.iter().any(LiveFault::remembers);
        setup.robust = rules.robust && has_memory;
        // A packed pass may drop a fault without saying that an output was X before, or, if the
        // fault draws current, wrong. A stuck line does neither.
        let are_stuck_lines = || (faults.representatives()).all(|it| it.model() == Model::StuckAt);
        setup.may_pack &= !options.keeps_records(netlist) || !rules.iddq && are_stuck_lines();

        let is_tiny =
            logic.nodes.len().max(live_faults.len() / 4) < logic.tuning.least_shared_nodes;
        let count = if is_tiny {
            1
        } else {
            rayon::current_num_threads()
        };
        let mut workers = Vec::from_iter((0..count).map(|_| Worker::default()));
        for (worker, list) in workers.iter_mut().zip(deal(logic, &live_faults, count)) {
            worker.data.live_faults = list;
        }
        if let Some(AlarmSearch { logic, can_reach }) = setup.alarms {
            // An X at an alarm's output counts as a change too: it can silence a false alarm.
            let wants = Wants {
                detection: true,
                possible: true,
                escape: false,
            };
            let live_faults = (faults.representatives().zip(0..))
                .filter(|&(_, class)| can_reach[class as usize])
                .map(|(fault, id)| {
                    LiveFault::new(logic, id, logic.injection(netlist, fault), wants)
                });
            let lists = deal(logic, &Vec::from_iter(live_faults), count);
            (workers.iter_mut().zip(lists))
                .for_each(|(worker, list)| worker.alarms.live_faults = list);
        }
        Self {
            setup,
            workers,
            has_memory,
        }
    }

    /// Whether to stop splitting the faults between the workers, and split the blocks instead.
    fn should_split_blocks(&self) -> bool {
        let live_faults: usize = self.workers.iter().map(Worker::live_count).sum();
        let are_few = live_faults <= self.setup.logic.tuning.most_shared_faults;
        !self.has_memory && self.workers.len() > 1 && self.workers[0].blocks_run > 0 && are_few
    }

    fn share_faults(&mut self) {
        let workers = self.workers.iter_mut();
        let (data, alarms) =
            (workers.map(|it| (&mut it.data.live_faults, &mut it.alarms.live_faults))).unzip();
        share(self.setup.logic, data);
        if let Some(search) = self.setup.alarms {
            share(&search.logic, alarms);
        }
    }
}

impl Engine for CombinationalEngine<'_> {
    fn batch_size(&self) -> usize {
        if self.has_memory && self.workers.len() > 1 {
            self.workers[0].blocks_run.clamp(8, LONGEST_BATCH)
        } else {
            1
        }
    }

    /// Each worker takes its own faults through all of `blocks`.
    fn run(&mut self, blocks: &[Block]) -> Result<Vec<Response>> {
        let setup = &self.setup;
        let (first, others) = self.workers.split_first_mut().expect("there is a worker");
        let mut run_first = || blocks.iter().map(|block| first.run(setup, block)).collect();
        if others.is_empty() {
            return Ok(run_first());
        }
        let run_others = || {
            let busy = (others.par_iter_mut()).filter(|worker| worker.live_count() > 0);
            busy.for_each(|worker| (blocks.iter()).for_each(|block| drop(worker.run(setup, block))))
        };
        Ok(rayon::join(run_first, run_others).0)
    }

    fn run_some(&mut self, feed: &mut Feed, accept: &mut Accept) -> Result<Option<Failure>> {
        if !self.should_split_blocks() {
            return self.run_batch(feed, accept);
        }
        // This happens once, since the dispatcher takes all the blocks that are left.
        self.share_faults();
        let setup = &self.setup;
        dispatch::run(
            &mut self.workers,
            feed,
            |worker, block| worker.run_shared(setup, block),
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
        let setup = SharedSetup::new(&logic, None, &judge, &tally, Simd::PORTABLE);
        let fault = Fault::Stem(netlist.find_net("a").unwrap(), true);
        let wants = Wants {
            detection: true,
            possible: true,
            escape: false,
        };
        let [mut ahead, mut behind] = [(); 2].map(|()| Worker::default());
        ahead.data.live_faults = vec![LiveFault::new(
            &logic,
            0,
            logic.injection(&netlist, fault),
            wants,
        )];
        behind.data.live_faults = ahead.data.live_faults.clone();
        let block = |first, b| Block::from_vectors(first, &vec![vec![Zero, b]; 512]);
        ahead.run(&setup, &block(2048, One));
        behind.run(&setup, &block(512, X));
        behind.run(&setup, &block(1024, One));
        assert_eq!(tally.verdicts()[0].first.map(u64::from), Some(1025));
    }
}
