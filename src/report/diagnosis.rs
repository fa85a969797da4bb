//! A diagnosis as text, JSON and CSV.

use std::io::Write;

use serde_json::{Value, json};

use super::table::{aligned, grouped};
use crate::diagnose::{Diagnosis, Evidence, Explanation, Group, Match, Suspects};
use crate::error::{Result, counted, listed};
use crate::files::spreadsheet::{self, guarded};
use crate::netlist::{Netlist, Ports};

/// The text shows this many groups or sets, and this many members of each group.
const SHOWN: usize = 20;

pub(crate) struct Findings<'a> {
    pub(crate) netlist: &'a Netlist,
    pub(crate) ports: &'a Ports,
    pub(crate) suspects: &'a Suspects<'a>,
    pub(crate) evidence: &'a Evidence,
    pub(crate) diagnosis: &'a Diagnosis,
}

/// A score that shows as 1 only if it is.
fn score(fit: &Match) -> String {
    let most = if fit.is_exact() { 1.0 } else { 0.999 };
    format!("{:.3}", fit.score().min(most))
}

fn with_fit(mut object: Value, fit: &Match) -> Value {
    object["exact"] = json!(fit.is_exact());
    object["score"] = json!(fit.score());
    object["consistent"] = json!(fit.is_consistent());
    for (key, count) in json!(fit).as_object().into_iter().flatten() {
        object[key] = count.clone();
    }
    object
}

/// Rows of fits, each with its faults one under the other.
fn table(first: &str, last: &str, rows: impl Iterator<Item = (Match, Vec<String>)>) -> String {
    let titles = [
        first,
        "score",
        "explained",
        "unexplained",
        "mispredicted",
        "X",
    ];
    let (mut numbers, mut names) = (
        vec![titles.map(String::from).to_vec()],
        vec![last.to_owned()],
    );
    for (index, (fit, faults)) in rows.enumerate() {
        let unknown = fit.unknown_failing + fit.unknown_passing;
        let counts = [fit.explained, fit.unexplained, fit.mispredicted, unknown].map(grouped);
        numbers.push([&[(index + 1).to_string(), score(&fit)][..], &counts].concat());
        names.extend(faults);
        numbers.resize(names.len(), Vec::new());
    }
    let numbers = aligned(&numbers, 1);
    let rows = numbers.lines().zip(names);
    aligned(
        &rows.map(|(a, b)| vec![a.to_owned(), b]).collect::<Vec<_>>(),
        2,
    )
}

impl Findings<'_> {
    fn names(&self, group: &Group) -> Vec<String> {
        let names = |&class: &u32| self.suspects.names(self.netlist, class);
        group.classes.iter().flat_map(names).collect()
    }

    fn set_names(&self, set: &Explanation) -> Vec<String> {
        let first = |&class: &u32| self.suspects.names(self.netlist, class).swap_remove(0);
        set.classes.iter().map(first).collect()
    }

    fn failing_outputs(&self) -> Vec<&String> {
        let outputs = (self.ports.output_names.iter()).zip(self.evidence.failures_by_output());
        let failing = outputs.filter(|&(_, count)| count > 0);
        failing.map(|(name, _)| name).collect()
    }

    /// Where the part failed, in one line.
    pub(crate) fn failures(&self) -> String {
        match self.evidence.failing_vectors().next() {
            None => "nothing".to_owned(),
            Some(first) => format!(
                "{} in {}, first at vector {}, on {}",
                counted(grouped(self.evidence.failing_bits()), "bit"),
                counted(grouped(self.evidence.failing_vectors().count()), "vector"),
                first + 1,
                listed(self.failing_outputs())
            ),
        }
    }

    pub(crate) fn text(&self) -> String {
        let Diagnosis { groups, multiple } = self.diagnosis;
        if self.evidence.failing_bits() == 0 {
            return "the part passes: there is nothing to diagnose\n".to_owned();
        } else if groups.is_empty() {
            return "no fault of the chosen models explains any failing bit\n".to_owned();
        }
        let rows = groups.iter().take(SHOWN).map(|group| {
            let mut names = self.names(group);
            if names.len() > SHOWN + 1 {
                let more = names.drain(SHOWN..).count();
                names.push(format!("and {} more", grouped(more)));
            }
            (group.fit, names)
        });
        let mut text = table("group", "fault", rows);
        if groups.len() > SHOWN {
            let more = counted(grouped(groups.len() - SHOWN), "more group");
            text += &format!("and {more}: see --json or --faults-csv\n");
        }
        let count = |holds: fn(&Match) -> bool| -> usize {
            let chosen = groups.iter().filter(|group| holds(&group.fit));
            let classes = chosen.flat_map(|group| &group.classes);
            classes.map(|&class| self.suspects.size(class)).sum()
        };
        let (exact, consistent) = (count(Match::is_exact), count(Match::is_consistent));
        text += &match exact {
            0 => "\nno single fault gives exactly these outputs\n".to_owned(),
            _ => format!("\nexact: {}\n", counted(grouped(exact), "fault")),
        };
        if consistent > exact {
            let others = counted(grouped(consistent - exact), "fault");
            text += &format!("consistent, with X at some observed bits: {others}\n");
        }
        if let Some(best) = multiple.first() {
            let how = if best.fit.is_exact() {
                "do"
            } else {
                "come closer"
            };
            let rows = multiple.iter().take(SHOWN);
            let rows = rows.map(|set| (set.fit, vec![self.set_names(set).join(" + ")]));
            let size = best.classes.len();
            text += &format!(
                "{size} faults together {how}:\n\n{}",
                table("set", "faults", rows)
            );
        }
        text
    }

    fn candidates(&self) -> impl Iterator<Item = (usize, &Group, String)> {
        (self.diagnosis.groups.iter().zip(1..)).flat_map(|(group, number)| {
            let names = self.names(group).into_iter();
            names.map(move |name| (number, group, name))
        })
    }

    pub(crate) fn add_to(&self, json: &mut Value) {
        json["failing_vectors"] = json!(self.evidence.failing_vectors().count());
        json["failing_bits"] = json!(self.evidence.failing_bits());
        json["failing_outputs"] = json!(self.failing_outputs());
        let candidate = |(number, group, name): (usize, &Group, String)| {
            let mut candidate = with_fit(json!({ "fault": name }), &group.fit);
            candidate["group"] = json!(number);
            candidate
        };
        json["candidates"] = self.candidates().map(candidate).collect();
        let set = |set: &Explanation| with_fit(json!({ "faults": self.set_names(set) }), &set.fit);
        json["multiple"] = self.diagnosis.multiple.iter().map(set).collect();
    }

    pub(crate) fn write_csv(&self, out: &mut dyn Write) -> Result<()> {
        let mut table = spreadsheet::writer(out);
        let columns = |fit: &Match| match with_fit(json!({}), fit) {
            Value::Object(columns) => columns,
            _ => unreachable!("it was given an object"),
        };
        let titles = columns(&Match::default()).into_iter().map(|(key, _)| key);
        table.write_record(
            ["fault", "group"]
                .map(String::from)
                .into_iter()
                .chain(titles),
        )?;
        for (number, group, name) in self.candidates() {
            let cells = columns(&group.fit)
                .into_iter()
                .map(|(_, cell)| cell.to_string());
            let first = [guarded(&name).into_owned(), number.to_string()];
            table.write_record(first.into_iter().chain(cells))?;
        }
        Ok(table.flush()?)
    }
}
