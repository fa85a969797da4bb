//! Parses ASCII and binary AIGER into a graph of literals.

use crate::error::{Error, Result, check_name, counted, quoted};
use crate::files;
use crate::value::Value;

/// The inputs of a binary file take no room in it, so its length does not bound them.
const MOST_UNWRITTEN_INPUTS: u64 = 1 << 20;

/// An input, latch or output.
#[derive(Default)]
pub(super) struct AigerPort {
    pub(super) literal: u64,
    pub(super) line: usize,
    pub(super) symbol: Option<String>,
}

pub(super) struct And {
    pub(super) literals: [u64; 3],
    pub(super) line: usize,
}

#[derive(Default)]
pub(super) struct ParsedAig {
    pub(super) inputs: Vec<AigerPort>,
    pub(super) latches: Vec<AigerPort>,
    /// For each latch, its next state and its initial value.
    pub(super) updates: Vec<(u64, Value)>,
    pub(super) outputs: Vec<AigerPort>,
    /// Bad-state properties, which become outputs.
    pub(super) bad_states: Vec<AigerPort>,
    pub(super) ands: Vec<And>,
}

pub(super) fn parse(bytes: &[u8]) -> Result<ParsedAig> {
    let mut parser = AigerParser {
        rest: bytes,
        line: 0,
        largest: 0,
    };
    (parser.graph()).map_err(|error| error.on_line(parser.line as u64))
}

struct AigerParser<'a> {
    rest: &'a [u8],
    /// The current line, or 0 once the binary section has begun.
    line: usize,
    /// The largest literal that the header allows.
    largest: u64,
}

impl<'a> AigerParser<'a> {
    fn graph(&mut self) -> Result<ParsedAig> {
        self.rest = self.rest.trim_ascii_start();
        let is_binary = self.rest.starts_with(b"aig ");
        if !is_binary && !self.rest.starts_with(b"aag") {
            return Err(Error::new(
                "not an AIGER file: it must start with `aag` or `aig`",
            ));
        }
        self.rest = &self.rest[3..];
        let header: [u64; 9] = self.numbers(5, "the header's counts, `M I L O A`")?;
        let [variables, inputs, latches, outputs, ands, bad_states, ..] = header;
        self.check_header(header, is_binary)?;
        self.largest = variables.saturating_mul(2).saturating_add(1);

        let mut graph = ParsedAig::default();
        for variable in 1..=inputs {
            let literal = match is_binary {
                true => 2 * variable,
                false => self.literals::<1>(1, "an input's literal")?[0],
            };
            graph.inputs.push(self.defined(literal)?);
        }
        for variable in inputs + 1..=inputs + latches {
            let [own, next, initial] = if is_binary {
                let [next, initial] = self.literals(1, "a latch's next state")?;
                [2 * variable, next, initial]
            } else {
                self.literals(2, "a latch's literal and next state")?
            };
            let initial = match initial {
                0 | 1 => Value::from(initial == 1),
                _ if initial == own => Value::X,
                _ => return Err(Error::new("a latch starts at 0, 1 or its own literal")),
            };
            graph.latches.push(self.defined(own)?);
            graph.updates.push((next, initial));
        }
        for (count, ports) in [
            (outputs, &mut graph.outputs),
            (bad_states, &mut graph.bad_states),
        ] {
            for _ in 0..count {
                let [literal] = self.literals(1, "an output's literal")?;
                ports.push(self.port(literal));
            }
        }
        for variable in inputs + latches + 1..=inputs + latches + ands {
            let literals = match is_binary {
                true => self.binary_and(2 * variable)?,
                false => self.literals(3, "an AND gate's three literals")?,
            };
            let line = self.defined(literals[0])?.line;
            graph.ands.push(And { literals, line });
        }
        self.symbols(&mut graph)?;
        Ok(graph)
    }

    fn check_header(&self, header: [u64; 9], is_binary: bool) -> Result<()> {
        let [
            variables,
            inputs,
            latches,
            outputs,
            ands,
            bad_states,
            others @ ..,
        ] = header;
        let unsupported = [
            "invariant constraint",
            "justice condition",
            "fairness constraint",
        ];
        if let Some((count, what)) = others
            .iter()
            .zip(unsupported)
            .find(|(count, _)| **count > 0)
        {
            let found = counted(count, what);
            return Err(Error::new(format!(
                "the file has {found}, which a netlist cannot hold"
            )));
        }
        let room = self.rest.len() as u64;
        let most_inputs = room.max(if is_binary { MOST_UNWRITTEN_INPUTS } else { 0 });
        let claims = [
            (inputs, most_inputs, "inputs"),
            (latches, room, "latches"),
            (outputs.saturating_add(bad_states), room, "outputs"),
            (ands, room, "AND gates"),
        ];
        if let Some((count, _, what)) = claims.iter().find(|(count, most, _)| count > most) {
            let cause =
                format!("the header claims {count} {what}, but only {room} bytes follow it");
            return Err(Error::new(cause));
        }
        let defined = inputs + latches + ands;
        if defined > variables || is_binary && defined != variables {
            return Err(Error::new(format!(
                "the header has {variables} variables, but {defined} inputs, latches and gates"
            )));
        }
        Ok(())
    }

    fn next_line(&mut self) -> &'a [u8] {
        let end = memchr::memchr(b'\n', self.rest).map_or(self.rest.len(), |at| at + 1);
        let line = self.rest.split_off(..end).unwrap_or_default();
        line.trim_ascii()
    }

    /// A line of `fewest` to `N` numbers, padded with zeros.
    fn numbers<const N: usize>(&mut self, fewest: usize, what: &str) -> Result<[u64; N]> {
        if self.rest.is_empty() {
            return Err(Error::new(format!(
                "expected {what}, found the end of the file"
            )));
        }
        self.line += 1;
        let line = String::from_utf8_lossy(self.next_line());
        let wrong = || Error::new(format!("expected {what}, found {}", quoted(&line)));
        let (mut numbers, mut count) = ([0; N], 0);
        for word in line.split_ascii_whitespace() {
            *numbers.get_mut(count).ok_or_else(wrong)? = word.parse().map_err(|_| wrong())?;
            count += 1;
        }
        (count >= fewest).then_some(numbers).ok_or_else(wrong)
    }

    fn literals<const N: usize>(&mut self, fewest: usize, what: &str) -> Result<[u64; N]> {
        let literals = self.numbers(fewest, what)?;
        match literals.iter().find(|&&literal| literal > self.largest) {
            Some(literal) => Err(Error::new(format!(
                "literal {literal} is beyond the header's last variable, {}",
                self.largest / 2
            ))),
            None => Ok(literals),
        }
    }

    fn port(&self, literal: u64) -> AigerPort {
        AigerPort {
            literal,
            line: self.line,
            symbol: None,
        }
    }

    fn defined(&self, literal: u64) -> Result<AigerPort> {
        if literal < 2 || literal % 2 == 1 {
            let cause =
                format!("literal {literal} is a constant or a complement, and cannot be defined");
            return Err(Error::new(cause));
        }
        Ok(self.port(literal))
    }

    fn binary_and(&mut self, own: u64) -> Result<[u64; 3]> {
        self.line = 0;
        let wrong = |how: &str| Error::new(format!("the AND gate of literal {own} is {how}"));
        let mut below = |literal: u64| {
            let mut delta = 0;
            for shift in (0..63).step_by(7) {
                let &byte = self
                    .rest
                    .split_off_first()
                    .ok_or_else(|| wrong("cut short"))?;
                delta |= u64::from(byte & 0x7f) << shift;
                if byte < 0x80 {
                    return literal.checked_sub(delta).ok_or_else(|| wrong("damaged"));
                }
            }
            Err(wrong("damaged"))
        };
        let first = below(own)?;
        Ok([own, first, below(first)?])
    }

    fn symbols(&mut self, graph: &mut ParsedAig) -> Result<()> {
        while !self.rest.is_empty() {
            self.line += usize::from(self.line > 0);
            // ABC puts binary extensions right behind the `c` that opens the comment.
            if self.rest.starts_with(b"c") {
                break;
            }
            let line = files::text(self.next_line().to_vec());
            check_name(&line)?;
            let ports = match line.bytes().next() {
                None => continue,
                Some(b'i') => &mut graph.inputs[..],
                Some(b'l') => &mut graph.latches[..],
                Some(b'o') => &mut graph.outputs[..],
                Some(b'b') => &mut graph.bad_states[..],
                Some(_) => &mut [],
            };
            let entry = line.split_once([' ', '\t']).and_then(|(position, name)| {
                Some((
                    ports.get_mut(position.get(1..)?.parse::<usize>().ok()?)?,
                    name,
                ))
            });
            let Some((port, name)) = entry.filter(|(port, _)| port.symbol.is_none()) else {
                return Err(Error::new(format!(
                    "expected a symbol for a port that has none yet, or `c`, found {}",
                    quoted(&line)
                )));
            };
            port.symbol = Some(name.trim_ascii().to_owned());
        }
        Ok(())
    }
}
