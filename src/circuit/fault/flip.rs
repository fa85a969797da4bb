//! Bit flips (single-event upsets): a flip-flop's content is inverted once.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use crate::error::{Error, Result, quoted};
use crate::netlist::Netlist;
use crate::vectors::split_mix;

/// The most flips in one run. Each takes about 200 bytes.
pub const MOST_FLIPS: u64 = 10_000_000;

/// Named `q/flip@7`, with the cycle counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Flip {
    /// Its position in [`Netlist::flip_flops`].
    pub flip_flop: u32,
    /// The first cycle, from 0, that sees the wrong value.
    pub cycle: u64,
}

impl Flip {
    pub fn site(self, netlist: &Netlist) -> std::borrow::Cow<'_, str> {
        netlist.element_name(netlist.flip_flops()[self.flip_flop as usize])
    }

    pub fn name(self, netlist: &Netlist) -> String {
        format!("{}/flip@{}", self.site(netlist), self.cycle + 1)
    }

    /// Whether `name` is meant for a flip, rightly or not.
    pub(crate) fn is_name(name: &str) -> bool {
        (name.rsplit_once('/')).is_some_and(|(_, kind)| kind.starts_with("flip"))
    }

    /// The flips with these names, in order and each once. Each name comes with its line, or 0.
    pub(crate) fn find_all<'a>(
        netlist: &Netlist,
        names: impl Iterator<Item = (&'a str, u64)>,
    ) -> Result<Vec<Self>> {
        let flip_flops = netlist.flip_flops().iter();
        let positions: HashMap<_, u32> = flip_flops
            .map(|&each| netlist.element_name(each))
            .zip(0..)
            .collect();
        let find = |name: &str| {
            let (site, cycle) = name.rsplit_once("/flip@")?;
            Some(Self {
                flip_flop: *positions.get(site)?,
                cycle: cycle.parse::<u64>().ok()?.checked_sub(1)?,
            })
        };
        let flips = names.map(|(name, line)| {
            find(name).ok_or_else(|| {
                Error::new(format!(
                "no bit flip {}: name a flip-flop's output and a cycle from 1, as in `q/flip@7`",
                quoted(name)
            )).on_line(line)
            })
        });
        let mut flips = flips.collect::<Result<Vec<_>>>()?;
        flips.sort_unstable();
        flips.dedup();
        Ok(flips)
    }
}

/// Some flip-flops, each flipped in each of some cycles.
#[derive(Clone, Debug)]
pub struct Population {
    pub flip_flops: Vec<u32>,
    pub cycles: Range<u64>,
}

impl Population {
    pub fn len(&self) -> u64 {
        (self.cycles.end - self.cycles.start).saturating_mul(self.flip_flops.len() as u64)
    }

    fn get(&self, index: u64) -> Flip {
        let cycles = self.cycles.end - self.cycles.start;
        Flip {
            flip_flop: self.flip_flops[(index / cycles) as usize],
            cycle: self.cycles.start + index % cycles,
        }
    }

    /// `count` different flips, or all if there are no more, in order. Floyd's algorithm (Bentley
    /// and Floyd 1987) makes every such set equally likely.
    pub fn sample(&self, count: u64, seed: u64) -> Result<Vec<Flip>> {
        let (total, count) = (self.len(), count.min(self.len()));
        if count > MOST_FLIPS {
            return Err(Error::new(format!(
                "{count} bit flips are too many (at most {MOST_FLIPS}): use --flip-sample or --flip-window"
            )));
        }
        if count == total {
            return Ok((0..total).map(|index| self.get(index)).collect());
        }
        // Inputs take their sequences from the first outputs for this seed.
        let seed = split_mix(seed, u64::from(u32::MAX));
        let mut chosen = HashSet::default();
        for last in total - count..total {
            let index = (u128::from(split_mix(seed, last)) * u128::from(last + 1)) >> 64;
            if !chosen.insert(index as u64) {
                chosen.insert(last);
            }
        }
        let mut flips: Vec<Flip> = chosen.into_iter().map(|index| self.get(index)).collect();
        flips.sort_unstable();
        Ok(flips)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_are_distinct_and_even() {
        let population = Population {
            flip_flops: vec![0, 2],
            cycles: 3..8,
        };
        let all = population.sample(u64::MAX, 0).unwrap();
        assert_eq!(all.len(), 10);
        let mut times = [0; 10];
        for seed in 0..2000 {
            let sample = population.sample(4, seed).unwrap();
            assert_eq!(sample.len(), 4);
            assert!(sample.is_sorted_by(|a, b| a < b));
            sample
                .iter()
                .for_each(|flip| times[all.binary_search(flip).unwrap()] += 1);
        }
        // 800 each is expected, with a standard deviation of 22.
        assert!(
            times.iter().all(|count| (710..890).contains(count)),
            "{times:?}"
        );
    }
}
