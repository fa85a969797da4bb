//! `altsim examples`.

use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result, counted, listed};
use altsim_circuit::files::{self, OutputFile};
use serde::Serialize;

use super::Terminal;
use crate::job::Context;

/// The name and contents of each file in `netlists/`, as `build.rs` lists them.
const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

const EXAMPLES: &str = "Examples:
  altsim examples
  altsim examples --out circuits";

/// Write out the example circuits that the help and the manual use
#[derive(Debug, clap::Args)]
#[command(before_help = EXAMPLES)]
pub(super) struct Arguments {
    /// The folder to write into
    #[arg(short, long, value_name = "DIR", default_value = "netlists")]
    out: PathBuf,
    /// Replace the files that differ, instead of keeping them
    #[arg(long)]
    force: bool,
}

#[derive(Serialize)]
struct Copied {
    out: String,
    written: Vec<&'static str>,
    unchanged: Vec<&'static str>,
    kept: Vec<&'static str>,
}

pub(super) fn run(arguments: &Arguments, terminal: &Terminal) -> Result<Answer> {
    let (mut written, mut unchanged, mut kept) = (Vec::new(), Vec::new(), Vec::new());
    for &(name, contents) in FILES {
        let path = arguments.out.join(name);
        files::create_folder(path.parent().expect("it has a name"))?;
        match fs::read(&path) {
            Ok(found) if found == contents => unchanged.push(name),
            Ok(_) if !arguments.force => kept.push(name),
            Err(error) if error.kind() != ErrorKind::NotFound => {
                return Err(Error::from(error).in_file(&path));
            }
            _ => {
                OutputFile::create(&path)?.finish(|out| Ok(out.write_all(contents)?))?;
                written.push(name);
            }
        }
    }
    if !kept.is_empty() {
        Context::new(terminal).warn(format!(
            "kept your version of {}; --force replaces it",
            listed(&kept)
        ));
    }
    let (out, readme) = (
        arguments.out.display().to_string(),
        arguments.out.join("README.md"),
    );
    let files = counted(written.len(), "file");
    let text = format!(
        "wrote {files} to {out}; {} says what to try\n",
        readme.display()
    );
    terminal.finish(
        text,
        Copied {
            out,
            written,
            unchanged,
            kept,
        },
    )
}
