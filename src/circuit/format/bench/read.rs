//! Reads `.bench`, in ABC's dialect too.

use std::collections::hash_map::Entry;
use std::path::Path;

use foldhash::HashMap;

use super::{SUPPLY_NAMES, is_name_byte};
use crate::error::{Error, Result, counted, quoted};
use crate::files;
use crate::format::design::{CompiledFunction, Expr};
use crate::netlist::threshold::Threshold;
use crate::netlist::{Builder, Kind, NetId, Netlist};
use crate::value::Value;

/// As in ABC.
const WIDEST_LUT: usize = 15;

const GATES: [(&str, Kind); 19] = [
    ("NAND", Kind::Nand),
    ("NOT", Kind::Not),
    ("AND", Kind::And),
    ("OR", Kind::Or),
    ("NOR", Kind::Nor),
    ("DFF", Kind::Dff(Value::X)),
    ("BUFF", Kind::Buf),
    ("BUF", Kind::Buf),
    ("XOR", Kind::Xor),
    ("XNOR", Kind::Xnor),
    ("NMOS", Kind::Nmos),
    ("PMOS", Kind::Pmos),
    ("MAJ", Kind::Maj),
    ("MIN", Kind::Min),
    ("THR", Kind::Thr),
    ("INV", Kind::Not),
    ("NXOR", Kind::Xnor),
    ("DFF0", Kind::Dff(Value::Zero)),
    ("DFF1", Kind::Dff(Value::One)),
];

pub(in crate::format) fn read(text: &str, path: &Path) -> Result<Netlist> {
    let mut reader = BenchReader {
        builder: Builder::new(&files::stem(path)),
        pins: Vec::new(),
        tables: HashMap::default(),
    };
    reader.builder.set_file(path);
    reader.builder.reserve(text.len() / 24);
    let mut is_empty = true;
    // Old Mac files end their lines with a carriage return alone.
    let line_end = if text.contains('\n') { b'\n' } else { b'\r' };
    let ends = memchr::memchr_iter(line_end, text.as_bytes()).chain([text.len()]);
    let mut start = 0;
    for (end, number) in ends.zip(1..) {
        let rest = &text[std::mem::replace(&mut start, end + 1)..end];
        let mut cursor = Cursor { rest };
        if !cursor.at_end() {
            is_empty = false;
            reader.builder.set_line(number);
            (reader.statement(&mut cursor))
                .map_err(|error| error.in_file(path).on_line(number as u64))?;
        }
    }
    if is_empty {
        return Err(Error::new("the file holds no netlist").in_file(path));
    }
    for high in [false, true] {
        let name = SUPPLY_NAMES[usize::from(high)];
        (reader.builder).supply_unless_defined(name, high);
        (reader.builder).supply_unless_defined(&name.to_ascii_lowercase(), high);
    }
    reader.builder.finish()
}

/// What is left of one line.
struct Cursor<'a> {
    rest: &'a str,
}

impl<'a> Cursor<'a> {
    fn at_end(&mut self) -> bool {
        self.rest = self.rest.trim_ascii_start();
        matches!(self.rest.as_bytes(), [] | [b'#', ..])
    }

    fn accept(&mut self, symbol: u8) -> bool {
        let found = !self.at_end() && self.rest.as_bytes()[0] == symbol;
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    fn expect(&mut self, symbol: u8, what: &str) -> Result<()> {
        if self.accept(symbol) {
            Ok(())
        } else {
            Err(self.unexpected(what))
        }
    }

    fn word(&mut self, what: &str) -> Result<&'a str> {
        self.rest = self.rest.trim_ascii_start();
        let length = self
            .rest
            .bytes()
            .take_while(|&byte| is_name_byte(byte))
            .count();
        if length == 0 {
            return Err(self.unexpected(what));
        }
        let (word, rest) = self.rest.split_at(length);
        self.rest = rest;
        Ok(word)
    }

    fn unexpected(&mut self, expected: &str) -> Error {
        let found = if self.at_end() {
            "the end of the line".into()
        } else {
            quoted(self.rest.trim_end())
        };
        Error::new(format!("expected {expected}, found {found}"))
    }
}

struct BenchReader<'a> {
    builder: Builder,
    pins: Vec<NetId>,
    /// By a look-up table's digits and width.
    tables: HashMap<(&'a str, usize), CompiledFunction>,
}

impl<'a> BenchReader<'a> {
    fn statement(&mut self, cursor: &mut Cursor<'a>) -> Result<()> {
        const STATEMENT: &str = "`INPUT(net)`, `OUTPUT(net)` or `net = GATE(...)`";
        let whole = cursor.rest;
        let first = cursor.word(STATEMENT)?;
        let is_input = first.eq_ignore_ascii_case("INPUT");
        if cursor.accept(b'=') {
            self.definition(first, cursor)?;
        } else if (is_input || first.eq_ignore_ascii_case("OUTPUT")) && cursor.accept(b'(') {
            let name = cursor.word("a net")?;
            cursor.expect(b')', "`)`")?;
            let net = self.builder.net(name);
            if is_input {
                self.builder.input(net)
            } else {
                self.builder.output(name, net)
            }?;
        } else {
            return Err(Cursor { rest: whole }.unexpected(STATEMENT));
        }
        if cursor.at_end() {
            Ok(())
        } else {
            Err(cursor.unexpected("the end of the line"))
        }
    }

    fn definition(&mut self, name: &str, cursor: &mut Cursor<'a>) -> Result<()> {
        let gate = cursor.word("a gate")?;
        if let Some(tie) = SUPPLY_NAMES
            .iter()
            .position(|tie| tie.eq_ignore_ascii_case(gate))
        {
            let output = self.builder.net(name);
            return self
                .builder
                .gate(Kind::Tie(Value::from(tie == 1)), output, &[]);
        }
        if gate.eq_ignore_ascii_case("LUT") {
            return self.look_up_table(name, cursor);
        } else if gate.eq_ignore_ascii_case("DFFRSE") {
            return self.abc_flip_flop(name, cursor);
        }
        let Some(&(_, mut kind)) = GATES
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(gate))
        else {
            let known = GATES.map(|(known, _)| known).join(", ");
            return Err(Error::new(format!(
                "unknown gate {}; known are {known}, LUT, DFFRSE",
                quoted(gate)
            )));
        };
        cursor.expect(b'(', "`(`")?;
        if kind.is_transistor() {
            self.pin_list(cursor)?;
            cursor.expect(b')', "`,` or `)`")?;
            return self.builder.transistor(kind, name, &self.pins);
        }
        let output = self.builder.net(name);
        if kind == Kind::Thr {
            let threshold = self.weighted_pin_list(cursor)?;
            cursor.expect(b')', "`,` or `)`")?;
            return self.builder.threshold_gate(threshold, output, &self.pins);
        }
        self.pin_list(cursor)?;
        if kind.is_flip_flop() && cursor.accept(b';') {
            let text = cursor.word("an initial value")?;
            let initial = Value::from_byte(text.as_bytes()[0]).filter(|_| text.len() == 1);
            kind = Kind::Dff(initial.ok_or_else(|| {
                Error::new(format!(
                    "a flip-flop starts at 0, 1 or X, not {}",
                    quoted(text)
                ))
            })?);
        }
        cursor.expect(b')', "`,` or `)`")?;
        self.builder.gate(kind, output, &self.pins)
    }

    /// Bit N of the table is the output where the pins spell N, the first pin least significant.
    fn look_up_table(&mut self, name: &str, cursor: &mut Cursor<'a>) -> Result<()> {
        let table = cursor.word("a truth table")?;
        let is_hex = |digits: &&str| {
            !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_hexdigit())
        };
        let Some(digits) = (table.strip_prefix("0x").or(table.strip_prefix("0X"))).filter(is_hex)
        else {
            return Err(Error::new(format!(
                "expected a truth table such as 0x8, found {}",
                quoted(table)
            )));
        };
        let output = self.builder.net(name);
        cursor.expect(b'(', "`(`")?;
        self.pin_list(cursor)?;
        cursor.expect(b')', "`,` or `)`")?;
        let width = self.pins.len();
        if width > WIDEST_LUT {
            return Err(Error::new(format!(
                "a LUT takes at most {WIDEST_LUT} inputs, but has {width}"
            )));
        }
        let bit = |row: usize| {
            let digit = digits
                .bytes()
                .nth_back(row / 4)
                .and_then(|digit| char::from(digit).to_digit(16));
            digit.is_some_and(|digit| digit >> (row % 4) & 1 == 1)
        };
        if (1 << width..4 * digits.len()).any(bit) {
            let inputs = counted(width, "input");
            return Err(Error::new(format!(
                "the truth table {} is too long for {inputs}",
                quoted(table)
            )));
        }
        let function = match self.tables.entry((digits, width)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(slot) => {
                let minterm = |row: usize| (0..width).map(move |pin| (pin, row >> pin & 1 == 1));
                let ones = (0..(4 * digits.len()).min(1 << width)).filter(|&row| bit(row));
                slot.insert(CompiledFunction::new(
                    width,
                    Expr::sum_of_products(ones.map(minterm)),
                ))
            }
        };
        function.add(&mut self.builder, "LUT", &self.pins, output)
    }

    /// ABC ties the four control pins to `gnd`, and gives no other use of them a meaning.
    fn abc_flip_flop(&mut self, name: &str, cursor: &mut Cursor) -> Result<()> {
        cursor.expect(b'(', "`(`")?;
        let (output, data) = (
            self.builder.net(name),
            self.builder.net(cursor.word("a net")?),
        );
        while cursor.accept(b',') {
            let control = cursor.word("`gnd`")?;
            if !control.eq_ignore_ascii_case("gnd") {
                let cause = format!(
                    "the control pins of DFFRSE must be `gnd`, not {}",
                    quoted(control)
                );
                return Err(Error::new(cause));
            }
        }
        cursor.expect(b')', "`,` or `)`")?;
        self.builder.gate(Kind::Dff(Value::X), output, &[data])
    }

    fn pin_list(&mut self, cursor: &mut Cursor) -> Result<()> {
        self.pins.clear();
        let mut more = !cursor.rest.trim_ascii_start().starts_with(')');
        while more {
            self.pins.push(self.builder.net(cursor.word("a net")?));
            more = cursor.accept(b',');
        }
        Ok(())
    }

    fn weighted_pin_list(&mut self, cursor: &mut Cursor) -> Result<Threshold> {
        let integer = |text: &str, what: &str| {
            (text.parse::<i64>())
                .map_err(|_| Error::new(format!("{what} {} is not a 64-bit integer", quoted(text))))
        };
        let at_least = integer(cursor.word("a threshold")?, "the threshold")?;
        cursor.expect(b';', "`;` after the threshold")?;
        self.pins.clear();
        let mut weights = Vec::new();
        while weights.is_empty() || cursor.accept(b',') {
            let first = cursor.word("a net")?;
            let (weight, net) = if cursor.accept(b'*') {
                (integer(first, "the weight")?, cursor.word("a net")?)
            } else {
                (1, first)
            };
            weights.push(weight);
            self.pins.push(self.builder.net(net));
        }
        Ok(Threshold { weights, at_least })
    }
}
