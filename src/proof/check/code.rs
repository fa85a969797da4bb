//! Error-detecting codes. This file judges plain values; [`super::encoding`] does so for the solver.

use std::fmt;

use altsim_circuit::error::{Error, Result, counted};
use altsim_circuit::value::Value::{self, One, X, Zero};

/// The words that a circuit's inputs or outputs take while nothing is wrong.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Code {
    /// Any vector and then its complement.
    Alternating,
    /// Every vector.
    Any,
    /// Consecutive ports pair up, and differ.
    TwoRail,
    /// An even number of ones.
    Even,
    /// An odd number of ones.
    Odd,
    /// A fixed number of ones.
    MOfN {
        /// M.
        ones: usize,
        /// N, the number of bits.
        width: usize,
    },
    /// Data bits, then their number of zeros, most significant bit first.
    Berger,
    /// These words, in which an X stands for both values.
    Words(Vec<Vec<Value>>),
}

impl Code {
    /// Every code but a list of words has a name.
    #[doc(hidden)]
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "any" => Self::Any,
            "two-rail" => Self::TwoRail,
            "even" => Self::Even,
            "odd" => Self::Odd,
            "berger" => Self::Berger,
            "alternating" => Self::Alternating,
            _ => {
                let (ones, width) = name.split_once("-of-")?;
                Self::MOfN {
                    ones: ones.parse().ok()?,
                    width: width.parse().ok()?,
                }
            }
        })
    }

    /// An error unless it has words of `width` bits. `port` is "input" or "output".
    pub(super) fn require_width(&self, width: usize, port: &str) -> Result<()> {
        let Some(complaint) = self.width_complaint(width) else {
            return Ok(());
        };
        if matches!(*self, Self::MOfN { ones, width } if ones > width) {
            return Err(Error::new(format!("the code {self} {complaint}")));
        }
        let ports = counted(width, port);
        Err(Error::new(format!(
            "the {port} code ({self}) {complaint}, but the netlist has {ports}"
        )))
    }

    /// Why it has no words of `width` bits, if so.
    #[doc(hidden)]
    pub fn width_complaint(&self, width: usize) -> Option<String> {
        Some(match *self {
            Self::TwoRail if width % 2 == 1 => "needs an even number of bits".into(),
            Self::Even | Self::Odd if width == 0 => "needs a bit".into(),
            Self::MOfN { ones, width } if ones > width => "has no words".into(),
            Self::MOfN { width: own, .. } if own != width => format!("has {}", counted(own, "bit")),
            Self::Berger if berger_data_bits(width).is_none() => {
                "needs k data bits and enough bits to count to k".into()
            }
            Self::Words(ref words) if words.is_empty() => "needs a word".into(),
            Self::Words(ref words) if words.iter().any(|word| word.len() != width) => {
                "has words of another length".into()
            }
            _ => return None,
        })
    }

    /// Whether a word, given as one vector a period, is a code word: 1 if it is known and is one,
    /// 0 if its known bits rule that out, else X.
    #[doc(hidden)]
    pub fn judge(&self, periods: &[Vec<Value>]) -> Value {
        let is_ruled_out = match periods {
            [first, second] if *self == Self::Alternating => {
                first.iter().zip(second).any(|(&a, &b)| a != X && a == b)
            }
            _ => periods.iter().any(|vector| self.rules_out(vector)),
        };
        match is_ruled_out {
            true => Zero,
            false if periods.iter().any(|vector| vector.contains(&X)) => X,
            false => One,
        }
    }

    fn rules_out(&self, vector: &[Value]) -> bool {
        let count = |bits: &[Value], value| bits.iter().filter(|&&bit| bit == value).count();
        let conflict = |a: Value, b: Value| a != X && a == !b;
        match *self {
            Self::Any | Self::Alternating => false,
            Self::TwoRail => vector.chunks(2).any(|pair| conflict(pair[0], !pair[1])),
            Self::Even | Self::Odd => {
                count(vector, X) == 0 && (count(vector, One) % 2 == 1) != (*self == Self::Odd)
            }
            Self::MOfN { ones, width } => {
                count(vector, One) > ones || count(vector, Zero) > width - ones
            }
            Self::Berger => {
                let (data, check) = split_berger(vector);
                (count(data, Zero)..=data.len() - count(data, One)).all(|zeros| {
                    let mut digits = check.iter().rev().enumerate();
                    digits.any(|(place, &bit)| conflict(bit, (zeros >> place & 1 == 1).into()))
                })
            }
            Self::Words(ref words) => {
                (words.iter()).all(|word| word.iter().zip(vector).any(|(&a, &b)| conflict(a, b)))
            }
        }
    }
}

/// How many of a Berger word's `width` bits are data.
fn berger_data_bits(width: usize) -> Option<usize> {
    (1..width).rfind(|&data| data + data.ilog2() as usize + 1 == width)
}

/// The data bits and the check bits.
pub fn split_berger<T>(word: &[T]) -> (&[T], &[T]) {
    word.split_at(berger_data_bits(word.len()).expect("the width was checked"))
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => f.write_str("any"),
            Self::TwoRail => f.write_str("two-rail"),
            Self::Even => f.write_str("even"),
            Self::Odd => f.write_str("odd"),
            Self::MOfN { ones, width } => write!(f, "{ones}-of-{width}"),
            Self::Berger => f.write_str("berger"),
            Self::Alternating => f.write_str("alternating"),
            Self::Words(words) => f.write_str(&counted(words.len(), "listed word")),
        }
    }
}
