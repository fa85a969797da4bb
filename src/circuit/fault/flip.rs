//! Bit flips (single-event upsets): the content of a flip-flop, or one bit of a memory, is inverted once.

use std::borrow::Cow;
use std::ops::Range;

use foldhash::HashMap;

use super::Fault;
use crate::error::{Error, Result, quoted};
use crate::netlist::memory::Memory;
use crate::netlist::{Netlist, find_matching, matches};
use crate::support::names::split_index;
use crate::support::random;

/// The most flips in one run. Each takes about 200 bytes.
pub const MOST_FLIPS: u64 = 10_000_000;

/// Named `q/flip@7` or `ram[12][3]/flip@7`, with the cycle counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Flip {
    /// Its position in [`Netlist::flip_flops`], or past those, a [bit](Netlist::memory_bit) of a memory.
    pub flip_flop: u32,
    /// The first cycle, from 0, that sees the wrong value.
    pub cycle: u64,
}

impl Flip {
    pub fn site(self, netlist: &Netlist) -> Cow<'_, str> {
        match netlist.memory_bit(self.flip_flop) {
            Some((memory, word, bit)) => {
                let memory = &netlist.memories()[memory];
                format!(
                    "{}[{}][{bit}]",
                    memory.name,
                    memory.first_address + word as u64
                )
                .into()
            }
            None => netlist.element_name(netlist.flip_flops()[self.flip_flop as usize]),
        }
    }

    pub fn name(self, netlist: &Netlist) -> String {
        format!("{}/flip@{}", self.site(netlist), self.cycle + 1)
    }

    /// A lasting fault in the same flip-flop or memory, for questions of where it lies.
    pub fn place(self, netlist: &Netlist) -> Fault {
        let net = match netlist.memory_bit(self.flip_flop) {
            None => netlist.output(netlist.flip_flops()[self.flip_flop as usize]),
            Some((memory, _, bit)) => match netlist.memories()[memory].reads.first() {
                Some(port) => port.data[bit],
                None => netlist.memory_contents(memory),
            },
        };
        Fault::Stem(net, false)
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
        let memories: HashMap<&str, _> = (memory_sites(netlist))
            .map(|(memory, first)| (&*memory.name, (memory, first)))
            .collect();
        let in_memory = |site: &str| {
            let (word, bit) = split_index(site)?;
            let (name, address) = split_index(word)?;
            let (memory, first) = memories.get(name)?;
            let (word, width) = (memory.word_at(address.parse().ok()?)?, memory.image.width());
            let bit = bit.parse().ok().filter(|&bit: &usize| bit < width)?;
            Some(first + (word * width + bit) as u32)
        };
        let find = |name: &str| {
            let (site, cycle) = name.rsplit_once("/flip@")?;
            Some(Self {
                flip_flop: positions.get(site).copied().or_else(|| in_memory(site))?,
                cycle: cycle.parse::<u64>().ok()?.checked_sub(1)?,
            })
        };
        let unknown = |name| {
            Error::new(format!(
                "no bit flip {}: name a flip-flop's output and a cycle from 1, as in `q/flip@7`, \
                 or a memory's bit, as in `ram[12][3]/flip@7`",
                quoted(name)
            ))
        };
        let flips = names.map(|(name, line)| find(name).ok_or_else(|| unknown(name).on_line(line)));
        let mut flips = flips.collect::<Result<Vec<_>>>()?;
        flips.sort_unstable();
        flips.dedup();
        Ok(flips)
    }
}

/// Each memory, with the site of its first bit.
fn memory_sites(netlist: &Netlist) -> impl Iterator<Item = (&Memory, u32)> {
    let mut next = netlist.flip_flops().len() as u32;
    netlist.memories().iter().map(move |memory| {
        let first = next;
        next += memory.bits() as u32;
        (memory, first)
    })
}

/// Appends the memory's sites that `pattern` names: all, some words, or some of their bits.
fn match_memory(memory: &Memory, first: u32, pattern: &str, sites: &mut Vec<Range<u32>>) {
    let words = split_index(pattern);
    let bits = words.and_then(|(word, bit)| split_index(word).map(|(name, at)| (name, at, bit)));
    let readings = [
        Some((pattern, "*", "*")),
        words.map(|(name, at)| (name, at, "*")),
        bits,
    ];
    let mut readings = readings.into_iter().flatten();
    let Some((_, address, bit)) = readings.find(|each| matches(each.0, &memory.name)) else {
        return;
    };
    let fits =
        |pattern, index: u64| pattern == "*" || matches(pattern, itoa::Buffer::new().format(index));
    let width = memory.image.width() as u32;
    let bits = merged(
        (0..width)
            .filter(|&each| fits(bit, each.into()))
            .map(|each| each..each + 1),
    );
    let words = (0..memory.image.words() as u32)
        .filter(|&word| fits(address, memory.first_address + u64::from(word)));
    sites.extend(merged(words.flat_map(|word| {
        let start = first + word * width;
        bits.iter()
            .map(move |run| start + run.start..start + run.end)
    })));
}

/// Joins those of the sorted `runs` that touch.
fn merged(runs: impl Iterator<Item = Range<u32>>) -> Vec<Range<u32>> {
    let mut all: Vec<Range<u32>> = Vec::new();
    for run in runs {
        match all.last_mut() {
            Some(last) if run.start <= last.end => last.end = last.end.max(run.end),
            _ => all.push(run),
        }
    }
    all
}

/// Some flip-flops and bits of memories, each flipped in each of some cycles.
#[derive(Clone, Debug)]
pub struct Population {
    /// Runs of [sites](Flip::flip_flop), in order.
    sites: Vec<Range<u32>>,
    pub cycles: Range<u64>,
}

impl Population {
    /// `sites` are in order.
    pub fn new(sites: impl IntoIterator<Item = u32>, cycles: Range<u64>) -> Self {
        let sites = merged(sites.into_iter().map(|site| site..site + 1));
        Self { sites, cycles }
    }

    /// The sites that match one of the `patterns`; all if there are none.
    pub fn matching(netlist: &Netlist, patterns: &[String], cycles: Range<u64>) -> Result<Self> {
        let (all, drawn) = (netlist.flip_flops(), netlist.size().flip_flops);
        let names = Vec::from_iter(all[..drawn].iter().map(|&each| netlist.element_name(each)));
        let bits: u64 = netlist.memories().iter().map(Memory::bits).sum();
        let whole = [
            0..drawn as u32,
            all.len() as u32..all.len() as u32 + bits as u32,
        ];
        let mut sites = Vec::from_iter(whole.into_iter().filter(|_| patterns.is_empty()));
        for pattern in patterns {
            let before = sites.len();
            let found = find_matching(&names, pattern).into_iter().flatten();
            sites.extend(found.map(|site| site as u32..site as u32 + 1));
            memory_sites(netlist)
                .for_each(|(each, first)| match_memory(each, first, pattern, &mut sites));
            if sites.len() == before {
                let or_memory = if bits > 0 { " or memory bit" } else { "" };
                let cause = format!(
                    "the netlist has no flip-flop{or_memory} {}",
                    quoted(pattern)
                );
                return Err(netlist.error_at(Default::default(), cause));
            }
        }
        sites.sort_unstable_by_key(|run| run.start);
        let sites = merged(sites.into_iter());
        Ok(Self { sites, cycles })
    }

    pub fn len(&self) -> u64 {
        let sites: usize = self.sites.iter().map(Range::len).sum();
        (self.cycles.end - self.cycles.start).saturating_mul(sites as u64)
    }

    /// The flips at `indices`, which are in order.
    fn at(&self, indices: impl Iterator<Item = u64>) -> Vec<Flip> {
        let cycles = self.cycles.end - self.cycles.start;
        let (mut run, mut before) = (0, 0);
        let flip = |index: u64| {
            while index / cycles - before >= self.sites[run].len() as u64 {
                before += self.sites[run].len() as u64;
                run += 1;
            }
            Flip {
                flip_flop: self.sites[run].start + (index / cycles - before) as u32,
                cycle: self.cycles.start + index % cycles,
            }
        };
        indices.map(flip).collect()
    }

    /// `count` different flips, or all if there are no more, in order.
    pub fn sample(&self, count: u64, seed: u64) -> Result<Vec<Flip>> {
        let (total, count) = (self.len(), count.min(self.len()));
        if count > MOST_FLIPS {
            return Err(Error::new(format!(
                "{count} bit flips are too many (at most {MOST_FLIPS}): use --flip-sample or --flip-window"
            )));
        }
        Ok(self.at(random::sample(total, count, seed).into_iter()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_are_distinct_and_even() {
        let population = Population::new([0, 2], 3..8);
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
