//! An array of Minnick's cutpoint cells as the user cuts it (Hu, appendix II).

use altsim_circuit::error::{Error, Result, counted, quoted};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;
use fastrand::Rng;

use super::array::cutpoints;
use super::fabric::{DelayedNet, Fabric};
use crate::{Built, Fact};

const FUNCTIONS: &str = "01234567F";
const REPLAYED_CYCLES: usize = 256;

/// A port, and the function of each cell in its row.
struct CutpointRow {
    port: String,
    cuts: Vec<char>,
}

impl CutpointRow {
    fn parse(text: &str) -> Result<Self> {
        let refuse = |cause: &str| {
            Err(Error::in_options(format!(
                "the row {} {cause}",
                quoted(text)
            )))
        };
        let Some((port, cuts)) = text
            .split_once('=')
            .filter(|(port, _)| !port.trim().is_empty())
        else {
            return refuse("needs a name, as in a=453");
        };
        let cuts = Vec::from_iter(cuts.to_uppercase().chars().filter(|it| !it.is_whitespace()));
        if cuts.is_empty() || !cuts.iter().all(|&cut| FUNCTIONS.contains(cut)) {
            return refuse("needs one of 0 to 7 or F for each cell");
        }
        let port = port.trim().into();
        Ok(Self { port, cuts })
    }
}

/// Each row is `NAME=CUTS`. The `inputs` cross the columns from the top down, and the `outputs`
/// collect the columns from left to right. A 0 enters at both edges.
pub fn cutpoint_array(inputs: &[String], outputs: &[String]) -> Result<Built> {
    let parse = |texts: &[String]| {
        Result::<Vec<CutpointRow>>::from_iter(texts.iter().map(|it| CutpointRow::parse(it)))
    };
    let (inputs, outputs) = (parse(inputs)?, parse(outputs)?);
    let all = Vec::from_iter(inputs.iter().chain(&outputs));
    let width = all.first().map_or(0, |row| row.cuts.len());
    for (at, row) in all.iter().enumerate() {
        let name = quoted(&row.port);
        if row.cuts.len() != width {
            let cells = counted(row.cuts.len(), "cell");
            return Err(Error::in_options(format!(
                "the row {name} has {cells}, and the first has {width}"
            )));
        } else if at >= inputs.len() && all[..at].iter().any(|other| other.port == row.port) {
            return Err(Error::in_options(format!(
                "the output {name} has the name of another row"
            )));
        }
    }
    // An input may cross the columns several times.
    let mut names: Vec<String> = Vec::new();
    let buses = Vec::from_iter(inputs.iter().map(|row| {
        names
            .iter()
            .position(|name| *name == row.port)
            .unwrap_or_else(|| {
                names.push(row.port.clone());
                names.len() - 1
            })
    }));
    let ports = Vec::from_iter(outputs.iter().map(|row| row.port.clone()));
    let mut fabric = Fabric::with_ports("cutpoint", [&names, &ports], false, &[])?;
    let lines = Vec::from_iter(buses.iter().map(|&bus| DelayedNet::now(fabric.inputs[bus])));
    let columns = Vec::from_iter((0..width).map(|column| {
        let cuts = Vec::from_iter(inputs.iter().map(|row| row.cuts[column]));
        cutpoints(&mut fabric, false, &lines, &cuts, |row| [row, column])
    }));
    for (at, row) in outputs.iter().enumerate() {
        let place = |column| [inputs.len() + at, column];
        let sum = cutpoints(&mut fabric, false, &columns, &row.cuts, place);
        fabric.deliver(fabric.outputs[at], None, [(sum, true)]);
    }
    let mut built = Built::new(fabric.finish()?.netlist);
    replay(&built.netlist, &all, &buses)?;
    built.facts.push(Fact::Cells(all.len() * width));
    Ok(built)
}

/// Simulates the netlist beside the table of figure A-6. `buses` has the input of each upper row.
fn replay(netlist: &Netlist, rows: &[&CutpointRow], buses: &[usize]) -> Result<()> {
    let (mut circuit, mut random) = (
        Reference::new(netlist, &Rules::new(netlist), &[]),
        Rng::with_seed(1),
    );
    let mut held = Vec::from_iter(rows.iter().map(|row| vec![false; row.cuts.len()]));
    for cycle in 1..=REPLAYED_CYCLES {
        let vector = Vec::from_iter(netlist.inputs().iter().map(|_| random.bool()));
        let (mut columns, mut wanted) = (vec![false; held[0].len()], Vec::new());
        for (at, (row, held)) in rows.iter().zip(&mut held).enumerate() {
            let cells = row.cuts.iter().zip(held).zip(&mut columns);
            match buses.get(at) {
                Some(&bus) => {
                    cells.for_each(|((&cut, held), y)| *y = cell(cut, vector[bus], *y, held))
                }
                None => wanted.push(Value::from(
                    cells.fold(false, |y, ((&cut, held), x)| cell(cut, *x, y, held)),
                )),
            }
        }
        if circuit.apply(&Vec::from_iter(vector.into_iter().map(Value::from))) != wanted {
            return Err(Error::new(format!(
                "the circuit built goes wrong in cycle {cycle}"
            )));
        }
    }
    Ok(())
}

fn cell(cut: char, x: bool, y: bool, held: &mut bool) -> bool {
    match cut.to_digit(8) {
        Some(number) => [true, !y, !x | !y, !x & !y, x | y, x & !y, x ^ y, false][number as usize],
        None => std::mem::replace(held, x | !y & *held),
    }
}
