//! Solutions that set as few of some bits as they can.

use crate::sat::{Bit, Formula, Limits, Satisfiability};

/// Finds a solution of `goal` in which no true one of `rails` could be false instead, and returns
/// their positions. The solution is left in the solver. `goal` must never suffer from a true rail.
pub(super) fn minimal_solution(
    formula: &mut Formula,
    goal: Bit,
    rails: &[Bit],
    limits: &Limits,
) -> Result<Vec<usize>, Satisfiability> {
    let solve = |formula: &mut Formula, clear: &[usize]| {
        let assumed: Vec<Bit> = clear.iter().map(|&at| !rails[at]).chain([goal]).collect();
        formula.solve(&assumed, limits)
    };
    match solve(formula, &[]) {
        Satisfiability::Sat => {}
        answer => return Err(answer),
    }
    let matters = (0..rails.len()).filter(|&at| formula.assigned(rails[at]).is_some());
    let (mut open, mut clear): (Vec<usize>, Vec<usize>) =
        matters.partition(|&at| formula.value(rails[at]));
    let (mut needed, mut batch) = (Vec::new(), open.len());
    while !open.is_empty() {
        batch = batch.min(open.len());
        let tried = [&clear[..], &open[open.len() - batch..]].concat();
        match solve(formula, &tried) {
            Satisfiability::Sat => {
                clear.extend(open.extract_if(.., |&mut at| !formula.value(rails[at])));
                batch *= 2;
            }
            _ if batch > 1 => batch /= 2,
            _ => needed.extend(open.pop()),
        }
    }
    match solve(formula, &clear) {
        Satisfiability::Sat => Ok(needed),
        _ => Err(Satisfiability::Unknown),
    }
}
