//! Runs a stimulus on the [sequential engine](super::sequential), which also serves
//! combinational circuits that have alarms, pairs with unobserved outputs, or charge in large groups.

use super::response::{Oddity, Response};
use super::roles::Roles;
use super::sequential::{Defects, Event, Judge, Network, Record, Runner, Simulator, Span};
use super::{Detections, Engine, Observer, Options, Run, Session, feed};
use crate::error::{Result, quoted};
use crate::netlist::{Netlist, Ports};
use crate::value::Value;
use crate::vectors::{Block, Stimulus};
use crate::word::{LANES, Signal, Word};

/// What became of some faulty circuits.
pub(crate) struct Followed {
    pub(crate) run: Run,
    /// By machine.
    pub(crate) records: Vec<Record>,
    /// The machines still followed at the end, whose state then differed from the good one.
    pub(crate) disturbed: Vec<usize>,
    pub(crate) matrix: Vec<Detections>,
}

/// Follows one machine for each of the `defects`. The netlist is compiled while the first vectors
/// are read.
pub(crate) fn follow(
    netlist: &Netlist,
    compile: impl FnOnce() -> Result<Network>,
    defects: impl FnOnce(&Simulator, &Judge) -> Defects,
    stimulus: &Stimulus,
    options: &Options,
    observer: &mut Observer,
) -> Result<Followed> {
    let (session, source) = Session::open(netlist, stimulus, options)?;
    let roles = session.roles(netlist, options)?;
    feed::with_blocks(source, |feed| {
        let simulator = Simulator::new(compile()?, session.simd);
        let network = &simulator.network;
        let (is_data, alarms) = (roles.is_data.clone(), roles.alarms.clone());
        let mut judge = Judge::new(is_data, network.observed.len(), alarms, options.alternating);
        judge.detections = (!options.matrix).then_some(options.n_detect);
        let defects = defects(&simulator, &judge);
        let mut engine = Clocked {
            runner: Runner::new(&simulator, &defects, &judge),
            network,
            roles: &roles,
            alternating: options.alternating,
            reset_cycles: match options.reset.as_ref().map(|reset| &reset.sequence) {
                Some(&Stimulus::Random { count, .. }) => count,
                _ => 0,
            },
            false_alarms: vec![None; roles.alarms.len()],
            has_known_data: false,
        };
        let mut run = session.drive(feed, &mut engine, defects.len(), observer)?;
        let alarm_warnings = engine.alarm_warnings(&session.ports);
        roles.note_blindness(engine.has_known_data, &mut run);
        let may_lack_reset = network.initial[..network.flip_flop_count].contains(&Value::X);
        if run.is_blind && may_lack_reset {
            run.warnings
                .push("flip-flops start at X: try --reset or --init 0".to_owned());
        }
        run.has_false_alarm = engine.false_alarms.iter().any(Option::is_some);
        let progress = engine.runner.finish();
        let mut records = progress.records();
        for record in &mut records {
            record.detections = record.detections.min(options.n_detect.get());
        }
        let mut corrupting = records
            .iter()
            .filter(|each| each.corruption().is_some())
            .peekable();
        let is_silent =
            corrupting.peek().is_some() && corrupting.all(|each| !each.has(Event::Alarm));
        if is_silent && records.len() > 1 && !roles.alarms.is_empty() && alarm_warnings.is_empty() {
            run.warnings.push(format!(
                "NO FAULT THAT CORRUPTS AN OUTPUT EVER RAISES THE ALARM, which may be constant: {MERGED}"
            ));
        }
        run.warnings.extend(alarm_warnings);
        Ok(Followed {
            run,
            records,
            disturbed: progress.disturbed().collect(),
            matrix: if options.matrix {
                progress.into_matrix()
            } else {
                Vec::new()
            },
        })
    })
}

const MERGED: &str = "synthesis often merges duplicated logic, unless told to keep it";

struct Clocked<'a> {
    runner: Runner<'a>,
    network: &'a Network,
    roles: &'a Roles,
    alternating: bool,
    /// An X is no cause for a warning while a reset input is asserted.
    reset_cycles: u64,
    /// By alarm, the first vector at which the good circuit raises it.
    false_alarms: Vec<Option<u64>>,
    has_known_data: bool,
}

impl Clocked<'_> {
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
        if !self.alternating {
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
        for (output, [first, second]) in outputs.iter().enumerate() {
            let is_data = self.roles.is_data[output];
            let is_alarm = || {
                (self.roles.alarms.iter().flat_map(|each| each.outputs()))
                    .any(|each| each == output)
            };
            let unknown = (first.unknown | second.unknown) & in_use;
            if block.first >= self.reset_cycles && (is_data || unknown.any() && is_alarm()) {
                response.note(output, Oddity::Unknown, unknown);
            }
            if is_data && self.alternating {
                response.note(
                    output,
                    Oddity::Level,
                    first.opposes(second.inverted_if(true)) & in_use,
                );
            }
            self.has_known_data |= is_data && (!(first.unknown & second.unknown) & in_use).any();
        }
        for (watch, reaches) in self.network.watches.iter().zip(watched.chunks(2)) {
            let either = |rail: fn(Signal) -> Word| {
                let at = |period: usize| rail(reaches[0][period]) & rail(reaches[1][period]);
                (at(0) | at(1)) & in_use
            };
            response.note(watch.output, Oddity::Floats, either(Signal::zeros));
            response.note(watch.output, Oddity::Fights, either(Signal::ones));
        }
        for (alarm, first) in self.roles.alarms.iter().zip(&mut self.false_alarms) {
            let raised = alarm.raised(self.alternating, |output, period| outputs[output][period]);
            *first = first.or((raised & in_use).first().map(|lane| block.number(lane)));
        }
        response
    }

    fn alarm_warnings(&self, ports: &Ports) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.roles.alarms.is_empty() {
            return warnings;
        }
        let outputs = self.network.simplified_outputs();
        for (alarm, false_alarm) in self.roles.alarms.iter().zip(&self.false_alarms) {
            let name = quoted(&alarm.name(ports));
            if let Some(vector) = false_alarm {
                warnings.push(format!(
                    "ALARM {name} FIRES IN THE FAULT-FREE CIRCUIT, first at vector {vector}, so the \
                     safety classes mean nothing: check its polarity and the reset"
                ));
            }
            if alarm.is_constant(&outputs) {
                warnings.push(format!(
                    "ALARM {name} IS CONSTANT, so it checks nothing: {MERGED}"
                ));
            }
        }
        warnings
    }
}

impl Engine for Clocked<'_> {
    fn batch_size(&self) -> usize {
        1
    }

    fn run(&mut self, blocks: &[Block]) -> Result<Vec<Response>> {
        Ok(blocks.iter().map(|block| self.respond(block)).collect())
    }
}
