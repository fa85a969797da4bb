//! `check --equals`.

use std::path::Path;

use altsim_circuit::answer::Answer;
use altsim_circuit::design::Design;
use altsim_circuit::error::{Error, Result, listed, quoted};
use altsim_circuit::fault::FaultList;
use altsim_circuit::netlist::{Clock, ClockLine, Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_proof::check::bits;
use altsim_proof::reach::{Goal, Reach};
use altsim_proof::sat::{Limits, ProofResult, equivalence};
use altsim_synth::Specification;
use altsim_synth::miter::miter;
use foldhash::{HashMap, HashSet};

use super::{Difference, Equivalence, Spec};
use crate::job::{Context, NetlistSpec};

impl Spec {
    pub(super) fn check_equals(&self, path: &Path, context: &Context) -> Result<Equivalence> {
        let candidate = self.design.source.load(context)?;
        let other = NetlistSpec {
            netlist: path.to_owned(),
            sources: Vec::new(),
            top: self.equals_top.clone(),
            load: Vec::new(),
            clock: Vec::new(),
            ..self.design.source.clone()
        };
        let reference = other.read(context, Specification::read)?;
        context.warn_of(reference.netlist.warnings());
        let (reference, scan) = (reference.behaviour()?, self.design.scan);
        let [own, wanted] = [&candidate, &reference].map(|netlist| Ports::new(netlist, scan));
        for netlist in [&candidate, &reference] {
            netlist.check_provable(scan)?;
        }
        require_ports(&own, &wanted)
            .and_then(|()| match own.has_state && wanted.has_state {
                true => require_clock(&candidate, &reference),
                false => Ok(()),
            })
            .map_err(|cause| candidate.error_at(Default::default(), cause))?;
        let mut report = Equivalence {
            reference: path.display().to_string(),
            equivalent: Answer::Undecided,
            counterexample: None,
            not_compared: lacking(&own.output_names, &wanted.output_names),
            depth: None,
            blind: false,
        };
        let limits = self.limits.start(context);
        // Where there is state, this is only a quick way to a proof: the difference that it finds
        // may lie in a state that is never reached.
        let has_state = own.has_state || wanted.has_state;
        if !has_state || self.flip_flops_correspond(&candidate, &reference) {
            let limits = limits.share(if has_state { 0.5 } else { 1.0 });
            let held = self.held_inputs(&own, has_state)?;
            let held = Vec::from_iter(held.iter().map(|(name, value)| (name.as_str(), *value)));
            match equivalence::prove(&reference, &candidate, &held, &limits)? {
                ProofResult::Proved => report.equivalent = Answer::Yes,
                _ if has_state => {}
                ProofResult::Unknown => report.depth = Some(0),
                ProofResult::Refuted(wrong) => {
                    let values: HashMap<_, _> = wrong.inputs.into_iter().collect();
                    let vector = Vec::from_iter(own.input_names.iter().map(|name| values[name]));
                    report.equivalent = Answer::No;
                    report.counterexample = Some(Difference {
                        inputs: own.input_names,
                        vectors: vec![bits(&vector)],
                        output: wrong.output,
                        expected: wrong.expected,
                        found: wrong.found,
                    });
                }
            }
        }
        if has_state && report.equivalent != Answer::Yes {
            let both = [&candidate, &reference];
            self.compare_sequences(both, None, &limits, &mut report)?;
            // One choice of inputs may happen to load what a missing reset should have given.
            let is_generated =
                !self.machine.reset.is_empty() && self.machine.reset_vectors.is_none();
            if is_generated && report.equivalent == Answer::Yes {
                report.equivalent = Answer::Undecided;
                self.compare_sequences(both, Some(Value::X), &limits, &mut report)?;
                // An X is no counterexample, but known inputs may give one.
                for fill in [Value::Zero, Value::One] {
                    if report.equivalent == Answer::Undecided {
                        self.compare_sequences(both, Some(fill), &limits, &mut report)?;
                    }
                }
            }
        }
        Ok(report)
    }

    /// The inputs that have one value in every cycle, or first period, that is compared.
    fn held_inputs(&self, ports: &Ports, has_state: bool) -> Result<Vec<(String, bool)>> {
        let constraints = self
            .machine
            .constrain
            .iter()
            .map(|held| match held.value.known() {
                Some(value) => Ok((held.net.clone(), value)),
                None => Err(Error::in_options("--constrain: expected NET=0 or NET=1")),
            });
        let mut held = constraints.collect::<Result<Vec<_>>>()?;
        held.extend(self.codes.phase.iter().map(|phase| (phase.clone(), false)));
        // With state, what happens during the reset counts too.
        let resets = self.machine.reset.iter().filter(|_| !has_state);
        held.extend(resets.map(|reset| (reset.net.clone(), !reset.active)));
        let values = ports.held(&held, None)?.into_iter().zip(&ports.input_names);
        Ok(values
            .filter_map(|(value, name)| Some((name.clone(), value?)))
            .collect())
    }

    /// Whether each flip-flop of the reference has one of its name, which starts as it does. Equal
    /// logic then makes equal machines.
    fn flip_flops_correspond(&self, candidate: &Netlist, reference: &Netlist) -> bool {
        let starts = |netlist: &Netlist| {
            let (rules, all) = (self.rules(netlist), netlist.flip_flops().iter());
            let start = |&at| {
                (
                    netlist.element_name(at).into_owned(),
                    rules.initial(netlist, at),
                )
            };
            HashMap::from_iter(all.map(start))
        };
        let (own, wanted) = (starts(candidate), starts(reference));
        let is_step_by_step = !self.machine.alternating && self.codes.phase.is_none();
        (wanted
            .iter()
            .all(|(name, start)| own.get(name) == Some(start)))
            && (is_step_by_step || wanted.is_empty())
            && self.machine.reset_vectors.is_none()
    }

    fn rules(&self, netlist: &Netlist) -> Rules {
        Rules {
            init: self.design.init,
            ..Rules::new(netlist)
        }
    }

    /// Compares the two over all sequences. During the reset, the other inputs are `fill`, or else
    /// random. Under a known `fill` it only seeks a difference, and under X only a proof.
    fn compare_sequences(
        &self,
        [candidate, reference]: [&Netlist; 2],
        fill: Option<Value>,
        limits: &Limits,
        report: &mut Equivalence,
    ) -> Result<()> {
        let pairs = self.machine.alternating || self.codes.phase.is_some();
        let (both, switch) = miter(candidate, reference, pairs)?;
        let netlist = (both.with_points(&self.machine.request(pairs), false)?).unwrap_or(both);
        let design = Design {
            faults: FaultList::new(&netlist, &[]),
            rules: self.rules(&netlist),
            without_cells: None,
            netlist,
        };
        (design.rules).require_definite_start(&design.netlist, "a proof")?;
        let mut premises = (self.machine).premises(&design, pairs, self.codes.phase.clone());
        if let Some(fill) = fill {
            premises.fill_reset(&design, self.machine.reset_cycles, fill)?;
        }
        let machine = premises.compile(&design, self.machine.bounds(limits.clone()))?;
        match machine.decide(Goal::Change, Some(switch)) {
            Reach::NotWithin(depth) => report.depth = Some(depth),
            Reach::Found(_) if fill == Some(Value::X) => {}
            Reach::Never if fill.is_some_and(|fill| fill != Value::X) => {}
            Reach::Never => {
                report.blind = machine.decide(Goal::Known, None).trace().is_none();
                report.equivalent = Answer::proved(!report.blind);
            }
            Reach::Found(trace) => {
                let [expected, found] = (machine.replay(Some(switch), &trace))
                    .map(|mut cycles| cycles.swap_remove(cycles.len() - 1 - usize::from(pairs)));
                let is_wrong = |&at: &usize| expected[at] != Value::X && expected[at] != found[at];
                let output = (0..reference.outputs().len())
                    .find(is_wrong)
                    .expect("it was replayed");
                report.equivalent = Answer::No;
                report.counterexample = Some(Difference {
                    inputs: Ports::new(candidate, false).input_names,
                    vectors: trace.steps.iter().map(|step| bits(step)).collect(),
                    output: reference.output_name(output).to_owned(),
                    expected: expected[output],
                    found: found[output],
                });
            }
        }
        Ok(())
    }
}

/// Those of `names` that are not among `others`.
fn lacking(names: &[String], others: &[String]) -> Vec<String> {
    let others = HashSet::from_iter(others);
    names
        .iter()
        .filter(|name| !others.contains(name))
        .cloned()
        .collect()
}

fn require_ports(own: &Ports, wanted: &Ports) -> Result<(), String> {
    let sides = [
        ("inputs", lacking(&wanted.input_names, &own.input_names)),
        ("outputs", lacking(&wanted.output_names, &own.output_names)),
    ];
    match sides.into_iter().find(|(_, names)| !names.is_empty()) {
        _ if wanted.output_names.is_empty() => Err("the reference has no outputs".into()),
        Some((side, names)) => Err(format!(
            "ports are matched by name, and the reference has {side} that this netlist lacks: {}",
            listed(names)
        )),
        None => Ok(()),
    }
}

/// A cycle is a cycle of each one's own clock, so the proof itself cannot tell two clocks apart.
fn require_clock(candidate: &Netlist, reference: &Netlist) -> Result<(), String> {
    let [own, wanted] = [candidate, reference].map(|netlist| {
        let clock = netlist.clock().filter(|it| it.line != ClockLine::Implied);
        clock.map(|Clock { name, rising, .. }| {
            let edge = if *rising { "rising" } else { "falling" };
            format!("the {edge} edge of {}", quoted(name))
        })
    });
    match own.zip(wanted).filter(|(own, wanted)| own != wanted) {
        Some((own, wanted)) => Err(format!(
            "this netlist's flip-flops load on {own}, and the reference's on {wanted}"
        )),
        None => Ok(()),
    }
}
