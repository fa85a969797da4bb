//! The two-valued gates of a formula, and references to them.

/// A gate or variable of one formula, possibly inverted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Bit(u32);

impl Bit {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    pub fn constant(value: bool) -> Self {
        Self::FALSE.inverted_if(value)
    }

    pub fn inverted_if(self, invert: bool) -> Self {
        Self(self.0 ^ u32::from(invert))
    }

    /// The bit that is true where this one has `value`.
    pub fn is(self, value: bool) -> Self {
        self.inverted_if(!value)
    }

    pub(super) fn of_gate(index: usize) -> Self {
        Self((index as u32) << 1)
    }

    pub(super) fn gate(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub(super) fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    pub(super) fn upright(self) -> Self {
        Self(self.0 & !1)
    }
}

impl std::ops::Not for Bit {
    type Output = Self;

    fn not(self) -> Self {
        self.inverted_if(true)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum FormulaGate {
    True,
    Variable,
    /// Unused operands are true, and come last.
    And([Bit; 4]),
    Xor([Bit; 2]),
    Majority([Bit; 3]),
    /// Select, the operand for false, the operand for true.
    Mux([Bit; 3]),
}

impl FormulaGate {
    pub(super) fn operands(&self) -> &[Bit] {
        match self {
            Self::True | Self::Variable => &[],
            Self::And(bits) => &bits[..bits.partition_point(|&bit| bit != Bit::TRUE)],
            Self::Xor(bits) => bits,
            Self::Majority(bits) | Self::Mux(bits) => bits,
        }
    }

    /// Its value in 64 cases, given those of earlier gates. A variable is false.
    pub(super) fn evaluate(&self, gate: impl Fn(usize) -> u64) -> u64 {
        let of = |bit: Bit| gate(bit.gate()) ^ u64::from(bit.is_inverted()).wrapping_neg();
        match *self {
            Self::True => !0,
            Self::Variable => 0,
            Self::And(_) => self.operands().iter().fold(!0, |all, &bit| all & of(bit)),
            Self::Xor([a, b]) => of(a) ^ of(b),
            Self::Majority([a, b, c]) => of(a) & of(b) | of(c) & (of(a) | of(b)),
            Self::Mux([select, low, high]) => of(select) & of(high) | !of(select) & of(low),
        }
    }
}
