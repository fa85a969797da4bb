//! Liberty's `statetable`, as one table for each of its nodes.

use super::groups::LibertyGroup;
use crate::error::quoted;
use crate::format::design::{CellTable, CellTableRow, MOST_ROWS, MOST_STATES, entry};
use crate::value::Value;

pub(super) struct LibertyStateTable<'a> {
    /// The inputs, and then the nodes.
    pub(super) columns: Vec<&'a str>,
    pub(super) inputs: usize,
    /// Each with an entry for each column, and what becomes of each node.
    rows: Vec<(Vec<u8>, Vec<Option<Value>>)>,
}

/// `L/H` and `H/L` make two rows of one: first with the left letters, then with the right.
fn half(word: &str, is_second: bool) -> &str {
    word.split_once('/').map_or(
        word,
        |(first, second)| if is_second { second } else { first },
    )
}

fn condition(word: &str) -> Option<u8> {
    Some(match word {
        "L" => entry::LOW,
        "H" => entry::HIGH,
        "-" => entry::ANY,
        "R" => entry::RISES,
        "F" => entry::FALLS,
        "~R" => entry::ANY & !entry::RISES,
        "~F" => entry::ANY & !entry::FALLS,
        _ => return None,
    })
}

fn outcome(word: &str) -> Option<Option<Value>> {
    match word {
        "L" | "H" => Some(Some((word == "H").into())),
        "X" | "-" => Some(Some(Value::X)),
        "N" => Some(None),
        _ => None,
    }
}

impl<'a> LibertyStateTable<'a> {
    pub(super) fn parse(group: &LibertyGroup<'a>) -> Result<Self, String> {
        let ([inputs, nodes], Some(text)) = (&group.names[..], group.attribute("table")) else {
            return Err("its state table lacks inputs, nodes or rows".into());
        };
        let words = |text: &'a str| {
            text.split(|c: char| c.is_whitespace() || c == '\\')
                .filter(|word| !word.is_empty())
        };
        let columns: Vec<&str> = words(inputs).chain(words(nodes)).collect();
        let (inputs, nodes) = (words(inputs).count(), words(nodes).count());
        let mut rows = Vec::new();
        for line in text.split(',').filter(|line| words(line).next().is_some()) {
            for is_second in [false, true]
                .into_iter()
                .take(1 + usize::from(line.contains('/')))
            {
                let fields: Vec<Vec<&str>> = (line.split(':'))
                    .map(|field| words(field).map(|word| half(word, is_second)).collect())
                    .collect();
                let row = (fields.iter().map(Vec::len).eq([inputs, nodes, nodes])).then(|| {
                    let entries = fields[..2].iter().flatten().map(|word| condition(word));
                    let next = fields[2].iter().map(|word| outcome(word));
                    Some((
                        entries.collect::<Option<_>>()?,
                        next.collect::<Option<_>>()?,
                    ))
                });
                rows.push(row.flatten().ok_or_else(|| {
                    format!(
                        "cannot read the row {} of its state table",
                        quoted(line.trim())
                    )
                })?);
            }
            if rows.len() > MOST_ROWS || nodes > MOST_STATES || inputs > super::pins::MOST_PINS {
                return Err(format!(
                    "its state table has over {MOST_ROWS} rows, or too many columns"
                ));
            }
        }
        Ok(Self {
            columns,
            inputs,
            rows,
        })
    }

    pub(super) fn nodes(&self) -> &[&'a str] {
        &self.columns[self.inputs..]
    }

    /// An earlier node of which this one is only the complement.
    pub(super) fn complemented(&self, node: usize) -> Option<usize> {
        (0..node).find(|&other| {
            self.rows.iter().all(|(entries, next)| {
                let [own, theirs] = [node, other].map(|each| entries[self.inputs + each]);
                (own == entry::ANY || own ^ theirs == entry::LOW | entry::HIGH)
                    && next[node] == next[other].map(|value| !value)
            })
        })
    }

    /// Its inputs are all the columns. Those of the node itself and of its complements say nothing
    /// that the state does not.
    pub(super) fn table(&self, node: usize) -> CellTable {
        let is_own = |other: &usize| *other == node || self.complemented(*other) == Some(node);
        let own: Vec<usize> = (0..self.nodes().len()).filter(is_own).collect();
        let row = |(entries, next): &(Vec<u8>, Vec<Option<Value>>)| {
            let mut entries = [&entries[..], &[entries[self.inputs + node]]].concat();
            own.iter()
                .for_each(|each| entries[self.inputs + each] = entry::ANY);
            CellTableRow {
                entries,
                next: next[node],
            }
        };
        CellTable {
            rows: self.rows.iter().map(row).collect(),
            has_state: true,
        }
    }
}
