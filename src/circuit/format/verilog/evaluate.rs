//! Turns an expression into one function of nets for each of its bits.

use super::WIDEST_BUS;
use super::bit::{ExpressionType, choice, constant};
use super::number::Number;
use super::scope::{Binding, ModuleScope};
use super::syntax::{Arithmetic, Bitwise, Expression, Operator, SelectKind};
use crate::error::{Error, Result, quoted};
use crate::format::design::{Bus, Expr, FLOATING, of_net};
use crate::format::library::needs_synthesis;
use crate::value::Value;

fn combine(operator: Bitwise, mut operands: Vec<Expr>) -> Expr {
    let combined = match operator {
        _ if operands.len() == 1 => return operands.remove(0),
        Bitwise::And => Expr::And(operands),
        Bitwise::Or => Expr::Or(operands),
        Bitwise::Xor => Expr::Xor(operands),
    };
    constant(&combined).map_or(combined, Expr::Constant)
}

fn equal(a: Expr, b: Expr) -> Expr {
    match (a, b) {
        (Expr::Constant(Value::One), other) | (other, Expr::Constant(Value::One)) => other,
        (Expr::Constant(Value::Zero), other) | (other, Expr::Constant(Value::Zero)) => !other,
        (a, b) => !Expr::Xor(vec![a, b]),
    }
}

impl ModuleScope<'_, '_> {
    fn too_wide(&self) -> Error {
        self.error(format!("this is over {WIDEST_BUS} bits wide"))
    }

    /// The value of a constant expression.
    pub(super) fn integer(&mut self, expression: &Expression) -> Result<i64> {
        let value = self.number(expression, None)?.integer();
        value.ok_or_else(|| self.unknown_constant())
    }

    pub(super) fn not_constant(&self) -> Error {
        self.error(needs_synthesis("arithmetic or indexing on nets"))
    }

    /// The bits of a constant expression, fitted to `width` if that is given.
    pub(super) fn number(
        &mut self,
        expression: &Expression,
        width: Option<usize>,
    ) -> Result<Number> {
        let expression_type = self.expression_type(expression)?;
        let bits = self.fitted(
            expression,
            expression_type,
            width.unwrap_or(expression_type.width),
        )?;
        let bit = |logic: &Expr| match *logic == FLOATING {
            true => Some(None),
            false => constant(logic).map(Some),
        };
        match bits.iter().map(bit).collect::<Option<Vec<_>>>() {
            Some(bits) if !bits.is_empty() => {
                Ok(Number::new(bits, expression_type.signed && width.is_none()))
            }
            _ => Err(self.not_constant()),
        }
    }

    /// A constant expression with values in place of parameters. It means the same in any module, and
    /// still takes its width from what it is assigned to.
    pub(super) fn detached(&mut self, expression: &Expression) -> Result<Expression> {
        Ok(match expression {
            Expression::Number(_) | Expression::Other => expression.clone(),
            Expression::Operation(operator, operands) => {
                let operands = operands.iter().map(|operand| self.detached(operand));
                Expression::Operation(*operator, operands.collect::<Result<_>>()?)
            }
            _ => self.number(expression, None)?.into(),
        })
    }

    /// The indices of a select's most and least significant bits.
    pub(super) fn selected(&mut self, expression: &Expression) -> Result<[i64; 2]> {
        match expression {
            Expression::Select(signal, selection, bounds) => {
                self.indices(*signal, *selection, bounds.each_ref())
            }
            Expression::Bit(_, index) => Ok([i64::from(*index); 2]),
            _ => unreachable!("only selects select"),
        }
    }

    /// The same for a select from `signal`, or from one of its words.
    pub(super) fn indices(
        &mut self,
        signal: u32,
        selection: SelectKind,
        bounds: [&Expression; 2],
    ) -> Result<[i64; 2]> {
        let (first, second) = (self.integer(bounds[0])?, self.integer(bounds[1])?);
        let ascends = (self.range_of(signal)).is_some_and(|[left, right]| left < right);
        let reach = second.saturating_sub(1);
        let [low, high] = match selection {
            SelectKind::Range if ascends => [first, second],
            SelectKind::Range => [second, first],
            SelectKind::Bit | SelectKind::Up => [first, first.saturating_add(reach)],
            SelectKind::Down => [first.saturating_sub(reach), first],
        };
        if low > high {
            let name = quoted(self.name_of(signal));
            return Err(self.error(format!("this select runs against the range of {name}")));
        } else if high.abs_diff(low) >= WIDEST_BUS as u64 {
            return Err(self.too_wide());
        }
        Ok(if ascends { [low, high] } else { [high, low] })
    }

    pub(super) fn expression_type(&mut self, expression: &Expression) -> Result<ExpressionType> {
        if let Some(word) = self.word(expression)? {
            return Ok(word.expression_type());
        }
        let (operator, operands) = match expression {
            Expression::Operation(operator, operands) => (*operator, &operands[..]),
            Expression::Signal(signal) => return self.signal_type(*signal),
            Expression::Number(number) => {
                let (width, signed) = (number.width, number.signed);
                return Ok(ExpressionType { width, signed });
            }
            Expression::Other => return Err(self.error("a string or real is not logic")),
            Expression::Bit(..) | Expression::Select(..) => {
                let [left, right] = self.selected(expression)?;
                return Ok(ExpressionType::unsigned(left.abs_diff(right) as usize + 1));
            }
        };
        let expression_type = match operator {
            Operator::Concatenate => ExpressionType::unsigned(
                (operands
                    .iter()
                    .map(|part| Ok(self.expression_type(part)?.width)))
                .sum::<Result<_>>()?,
            ),
            Operator::Repeat => {
                let count = usize::try_from(self.integer(&operands[0])?).unwrap_or(usize::MAX);
                ExpressionType::unsigned(
                    self.expression_type(&operands[1])?
                        .width
                        .saturating_mul(count),
                )
            }
            Operator::Reduce(_)
            | Operator::Logical(_)
            | Operator::LogicalNot
            | Operator::Equal
            | Operator::Identical
            | Operator::Arithmetic(Arithmetic::Less | Arithmetic::Greater) => {
                ExpressionType::unsigned(1)
            }
            Operator::ShiftLeft
            | Operator::ShiftRight
            | Operator::Arithmetic(Arithmetic::Power) => self.expression_type(&operands[0])?,
            Operator::Conditional => self.common_type(&operands[1..])?,
            _ => self.common_type(operands)?,
        };
        self.design.spend(operands.len())?;
        if expression_type.width > WIDEST_BUS {
            return Err(self.too_wide());
        }
        Ok(expression_type)
    }

    pub(super) fn common_type(&mut self, operands: &[Expression]) -> Result<ExpressionType> {
        let (mut width, mut signed) = (0, true);
        for operand in operands {
            let expression_type = self.expression_type(operand)?;
            (width, signed) = (
                width.max(expression_type.width),
                signed && expression_type.signed,
            );
        }
        Ok(ExpressionType { width, signed })
    }

    /// The expression's bits at its own width, the least significant first.
    pub(super) fn own_bits(&mut self, expression: &Expression) -> Result<Vec<Expr>> {
        let expression_type = self.expression_type(expression)?;
        self.bits(expression, expression_type)
    }

    /// Its bits as an assignment to `width` bits takes them.
    pub(super) fn assigned_bits(&mut self, value: &Expression, width: usize) -> Result<Vec<Expr>> {
        let expression_type = self.expression_type(value)?;
        self.fitted(value, expression_type, width)
    }

    fn fitted(
        &mut self,
        expression: &Expression,
        own: ExpressionType,
        width: usize,
    ) -> Result<Vec<Expr>> {
        let context = ExpressionType {
            width: own.width.max(width),
            ..own
        };
        let mut bits = self.bits(expression, context)?;
        bits.truncate(width);
        Ok(bits)
    }

    /// Whether the expression is not zero.
    pub(super) fn truth(&mut self, expression: &Expression) -> Result<Expr> {
        Ok(combine(Bitwise::Or, self.own_bits(expression)?))
    }

    /// The bits in a context at least as wide as the expression (IEEE 1364-2005, 5.4 and 5.5).
    pub(super) fn bits(
        &mut self,
        expression: &Expression,
        context: ExpressionType,
    ) -> Result<Vec<Expr>> {
        self.design.spend(context.width)?;
        let mut extends = context.signed;
        let mut bits = match (self.word(expression)?, expression) {
            (Some(word), _) => self.read_word(&word)?,
            (_, Expression::Operation(operator, operands)) => {
                self.operation(expression, *operator, operands, context)?
            }
            (_, Expression::Number(number)) => {
                extends |= number.fills;
                bits_of(number)
            }
            (_, Expression::Other) => {
                return Err(self.error("a string or real is not logic"));
            }
            (_, Expression::Signal(signal)) => match self.bound(*signal)? {
                Binding::Nets(bus) => bus.nets().map(of_net).collect(),
                Binding::Memory(_) => {
                    return Err(self.memory_error(*signal, "is used one word at a time"));
                }
                Binding::Constant(number, _) => bits_of(number),
            },
            (_, Expression::Bit(signal, _) | Expression::Select(signal, ..)) => {
                let [left, right] = self.selected(expression)?;
                let step = (left - right).signum();
                ((0..=(left - right).abs()).map(|offset| self.bit(*signal, right + step * offset)))
                    .collect::<Result<_>>()?
            }
        };
        let fill = bits.last().filter(|_| extends).cloned();
        bits.resize(context.width, fill.unwrap_or(false.into()));
        Ok(bits)
    }

    fn bit(&self, signal: u32, index: i64) -> Result<Expr> {
        let bit = match self.bound(signal)? {
            Binding::Nets(bus) => bus.bit(index).map(of_net),
            Binding::Memory(_) => None,
            Binding::Constant(number, range) => {
                Bus::offset(*range, index).map(|offset| of_number(number, offset))
            }
        };
        let name = || quoted(self.name_of(signal));
        bit.ok_or_else(|| self.error(format!("{} has no bit {index}", name())))
    }

    fn operation(
        &mut self,
        whole: &Expression,
        operator: Operator,
        operands: &[Expression],
        context: ExpressionType,
    ) -> Result<Vec<Expr>> {
        Ok(match operator {
            Operator::Part(_) => unreachable!("it is a word of an array, or refused"),
            Operator::Concatenate => {
                let mut bits = Vec::new();
                for part in operands.iter().rev() {
                    bits.extend(self.own_bits(part)?);
                }
                bits
            }
            Operator::Repeat => {
                let once = self
                    .own_bits(&operands[1])?
                    .into_iter()
                    .map(|bit| self.shared(bit));
                let once = once.collect::<Result<Vec<_>>>()?;
                let width = self.expression_type(whole)?.width;
                once.iter().cycle().take(width).cloned().collect()
            }
            Operator::Invert => (self
                .bits(&operands[0], context)?
                .into_iter()
                .map(|bit| !bit))
            .collect(),
            Operator::Bitwise(operator) => {
                let mut columns = vec![Vec::new(); context.width];
                for operand in operands {
                    let bits = self.bits(operand, context)?;
                    (columns.iter_mut().zip(bits)).for_each(|(column, bit)| column.push(bit));
                }
                (columns.into_iter().map(|column| combine(operator, column))).collect()
            }
            Operator::Reduce(operator) => vec![combine(operator, self.own_bits(&operands[0])?)],
            Operator::Logical(operator) => {
                let truths = operands.iter().map(|operand| self.truth(operand));
                vec![combine(operator, truths.collect::<Result<_>>()?)]
            }
            Operator::LogicalNot => vec![!self.truth(&operands[0])?],
            Operator::Equal | Operator::Identical => {
                let expression_type = self.common_type(operands)?;
                let (a, b) = (
                    self.bits(&operands[0], expression_type)?,
                    self.bits(&operands[1], expression_type)?,
                );
                let pairs = a.into_iter().zip(b).map(|(a, b)| {
                    let is_unknown =
                        |bit: &Expr| *bit == FLOATING || *bit == Expr::Constant(Value::X);
                    match operator == Operator::Identical && (is_unknown(&a) || is_unknown(&b)) {
                        true => (a == b).into(),
                        false => equal(a, b),
                    }
                });
                vec![combine(
                    Bitwise::And,
                    pairs.rev().filter(|bit| *bit != true.into()).collect(),
                )]
            }
            Operator::Conditional => self.conditional(operands, context)?,
            Operator::ShiftLeft | Operator::ShiftRight => {
                let mut bits = self.bits(&operands[0], context)?;
                let own = self.expression_type(&operands[1])?;
                let by = self.operand(&operands[1], own, false)?;
                let by = usize::try_from(by).unwrap_or(usize::MAX);
                let by = by.min(bits.len());
                if operator == Operator::ShiftLeft {
                    bits.rotate_right(by);
                    bits[..by].fill(false.into());
                } else {
                    bits[..by].fill(false.into());
                    bits.rotate_left(by);
                }
                bits
            }
            Operator::Arithmetic(operator) => self.arithmetic(operator, operands, context)?,
        })
    }

    fn conditional(
        &mut self,
        operands: &[Expression],
        context: ExpressionType,
    ) -> Result<Vec<Expr>> {
        let mut select = self.truth(&operands[0])?;
        if let Some(known) = constant(&select).and_then(Value::known) {
            return self.bits(&operands[if known { 1 } else { 2 }], context);
        } else if context.width > 1 {
            select = self.shared(select)?;
        }
        let (high, low) = (
            self.bits(&operands[1], context)?,
            self.bits(&operands[2], context)?,
        );
        let choose = |(low, high): (Expr, Expr)| match low {
            Expr::Constant(_) if low == high => low,
            _ => choice(select.clone(), low, high),
        };
        Ok(low.into_iter().zip(high).map(choose).collect())
    }
}

fn bits_of(number: &Number) -> Vec<Expr> {
    (0..number.width)
        .map(|bit| of_number(number, bit))
        .collect()
}

fn of_number(number: &Number, bit: usize) -> Expr {
    number.bit(bit).map_or(FLOATING, Expr::Constant)
}
