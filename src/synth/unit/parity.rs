//! Parity groups with constrained sharing (Touba and McCluskey 1997), and self-dual parity
//! (Saposhnikov, Dmitriev and Gössel 1996).
//!
//! Few groups need few predicted bits, but the outputs of one group can share little logic. The
//! groups are merged by an estimate of that, and several stages of the merging are then searched.

use altsim_circuit::netlist::bdd::BddFunction;
use altsim_engine::logic::Lit;
use rayon::prelude::*;

use super::Plan;
use super::assembly::{CheckerParts, part};
use crate::mapping::{Annealer, Diagrams, Library, Network, OutputCheck, race, rebuilt};

/// About how many numbers of groups are searched.
const STAGES: usize = 7;
/// Of a search's effort, what each stage's predictor gets before it joins the logic.
const PREDICTOR_SHARE: f64 = 0.15;
/// A group looks for a partner among this many others.
const MOST_PARTNERS: usize = 128;
const MOST_PIVOTS: usize = 8;

#[derive(Clone)]
struct ParityGroup {
    members: Vec<usize>,
    /// By node of the plain logic, whether a member needs it.
    cone: Vec<bool>,
    /// Its parity and that diagram's size, unless it is too large.
    parity: Option<(BddFunction, usize)>,
}

struct Merging<'a> {
    plan: &'a Plan<'a>,
    diagrams: Option<Diagrams>,
    /// The area that a node of a predictor's diagram stands for.
    node_area: f64,
    groups: Vec<ParityGroup>,
}

impl<'a> Merging<'a> {
    fn new(plan: &'a Plan) -> Self {
        let (plain, library) = (&plan.plain, plan.options.library);
        let mut diagrams = Diagrams::new(plain, library);
        let alone = |(output, &node): (usize, &usize)| ParityGroup {
            members: vec![output],
            cone: plain.cone(&[node]),
            parity: (diagrams.as_mut())
                .map(|all| (all.outputs[output], all.size(&[all.outputs[output]]))),
        };
        let groups = Vec::from_iter(plain.outputs.iter().enumerate().map(alone));
        let nodes: usize = groups.iter().filter_map(|it| Some(it.parity?.1)).sum();
        Self {
            plan,
            diagrams,
            node_area: plain.area(library) / nodes.max(1) as f64,
            groups,
        }
    }

    fn parity(&mut self, a: usize, b: usize) -> Option<(BddFunction, usize)> {
        let (diagrams, groups) = (self.diagrams.as_mut()?, &self.groups);
        let parity = diagrams.bdd.xor(groups[a].parity?.0, groups[b].parity?.0)?;
        Some((parity, diagrams.size(&[parity])))
    }

    /// About how much larger the unit gets if two groups become one. Ports and state stay apart.
    fn cost(&mut self, a: usize, b: usize) -> Option<f64> {
        let is_port = |at: usize| self.groups[at].members[0] < self.plan.ports();
        if is_port(a) != is_port(b) {
            return None;
        }
        let size = |parity: Option<(_, usize)>| parity.map(|(_, size)| size as f64);
        let apart = size(self.groups[a].parity).zip(size(self.groups[b].parity));
        // Where the diagrams give out, the parity is taken to be twice as hard as its parts.
        let growth = apart.map_or(0.0, |(x, y)| {
            size(self.parity(a, b)).unwrap_or(2.0 * (x + y)) - x - y
        });
        let is_shared = |node: usize| self.groups[a].cone[node] && self.groups[b].cone[node];
        let shared = (self.plan.plain).area_of(self.plan.options.library, is_shared);
        Some(shared + self.node_area * growth)
    }

    /// Each stage of the merging whose number of groups is `wanted`, and the last.
    fn stages(mut self, wanted: impl Fn(usize) -> bool, search: &Annealer) -> Vec<Vec<Vec<usize>>> {
        let mut live = Vec::from_iter(0..self.groups.len());
        let (mut costs, mut stages, mut known) = (Vec::new(), Vec::new(), 0);
        loop {
            for at in (known..live.len()).take_while(|_| !search.limits.is_expired()) {
                for &other in live[..at].iter().rev().take(MOST_PARTNERS) {
                    costs.extend(
                        self.cost(other, live[at])
                            .map(|cost| (cost, other, live[at])),
                    );
                }
            }
            let cheapest = costs.iter().copied().min_by(|a, b| a.0.total_cmp(&b.0));
            if wanted(live.len()) || cheapest.is_none() {
                stages.push(
                    live.iter()
                        .map(|&at| self.groups[at].members.clone())
                        .collect(),
                );
            }
            let Some((_, a, b)) = cheapest else {
                return stages;
            };
            let (parity, [first, second]) = (self.parity(a, b), [a, b].map(|at| &self.groups[at]));
            let mut members = [&first.members[..], &second.members].concat();
            members.sort_unstable();
            let cone = first
                .cone
                .iter()
                .zip(&second.cone)
                .map(|(&x, &y)| x || y)
                .collect();
            live.retain(|&at| at != a && at != b);
            costs.retain(|&(_, x, y)| ![x, y].iter().any(|at| [a, b].contains(at)));
            known = live.len();
            live.push(self.groups.len());
            self.groups.push(ParityGroup {
                members,
                cone,
                parity,
            });
        }
    }
}

/// `plain` with a copy of each gate for each set of outputs that may share it: no such set has two
/// of one group. The outputs with most logic choose first, and take the set that has most of it.
fn separated(plain: &Network, group_of: &[usize], library: &Library) -> Network {
    let cones = Vec::from_iter(plain.outputs.iter().map(|&node| plain.cone(&[node])));
    let area = |cone: &[bool], there: &[bool]| plain.area_of(library, |at| cone[at] && !there[at]);
    let nothing = vec![false; plain.len()];
    let mut order = Vec::from_iter((0..cones.len()).map(|at| (area(&cones[at], &nothing), at)));
    order.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut sets: Vec<(Vec<usize>, Vec<bool>)> = Vec::new();
    for (_, output) in order {
        let is_open = |at: &usize| {
            sets[*at]
                .0
                .iter()
                .all(|&it| group_of[it] != group_of[output])
        };
        let added = |at: &usize| area(&cones[output], &sets[*at].1);
        let best = (0..sets.len())
            .filter(is_open)
            .min_by(|a, b| added(a).total_cmp(&added(b)));
        sets.extend(best.is_none().then(|| (Vec::new(), nothing.clone())));
        let last = sets.len() - 1;
        let (members, there) = &mut sets[best.unwrap_or(last)];
        members.push(output);
        (there.iter_mut().zip(&cones[output])).for_each(|(there, &needed)| *there |= needed);
    }
    let (mut network, inputs) = (Network::new(plain.inputs), Vec::from_iter(0..plain.inputs));
    network.outputs = plain.outputs.clone();
    for (members, _) in sets {
        let roots = Vec::from_iter(members.iter().map(|&at| plain.outputs[at]));
        let copies = network.append(plain, &inputs, &roots);
        (members.into_iter().zip(copies)).for_each(|(at, node)| network.outputs[at] = node);
    }
    network
}

/// For each group, the bit that makes its parity odd.
fn predictor(
    plain: &Network,
    groups: &[Vec<usize>],
    parts: &CheckerParts,
    search: &Annealer,
) -> Network {
    let mut network = Network::new(plain.inputs);
    let outputs = network.append_whole(plain);
    for group in groups {
        let parity = parts.parity(
            &mut network,
            &Vec::from_iter(group.iter().map(|&at| outputs[at])),
        );
        let odd = network.push_buffer(parity, true, search.library);
        network.outputs.push(odd);
    }
    rebuilt(network, search)
}

/// The logic with a further output for each group, and the groups.
pub(super) fn predicted(plan: &Plan, search: &Annealer) -> (Network, Vec<Vec<usize>>) {
    let (plain, library, count) = (&plan.plain, search.library, plan.plain.outputs.len());
    let step = (count as f64).powf(1.0 / (STAGES - 1) as f64);
    let numbers = Vec::from_iter((0..STAGES).map(|at| step.powi(at as i32).round() as usize));
    let mut stages = match plan.options.groups {
        Some(wanted) => Merging::new(plan).stages(|groups| groups == wanted.min(count), search),
        None => Merging::new(plan).stages(|groups| numbers.contains(&groups), search),
    };
    if plan.options.groups.is_some() || search.limits.is_expired() {
        stages.truncate(1);
    }
    let (parts, brief) = (CheckerParts::new(library), search.briefly(PREDICTOR_SHARE));
    let start = |groups: &Vec<Vec<usize>>| {
        let mut group_of = Vec::from_iter((0..count).chain(0..groups.len()));
        for (group, members) in groups.iter().enumerate() {
            members.iter().for_each(|&at| group_of[at] = group);
        }
        let mut network = separated(plain, &group_of, library);
        let predicted = network.append_whole(&predictor(plain, groups, &parts, &brief));
        network.outputs.extend(predicted);
        let stored = groups.iter().filter(|it| it[0] >= plan.ports()).count();
        let beside = (count - groups.len()) as f64 * parts.xor.area(library)
            + (groups.len() - 1) as f64 * parts.two_rail.area(library)
            + stored as f64 * library.flip_flop_area(plan.clock.1).unwrap_or(0.0);
        // A wrong bit of state is flagged a cycle later, so it cannot speak for a wrong port.
        let is_structural = plan.states() > 0;
        let output_check = OutputCheck::Groups {
            group_of,
            is_structural,
        };
        (
            Annealer {
                output_check,
                ..search.clone()
            },
            network,
            beside,
        )
    };
    let starts: Vec<_> = stages.par_iter().map(start).collect();
    let field = starts
        .iter()
        .map(|(search, start, beside)| (search, start.clone(), *beside));
    let (at, found) = race(field.collect());
    let mut groups = Vec::from_iter(stages.swap_remove(at).into_iter().zip(count..));
    groups.sort();
    let mut network = found.network;
    let predicted = Vec::from_iter(groups.iter().map(|&(_, at)| network.outputs[at]));
    network.outputs.splice(count.., predicted);
    (
        network,
        groups.into_iter().map(|(members, _)| members).collect(),
    )
}

/// A function whose parity with all the outputs is self-dual; none if theirs is already. It is 0
/// while one chosen input is, and so needs logic for only half of the vectors.
pub(super) fn self_dual_complement(plain: &Network, search: &Annealer) -> Option<Network> {
    let (library, parts) = (search.library, CheckerParts::new(search.library));
    let mut steady = Network::new(plain.inputs);
    let inverted = (0..plain.inputs).map(|input| steady.push_buffer(input, true, library));
    let inverted = Vec::from_iter(inverted);
    let mut outputs = steady.append_whole(plain);
    outputs.extend(steady.append(plain, &inverted, &plain.outputs));
    let alternates = parts.parity(&mut steady, &outputs);
    let gate = part(2, library, |graph| {
        vec![graph.and(vec![Lit::input(0), !Lit::input(1)])]
    });
    let with_pivot = |pivot: usize| {
        let mut network = steady.clone();
        network.outputs = network.append(&gate, &[pivot, alternates], &gate.outputs);
        let size = Diagrams::new(&network, library).map(|mut all| all.size(&[all.outputs[0]]));
        (size, network)
    };
    let mut tried = vec![with_pivot(0)];
    if tried[0].0.is_some() {
        tried.extend((1..plain.inputs.min(MOST_PIVOTS)).map(with_pivot));
    }
    let (size, network) = (tried.into_iter()).min_by_key(|(size, _)| size.unwrap_or(usize::MAX))?;
    (size != Some(0)).then(|| rebuilt(network, search))
}
