//! Fault-resistant partitioning (Tollec et al. 2024).
//!
//! The flip-flops are divided into partitions such that, unless the alarm comes within its window,
//! m flips leave at most m partitions wrong. That holds at the start, and is inductive if one cycle
//! with m wrong partitions and flipped gates in all leaves at most m wrong. Wherever it does not,
//! partitions are merged. The proof fails if such a cycle can change a data output.
//!
//! Beyond the paper, a flip-flop that no flip has been seen to reach unflagged stays right.

use altsim_circuit::fault::Fault;
use altsim_circuit::support::partition::Partition;
use altsim_circuit::support::rows::Rows;
use foldhash::HashMap;

use super::{Site, UnrolledMachines};
use crate::reach::induction::LONGEST_WINDOW;
use crate::reach::{Goal, Machine};
use crate::sat::{Bit, Encoder, Formula, Satisfiability, Trit};

/// Whether no `most` flips among `sites` make a data output wrong or X with no alarm in time.
pub(super) fn prove(machine: &Machine, sites: &[Site], most: usize) -> bool {
    let steady = machine.steady_state();
    let by_constants = |formula: &mut Formula| machine.any_state(formula, &steady);
    let singles = || Partition::new(steady.len());
    // An alarm that stays down says which copies agree. Where a voter masks, none does.
    let is_masked = || {
        let invariant = machine
            .watch
            .alarms
            .is_empty()
            .then(|| machine.invariant())
            .flatten();
        invariant.is_some_and(|it| {
            let any_state = |formula: &mut Formula| it.state(machine, formula, machine.is_binary());
            holds(machine, sites, most, singles(), any_state)
        })
    };
    let mut starts = by_instance(machine).into_iter().chain([singles()]);
    sites.is_empty()
        || starts.any(|start| holds(machine, sites, most, start, by_constants))
        || is_masked()
}

/// A partition for each instance in the top module, if there are several. It would take thousands
/// of merges to find the two cores of a lockstep design.
fn by_instance(machine: &Machine) -> Option<Partition> {
    let netlist = machine.netlist;
    let (mut partitions, mut firsts) = (Partition::new(machine.start.len()), HashMap::default());
    for (at, &flip_flop) in netlist.flip_flops().iter().enumerate() {
        let module = Fault::Stem(netlist.output(flip_flop), false).module(netlist);
        if let Some(instance) = module.split('/').next().filter(|name| !name.is_empty()) {
            partitions.join(*firsts.entry(instance.to_owned()).or_insert(at), at);
        }
    }
    (firsts.len() > 1).then_some(partitions)
}

fn differences(formula: &mut Formula, [good, faulty]: &[Vec<Trit>; 2]) -> Vec<Bit> {
    good.iter()
        .zip(faulty)
        .map(|(&a, &b)| !formula.identical(a, b))
        .collect()
}

/// Merges `partitions` until they are inductive, and fails where a data output can go wrong.
/// `any_state` covers all that the good machine can reach.
fn holds(
    machine: &Machine,
    sites: &[Site],
    most: usize,
    mut partitions: Partition,
    any_state: impl Fn(&mut Formula) -> Vec<Trit>,
) -> bool {
    let (watch, mut encoder) = (&machine.watch, Encoder::default());
    let formula = &mut encoder.formula;
    let good = any_state(formula);
    let other = |&bit: &Trit| {
        let free = formula.unknown_trit(machine.is_binary());
        if machine.is_binary() {
            formula.xor_trits(bit, free)
        } else {
            free
        }
    };
    let states = [good.clone(), good.iter().map(other).collect()];
    let before = differences(formula, &states);
    let mut machines = UnrolledMachines {
        machine,
        encoder,
        states,
    };

    // The flips of flip-flops in this cycle are among the differences before it.
    let gates = Vec::from_iter(
        sites
            .iter()
            .copied()
            .filter(|site| matches!(site, Site::Gate(_))),
    );
    let first = machines.cycle(&gates);
    let (formula, [right, wrong]) = (&mut machines.encoder.formula, &first.shown);
    let after = differences(formula, &machines.states);
    let harm = watch.signs(formula, Goal::Change, right, wrong).hit;
    // The alarm stays down throughout its window, in which the remaining flips may come.
    let mut quiet = vec![!watch.signs(formula, Goal::Escape, right, wrong).stop];
    let mut later = Vec::new();
    for _ in 0..watch.window.min(LONGEST_WINDOW) {
        let cycle = machines.cycle(sites);
        let (formula, [right, wrong]) = (&mut machines.encoder.formula, &cycle.shown);
        quiet.push(!watch.signs(formula, Goal::Escape, right, wrong).stop);
        later.extend(cycle.choices.iter().map(|choice| choice.happens));
    }
    let formula = &mut machines.encoder.formula;
    let later = formula.at_least(&later, most);

    let mut may_differ = vec![false; before.len()];
    for site in sites {
        if let Site::FlipFlop(at) = *site {
            may_differ[at] = true;
        }
    }
    let mut flips = 1;
    while flips <= most {
        // Can `flips` causes do harm, spread to more partitions, or leak into a clean flip-flop?
        let labels = Vec::from_iter((0..before.len()).map(|at| (partitions.find(at), at)));
        let members = Rows::group(
            before.len(),
            labels.iter().copied().filter(|&(_, at)| may_differ[at]),
        );
        let mut any = |bits: &[Bit]| {
            Vec::from_iter(
                (0..members.len())
                    .map(|label| formula.or(members[label].iter().map(|&at| bits[at]))),
            )
        };
        let (mut causes, effects) = (any(&before), any(&after));
        causes.extend(first.choices.iter().map(|choice| choice.happens));
        let [too_many, spreads] =
            [&causes, &effects].map(|bits| formula.at_least(bits, flips + 1)[flips + 1]);
        let clean = Vec::from_iter((0..before.len()).filter(|&at| !may_differ[at]));
        let leaks = formula.or(clean.iter().map(|&at| after[at]));
        let mut wanted = Vec::from_iter(clean.iter().map(|&at| !before[at]));
        wanted.extend([
            !too_many,
            !later[most - flips + 1],
            formula.or([harm, spreads, leaks]),
        ]);
        wanted.extend(&quiet);
        match formula.solve(&wanted, &machine.bounds.limits) {
            Satisfiability::Unsat => flips += 1,
            Satisfiability::Sat if !formula.value(harm) => {
                let differing = (0..after.len()).filter(|&at| formula.value(after[at]));
                let mut wrong = Vec::from_iter(
                    differing
                        .inspect(|&at| may_differ[at] = true)
                        .map(|at| labels[at].0),
                );
                wrong.sort_unstable();
                wrong.dedup();
                // Neighbours are the likeliest to belong together.
                for some in wrong.chunks(wrong.len().div_ceil(flips)) {
                    some[1..]
                        .iter()
                        .for_each(|&label| partitions.join(some[0], label));
                }
                // A larger partition may be wrong in more ways, so all is to be proved again.
                flips = 1;
            }
            _ => return false,
        }
    }
    true
}
