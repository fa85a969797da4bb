//! Reads flat STIL vectors. Waveform characters have their usual meaning, whatever the timing says.

use std::sync::Arc;

use foldhash::HashMap;

use super::OUTPUT_SUFFIX;
use super::procedure::{Call, Statement};
use super::tokens::{Token, Tokens};
use crate::error::{Error, Result, counted, quoted};
use crate::vectors::file::layout::{Claims, PortIndex};
use crate::vectors::file::{Lines, Opened, Request, RowReader};

/// The most members of all groups and procedures together. A group of groups could otherwise double
/// with each line.
const MOST_GROUP_MEMBERS: usize = 1 << 24;

const NOT_FLAT: &str = "only flat vectors are read, not serial scan, loops, or calls within calls";

pub(in crate::vectors::file) fn open(lines: Lines, request: Request) -> Result<Opened> {
    let mut pattern = StilReader {
        tokens: Tokens { lines },
        groups: HashMap::default(),
        members: 0,
        is_input: Vec::new(),
        values: Vec::new(),
        procedures: HashMap::default(),
        call: None,
        has_state: request.ports.has_state,
    };
    let mut claims = Claims::new(request);
    loop {
        match pattern.tokens.next()? {
            Token::Word(word) => match &*word {
                "Signals" => pattern.signals(&mut claims, request)?,
                "SignalGroups" => pattern.groups()?,
                "Procedures" => pattern.procedures(false)?,
                "MacroDefs" => pattern.procedures(true)?,
                "Timing" => check_timing(&mut pattern.tokens)?,
                "Pattern" => break pattern.tokens.open_block()?,
                "Include" | "ScanStructures" => return Err(pattern.not_flat(&word)),
                _ => pattern.tokens.skip_statement()?,
            },
            other => return Err(pattern.tokens.unexpected("a Pattern block", &other)),
        }
    }
    pattern.values = vec![b'X'; claims.width()];
    Ok(Opened {
        layout: claims.finish("there is no signal for")?,
        rows: Box::new(pattern),
        remarks: Default::default(),
    })
}

struct StilReader {
    tokens: Tokens,
    /// The columns of each signal and group. A signal that is no port has none.
    groups: HashMap<String, Option<Vec<usize>>>,
    members: usize,
    /// By column.
    is_input: Vec<bool>,
    /// By column. A signal keeps its value until a vector gives it another.
    values: Vec<u8>,
    /// By name, and whether it is a macro.
    procedures: HashMap<(String, bool), Arc<[Statement]>>,
    /// The one that is running, and the line of its call.
    call: Option<(Call, u64)>,
    has_state: bool,
}

impl StilReader {
    fn not_flat(&self, keyword: &str) -> Error {
        self.tokens
            .lines
            .error(format!("found {}, but {NOT_FLAT}", quoted(keyword)))
    }

    fn signals(&mut self, claims: &mut Claims, request: Request) -> Result<()> {
        let index = PortIndex::new(request);
        self.tokens.expect('{')?;
        while let Some(name) = self.tokens.name_or_close()? {
            let direction = self.tokens.name_or_close()?.unwrap_or_default();
            self.tokens.skip_statement()?;
            let fits = |port: &usize| match &*direction {
                "In" => *port < request.held.len(),
                "Out" => *port >= request.held.len(),
                _ => true,
            };
            let unsuffixed = name
                .strip_suffix(OUTPUT_SUFFIX)
                .map_or(&[][..], |name| index.find(name));
            let ports = index.find(&name).iter().chain(unsuffixed.last());
            let column = claims.claim(ports.copied().filter(fits)).map(|port| {
                self.is_input.push(claims.is_input(port));
                vec![claims.width() - 1]
            });
            self.define(name, column)?;
        }
        Ok(())
    }

    fn define(&mut self, name: String, columns: Option<Vec<usize>>) -> Result<()> {
        if self.groups.contains_key(&name) {
            return Err(self
                .tokens
                .lines
                .error(format!("{} is defined twice", quoted(&name))));
        }
        self.groups.insert(name, columns);
        Ok(())
    }

    fn groups(&mut self) -> Result<()> {
        self.tokens.open_block()?;
        while let Some(name) = self.tokens.name_or_close()? {
            self.tokens.expect('=')?;
            self.tokens.expect('\'')?;
            let mut columns = Some(Vec::new());
            loop {
                match self.tokens.next()? {
                    Token::Symbol('\'') => break,
                    Token::Symbol('+') => {}
                    Token::Word(member) | Token::Quoted(member) => {
                        let found = self
                            .groups
                            .get(&member)
                            .ok_or_else(|| self.undefined(&member))?;
                        let count = found.as_ref().map_or(0, Vec::len);
                        columns = columns.zip(found.as_ref()).map(|(mut all, more)| {
                            all.extend(more);
                            all
                        });
                        self.spend(count)?;
                    }
                    other => return Err(self.tokens.unexpected("a signal", &other)),
                }
            }
            self.tokens.skip_statement()?;
            self.define(name, columns)?;
        }
        Ok(())
    }

    fn undefined(&self, name: &str) -> Error {
        self.tokens
            .lines
            .error(format!("{} is no signal or group", quoted(name)))
    }

    fn spend(&mut self, members: usize) -> Result<()> {
        self.members += members;
        match self.members > MOST_GROUP_MEMBERS {
            true => Err(self.tokens.lines.error(format!(
                "the groups and procedures have over {MOST_GROUP_MEMBERS} members"
            ))),
            false => Ok(()),
        }
    }

    fn procedures(&mut self, are_macros: bool) -> Result<()> {
        self.tokens.open_block()?;
        while let Some(name) = self.tokens.name_or_close()? {
            self.tokens.expect('{')?;
            let mut body = Vec::new();
            while let Some(keyword) = self.tokens.name_or_close()? {
                let next = self.tokens.next()?;
                if let Some(statement) = self.statement(&keyword, next, true)? {
                    self.spend(1 + statement.values.len())?;
                    body.push(statement);
                }
            }
            self.procedures.insert((name, are_macros), body.into());
        }
        Ok(())
    }

    /// The rest of a statement, unless it is a label or sets no signal.
    fn statement(
        &mut self,
        keyword: &str,
        next: Token,
        has_parameters: bool,
    ) -> Result<Option<Statement>> {
        let is_vector = match (keyword, next) {
            (_, Token::Symbol(':')) => return Ok(None),
            ("W" | "WaveformTable", _) => return self.tokens.expect(';').map(|()| None),
            ("C" | "Condition" | "F" | "Fixed", Token::Symbol('{')) => false,
            ("V" | "Vector", Token::Symbol('{')) => true,
            _ => return Err(self.not_flat(keyword)),
        };
        let values = self.assignments(1, has_parameters)?;
        Ok(Some(Statement { is_vector, values }))
    }

    /// Each column with its value, up to the block's end. A group may get values for several
    /// `vectors`.
    fn assignments(&mut self, vectors: usize, has_parameters: bool) -> Result<Vec<(usize, u8)>> {
        let mut values = Vec::new();
        while let Some(name) = self.tokens.name_or_close()? {
            self.tokens.expect('=')?;
            let Some(columns) = self
                .groups
                .get(&name)
                .ok_or_else(|| self.undefined(&name))?
            else {
                let cause = format!(
                    "{} is or holds a signal that is no port of the netlist",
                    quoted(&name)
                );
                return Err(self.tokens.lines.error(cause));
            };
            let most = columns
                .len()
                .saturating_mul(vectors)
                .min(MOST_GROUP_MEMBERS - values.len());
            let data = read_data(&mut self.tokens, most)?;
            if !(columns.len()..=most).contains(&data.len())
                || !data.len().is_multiple_of(columns.len())
            {
                let expected = counted(columns.len(), "value");
                return Err(self
                    .tokens
                    .lines
                    .error(format!("{} needs {expected}", quoted(&name))));
            }
            for (&column, symbol) in columns.iter().cycle().zip(data) {
                let value = match (self.is_input[column], symbol) {
                    (true, '0' | 'D') | (false, 'L') => b'0',
                    (true, '1' | 'U') | (false, 'H') => b'1',
                    (true, 'N' | 'X' | 'Z') | (false, 'X' | 'T') => b'X',
                    (_, '#' | '%') if has_parameters => symbol as u8,
                    _ => {
                        let cause = format!(
                            "an input takes 0, 1 or N and an output L, H or X, not {symbol:?}"
                        );
                        return Err(self.tokens.lines.error(cause));
                    }
                };
                values.push((column, value));
            }
        }
        Ok(values)
    }

    /// What follows the name in a `Call` or `Macro`.
    fn begin_call(&mut self, name: String, is_macro: bool) -> Result<Call> {
        let key = (name, is_macro);
        let Some(body) = self.procedures.get(&key).cloned() else {
            return Err(self
                .tokens
                .lines
                .error(format!("{} is not defined", quoted(&key.0))));
        };
        let arguments = match self.tokens.next()? {
            Token::Symbol(';') => Vec::new(),
            Token::Symbol('{') => self.assignments(body.len().max(1), false)?,
            other => return Err(self.tokens.unexpected("`{` or `;`", &other)),
        };
        Ok(Call::new(body, arguments, &mut self.values, is_macro))
    }
}

/// Passes a Timing block, and refuses one that gives a character the opposite of its usual level,
/// as `01 { '0ns' U/D; }` does.
fn check_timing(tokens: &mut Tokens) -> Result<()> {
    const LEVELS: [(&str, [&str; 2]); 4] = [
        ("0D", ["D", "ForceDown"]),
        ("1U", ["U", "ForceUp"]),
        ("L", ["L", "CompareLow"]),
        ("H", ["H", "CompareHigh"]),
    ];
    tokens.open_block()?;
    // The word before the innermost block, and the events of each statement in it.
    let (mut characters, mut statements) = (String::new(), Vec::new());
    let (mut words, mut depth) = (Vec::new(), 1usize);
    while depth > 0 {
        match tokens.next()? {
            Token::Word(word) if word != "/" => words.push(word),
            Token::Symbol('\'') => words.clear(),
            Token::Symbol(';') => statements.push(std::mem::take(&mut words)),
            Token::Symbol('{') => {
                characters = std::mem::take(&mut words).pop().unwrap_or_default();
                statements.clear();
                depth += 1;
            }
            Token::Symbol('}') => {
                for (level, (usual, _)) in LEVELS.iter().enumerate() {
                    let Some(at) = characters.find(|c| usual.contains(c)) else {
                        continue;
                    };
                    let has = |level: usize| {
                        let mut events = statements
                            .iter()
                            .filter_map(|all| all.get(at).or(all.first()));
                        events.any(|event| LEVELS[level].1.contains(&&**event))
                    };
                    if has(level ^ 1) && !has(level) {
                        let character = quoted(&characters[at..=at]);
                        let cause = format!(
                            "the waveform gives {character} the opposite of its usual level"
                        );
                        return Err(tokens.lines.error(cause));
                    }
                }
                characters.clear();
                depth -= 1;
            }
            Token::End => return Err(tokens.unexpected("`}`", &Token::End)),
            _ => {}
        }
    }
    Ok(())
}

/// The characters up to `;`, with `\r3 01` expanded, but no further than just past `expected`.
fn read_data(tokens: &mut Tokens, expected: usize) -> Result<Vec<char>> {
    let (mut data, mut repeats) = (Vec::new(), 1);
    loop {
        match tokens.next()? {
            Token::Symbol(';') => return Ok(data),
            Token::Word(word) => match word
                .strip_prefix("\\r")
                .and_then(|count| count.parse().ok())
            {
                Some(count) => repeats = count,
                None => {
                    let copies =
                        std::iter::repeat_n(word.chars(), std::mem::replace(&mut repeats, 1));
                    data.extend(copies.flatten().take(expected + 1 - data.len()));
                }
            },
            other => return Err(tokens.unexpected("values and `;`", &other)),
        }
    }
}

impl RowReader for StilReader {
    fn next_row(&mut self, row: &mut [u8]) -> Result<Option<u64>> {
        loop {
            if let Some((mut call, line)) = self.call.take() {
                // With flip-flops, each `V` is a cycle.
                let is_input = (!self.has_state).then_some(&*self.is_input);
                if call.next_vector(&mut self.values, is_input) {
                    row.copy_from_slice(&self.values);
                    self.call = Some((call, line));
                    return Ok(Some(line));
                } else if !call.finish(&mut self.values) {
                    return Err(self
                        .tokens
                        .lines
                        .error_at(line, "the call passes values that nothing takes"));
                }
            }
            let Some(keyword) = self.tokens.name_or_close()? else {
                break;
            };
            let line = self.tokens.lines.number();
            match (&*keyword, self.tokens.next()?) {
                ("Call" | "Macro", Token::Word(name) | Token::Quoted(name)) => {
                    self.call = Some((self.begin_call(name, keyword == "Macro")?, line));
                }
                (_, next) => {
                    let Some(statement) = self.statement(&keyword, next, false)? else {
                        continue;
                    };
                    (statement.values.iter())
                        .for_each(|&(column, value)| self.values[column] = value);
                    if statement.is_vector {
                        row.copy_from_slice(&self.values);
                        return Ok(Some(line));
                    }
                }
            }
        }
        match self.tokens.next()? {
            Token::End => Ok(None),
            other => Err(self
                .tokens
                .unexpected("nothing after the Pattern block", &other)),
        }
    }
}
