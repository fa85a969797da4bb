//! Several Boolean functions as rows of cubes.

use crate::error::Result;
use crate::netlist::{Builder, Kind, NetId, Netlist};
use crate::support::names::unused_name;
use crate::value::Value;

/// Pairs of rows that [`Pla::find_conflict`] compares, times their width, before it gives up.
const MOST_COMPARED: usize = 1 << 30;

/// Functions of the same inputs. At a point, an output is free if a row that matches says X, else
/// what the rows that match say (they never disagree), else [`unlisted`](Self::unlisted).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pla {
    pub name: String,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    pub rows: Vec<Row>,
    /// X where the rows list both the 1s and the 0s.
    pub unlisted: Value,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    /// X matches both values.
    pub inputs: Vec<Value>,
    /// X is a don't-care; `None` says nothing of that output.
    pub outputs: Vec<Option<Value>>,
    /// In the file; 0 if there is none.
    pub line: usize,
}

/// The result of looking for two rows that give one point both values.
pub enum Conflict {
    None,
    Found { lines: [usize; 2], output: usize },
    TooManyRows,
}

impl Pla {
    /// The array as it is written: a NOT gate for each complemented input, an AND gate `pN` for
    /// row N, and an OR gate for each output. Don't-cares that no other row covers become 0.
    pub fn netlist(&self) -> Result<Netlist> {
        let mut builder = Builder::new(&self.name);
        let [inputs, outputs] =
            self.add_ports(&mut builder, self.inputs.len(), self.outputs.len())?;
        self.add_planes(&mut builder, &inputs, &outputs)?;
        builder.finish()
    }

    /// The net of every column; the first so many on each side are ports.
    pub fn add_ports(
        &self,
        builder: &mut Builder,
        inputs: usize,
        outputs: usize,
    ) -> Result<[Vec<NetId>; 2]> {
        self.warnings
            .iter()
            .for_each(|warning| builder.warn(warning.clone()));
        let nets = [&self.inputs, &self.outputs].map(|names| {
            names
                .iter()
                .map(|name| builder.net(name))
                .collect::<Vec<_>>()
        });
        for &net in &nets[0][..inputs] {
            builder.input(net)?;
        }
        for (name, &net) in self.outputs.iter().zip(&nets[1]).take(outputs) {
            builder.output(name, net)?;
        }
        Ok(nets)
    }

    pub fn add_planes(
        &self,
        builder: &mut Builder,
        inputs: &[NetId],
        outputs: &[NetId],
    ) -> Result<()> {
        // Only a table that lists its 0s alone is built from them.
        let from_zeros = self.unlisted == Value::One;
        let listed = Some(Value::from(!from_zeros));
        let mut complements = vec![None; inputs.len()];
        let mut sums = vec![Vec::new(); outputs.len()];
        for (row, number) in self.rows.iter().zip(1..) {
            if !row.outputs.contains(&listed) {
                continue;
            }
            let mut literals = Vec::new();
            for (column, value) in row.inputs.iter().enumerate() {
                literals.push(match (value, complements[column]) {
                    (Value::X, _) => continue,
                    (Value::One, _) => inputs[column],
                    (Value::Zero, Some(net)) => net,
                    (Value::Zero, None) => {
                        let name = format!("{}_not", self.inputs[column]);
                        let net = new_gate(builder, name, Kind::Not, &[inputs[column]])?;
                        *complements[column].insert(net)
                    }
                });
            }
            let product = match literals[..] {
                [] => new_gate(builder, format!("p{number}"), Kind::Tie(Value::One), &[])?,
                [literal] => literal,
                _ => new_gate(builder, format!("p{number}"), Kind::And, &literals)?,
            };
            for (sum, _) in sums
                .iter_mut()
                .zip(&row.outputs)
                .filter(|(_, value)| **value == listed)
            {
                sum.push(product);
            }
        }
        for (sum, &output) in sums.iter().zip(outputs) {
            let kind = match (sum.len(), from_zeros) {
                (0, _) => Kind::Tie(Value::from(from_zeros)),
                (1, false) => Kind::Buf,
                (1, true) => Kind::Not,
                (_, false) => Kind::Or,
                (_, true) => Kind::Nor,
            };
            builder.gate(kind, output, sum)?;
        }
        Ok(())
    }

    pub(crate) fn find_conflict(&self) -> Conflict {
        let mut budget = MOST_COMPARED;
        let mut groups = vec![(self.rows.iter().collect::<Vec<_>>(), 0)];
        while let Some((rows, first_column)) = groups.pop() {
            // Rows that differ in a column never meet; the few that ignore it join both halves.
            let splits = |&column: &usize| {
                let free = rows.iter().filter(|row| row.inputs[column] == Value::X);
                rows.len() > 16 && free.count() <= rows.len() / 8
            };
            let split = (first_column..self.inputs.len()).find(splits);
            let work = rows
                .len()
                .saturating_mul(if split.is_some() { 8 } else { rows.len() });
            let Some(left) = budget.checked_sub(
                work.saturating_mul(self.inputs.len() / 4 + self.outputs.len() / 4 + 1),
            ) else {
                return Conflict::TooManyRows;
            };
            budget = left;
            if let Some(column) = split {
                groups.extend([Value::Zero, Value::One].map(|other| {
                    let half = rows.iter().filter(|row| row.inputs[column] != other);
                    (half.copied().collect(), column + 1)
                }));
                continue;
            }
            for (index, a) in rows.iter().enumerate() {
                if let Some(found) = rows[..index].iter().find_map(|b| b.conflict(a)) {
                    return found;
                }
            }
        }
        Conflict::None
    }
}

impl Row {
    fn conflict(&self, later: &Self) -> Option<Conflict> {
        let opposed = |a: Value, b: Value| a != Value::X && a == !b;
        if self
            .inputs
            .iter()
            .zip(&later.inputs)
            .any(|(&a, &b)| opposed(a, b))
        {
            return None;
        }
        let output = (self.outputs.iter().zip(&later.outputs))
            .position(|(a, b)| a.zip(*b).is_some_and(|(a, b)| opposed(a, b)))?;
        let lines = [self.line, later.line];
        Some(Conflict::Found { lines, output })
    }
}

fn new_gate(builder: &mut Builder, name: String, kind: Kind, pins: &[NetId]) -> Result<NetId> {
    let net = builder.net(&unused_name(name, |name| builder.knows(name)));
    builder.gate(kind, net, pins)?;
    Ok(net)
}
