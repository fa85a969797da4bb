//! Module dependencies point one way, as `ARCHITECTURE.md` lists them.

use std::path::Path;

use crate::harness::project_file;

/// The source of a file or folder, without its tests.
fn source(path: &Path) -> String {
    if path.file_stem().is_some_and(|stem| stem == "tests") {
        return String::new();
    } else if let Ok(entries) = std::fs::read_dir(path) {
        return (entries.map(|entry| source(&entry.unwrap().path()))).collect();
    }
    let text = std::fs::read_to_string(path).unwrap_or_default();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = code.lines().filter(|line| !line.trim().starts_with("//"));
    lines.collect()
}

#[test]
fn each_module_uses_only_those_before_it() {
    let page = std::fs::read_to_string(project_file("ARCHITECTURE.md")).unwrap();
    let table = page.split("| folder | module | job |").nth(1).unwrap();
    let mut modules = Vec::new();
    for row in table.split("\n\n").next().unwrap().lines().skip(2) {
        let cells: Vec<&str> = row.split('|').map(str::trim).collect();
        let names = cells[2].split('`').skip(1).step_by(2);
        modules.extend(names.map(|name| (cells[1], name)));
    }
    for (position, (folder, module)) in modules.iter().enumerate() {
        let paths = [
            format!("{folder}/{module}.rs"),
            format!("{folder}/{module}"),
        ];
        let code = paths.map(|path| source(&project_file(&path))).concat();
        assert!(!code.is_empty(), "there is no module {module}");
        for (_, later) in &modules[position + 1..] {
            let is_used = ["::", ";"].map(|end| code.contains(&format!("crate::{later}{end}")));
            assert_eq!(is_used, [false; 2], "{module} uses {later}");
        }
    }
    assert_eq!(modules.last(), Some(&("src", "cli")));
}
