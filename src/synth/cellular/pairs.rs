//! The pair table, which decides definiteness and finiteness (Hu, algorithms 2.1 and 2.2).

use super::flow::FlowTable;

/// The pairs of states that an observer of the inputs and the feedback can keep confusing.
pub(super) struct PairTable {
    /// Each pair of distinct states, the lower first.
    pub(super) states: Vec<[usize; 2]>,
    /// By pair: the pairs that it can become.
    pub(super) successors: Vec<Vec<u32>>,
}

/// The next states of `a` and `b` under each input on which they feed back the same value.
pub(super) fn joint_moves(flow: &FlowTable, [a, b]: [usize; 2]) -> Vec<[usize; 2]> {
    let mut moves = Vec::new();
    for first in &flow.edges[a] {
        for second in &flow.edges[b] {
            if first.cube.meets(second.cube)
                && let (Some(one), Some(other)) = (first.next, second.next)
                && flow.fed_back(first) == flow.fed_back(second)
            {
                moves.push([one, other]);
            }
        }
    }
    moves.sort_unstable();
    moves.dedup();
    moves
}

/// The position of two distinct states in [`PairTable::states`].
pub(super) fn pair_index([a, b]: [usize; 2]) -> usize {
    let high = a.max(b);
    high * (high - 1) / 2 + a.min(b)
}

pub(super) fn all_pairs(count: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..count).flat_map(|high| (0..high).map(move |low| [low, high]))
}

impl PairTable {
    pub(super) fn new(flow: &FlowTable) -> Self {
        let states: Vec<_> = all_pairs(flow.states.len()).collect();
        let successors = states.iter().map(|&pair| {
            let distinct = joint_moves(flow, pair).into_iter().filter(|[a, b]| a != b);
            distinct.map(|next| pair_index(next) as u32).collect()
        });
        Self {
            successors: successors.collect(),
            states,
        }
    }

    /// By pair: the round, from 0, in which it is crossed out. Pairs that are `told_apart` go in
    /// the first.
    pub(super) fn rounds(&self, told_apart: impl Fn([usize; 2]) -> bool) -> Vec<Option<usize>> {
        let mut predecessors = vec![Vec::new(); self.states.len()];
        let (mut waiting, mut due) = (vec![0; self.states.len()], Vec::new());
        for (pair, successors) in self.successors.iter().enumerate() {
            if successors.is_empty() || told_apart(self.states[pair]) {
                due.push(pair);
                continue;
            }
            waiting[pair] = successors.len();
            (successors.iter()).for_each(|&next| predecessors[next as usize].push(pair as u32));
        }
        let (mut rounds, mut round) = (vec![None; self.states.len()], 0);
        while !due.is_empty() {
            for pair in std::mem::take(&mut due) {
                rounds[pair] = Some(round);
                for &earlier in &predecessors[pair] {
                    waiting[earlier as usize] -= 1;
                    due.extend((waiting[earlier as usize] == 0).then_some(earlier as usize));
                }
            }
            round += 1;
        }
        rounds
    }

    /// Some disjoint loops among the pairs that `rounds` leaves; at least one, if it leaves any.
    pub(super) fn loops(&self, rounds: &[Option<usize>]) -> Vec<Vec<usize>> {
        let (mut loops, mut is_visited) = (Vec::new(), vec![false; rounds.len()]);
        let mut position = vec![None; rounds.len()];
        for start in (0..rounds.len()).filter(|&pair| rounds[pair].is_none()) {
            let (mut walk, mut pair) = (Vec::new(), start);
            while !std::mem::replace(&mut is_visited[pair], true) {
                position[pair] = Some(walk.len());
                walk.push(pair);
                // Short loops say more, so the walk closes as early as it can.
                pair = (self.successors[pair].iter().map(|&next| next as usize))
                    .filter(|&next| rounds[next].is_none())
                    .max_by_key(|&next| (position[next], !is_visited[next]))
                    .expect("a pair stays only if a successor does");
            }
            loops.extend(position[pair].map(|first| walk[first..].to_vec()));
            walk.iter().for_each(|&pair| position[pair] = None);
        }
        loops
    }
}

/// How many steps of inputs and feedback always tell the state, if any number does. At least 1.
pub(super) fn steps(flow: &FlowTable) -> Option<usize> {
    let rounds = PairTable::new(flow).rounds(|_| false);
    (rounds.into_iter()).try_fold(1, |most, round| Some(most.max(round? + 1)))
}
