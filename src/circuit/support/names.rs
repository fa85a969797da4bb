//! Names as text.

/// `name`, with underscores appended until it is free.
pub fn unused_name(mut name: String, is_taken: impl Fn(&str) -> bool) -> String {
    while is_taken(&name) {
        name.push('_');
    }
    name
}

/// `ram[12]` and `3` for `ram[12][3]`.
pub fn split_index(name: &str) -> Option<(&str, &str)> {
    name.strip_suffix(']')?.rsplit_once('[')
}
