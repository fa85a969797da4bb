//! Parses BLIF into models, without yet following their references to each other.

use crate::error::{Error, Result, counted, quoted};
use crate::format::lines::lines;
use crate::value::Value;

/// Timing, layout and annotations, none of which changes the logic.
const IGNORED: &str = ".area .attr .clock_event .code .cycle .default_input_arrival \
    .default_input_drive .default_max_input_load .default_output_load .default_output_required \
    .delay .input_arrival .input_drive .latch_order .max_input_load .output_load .output_required \
    .param .wire .wire_load_slope .and_gate_delay";

#[derive(Default)]
pub(super) struct BlifModel<'a> {
    pub(super) name: &'a str,
    pub(super) line: u32,
    /// Each with its line.
    pub(super) inputs: Vec<(&'a str, u32)>,
    pub(super) outputs: Vec<(&'a str, u32)>,
    pub(super) clocks: Vec<&'a str>,
    pub(super) statements: Vec<BlifStatement<'a>>,
    pub(super) is_black_box: bool,
    pub(super) has_end: bool,
}

pub(super) struct BlifStatement<'a> {
    pub(super) line: u32,
    /// From Yosys's `.cname`; else empty.
    pub(super) name: &'a str,
    pub(super) nets: Vec<&'a str>,
    pub(super) body: Body<'a>,
}

pub(super) enum Body<'a> {
    /// The nets are its inputs and then its output.
    Cover(Cover<'a>),
    /// The nets are its input, its output and, if it has a type, its control.
    Latch {
        control: Option<LatchControl>,
        initial: Value,
    },
    /// Of a model or a library cell, with the pin that each net is on.
    Instance {
        type_name: &'a str,
        pins: Vec<&'a str>,
    },
    /// The second net is another name for the first.
    Connection,
}

/// A function that is `polarity` wherever some cube matches.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Cover<'a> {
    /// Of `0`, `1` and `-`.
    pub(super) cubes: Vec<&'a str>,
    pub(super) polarity: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct LatchControl {
    pub(super) is_edge: bool,
    /// The level at which it is open, or that its edge ends in.
    pub(super) level: bool,
}

pub(super) fn parse(text: &str) -> Result<Vec<BlifModel<'_>>> {
    let mut parser = BlifParser::default();
    let (mut words, mut first_line) = (Vec::new(), 0);
    for (line, number) in lines(text) {
        if words.is_empty() {
            first_line = number.try_into().unwrap_or(u32::MAX);
        }
        let continued = line.strip_suffix('\\');
        words.extend(continued.unwrap_or(line).split_whitespace());
        if continued.is_none() {
            (parser.line(&words, first_line)).map_err(|error| error.on_line(first_line.into()))?;
            words.clear();
        }
    }
    if !words.is_empty() {
        return Err(Error::new("the file ends in a continued line").on_line(first_line.into()));
    }
    if parser.models.is_empty() {
        return Err(Error::new("the file holds no netlist"));
    }
    Ok(parser.models)
}

#[derive(Default)]
struct BlifParser<'a> {
    models: Vec<BlifModel<'a>>,
    /// The keyword that ends the section being skipped.
    skipping_to: Option<&'static str>,
    takes_rows: bool,
}

impl<'a> BlifParser<'a> {
    fn line(&mut self, words: &[&'a str], line: u32) -> Result<()> {
        let (keyword, rest) = (words[0], &words[1..]);
        if self
            .skipping_to
            .is_some_and(|end| end != keyword && keyword != ".model")
        {
            return Ok(());
        }
        self.skipping_to = None;
        if !keyword.starts_with('.') {
            return self.row(words);
        }
        self.takes_rows = keyword == ".names";
        let is_open = self.models.last().is_some_and(|model| !model.has_end);
        if keyword == ".model" && is_open && self.models[0].name.is_empty() {
            return Err(Error::new(
                "there are statements before the first named .model",
            ));
        } else if keyword == ".model" || self.models.is_empty() {
            let name = rest.first().filter(|_| keyword == ".model").unwrap_or(&"");
            self.models.push(BlifModel {
                name,
                line,
                ..BlifModel::default()
            });
        } else if !is_open && keyword != ".end" {
            return Err(Error::new(format!(
                "expected .model after .end, found {}",
                quoted(keyword)
            )));
        }
        let model = self.models.last_mut().expect("a model was just opened");
        let mut add = |(nets, body)| {
            model.statements.push(BlifStatement {
                line,
                name: "",
                nets,
                body,
            })
        };
        match (keyword, rest) {
            (".names", [_, ..]) => {
                let (cubes, polarity) = (Vec::new(), true);
                add((rest.to_vec(), Body::Cover(Cover { cubes, polarity })));
            }
            (".latch", [input, output, rest @ ..]) => add(latch([input, output], rest)?),
            (".subckt" | ".gate", [type_name, connections @ ..]) => {
                add(instance(type_name, connections)?)
            }
            (".conn" | ".barbuf", [_, _]) => add((rest.to_vec(), Body::Connection)),
            (".cname", [name]) if !model.statements.is_empty() => {
                model.statements.last_mut().expect("not empty").name = name;
            }
            (".inputs" | ".input", _) => model.inputs.extend(rest.iter().map(|&name| (name, line))),
            (".outputs" | ".output", _) => {
                model.outputs.extend(rest.iter().map(|&name| (name, line)))
            }
            (".clock", _) => model.clocks.extend(rest),
            (".blackbox", []) => model.is_black_box = true,
            (".end", _) => model.has_end = true,
            // External don't-cares, and the state table that the logic came from.
            (".exdc", _) => self.skipping_to = Some(".end"),
            (".start_kiss", _) => self.skipping_to = Some(".end_kiss"),
            (".model" | ".end_kiss", _) => {}
            (".names" | ".latch" | ".subckt" | ".gate" | ".conn" | ".cname", _) => {
                return Err(Error::new(format!(
                    "{} is incomplete",
                    quoted(&words.join(" "))
                )));
            }
            (".search", _) => {
                return Err(Error::new(
                    ".search is not followed: join the files into one",
                ));
            }
            _ if IGNORED
                .split_ascii_whitespace()
                .any(|ignored| ignored == keyword) => {}
            _ => {
                return Err(Error::new(format!(
                    "unsupported keyword {}",
                    quoted(keyword)
                )));
            }
        }
        Ok(())
    }

    fn row(&mut self, words: &[&'a str]) -> Result<()> {
        let found = || quoted(&words.join(" "));
        let last = self
            .models
            .last_mut()
            .and_then(|model| model.statements.last_mut());
        let Some(BlifStatement {
            nets,
            body: Body::Cover(cover),
            ..
        }) = last.filter(|_| self.takes_rows)
        else {
            return Err(Error::new(format!(
                "expected a keyword such as .names, found {}",
                found()
            )));
        };
        let width = nets.len() - 1;
        let is_cube =
            |cube: &str| cube.len() == width && cube.bytes().all(|byte| b"01-".contains(&byte));
        let (cube, polarity) = match *words {
            [value @ ("0" | "1")] if width == 0 => ("", value == "1"),
            [cube, value @ ("0" | "1")] if is_cube(cube) => (cube, value == "1"),
            _ => {
                let inputs = counted(width, "input");
                let cause = format!(
                    "expected 0, 1 or - for {inputs}, then 0 or 1, found {}",
                    found()
                );
                return Err(Error::new(cause));
            }
        };
        if !cover.cubes.is_empty() && cover.polarity != polarity {
            return Err(Error::new(
                "the rows of a cover must all end in 1, or all in 0",
            ));
        }
        cover.polarity = polarity;
        cover.cubes.push(cube);
        Ok(())
    }
}

fn latch<'a>([input, output]: [&'a str; 2], rest: &[&'a str]) -> Result<(Vec<&'a str>, Body<'a>)> {
    let mut nets = vec![input, output];
    let (control, initial) = match *rest {
        [_, "NIL", ref initial @ ..] => (None, initial),
        [kind @ ("re" | "fe" | "ah" | "al"), net, ref initial @ ..] => {
            nets.push(net);
            let (is_edge, level) = (kind.ends_with('e'), matches!(kind, "re" | "ah"));
            (Some(LatchControl { is_edge, level }), initial)
        }
        [kind, _, ..] => {
            return Err(Error::new(format!(
                "a latch's type must be re, fe, ah or al, not {}",
                quoted(kind)
            )));
        }
        _ => (None, rest),
    };
    let initial = match initial {
        ["0"] => Value::Zero,
        ["1"] => Value::One,
        [] | ["2" | "3"] => Value::X,
        _ => {
            let found = quoted(&initial.join(" "));
            return Err(Error::new(format!(
                "a latch starts at 0, 1, 2 or 3, not {found}"
            )));
        }
    };
    Ok((nets, Body::Latch { control, initial }))
}

fn instance<'a>(type_name: &'a str, connections: &[&'a str]) -> Result<(Vec<&'a str>, Body<'a>)> {
    let split = |connection: &&'a str| {
        (connection
            .split_once('=')
            .filter(|(pin, net)| !pin.is_empty() && !net.is_empty()))
        .ok_or_else(|| Error::new(format!("expected `pin=net`, found {}", quoted(connection))))
    };
    let (pins, nets) = connections.iter().map(split).collect::<Result<_>>()?;
    Ok((nets, Body::Instance { type_name, pins }))
}
