//! `altsim._native`: the part of the Python package that runs jobs. The package, in `altsim/`,
//! turns Python's values into the command's words, and a finished job into a result.

mod workers;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use altsim::cli::Program;
use altsim::cli::embedded::{self, Call, Done, InMemory};
use altsim::{Answer, ErrorKind};
use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

pyo3::create_exception!(
    altsim,
    Error,
    PyException,
    "Bad input or options, or a file that could not be read or written.\n\n\
     It has the attributes `kind`, `file`, `line`, `option` and `cause`."
);

fn exception(py: Python, error: altsim::Error) -> PyErr {
    let exception = Error::new_err(error.to_string());
    let kind = match error.kind() {
        ErrorKind::Options => "options",
        ErrorKind::Io => "io",
        _ => "input",
    };
    let describe = |value: &Bound<_>| {
        let value: &Bound<PyAny> = value.as_any();
        value.setattr("kind", kind)?;
        value.setattr("file", error.file())?;
        value.setattr("line", error.line())?;
        value.setattr("option", error.option().map(|it| it.replace('-', "_")))?;
        value.setattr("cause", error.cause())
    };
    describe(exception.value(py)).err().unwrap_or(exception)
}

/// An interpreter, and the arguments with which it runs the command.
type Launcher = (PathBuf, Vec<String>);

fn program((path, arguments): Launcher) -> Program {
    let path = Some(path);
    Program { path, arguments }
}

/// Keeps the netlist of the first job that uses it.
#[pyclass(frozen)]
#[derive(Default)]
struct NetlistCache(Arc<embedded::NetlistCache>);

#[pymethods]
impl NetlistCache {
    #[new]
    fn new() -> Self {
        Self::default()
    }
}

/// A job that has run to its end.
#[pyclass(frozen)]
struct Finished {
    done: Box<dyn Done>,
    /// By option, the results that were kept in memory.
    kept: Vec<(String, Arc<Vec<u8>>)>,
}

#[pymethods]
impl Finished {
    fn holds(&self) -> Option<bool> {
        let holds = self.done.holds();
        (holds != Answer::Undecided).then_some(holds == Answer::Yes)
    }

    fn text(&self) -> String {
        self.done.text()
    }

    fn json(&self, py: Python) -> PyResult<String> {
        self.done.json().map_err(|error| exception(py, error))
    }

    fn remarks(&self) -> Vec<String> {
        self.done
            .remarks()
            .iter()
            .map(ToString::to_string)
            .collect()
    }

    fn input_names(&self) -> Option<Vec<String>> {
        self.done.input_names()
    }

    fn kept_options(&self) -> Vec<&str> {
        self.kept.iter().map(|(option, _)| &**option).collect()
    }

    fn kept<'py>(&self, py: Python<'py>, option: &str) -> Option<Bound<'py, PyBytes>> {
        let found = self.kept.iter().find(|(own, _)| own == option);
        found.map(|(_, content)| PyBytes::new(py, content))
    }

    fn fault_table(&self, py: Python) -> PyResult<Option<Vec<u8>>> {
        (py.detach(|| self.done.fault_table())).map_err(|error| exception(py, error))
    }

    fn page(slf: Py<Self>, py: Python) -> PyResult<String> {
        workers::run(py, None, move |_| slf.get().done.page())?
            .map_err(|error| exception(py, error))
    }
}

/// Does the job of the command line `words`, to which `files` add options whose files are in memory:
/// each with what to read, or with nothing if it is to be written.
#[pyfunction]
fn run(
    py: Python,
    words: (Vec<OsString>, Vec<OsString>),
    files: Vec<(String, Option<Bound<PyBytes>>)>,
    cache: Option<PyRef<NetlistCache>>,
    launcher: Launcher,
) -> PyResult<Finished> {
    let (mut words, positional) = words;
    let mut in_memory = Vec::new();
    for (option, content) in files {
        let content = content.map(|bytes| bytes.as_bytes().to_vec());
        let is_result = content.is_none();
        let file = InMemory::new(&option.replace('-', "_"), content);
        words.push(format!("--{option}={}", file.path().display()).into());
        in_memory.push((is_result.then_some(option), file));
    }
    words.push("--".into());
    words.extend(positional);
    let call = Call::new(words).map_err(|error| exception(py, error))?;
    let cache = cache.map(|cache| Arc::clone(&cache.0));
    let finished = workers::run(py, call.threads(), move |cancel| {
        let done = call.run(program(launcher), cancel, cache.as_deref())?;
        let kept = (in_memory.into_iter()).filter_map(|(option, file)| option.zip(file.content()));
        let kept = kept.collect();
        Ok(Finished { done, kept })
    });
    finished?.map_err(|error| exception(py, error))
}

/// Becomes the `altsim` command, and ends the process.
#[pyfunction]
fn main(words: Vec<OsString>, launcher: Launcher) {
    std::process::exit(altsim::cli::main_as(program(launcher), words).into())
}

/// The jobs and their options, as JSON.
#[pyfunction]
fn functions() -> String {
    serde_json::to_string(&embedded::functions()).expect("it is text and flags")
}

/// The name that a cell of one of altsim's CSV files stands for.
#[pyfunction]
fn unguarded(cell: &str) -> &str {
    embedded::unguarded(cell)
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("NUMBER_COLUMNS", embedded::NUMBER_COLUMNS)?;
    module.add("Error", module.py().get_type::<Error>())?;
    module.add_class::<NetlistCache>()?;
    module.add_class::<Finished>()?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(functions, module)?)?;
    module.add_function(wrap_pyfunction!(unguarded, module)?)
}
