//! Small linear programs, solved exactly: the lexicographic dual simplex method (Gomory 1958) with
//! fraction-free pivots (Edmonds 1967). Constraints arrive one at a time, as they are violated.
//!
//! A floating-point solver would not do: "no solution" here ends in a claim of minimality, and the
//! multipliers that prove it steer the searches.

/// Sums of a few thousand entries must fit in 64 bits.
const LARGEST_ENTRY: i64 = 1 << 50;

/// The least cost of variables that are all at least 0, under the constraints so far. Each
/// constraint carries a `Tag`.
#[derive(Clone)]
pub(super) struct LinearProgram<Tag> {
    /// The cost, and then the variables, times `denominator`.
    point: Vec<i64>,
    /// How `point` moves with the slack of each tight constraint. All are lexicographically positive.
    columns: Vec<Vec<i64>>,
    /// None for a variable's own bound.
    tight: Vec<Option<Tag>>,
    denominator: i64,
}

pub(super) enum SimplexFailure<Tag> {
    /// These multiples of constraints add up to a contradiction.
    Infeasible(Vec<(i64, Tag)>),
    Overflow,
}

impl<Tag: Clone> LinearProgram<Tag> {
    /// No cost is negative.
    pub(super) fn new(costs: &[i64]) -> Self {
        let column = |(variable, &cost)| {
            let mut column = vec![0; costs.len() + 1];
            (column[0], column[variable + 1]) = (cost, 1);
            column
        };
        Self {
            point: vec![0; costs.len() + 1],
            columns: costs.iter().enumerate().map(column).collect(),
            tight: vec![None; costs.len()],
            denominator: 1,
        }
    }

    pub(super) fn denominator(&self) -> i64 {
        self.denominator
    }

    /// The variables, times the denominator.
    pub(super) fn numerators(&self) -> &[i64] {
        &self.point[1..]
    }

    /// What no solution in integers costs less than.
    pub(super) fn least_whole_cost(&self) -> i64 {
        (self.point[0] + self.denominator - 1) / self.denominator
    }

    /// Moves to where the sum of `terms`, each a variable and 1 or -1, is at least `bound`, as it
    /// is not now. Constraints that were met may be violated afterwards.
    pub(super) fn enforce(
        &mut self,
        terms: &[(usize, i64)],
        bound: i64,
        tag: Tag,
    ) -> Result<(), SimplexFailure<Tag>> {
        let along = |column: &[i64]| {
            let mut sum = 0;
            for &(variable, sign) in terms {
                sum += sign * column[variable + 1];
            }
            sum
        };
        let slack = along(&self.point) - bound * self.denominator;
        assert!(slack < 0, "only a violated constraint is enforced");
        let rates: Vec<i64> = self.columns.iter().map(|column| along(column)).collect();
        let ratio_order = |&a: &usize, &b: &usize| {
            let scaled = |column: usize, rate: i64| {
                (self.columns[column].iter()).map(move |&x| i128::from(x) * i128::from(rate))
            };
            scaled(a, rates[b]).cmp(scaled(b, rates[a]))
        };
        let helpful = (0..rates.len()).filter(|&column| rates[column] > 0);
        let Some(entering) = helpful.min_by(ratio_order) else {
            let used = (rates.iter().zip(&self.tight)).filter(|(rate, _)| **rate < 0);
            let used = used.filter_map(|(rate, tag)| Some((-rate, tag.clone()?)));
            let proof = used.chain([(self.denominator, tag)]).collect();
            return Err(SimplexFailure::Infeasible(proof));
        };

        let pivot = std::mem::take(&mut self.columns[entering]);
        let (old, new) = (self.denominator, rates[entering]);
        let others = self.columns.iter_mut().zip(rates);
        for (column, rate) in others.chain([(&mut self.point, slack)]) {
            if rate == 0 && old == new {
                continue;
            }
            for (entry, &step) in column.iter_mut().zip(&pivot) {
                let wide = *entry as i128 * new as i128 - step as i128 * rate as i128;
                // Narrow division is several times as fast, and nearly always enough.
                let quotient = match wide as i64 {
                    narrow if narrow as i128 == wide => (narrow / old) as i128,
                    _ => wide / old as i128,
                };
                if quotient > LARGEST_ENTRY as i128 || quotient < -LARGEST_ENTRY as i128 {
                    return Err(SimplexFailure::Overflow);
                }
                *entry = quotient as i64;
            }
        }
        self.columns[entering] = pivot;
        self.tight[entering] = Some(tag);
        self.denominator = new;
        Ok(())
    }
}
