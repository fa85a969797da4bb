//! Verilog's integer literals.

use super::WIDEST_BUS;
use crate::error::{Error, Result, quoted};
use crate::value::Value;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Number {
    /// The least significant first; `None` is z. The last one also fills the rest of `width`.
    bits: Vec<Option<Value>>,
    pub(super) width: usize,
    pub(super) signed: bool,
    /// Whether the last bit fills any wider context too, as in `'bz` and `'1`.
    pub(super) fills: bool,
}

impl Number {
    pub(super) fn new(bits: Vec<Option<Value>>, signed: bool) -> Self {
        Self {
            width: bits.len(),
            bits,
            signed,
            fills: false,
        }
    }

    /// As an `integer` holds it.
    pub(super) fn of_integer(value: i64) -> Self {
        let bits = (0..32).map(|bit| Some(Value::from(value >> bit & 1 == 1)));
        Self::new(bits.collect(), true)
    }

    /// A string is a number with eight bits for each character.
    pub(super) fn of_text(text: &str) -> Self {
        let bytes = if text.is_empty() { "\0" } else { text }.bytes().rev();
        let bits =
            bytes.flat_map(|byte| (0..8).map(move |bit| Some((byte >> bit & 1 == 1).into())));
        Self::new(bits.collect(), false)
    }

    pub(super) fn text(&self) -> String {
        let is_set = |bit: usize| bit < self.width && self.bit(bit) == Some(Value::One);
        let byte = |at: usize| {
            (0..8)
                .map(|bit| u8::from(is_set(8 * at + bit)) << bit)
                .sum()
        };
        let bytes = (0..self.width.div_ceil(8)).rev().map(byte);
        String::from_utf8_lossy(&Vec::from_iter(bytes.filter(|&byte: &u8| byte != 0))).into_owned()
    }

    pub(super) fn bit(&self, position: usize) -> Option<Value> {
        self.bits[position.min(self.bits.len() - 1)]
    }

    /// The value, if every bit is known and it fits.
    pub(super) fn integer(&self) -> Option<i64> {
        let bits = (0..self.width).rev().map(|bit| self.bit(bit)?.known());
        integer_of(bits, self.signed)?.try_into().ok()
    }

    pub(super) fn parse(text: &str) -> Result<Self> {
        let plain: String = (text.chars().filter(|c| !matches!(c, '_' | ' ' | '\t')))
            .map(|c| c.to_ascii_lowercase())
            .collect();
        let invalid = || Error::new(format!("{} is not a number", quoted(text)));
        let (size, based) = plain.split_once('\'').unwrap_or(("", &plain));
        let signed = based.starts_with('s') || based.len() == plain.len();
        let based = based.strip_prefix('s').unwrap_or(based);
        let is_fill = size.is_empty() && plain.len() == 2 && plain.starts_with('\'');
        let (digit_bits, digits) = match based.split_at_checked(1).ok_or_else(invalid)? {
            ("b", digits) => (1, digits),
            ("o", digits) => (3, digits),
            ("h", digits) => (4, digits),
            ("d", unknown @ ("x" | "z" | "?")) => (1, unknown),
            ("d", digits) => (0, digits),
            _ if is_fill => (1, based),
            _ if based.len() == plain.len() => (0, based),
            _ => return Err(invalid()),
        };
        let mut bits = match digit_bits {
            0 => decimal_bits(digits),
            _ => radix_bits(digits, digit_bits),
        }
        .ok_or_else(invalid)?;
        let top = *bits.last().ok_or_else(invalid)?;
        let fills = is_fill || top.is_none_or(|top| top == Value::X);
        let width = match size {
            _ if is_fill => 1,
            "" => (bits.len() + usize::from(digit_bits == 0 && signed)).max(32),
            _ => size.parse().unwrap_or(usize::MAX),
        };
        if !(1..=WIDEST_BUS).contains(&width) {
            let cause = format!("{} must be 1 to {WIDEST_BUS} bits wide", quoted(text));
            return Err(Error::new(cause));
        }
        bits.extend((!fills).then_some(Some(Value::Zero)));
        bits.truncate(width);
        Ok(Self {
            bits,
            width,
            signed,
            fills: fills && size.is_empty(),
        })
    }
}

/// The value of `bits`, the most significant first, if they are all known and it fits.
pub(super) fn integer_of(
    mut bits: impl Iterator<Item = Option<bool>>,
    signed: bool,
) -> Option<i128> {
    let top = i128::from(bits.next()??);
    let top = if signed { -top } else { top };
    bits.try_fold(top, |sum, bit| sum.checked_mul(2)?.checked_add(bit?.into()))
}

fn decimal_bits(digits: &str) -> Option<Vec<Option<Value>>> {
    let value: u128 = digits.parse().ok()?;
    let bits = (0..=value.max(1).ilog2()).map(|bit| Some(Value::from(value >> bit & 1 == 1)));
    Some(bits.collect())
}

fn radix_bits(digits: &str, digit_bits: usize) -> Option<Vec<Option<Value>>> {
    let mut bits = Vec::new();
    for digit in digits.chars().rev() {
        for bit in 0..digit_bits {
            bits.push(match digit {
                'x' => Some(Value::X),
                'z' | '?' => None,
                _ => Some(Value::from(
                    digit.to_digit(1 << digit_bits)? >> bit & 1 == 1,
                )),
            });
        }
    }
    Some(bits)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn literals_are_padded_and_cut_as_the_standard_says() {
        let spelled = |text| {
            let number = Number::parse(text).unwrap();
            let bits = (0..number.width).rev().map(|bit| number.bit(bit));
            bits.map(|bit| bit.map_or("z", Value::as_str))
                .collect::<String>()
        };
        assert_eq!(spelled("6'b1_x"), "00001X");
        assert_eq!(spelled("6 'H x"), "XXXXXX");
        assert_eq!(spelled("5'oz1"), "zz001");
        assert_eq!(spelled("3'd13"), "101");
        assert_eq!(spelled("'1"), "1");
        assert_eq!(spelled("5"), format!("{:032b}", 5));
        for bad in [
            "4'b2",
            "4'",
            "4'h",
            "0'b0",
            "99999999'h0",
            "1x",
            "'",
            "4'q1",
        ] {
            assert!(Number::parse(bad).is_err(), "{bad}");
        }
    }
}
