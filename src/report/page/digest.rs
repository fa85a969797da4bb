//! What a page says of all faults, though its table may hold only some: counts by model, and the
//! coverage curves.

use altsim_circuit::fault::selection::model_of;
use altsim_circuit::fault::{Counts, Status, Verdict};
use serde::{Deserialize, Serialize};

/// Of each rank.
const MOST_NOTABLE: usize = 25_000;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Digest {
    /// How many faults there are.
    pub(crate) rows: usize,
    /// How many of them need attention.
    notable: usize,
    models: Vec<ModelDigest>,
}

#[derive(Serialize, Deserialize)]
struct ModelDigest {
    name: String,
    #[serde(flatten)]
    counts: Counts,
    /// Vectors, each with how many faults are detected by then.
    curve: Vec<(u64, usize)>,
}

/// First detections in 16 steps for each doubling of the vector number: each step's last vector,
/// and its count. So the curve is small, and every point on it is exact.
#[derive(Default)]
struct Curve(Vec<(u64, usize)>);

impl Curve {
    fn add(&mut self, vector: u64) {
        let shift = vector.max(16).ilog2() - 4;
        let step = 16 * shift as usize + (vector >> shift) as usize;
        if self.0.len() <= step {
            self.0.resize(step + 1, (0, 0));
        }
        self.0[step] = (self.0[step].0.max(vector), self.0[step].1 + 1);
    }

    fn points(&self) -> Vec<(u64, usize)> {
        let steps = self.0.iter().filter(|&&(_, count)| count > 0);
        let points = steps.scan(0, |detected, &(vector, count)| {
            *detected += count;
            Some((vector, *detected))
        });
        points.collect()
    }
}

/// Makes a [`Digest`] from one fault after another. An `R` stands for a row of the table.
#[derive(Default)]
pub(crate) struct Digester<R> {
    /// Each kind of fault that was seen, with its position in `models`.
    kinds: Vec<(String, usize)>,
    models: Vec<(String, Counts, Curve)>,
    /// How many rows of each rank there are, and the first of them.
    ranks: [(usize, Vec<R>); 3],
}

impl<R> Digester<R> {
    /// `kind` is as in the fault CSV.
    pub(crate) fn add(
        &mut self,
        kind: &str,
        verdict: &Verdict,
        is_dangerous: bool,
        row: impl FnOnce() -> R,
    ) {
        let model = self.model_of(kind);
        let (_, counts, curve) = &mut self.models[model];
        counts.add(verdict);
        if let Some(first) = verdict.first {
            curve.add(first.get());
        }
        let (count, rows) = &mut self.ranks[match verdict.status {
            _ if verdict.escape.is_some() || is_dangerous => 0,
            Status::Detected => return,
            Status::Possibly | Status::Untestable => 2,
            _ => 1,
        }];
        *count += 1;
        rows.extend((*count <= MOST_NOTABLE).then(row));
    }

    /// A kind of no known model stands for itself.
    fn model_of(&mut self, kind: &str) -> usize {
        if let Some(&(_, model)) = self.kinds.iter().find(|(known, _)| known == kind) {
            return model;
        }
        let name = model_of(&format!("/{kind}")).map_or(kind, |model| model.name());
        let known = self.models.iter().position(|(known, ..)| known == name);
        let model = known.unwrap_or_else(|| {
            (self.models).push((name.into(), Counts::default(), Curve::default()));
            self.models.len() - 1
        });
        self.kinds.push((kind.into(), model));
        model
    }

    /// Also gives the first rows that need attention, by rank: faults that escape or are dangerous;
    /// undetected and aborted ones; the others that are not detected.
    pub(crate) fn finish(self) -> (Digest, Vec<R>) {
        let rows = self.models.iter().map(|(_, counts, _)| counts.total).sum();
        let models = self
            .models
            .into_iter()
            .map(|(name, counts, curve)| ModelDigest {
                name,
                counts,
                curve: curve.points(),
            });
        let digest = Digest {
            rows,
            notable: self.ranks.iter().map(|(count, _)| count).sum(),
            models: models.collect(),
        };
        (
            digest,
            self.ranks.into_iter().flat_map(|(_, rows)| rows).collect(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_point_of_a_curve_is_exact() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut firsts: Vec<u64> = (0..5000)
            .map(|_| 1 + (random.u64(..u64::MAX) >> random.u32(..64)))
            .collect();
        firsts.push(u64::MAX);
        let mut curve = Curve::default();
        firsts.iter().for_each(|&first| curve.add(first));
        let points = curve.points();
        assert!(points.len() < 1000 && points.last() == Some(&(u64::MAX, firsts.len())));
        for (vector, detected) in points {
            assert_eq!(
                firsts.iter().filter(|&&first| first <= vector).count(),
                detected
            );
        }
    }
}
