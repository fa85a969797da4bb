//! What came before, in an [unrolled](super::unroll) network.
//!
//! Elsewhere a slow line or a faulty stage remembers the previous vector. In a scan test each vector
//! is a whole pattern, so the network holds those earlier values as lines of its own.

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::{NetId, Netlist};
use altsim_circuit::support::rows::Rows;

use super::compiled::{Logic, Stages};
use super::graph::Graph;
use super::injection::{Injection, Line, Site};
use super::node::Lit;
use super::unroll::later_site;

#[derive(Debug, Default)]
pub struct Launch {
    /// By node and line of it: the value one cycle earlier. Empty if there is no such cycle.
    before: Vec<[Lit; 5]>,
    /// By stage, each of its earlier settlings, the oldest first: the inputs, and then the output.
    settlings: Rows<Lit>,
    /// By net, whether it stays as it is while the fast pulse changes a control that it leads to.
    leads_to_control: Vec<bool>,
}

fn slot(line: Line) -> usize {
    line.pin.map_or(4, usize::from)
}

impl Launch {
    /// The fault-free value of `line` when the outputs were last compared.
    #[inline(always)]
    pub fn before(&self, line: Line) -> Lit {
        (self.before.get(line.node as usize)).map_or(Lit::X, |lines| lines[slot(line)])
    }

    /// For a stage with so many `inputs`: those and its fault-free output, at each earlier settling.
    /// The output is X where it passes unseen.
    pub fn settlings(
        &self,
        stage: u32,
        inputs: usize,
    ) -> impl DoubleEndedIterator<Item = (&[Lit], Lit)> {
        let all = self.settlings[stage as usize].chunks(inputs + 1);
        all.map(move |lits| (&lits[..inputs], lits[inputs]))
    }
}

impl Logic {
    /// Whether an unrolled network with a focus says all that a slow line or faulty stage does. It
    /// does not where latches, controls or flip-flops on the other edge see two values of it.
    pub fn is_confined(&self, netlist: &Netlist, fault: Fault) -> bool {
        let leads_to_control =
            |net: NetId| (self.launch.as_ref()).is_some_and(|it| it.leads_to_control[net.index()]);
        match fault {
            Fault::SlowStem(net, _) if leads_to_control(net) => return false,
            Fault::SlowBranch(load, _) if leads_to_control(netlist.net_of(load)) => return false,
            _ => {}
        }
        match self.injection(netlist, fault) {
            Injection::Lines(_) => false,
            Injection::Slow(stuck) => self.taps[stuck.site()].len() <= 1,
            Injection::Stage { stage, .. } => {
                let later = later_site(netlist, self.stages.groups[stage as usize]);
                let own = Site::count(netlist) + stage;
                self.taps[later as usize].is_empty() && self.taps[own as usize].len() <= 1
            }
        }
    }
}

/// The nets of the asynchronous controls.
pub(crate) fn control_nets(netlist: &Netlist) -> Vec<NetId> {
    let mut nets = Vec::new();
    for &flip_flop in netlist.flip_flops() {
        for (when, _) in &netlist.timing(flip_flop).overrides {
            when.for_each_pin(|net| nets.push(NetId::new(net)));
        }
    }
    nets
}

/// By net, whether gates alone lead from it to one of `roots`.
pub(crate) fn gates_into(netlist: &Netlist, roots: impl IntoIterator<Item = NetId>) -> Vec<bool> {
    netlist.cone_through(roots.into_iter(), |element| {
        netlist.kind(element).is_combinational()
    })
}

/// A [`Launch`] while its network is being built.
#[derive(Default)]
pub(super) struct LaunchRecorder {
    /// By net, or empty.
    pub(super) before: Vec<Lit>,
    /// The nets of the asynchronous controls that change during the focus's pulse.
    pub(super) controls: Vec<NetId>,
    /// By net, whether its line was replaced at that pulse's leading edge.
    pub(super) has_moved: Vec<bool>,
    /// By stage.
    settlings: Vec<Vec<Lit>>,
    /// By stage, how much of that had been recorded when the last cycle before the focus used it.
    used: Vec<usize>,
    /// The inputs of all stages in the focus.
    inputs: Vec<Lit>,
}

impl LaunchRecorder {
    /// Notes a settling of those stages that have changed. `nets` has their inputs and outputs.
    /// An output that nothing `sees` at this moment is noted as X.
    pub(super) fn add(&mut self, nets: &Rows<NetId>, values: &[Lit], sees: impl Fn(NetId) -> bool) {
        self.settlings.resize(nets.len(), Vec::new());
        for (stage, all) in self.settlings.iter_mut().enumerate() {
            let (&net, inputs) = nets[stage].split_last().expect("a stage has an output");
            let output = if sees(net) {
                values[net.index()]
            } else {
                Lit::X
            };
            let inputs = inputs.iter().map(|net| values[net.index()]);
            let last = all.rchunks_mut(nets[stage].len()).next();
            let last = last.and_then(|last| last.split_last_mut());
            match last.filter(|(_, old)| inputs.clone().eq(old.iter().copied())) {
                Some((old, _)) if *old == output || !sees(net) => {}
                Some((old, _)) if *old == Lit::X => *old = output,
                _ => all.extend(inputs.chain([output])),
            }
        }
    }

    /// Flip-flops and outputs take the values of the last settling, in a cycle before the focus.
    pub(super) fn mark_used(&mut self) {
        self.used = self.settlings.iter().map(Vec::len).collect();
    }

    /// The last settling that was added is the focus, and these are its values with taps. If an earlier
    /// cycle used it, a fault acted there too, so it stays among the earlier ones.
    pub(super) fn focus(&mut self, nets: &Rows<NetId>, values: &[Lit]) {
        for (stage, all) in self.settlings.iter_mut().enumerate() {
            let (_, inputs) = nets[stage].split_last().expect("a stage has an output");
            if self.used.get(stage) != Some(&all.len()) {
                all.truncate(all.len() - nets[stage].len());
            }
            self.inputs
                .extend(inputs.iter().map(|net| values[net.index()]));
        }
    }

    /// Has the network keep what was recorded.
    pub(super) fn hand_over(&self, graph: &mut Graph, stages: &mut Stages) {
        graph
            .kept
            .extend(self.before.iter().chain(self.settlings.iter().flatten()));
        // Without a focus nothing asks for a stage's inputs, which would keep their logic alive.
        let inputs = self
            .inputs
            .iter()
            .copied()
            .chain(std::iter::repeat(Lit::ONE));
        (stages.inputs.items_mut().iter_mut().zip(inputs)).for_each(|(own, input)| *own = input);
    }

    pub(super) fn complete(&self, netlist: &Netlist, logic: &mut Logic) {
        let (kept, mut launch) = (std::mem::take(&mut logic.kept), Launch::default());
        let (before, mut rest) = kept.split_at(self.before.len());
        for all in &self.settlings {
            let own = rest.split_off(..all.len()).expect("all were kept");
            launch.settlings.push(own.iter().copied());
        }
        launch.before.resize(
            if before.is_empty() {
                0
            } else {
                logic.nodes.len()
            },
            [Lit::X; 5],
        );
        for (net, value) in netlist.nets().zip(before) {
            let loads = netlist.loads(net).iter().map(|&load| Site::Load(load));
            for site in loads.chain([Site::Stem(net)]) {
                if let [tap] = logic.taps[site.index(netlist) as usize] {
                    launch.before[tap.line.node as usize][slot(tap.line)] =
                        value.inverted_if(tap.values[0]);
                }
            }
        }
        launch.leads_to_control = gates_into(netlist, self.controls.iter().copied());
        for (leads, has_moved) in launch.leads_to_control.iter_mut().zip(&self.has_moved) {
            *leads &= !has_moved;
        }
        logic.launch = Some(launch);
    }
}
