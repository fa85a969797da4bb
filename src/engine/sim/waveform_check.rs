//! Explains where the good machine and a waveform part: why an output differs, or where the X comes
//! from that leaves it uncompared.
//!
//! The fast engines keep no net's value, so the first vectors are kept and replayed on the
//! reference simulator, if there is anything to explain.

use std::collections::BTreeSet;

use altsim_circuit::error::{counted, listed, quoted};
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::rules::{Init, Rules};
use altsim_circuit::support::time::Time;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, Columns};
use altsim_circuit::word::Word;

use super::options::Options;
use super::reference::Reference;
use super::response::Failure;
use super::x_origins::OriginSearch;

/// The most nets that a replay evaluates.
const MOST_WORK: usize = 10_000_000;
const MOST_KEPT_BLOCKS: usize = 16;

pub(super) struct WaveformCheck<'a> {
    netlist: &'a Netlist,
    ports: &'a Ports,
    options: &'a Options,
    /// Whether the run starts later than the waveform does.
    starts_late: bool,
    /// The first blocks, each with the lanes in which each output went uncompared.
    kept: Vec<(Block, Vec<Word>)>,
    /// By output, whether it ever did.
    is_uncompared: Vec<bool>,
    /// The vectors with such an output: how many, and the number and time of the first and last.
    count: u64,
    span: Option<[(u64, Time); 2]>,
}

impl<'a> WaveformCheck<'a> {
    pub(super) fn new(
        netlist: &'a Netlist,
        ports: &'a Ports,
        options: &'a Options,
        starts_late: bool,
    ) -> Self {
        Self {
            netlist,
            ports,
            options,
            starts_late,
            kept: Vec::new(),
            is_uncompared: vec![false; ports.output_names.len()],
            count: 0,
            span: None,
        }
    }

    pub(super) fn add(&mut self, block: &Block, outputs: &Columns) {
        let Some((samples, expected)) = block.samples.as_ref().zip(block.expected.as_ref()) else {
            return;
        };
        let in_use = Word::first_lanes(block.len);
        let lanes = |output| outputs.get(output).unknown & !expected.get(output).unknown & in_use;
        let uncompared = Vec::from_iter((0..expected.len()).map(lanes));
        let mut any = Word::ZERO;
        for (is_uncompared, &lanes) in self.is_uncompared.iter_mut().zip(&uncompared) {
            *is_uncompared |= lanes.any();
            any |= lanes;
        }
        self.count += u64::from(any.count());
        for lane in (0..block.len).filter(|&lane| any.get(lane)) {
            let moment = (block.number(lane), samples.times[lane]);
            self.span.get_or_insert([moment; 2])[1] = moment;
        }
        let kept_vectors: usize = self.kept.iter().map(|(block, _)| block.len).sum();
        if block.first == kept_vectors as u64
            && self.kept.len() < MOST_KEPT_BLOCKS
            && kept_vectors * self.netlist.net_count() < MOST_WORK
        {
            self.kept.push((block.clone(), uncompared));
        }
    }

    /// Shows `visit` the good machine at each vector up to the `last`, with the outputs that went
    /// uncompared. Returns how many vectors the limits allowed.
    fn replay(
        &self,
        rules: &Rules,
        last: u64,
        mut visit: impl FnMut(&Reference, &[Value], &mut dyn Iterator<Item = usize>),
    ) -> u64 {
        let mut machine = Reference::new(self.netlist, rules, &[]);
        let (mut done, mut work) = (0, 0);
        // With phases, a step takes several rounds.
        let cost = self.netlist.net_count() * if self.ports.has_one_phase { 1 } else { 8 };
        for (block, uncompared) in &self.kept {
            let mut steps = block.timeline.iter().flat_map(|timeline| timeline.steps());
            let mut lane = 0;
            while lane < block.len {
                if done == last || work > MOST_WORK {
                    return done;
                }
                work += cost;
                let (mut vector, step) = (block.inputs.row(lane), steps.next());
                let outputs = match step {
                    Some(step) => machine.step(step),
                    None => machine.apply(&vector),
                };
                if step.is_some_and(|step| !step.is_compared) {
                    continue;
                }
                let mut lacking = (0..outputs.len()).filter(|&output| uncompared[output].get(lane));
                visit(&machine, &outputs, &mut lacking);
                if self.options.alternating {
                    vector.iter_mut().for_each(|value| *value = !*value);
                    machine.apply(&vector);
                }
                (done, lane) = (done + 1, lane + 1);
            }
        }
        done
    }

    /// Says how often outputs went uncompared, and why.
    pub(super) fn warning(&self, vectors: u64) -> Option<String> {
        let [(_, start), (last, end)] = self.span?;
        let outputs = (0..self.is_uncompared.len()).filter(|&output| self.is_uncompared[output]);
        let outputs = Vec::from_iter(outputs);
        let names = listed(outputs.iter().map(|&at| &self.ports.output_names[at]));
        let when = match self.count {
            1 => format!("at time {start}"),
            _ => format!("from time {start} to {end}"),
        };
        let noun = if outputs.len() == 1 {
            "output"
        } else {
            "outputs"
        };
        let mut text = format!(
            "the netlist is X where the waveform is known, so {noun} {names} went uncompared at {} \
             of {}, {when}",
            self.count,
            counted(vectors, "vector")
        );

        let loads = Ports::lines(self.netlist, self.options.rules.scan).1;
        let net_of = |output: usize| self.netlist.net_of(loads[output]);
        let mut search = OriginSearch::new(self.netlist, self.options.rules.scan);
        let mut origins = BTreeSet::new();
        self.replay(&self.options.rules, last, |machine, _, uncompared| {
            origins.extend(search.origins(machine, uncompared.map(net_of).collect()));
            search.note_flip_flops(machine);
        });
        let verb = if origins.is_empty() {
            "may come"
        } else {
            "comes"
        };
        if origins.is_empty() {
            origins = search.suspects(outputs.into_iter().map(net_of), &self.options.rules);
        }
        if !origins.is_empty() {
            text += &format!("; the X {verb} from {}", search.describe(&origins));
        }
        Some(text)
    }

    /// Why the waveform most likely has another value, in `block`.
    pub(super) fn likeliest_cause(
        &self,
        failure: &Failure,
        block: &Block,
        outputs: &Columns,
    ) -> Option<String> {
        let (samples, expected) = block.samples.as_ref().zip(block.expected.as_ref())?;
        failure.expected?;
        let (netlist, Options { rules, held, .. }) = (self.netlist, self.options);
        let output = (self.ports.output_names.iter()).position(|name| *name == failure.output)?;
        let lane = (failure.vector - block.number(0)) as usize;
        let is_clocked = rules.is_clocked(netlist);
        let tie = (samples.first_tie).filter(|&tie| is_clocked && tie <= samples.times[lane]);

        let (found, expected) = (outputs.get(output), expected.get(output));
        let agrees_later = |at: usize| {
            let values = [expected.get(at), found.get(at + 1)];
            values[0] == values[1] || values.contains(&Value::X)
        };
        let is_late = lane + 1 < block.len && (lane..block.len - 1).all(agrees_later);
        let has_start = |&each| rules.initial(netlist, each) != Value::X;
        Some(match tie {
            _ if !held.is_empty() => "--constrain overrides inputs of the waveform".to_owned(),
            Some(tie) if is_late => format!(
                "the netlist is one vector behind, so the testbench changes inputs at the clock \
                 edge, as at time {tie}, by blocking assignments: use `<=`"
            ),
            _ if is_clocked && rules.init != Init::X && self.rests_on_init(failure, output) => {
                "the flip-flops did not start as --init says".to_owned()
            }
            _ if is_clocked && self.starts_late && netlist.flip_flops().iter().any(has_start) => {
                "at --from, the flip-flops no longer held their initial values".to_owned()
            }
            _ => {
                let mut cause = format!(
                    "the logic of {} is not that of the simulated design: compare their versions \
                     and parameters",
                    quoted(&failure.output)
                );
                if !netlist.memories().is_empty() {
                    cause += ", and what their memories start with";
                }
                cause.extend(tie.map(|tie| {
                    format!("; or the inputs that change with the edge at time {tie} race with it")
                }));
                cause
            }
        })
    }

    /// Whether the output would be X, or may be, if the flip-flops started so.
    fn rests_on_init(&self, failure: &Failure, output: usize) -> bool {
        let rules = Rules {
            init: Init::X,
            ..self.options.rules
        };
        let mut value = Value::X;
        let done = self.replay(&rules, failure.vector, |_, all, _| value = all[output]);
        done < failure.vector || value == Value::X
    }
}
