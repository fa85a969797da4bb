//! Adds the outputs, gates and flip-flops of observed points to a copy of a netlist.

use foldhash::{HashMap, HashSet};

use super::request::{Point, When, readings, with_level};
use super::{Condition, Points, Request};
use crate::error::{Error, Result, quoted};
use crate::netlist::memory::ReadPort;
use crate::netlist::{Builder, Driver, ElementId, Kind, NetId, Netlist, Ports, find_matching};
use crate::value::Value;

/// Each word takes a read port, which is evaluated in every cycle.
const MOST_WORDS: usize = 1024;

/// One bit that an option names.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum NamedBit {
    Port(usize),
    Net(NetId),
    /// A memory, a word and a bit.
    Stored(usize, usize, usize),
}

struct Wiring<'a> {
    drawn: &'a Netlist,
    builder: Builder,
    points: Points,
    /// The net that shows each source so far.
    nets: HashMap<NamedBit, NetId>,
    alarms: HashSet<NamedBit>,
    end: Option<NetId>,
    /// It is 1 in the second period of a pair.
    period: Option<NetId>,
}

impl Netlist {
    /// This netlist with the points of `request`; none if those are all plain ports. A plain name
    /// that it lacks is left for [`Ports::find_outputs`] to refuse.
    #[doc(hidden)]
    pub fn with_points(&self, request: &Request, scan: bool) -> Result<Option<Self>> {
        if request.names().is_empty() && request.steady.is_empty() {
            return Ok(None);
        }
        let ports = Ports::new(self, scan);
        let is_port = |name: &str| ports.find_outputs(name).is_ok();
        let is_plain =
            |text: &String| is_port(text) || readings(text).flatten().next().is_some_and(is_port);
        if request.steady.is_empty()
            && request.observed.iter().all(|text| is_port(text))
            && request.alarms.iter().chain(request.assumed).all(is_plain)
        {
            return Ok(None);
        }
        let mut wiring = Wiring {
            drawn: self,
            builder: Builder::with_nets_of(self),
            points: Points::default(),
            nets: HashMap::default(),
            alarms: HashSet::default(),
            end: None,
            period: None,
        };
        wiring.builder.copy_elements(self, |_, _| Ok(false))?;
        (wiring.add(request, &ports, scan))
            .map_err(|error| self.error_at(Default::default(), error))?;
        let (mut netlist, points) = (wiring.builder.finish()?, wiring.points);
        netlist.points = Points {
            elements: self.elements.len()..netlist.elements.len(),
            outputs: self.outputs.len()..netlist.outputs.len(),
            flip_flops: netlist.flip_flops.len() - self.flip_flops.len(),
            has_end: wiring.end.is_some(),
            ..points
        };
        // Under scan, the D pins come after all of these.
        let added = netlist.points.outputs.len();
        for output in netlist.points.named.iter_mut().flat_map(|(_, all)| all) {
            *output = output
                .checked_sub(SCANNED)
                .map_or(*output, |drawn| drawn + added);
        }
        Ok(Some(netlist))
    }

    /// The bits that `pattern` names, with their names: ports, or else nets, or else words.
    fn sources(&self, ports: &Ports, pattern: &str) -> Result<Vec<(String, NamedBit)>> {
        if let Ok(found) = ports.find_outputs(pattern) {
            let port = |at: usize| (ports.output_names[at].clone(), NamedBit::Port(at));
            return Ok(found.into_iter().map(port).collect());
        }
        let aliases = self
            .names
            .aliases
            .iter()
            .map(|(name, net)| (name.into(), *net));
        let visible = self.nets().filter(|&net| !self.is_hidden(net));
        let (names, nets): (Vec<std::borrow::Cow<str>>, Vec<NetId>) = aliases
            .chain(visible.map(|net| (self.net_name(net), net)))
            .unzip();
        if let Some(mut found) = find_matching(&names, pattern) {
            let mut seen = HashSet::default();
            found.retain(|&at| seen.insert(&names[at]));
            let net = |at: usize| (names[at].to_string(), NamedBit::Net(nets[at]));
            return Ok(found.into_iter().map(net).collect());
        }
        let mut bits = Vec::new();
        for (index, memory) in self.memories.iter().enumerate() {
            let words =
                (0..memory.image.words() as u64).filter(|_| pattern.starts_with(&memory.name));
            let names = Vec::from_iter(
                words.map(|word| format!("{}[{}]", memory.name, memory.first_address + word)),
            );
            let found = find_matching(&names, pattern).unwrap_or_default();
            if found.len() > MOST_WORDS {
                return Err(Error::new(format!(
                    "{} names over {MOST_WORDS} words",
                    quoted(pattern)
                )));
            }
            for word in found {
                let bit = |bit| {
                    (
                        format!("{}[{bit}]", names[word]),
                        NamedBit::Stored(index, word, bit),
                    )
                };
                bits.extend((0..memory.image.width()).map(bit));
            }
        }
        Ok(bits)
    }
}

/// Marks the position of a scanned D pin, until the number of added outputs is known.
const SCANNED: usize = 1 << (usize::BITS - 1);

impl Wiring<'_> {
    fn add(&mut self, request: &Request, ports: &Ports, scan: bool) -> Result<()> {
        if !request.steady.is_empty() && (scan || !request.alternating) {
            return Err(Error::new(
                "--steady needs alternating pairs, and no --scan",
            ));
        }
        for pattern in request.steady {
            (ports.find_inputs(pattern)?.into_iter()).try_for_each(|at| self.hold_steady(at))?;
        }
        let marked = [(request.alarms, true), (request.assumed, false)];
        for (text, is_alarm) in marked
            .iter()
            .flat_map(|&(all, is)| all.iter().map(move |text| (text, is)))
        {
            for names in [vec![text.as_str()]].into_iter().chain(readings(text)) {
                let found = names.iter().map(|name| self.drawn.sources(ports, name));
                let found = found.collect::<Result<Vec<_>>>()?;
                if found.iter().any(Vec::is_empty) {
                    continue;
                }
                for (name, bits) in names.into_iter().zip(found) {
                    (self.alarms).extend(bits.iter().map(|bit| bit.1).filter(|_| is_alarm));
                    self.add_plain(name, &bits)?;
                }
                break;
            }
        }
        // The plain ones come last, when it is known which ports have stand-ins.
        let mut plain = Vec::new();
        for text in request.observed {
            let point = ports
                .find_outputs(text)
                .is_err()
                .then(|| Point::parse(text));
            let Some(point) = point.transpose()?.flatten() else {
                plain.push(text);
                continue;
            };
            let refusal = match point.when {
                When::First if scan || !request.alternating => "needs pairs, and no --scan",
                When::First => "",
                _ if request.alternating => "does not go with alternating pairs",
                When::If(_) => "",
                _ if !request.has_end => "needs a last vector, which a proof does not have",
                _ if scan || !self.drawn.has_state() => "needs flip-flops, and no --scan",
                _ => "",
            };
            if !refusal.is_empty() {
                return Err(Error::new(format!("{} {refusal}", quoted(text))));
            }
            let outputs = self.add_point(&point, ports)?;
            self.points.named.push((text.clone(), outputs));
        }
        for text in plain {
            let mut bits = self.drawn.sources(ports, text)?;
            if !bits.is_empty() {
                bits.retain(|(_, source)| !self.alarms.contains(source));
                self.add_plain(text, &bits)?;
            }
        }
        Ok(())
    }

    fn add_plain(&mut self, text: &str, bits: &[(String, NamedBit)]) -> Result<()> {
        if self.points.named.iter().any(|(known, _)| known == text) {
            return Ok(());
        }
        let mut outputs = Vec::new();
        for (name, source) in bits {
            outputs.push(match *source {
                NamedBit::Port(at) if at >= self.drawn.outputs.len() => SCANNED + at,
                NamedBit::Port(at) if !self.nets.contains_key(source) => at,
                _ => {
                    let net = self.net(name, *source)?;
                    self.output(name, net)
                }
            });
        }
        self.points.named.push((text.to_owned(), outputs));
        Ok(())
    }

    /// Returns the outputs to compare.
    fn add_point(&mut self, point: &Point, ports: &Ports) -> Result<Vec<usize>> {
        let (mut data, mut outputs) = (Vec::new(), Vec::new());
        for pattern in &point.names {
            for (name, source) in self.found(ports, pattern)? {
                if !self.alarms.contains(&source) {
                    data.push((self.net(&name, source)?, name));
                }
            }
        }
        let (mut shows, mut suffix) = (None, String::new());
        match &point.when {
            When::If(conditions) => {
                for text in conditions.iter().rev() {
                    let holds = self.condition(ports, text)?;
                    let holds = self.only_while(shows, holds)?;
                    outputs.push(self.note_condition(&format!("{text}{suffix}"), holds));
                    (shows, suffix) = (Some(holds), format!(" if {text}{suffix}"));
                }
            }
            When::First => {
                // The complement of the first period stands in for the second.
                for (net, _) in &mut data {
                    let before = self.builder.hidden_gate(Kind::Dff(Value::Zero), &[*net])?;
                    let period = self.period()?;
                    let pins = [
                        period,
                        *net,
                        self.builder.hidden_gate(Kind::Not, &[before])?,
                    ];
                    *net = self.builder.hidden_gate(Kind::Mux, &pins)?;
                }
                suffix = "@1".into();
            }
            When::AtEnd => (shows, suffix) = (Some(self.end()?), " at end".into()),
            When::Strobed(text) => {
                let (strobe, one) = (self.condition(ports, text)?, self.builder.supply(true));
                for (net, _) in &mut data {
                    *net = self.sampled(strobe, *net)?;
                }
                (shows, suffix) = (Some(self.end()?), format!(" when {text}"));
                let has_come = self.sampled(strobe, one)?;
                let has_come = self.only_while(shows, has_come)?;
                outputs.push(self.note_condition(text, has_come));
            }
        }
        for (net, name) in data {
            let shown = self.only_while(shows, net)?;
            outputs.push(self.output(&(name + &suffix), shown));
        }
        Ok(outputs)
    }

    fn found(&self, ports: &Ports, pattern: &str) -> Result<Vec<(String, NamedBit)>> {
        let bits = self.drawn.sources(ports, pattern)?;
        let missing = || {
            Error::new(format!(
                "the netlist has no output, net or word {}",
                quoted(pattern)
            ))
        };
        (!bits.is_empty()).then_some(bits).ok_or_else(missing)
    }

    /// A net that is 1 while the condition holds.
    fn condition(&mut self, ports: &Ports, text: &str) -> Result<NetId> {
        let (pattern, level) = with_level(text);
        let net = match &self.found(ports, pattern)?[..] {
            [(name, source)] if !self.alarms.contains(source) => self.net(name, *source)?,
            _ => {
                return Err(Error::new(format!(
                    "the condition {} must be one bit, and no alarm",
                    quoted(text)
                )));
            }
        };
        match level {
            true => Ok(net),
            false => self.builder.hidden_gate(Kind::Not, &[net]),
        }
    }

    fn note_condition(&mut self, text: &str, holds: NetId) -> usize {
        let (output, text) = (self.output(text, holds), text.to_owned());
        self.points.conditions.push(Condition { text, output });
        output
    }

    /// It is 0 while `shows` is, and X while that is X, so that nothing is compared then. An AND
    /// would let a 0 through.
    fn only_while(&mut self, shows: Option<NetId>, net: NetId) -> Result<NetId> {
        shows.map_or(Ok(net), |shows| {
            self.builder.hidden_gate(Kind::Mux, &[shows, shows, net])
        })
    }

    /// What `net` was when `strobe` was last 1, this vector included; 0 before that.
    fn sampled(&mut self, strobe: NetId, net: NetId) -> Result<NetId> {
        let held = self.builder.hidden_net();
        let now = self.builder.hidden_gate(Kind::Mux, &[strobe, held, net])?;
        self.builder.gate(Kind::Dff(Value::Zero), held, &[now])?;
        Ok(now)
    }

    fn period(&mut self) -> Result<NetId> {
        if self.period.is_none() {
            let period = self.builder.hidden_net();
            let next = self.builder.hidden_gate(Kind::Not, &[period])?;
            self.builder.gate(Kind::Dff(Value::Zero), period, &[next])?;
            self.period = Some(period);
        }
        Ok(self.period.expect("it was just made"))
    }

    /// Complements an input again in each second period. Its net keeps its faults, and a hidden one
    /// of the same name takes its place among the ports.
    fn hold_steady(&mut self, input: usize) -> Result<()> {
        let net = Ports::lines(self.drawn, false).0[input];
        let inputs = &self.builder.netlist.inputs;
        let Some(position) = inputs.iter().position(|&port| port == net) else {
            return Ok(());
        };
        let (period, port) = (self.period()?, self.builder.hidden_net());
        let netlist = &mut self.builder.netlist;
        netlist.nets[port.index()].name = netlist.nets[net.index()].name;
        netlist.nets[port.index()].driver = Driver::Input;
        netlist.nets[net.index()].driver = Driver::Undefined;
        netlist.inputs[position] = port;
        self.builder.set_place(self.drawn.net_place(net));
        self.builder.gate(Kind::Xor, net, &[port, period])
    }

    fn end(&mut self) -> Result<NetId> {
        if self.end.is_none() {
            let net = self.builder.hidden_net();
            self.builder.input(net)?;
            self.end = Some(net);
        }
        Ok(self.end.expect("it was just made"))
    }

    /// Its name only labels it, and need not be unique.
    fn output(&mut self, name: &str, net: NetId) -> usize {
        let netlist = &mut self.builder.netlist;
        netlist.output_names.push(netlist.names.intern(name));
        netlist.outputs.push(net);
        netlist.outputs.len() - 1
    }

    fn net(&mut self, name: &str, source: NamedBit) -> Result<NetId> {
        match source {
            _ if self.nets.contains_key(&source) => {}
            NamedBit::Net(net) => return Ok(net),
            NamedBit::Stored(memory, word, _) => self.read_word(memory, word)?,
            NamedBit::Port(port) => {
                let scanned = || {
                    Error::new(format!(
                        "the scanned pin {} takes no condition",
                        quoted(name)
                    ))
                };
                let net = *self.drawn.outputs.get(port).ok_or_else(scanned)?;
                let wire = ElementId::new(self.builder.netlist.elements.len());
                self.points.stand_ins.push((wire, port as u32));
                self.builder.set_place(self.drawn.net_place(net));
                let behind = self.builder.hidden_gate(Kind::Wire, &[net])?;
                self.nets.insert(source, behind);
            }
        }
        Ok(self.nets[&source])
    }

    /// Gives the memory a read port with a constant address.
    fn read_word(&mut self, index: usize, word: usize) -> Result<()> {
        let memory = &self.drawn.memories[index];
        let number = memory.first_address + word as u64;
        let bits = 0..=number.max(1).ilog2();
        let address = Vec::from_iter(bits.map(|bit| self.builder.supply(number >> bit & 1 == 1)));
        let pins = [&[self.drawn.memory_contents(index)], &address[..]].concat();
        let (port, mut data) = (self.builder.netlist.memories[index].reads.len(), Vec::new());
        for bit in 0..memory.image.width() {
            let net = self.builder.hidden_gate(Kind::Read, &pins)?;
            self.builder
                .netlist
                .read_bits
                .insert(net, (index, port, bit));
            self.nets.insert(NamedBit::Stored(index, word, bit), net);
            data.push(net);
        }
        self.builder.netlist.memories[index]
            .reads
            .push(ReadPort { address, data });
        Ok(())
    }
}
