//! Reads flat STIL vectors. Waveform characters have their usual meaning, whatever the timing says.

use foldhash::HashMap;

use super::OUTPUT_SUFFIX;
use super::tokens::{Token, Tokens};
use crate::error::{Error, Result, counted, quoted};
use crate::vectors::file::layout::{Claims, PortIndex};
use crate::vectors::file::{Lines, Opened, Request, RowReader};

/// The most members of all groups together. A group of groups could otherwise double with each
/// line.
const MOST_GROUP_MEMBERS: usize = 1 << 24;

const NOT_FLAT: &str = "only flat vectors are read, not serial scan, procedures, macros or loops";

pub(in crate::vectors::file) fn open(lines: Lines, request: Request) -> Result<Opened> {
    let mut pattern = StilReader {
        tokens: Tokens { lines },
        groups: HashMap::default(),
        members: 0,
        is_input: Vec::new(),
        values: Vec::new(),
    };
    let mut claims = Claims::new(request);
    loop {
        match pattern.tokens.next()? {
            Token::Word(word) => match &*word {
                "Signals" => pattern.signals(&mut claims, request)?,
                "SignalGroups" => pattern.groups()?,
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
                        self.members += found.as_ref().map_or(0, Vec::len);
                        if self.members > MOST_GROUP_MEMBERS {
                            let cause =
                                format!("the groups have over {MOST_GROUP_MEMBERS} members");
                            return Err(self.tokens.lines.error(cause));
                        }
                        columns = columns.zip(found.as_ref()).map(|(mut all, more)| {
                            all.extend(more);
                            all
                        });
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

    fn assignments(&mut self) -> Result<()> {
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
            let data = read_data(&mut self.tokens, columns.len())?;
            if data.len() != columns.len() {
                let expected = counted(columns.len(), "value");
                return Err(self
                    .tokens
                    .lines
                    .error(format!("{} needs {expected}", quoted(&name))));
            }
            for (&column, symbol) in columns.iter().zip(data) {
                self.values[column] = match (self.is_input[column], symbol) {
                    (true, '0' | 'D') | (false, 'L') => b'0',
                    (true, '1' | 'U') | (false, 'H') => b'1',
                    (true, 'N' | 'X' | 'Z') | (false, 'X' | 'T') => b'X',
                    _ => {
                        let cause = format!(
                            "an input takes 0, 1 or N and an output L, H or X, not {symbol:?}"
                        );
                        return Err(self.tokens.lines.error(cause));
                    }
                };
            }
        }
        Ok(())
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
        while let Some(keyword) = self.tokens.name_or_close()? {
            let line = self.tokens.lines.number();
            match (&*keyword, self.tokens.next()?) {
                (_, Token::Symbol(':')) => {}
                ("W" | "WaveformTable", _) => self.tokens.expect(';')?,
                ("C" | "Condition" | "F" | "Fixed", Token::Symbol('{')) => self.assignments()?,
                ("V" | "Vector", Token::Symbol('{')) => {
                    self.assignments()?;
                    row.copy_from_slice(&self.values);
                    return Ok(Some(line));
                }
                _ => return Err(self.not_flat(&keyword)),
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
