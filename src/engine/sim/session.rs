//! Opens a stimulus, and takes an engine through it.

use std::ops::Range;

use altsim_circuit::error::{Error, Result, listed, quoted};
use altsim_circuit::netlist::points::Condition;
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{
    Block, JoinedSource, Remarks, Source, Stimulus, Untimed, WithPoints,
};
use altsim_circuit::word::Word;
use altsim_circuit::word::simd::Simd;

use super::engine::{Engine, Observer};
use super::feed::Feed;
use super::options::{Options, Reset};
use super::record::{Observation, Record};
use super::response::{Failure, Response, ResponseChecker};
use super::roles::Roles;
use super::sequential::Network;
use super::waveform_check::WaveformCheck;

/// The most cells, faults times vectors, that a detection matrix may have.
const LARGEST_MATRIX: u64 = 1 << 34;

/// What the good machine did.
#[derive(Clone, Debug)]
pub struct GoodRun {
    pub vectors: u64,
    /// Its supervisor stopped it after those vectors.
    pub is_partial: bool,
    pub failure: Option<Failure>,
    pub warnings: Vec<String>,
    /// Where and when a waveform was sampled.
    pub sampling: Option<String>,
    /// No observed output was ever known.
    pub is_blind: bool,
    pub has_false_alarm: bool,
    /// By alarm, the first vector at which the good machine raised it.
    pub(super) false_alarms: Vec<Option<u64>>,
}

/// A stimulus that has been opened for a netlist, with what any engine needs to know of it.
pub struct Session<'a> {
    netlist: &'a Netlist,
    options: &'a Options,
    stimulus: &'a Stimulus,
    pub(super) ports: Ports,
    pub(super) simd: Simd,
    /// Whether the blocks have timelines.
    pub(super) is_timed: bool,
    pub(super) total: Option<u64>,
    remarks: Remarks,
}

impl<'a> Session<'a> {
    pub fn open(
        netlist: &'a Netlist,
        stimulus: &'a Stimulus,
        options: &'a Options,
    ) -> Result<(Self, Box<dyn Source + 'a>)> {
        options.rules.check(netlist)?;
        let simd = Simd::select(options.instruction_set)?;
        let ports = Ports::new(netlist, options.rules.scan);
        let source = open_source(&ports.drawn(), stimulus, options, simd).map_err(|error| {
            match error.file() {
                Some(_) => error,
                None => netlist.error_at(Default::default(), error),
            }
        })?;
        let source = WithPoints::around(source, &ports.points);
        let mut remarks = source.remarks();
        if ports.has_state
            && netlist.has_unrelated_clocks()
            && ports.clocks.len() > 1
            && ports.periods.is_empty()
            && remarks.sampling.is_none()
        {
            remarks.warnings.push(ticking_together(&ports));
        }
        let session = Self {
            netlist,
            options,
            stimulus,
            ports,
            simd,
            is_timed: source.is_timed() && options.rules.is_clocked(netlist),
            total: source.total(),
            remarks,
        };
        Ok((session, source))
    }

    pub(super) fn roles(&self, netlist: &Netlist, options: &Options) -> Result<Roles> {
        Roles::new(&self.ports, options)
            .map_err(|error| netlist.error_at(Default::default(), error))
    }

    /// The clock cycles, from 0, that follow the reset sequence. It reads files to count them.
    pub fn cycles_after_reset(
        netlist: &Netlist,
        stimulus: &'a Stimulus,
        options: &'a Options,
    ) -> Result<Range<u64>> {
        let count = |stimulus: &Stimulus| -> Result<u64> {
            if let Some(path) = stimulus
                .path()
                .filter(|path| path.exists() || path.as_os_str() == "-")
                && !stimulus.can_be_reread()
            {
                let cause = "it cannot be read twice to count its cycles: use --flip-window";
                return Err(Error::new(cause).in_file(path));
            }
            let (_, mut source) = Session::open(netlist, stimulus, options)?;
            let mut vectors = source.total().unwrap_or(0);
            while source.total().is_none()
                && let Some(block) = source.next_block()?
            {
                vectors += block.len as u64;
            }
            Ok(vectors.saturating_mul(1 + u64::from(options.alternating)))
        };
        Ok(count(&Stimulus::Vectors(Vec::new()))?..count(stimulus)?)
    }

    /// The reset sequence, and then the stimulus until there are `count` vectors in all.
    pub fn first_vectors(
        netlist: &Netlist,
        stimulus: &'a Stimulus,
        options: &'a Options,
        count: usize,
    ) -> Result<Vec<Vec<Value>>> {
        let read = |stimulus: &Stimulus, most: usize| -> Result<Vec<Vec<Value>>> {
            let ((_, mut source), mut vectors) =
                (Session::open(netlist, stimulus, options)?, Vec::new());
            while vectors.len() < most
                && let Some(block) = source.next_block()?
            {
                let lanes = 0..block.len.min(most - vectors.len());
                vectors.extend(lanes.map(|lane| block.inputs.row(lane)));
            }
            Ok(vectors)
        };
        match read(&Stimulus::Vectors(Vec::new()), usize::MAX)? {
            reset if reset.len() >= count => Ok(reset),
            _ => read(stimulus, count),
        }
    }

    /// Takes `engine` through `feed`, and checks the good machine's responses on the way.
    pub(super) fn drive(
        &self,
        feed: &mut Feed,
        engine: &mut dyn Engine,
        roles: &Roles,
        fault_count: usize,
        observer: &mut Observer,
    ) -> Result<GoodRun> {
        let mut checker = ResponseChecker::default();
        let starts_late =
            matches!(self.stimulus, Stimulus::Excerpt(_, part) if part.from.is_some());
        let mut waveform = WaveformCheck::new(self.netlist, &self.ports, self.options, starts_late);
        let mut unmet = self.ports.points.conditions.clone();
        let mut accept = |block: &Block, response: &Response| {
            let in_use = Word::first_lanes(block.len);
            unmet.retain(|each| !(response.outputs.get(each.output).ones() & in_use).any());
            let cells = (self.total.unwrap_or(block.first)).saturating_mul(fault_count as u64);
            if self.options.matrix && cells > LARGEST_MATRIX {
                let cause = format!(
                    "the matrix would have over {LARGEST_MATRIX} cells: use fewer faults or vectors"
                );
                return Err(Error::new(cause));
            }
            waveform.add(block, &response.outputs);
            let Some(mut failure) = checker.add(&self.ports, block, response) else {
                return observer(block, &response.outputs, self.total).map(|()| None);
            };
            failure.cause = waveform.likeliest_cause(&failure, block, &response.outputs);
            Ok(Some(failure))
        };
        let mut failure = None;
        while failure.is_none() && !engine.is_stopped() && !feed.has_ended()? {
            failure = engine.run_some(feed, &mut accept)?;
        }
        if checker.vectors == 0 {
            return Err(match self.stimulus.path() {
                Some(path) => Error::new("the file holds no vectors").in_file(path),
                None => Error::new("there are no vectors to simulate"),
            });
        }
        let mut warnings = [self.remarks.warnings.clone(), checker.warnings(&self.ports)].concat();
        if failure.is_none() {
            warnings.extend(waveform.warning(checker.vectors));
            warnings.extend(unmet.iter().map(|Condition { text, .. }| {
                format!(
                    "{} never holds without a fault, so nothing is compared under it",
                    quoted(text)
                )
            }));
        }
        let is_all_x = checker.is_blind(&self.ports);
        if !checker.has_known_data && !is_all_x {
            warnings.push(roles.cause_of_blindness().to_owned());
        }
        let false_alarms =
            Vec::from_iter((0..roles.alarms.len()).map(|at| checker.false_alarm(at)));
        Ok(GoodRun {
            vectors: checker.vectors,
            is_partial: false,
            failure,
            warnings,
            sampling: self.remarks.sampling.clone(),
            is_blind: is_all_x || !checker.has_known_data,
            has_false_alarm: false_alarms.iter().any(Option::is_some),
            false_alarms,
        })
    }

    /// Warns of alarms that fire without a fault, and of those that never could or did.
    pub(super) fn warn_of_alarms(
        &self,
        roles: &Roles,
        network: &Network,
        records: &[Record],
        run: &mut GoodRun,
    ) {
        const MERGED: &str = "synthesis often merges duplicated logic, unless told to keep it";
        if roles.alarms.is_empty() {
            return;
        }
        let (outputs, mut warnings) = (network.simplified_outputs(), Vec::new());
        for (alarm, false_alarm) in roles.alarms.iter().zip(&run.false_alarms) {
            let name = quoted(&alarm.name(&self.ports));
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
        let mut corrupting = (records.iter().filter(|each| each.corruption().is_some())).peekable();
        let is_silent =
            corrupting.peek().is_some() && corrupting.all(|each| !each.has(Observation::Alarm));
        // After a failure the records mean nothing, and depend on how far the threads had got.
        if is_silent && records.len() > 1 && warnings.is_empty() && run.failure.is_none() {
            warnings.push(format!(
                "NO FAULT THAT CORRUPTS AN OUTPUT EVER RAISES THE ALARM, which may be constant: {MERGED}"
            ));
        }
        run.warnings.extend(warnings);
    }
}

fn open_source<'a>(
    ports: &Ports,
    stimulus: &'a Stimulus,
    options: &'a Options,
    simd: Simd,
) -> Result<Box<dyn Source + 'a>> {
    let find = |settings: &[(String, Value)]| -> Result<Vec<(usize, Value)>> {
        let mut found = Vec::new();
        for (name, value) in settings {
            found.extend(
                ports
                    .find_inputs(name)?
                    .into_iter()
                    .map(|input| (input, *value)),
            );
        }
        Ok(found)
    };
    let constant = find(&options.held)?;
    let resets = find(options.reset.as_ref().map_or(&[], |reset| &reset.inputs))?;
    let phase = options.phase.as_deref().map(|name| ports.find_input(name));
    let phase = phase.transpose()?.map(|input| (input, Value::Zero));
    let mut held = vec![None; ports.input_names.len()];
    for &(input, value) in constant.iter().chain(&resets).chain(&phase) {
        if held[input].replace(value).is_some() {
            let name = quoted(&ports.input_names[input]);
            let cause = format!("input {name} is set twice by --constrain, --reset or --phase");
            return Err(Error::new(cause));
        }
    }
    let mut parts = Vec::new();
    if let Some(Reset { sequence, .. }) = &options.reset {
        let idle = sequence.path().is_none().then_some(Value::Zero);
        let during: Vec<_> = held.iter().map(|value| value.or(idle)).collect();
        parts.push(sequence.open(ports, &during, simd)?);
    }
    for (input, value) in resets {
        held[input] = Some(!value);
    }
    parts.push(stimulus.open(ports, &held, simd)?);
    let chain = Box::new(JoinedSource::new(parts, constant, ports));
    let untimed_for = (options.alternating.then_some("--alternating")).or(options.untimed_for);
    let Some(option) = untimed_for.filter(|_| chain.is_timed()) else {
        return Ok(chain);
    };
    let explain = move |difference: Error| {
        let cause = format!(
            "{option} takes one pulse of the clocks for each vector, but {}",
            difference.cause()
        );
        stimulus.blamed(Error::new(cause).on_line(difference.line().unwrap_or(0)))
    };
    Ok(Box::new(Untimed::new(chain, ports, explain)))
}

fn ticking_together(ports: &Ports) -> String {
    let names = || ports.clocks.iter().map(|clock| &clock.name);
    let periods = names().zip((10..).step_by(4));
    let example = Vec::from_iter(periods.map(|(name, period)| format!("{name}={period}")));
    format!(
        "the clocks {} tick together here: give their periods, as in --clock {}, or if they are \
         meant to, their names alone",
        listed(names()),
        example.join(",")
    )
}
