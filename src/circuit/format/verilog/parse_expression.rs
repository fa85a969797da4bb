//! Parses expressions, and the statements of `always` and `initial` blocks.

use super::lexer::Token;
use super::number::Number;
use super::parser::VerilogParser;
use super::syntax::{
    Always, Arithmetic, Assignment, Bitwise, Expression, Item, Operator, Selection, Statement,
};
use crate::error::{Error, Result, quoted};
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
    fn descend(&mut self) -> Result<()> {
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
            if matches!(symbol, "===" | "!==" | ">>>") {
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
            Token::Text(_) => Expression::Other,
            Token::Number(text) => {
                let number = Number::parse(text).map_err(|error| self.error(error))?;
                Expression::Number(Box::new(number))
            }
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
        if let Token::Number(text) = self.token
            && let Ok(index) = text.parse()
            && self.lexer.is_followed_by(']')
        {
            self.advance()?;
            return self.expect("]").map(|()| Expression::Bit(signal, index));
        }
        let first = self.expression()?;
        let (selection, second) = match self.token {
            Token::Symbol(symbol @ (":" | "+:" | "-:")) => {
                self.advance()?;
                let selection = match symbol {
                    ":" => Selection::Range,
                    "+:" => Selection::Up,
                    _ => Selection::Down,
                };
                (selection, self.expression()?)
            }
            _ => (
                Selection::Up,
                Expression::Number(Box::new(Number::parse("1")?)),
            ),
        };
        self.expect("]")?;
        Ok(Expression::Select(
            signal,
            selection,
            Box::new([first, second]),
        ))
    }

    pub(super) fn always(&mut self) -> Result<()> {
        let line = self.lexer.line;
        let (mut edges, mut levels) = (Vec::new(), Vec::new());
        if matches!(self.advance()?, Token::Word("always" | "always_ff")) {
            if !self.accept("@")? {
                return Err(self.error(needs_synthesis("an `always` without `@`")));
            }
            let is_bracketed = self.accept("(")?;
            let mut has_levels = self.accept("*")?;
            let mut more = !has_levels;
            while more {
                let rising = self.accept("posedge")?;
                let is_edge = rising || self.accept("negedge")?;
                let signal = self.expression()?;
                match is_edge {
                    true => edges.push((signal, rising)),
                    false => levels.push(signal),
                }
                has_levels |= !is_edge;
                more = self.accept("or")? || self.accept(",")?;
            }
            if has_levels && !edges.is_empty() {
                return Err(self.error(needs_synthesis("an `always` on both edges and levels")));
            } else if is_bracketed {
                self.expect(")")?;
            }
        }
        let body = self.statement()?;
        if !levels.is_empty()
            && let Some(signal) = body.unlisted(&levels, &self.module)
        {
            let name = quoted(self.module.signals[signal as usize].name);
            let cause = format!(
                "this `always` reads {name} but does not wait for it, so simulation and synthesis \
                 disagree: write `always @*`, or name an edge"
            );
            return Err(Error::new(cause).on_line(line.into()));
        }
        (self.module.items).push(Item::Always(Box::new(Always { edges, body, line })));
        Ok(())
    }

    pub(super) fn initial(&mut self) -> Result<()> {
        let behavioural = self.error(needs_synthesis("this `initial` block"));
        self.advance()?;
        let mut pending = vec![self.statement().map_err(|_| behavioural.clone())?];
        while let Some(statement) = pending.pop() {
            match statement {
                Statement::Block(inner) => pending.extend(inner.into_iter().rev()),
                Statement::Assign { assignment, .. } => {
                    self.module.items.push(Item::Initial(assignment));
                }
                Statement::If(..) => return Err(behavioural),
            }
        }
        Ok(())
    }

    fn statement(&mut self) -> Result<Statement> {
        self.descend()?;
        let nothing = || Statement::Block(Vec::new());
        let statement = if self.accept("begin")? {
            if self.accept(":")? {
                self.name("the block's name")?;
            }
            let mut inner = Vec::new();
            while !self.accept("end")? {
                inner.push(self.statement()?);
            }
            Statement::Block(inner)
        } else if self.accept("if")? {
            self.expect("(")?;
            let condition = self.expression()?;
            self.expect(")")?;
            let taken = self.statement()?;
            let otherwise = if self.accept("else")? {
                self.statement()?
            } else {
                nothing()
            };
            Statement::If(condition, Box::new([otherwise, taken]))
        } else if self.accept(";")? {
            nothing()
        } else if self.at("#") || self.at("@") {
            return Err(self.error(needs_synthesis("waiting inside a block")));
        } else {
            self.check_structural()?;
            let (line, target) = (self.lexer.line, self.primary()?);
            let blocking = self.accept("=")?;
            if !blocking && !self.accept("<=")? {
                return Err(self.error(needs_synthesis("this statement")));
            }
            self.skip_delay()?;
            let value = self.expression()?;
            self.expect(";")?;
            let assignment = Assignment {
                target,
                value,
                line,
            };
            Statement::Assign {
                assignment,
                blocking,
            }
        };
        self.depth -= 1;
        Ok(statement)
    }
}
