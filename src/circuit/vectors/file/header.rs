//! A line that names the ports of a table's columns.

use super::cell::BusReader;
use super::layout::{Claims, PortIndex, split_range};
use super::{Layout, ReadRequest};
use crate::error::{Error, Result, listed, quoted};
use crate::files::cells::{CsvRow, SEPARATORS};
use crate::files::spreadsheet::unguarded;
use crate::vectors::OUTPUT_SUFFIX;

/// Columns that are skipped, unless a port has the name. Any other unknown title may be a typo,
/// unless its column holds words.
const ANNOTATIONS: [&str; 9] = [
    "", "#", "vector", "index", "cycle", "time", "comment", "note", "notes",
];

pub(super) struct HeaderColumn {
    pub(super) title: String,
    /// 0 for an annotation.
    pub(super) width: usize,
    pub(super) is_input: bool,
    pub(super) bus: BusReader,
}

/// One line, taken as the header.
pub(super) struct CsvHeader {
    pub(super) separator: char,
    pub(super) columns: Vec<HeaderColumn>,
    /// How many ports it names.
    pub(super) score: usize,
    pub(super) layout: Result<Layout>,
    /// If only unknown titles spoil it: the layout without them, and their positions.
    pub(super) lenient: Option<(Layout, Vec<usize>)>,
}

pub(super) fn is_header(line: &str, request: ReadRequest) -> bool {
    CsvHeader::best(line, &PortIndex::new(request), request)
        .layout
        .is_ok()
}

impl CsvHeader {
    /// `line` split by the separator that makes the best header of it.
    pub(super) fn best(line: &str, index: &PortIndex, request: ReadRequest) -> Self {
        let separators = SEPARATORS
            .into_iter()
            .filter(|&c| c == ',' || line.contains(c));
        let headers = separators.map(|separator| Self::new(line, separator, index, request));
        let merit = |header: &Self| {
            (
                header.layout.is_ok(),
                header.score,
                header.lenient.is_some(),
                header.columns.len() > 1,
            )
        };
        headers
            .rev()
            .max_by_key(merit)
            .expect("the comma is always tried")
    }

    fn new(line: &str, separator: char, index: &PortIndex, request: ReadRequest) -> Self {
        let mut claims = Claims::new(request);
        let (mut columns, mut unknown, mut repeated) = (Vec::new(), Vec::new(), None);
        let (mut row, mut positions) = (CsvRow::new(separator), Vec::new());
        let titles = row.split(line);
        for title in titles.iter().map(String::from) {
            let (before, mut is_input) = (claims.width(), false);
            let is_annotation = ANNOTATIONS.contains(&&*title.to_lowercase());
            // Beside `index[3:0]`, a column `index` is not that bus again.
            let is_bit = |other| split_range(other).is_some_and(|(base, ..)| base == title);
            let bits = match is_annotation && titles.iter().any(is_bit) {
                true => Vec::new(),
                false => ports_of(&title, index),
            };
            if bits.is_empty() && !is_annotation {
                unknown.push(title.clone());
                positions.push(columns.len());
            }
            for ports in bits {
                match claims.claim(ports.iter().copied()) {
                    Some(port) => is_input |= claims.is_input(port),
                    None => _ = repeated.get_or_insert_with(|| title.clone()),
                }
            }
            let (width, bus) = (claims.width() - before, BusReader::default());
            columns.push(HeaderColumn {
                title,
                width,
                is_input,
                bus,
            });
        }
        let finish = || claims.finish("the header has no column for");
        let is_close = repeated.is_none() && !unknown.is_empty() && claims.width() > 0;
        let (layout, lenient) = (finish(), is_close.then(finish).and_then(Result::ok));
        let layout = match (repeated, unknown.first()) {
            (Some(title), _) => {
                let is_literal = columns.iter().filter(|one| one.title == title).count() > 1;
                let how = match is_literal {
                    true => "",
                    false => ": an earlier column is the same port, in a bus or another spelling",
                };
                let title = quoted(&title);
                Err(Error::new(format!("the header names {title} twice{how}")))
            }
            (None, Some(first)) => {
                let start = layout.map_or_else(
                    |error| format!("{}, and", error.cause()),
                    |_| "the header".into(),
                );
                let (names, hint) = (listed(&unknown), hint(first, index, request));
                Err(Error::new(format!(
                    "{start} names no port of the netlist with {names}{hint}"
                )))
            }
            (None, None) if claims.width() == 0 => {
                layout.and(Err(Error::new("the header names no port")))
            }
            (None, None) => layout,
        };
        Self {
            separator,
            columns,
            score: claims.width(),
            layout,
            lenient: lenient.map(|layout| (layout, positions)),
        }
    }
}

/// For each bit of the column, the ports that it may be; none unless every bit has some.
pub(super) fn ports_of<'a>(title: &str, index: &'a PortIndex) -> Vec<&'a [usize]> {
    let found = |name: &str| Some(index.find(name)).filter(|ports| !ports.is_empty());
    let bus = || {
        let own = || (index.range(title)).map(|([left, right], _)| (title, left, right));
        let (base, left, right) = split_range(title).or_else(own)?;
        let bits = (0..=(right - left).abs()).map(|offset| left + offset * (right - left).signum());
        bits.map(|bit| found(&format!("{base}[{bit}]"))).collect()
    };
    let suffixed = || {
        let ports = found(unguarded(title).strip_suffix(OUTPUT_SUFFIX)?)?;
        Some(&ports[ports.len() - 1..])
    };
    found(unguarded(title))
        .or_else(|| found(title))
        .or_else(suffixed)
        .or_else(|| found(index.scalar(title)?))
        .map(|ports| vec![ports])
        .or_else(bus)
        .unwrap_or_default()
}

fn hint(title: &str, index: &PortIndex, request: ReadRequest) -> String {
    let is_bus = index.range(title).is_some();
    let mut clocks = request.ports.clocks.iter();
    match clocks.find(|clock| clock.name.eq_ignore_ascii_case(title)) {
        Some(_) => "; each row is one whole cycle, so the clock has no column".into(),
        _ if is_bus => "; that bus has gaps, so give its bits columns of their own".into(),
        _ => String::new(),
    }
}
