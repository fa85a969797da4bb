//! The one file that names the solver: CaDiCaL (Biere et al.).

use altsim_circuit::answer;

use super::limits::Limits;

impl cadical::Callbacks for Limits {
    fn terminate(&mut self) -> bool {
        self.is_expired()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Satisfiability {
    Sat,
    Unsat,
    /// A limit was reached first.
    Unknown,
}

impl Satisfiability {
    pub fn is_sat(self) -> answer::Answer {
        match self {
            Self::Sat => answer::Answer::Yes,
            Self::Unsat => answer::Answer::No,
            Self::Unknown => answer::Answer::Undecided,
        }
    }
}

/// Clauses over variables numbered from 1, negative where negated.
#[derive(Default)]
pub(super) struct Solver(cadical::Solver<Limits>);

impl Solver {
    pub(super) fn add(&mut self, clause: impl IntoIterator<Item = i32>) {
        self.0.add_clause(clause);
    }

    pub(super) fn solve(&mut self, assumptions: &[i32], limits: &Limits) -> Satisfiability {
        if let Some(conflicts) = limits.conflicts {
            let conflicts = conflicts.try_into().unwrap_or(i32::MAX);
            (self.0.set_limit("conflicts", conflicts)).expect("the solver knows this limit");
        }
        self.0
            .set_callbacks(limits.can_expire().then(|| limits.clone()));
        match self.0.solve_with(assumptions.iter().copied()) {
            Some(true) => Satisfiability::Sat,
            Some(false) => Satisfiability::Unsat,
            None => Satisfiability::Unknown,
        }
    }

    /// Only straight after [`Satisfiability::Sat`].
    pub(super) fn value(&self, variable: i32) -> bool {
        variable <= self.0.max_variable() && self.0.value(variable) == Some(true)
    }
}
