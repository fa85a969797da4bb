//! The cheapest test points that bring every SCOAP measure within a limit, by branch and bound.
//!
//! Each measure above the limit has a set of remedies, of which one must be taken. The search
//! branches on one such set, and sets that share no point add up to a lower bound.

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::has_stem_faults;
use altsim_circuit::netlist::{Load, NetId, Netlist, TestPoint};
use altsim_circuit::rules::Rules;
use altsim_circuit::support::cancel::Cancel;
use foldhash::HashSet;

use super::Estimates;
use super::equations::Equations;

/// The work, in terms read, for backing out of dead ends, and again for the proof of the least cost.
const WORK: u64 = 20_000_000;
/// How many remedies of a set are tried out, to take the best first.
const COMPARED: usize = 24;
/// The bound first takes the sets of remedies that few terms show to be needed, then those of more.
const REGIONS: [usize; 3] = [16, 64, 512];

/// What is asked.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// The most for CC0, CC1 and CO.
    pub limit: u32,
    pub observe_cost: u32,
    pub control_cost: u32,
}

impl Target {
    pub fn cost(&self, points: &[TestPoint]) -> u64 {
        let cost = |point: &TestPoint| match point {
            TestPoint::Observe(_) => u64::from(self.observe_cost),
            TestPoint::Control(..) => u64::from(self.control_cost),
        };
        points.iter().map(cost).sum()
    }
}

pub enum Cheapest {
    Found {
        points: Vec<TestPoint>,
        /// No points that meet the target cost less.
        lower_bound: u64,
        /// With the points.
        netlist: Box<Netlist>,
    },
    /// No points meet the target: because of this net alone, or as a complete search showed.
    Impossible(Option<NetId>),
    Undecided,
}

impl Cheapest {
    pub fn netlist(&self) -> Option<&Netlist> {
        match self {
            Self::Found { netlist, .. } => Some(netlist),
            _ => None,
        }
    }
}

/// For a netlist of plain gates, whose flip-flops are under scan.
pub fn cheapest(
    netlist: &Netlist,
    rules: &Rules,
    target: Target,
    cancel: &Cancel,
) -> Result<Cheapest> {
    let equations = Equations::new(netlist, target.limit.into());
    if let Some(net) = equations.hopeless() {
        return Ok(Cheapest::Impossible(Some(net)));
    }
    let mut search = PointSearch {
        equations,
        target,
        cancel,
        banned: HashSet::default(),
    };
    let mut points = match search.find(None, WORK) {
        Ok(points) => points,
        Err(Answer::No) => return Ok(Cheapest::Impossible(None)),
        Err(_) => return Ok(Cheapest::Undecided),
    };
    let end = search.equations.work + WORK;
    let mut lower_bound = search.bound(u64::MAX, WORK / 4).0;
    while lower_bound < target.cost(&points) {
        match search.find(Some(lower_bound), end.saturating_sub(search.equations.work)) {
            Ok(fewer) => points = fewer,
            Err(Answer::No) => lower_bound = next_cost(lower_bound, target),
            Err(_) => break,
        }
    }
    points.sort_unstable_by_key(|point| (point.net(), *point));
    let mut changed = netlist.clone();
    for point in points.iter().take_while(|_| !cancel.is_cancelled()) {
        changed = point.insert(&changed, rules.scan)?;
    }
    match meets(&changed, rules, target.limit, netlist) {
        true => Ok(Cheapest::Found {
            points,
            lower_bound,
            netlist: Box::new(changed),
        }),
        false if cancel.is_cancelled() => Ok(Cheapest::Undecided),
        false => Err(Error::new("the test points found do not meet the target")),
    }
}

/// The least cost above `cost` that some points have.
fn next_cost(cost: u64, target: Target) -> u64 {
    let [observe, control] = [target.observe_cost, target.control_cost].map(u64::from);
    let with = |controls: u64| {
        let rest = (cost + 1).saturating_sub(controls * control);
        controls * control + rest.next_multiple_of(observe)
    };
    (0..=cost / control + 1).map(with).fold(u64::MAX, u64::min)
}

/// Whether SCOAP itself finds every measure within `limit`, but for setting what is constant in
/// `original`.
fn meets(changed: &Netlist, rules: &Rules, limit: u32, original: &Netlist) -> bool {
    let [before, after] = [original, changed].map(|it| Estimates::combinational(it, rules));
    let mut nets = changed.nets().filter(|&net| has_stem_faults(changed, net));
    nets.all(|net| {
        // The new net before a control point stands for the old one behind it.
        let old = match changed.loads(net) {
            _ if net.index() < original.net_count() => Some(net),
            &[Load::Pin { element, pin: 0 }] => Some(changed.output(element)),
            _ => None,
        };
        let is_constant = |to: usize| {
            old.is_some_and(|old| before.controllability[old.index()][to].0.is_infinite())
        };
        let is_set = |to: usize| after.controllability[net.index()][to].0 <= limit.into();
        after.observability[net.index()].0 <= limit.into()
            && (0..2).all(|to| is_set(to) || is_constant(to))
    })
}

struct PointSearch<'a> {
    equations: Equations<'a>,
    target: Target,
    cancel: &'a Cancel,
    /// The points that earlier branches have tried.
    banned: HashSet<TestPoint>,
}

impl PointSearch<'_> {
    /// Points that meet the target and cost at most `most`, or whether there may be some. Without
    /// `most`, only the `work` after the first dead end counts. It leaves no point in place.
    fn find(&mut self, most: Option<u64>, work: u64) -> Result<Vec<TestPoint>, Answer> {
        let mut end = most.map(|_| self.equations.work + work);
        let mut chosen = Vec::new();
        // For each choice: its remedies, and how many of them have been taken.
        let mut branches: Vec<(Vec<TestPoint>, usize)> = Vec::new();
        let result = 'search: loop {
            let left = most.map(|most| most.checked_sub(self.target.cost(&chosen)));
            let remedies = match (left, self.equations.violations.is_empty()) {
                (Some(None), _) => Vec::new(),
                (_, true) => break Ok(()),
                _ => self.choices(left.flatten()),
            };
            if self.cancel.is_cancelled() || end.is_some_and(|end| self.equations.work > end) {
                break Err(Answer::Undecided);
            }
            branches.push((remedies, 0));
            loop {
                let (remedies, taken) = branches.last_mut().expect("there is a branch");
                if let Some(&point) = remedies.get(*taken) {
                    *taken += 1;
                    self.equations.switch(point, true);
                    chosen.push(point);
                    break;
                }
                end.get_or_insert(self.equations.work + work);
                remedies.iter().for_each(|it| _ = self.banned.remove(it));
                branches.pop();
                let Some(point) = chosen.pop() else {
                    break 'search Err(Answer::No);
                };
                self.equations.switch(point, false);
                self.banned.insert(point);
            }
        };
        if result.is_ok() {
            // Later points can make an earlier one needless.
            chosen.retain(|&point| {
                self.equations.switch(point, false);
                let is_needed = !self.equations.violations.is_empty();
                self.equations.switch(point, is_needed);
                is_needed
            });
        }
        (chosen.iter()).for_each(|&point| self.equations.switch(point, false));
        self.banned.clear();
        result.map(|()| chosen)
    }

    /// Points of which one must be added, those that gain most for their cost first. There are none
    /// if more than `left` would be needed.
    fn choices(&mut self, left: Option<u64>) -> Vec<TestPoint> {
        let cheapest = self.target.observe_cost.min(self.target.control_cost);
        if left.is_some_and(|left| left < cheapest.into()) {
            return Vec::new();
        }
        let smallest = match left.map(|left| (left, self.bound(left, WORK / 500))) {
            Some((left, (bound, _))) if bound > left => return Vec::new(),
            other => other.and_then(|(_, (_, smallest))| smallest),
        };
        let (equations, none) = (&mut self.equations, HashSet::default());
        let first = *equations.violations.first().expect("there is a violation");
        let remedies =
            smallest.or_else(|| equations.remedies(first, [&self.banned, &none], usize::MAX));
        let (mut remedies, before) = (remedies.expect("its whole cone shows it"), equations.excess);
        let compared = remedies.len().min(COMPARED);
        remedies[..compared].sort_by_cached_key(|&point| {
            equations.switch(point, true);
            let change = equations.excess as i64 - before as i64;
            equations.switch(point, false);
            change * 1024 / self.target.cost(&[point]) as i64
        });
        remedies
    }

    /// What further points cost at least, counted until it is above `enough` or the `work` is done;
    /// and the smallest set of remedies that went into it.
    fn bound(&mut self, enough: u64, work: u64) -> (u64, Option<Vec<TestPoint>>) {
        let (mut taken, mut bound, mut sets) = (HashSet::<TestPoint>::default(), 0u64, Vec::new());
        let (violations, end) = (self.equations.worst_first(), self.equations.work + work);
        for (most, &violation) in
            (REGIONS.iter()).flat_map(|&most| violations.iter().map(move |it| (most, it)))
        {
            if let Some(remedies) = self
                .equations
                .remedies(violation, [&self.banned, &taken], most)
            {
                let costs = remedies.iter().map(|&point| self.target.cost(&[point]));
                bound = bound.saturating_add(costs.min().unwrap_or(u64::MAX));
                taken.extend(&remedies);
                sets.push(remedies);
            }
            if bound > enough || self.equations.work > end {
                break;
            }
        }
        (bound, sets.into_iter().min_by_key(Vec::len))
    }
}

#[cfg(test)]
mod tests {
    use altsim_circuit::testing::{Recipe, parse, random_bench};
    use fastrand::Rng;

    use super::*;

    /// Whether some of `points` that cost at most `left` meet the target, by building each choice.
    fn exists(
        [netlist, original]: [&Netlist; 2],
        rules: &Rules,
        points: &[TestPoint],
        (target, left): (Target, u64),
    ) -> bool {
        meets(netlist, rules, target.limit, original)
            || (0..points.len()).any(|at| {
                let (point, mut rest) = (points[at], points[at + 1..].to_vec());
                if let TestPoint::Control(net, to) = point {
                    rest.retain(|&other| other != TestPoint::Control(net, !to));
                }
                left.checked_sub(target.cost(&[point])).is_some_and(|left| {
                    let changed = point.insert(netlist, rules.scan).unwrap();
                    exists([&changed, original], rules, &rest, (target, left))
                })
            })
    }

    #[test]
    fn no_cheaper_choice_of_points_meets_the_target() {
        let (mut with_control, mut impossible) = (0, 0);
        for seed in 0..120 {
            let random = &mut Rng::with_seed(seed);
            let recipe = Recipe {
                inputs: 3,
                gates: 6,
                flip_flops: seed as usize % 2,
                ..Recipe::default()
            };
            let text = random_bench(random, recipe);
            let netlist = parse(&text);
            let rules = Rules {
                scan: true,
                ..Rules::new(&netlist)
            };
            let target = Target {
                limit: random.u32(5..10),
                observe_cost: random.u32(2..4),
                control_cost: random.u32(2..4),
            };
            let all = netlist.nets().flat_map(|net| {
                let [low, high] = [false, true].map(|to| TestPoint::Control(net, to));
                [TestPoint::Observe(net), low, high]
            });
            let all = Vec::from_iter(all.filter(|point| point.fits(&netlist)));
            let beaten = match cheapest(&netlist, &rules, target, &Cancel::default()) {
                Ok(Cheapest::Found {
                    points,
                    lower_bound,
                    ..
                }) => {
                    assert_eq!(lower_bound, target.cost(&points), "{text}");
                    let is_control = |it: &TestPoint| matches!(it, TestPoint::Control(..));
                    with_control += usize::from(points.iter().any(is_control));
                    lower_bound.checked_sub(1)
                }
                Ok(Cheapest::Impossible(_)) => {
                    impossible += 1;
                    Some(5)
                }
                Ok(Cheapest::Undecided) => panic!("undecided: {text}"),
                Err(error) => panic!("{error}: {target:?}\n{text}"),
            };
            let is_beaten = |cost: u64| exists([&netlist; 2], &rules, &all, (target, cost.min(7)));
            assert!(!beaten.is_some_and(is_beaten), "{target:?}\n{text}");
        }
        assert!(
            with_control > 5 && impossible > 5,
            "{with_control} {impossible}"
        );
    }
}
