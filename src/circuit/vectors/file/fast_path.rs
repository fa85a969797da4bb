//! The fast path for lines that are plainly bits, which are taken straight from the buffer.

use super::Lines;
use crate::vectors::pack::{Packer, RUN, SLACK};
use crate::word::simd::Simd;

impl Lines {
    /// The line ending that follows the next `length` bytes, if those may be taken as a row.
    #[inline(always)]
    fn ending_after(&mut self, length: usize) -> Option<&'static [u8]> {
        match self.ahead(length + "\r\n".len()).get(length..)? {
            _ if length == 0 => None,
            [b'\n', ..] => Some(b"\n"),
            [b'\r', b'\n', ..] => Some(b"\r\n"),
            _ => None,
        }
    }

    /// Packs the next [`RUN`] lines straight from the buffer, if each is a row of `0` and `1` and
    /// nothing else.
    pub(super) fn take_bit_run(&mut self, packer: &mut Packer) -> bool {
        let width = packer.width();
        let Some(ending) = self.ending_after(width) else {
            return false;
        };
        let stride = width + ending.len();
        let length = RUN * stride;
        let Some(text) = self.ahead(length + SLACK).get(..length + SLACK) else {
            return false;
        };
        let ends_well = |line: &[u8]| line[width] == ending[0] && line[stride - 1] == b'\n';
        let is_bits =
            text[..length].chunks_exact(stride).all(ends_well) && packer.push_run(text, stride);
        if is_bits {
            self.pass(RUN, length);
        }
        is_bits
    }

    /// Takes the next line straight from the buffer, if it is `row.len()` values and nothing else
    /// but one `separator` between each two.
    pub(super) fn take_bit_row(
        &mut self,
        row: &mut [u8],
        separator: Option<u8>,
        simd: Simd,
    ) -> bool {
        let length = match separator {
            Some(_) => (2 * row.len()).saturating_sub(1),
            None => row.len(),
        };
        let Some(ending) = self.ending_after(length) else {
            return false;
        };
        let line = &self.ahead(length)[..length];
        let is_bits = simd.run(
            #[inline(always)]
            || copy_if_bits(line, row, separator),
        );
        if is_bits {
            self.pass(1, length + ending.len());
        }
        is_bits
    }
}

/// It has no early exits, so that its loops vectorize.
#[inline(always)]
fn copy_if_bits(line: &[u8], row: &mut [u8], separator: Option<u8>) -> bool {
    let mut is_bits = true;
    if let Some(separator) = separator {
        for (cell, pair) in row.iter_mut().zip(line.as_chunks::<2>().0) {
            *cell = pair[0];
            is_bits &= pair[1] == separator;
        }
        row[line.len() / 2] = line[line.len() - 1];
    } else {
        row.copy_from_slice(line);
    }
    let is_value = |byte: u8| (byte | 1 == b'1') | (byte | 0x20 == b'x');
    is_bits
        & (row
            .iter()
            .fold(0, |odd, &byte| odd | u8::from(!is_value(byte)))
            == 0)
}
