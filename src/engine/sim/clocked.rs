//! Runs a stimulus on the [sequential engine](super::sequential).

use std::sync::OnceLock;

use altsim_circuit::error::Result;
use altsim_circuit::fault::Fault;
use altsim_circuit::fault::flip::Flip;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, Stimulus};
use altsim_circuit::word::{LANES, Signal, Word};

use super::engine::{Engine, Observer};
use super::feed::{self, Feed};
use super::options::Options;
use super::response::{Anomaly, Response};
use super::roles::Roles;
use super::sequential::{
    Defects, Grades, Judge, MachineStates, Network, Pruning, RoundRunner, RoundSimulator, Runner,
    Simulator, Span,
};
use super::session::{GoodRun, Session};
use super::supervisor::{GradingProgress, Supervisor};
use crate::logic::{Evaluation, Wanted};

/// The faulty machines of a run.
pub struct Cases<'a> {
    pub count: usize,
    /// The lasting faults and the flips of one.
    pub get: &'a (dyn Fn(usize) -> (&'a [Fault], &'a [Flip]) + Sync),
    /// Whether [`Grades::is_disturbed`] is wanted. Otherwise there may be no flips, and what cannot
    /// show at an output is not followed.
    pub keeps_states: bool,
}

impl Cases<'_> {
    fn faults(&self, chosen: impl Iterator<Item = usize>) -> Vec<Fault> {
        Vec::from_iter(chosen.flat_map(|case| (self.get)(case).0.iter().copied()))
    }

    pub(super) fn defects(
        &self,
        chosen: &[usize],
        netlist: &Netlist,
        network: &Network,
    ) -> Defects {
        let mut defects = Defects::default();
        for (faults, flips) in chosen.iter().map(|&case| (self.get)(case)) {
            match faults {
                [] => defects.push(&[], flips),
                _ => defects.push(&network.overrides(netlist, faults), flips),
            }
        }
        defects
    }

    /// Those that the phases of `network` can take, and those that must go by rounds.
    pub(super) fn divided(
        &self,
        netlist: &Netlist,
        network: Option<&Network>,
    ) -> (Vec<usize>, Vec<usize>) {
        let Some(network) = network else {
            return (Vec::new(), (0..self.count).collect());
        };
        // A flip of a clock gate's latch may be an edge.
        let clock_pins =
            (self.keeps_states && !netlist.has_one_phase()).then(|| netlist.clock_cone());
        let moves_clock = |flip: &Flip| {
            let flip_flop = netlist.flip_flops().get(flip.flip_flop as usize);
            (clock_pins.as_ref().zip(flip_flop))
                .is_some_and(|(cone, &each)| cone[netlist.output(each).index()])
        };
        (0..self.count).partition(|&case| {
            let (faults, flips) = (self.get)(case);
            !faults
                .iter()
                .any(|&fault| network.logic.is_off_phase(netlist, fault))
                && !flips.iter().any(moves_clock)
        })
    }
}

/// The network of phases that can take `faults`, if there is one. It `keeps_cells` as gates only
/// for machines with one fault each.
pub(super) fn compile(
    netlist: &Netlist,
    (faults, keeps_cells): (&[Fault], bool),
    session: &Session,
    options: &Options,
) -> Result<Option<Network>> {
    let evaluation = Evaluation::of_stimulus(session.is_timed);
    let wanted = Wanted {
        keeps_cells,
        ..Wanted::for_simulation(evaluation, faults, options.tuning)
    };
    Network::lower(netlist, &options.rules, wanted)
}

/// Follows one machine for each of the `cases`. The netlist is compiled while the first vectors
/// are read.
pub fn follow(
    netlist: &Netlist,
    cases: &Cases,
    stimulus: &Stimulus,
    options: &Options,
    callers: (&mut Observer, &dyn Supervisor),
) -> Result<(GoodRun, Grades)> {
    let (session, source) = Session::open(netlist, stimulus, options)?;
    let roles = session.roles(netlist, options)?;
    feed::with_blocks(source, |feed| {
        let faults = cases.faults(0..cases.count);
        let network = compile(netlist, (&faults, false), &session, options)?;
        run(
            (&session, &roles),
            feed,
            (netlist, options),
            network,
            cases,
            callers,
        )
    })
}

/// [`follow`] in a session that is open, with the `network` that [`compile`] gave.
pub(super) fn run(
    (session, roles): (&Session, &Roles),
    feed: &mut Feed,
    (netlist, options): (&Netlist, &Options),
    network: Option<Network>,
    cases: &Cases,
    (observer, supervisor): (&mut Observer, &dyn Supervisor),
) -> Result<(GoodRun, Grades)> {
    let (in_phases, in_rounds) = cases.divided(netlist, network.as_ref());
    let phased = network.map(|network| Simulator::new(network, session.simd));
    let by_rounds = (phased.is_none() || !in_rounds.is_empty()).then(|| {
        let faults = cases.faults(in_rounds.iter().copied());
        RoundSimulator::new(
            netlist,
            &options.rules,
            &faults,
            options.tuning,
            session.simd,
        )
    });
    let by_rounds = by_rounds.transpose()?;
    let networks =
        (phased.iter().map(|each| &each.network)).chain(by_rounds.iter().map(|each| &each.network));
    let network = networks.into_iter().next().expect("one of them runs");
    let judge = roles.judge(network.observed.len(), options);

    let total = session.total.map_or_else(OnceLock::new, OnceLock::from);
    let vectors = |states: &MachineStates| states.cycles() / judge.periods() as u64;
    let after_span = |states: &MachineStates| {
        supervisor.graded(GradingProgress {
            vectors: vectors(states),
            total: total.get().copied(),
            live: states.live_count(),
            states: Some(states),
        })
    };
    let phased =
        (phased.as_ref()).map(|simulator| (simulator, cases.defects(&in_phases, netlist, network)));
    let phases = phased.as_ref().map(|(simulator, defects)| {
        let may_prune = !cases.keeps_states && !options.alternating;
        let states = supervisor.resume().unwrap_or_else(|| {
            let mut states = simulator.start(defects);
            if may_prune {
                states.limit_reach(network, defects, &judge);
            }
            states
        });
        let pruning = match cases.keeps_states {
            true => Pruning::LatchedAlarms,
            false => Pruning::HiddenFaults,
        };
        let pruning = (!options.alternating).then_some(pruning);
        Runner::new((simulator, defects, &judge), states, pruning, &after_span)
    });
    let by_rounds = (by_rounds.as_ref()).map(|simulator| {
        (
            simulator,
            cases.defects(&in_rounds, netlist, &simulator.network),
        )
    });
    let mut engine = SequentialEngine {
        phases,
        supervisor,
        total: session.total,
        is_stopped: false,
        rounds: (by_rounds.as_ref())
            .map(|(simulator, defects)| RoundRunner::new(simulator, defects, &judge)),
        is_timed: session.is_timed,
        network,
        judge: &judge,
        reset_cycles: match options.reset.as_ref().map(|reset| &reset.sequence) {
            Some(&Stimulus::Random { count, .. }) => count,
            _ => 0,
        },
    };
    let mut run = session.drive(feed, &mut engine, roles, cases.count, observer)?;
    if run.is_blind && network.initial[..network.flip_flop_count].contains(&Value::X) {
        (run.warnings).push("flip-flops start at X: try --reset or --init 0".to_owned());
    }
    let mut grades = Grades::new(cases.count);
    run.is_partial = engine.is_stopped;
    if let Some(runner) = engine.phases.filter(|_| run.failure.is_none()) {
        if !runner.is_stopped() {
            total.get_or_init(|| run.vectors);
        }
        let states;
        (states, run.is_partial) = runner.finish(&|| supervisor.proceed())?;
        run.vectors = vectors(&states);
        grades.merge(&in_phases, states.into_grades());
    }
    if let Some(runner) = engine.rounds {
        grades.merge(&in_rounds, runner.finish());
    }
    for record in &mut grades.records {
        record.detections = record.detections.min(options.n_detect.get());
    }
    session.warn_of_alarms(roles, network, &grades.records, &mut run);
    Ok((run, grades))
}

/// It has at least one of its two runners.
struct SequentialEngine<'a> {
    phases: Option<Runner<'a>>,
    rounds: Option<RoundRunner<'a>>,
    /// The phases tell it of their progress themselves.
    supervisor: &'a dyn Supervisor,
    total: Option<u64>,
    is_stopped: bool,
    is_timed: bool,
    network: &'a Network,
    judge: &'a Judge,
    /// An X is no cause for a warning while a reset input is asserted.
    reset_cycles: u64,
}

/// For each output and then each side of each watch, its two periods; lanes are vectors.
fn feed_phases(
    runner: &mut Runner,
    network: &Network,
    block: &Block,
    alternating: bool,
) -> Result<Vec<[Signal; 2]>> {
    let shown = |span: &Span| -> Vec<Signal> {
        let watched = network.watches.iter().flat_map(|watch| &watch.reaches);
        let lits = network.observed[..network.output_count]
            .iter()
            .chain(watched);
        lits.map(|&lit| span.waveform(lit)).collect()
    };
    let mut periods = Vec::new();
    if !alternating {
        let mut vectors = 0;
        for (columns, len) in block.steps(network.is_timed()) {
            let inputs: Vec<Signal> = columns.signals().collect();
            let signals = shown(runner.feed(&inputs, len)?);
            if !network.is_timed() {
                return Ok(signals.into_iter().map(|signal| [signal; 2]).collect());
            }
            periods.resize(signals.len(), [Signal::default(); 2]);
            for step in (inputs[inputs.len() - 1].value & Word::first_lanes(len)).lanes() {
                for (both, signal) in periods.iter_mut().zip(&signals) {
                    both.iter_mut()
                        .for_each(|period| period.set(vectors, signal.get(step)));
                }
                vectors += 1;
            }
        }
        return Ok(periods);
    }
    let inputs = block.inputs.signals();
    for (half, done) in (0..block.len).step_by(LANES / 2).enumerate() {
        let pairs = (block.len - done).min(LANES / 2);
        let inputs = inputs.clone().map(|input| Signal {
            value: Word::interleaved(input.value, !input.value, half),
            unknown: Word::interleaved(input.unknown, input.unknown, half),
        });
        let signals = shown(runner.feed(&inputs.collect::<Vec<_>>(), 2 * pairs)?);
        periods.resize(signals.len(), [Signal::default(); 2]);
        for (both, signal) in periods.iter_mut().zip(signals) {
            for (period, into) in both.iter_mut().enumerate() {
                into.value |= signal.value.every_other(period, half);
                into.unknown |= signal.unknown.every_other(period, half);
            }
        }
    }
    Ok(periods)
}

impl SequentialEngine<'_> {
    fn apply(&mut self, block: &Block) -> Result<Vec<[Signal; 2]>> {
        let (network, alternating, is_timed) =
            (self.network, self.judge.alternating, self.is_timed);
        // Beside the phases, the rounds serve only their own machines.
        let is_needed = |runner: &&mut RoundRunner| runner.live_count() > 0;
        let rounds = match self.phases {
            Some(_) => self.rounds.as_mut().filter(is_needed),
            None => self.rounds.as_mut(),
        };
        let (phases, rounds) = rayon::join(
            || {
                (self.phases.as_mut())
                    .map(|runner| feed_phases(runner, network, block, alternating))
            },
            || rounds.map(|runner| runner.feed(block, is_timed)),
        );
        self.is_stopped = match (&self.phases, &self.rounds) {
            (Some(runner), _) => runner.is_stopped(),
            (_, rounds) => !self.supervisor.graded(GradingProgress {
                vectors: block.first + block.len as u64,
                total: self.total,
                live: rounds.as_ref().map_or(0, RoundRunner::live_count),
                states: None,
            })?,
        };
        phases.or(rounds.map(Ok)).expect("one of them runs")
    }

    fn respond(&mut self, block: &Block) -> Result<Response> {
        let periods = self.apply(block)?;
        let (outputs, watched) = periods.split_at(self.network.output_count);
        let in_use = Word::first_lanes(block.len);
        let mut response = Response::new(0);
        response.outputs = outputs.iter().map(|both| both[0]).collect();
        let read = |output: usize, period: usize| outputs[output][period];
        (self.judge).inspect(&mut response, true, read, |lanes| lanes & in_use);
        if block.first < self.reset_cycles {
            response.ignore(Anomaly::Unknown);
        }
        for (watch, reaches) in self.network.watches.iter().zip(watched.chunks(2)) {
            let either = |rail: fn(Signal) -> Word| {
                let at = |period: usize| rail(reaches[0][period]) & rail(reaches[1][period]);
                (at(0) | at(1)) & in_use
            };
            response.note(watch.output, Anomaly::Floats, either(Signal::zeros));
            response.note(watch.output, Anomaly::Fights, either(Signal::ones));
        }
        Ok(response)
    }
}

impl Engine for SequentialEngine<'_> {
    fn batch_size(&self) -> usize {
        1
    }

    fn run(&mut self, blocks: &[Block]) -> Result<Vec<Response>> {
        blocks.iter().map(|block| self.respond(block)).collect()
    }

    fn is_stopped(&self) -> bool {
        self.is_stopped
    }
}
