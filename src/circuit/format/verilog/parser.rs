//! Parses modules: their headers, assignments and instances.

use std::hash::BuildHasher;
use std::ops::Range;
use std::path::Path;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::lexer::{Lexer, Token};
use super::number::Number;
use super::parse_statement::BlockKind;
use super::primitives::is_primitive;
use super::syntax::{
    Assignment, Connection, DeclaredSignal, Expression, Instance, Item, Module, SignalKind,
};
use crate::error::{Error, Result, quoted};
use crate::format::library::needs_synthesis;

/// Words that start something which only synthesis can turn into a netlist.
const BEHAVIOURAL: [&str; 19] = [
    "function", "task", "generate", "genvar", "for", "if", "case", "casez", "casex", "integer",
    "real", "time", "event", "defparam", "begin", "typedef", "while", "repeat", "forever",
];
/// Nets and switches whose meaning lies in drive strengths.
const BY_STRENGTH: [&str; 18] = [
    "wand", "wor", "triand", "trior", "rnmos", "rpmos", "rcmos", "rtran", "rtranif0", "rtranif1",
    "weak0", "weak1", "pull0", "pull1", "highz0", "highz1", "small", "large",
];

pub(super) struct VerilogParser<'a> {
    pub(super) lexer: Lexer<'a>,
    pub(super) token: Token<'a>,
    pub(super) module: Module<'a>,
    /// Each name's hash and index. A map from names would be thrice the size, and miss the cache.
    signal_ids: HashTable<(u32, u32)>,
    hasher: RandomState,
    pub(super) depth: usize,
    pub(super) block: BlockKind,
}

/// The value that `(* name = value *)` gives; 1 if it gives none.
pub(super) fn attribute<'a>(attributes: &[&'a str], name: &str) -> Option<&'a str> {
    attributes
        .iter()
        .flat_map(|list| list.split(','))
        .find_map(|entry| {
            let (key, value) = entry.split_once('=').unwrap_or((entry, "1"));
            (key.trim() == name).then_some(value.trim())
        })
}

impl<'a> VerilogParser<'a> {
    pub(super) fn new(mut lexer: Lexer<'a>) -> Result<Self> {
        Ok(Self {
            token: lexer.next()?,
            lexer,
            module: Module::default(),
            signal_ids: HashTable::new(),
            hasher: RandomState::default(),
            depth: 0,
            block: BlockKind::Always,
        })
    }

    pub(super) fn advance(&mut self) -> Result<Token<'a>> {
        Ok(std::mem::replace(&mut self.token, self.lexer.next()?))
    }

    pub(super) fn at(&self, text: &str) -> bool {
        matches!(self.token, Token::Symbol(own) | Token::Word(own) if own == text)
    }

    pub(super) fn accept(&mut self, text: &str) -> Result<bool> {
        let found = self.at(text);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    pub(super) fn expect(&mut self, text: &str) -> Result<()> {
        match self.accept(text)? {
            true => Ok(()),
            false => Err(self.unexpected(&quoted(text))),
        }
    }

    pub(super) fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(cause).on_line(self.lexer.line.into())
    }

    pub(super) fn unexpected(&self, expected: &str) -> Error {
        self.error(format!(
            "expected {expected}, found {}",
            self.token.describe()
        ))
    }

    /// Fails on a keyword, system task or strength that a netlist cannot hold.
    pub(super) fn check_structural(&self) -> Result<()> {
        match self.token {
            Token::Word(word) if word.starts_with('$') || BEHAVIOURAL.contains(&word) => {
                Err(self.error(needs_synthesis(&quoted(word))))
            }
            Token::Word(word) if BY_STRENGTH.contains(&word) => Err(self.error(format!(
                "{} needs drive strengths, which are not modelled",
                quoted(word)
            ))),
            _ => Ok(()),
        }
    }

    pub(super) fn name(&mut self, what: &str) -> Result<&'a str> {
        match self.token {
            Token::Word("endmodule" | "module") => Err(self.unexpected(what)),
            Token::Word(name) | Token::Escaped(name) => self.advance().map(|_| name),
            _ => Err(self.unexpected(what)),
        }
    }

    /// Reads a name, and returns its index among the module's signals.
    pub(super) fn signal(&mut self) -> Result<u32> {
        let line = self.lexer.line;
        let name = self.name("a name")?;
        let signals = &mut self.module.signals;
        let hash = self.hasher.hash_one(name) as u32;
        let spread = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let entry = self.signal_ids.entry(
            spread(hash),
            |&(own, id)| own == hash && signals[id as usize].name == name,
            |&(own, _)| spread(own),
        );
        let found = entry.or_insert_with(|| {
            signals.push(DeclaredSignal::new(name, line, SignalKind::Wire));
            (hash, signals.len() as u32 - 1)
        });
        Ok(found.get().1)
    }

    /// Skips to just after `keyword`.
    pub(super) fn skip_past(&mut self, keyword: &str) -> Result<()> {
        while !self.accept(keyword)? {
            if self.advance()? == Token::End {
                return Err(self.unexpected(&quoted(keyword)));
            }
        }
        Ok(())
    }

    /// A module or user-defined primitive. What is wrong inside it becomes its `problem`.
    pub(super) fn module(&mut self, file: &Path, is_library: bool) -> Result<Module<'a>> {
        let is_marked_top = attribute(&self.lexer.attributes, "top")
            .is_some_and(|v| Number::parse(v).ok().and_then(|n| n.integer()) != Some(0));
        let is_marked_cell = self.lexer.is_in_cell || is_library;
        let line = self.lexer.line;
        let is_udp = self.accept("primitive")?;
        if !(is_udp || self.accept("module")? || self.accept("macromodule")?) {
            return Err(self.unexpected("`module`"));
        }
        self.module = Module {
            name: self.name("the module's name")?,
            file: file.to_owned(),
            line,
            is_marked_top,
            is_udp,
            is_marked_cell,
            ..Module::default()
        };
        (self.signal_ids, self.depth) = (HashTable::new(), 0);
        let end = if is_udp { "endprimitive" } else { "endmodule" };
        if let Err(problem) = self.header().and_then(|()| self.items(end)) {
            self.skip_past(end).map_err(|_| problem.clone())?;
            self.module.problem = Some(problem.in_file(file));
        }
        if self.accept(":")? {
            self.name("the module's name")?;
        }
        Ok(std::mem::take(&mut self.module))
    }

    fn header(&mut self) -> Result<()> {
        if self.accept("#")? {
            self.expect("(")?;
            if !self.at(")") {
                self.parameters()?;
            }
            self.expect(")")?;
        }
        if self.accept("(")? && !self.accept(")")? {
            let mut declaration = None;
            loop {
                if matches!(self.token, Token::Word("input" | "output" | "inout")) {
                    declaration = Some(self.declaration()?);
                }
                let port = match &declaration {
                    Some(declaration) => self.declare(declaration)?,
                    None => self.port()?,
                };
                self.module.ports.push(port);
                if !self.accept(",")? || self.at(")") {
                    break;
                }
            }
            self.expect(")")?;
        }
        self.module.has_header = true;
        self.expect(";")
    }

    /// A port that the header only names: `a`, `{a, b[1:0]}` or `.p({a, b})`.
    fn port(&mut self) -> Result<u32> {
        let (line, mut name) = (self.lexer.line, "");
        let is_named = self.accept(".")?;
        if is_named {
            name = self.name("the port's name")?;
            self.expect("(")?;
        }
        let inside = self.primary()?;
        if is_named {
            self.expect(")")?;
        }
        let signals = &mut self.module.signals;
        match inside {
            Expression::Signal(own) if !is_named || signals[own as usize].name == name => {
                return Ok(own);
            }
            Expression::Bit(own, _) | Expression::Select(own, ..) if !is_named => {
                name = signals[own as usize].name
            }
            _ if !is_named => name = "$port",
            _ => {}
        }
        let port = signals.len() as u32;
        signals.push(DeclaredSignal::new(name, line, SignalKind::Port));
        self.module.port_expressions.push((port, inside));
        Ok(port)
    }

    fn direct_port_expressions(&mut self) -> Result<()> {
        let signals = &mut self.module.signals;
        for (port, inside) in &self.module.port_expressions {
            let mut directions = Vec::new();
            inside.for_each_signal(&mut |signal| {
                directions.extend(signals[signal as usize].direction)
            });
            let port = &mut signals[*port as usize];
            port.direction = directions.pop();
            if directions
                .iter()
                .any(|&other| Some(other) != port.direction)
            {
                let cause = format!("port {} is given two directions", quoted(port.name));
                return Err(Error::new(cause).on_line(port.line.into()));
            }
        }
        Ok(())
    }

    fn items(&mut self, end: &str) -> Result<()> {
        loop {
            match self.token {
                Token::Word("table") if self.module.is_udp => {
                    self.table()?;
                    continue;
                }
                Token::Word("specparam") => {
                    self.skip_past(";")?;
                    continue;
                }
                Token::Word(word) if word == end => {
                    self.direct_port_expressions()?;
                    self.module.defer_invalidations();
                    return self.advance().map(drop);
                }
                Token::Word(
                    "input" | "output" | "inout" | "wire" | "reg" | "logic" | "tri" | "uwire"
                    | "trireg" | "tri0" | "tri1" | "supply0" | "supply1" | "integer",
                ) => self.declarations()?,
                Token::Word("parameter" | "localparam") => self.parameters()?,
                Token::Word("assign") => self.continuous_assignments()?,
                Token::Word("always" | "always_ff" | "always_comb" | "always_latch") => {
                    self.always()?;
                    continue;
                }
                Token::Word("initial") => {
                    self.initial()?;
                    continue;
                }
                Token::Word("specify") => {
                    self.specify()?;
                    continue;
                }
                Token::Symbol(";") => {}
                _ => self.instances()?,
            }
            self.expect(";")?;
        }
    }

    pub(super) fn skip_delay(&mut self) -> Result<()> {
        if self.accept("#")? {
            let mut open = 0usize;
            loop {
                match self.advance()? {
                    Token::Symbol("(") => open += 1,
                    Token::Symbol(")") if open > 0 => open -= 1,
                    Token::End => return Err(self.unexpected("a delay")),
                    _ => {}
                }
                if open == 0 {
                    break;
                }
            }
        }
        Ok(())
    }

    fn continuous_assignments(&mut self) -> Result<()> {
        self.advance()?;
        self.skip_delay()?;
        loop {
            let (line, target) = (self.lexer.line, self.primary()?);
            self.expect("=")?;
            let value = self.expression()?;
            (self.module.items).push(Item::Assign(Assignment {
                target,
                value,
                line,
            }));
            if !self.accept(",")? {
                return Ok(());
            }
        }
    }

    /// The `hdlname` attribute of the item that starts here.
    pub(super) fn hdlname(&self) -> Option<&'a str> {
        attribute(&self.lexer.attributes, "hdlname").map(|text| text.trim_matches('"'))
    }

    fn instances(&mut self) -> Result<()> {
        let hdlname = self.hdlname();
        self.check_structural()?;
        let is_primitive = matches!(self.token, Token::Word(word) if is_primitive(word));
        let type_name = self.name("a declaration, an instance or `endmodule`")?;
        let mut parameters = 0..0;
        if is_primitive {
            self.skip_delay()?;
        } else if self.accept("#")? {
            parameters = match self.token {
                Token::Number(text) => self.bare_parameter(text)?,
                _ => self.connections()?,
            };
        }
        loop {
            let line = self.lexer.line;
            let name = match self.at("(") {
                true => "",
                false => self.name("the instance's name")?,
            };
            if !is_primitive && self.at("[") {
                return Err(self.error(needs_synthesis("an array of instances")));
            }
            let range = self.range()?;
            let pins = self.connections()?;
            (self.module.hdlnames).extend(hdlname.map(|steps| (name, steps)));
            self.module.items.push(Item::Instance(Instance {
                type_name,
                is_primitive,
                name,
                range,
                line,
                parameters: parameters.clone(),
                pins,
            }));
            if !self.accept(",")? {
                return Ok(());
            }
        }
    }

    /// `#8` for `#(8)`. It may also be a delay, such as `#0.5`.
    fn bare_parameter(&mut self, text: &str) -> Result<Range<u32>> {
        let value = Some(Number::parse(text).map_or(Expression::Other, Expression::from));
        let start = self.module.connections.len() as u32;
        self.module.connections.push(Connection { name: "", value });
        self.advance().map(|_| start..start + 1)
    }

    fn connections(&mut self) -> Result<Range<u32>> {
        let start = self.module.connections.len() as u32;
        self.expect("(")?;
        let is_named = self.at(".");
        let mut more = !self.at(")");
        while more {
            let mut name = "";
            if is_named {
                self.expect(".")?;
                name = self.name("a pin's name")?;
                self.expect("(")?;
            }
            let is_open = self.at(",") || self.at(")");
            let value = if is_open {
                None
            } else {
                Some(self.expression()?)
            };
            if is_named {
                self.expect(")")?;
            }
            self.module.connections.push(Connection { name, value });
            more = self.accept(",")? && !(is_named && self.at(")"));
        }
        self.expect(")")?;
        Ok(start..self.module.connections.len() as u32)
    }
}
