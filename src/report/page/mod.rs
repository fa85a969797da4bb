//! The HTML report: one file that holds its data, its style and the scripts that show them.
//!
//! It is made from a job's JSON, text and table of verdicts alone, so it shows whatever a job adds
//! to those. Names reach the page only inside JSON, and the scripts insert them only as text.

pub(crate) mod digest;
pub(crate) mod drawing;

use std::io::Write;

use altsim_circuit::error::{Error, Result};
use altsim_circuit::files;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::VerdictTable;
use digest::{Digest, Digester};
use drawing::Drawing;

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
    pub(crate) fn add(&mut self, id: &str, data: &impl Serialize) -> Result<()> {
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

/// What a page shows of a job's verdicts, apart from their table.
#[derive(Serialize, Deserialize)]
pub(crate) struct Charts {
    pub(crate) digest: Digest,
    pub(crate) drawing: Option<Drawing>,
}

impl Charts {
    /// Also gives the positions of the rows to show if not all fit.
    pub(crate) fn new(table: &VerdictTable) -> (Self, Vec<usize>) {
        let (mut digester, mut name) = (Digester::default(), String::new());
        let class = table.column("class");
        for index in 0..table.len() {
            let (description, verdict) = table.get(index, &mut name);
            let is_dangerous = class.is_some_and(|class| class(index) == "dangerous");
            digester.add(description.kind, &verdict, is_dangerous, || index);
        }
        let (digest, notable) = digester.finish();
        let drawing = Drawing::new(table.design().drawn());
        (Self { digest, drawing }, notable)
    }
}

/// The data of one job.
#[derive(Serialize)]
pub(crate) struct JobView<'a> {
    pub(crate) name: &'a str,
    pub(crate) status: &'a str,
    #[serde(flatten)]
    pub(crate) charts: Option<Charts>,
    /// Rows of the fault CSV, with its header.
    pub(crate) table: Option<String>,
    /// From [`abridged`].
    pub(crate) result: Map<String, Value>,
    pub(crate) text: &'a str,
    pub(crate) messages: &'a str,
}

/// The charts and the table of a page that has one job.
pub(crate) fn of_verdicts(table: &VerdictTable) -> Result<(Charts, String)> {
    let ((charts, notable), mut rows) = (Charts::new(table), Vec::new());
    match table.len() <= MOST_ROWS {
        true => table.write_csv(&mut rows)?,
        false => table.write_some(&notable, &mut rows)?,
    }
    Ok((charts, files::text(rows)))
}

/// A job's JSON with long lists of names cut short.
pub(crate) fn abridged(report: &impl Serialize) -> Result<Map<String, Value>> {
    const LONGEST: usize = 1000;
    let Value::Object(mut result) = serde_json::to_value(report).map_err(Error::new)? else {
        return Ok(Map::new());
    };
    for value in result.values_mut() {
        match value {
            Value::Array(items) if items.iter().all(Value::is_string) => items.truncate(LONGEST),
            _ => {}
        }
    }
    Ok(result)
}
