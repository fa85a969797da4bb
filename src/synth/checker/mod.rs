//! Totally self-checking checkers. Each has two outputs, which differ exactly on code words.

pub(crate) mod gates;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::{FaultList, Model};
use altsim_circuit::netlist::{Builder, Kind, NetId, Netlist};
use altsim_circuit::value::Value;
use altsim_proof::check::{self, Code};
use altsim_proof::sat::{Limits, ProofResult};

use super::built::in_pairs;
use super::drawing::{CLOCK, add_inputs, new_gate};
use super::{Built, Fact};
use gates::{CheckerBuilder, add_alternation_checker};

const OUTPUTS: [&str; 2] = ["z0", "z1"];

fn numbered_inputs(builder: &mut Builder, width: usize) -> Result<Vec<NetId>> {
    add_inputs(builder, (1..=width).map(|number| format!("x{number}")))
}

fn construct(code: &Code, width: usize) -> Result<Netlist> {
    let mut builder = Builder::new("checker");
    let lines = numbered_inputs(&mut builder, width)?;
    let mut gates = CheckerBuilder::new(&mut builder);
    let last = match *code {
        Code::TwoRail => gates.two_rail(lines.as_chunks().0)?,
        Code::Even | Code::Odd => gates.parity(&lines, *code == Code::Odd)?,
        Code::Berger => gates.berger(&lines)?,
        Code::MOfN { ones, .. } => gates.constant_weight(&lines, ones)?,
        _ => {
            return Err(Error::new(format!(
                "there is no checker for the code `{code}`"
            )));
        }
    };
    gates.finish(&last, &OUTPUTS)?;
    builder.finish()
}

/// A checker for words of `width` bits.
pub fn checker(code: &Code, width: usize, limits: &Limits) -> Result<Built> {
    if *code == Code::Alternating {
        return two_rail_alternating(width, limits);
    }
    if let Some(complaint) = code.width_complaint(width) {
        return Err(Error::new(format!(
            "a width of {width} does not fit: the code {code} {complaint}"
        )));
    }
    if width < 2 || matches!(*code, Code::MOfN { ones, .. } if ones % width == 0) {
        return Err(Error::new(
            "a code of fewer than two words cannot test its checker",
        ));
    }
    proved(Built::new(construct(code, width)?), code, limits)
}

/// Adds the claims of a checker for `code`.
pub(crate) fn proved(mut built: Built, code: &Code, limits: &Limits) -> Result<Built> {
    let faults = FaultList::new(&built.netlist, &[Model::StuckAt]);
    let options = check::Options {
        checker: true,
        limits: limits.clone(),
        ..check::Options::coded(&built.netlist, code.clone(), Code::TwoRail)
    };
    let outcome = check::run(&built.netlist, &faults, &options)?;
    built.claims.push((
        "code_disjoint",
        outcome
            .code_disjoint
            .as_ref()
            .map_or(Answer::Undecided, ProofResult::holds),
    ));
    built.claim_self_checking(&faults, &outcome);
    built.falls_short = outcome.properties().self_testing == Answer::No;
    if matches!(code, Code::MOfN { width: 3, .. }) {
        let note = "three code words test the pins of this checker's XOR gates, but not their insides; \
            no checker of AND, OR and NOT alone is self-testing for this code (Chang and Wu 1997)";
        built.notes.push(note.into());
    }
    built.facts.push(Fact::Alarm(OUTPUTS.join(":")));
    Ok(built)
}

/// Reynolds's section 4.3: a flip-flop turns each line into a two-rail pair in the second period.
/// A fault of a flip-flop is one of that rail, so the tree's proof is the whole checker's.
fn two_rail_alternating(width: usize, limits: &Limits) -> Result<Built> {
    let mut built = checker(&Code::TwoRail, 2 * width, limits)?;
    let mut builder = Builder::new("checker");
    let mut pairs = Vec::new();
    for (line, number) in numbered_inputs(&mut builder, width)?.into_iter().zip(1..) {
        let name = format!("x{number}_before");
        pairs.push([
            line,
            new_gate(&mut builder, &name, Kind::Dff(Value::Zero), &[line])?,
        ]);
    }
    let alarm = add_alternation_checker(&mut builder, &pairs, OUTPUTS)?;
    built.netlist = builder.finish()?;
    built.facts.retain(|fact| !matches!(fact, Fact::Alarm(_)));
    built.facts.push(Fact::Alarm(alarm));
    Ok(built)
}

/// Reynolds's section 4.2: the parity of an odd number of lines, from gates of three pins.
pub fn xor_checker(width: usize, limits: &Limits) -> Result<Built> {
    let mut builder = Builder::new("checker");
    let mut lines = numbered_inputs(&mut builder, width)?;
    if width.is_multiple_of(2) {
        lines.extend(add_inputs(&mut builder, [CLOCK])?);
    }
    let mut gates = CheckerBuilder::new(&mut builder);
    let last = (Kind::Xor, gates.parity_tree(&lines, 3)?);
    gates.finish(&[last], &["z"])?;
    let mut built = Built::new(builder.finish()?);
    let faults = FaultList::new(&built.netlist, &[Model::StuckAt]);
    let outcome = check::run(&built.netlist, &faults, &in_pairs(&built.netlist, limits))?;
    built
        .claims
        .push(("self_dual", outcome.code_preserving.holds()));
    built
        .claims
        .push(("self_testing", outcome.properties().self_testing));
    built.facts.push(Fact::Alarm("alt:z".into()));
    if width > 1 {
        built.facts.push(Fact::CodeDisjoint(false));
        let note = "this checker is only self-testing: it misses two lines that fail to alternate at \
            once, which a single fault on an input or in shared logic can cause";
        built.notes.push(note.into());
    }
    Ok(built)
}
