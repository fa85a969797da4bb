//! Parses the declarations of ports, nets and parameters.

use super::lexer::Token;
use super::number::Number;
use super::parser::{VerilogParser, attribute};
use super::syntax::{Assignment, Expression, Item, Parameter, SignalKind};
use crate::error::{Result, quoted};
use crate::format::design::Direction;
use crate::format::library::needs_synthesis;

/// What a declaration says of each name in it.
#[derive(Clone)]
pub(super) struct Declaration {
    kind: SignalKind,
    direction: Option<Direction>,
    is_variable: bool,
    signed: bool,
    range: Option<Box<[Expression; 2]>>,
}

impl VerilogParser<'_> {
    pub(super) fn declaration(&mut self) -> Result<Declaration> {
        let mut declaration = Declaration {
            kind: SignalKind::Wire,
            direction: None,
            is_variable: false,
            signed: false,
            range: None,
        };
        let bound = |text| Number::parse(text).map(Expression::from);
        while let Token::Word(word) = self.token {
            match word {
                "logic" | "reg" if declaration.kind == SignalKind::Parameter => {
                    declaration.range = Some(Box::new([bound("0")?, bound("0")?]));
                }
                "input" => declaration.direction = Some(Direction::Input),
                "output" => declaration.direction = Some(Direction::Output),
                "inout" => declaration.direction = Some(Direction::Inout),
                "reg" | "logic" => declaration.is_variable = true,
                "trireg" => declaration.kind = SignalKind::Trireg,
                "tri0" | "tri1" => declaration.kind = SignalKind::Pulled(word == "tri1"),
                "supply0" | "supply1" => declaration.kind = SignalKind::Supply(word == "supply1"),
                "parameter" | "localparam" => declaration.kind = SignalKind::Parameter,
                "signed" => declaration.signed = true,
                "integer" if declaration.direction.is_none() => {
                    if declaration.kind != SignalKind::Parameter {
                        declaration.kind = SignalKind::Integer;
                    }
                    declaration.range = Some(Box::new([bound("31")?, bound("0")?]));
                    declaration.signed = true;
                }
                "real" if declaration.kind == SignalKind::Parameter => {}
                "wire" | "tri" | "uwire" | "scalared" | "vectored" => {}
                _ => break,
            }
            self.advance()?;
        }
        declaration.range = self.range()?.or(declaration.range);
        self.skip_delay()?;
        Ok(declaration)
    }

    pub(super) fn range(&mut self) -> Result<Option<Box<[Expression; 2]>>> {
        if !self.accept("[")? {
            return Ok(None);
        }
        let left = self.expression()?;
        self.expect(":")?;
        let right = self.expression()?;
        self.expect("]")?;
        Ok(Some(Box::new([left, right])))
    }

    /// One name of a declaration, with its value if it has one.
    pub(super) fn declare(&mut self, declaration: &Declaration) -> Result<u32> {
        let line = self.lexer.line;
        let id = self.signal()?;
        let signal = &mut self.module.signals[id as usize];
        if declaration
            .direction
            .is_some_and(|new| *signal.direction.get_or_insert(new) != new)
        {
            let name = quoted(signal.name);
            return Err(self.error(format!("port {name} is given two directions")));
        }
        if declaration.kind != SignalKind::Wire {
            signal.kind = declaration.kind;
        }
        signal.signed |= declaration.signed;
        signal.is_variable |= declaration.is_variable;
        signal.range = signal.range.take().or_else(|| declaration.range.clone());
        if self.at("[") {
            let words = self.range()?;
            let signal = &mut self.module.signals[id as usize];
            let is_plain = signal.kind == SignalKind::Wire && signal.direction.is_none();
            signal.words = words;
            if !(is_plain && declaration.is_variable) || self.at("[") || self.at("=") {
                return Err(self.error(needs_synthesis("an array other than a memory of `reg`s")));
            }
        }
        if declaration.kind != SignalKind::Parameter && self.accept("=")? {
            let assignment = Assignment {
                target: Expression::Signal(id),
                value: self.expression()?,
                line,
            };
            self.module.items.push(match declaration.is_variable {
                true => Item::Initial(assignment.into()),
                false => Item::Assign(assignment),
            });
        }
        Ok(id)
    }

    pub(super) fn declarations(&mut self) -> Result<()> {
        let line = self.lexer.line;
        // Without `always` blocks, Yosys writes initial values as an attribute.
        let initial = attribute(&self.lexer.attributes, "init").map(Number::parse);
        let hdlname = self.hdlname();
        let origin = attribute(&self.lexer.attributes, "src").map(|text| text.trim_matches('"'));
        let declaration = self.declaration()?;
        loop {
            let signal = self.declare(&declaration)?;
            let name = self.module.signals[signal as usize].name;
            (self.module.hdlnames).extend(hdlname.map(|steps| (name, steps)));
            (self.module.origins).extend(origin.map(|origin| (name, origin)));
            if let Some(Ok(number)) = &initial {
                let assignment = Assignment {
                    target: Expression::Signal(signal),
                    value: number.clone().into(),
                    line,
                };
                self.module.items.push(Item::Initial(assignment.into()));
            }
            if !self.accept(",")? {
                return Ok(());
            }
        }
    }

    pub(super) fn parameters(&mut self) -> Result<()> {
        let mut is_local = self.at("localparam");
        let mut declaration = self.declaration()?;
        loop {
            declaration.kind = SignalKind::Parameter;
            let signal = self.declare(&declaration)?;
            self.expect("=")?;
            let value = self.expression()?;
            (self.module.parameters).push(Parameter {
                signal,
                value,
                is_local,
            });
            if !self.accept(",")? {
                return Ok(());
            } else if self.at("parameter") || self.at("localparam") {
                is_local = self.at("localparam");
                declaration = self.declaration()?;
            }
        }
    }
}
