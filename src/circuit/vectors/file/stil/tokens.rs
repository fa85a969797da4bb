//! Splits STIL into tokens, without its comments and annotations.

use crate::error::{Error, Result, quoted};
use crate::vectors::file::Lines;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Token {
    /// A keyword, a bare name, or vector data.
    Word(String),
    Quoted(String),
    Symbol(char),
    End,
}

const SYMBOLS: [char; 7] = ['{', '}', ';', '=', ':', '+', '\''];

pub(super) struct Tokens {
    pub(super) lines: Lines,
}

impl Tokens {
    /// Moves to the next token, and returns its first character.
    fn peek(&mut self) -> Result<Option<char>> {
        loop {
            let spaces = self.lines.untrimmed().len() - self.lines.untrimmed().trim_start().len();
            self.lines.take(spaces);
            let rest = self.lines.untrimmed();
            let Some(first) = rest.chars().next().filter(|_| !rest.starts_with("//")) else {
                if self.lines.advance()? {
                    continue;
                }
                return Ok(None);
            };
            if rest.starts_with("/*") || rest.starts_with("{*") {
                self.skip_comment(if first == '/' { "*/" } else { "*}" })?;
            } else {
                return Ok(Some(first));
            }
        }
    }

    pub(super) fn next(&mut self) -> Result<Token> {
        while let Some(first) = self.peek()? {
            let rest = self.lines.untrimmed();
            if SYMBOLS.contains(&first) {
                self.lines.take(1);
                return Ok(Token::Symbol(first));
            } else if first == '"' {
                let length = rest[1..]
                    .find('"')
                    .ok_or_else(|| self.lines.error("a quote is not closed"))?;
                let mut name = self.lines.take(length + 2)[1..=length].to_owned();
                // The index of `"d"[3]` stands outside the quotes.
                let rest = self.lines.untrimmed();
                if rest.starts_with('[') {
                    name += self.lines.take(rest.find(']').map_or(0, |end| end + 1));
                }
                return Ok(Token::Quoted(name));
            } else {
                let ends_word =
                    |c: char| c.is_whitespace() || SYMBOLS.contains(&c) || matches!(c, '"' | '/');
                let length = rest
                    .find(ends_word)
                    .unwrap_or(rest.len())
                    .max(first.len_utf8());
                match self.lines.take(length) {
                    "Ann" => {}
                    word => return Ok(Token::Word(word.to_owned())),
                }
            }
        }
        Ok(Token::End)
    }

    /// Passes `symbol` if it comes next.
    pub(super) fn takes(&mut self, symbol: char) -> Result<bool> {
        let is_next = self.peek()? == Some(symbol);
        self.lines.take(usize::from(is_next));
        Ok(is_next)
    }

    /// The text up to the next `'`, which is passed too.
    pub(super) fn up_to_quote(&mut self) -> Result<String> {
        let length = self.lines.untrimmed().find('\'');
        let length = length.ok_or_else(|| self.lines.error("a quote is not closed"))?;
        Ok(self.lines.take(length + 1)[..length].to_owned())
    }

    /// The words up to the next `;`, which is passed too.
    pub(super) fn words(&mut self) -> Result<Vec<String>> {
        let mut words = Vec::new();
        loop {
            match self.next()? {
                Token::Symbol(';') => return Ok(words),
                Token::Word(word) | Token::Quoted(word) => words.push(word),
                other => return Err(self.unexpected("values and `;`", &other)),
            }
        }
    }

    pub(super) fn name(&mut self) -> Result<String> {
        match self.next()? {
            Token::Word(name) | Token::Quoted(name) => Ok(name),
            other => Err(self.unexpected("a name", &other)),
        }
    }

    /// Passes a `{` or a `;`, and returns whether it was the first.
    pub(super) fn opens_block(&mut self) -> Result<bool> {
        match self.next()? {
            Token::Symbol(symbol @ ('{' | ';')) => Ok(symbol == '{'),
            other => Err(self.unexpected("`{` or `;`", &other)),
        }
    }

    fn skip_comment(&mut self, end: &str) -> Result<()> {
        let unclosed = self.lines.error("a comment is not closed");
        self.lines.take(2);
        loop {
            if let Some(position) = self.lines.untrimmed().find(end) {
                self.lines.take(position + end.len());
                return Ok(());
            } else if !self.lines.advance()? {
                return Err(unclosed);
            }
        }
    }

    pub(super) fn unexpected(&self, expected: &str, found: &Token) -> Error {
        let found = match found {
            Token::Word(text) | Token::Quoted(text) => quoted(text),
            Token::Symbol(symbol) => quoted(&symbol.to_string()),
            Token::End => "the end of the file".into(),
        };
        self.lines
            .error(format!("expected {expected}, found {found}"))
    }

    pub(super) fn expect(&mut self, symbol: char) -> Result<()> {
        match self.next()? {
            Token::Symbol(found) if found == symbol => Ok(()),
            other => Err(self.unexpected(&format!("`{symbol}`"), &other)),
        }
    }

    /// The name that starts a statement, or `None` at the `}` that ends the block.
    pub(super) fn name_or_close(&mut self) -> Result<Option<String>> {
        match self.next()? {
            Token::Word(name) | Token::Quoted(name) => Ok(Some(name)),
            Token::Symbol('}') => Ok(None),
            other => Err(self.unexpected("a name or `}`", &other)),
        }
    }

    /// Passes a block's name, if it has one, and its `{`.
    pub(super) fn open_block(&mut self) -> Result<()> {
        match self.next()? {
            Token::Symbol('{') => Ok(()),
            Token::Word(_) | Token::Quoted(_) => self.expect('{'),
            other => Err(self.unexpected("`{`", &other)),
        }
    }

    /// Passes the rest of a statement: up to its `;`, or through its block.
    pub(super) fn skip_statement(&mut self) -> Result<()> {
        let mut depth = 0usize;
        loop {
            match self.next()? {
                Token::Symbol('{') => depth += 1,
                Token::Symbol(';') if depth == 0 => return Ok(()),
                Token::Symbol('}') if depth == 1 => return Ok(()),
                Token::Symbol('}') if depth > 1 => depth -= 1,
                found @ (Token::Symbol('}') | Token::End) => {
                    return Err(self.unexpected("the rest of the statement", &found));
                }
                _ => {}
            }
        }
    }
}
