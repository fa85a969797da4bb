//! Runs the command in a scratch folder.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub type Row = BTreeMap<String, String>;

/// A scratch folder with a copy of the example netlists in `netlists/`.
pub struct Sandbox(tempfile::TempDir);

#[derive(Debug)]
pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    #[track_caller]
    fn of(command: &mut Command) -> Self {
        let output = command.output();
        let output = output.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        Self {
            code: output.status.code().unwrap_or(-1),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}{}", self.stdout, self.stderr);
        self
    }

    /// Checks that standard error holds each of `parts`.
    #[track_caller]
    pub fn says(self, parts: &[&str]) -> Self {
        for part in parts {
            assert!(
                self.stderr.contains(part),
                "no {part:?} in: {}",
                self.stderr
            );
        }
        self
    }

    /// Checks that standard output holds each of `parts`.
    #[track_caller]
    pub fn prints(self, parts: &[&str]) -> Self {
        for part in parts {
            assert!(
                self.stdout.contains(part),
                "no {part:?} in:\n{}",
                self.stdout
            );
        }
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &to.join(entry.file_name()));
        } else {
            std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

impl Sandbox {
    pub fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn new() -> Self {
        let sandbox = Self::empty();
        copy_folder(&project_file("netlists"), &sandbox.path("netlists"));
        sandbox
    }

    /// With the content of a folder of the project, and nothing else.
    pub fn copy_of(folder: &str) -> Self {
        let sandbox = Self::empty();
        copy_folder(&project_file(folder), sandbox.0.path());
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    /// Copies a file of `tests/data` to `name`.
    pub fn add_data(&self, file: &str, name: &str) {
        std::fs::copy(project_file("tests/data").join(file), self.path(name)).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    #[track_caller]
    pub fn rows(&self, name: &str) -> Vec<Row> {
        let mut table = csv::Reader::from_path(self.path(name)).unwrap();
        table.deserialize().map(Result::unwrap).collect()
    }

    /// The cells of one column of a CSV, joined.
    #[track_caller]
    pub fn column(&self, name: &str, title: &str) -> String {
        self.rows(name).iter().map(|row| &*row[title]).collect()
    }

    /// The rows of a fault CSV, by fault.
    #[track_caller]
    pub fn faults(&self, name: &str) -> BTreeMap<String, Row> {
        self.rows(name)
            .into_iter()
            .map(|row| (row["fault"].clone(), row))
            .collect()
    }

    /// The sorted names of the faults that have `value` in `column`.
    #[track_caller]
    pub fn faults_with(&self, name: &str, column: &str, value: &str) -> Vec<String> {
        let mut faults = self.faults(name);
        faults.retain(|_, row| row[column] == value);
        faults.into_keys().collect()
    }

    /// The command for `line`, split at spaces. `$CORPUS` stands for the folder of real circuits.
    pub fn command(&self, program: &str, line: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        for word in line.split_whitespace() {
            match word.strip_prefix("$CORPUS/") {
                Some(name) => command.arg(corpus(name)),
                None => command.arg(word),
            };
        }
        command
    }

    /// Runs `altsim`.
    #[track_caller]
    pub fn run(&self, line: &str) -> Run {
        self.tool(env!("CARGO_BIN_EXE_altsim"), line)
    }

    /// Runs any program.
    #[track_caller]
    pub fn tool(&self, program: &str, line: &str) -> Run {
        Run::of(&mut self.command(program, line))
    }

    /// Runs `script` in bash, with `altsim` on the path. As on a terminal, both streams are one.
    #[track_caller]
    pub fn shell(&self, script: &str) -> Run {
        let folder = Path::new(env!("CARGO_BIN_EXE_altsim")).parent().unwrap();
        let mut command = self.command("bash", "-o pipefail -c");
        command.arg(format!("exec 2>&1; PATH=$0:$PATH\n{script}"));
        if std::env::var_os("ALTSIM_CORPUS").is_some() {
            command.env("ALTSIM_CORPUS", corpus(""));
        }
        Run::of(command.arg(folder))
    }

    /// Runs `altsim` with `--json`, expecting success.
    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        self.run(&format!("{line} --json")).exits(0).json()
    }

    /// Runs `altsim`, expecting it to refuse with a message that holds each of `parts`.
    #[track_caller]
    pub fn refuses(&self, line: &str, parts: &[&str]) {
        self.run(line).exits(2).says(parts);
    }

    /// The vectors that `sim ARGUMENTS` applies, each with its outputs, apart by spaces.
    #[track_caller]
    pub fn applied(&self, arguments: &str) -> String {
        let line = format!("sim {arguments} --write-vectors applied.csv");
        self.run(&line).exits(0);
        let text = self.read("applied.csv").replace(',', "");
        Vec::from_iter(text.lines().skip(1)).join(" ")
    }
}

/// The names in a list of the JSON, sorted.
#[track_caller]
pub fn sorted(names: &Value) -> Vec<String> {
    let mut names: Vec<String> = serde_json::from_value(names.clone()).unwrap();
    names.sort();
    names
}

pub fn project_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// A file among the public benchmark circuits, which are not part of the project.
pub fn corpus(name: &str) -> PathBuf {
    let folder = std::env::var_os("ALTSIM_CORPUS").expect("ALTSIM_CORPUS names the corpus folder");
    std::path::absolute(folder).unwrap().join(name)
}
