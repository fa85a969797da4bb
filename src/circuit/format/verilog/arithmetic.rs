//! Arithmetic on constants, which wraps at the width of its context (IEEE 1364-2005, 5.1.5).

use super::bit::{ExpressionType, constant, without_nets};
use super::number::integer_of;
use super::scope::ModuleScope;
use super::syntax::{Arithmetic, Expression};
use crate::error::{Error, Result};
use crate::format::design::Expr;

/// By squaring, with a `multiply` that may give up.
fn power(
    base: i128,
    exponent: i128,
    multiply: impl Fn(i128, i128) -> Option<i128>,
) -> Option<i128> {
    match base {
        _ if exponent >= 0 => (0..i128::BITS).rev().try_fold(1, |result, bit| {
            let factor = if exponent >> bit & 1 == 1 { base } else { 1 };
            multiply(multiply(result, result)?, factor)
        }),
        0 => None,
        1 | -1 => Some(if exponent % 2 == 0 { 1 } else { base }),
        _ => Some(0),
    }
}

impl ModuleScope<'_, '_> {
    pub(super) fn unknown_constant(&self) -> Error {
        self.error("this constant is unknown or too large")
    }

    /// The value of the expression's bits in `context`, as two's complement if `signed`.
    pub(super) fn operand(
        &mut self,
        expression: &Expression,
        context: ExpressionType,
        signed: bool,
    ) -> Result<i128> {
        let bits = self.bits(expression, context)?;
        if !bits.iter().all(without_nets) {
            return Err(self.not_constant());
        }
        let bits = bits.iter().rev().map(|bit| constant(bit)?.known());
        integer_of(bits, signed).ok_or_else(|| self.unknown_constant())
    }

    pub(super) fn arithmetic(
        &mut self,
        operator: Arithmetic,
        operands: &[Expression],
        context: ExpressionType,
    ) -> Result<Vec<Expr>> {
        use Arithmetic::*;
        let (expression_type, width) = match operator {
            Less | Greater => (self.common_type(operands)?, 1),
            _ => (context, context.width),
        };
        // These give the same bits either way, and `~0` fits only as -1.
        let signed =
            expression_type.signed || matches!(operator, Negate | Add | Subtract | Multiply);
        let a = self.operand(&operands[0], expression_type, signed)?;
        let b = match operands.get(1) {
            Some(exponent) if operator == Power => {
                let own = self.expression_type(exponent)?;
                self.operand(exponent, own, own.signed)?
            }
            Some(other) => self.operand(other, expression_type, signed)?,
            None => 0,
        };
        let wrapped = |(value, overflows): (i128, bool)| {
            (!overflows || width <= i128::BITS as usize).then_some(value)
        };
        let value = match operator {
            Negate => wrapped(a.overflowing_neg()),
            Add => wrapped(a.overflowing_add(b)),
            Subtract => wrapped(a.overflowing_sub(b)),
            Multiply => wrapped(a.overflowing_mul(b)),
            Divide => a.checked_div(b),
            Remainder => a.checked_rem(b),
            Power => power(a, b, |a, b| wrapped(a.overflowing_mul(b))),
            Less => Some((a < b).into()),
            Greater => Some((a > b).into()),
        };
        let value = value.ok_or_else(|| self.unknown_constant())?;
        let bit = |bit: usize| (value >> bit.min(127) & 1 == 1).into();
        Ok((0..width).map(bit).collect())
    }
}
