//! Rows of a table, compressed, so that a page holds every fault of a large design.

use std::io::Write;

use base64::Engine;
use flate2::Compression;
use flate2::write::GzEncoder;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The most rows of one table. A browser takes a few seconds to unpack and search so many.
pub(crate) const MOST_ROWS: usize = 1_000_000;

/// Chunks grow from the first size to the second, so that a small share of a page still has some.
const CHUNK_ROWS: [usize; 2] = [128, 32_768];

/// Rows in order, in chunks that can be left off from the end.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Packed(Vec<Chunk>);

#[derive(Serialize, Deserialize)]
struct Chunk {
    rows: usize,
    /// A JSON array of them, as gzip in base64.
    data: String,
}

/// The first [`MOST_ROWS`] rows that it is given, each as JSON.
#[derive(Default)]
pub(crate) struct Unpacked {
    text: Vec<u8>,
    ends: Vec<usize>,
}

impl Unpacked {
    pub(crate) fn push(&mut self, row: &impl Serialize) {
        if self.ends.len() < MOST_ROWS {
            serde_json::to_writer(&mut self.text, row).expect("a row is text and numbers");
            self.ends.push(self.text.len());
        }
    }

    fn rows(&self) -> impl Iterator<Item = &[u8]> {
        let starts = [&0].into_iter().chain(&self.ends);
        (starts.zip(&self.ends)).map(|(&start, &end)| &self.text[start..end])
    }
}

impl Chunk {
    fn new(rows: &[&[u8]]) -> Self {
        let json = [b"[", &rows.join(&b',')[..], b"]"].concat();
        // The next levels take twice as long, to save a tenth.
        let mut encoder = GzEncoder::new(Vec::new(), Compression::new(2));
        let gzip = encoder.write_all(&json).and_then(|()| encoder.finish());
        Self {
            rows: rows.len(),
            data: base64::prelude::BASE64_STANDARD.encode(gzip.expect("it goes to memory")),
        }
    }
}

impl Packed {
    /// The rows of `groups`, one group after the other.
    pub(crate) fn new(groups: &[Unpacked]) -> Self {
        let rows = Vec::from_iter(groups.iter().flat_map(Unpacked::rows).take(MOST_ROWS));
        let (mut rest, mut chunks) = (&rows[..], Vec::new());
        while !rest.is_empty() {
            let size = (rows.len() - rest.len()).clamp(CHUNK_ROWS[0], CHUNK_ROWS[1]);
            chunks.extend(rest.split_off(..size.min(rest.len())));
        }
        Self(chunks.into_par_iter().map(Chunk::new).collect())
    }

    /// Leaves off the chunks that go beyond so many rows.
    pub(crate) fn truncate(&mut self, most: usize) {
        let mut rows = 0;
        self.0.retain(|chunk| {
            rows += chunk.rows;
            rows <= most
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(packed: &Packed) -> Vec<usize> {
        let unpack = |chunk: &Chunk| -> Vec<usize> {
            let gzip = base64::prelude::BASE64_STANDARD
                .decode(&chunk.data)
                .unwrap();
            serde_json::from_reader(flate2::read::GzDecoder::new(&gzip[..])).unwrap()
        };
        packed.0.iter().flat_map(unpack).collect()
    }

    #[test]
    fn all_rows_come_back_in_order_and_a_share_keeps_the_first() {
        let mut groups = [(); 3].map(|()| Unpacked::default());
        (0..1000).for_each(|number| groups[number / 600 * 2].push(&number));
        let mut packed = Packed::new(&groups);
        assert_eq!(numbers(&packed), Vec::from_iter(0..1000));
        packed.truncate(999);
        assert_eq!(numbers(&packed), Vec::from_iter(0..512));
    }
}
