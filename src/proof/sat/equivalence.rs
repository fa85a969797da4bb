//! Whether one netlist computes what another does.

use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_engine::logic::{Form, Logic};
use altsim_engine::sim::reference::Reference;
use foldhash::HashMap;

use super::{Encoder, Limits, Past, ProofResult, Satisfiability, Trit};

/// An input on which the candidate is wrong.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counterexample {
    /// The original's inputs, then those that only the candidate has.
    pub inputs: Vec<(String, Value)>,
    pub output: String,
    pub expected: Value,
    pub found: Value,
}

/// One netlist with its flip-flops cut.
struct Side<'a> {
    netlist: &'a Netlist,
    rules: Rules,
    ports: Ports,
    logic: Logic,
}

impl<'a> Side<'a> {
    fn new(netlist: &'a Netlist) -> Result<Self> {
        let rules = Rules {
            scan: true,
            ..Rules::new(netlist)
        };
        let form = Form {
            stages: true,
            holds: false,
        };
        Ok(Self {
            netlist,
            ports: Ports::new(netlist, true),
            logic: Logic::new(netlist, &rules, form)?,
            rules,
        })
    }

    fn pick<T: Copy>(&self, by_name: &HashMap<&str, T>) -> Vec<T> {
        let names = self.ports.input_names.iter();
        names.map(|name| by_name[name.as_str()]).collect()
    }
}

/// Proves that wherever an output of `original` is known, that of `candidate` has the same value,
/// with the `held` inputs constant. Ports and flip-flops are matched by name, and no charge is stored.
pub fn prove(
    original: &Netlist,
    candidate: &Netlist,
    held: &[(&str, bool)],
    limits: &Limits,
) -> Result<ProofResult<Counterexample>> {
    prove_copies(original, candidate, held, &HashMap::default(), limits)
}

/// [`prove`], where the candidate may have several copies of an output or flip-flop. `copied` gives
/// the original's name for each; the copies of a flip-flop are taken to hold the same value.
pub fn prove_copies(
    original: &Netlist,
    candidate: &Netlist,
    held: &[(&str, bool)],
    copied: &HashMap<String, String>,
    limits: &Limits,
) -> Result<ProofResult<Counterexample>> {
    if limits.is_expired() {
        return Ok(ProofResult::Unknown);
    }
    let mut sides = [Side::new(original)?, Side::new(candidate)?];
    let ports = &mut sides[1].ports;
    for name in ports.input_names.iter_mut().chain(&mut ports.output_names) {
        if let Some(original) = copied.get(name) {
            name.clone_from(original);
        }
    }
    let [wanted, offered] = sides.each_ref().map(|side| &side.ports.output_names);
    let mut positions: HashMap<&String, Vec<usize>> = HashMap::default();
    for (position, name) in offered.iter().enumerate() {
        positions.entry(name).or_default().push(position);
    }
    let partner = |name: &String| {
        let cause = || Error::new(format!("the netlist has no output {}", quoted(name)));
        positions.get(name).ok_or_else(cause)
    };
    let partners = wanted.iter().map(partner).collect::<Result<Vec<_>>>()?;

    let mut encoder = Encoder::default();
    let (mut names, mut trits) = (Vec::new(), HashMap::<&str, Trit>::default());
    for name in sides.iter().flat_map(|side| &side.ports.input_names) {
        trits.entry(name).or_insert_with(|| {
            names.push(name.as_str());
            match held.iter().find(|(held, _)| held == name) {
                Some(&(_, bit)) => Value::from(bit).into(),
                None => encoder.formula.variable().into(),
            }
        });
    }
    let [expected, found] = sides.each_ref().map(|side| {
        let frame = encoder.frame(&side.logic, side.pick(&trits), Past::UNKNOWN);
        let outputs = encoder.outputs(frame);
        // The original is only hashed; the candidate is swept against it.
        encoder.formula.start_sweeping(limits);
        outputs
    });
    let formula = &mut encoder.formula;
    formula.stop_sweeping();

    let mut verdict = ProofResult::Proved;
    let copies = partners.into_iter().enumerate();
    for (output, partner) in copies.flat_map(|(at, all)| all.iter().map(move |&one| (at, one))) {
        let wrong = [false, true]
            .map(|bit| formula.and([expected[output].is(bit), !found[partner].is(bit)]));
        let wrong = formula.or(wrong);
        match formula.solve(&[wrong], limits) {
            Satisfiability::Unsat => continue,
            Satisfiability::Unknown => verdict = ProofResult::Unknown,
            Satisfiability::Sat => {
                let inputs: Vec<Trit> = names.iter().map(|name| trits[name]).collect();
                let inputs = names.iter().copied().zip(formula.values(&inputs));
                let by_name = inputs.clone().collect();
                let [expected, found] = sides.each_ref().map(|side| {
                    Reference::new(side.netlist, &side.rules, &[]).apply(&side.pick(&by_name))
                });
                let (expected, found) = (expected[output], found[partner]);
                assert!(expected != Value::X && expected != found, "a false witness");
                return Ok(ProofResult::Refuted(Counterexample {
                    inputs: inputs.map(|(name, bit)| (name.to_owned(), bit)).collect(),
                    output: wanted[output].clone(),
                    expected,
                    found,
                }));
            }
        }
    }
    Ok(verdict)
}
