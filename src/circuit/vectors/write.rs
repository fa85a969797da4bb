//! Writes vectors with their expected outputs: as STIL (`.stil`), for Atalanta (`.test`), or else
//! as a CSV.

use std::io::Write;
use std::path::Path;

use super::file::{atalanta, stil};
use super::{Block, Columns, points, unique_names};
use crate::error::Result;
use crate::files::spreadsheet::{self, guarded};
use crate::files::{self, OutputFile};
use crate::netlist::Ports;
use crate::netlist::points::Points;

enum VectorFormat {
    Csv,
    Atalanta,
    Stil(stil::Writer),
}

pub struct VectorWriter {
    file: OutputFile,
    format: VectorFormat,
    rows: Vec<u8>,
    /// These are not written.
    points: Points,
}

impl VectorWriter {
    pub fn create(path: &Path, ports: &Ports) -> Result<Self> {
        let (points, ports) = (ports.points.clone(), &ports.drawn());
        let mut file = OutputFile::create(path)?;
        let format = file.write(|out| match &*files::extension(path) {
            "stil" => stil::Writer::start(ports, out).map(VectorFormat::Stil),
            "test" => atalanta::write_header(ports, out).map(|()| VectorFormat::Atalanta),
            _ => write_csv_header(ports, out).map(|()| VectorFormat::Csv),
        })?;
        Ok(Self {
            file,
            format,
            rows: Vec::new(),
            points,
        })
    }

    pub fn write(&mut self, block: &Block, outputs: &Columns) -> Result<()> {
        let drawn = (self.points.adds_ports()).then(|| points::drawn(&self.points, block, outputs));
        let (block, outputs) = drawn.as_ref().map_or((block, outputs), |it| (&it.0, &it.1));
        // The rows are laid out as CSV, 64 at a time. The other formats pick their values from that.
        let row_length = 2 * (block.inputs.len() + outputs.len()).max(1);
        for part in 0..block.len.div_ceil(64) {
            self.rows
                .resize(row_length * (block.len - 64 * part).min(64), b',');
            let signals = block.inputs.signals().chain(outputs.signals());
            for (column, signal) in signals.enumerate() {
                let (ones, unknown) = (signal.value.0[part], signal.unknown.0[part]);
                for (lane, row) in self.rows.chunks_exact_mut(row_length).enumerate() {
                    row[2 * column] =
                        b"01XX"[(ones >> lane & 1 | (unknown >> lane & 1) << 1) as usize];
                }
            }
            self.rows
                .chunks_exact_mut(row_length)
                .for_each(|row| row[row_length - 1] = b'\n');
            let rows = self.rows.chunks_exact(row_length);
            let mut vectors = (block.number(64 * part)..).zip(rows).map(|(number, row)| {
                let mut values = row.iter().step_by(2).map(|&value| char::from(value));
                let sides = [block.inputs.len(), outputs.len()];
                (
                    number,
                    sides.map(|count| values.by_ref().take(count).collect::<String>()),
                )
            });
            self.file.write(|out| match &self.format {
                VectorFormat::Csv => Ok(out.write_all(&self.rows)?),
                VectorFormat::Atalanta => vectors.try_for_each(|(number, [inputs, outputs])| {
                    atalanta::write_vector(number, [&inputs, &outputs], out)
                }),
                VectorFormat::Stil(stil) => vectors.try_for_each(|(number, [inputs, outputs])| {
                    stil.vector(number, [&inputs, &outputs], out)
                }),
            })?;
        }
        Ok(())
    }

    pub fn commit(self) -> Result<()> {
        self.file.finish(|out| match &self.format {
            VectorFormat::Stil(stil) => stil.finish(out),
            _ => Ok(()),
        })
    }
}

fn write_csv_header(ports: &Ports, out: &mut dyn Write) -> Result<()> {
    let mut table = spreadsheet::writer(out);
    let names = unique_names(&ports.input_names, &ports.output_names);
    table.write_record(names.iter().map(|name| guarded(name).into_owned()))?;
    Ok(table.flush()?)
}
