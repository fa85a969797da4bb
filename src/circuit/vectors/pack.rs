//! Turns rows of the characters `0`, `1` and `X` into [`Columns`].
//!
//! That is a transposition of bits. One bit of each character tells the values apart, so it is
//! masked out of 64 characters at a time, eight rows are merged into bytes, and the bytes are
//! transposed.

use super::Columns;
use crate::word::simd::Simd;
use crate::word::{LANES, Word, low_runs};

/// Of the three characters, only `1` has this bit.
const ONE_BIT: u32 = 0;
/// Only `X` and `x` have this one.
const UNKNOWN_BIT: u32 = 6;

/// How many rows are packed at a time.
pub(super) const RUN: usize = 64;
/// How far packing reads past the end of a row.
pub(super) const SLACK: usize = 63;

pub(super) struct Packer {
    simd: Simd,
    width: usize,
    /// Up to 64 rows that are not packed yet, each padded to a multiple of 64 characters.
    waiting: Vec<u8>,
    len: usize,
    packed: Columns,
}

impl Packer {
    pub(super) fn new(width: usize, simd: Simd) -> Self {
        let waiting = vec![b'0'; 64 * width.next_multiple_of(64)];
        Self {
            simd,
            width,
            waiting,
            len: 0,
            packed: Columns::zeros(width),
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.len == LANES
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    /// Whether a row fits in one integer.
    pub(super) fn is_narrow(&self) -> bool {
        self.width <= size_of::<u64>()
    }

    /// Adds the [`RUN`] rows that lie `stride` apart in `text`, if they hold only `0` and `1`.
    /// The rows so far must be whole runs.
    pub(super) fn push_run(&mut self, text: &[u8], stride: usize) -> bool {
        let is_narrow = self.is_narrow();
        let (columns, part) = (&mut self.packed.values, self.len / RUN);
        let stray_bits = if is_narrow {
            Word::repeat(pack_narrow(text, stride, columns, part))
        } else {
            self.simd.run(
                #[inline(always)]
                || pack_bit::<ONE_BIT>(text, stride, columns, part),
            )
        };
        let is_binary = !(stray_bits & !Word::repeat(LOW_BITS)).any();
        self.len += RUN * usize::from(is_binary);
        is_binary
    }

    /// The row being filled. It counts once it is [committed](Self::commit).
    #[inline(always)]
    pub(super) fn row(&mut self) -> &mut [u8] {
        let start = self.len % 64 * (self.waiting.len() / 64);
        &mut self.waiting[start..start + self.width]
    }

    pub(super) fn commit(&mut self) {
        self.len += 1;
        if self.len.is_multiple_of(64) {
            self.pack();
        }
    }

    /// The rows committed since the last call.
    pub(super) fn take(&mut self) -> Columns {
        if !self.len.is_multiple_of(64) {
            let used = self.len % 64 * (self.waiting.len() / 64);
            self.waiting[used..].fill(b'0');
            self.pack();
        }
        self.len = 0;
        std::mem::replace(&mut self.packed, Columns::zeros(self.width))
    }

    fn pack(&mut self) {
        let (rows, part, packed) = (&self.waiting, (self.len - 1) / 64, &mut self.packed);
        self.simd.run(
            #[inline(always)]
            || {
                let stride = rows.len() / RUN;
                let stray_bits = pack_bit::<ONE_BIT>(rows, stride, &mut packed.values, part);
                if (stray_bits.down(UNKNOWN_BIT) & Word::repeat(LOW_BITS)).any() {
                    packed.unknown.resize(packed.values.len(), Word::ZERO);
                    pack_bit::<UNKNOWN_BIT>(rows, stride, &mut packed.unknown, part);
                }
            },
        );
    }
}

const LOW_BITS: u64 = 0x0101_0101_0101_0101;

#[inline(always)]
fn load(bytes: &[u8]) -> Word {
    let (parts, _) = bytes[..64].as_chunks::<8>();
    Word::from_parts(
        #[inline(always)]
        |part| u64::from_le_bytes(parts[part]),
    )
}

/// Fills one part of every column with one bit of its 64 characters. Returns the bits in which
/// any of them differs from `0`.
#[inline(always)]
fn pack_bit<const BIT: u32>(rows: &[u8], stride: usize, columns: &mut [Word], part: usize) -> Word {
    let mut stray_bits = Word::ZERO;
    for (chunk, columns) in columns.chunks_mut(64).enumerate() {
        // Byte `c` of `octets[g]` holds column `c` of rows `8g..8g + 8`.
        let mut octets = [Word::ZERO; 8];
        let mut stray = Word::ZERO;
        for (group, octet) in octets.iter_mut().enumerate() {
            for row in 0..8 {
                let characters = load(&rows[(8 * group + row) * stride + 64 * chunk..]);
                stray |= characters ^ Word::repeat(LOW_BITS * u64::from(b'0'));
                *octet |= (characters.down(BIT) & Word::repeat(LOW_BITS)).up(row as u32);
            }
        }
        if columns.len() < 64 {
            stray &= Word::first_lanes(8 * columns.len());
        }
        stray_bits |= stray;
        swap_corners::<4>(&mut octets);
        swap_corners::<2>(&mut octets);
        swap_corners::<1>(&mut octets);
        for (column, word) in columns.iter_mut().enumerate() {
            word.0[part] = octets[column % 8].0[column / 8 % 8];
        }
    }
    stray_bits
}

/// [`pack_bit`] of the ones, for one to eight columns.
fn pack_narrow(rows: &[u8], stride: usize, columns: &mut [Word], part: usize) -> u64 {
    let (mut octets, mut stray) = ([0; 8], 0);
    for (group, octet) in octets.iter_mut().enumerate() {
        for row in 0..8 {
            let text = rows[(8 * group + row) * stride..].first_chunk();
            let characters = u64::from_le_bytes(*text.expect("rows are followed by slack"));
            stray |= characters ^ (LOW_BITS * u64::from(b'0'));
            *octet |= (characters >> ONE_BIT & LOW_BITS) << row;
        }
    }
    for (column, word) in columns.iter_mut().enumerate() {
        word.0[part] = u64::from_le_bytes(octets.map(|octet| octet.to_le_bytes()[column]));
    }
    stray & u64::MAX >> (64 - 8 * columns.len())
}

/// One round of transposing the 8 by 8 bytes in each part.
#[inline(always)]
fn swap_corners<const SIZE: usize>(rows: &mut [Word; 8]) {
    let bits = 8 * SIZE as u32;
    for upper in 0..8 {
        if upper & SIZE == 0 {
            let (a, b, low) = (
                rows[upper],
                rows[upper + SIZE],
                Word::repeat(low_runs(bits)),
            );
            rows[upper] = low.select(a, b.up(bits));
            rows[upper + SIZE] = low.select(a.down(bits), b);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::Value;

    #[test]
    fn a_run_is_packed_only_if_all_of_it_is_binary() {
        let mut random = fastrand::Rng::with_seed(2);
        for width in [1, 5, 8, 9, 70] {
            let stride = width + 1;
            let character = |at| match at % stride == width {
                true => b'\n',
                false => b'0' + random.u8(..2),
            };
            let text = Vec::from_iter((0..RUN * stride + SLACK).map(character));
            let mut packer = Packer::new(width, Simd::available()[0]);
            for at in [0, RUN * stride - 2] {
                let mut spoiled = text.clone();
                spoiled[at] = b'X';
                assert!(!packer.push_run(&spoiled, stride));
            }
            assert!(packer.push_run(&text, stride));
            let columns = packer.take();
            for (lane, row) in text.chunks(stride).take(RUN).enumerate() {
                let expected = row[..width].iter().map(|&c| Value::from(c == b'1'));
                assert_eq!(columns.row(lane), Vec::from_iter(expected));
            }
        }
    }

    #[test]
    fn rows_become_lanes() {
        let mut random = fastrand::Rng::with_seed(1);
        for simd in Simd::available() {
            for width in [1, 63, 64, 65, 200] {
                let mut packer = Packer::new(width, simd);
                for (count, alphabet) in
                    [(512, &b"01Xx"[..]), (1, b"01"), (65, b"01X"), (511, b"01")]
                {
                    let mut row = || {
                        (0..width)
                            .map(|_| *random.choice(alphabet).unwrap())
                            .collect::<Vec<u8>>()
                    };
                    let rows: Vec<Vec<u8>> = (0..count).map(|_| row()).collect();
                    for row in &rows {
                        packer.row().copy_from_slice(row);
                        packer.commit();
                    }
                    let columns = packer.take();
                    assert_eq!(columns.unknown.is_empty(), alphabet.len() == 2);
                    for (lane, row) in rows.iter().enumerate() {
                        let expected: Vec<Value> =
                            row.iter().map(|&c| Value::from_byte(c).unwrap()).collect();
                        assert_eq!(columns.row(lane), expected);
                    }
                }
            }
        }
    }
}
