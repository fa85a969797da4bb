//! The choices that decide what a netlist does with a vector.

use crate::netlist::{Kind, Netlist};
use crate::value::Value;

/// What a storage net becomes when it reaches both a 0 and a 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Fight {
    /// 0 wins, as in nMOS logic.
    Zero,
    /// 1 wins.
    One,
    /// Neither wins.
    X,
}

/// What a storage net becomes when it reaches no source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Charge {
    /// Each net keeps its own last value.
    #[default]
    Keep,
    /// Joined nets that disagree become X.
    Share,
}

/// What a flip-flop starts at, if the netlist states no value for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Init {
    /// Unknown.
    #[default]
    #[serde(rename = "x")]
    X,
    /// Logic 0.
    #[serde(rename = "0")]
    Zero,
}

impl Init {
    /// What a flip-flop of this kind holds before the first vector.
    #[doc(hidden)]
    pub fn value_of(self, flip_flop: Kind) -> Value {
        match (flip_flop, self) {
            (Kind::Dff(Value::X), Self::Zero) => Value::Zero,
            (Kind::Dff(stated), _) => stated,
            _ => unreachable!("only flip-flops have an initial value"),
        }
    }
}

/// How a netlist behaves and is observed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Rules {
    /// Each flip-flop is an extra input, and its D pin an extra output.
    pub scan: bool,
    /// The first value of flip-flops that state none.
    pub init: Init,
    /// The outcome of fights.
    pub fight: Fight,
    /// The fate of stored charge.
    pub charge: Charge,
    /// Before each vector, the circuit settles unobserved with every changing input at X.
    pub robust: bool,
    /// A path between a 0 and a 1 source that the good circuit lacks is a detection.
    pub iddq: bool,
}

impl Rules {
    /// The defaults for `netlist`: 0 wins fights unless it has PMOS transistors.
    pub fn new(netlist: &Netlist) -> Self {
        let has_pmos = netlist
            .transistors()
            .iter()
            .any(|&t| netlist.kind(t) == Kind::Pmos);
        Self::with_fight(if has_pmos { Fight::X } else { Fight::Zero })
    }

    /// Whether the flip-flops of `netlist` carry values from one vector to the next.
    #[doc(hidden)]
    pub fn is_clocked(&self, netlist: &Netlist) -> bool {
        !self.scan && !netlist.flip_flops().is_empty()
    }

    #[doc(hidden)]
    pub fn with_fight(fight: Fight) -> Self {
        Self {
            scan: false,
            init: Init::X,
            fight,
            charge: Charge::Keep,
            robust: false,
            iddq: false,
        }
    }
}
