//! Writes results whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;

use super::memory::{self, is_in_memory};
use super::names::is_gzip_name;
use super::temporary::Temporary;
use crate::error::{Error, ErrorKind, Result};

/// Creates the folder, and any that are missing above it.
pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path)
        .map_err(|error| Error::new(format!("cannot create: {}", error.kind())).in_file(path))
}

enum Sink {
    Plain(File),
    /// Its reader may stop early, as `head` does. The run goes on, for its other results.
    StandardOutput(File),
    Gzip(Box<GzEncoder<File>>),
    Memory(Vec<u8>),
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Plain(file) => file.write(bytes),
            Self::StandardOutput(file) => match file.write(bytes) {
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(bytes.len()),
                result => result,
            },
            Self::Gzip(encoder) => encoder.write(bytes),
            Self::Memory(content) => content.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Plain(file) | Self::StandardOutput(file) => file.flush(),
            Self::Gzip(encoder) => encoder.flush(),
            Self::Memory(_) => Ok(()),
        }
    }
}

/// A file that appears under its name, whole, only at [`commit`](Self::commit). It is
/// compressed if the name ends in `.gz`.
pub struct OutputFile {
    path: PathBuf,
    writer: BufWriter<Sink>,
    /// The temporary file and its destination. A pipe or device is written directly instead.
    rename: Option<(Temporary, PathBuf)>,
}

fn is_standard_output(path: &Path) -> bool {
    matches!(path.to_str(), Some("/dev/stdout" | "/dev/fd/1"))
}

/// The stream that `path` names, if it is one that the process was given. Replacing the file behind
/// it would lose whatever else is written there.
fn open_stream(path: &Path) -> io::Result<Option<File>> {
    #[cfg(unix)]
    {
        use std::os::fd::AsFd;
        let descriptor = match path.to_str() {
            _ if is_standard_output(path) => Some(io::stdout().as_fd().try_clone_to_owned()?),
            Some("/dev/stderr" | "/dev/fd/2") => Some(io::stderr().as_fd().try_clone_to_owned()?),
            _ => None,
        };
        if let Some(descriptor) = descriptor {
            return Ok(Some(descriptor.into()));
        }
    }
    let is_descriptor = path.starts_with("/dev/fd") || path.starts_with("/proc/self/fd");
    (is_descriptor.then(|| File::options().append(true).open(path))).transpose()
}

/// A new file beside the one that it is to replace, and the place of that one.
fn stage(path: &Path) -> io::Result<(File, Temporary, PathBuf)> {
    // Through a symbolic link, replace the file and keep the link.
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let permissions = fs::metadata(path).ok().map(|found| found.permissions());
    // Renaming over a file would ignore that it is write-protected.
    if permissions.as_ref().is_some_and(fs::Permissions::readonly) {
        return Err(io::ErrorKind::PermissionDenied.into());
    } else if path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    let (file, temporary) = Temporary::file_in(target.parent().unwrap_or(Path::new(".")))?;
    if let Some(permissions) = permissions {
        file.set_permissions(permissions)?;
    }
    Ok((file, temporary, target))
}

fn is_pipe_or_device(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}

fn cannot_write(path: &Path, error: &io::Error) -> Error {
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "cannot write: its folder does not exist".into(),
        kind => format!("cannot write: {kind}"),
    };
    Error::new(cause).of_kind(ErrorKind::Io).in_file(path)
}

impl OutputFile {
    pub fn create(path: &Path) -> Result<Self> {
        Self::try_create(path).map_err(|error| cannot_write(path, &error))
    }

    /// Fails now where [`create`](Self::create) would fail after a long run.
    pub fn check(path: &Path) -> Result<()> {
        let check = || {
            // Opening a pipe would wait for its reader, and closing it would end that reader.
            if !is_in_memory(path) && !is_pipe_or_device(path) && open_stream(path)?.is_none() {
                stage(path)?;
            }
            Ok(())
        };
        check().map_err(|error| cannot_write(path, &error))
    }

    fn try_create(path: &Path) -> io::Result<Self> {
        if is_in_memory(path) {
            return Ok(Self {
                path: path.to_owned(),
                writer: BufWriter::new(Sink::Memory(Vec::new())),
                rename: None,
            });
        }
        let (file, rename) = if let Some(stream) = open_stream(path)? {
            (stream, None)
        } else if is_pipe_or_device(path) {
            (File::options().write(true).open(path)?, None)
        } else {
            let (file, temporary, target) = stage(path)?;
            (file, Some((temporary, target)))
        };
        let sink = if is_gzip_name(path) {
            Sink::Gzip(Box::new(GzEncoder::new(file, Compression::default())))
        } else if is_standard_output(path) {
            Sink::StandardOutput(file)
        } else {
            Sink::Plain(file)
        };
        Ok(Self {
            path: path.to_owned(),
            writer: BufWriter::with_capacity(1 << 16, sink),
            rename,
        })
    }

    /// Runs `write` on the file, and names the file in any error that has no place.
    pub fn write<T>(&mut self, write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
        write(&mut self.writer).map_err(|error| error.in_file(&self.path))
    }

    pub fn commit(self) -> Result<()> {
        let commit = || {
            let file = match self.writer.into_inner()? {
                Sink::Plain(file) | Sink::StandardOutput(file) => file,
                Sink::Gzip(encoder) => encoder.finish()?,
                Sink::Memory(content) => {
                    memory::store(&self.path, content);
                    return Ok(());
                }
            };
            if let Some((temporary, target)) = self.rename {
                // Otherwise a power cut could leave an empty file in place of the old one.
                file.sync_data()?;
                temporary.keep_as(&target)?;
            }
            io::Result::Ok(())
        };
        commit().map_err(|error| Error::from(error).in_file(&self.path))
    }

    /// Writes the rest of the file and commits it.
    pub fn finish<T>(mut self, write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
        let result = self.write(write)?;
        self.commit()?;
        Ok(result)
    }
}
