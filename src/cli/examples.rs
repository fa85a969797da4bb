//! `altsim examples`.

use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;

use altsim_circuit::error::{Error, Result, counted, listed};
use altsim_circuit::files::{self, OutputFile};
use serde_json::json;

use super::{Console, Exit, Outcome};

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

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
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
        console.warn(format!(
            "kept your version of {}; --force replaces it",
            listed(&kept)
        ));
    }
    Ok(Outcome {
        text: format!(
            "wrote {} to {}; {} says what to try\n",
            counted(written.len(), "file"),
            arguments.out.display(),
            arguments.out.join("README.md").display()
        ),
        json: json!({
            "out": arguments.out.display().to_string(),
            "written": written,
            "unchanged": unchanged,
            "kept": kept,
        }),
        exit: Exit::Holds,
    })
}
