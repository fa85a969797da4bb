//! A TOML file as tables whose entries keep their order and their lines.

use altsim_circuit::error::{Error, Result, check_name, quoted};
use serde_json::Value as Json;
use toml::de::{DeTable, DeValue};

#[derive(Clone, Debug)]
pub(super) enum Value {
    Flag(bool),
    /// In decimal.
    Number(String),
    Text(String),
    List(Vec<Value>),
    Table(Table),
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub(super) key: String,
    pub(super) value: Value,
    pub(super) line: u64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Table {
    pub(super) entries: Vec<Entry>,
    pub(super) line: u64,
}

pub(super) fn parse(text: &str) -> Result<Table> {
    let lines = LineEnds(memchr::memchr_iter(b'\n', text.as_bytes()).collect());
    let table = DeTable::parse(text).map_err(|error| {
        let line = error.span().map_or(0, |span| lines.of(span.start));
        Error::new(error.message()).on_line(line)
    })?;
    lines.table(table.get_ref(), 0)
}

/// Where each line ends.
struct LineEnds(Vec<usize>);

impl LineEnds {
    fn of(&self, offset: usize) -> u64 {
        self.0.partition_point(|&end| end < offset) as u64 + 1
    }

    fn table(&self, table: &DeTable, line: u64) -> Result<Table> {
        let mut pairs: Vec<_> = table.iter().collect();
        pairs.sort_by_key(|(key, _)| key.span().start);
        let entries = pairs.into_iter().map(|(key, value)| {
            let line = self.of(key.span().start);
            Ok(Entry {
                key: key.get_ref().to_string(),
                value: self.value(value.get_ref(), line)?,
                line,
            })
        });
        Ok(Table {
            entries: entries.collect::<Result<_>>()?,
            line,
        })
    }

    fn value(&self, value: &DeValue, line: u64) -> Result<Value> {
        Ok(match value {
            DeValue::Boolean(flag) => Value::Flag(*flag),
            DeValue::String(text) => {
                check_name(text).map_err(|error| error.on_line(line))?;
                Value::Text(text.to_string())
            }
            DeValue::Datetime(time) => Value::Text(time.to_string()),
            DeValue::Float(number) => Value::Number(number.to_string()),
            DeValue::Integer(number) => {
                let number = i128::from_str_radix(number.as_str(), number.radix());
                Value::Number(
                    number
                        .map_err(|error| Error::new(error).on_line(line))?
                        .to_string(),
                )
            }
            DeValue::Array(items) => {
                let items = items
                    .iter()
                    .map(|item| self.value(item.get_ref(), self.of(item.span().start)));
                Value::List(items.collect::<Result<_>>()?)
            }
            DeValue::Table(table) => Value::Table(self.table(table, line)?),
        })
    }
}

impl Value {
    /// `false` leaves a key out.
    pub(super) fn is_off(&self) -> bool {
        matches!(self, Self::Flag(false))
    }

    /// The items of a list; anything else is a list of one.
    pub(super) fn items(&self) -> &[Value] {
        match self {
            Self::List(items) => items,
            single => std::slice::from_ref(single),
        }
    }

    /// A number or string, as it would stand on a command line.
    pub(super) fn word(&self) -> Option<&str> {
        match self {
            Self::Number(word) | Self::Text(word) => Some(word),
            _ => None,
        }
    }

    pub(super) fn json(&self) -> Json {
        match self {
            Self::Flag(flag) => (*flag).into(),
            Self::Number(number) => number.trim_start_matches('+').parse().unwrap_or_default(),
            Self::Text(text) => text.as_str().into(),
            Self::List(items) => items.iter().map(Self::json).collect(),
            Self::Table(table) => (table.entries.iter())
                .map(|entry| (entry.key.clone(), entry.value.json()))
                .collect(),
        }
    }
}

impl Entry {
    pub(super) fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(format!("{}: {cause}", quoted(&self.key))).on_line(self.line)
    }

    /// The error for a key that is none of `known`.
    pub(super) fn unknown<'a>(
        &self,
        place: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Error {
        let scored = known
            .into_iter()
            .map(|key| (strsim::jaro(key, &self.key), key));
        let hint = match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((score, key)) if score > 0.8 => format!("; did you mean `{key}`?"),
            _ => String::new(),
        };
        Error::new(format!("unknown key {} {place}{hint}", quoted(&self.key))).on_line(self.line)
    }

    pub(super) fn word(&self) -> Result<&str> {
        (self.value.word()).ok_or_else(|| self.error("expected a string or a number"))
    }

    pub(super) fn parsed<T: std::str::FromStr>(&self, expected: &str) -> Result<T> {
        let parsed = self.value.word().and_then(|word| word.parse().ok());
        parsed.ok_or_else(|| self.error(format!("expected {expected}")))
    }

    pub(super) fn table(&self) -> Result<&Table> {
        match &self.value {
            Value::Table(table) => Ok(table),
            _ => Err(self.error("expected a table")),
        }
    }
}

impl Table {
    pub(super) fn get(&self, key: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.key == key)
    }

    pub(super) fn take(&mut self, key: &str) -> Option<Entry> {
        let position = self.entries.iter().position(|entry| entry.key == key)?;
        Some(self.entries.remove(position))
    }
}
