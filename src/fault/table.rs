//! Reads a fault CSV back, whatever columns its command added.
//!
//! A campaign reads every row that it writes, and through `csv::Reader` that would take a good
//! part of a short job's time. So rows are split in place, and cells stay as they are written.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// Some of the columns that every fault CSV starts with.
#[derive(Clone, Copy)]
pub(crate) enum Field {
    Fault,
    Kind,
    Status = 5,
    First,
    Escape,
}

const TITLES: [&str; 8] = [
    "fault", "kind", "site", "load", "pin", "status", "first", "escape",
];

const SPAN: usize = u64::BITS as usize;

/// One bit for each byte, set where it is a comma.
fn commas(span: &[u8; SPAN]) -> u64 {
    // The product gathers the low bits of eight bytes in its top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let flags = span.map(|byte| u8::from(byte == b','));
    let (words, _) = flags.as_chunks::<8>();
    words.iter().rev().fold(0, |bits, &word| {
        bits << 8 | u64::from_le_bytes(word).wrapping_mul(GATHER) >> 56
    })
}

fn without_line_end(mut row: &[u8]) -> &[u8] {
    while let [rest @ .., b'\n' | b'\r'] = row {
        row = rest;
    }
    row
}

pub(crate) struct FaultTable {
    path: PathBuf,
    source: BufReader<Box<dyn Read + Send>>,
    /// The current row, without its line end; at first the header.
    row: Vec<u8>,
    line: u64,
    /// Where each of its cells ends.
    ends: Vec<usize>,
    columns: usize,
    class: Option<usize>,
}

impl FaultTable {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        // Not through `files::open`: a result that is read back is no input of the run.
        let source = File::open(path).and_then(crate::files::decoded);
        let source = source.map_err(|error| Error::from(error).in_file(path))?;
        let mut table = Self {
            path: path.to_owned(),
            source: BufReader::with_capacity(1 << 16, source),
            row: Vec::new(),
            line: 0,
            ends: Vec::new(),
            columns: 0,
            class: None,
        };
        table.columns = table.read_row()?;
        if !table
            .cells()
            .take(TITLES.len())
            .eq(TITLES.map(str::as_bytes))
        {
            return Err(Error::at(path, 1, "this is not a fault CSV"));
        }
        let class = table.cells().position(|title| title == b"class");
        Ok(Self { class, ..table })
    }

    /// Returns how many cells the row has; none at the end of the file.
    fn read_row(&mut self) -> Result<usize> {
        self.row.clear();
        self.ends.clear();
        if !self.take_plain_row() {
            self.read_any_row()?;
        }
        Ok(self.ends.len())
    }

    /// Takes the next row if it has no quotes and is all in the buffer, as nearly every row is.
    fn take_plain_row(&mut self) -> bool {
        let text = self.source.buffer();
        let stop = memchr::memchr2(b'\n', b'"', text);
        let Some(end) = stop.filter(|&stop| text[stop] == b'\n') else {
            return false;
        };
        let row = without_line_end(&text[..end]);
        for start in (0..row.len()).step_by(SPAN) {
            let Some(span) = text[start..].first_chunk() else {
                self.ends.clear();
                return false;
            };
            let mut commas = commas(span) & u64::MAX >> (start + SPAN).saturating_sub(row.len());
            while commas != 0 {
                self.ends.push(start + commas.trailing_zeros() as usize);
                commas &= commas - 1;
            }
        }
        self.ends.push(row.len());
        self.row.extend_from_slice(row);
        self.source.consume(end + 1);
        self.line += 1;
        true
    }

    fn read_any_row(&mut self) -> Result<()> {
        let mut quotes = 0;
        loop {
            let start = self.row.len();
            let read = self.source.read_until(b'\n', &mut self.row);
            if read.map_err(|error| Error::from(error).in_file(&self.path))? == 0 {
                break;
            }
            self.line += 1;
            quotes += memchr::memchr_iter(b'"', &self.row[start..]).count();
            if quotes % 2 == 0 {
                break;
            }
        }
        if self.row.is_empty() {
            return Ok(());
        }
        self.row.truncate(without_line_end(&self.row).len());
        let mut is_quoted = false;
        for (position, &byte) in self.row.iter().enumerate() {
            is_quoted ^= byte == b'"';
            if byte == b',' && !is_quoted {
                self.ends.push(position);
            }
        }
        self.ends.push(self.row.len());
        Ok(())
    }

    /// Moves to the next row, if there is one.
    pub(crate) fn advance(&mut self) -> Result<bool> {
        match self.read_row()? {
            cells if cells == self.columns || cells == 0 => Ok(cells > 0),
            cells => {
                let cause = format!("expected {} cells, found {cells}", self.columns);
                Err(Error::at(&self.path, self.line, cause))
            }
        }
    }

    pub(crate) fn row(&self) -> &[u8] {
        &self.row
    }

    fn column(&self, column: usize) -> &[u8] {
        let start = column
            .checked_sub(1)
            .map_or(0, |before| self.ends[before] + 1);
        &self.row[start..self.ends[column]]
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.columns).map(|column| self.column(column))
    }

    pub(crate) fn cell(&self, field: Field) -> &[u8] {
        self.column(field as usize)
    }

    /// The fault's name, without quotes or guard.
    pub(crate) fn name(&self) -> String {
        let cell = String::from_utf8_lossy(self.cell(Field::Fault));
        let inner = cell
            .strip_prefix('"')
            .and_then(|rest| rest.strip_suffix('"'));
        crate::files::spreadsheet::unguarded(&inner.unwrap_or(&cell).replace("\"\"", "\""))
            .to_owned()
    }

    pub(crate) fn is_detected(&self) -> bool {
        self.cell(Field::Status) == b"detected"
    }

    pub(crate) fn escapes(&self) -> bool {
        !self.cell(Field::Escape).is_empty()
    }

    /// How the circuit's alarms class the fault; empty if it has none.
    pub(crate) fn class(&self) -> &[u8] {
        self.class.map_or(b"", |column| self.column(column))
    }

    pub(crate) fn is_dangerous(&self) -> bool {
        self.class() == b"dangerous"
    }

    /// Status, class and escape in words: `detected, escapes`.
    pub(crate) fn verdict(&self) -> String {
        let escapes: &[u8] = if self.escapes() { b"escapes" } else { b"" };
        let words = [self.cell(Field::Status), self.class(), escapes];
        let words: Vec<&[u8]> = words.into_iter().filter(|word| !word.is_empty()).collect();
        String::from_utf8_lossy(&words.join(&b", "[..])).into_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<(String, String)>> {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, text)?;
        let (mut table, mut rows) = (FaultTable::open(file.path())?, Vec::new());
        while table.advance()? {
            rows.push((table.name(), table.verdict()));
        }
        Ok(rows)
    }

    #[test]
    fn only_the_class_makes_a_fault_dangerous() {
        let text = "fault,kind,site,load,pin,status,first,escape,class\n\
                    a/sa0,sa0,a,,,detected,1,,dangerous\n\
                    a/sa1,sa1,a,,,detected,1,2,caught\n\
                    b/sa0,sa0,b,,,undetected,,,\n";
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        let mut table = FaultTable::open(file.path()).unwrap();
        for (expected, line) in [true, false, false].into_iter().zip(text.lines().skip(1)) {
            assert!(table.advance().unwrap());
            assert_eq!(table.row(), line.as_bytes());
            assert_eq!(table.is_detected(), line.starts_with('a'));
            assert_eq!(table.is_dangerous(), expected, "{}", table.name());
        }
    }

    #[test]
    fn random_cells_of_any_length_read_back() {
        let mut random = fastrand::Rng::with_seed(1);
        let cell = |random: &mut fastrand::Rng| match random.u8(..100) {
            0 => "\"a,\n\"\"\"".to_owned(),
            size => {
                let length = random.usize(..if size < 10 { 140 } else { 10 });
                let letters = std::iter::repeat_with(|| random.choice(['a', '-', '+', '¬']));
                letters.flatten().take(length).collect()
            }
        };
        let rows: Vec<[String; 8]> = (0..5000)
            .map(|_| TITLES.map(|_| cell(&mut random)))
            .collect();
        let mut text = TITLES.join(",") + "\n";
        for row in &rows {
            text += &(row.join(",") + if random.bool() { "\n" } else { "\r\n" });
        }
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, format!("{text}short\n{text}")).unwrap();
        let mut table = FaultTable::open(file.path()).unwrap();
        for row in &rows {
            assert!(table.advance().unwrap());
            assert!(table.cells().eq(row.iter().map(String::as_bytes)));
        }
        let line = text.lines().count() as u64 + 1;
        assert_eq!(table.advance().unwrap_err().line(), Some(line));
    }

    #[test]
    fn rows_read_back_and_damaged_ones_are_refused() {
        let text = "fault,kind,site,load,pin,status,first,escape,class\r\n\
                    \"'=a,\"\"\n/sa0\",sa0,\"a,\",,,detected,1,2,dangerous\r\n\
                    b/on,on,b,,,possibly,,,";
        let rows = [
            ("=a,\"\n/sa0", "detected, dangerous, escapes"),
            ("b/on", "possibly"),
        ];
        assert_eq!(
            read(text).unwrap(),
            rows.map(|(name, verdict)| (name.into(), verdict.into()))
        );
        assert_eq!(read(&format!("{text},")).unwrap_err().line(), Some(4));
        let whole =
            (0..text.len()).filter(|&end| read(&text[..end]).is_ok_and(|rows| rows.len() == 2));
        assert_eq!(whole.count(), 0);
    }
}
