//! The data of an assignment: waveform characters, repeats and hex.

use std::ops::Range;

use super::syntax::Group;
use crate::error::{counted, quoted};

/// The most characters in one assignment.
const LONGEST: usize = 1 << 24;

/// The characters that `words` give `group`: one for each signal, or for a parameter any number.
pub(super) fn decode(
    words: &[String],
    group: &Group,
    is_parameter: bool,
) -> Result<Vec<u8>, String> {
    let (width, attributes) = (group.signals.len(), &group.attributes);
    let wrong_length = || format!("{} needs {}", quoted(&group.name), counted(width, "value"));
    // Hex may exceed the signals by a few spare bits.
    let most = if is_parameter { LONGEST } else { width + 3 };
    let (mut hex, mut repeats, mut length) = (attributes.hex.clone(), 1, None);
    let (mut data, mut last_hex) = (Vec::new(), None::<(Range<usize>, Vec<u8>)>);
    for word in words {
        for (position, mut text) in word.split('\\').enumerate() {
            if position > 0 {
                let (escape, rest) = text.split_at_checked(1).unwrap_or_default();
                let number =
                    || (rest.parse::<usize>()).map_err(|_| format!("cannot read {}", quoted(word)));
                match escape {
                    "r" => repeats = number()?,
                    "l" => length = Some(number()?),
                    "w" => hex = None,
                    "h" if !rest.is_empty() => hex = Some(rest.into()),
                    "h" if attributes.hex.is_some() => hex.clone_from(&attributes.hex),
                    "h" => return Err(format!("{} has no Base Hex", quoted(&group.name))),
                    _ => {
                        return Err(format!(
                            "of {}, only characters and hex are read",
                            quoted(word)
                        ));
                    }
                }
                text = if escape == "w" { rest } else { "" };
            }
            if text.is_empty() {
                continue;
            }
            let alphabet = hex.as_ref().filter(|_| !text.contains(['#', '%']));
            let piece = match alphabet {
                Some(alphabet) => from_hex(text, alphabet)?,
                None => text.into(),
            };
            let (start, copies) = (data.len(), std::mem::replace(&mut repeats, 1));
            if piece.len().saturating_mul(copies) > most - start {
                return Err(wrong_length());
            }
            data.extend(piece.repeat(copies));
            if let Some(alphabet) = alphabet {
                let is_adjacent = |(run, _): &(Range<usize>, _)| run.end == start;
                let start = last_hex
                    .filter(is_adjacent)
                    .map_or(start, |(run, _)| run.start);
                last_hex = Some((start..data.len(), alphabet.clone()));
            }
        }
    }
    // Hex comes in whole digits, so the last run of it may have spare bits to drop.
    if let Some((run, alphabet)) = last_hex {
        let is_scanned = is_parameter && attributes.scan.is_some();
        let by_bits = attributes.bits.map(|bits| bits / bits_of(&alphabet));
        let wanted = match length.or(attributes.length.or(by_bits).filter(|_| is_scanned)) {
            Some(stated) => stated,
            None if is_scanned || data.len() > width + 3 => data.len() - data.len() % width,
            None => width,
        };
        let spare = data.len().saturating_sub(wanted).min(run.len());
        let start = if attributes.aligns_right {
            run.start
        } else {
            run.end - spare
        };
        if data.drain(start..start + spare).any(|it| it != alphabet[0]) {
            let side = if attributes.aligns_right {
                "left"
            } else {
                "right"
            };
            let name = quoted(&group.name);
            return Err(format!(
                "the spare hex bits on the {side} of {name} are not 0: check its Alignment"
            ));
        }
    }
    let is_whole = !data.is_empty() && data.len().is_multiple_of(width);
    match is_whole && (is_parameter || data.len() == width) {
        true => Ok(data),
        false => Err(wrong_length()),
    }
}

fn bits_of(alphabet: &[u8]) -> usize {
    alphabet.len().next_power_of_two().ilog2().max(1) as usize
}

fn from_hex(text: &str, alphabet: &[u8]) -> Result<Vec<u8>, String> {
    let bits = bits_of(alphabet);
    if 4 % bits != 0 {
        return Err("hex is read only for up to 4 waveform characters, or 9 to 16".into());
    }
    let characters = |digit: char| {
        let shifts = (0..4 / bits).rev().map(move |at| at * bits);
        shifts.map(move |shift| {
            let index = digit.to_digit(16)? as usize >> shift & ((1 << bits) - 1);
            alphabet.get(index).copied()
        })
    };
    let all: Option<Vec<u8>> = text.chars().flat_map(characters).collect();
    all.ok_or_else(|| format!("{} is no hex for these waveform characters", quoted(text)))
}
