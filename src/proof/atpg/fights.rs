//! Stuck-on tests that rest on a 0 winning a fight.
//!
//! Feizi (1985) lets 0 win because a chain of pass transistors is at most four long. Through a
//! longer one the 0 may lose, so such a test is only the second choice.

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::{ElementId, NetId, Netlist};
use altsim_circuit::rules::Fight;
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;
use foldhash::{HashMap, HashSet};

use super::grader::Grader;
use super::{Problem, Step, complement};

const LONGEST_WINNING_PATH: usize = 4;
/// How many random steps are looked through for a test with a short path.
const CANDIDATES: usize = 2048;

/// Adds steps for the stuck-on faults that `steps` detect only through a long path, where it finds
/// a short one, and returns the faults for which it finds none.
pub(super) fn prefer_short_paths(
    problem: &Problem,
    grader: &mut Grader,
    detected: &[u32],
    steps: &mut Vec<Step>,
) -> Vec<u32> {
    let (netlist, rules) = (problem.netlist, &problem.options.rules);
    if rules.fight != Fight::Zero || rules.iddq || problem.logic.launch.is_some() {
        return Vec::new();
    }
    let may_be_long = |&fault: &u32| {
        let Fault::On(transistor) = problem.faults[fault as usize] else {
            return false;
        };
        group_of(netlist, transistor)
            .is_some_and(|group| netlist.schedule().group_nets(group).len() > LONGEST_WINNING_PATH)
    };
    let faults = detected.iter().copied().filter(may_be_long).collect();
    let (long, _) = strike_off(problem, grader, faults, steps);
    if long.is_empty() || problem.options.compact_only || problem.options.limits.is_expired() {
        return long;
    }
    let candidates = problem.random_steps(CANDIDATES);
    let (_, helpful) = strike_off(problem, grader, long.clone(), &candidates);
    steps.extend(helpful.into_iter().map(|step| candidates[step].clone()));
    strike_off(problem, grader, long, steps).0
}

/// The faults that steps detect through long paths and never short ones, and for the other faults
/// the first steps with short paths.
fn strike_off(
    problem: &Problem,
    grader: &mut Grader,
    faults: Vec<u32>,
    steps: &[Step],
) -> (Vec<u32>, Vec<usize>) {
    let detections = grader.detections(steps, &faults);
    let (mut rows, mut helpful): (Vec<usize>, _) = ((0..faults.len()).collect(), Vec::new());
    let mut has_long_test = vec![false; faults.len()];
    for (index, step) in steps.iter().enumerate() {
        if !rows.iter().any(|&row| detections.get(row, index)) {
            continue;
        }
        let mut good = Reference::new(problem.netlist, &problem.options.rules, &[]);
        let complement = complement(step);
        let periods = [step, &complement].into_iter();
        let periods = periods.take(1 + usize::from(problem.options.alternating));
        let settled = periods.map(|vector| {
            good.apply(vector);
            good.clone()
        });
        let (settled, before): (Vec<Reference>, _) = (settled.collect(), rows.len());
        rows.retain(|&row| match problem.faults[faults[row] as usize] {
            Fault::On(transistor) if detections.get(row, index) => {
                let paths = settled.iter();
                let paths = paths.filter_map(|good| zero_path(problem.netlist, good, transistor));
                // Without a fight the step shows stored charge, which a long path may have left.
                let is_long = paths.max().map(|path| path > LONGEST_WINNING_PATH);
                has_long_test[row] |= is_long == Some(true);
                is_long != Some(false)
            }
            _ => true,
        });
        helpful.extend((rows.len() < before).then_some(index));
    }
    rows.retain(|&row| has_long_test[row]);
    (rows.into_iter().map(|row| faults[row]).collect(), helpful)
}

fn group_of(netlist: &Netlist, transistor: ElementId) -> Option<usize> {
    let mut ends = netlist.pins(transistor)[1..].iter();
    ends.find_map(|&end| netlist.schedule().group_of(end))
}

/// With `stuck` on, the most transistors between a 0 source and a read net that should be 1.
fn zero_path(netlist: &Netlist, good: &Reference, stuck: ElementId) -> Option<usize> {
    let mut neighbours: HashMap<NetId, Vec<NetId>> = HashMap::default();
    let mut front = Vec::new();
    for &transistor in netlist
        .schedule()
        .group_transistors(group_of(netlist, stuck)?)
    {
        if transistor != stuck && good.conducts(transistor) != Value::One {
            continue;
        }
        for (here, there) in [(1, 2), (2, 1)] {
            let net = |pin: u32| netlist.pins(transistor)[pin as usize];
            match [here, there].map(|pin| good.source_at(transistor, pin)) {
                [None, Some(Value::Zero)] => front.push(net(here)),
                [None, None] => neighbours.entry(net(here)).or_default().push(net(there)),
                _ => {}
            }
        }
    }
    let (mut reached, mut length, mut longest) = (HashSet::default(), 0, None);
    while !front.is_empty() {
        length += 1;
        for net in std::mem::take(&mut front) {
            if reached.insert(net) {
                if good.value(net) == Value::One && !netlist.loads(net).is_empty() {
                    longest = Some(length);
                }
                front.extend(neighbours.get(&net).into_iter().flatten());
            }
        }
    }
    longest
}
