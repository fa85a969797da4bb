//! Test points for random vectors, chosen one after another.
//!
//! The estimates propose: each fault that the vectors miss is walked along its likeliest path to an
//! output, and credits the points that would raise its probability. The simulator decides: the
//! points with the most credit are each built into the netlist, and the one that leaves the fewest
//! faults undetected stays.

use std::collections::BTreeMap;
use std::num::NonZeroU32;

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Counts, Fault, FaultList, Model, Status, Verdicts};
use altsim_circuit::netlist::{Driver, Load, NetId, Netlist, TestPoint};
use foldhash::HashSet;

use super::gates::controlling;
use super::{Estimates, Probability, RandomRun};

/// How many observation points, and how many control points, are simulated for each one chosen.
const TRIED: usize = 4;
/// A value that is rarer than this is worth a control point.
const RARE: f64 = 0.125;
/// The longest walk from a fault, in gates.
const LONGEST_WALK: usize = 256;

pub struct Suggestion {
    pub point: TestPoint,
    /// With this point and those before it, over the faults of the netlist that has them.
    pub counts: Counts,
}

pub struct TestPointPlan {
    pub suggestions: Vec<Suggestion>,
    /// With all of them.
    pub netlist: Netlist,
}

/// What the random vectors leave in one netlist.
struct RandomCoverage {
    counts: Counts,
    missed: Vec<Fault>,
}

impl RandomCoverage {
    fn new(verdicts: &Verdicts) -> Self {
        let faults = verdicts.list.faults().iter().zip(verdicts.iter());
        let missed = faults.filter(|(_, verdict)| verdict.status != Status::Detected);
        Self {
            counts: verdicts.full(),
            missed: missed.map(|(&fault, _)| fault).collect(),
        }
    }
}

/// The user's choice of faults, for netlists that have more.
struct ChosenFaults {
    models: Vec<Model>,
    left_out: HashSet<Fault>,
}

impl ChosenFaults {
    fn new(netlist: &Netlist, listed: &FaultList) -> Self {
        let mut models: Vec<Model> = listed.faults().iter().map(|fault| fault.model()).collect();
        models.dedup();
        let mut left_out: HashSet<Fault> = HashSet::default();
        left_out.extend(FaultList::new(netlist, &models).faults());
        (listed.faults().iter()).for_each(|fault| _ = left_out.remove(fault));
        Self { models, left_out }
    }

    fn grade(&self, netlist: &Netlist, random_run: &RandomRun) -> Result<RandomCoverage> {
        let faults = FaultList::new(netlist, &self.models);
        let faults = faults.filtered(|_, fault| !self.left_out.contains(&fault));
        let outcome = random_run.run(netlist, &faults, NonZeroU32::MIN)?;
        Ok(RandomCoverage::new(&outcome.verdicts))
    }
}

/// What the random vectors detect in `changed`, which is `netlist` with test points.
pub fn grade(
    [netlist, changed]: [&Netlist; 2],
    faults: &FaultList,
    random_run: &RandomRun,
) -> Result<Counts> {
    Ok(ChosenFaults::new(netlist, faults)
        .grade(changed, random_run)?
        .counts)
}

/// Up to `most` points for a netlist without transistors, each of which gains something.
pub fn suggest(
    netlist: &Netlist,
    verdicts: &Verdicts,
    random_run: &RandomRun,
    most: usize,
) -> Result<TestPointPlan> {
    let selection = ChosenFaults::new(netlist, verdicts.list);
    let (rules, mut graded) = (&random_run.options.rules, RandomCoverage::new(verdicts));
    let mut plan = TestPointPlan {
        suggestions: Vec::new(),
        netlist: netlist.clone(),
    };
    while plan.suggestions.len() < most {
        let mut best: Option<(TestPoint, Netlist, RandomCoverage)> = None;
        for point in proposals(&plan.netlist, &graded.missed, random_run) {
            let netlist = point.insert(&plan.netlist, rules.scan)?;
            let new = selection.grade(&netlist, random_run)?;
            let to_beat = best.as_ref().map_or(&graded, |(.., graded)| graded);
            if new.missed.len() < to_beat.missed.len() {
                best = Some((point, netlist, new));
            }
        }
        let Some((point, netlist, new)) = best else {
            break;
        };
        let counts = new.counts;
        plan.suggestions.push(Suggestion { point, counts });
        (plan.netlist, graded) = (netlist, new);
    }
    Ok(plan)
}

fn proposals(netlist: &Netlist, missed: &[Fault], random_run: &RandomRun) -> Vec<TestPoint> {
    let mut credits = Credits {
        netlist,
        probabilities: Estimates::probabilities(netlist, &random_run.options.rules),
        vectors: random_run.vectors.get().into(),
        scan: random_run.options.rules.scan,
        by_point: BTreeMap::new(),
    };
    missed.iter().for_each(|&fault| credits.walk(fault));
    let mut ranked: Vec<(TestPoint, f64)> = credits.by_point.into_iter().collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    let best = |observes: bool| {
        let points = ranked.iter().map(|&(point, _)| point);
        let points = points.filter(move |point| matches!(point, TestPoint::Observe(_)) == observes);
        points.filter(|point| point.fits(netlist)).take(TRIED)
    };
    best(true).chain(best(false)).collect()
}

struct Credits<'a> {
    netlist: &'a Netlist,
    probabilities: Estimates<Probability>,
    vectors: f64,
    scan: bool,
    /// The number of missed faults that each is expected to gain.
    by_point: BTreeMap<TestPoint, f64>,
}

impl Credits<'_> {
    fn probability(&self, net: NetId, value: bool) -> f64 {
        self.probabilities.controllability[net.index()][usize::from(value)].0
    }

    /// With `point`, a fault's probability at each vector rises from `old` to `new`.
    fn add(&mut self, point: TestPoint, old: f64, new: f64) {
        // The fault was missed, so an estimate that promised its detection was too high.
        let scale = (1.0 / (self.vectors * old)).min(1.0);
        let missed = |probability: f64| (-self.vectors * scale * probability).exp();
        *self.by_point.entry(point).or_default() += missed(old) - missed(new);
    }

    /// Credits the points along the likeliest path of `fault`. A slow line counts as stuck.
    fn walk(&mut self, fault: Fault) {
        let netlist = self.netlist;
        let (mut net, stuck, mut load, fault) = match fault {
            Fault::Stem(net, stuck) | Fault::SlowStem(net, stuck) => {
                (net, stuck, None, Fault::Stem(net, stuck))
            }
            Fault::Branch(load, stuck) | Fault::SlowBranch(load, stuck) => (
                netlist.net_of(load),
                stuck,
                Some(load),
                Fault::Branch(load, stuck),
            ),
            Fault::Open(_) | Fault::On(_) => return,
        };
        let whole = self.probabilities.detection(netlist, fault);
        let whole = whole.map_or(0.0, |Probability(it)| it);
        self.credit_controls(net, !stuck, whole);
        let mut so_far = self.probability(net, !stuck);
        for _ in 0..LONGEST_WALK {
            if load.is_none() {
                self.add(TestPoint::Observe(net), whole, so_far.max(whole));
            }
            let seen =
                |load: &Load| self.probabilities.load_observability[netlist.load_index(*load)].0;
            let loads = netlist.loads(net).iter().copied();
            let likeliest = || loads.max_by(|a, b| seen(a).total_cmp(&seen(b)));
            let Some(next @ Load::Pin { element, pin }) = load.take().or_else(likeliest) else {
                return;
            };
            let kind = netlist.kind(element);
            if kind.is_flip_flop() {
                if !self.scan {
                    self.add(
                        TestPoint::Observe(netlist.output(element)),
                        whole,
                        so_far.max(whole),
                    );
                }
                return;
            }
            if let Some(value) = controlling(kind) {
                let others = netlist.pins(element).iter().zip(0..);
                for (&side, _) in others.filter(|&(_, other)| other != pin) {
                    self.credit_controls(side, !value, whole);
                }
            }
            so_far *= self.probabilities.sensitization[netlist.load_index(next)].0;
            net = netlist.output(element);
        }
    }

    /// A fault whose probability is `whole` needs `net` at `value`, and so what that needs in turn.
    fn credit_controls(&mut self, mut net: NetId, mut value: bool, whole: f64) {
        while whole > 0.0 && self.probability(net, value) < RARE {
            let raised = (whole / self.probability(net, value) / 2.0).min(1.0);
            self.add(TestPoint::Control(net, value), whole, raised);
            let Driver::Element(gate) = self.netlist.driver(net) else {
                return;
            };
            let (kind, pins) = (self.netlist.kind(gate), self.netlist.pins(gate));
            value ^= kind.inverts();
            let by_probability = |a: &NetId, b: &NetId| {
                self.probability(*a, value)
                    .total_cmp(&self.probability(*b, value))
            };
            let pin = match controlling(kind) {
                Some(decides) if decides == value => pins.iter().copied().max_by(by_probability),
                Some(_) => pins.iter().copied().min_by(by_probability),
                None => None,
            };
            let Some(pin) = pin else {
                return;
            };
            net = pin;
        }
    }
}
