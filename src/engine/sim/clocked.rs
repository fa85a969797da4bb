//! Runs a stimulus on the [sequential engine](super::sequential).

use altsim_circuit::error::Result;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, Stimulus};
use altsim_circuit::word::{LANES, Signal, Word};

use super::engine::{Engine, Observer};
use super::feed;
use super::feed::Feed;
use super::options::Options;
use super::response::{Anomaly, Response};
use super::roles::Roles;
use super::sequential::{Defects, Judge, Network, Record, Runner, Simulator, Span};
use super::session::{GoodRun, Session};
use super::tally::Detections;

/// What became of some faulty machines.
pub struct ClockedOutcome {
    pub run: GoodRun,
    /// By machine.
    pub records: Vec<Record>,
    /// The machines still followed at the end, whose state then differed from the good one.
    pub disturbed: Vec<usize>,
    pub matrix: Vec<Detections>,
}

/// Follows one machine for each of the `defects`. The netlist is compiled while the first vectors
/// are read.
pub fn follow(
    netlist: &Netlist,
    compile: impl FnOnce() -> Result<Network>,
    defects: impl FnOnce(&Simulator, &Judge) -> Defects,
    stimulus: &Stimulus,
    options: &Options,
    observer: &mut Observer,
) -> Result<ClockedOutcome> {
    let (session, source) = Session::open(netlist, stimulus, options)?;
    let roles = session.roles(netlist, options)?;
    feed::with_blocks(source, |feed| {
        run(
            &session,
            &roles,
            feed,
            compile()?,
            defects,
            options,
            observer,
        )
    })
}

/// [`follow`] in a session that is open.
pub(super) fn run(
    session: &Session,
    roles: &Roles,
    feed: &mut Feed,
    network: Network,
    defects: impl FnOnce(&Simulator, &Judge) -> Defects,
    options: &Options,
    observer: &mut Observer,
) -> Result<ClockedOutcome> {
    let simulator = Simulator::new(network, session.simd);
    let network = &simulator.network;
    let judge = roles.judge(network.observed.len(), options);
    let defects = defects(&simulator, &judge);
    let mut engine = SequentialEngine {
        runner: Runner::new(&simulator, &defects, &judge),
        network,
        judge: &judge,
        reset_cycles: match options.reset.as_ref().map(|reset| &reset.sequence) {
            Some(&Stimulus::Random { count, .. }) => count,
            _ => 0,
        },
    };
    let mut run = session.drive(feed, &mut engine, roles, defects.len(), observer)?;
    if run.is_blind && network.initial[..network.flip_flop_count].contains(&Value::X) {
        (run.warnings).push("flip-flops start at X: try --reset or --init 0".to_owned());
    }
    let progress = engine.runner.finish();
    let mut records = progress.records();
    for record in &mut records {
        record.detections = record.detections.min(options.n_detect.get());
    }
    session.warn_of_alarms(roles, network, &records, &mut run);
    Ok(ClockedOutcome {
        run,
        records,
        disturbed: progress.disturbed().collect(),
        matrix: if options.matrix {
            progress.into_matrix()
        } else {
            Vec::new()
        },
    })
}

struct SequentialEngine<'a> {
    runner: Runner<'a>,
    network: &'a Network,
    judge: &'a Judge,
    /// An X is no cause for a warning while a reset input is asserted.
    reset_cycles: u64,
}

impl SequentialEngine<'_> {
    /// For each output and then each side of each watch, its two periods; lanes are vectors.
    fn apply(&mut self, block: &Block) -> Vec<[Signal; 2]> {
        let network = self.network;
        let shown = |span: &Span| -> Vec<Signal> {
            let watched = network.watches.iter().flat_map(|watch| &watch.reaches);
            let lits = network.observed[..network.output_count]
                .iter()
                .chain(watched);
            lits.map(|&lit| span.waveform(lit)).collect()
        };
        let inputs = (0..block.inputs.len()).map(|input| block.inputs.get(input));
        if !self.judge.alternating {
            let span = self.runner.feed(&inputs.collect::<Vec<_>>(), block.len);
            return shown(span).into_iter().map(|signal| [signal; 2]).collect();
        }
        let mut periods = Vec::new();
        for (half, done) in (0..block.len).step_by(LANES / 2).enumerate() {
            let pairs = (block.len - done).min(LANES / 2);
            let inputs = inputs.clone().map(|input| Signal {
                value: Word::interleaved(input.value, !input.value, half),
                unknown: Word::interleaved(input.unknown, input.unknown, half),
            });
            let signals = shown(self.runner.feed(&inputs.collect::<Vec<_>>(), 2 * pairs));
            periods.resize(signals.len(), [Signal::default(); 2]);
            for (both, signal) in periods.iter_mut().zip(signals) {
                for (period, into) in both.iter_mut().enumerate() {
                    into.value |= signal.value.every_other(period, half);
                    into.unknown |= signal.unknown.every_other(period, half);
                }
            }
        }
        periods
    }

    fn respond(&mut self, block: &Block) -> Response {
        let periods = self.apply(block);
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
        response
    }
}

impl Engine for SequentialEngine<'_> {
    fn batch_size(&self) -> usize {
        1
    }

    fn run(&mut self, blocks: &[Block]) -> Result<Vec<Response>> {
        Ok(blocks.iter().map(|block| self.respond(block)).collect())
    }
}
