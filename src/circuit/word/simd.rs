//! Chooses the instruction set at run time. This is the only module with `unsafe`.
//!
//! A dispatch crate would compile all kernels in one unit, on one core, and would not let
//! AVX-512 be tested on the first processors that had it.

#![allow(unsafe_code)]

use crate::error::{Error, Result};

/// The vector instructions to simulate with. The choice never changes a result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum InstructionSet {
    /// The widest that the processor has, but AVX-512 only from Ice Lake and Zen 4 on.
    #[default]
    Auto,
    /// AVX-512, as of Skylake and Zen 4.
    Avx512,
    /// AVX2.
    Avx2,
    /// Arm NEON.
    Neon,
    /// Only what every processor of the target has.
    Portable,
}

/// An instruction set that this processor is known to have: only [`available`](Self::available)
/// makes any but the portable one.
#[derive(Clone, Copy, Debug)]
pub struct Simd(InstructionSet);

/// A module with a test for some processor features, and a function that is compiled for them.
#[cfg(target_arch = "x86_64")]
macro_rules! level {
    ($name:ident: $($feature:tt),+) => {
        mod $name {
            pub(super) fn is_detected() -> bool {
                $(is_x86_feature_detected!($feature))&&+
            }

            // `inline` puts each copy into its caller's unit of compilation.
            #[inline]
            $(#[target_feature(enable = $feature)])+
            pub(super) fn run<T>(kernel: impl FnOnce() -> T) -> T {
                kernel()
            }
        }
    };
}
#[cfg(target_arch = "x86_64")]
level!(avx2: "avx2", "bmi1", "bmi2", "lzcnt", "popcnt");
#[cfg(target_arch = "x86_64")]
level!(avx512: "avx512f", "avx512bw", "avx512dq", "avx512vl", "bmi1", "bmi2", "lzcnt", "popcnt");

/// On Skylake, AVX-512 runs are about a tenth slower than AVX2 ones. Later processors have VBMI2.
fn is_avx512_fast() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx512vbmi2");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

impl Simd {
    pub const PORTABLE: Self = Self(InstructionSet::Portable);

    /// Those that this processor has, widest first.
    pub fn available() -> Vec<Self> {
        let has_neon = cfg!(all(target_arch = "aarch64", target_feature = "neon"));
        let all = [
            #[cfg(target_arch = "x86_64")]
            (InstructionSet::Avx512, avx512::is_detected()),
            #[cfg(target_arch = "x86_64")]
            (InstructionSet::Avx2, avx2::is_detected()),
            (InstructionSet::Neon, has_neon),
            (InstructionSet::Portable, true),
        ];
        (all.into_iter())
            .filter_map(|(set, is_there)| is_there.then_some(Self(set)))
            .collect()
    }

    pub fn select(wanted: InstructionSet) -> Result<Self> {
        let available = Self::available();
        let fits = |simd: &&Self| match wanted {
            InstructionSet::Auto => simd.0 != InstructionSet::Avx512 || is_avx512_fast(),
            _ => simd.0 == wanted,
        };
        available.iter().find(fits).copied().ok_or_else(|| {
            let names: Vec<String> = available.iter().map(|simd| simd.name()).collect();
            let wanted = format!("{wanted:?}").to_lowercase();
            Error::new(format!(
                "this processor has no {wanted}; it has {}",
                names.join(", ")
            ))
        })
    }

    pub fn instruction_set(self) -> InstructionSet {
        self.0
    }

    pub fn name(self) -> String {
        format!("{:?}", self.instruction_set()).to_lowercase()
    }

    /// Runs `kernel`, compiled for this instruction set. The closure and everything hot that it
    /// calls must be `#[inline(always)]`: a call that is not inlined loses the instruction set.
    #[inline(always)]
    pub fn run<T>(self, kernel: impl FnOnce() -> T) -> T {
        match self.0 {
            // SAFETY: this value exists only if `avx512::is_detected` held.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => unsafe { avx512::run(kernel) },
            // SAFETY: this value exists only if `avx2::is_detected` held.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => unsafe { avx2::run(kernel) },
            // NEON is part of its target, so the portable code uses it.
            _ => kernel(),
        }
    }
}
