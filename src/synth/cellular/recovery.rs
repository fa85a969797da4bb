//! Recovering sequences: inputs that lead to one state from every state (Hu, section 4.5).
//!
//! Hu lets a state drop out where its move is unspecified. Here such an input is not allowed, so
//! that a sequence works however the table is completed.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use altsim_circuit::word::set_bits;
use foldhash::HashSet;

use super::flow::{FlowEdge, FlowTable, InputCube};
use super::pairs::{all_pairs, joint_moves, pair_index};

/// Transitions looked at, in one search and for one set of states.
const MOST_WORK: usize = 4_000_000;
const MOST_WORK_PER_SET: usize = 200_000;

pub struct Recovery {
    /// By state: its input vectors, if it is known to have a sequence.
    pub sequences: Vec<Option<Vec<InputCube>>>,
    /// Whether no sequence found can be shorter.
    pub is_shortest: bool,
    /// Whether the states without a sequence are proved to have none.
    pub is_decided: bool,
}

impl Recovery {
    pub fn new(flow: &FlowTable) -> Self {
        if !can_merge_all_pairs(flow) {
            return Self {
                sequences: vec![None; flow.states.len()],
                is_shortest: true,
                is_decided: true,
            };
        }
        let mut recovery = explore(flow, |length, _| length);
        if !recovery.is_decided && recovery.sequences.iter().all(Option::is_none) {
            recovery = explore(flow, |_, size| size);
            recovery.is_shortest = false;
        }
        recovery.extend(flow);
        recovery
    }

    pub(crate) fn is_recoverable(&self) -> bool {
        self.sequences.iter().all(Option::is_some)
    }

    /// Whatever a recovered state leads to is recovered too, and nothing else can be.
    fn extend(&mut self, flow: &FlowTable) {
        let known = (0..flow.states.len()).filter(|&state| self.sequences[state].is_some());
        let mut queue: VecDeque<usize> = known.collect();
        self.is_decided |= !queue.is_empty();
        while let Some(state) = queue.pop_front() {
            let before = self.sequences[state].clone().unwrap_or_default();
            for edge in &flow.edges[state] {
                if let Some(next) = edge.next
                    && (self.sequences[next].as_ref())
                        .is_none_or(|old| old.len() > before.len() + 1)
                {
                    let vector = InputCube::point(edge.cube.value, flow.width());
                    self.sequences[next] = Some([&before[..], &[vector]].concat());
                    self.is_shortest = false;
                    queue.push_back(next);
                }
            }
        }
    }
}

/// Without that no sequence exists, and the search would take long to say so.
fn can_merge_all_pairs(flow: &FlowTable) -> bool {
    let pairs: Vec<[usize; 2]> = all_pairs(flow.states.len()).collect();
    let (mut predecessors, mut stack) = (vec![Vec::new(); pairs.len()], Vec::new());
    for (index, &pair) in pairs.iter().enumerate() {
        for [a, b] in joint_moves(flow, pair) {
            match a == b {
                true => stack.push(index),
                false => predecessors[pair_index([a, b])].push(index),
            }
        }
    }
    let mut merges = vec![false; pairs.len()];
    while let Some(pair) = stack.pop() {
        merges[pair] = true;
        stack.append(&mut predecessors[pair]);
    }
    !merges.contains(&false)
}

/// Hu's recovering tree. Sets are expanded by least `rank(length of the sequence, size)`.
fn explore(flow: &FlowTable, rank: fn(usize, usize) -> usize) -> Recovery {
    let all: Vec<usize> = (0..flow.states.len()).collect();
    let mut missing = all.len() - flow.transient().len();
    let mut sequences = vec![None; all.len()];
    let mut seen = HashSet::from_iter([all.clone()]);
    // Each with its length, and the set and vector before it.
    let mut sets = vec![(all, 0, None::<(usize, InputCube)>)];
    let mut queue = BinaryHeap::from([Reverse((0, 0))]);
    let (mut work, mut is_whole) = (0, true);
    while let Some(Reverse((_, index))) = queue.pop()
        && missing > 0
    {
        let (set, length) = (std::mem::take(&mut sets[index].0), sets[index].1);
        if let [state] = set[..] {
            let steps = std::iter::successors(sets[index].2, |&(earlier, _)| sets[earlier].2);
            let mut sequence: Vec<InputCube> = steps.map(|(_, vector)| vector).collect();
            sequence.reverse();
            sequences[state] = Some(sequence);
            missing -= 1;
        }
        if work > MOST_WORK {
            is_whole = false;
            continue;
        }
        for (vector, image) in images(flow, &set, &mut work, &mut is_whole) {
            if seen.insert(image.clone()) {
                queue.push(Reverse((rank(length + 1, image.len()), sets.len())));
                sets.push((image, length + 1, Some((index, vector))));
            }
        }
    }
    Recovery {
        sequences,
        is_shortest: is_whole,
        is_decided: is_whole || missing == 0,
    }
}

/// Where `set` goes under each class of vectors, by the lowest vector. Large classes are found
/// first, so that a reset input is not missed if the work runs out.
fn images(
    flow: &FlowTable,
    set: &[usize],
    work: &mut usize,
    is_whole: &mut bool,
) -> Vec<(InputCube, Vec<usize>)> {
    let moves = set.iter().flat_map(|&state| {
        let edges = flow.edges[state].iter().filter(|edge| edge.next.is_some());
        edges.map(move |edge| (state, edge))
    });
    let mut queue: VecDeque<(InputCube, Vec<(usize, &FlowEdge)>)> =
        [(InputCube::default(), moves.collect())].into();
    let (mut images, last) = (Vec::new(), *work + MOST_WORK_PER_SET);
    while let Some((cube, moves)) = queue.pop_front() {
        *work += moves.len() + 1;
        if *work > last {
            *is_whole = false;
            break;
        }
        if moves.chunk_by(|a, b| a.0 == b.0).count() < set.len() {
            continue;
        }
        let mut uses = [0; 64];
        for (_, edge) in &moves {
            set_bits(edge.cube.care & !cube.care).for_each(|bit| uses[bit] += 1);
        }
        let read = (0..flow.width()).filter(|&bit| uses[bit] > 0);
        let Some(bit) = read.max_by_key(|&bit| uses[bit]) else {
            let mut image: Vec<usize> = moves.iter().filter_map(|(_, edge)| edge.next).collect();
            image.sort_unstable();
            image.dedup();
            images.push((InputCube::point(cube.value, flow.width()), image));
            continue;
        };
        queue.extend([0, !0].map(|value| {
            let half = cube.fixed(1 << bit, value);
            let inside = moves.iter().filter(|(_, edge)| edge.cube.meets(half));
            (half, inside.copied().collect())
        }));
    }
    images.sort_unstable();
    images
}
