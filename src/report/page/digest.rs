//! A job's faults as the page holds them: the rows, worst first, and counts of all, since a page
//! may have room for only some of the rows.

use altsim_circuit::fault::selection::model_of;
use altsim_circuit::fault::table::Field;
use altsim_circuit::netlist::Ports;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::drawing::Drawing;
use super::opening::Tone;
use super::outcomes::Outcomes;
use super::packed::{Packed, Unpacked};
use crate::report::{VerdictTable, columns};

/// Beyond this, the inputs' names are no help in reading a vector.
const MOST_INPUTS: usize = 64;

#[derive(Serialize, Deserialize)]
pub(crate) struct Digest {
    columns: Vec<Column>,
    outcomes: Vec<OutcomeCount>,
    models: Vec<Model>,
    /// Each counts only the faults that are directly in it. The top's name is empty.
    modules: Vec<Group>,
    inputs: Vec<String>,
    drawing: Option<Drawing>,
    /// In the order of the outcomes. Each is the fault, the positions of its model and its module,
    /// its cells of the columns, and with a drawing its kind, site, load and pin.
    pub(crate) rows: Packed,
    /// In the order of the fault CSV: a module's position, and how many rows on end are in it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    runs: Vec<(usize, usize)>,
}

#[derive(Serialize, Deserialize)]
struct Column {
    title: String,
    meaning: String,
    is_number: bool,
}

#[derive(Serialize, Deserialize)]
struct OutcomeCount {
    name: String,
    tone: Tone,
    meaning: String,
    count: usize,
}

#[derive(Serialize, Deserialize)]
struct Group {
    name: String,
    /// By outcome.
    counts: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
struct Model {
    #[serde(flatten)]
    group: Group,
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

impl Digest {
    pub(crate) fn new(table: &VerdictTable) -> Self {
        let design = table.design();
        let mut digester = Digester::new(&table.titles());
        digester.drawing = Drawing::new(design.drawn());
        let inputs = Ports::new(design.drawn(), design.rules.scan).input_names;
        if inputs.len() <= MOST_INPUTS {
            digester.inputs = inputs;
        }
        let has_modules = design.netlist.has_paths();
        table.for_each_row(|row, cells| {
            let module = has_modules.then(|| table.module(row));
            digester.add(cells, &module.unwrap_or_default());
        });
        digester.finish()
    }

    /// By row of the fault CSV, the name of its module.
    pub(crate) fn modules(&self) -> impl Iterator<Item = &str> {
        let run = |&(module, rows): &(usize, _)| {
            std::iter::repeat_n(self.modules[module].name.as_str(), rows)
        };
        self.runs.iter().flat_map(run)
    }

    /// Without what only a merged job needs of it.
    pub(crate) fn for_page(self) -> Self {
        let runs = Vec::new();
        Self { runs, ..self }
    }
}

/// Makes a [`Digest`] from one row of a fault CSV after another.
pub(crate) struct Digester {
    outcomes: Outcomes,
    /// The outcomes' signs, each with its outcome and its column's position.
    signs: Vec<(usize, usize, &'static str)>,
    /// The columns that the page shows, with their positions.
    shown: Vec<(usize, String)>,
    /// Each kind of fault that was seen, with its position in `models`.
    kinds: Vec<(String, usize)>,
    models: Vec<(Group, Curve)>,
    modules: Vec<Group>,
    module_positions: HashMap<String, usize>,
    runs: Vec<(usize, usize)>,
    /// By outcome.
    rows: Vec<Unpacked>,
    inputs: Vec<String>,
    drawing: Option<Drawing>,
}

impl Digester {
    pub(crate) fn new(titles: &[String]) -> Self {
        let outcomes = Outcomes::of(titles);
        let signs = outcomes.all.iter().enumerate().flat_map(|(at, outcome)| {
            outcome.signs.iter().filter_map(move |&(title, word)| {
                Some((at, titles.iter().position(|own| own == title)?, word))
            })
        });
        let further = titles
            .iter()
            .cloned()
            .enumerate()
            .skip(Field::First as usize);
        let shown = further.filter(|(_, title)| !outcomes.replaced.contains(&title.as_str()));
        Self {
            signs: signs.collect(),
            shown: shown.collect(),
            kinds: Vec::new(),
            models: Vec::new(),
            modules: Vec::new(),
            module_positions: HashMap::default(),
            runs: Vec::new(),
            rows: outcomes.all.iter().map(|_| Unpacked::default()).collect(),
            inputs: Vec::new(),
            drawing: None,
            outcomes,
        }
    }

    /// For the same faults as those of `other`, which lends its drawing.
    pub(crate) fn like(titles: &[String], other: &mut Digest) -> Self {
        Self {
            inputs: std::mem::take(&mut other.inputs),
            drawing: other.drawing.take(),
            ..Self::new(titles)
        }
    }

    pub(crate) fn add(&mut self, cells: &[&str], module: &str) {
        let fits = |&&(_, column, word): &&(_, usize, &str)| match word {
            "*" => !cells[column].is_empty(),
            _ => cells[column] == word,
        };
        let outcome = (self.signs.iter().find(fits)).map_or(self.rows.len() - 1, |sign| sign.0);
        let model = self.model_of(cells[Field::Kind as usize]);
        let module = self.module_of(module);
        self.modules[module].counts[outcome] += 1;
        let (group, curve) = &mut self.models[model];
        group.counts[outcome] += 1;
        if let Ok(first) = cells[Field::First as usize].parse() {
            curve.add(first);
        }
        let shown = Vec::from_iter(self.shown.iter().map(|&(at, _)| cells[at]));
        let place = &cells[Field::Kind as usize..=Field::Pin as usize];
        let fault = cells[Field::Fault as usize];
        match self.drawing {
            Some(_) => self.rows[outcome].push(&(fault, model, module, shown, place)),
            None => self.rows[outcome].push(&(fault, model, module, shown)),
        }
    }

    fn group(&self, name: &str) -> Group {
        let (name, counts) = (name.into(), vec![0; self.rows.len()]);
        Group { name, counts }
    }

    /// A kind of no known model stands for itself.
    fn model_of(&mut self, kind: &str) -> usize {
        if let Some(&(_, model)) = self.kinds.iter().find(|(known, _)| known == kind) {
            return model;
        }
        let name = model_of(&format!("/{kind}")).map_or(kind, |model| model.name());
        let known = self.models.iter().position(|(known, _)| known.name == name);
        let model = known.unwrap_or_else(|| {
            self.models.push((self.group(name), Curve::default()));
            self.models.len() - 1
        });
        self.kinds.push((kind.into(), model));
        model
    }

    fn module_of(&mut self, name: &str) -> usize {
        if let Some((last, rows)) = self.runs.last_mut()
            && self.modules[*last].name == name
        {
            *rows += 1;
            return *last;
        }
        let new = self.modules.len();
        let module = *self.module_positions.entry(name.into()).or_insert(new);
        if module == new {
            self.modules.push(self.group(name));
        }
        self.runs.push((module, 1));
        module
    }

    pub(crate) fn finish(self) -> Digest {
        let column = |(_, title): (_, String)| Column {
            meaning: columns::meaning(&title).into(),
            is_number: columns::NUMBERS.contains(&title.as_str()),
            title,
        };
        let outcomes = (self.outcomes.all.iter().enumerate()).map(|(at, outcome)| OutcomeCount {
            name: outcome.name.into(),
            tone: outcome.tone,
            meaning: outcome.meaning.into(),
            count: self.models.iter().map(|(model, _)| model.counts[at]).sum(),
        });
        let model = |(group, curve): (_, Curve)| Model {
            group,
            curve: curve.points(),
        };
        Digest {
            columns: self.shown.into_iter().map(column).collect(),
            outcomes: outcomes.collect(),
            models: self.models.into_iter().map(model).collect(),
            modules: self.modules,
            inputs: self.inputs,
            drawing: self.drawing,
            rows: Packed::new(&self.rows),
            runs: self.runs,
        }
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
