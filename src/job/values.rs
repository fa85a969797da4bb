//! How the options that several commands share spell their values.
//!
//! The library's public enums get their words here and not from `clap::ValueEnum`, which would make
//! clap's version part of the public API.

use std::fmt;
use std::ops::{Range, RangeInclusive};
use std::str::FromStr;
use std::time::Duration;

use altsim_circuit::error::Error;
use altsim_circuit::rules::{Charge, Fight, Init};
use altsim_circuit::support::text::grouped;
use altsim_circuit::value::Value;
use altsim_circuit::word::simd::InstructionSet;
use altsim_proof::effort::Effort;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

/// Each value of an enum, with its word and its help.
pub(crate) type Choices<T> = &'static [(T, &'static str, &'static str)];

pub(crate) const INITS: Choices<Init> = &[
    (Init::X, "x", "Unknown"),
    (Init::Zero, "0", "Logic 0"),
    (Init::One, "1", "Logic 1"),
    (Init::Random, "random", "Each 0 or 1, as the seed decides"),
];

pub(crate) const FIGHTS: Choices<Fight> = &[
    (Fight::Zero, "zero", "0 wins, as in nMOS logic"),
    (Fight::One, "one", "1 wins"),
    (Fight::X, "x", "Neither wins"),
];

pub(crate) const CHARGES: Choices<Charge> = &[
    (Charge::Keep, "keep", "Each net keeps its own last value"),
    (Charge::Share, "share", "Joined nets that disagree become X"),
];

pub(crate) const EFFORTS: Choices<Effort> = &[
    (Effort::Low, "low", "A quick result"),
    (Effort::Normal, "normal", "A search for a smaller one"),
    (Effort::High, "high", "A much longer search"),
];

pub(crate) const INSTRUCTION_SETS: Choices<InstructionSet> = {
    use InstructionSet::{Auto, Avx2, Avx512, Neon, Portable};
    &[
        (Auto, "auto", "The fastest that the processor has"),
        (Avx512, "avx512", "AVX-512, as of Ice Lake and Zen 4"),
        (Avx2, "avx2", "AVX2"),
        (Neon, "neon", "Arm NEON"),
        (Portable, "portable", "Only what every processor has"),
    ]
};

pub(crate) fn one_of<T: Copy + Send + Sync>(
    choices: Choices<T>,
) -> impl TypedValueParser<Value = T> {
    let words = (choices.iter()).map(|&(_, word, help)| PossibleValue::new(word).help(help));
    PossibleValuesParser::new(words)
        .map(move |word| value_of(choices, &word).expect("clap has matched it"))
}

pub(crate) fn value_of<T: Copy>(choices: Choices<T>, text: &str) -> Option<T> {
    let found = (choices.iter()).find(|(_, word, _)| word.eq_ignore_ascii_case(text));
    found.map(|&(value, ..)| value)
}

pub(crate) fn word_for<T: PartialEq>(choices: Choices<T>, value: T) -> &'static str {
    let found = choices.iter().find(|(own, ..)| *own == value);
    found.expect("every value has a word").1
}

/// Fails unless an option's `value` is in `range`.
pub(crate) fn require_within(
    option: &str,
    value: usize,
    range: RangeInclusive<usize>,
) -> Result<(), Error> {
    if range.contains(&value) {
        return Ok(());
    }
    let (least, most) = range.into_inner();
    let cause = format!("--{option}: expected {least} to {}", grouped(most));
    Err(Error::in_options(cause).about(option))
}

/// The value of `--stuck`.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    clap::ValueEnum,
    serde::Serialize,
    serde::Deserialize,
)]
pub enum Stuck {
    /// At 0
    #[value(name = "0")]
    #[serde(rename = "0")]
    Zero,
    /// At 1
    #[value(name = "1")]
    #[serde(rename = "1")]
    One,
    /// At either
    #[default]
    #[serde(rename = "both")]
    Both,
}

impl Stuck {
    /// None for both.
    pub(crate) fn value(self) -> Option<bool> {
        (self != Self::Both).then_some(self == Self::One)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Zero => "0",
            Self::One => "1",
            Self::Both => "both",
        }
    }
}

/// Makes serde read and write a value as the word that `FromStr` reads and `Display` writes.
macro_rules! as_word {
    ($($value:ty),*) => {$(
        impl serde::Serialize for $value {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $value {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                <String as serde::Deserialize>::deserialize(from)?.parse().map_err(serde::de::Error::custom)
            }
        }
    )*};
}

pub(crate) use as_word;

as_word!(Percent, Seconds, Constraint, ResetInput, Window);

/// From 0 to 100.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Percent(pub f64);

impl FromStr for Percent {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let percent = text.trim_end_matches('%').parse().ok();
        let percent = percent.filter(|percent| (0.0..=100.0).contains(percent));
        percent
            .map(Self)
            .ok_or("expected a percentage from 0 to 100")
    }
}

impl fmt::Display for Percent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}%", self.0)
    }
}

/// A time, written in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seconds(pub Duration);

impl FromStr for Seconds {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let time = text.parse().ok().map(Duration::try_from_secs_f64);
        (time.and_then(Result::ok).map(Self)).ok_or("expected a number of seconds, 0 or more")
    }
}

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.as_secs_f64().fmt(f)
    }
}

/// An input or a bus that keeps one value, written `NET=0`, `NET=1` or `NET=X`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Constraint {
    /// The input or bus.
    pub net: String,
    /// Its value.
    pub value: Value,
}

impl Constraint {
    /// As the simulator and the searches take them.
    pub(crate) fn pairs(all: &[Self]) -> Vec<(String, Value)> {
        all.iter().map(|it| (it.net.clone(), it.value)).collect()
    }
}

impl FromStr for Constraint {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let held = text
            .rsplit_once('=')
            .and_then(|(net, value)| match value.as_bytes() {
                &[byte] => Some(Self {
                    net: net.into(),
                    value: Value::from_byte(byte)?,
                }),
                _ => None,
            });
        held.ok_or("expected NET=0, NET=1 or NET=X")
    }
}

impl fmt::Display for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.net, self.value)
    }
}

/// An input or a bus that resets the circuit or enables scan, written `NET` or `NET=1`, or `~NET` or `NET=0`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ResetInput {
    /// The input or bus.
    pub net: String,
    /// Its value during the reset, or a shift: false if it is active low.
    pub active: bool,
}

impl FromStr for ResetInput {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (net, active) = match (text.strip_prefix('~'), text.rsplit_once('=')) {
            (None, Some((net, level @ ("0" | "1")))) => (net, level == "1"),
            (_, Some(_)) => return Err("expected NET or NET=1, or if active low ~NET or NET=0"),
            (Some(net), None) => (net, false),
            (None, None) => (text, true),
        };
        Ok(Self {
            net: net.to_owned(),
            active,
        })
    }
}

impl fmt::Display for ResetInput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.net, u8::from(self.active))
    }
}

/// Some cycles, counted from 0. It is written `FIRST:LAST` or as one cycle, counted from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Window(pub Range<u64>);

impl FromStr for Window {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (first, last) = text.split_once(':').unwrap_or((text, text));
        match (first.parse::<u64>(), last.parse()) {
            (Ok(first @ 1..), Ok(last)) if first <= last => Ok(Self(first - 1..last)),
            _ => Err("expected FIRST:LAST or one cycle, counted from 1"),
        }
    }
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.0.start + 1, self.0.end)
    }
}
