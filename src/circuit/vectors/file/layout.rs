//! Which column of a file holds which port.

use foldhash::HashMap;

use super::ReadRequest;
use crate::error::{Error, Result, listed, quoted};
use crate::support::names::split_index;
use crate::value::Value;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PortSource {
    Column(usize),
    Constant(Value),
}

pub(super) struct Layout {
    pub(super) width: usize,
    pub(super) inputs: Vec<PortSource>,
    /// Empty if the file has no expected outputs.
    pub(super) outputs: Vec<PortSource>,
}

impl Layout {
    /// Every input in order, or, if the first vector is that short, all but the held ones.
    pub(super) fn positional(first_width: usize, held: &[Option<Value>]) -> Self {
        let omits_held = first_width == held.iter().filter(|held| held.is_none()).count();
        let mut width = 0;
        let inputs = held.iter().map(|held| match *held {
            Some(value) if omits_held => PortSource::Constant(value),
            _ => {
                width += 1;
                PortSource::Column(width - 1)
            }
        });
        Self {
            inputs: inputs.collect(),
            width,
            outputs: Vec::new(),
        }
    }

    /// Whether `ports`, which are said to be the columns in order, put an input in another column
    /// than this layout does.
    pub(super) fn contradicts(&self, ports: impl IntoIterator<Item = Option<usize>>) -> bool {
        let origins = ports.into_iter().map(|port| self.inputs.get(port?));
        (origins.enumerate())
            .any(|(at, origin)| matches!(origin, Some(&PortSource::Column(own)) if own != at))
    }
}

/// Finds ports by name. Ports are numbered with the inputs first.
pub(super) struct PortIndex<'a> {
    /// An input that is also an output has two numbers.
    exact: HashMap<&'a str, Vec<usize>>,
    /// By name in lower case, and trimmed as cells are; `None` where only the case tells two ports apart.
    folded: HashMap<String, Option<&'a str>>,
    /// By name in lower case, the highest and lowest index of each bus that has a port or a clock
    /// among its bits.
    buses: HashMap<String, [i64; 2]>,
    /// The left and right index of those that the netlist declares.
    declared: HashMap<&'a str, [i64; 2]>,
}

impl<'a> PortIndex<'a> {
    pub(super) fn new(request: ReadRequest<'a>) -> Self {
        let mut index = Self {
            exact: HashMap::default(),
            folded: HashMap::default(),
            buses: HashMap::default(),
            declared: (request.ports.buses.iter())
                .map(|(name, range)| (&**name, range.map(i64::from)))
                .collect(),
        };
        let names = request
            .ports
            .input_names
            .iter()
            .chain(&request.ports.output_names);
        let clocks = request.ports.clocks.iter().map(|clock| &clock.name);
        for (base, bit, _) in (names.clone().chain(clocks)).filter_map(|name| split_range(name)) {
            let [high, low] = index.buses.entry(base.to_lowercase()).or_insert([bit; 2]);
            (*high, *low) = (bit.max(*high), bit.min(*low));
        }
        for (port, name) in names.enumerate() {
            index.exact.entry(name).or_default().push(port);
            let known = index
                .folded
                .entry(name.trim().to_lowercase())
                .or_insert(Some(name));
            known.take_if(|known| known != name);
        }
        index
    }

    /// The left and right index of a bus, and whether the netlist declares them. If it only has
    /// the single bits, the highest is on the left.
    pub(super) fn range(&self, name: &str) -> Option<([i64; 2], bool)> {
        let bits = self.buses.get(&name.to_lowercase())?;
        let respelled = || (self.declared.iter()).find(|(own, _)| own.eq_ignore_ascii_case(name));
        let declared = (self.declared.get(name)).or_else(|| Some(respelled()?.1));
        Some((*declared.unwrap_or(bits), declared.is_some()))
    }

    /// `a` of `a[0:0]`, unless the netlist has such a bus: synthesis makes a scalar of it.
    pub(super) fn scalar<'n>(&self, name: &'n str) -> Option<&'n str> {
        let (base, left, right) = split_range(name)?;
        let is_scalar = left == right && name[base.len()..].contains(':');
        (is_scalar && self.range(base).is_none()).then_some(base)
    }

    /// The ports of this name, in any letter case if that is unambiguous.
    pub(super) fn find(&self, name: &str) -> &[usize] {
        let respelled = || self.exact.get((*self.folded.get(&name.to_lowercase())?)?);
        (self.exact.get(name).or_else(respelled)).map_or(&[], Vec::as_slice)
    }
}

/// Gives ports their columns, one by one.
pub(super) struct Claims<'a> {
    request: ReadRequest<'a>,
    columns: Vec<Option<usize>>,
    width: usize,
}

impl<'a> Claims<'a> {
    pub(super) fn new(request: ReadRequest<'a>) -> Self {
        Self {
            columns: vec![None; request.held.len() + request.ports.output_names.len()],
            request,
            width: 0,
        }
    }

    /// Gives the next column to the first of `ports` that has none, and returns that port.
    pub(super) fn claim(&mut self, ports: impl IntoIterator<Item = usize>) -> Option<usize> {
        let port = ports
            .into_iter()
            .find(|&port| self.columns[port].is_none())?;
        self.columns[port] = Some(self.width);
        self.width += 1;
        Some(port)
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    pub(super) fn is_input(&self, port: usize) -> bool {
        port < self.request.held.len()
    }

    /// The inputs that need a column and have none, as a list; empty if there are none.
    pub(super) fn missing_inputs(&self) -> String {
        let inputs = self.request.ports.input_names.iter().enumerate();
        let missing = inputs.filter(|&(port, _)| self.input_origin(port).is_none());
        listed(missing.map(|(_, name)| name))
    }

    pub(super) fn missing_outputs(&self) -> String {
        let outputs =
            (self.request.ports.output_names.iter()).zip(&self.columns[self.request.held.len()..]);
        listed(
            outputs
                .filter(|(_, column)| column.is_none())
                .map(|(name, _)| name),
        )
    }

    fn input_origin(&self, port: usize) -> Option<PortSource> {
        (self.columns[port].map(PortSource::Column))
            .or(self.request.held[port].map(PortSource::Constant))
    }

    /// `lacking` starts the complaint if inputs are missing.
    pub(super) fn finish(&self, lacking: &str) -> Result<Layout> {
        let inputs = (0..self.request.held.len()).map(|port| self.input_origin(port));
        let Some(inputs) = inputs.collect::<Option<Vec<_>>>() else {
            let ports = self.request.ports;
            let may_be_clock = (0..ports.input_names.len())
                .find(|&port| ports.is_timing[port] && self.input_origin(port).is_none());
            let hint = may_be_clock.map_or(String::new(), |port| {
                let name = quoted(&ports.input_names[port]);
                format!(" (if {name} is a clock, name it with --clock)")
            });
            let missing = self.missing_inputs();
            return Err(Error::new(format!("{lacking} input {missing}{hint}")));
        };
        let columns = &self.columns[inputs.len()..];
        let has_outputs = columns.iter().any(Option::is_some);
        let origin = |column: &Option<usize>| {
            column.map_or(PortSource::Constant(Value::X), PortSource::Column)
        };
        Ok(Layout {
            width: self.width,
            outputs: columns.iter().filter(|_| has_outputs).map(origin).collect(),
            inputs,
        })
    }
}

/// `d[7:0]` as `d`, 7 and 0; `d[3]` as `d`, 3 and 3.
pub(super) fn split_range(name: &str) -> Option<(&str, i64, i64)> {
    let (base, range) = split_index(name)?;
    let (left, right) = range.split_once(':').unwrap_or((range, range));
    let index = |text: &str| text.trim().parse::<i32>().ok().map(i64::from);
    Some((base.trim_end(), index(left)?, index(right)?))
}
