//! Three values on two rails. Where no X can occur the rails are complements, and hashing makes
//! them one.

use altsim_circuit::value::Value;

use super::{Bit, Formula};

/// A 0, 1 or X. The rails are never both true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Trit {
    pub one: Bit,
    pub zero: Bit,
}

impl Trit {
    pub const X: Self = Self {
        one: Bit::FALSE,
        zero: Bit::FALSE,
    };

    pub fn inverted_if(self, invert: bool) -> Self {
        if invert { !self } else { self }
    }

    /// Whether it is known to be `value`.
    pub fn is(self, value: bool) -> Bit {
        if value { self.one } else { self.zero }
    }

    /// Whether it plainly is never X.
    pub(crate) fn is_binary(self) -> bool {
        self.one == !self.zero
    }
}

impl From<Bit> for Trit {
    fn from(one: Bit) -> Self {
        Self { one, zero: !one }
    }
}

impl From<Value> for Trit {
    fn from(value: Value) -> Self {
        (value.known()).map_or(Self::X, |bit| Bit::constant(bit).into())
    }
}

impl std::ops::Not for Trit {
    type Output = Self;

    fn not(self) -> Self {
        Self {
            one: self.zero,
            zero: self.one,
        }
    }
}

impl Formula {
    /// New unknowns, each 0 or 1.
    pub fn known_trits(&mut self, count: usize) -> Vec<Trit> {
        (0..count).map(|_| self.variable().into()).collect()
    }

    /// A new unknown that is 0, 1 or X.
    pub(crate) fn any_trit(&mut self) -> Trit {
        let (one, unless_one) = (self.variable(), self.variable());
        let zero = self.and([!one, unless_one]);
        Trit { one, zero }
    }

    /// [`any_trit`](Self::any_trit), or one that is never X.
    pub(crate) fn unknown_trit(&mut self, is_binary: bool) -> Trit {
        match is_binary {
            true => self.variable().into(),
            false => self.any_trit(),
        }
    }

    /// A new vector of 0s and 1s, unknown wherever it is not `held`.
    pub(crate) fn held_trits(&mut self, held: &[Option<bool>]) -> Vec<Trit> {
        let bit = |held: &Option<bool>| held.map_or_else(|| self.variable(), Bit::constant);
        held.iter().map(bit).map(Trit::from).collect()
    }

    /// The vector between two, under any skew: X at each input that changes.
    pub(crate) fn skewed(&mut self, old: &[Trit], new: &[Trit]) -> Vec<Trit> {
        let between = |(&old, &new)| self.mux_trits(Trit::X, old, new);
        old.iter().zip(new).map(between).collect()
    }

    /// The values of `trits` in the solution just found.
    pub fn values(&self, trits: &[Trit]) -> Vec<Value> {
        let value = |trit: &Trit| match self.value(trit.one) {
            true => Value::One,
            false if trit.is_binary() || self.value(trit.zero) => Value::Zero,
            false => Value::X,
        };
        trits.iter().map(value).collect()
    }

    /// Whether both are known, and differ.
    pub fn differ(&mut self, a: Trit, b: Trit) -> Bit {
        if a.is_binary() && b.is_binary() {
            return self.xor(a.one, b.one);
        }
        if a == b {
            return Bit::FALSE;
        }
        let ways = [self.and([a.one, b.zero]), self.and([a.zero, b.one])];
        self.or(ways)
    }

    /// Whether both are known, and equal.
    pub fn agree(&mut self, a: Trit, b: Trit) -> Bit {
        self.differ(a, !b)
    }

    /// Whether they are the same of the three values.
    pub(crate) fn identical(&mut self, a: Trit, b: Trit) -> Bit {
        let rails = [self.xor(a.one, b.one), self.xor(a.zero, b.zero)];
        !self.or(rails)
    }

    pub(crate) fn and_trits<const N: usize>(&mut self, trits: [Trit; N]) -> Trit {
        let one = self.and(trits.map(|trit| trit.one));
        if trits.iter().all(|trit| trit.is_binary()) {
            return one.into();
        }
        let zero = self.or(trits.map(|trit| trit.zero));
        Trit { one, zero }
    }

    pub(crate) fn xor_trits(&mut self, a: Trit, b: Trit) -> Trit {
        Trit {
            one: self.differ(a, b),
            zero: self.agree(a, b),
        }
    }

    pub(crate) fn majority_trits(&mut self, trits: [Trit; 3]) -> Trit {
        Trit {
            one: self.majority(trits.map(|trit| trit.one)),
            zero: self.majority(trits.map(|trit| trit.zero)),
        }
    }

    /// Equal inputs beat an X select. So with `select` X, this is the value that both have, or X.
    pub(crate) fn mux_trits(&mut self, select: Trit, low: Trit, high: Trit) -> Trit {
        let [zero, one] = [false, true].map(|value| {
            let (low, high) = (low.is(value), high.is(value));
            if select.is_binary() {
                return self.mux(select.one, low, high);
            }
            let ways = [[select.zero, low], [select.one, high], [low, high]];
            let ways = ways.map(|way| self.and(way));
            self.or(ways)
        });
        Trit { one, zero }
    }
}
