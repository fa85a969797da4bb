//! What every net of a mesh is joined to, found afresh.
//!
//! Nets that are joined in every lane count as one *island*, and only the edges that differ between
//! the lanes are flooded. Where the lanes are faults, few do.

use altsim_circuit::rules::Fight;
use altsim_circuit::support::partition::Partition;
use altsim_circuit::support::rows::Rows;
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{Lanes, Rails, Signal};

use super::Values;
use crate::logic::{Lit, Mesh};

/// The lanes in which an island is joined to a 0, and to a 1.
#[derive(Clone, Copy)]
struct Joined<W> {
    sure_source: [W; 2],
    possible_source: [W; 2],
    possible_charge: [W; 2],
}

impl<W: Lanes> Joined<W> {
    const NOTHING: Self = Self {
        sure_source: [W::ZERO; 2],
        possible_source: [W::ZERO; 2],
        possible_charge: [W::ZERO; 2],
    };

    /// Adds what comes from `other` through a switch. Returns whether any of that is new.
    #[inline(always)]
    fn add(&mut self, other: &Self, conducts: Rails<W>) -> bool {
        let mut new = W::ZERO;
        for side in 0..2 {
            for (own, theirs, passes) in [
                (&mut self.sure_source, &other.sure_source, conducts.one),
                (
                    &mut self.possible_source,
                    &other.possible_source,
                    !conducts.zero,
                ),
                (
                    &mut self.possible_charge,
                    &other.possible_charge,
                    !conducts.zero,
                ),
            ] {
                new = new | theirs[side] & passes & !own[side];
                own[side] = own[side] | theirs[side] & passes;
            }
        }
        new.any()
    }

    /// A stuck net is a source of its value, whatever it reaches, and has no charge to share.
    #[inline(always)]
    fn unless_stuck(mut self, stuck: Rails<W>) -> Self {
        let is_free = !(stuck.zero | stuck.one);
        for (side, own) in [stuck.zero, stuck.one].into_iter().enumerate() {
            self.sure_source[side] = self.sure_source[side] & is_free | own;
            self.possible_source[side] = self.possible_source[side] & is_free | own;
            self.possible_charge[side] = self.possible_charge[side] & is_free;
        }
        self
    }

    #[inline(always)]
    fn reaches(&self, side: usize) -> Rails<W> {
        Rails {
            one: self.sure_source[side],
            zero: !self.possible_source[side],
        }
    }

    /// Under shared charge.
    #[inline(always)]
    fn value(&self, fight: Fight) -> Rails<W> {
        let floats = !(self.sure_source[0] | self.sure_source[1]);
        let [may_be_zero, may_be_one] = [
            self.possible_source[0] | floats & self.possible_charge[0],
            self.possible_source[1] | floats & self.possible_charge[1],
        ];
        Rails {
            one: !may_be_zero | self.sure_source[1] & W::splat(fight == Fight::One),
            zero: !may_be_one | self.sure_source[0] & W::splat(fight == Fight::Zero),
        }
    }
}

pub(in crate::sim) struct Reaches<W> {
    /// By net.
    islands: Vec<u32>,
    /// By island. For a stuck net this is what comes to it, not what it passes on.
    joined: Vec<Joined<W>>,
    /// By island. A net that is stuck in some lane is an island of its own.
    stuck: Vec<Rails<W>>,
}

impl<W: Lanes> Reaches<W> {
    #[inline(always)]
    pub(in crate::sim) fn find(mesh: &Mesh, read: impl Fn(Lit) -> Rails<W>) -> Self {
        let root = mesh.root();
        let mut is_stuck = vec![false; root];
        for (is_stuck, &lit) in is_stuck.iter_mut().zip(&mesh.stuck) {
            *is_stuck = (read(lit).one | read(lit).zero).any();
        }
        let (mut partition, mut feeds, mut uneven) = (Partition::new(root), Vec::new(), Vec::new());
        for (edge, index) in mesh.edges.iter().zip(0u32..) {
            let ([a, b], conducts) = (edge.ends.map(|end| end as usize), read(edge.passes[0]));
            if b == root {
                feeds.push(edge);
            } else if !(!conducts.one).any() && !is_stuck[a] && !is_stuck[b] {
                partition.join(a, b);
            } else if (!conducts.zero).any() {
                uneven.push(index);
            }
        }
        let (islands, count) = partition.numbered();
        let (mut joined, mut stuck) = (vec![Joined::NOTHING; count], vec![Rails::X; count]);
        for edge in feeds {
            let island = &mut joined[islands[edge.ends[0] as usize] as usize];
            for (side, &lit) in edge.passes.iter().enumerate() {
                island.sure_source[side] = island.sure_source[side] | read(lit).one;
                island.possible_source[side] = island.possible_source[side] | !read(lit).zero;
            }
        }
        for (sharer, &island) in mesh.sharers.iter().zip(&islands) {
            let (stored, charge) = (
                read(sharer.stored),
                &mut joined[island as usize].possible_charge,
            );
            *charge = [charge[0] | !stored.one, charge[1] | !stored.zero];
        }
        for net in (0..root).filter(|&net| is_stuck[net]) {
            stuck[islands[net] as usize] = read(mesh.stuck[net]);
        }
        let mut this = Self {
            islands,
            joined,
            stuck,
        };
        this.flood(mesh, &uneven, read);
        this
    }

    #[inline(always)]
    fn flood(&mut self, mesh: &Mesh, edges: &[u32], read: impl Fn(Lit) -> Rails<W>) {
        let both_ways = edges.iter().flat_map(|&edge| {
            let edge = &mesh.edges[edge as usize];
            let [a, b] = edge.ends.map(|net| self.islands[net as usize]);
            [
                (a as usize, (b, edge.passes[0])),
                (b as usize, (a, edge.passes[0])),
            ]
        });
        let links = Rows::group(self.joined.len(), both_ways);
        // Each lane has waves of its own. Sweeps up and down a tree carry them all together.
        let mut order = depth_first(&links, |conducts| (read(conducts).one & W::only(0)).any());
        let (mut has_news, mut is_settled) = (vec![true; links.len()], false);
        while !std::mem::replace(&mut is_settled, true) {
            order.reverse();
            for &island in &order {
                if !std::mem::take(&mut has_news[island]) {
                    continue;
                }
                is_settled = false;
                let here = self.passed_on(island);
                for &(next, conducts) in &links[island] {
                    has_news[next as usize] |=
                        self.joined[next as usize].add(&here, read(conducts));
                }
            }
        }
    }

    #[inline(always)]
    fn passed_on(&self, island: usize) -> Joined<W> {
        self.joined[island].unless_stuck(self.stuck[island])
    }

    /// Gives `write` each of [`Mesh::outputs`] in turn.
    #[inline(always)]
    pub(in crate::sim) fn show(&self, mesh: &Mesh, mut write: impl FnMut(Lit, Rails<W>)) {
        for read in &mesh.reads {
            let joined = self.passed_on(self.islands[read.net as usize] as usize);
            write(read.reaches[0], joined.reaches(0));
            write(read.reaches[1], joined.reaches(1));
        }
        if !mesh.sharers.is_empty() {
            let mut values = Vec::with_capacity(self.joined.len());
            for island in 0..self.joined.len() {
                values.push(self.passed_on(island).value(mesh.fight));
            }
            for (sharer, &island) in mesh.sharers.iter().zip(&self.islands) {
                write(sharer.value, values[island as usize]);
            }
        }
        if let Some(lit) = mesh.fights {
            let (mut sure, mut possible) = (W::ZERO, W::ZERO);
            for (joined, stuck) in self.joined.iter().zip(&self.stuck) {
                let (to_zero, to_one) = (joined.reaches(0), joined.reaches(1));
                sure = sure | (to_zero.one | stuck.zero) & (to_one.one | stuck.one);
                possible = possible | (!to_zero.zero | stuck.zero) & (!to_one.zero | stuck.one);
            }
            let (one, zero) = (sure, !possible);
            write(lit, Rails { one, zero });
        }
    }
}

/// The islands that have links, each after the one from which a chosen link leads to it.
fn depth_first(links: &Rows<(u32, Lit)>, is_chosen: impl Fn(Lit) -> bool) -> Vec<usize> {
    let (mut order, mut waiting) = (Vec::new(), Vec::new());
    let mut is_met = vec![false; links.len()];
    for root in (0..links.len()).filter(|&island| !links[island].is_empty()) {
        waiting.push(root);
        while let Some(island) = waiting.pop() {
            if !std::mem::replace(&mut is_met[island], true) {
                order.push(island);
                let onward = (links[island].iter())
                    .filter(|&&(next, conducts)| !is_met[next as usize] && is_chosen(conducts));
                waiting.extend(onward.map(|&(next, _)| next as usize));
            }
        }
    }
    order
}

/// Adds the node of each of [`Mesh::outputs`] to `found`, with its value.
pub(in crate::sim) fn solve_afresh(
    mesh: &Mesh,
    values: Values,
    simd: Simd,
    found: &mut Vec<(usize, Signal)>,
) {
    simd.run(
        #[inline(always)]
        || {
            let reaches = Reaches::find(
                mesh,
                #[inline(always)]
                |lit| {
                    let signal = values(lit);
                    let (one, zero) = (signal.ones(), signal.zeros());
                    Rails { one, zero }
                },
            );
            reaches.show(mesh, |lit, rails| {
                found.push((lit.node(), Signal::between(rails.one, !rails.zero)));
            });
        },
    );
}
