//! Takes a waveform's definitions, and finds the scope that holds the netlist's ports.

use foldhash::HashMap;

use crate::error::{Error, Result, listed, quoted};
use crate::vectors::file::ReadRequest;
use crate::vectors::file::layout::{PortIndex, split_range};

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
pub(super) struct Scope {
    /// The names from the top, joined by dots.
    pub(super) path: String,
    depth: usize,
    /// By port.
    pub(super) bits: HashMap<usize, VariableBit>,
    /// By clock.
    pub(super) clocks: HashMap<usize, VariableBit>,
}

pub(super) struct Definitions<'a> {
    request: ReadRequest<'a>,
    index: PortIndex<'a>,
    /// A scope may be opened more than once.
    positions: HashMap<String, usize>,
    scopes: Vec<Scope>,
    open: Vec<usize>,
}

impl<'a> Definitions<'a> {
    pub(super) fn new(request: ReadRequest<'a>) -> Self {
        Self {
            request,
            index: PortIndex::new(request),
            positions: HashMap::default(),
            scopes: vec![Scope::default()],
            open: Vec::new(),
        }
    }

    pub(super) fn finish(self) -> Result<Scope> {
        choose(self.scopes, self.request.excerpt.scope.as_deref())
    }

    pub(super) fn leave(&mut self) -> Result<(), &'static str> {
        self.open.pop().map(drop).ok_or("no scope is open")
    }

    pub(super) fn enter(&mut self, name: &str) -> Result<(), &'static str> {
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
                self.scopes.push(Scope {
                    path: path.clone(),
                    depth,
                    ..Scope::default()
                });
                self.scopes.len() - 1
            }));
        Ok(())
    }

    /// The name may end in a range.
    pub(super) fn variable(&mut self, width: u32, code: &str, name: &str) {
        let (width, name) = (i64::from(width), name.strip_prefix('\\').unwrap_or(name));
        if width == 1 {
            self.bit(self.index.scalar(name).unwrap_or(name), code, 0);
        }
        let ranged = split_range(name).filter(|(_, left, right)| (left - right).abs() + 1 == width);
        if let Some((base, left, right)) = ranged.or_else(|| self.with_own_range(name, width))
            && width <= WIDEST
            && self.index.range(base).is_some()
        {
            for offset in 0..width {
                let index = right + offset * (left - right).signum();
                self.bit(&format!("{base}[{index}]"), code, offset as usize);
            }
        }
    }

    /// Gives a variable without a range the netlist's.
    fn with_own_range<'n>(&self, name: &'n str, width: i64) -> Option<(&'n str, i64, i64)> {
        match self.index.range(name)? {
            ([left, right], _) if (left - right).abs() + 1 == width => Some((name, left, right)),
            // With another width, only a bus that counts down to 0 says which bits are meant.
            ([left, right], true) if right != 0 || left < 0 => None,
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
        for (position, clock) in ports.clocks.iter().map(|clock| &clock.name).enumerate() {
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
fn choose(mut scopes: Vec<Scope>, wanted: Option<&str>) -> Result<Scope> {
    let score = |scope: &Scope| scope.bits.len() + scope.clocks.len();
    // A testbench has nets named like the ports of its instance, and inner modules may too.
    let merit = |scope: &Scope| {
        (
            std::cmp::Reverse(score(scope)),
            scope.depth == 0,
            scope.depth,
        )
    };
    scopes.sort_by_key(merit);
    let paths = |scopes: &[Scope]| {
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
    let is_same = |scope: &Scope| scope.bits == scopes[0].bits && scope.clocks == scopes[0].clocks;
    if !scopes.iter().all(is_same) {
        let cause = format!(
            "the ports fit {} equally well: choose with --scope",
            paths(&scopes)
        );
        return Err(Error::new(cause));
    }
    Ok(scopes.swap_remove(0))
}
