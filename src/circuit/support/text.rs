//! Text for the terminal: numbers, aligned columns and shell commands.

/// `12,345`.
pub fn grouped(number: impl std::fmt::Display) -> String {
    let mut text = number.to_string();
    for position in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(position, ',');
    }
    text
}

/// A percentage that shows as 100 only if it is.
pub fn percentage(percent: f64) -> String {
    format!(
        "{:.2}%",
        if percent < 100.0 {
            percent.min(99.99)
        } else {
            percent
        }
    )
}

/// Rows with their first `labels` columns flush left, and the others flush right.
pub fn aligned(rows: &[Vec<String>], labels: usize) -> String {
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    let width = |column| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell: &String| cell.chars().count())
            .max()
    };
    let widths: Vec<usize> = (0..columns).filter_map(width).collect();
    let lines = rows.iter().map(|row| {
        let cells = row
            .iter()
            .zip(&widths)
            .enumerate()
            .map(|(column, (cell, &width))| {
                if column < labels {
                    format!("{cell:width$}")
                } else {
                    format!("{cell:>width$}")
                }
            });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    });
    lines.collect()
}

/// A line for each fact, with its label in front.
pub fn labelled<'a>(facts: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let rows = facts
        .into_iter()
        .map(|(label, text)| vec![label.to_owned(), text]);
    aligned(&Vec::from_iter(rows), 2)
}

/// `words` as a POSIX shell reads them back.
pub fn shell_line(words: &[String]) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_./=,:+@".contains(c);
    let quoted = |word: &String| match !word.is_empty() && word.chars().all(is_plain) {
        true => word.clone(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    };
    Vec::from_iter(words.iter().map(quoted)).join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_easily_and_honestly() {
        assert_eq!(
            [0, 999, 1000, 123_456, 1_234_567].map(grouped),
            ["0", "999", "1,000", "123,456", "1,234,567"]
        );
        assert_eq!(
            [12.346, 99.999, 100.0].map(percentage),
            ["12.35%", "99.99%", "100.00%"]
        );
    }

    #[test]
    fn the_shell_reads_words_back() {
        let words = ["plain", "", "a b", "it's", "$(echo x)`echo y`", "\\\n\"*"].map(String::from);
        let script = format!("printf '%s|' {}", shell_line(&words));
        let run = std::process::Command::new("sh")
            .args(["-c", &script])
            .output();
        assert_eq!(run.unwrap().stdout, (words.join("|") + "|").as_bytes());
    }
}
