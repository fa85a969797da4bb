//! Boolean formulas as users type them. NOT binds first, then AND, then XOR, then OR.

use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::netlist::{Builder, Kind, NetId};

use crate::drawing::new_gate;

const DEEPEST: usize = 100;

pub(super) enum Expression<'a> {
    Input(&'a str),
    Gate(Kind, Vec<Self>),
}

impl<'a> Expression<'a> {
    pub(super) fn parse(text: &'a str) -> Result<Self> {
        let mut parser = FormulaParser { rest: text };
        let parsed = parser.level(0, 0).and_then(|whole| match parser.peek() {
            None => Ok(whole),
            Some(_) => Err("an operator"),
        });
        parsed.map_err(|expected| {
            let place = match parser.rest {
                "" => "its end".into(),
                rest => quoted(rest),
            };
            let text = quoted(text);
            Error::new(format!("the formula {text} needs {expected} at {place}"))
        })
    }

    /// Adds the names that it reads and `names` lacks.
    pub(super) fn collect_inputs(&self, names: &mut Vec<String>) {
        match self {
            Self::Input(name) if names.iter().any(|known| known == name) => {}
            Self::Input(name) => names.push((*name).into()),
            Self::Gate(_, pins) => pins.iter().for_each(|pin| pin.collect_inputs(names)),
        }
    }

    /// Adds its gates, so that they drive the net `output`.
    pub(super) fn build(&self, builder: &mut Builder, output: &str) -> Result<()> {
        let (kind, pins) = match self {
            Self::Input(_) => (Kind::Buf, std::slice::from_ref(self)),
            Self::Gate(kind, pins) => (*kind, &pins[..]),
        };
        let (pins, net) = (nets(pins, builder, output)?, builder.net(output));
        builder.gate(kind, net, &pins)
    }
}

fn nets(operands: &[Expression], builder: &mut Builder, hint: &str) -> Result<Vec<NetId>> {
    let net = |operand: &Expression| match operand {
        Expression::Input(name) => Ok(builder.net(name)),
        Expression::Gate(kind, pins) => {
            let pins = nets(pins, builder, hint)?;
            new_gate(builder, hint, *kind, &pins)
        }
    };
    operands.iter().map(net).collect()
}

pub(super) fn is_name_character(c: char) -> bool {
    c.is_alphanumeric() || "_[].".contains(c)
}

struct FormulaParser<'a> {
    rest: &'a str,
}

/// The error is what was expected.
type Parsed<'a> = Result<Expression<'a>, &'static str>;

impl<'a> FormulaParser<'a> {
    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start();
        self.rest.chars().next()
    }

    fn accept(&mut self, symbols: &str) -> bool {
        let found = self.peek().is_some_and(|next| symbols.contains(next));
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    fn level(&mut self, level: usize, depth: usize) -> Parsed<'a> {
        const LEVELS: [(Kind, &str); 3] = [(Kind::Or, "|+"), (Kind::Xor, "^"), (Kind::And, "&*")];
        let Some(&(kind, symbols)) = LEVELS.get(level) else {
            return self.operand(depth);
        };
        let starts_operand = |c: char| is_name_character(c) || "(!~".contains(c);
        let mut operands = vec![self.level(level + 1, depth)?];
        // Two operands side by side are ANDed.
        while self.accept(symbols) || kind == Kind::And && self.peek().is_some_and(starts_operand) {
            operands.push(self.level(level + 1, depth)?);
        }
        Ok(match operands.len() {
            1 => operands.remove(0),
            _ => Expression::Gate(kind, operands),
        })
    }

    fn operand(&mut self, depth: usize) -> Parsed<'a> {
        if depth > DEEPEST {
            return Err("fewer parentheses");
        }
        let mut inverted = false;
        while self.accept("!~") {
            inverted = !inverted;
        }
        let operand = if self.accept("(") {
            let inside = self.level(0, depth + 1)?;
            self.accept(")").then_some(inside).ok_or("a `)`")?
        } else {
            self.named(depth)?
        };
        while self.accept("'") {
            inverted = !inverted;
        }
        Ok(match inverted {
            true => Expression::Gate(Kind::Not, vec![operand]),
            false => operand,
        })
    }

    fn named(&mut self, depth: usize) -> Parsed<'a> {
        let length = self.rest.find(|c| !is_name_character(c));
        let (name, rest) = self.rest.split_at(length.unwrap_or(self.rest.len()));
        self.rest = rest;
        let kind = match &*name.to_ascii_lowercase() {
            "" => return Err("a name"),
            "0" | "1" => return Ok(Expression::Gate(Kind::Tie((name == "1").into()), vec![])),
            "maj" if self.accept("(") => Kind::Maj,
            "min" if self.accept("(") => Kind::Min,
            _ => return Ok(Expression::Input(name)),
        };
        let mut pins = vec![self.level(0, depth + 1)?];
        while self.accept(",") {
            pins.push(self.level(0, depth + 1)?);
        }
        if pins.len() % 2 == 0 {
            return Err("an odd number of operands");
        }
        (self.accept(")").then_some(Expression::Gate(kind, pins))).ok_or("a `)`")
    }
}
