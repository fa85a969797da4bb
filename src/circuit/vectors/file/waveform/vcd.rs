//! Value change dumps (IEEE 1364-2005, clause 18), with the extended ones of `$dumpports`.

use super::scopes::Definitions;
use super::{Dump, Moment, PortValues};
use crate::error::{Error, Result, quoted};
use crate::support::time::Time;
use crate::vectors::file::layout::split_range;
use crate::vectors::file::{Lines, Opened, ReadRequest};

pub(in super::super) fn starts_with(line: &str) -> bool {
    let keywords = [
        "$date",
        "$version",
        "$timescale",
        "$comment",
        "$scope",
        "$var",
    ];
    (line.split_whitespace().next()).is_some_and(|word| keywords.contains(&word))
}

/// Moves the next word into `word`, unless the file has ended.
fn next_word(lines: &mut Lines, word: &mut String) -> Result<bool> {
    while lines.untrimmed().trim_ascii_start().is_empty() {
        if !lines.advance()? {
            return Ok(false);
        }
    }
    let rest = lines.untrimmed().as_bytes();
    let start = rest.len() - rest.trim_ascii_start().len();
    let length = rest[start..]
        .iter()
        .take_while(|byte| !byte.is_ascii_whitespace())
        .count();
    word.clear();
    word.push_str(&lines.take(start + length)[start..]);
    Ok(true)
}

/// Passes each word up to the next `$end` to `visit`.
fn words_to_end(lines: &mut Lines, mut visit: impl FnMut(&str)) -> Result<()> {
    let mut word = String::new();
    while next_word(lines, &mut word)? {
        if word == "$end" {
            return Ok(());
        }
        visit(&word);
    }
    Err(lines.error("expected $end, found the end of the file"))
}

pub(in super::super) fn open(mut lines: Lines, request: ReadRequest) -> Result<Opened> {
    let (mut definitions, mut tick) = (Definitions::new(request), Time::TICK);
    let mut keyword = String::new();
    while keyword != "$enddefinitions" {
        if !next_word(&mut lines, &mut keyword)? {
            return Err(lines.error("expected $enddefinitions, found the end of the file"));
        } else if !keyword.starts_with('$') || keyword == "$end" {
            let cause = format!("expected a definition, found {}", quoted(&keyword));
            return Err(lines.error(cause));
        }
        let mut words = Vec::new();
        words_to_end(&mut lines, |word| {
            words.extend((words.len() < 16).then(|| word.to_owned()))
        })?;
        let outcome = match (&*keyword, &words[..]) {
            ("$timescale", _) => {
                tick = words.concat().parse().unwrap_or(Time::TICK);
                Ok(())
            }
            ("$scope", [_, name, ..]) => definitions.enter(name),
            ("$upscope", _) => definitions.leave(),
            // An extended dump has a bus's range in the place of its width.
            ("$var", [_, size, code, name @ ..]) => match (size.parse(), split_range(size)) {
                (Ok(width), _) => Ok((width, name.concat())),
                (_, Some(("", left, right))) => {
                    let width = u32::try_from(left.abs_diff(right) + 1).unwrap_or(u32::MAX);
                    Ok((width, name.concat() + size))
                }
                _ => Err("the width is not a number"),
            }
            .map(|(width, name)| definitions.variable(width, code, &name)),
            ("$scope" | "$var", _) => Err("the definition is incomplete"),
            _ => Ok(()),
        };
        outcome.map_err(|cause| lines.error(cause))?;
    }
    let dump = Vcd {
        line: lines.number(),
        lines,
        time: None,
        off_since: None,
        has_ended: false,
        words: Default::default(),
    };
    super::open(definitions.finish()?, tick, request, |_| dump)
}

/// The value on a port, whichever side drives it. A fight is unknown.
fn port_level(state: char) -> char {
    match state {
        'D' | 'd' | 'L' | 'l' | '0' => '0',
        'U' | 'u' | 'H' | 'h' | '1' => '1',
        _ if "NZXT?FAaBbCcf".contains(state) => 'x',
        other => other,
    }
}

struct Vcd {
    lines: Lines,
    /// The time step that is being read, and its first line.
    time: Option<u64>,
    line: u64,
    /// The line of a `$dumpoff` that is in force.
    off_since: Option<u64>,
    has_ended: bool,
    words: [String; 2],
}

impl Dump for Vcd {
    fn next_moment(&mut self, signals: &mut PortValues) -> Result<Option<Moment>> {
        if self.has_ended {
            return Ok(None);
        }
        let (lines, mut gap) = (&mut self.lines, None);
        while next_word(lines, &mut self.words[0])? {
            let [word, code] = &mut self.words;
            let (value, code) = match word.as_bytes()[0] {
                b'#' => {
                    let next = word[1..].parse().ok();
                    let Some(next) = next.filter(|&next| Some(next) >= self.time) else {
                        let cause = format!("{} is not a time, or goes back", quoted(word));
                        return Err(lines.error(cause));
                    };
                    if let Some(time) = self.time.replace(next).filter(|&time| time != next) {
                        let line = std::mem::replace(&mut self.line, lines.number());
                        return Ok(Some(Moment { time, line, gap }));
                    }
                    continue;
                }
                b'$' => {
                    match &**word {
                        "$dumpvars" | "$dumpall" | "$dumpports" | "$dumpportsall" | "$end" => {}
                        "$dumpoff" | "$dumpportsoff" => {
                            _ = self.off_since.get_or_insert(lines.number())
                        }
                        "$dumpon" | "$dumpportson" => gap = self.off_since.take().or(gap),
                        _ => words_to_end(lines, |_| {})?,
                    }
                    continue;
                }
                b'b' | b'B' | b'r' | b'R' | b's' | b'S' if next_word(lines, code)? => {
                    (&word[1..], &**code)
                }
                // The two words before the code are strengths.
                b'p' if next_word(lines, code)?
                    && next_word(lines, code)?
                    && next_word(lines, code)? =>
                {
                    *word = word[1..].chars().map(port_level).collect();
                    (&**word, &**code)
                }
                first if super::level(first).is_some() && word.len() > 1 => word.split_at(1),
                _ => {
                    let cause = format!("expected a value change, found {}", quoted(word));
                    return Err(lines.error(cause));
                }
            };
            // SystemC writes the initial values without a `#0` before them.
            self.time.get_or_insert(0);
            if self.off_since.is_none() && !signals.change(code, value.as_bytes()) {
                return Err(lines.error(format!("{} is not a logic value", quoted(word))));
            }
        }
        self.has_ended = true;
        let line = self.line;
        Ok(self.time.map(|time| Moment { time, line, gap }))
    }

    fn error_at(&self, line: u64, cause: &str) -> Error {
        self.lines.error_at(line, cause)
    }
}
