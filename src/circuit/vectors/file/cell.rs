//! The values that the cells of a CSV spell.

use crate::value::Value;

pub(super) const LOST_ZEROS: &str =
    "; a spreadsheet may have dropped leading zeros, so save the column as text";

/// Without what spreadsheets use to keep digits as text: `'0011` or `="0011"`.
fn unprotected(cell: &str) -> &str {
    let formula = cell
        .strip_prefix("=\"")
        .and_then(|inner| inner.strip_suffix('"'));
    formula.or(cell.strip_prefix('\'')).unwrap_or(cell)
}

/// One value, also as data tools write it: `1.0`, `1.000e+00`, `0x1` or `TRUE`.
pub(super) fn bit(cell: &str) -> Option<u8> {
    match unprotected(cell).as_bytes() {
        &[byte] if Value::from_byte(byte).is_some() => Some(byte),
        b"-" => Some(b'X'),
        [b'0', b'x', digit @ (b'0' | b'1')] => Some(*digit),
        [digit @ (b'0' | b'1'), b'.' | b',', b'0', rest @ ..] => {
            let zeros = rest.iter().take_while(|&&byte| byte == b'0').count();
            matches!(&rest[zeros..], b"" | b"e+00" | b"E+00").then_some(*digit)
        }
        [b'1', b'\'', base, value] if b"bodhBODH".contains(base) => {
            Value::from_byte(*value).map(|_| *value)
        }
        word if word.eq_ignore_ascii_case(b"true") => Some(b'1'),
        word if word.eq_ignore_ascii_case(b"false") => Some(b'0'),
        _ => None,
    }
}

/// Whether a cell is prose, which no mistyped port's column would hold.
pub(super) fn is_word(cell: &str) -> bool {
    let text = unprotected(cell);
    let is_number = text.starts_with(|c: char| c.is_ascii_digit()) && !text.contains(' ');
    let has_letter = text.contains(|c: char| c.is_alphabetic() && !"xXzZ".contains(c));
    has_letter && !is_number && bit(cell).is_none()
}

/// Reads the cells of one bus column. `0x1` on three bits may be hex, or binary with an X: it is
/// taken as hex unless the column also holds bare binary.
#[derive(Default)]
pub(super) struct BusReader {
    has_bare_binary: bool,
    doubtful: Option<String>,
}

impl BusReader {
    /// Fills `bits`, most significant first, or says what is wrong with the cell.
    pub(super) fn read(&mut self, cell: &str, bits: &mut [u8]) -> Result<(), String> {
        let width = bits.len();
        let text = unprotected(cell).replace(['_', ' '], "");
        let is_binary =
            text.len() == width && text.bytes().all(|byte| Value::from_byte(byte).is_some());
        if matches!(&*text, "x" | "X" | "-") {
            bits.fill(b'X');
        } else if is_binary && !text.starts_with("0x") {
            self.has_bare_binary = true;
            bits.copy_from_slice(text.as_bytes());
        } else if let Some(digits) =
            sized(&text, width).and_then(|rest| rest.strip_prefix(['d', 'D']))
        {
            decimal(digits, bits)?;
        } else if let Some((digit_bits, digits)) = prefixed(&text, width) {
            if is_binary {
                self.doubtful.get_or_insert_with(|| text.clone());
            }
            expand(digits, digit_bits, bits)?;
        } else if text.bytes().all(|byte| matches!(byte, b'0' | b'1'))
            && (1..width).contains(&text.len())
        {
            return Err(format!("{width} binary digits are needed{LOST_ZEROS}"));
        } else if text.to_uppercase().contains("E+") {
            return Err(
                "a spreadsheet seems to have rounded it, so save the column as text".into(),
            );
        } else {
            return Err(format!(
                "a value is {width} binary digits, or hex after 0x, or decimal after {width}'d"
            ));
        }
        match self.doubtful.as_ref().filter(|_| self.has_bare_binary) {
            Some(text) => Err(format!(
                "its `{text}` may be hex or binary, so write an unknown bit as X"
            )),
            None => Ok(()),
        }
    }
}

/// What follows `8'`, for a bus of that width.
fn sized(text: &str, width: usize) -> Option<&str> {
    let (size, rest) = text.split_once('\'')?;
    (size.parse() == Ok(width)).then_some(rest)
}

fn decimal(digits: &str, bits: &mut [u8]) -> Result<(), String> {
    if digits.eq_ignore_ascii_case("x") {
        bits.fill(b'X');
        return Ok(());
    } else if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err("that is no decimal number".into());
    }
    bits.fill(b'0');
    for digit in digits.trim_start_matches('0').bytes() {
        let mut carry = digit - b'0';
        for bit in bits.iter_mut().rev() {
            carry += 10 * (*bit - b'0');
            (*bit, carry) = (b'0' + carry % 2, carry / 2);
        }
        if carry > 0 {
            return Err(format!("that is over {} bits", bits.len()));
        }
    }
    Ok(())
}

/// The bits per digit, and the digits, of `0xff`, `0b11`, `8'hff`, `8'o17` or `8'b11`.
fn prefixed(text: &str, width: usize) -> Option<(usize, &str)> {
    let rest = sized(text, width).or(text.strip_prefix('0'))?;
    match rest
        .split_at_checked(1)
        .filter(|(_, digits)| !digits.is_empty())?
    {
        ("x" | "X" | "h" | "H", digits) => Some((4, digits)),
        ("o" | "O", digits) => Some((3, digits)),
        ("b" | "B", digits) => Some((1, digits)),
        _ => None,
    }
}

fn expand(digits: &str, digit_bits: usize, bits: &mut [u8]) -> Result<(), String> {
    let width = bits.len();
    bits.fill(b'0');
    let mut slots = bits.iter_mut().rev();
    for digit in digits.chars().rev() {
        let value = digit.to_digit(1 << digit_bits);
        if value.is_none() && !matches!(digit, 'x' | 'X') {
            return Err(format!("{digit:?} is no digit in base {}", 1 << digit_bits));
        }
        for bit in 0..digit_bits {
            let symbol = value.map_or(b'X', |value| b'0' + (value >> bit & 1) as u8);
            match slots.next() {
                Some(slot) => *slot = symbol,
                None if symbol == b'1' => return Err(format!("that is over {width} bits")),
                None => {}
            }
        }
    }
    Ok(())
}
