//! Parses a netlist's files, picks its top module, and has it flattened.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::cells::{cell_of, cells_below, is_model};
use super::flatten::{Modules, by_name, flatten, has_body};
use super::lexer::{Lexer, Macros, Token};
use super::parser::VerilogParser;
use super::syntax::{DeclaredSignal, Module};
use crate::error::{Error, Result, counted, listed, quoted};
use crate::files;
use crate::format::ReadOptions;
use crate::format::design::{FlatDesign, NEEDS_MACRO};
use crate::format::foreign;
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
    options: &'a ReadOptions,
    /// Whether the files that are being read are libraries.
    is_library: bool,
}

impl<'a> Sources<'a> {
    fn new(texts: &'a [OnceCell<String>], options: &'a ReadOptions) -> Self {
        let define = |text: &'a String| text.split_once('=').unwrap_or((text, "1"));
        Self {
            free: texts.iter(),
            seen: SeenFiles::default(),
            headers: HashMap::default(),
            reread: 0,
            macros: (options.defines.iter().map(define))
                .map(|(name, text)| (name, Some(text)))
                .collect(),
            modules: Vec::new(),
            options,
            is_library: false,
        }
    }

    /// Reads the libraries that are Verilog, and returns all the modules.
    fn finish(mut self) -> Result<Vec<Module<'a>>> {
        self.is_library = true;
        let mut libraries = self
            .options
            .libraries
            .iter()
            .filter(|path| foreign::is_verilog(path));
        libraries.try_for_each(|path| self.read(path, 0))?;
        Ok(self.modules)
    }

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
                    let Some(included) = includes::find(name, path, &self.options.include_folders)
                    else {
                        return Err(parser.error(format!(
                            "cannot find the included file {name:?}: name its folder with -I"
                        )));
                    };
                    self.macros = std::mem::take(&mut parser.lexer.macros);
                    self.read(&included, depth + 1)?;
                    parser.lexer.macros = std::mem::take(&mut self.macros);
                }
                _ => {
                    self.modules.push(parser.module(path, self.is_library)?);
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
        let identity = includes::identity(path);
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
    let mut design = flattened(text, path, options, &mut library)?;
    library.finish(&mut design)?;
    design.allow_open_outputs();
    design.finish(options)
}

/// The text and its syntax are freed when this returns, before the netlist is built.
fn flattened(
    text: String,
    path: &Path,
    options: &ReadOptions,
    library: &mut Library,
) -> Result<FlatDesign> {
    let texts = vec![OnceCell::new(); MOST_FILES];
    let mut sources = Sources::new(&texts, options);
    sources.seen.insert(path);
    let text = sources.keep(text)?;
    (sources.parse(text, path, 0)).map_err(|error| error.in_file(path))?;
    (options.sources.iter()).try_for_each(|other| sources.read(other, 0))?;
    let modules = sources.finish()?;
    let named = options.top.as_deref();
    let outlines = outlines(&modules, library, path, named);
    let top = hierarchy::find_top(&outlines, path, named).map_err(|error| {
        // A module that could not be read may be why others seem unused.
        let problem = modules.iter().find_map(|module| module.problem.clone());
        problem.filter(|_| named.is_none()).unwrap_or(error)
    })?;
    // A model becomes a cell if it can, and is expanded like any module if not.
    let cells = cells_below(&modules[top], &by_name(&modules, library), library);
    let (cells, expanded): (Vec<_>, Vec<_>) =
        cells.into_iter().partition(|(_, cell)| cell.model.is_ok());
    let made: HashSet<&str> = cells.iter().map(|&(name, _)| name).collect();
    library.add_cells(cells.into_iter());
    let named = by_name(&modules, library);
    for (name, cell) in &expanded {
        // Expanded, it would fail later and less clearly.
        if let Err(reason) = &cell.model
            && reason.ends_with(NEEDS_MACRO)
        {
            let (module, cause) = (named[name].0, format!("cell {}: {reason}", quoted(name)));
            return Err(Error::at(&module.file, module.line.into(), cause));
        }
    }
    let mut design = flatten(
        FlatDesign::new(modules[top].name),
        &named,
        &modules[top],
        library,
    )?;
    if let Some((_, first)) = expanded.first() {
        design.note(format!(
            "expanded {} that no cell can stand for, with faults inside: {} (the first: {})",
            counted(expanded.len(), "model"),
            listed(expanded.iter().map(|(name, _)| name)),
            first.model.as_ref().err().map_or("", String::as_str),
        ));
    }
    let is_replaced = |module: &&Module| {
        library.has_used(module.name) && !module.is_stub() && !made.contains(module.name)
    };
    for module in modules.iter().filter(is_replaced) {
        let checked = library.check_module(module.name, is_cell_model(module, &named), |library| {
            hierarchy::find_top(&outlines, path, Some(module.name))?;
            flatten(FlatDesign::new(module.name), &named, module, library)
        });
        checked.map_err(|error| error.in_file(&module.file).on_line(module.line.into()))?;
    }
    Ok(design)
}

/// The cells for a netlist in another format, which has no way to expand a model.
pub(in crate::format) fn library(options: &ReadOptions) -> Result<Library> {
    let (mut library, texts) = (Library::load(options)?, vec![OnceCell::new(); MOST_FILES]);
    let modules = Sources::new(&texts, options).finish()?;
    let named = by_name(&modules, &library);
    let models = modules
        .iter()
        .filter(|module| is_model(module) && !library.knows(module.name));
    let cells: Vec<_> = models
        .map(|module| (module.name, cell_of(module, &named, &library)))
        .collect();
    library.add_cells(cells.into_iter());
    Ok(library)
}

/// A testbench or a `glbl` has no ports, and is no more the top than a cell is.
fn outlines<'s>(
    modules: &'s [Module],
    library: &Library,
    path: &Path,
    named: Option<&str>,
) -> Vec<ModuleOutline<'s>> {
    let mut outlines: Vec<_> = modules.iter().map(|each| outline(each, library)).collect();
    let used: HashSet<&str> = (outlines.iter().flat_map(|each| &each.children))
        .map(|child| child.0)
        .collect();
    let has_ports = |module: &Module| !module.ports.is_empty() || !module.has_header;
    let is_design = |module: &Module| {
        has_ports(module) && !module.is_marked_cell && !module.is_udp && module.file == path
    };
    if named.is_none()
        && modules.iter().any(is_design)
        && !modules.iter().any(|each| each.is_marked_top)
    {
        for (module, outline) in modules.iter().zip(&mut outlines) {
            outline.is_marked_top = is_design(module);
            outline.has_body &= has_ports(module) || used.contains(module.name);
        }
    }
    outlines
}

/// Whether it is written as only libraries write their simulation models.
fn is_cell_model(module: &Module, modules: &Modules) -> bool {
    let is_udp = |name| modules.get(name).is_some_and(|(used, _)| used.is_udp);
    module.is_marked_cell || module.is_udp || module.instances().any(|each| is_udp(each.type_name))
}

fn outline<'s>(module: &'s Module, library: &Library) -> ModuleOutline<'s> {
    let instances = module.instances().filter(|instance| !instance.is_primitive);
    ModuleOutline {
        name: module.name,
        file: &module.file,
        line: module.line,
        is_marked_top: module.is_marked_top,
        has_body: has_body(module, library) && !module.is_udp,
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
