//! Parses a netlist's files, picks its top module, and has it flattened.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::flatten::{Modules, by_name, flatten, has_body};
use super::lexer::{Lexer, Macros, Token};
use super::parser::VerilogParser;
use super::syntax::{DeclaredSignal, Module};
use crate::error::{Error, Result};
use crate::files;
use crate::format::ReadOptions;
use crate::format::hierarchy::{self, ModuleOutline};
use crate::format::includes::{self, DEEPEST_INCLUDES, SeenFiles};
use crate::format::library::Library;
use crate::netlist::Netlist;

const MOST_FILES: usize = 4096;
/// Bytes of the files that are included once more.
const MOST_REREAD: usize = 1 << 26;

/// The files read so far, whose text the parsed modules borrow.
struct Sources<'a> {
    free: std::slice::Iter<'a, OnceCell<String>>,
    seen: SeenFiles,
    /// The files without modules. They only set macros, which they do each time they are included.
    headers: HashMap<PathBuf, &'a str>,
    reread: usize,
    macros: Macros<'a>,
    modules: Vec<Module<'a>>,
}

impl<'a> Sources<'a> {
    fn keep(&mut self, text: String) -> Result<&'a str> {
        let slot = self
            .free
            .next()
            .ok_or_else(|| Error::new(format!("over {MOST_FILES} files")))?;
        Ok(slot.get_or_init(|| text))
    }

    fn parse(&mut self, text: &'a str, path: &Path, depth: usize) -> Result<()> {
        if depth > DEEPEST_INCLUDES || self.reread > MOST_REREAD {
            return Err(Error::new(format!(
                "includes nest over {DEEPEST_INCLUDES} deep, or repeat over 64 MiB"
            )));
        }
        let lexer = Lexer::new(text, std::mem::take(&mut self.macros));
        let mut parser = VerilogParser::new(lexer)?;
        loop {
            match parser.token {
                Token::End => break,
                Token::Symbol(";") => {}
                Token::Include(name) => {
                    let beside = includes::beside(path, name);
                    let included = if beside.exists() { beside } else { name.into() };
                    if !included.is_file() {
                        return Err(parser.error(format!("cannot find the included file {name:?}")));
                    }
                    self.macros = std::mem::take(&mut parser.lexer.macros);
                    self.read(&included, depth + 1)?;
                    parser.lexer.macros = std::mem::take(&mut self.macros);
                }
                _ => {
                    self.modules.push(parser.module(path)?);
                    continue;
                }
            }
            parser.advance()?;
        }
        self.macros = parser.lexer.macros;
        Ok(())
    }

    /// Reads a file, unless its modules were read before.
    fn read(&mut self, path: &Path, depth: usize) -> Result<()> {
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let (is_new, before) = (self.seen.insert(path), self.modules.len());
        let text = match self.headers.get(&identity) {
            Some(&text) => {
                // Finding even an empty file takes as long as reading a few lines.
                self.reread += text.len().max(1024);
                text
            }
            None if is_new => self.keep(files::read_text(path)?)?,
            None => return Ok(()),
        };
        (self.parse(text, path, depth)).map_err(|error| error.in_file(path))?;
        if self.modules.len() == before {
            self.headers.insert(identity, text);
        }
        Ok(())
    }
}

pub(in crate::format) fn read(text: String, path: &Path, options: &ReadOptions) -> Result<Netlist> {
    let mut library = Library::load(options)?;
    // In a block, so that the text and its syntax are freed before the netlist is built.
    let mut design = {
        let texts = vec![OnceCell::new(); MOST_FILES];
        let mut sources = Sources {
            free: texts.iter(),
            seen: SeenFiles::default(),
            headers: HashMap::default(),
            reread: 0,
            macros: Macros::default(),
            modules: Vec::new(),
        };
        sources.seen.insert(path);
        let text = sources.keep(text)?;
        (sources.parse(text, path, 0)).map_err(|error| error.in_file(path))?;
        (options.sources.iter()).try_for_each(|other| sources.read(other, 0))?;
        let modules = sources.modules;
        let outlines: Vec<ModuleOutline> = modules.iter().map(|m| outline(m, &library)).collect();
        let named = options.top.as_deref();
        let top = hierarchy::find_top(&outlines, path, named).map_err(|error| {
            // A module that could not be read may be why others seem unused.
            let problem = modules.iter().find_map(|module| module.problem.clone());
            problem.filter(|_| named.is_none()).unwrap_or(error)
        })?;
        let named = by_name(&modules, &library);
        let design = flatten(&named, &modules[top], &mut library)?;
        for module in modules
            .iter()
            .filter(|m| library.has_used(m.name) && !m.is_stub())
        {
            let checked =
                library.check_module(module.name, is_cell_model(module, &named), |library| {
                    hierarchy::find_top(&outlines, path, Some(module.name))?;
                    flatten(&named, module, library)
                });
            checked.map_err(|error| error.in_file(&module.file).on_line(module.line.into()))?;
        }
        design
    };
    library.finish(&mut design)?;
    design.finish(&options.clocks)
}

/// Whether it is written as only libraries write their simulation models.
fn is_cell_model(module: &Module, modules: &Modules) -> bool {
    let is_table = |name| modules.get(name).is_some_and(|(used, _)| used.is_table);
    module.is_marked_cell
        || module.is_table
        || module.instances().any(|each| is_table(each.type_name))
}

fn outline<'s>(module: &'s Module, library: &Library) -> ModuleOutline<'s> {
    let instances = module.instances().filter(|instance| !instance.is_primitive);
    ModuleOutline {
        name: module.name,
        file: &module.file,
        line: module.line,
        is_marked_top: module.is_marked_top,
        has_body: has_body(module, library) && !module.is_table,
        parts: module
            .signals
            .iter()
            .map(DeclaredSignal::least_width)
            .sum::<usize>()
            + module.items.len()
            + module.connections.len(),
        children: ModuleOutline::count(instances.map(|instance| instance.type_name)),
    }
}
