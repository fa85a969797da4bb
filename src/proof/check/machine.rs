//! Self-checking for circuits with flip-flops, or with alarm outputs.

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::{Fault, FaultList};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::word::simd::{InstructionSet, Simd};
use rayon::prelude::*;

use super::containment::Containment;
use super::{Options, Properties};
use crate::reach::{Bounds, Goal, Machine, OutputRoles, Reach};

#[derive(Clone, Debug)]
pub struct MachineFaultOutcome {
    /// A wrong output that the alarm does not catch in time. The fault may appear in any cycle.
    pub escape: Reach,
    /// The alarm, with the fault there from power-up.
    pub test: Reach,
    /// Unless it escapes: an X output that the alarm does not catch in time.
    pub doubt: Reach,
}

pub struct Outcome {
    /// What goes wrong without faults. If something does, no fault is examined.
    pub unsound: Reach,
    /// No sequence was found that makes all fault-free data outputs known.
    pub is_blind: bool,
    /// By class of the fault list.
    pub classes: Vec<MachineFaultOutcome>,
    /// There are alarms beside data outputs. A one-wire alarm that is stuck inactive is never
    /// flagged, in any design, so self-testing cannot be asked of those.
    pub is_security_enough: bool,
    has_alarms: bool,
}

/// `held` has, by input, its value in every step or first period.
pub fn compile<'a>(
    netlist: &'a Netlist,
    options: &Options,
    watch: OutputRoles,
    mut held: Vec<Option<bool>>,
    bounds: Bounds,
) -> Result<Machine<'a>> {
    let located = |error: Error| netlist.error_at(Default::default(), error);
    options.validate(netlist).map_err(located)?;
    if let Some(phase) = options.phase
        && held[phase].replace(false) == Some(true)
    {
        return Err(Error::new("the period clock cannot be held at 1"));
    }
    let simd = Simd::select(InstructionSet::Auto)?;
    Machine::new(netlist, &options.rules, watch, held, bounds, simd)
}

pub fn run(machine: &mut Machine, faults: &FaultList) -> Outcome {
    let unsound = machine.decide_soundness();
    let (machine, is_broken) = (&*machine, unsound.trace().is_some());
    let has_x = machine.has_x();
    let containment = (unsound == Reach::Never).then(|| {
        let limits = &machine.bounds.limits;
        Containment::new(machine.netlist, &machine.rules, &machine.watch, limits)
    });
    let containment = containment.flatten();
    let classes: Vec<Fault> = faults.representatives().collect();
    let has_alarms = !machine.watch.alarms.is_empty();
    // Before the faults, which may use up the time.
    let is_blind = has_x && !is_broken && machine.decide(Goal::Known, None).trace().is_none();
    // Proving many faults secure at once seldom works in a circuit with Xs.
    let is_plain =
        has_alarms && !machine.watch.alternating && !machine.rules.robust && machine.is_binary();
    let in_groups = match unsound == Reach::Never && is_plain && containment.is_none() {
        true => machine.secure_in_groups(&classes, &machine.bounds.limits.share(0.5)),
        false => vec![false; classes.len()],
    };
    let examine = |(&fault, is_proved): (&Fault, bool)| {
        let [is_secure, is_clear] = containment
            .as_ref()
            .map_or([is_proved; 2], |it| it.proves(fault));
        let decide = |goal| match is_broken {
            true => Reach::NotWithin(0),
            false => machine.decide(goal, Some(fault)),
        };
        let escape = if is_secure {
            Reach::Never
        } else {
            decide(Goal::Escape)
        };
        MachineFaultOutcome {
            doubt: match has_x && !is_clear && escape.trace().is_none() {
                true => decide(Goal::Doubt),
                false => Reach::Never,
            },
            test: decide(Goal::Flag),
            escape,
        }
    };
    Outcome {
        unsound,
        is_blind,
        classes: classes.par_iter().zip(in_groups).map(examine).collect(),
        is_security_enough: has_alarms && machine.watch.is_data.contains(&true),
        has_alarms,
    }
}

impl Outcome {
    pub fn is_sound(&self) -> Answer {
        !self.unsound.happens()
    }

    /// An X is no escape. But with alarms, as in `sim`'s classes, it is not safe either.
    pub fn is_secure(&self, class: &MachineFaultOutcome) -> Answer {
        let may_be_x = self.has_alarms && (self.is_blind || class.doubt != Reach::Never);
        (!class.escape.happens()).and(Answer::proved(!may_be_x))
    }

    pub fn properties(&self) -> Properties {
        let each = (self.classes.iter()).map(|class| [self.is_secure(class), class.test.happens()]);
        let is_doubted = self.classes.iter().any(|class| class.doubt != Reach::Never);
        Properties::new(self.is_sound(), each, is_doubted)
    }
}
