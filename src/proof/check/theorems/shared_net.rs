//! Finds the nets that the pass networks of several outputs share, and the literals that take them.

use std::rc::Rc;

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::{Driver, ElementId, NetId, Netlist};
use altsim_circuit::support::partition::Partition;
use foldhash::{HashMap, HashSet};

use crate::check::bts::Literal;

/// A storage net with sources of its own, which belongs to a least set of nets, the *joints*,
/// without which some outputs would not be joined.
pub(super) struct SharedNet {
    pub(super) net: NetId,
    /// The outputs of each *side* that takes it: a part that stays joined without the joints.
    pub(super) sides: Vec<Vec<usize>>,
    /// The taps of all joints.
    taps: Rc<[SideTransistor]>,
    pub(super) has_common_literal: bool,
    pub(super) has_opposite_literals: bool,
}

/// A transistor between a joint and a side.
#[derive(Clone, Copy)]
struct SideTransistor {
    transistor: ElementId,
    joint: NetId,
    /// Its end on the side.
    end: NetId,
    /// The side's first output.
    side: usize,
}

impl SharedNet {
    /// The transistors to open so that no other side takes the other joints, and then this net too.
    pub(super) fn cuts(&self, side: usize) -> [Vec<Fault>; 2] {
        [false, true].map(|is_apart| {
            let foreign = (self.taps.iter()).filter(|tap| tap.side != self.sides[side][0]);
            let cut = foreign.filter(|tap| is_apart || tap.joint != self.net);
            cut.map(|tap| Fault::Open(tap.transistor)).collect()
        })
    }
}

/// By storage net: each transistor with an end on it, and the other end.
struct Channels<'a> {
    netlist: &'a Netlist,
    at: HashMap<NetId, Vec<(ElementId, NetId)>>,
}

impl<'a> Channels<'a> {
    fn new(netlist: &'a Netlist, group: usize) -> Self {
        let mut at: HashMap<NetId, Vec<_>> = HashMap::default();
        for &transistor in netlist.schedule().group_transistors(group) {
            let ends = &netlist.pins(transistor)[1..];
            for (near, far) in [(ends[0], ends[1]), (ends[1], ends[0])] {
                if netlist.driver(near) == Driver::Storage {
                    at.entry(near).or_default().push((transistor, far));
                }
            }
        }
        Self { netlist, at }
    }

    /// The nets reached from `start`, sources too, each with the one before it.
    fn flood(
        &self,
        start: NetId,
        passes: impl Fn(ElementId, NetId) -> bool,
    ) -> HashMap<NetId, NetId> {
        let (mut reached, mut stack) = (HashMap::from_iter([(start, start)]), vec![start]);
        while let Some(net) = stack.pop() {
            for &(transistor, far) in self.at.get(&net).into_iter().flatten() {
                if !reached.contains_key(&far) && passes(transistor, far) {
                    reached.insert(far, net);
                    stack.push(far);
                }
            }
        }
        reached
    }

    fn reaches_source(&self, start: NetId, passes: impl Fn(ElementId, NetId) -> bool) -> bool {
        self.flood(start, passes)
            .keys()
            .any(|net| !self.at.contains_key(net))
    }

    fn net_of(&self, output: usize) -> NetId {
        self.netlist.outputs()[output]
    }

    /// The transistors from `net` to other storage nets, with their far ends.
    fn inner(&self, net: NetId) -> impl Iterator<Item = (ElementId, NetId)> {
        (self.at[&net].iter().copied()).filter(|(_, far)| self.at.contains_key(far))
    }

    /// `outputs` are those in the group.
    fn shared_nets(&self, outputs: &[usize]) -> Vec<SharedNet> {
        let ports: HashSet<NetId> = outputs.iter().map(|&output| self.net_of(output)).collect();
        // A net that separates two outputs by itself lies on every path between them.
        let before = self.flood(self.net_of(outputs[0]), |_, _| true);
        let mut candidates = HashSet::default();
        for mut net in ports.iter().copied() {
            while candidates.insert(net) {
                net = before[&net];
            }
        }
        let mut candidates: Vec<NetId> = candidates.difference(&ports).copied().collect();
        candidates.sort_unstable();
        let alone = candidates.into_iter();
        let mut shared: Vec<_> = alone
            .flat_map(|net| self.shared_among(&[net], outputs))
            .collect();
        let side_counts: HashMap<NetId, usize> =
            (shared.iter().map(|one| (one.net, one.sides.len()))).collect();
        let together = self.shared_among(&self.joints(&ports), outputs).into_iter();
        shared.extend(together.filter(|one| side_counts.get(&one.net) < Some(&one.sides.len())));
        shared
    }

    /// The nets that are left once the trees that hold none of `ports` are pruned.
    fn trunk(&self, ports: &HashSet<NetId>) -> HashSet<NetId> {
        let mut trunk: HashSet<NetId> = self.at.keys().copied().collect();
        let mut suspects: Vec<NetId> = trunk.difference(ports).copied().collect();
        while let Some(net) = suspects.pop() {
            let mut near = (self.inner(net).map(|(_, far)| far)).filter(|far| trunk.contains(far));
            let first = near.next();
            let is_twig = near.all(|other| Some(other) == first);
            drop(near);
            if is_twig && !ports.contains(&net) && trunk.remove(&net) {
                suspects.extend(first);
            }
        }
        trunk
    }

    /// A least set of nets that parts all `ports` that can be parted. Transistors have no
    /// direction, so there are many such sets: the nets that look most like shared ones are the
    /// last to be given to a side, and those that two sides then claim are the joints.
    fn joints(&self, ports: &HashSet<NetId>) -> Vec<NetId> {
        let trunk = self.trunk(ports);
        let looks_shared = |net: NetId| {
            let taps = self.inner(net).filter(|(_, far)| trunk.contains(far));
            let controls: Vec<_> = taps
                .map(|(tap, _)| Literal::control_of(self.netlist, tap))
                .collect();
            let alike = |literal: &Literal| {
                let both = [Some(*literal), Some(literal.complement())];
                controls.iter().filter(|other| both.contains(other)).count()
            };
            let on_one_input = controls.iter().flatten().map(alike).max().unwrap_or(0);
            let has_supply = self.at[&net].len() > controls.len();
            (
                has_supply && on_one_input == controls.len(),
                on_one_input > 1,
                has_supply,
            )
        };
        let mut order: Vec<NetId> = trunk.iter().copied().collect();
        order.sort_by_cached_key(|&net| ((!ports.contains(&net)).then(|| looks_shared(net)), net));
        // Ports come first, so a set has one exactly if its least member is one.
        let (mut sets, mut given) = (Partition::new(order.len()), HashMap::default());
        let mut joints = Vec::new();
        for (index, &net) in order.iter().enumerate() {
            let near = self.inner(net).filter_map(|(_, far)| given.get(&far));
            let near: HashSet<usize> = near.map(|&far| sets.find(far)).collect();
            if index >= ports.len() && near.iter().filter(|&&set| set < ports.len()).count() > 1 {
                joints.push(net);
            } else {
                near.into_iter().for_each(|set| sets.join(index, set));
                given.insert(net, index);
            }
        }
        joints
    }

    /// Those of `joints` that several sides take, and that head a network of their own.
    fn shared_among(&self, joints: &[NetId], outputs: &[usize]) -> Vec<SharedNet> {
        let is_joint: HashSet<NetId> = joints.iter().copied().collect();
        // A side goes by its first output.
        let (mut side_of, mut sides) = (HashMap::default(), HashMap::<usize, Vec<_>>::default());
        for &output in outputs {
            let port = self.net_of(output);
            if !side_of.contains_key(&port) {
                let region = self.flood(port, |_, far| !is_joint.contains(&far));
                side_of.extend(region.into_keys().map(|net| (net, output)));
            }
            sides.entry(side_of[&port]).or_default().push(output);
        }
        let tap = |joint: NetId, (transistor, end): (ElementId, NetId)| {
            let side = *side_of.get(&end)?;
            Some(SideTransistor {
                transistor,
                joint,
                end,
                side,
            })
        };
        let taps_at = |&joint: &NetId| self.inner(joint).filter_map(move |link| tap(joint, link));
        let taps: Rc<[SideTransistor]> = joints.iter().flat_map(taps_at).collect();
        let shared = joints.iter().filter_map(|&net| {
            let mut own: Vec<SideTransistor> = taps_at(&net).collect();
            own.sort_by_key(|tap| tap.side);
            let by_side: Vec<&[SideTransistor]> = own.chunk_by(|a, b| a.side == b.side).collect();
            let is_tap = |transistor| own.iter().any(|tap| tap.transistor == transistor);
            if by_side.len() < 2 {
                return None;
            }
            let supply = self.flood(net, |transistor, _| !is_tap(transistor));
            let is_its_own = supply.keys().all(|far| *far == net || !is_joint.contains(far));
            if !is_its_own || supply.keys().all(|far| self.at.contains_key(far)) {
                return None;
            }
            let literals: Option<Vec<Literal>> = by_side.iter().map(|taps| self.literal(taps)).collect();
            let has_common_literal = literals.as_ref().is_some_and(|all| {
                by_side.iter().zip(all).all(|(taps, &literal)| {
                    literal == all[0] && self.is_cut_off(taps, &sides[&taps[0].side], literal)
                })
            });
            let side = |taps: &&[SideTransistor]| sides[&taps[0].side].clone();
            Some(SharedNet {
                net,
                sides: by_side.iter().map(side).collect(),
                taps: taps.clone(),
                has_common_literal,
                has_opposite_literals: matches!(literals.as_deref(), Some(&[first, second]) if first == second.complement()),
            })
        });
        shared.collect()
    }

    /// The one that controls all of `taps`.
    fn literal(&self, taps: &[SideTransistor]) -> Option<Literal> {
        let control = |tap: &SideTransistor| Literal::control_of(self.netlist, tap.transistor);
        control(&taps[0]).filter(|&first| taps.iter().all(|tap| control(tap) == Some(first)))
    }

    /// Whether every path from a side to a source, but through its `taps`, holds the complement.
    fn is_cut_off(&self, taps: &[SideTransistor], outputs: &[usize], literal: Literal) -> bool {
        let ports = outputs.iter().map(|&output| self.net_of(output));
        !taps.iter().map(|tap| tap.end).chain(ports).any(|start| {
            self.reaches_source(start, |transistor, far| {
                far != taps[0].joint
                    && Literal::control_of(self.netlist, transistor) != Some(literal.complement())
            })
        })
    }
}

/// None are looked for where transistors feed back, or among flip-flops.
pub(super) fn find(netlist: &Netlist) -> Vec<SharedNet> {
    let schedule = netlist.schedule();
    if !schedule.loops.is_empty() || !netlist.flip_flops().is_empty() {
        return Vec::new();
    }
    let outputs = netlist.outputs().iter().enumerate();
    let mut outputs: Vec<(usize, usize)> = outputs
        .filter_map(|(output, &net)| Some((schedule.group_of(net)?, output)))
        .collect();
    outputs.sort_unstable();
    let groups = outputs
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|members| members.len() > 1);
    let shared = groups.flat_map(|members| {
        let outputs: Vec<usize> = members.iter().map(|member| member.1).collect();
        Channels::new(netlist, members[0].0).shared_nets(&outputs)
    });
    shared.collect()
}
