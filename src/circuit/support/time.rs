//! Moments and periods, as users and waveforms write them.

use std::fmt;
use std::str::FromStr;

/// Each a thousand times the one before.
const UNITS: [&str; 6] = ["fs", "ps", "ns", "us", "ms", "s"];
const DECIMALS: usize = 15;
const WHOLE: u128 = 10u128.pow(DECIMALS as u32);

/// A number with an optional unit, such as `1500`, `2.5us` or `10 ns`. Two compare only if both
/// have a unit, or neither has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time {
    /// In 10⁻¹⁵ of a second, or without a unit, of whatever the number counts.
    femtos: u128,
    has_unit: bool,
}

impl Time {
    /// The number 1, without a unit.
    pub(crate) const TICK: Self = Self {
        femtos: WHOLE,
        has_unit: false,
    };

    /// So many seconds, or else a tick of unknown length.
    pub(crate) fn power_of_ten(exponent: i8) -> Self {
        let power = u32::try_from(i32::from(exponent) + DECIMALS as i32).ok();
        let femtos = power.and_then(|power| 10u128.checked_pow(power));
        femtos.map_or(Self::TICK, |femtos| Self {
            femtos,
            has_unit: true,
        })
    }

    pub(crate) fn femtos(self) -> u128 {
        self.femtos
    }

    pub(crate) fn has_unit(self) -> bool {
        self.has_unit
    }

    pub(crate) fn times(self, count: u64) -> Self {
        Self {
            femtos: self.femtos.saturating_mul(count.into()),
            ..self
        }
    }

    /// In ticks of this `length`, rounded down and up. A number without a unit counts them already.
    pub(crate) fn in_ticks(self, length: Self) -> Option<[u128; 2]> {
        let length = match (self.has_unit, length.has_unit) {
            (false, _) => WHOLE,
            (true, true) if length.femtos > 0 => length.femtos,
            _ => return None,
        };
        Some([self.femtos / length, self.femtos.div_ceil(length)])
    }
}

impl FromStr for Time {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let number = text.trim_end_matches(char::is_alphabetic);
            let unit = text[number.len()..].to_lowercase().replace(['µ', 'μ'], "u");
            let decimals = match &*unit {
                "" => DECIMALS,
                _ => 3 * UNITS.iter().position(|known| *known == unit)?,
            };
            let number = number.trim();
            let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
            let fraction = fraction.trim_end_matches('0');
            let is_exact = fraction.len() <= decimals;
            let digits = format!("{whole}{fraction:0<decimals$}");
            let is_number = digits.bytes().all(|byte| byte.is_ascii_digit());
            Some(Self {
                femtos: digits.parse().ok()?,
                has_unit: !unit.is_empty(),
            })
            .filter(|_| is_exact && is_number && !whole.is_empty())
        };
        parse()
            .ok_or("expected a time such as 1500 or 2.5us; the units are fs, ps, ns, us, ms and s")
    }
}

/// In the largest unit that needs no fraction.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.has_unit {
            let text = format!("{}.{:015}", self.femtos / WHOLE, self.femtos % WHOLE);
            return f.write_str(text.trim_end_matches('0').trim_end_matches('.'));
        }
        let (mut count, mut unit) = (self.femtos, 0);
        while count.is_multiple_of(1000) && unit + 1 < UNITS.len() {
            (count, unit) = (count / 1000, unit + 1);
        }
        write!(f, "{count} {}", UNITS[unit])
    }
}

impl serde::Serialize for Time {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> serde::Deserialize<'de> for Time {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        (String::deserialize(from)?.parse()).map_err(serde::de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_exact_and_read_back() {
        for (text, shown) in [
            ("0", "0"),
            ("1500", "1500"),
            ("6.250", "6.25"),
            ("2.5us", "2500 ns"),
            ("1000 PS", "1 ns"),
            ("3µs", "3 us"),
            ("2000s", "2000 s"),
        ] {
            let time: Time = text.parse().unwrap();
            assert_eq!(time.to_string(), shown);
            assert_eq!(shown.parse(), Ok(time));
        }
        let huge = "9".repeat(40);
        for text in [
            "", "ns", "-1", "+1", "1e3", "0.5fs", "1.2.3", "5 min", &huge,
        ] {
            assert!(text.parse::<Time>().is_err(), "{text}");
        }
    }
}
