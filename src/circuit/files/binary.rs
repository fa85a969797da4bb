//! Names a file that is no text, and says how to make text of it.

use std::path::Path;

const AS_CSV: &str = "save its table as CSV";
const UNPACK: &str = "unpack it, or pack it with gzip";

/// How a format starts or which extensions it has, its name, and the way out.
const FORMATS: [(&[u8], &[&str], &str, &str); 16] = [
    (
        b"",
        &["xlsx", "xlsm", "xlsb", "xls", "ods", "numbers"],
        "a spreadsheet",
        AS_CSV,
    ),
    (
        b"PK\x03\x04",
        &[],
        "a ZIP archive, or a spreadsheet",
        "unpack it, or save its table as CSV",
    ),
    (b"\xd0\xcf\x11\xe0", &[], "an Office file", AS_CSV),
    (b"PAR1", &[], "a Parquet table", AS_CSV),
    (
        b"\x93NUMPY",
        &[],
        "a numpy array",
        "write it with numpy.savetxt",
    ),
    (b"\xfd7zXZ", &[], "packed with xz", UNPACK),
    (b"\x28\xb5\x2f\xfd", &[], "packed with zstd", UNPACK),
    (b"BZh", &[], "packed with bzip2", UNPACK),
    (
        b"",
        &["fst"],
        "an FST waveform",
        "only vectors are read from one, if it is whole",
    ),
    (
        b"",
        &["fsdb"],
        "an FSDB waveform",
        "convert it with fsdb2vcd",
    ),
    (b"", &["vpd"], "a VPD waveform", "convert it with vpd2vcd"),
    (b"", &["wlf"], "a WLF waveform", "convert it with wlf2vcd"),
    (b"", &["trn", "dsn"], "an SHM waveform", "export it as VCD"),
    (
        b"",
        &["lxt", "lxt2", "lx2", "vzt"],
        "an LXT or VZT waveform",
        "export it as VCD with GTKWave",
    ),
    (
        b"GHDLwave",
        &[],
        "a GHW waveform",
        "run GHDL with --fst or --vcd",
    ),
    (
        b"",
        &["db"],
        "a compiled library",
        "use the Liberty file that it was made from",
    ),
];

/// Why a file that starts with `head` cannot be read as text, if it cannot.
pub(super) fn complaint(head: &[u8], path: &Path) -> Option<String> {
    let is_control = |byte: &&u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    // A stray byte in a text is left to the reader, which knows its line. Binary AIGER starts with
    // a line of text.
    let is_binary = head.iter().take(12).any(|&byte| byte == 0)
        || head.iter().filter(is_control).count() >= 8 && !head.starts_with(b"aig ");
    let extension = super::extension(path);
    let known = FORMATS.iter().find(|(start, extensions, ..)| {
        !start.is_empty() && head.starts_with(start) || extensions.contains(&&*extension)
    });
    is_binary.then(|| match known {
        Some((.., name, remedy)) => format!("this is {name}, where text was expected: {remedy}"),
        None => {
            "this is a binary file, or UTF-16 without a byte-order mark, where text was expected"
                .to_owned()
        }
    })
}
