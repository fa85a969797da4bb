//! Applies a program as a tester does, one cycle after another from power-up.

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, Status, Verdict};
use altsim_circuit::netlist::ClockPin;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::TimedStep;
use altsim_circuit::vectors::scan::Program;
use altsim_circuit::vectors::scan::fail_log::{Bit, Place};
use altsim_circuit::word::{LANES, Signal, Word};
use rayon::prelude::*;

use super::grade::detected_at;
use super::{ScanDesign, on_all_inputs};
use crate::logic::Tuning;
use crate::sim::reference::Reference;
use crate::sim::sequential::RoundSimulator;

/// The inputs change, outputs are compared, and the clocks change.
struct TesterStep<'a> {
    step: TimedStep<'a>,
    is_at_speed: bool,
    /// Each with the netlist's output, and its right value.
    compared: &'a [(Bit, usize, Value)],
    /// The pattern whose supply current is measured now.
    measured: Option<usize>,
}

/// Shows `apply` each clock edge of the whole program, while it returns true.
fn drive(
    design: &ScanDesign,
    program: &Program,
    mut apply: impl FnMut(TesterStep) -> bool,
) -> Option<()> {
    let (netlist, pins) = (design.netlist, &design.pins);
    // Slow lines catch up where a vector ends, which must come after the edges of all flip-flops.
    let ends_late = design.shifting.ticks.iter().any(|&[_, trailing]| trailing)
        && !(netlist.clock_pins()).any(|pin| matches!(pin, ClockPin::EveryCycle));
    let mut cycle = |inputs: &[Value],
                     pulses: &[bool],
                     is_at_speed,
                     bits: &mut dyn Iterator<Item = Bit>,
                     measured| {
        let expected = bits.map(|bit| {
            let output = pins.outputs[program.output_of(bit.place)];
            (
                bit,
                output,
                program.patterns[bit.pattern].expected(bit.place),
            )
        });
        let compared = Vec::from_iter(expected.filter(|&(.., value)| value != Value::X));
        let inputs = &on_all_inputs(netlist, pins, inputs.iter().copied(), Value::X);
        let (idle, has_pulse) = (pins.idle_level, pulses.contains(&true));
        let ends_late = ends_late && is_at_speed;
        let mut clocks = Vec::from_iter(
            pulses[..netlist.clocks().len()]
                .iter()
                .map(|&it| [idle, idle != it]),
        );
        let step = TimedStep {
            inputs,
            is_compared: has_pulse && !ends_late,
            clocks: &clocks,
        };
        apply(TesterStep {
            step,
            is_at_speed,
            compared: &compared,
            measured,
        })
        .then_some(())?;
        clocks.iter_mut().for_each(|levels| levels.reverse());
        let step = TimedStep {
            inputs,
            is_compared: ends_late,
            clocks: &clocks,
        };
        (!has_pulse
            || apply(TesterStep {
                step,
                is_at_speed: ends_late,
                compared: &[],
                measured: None,
            }))
        .then_some(())
    };
    let lengths = Vec::from_iter(design.chains.iter().map(|chain| chain.cells.len()));
    let (longest, still) = (
        lengths.iter().max().copied()?,
        vec![false; program.shift.pulses.len()],
    );
    // Each load overlaps the unload of the pattern before. Shorter chains are loaded last and
    // unloaded first.
    for next in 0..=program.patterns.len() {
        let (pattern, mut inputs) = (program.patterns.get(next), program.shift.inputs.clone());
        cycle(&inputs, &still, false, &mut std::iter::empty(), None)?;
        for position in 0..longest {
            for (chain, &length) in lengths.iter().enumerate() {
                let bit = pattern.zip((position + length).checked_sub(longest));
                inputs[design.chains[chain].input] =
                    bit.map_or(Value::X, |(own, at)| own.loads[chain][at]);
            }
            let chains = (0..lengths.len()).filter(|&chain| next > 0 && position < lengths[chain]);
            let mut bits = chains.map(|chain| Bit {
                pattern: next - 1,
                place: Place::Unload { chain, position },
            });
            cycle(&inputs, &program.shift.pulses, false, &mut bits, None)?;
        }
        let pattern = pattern?;
        for (at, own) in pattern.cycles.iter().enumerate() {
            let mut bits = (0..pins.outputs.len()).map(|output| Bit {
                pattern: next,
                place: Place::Capture { cycle: at, output },
            });
            let is_quiet =
                at + 1 == pattern.cycles.len() && !own.has_pulse() && pattern.at_speed().is_none();
            let measured = (design.rules.iddq && is_quiet).then_some(next);
            cycle(
                &own.inputs,
                &own.pulses,
                pattern.at_speed() == Some(at),
                &mut bits,
                measured,
            )?;
        }
    }
    Some(())
}

/// On the reference simulator: each compared bit at which the circuit with `faults` is wrong or X,
/// while `show` returns true. An excess current has a pattern, but no bit.
pub fn deviations(
    design: &ScanDesign,
    program: &Program,
    faults: &[Fault],
    mut show: impl FnMut(usize, Option<(Place, Value)>) -> bool,
) {
    let mut faulty = Reference::new(design.netlist, &design.rules, faults);
    let mut good = design
        .rules
        .iddq
        .then(|| Reference::new(design.netlist, &design.rules, &[]));
    drive(design, program, |moment| {
        faulty.set_at_speed(moment.is_at_speed);
        let outputs = faulty.step(moment.step);
        good.iter_mut().for_each(|good| _ = good.step(moment.step));
        let draws = moment.measured.filter(|_| {
            good.as_ref()
                .is_some_and(|good| faulty.draws_more_current_than(good))
        });
        let mut wrong = moment
            .compared
            .iter()
            .filter(|&&(_, output, right)| outputs[output] != right);
        wrong.all(|&(bit, output, _)| show(bit.pattern, Some((bit.place, outputs[output]))))
            && draws.is_none_or(|pattern| show(pattern, None))
    });
}

/// By fault, on the reference simulator.
pub fn reference(design: &ScanDesign, program: &Program, faults: &[Fault]) -> Vec<Verdict> {
    let grade = |&fault: &Fault| {
        let mut verdict = Verdict::default();
        deviations(design, program, &[fault], |pattern, bit| {
            match bit {
                Some((_, Value::X)) => verdict.status = Status::Possibly,
                _ => verdict = detected_at(pattern),
            }
            verdict.first.is_none()
        });
        verdict
    };
    faults.par_iter().map(grade).collect()
}

/// Shows `watch` each compared bit with its right value and with those under up to 512 `faults`,
/// while it returns true. They are no transition faults, and no current is measured.
fn watch_lanes(
    (design, simulator): (&ScanDesign, &RoundSimulator),
    program: &Program,
    faults: &[Fault],
    mut watch: impl FnMut(Bit, Value, Signal) -> bool,
) {
    let overrides = |&fault: &Fault| simulator.network.overrides(design.netlist, &[fault]);
    let overrides = Vec::from_iter(faults.iter().map(overrides));
    let mut circuits = simulator.circuits(overrides.iter().map(Vec::as_slice));
    drive(design, program, |moment| {
        let outputs = circuits.step(moment.step);
        (moment.compared.iter()).all(|&(bit, output, right)| watch(bit, right, outputs[output]))
    });
}

/// The verdicts of [`reference()`], with 512 faults at a time.
pub(super) fn in_lanes(
    design: &ScanDesign,
    program: &Program,
    faults: &[Fault],
) -> Result<Vec<Verdict>> {
    let (netlist, rules) = (design.netlist, &design.rules);
    let simulator = RoundSimulator::new(netlist, rules, &[], Tuning::SHIPPED, design.simd)?;
    let grade = |faults: &[Fault]| {
        let mut verdicts = vec![Verdict::default(); faults.len()];
        let mut live = Word::first_lanes(faults.len());
        watch_lanes(
            (design, &simulator),
            program,
            faults,
            |bit, right, found| {
                let wrong = found.opposes(Signal::splat(right)) & live;
                (found.unknown & live)
                    .lanes()
                    .for_each(|lane| verdicts[lane].status = Status::Possibly);
                wrong
                    .lanes()
                    .for_each(|lane| verdicts[lane] = detected_at(bit.pattern));
                live &= !wrong;
                live.any()
            },
        );
        verdicts
    };
    Ok(faults.par_chunks(LANES).flat_map_iter(grade).collect())
}

/// By fault, what `judge` makes of a `program` that expects what the part with that fault gives.
pub(crate) fn responses<T: Send>(
    design: &ScanDesign,
    program: &Program,
    faults: &[Fault],
    judge: impl Fn(&Program) -> T + Sync,
) -> Result<Vec<T>> {
    let (netlist, rules) = (design.netlist, &design.rules);
    let simulator = RoundSimulator::new(netlist, rules, &[], Tuning::SHIPPED, design.simd)?;
    let respond = |faults: &[Fault]| {
        let (mut log, mut response) = (Vec::new(), program.clone());
        watch_lanes((design, &simulator), program, faults, |bit, _, found| {
            log.push((bit, found));
            true
        });
        Vec::from_iter((0..faults.len()).map(|lane| {
            for (bit, found) in &log {
                *response.patterns[bit.pattern].expected_mut(bit.place) = found.get(lane);
            }
            judge(&response)
        }))
    };
    Ok(faults.par_chunks(LANES).flat_map_iter(respond).collect())
}
