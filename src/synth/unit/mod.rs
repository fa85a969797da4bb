//! Whole units: logic with its checker and, where it has flip-flops, its reset and period clock.
//!
//! A [`Plan`] builds a [`Unit`] by any [`Scheme`], and proves that it works without faults. Its
//! faults are then examined by the same code as in `check`, and [`Unit::judge`] reads the outcome.

mod assembly;
mod parity;
mod reset;
mod verdict;

use altsim_circuit::error::{Error, Result};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;
use altsim_proof::sat::Limits;
use fastrand::Rng;
use foldhash::HashSet;

use crate::alternating::{self, Basis};
use crate::machine::{Core, state_codes};
use crate::mapping::{Annealer, Library, Network, OutputCheck, Patterns, smallest_network};
use crate::support::require_outputs;
use crate::{Built, Fact, Specification, StateCodes, mapped};
use assembly::Assembly;

const REPLAYED_STEPS: usize = 64;
/// How many clock cycles of reset bring a unit from X to its start.
const RESET_CYCLES: usize = 2;

/// How a unit finds its errors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scheme {
    /// It does not.
    Plain,
    /// A second copy gives the complement of each output.
    Duplicate,
    /// The parity of each group of outputs is predicted.
    Parity,
    /// One more function makes the parity of all outputs alternate.
    SelfDualParity,
    /// Every output alternates.
    Alternating,
}

impl Scheme {
    /// Its word on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Duplicate => "duplicate",
            Self::Parity => "parity",
            Self::SelfDualParity => "self-dual-parity",
            Self::Alternating => "alternating",
        }
    }

    /// Whether each vector is followed by its complement.
    pub fn takes_pairs(self) -> bool {
        matches!(self, Self::SelfDualParity | Self::Alternating)
    }
}

#[derive(Clone)]
pub struct Options<'a> {
    pub library: &'a Library,
    pub effort: usize,
    /// The reset's name and its active level, unless it is to be `rst`.
    pub reset: Option<(String, bool)>,
    /// Whether the checker of a scheme that takes pairs ends in flip-flops.
    pub is_latched: bool,
    /// How many parity groups to form, unless the best number is to be sought.
    pub groups: Option<usize>,
    pub limits: Limits,
}

/// A unit of which nothing is claimed yet about faults.
pub struct Unit {
    pub built: Built,
    pub scheme: Scheme,
    /// As `--alarm` takes them.
    pub alarms: Vec<String>,
    /// How many pairs the alarm may be late.
    pub window: usize,
    /// Its port and active level, if it has flip-flops.
    pub reset: Option<(String, bool)>,
    /// The nets of the gates that apply the reset.
    reset_gates: HashSet<String>,
}

/// What all schemes for one design have in common.
pub struct Plan<'a> {
    options: Options<'a>,
    name: String,
    core: Core,
    /// Its name, or a hint for one, and its active level.
    reset: (String, bool),
    /// Likewise, and whether its rising edge is the active one.
    clock: (String, bool),
    /// The logic between the flip-flops, unchecked.
    plain: Network,
    notes: Vec<String>,
    /// The code of each state, if the design is a state table.
    codes: Option<StateCodes>,
}

impl<'a> Plan<'a> {
    pub fn new(specification: &Specification, options: Options<'a>) -> Result<Self> {
        let (source, mut notes) = (&specification.netlist, Vec::new());
        require_outputs(source)?;
        let (core, reset) = reset::split(specification, options.reset.clone(), &mut notes)?;
        let (effort, limits) = (options.effort as f64, options.limits.share(0.15));
        let clock = source.clock();
        Ok(Self {
            plain: smallest_network(&core.logic, options.library, effort, &limits)?,
            name: source.name().to_owned(),
            clock: clock.map_or(("clk".into(), true), |it| (it.name.clone(), it.rising)),
            options,
            core,
            reset,
            notes,
            codes: specification.states.as_ref().map(state_codes),
        })
    }

    fn states(&self) -> usize {
        self.core.reset.len()
    }

    /// How many of the logic's outputs are ports.
    fn ports(&self) -> usize {
        self.plain.outputs.len() - self.states()
    }

    /// Why `scheme` does not apply, if so.
    pub fn obstacle(&self, scheme: Scheme) -> Option<&'static str> {
        match scheme {
            Scheme::SelfDualParity if self.states() > 0 => {
                Some("self-dual parity takes no flip-flops, since their inputs would not alternate")
            }
            Scheme::SelfDualParity if self.plain.inputs == 0 => {
                Some("without an input, nothing can alternate")
            }
            _ => None,
        }
    }

    /// `limits` are for this scheme alone.
    pub fn unit(&self, scheme: Scheme, limits: &Limits) -> Result<Unit> {
        if let Some(obstacle) = self.obstacle(scheme) {
            return Err(Error::new(obstacle));
        }
        let (library, half) = (self.options.library, limits.share(0.5));
        let search = Annealer {
            library,
            patterns: Patterns::new(self.plain.inputs),
            output_check: OutputCheck::Nothing,
            effort: self.options.effort as f64,
            limits: &half,
        };
        let mut facts = vec![Fact::Scheme(scheme.name())];
        facts.extend(self.codes.clone().map(Fact::StateCodes));
        let assembly = match scheme {
            Scheme::Plain => Assembly::plain(self),
            Scheme::Duplicate => Assembly::duplicate(self, &self.complemented(&search)),
            Scheme::Parity => {
                let (logic, groups) = parity::predicted(self, &search);
                let names = self.core.logic.ports().output_names;
                let named =
                    |group: &Vec<usize>| group.iter().map(|&at| names[at].clone()).collect();
                facts.push(Fact::Groups(groups.iter().map(named).collect()));
                Assembly::parity(self, &logic, &groups)
            }
            Scheme::SelfDualParity => Assembly::self_dual_parity(
                self,
                &parity::self_dual_complement(&self.plain, &search),
            ),
            Scheme::Alternating => {
                let options = alternating::Options {
                    basis: Basis::Nand,
                    method: None,
                    effort: self.options.effort,
                    exact: false,
                    limits: half.clone(),
                };
                let logic = &self.core.logic;
                let logic = mapped::alternating_logic(logic, Some(&self.plain), &options, library)?;
                Assembly::alternating(self, &logic.network)
            }
        };
        let mut unit = assembly.finish(scheme, limits)?;
        self.replay(&unit)?;
        unit.built.notes.extend(self.notes.iter().cloned());
        unit.built.facts.splice(..0, facts);
        Ok(unit)
    }

    /// The logic with its ports inverted, and its next state as it is.
    fn complemented(&self, search: &Annealer) -> Network {
        let mut copy = self.plain.clone();
        for port in 0..self.ports() {
            copy.outputs[port] = copy.push_buffer(copy.outputs[port], true, search.library);
        }
        search.best_of(vec![copy]).1.network
    }

    /// The logic is proved; this confirms that the reset clears every X, and that the flip-flops are
    /// wired rightly.
    fn replay(&self, unit: &Unit) -> Result<()> {
        let Some((_, active)) = unit.reset else {
            return Ok(());
        };
        let [mut logic, mut whole] = [self.core.logic.required(), &unit.built.netlist]
            .map(|netlist| Reference::new(netlist, &Rules::new(netlist), &[]));
        let (mut random, width) = (Rng::with_seed(1), self.plain.inputs - self.states());
        let mut draw = || Vec::from_iter((0..width).map(|_| Value::from(random.bool())));
        let mut state = Vec::new();
        for step in 1..=REPLAYED_STEPS {
            // A state table need not say where it goes next.
            if step == 1 || state.contains(&Value::X) {
                for _ in 0..RESET_CYCLES {
                    whole.apply(&[draw(), vec![active.into()]].concat());
                }
                state = self.core.reset.iter().map(|&bit| bit.into()).collect();
            }
            let inputs = draw();
            let mut expected = logic.apply(&[&inputs[..], &state].concat());
            state = expected.split_off(self.ports());
            let found = whole.apply(&[&inputs[..], &[(!active).into()]].concat());
            let is_right = |(&wanted, &found): (&Value, &Value)| {
                found != Value::X && (wanted == Value::X || wanted == found)
            };
            if !expected.iter().zip(&found).all(is_right) {
                return Err(Error::new(format!(
                    "the unit built goes wrong at step {step}"
                )));
            }
            if unit.scheme.takes_pairs() {
                let second = inputs.iter().map(|&value| !value);
                whole.apply(&Vec::from_iter(second.chain([(!active).into()])));
            }
        }
        Ok(())
    }
}
