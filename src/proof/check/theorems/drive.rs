//! Whether, without faults, a network of transistors ever fights or floats.

use altsim_circuit::error::listed;
use altsim_circuit::netlist::{Driver, Ports};
use altsim_circuit::rules::{Fight, Rules};
use altsim_circuit::value::Value;
use altsim_circuit::word::LANES;
use altsim_engine::logic::{Form, Logic};
use altsim_engine::sim::reference::Reference;

use super::case::TheoremContext;
use crate::check::pairs::{counting, good_pairs};
use crate::sat::{Bit, Encoder, Past, ProofResult, Satisfiability, Trit};

/// The most vectors that are listed for a fight or a float.
const MOST_VECTORS: usize = 8;
/// Up to this many inputs, every vector is simulated before the solver is asked.
const MOST_SIMULATED_INPUTS: usize = 17;

/// Over all words of the input code. Flip-flops may hold anything.
pub struct Drive {
    /// Refuted where conducting transistors join a 0 source and a 1 source.
    pub never_fights: ProofResult<DriveViolation>,
    /// Refuted where an output is unknown unless earlier vectors left charge behind.
    pub never_floats: ProofResult<DriveViolation>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DriveViolation {
    /// Ascending. Flip-flops follow the inputs, as under scan.
    pub vectors: Vec<Vec<Value>>,
    /// Whether no other vector shows it.
    pub is_complete: bool,
    /// The nets that it befalls at the first of them; none if two sources are joined directly.
    pub nets: String,
}

pub(super) fn decide(case: &TheoremContext) -> Drive {
    let netlist = case.netlist;
    // With 0 winning, a fight gives no X, so what is left of them comes from charge.
    let rules = Rules {
        scan: true,
        iddq: true,
        ..Rules::with_fight(Fight::Zero)
    };
    let form = Form {
        stages: true,
        holds: false,
    };
    let compile = || Logic::new(netlist, &rules, form).ok();
    let Some(logic) = (!case.options.limits.is_expired()).then(compile).flatten() else {
        return Drive {
            never_fights: ProofResult::Unknown,
            never_floats: ProofResult::Unknown,
        };
    };
    let mut encoder = Encoder::default();
    let coded = Ports::lines(netlist, case.options.rules.scan).0.len();
    let mut inputs = case
        .options
        .input_code
        .unknown_word(&mut encoder.formula, coded);
    inputs.extend(encoder.formula.known_trits(logic.input_count - coded));
    let frame = encoder.frame(&logic, inputs.clone(), Past::UNKNOWN);
    let (monitors, outputs) = (
        encoder.values(frame, &logic.monitors),
        encoder.outputs(frame),
    );
    let formula = &mut encoder.formula;
    let fights = formula.or(monitors.iter().map(|monitor| monitor.one));
    let unknown: Vec<Bit> = outputs
        .iter()
        .map(|output| formula.and([!output.one, !output.zero]))
        .collect();
    let floats = formula.or(unknown);
    let [may_fight, may_float] = simulated(case, &logic).map(Bit::constant);
    let (fights, floats) = (
        formula.and([fights, may_fight]),
        formula.and([floats, may_float]),
    );

    let settled = |vector: &[Value], fight| {
        let mut circuit = Reference::new(netlist, &Rules { fight, ..rules }, &[]);
        (circuit.apply(vector), circuit)
    };
    let fighting = |vector: &[Value]| {
        let [(_, low), (_, high)] = [Fight::Zero, Fight::One].map(|fight| settled(vector, fight));
        assert!(
            low.draws_more_current_than(&Reference::new(netlist, &rules, &[])),
            "the simulator rejects the fight"
        );
        let nets = netlist.nets().filter(|&net| {
            netlist.driver(net) == Driver::Storage && low.value(net) != high.value(net)
        });
        listed(nets.map(|net| netlist.net_name(net)))
    };
    let floating = |vector: &[Value]| {
        let outputs = settled(vector, Fight::Zero).0;
        assert!(
            outputs.contains(&Value::X),
            "the simulator rejects the float"
        );
        let names = Ports::new(netlist, true)
            .output_names
            .into_iter()
            .zip(outputs);
        listed(
            names
                .filter(|(_, value)| *value == Value::X)
                .map(|(name, _)| name),
        )
    };
    Drive {
        never_fights: never(case, &mut encoder, &inputs, fights, fighting),
        never_floats: never(case, &mut encoder, &inputs, floats, floating),
    }
}

/// Whether some vector may fight, and whether some may float. Where all can be simulated, that is
/// much faster than the solver is to rule them out.
fn simulated(case: &TheoremContext, logic: &Logic) -> [bool; 2] {
    if !case.options.simulate || logic.input_count > MOST_SIMULATED_INPUTS {
        return [true; 2];
    }
    let mut happens = [false; 2];
    for block in 0..(1usize << logic.input_count).div_ceil(LANES) {
        if case.options.limits.is_expired() {
            return [true; 2];
        }
        let [values, _] = good_pairs(logic, &counting(logic.input_count, block));
        happens[0] |= (logic.monitors.iter()).any(|lit| lit.read(&values).ones().any());
        happens[1] |= (logic.outputs.iter()).any(|lit| lit.read(&values).unknown.any());
    }
    happens
}

/// `replay` confirms a vector, and names the nets.
fn never(
    case: &TheoremContext,
    encoder: &mut Encoder,
    inputs: &[Trit],
    happens: Bit,
    replay: impl Fn(&[Value]) -> String,
) -> ProofResult<DriveViolation> {
    let (formula, limits) = (&mut encoder.formula, case.limits(case.effort));
    let (mut wanted, mut vectors) = (vec![happens], Vec::new());
    let last = loop {
        let answer = formula.solve(&wanted, &limits);
        if answer != Satisfiability::Sat || vectors.len() == MOST_VECTORS {
            break answer;
        }
        let vector = formula.values(inputs);
        wanted.push(
            formula.or(inputs
                .iter()
                .zip(&vector)
                .map(|(input, &value)| input.is(value == Value::Zero))),
        );
        vectors.push(vector);
    };
    vectors.sort_unstable();
    let places: Vec<String> = vectors.iter().map(|vector| replay(vector)).collect();
    match (places.into_iter().next(), last) {
        (Some(nets), _) => ProofResult::Refuted(DriveViolation {
            vectors,
            is_complete: last == Satisfiability::Unsat,
            nets,
        }),
        (None, Satisfiability::Unsat) => ProofResult::Proved,
        (None, _) => ProofResult::Unknown,
    }
}
