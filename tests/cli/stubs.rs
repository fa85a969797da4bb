//! The Python package's type stubs, which are made here from the command's options.

use std::fmt::Write;

use altsim::cli::embedded::{Function, Keyword, Takes, functions};

use crate::harness::project_file;

const FILE: &str = "src/python/altsim/__init__.pyi";
const REFRESH: &str = "ALTSIM_WRITE_STUBS=1 cargo test --test cli stubs";

const PREAMBLE: &str = "\
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Final, Literal, TypeAlias, overload

from numpy.typing import ArrayLike

from ._jobs import Warning as Warning
from ._native import Error as Error
from ._result import Netlist as Netlist
from ._result import Record as Record
from ._result import Result as Result

__version__: Final[str]
X: Final[int]

_Path: TypeAlias = str | PathLike[str]
# A path; data in place of a file to read; or True, to keep a file to write in the result.
_File: TypeAlias = _Path | ArrayLike | Iterable[str] | bool
_Word: TypeAlias = str | float
_Words: TypeAlias = _Word | Iterable[_Word] | Mapping[str, _Word | _Path]
";

fn annotation(keyword: &Keyword) -> String {
    let choice = |word: &String| match word.parse::<u8>() {
        Ok(number) => format!("{number}, {word:?}"),
        Err(_) => format!("{word:?}"),
    };
    let choices = Vec::from_iter(keyword.choices.iter().map(choice)).join(", ");
    let one = match keyword.takes {
        Takes::Nothing => return "bool".into(),
        _ if !choices.is_empty() => format!("Literal[{choices}]"),
        Takes::Word if keyword.is_list => return "_Words".into(),
        Takes::Word => "_Word".into(),
        Takes::File => "_File".into(),
        Takes::Path => "_Path".into(),
        Takes::Integer => "int".into(),
    };
    let many = keyword.is_list.then(|| format!("Iterable[{one}]"));
    let alone = keyword.stands_alone.then(|| "bool".into());
    Vec::from_iter([Some(one), many, alone].into_iter().flatten()).join(" | ")
}

fn parameter(keyword: &Keyword) -> String {
    let default = if keyword.is_required {
        ""
    } else {
        " | None = None"
    };
    format!("{}: {}{default}", keyword.name, annotation(keyword))
}

fn stub(function: &Function) -> String {
    let (name, kind) =
        (function.name.split_once(' ')).map_or((&*function.name, None), |(a, b)| (a, Some(b)));
    let mut parameters = Vec::from_iter(kind.map(|kind| format!("kind: Literal[{kind:?}], /")));
    parameters.extend(
        function
            .positional
            .iter()
            .map(|keyword| match keyword.is_list {
                true => format!("*{}: _Path", keyword.name),
                false => parameter(keyword),
            }),
    );
    if !function.positional.iter().any(|keyword| keyword.is_list) {
        parameters.push("*".into());
    }
    parameters.extend(function.options.iter().map(parameter));
    let overload = kind.map_or("", |_| "@overload\n");
    let result = if name == "load" { "Netlist" } else { "Result" };
    let mut text = format!("\n{overload}def {name}(\n");
    (parameters.iter()).for_each(|parameter| writeln!(text, "    {parameter},").unwrap());
    let about = function.about.replace(['\\', '"'], "'");
    text + &format!(") -> {result}:\n    \"\"\"{about}.\"\"\"\n")
}

#[test]
fn the_stubs_have_every_job_and_option() {
    let stubs = String::from_iter(functions().iter().map(stub));
    let text = format!("# Written by `{REFRESH}`.\n# fmt: off\n# ruff: noqa\n\n{PREAMBLE}{stubs}");
    if std::env::var_os("ALTSIM_WRITE_STUBS").is_some() {
        std::fs::write(project_file(FILE), &text).unwrap();
    }
    let stored = std::fs::read_to_string(project_file(FILE)).unwrap();
    assert!(stored == text, "{FILE} is out of date: run `{REFRESH}`");
    assert!(text.contains("    min_coverage: _Word | None = None,\n"));
}
