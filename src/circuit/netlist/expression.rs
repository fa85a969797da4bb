//! A function of a cell's pins, or of nets, as its source states it.

use crate::value::Value;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Constant(Value),
    /// One of the cell's inputs, or a net.
    Pin(u32),
    /// What the cell's flip-flop or latch holds.
    State,
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Xor(Vec<Expr>),
    /// Select, the value for 0, the value for 1.
    Mux(Box<[Expr; 3]>),
}

impl From<bool> for Expr {
    fn from(bit: bool) -> Self {
        Self::Constant(bit.into())
    }
}

impl std::ops::Not for Expr {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(!value),
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }
}

impl Expr {
    /// The function, or its complement unless `positive`.
    pub(crate) fn with_polarity(self, positive: bool) -> Self {
        if positive { self } else { !self }
    }

    /// A multiplexer, or the AND or OR that it is when a data input is constant.
    pub fn mux(select: Self, low: Self, high: Self) -> Self {
        use Value::{One, Zero};
        match (select, low, high) {
            (Self::Constant(Zero), low, _) => low,
            (Self::Constant(One), _, high) => high,
            (select, Self::Constant(Zero), high) => Self::And(vec![select, high]),
            (select, Self::Constant(One), high) => Self::Or(vec![!select, high]),
            (select, low, Self::Constant(Zero)) => Self::And(vec![!select, low]),
            (select, low, Self::Constant(One)) => Self::Or(vec![select, low]),
            (select, low, high) => Self::Mux(Box::new([select, low, high])),
        }
    }

    /// The only operand, or else `join` of them all.
    pub fn joined(mut operands: Vec<Self>, join: fn(Vec<Self>) -> Self) -> Self {
        match operands.len() {
            1 => operands.remove(0),
            _ => join(operands),
        }
    }

    /// The OR of `products`, each the AND of pins at their levels.
    pub fn sum_of_products(
        products: impl Iterator<Item = impl Iterator<Item = (usize, bool)>>,
    ) -> Self {
        let literal = |(pin, level)| Self::Pin(pin as u32).with_polarity(level);
        let products =
            products.map(|product| Self::joined(product.map(literal).collect(), Self::And));
        Self::joined(products.collect(), Self::Or)
    }

    /// Whether it is made of AND, OR and NOT, and has no pin in both polarities. `seen` gathers
    /// each pin's polarity.
    pub fn is_unate(&self, positive: bool, seen: &mut foldhash::HashMap<u32, bool>) -> bool {
        match self {
            Self::Pin(pin) => *seen.entry(*pin).or_insert(positive) == positive,
            Self::Not(inner) => inner.is_unate(!positive, seen),
            Self::And(all) | Self::Or(all) => all.iter().all(|each| each.is_unate(positive, seen)),
            _ => false,
        }
    }

    pub fn operands(&self) -> &[Self] {
        match self {
            Self::Constant(_) | Self::Pin(_) | Self::State => &[],
            Self::Not(inner) => std::slice::from_ref(inner),
            Self::And(operands) | Self::Or(operands) | Self::Xor(operands) => operands,
            Self::Mux(operands) => &operands[..],
        }
    }

    pub(crate) fn holds_state(&self) -> bool {
        *self == Self::State || self.operands().iter().any(Self::holds_state)
    }

    /// Visits constants, pins and the state from left to right.
    pub(crate) fn for_each_leaf(&self, visit: &mut impl FnMut(&Self)) {
        match self {
            Self::Constant(_) | Self::Pin(_) | Self::State => visit(self),
            _ => (self.operands().iter()).for_each(|operand| operand.for_each_leaf(visit)),
        }
    }

    pub(crate) fn leaf_count(&self) -> usize {
        let mut leaves = 0;
        self.for_each_leaf(&mut |_| leaves += 1);
        leaves
    }

    pub fn for_each_pin(&self, mut visit: impl FnMut(usize)) {
        self.for_each_leaf(&mut |leaf| {
            if let Self::Pin(pin) = leaf {
                visit(*pin as usize);
            }
        });
    }

    /// Replaces constants, pins and the state, from left to right.
    pub(crate) fn replace_leaves(&mut self, replace: &mut impl FnMut(&mut Self)) {
        let operands = match self {
            Self::Constant(_) | Self::Pin(_) | Self::State => return replace(self),
            Self::Not(inner) => std::slice::from_mut(&mut **inner),
            Self::And(operands) | Self::Or(operands) | Self::Xor(operands) => operands,
            Self::Mux(operands) => &mut operands[..],
        };
        (operands.iter_mut()).for_each(|operand| operand.replace_leaves(replace));
    }

    /// Puts `new` in the place of each leaf that is `old`.
    pub(crate) fn substitute(&mut self, old: &Self, new: &Self) {
        self.replace_leaves(&mut |leaf| {
            if leaf == old {
                *leaf = new.clone();
            }
        });
    }

    pub(crate) fn replace_pins(&mut self, mut replace: impl FnMut(usize) -> Self) {
        self.replace_leaves(&mut |leaf| {
            if let Self::Pin(pin) = *leaf {
                *leaf = replace(pin as usize);
            }
        });
    }

    /// The pin and the level at which the function is 1, if it is a pin or a pin's complement.
    pub fn as_literal(&self) -> Option<(usize, bool)> {
        match self {
            Self::Pin(pin) => Some((*pin as usize, true)),
            Self::Not(inner) => inner.as_literal().map(|(pin, level)| (pin, !level)),
            Self::And(only) | Self::Or(only) if only.len() == 1 => only[0].as_literal(),
            _ => None,
        }
    }

    /// Evaluates operator by operator, which is exact unless an unknown leaf occurs twice.
    pub fn evaluate(&self, leaf: &impl Fn(&Self) -> Value) -> Value {
        let values = || self.operands().iter().map(|operand| operand.evaluate(leaf));
        let controlled = |by: Value| {
            values().fold(!by, |sofar, value| match (sofar, value) {
                _ if sofar == by || value == by => by,
                (Value::X, _) | (_, Value::X) => Value::X,
                _ => !by,
            })
        };
        match self {
            Self::Constant(value) => *value,
            Self::Pin(_) | Self::State => leaf(self),
            Self::Not(inner) => !inner.evaluate(leaf),
            Self::And(_) => controlled(Value::Zero),
            Self::Or(_) => controlled(Value::One),
            Self::Xor(_) => (values().try_fold(false, |sum, value| Some(sum ^ value.known()?)))
                .map_or(Value::X, Value::from),
            Self::Mux(operands) => match operands.each_ref().map(|each| each.evaluate(leaf)) {
                [Value::Zero, low, _] => low,
                [Value::One, _, high] => high,
                [Value::X, low, high] if low == high => low,
                _ => Value::X,
            },
        }
    }
}
