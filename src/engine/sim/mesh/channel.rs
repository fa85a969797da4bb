//! Which nets of a mesh are joined to its root, in each lane, and what a fault changes about that.
//!
//! A flood from the root answers anything, but costs the whole mesh. Once floods for single changes
//! have cost as much as finding the [`Cuts`] would, those are found, and answer the rest at once.

use std::collections::VecDeque;

use altsim_circuit::word::Word;
use altsim_circuit::word::simd::Simd;

use super::cuts::{Cuts, ReadRange};
use crate::logic::Mesh;

/// A stuck net is a source in the channels of its value, and an obstacle in the others. Nothing
/// else in its mesh changes with it, and the answer for the net itself means nothing.
#[derive(Clone, Copy)]
pub(super) struct StuckNet {
    pub(super) net: usize,
    pub(super) is_source: bool,
}

#[derive(Clone, Default)]
pub(super) struct Channel {
    /// By edge.
    pub(super) conducts: Vec<Word>,
    /// By vertex, without a fault.
    pub(super) reached: Vec<Word>,
    /// The same with a fault.
    pub(super) flooded: Vec<Word>,
    /// The lanes in which some read net is reached, and in which some is not. Only there can a lost
    /// path, or a new one, matter.
    some_read_reached: Word,
    some_read_missed: Word,
    /// How many more steps floods may take before it pays to find the cuts.
    flood_budget: usize,
    pub(super) cuts: Option<Cuts>,
}

impl Channel {
    pub(super) fn load(
        &mut self,
        mesh: &Mesh,
        conducts: impl Iterator<Item = Word>,
        lanes: Word,
        flood_budget: usize,
        simd: Simd,
    ) {
        self.conducts.clear();
        self.conducts.extend(conducts);
        self.flooded.clear();
        self.flooded.resize(mesh.root() + 1, Word::ZERO);
        self.flood(mesh, [], lanes, simd);
        self.reached.clone_from(&self.flooded);
        (self.some_read_reached, self.some_read_missed) = (Word::ZERO, Word::ZERO);
        for read in &mesh.reads {
            self.some_read_reached |= self.reached[read.net as usize];
            self.some_read_missed |= !self.reached[read.net as usize];
        }
        self.flood_budget = flood_budget;
        self.cuts = None;
    }

    /// Lets each of `edges` conduct in other lanes, or makes a net stuck. `flip` is given the read
    /// nets for which that changes the answer, each with a part of a word and its lanes there.
    /// `window` is the first so many lanes, and the others are left out. Returns the steps of the flood,
    /// if it is one that cuts could not have saved.
    pub(super) fn apply_fault(
        &mut self,
        mesh: &Mesh,
        edges: impl Iterator<Item = (usize, Word)>,
        stuck: Option<StuckNet>,
        window: Word,
        simd: Simd,
        mut flip: impl FnMut(usize, usize, u64),
    ) -> usize {
        // The lanes in which the fault adds a path, and removes one. Cuts answer for one change a
        // lane.
        let (mut gains, mut losses, mut is_single) = (Word::ZERO, Word::ZERO, true);
        match stuck.map(|stuck| stuck.is_source) {
            Some(true) => gains = window,
            Some(false) => losses = window,
            None => {}
        }
        let mut toggles = Vec::new();
        for (edge, now) in edges {
            let toggled = (now ^ self.conducts[edge]) & window;
            is_single &= !((gains | losses) & toggled).any();
            (gains, losses) = (gains | toggled & now, losses | toggled & !now);
            toggles.push((edge, toggled));
        }
        let changed = gains & self.some_read_missed | losses & self.some_read_reached;
        if !changed.any() {
            return 0;
        }
        if is_single && self.flood_budget == 0 {
            self.look_up(mesh, &toggles, stuck, window, flip);
            return 0;
        }
        // Where no path is lost, the flood goes on from where it ended without the fault.
        for (flooded, &reached) in self.flooded.iter_mut().zip(&self.reached) {
            *flooded = reached & changed & !losses;
        }
        // An obstacle that is full from the start is never queued, and so passes nothing on.
        stuck.inspect(|stuck| self.flooded[stuck.net] = changed);
        let source = stuck.filter(|stuck| stuck.is_source).map(|stuck| stuck.net);
        let ends = toggles.iter().flat_map(|&(edge, _)| mesh.edges[edge].ends);
        self.toggle(&toggles);
        let steps = self.flood(
            mesh,
            ends.map(|end| end as usize).chain(source),
            changed,
            simd,
        );
        self.toggle(&toggles);
        for (index, read) in mesh.reads.iter().enumerate() {
            let flips = self.flooded[read.net as usize] ^ self.reached[read.net as usize] & changed;
            let parts = flips.0.into_iter().enumerate();
            (parts.filter(|&(_, bits)| bits != 0)).for_each(|(part, bits)| flip(index, part, bits));
        }
        if !is_single {
            return steps;
        }
        self.flood_budget = self.flood_budget.saturating_sub(steps);
        0
    }

    /// Fills `flooded` in `lanes` alone, with each of `edges` conducting in other lanes.
    pub(super) fn flood_afresh(
        &mut self,
        mesh: &Mesh,
        edges: impl Iterator<Item = (usize, Word)>,
        lanes: Word,
        simd: Simd,
    ) {
        let toggles = Vec::from_iter(edges.map(|(edge, now)| (edge, now ^ self.conducts[edge])));
        self.flooded.fill(Word::ZERO);
        self.toggle(&toggles);
        self.flood(mesh, [], lanes, simd);
        self.toggle(&toggles);
    }

    fn toggle(&mut self, toggles: &[(usize, Word)]) {
        for &(edge, lanes) in toggles {
            self.conducts[edge] ^= lanes;
        }
    }

    /// [`apply_fault`](Self::apply_fault), where no lane has more than one change.
    fn look_up(
        &mut self,
        mesh: &Mesh,
        toggles: &[(usize, Word)],
        stuck: Option<StuckNet>,
        window: Word,
        mut flip: impl FnMut(usize, usize, u64),
    ) {
        let (conducts, reached) = (&self.conducts, &self.reached);
        let cuts = &*(self.cuts).get_or_insert_with(|| Cuts::find(mesh, conducts, reached));
        let mut flip_all = |pieces: &[ReadRange], lanes: Word| {
            for piece in pieces.iter().take_while(|piece| window.get(piece.lane())) {
                let lane = piece.lane();
                if lanes.get(lane) {
                    for &read in cuts.reads(piece) {
                        flip(read as usize, lane / 64, 1 << (lane % 64));
                    }
                }
            }
        };
        if let Some(StuckNet { net, is_source }) = stuck {
            flip_all(&cuts.by_vertex[net], reached[net] ^ Word::splat(is_source));
        }
        for &(edge, toggled) in toggles {
            flip_all(&cuts.by_edge[edge], toggled & conducts[edge]);
            // An edge with only one end reached does not conduct yet.
            let [a, b] = mesh.edges[edge].ends.map(|end| end as usize);
            flip_all(&cuts.by_vertex[a], toggled & reached[b] & !reached[a]);
            flip_all(&cuts.by_vertex[b], toggled & reached[a] & !reached[b]);
        }
    }

    /// Spreads `flooded` from `starts`, and `lanes` from the root. Returns how many steps that took.
    fn flood(
        &mut self,
        mesh: &Mesh,
        starts: impl IntoIterator<Item = usize>,
        lanes: Word,
        simd: Simd,
    ) -> usize {
        let (root, conducts, flooded) = (mesh.root(), &self.conducts, &mut self.flooded);
        flooded[root] = lanes;
        let mut queue: VecDeque<usize> = [root].into_iter().chain(starts).collect();
        let (mut is_queued, mut steps) = (vec![false; root + 1], root);
        simd.run(
            #[inline(always)]
            || {
                while let Some(vertex) = queue.pop_front() {
                    is_queued[vertex] = false;
                    let here = flooded[vertex];
                    steps += mesh.neighbours[vertex].len();
                    for &(next, edge) in &mesh.neighbours[vertex] {
                        let next = next as usize;
                        let new = here & conducts[edge as usize] & !flooded[next];
                        flooded[next] |= new;
                        if !is_queued[next] && new.any() {
                            is_queued[next] = true;
                            queue.push_back(next);
                        }
                    }
                }
            },
        );
        steps
    }
}
