//! Decides which transistor groups are dense enough to stay [`Mesh`]es, and builds those.

use altsim_circuit::rules::{Charge, Rules};
use altsim_circuit::support::rows::Rows;

use super::graph::Graph;
use super::mesh::{Edge, Mesh, ReadNet, SharingNet};
use super::node::{Lit, Op};
use super::switch::{End, Settled, Switch, TransistorGroup, resolve};
use super::tuning::Tuning;

impl TransistorGroup {
    pub(super) fn is_mesh(&self, tuning: &Tuning) -> bool {
        let is_inner = |switch: &&Switch| matches!(switch.ends, [End::Net(_), End::Net(_)]);
        self.switches.len() >= tuning.least_mesh_switches
            && self.switches.iter().filter(is_inner).count() >= self.nets.len()
            && self.fills_more_than(tuning.most_fill_per_switch * self.switches.len())
    }

    /// [`settle`](Self::settle) for a mesh. Only the nets that are read, or share, get values.
    pub(super) fn settle_as_mesh(&self, graph: &mut Graph, rules: &Rules) -> Settled {
        let root = self.nets.len();
        let edges = self
            .switches
            .iter()
            .filter_map(|&Switch { conducts, ends }| {
                let (ends, passes) = match ends {
                    [End::Net(a), End::Net(b)] if a != b => ([a, b], [conducts; 2]),
                    [End::Net(net), End::Source(source)] | [End::Source(source), End::Net(net)] => {
                        let passes = [!source, source].map(|is_so| graph.and([conducts, is_so]));
                        ([net, root], passes)
                    }
                    _ => return None,
                };
                let ends = ends.map(|end| end as u32);
                Some(Edge { ends, passes })
            });
        let edges: Vec<Edge> = edges.collect();
        let sites = self.nets.iter().map(|net| net.site);
        let stuck = sites.map(|site| site.map_or(Lit::X, |site| graph.tap(Lit::X, site)));
        let stuck = stuck.collect();

        let mut settled = Settled {
            values: vec![Lit::X; root],
            reaches: vec![[Lit::X; 2]; root],
            fights: Lit::X,
        };
        let (mut reads, shares) = (Vec::new(), rules.charge == Charge::Share);
        // A mesh without loads still draws current. One net counts as read, to give it a node.
        let is_only_monitored = rules.iddq && !self.nets.iter().any(|net| net.is_read);
        for (position, net) in self.nets.iter().enumerate() {
            if !(net.is_read || is_only_monitored && position == 0) {
                continue;
            }
            let reaches @ [zero, one] = [(); 2].map(|()| graph.push(Op::Input, &[]));
            let value = match shares {
                true => Lit::X,
                false => resolve(graph, rules, net, [zero, one, Lit::X, Lit::X]),
            };
            (settled.values[position], settled.reaches[position]) = (value, reaches);
            reads.push(ReadNet {
                net: position as u32,
                reaches,
                hold: if net.stored.is_none() { value } else { Lit::X },
            });
        }
        let mut sharers = Vec::new();
        if shares && !reads.is_empty() {
            for (net, value) in self.nets.iter().zip(&mut settled.values) {
                *value = graph.push(Op::Input, &[]);
                sharers.push(SharingNet {
                    stored: net.stored.expect("shared charge is kept in delays"),
                    value: *value,
                });
            }
        }
        let fights = rules.iddq.then(|| graph.push(Op::Input, &[]));
        settled.fights = fights.unwrap_or(Lit::X);
        if !reads.is_empty() {
            let both_ways = edges.iter().zip(0..).flat_map(|(edge, index)| {
                let [a, b] = edge.ends;
                [(a as usize, (b, index)), (b as usize, (a, index))]
            });
            graph.meshes.push(Mesh {
                neighbours: Rows::group(root + 1, both_ways),
                edges,
                stuck,
                reads,
                sharers,
                fight: rules.fight,
                fights,
            });
        }
        settled
    }
}
