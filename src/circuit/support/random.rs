//! Pseudo-random numbers that can be had in any order.

/// Output number `index`, from 0, of SplitMix64 (Steele, Lea and Flood 2014) started at `seed`.
#[inline(always)]
pub fn split_mix(seed: u64, index: u64) -> u64 {
    let z = seed.wrapping_add((index + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}
