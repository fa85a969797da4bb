//! Parses `always` and `initial` blocks. What only prints or asserts is left out.

use foldhash::HashMap;

use super::lexer::Token;
use super::parser::VerilogParser;
use super::syntax::{
    Always, Assignment, Expression, ForLoop, Item, LiteralRun, Module, ReadMem, SignalKind,
    Statement,
};
use crate::error::{Error, Result, quoted};
use crate::format::library::needs_synthesis;
use crate::value::Value;

/// The beginnings of the system tasks that change no signal.
const PASSIVE_TASKS: [&str; 14] = [
    "$display",
    "$write",
    "$monitor",
    "$strobe",
    "$fdisplay",
    "$fwrite",
    "$fflush",
    "$dump",
    "$info",
    "$warning",
    "$error",
    "$fatal",
    "$finish",
    "$stop",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BlockKind {
    Initial,
    Always,
    /// An `always`, past a delay. Its inputs may have changed since it began.
    Delayed,
}

/// The signal that the statement makes unknown, if it is `signal = 'bx`.
fn invalidated(statement: &Statement) -> Option<u32> {
    let Statement::Assign {
        assignment,
        blocking: true,
    } = statement
    else {
        return None;
    };
    match (&assignment.target, &assignment.value) {
        (Expression::Signal(signal), Expression::Number(number)) => {
            (number.bit(0) == Some(Value::X)).then_some(*signal)
        }
        _ => None,
    }
}

impl Module<'_> {
    /// An SRAM's model makes its output X at one edge of the clock, and reads into it at the other.
    /// A flip-flop has one edge, so the X is moved to the start of the block that reads.
    pub(super) fn defer_invalidations(&mut self) {
        if self.signals.iter().all(|signal| signal.words.is_none()) {
            return;
        }
        let edge = |block: &Always| match block.edges[..] {
            [(Expression::Signal(clock), rising)] => Some((clock, rising)),
            _ => None,
        };
        let mut writers = HashMap::default();
        for (index, item) in self.items.iter().enumerate() {
            if let Item::Always(block) = item
                && let Some(edge) = edge(block)
            {
                block.body.for_each_signal(&mut |signal, is_target| {
                    writers.extend(is_target.then_some(((signal, edge), index)));
                });
            }
        }
        let mut moved: HashMap<usize, Vec<Statement>> = HashMap::default();
        for item in &mut self.items {
            if let Item::Always(block) = item
                && let Some((clock, rising)) = edge(block)
                && let Statement::Block(statements) = &mut block.body
            {
                for statement in statements {
                    let other = |signal| writers.get(&(signal, (clock, !rising)));
                    if let Some(&index) = invalidated(statement).and_then(other) {
                        let taken = std::mem::replace(statement, Statement::NOTHING);
                        moved.entry(index).or_default().push(taken);
                    }
                }
            }
        }
        for (index, mut statements) in moved {
            if let Item::Always(block) = &mut self.items[index] {
                statements.push(std::mem::replace(&mut block.body, Statement::NOTHING));
                block.body = Statement::Block(statements);
            }
        }
    }
}

impl VerilogParser<'_> {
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
        self.block = BlockKind::Always;
        let body = self.statement()?;
        if body.is_nothing() {
            return Ok(());
        }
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
        self.block = BlockKind::Initial;
        let body = self.statement().map_err(|_| behavioural)?;
        (self.module.items).extend((!body.is_nothing()).then_some(Item::Initial(body)));
        Ok(())
    }

    fn statement(&mut self) -> Result<Statement> {
        self.descend()?;
        let is_initial = self.block == BlockKind::Initial;
        let statement = match self.token {
            Token::Word("begin") => self.block()?,
            Token::Word("if") => self.conditional()?,
            Token::Word("for") if is_initial => self.for_loop()?,
            Token::Word("$readmemh") if is_initial => self.read_mem(4)?,
            Token::Word("$readmemb") if is_initial => self.read_mem(1)?,
            Token::Word(task) if PASSIVE_TASKS.iter().any(|each| task.starts_with(each)) => {
                self.skip_call()?
            }
            Token::Word("assert" | "assume" | "cover") if self.lexer.is_followed_by('(') => {
                self.skip_call()?
            }
            Token::Symbol(";") => self.advance().map(|_| Statement::NOTHING)?,
            Token::Symbol("#") if !is_initial => {
                self.skip_delay()?;
                self.block = BlockKind::Delayed;
                self.statement()?
            }
            Token::Symbol("#" | "@") => return Err(self.waiting()),
            _ => self.assignment()?,
        };
        self.depth -= 1;
        Ok(statement)
    }

    fn waiting(&self) -> Error {
        self.error(needs_synthesis("waiting inside a block"))
    }

    fn skip_call(&mut self) -> Result<Statement> {
        while !self.accept(";")? {
            if matches!(
                self.token,
                Token::End | Token::Word("begin" | "end" | "endmodule")
            ) {
                return Err(self.unexpected("`;`"));
            } else if self.at("=") {
                return Err(self.error(needs_synthesis("an assignment in an assertion")));
            }
            self.advance()?;
        }
        Ok(Statement::NOTHING)
    }

    fn block(&mut self) -> Result<Statement> {
        self.advance()?;
        if self.accept(":")? {
            self.name("the block's name")?;
        }
        let mut inner = Vec::new();
        while !self.accept("end")? {
            match (inner.last_mut(), self.statement()?) {
                (Some(Statement::Literals(run)), Statement::Literals(next))
                    if (run.signal, run.indices.end) == (next.signal, next.indices.start) =>
                {
                    run.indices.end = next.indices.end;
                    run.literals.extend([";", &next.literals]);
                }
                (_, statement) if statement.is_nothing() => {}
                (_, statement) => inner.push(statement),
            }
        }
        Ok(Statement::Block(inner))
    }

    fn conditional(&mut self) -> Result<Statement> {
        self.advance()?;
        self.expect("(")?;
        let condition = self.expression()?;
        self.expect(")")?;
        let taken = self.statement()?;
        let otherwise = match self.accept("else")? {
            true => self.statement()?,
            false => Statement::NOTHING,
        };
        Ok(match taken.is_nothing() && otherwise.is_nothing() {
            true => Statement::NOTHING,
            false => Statement::If(condition, Box::new([otherwise, taken])),
        })
    }

    fn for_loop(&mut self) -> Result<Statement> {
        let line = self.lexer.line;
        self.advance()?;
        self.expect("(")?;
        let variable = self.signal()?;
        let declared = &self.module.signals[variable as usize];
        let name = declared.name;
        if declared.kind != SignalKind::Integer {
            return Err(self.error(format!("{} is no `integer`", quoted(name))));
        }
        self.expect("=")?;
        let first = self.expression()?;
        [";", name].iter().try_for_each(|text| self.expect(text))?;
        let is_inclusive = self.accept("<=")?;
        if !is_inclusive {
            self.expect("<")?;
        }
        let bound = self.expression()?;
        [";", name].iter().try_for_each(|text| self.expect(text))?;
        if self.accept("=")? {
            [name, "+"].iter().try_for_each(|text| self.expect(text))?;
            if self.advance()? != Token::Number("1") {
                return Err(self.error("a loop must count up by 1"));
            }
        } else {
            ["+", "+"].iter().try_for_each(|text| self.expect(text))?;
        }
        self.expect(")")?;
        Ok(Statement::For(Box::new(ForLoop {
            variable,
            first,
            bound,
            is_inclusive,
            body: self.statement()?,
            line,
        })))
    }

    fn read_mem(&mut self, digit_bits: usize) -> Result<Statement> {
        let line = self.lexer.line;
        self.advance()?;
        self.expect("(")?;
        let file = self.expression()?;
        self.expect(",")?;
        let (memory, mut ends) = (self.signal()?, Vec::new());
        while ends.len() < 2 && self.accept(",")? {
            ends.push(self.expression()?);
        }
        self.expect(")")?;
        self.expect(";")?;
        Ok(Statement::ReadMem(Box::new(ReadMem {
            file,
            memory,
            ends,
            digit_bits,
            line,
        })))
    }

    fn assignment(&mut self) -> Result<Statement> {
        self.check_structural()?;
        let (line, target) = (self.lexer.line, self.primary()?);
        if matches!(target, Expression::Signal(_)) && self.accept(":")? {
            // That was an assertion's label.
            return self.statement();
        }
        let blocking = self.accept("=")?;
        if !blocking && !self.accept("<=")? {
            return Err(self.error(needs_synthesis("this statement")));
        }
        self.skip_delay()?;
        if let (&Expression::Bit(signal, index), Token::Number(literal)) = (&target, self.token)
            && self.block == BlockKind::Initial
            && self.lexer.is_followed_by(';')
        {
            self.advance()?;
            self.expect(";")?;
            let indices = index.into()..i64::from(index) + 1;
            let literals = literal.to_owned();
            return Ok(Statement::Literals(Box::new(LiteralRun {
                signal,
                indices,
                literals,
                line,
            })));
        }
        let value = self.expression()?;
        let assignment = Assignment {
            target,
            value,
            line,
        };
        let statement = Statement::Assign {
            assignment,
            blocking,
        };
        if self.block == BlockKind::Delayed && invalidated(&statement).is_none() {
            return Err(self.waiting());
        }
        self.expect(";").map(|()| statement)
    }
}
