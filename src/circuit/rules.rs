//! The choices that decide what a netlist does with a vector.

use crate::error::{Error, Result};
use crate::netlist::memory::Image;
use crate::netlist::{ElementId, Kind, Netlist};
use crate::support::random::split_mix;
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

/// What a flip-flop or a bit of a memory starts at, if the netlist states no value for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Init {
    /// Unknown.
    #[default]
    #[serde(rename = "x")]
    X,
    /// Logic 0.
    #[serde(rename = "0")]
    Zero,
    /// Logic 1.
    #[serde(rename = "1")]
    One,
    /// Each 0 or 1, as [`Rules::seed`] decides.
    #[serde(rename = "random")]
    Random,
}

/// How a netlist behaves and is observed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Rules {
    /// Each flip-flop is an extra input, and its D pin an extra output.
    pub scan: bool,
    /// The first value of flip-flops that state none.
    pub init: Init,
    /// Chooses the values of [`Init::Random`].
    #[serde(skip)]
    pub seed: u64,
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
        !self.scan && netlist.has_state()
    }

    /// Fails if the result of `what` would hold only for one random start.
    #[doc(hidden)]
    pub fn require_definite_start(&self, netlist: &Netlist, what: &str) -> Result<()> {
        if self.init != Init::Random || !self.is_clocked(netlist) {
            return Ok(());
        }
        let cause = format!(
            "{what} cannot rest on --init random, which is one start of many; X stands for all"
        );
        Err(Error::in_options(cause).about("init"))
    }

    /// Fails if they have no meaning for `netlist`.
    #[doc(hidden)]
    pub fn check(&self, netlist: &Netlist) -> Result<()> {
        if self.scan {
            netlist.check_no_memory("--scan cannot cut all state")?;
        } else if self.robust {
            let what = "--robust needs gates and flip-flops on one clock edge";
            netlist.check_no_memory(what)?;
            if !netlist.has_one_phase() {
                netlist.check_cycles(what)?;
            }
        }
        Ok(())
    }

    /// What a flip-flop holds before the first vector.
    #[doc(hidden)]
    pub fn initial(&self, netlist: &Netlist, flip_flop: ElementId) -> Value {
        match (
            netlist.kind(flip_flop),
            self.unstated(0, netlist.output(flip_flop).index()),
        ) {
            (Kind::Dff(Value::X), (ones, 1..)) => (ones & 1 == 1).into(),
            (Kind::Dff(stated), _) => stated,
            _ => unreachable!("only flip-flops have an initial value"),
        }
    }

    /// The bits that are 1, and those that are known, of one limb of a memory before the first vector.
    #[doc(hidden)]
    #[inline]
    pub fn initial_limb(
        &self,
        image: &Image,
        memory: usize,
        word: usize,
        limb: usize,
    ) -> (u64, u64) {
        let (ones, known) = image.limb(word, limb);
        let others = self.unstated(1 + memory, word * image.width().div_ceil(64) + limb);
        (ones | others.0 & !known, known | others.1)
    }

    /// The same for 64 bits that the netlist gives no value. `array` is 0 for the flip-flops, and
    /// then counts the memories.
    #[inline]
    fn unstated(&self, array: usize, index: usize) -> (u64, u64) {
        match self.init {
            Init::X => (0, 0),
            Init::Zero => (0, !0),
            Init::One => (!0, !0),
            // The seed is inverted, so that the state is independent of the random vectors.
            Init::Random => (
                split_mix(split_mix(!self.seed, array as u64), index as u64),
                !0,
            ),
        }
    }

    #[doc(hidden)]
    pub fn with_fight(fight: Fight) -> Self {
        Self {
            scan: false,
            init: Init::X,
            seed: 1,
            fight,
            charge: Charge::Keep,
            robust: false,
            iddq: false,
        }
    }
}
