//! Lists the example circuits for `altsim examples`, and fingerprints the source, so that a
//! campaign never reuses the results of different code that carries the same version number. It also
//! links the command so that it starts quickly.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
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

/// Where the C++ compiler has this library, if anywhere.
fn find_library(name: &str) -> Option<PathBuf> {
    let asked = Command::new(env::var_os("CXX").unwrap_or("c++".into()))
        .arg(format!("-print-file-name={name}"))
        .output();
    let path = PathBuf::from(String::from_utf8_lossy(&asked.ok()?.stdout).trim());
    (path.is_absolute() && path.is_file()).then_some(path)
}

/// Loading the shared C++ library, which only the SAT solver uses, takes longer than grading a small
/// circuit. Where the compiler has the static one, the command's linker finds that first. The
/// same goes for GCC's unwinder, as under `-static-libgcc`, which Rust overrides.
fn prefer_static_libraries() -> io::Result<()> {
    const CPP_LIBRARY: &str = "libstdc++.a";
    println!("cargo::rerun-if-env-changed=CXX");
    let Some(library) = find_library(CPP_LIBRARY) else {
        return Ok(());
    };
    let folder = out_folder().join("static");
    fs::create_dir_all(&folder)?;
    // A copy would keep the original's permissions, and could not be written again.
    fs::write(folder.join(CPP_LIBRARY), fs::read(library)?)?;
    if let [Some(unwinder), Some(rest)] = ["libgcc_eh.a", "libgcc.a"].map(find_library) {
        let script = format!("GROUP({unwinder:?} {rest:?})\n");
        fs::write(folder.join("libgcc_s.a"), script)?;
    }
    println!("cargo::rustc-link-arg-bins=-L{}", folder.display());
    Ok(())
}

fn out_folder() -> PathBuf {
    PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"))
}

fn main() -> io::Result<()> {
    fingerprint_source()?;
    let target = env::var("TARGET").unwrap_or_default();
    if target.ends_with("linux-gnu") && env::var("HOST").as_ref() == Ok(&target) {
        prefer_static_libraries()?;
        // With each module's functions side by side, a short run maps far fewer pages of code.
        println!("cargo::rustc-link-arg-bins=-Wl,--sort-section=name");
    }
    list_examples()
}
