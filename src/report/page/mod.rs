//! The HTML report: one file that holds its data, its style and the scripts that show them.
//!
//! What a result means is decided here, in its [`Opening`] and its faults' [`outcomes`]. The scripts
//! only lay it out. Names reach the page only inside JSON, and the scripts insert them only as text.

pub(crate) mod digest;
mod drawing;
pub(crate) mod opening;
mod outcomes;
pub(crate) mod packed;

use std::io::Write;

use altsim_circuit::error::{Error, Result};
use serde::{Deserialize, Serialize};

use digest::Digest;
use opening::Opening;

const SCRIPTS: [&str; 10] = [
    include_str!("scripts/elements.js"),
    include_str!("scripts/address.js"),
    include_str!("scripts/table.js"),
    include_str!("scripts/opening.js"),
    include_str!("scripts/curves.js"),
    include_str!("scripts/modules.js"),
    include_str!("scripts/layout.js"),
    include_str!("scripts/drawing.js"),
    include_str!("scripts/faults.js"),
    include_str!("scripts/main.js"),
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

/// What a page shows of a job's report, apart from its text.
#[derive(Serialize, Deserialize)]
pub(crate) struct Content {
    pub(crate) opening: Opening,
    pub(crate) faults: Option<Digest>,
}

/// The data of one job.
#[derive(Serialize)]
pub(crate) struct JobView<'a> {
    name: &'a str,
    pub(crate) opening: Opening,
    pub(crate) faults: Option<Digest>,
    text: &'a str,
    messages: &'a str,
}

impl<'a> JobView<'a> {
    /// `text` and `messages` are what the command prints on its two streams.
    pub(crate) fn new(name: &'a str, content: Content, text: &'a str, messages: &'a str) -> Self {
        Self {
            name,
            opening: content.opening,
            faults: content.faults.map(Digest::for_page),
            text,
            messages,
        }
    }
}
