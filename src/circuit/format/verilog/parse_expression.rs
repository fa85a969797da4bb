//! Parses expressions.

use super::WIDEST_BUS;
use super::lexer::Token;
use super::number::Number;
use super::parser::VerilogParser;
use super::syntax::{Arithmetic, Bitwise, Expression, Operator, SelectKind};
use crate::error::Result;
use crate::format::library::needs_synthesis;

/// Of parentheses, operators and statements. A run of one bitwise operator counts once.
const DEEPEST: usize = 200;

fn operation<const N: usize>(operator: Operator, operands: [Expression; N]) -> Expression {
    Expression::Operation(operator, Box::new(operands))
}

/// A binary operator's precedence, its meaning, and what is then applied to its result.
fn binary_operator(symbol: &str) -> Option<(u8, Operator, Option<Operator>)> {
    let (arithmetic, negated) = (Operator::Arithmetic, Some(Operator::LogicalNot));
    Some(match symbol {
        "||" => (1, Operator::Logical(Bitwise::Or), None),
        "&&" => (2, Operator::Logical(Bitwise::And), None),
        "|" => (3, Operator::Bitwise(Bitwise::Or), None),
        "^" => (4, Operator::Bitwise(Bitwise::Xor), None),
        "~^" | "^~" => (4, Operator::Bitwise(Bitwise::Xor), Some(Operator::Invert)),
        "&" => (5, Operator::Bitwise(Bitwise::And), None),
        "==" => (6, Operator::Equal, None),
        "!=" => (6, Operator::Equal, negated),
        "===" => (6, Operator::Identical, None),
        "!==" => (6, Operator::Identical, negated),
        "<" => (7, arithmetic(Arithmetic::Less), None),
        ">=" => (7, arithmetic(Arithmetic::Less), negated),
        ">" => (7, arithmetic(Arithmetic::Greater), None),
        "<=" => (7, arithmetic(Arithmetic::Greater), negated),
        "<<" | "<<<" => (8, Operator::ShiftLeft, None),
        ">>" => (8, Operator::ShiftRight, None),
        "+" => (9, arithmetic(Arithmetic::Add), None),
        "-" => (9, arithmetic(Arithmetic::Subtract), None),
        "*" => (10, arithmetic(Arithmetic::Multiply), None),
        "/" => (10, arithmetic(Arithmetic::Divide), None),
        "%" => (10, arithmetic(Arithmetic::Remainder), None),
        "**" => (11, arithmetic(Arithmetic::Power), None),
        _ => return None,
    })
}

impl VerilogParser<'_> {
    pub(super) fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        match self.depth > DEEPEST {
            true => Err(self.error(format!("this nests over {DEEPEST} levels deep"))),
            false => Ok(()),
        }
    }

    pub(super) fn expression(&mut self) -> Result<Expression> {
        let depth = self.depth;
        self.descend()?;
        let mut result = self.binary(1)?;
        if self.accept("?")? {
            let high = self.expression()?;
            self.expect(":")?;
            result = operation(Operator::Conditional, [result, high, self.expression()?]);
        }
        self.depth = depth;
        Ok(result)
    }

    fn binary(&mut self, weakest: u8) -> Result<Expression> {
        let depth = self.depth;
        let mut result = self.unary()?;
        while let Token::Symbol(symbol) = self.token {
            // The models of cells test for X in the conditions of their timing checks.
            if symbol == ">>>" || matches!(symbol, "===" | "!==") && !self.module.is_marked_cell {
                return Err(self.error(needs_synthesis(&format!("`{symbol}`"))));
            }
            let Some((precedence, operator, then)) =
                binary_operator(symbol).filter(|found| found.0 >= weakest)
            else {
                break;
            };
            self.descend()?;
            let chains = matches!(operator, Operator::Bitwise(_) | Operator::Logical(_));
            let mut operands = vec![result];
            while (operands.len() == 1 || chains && then.is_none()) && self.accept(symbol)? {
                operands.push(self.binary(precedence + 1)?);
            }
            result = Expression::Operation(operator, operands.into());
            if let Some(then) = then {
                result = operation(then, [result]);
            }
        }
        self.depth = depth;
        Ok(result)
    }

    fn unary(&mut self) -> Result<Expression> {
        let Token::Symbol(symbol) = self.token else {
            return self.primary();
        };
        let operator = match symbol {
            "~" => Operator::Invert,
            "!" => Operator::LogicalNot,
            "-" => Operator::Arithmetic(Arithmetic::Negate),
            "&" | "~&" => Operator::Reduce(Bitwise::And),
            "|" | "~|" => Operator::Reduce(Bitwise::Or),
            "^" | "~^" | "^~" => Operator::Reduce(Bitwise::Xor),
            _ => return self.primary(),
        };
        self.advance()?;
        self.descend()?;
        let result = operation(operator, [self.unary()?]);
        self.depth -= 1;
        Ok(match symbol.len() {
            1 => result,
            _ => operation(Operator::LogicalNot, [result]),
        })
    }

    pub(super) fn primary(&mut self) -> Result<Expression> {
        let result = match self.token {
            Token::Word(word) if word.starts_with('$') => {
                return self.check_structural().map(|()| Expression::Other);
            }
            Token::Word("weak0" | "weak1" | "pull0" | "pull1" | "highz0" | "highz1")
            | Token::Word("strong0" | "strong1" | "supply0" | "supply1") => {
                return Err(self.error("drive strengths are not modelled"));
            }
            Token::Word(_) | Token::Escaped(_) => return self.selection(),
            Token::Number(text) if text.contains('.') => Expression::Other,
            Token::Text(text) if text.len() <= WIDEST_BUS / 8 && !text.contains('\\') => {
                Number::of_text(text).into()
            }
            Token::Text(_) => Expression::Other,
            Token::Number(text) => Number::parse(text).map_err(|e| self.error(e))?.into(),
            Token::Symbol("(") => {
                self.advance()?;
                let inside = self.expression()?;
                return self.expect(")").map(|()| inside);
            }
            Token::Symbol("{") => return self.concatenation(),
            _ => return Err(self.unexpected("a net or an expression")),
        };
        self.advance().map(|_| result)
    }

    fn concatenation(&mut self) -> Result<Expression> {
        self.advance()?;
        self.descend()?;
        let first = self.expression()?;
        let result = if self.at("{") {
            operation(Operator::Repeat, [first, self.concatenation()?])
        } else {
            let mut parts = vec![first];
            while self.accept(",")? {
                parts.push(self.expression()?);
            }
            Expression::Operation(Operator::Concatenate, parts.into())
        };
        self.depth -= 1;
        self.expect("}").map(|()| result)
    }

    fn selection(&mut self) -> Result<Expression> {
        let signal = self.signal()?;
        if self.at("(") {
            return Err(self.error(needs_synthesis("a function call")));
        } else if !self.accept("[")? {
            return Ok(Expression::Signal(signal));
        }
        let selected = if let Token::Number(text) = self.token
            && let Ok(index) = text.parse()
            && self.lexer.is_followed_by(']')
        {
            self.advance()?;
            self.expect("]")?;
            Expression::Bit(signal, index)
        } else {
            let (selection, bounds) = self.bounds()?;
            Expression::Select(signal, selection, Box::new(bounds))
        };
        if !self.accept("[")? {
            return Ok(selected);
        }
        let (selection, [first, second]) = self.bounds()?;
        Ok(operation(
            Operator::Part(selection),
            [selected, first, second],
        ))
    }

    /// A select, after its `[`.
    fn bounds(&mut self) -> Result<(SelectKind, [Expression; 2])> {
        let first = self.expression()?;
        let (selection, second) = match self.token {
            Token::Symbol(symbol @ (":" | "+:" | "-:")) => {
                self.advance()?;
                let selection = match symbol {
                    ":" => SelectKind::Range,
                    "+:" => SelectKind::Up,
                    _ => SelectKind::Down,
                };
                (selection, self.expression()?)
            }
            _ => (SelectKind::Bit, Number::of_integer(1).into()),
        };
        self.expect("]").map(|()| (selection, [first, second]))
    }
}
