//! Yosys's internal gate-level cells, such as `$_NAND_` and `$_SDFFE_PN0P_`.

use super::{CellModel, CellOutput, CellState, Expr, Trigger};

/// The cell of this name, with its pins in the order of Yosys's `simcells.v`.
pub fn yosys_cell(name: &str) -> Option<CellModel> {
    let inner = name.strip_prefix("$_")?.strip_suffix('_')?;
    let (family, code) = inner.split_once('_').unwrap_or((inner, ""));
    let model = match code {
        "" if family != "FF" => gate(family),
        _ => register(family, code),
    }?;
    Some(CellModel {
        name: name.to_owned(),
        ..model
    })
}

fn gate(family: &str) -> Option<CellModel> {
    use Expr::{And, Or, Pin, Xor};
    let (a, b) = (Pin(0), Pin(1));
    let (pins, function) = match family {
        "BUF" => ("A", a),
        "TBUF" => ("A E", a),
        "NOT" => ("A", !a),
        "AND" => ("A B", And(vec![a, b])),
        "NAND" => ("A B", !And(vec![a, b])),
        "OR" => ("A B", Or(vec![a, b])),
        "NOR" => ("A B", !Or(vec![a, b])),
        "XOR" => ("A B", Xor(vec![a, b])),
        "XNOR" => ("A B", !Xor(vec![a, b])),
        "ANDNOT" => ("A B", And(vec![a, !b])),
        "ORNOT" => ("A B", Or(vec![a, !b])),
        "AOI3" => ("A B C", !Or(vec![And(vec![a, b]), Pin(2)])),
        "OAI3" => ("A B C", !And(vec![Or(vec![a, b]), Pin(2)])),
        "AOI4" => (
            "A B C D",
            !Or(vec![And(vec![a, b]), And(vec![Pin(2), Pin(3)])]),
        ),
        "OAI4" => (
            "A B C D",
            !And(vec![Or(vec![a, b]), Or(vec![Pin(2), Pin(3)])]),
        ),
        "MUX" => ("A B S", mux_tree(0, 2, 1)),
        "NMUX" => ("A B S", !mux_tree(0, 2, 1)),
        "MUX4" => ("A B C D S T", mux_tree(0, 4, 2)),
        "MUX8" => ("A B C D E F G H S T U", mux_tree(0, 8, 3)),
        "MUX16" => (
            "A B C D E F G H I J K L M N O P S T U V",
            mux_tree(0, 16, 4),
        ),
        _ => return None,
    };
    Some(CellModel {
        inputs: pins.split(' ').map(String::from).collect(),
        outputs: vec![CellOutput {
            enable: (family == "TBUF").then_some(Pin(1)),
            ..CellOutput::new("Y", function)
        }],
        ..CellModel::default()
    })
}

fn mux_tree(first_data: u32, first_select: u32, selects: u32) -> Expr {
    let Some(last) = selects.checked_sub(1) else {
        return Expr::Pin(first_data);
    };
    let half = |first| mux_tree(first, first_select, last);
    let select = Expr::Pin(first_select + last);
    Expr::mux(select, half(first_data), half(first_data + (1 << last)))
}

fn register(family: &str, code: &str) -> Option<CellModel> {
    // `coded` says what each letter of the code is about: a pin's polarity, or the reset Value.
    let (pins, coded) = match (family, code.len()) {
        ("FF", 0) => ("D", ""),
        ("DFF", 1) => ("D C", "C"),
        ("DFFE", 2) => ("D C E", "CE"),
        ("DFF" | "SDFF", 3) => ("D C R", "CRV"),
        ("DFFE" | "SDFFE" | "SDFFCE", 4) => ("D C R E", "CRVE"),
        ("DFFSR", 3) => ("C S R D", "CSR"),
        ("DFFSRE", 4) => ("C S R E D", "CSRE"),
        ("ALDFF", 2) => ("D C L AD", "CL"),
        ("ALDFFE", 3) => ("D C L AD E", "CLE"),
        ("DLATCH", 1) => ("E D", "E"),
        ("DLATCH", 3) => ("E R D", "ERV"),
        ("DLATCHSR", 3) => ("E S R D", "ESR"),
        ("SR", 2) => ("S R", "SR"),
        _ => return None,
    };
    let is_valid = |(about, letter)| if about == 'V' { "01" } else { "NP" }.contains(letter);
    if !coded.chars().zip(code.chars()).all(is_valid) {
        return None;
    }
    let letter = |about: &str| Some(code.as_bytes()[coded.find(about)?]);
    let pin = |name: &str| {
        Some(Expr::Pin(
            pins.split(' ').position(|pin| pin == name)? as u32
        ))
    };
    let active = |name: &str| Some(pin(name)?.with_polarity(letter(name)? == b'P'));
    let reset = active("R").map(|when| (when, Expr::from(letter("V") == Some(b'1'))));
    let reset_of = |next| CellModel::overridden(reset.as_slice(), next);
    let enabled = |next| Expr::mux(active("E").unwrap_or(true.into()), Expr::State, next);

    let data = pin("D").unwrap_or(Expr::State);
    let (trigger, next) = match (active("C"), family) {
        (Some(clock), "SDFFCE") => (Trigger::Edge(clock), enabled(reset_of(data))),
        (Some(clock), "SDFF" | "SDFFE") => (Trigger::Edge(clock), reset_of(enabled(data))),
        (Some(clock), _) => (Trigger::Edge(clock), enabled(data)),
        (None, "FF") => (Trigger::EveryCycle, data),
        (None, _) => (Trigger::Level(active("E").unwrap_or(false.into())), data),
    };
    let overrides = [
        reset.filter(|_| !family.starts_with("SDFF")),
        active("S").map(|when| (when, true.into())),
        active("L").zip(pin("AD")),
    ];
    Some(CellModel {
        inputs: pins.split(' ').map(String::from).collect(),
        outputs: vec![CellOutput::new("Q", Expr::State)],
        state: Some(CellState {
            trigger,
            next,
            overrides: overrides.into_iter().flatten().collect(),
        }),
        ..CellModel::default()
    })
}
