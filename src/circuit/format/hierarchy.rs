//! Picks the top of a hierarchy, and refuses one that cannot be flattened before trying.

use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::design::{MOST_LEVELS, MOST_PARTS};
use crate::error::{Error, Result, listed, quoted};

/// A module or subcircuit, as far as the hierarchy is concerned.
pub(super) struct ModuleOutline<'a> {
    pub(super) name: &'a str,
    pub(super) file: &'a Path,
    pub(super) line: u32,
    pub(super) is_marked_top: bool,
    /// False for a black box or a library cell, which is not expanded.
    pub(super) has_body: bool,
    /// At least how many nets, cells and pins it has of its own.
    pub(super) parts: usize,
    /// The types that it instantiates, and how often.
    pub(super) children: Vec<(&'a str, usize)>,
}

impl ModuleOutline<'_> {
    pub(super) fn count<'a>(types: impl Iterator<Item = &'a str>) -> Vec<(&'a str, usize)> {
        let mut counts: HashMap<&str, usize> = HashMap::default();
        types.for_each(|name| *counts.entry(name).or_default() += 1);
        let mut counts: Vec<_> = counts.into_iter().collect();
        counts.sort_unstable();
        counts
    }

    fn error(&self, complaint: impl std::fmt::Display) -> Error {
        let cause = format!("module {} {complaint}", quoted(self.name));
        Error::at(self.file, self.line.into(), cause)
    }
}

/// The index of the module `named`, or else of the likeliest top. `path` is the file that the user
/// named first.
pub(super) fn find_top(
    modules: &[ModuleOutline],
    path: &Path,
    named: Option<&str>,
) -> Result<usize> {
    let mut indices: HashMap<&str, usize> = HashMap::default();
    for (index, module) in modules.iter().enumerate() {
        let earlier = indices.entry(module.name).or_insert(index);
        let first = &modules[*earlier];
        if *earlier != index && module.has_body && first.has_body {
            let file = first.file.display();
            return Err(module.error(format!("is already defined at {file}:{}", first.line)));
        } else if module.has_body {
            *earlier = index;
        }
    }
    let top = match named {
        Some(name) => indices.get(name).copied().ok_or_else(|| {
            let known = listed(modules.iter().map(|module| module.name));
            Error::new(format!(
                "--top: there is no module {}, only {known}",
                quoted(name)
            ))
        }),
        None => choose_top(modules, path),
    };
    let top = top.map_err(|error| error.in_file(path))?;
    check_size(modules, top)?;
    Ok(top)
}

/// Refuses a hierarchy that contains itself, or is too deep or too large, before any memory is
/// spent on it.
fn check_size(modules: &[ModuleOutline], top: usize) -> Result<()> {
    let bodies = (modules.iter().zip(0..)).filter(|(module, _)| module.has_body);
    let indices = bodies.map(|(module, index)| (module.name, index)).collect();
    let mut sizes = vec![FlatSize::Unknown; modules.len()];
    flattened_size(top, modules, &indices, &mut sizes, 0).map(drop)
}

fn choose_top(modules: &[ModuleOutline], path: &Path) -> Result<usize> {
    let used: HashSet<&str> = (modules.iter().filter(|module| module.has_body))
        .flat_map(|module| module.children.iter().map(|child| child.0))
        .collect();
    let preferences: [&dyn Fn(&ModuleOutline) -> bool; 4] = [
        &|module| module.has_body,
        &|module| !used.contains(module.name),
        &|module| module.is_marked_top,
        &|module| module.file == path,
    ];
    let mut candidates: Vec<usize> = (0..modules.len()).collect();
    for is_preferred in preferences {
        if candidates
            .iter()
            .any(|&index| is_preferred(&modules[index]))
        {
            candidates.retain(|&index| is_preferred(&modules[index]));
        }
    }
    match candidates[..] {
        [] => Err(Error::new("the file holds no module")),
        [only] => Ok(only),
        // Every module is instantiated by another, so the error to report is the cycle among them.
        [first, ..] if used.contains(modules[first].name) => Ok(first),
        _ => {
            let names = listed(candidates.iter().map(|&index| modules[index].name));
            Err(Error::new(format!(
                "name the top module with --top: it could be {names}"
            )))
        }
    }
}

#[derive(Clone, Copy)]
enum FlatSize {
    Unknown,
    Open,
    Known { parts: usize, levels: usize },
}

fn flattened_size(
    index: usize,
    modules: &[ModuleOutline],
    indices: &HashMap<&str, usize>,
    sizes: &mut [FlatSize],
    depth: usize,
) -> Result<(usize, usize)> {
    let module = &modules[index];
    let too_deep = || {
        module.error(format!(
            "lies in a hierarchy over {MOST_LEVELS} levels deep"
        ))
    };
    match sizes[index] {
        FlatSize::Known { levels, .. } if depth + levels > MOST_LEVELS => return Err(too_deep()),
        FlatSize::Known { parts, levels } => return Ok((parts, levels)),
        FlatSize::Open => return Err(module.error("contains itself")),
        FlatSize::Unknown if depth == MOST_LEVELS => return Err(too_deep()),
        FlatSize::Unknown => sizes[index] = FlatSize::Open,
    }
    let (mut parts, mut levels) = (module.parts, 1);
    for &(name, count) in &module.children {
        if let Some(&child) = indices.get(name) {
            let (each, below) = flattened_size(child, modules, indices, sizes, depth + 1)?;
            parts = parts.saturating_add(each.saturating_mul(count));
            levels = levels.max(below + 1);
        }
    }
    if parts > MOST_PARTS {
        return Err(module.error(format!(
            "flattens to over {MOST_PARTS} nets, cells and pins"
        )));
    }
    sizes[index] = FlatSize::Known { parts, levels };
    Ok((parts, levels))
}
