//! The lines of the Berkeley formats: BLIF, PLA and KISS2.

/// Each line that holds anything but a `#` comment, trimmed, with its number.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (&str, usize)> {
    (text.lines().map(without_comment).zip(1..)).filter(|(line, _)| !line.is_empty())
}

fn without_comment(line: &str) -> &str {
    line.split_once('#').map_or(line, |(code, _)| code).trim()
}
