//! The nets of a flattened design, and the choice of one name among those that are joined.

use std::fmt::Write;
use std::num::NonZeroU32;
use std::ops::Range;

use crate::netlist::Place;
use crate::netlist::rtl_names::is_generated;
use crate::support::partition::Partition;
use crate::value::Value;

const CONSTANTS: [Value; 3] = [Value::Zero, Value::One, Value::X];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Net(NonZeroU32);

impl Net {
    pub(crate) fn new(index: usize) -> Self {
        Self(NonZeroU32::MIN.saturating_add(index as u32))
    }

    pub(crate) fn index(self) -> usize {
        self.0.get() as usize - 1
    }

    pub(crate) fn constant(value: Value) -> Self {
        Self::new(value.known().map_or(2, usize::from))
    }

    pub(crate) fn as_constant(self) -> Option<Value> {
        CONSTANTS.get(self.index()).copied()
    }
}

/// Consecutive nets under one name. A scalar is a bus without a range.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bus {
    first: Net,
    /// The most and the least significant bit's index.
    range: Option<[i32; 2]>,
}

impl Bus {
    pub(crate) fn width_of(range: Option<[i32; 2]>) -> usize {
        range.map_or(1, |[left, right]| left.abs_diff(right) as usize + 1)
    }

    pub(crate) fn range(self) -> Option<[i32; 2]> {
        self.range
    }

    /// Its nets, the least significant first.
    pub(crate) fn nets(self) -> impl DoubleEndedIterator<Item = Net> + ExactSizeIterator {
        (self.first.index()..self.first.index() + Self::width_of(self.range)).map(Net::new)
    }

    /// The net of a scalar, or the least significant one.
    pub(crate) fn first(self) -> Net {
        self.first
    }

    /// How far the bit `index` of `range` lies above the least significant one.
    pub(crate) fn offset(range: Option<[i32; 2]>, index: i64) -> Option<usize> {
        let [left, right] = range.unwrap_or([0, 0]).map(i64::from);
        let is_inside = (left.min(right)..=left.max(right)).contains(&index);
        is_inside.then(|| index.abs_diff(right) as usize)
    }

    pub(crate) fn bit(self, index: i64) -> Option<Net> {
        Some(Net::new(
            self.first.index() + Self::offset(self.range, index)?,
        ))
    }
}

/// A lower rank makes a better name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    Constant,
    Input,
    Port,
    Inner { depth: u16, generated: bool },
}

struct DeclaredBus {
    bus: Bus,
    name: Range<u32>,
    rank: Rank,
    place: Place,
}

pub(super) struct Nets {
    text: String,
    declarations: Vec<DeclaredBus>,
    declaration_of: Vec<u32>,
    /// By declaration, its name before synthesis flattened the hierarchy.
    source_names: foldhash::HashMap<u32, Range<u32>>,
    joins: Vec<[Net; 2]>,
    representatives: Vec<Net>,
    hidden: foldhash::HashSet<Net>,
}

impl Nets {
    pub(super) fn new() -> Self {
        let mut nets = Self {
            text: String::new(),
            declarations: Vec::new(),
            declaration_of: Vec::new(),
            source_names: Default::default(),
            joins: Vec::new(),
            representatives: Vec::new(),
            hidden: Default::default(),
        };
        for value in CONSTANTS {
            let net = nets
                .add(["", value.as_str()], None, 0, Place::default())
                .first;
            nets.set_rank(net, Rank::Constant);
        }
        nets
    }

    pub(super) fn len(&self) -> usize {
        self.declaration_of.len()
    }

    pub(super) fn name_bytes(&self) -> usize {
        self.text.len()
    }

    pub(super) fn add(
        &mut self,
        [path, name]: [&str; 2],
        range: Option<[i32; 2]>,
        depth: usize,
        place: Place,
    ) -> Bus {
        let first = Net::new(self.len());
        let start = self.text.len() as u32;
        self.text.extend([path, name]);
        let index = self.declarations.len() as u32;
        (self.declaration_of).extend(std::iter::repeat_n(index, Bus::width_of(range)));
        self.declarations.push(DeclaredBus {
            bus: Bus { first, range },
            name: start..self.text.len() as u32,
            rank: Rank::Inner {
                depth: depth as u16,
                generated: is_generated(name),
            },
            place,
        });
        Bus { first, range }
    }

    pub(super) fn set_source_name(&mut self, bus: Bus, [path, name]: [&str; 2]) {
        let start = self.text.len() as u32;
        self.text.extend([path, name]);
        let declaration = self.declaration_of[bus.first.index()];
        (self.source_names).insert(declaration, start..self.text.len() as u32);
    }

    fn declaration(&self, net: Net) -> &DeclaredBus {
        &self.declarations[self.declaration_of[net.index()] as usize]
    }

    /// Sets the rank of the whole bus that `net` belongs to.
    pub(super) fn set_rank(&mut self, net: Net, rank: Rank) {
        self.declarations[self.declaration_of[net.index()] as usize].rank = rank;
    }

    pub(super) fn place(&self, net: Net) -> Place {
        self.declaration(net).place
    }

    pub(super) fn join(&mut self, a: Net, b: Net) {
        self.joins.push([a, b]);
    }

    /// The sets of nets that are joined so far.
    pub(super) fn joined(&self) -> Partition {
        let mut sets = Partition::new(self.len());
        (self.joins.iter()).for_each(|[a, b]| sets.join(a.index(), b.index()));
        sets
    }

    /// Picks each joined set's representative. Returns false if two constants are joined.
    pub(super) fn choose_names(&mut self, driven: &[bool]) -> bool {
        let mut sets = self.joined();
        self.joins = Vec::new();
        let merit = |net: Net| (self.declaration(net).rank, !driven[net.index()], net);
        let mut best: Vec<Net> = (0..self.len()).map(Net::new).collect();
        for index in 0..self.len() {
            let (net, root) = (Net::new(index), sets.find(index));
            if root != index && merit(net) < merit(best[root]) {
                best[root] = net;
            }
        }
        self.representatives = (0..self.len()).map(|net| best[sets.find(net)]).collect();
        (0..CONSTANTS.len()).all(|constant| sets.find(constant) == constant)
    }

    /// A net added since the names were chosen stands for itself.
    pub(super) fn representative(&self, net: Net) -> Net {
        *self.representatives.get(net.index()).unwrap_or(&net)
    }

    /// Takes the net's faults away.
    pub(super) fn hide(&mut self, net: Net) {
        self.hidden.insert(net);
    }

    pub(super) fn is_hidden(&self, net: Net) -> bool {
        !self.hidden.is_empty() && self.hidden.contains(&net)
    }

    pub(super) fn write_name(&self, net: Net, out: &mut String) {
        self.write_bit(net, &self.declaration(net).name, out);
    }

    fn write_bit(&self, net: Net, name: &Range<u32>, out: &mut String) {
        let bus = self.declaration(net).bus;
        out.push_str(&self.text[name.start as usize..name.end as usize]);
        if let Some([left, right]) = bus.range {
            let offset = (net.index() - bus.first.index()) as i64;
            let index = i64::from(right) + if left < right { -offset } else { offset };
            write!(out, "[{index}]").expect("writing to a string");
        }
    }

    pub(super) fn name(&self, net: Net) -> String {
        let mut name = String::new();
        self.write_name(net, &mut name);
        name
    }

    /// The name and range of the bus whose least significant bit is `net`.
    pub(super) fn bus_at(&self, net: Net) -> Option<(String, [i32; 2])> {
        let DeclaredBus { bus, name, .. } = self.declaration(net);
        let range = bus.range.filter(|_| bus.first == net)?;
        Some((
            self.text[name.start as usize..name.end as usize].to_owned(),
            range,
        ))
    }

    /// The name that `net` has in its own module, if its representative's name leaves that module
    /// out.
    pub(super) fn inner_name(&self, net: Net) -> Option<String> {
        let outer = self.representative(net);
        let name = match self.source_names.get(&self.declaration_of[net.index()]) {
            Some(name) => name,
            None if outer == net => return None,
            None => &self.declaration(net).name,
        };
        let mut inner = String::new();
        self.write_bit(net, name, &mut inner);
        let module = &inner[..=inner.rfind(['/', '.'])?];
        (!self.name(outer).starts_with(module)).then_some(inner)
    }

    /// The net that has `name` among its names.
    pub(super) fn find(&self, name: &str) -> Option<Net> {
        let mut spelled = String::new();
        let found = (CONSTANTS.len()..self.len()).map(Net::new).find(|&net| {
            spelled.clear();
            self.write_name(net, &mut spelled);
            spelled == name
        });
        found.map(|net| self.representative(net))
    }
}
