//! The lines of other tools' fault lists. Their verdicts and equivalences are passed over.
//!
//! ```text
//! sa0 NC u1/A                                  TetraMAX
//! = U73/I1 S-A-0                               ITC-99
//! < 1 1> DD 0 {PORT "top.u1.A"}                Z01X, within FaultList { ... }
//! ```

/// The fault on a line, as `/u1/A/sa0`. With its leading `/`, it is the name of a pin before that
/// of a net.
pub(super) fn name_on(line: &str) -> Option<String> {
    let words = Vec::from_iter(line.trim_start_matches(['=', '\'']).split_whitespace());
    let is_class = |word: &str| word.len() == 2;
    let (site, kind) = match words[..] {
        [kind @ ("sa0" | "sa1" | "str" | "stf"), class, site, ..] if is_class(class) => {
            (site, kind)
        }
        [site, "S-A-0", ..] => (site, "sa0"),
        [site, "S-A-1", ..] => (site, "sa1"),
        _ => return in_report(line),
    };
    Some(format!("/{}/{kind}", site.trim_start_matches('/')))
}

fn in_report(line: &str) -> Option<String> {
    let (before, place) = line.strip_suffix('}')?.split_once('{')?;
    let mut words = before.rsplit('>').next()?.split_whitespace();
    let kind = match [words.nth(1)?, words.next().unwrap_or("")] {
        ["0", ""] => "sa0",
        ["1", ""] => "sa1",
        ["R", ""] => "str",
        ["F", ""] => "stf",
        _ => return None,
    };
    match Vec::from_iter(place.split('"').map(str::trim))[..] {
        ["PORT" | "WIRE", site, ""] => Some(format!("/{site}/{kind}")),
        _ => None,
    }
}

/// Whether the line opens the faults of a Z01X report. All outside of them is its heading.
pub(super) fn opens_report(line: &str) -> bool {
    let rest = line.strip_prefix("FaultList");
    rest.is_some_and(|rest| rest.is_empty() || rest.ends_with('{'))
}
