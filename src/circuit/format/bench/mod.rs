//! The `.bench` format of ISCAS and ITC-99, with the extensions that `docs/reference/formats.md` lists.

mod read;
mod write;

pub(super) use read::read;
pub(super) use write::{RULES, write};

const SUPPLY_NAMES: [&str; 2] = ["GND", "VDD"];

#[inline]
fn is_name_byte(byte: u8) -> bool {
    // A table, since the reader asks this of nearly every byte.
    static ALLOWED: [bool; 256] = {
        let (mut allowed, mut byte) = ([true; 256], 0);
        while byte < 0x80 {
            allowed[byte as usize] = !matches!(
                byte,
                0..=b' ' | 0x7f | b'(' | b')' | b',' | b'=' | b'#' | b';' | b'*'
            );
            byte += 1;
        }
        allowed
    };
    ALLOWED[usize::from(byte)]
}
