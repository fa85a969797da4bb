//! The converses of Butakov's theorems. No true measurement refutes them, so these are made false.

use altsim_circuit::answer::Answer;

use super::*;
use crate::check::Code;
use crate::check::theorems::two_level::{Codes, TwoLevel};

/// The evidence against a theorem on a vote of three among five copies of `a AND b`, given `codes`.
fn objection(id: &str, codes: Codes) -> Option<String> {
    let mut text = String::from("INPUT(a)\nINPUT(b)\nOUTPUT(f)\n");
    text.extend((0..5).map(|copy| format!("y{copy} = THR(2; 1*a, 1*b)\n")));
    let netlist = parse(&(text + "f = THR(3; 1*y0, 1*y1, 1*y2, 1*y3, 1*y4)"));
    let options = Options::coded(&netlist, Code::Any, Code::Any);
    let case = TheoremContext::new(&netlist, &options, None, Effort::Full);
    case.two_level.get_or_init(|| {
        Some(TwoLevel {
            codes: Some(codes),
            ..TwoLevel::recognize(&netlist, 0)?
        })
    });
    let theorem = table().find(|theorem| theorem.id == id).unwrap();
    let finding = theorem.try_on(&case);
    assert_ne!(finding.holds(), Answer::Undecided);
    finding.evidence().map(|evidence| evidence.text.clone())
}

#[test]
fn a_network_that_masks_more_than_its_codes_allow_refutes_the_theorem() {
    // It masks two faults. In truth both radii are 2, and the distance is 5.
    let too_near = "it masks 2 faults, though an output changes at distance 2 from a code";
    let too_close = |distance| {
        format!("it masks 2 faults, though a 1 and a 0 have codes at distance {distance}")
    };
    for (id, radius, distance, expected) in [
        ("butakov-thm-1", [2, 2], 3, None),
        ("butakov-thm-1", [2, 2], 2, Some(too_close(2))),
        ("butakov-thm-2", [1, 2], 5, None),
        ("butakov-thm-2", [2, 1], 5, Some(too_near.to_owned())),
        ("butakov-thm-3", [2, 1], 5, None),
        ("butakov-thm-3", [1, 2], 5, Some(too_near.to_owned())),
        ("butakov-cor-1", [2, 2], 5, None),
        ("butakov-cor-1", [1, 2], 5, Some(too_near.to_owned())),
        ("butakov-cor-1", [2, 2], 4, Some(too_close(4))),
    ] {
        let distance = Some(distance);
        let found = objection(id, Codes { radius, distance });
        assert_eq!(found, expected, "{id} at {radius:?} and {distance:?}");
    }
}
