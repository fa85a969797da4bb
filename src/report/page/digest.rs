//! One pass over a fault CSV: counts by model, and the coverage curves.

use std::io::Write;
use std::path::Path;

use altsim_circuit::error::Result;
use altsim_circuit::fault::selection::model_of;
use altsim_circuit::fault::table::{FaultTable, Field};
use serde_json::{Value, json};

/// Of each rank.
const MOST_NOTABLE: usize = 25_000;

const STATUSES: [&str; 5] = [
    "detected",
    "possibly",
    "undetected",
    "untestable",
    "aborted",
];

#[derive(Clone, Default)]
struct Tally {
    total: usize,
    by_status: [usize; STATUSES.len()],
    escapes: usize,
}

impl Tally {
    fn add(&mut self, other: &Self) {
        self.total += other.total;
        self.escapes += other.escapes;
        (self.by_status.iter_mut().zip(other.by_status)).for_each(|(sum, count)| *sum += count);
    }

    fn json(&self, name: &str) -> Value {
        let mut json = json!({ "name": name, "total": self.total, "escapes": self.escapes });
        (STATUSES.iter().zip(self.by_status))
            .for_each(|(status, count)| json[status] = count.into());
        json
    }
}

/// First detections in 16 steps for each doubling of the vector number: each step's last vector,
/// and its count. So the curve is small, and every point on it is exact.
#[derive(Default)]
struct Curve(Vec<(u64, usize)>);

impl Curve {
    fn add(&mut self, vector: u64, count: usize) {
        let shift = vector.max(16).ilog2() - 4;
        let step = 16 * shift as usize + (vector >> shift) as usize;
        if self.0.len() <= step {
            self.0.resize(step + 1, (0, 0));
        }
        self.0[step] = (self.0[step].0.max(vector), self.0[step].1 + count);
    }

    fn steps(&self) -> impl Iterator<Item = (u64, usize)> {
        self.0.iter().copied().filter(|&(_, count)| count > 0)
    }

    fn json(&self) -> Value {
        let mut detected = 0;
        let points = self.steps().map(|(vector, count)| {
            detected += count;
            json!([vector, detected])
        });
        points.collect()
    }
}

/// Also copies the first rows that need attention to `notable`, by rank: faults that escape or are
/// dangerous; undetected and aborted ones; the others that are not detected.
pub(crate) fn read(faults: &Path, notable: &mut dyn Write) -> Result<Value> {
    let mut table = FaultTable::open(faults)?;
    let mut notable = csv::Writer::from_writer(notable);
    notable.write_record(table.cells())?;
    // How many rows of each rank there are, and the first of them.
    let mut ranks: [(usize, Vec<csv::ByteRecord>); 3] = Default::default();
    let mut kinds: Vec<(Vec<u8>, Tally, Curve)> = Vec::new();
    while table.advance()? {
        let status = table.cell(Field::Status);
        let one = Tally {
            total: 1,
            by_status: STATUSES.map(|name| usize::from(name.as_bytes() == status)),
            escapes: table.escapes().into(),
        };
        let kind = table
            .cell(Field::Kind)
            .split(|&byte| byte == b'@')
            .next()
            .unwrap_or_default();
        let position = kinds
            .iter()
            .position(|(known, ..)| known == kind)
            .unwrap_or_else(|| {
                kinds.push((kind.to_vec(), Tally::default(), Curve::default()));
                kinds.len() - 1
            });
        let (_, tally, curve) = &mut kinds[position];
        tally.add(&one);
        if let Some(first) = str::from_utf8(table.cell(Field::First))
            .ok()
            .and_then(|first| first.parse().ok())
        {
            curve.add(first, 1);
        }
        let (count, rows) = &mut ranks[match status {
            _ if table.escapes() || table.is_dangerous() => 0,
            b"detected" => continue,
            b"possibly" | b"untestable" => 2,
            _ => 1,
        }];
        *count += 1;
        if *count <= MOST_NOTABLE {
            rows.push(table.cells().collect());
        }
    }
    (ranks.iter().flat_map(|(_, rows)| rows)).try_for_each(|row| notable.write_record(row))?;
    notable.flush()?;

    Ok(json!({
        "rows": kinds.iter().map(|(_, tally, _)| tally.total).sum::<usize>(),
        "notable": ranks.iter().map(|(count, _)| count).sum::<usize>(),
        "models": models(&kinds),
    }))
}

/// A kind of no known model stands for itself.
fn models(kinds: &[(Vec<u8>, Tally, Curve)]) -> Value {
    let mut models: Vec<(String, Tally, Curve)> = Vec::new();
    for (kind, tally, curve) in kinds {
        let kind = String::from_utf8_lossy(kind);
        let name = model_of(&format!("/{kind}")).map_or(&*kind, |model| model.name());
        let position = models
            .iter()
            .position(|(known, ..)| known == name)
            .unwrap_or_else(|| {
                models.push((name.to_owned(), Tally::default(), Curve::default()));
                models.len() - 1
            });
        models[position].1.add(tally);
        curve
            .steps()
            .for_each(|(vector, count)| models[position].2.add(vector, count));
    }
    let json = |(name, tally, curve): &(String, Tally, Curve)| {
        let mut json = tally.json(name);
        json["curve"] = curve.json();
        json
    };
    models.iter().map(json).collect()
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
        firsts.iter().for_each(|&first| curve.add(first, 1));
        let points: Vec<(u64, usize)> = serde_json::from_value(curve.json()).unwrap();
        assert!(points.len() < 1000 && points.last() == Some(&(u64::MAX, firsts.len())));
        for (vector, detected) in points {
            assert_eq!(
                firsts.iter().filter(|&&first| first <= vector).count(),
                detected
            );
        }
    }
}
