//! Liberty's Boolean expressions. Inversion binds first, then XOR, then AND, then OR.

use crate::error::quoted;
use crate::format::design::Expr;

const DEEPEST: usize = 100;

type NameLookup<'a> = &'a dyn Fn(&str) -> Option<Expr>;

pub(super) fn parse(text: &str, names: NameLookup) -> Result<Expr, String> {
    let mut parser = FunctionParser {
        rest: text,
        names,
        unknown: None,
    };
    match parser.sum(0) {
        Some(logic) if parser.peek().is_none() => Ok(logic),
        _ => Err(match parser.unknown {
            Some(name) => format!(
                "a function reads {}, which is no input or state",
                quoted(name)
            ),
            None => format!("cannot read the function {}", quoted(text)),
        }),
    }
}

struct FunctionParser<'a> {
    rest: &'a str,
    names: NameLookup<'a>,
    unknown: Option<&'a str>,
}

fn is_name_character(c: char) -> bool {
    c.is_alphanumeric() || "_[].".contains(c)
}

impl FunctionParser<'_> {
    fn peek(&mut self) -> Option<char> {
        self.rest = self
            .rest
            .trim_start_matches(|c: char| c.is_whitespace() || c == '\\');
        self.rest.chars().next()
    }

    fn accept(&mut self, symbols: &str) -> bool {
        let found = self.peek().is_some_and(|next| symbols.contains(next));
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    fn sum(&mut self, depth: usize) -> Option<Expr> {
        let mut terms = vec![self.product(depth)?];
        while self.accept("+|") {
            terms.push(self.product(depth)?);
        }
        Some(Expr::joined(terms, Expr::Or))
    }

    fn product(&mut self, depth: usize) -> Option<Expr> {
        let mut factors = vec![self.parity(depth)?];
        // Two operands side by side are ANDed.
        while self.accept("*&")
            || self
                .peek()
                .is_some_and(|c| is_name_character(c) || "(!".contains(c))
        {
            factors.push(self.parity(depth)?);
        }
        Some(Expr::joined(factors, Expr::And))
    }

    fn parity(&mut self, depth: usize) -> Option<Expr> {
        let mut operands = vec![self.operand(depth)?];
        while self.accept("^") {
            operands.push(self.operand(depth)?);
        }
        Some(Expr::joined(operands, Expr::Xor))
    }

    fn operand(&mut self, depth: usize) -> Option<Expr> {
        let mut positive = true;
        while self.accept("!") {
            positive = !positive;
        }
        let logic = if depth < DEEPEST && self.accept("(") {
            self.sum(depth + 1).filter(|_| self.accept(")"))?
        } else {
            let length = self.rest.find(|c| !is_name_character(c));
            let (name, rest) = self.rest.split_at(length.unwrap_or(self.rest.len()));
            self.rest = rest;
            match name {
                "" => return None,
                "0" | "1" => Expr::from(name == "1"),
                _ => (self.names)(name).or_else(|| {
                    self.unknown = Some(name);
                    None
                })?,
            }
        };
        while self.accept("'") {
            positive = !positive;
        }
        Some(logic.with_polarity(positive))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Expr::{And, Or, Pin, Xor};

    #[test]
    fn operators_bind_as_liberty_says() {
        let names = |name: &str| "ABCD".find(name).map(|pin| Pin(pin as u32));
        let expected = Or(vec![!Pin(0), And(vec![Pin(1), Xor(vec![Pin(2), !Pin(3)])])]);
        for text in ["A' + B * C ^ D'", "!A|B&C^!D", "(A)'+B (C^!!D')"] {
            assert_eq!(parse(text, &names), Ok(expected.clone()), "{text}");
        }
        for bad in ["", "A +", "(A", "A)", "E", &"(".repeat(100_000)] {
            assert!(parse(bad, &names).is_err(), "{bad}");
        }
    }
}
