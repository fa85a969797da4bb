//! Lists the example circuits for `altsim examples`, and fingerprints the source, so that a
//! campaign never reuses the results of different code that carries the same version number.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// The files under `folder`, in order, but for hidden ones.
fn files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_name().as_encoded_bytes().starts_with(b".") {
            continue;
        } else if entry.path().is_dir() {
            found.extend(files(&entry.path())?);
        } else {
            found.push(entry.path());
        }
    }
    found.sort();
    Ok(found)
}

/// The path is absolute so that cargo notices when it moves. Cargo reads no file times in a git
/// checkout, and in a reused target folder would keep the output that another checkout gave.
fn watch(folder: &str) -> io::Result<()> {
    let folder = std::path::absolute(folder)?;
    println!("cargo::rerun-if-changed={}", folder.display());
    Ok(())
}

fn fingerprint_source() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    for path in files(Path::new("src"))? {
        fs::read(path)?.hash(&mut hasher);
    }
    watch("src")?;
    println!("cargo::rustc-env=ALTSIM_SOURCE={:016x}", hasher.finish());
    Ok(())
}

fn list_examples() -> io::Result<()> {
    let mut list = String::new();
    for path in files(Path::new("netlists"))? {
        let name = path.strip_prefix("netlists").expect("it was found there");
        let source = format!(r#"concat!(env!("CARGO_MANIFEST_DIR"), "/", {path:?})"#);
        list += &format!("({name:?}, include_bytes!({source})),\n");
    }
    watch("netlists")?;
    fs::write(out_folder().join("examples.rs"), format!("&[\n{list}]\n"))
}

fn out_folder() -> PathBuf {
    PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"))
}

fn main() -> io::Result<()> {
    fingerprint_source()?;
    list_examples()
}
