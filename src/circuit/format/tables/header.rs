//! The keywords that PLA and KISS2 files share.

use crate::error::{Error, Result, quoted};

/// The most inputs, or outputs, of a table. A header can claim any number, so the file's size is no
/// bound.
const MOST_COLUMNS: usize = 1 << 16;

/// The number after a keyword such as `.p`.
pub(super) fn count(keyword: &str, words: &[&str]) -> Result<usize> {
    let count = words.first().filter(|_| words.len() == 1);
    count.and_then(|word| word.parse().ok()).ok_or_else(|| {
        Error::new(format!(
            "{keyword} takes one count, not {}",
            quoted(&words.join(" "))
        ))
    })
}

/// What PLA and KISS2 files say of their columns and rows.
#[derive(Default)]
pub(super) struct TableHeader {
    /// Of inputs and of outputs.
    widths: [Option<usize>; 2],
    labels: [Vec<String>; 2],
    rows: Option<usize>,
    pub(super) has_ended: bool,
}

impl TableHeader {
    /// Takes the line if it is one that both formats have.
    pub(super) fn accept(&mut self, keyword: &str, words: &[&str]) -> Result<bool> {
        match keyword {
            ".i" | ".o" => {
                let width = count(keyword, words)?;
                if width > MOST_COLUMNS {
                    let cause = format!("{keyword} {width} is over the limit of {MOST_COLUMNS}");
                    return Err(Error::new(cause));
                }
                let known = &mut self.widths[usize::from(keyword == ".o")];
                if *known.get_or_insert(width) != width {
                    return Err(Error::new(format!(
                        "a second {keyword} contradicts the first"
                    )));
                }
            }
            ".ilb" | ".inputs" => self.labels[0].extend(words.iter().map(|&word| word.into())),
            ".ob" | ".olb" | ".outputs" => {
                self.labels[1].extend(words.iter().map(|&word| word.into()))
            }
            ".p" => self.rows = Some(count(keyword, words)?),
            ".e" | ".end" => self.has_ended = true,
            ".model" | ".name" => {}
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// How many inputs and outputs there are.
    pub(super) fn widths(&self) -> Result<[usize; 2]> {
        match self.widths {
            [Some(inputs), Some(outputs)] => Ok([inputs, outputs]),
            _ => Err(Error::new(
                "expected `.i` and `.o`, which count the inputs and outputs",
            )),
        }
    }

    /// The names of the inputs and of the outputs: `x0`... and `z0`... where the file gives none.
    pub(super) fn names(&self) -> Result<[Vec<String>; 2]> {
        let widths = self.widths()?;
        let mut names = self.labels.clone();
        for ((names, width), (letter, what)) in names
            .iter_mut()
            .zip(widths)
            .zip([('x', "inputs"), ('z', "outputs")])
        {
            if names.is_empty() {
                names.extend((0..width).map(|index| format!("{letter}{index}")));
            } else if names.len() != width {
                let cause = format!(
                    "there are {width} {what}, but {} labels for them",
                    names.len()
                );
                return Err(Error::new(cause));
            }
        }
        let mut seen = foldhash::HashSet::default();
        match names.iter().flatten().find(|&name| !seen.insert(name)) {
            Some(name) => Err(Error::new(format!("two ports are named {}", quoted(name)))),
            None => Ok(names),
        }
    }

    /// Published files miscount their rows, so that is only a warning unless the end is missing.
    pub(super) fn check_rows(&self, found: usize) -> Result<Option<String>> {
        let Some(stated) = self.rows.filter(|&stated| stated != found) else {
            return Ok(None);
        };
        let cause = format!(".p promises {stated} rows, but there are {found}");
        if found < stated && !self.has_ended {
            return Err(Error::new(cause + " and no .e: the file seems cut short"));
        }
        Ok(Some(cause))
    }
}
