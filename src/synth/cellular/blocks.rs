//! The fewest combined transition matrices, m (Hu, algorithm 3.2).
//!
//! Two input vectors clash if some state sends both to the same successor. A block holds vectors
//! that do not, so m is the chromatic number of the graph of clashes.

use altsim_proof::sat::{Bit, Formula, Limits, Satisfiability};

use super::flow::FlowTable;
use super::pairs::all_pairs;

const MOST_INPUTS: usize = 8;
/// With more vectors than this, the greedy colouring stands.
const MOST_VECTORS_SOLVED: usize = 64;
const MOST_CONFLICTS: u64 = 5_000;

pub struct Blocks {
    /// By input vector: its block.
    pub(super) of_vector: Vec<usize>,
    pub count: usize,
    pub is_least: bool,
}

impl Blocks {
    /// None if there are too many input vectors to list.
    pub fn new(flow: &FlowTable) -> Option<Self> {
        let vectors = 1 << Some(flow.width()).filter(|&width| width <= MOST_INPUTS)?;
        let mut clashes = vec![vec![false; vectors]; vectors];
        // Vectors that all clash with each other.
        let mut clique = vec![0];
        for state in 0..flow.states.len() {
            let next = |vector: usize| Some((flow.edge(state, vector as u64)?.next?, vector));
            let mut moves = Vec::from_iter((0..vectors).filter_map(next));
            moves.sort_unstable();
            for group in moves.chunk_by(|a, b| a.0 == b.0) {
                all_pairs(group.len()).for_each(|[a, b]| clashes[group[b].1][group[a].1] = true);
                if group.len() > clique.len() {
                    clique = group.iter().map(|&(_, vector)| vector).collect();
                }
            }
        }
        let mut greedy: Vec<usize> = Vec::new();
        for rivals in &clashes {
            let mut is_taken = vec![false; vectors];
            (greedy.iter().zip(rivals)).for_each(|(&block, &clashes)| is_taken[block] |= clashes);
            greedy.push(is_taken.iter().position(|&taken| !taken)?);
        }
        let mut best = Self {
            count: greedy.iter().max()? + 1,
            of_vector: greedy,
            is_least: false,
        };
        while best.count > clique.len() && vectors <= MOST_VECTORS_SOLVED {
            match colour(&clashes, &clique, best.count - 1) {
                Ok(of_vector) => (best.of_vector, best.count) = (of_vector, best.count - 1),
                Err(answer) => {
                    best.is_least = answer == Satisfiability::Unsat;
                    break;
                }
            }
        }
        best.is_least |= best.count == clique.len();
        Some(best)
    }
}

fn colour(
    clashes: &[Vec<bool>],
    clique: &[usize],
    count: usize,
) -> Result<Vec<usize>, Satisfiability> {
    let mut formula = Formula::default();
    let mut choices: Vec<Vec<Bit>> = Vec::new();
    for rivals in clashes {
        let own: Vec<Bit> = (0..count).map(|_| formula.variable()).collect();
        formula.clause(own.iter().copied());
        for (other, _) in choices.iter().zip(rivals).filter(|(_, clashes)| **clashes) {
            (own.iter().zip(other)).for_each(|(&a, &b)| formula.clause([!a, !b]));
        }
        choices.push(own);
    }
    // Naming the clique's colours spares the solver their permutations.
    let named = Vec::from_iter((clique.iter().enumerate()).map(|(block, &at)| choices[at][block]));
    match formula.solve(&named, &Limits::default().capped(MOST_CONFLICTS)) {
        Satisfiability::Sat => Ok((choices.iter())
            .filter_map(|own| own.iter().position(|&bit| formula.value(bit)))
            .collect()),
        other => Err(other),
    }
}
