//! One shift as a network, and what each fault does to it.

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, Model};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::Rules;
use altsim_circuit::vectors::scan::{Cycle, Pins};
use foldhash::{HashMap, HashSet};

use super::implication::Implications;
use super::shift_clocks::ShiftClocks;
use super::{InputRole, ScanDesign, constant, on_all_inputs};
use crate::logic::{Evaluation, Force, Form, Injection, Line, Lit, Logic, Script, Wanted, unroll};

/// Every transistor is a line of its own, so that one rule covers all faults.
const FORM: Form = Form {
    stages: false,
    holds: false,
};

/// The step into a cell, or for the number of cells, to the output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Link {
    pub chain: usize,
    pub cell: usize,
}

/// The links that rest on a line's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Links {
    /// No later link of its chain is among them.
    pub last: Link,
    /// Whether `last` is the only one.
    pub is_alone: bool,
}

/// What a fault may do to shifting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Disturbance {
    /// It may change the bits that pass these.
    Links(Links),
    /// It may change when cells tick; with the last link whose bits it may change as well.
    Clocks(Option<Link>),
    /// It changes only what a shadow gets.
    Shadow,
}

/// A fault that blocks a chain, whatever is shifted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ChainDefect {
    /// The link always gives what this value at the scan input would.
    Stuck(Link, bool),
    /// The link's cell never ticks.
    Frozen(Link),
}

/// `count` shifts, unrolled. The inputs are the flip-flops and then each cycle's pins. The outputs
/// are the flip-flops and then the last cycle's pins.
pub(super) fn network(
    netlist: &Netlist,
    rules: &Rules,
    pins: &Pins,
    roles: &[InputRole],
    shift: &Cycle,
    count: usize,
) -> Result<(Logic, Vec<[bool; 2]>)> {
    let flip_flops = netlist.flip_flops().len();
    let cycle = |cycle: usize| {
        let lit = |(input, role): (usize, &InputRole)| match role {
            InputRole::Data => Lit::input(flip_flops + cycle * roles.len() + input),
            _ => constant(shift.inputs[input]),
        };
        let inputs = on_all_inputs(netlist, pins, roles.iter().enumerate().map(lit), Lit::X);
        (inputs, shift.pulses.clone())
    };
    let script = Script {
        input_count: flip_flops + count * roles.len(),
        contents: (0..flip_flops).map(Lit::input).collect(),
        around: None,
        cycles: (0..count).map(cycle).collect(),
        focus: None,
        form: FORM,
    };
    unroll(
        netlist,
        &Rules {
            iddq: false,
            ..*rules
        },
        script,
        |results| {
            let ports = pins
                .outputs
                .iter()
                .map(|&output| results.outputs[count - 1][output]);
            for lit in Vec::from_iter(results.contents.iter().copied().chain(ports)) {
                results.observe(lit, Lit::ONE);
            }
        },
    )
}

/// The network of one shift, and the lines with their values on which shifting depends.
pub(super) struct Shift {
    pub logic: Logic,
    /// By flip-flop, whether it ticks on the leading and on the trailing edge of a shift's pulse.
    pub ticks: Vec<[bool; 2]>,
    /// Those that links rest on,
    links: HashMap<(Line, bool), Links>,
    /// that keep the clocks as the unrolling has assumed,
    clocks: HashSet<(Line, bool)>,
    /// and that shadows rest on.
    shadows: HashSet<(Line, bool)>,
}

impl Shift {
    pub(super) fn new(
        netlist: &Netlist,
        rules: &Rules,
        pins: &Pins,
        roles: &[InputRole],
        shift: &Cycle,
    ) -> Result<Self> {
        let (logic, ticks) = network(netlist, rules, pins, roles, shift, 1)?;
        Ok(Self {
            logic,
            ticks,
            links: HashMap::default(),
            clocks: HashSet::default(),
            shadows: HashSet::default(),
        })
    }
}

/// The lines that `fault` holds in a network without stages.
fn forces(logic: &Logic, netlist: &Netlist, fault: Fault) -> Vec<Force> {
    match logic.injection(netlist, fault) {
        Injection::Lines(stuck) => logic.forces(&[stuck]),
        _ => Vec::new(),
    }
}

impl ScanDesign<'_> {
    /// Of one shift, with the inputs that are the same in all.
    pub(super) fn implications(&self) -> Implications<'_> {
        let inputs = (self.netlist.flip_flops().len()..).zip(self.shift.inputs.iter().copied());
        Implications::new(&self.shifting.logic, inputs)
    }

    /// The input of the shift's network whose value a link passes on.
    fn source(&self, Link { chain, cell }: Link) -> usize {
        let chain = &self.chains[chain];
        let port = self.netlist.flip_flops().len() + chain.input;
        cell.checked_sub(1)
            .map_or(port, |before| chain.cells[before].flip_flop)
    }

    /// The output of that network that a link gives, and whether it inverts the scan input.
    pub(super) fn target(&self, Link { chain, cell }: Link) -> (usize, bool) {
        let chain = &self.chains[chain];
        let port = (
            self.netlist.flip_flops().len() + chain.output,
            chain.inverts,
        );
        (chain.cells.get(cell)).map_or(port, |cell| (cell.flip_flop, cell.is_inverted))
    }

    pub(super) fn links(&self) -> impl DoubleEndedIterator<Item = Link> {
        let chains = self.chains.iter().enumerate();
        chains.flat_map(|(chain, own)| (0..=own.cells.len()).map(move |cell| Link { chain, cell }))
    }

    /// Finds the lines on which each link rests.
    pub(super) fn mark_links(&mut self) {
        let (mut implications, outputs) = (self.implications(), &self.shifting.logic.outputs);
        let (mut links, mut shadows) = (HashMap::<_, Links>::default(), HashSet::default());
        // From the end, so that the first link to mark a line is its last.
        for (last, bit) in self
            .links()
            .rev()
            .flat_map(|link| [(link, false), (link, true)])
        {
            let mut seen = HashSet::default();
            implications.with_input(self.source(last), bit, |all| {
                all.explain(outputs[self.target(last).0], |line, value| {
                    let known = links.entry((line, value)).or_insert(Links {
                        last,
                        is_alone: true,
                    });
                    known.is_alone &= known.last == last;
                    seen.insert(line)
                })
            });
        }
        for (shadow, bit) in self
            .shadows
            .iter()
            .flat_map(|shadow| [(shadow, false), (shadow, true)])
        {
            let mut seen = HashSet::default();
            implications.with_input(shadow.source, bit, |all| {
                all.explain(outputs[shadow.flip_flop], |line, value| {
                    shadows.insert((line, value));
                    seen.insert(line)
                })
            });
        }
        let clocks = Implications::new(&self.shifting.logic, []).clock_assumptions();
        self.shifting.links = links;
        self.shifting.shadows = shadows;
        self.shifting.clocks = clocks;
    }

    /// None if every bit is loaded and unloaded as without the fault. Shifts are slow, so that holds
    /// for every transition fault.
    pub(super) fn disturbance(&self, fault: Fault) -> Option<Disturbance> {
        let Shift {
            logic,
            links,
            clocks,
            shadows,
            ..
        } = &self.shifting;
        let forces = forces(logic, self.netlist, fault);
        let broken = || forces.iter().map(|force| (force.line, !force.value));
        let merge = |a: Links, b: Links| Links {
            last: a.last.max(b.last),
            is_alone: a.is_alone && a == b,
        };
        let links = broken()
            .filter_map(|line| links.get(&line).copied())
            .reduce(merge);
        if broken().any(|line| clocks.contains(&line)) {
            return Some(Disturbance::Clocks(links.map(|it| it.last)));
        }
        (links.map(Disturbance::Links)).or_else(|| {
            broken()
                .any(|line| shadows.contains(&line))
                .then_some(Disturbance::Shadow)
        })
    }

    pub fn disturbs_shifting(&self, fault: Fault) -> bool {
        self.disturbance(fault).is_some()
    }

    /// By fault, how it blocks chains, and whether that is all it does to shifting.
    pub(crate) fn chain_defects(&self, faults: &[Fault]) -> Result<Vec<(Vec<ChainDefect>, bool)>> {
        let disturbances = Vec::from_iter(faults.iter().map(|&fault| self.disturbance(fault)));
        let is_clock = |(fault, it): (&Fault, &Option<Disturbance>)| {
            fault.model() == Model::StuckAt && matches!(it, Some(Disturbance::Clocks(_)))
        };
        let controls = self.control_pins();
        let probed = Vec::from_iter(controls.iter().map(|&(net, _)| net));
        let wanted = Wanted {
            probed: &probed,
            evaluation: Evaluation::Settlings,
            ..Wanted::CLOCKED
        };
        let settling = (faults.iter().zip(&disturbances).any(is_clock))
            .then(|| Logic::lower(self.netlist, &self.rules, wanted))
            .transpose()?
            .flatten();
        let mut clocks = (settling.as_ref()).map(|logic| ShiftClocks::new(self, logic, &controls));
        let (logic, mut implications) = (&self.shifting.logic, self.implications());
        let defects =
            |(&fault, disturbance): (&Fault, Option<Disturbance>)| match (disturbance, &mut clocks)
            {
                (Some(Disturbance::Links(Links { last, is_alone })), _) => {
                    let (output, inverts) = self.target(last);
                    let forces = forces(logic, self.netlist, fault);
                    let value =
                        implications.with_forces(&forces, |all| all.value(logic.outputs[output]));
                    let stuck = |bit: bool| ChainDefect::Stuck(last, bit != inverts);
                    (Vec::from_iter(value.known().map(stuck)), is_alone)
                }
                (Some(Disturbance::Clocks(last)), Some(clocks)) => {
                    let forces = forces(clocks.logic, self.netlist, fault);
                    let (mut frozen, is_regular) = clocks.frozen_by(&forces);
                    // A faulty link behind a cell may give any bits in place of the cell's.
                    frozen.retain(|&link| Some(link) >= last);
                    let is_alone = frozen.len() == 1 && last.is_none() && is_regular;
                    (
                        Vec::from_iter(frozen.into_iter().map(ChainDefect::Frozen)),
                        is_alone,
                    )
                }
                _ => (Vec::new(), false),
            };
        Ok(faults.iter().zip(disturbances).map(defects).collect())
    }
}
