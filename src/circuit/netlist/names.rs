//! Every name of a netlist, stored once.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::NetId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Symbol(u32);

impl Symbol {
    pub(super) const EMPTY: Self = Self(0);

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug)]
pub(super) struct NameTable {
    text: String,
    /// Symbol `i` is `text[bounds[i]..bounds[i + 1]]`.
    bounds: Vec<usize>,
    /// By symbol, the net of that name.
    nets: Vec<Option<NetId>>,
    table: HashTable<Symbol>,
    hasher: RandomState,
    /// See [`Ports::buses`](super::Ports::buses).
    pub(super) buses: Vec<(String, [i32; 2])>,
    /// See [`Netlist::inner_ports`](super::Netlist::inner_ports).
    pub(super) inner_ports: Vec<String>,
    /// The names that were [asked for](crate::format::ReadOptions::watched), with their nets.
    pub(super) aliases: Vec<(String, NetId)>,
}

impl NameTable {
    pub(super) fn new() -> Self {
        let mut names = Self {
            text: String::new(),
            bounds: vec![0],
            nets: Vec::new(),
            table: HashTable::new(),
            hasher: RandomState::default(),
            buses: Vec::new(),
            inner_ports: Vec::new(),
            aliases: Vec::new(),
        };
        names.intern("");
        names
    }

    pub(super) fn reserve(&mut self, count: usize) {
        let spell = |symbol: &Symbol| spelling(&self.text, &self.bounds, *symbol);
        (self.table).reserve(count, |symbol| self.hasher.hash_one(spell(symbol)));
    }

    pub(super) fn intern(&mut self, name: &str) -> Symbol {
        let spell = |symbol: &Symbol| spelling(&self.text, &self.bounds, *symbol);
        let entry = self.table.entry(
            self.hasher.hash_one(name.as_bytes()),
            |symbol| spell(symbol) == name.as_bytes(),
            |symbol| self.hasher.hash_one(spell(symbol)),
        );
        match entry {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(slot) => {
                let symbol = Symbol(self.nets.len() as u32);
                slot.insert(symbol);
                self.text.push_str(name);
                self.bounds.push(self.text.len());
                self.nets.push(None);
                symbol
            }
        }
    }

    pub(super) fn find(&self, name: &str) -> Option<Symbol> {
        let same = |symbol: &Symbol| self.text(*symbol) == name;
        (self.table.find(self.hasher.hash_one(name.as_bytes()), same)).copied()
    }

    #[inline]
    pub(super) fn text(&self, symbol: Symbol) -> &str {
        &self.text[self.bounds[symbol.index()]..self.bounds[symbol.index() + 1]]
    }

    pub(super) fn net(&self, symbol: Symbol) -> Option<NetId> {
        self.nets[symbol.index()]
    }

    pub(super) fn bind(&mut self, symbol: Symbol, net: NetId) {
        self.nets[symbol.index()] = Some(net);
    }

    /// The first name with a control character, or else with a byte that was not UTF-8.
    pub(super) fn first_unreadable(&self) -> Option<Symbol> {
        let control = self.text.bytes().position(|byte| byte.is_ascii_control());
        let position = control.or_else(|| self.text.find(char::REPLACEMENT_CHARACTER))?;
        let next = self.bounds.partition_point(|&bound| bound <= position);
        Some(Symbol(next as u32 - 1))
    }

    pub(super) fn any_holds(&self, character: char) -> bool {
        self.text.contains(character)
    }

    pub(super) fn len(&self) -> usize {
        self.nets.len()
    }
}

fn spelling<'a>(text: &'a str, bounds: &[usize], symbol: Symbol) -> &'a [u8] {
    &text.as_bytes()[bounds[symbol.index()]..bounds[symbol.index() + 1]]
}
