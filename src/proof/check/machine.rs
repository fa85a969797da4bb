//! Self-checking for circuits with flip-flops, or with alarm outputs.

use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::{Fault, FaultList};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::word::simd::{InstructionSet, Simd};
use rayon::prelude::*;

use super::{Options, all_hold};
use crate::reach::{Bounds, Goal, Machine, Reach, Watch};

#[derive(Clone, Debug)]
pub struct FaultOutcome {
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
    pub classes: Vec<FaultOutcome>,
    has_alarms: bool,
}

/// `held` has, by input, its value in every step or first period.
pub fn compile<'a>(
    netlist: &'a Netlist,
    options: &Options,
    watch: Watch,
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
    let examine = |&fault: &Fault| {
        let decide = |goal| match is_broken {
            true => Reach::NotWithin(0),
            false => machine.decide(goal, Some(fault)),
        };
        let escape = decide(Goal::Escape);
        FaultOutcome {
            doubt: match has_x && escape.trace().is_none() {
                true => decide(Goal::Doubt),
                false => Reach::Never,
            },
            test: decide(Goal::Flag),
            escape,
        }
    };
    // Before the faults, which may use up the time.
    let is_blind = has_x && !is_broken && machine.decide(Goal::Known, None).trace().is_none();
    let classes: Vec<Fault> = faults.representatives().collect();
    Outcome {
        unsound,
        is_blind,
        classes: classes.par_iter().map(examine).collect(),
        has_alarms: !machine.watch.alarms.is_empty(),
    }
}

/// In each of these, none means undecided.
impl Outcome {
    pub fn is_sound(&self) -> Option<bool> {
        self.unsound.happens().map(|happens| !happens)
    }

    /// An X is no escape. But with alarms, as in `sim`'s classes, it is not safe either.
    pub fn is_secure(&self, class: &FaultOutcome) -> Option<bool> {
        let is_clouded = self.has_alarms && (self.is_blind || class.doubt != Reach::Never);
        (class.escape.happens().map(|escapes| !escapes)).filter(|&secure| !(secure && is_clouded))
    }

    pub fn fault_secure(&self) -> Option<bool> {
        let each = self.classes.iter().map(|class| self.is_secure(class));
        all_hold(each.chain([self.is_sound()]))
    }

    pub fn self_testing(&self) -> Option<bool> {
        let each = self.classes.iter().map(|class| class.test.happens());
        all_hold(each.chain([self.is_sound()]))
    }

    pub fn self_checking(&self) -> Option<bool> {
        all_hold([self.fault_secure(), self.self_testing()])
    }
}
