//! Files with the contents of a memory: the text of `$readmemh` and `$readmemb`, and raw binaries.

use std::io::Read;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result, counted, listed, quoted};
use crate::files;
use crate::netlist::memory::Image;
use crate::netlist::{Netlist, find_matching};
use crate::value::Value;

/// A file to load into a memory. As text it is `MEMORY=FILE`.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct MemoryFile {
    /// The memory's name, or a pattern with `*` for several.
    pub memory: String,
    /// Raw little-endian words if its name ends in `.bin`, and otherwise what `$readmemh` reads.
    pub file: PathBuf,
}

impl std::str::FromStr for MemoryFile {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once('=') {
            Some((memory, file)) if !memory.is_empty() && !file.is_empty() => Ok(Self {
                memory: memory.to_owned(),
                file: file.into(),
            }),
            _ => Err("expected MEMORY=FILE, such as ram=program.hex".into()),
        }
    }
}

impl TryFrom<String> for MemoryFile {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<MemoryFile> for String {
    fn from(load: MemoryFile) -> Self {
        format!("{}={}", load.memory, load.file.display())
    }
}

impl MemoryFile {
    /// Words that the file does not give keep what the netlist states.
    pub(super) fn load_into(&self, netlist: &mut Netlist) -> Result<()> {
        let names: Vec<&str> = netlist.memories().iter().map(|each| &*each.name).collect();
        let Some(chosen) = find_matching(&names, &self.memory) else {
            let others = match names.is_empty() {
                true => "and no other".to_owned(),
                false => format!("only {}", listed(names)),
            };
            let name = quoted(&self.memory);
            let cause = format!("--load: the netlist has no memory {name}, {others}");
            return Err(netlist.error_at(Default::default(), cause));
        };
        for index in chosen {
            let memory = &netlist.memories()[index];
            let (first, words) = (memory.first_address, memory.image.words() as u64);
            let image = netlist.image_mut(index);
            let loaded = match self.file.extension() {
                Some(extension) if extension.eq_ignore_ascii_case("bin") => {
                    load_binary(image, &self.file).map_err(|error| error.in_file(&self.file))?
                }
                _ => load_text(image, first, &self.file, 4, [first, first + words - 1])?.words,
            };
            // As after a build that failed: the chip would run on nothing.
            if loaded == 0 {
                return Err(Error::new("the file has no words to load").in_file(&self.file));
            }
        }
        Ok(())
    }
}

/// Returns the number of words.
fn load_binary(image: &mut Image, path: &Path) -> Result<usize> {
    let (width, word_bytes) = (image.width(), image.width().div_ceil(8));
    let (room, mut bytes) = (image.words() * word_bytes, Vec::new());
    // Not through `files`, which would take some first words for gzip or a byte-order mark.
    (std::fs::File::open(path)?.take(room as u64 + 1)).read_to_end(&mut bytes)?;
    if bytes.starts_with(b"\x7fELF") {
        return Err(Error::new(NOT_RAW));
    } else if bytes.len() > room {
        let words = counted(image.words(), "word");
        let cause = format!("the file is longer than the memory's {words}, or {room} bytes");
        return Err(Error::new(cause));
    }
    for (word, bytes) in bytes.chunks(word_bytes).enumerate() {
        let bit = |bit: usize| bytes.get(bit / 8).is_some_and(|b| b >> (bit % 8) & 1 == 1);
        if (width..8 * word_bytes).any(bit) {
            let cause = format!("word {word} does not fit the memory's {width} bits");
            return Err(Error::new(cause));
        }
        (0..width).for_each(|position| image.set(word, position, bit(position).into()));
    }
    Ok(bytes.len().div_ceil(word_bytes))
}

const NOT_RAW: &str = "this is an ELF or Intel HEX file: make a .bin with `objcopy -O binary`";

/// How much a text file had.
pub(super) struct ImageFileSize {
    pub(super) bytes: usize,
    words: usize,
}

/// Loads as IEEE 1364-2005, 17.2.9 says, from the address `start` towards `finish`, which both lie
/// in the memory. A digit has `digit_bits` bits.
pub(super) fn load_text(
    image: &mut Image,
    first_address: u64,
    path: &Path,
    digit_bits: usize,
    [start, finish]: [u64; 2],
) -> Result<ImageFileSize> {
    let text = files::read_text(path)?;
    if text.starts_with("\x7fELF") || text.starts_with(':') {
        return Err(Error::new(NOT_RAW).in_file(path));
    } else if text.contains('\0') {
        return Err(Error::new("this is a binary file: its name must end in .bin").in_file(path));
    }
    let (low, high) = (start.min(finish), start.max(finish));
    let (mut rest, mut address, mut words) = (text.trim_start(), start, 0);
    while !rest.is_empty() {
        let refuse = |cause: String| {
            let line = text[..text.len() - rest.len()].matches('\n').count() + 1;
            Error::at(path, line as u64, cause)
        };
        let length = if rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else if let Some(inside) = rest.strip_prefix("/*") {
            let end = inside.find("*/");
            end.ok_or_else(|| refuse("this comment is never closed".into()))? + 4
        } else {
            let is_end = |&(at, c): &(usize, char)| c.is_whitespace() || c == '/' && at > 0;
            let end = rest.char_indices().find(is_end);
            let token = &rest[..end.map_or(rest.len(), |(at, _)| at)];
            if let Some(digits) = token.strip_prefix('@') {
                address = u64::from_str_radix(&digits.replace('_', ""), 16)
                    .map_err(|_| refuse(format!("{} is no address", quoted(token))))?;
            } else if (low..=high).contains(&address) {
                let word = (address - first_address) as usize;
                set_word(image, word, token, digit_bits).map_err(refuse)?;
                words += 1;
                address = address.wrapping_add_signed(if start <= finish { 1 } else { -1 });
            } else {
                return Err(refuse(format!(
                    "this word would go to @{address:x}, but the addresses are @{low:x} to \
                     @{high:x}, and count words"
                )));
            }
            token.len()
        };
        rest = rest[length..].trim_start();
    }
    Ok(ImageFileSize {
        bytes: text.len(),
        words,
    })
}

fn set_word(image: &mut Image, word: usize, token: &str, digit_bits: usize) -> Result<(), String> {
    let (width, mut position) = (image.width(), 0);
    for digit in token.chars().rev().filter(|&digit| digit != '_') {
        let value = digit.to_digit(1 << digit_bits);
        if value.is_none() && !"xXzZ?".contains(digit) {
            let base = if digit_bits == 4 { "hex" } else { "binary" };
            return Err(format!("{} is not a word in {base}", quoted(token)));
        }
        for bit in 0..digit_bits {
            let value = value.map_or(Value::X, |value| (value >> bit & 1 == 1).into());
            if position < width {
                image.set(word, position, value);
            } else if value == Value::One {
                let token = quoted(token);
                return Err(format!("{token} does not fit the memory's {width} bits"));
            }
            position += 1;
        }
    }
    (position..width).for_each(|bit| image.set(word, bit, Value::Zero));
    Ok(())
}
