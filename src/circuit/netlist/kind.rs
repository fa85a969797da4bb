//! The primitives that every netlist is made of.

use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    Buf,
    Not,
    And,
    Nand,
    Or,
    Nor,
    Xor,
    Xnor,
    Maj,
    Min,
    /// Its weights are in [`Netlist::threshold`](super::Netlist::threshold).
    Thr,
    /// Pins: select, the input for select 0, the input for select 1.
    Mux,
    /// A constant that carries faults, unlike a supply.
    Tie(Value),
    /// An ideal buffer at a cell's boundary: no gate is counted for it and it has no transistors.
    Wire,
    /// With the initial value that the netlist states, or X.
    Dff(Value),
    /// The contents of a [`Memory`](super::memory::Memory). Pins: the nets of its write ports.
    Memory,
    /// One bit of a memory's read port. Pins: the contents, and the address.
    Read,
    /// Pins: gate and the two ends.
    Nmos,
    Pmos,
}

impl Kind {
    pub fn is_transistor(self) -> bool {
        matches!(self, Self::Nmos | Self::Pmos)
    }

    pub fn is_flip_flop(self) -> bool {
        matches!(self, Self::Dff(_))
    }

    pub fn has_state(self) -> bool {
        matches!(self, Self::Dff(_) | Self::Memory)
    }

    /// Whether its output is a function of its pins.
    pub fn is_combinational(self) -> bool {
        !self.is_transistor() && !self.has_state()
    }

    /// Whether its output is the complement of a BUF's, AND's, OR's, XOR's or MAJ's.
    pub fn inverts(self) -> bool {
        matches!(
            self,
            Self::Not | Self::Nand | Self::Nor | Self::Xnor | Self::Min
        )
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Buf => "BUFF",
            Self::Not => "NOT",
            Self::And => "AND",
            Self::Nand => "NAND",
            Self::Or => "OR",
            Self::Nor => "NOR",
            Self::Xor => "XOR",
            Self::Xnor => "XNOR",
            Self::Maj => "MAJ",
            Self::Min => "MIN",
            Self::Thr => "THR",
            Self::Mux => "MUX",
            Self::Tie(_) => "TIE",
            Self::Wire => "WIRE",
            Self::Dff(_) => "DFF",
            Self::Memory => "MEMORY",
            Self::Read => "READ",
            Self::Nmos => "NMOS",
            Self::Pmos => "PMOS",
        }
    }

    /// What the kind takes, in words, if `count` pins are not that.
    pub(super) fn arity_complaint(self, count: usize) -> Option<&'static str> {
        let (fits, expected) = match self {
            Self::Tie(_) => (count == 0, "no inputs"),
            Self::Buf | Self::Not | Self::Wire | Self::Dff(_) => (count == 1, "one input"),
            Self::Maj | Self::Min => (count % 2 == 1, "an odd number of inputs"),
            Self::Memory => return None,
            Self::Mux => (count == 3, "three inputs"),
            Self::Nmos | Self::Pmos => (count == 3, "a gate and two ends"),
            _ => (count > 0, "at least one input"),
        };
        (!fits).then_some(expected)
    }
}
