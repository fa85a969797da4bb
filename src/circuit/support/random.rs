//! Pseudo-random numbers that can be had in any order.

use foldhash::HashSet;

/// Output number `index`, from 0, of SplitMix64 (Steele, Lea and Flood 2014) started at `seed`.
#[inline(always)]
pub fn split_mix(seed: u64, index: u64) -> u64 {
    let z = seed.wrapping_add((index + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

/// `count` different numbers below `total`, or all if there are no more, in order. Floyd's
/// algorithm (Bentley and Floyd 1987) makes every such set equally likely.
pub fn sample(total: u64, count: u64, seed: u64) -> Vec<u64> {
    if count >= total {
        return (0..total).collect();
    }
    // Random vectors use the low indices of this seed, one for each input, so take a far one.
    let seed = split_mix(seed, u64::from(u32::MAX));
    let mut chosen = HashSet::default();
    for last in total - count..total {
        let index = (u128::from(split_mix(seed, last)) * u128::from(last + 1)) >> 64;
        if !chosen.insert(index as u64) {
            chosen.insert(last);
        }
    }
    let mut chosen = Vec::from_iter(chosen);
    chosen.sort_unstable();
    chosen
}
