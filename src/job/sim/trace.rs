//! `--vcd-out`: runs the good circuit and a faulty one, and writes their waveforms.
//!
//! Where a cycle is one settling and one edge, it takes one unit of time. Otherwise the clocks are
//! shown, and each step takes two: one before they change, and one after. Time starts at 1.

use std::ops::Range;
use std::path::PathBuf;

use altsim_circuit::design::Design;
use altsim_circuit::error::{Error, Result, counted, quoted};
use altsim_circuit::fault::case::Case;
use altsim_circuit::netlist::{NetId, Netlist, Ports};
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, TimedStep};
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{Signal, Word};
use altsim_engine::sim::reference::Reference;
use altsim_engine::sim::sequential::{Tracer, Traces};

use super::Spec;
use crate::job::netlist::choose;
use crate::report::waveforms::{TraceNames, Waveforms};

pub(super) struct TraceWriter<'a> {
    path: PathBuf,
    design: &'a Design,
    case: &'a Case,
    ports: Ports,
    alternating: bool,
    simd: Simd,
    /// Shown after the outputs.
    nets: Vec<NetId>,
    /// The cycles to show, from 0.
    window: Range<u64>,
    /// It begins with the first block, which tells whether the clocks are timed.
    waveforms: Option<Waveforms>,
    /// Gates in one phase go by the sequential engine, and all else by these: good and faulty.
    tracer: Option<Tracer<'a>>,
    circuits: [Reference<'a>; 2],
    /// The vector that is compared next, and its cycle from 0.
    number: u64,
    cycle: u64,
    time: u64,
}

fn chosen_nets(netlist: &Netlist, patterns: &[String]) -> Result<Vec<NetId>> {
    let nets = Vec::from_iter(netlist.nets().filter(|&net| !netlist.is_hidden(net)));
    let names = Vec::from_iter(nets.iter().map(|&net| netlist.net_name(net)));
    choose(nets, &names, patterns).map_err(|pattern| {
        let cause = format!("the netlist has no net {}", quoted(pattern));
        netlist.error_at(Default::default(), cause)
    })
}

impl<'a> TraceWriter<'a> {
    pub(super) fn new(
        path: PathBuf,
        spec: &Spec,
        design: &'a Design,
        case: &'a Case,
    ) -> Result<Self> {
        let Design { netlist, rules, .. } = design;
        Ok(Self {
            path,
            design,
            case,
            ports: Ports::new(netlist, rules.scan),
            alternating: spec.alternating,
            simd: Simd::select(spec.simd)?,
            nets: chosen_nets(netlist, &spec.injection.trace_nets)?,
            window: (spec.injection.trace_window.clone()).map_or(0..u64::MAX, |window| window.0),
            waveforms: None,
            tracer: None,
            circuits: [&[], case.faults.as_slice()]
                .map(|faults| Reference::new(netlist, rules, faults)),
            number: 0,
            cycle: 0,
            time: 0,
        })
    }

    fn begin(&mut self, shows_clocks: bool) -> Result<()> {
        let Design { netlist, rules, .. } = self.design;
        let clocks = self.ports.clocks.iter().filter(|_| shows_clocks);
        let names = TraceNames {
            fault: &self.case.name(netlist),
            unit: if self.alternating { "pair" } else { "vector" },
            clocks: clocks.map(|clock| &*clock.name).collect(),
            outputs: &self.ports.output_names,
            nets: &Vec::from_iter(
                self.nets
                    .iter()
                    .map(|&net| netlist.net_name(net).to_string()),
            ),
        };
        self.waveforms = Some(Waveforms::create(&self.path, &names)?);
        let is_plain = netlist.has_one_phase() && netlist.transistors().is_empty();
        if is_plain && rules.is_clocked(netlist) && !shows_clocks && !self.alternating {
            self.tracer = Some(Tracer::new(
                netlist, rules, self.case, &self.nets, self.simd,
            )?);
        }
        Ok(())
    }

    pub(super) fn write(&mut self, block: &Block) -> Result<()> {
        let pulses = !self.ports.has_one_phase && !self.ports.clocks.is_empty();
        if self.waveforms.is_none() {
            self.begin(pulses || block.timeline.is_some())?;
        }
        if let Some(tracer) = self
            .tracer
            .as_mut()
            .filter(|_| self.cycle < self.window.end)
        {
            let inputs = Vec::from_iter(block.inputs.signals());
            let traces = tracer.run(&inputs, block.len);
            return self.show_block(block, traces);
        }
        let mut steps = block.timeline.iter().flat_map(|timeline| timeline.steps());
        for lane in 0..block.len {
            self.number = block.number(lane);
            let mut vector = block.inputs.row(lane);
            for _ in 0..1 + usize::from(self.alternating) {
                if self.cycle >= self.window.end {
                    return Ok(());
                } else if block.timeline.is_some() {
                    for step in &mut steps {
                        self.step(step)?;
                        if step.is_compared {
                            break;
                        }
                    }
                } else if pulses {
                    self.pulse(&vector)?;
                } else {
                    self.flip();
                    self.show(&[], |circuit| circuit.apply(&vector))?;
                }
                vector.iter_mut().for_each(|value| *value = !*value);
                self.cycle += 1;
            }
        }
        Ok(())
    }

    fn show_block(&mut self, block: &Block, traces: Traces) -> Result<()> {
        let first = self.cycle;
        self.cycle += block.len as u64;
        let lane = |cycle: u64| (cycle.clamp(first, self.cycle) - first) as usize;
        let lanes = lane(self.window.start)..lane(self.window.end);
        let Some(waveforms) = self.waveforms.as_mut().filter(|_| !lanes.is_empty()) else {
            return Ok(());
        };
        let [good, faulty] = traces.signals;
        let outputs = good.iter().zip(&faulty).take(self.ports.output_names.len());
        let outputs_differ = outputs.fold(Word::ZERO, |lanes, (a, b)| lanes | a.differs(*b));
        let flags = [outputs_differ, traces.state_differs].map(Signal::known);
        let when = |lane: usize| (first + lane as u64 + 1, block.number(lane));
        waveforms.show_lanes(lanes, when, flags.into_iter().chain(good).chain(faulty))
    }

    fn pulse(&mut self, inputs: &[Value]) -> Result<()> {
        let idle = self.design.netlist.idle_level();
        for (levels, is_compared) in [([idle, !idle], true), ([!idle, idle], false)] {
            self.step(TimedStep {
                inputs,
                is_compared,
                clocks: &vec![levels; self.ports.clocks.len()],
            })?;
        }
        Ok(())
    }

    fn step(&mut self, step: TimedStep) -> Result<()> {
        if step.is_compared {
            self.flip();
        }
        let [before, after] =
            [0, 1].map(|side| Vec::from_iter(step.clocks.iter().map(|both| both[side])));
        self.show(&before, |circuit| circuit.step(step))?;
        // A further step shows what the edges did. Copies take it, as it could move charge.
        let saved = self.circuits.clone();
        let still = TimedStep {
            is_compared: false,
            clocks: &Vec::from_iter(after.iter().map(|&level| [level; 2])),
            ..step
        };
        self.show(&after, |circuit| circuit.step(still))?;
        self.circuits = saved;
        Ok(())
    }

    fn flip(&mut self) {
        for flip in self.case.flips.iter().filter(|it| it.cycle == self.cycle) {
            self.circuits[1].flip_site(flip.flip_flop);
        }
    }

    /// Takes one unit of time, in which each circuit gives the outputs that `run` returns.
    fn show(&mut self, clocks: &[bool], run: impl Fn(&mut Reference) -> Vec<Value>) -> Result<()> {
        let [good, faulty] = &mut self.circuits;
        let state_differs = (self.design.netlist.flip_flops().iter())
            .any(|&each| good.content(each) != faulty.content(each));
        let outputs = [run(good), run(faulty)];
        self.time += 1;
        let Some(waveforms) = self
            .waveforms
            .as_mut()
            .filter(|_| self.cycle >= self.window.start)
        else {
            return Ok(());
        };
        let flags = [outputs[0] != outputs[1], state_differs].into_iter();
        let flags = flags.chain(clocks.iter().copied()).map(Value::from);
        let signals = (outputs.into_iter().zip(&self.circuits)).flat_map(|(outputs, circuit)| {
            (outputs.into_iter()).chain(self.nets.iter().map(|&net| circuit.value(net)))
        });
        waveforms.show(self.time, self.number, flags.chain(signals))
    }

    pub(super) fn commit(self) -> Result<()> {
        if self.cycle <= self.window.start {
            let cycles = counted(self.cycle, "cycle");
            return Err(Error::in_options(format!(
                "--trace-window begins after the run's {cycles}"
            )));
        }
        self.waveforms.map_or(Ok(()), Waveforms::commit)
    }
}
