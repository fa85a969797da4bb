//! How options spell observed points.

use crate::error::{Error, Result, quoted};

/// What a job watches.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request<'a> {
    pub observed: &'a [String],
    pub alarms: &'a [String],
    /// Spelled as alarms are.
    pub assumed: &'a [String],
    pub alternating: bool,
    /// The inputs that keep their value through a pair.
    pub steady: &'a [String],
    /// Whether the run has a last vector, as a proof has not.
    pub has_end: bool,
}

/// Some names, and when they count.
pub(super) struct Point<'a> {
    pub(super) names: Vec<&'a str>,
    pub(super) when: When<'a>,
}

pub(super) enum When<'a> {
    /// While all of these hold. Each of them counts while those after it hold.
    If(Vec<&'a str>),
    AtEnd,
    /// At the end, with the values that they had when this last held.
    Strobed(&'a str),
    /// In the first period of a pair.
    First,
}

const KEYWORDS: [&str; 3] = ["if", "at", "when"];

impl<'a> Point<'a> {
    /// None for a plain name.
    pub(super) fn parse(text: &'a str) -> Result<Option<Self>> {
        if let Some(name) = text.strip_suffix("@1") {
            let (names, when) = (vec![name], When::First);
            return Ok(Some(Self { names, when }));
        }
        let words = Vec::from_iter(text.split_whitespace());
        let first = words.iter().position(|word| KEYWORDS.contains(word));
        let Some((names, rest)) = first
            .filter(|_| words.len() > 1)
            .map(|at| words.split_at(at))
        else {
            return Ok(None);
        };
        let is_chain = || rest.chunks(2).all(|pair| matches!(pair, ["if", _]));
        let when = match *rest {
            _ if names.is_empty() => None,
            ["at", "end"] => Some(When::AtEnd),
            ["when", strobe] => Some(When::Strobed(strobe)),
            _ => is_chain().then(|| When::If(rest.chunks(2).map(|pair| pair[1]).collect())),
        };
        let malformed = || {
            let text = quoted(text);
            Error::new(format!(
                "{text}: expected `NET if NET`, `NET at end` or `NET when NET`"
            ))
        };
        Ok(Some(Self {
            names: names.to_vec(),
            when: when.ok_or_else(malformed)?,
        }))
    }
}

/// A name without `~`, `=0` or `=1`, and the level that those ask for.
pub(super) fn with_level(text: &str) -> (&str, bool) {
    let low = text.strip_prefix('~').or(text.strip_suffix("=0"));
    (
        low.or(text.strip_suffix("=1")).unwrap_or(text),
        low.is_none(),
    )
}

/// An alarm without its marks: first as one name, and then as two rails.
pub(super) fn readings(alarm: &str) -> impl Iterator<Item = Vec<&str>> {
    let name = alarm
        .strip_suffix("@1")
        .or(alarm.strip_suffix("@2"))
        .unwrap_or(alarm);
    let name = name.strip_prefix("alt:").unwrap_or(with_level(name).0);
    [vec![name]]
        .into_iter()
        .chain(name.split_once(':').map(|(a, b)| vec![a, b]))
}

impl Request<'_> {
    /// The names and patterns that it may look for.
    pub fn names(&self) -> Vec<String> {
        let marked = self.alarms.iter().chain(self.assumed);
        let mut names = Vec::from_iter(marked.flat_map(|text| readings(text)).flatten());
        for text in self.observed {
            let Ok(Some(point)) = Point::parse(text) else {
                names.push(text);
                continue;
            };
            names.extend(point.names);
            match point.when {
                When::If(all) => names.extend(all.iter().map(|each| with_level(each).0)),
                When::Strobed(strobe) => names.push(with_level(strobe).0),
                When::AtEnd | When::First => {}
            }
        }
        names.into_iter().map(String::from).collect()
    }
}
