//! Faults that a user names.

use std::cell::LazyCell;
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::flip::Flip;
use super::{FaultList, Model, foreign};
use crate::error::{Error, Result, check_name, counted, quoted};
use crate::files::cells::{self, CsvRow, Entry, Lines, MOST_TITLE_LINES, WantedColumns};
use crate::files::spreadsheet::unguarded;
use crate::netlist::Netlist;

/// Fault names from a file.
pub struct NamedFaults {
    path: PathBuf,
    entries: Vec<Entry<1>>,
}

impl NamedFaults {
    /// Reads a CSV with a `fault` column, one name a line with `#` comments, or a list of
    /// [another tool](foreign).
    pub fn read(path: &Path) -> Result<Self> {
        let (mut lines, mut row) = (Lines::open(path)?, CsvRow::new('\t'));
        let (mut entries, mut titles_left) = (Vec::new(), MOST_TITLE_LINES + 1);
        while lines.advance()? {
            let text = lines.text();
            if foreign::opens_report(text) {
                entries = read_report(&mut lines)?;
                break;
            } else if text.starts_with("//") {
                continue;
            } else if titles_left > 0
                && let Some(columns) = WantedColumns::find(lines.untrimmed(), ["fault"])
            {
                entries = columns.read(&mut lines)?;
                break;
            }
            let name = match row.split(text) {
                cells if cells.len() == 1 => unguarded(&cells[0]),
                _ => text,
            };
            let is_marked = cells::starts_with_hash(text);
            let translated = foreign::name_on(name).filter(|_| !is_marked);
            let name = translated.as_deref().unwrap_or(name);
            if !is_marked {
                // A line that names a fault must not be skipped as a title, so no header may follow
                // it.
                let is_fault = model_of(name).is_some() || Flip::is_name(name);
                titles_left = if is_fault {
                    0
                } else {
                    titles_left.saturating_sub(1)
                };
            }
            if !name.is_empty() && !cells::is_comment(name) {
                let (cells, line) = ([name.to_owned()], lines.number());
                entries.push(Entry {
                    cells,
                    line,
                    is_marked,
                });
            }
        }
        let path = path.to_owned();
        Ok(Self { path, entries })
    }

    /// The models that the names belong to, going by their endings.
    pub fn models(&self) -> Vec<Model> {
        let is_named = |model: &Model| {
            let mut unmarked = self.entries.iter().filter(|entry| !entry.is_marked);
            unmarked.any(|entry| model_of(&entry.cells[0]) == Some(*model))
        };
        Model::EVERY.into_iter().filter(is_named).collect()
    }

    /// The names as bit flips. Any other name is an error.
    pub fn flips(&self, netlist: &Netlist) -> Result<Vec<Flip>> {
        let entries = without_comments(&self.entries, netlist, &self.path)?;
        Flip::find_all(
            netlist,
            entries.iter().map(|entry| (&*entry.cells[0], entry.line)),
        )
        .map_err(|error| error.in_file(&self.path))
    }

    /// The named faults of `list`. A name that the list lacks is an error.
    pub fn select(&self, netlist: &Netlist, list: &FaultList) -> Result<FaultList> {
        let entries = without_comments(&self.entries, netlist, &self.path)?;
        let positions = list.find_all(netlist, entries.iter().map(|entry| &*entry.cells[0]));
        let mut missing = (entries.iter().zip(&positions)).filter(|(_, found)| found.is_none());
        if let Some((
            Entry {
                cells: [name],
                line,
                ..
            },
            _,
        )) = missing.next()
        {
            let others = match missing.count() {
                0 => String::new(),
                more => format!(" (and {})", counted(more, "more unknown name")),
            };
            let hint = match name.starts_with('/') && !netlist.has_pin_sites() {
                true => "; clock pins, tied pins and open pins have faults only with --sites pins",
                false => "",
            };
            let cause = format!(
                "no fault {} in this netlist under the chosen models{others}{hint}",
                quoted(name.strip_prefix('/').unwrap_or(name))
            );
            return Err(Error::at(&self.path, *line, cause));
        }
        let mut is_named = vec![false; list.len()];
        positions
            .into_iter()
            .flatten()
            .for_each(|index| is_named[index] = true);
        Ok(list.filtered(|index, _| is_named[index]))
    }
}

/// The faults of a Z01X report, from the current line on, which opens some.
fn read_report(lines: &mut Lines) -> Result<Vec<Entry<1>>> {
    let (mut entries, mut is_open) = (Vec::new(), true);
    while lines.advance_past_comments()? {
        match lines.text() {
            "}" => is_open = false,
            text if !is_open => is_open = foreign::opens_report(text),
            text if text == "{" || text.starts_with("//") => {}
            text => entries.push(Entry {
                cells: [foreign::name_on(text).ok_or_else(|| {
                    let cause = "expected a fault 0, 1, R or F at one PORT or WIRE";
                    lines.error(format!("{cause}, found {}", quoted(text)))
                })?],
                line: lines.number(),
                is_marked: false,
            }),
        }
    }
    match is_open {
        true => Err(lines.error("the FaultList is not closed")),
        false => Ok(entries),
    }
}

/// The entries that name faults. One that starts with `#` is a comment, unless the netlist has a
/// site of that name.
pub(super) fn without_comments<'a, const N: usize>(
    entries: &'a [Entry<N>],
    netlist: &Netlist,
    path: &Path,
) -> Result<Vec<&'a Entry<N>>> {
    let (mut elements, mut listed) = (HashSet::default(), HashSet::default());
    if entries.iter().any(|entry| entry.is_marked) {
        let named = netlist.flip_flops().iter().chain(netlist.transistors());
        elements.extend(named.map(|&element| netlist.element_name(element)));
        listed.extend(entries.iter().map(|entry| &*entry.cells[0]));
    }
    let has_site = |name: &str| {
        let parts = name.split_once("->").or(name.rsplit_once('/'));
        parts.is_some_and(|(site, _)| netlist.find_net(site).is_some() || elements.contains(site))
    };
    let mut kept = Vec::new();
    for entry in entries {
        let name = &*entry.cells[0];
        if entry.is_marked && !has_site(name) {
            continue;
        } else if entry.is_marked && has_site(&name[1..]) && !listed.contains(&name[1..]) {
            let cause = format!(
                "{} may be a fault or a comment: put it in quotes, or a space after the `#`",
                quoted(name)
            );
            return Err(Error::at(path, entry.line, cause));
        }
        check_name(name).map_err(|error| error.in_file(path).on_line(entry.line))?;
        kept.push(entry);
    }
    Ok(kept)
}

/// The model that a fault's name belongs to.
pub fn model_of(name: &str) -> Option<Model> {
    match name.rsplit_once('/')?.1 {
        "sa0" | "sa1" => Some(Model::StuckAt),
        "open" => Some(Model::StuckOpen),
        "on" => Some(Model::StuckOn),
        "str" | "stf" => Some(Model::Transition),
        _ => None,
    }
}

/// A path as any tool spells it: with `.` or `/` between its parts, and escaped or not.
fn plain(path: &str) -> String {
    let path = path.replace(['\\', ' '], "").replace('.', "/");
    path.trim_start_matches('/').to_owned()
}

impl FaultList {
    /// The position of each name in the list. A name that no fault has is tried as that of a pin,
    /// and then of a net, with or without the top module's name before it.
    pub(crate) fn find_all<'a>(
        &self,
        netlist: &Netlist,
        names: impl Iterator<Item = &'a str> + Clone,
    ) -> Vec<Option<usize>> {
        let mut positions: HashMap<&str, Option<usize>> =
            names.clone().map(|name| (name, None)).collect();
        let mut name = String::new();
        for (index, fault) in self.faults().iter().enumerate() {
            name.clear();
            fault.describe(netlist).push_name(&mut name);
            if let Some(position) = positions.get_mut(name.as_str()) {
                *position = Some(index);
            }
        }
        // A name that is in altsim's own spelling is never taken for an alias of another fault, even
        // in a list that leaves its own fault out.
        let outputs = LazyCell::new(|| {
            HashSet::from_iter((0..netlist.outputs().len()).map(|at| netlist.output_name(at)))
        });
        let is_own = |name: &str| {
            name.rsplit_once('/')
                .is_some_and(|(site, _)| match netlist.has_pin_sites() {
                    true => outputs.contains(site),
                    false => netlist.find_net(site).is_some(),
                })
        };
        // Tools that read VHDL, as for ITC-99, do not keep a name's letter case.
        let folded = |path: &str| plain(path).to_lowercase();
        for (key, start) in [(&plain as &dyn Fn(&str) -> String, ""), (&folded, "/")] {
            let (aliases, top) = (
                LazyCell::new(|| self.aliases(netlist, key)),
                key(netlist.name()) + "/",
            );
            for (name, position) in &mut positions {
                if position.is_none() && name.starts_with(start) && !is_own(name) {
                    let name = key(name);
                    let found = aliases
                        .get(&name)
                        .or_else(|| aliases.get(name.strip_prefix(&top)?));
                    *position = found.copied().flatten();
                }
            }
        }
        names.map(|name| positions[name]).collect()
    }

    /// By the `key` of a name, the position of a fault, or none if two have that name.
    fn aliases(
        &self,
        netlist: &Netlist,
        key: &dyn Fn(&str) -> String,
    ) -> HashMap<String, Option<usize>> {
        let [mut by_net, mut by_pin] = [(); 2].map(|()| HashMap::default());
        for (index, fault) in self.faults().iter().enumerate() {
            let add = |names: &mut HashMap<_, Option<usize>>, name: &str| {
                let known = names.entry(key(name)).or_insert(Some(index));
                known.take_if(|known| *known != index);
            };
            let (description, mut name) = (fault.describe_by_net(netlist), String::new());
            description.push_name(&mut name);
            add(&mut by_net, &name);
            for pin in fault.pins(netlist) {
                add(&mut by_pin, &format!("{pin}/{}", description.kind));
            }
        }
        // An input that is also an output has the name of its net.
        by_pin.retain(|name, found| found.is_some() || !by_net.contains_key(name));
        by_net.extend(by_pin);
        by_net
    }
}
