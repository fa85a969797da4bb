//! The HTML report: one file that holds its data, its style and the scripts that show them.
//!
//! It is made from a command's JSON, text and fault CSV alone, so it shows whatever a command adds
//! to those. Names reach the page only inside JSON, and the scripts insert them only as text.

pub(crate) mod digest;
pub(crate) mod drawing;

use std::fs::File;
use std::io::Write;
use std::path::Path;

use altsim_circuit::error::{Error, Result};
use altsim_circuit::files;
use serde_json::Value;

/// The most rows of fault tables in one page.
pub(crate) const MOST_ROWS: usize = 250_000;

const SCRIPTS: [&str; 5] = [
    include_str!("elements.js"),
    include_str!("curves.js"),
    include_str!("faults.js"),
    include_str!("drawing.js"),
    include_str!("main.js"),
];

pub(crate) struct Page<'a> {
    out: &'a mut dyn Write,
}

impl<'a> Page<'a> {
    pub(crate) fn start(out: &'a mut dyn Write, title: &str) -> Result<Self> {
        let (title, style) = (super::markup::escaped(title), include_str!("style.css"));
        write!(
            out,
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n\
             <main><noscript>This report needs JavaScript.</noscript></main>\n"
        )?;
        Ok(Self { out })
    }

    /// Adds data, which the page parses only when it is shown.
    pub(crate) fn add(&mut self, id: &str, data: &Value) -> Result<()> {
        // Without a `<`, nothing in the data can end the element.
        let json = serde_json::to_string(data)
            .map_err(Error::new)?
            .replace('<', "\\u003c");
        Ok(writeln!(
            self.out,
            "<script type=\"application/json\" id=\"{id}\">{json}</script>"
        )?)
    }

    pub(crate) fn finish(self) -> Result<()> {
        Ok(writeln!(
            self.out,
            "<script>\n\"use strict\";\n{}</script>\n</html>",
            SCRIPTS.concat()
        )?)
    }
}

/// The header and the first `rows` rows of a CSV file.
pub(crate) fn first_rows(path: &Path, rows: usize) -> Result<String> {
    let read = || -> Result<String> {
        let mut source = csv::Reader::from_reader(files::decoded(File::open(path)?)?);
        let mut text = Vec::new();
        let mut copy = csv::Writer::from_writer(&mut text);
        copy.write_record(source.byte_headers()?)?;
        (source.byte_records().take(rows)).try_for_each(|row| copy.write_record(&row?))?;
        drop(copy);
        Ok(String::from_utf8_lossy(&text).into_owned())
    };
    read().map_err(|error| error.in_file(path))
}

/// A command's JSON with long lists of names cut short.
pub(crate) fn abridged(result: &Value) -> Value {
    const LONGEST: usize = 1000;
    let entries = result.as_object().into_iter().flatten();
    let entries = entries.map(|(key, value)| match value {
        Value::Array(items) if items.iter().all(Value::is_string) => {
            (key.clone(), items.iter().take(LONGEST).cloned().collect())
        }
        _ => (key.clone(), value.clone()),
    });
    entries.collect()
}
