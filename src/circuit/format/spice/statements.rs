//! SPICE's syntax: statements, their words, and values.

/// What CDL says in lines that SPICE takes for comments.
const CDL_KEYWORDS: [&str; 4] = ["*.pininfo", "*.connect", "*.j", "*.global"];

pub(super) struct SpiceStatement<'a> {
    pub(super) line: u32,
    /// Its first line.
    text: &'a str,
    pub(super) words: Vec<&'a str>,
}

impl<'a> SpiceStatement<'a> {
    /// The file that follows the keyword, which may have spaces if it is quoted, and the next word.
    pub(super) fn file_and_section(&self) -> (&'a str, Option<&'a str>) {
        let rest = self.text.trim_start_matches(|c: char| !c.is_whitespace());
        let in_quotes = (rest.trim_start().strip_prefix(['"', '\'']))
            .and_then(|inside| inside.split_once(['"', '\'']));
        match (in_quotes, &self.words[..]) {
            (Some((file, after)), _) => (file, line_words(after).next()),
            (None, [_, file, rest @ ..]) => (file.trim_matches(['"', '\'']), rest.first().copied()),
            _ => ("", None),
        }
    }
}

/// Each statement with its `+` continuations.
pub(super) fn statements(text: &str) -> impl Iterator<Item = SpiceStatement<'_>> {
    let is_statement = |line: &str| {
        line_words(line).next().is_some_and(|first| {
            !first.starts_with('*') || CDL_KEYWORDS.iter().any(|k| k.eq_ignore_ascii_case(first))
        })
    };
    let mut lines = (text.lines().map(str::trim_start).zip(1u32..))
        .filter(move |(line, _)| is_statement(line))
        .peekable();
    std::iter::from_fn(move || {
        let (text, line) = lines.next()?;
        let mut words: Vec<&str> = line_words(text).collect();
        while let Some((more, _)) = lines.next_if(|(line, _)| line.starts_with('+')) {
            words.extend(line_words(&more[1..]));
        }
        Some(SpiceStatement { line, text, words })
    })
}

/// The words before any comment. In CDL, `$` also starts such extras as `$[model]` and `$X=1`.
fn line_words(line: &str) -> impl Iterator<Item = &str> {
    let is_comment = |word: &str| match word.strip_prefix('$') {
        // Extraction tools call unnamed nets `$1`, `$2`...
        Some(rest) => rest.parse::<u64>().is_err() && !rest.eq_ignore_ascii_case("pins"),
        None => word.starts_with("//"),
    };
    (line.split(';').next().unwrap_or_default())
        .split(|c: char| c.is_whitespace() || c == ',')
        .take_while(move |word| !is_comment(word))
        .map(|word| word.trim_start_matches('('))
        // Parentheses around a list of nodes go, and those of a name such as `d(0)` stay.
        .map(|word| match word.strip_suffix(')') {
            Some(bare) if bare.matches('(').count() <= bare.matches(')').count() => bare,
            _ => word,
        })
        .filter(|word| !word.is_empty())
}

/// The nodes and names that a statement starts with, without CDL's `/`.
pub(super) fn before_parameters<'a>(words: &[&'a str]) -> Vec<&'a str> {
    let is_parameter = |word: &&str| word.contains('=') || word.eq_ignore_ascii_case("params:");
    let end = words.iter().position(is_parameter).unwrap_or(words.len());
    // In `w = 1u` the parameter starts a word before the sign.
    let end = end - usize::from(end > 0 && words.get(end).is_some_and(|w| w.starts_with('=')));
    let plain = words[..end].iter().copied();
    plain.filter(|&word| word != "/").collect()
}

/// The value in `name=value`, which may have spaces around its sign.
pub(super) fn parameter<'a>(words: &[&'a str], name: &str) -> Option<&'a str> {
    let start = words
        .iter()
        .position(|word| word.contains('='))?
        .saturating_sub(1);
    let mut parts =
        (words[start..].iter().flat_map(|word| word.split('='))).filter(|part| !part.is_empty());
    // The first may be a node, if a sign does not follow it.
    if !words[start].contains('=') && !words[start + 1].starts_with('=') {
        parts.next();
    }
    parts.find(|part| part.eq_ignore_ascii_case(name))?;
    parts.next()
}

/// A value in lower case, such as `0.5k`. SPICE ignores the letters after the scale.
pub(super) fn ohms(value: &str) -> Option<f64> {
    const SCALES: [(&str, f64); 10] = [
        ("t", 1e12),
        ("g", 1e9),
        ("meg", 1e6),
        ("k", 1e3),
        ("mil", 25.4e-6),
        ("m", 1e-3),
        ("u", 1e-6),
        ("n", 1e-9),
        ("p", 1e-12),
        ("f", 1e-15),
    ];
    let (digits, suffix) = value.split_at(value.trim_end_matches(char::is_alphabetic).len());
    let scale = SCALES.iter().find(|scale| suffix.starts_with(scale.0));
    Some(digits.parse::<f64>().ok()? * scale.map_or(1.0, |scale| scale.1))
}
