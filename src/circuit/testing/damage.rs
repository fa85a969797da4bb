//! Seeded damage to sample files, for testing parsers.

/// How many mutants to make of each sample. `ALTSIM_FUZZ_ROUNDS` asks for a longer search.
pub fn mutation_rounds() -> u64 {
    let asked = std::env::var("ALTSIM_FUZZ_ROUNDS").ok();
    asked.map_or(400, |rounds| rounds.parse().expect("a number of rounds"))
}

/// `sample` with a few bytes, words or lines changed, dropped, repeated or moved.
pub fn mutated(sample: &[u8], seed: u64) -> Vec<u8> {
    const AWKWARD: [&str; 24] = [
        "",
        " ",
        "\n",
        "\r",
        "\t",
        "\0",
        "\\",
        "\\\n",
        "\"",
        "'",
        "#",
        "é",
        "\u{a0}",
        "\u{feff}",
        "0",
        "1",
        "-1",
        "x",
        "[7:0]",
        "65536",
        "4294967296",
        "9223372036854775807",
        "18446744073709551615",
        "99999999999999999999999",
    ];
    let mut random = fastrand::Rng::with_seed(seed);
    let mut bytes = sample.to_vec();
    for _ in 0..random.usize(1..4) {
        let ends_piece: fn(&u8) -> bool = match random.u8(..3) {
            0 => |_| true,
            1 => |byte| !byte.is_ascii_alphanumeric(),
            _ => |&byte| byte == b'\n',
        };
        let mut pieces: Vec<Vec<u8>> = bytes.split_inclusive(ends_piece).map(Vec::from).collect();
        if pieces.is_empty() {
            break;
        }
        let [a, b] = [(); 2].map(|()| random.usize(..pieces.len()));
        let awkward = AWKWARD[random.usize(..AWKWARD.len())].bytes();
        match random.u8(..12) {
            0 => pieces.truncate(a),
            1 => pieces[a] = vec![random.u8(..)],
            2 | 3 => pieces[a].clear(),
            4 | 5 => pieces.swap(a, b),
            6 | 7 => pieces.insert(a, pieces[b].clone()),
            8 => pieces.insert(a, awkward.collect()),
            // The piece keeps the separator that ends it.
            9 => pieces[a] = awkward.chain(pieces[a].pop()).collect(),
            _ => {
                let other = pieces[b].split_last().map(|(_, word)| word.to_vec());
                pieces[a] = other.into_iter().flatten().chain(pieces[a].pop()).collect();
            }
        }
        bytes = pieces.concat();
    }
    bytes
}
