//! What a file's name says, with or without a last `.gz`.

use std::path::Path;

pub(super) fn is_gzip_name(path: &Path) -> bool {
    (path.extension()).is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

fn without_gz(path: &Path) -> &Path {
    (path.file_stem().filter(|_| is_gzip_name(path))).map_or(path, Path::new)
}

/// The extension that names the format, in lower case: `blif` for `C17.BLIF.gz`.
pub fn extension(path: &Path) -> String {
    let extension = without_gz(path).extension().unwrap_or_default();
    extension.to_string_lossy().to_ascii_lowercase()
}

/// The file's name without folder and [`extension`].
pub fn stem(path: &Path) -> String {
    let stem = without_gz(path).file_stem().unwrap_or_default();
    stem.to_string_lossy().into_owned()
}
