//! Reads a fault CSV back, whatever columns its command added.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use csv::ByteRecord;

use crate::error::{Error, Result};
use crate::files::{self, spreadsheet};

/// The columns that every fault CSV starts with.
#[derive(Clone, Copy)]
pub enum Field {
    Fault,
    Kind,
    Site,
    Load,
    Pin,
    Status,
    First,
    Escape,
}

/// The columns that every fault CSV starts with, in the order of [`Field`].
pub const TITLES: [&str; 8] = [
    "fault", "kind", "site", "load", "pin", "status", "first", "escape",
];

pub struct FaultTable {
    path: PathBuf,
    source: csv::Reader<Box<dyn Read + Send>>,
    /// The current row; at first the header.
    row: ByteRecord,
    /// The columns of these titles, which only some commands write.
    class: Option<usize>,
    secure: Option<usize>,
}

impl FaultTable {
    pub fn open(path: &Path) -> Result<Self> {
        // Not through `files::open`: a result that is read back is no input of the run.
        let source = File::open(path).and_then(files::decoded);
        let source = source.map_err(|error| Error::from(error).in_file(path))?;
        let mut table = Self {
            path: path.to_owned(),
            source: (csv::ReaderBuilder::new().has_headers(false)).from_reader(source),
            row: ByteRecord::new(),
            class: None,
            secure: None,
        };
        table.advance()?;
        if !(table.cells().take(TITLES.len())).eq(TITLES.map(str::as_bytes)) {
            return Err(Error::at(path, 1, "this is not a fault CSV"));
        }
        (table.class, table.secure) = (table.column("class"), table.column("secure"));
        Ok(table)
    }

    /// The position of the column with this title. Ask before moving past the header.
    pub fn column(&self, title: &str) -> Option<usize> {
        self.cells().position(|cell| cell == title.as_bytes())
    }

    /// Moves to the next row, if there is one.
    pub fn advance(&mut self) -> Result<bool> {
        let read = self.source.read_byte_record(&mut self.row);
        read.map_err(|error| match error.kind() {
            csv::ErrorKind::UnequalLengths {
                expected_len, len, ..
            } => {
                let cause = format!("expected {expected_len} cells, found {len}");
                Error::at(&self.path, self.source.position().record(), cause)
            }
            _ => Error::from(error).in_file(&self.path),
        })
    }

    /// Without their quotes, but still guarded against spreadsheets.
    pub fn cells(&self) -> impl Iterator<Item = &[u8]> {
        self.row.iter()
    }

    pub fn cell(&self, field: Field) -> &[u8] {
        &self.row[field as usize]
    }

    /// A cell as it was before it was guarded.
    pub fn text(&self, field: Field) -> String {
        spreadsheet::unguarded(&String::from_utf8_lossy(self.cell(field))).to_owned()
    }

    pub fn name(&self) -> String {
        self.text(Field::Fault)
    }

    pub fn is_detected(&self) -> bool {
        self.cell(Field::Status) == b"detected"
    }

    pub fn escapes(&self) -> bool {
        !self.cell(Field::Escape).is_empty()
    }

    /// How the circuit's alarms class the fault; empty if it has none.
    pub fn class(&self) -> &[u8] {
        self.class.map_or(b"", |column| &self.row[column])
    }

    pub fn is_dangerous(&self) -> bool {
        self.class() == b"dangerous"
    }

    /// Whether a proof has found no escape, but has not ruled one out.
    pub fn is_undecided(&self) -> bool {
        (self.secure).is_some_and(|column| &self.row[column] == b"undecided")
    }

    /// Status, class and escape in words: `detected, escapes`.
    pub fn verdict(&self) -> String {
        let security: &[u8] = match (self.escapes(), self.is_undecided()) {
            (true, _) => b"escapes",
            (_, true) => b"undecided",
            _ => b"",
        };
        let words = [self.cell(Field::Status), self.class(), security];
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
            assert_eq!(table.is_detected(), line.starts_with('a'));
            assert_eq!(table.is_dangerous(), expected, "{}", table.name());
        }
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
        assert_eq!(read(&format!("{text},")).unwrap_err().line(), Some(3));
        let whole =
            (0..text.len()).filter(|&end| read(&text[..end]).is_ok_and(|rows| rows.len() == 2));
        assert_eq!(whole.count(), 0);
    }
}
