//! Whether a mesh joins a 0 and a 1 source, for current monitors.
//!
//! A fault shows by its current only where the good mesh surely has none. Any path that it then
//! closes runs through a stuck net, or through a switch that it turned on.

use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{Signal, Word};

use super::{Solution, Values, at_level};
use crate::logic::Mesh;

impl Solution {
    /// Without a fault.
    pub(super) fn find_fights(&self, mesh: &Mesh) -> Signal {
        let [sure, possible] = [0, usize::from(self.has_unknown)].map(|level| {
            let [zero, one] = self.channels.each_ref().map(|side| &side[level].reached);
            (0..mesh.root()).fold(Word::ZERO, |lanes, net| lanes | zero[net] & one[net])
        });
        Signal::between(sure, possible)
    }

    /// Those of the `quiet` lanes, in which the good mesh cannot fight, where the faulty one
    /// surely does.
    pub(super) fn new_fights(
        &mut self,
        mesh: &Mesh,
        faulty: Values,
        quiet: Word,
        simd: Simd,
    ) -> Word {
        let mut sure = self.channels.each_mut().map(|side| &mut side[0]);
        if let [net] = self.stuck_nets[..] {
            let is_high = faulty(mesh.stuck[net as usize]).value.get(0);
            return sure[usize::from(!is_high)].reached[net as usize] & quiet;
        }
        let conducts = |edge: usize, side| at_level(faulty(mesh.edges[edge].passes[side]), 0);
        let changed = self.edges.iter().map(|&edge| edge as usize);

        // One switch more joins what its two ends reached. Anything else takes a flood.
        let [mut gains, mut is_complex, mut joined] = [Word::ZERO; 3];
        for edge in changed.clone() {
            let [net, other] = mesh.edges[edge].ends.map(|end| end as usize);
            let (mut gained, mut reaches_both) = (Word::ZERO, Word::ONES);
            for (side, channel) in sure.iter().enumerate() {
                let (before, now) = (channel.conducts[edge], conducts(edge, side));
                gained |= now & !before;
                is_complex |= before & !now;
                reaches_both &= channel.reached[net] | now & channel.reached[other];
            }
            is_complex |= gains & gained;
            (gains, joined) = (gains | gained, joined | reaches_both);
        }
        let (mut fights, open) = (quiet & joined & !is_complex, quiet & gains & is_complex);
        if open.any() {
            for (side, channel) in sure.iter_mut().enumerate() {
                let edges = changed.clone().map(|edge| (edge, conducts(edge, side)));
                channel.flood_afresh(mesh, edges, open, simd);
            }
            for net in changed.map(|edge| mesh.edges[edge].ends[0] as usize) {
                fights |= sure[0].flooded[net] & sure[1].flooded[net];
            }
        }
        fights
    }
}
