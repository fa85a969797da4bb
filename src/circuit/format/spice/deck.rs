//! Reads SPICE and CDL files, and those that they include, into subcircuits and models.

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::statements::{SpiceStatement, before_parameters, statements};
use super::subcircuit::{Definitions, Subcircuit};
use crate::error::{Error, Result, quoted};
use crate::files;
use crate::format::design::MOST_LEVELS;
use crate::format::includes::{self, DEEPEST_INCLUDES, SeenFiles};
use crate::netlist::Kind;

/// What a subcircuit may hold beside its network: sizes, and orders for an analog simulator.
const IGNORED: &str = ".param .params .parameter .parameters .func .ic .nodeset .option .options \
    .opt .temp .probe .print .plot .save .meas .measure .protect .prot .unprotect .unprot \
    .elseif .else .endif .backanno";

#[derive(Default)]
pub(crate) struct Deck {
    pub(super) subcircuits: Vec<Subcircuit>,
    pub(super) definitions: Definitions,
    /// `.global` nodes, in lower case.
    pub(super) globals: HashSet<String>,
    /// Where there is a circuit outside every subcircuit: more than the one instance of a test bench.
    pub(super) loose_device: Option<(PathBuf, u32)>,
    has_loose_instance: bool,
    /// By the section that was read of them.
    seen: HashMap<Option<String>, SeenFiles>,
}

/// How far one file has been read.
struct OpenFile<'a> {
    path: &'a Path,
    depth: usize,
    /// The innermost subcircuit that has not ended.
    open: Option<usize>,
    /// Whether `.lib NAME` opens a section. Otherwise it includes a file.
    has_sections: bool,
}

impl Deck {
    pub fn read(paths: &[PathBuf]) -> Result<Self> {
        let mut deck = Self::default();
        (paths.iter()).try_for_each(|path| deck.include(path, None, 0))?;
        Ok(deck)
    }

    pub(super) fn include(
        &mut self,
        path: &Path,
        section: Option<&str>,
        depth: usize,
    ) -> Result<()> {
        let seen = self.seen.entry(section.map(str::to_ascii_lowercase));
        if !seen.or_default().insert(path) {
            return Ok(());
        }
        self.parse(&files::read_text(path)?, path, section, depth)
    }

    /// Reads the text, or only its `section`.
    pub(super) fn parse(
        &mut self,
        text: &str,
        path: &Path,
        section: Option<&str>,
        depth: usize,
    ) -> Result<()> {
        let is =
            |statement: &SpiceStatement, keyword| statement.words[0].eq_ignore_ascii_case(keyword);
        let mut rest = statements(text);
        if let Some(section) = section {
            let opens = |statement: SpiceStatement| {
                let (name, more) = statement.file_and_section();
                is(&statement, ".lib") && more.is_none() && name.eq_ignore_ascii_case(section)
            };
            if !rest.any(opens) {
                let cause = format!("{} has no section {}", path.display(), quoted(section));
                return Err(Error::new(cause));
            }
        }
        let is_end = |line: &str| {
            (line.trim_start().get(..5)).is_some_and(|start| start.eq_ignore_ascii_case(".endl"))
        };
        let mut reading = OpenFile {
            path,
            depth,
            open: None,
            has_sections: text.lines().any(is_end),
        };
        while let Some(statement) = rest.next() {
            if section.is_some() && is(&statement, ".endl") {
                break;
            } else if is(&statement, ".control") {
                if rest.any(|statement| is(&statement, ".endc")) {
                    continue;
                }
                let line = statement.line.into();
                return Err(Error::at(path, line, "this `.control` has no `.endc`"));
            }
            (self.statement(&statement, &mut reading))
                .map_err(|error| error.in_file(path).on_line(statement.line.into()))?;
        }
        reading.open.map_or(Ok(()), |open| {
            let open = &self.subcircuits[open];
            let cause = format!("subcircuit {} has no `.ends`", quoted(&open.name));
            Err(open.error(open.line, cause))
        })
    }

    fn definitions_mut(&mut self, scope: Option<usize>) -> &mut Definitions {
        match scope {
            Some(index) => &mut self.subcircuits[index].definitions,
            None => &mut self.definitions,
        }
    }

    fn statement(&mut self, statement: &SpiceStatement, reading: &mut OpenFile) -> Result<()> {
        let (keyword, line) = (statement.words[0].to_ascii_lowercase(), statement.line);
        let is_device = !keyword.starts_with(['.', '*']);
        match (&*keyword, &statement.words[1..], reading.open) {
            (".subckt" | ".macro", [name, ports @ ..], parent) => {
                let outer = parent.map(|parent| self.subcircuits[parent].name.clone() + "/");
                let mut subcircuit = Subcircuit::default();
                subcircuit.name = outer.unwrap_or_default() + name;
                (subcircuit.parent, subcircuit.line) = (parent, line);
                subcircuit.file = reading.path.to_owned();
                if self.scopes(&subcircuit).count() > MOST_LEVELS {
                    let cause = format!("definitions nest over {MOST_LEVELS} deep");
                    return Err(Error::new(cause));
                }
                let ports = before_parameters(ports).into_iter();
                subcircuit.ports = ports.map(|port| subcircuit.node(port)).collect();
                reading.open = Some(self.subcircuits.len());
                self.subcircuits.push(subcircuit);
            }
            (".subckt", [], _) => return Err(Error::new("`.subckt` needs a name")),
            (".ends" | ".eom", _, Some(done)) => reading.open = self.define(done),
            (".ends", ..) => return Err(Error::new("this `.ends` has no `.subckt`")),
            (".model", [name, kind, ..], scope) => self.model(scope, name, kind)?,
            (".global" | "*.global", nodes, _) => {
                (self.globals).extend(nodes.iter().map(|node| node.to_ascii_lowercase()))
            }
            (_, _, Some(open)) => {
                let subcircuit = &mut self.subcircuits[open];
                if let Err(problem) = inner_statement(subcircuit, &keyword, statement) {
                    let problem = problem.in_file(reading.path).on_line(line.into());
                    subcircuit.problem.get_or_insert(problem);
                }
            }
            (".lib", ..) => match statement.file_and_section() {
                (_, None) if reading.has_sections => {}
                (file, section) => self.follow(file, section, reading)?,
            },
            _ if keyword.starts_with(".inc") => {
                self.follow(statement.file_and_section().0, None, reading)?
            }
            // The first line is the title.
            (_, [_, _, ..], _) if is_device && line > 1 => {
                let is_second = keyword.starts_with('x')
                    && std::mem::replace(&mut self.has_loose_instance, true);
                if is_second || keyword.starts_with('m') {
                    (self.loose_device).get_or_insert_with(|| (reading.path.to_owned(), line));
                }
            }
            // The rest of the test bench, and the analyses.
            _ => {}
        }
        Ok(())
    }

    fn follow(&mut self, file: &str, section: Option<&str>, reading: &OpenFile) -> Result<()> {
        let Some(path) = includes::find(file, reading.path, &[]) else {
            return Err(Error::new(format!(
                "cannot find the included file {}: correct its path, or remove this line if it \
                 holds only transistor models",
                quoted(file)
            )));
        };
        if reading.depth == DEEPEST_INCLUDES {
            let cause = format!("includes nest over {DEEPEST_INCLUDES} deep");
            return Err(Error::new(cause));
        }
        self.include(&path, section, reading.depth + 1)
    }

    /// Gives its name to the subcircuit that has just ended, and returns its parent.
    fn define(&mut self, index: usize) -> Option<usize> {
        let done = &self.subcircuits[index];
        let parent = done.parent;
        let start = parent.map_or(0, |parent| self.subcircuits[parent].name.len() + 1);
        let name = done.name[start..].to_ascii_lowercase();
        let first =
            *(self.definitions_mut(parent).subcircuits.entry(name.clone())).or_insert(index);
        let (known, done) = (&self.subcircuits[first], &self.subcircuits[index]);
        if first == index || known.is_empty() {
            self.definitions_mut(parent).subcircuits.insert(name, index);
            return parent;
        } else if !done.is_empty() && !done.repeats(known) {
            let (name, file) = (quoted(&done.name), known.file.display());
            let cause = format!(
                "subcircuit {name} differs from its definition at {file}:{}: keep one of them",
                known.line
            );
            let problem = done.error(done.line, cause);
            self.subcircuits[first].problem.get_or_insert(problem);
        }
        self.subcircuits.truncate(index);
        parent
    }

    fn model(&mut self, scope: Option<usize>, name: &str, kind: &str) -> Result<()> {
        let kind = match kind.to_ascii_lowercase().get(..4) {
            Some("nmos") => Kind::Nmos,
            Some("pmos") => Kind::Pmos,
            _ => return Ok(()),
        };
        // `name.1`, `name.2`... are the model `name` for several ranges of sizes.
        let binned = (name.rsplit_once('.')).filter(|(_, bin)| bin.parse::<u32>().is_ok());
        for name in [name].into_iter().chain(binned.map(|(name, _)| name)) {
            let models = &mut self.definitions_mut(scope).models;
            if *models.entry(name.to_ascii_lowercase()).or_insert(kind) != kind {
                let cause = format!("model {} is both nmos and pmos", quoted(name));
                return Err(Error::new(cause));
            }
        }
        Ok(())
    }

    /// The definitions that a subcircuit's devices see, the innermost first.
    pub(super) fn scopes<'a>(
        &'a self,
        subcircuit: &'a Subcircuit,
    ) -> impl Iterator<Item = &'a Definitions> {
        std::iter::successors(Some(subcircuit), |inner| {
            Some(&self.subcircuits[inner.parent?])
        })
        .map(|each| &each.definitions)
        .chain([&self.definitions])
    }
}

fn inner_statement(
    subcircuit: &mut Subcircuit,
    keyword: &str,
    statement: &SpiceStatement,
) -> Result<()> {
    let rest = &statement.words[1..];
    match keyword {
        ".connect" | "*.connect" | "*.j" => {
            for pair in rest.windows(2) {
                let ends = [pair[0], pair[1]].map(|name| subcircuit.node(name));
                subcircuit.shorts.push(ends);
            }
        }
        "*.pininfo" => subcircuit.pin_info(rest),
        _ if !keyword.starts_with('.') => {
            subcircuit.add_device(&statement.words, statement.line)?
        }
        _ if keyword == ".if" || keyword.starts_with(".if(") => {
            subcircuit.condition.get_or_insert(statement.line);
        }
        _ if keyword == ".lib" || keyword.starts_with(".inc") => {
            return Err(Error::new("an include is read only between subcircuits"));
        }
        _ if IGNORED
            .split_ascii_whitespace()
            .any(|known| known == keyword) => {}
        _ => {
            return Err(Error::new(format!(
                "{} is not read inside a subcircuit: remove it if it leaves the network as it is",
                quoted(keyword)
            )));
        }
    }
    Ok(())
}
