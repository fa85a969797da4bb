//! Reads a VCD's definitions, and finds the scope that holds the netlist's ports.

use foldhash::HashMap;

use super::{next_word, words_to_end};
use crate::error::{Error, Result, listed, quoted};
use crate::netlist::Ports;
use crate::vectors::file::layout::{PortIndex, split_range};
use crate::vectors::file::{Lines, Request};

const MOST_LEVELS: usize = 1024;
/// The most bits of a variable that holds a port. Wider ones, such as whole memories, are skipped.
const WIDEST: i64 = 1 << 16;

/// One bit of a variable.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct VariableBit {
    pub(super) code: String,
    /// From the right.
    pub(super) offset: usize,
}

#[derive(Default)]
pub(super) struct VcdScope {
    /// The names from the top, joined by dots.
    pub(super) path: String,
    depth: usize,
    /// By port.
    pub(super) bits: HashMap<usize, VariableBit>,
    /// By position among the [`clock_names`].
    pub(super) clocks: HashMap<usize, VariableBit>,
}

struct VcdDefinitions<'a> {
    request: Request<'a>,
    index: PortIndex<'a>,
    /// By name in lower case, the highest and lowest index of each bus that has a port or a clock
    /// among its bits.
    buses: HashMap<String, [i64; 2]>,
    /// The left and right index of those that the netlist declares.
    declared: HashMap<&'a str, [i64; 2]>,
    /// A scope may be opened more than once.
    positions: HashMap<String, usize>,
    scopes: Vec<VcdScope>,
    open: Vec<usize>,
}

/// The clock that the waveform is sampled by, and then those that must tick with it.
pub(super) fn clock_names(ports: &Ports) -> impl Iterator<Item = &String> {
    ports.clocks.iter().map(|clock| &clock.name)
}

pub(super) fn read(lines: &mut Lines, request: Request) -> Result<VcdScope> {
    let ports = request.ports;
    let names = (ports.input_names.iter().chain(&ports.output_names)).chain(clock_names(ports));
    let mut buses = HashMap::default();
    for (base, index, _) in names.filter_map(|name| split_range(name)) {
        let [high, low] = buses.entry(base.to_lowercase()).or_insert([index; 2]);
        (*high, *low) = (index.max(*high), index.min(*low));
    }
    let mut definitions = VcdDefinitions {
        request,
        index: PortIndex::new(request),
        buses,
        declared: (ports.buses.iter())
            .map(|(name, range)| (&**name, range.map(i64::from)))
            .collect(),
        positions: HashMap::default(),
        scopes: vec![VcdScope::default()],
        open: Vec::new(),
    };
    let mut keyword = String::new();
    loop {
        if !next_word(lines, &mut keyword)? {
            return Err(lines.error("expected $enddefinitions, found the end of the file"));
        } else if !keyword.starts_with('$') || keyword == "$end" {
            let cause = format!("expected a definition, found {}", quoted(&keyword));
            return Err(lines.error(cause));
        }
        let mut words = Vec::new();
        words_to_end(lines, |word| {
            words.extend((words.len() < 16).then(|| word.to_owned()))
        })?;
        let outcome = match (&*keyword, &words[..]) {
            ("$enddefinitions", _) => return choose(definitions.scopes, request.scope),
            ("$scope", [_, name, ..]) => definitions.enter(name),
            ("$upscope", _) => definitions.open.pop().map(drop).ok_or("no scope is open"),
            ("$var", [_, width, code, name @ ..]) => definitions.variable(width, code, name),
            ("$scope" | "$var", _) => Err("the definition is incomplete"),
            _ => Ok(()),
        };
        outcome.map_err(|cause| lines.error(cause))?;
    }
}

impl VcdDefinitions<'_> {
    fn enter(&mut self, name: &str) -> Result<(), &'static str> {
        if self.open.len() == MOST_LEVELS {
            return Err("scopes are nested over 1024 deep");
        }
        let name = name.trim_start_matches('\\');
        let path = match self.open.last() {
            Some(&outer) => format!("{}.{name}", self.scopes[outer].path),
            None => name.to_owned(),
        };
        let depth = self.open.len();
        self.open
            .push(*self.positions.entry(path).or_insert_with_key(|path| {
                self.scopes.push(VcdScope {
                    path: path.clone(),
                    depth,
                    ..VcdScope::default()
                });
                self.scopes.len() - 1
            }));
        Ok(())
    }

    /// `words` are the name and perhaps a range, which may also be part of the name.
    fn variable(&mut self, width: &str, code: &str, words: &[String]) -> Result<(), &'static str> {
        let width = i64::from(
            width
                .parse::<u32>()
                .map_err(|_| "the width is not a number")?,
        );
        let whole = words.concat();
        let name = whole.strip_prefix('\\').unwrap_or(&whole);
        if width == 1 {
            self.bit(name, code, 0);
        }
        let ranged = split_range(name).filter(|(_, left, right)| (left - right).abs() + 1 == width);
        if let Some((base, left, right)) = ranged.or_else(|| self.with_own_range(name, width))
            && width <= WIDEST
            && self.buses.contains_key(&base.to_lowercase())
        {
            for offset in 0..width {
                let index = right + offset * (left - right).signum();
                self.bit(&format!("{base}[{index}]"), code, offset as usize);
            }
        }
        Ok(())
    }

    /// Gives a variable without a range the netlist's. A netlist of single bits declares none, and
    /// then the highest index is on the left.
    fn with_own_range<'n>(&self, name: &'n str, width: i64) -> Option<(&'n str, i64, i64)> {
        let bits = self.buses.get(&name.to_lowercase())?;
        let respelled = || {
            self.declared
                .iter()
                .find(|(own, _)| own.eq_ignore_ascii_case(name))
        };
        let declared = (self.declared.get(name)).or_else(|| Some(respelled()?.1));
        match *declared.unwrap_or(bits) {
            [left, right] if (left - right).abs() + 1 == width => Some((name, left, right)),
            // With another width, only a bus that counts down to 0 says which bits are meant.
            [left, right] if declared.is_some() && (right != 0 || left < 0) => None,
            _ => Some((name, width - 1, 0)),
        }
    }

    fn bit(&mut self, name: &str, code: &str, offset: usize) {
        let scope = &mut self.scopes[self.open.last().copied().unwrap_or(0)];
        let bit = || VariableBit {
            code: code.to_owned(),
            offset,
        };
        let ports = self.request.ports;
        for (position, clock) in clock_names(ports).enumerate() {
            let is_respelled = clock.eq_ignore_ascii_case(name) && self.index.find(name).is_empty();
            if clock == name || is_respelled && !scope.clocks.contains_key(&position) {
                scope.clocks.insert(position, bit());
            }
        }
        for &port in self.index.find(name) {
            // The exact name wins over one in another letter case.
            let own = (ports.input_names.get(port))
                .unwrap_or_else(|| &ports.output_names[port - ports.input_names.len()]);
            if own == name || !scope.bits.contains_key(&port) {
                scope.bits.insert(port, bit());
            }
        }
    }
}

/// The scope that `wanted` names, in full or by its end, or else the one with the most ports.
fn choose(mut scopes: Vec<VcdScope>, wanted: Option<&str>) -> Result<VcdScope> {
    let score = |scope: &VcdScope| scope.bits.len() + scope.clocks.len();
    // A testbench has nets named like the ports of its instance, and inner modules may too.
    let merit = |scope: &VcdScope| {
        (
            std::cmp::Reverse(score(scope)),
            scope.depth == 0,
            scope.depth,
        )
    };
    scopes.sort_by_key(merit);
    let paths = |scopes: &[VcdScope]| {
        listed(
            scopes
                .iter()
                .map(|scope| &scope.path)
                .filter(|path| !path.is_empty()),
        )
    };
    if let Some(wanted) = wanted {
        let (known, full) = (paths(&scopes), wanted.replace('/', "."));
        let (full, ending) = (full.trim_start_matches('.'), format!(".{full}"));
        let is_full = scopes.iter().any(|scope| scope.path == full);
        scopes.retain(|scope| {
            if is_full {
                scope.path == full
            } else {
                scope.path.ends_with(&ending)
            }
        });
        if scopes.is_empty() {
            return Err(Error::new(format!(
                "there is no scope {}, only {known}",
                quoted(wanted)
            )));
        }
    }
    let best = merit(&scopes[0]);
    scopes.retain(|scope| merit(scope) == best);
    let is_same =
        |scope: &VcdScope| scope.bits == scopes[0].bits && scope.clocks == scopes[0].clocks;
    if !scopes.iter().all(is_same) {
        let cause = format!(
            "the ports fit {} equally well: choose with --scope",
            paths(&scopes)
        );
        return Err(Error::new(cause));
    }
    Ok(scopes.swap_remove(0))
}
