//! The waveforms of chosen nets, without faults and with, for a netlist of gates that has one phase.

use altsim_circuit::error::Result;
use altsim_circuit::fault::case::Case;
use altsim_circuit::netlist::{NetId, Netlist};
use altsim_circuit::rules::Rules;
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{Signal, Word};

use super::activity::CarriedState;
use super::layout::Layout;
use super::network::Network;
use super::span::Span;
use crate::logic::{Lit, Override, Wanted};

pub struct Tracer<'a> {
    network: Network,
    simd: Simd,
    case: &'a Case,
    /// The outputs and then the nets.
    shown: Vec<Lit>,
    /// Good and faulty.
    machines: [(Vec<Override>, Layout, CarriedState); 2],
    cycles: u64,
}

/// Lanes are cycles.
pub struct Traces {
    /// By circuit, the outputs and then the nets.
    pub signals: [Vec<Signal>; 2],
    pub state_differs: Word,
}

impl<'a> Tracer<'a> {
    pub fn new(
        netlist: &Netlist,
        rules: &Rules,
        case: &'a Case,
        nets: &[NetId],
        simd: Simd,
    ) -> Result<Self> {
        let wanted = Wanted {
            faults: &case.faults,
            probed: nets,
            ..Wanted::CLOCKED
        };
        let network = Network::lower(netlist, rules, wanted)?.expect("it has one phase");
        let machines = [Vec::new(), network.overrides(netlist, &case.faults)].map(|overrides| {
            let layout = Layout::new(&network, &overrides);
            (overrides, layout, CarriedState::new(&network.initial))
        });
        Ok(Self {
            shown: [&network.logic.outputs, &network.logic.probes[..nets.len()]].concat(),
            network,
            simd,
            case,
            machines,
            cycles: 0,
        })
    }

    /// Applies the first `cycles` lanes of `inputs`.
    pub fn run(&mut self, inputs: &[Signal], cycles: usize) -> Traces {
        let (network, now) = (&self.network, self.cycles..self.cycles + cycles as u64);
        let flips = self
            .case
            .flips
            .iter()
            .filter(|flip| now.contains(&flip.cycle));
        let flips = Vec::from_iter(
            flips.map(|it| (it.flip_flop as usize, (it.cycle - now.start) as usize)),
        );
        let run = |(overrides, layout, held): &mut (Vec<Override>, Layout, CarriedState),
                   flips: &[_]| {
            let mut sources = inputs.to_vec();
            layout.run(network, self.simd, held, flips, &mut sources, cycles);
            let span = Span::new(network, overrides, self.simd, &sources, cycles);
            let signals = Vec::from_iter(self.shown.iter().map(|&lit| span.waveform(lit)));
            held.state = span.end;
            (signals, sources)
        };
        let [good, faulty] = &mut self.machines;
        let (good, faulty) = rayon::join(|| run(good, &[]), || run(faulty, &flips));
        let states = (good.1.iter().zip(&faulty.1))
            .skip(inputs.len())
            .take(network.flip_flop_count);
        self.cycles = now.end;
        Traces {
            state_differs: states.fold(Word::ZERO, |lanes, (a, b)| lanes | a.differs(*b)),
            signals: [good.0, faulty.0],
        }
    }
}
