//! What became of bit flips.

use std::fmt::Write;

use altsim_circuit::error::quoted;
use altsim_circuit::fault::flip::Flip;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::support::text::{aligned, grouped};
use altsim_engine::sim::sequential::{Event, Record};
use serde_json::{Value, json};

use super::statistics::Share;

const FLIP_FLOPS_SHOWN: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Fate {
    Seen,
    Unknown,
    Latent,
    Masked,
}

impl Fate {
    const ALL: [Self; 4] = [Self::Seen, Self::Unknown, Self::Latent, Self::Masked];

    /// `is_disturbed`: whether the state differs from the good one at the end of the run.
    pub(crate) fn of(record: &Record, is_disturbed: bool) -> Self {
        match record.corruption() {
            Some(_) => Self::Seen,
            _ if record.has(Event::Unknown) => Self::Unknown,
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

    fn meaning(self) -> &'static str {
        match self {
            Self::Seen => "an output was wrong",
            Self::Unknown => "an output was X that is known without the flip",
            Self::Latent => "the state still differs at the end",
            Self::Masked => "no trace is left",
        }
    }
}

pub(crate) struct Upsets {
    /// How many flips the simulated ones stand for.
    population: u64,
    /// By fate.
    counts: [usize; Fate::ALL.len()],
    /// Flip-flops, each with its flips that were seen, and all its flips.
    most_exposed: Vec<(String, usize, usize)>,
}

impl Upsets {
    pub(crate) fn new(netlist: &Netlist, flips: &[Flip], fates: &[Fate], population: u64) -> Self {
        let mut counts = [0; Fate::ALL.len()];
        let mut by_flip_flop = vec![(None, 0, 0); netlist.flip_flops().len()];
        for (&flip, &fate) in flips.iter().zip(fates) {
            counts[fate as usize] += 1;
            let (example, seen, all) = &mut by_flip_flop[flip.flip_flop as usize];
            *example = Some(flip);
            *seen += usize::from(fate == Fate::Seen);
            *all += 1;
        }
        by_flip_flop.retain(|&(_, seen, _)| seen > 0);
        by_flip_flop.sort_by_key(|&(_, seen, _)| std::cmp::Reverse(seen));
        let named = (by_flip_flop.into_iter().take(FLIP_FLOPS_SHOWN))
            .filter_map(|(flip, seen, all)| Some((flip?.site(netlist).into_owned(), seen, all)));
        Self {
            population,
            counts,
            most_exposed: named.collect(),
        }
    }

    fn total(&self) -> usize {
        self.counts.iter().sum()
    }

    pub(crate) fn is_sample(&self) -> bool {
        (self.total() as u64) < self.population
    }

    fn share(&self, fate: Fate) -> Share {
        Share::new(self.counts[fate as usize], self.total(), self.is_sample())
    }

    pub(crate) fn json(&self) -> Value {
        let mut json = json!({ "population": self.population, "total": self.total() });
        for fate in Fate::ALL {
            json[fate.name()] = self.counts[fate as usize].into();
            if let Some(interval) = self.share(fate).interval() {
                json["intervals"][fate.name()] = json!(interval);
            }
        }
        json
    }

    pub(crate) fn text(&self) -> String {
        let mut text = format!("\nbit flips: {}", grouped(self.total()));
        if self.is_sample() {
            let population = grouped(self.population);
            let _ = write!(
                text,
                " sampled from {population}, with 95% confidence intervals"
            );
        }
        text.push('\n');
        let rows = Fate::ALL.map(|fate| {
            let count = grouped(self.counts[fate as usize]);
            vec![fate.name().to_owned(), count, self.share(fate).to_string()]
        });
        for (row, fate) in aligned(&rows, 1).lines().zip(Fate::ALL) {
            let _ = writeln!(text, "{row}  {}", fate.meaning());
        }
        if !self.most_exposed.is_empty() {
            text += "\nmost flips seen:\n";
        }
        for (name, seen, all) in &self.most_exposed {
            let _ = writeln!(
                text,
                "{:>8} of {} in {}",
                grouped(seen),
                grouped(all),
                quoted(name)
            );
        }
        text
    }
}
