//! The proof that a finished network is tolerant.
//!
//! Each stuck element moves an output gate's sum by its own weight, whatever the others do. So at
//! one input the heaviest that pull the wrong way are the worst, and no other set needs trying.

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::{Driver, NetId, Netlist};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;

use super::problem::FaultAssumption;
use crate::support::minterm_vector;

/// Whether, on the reference simulator, each output has the known values of its table under the
/// worst `faults` of the `first_level`. No gate may read a net twice.
pub(super) fn survives_the_worst(
    netlist: &Netlist,
    first_level: &[NetId],
    tables: &[Vec<Value>],
    faults: FaultAssumption,
) -> bool {
    let (inputs, rules) = (netlist.inputs().len(), Rules::new(netlist));
    (0..1usize << inputs).all(|point| {
        let vector = minterm_vector(inputs, point);
        let mut good = Reference::new(netlist, &rules, &[]);
        good.apply(&vector);
        tables.iter().enumerate().all(|(output, table)| {
            let driver = netlist.driver(netlist.outputs()[output]);
            let (Some(wanted), Driver::Element(gate)) = (table[point].known(), driver) else {
                return true;
            };
            let weights = &netlist.threshold(gate).weights;
            let mut pins: Vec<_> = netlist.pins(gate).iter().zip(weights).collect();
            pins.sort_by_key(|(_, weight)| -weight.abs());
            let harmful = pins.into_iter().filter_map(|(&net, &weight)| {
                let value = (weight > 0) != wanted;
                let may_stick = first_level.contains(&net) && faults.stuck != Some(!value);
                (may_stick && good.value(net) != value.into()).then_some(Fault::Stem(net, value))
            });
            let worst: Vec<Fault> = harmful.take(faults.most).collect();
            Reference::new(netlist, &rules, &worst).apply(&vector)[output] == table[point]
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use altsim_circuit::testing::parse;
    use altsim_proof::check::tolerance;
    use altsim_proof::sat::Limits;

    #[test]
    fn the_solver_agrees() {
        let (mut random, mut counts) = (fastrand::Rng::with_seed(1), [0; 2]);
        for _ in 0..150 {
            let mut text = String::from("INPUT(a)\nINPUT(b)\nOUTPUT(f)\n");
            let mut terms = format!("{}*a", random.i64(-4..=4));
            for at in 0..5 {
                let [at_least, a, b] = [(); 3].map(|()| random.i64(-1..=2));
                text += &format!("y{at} = THR({at_least}; {a}*a, {b}*b)\n");
                terms += &format!(", {}*y{at}", random.i64(-2..=3));
            }
            let netlist = parse(&format!("{text}f = THR({}; {terms})", random.i64(-3..=6)));
            let first_level =
                [0, 1, 2, 3, 4].map(|at| netlist.find_net(&format!("y{at}")).unwrap());
            let mut good = Reference::new(&netlist, &Rules::new(&netlist), &[]);
            let table = (0..4).map(|at| good.apply(&[at > 1, at % 2 == 1].map(Value::from))[0]);
            let faults = FaultAssumption {
                most: random.usize(1..=2),
                stuck: random.bool().then(|| random.bool()),
            };
            let values = faults.stuck.map_or(vec![false, true], |value| vec![value]);
            let stuck_at = |&net: &NetId| values.iter().map(move |&it| Fault::Stem(net, it));
            let all: Vec<Fault> = first_level.iter().flat_map(stuck_at).collect();
            let solved = tolerance::prove(&netlist, &all, faults.most, &Limits::default());
            let survives = survives_the_worst(&netlist, &first_level, &[table.collect()], faults);
            assert_eq!(solved.unwrap().holds(), survives.into(), "{text}{terms}");
            counts[usize::from(survives)] += 1;
        }
        assert!(counts.iter().all(|&count| count > 20), "{counts:?}");
    }
}
