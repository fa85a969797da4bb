//! The names that cell libraries and SPICE decks give to supplies and diodes.

/// Whether `name` is the customary name of a supply, and if so whether of the high one.
pub(crate) fn rail(name: &str) -> Option<bool> {
    const HIGH: [&str; 6] = ["vdd", "vcc", "vpwr", "vpb", "vnw", "kapwr"];
    const LOW: [&str; 5] = ["gnd", "vss", "vgnd", "vnb", "vpw"];
    // A domain may follow, as in `vccd1`, `vssio` and the global `gnd!`.
    let stem = name.trim_end_matches(|c: char| c == '!' || c.is_ascii_digit());
    let is_among = |names: &[&str]| {
        names
            .iter()
            .any(|rail| match stem.split_at_checked(rail.len()) {
                Some((head, domain)) if head.eq_ignore_ascii_case(rail) => {
                    (["", "a", "d", "io"].iter()).any(|known| known.eq_ignore_ascii_case(domain))
                }
                _ => false,
            })
    };
    match (is_among(&HIGH), is_among(&LOW)) {
        (false, false) => None,
        (high, _) => Some(high),
    }
}

/// Whether a cell's name is that of an antenna diode, such as `sky130_fd_sc_hd__diode_2` or
/// `ANTENNAX1`: that word ends it, but for a size.
pub(crate) fn is_antenna_diode(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let mut after = ["antenna", "diode"]
        .iter()
        .filter_map(|word| name.rsplit_once(word));
    // A size or a process has a digit, as in `_2` and `bwp7t`; `n` and `p` are polarities.
    let is_size = |part: &str| part.len() <= 3 || part.contains(|c: char| c.is_ascii_digit());
    after.any(|(_, rest)| rest.split('_').all(is_size))
}
