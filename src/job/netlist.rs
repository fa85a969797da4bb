//! The options that say which netlist to read.

use std::path::{Path, PathBuf};

use altsim_circuit::error::Result;
use altsim_circuit::format::{MemoryFile, ReadOptions, includes};
use altsim_circuit::netlist::{Netlist, find_matching};
use serde::{Deserialize, Serialize};

use super::Context;
use super::settings::commas;

const HEADING: &str = "Reading the netlist";

/// Which netlist to read, and how.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct NetlistSpec {
    /// The netlist file
    pub netlist: PathBuf,
    /// Further Verilog or SPICE files with modules that it uses
    #[arg(value_name = "MORE")]
    pub sources: Vec<PathBuf>,
    /// The top module [default: the one that no other instantiates]
    #[arg(long, value_name = "MODULE", help_heading = HEADING)]
    pub top: Option<String>,
    /// A Liberty file or Verilog models with the cells' functions; may be repeated
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub lib: Vec<PathBuf>,
    /// Define a Verilog macro; may be repeated
    #[arg(short = 'D', long, value_name = "NAME[=TEXT]", help_heading = HEADING)]
    pub define: Vec<String>,
    /// A further folder in which to look for included Verilog; may be repeated
    #[arg(short = 'I', long, value_name = "DIR", help_heading = HEADING)]
    pub include_dir: Vec<PathBuf>,
    /// SPICE or CDL files with the cells' transistors, for stuck-open and stuck-on faults
    #[arg(long, value_name = "FILE", num_args = 1.., help_heading = HEADING)]
    pub cells: Vec<PathBuf>,
    /// Fill a memory from a file: hex as $readmemh reads it, or a raw .bin; may be repeated
    #[arg(long, value_name = "MEMORY=FILE", help_heading = HEADING)]
    pub load: Vec<MemoryFile>,
    /// Turn the pins of unknown cells into ports
    #[arg(long, help_heading = HEADING)]
    pub black_box: bool,
    /// The clocks, with their periods if those differ: a=10,b=14 [default: found from the flip-flops]
    #[arg(long, value_name = "NET[=PERIOD]", value_delimiter = ',', help_heading = HEADING)]
    #[serde(deserialize_with = "commas")]
    pub clock: Vec<String>,
}

impl NetlistSpec {
    fn options(&self) -> ReadOptions {
        ReadOptions {
            sources: self.sources.clone(),
            top: self.top.clone(),
            libraries: self.lib.clone(),
            cells: self.cells.clone(),
            defines: self.define.clone(),
            include_folders: self.include_dir.clone(),
            black_box: self.black_box,
            memory_files: self.load.clone(),
            clocks: self.clock.clone(),
            ..ReadOptions::default()
        }
    }

    /// The files that [`load`](Self::load) reads, the netlist first.
    pub(crate) fn inputs(&self) -> Vec<&Path> {
        let others = [&self.sources, &self.lib, &self.cells]
            .into_iter()
            .flatten();
        [&self.netlist]
            .into_iter()
            .chain(others)
            .chain(self.load.iter().map(|each| &each.file))
            .map(PathBuf::as_path)
            .collect()
    }

    /// Runs `read` on the netlist's files, and makes known those that they include.
    pub(crate) fn read<T>(
        &self,
        context: &Context,
        read: impl FnOnce(&Path, &ReadOptions) -> Result<T>,
    ) -> Result<T> {
        (context.cache()).map_or(Ok(()), |cache| cache.require_unchanged(&self.netlist))?;
        let (read, included) = includes::noting(|| read(&self.netlist, &self.options()));
        (included.iter()).try_for_each(|path| context.ledger().add_input(path))?;
        read
    }

    pub(crate) fn load(&self, context: &Context) -> Result<Netlist> {
        self.load_with(context, |_| {})
    }

    pub(crate) fn load_with(
        &self,
        context: &Context,
        adjust: impl Fn(&mut ReadOptions),
    ) -> Result<Netlist> {
        let (mut options, ledger) = (self.options(), context.ledger());
        adjust(&mut options);
        let kept = (context.cache()).map(|cache| cache.get(&self.netlist, &options, ledger));
        let netlist = match kept.transpose()?.flatten() {
            Some(netlist) => Netlist::clone(&netlist),
            None => {
                let netlist = self.read(context, |path, _| Netlist::read_with(path, &options))?;
                if let Some(cache) = context.cache() {
                    cache.keep(&self.netlist, options, &netlist, ledger);
                }
                netlist
            }
        };
        pass_on_remarks(&netlist, context);
        Ok(netlist)
    }
}

/// Says all there is to say about how `netlist` was read.
pub(super) fn pass_on_remarks(netlist: &Netlist, context: &Context) {
    netlist.notes().iter().for_each(|note| context.note(note));
    context.warn_of(netlist.warnings());
}

/// The `items` whose `names` match any of `patterns`, or all if there are none. The error is a
/// pattern that matches nothing.
pub(super) fn choose<'p, T>(
    items: Vec<T>,
    names: &[impl AsRef<str>],
    patterns: &'p [String],
) -> Result<Vec<T>, &'p str> {
    let mut is_chosen = vec![patterns.is_empty(); items.len()];
    for pattern in patterns {
        for at in find_matching(names, pattern).ok_or(pattern.as_str())? {
            is_chosen[at] = true;
        }
    }
    let items = items.into_iter().zip(is_chosen);
    Ok(items
        .filter_map(|(item, is_chosen)| is_chosen.then_some(item))
        .collect())
}

impl<P: Into<PathBuf>> From<P> for NetlistSpec {
    fn from(netlist: P) -> Self {
        Self {
            netlist: netlist.into(),
            ..Self::default()
        }
    }
}
