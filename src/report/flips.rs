//! What became of bit flips.

use std::collections::BTreeMap;
use std::fmt;

use altsim_circuit::error::quoted;
use altsim_circuit::fault::flip::Flip;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::support::text::grouped;
use altsim_engine::sim::sequential::{Observation, Record};
use serde::{Deserialize, Serialize};

use super::ByName;
use super::statistics::Proportion;
use super::text::explained;

const FLIP_FLOPS_SHOWN: usize = 5;

/// What became of one flip.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fate {
    /// An output was wrong.
    Seen,
    /// An output was X that is known without the flip.
    Unknown,
    /// The state still differs at the end.
    Latent,
    /// No trace is left.
    Masked,
}

impl Fate {
    const ALL: [Self; 4] = [Self::Seen, Self::Unknown, Self::Latent, Self::Masked];

    /// `is_disturbed`: whether the state differs from the good one at the end of the run.
    pub(crate) fn of(record: &Record, is_disturbed: bool) -> Self {
        match record.corruption() {
            Some(_) => Self::Seen,
            _ if record.has(Observation::Unknown) => Self::Unknown,
            _ if is_disturbed => Self::Latent,
            _ => Self::Masked,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Seen => "seen",
            Self::Unknown => "unknown",
            Self::Latent => "latent",
            Self::Masked => "masked",
        }
    }

    pub(super) fn meaning(self) -> &'static str {
        match self {
            Self::Seen => "an output was wrong",
            Self::Unknown => "an output was X that is known without the flip",
            Self::Latent => "the state still differs at the end",
            Self::Masked => "no trace is left",
        }
    }
}

/// The simulated flips, by their fate.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BitFlips {
    /// How many flips the simulated ones stand for.
    pub population: u64,
    /// How many were simulated.
    pub total: usize,
    /// [`Fate::Seen`].
    pub seen: usize,
    /// [`Fate::Unknown`].
    pub unknown: usize,
    /// [`Fate::Latent`].
    pub latent: usize,
    /// [`Fate::Masked`].
    pub masked: usize,
    /// For a sample, the 95% confidence interval of each fate, in percent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub intervals: Option<ByName<[f64; 2]>>,
    /// The five flip-flops or memories with the most flips seen.
    #[serde(skip)]
    pub most_exposed: Vec<Exposure>,
    /// Each flip's fate, in the order of the report's verdicts.
    #[serde(skip)]
    pub by_flip: Vec<Fate>,
}

/// The flips of one flip-flop, or of one memory.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exposure {
    /// Its name.
    pub flip_flop: String,
    /// Those that made an output wrong.
    pub seen: usize,
    /// All that were simulated.
    pub total: usize,
}

impl BitFlips {
    pub(crate) fn new(netlist: &Netlist, flips: &[Flip], fates: &[Fate], population: u64) -> Self {
        let mut counts = [0; Fate::ALL.len()];
        // A memory counts as one site, under that of its first bit.
        let mut by_site = BTreeMap::<u32, (usize, usize)>::new();
        for (flip, &fate) in flips.iter().zip(fates) {
            counts[fate as usize] += 1;
            let offset = netlist
                .memory_bit(flip.flip_flop)
                .map_or(0, |(memory, word, bit)| {
                    word * netlist.memories()[memory].image.width() + bit
                });
            let (seen, total) = by_site.entry(flip.flip_flop - offset as u32).or_default();
            *seen += usize::from(fate == Fate::Seen);
            *total += 1;
        }
        let mut exposed: Vec<_> = by_site
            .into_iter()
            .filter(|(_, (seen, _))| *seen > 0)
            .collect();
        exposed.sort_by_key(|&(_, (seen, _))| std::cmp::Reverse(seen));
        exposed.truncate(FLIP_FLOPS_SHOWN);
        let exposure = |(site, (seen, total))| Exposure {
            flip_flop: match netlist.memory_bit(site) {
                Some((memory, ..)) => netlist.memories()[memory].name.clone(),
                None => netlist
                    .element_name(netlist.flip_flops()[site as usize])
                    .into(),
            },
            seen,
            total,
        };

        let (total, [seen, unknown, latent, masked]) = (flips.len(), counts);
        let interval = |fate: Fate| {
            let share = Proportion::new(counts[fate as usize], total, (total as u64) < population);
            Some((fate.name(), share.interval()?))
        };
        Self {
            population,
            total,
            seen,
            unknown,
            latent,
            masked,
            intervals: Fate::ALL.into_iter().map(interval).collect(),
            most_exposed: exposed.into_iter().map(exposure).collect(),
            by_flip: fates.to_vec(),
        }
    }

    fn is_sample(&self) -> bool {
        self.intervals.is_some()
    }
}

impl fmt::Display for BitFlips {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\nbit flips: {}", grouped(self.total))?;
        if self.is_sample() {
            let population = grouped(self.population);
            write!(
                f,
                " sampled from {population}, with 95% confidence intervals"
            )?;
        }
        writeln!(f)?;
        let rows = Fate::ALL.map(|fate| {
            let count = [self.seen, self.unknown, self.latent, self.masked][fate as usize];
            let share = Proportion::new(count, self.total, self.is_sample());
            let cells = vec![fate.name().to_owned(), grouped(count), share.to_string()];
            (cells, fate.meaning())
        });
        f.write_str(&explained(rows))?;
        if !self.most_exposed.is_empty() {
            writeln!(f, "\nmost flips seen:")?;
        }
        self.most_exposed.iter().try_for_each(|each| {
            let [seen, total] = [each.seen, each.total].map(grouped);
            writeln!(f, "{seen:>8} of {total} in {}", quoted(&each.flip_flop))
        })
    }
}
