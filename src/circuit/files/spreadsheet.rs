//! Keeps a name in a CSV from being run as a formula when a spreadsheet opens the file.
//!
//! Such a name gets a `'` in front. So does one that only looks guarded, which makes the step
//! reversible: `=a` is written `'=a`, and `'=a` is written `''=a`.

use std::borrow::Cow;
use std::io::Write;

/// Quotes each cell that holds a `#`, so that no row is read back as a comment.
pub fn writer<W: Write>(out: W) -> csv::Writer<W> {
    csv::WriterBuilder::new()
        .comment(Some(b'#'))
        .from_writer(out)
}

#[inline]
fn needs_guard(text: &str) -> bool {
    let first = text.bytes().find(|&byte| byte != b'\'');
    matches!(
        first,
        Some(b'=' | b'+' | b'-' | b'@' | b' ' | b'\t' | b'\r')
    )
}

/// The cell that stands for `name`.
#[inline]
pub fn guarded(name: &str) -> Cow<'_, str> {
    match needs_guard(name) {
        true => format!("'{name}").into(),
        false => name.into(),
    }
}

/// The name that `cell` stands for.
pub fn unguarded(cell: &str) -> &str {
    (cell.strip_prefix('\'').filter(|rest| needs_guard(rest))).unwrap_or(cell)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_no_formulas_and_read_back() {
        for name in [
            "=1+1", "+a", "-", "@x", " =a", "'=a", "''-b", "'", "'a", "a=b", "",
        ] {
            let cell = guarded(name);
            assert!(!cell.starts_with(['=', '+', '-', '@']), "{cell}");
            assert_eq!(unguarded(&cell), name);
        }
        assert_eq!(guarded("'a"), "'a");
        assert_eq!(unguarded("=a"), "=a");
    }
}
