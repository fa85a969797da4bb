//! Unique, legal names for a file that is being written.

use foldhash::{HashMap, HashSet};

use crate::error::{counted, quoted};
use crate::netlist::{Driver, ElementId, Kind, Load, NetId, Netlist};

/// What a format allows in names.
#[derive(Clone, Copy)]
pub(super) struct NamingRules {
    pub(super) is_legal: fn(char) -> bool,
    pub(super) ignores_case: bool,
    /// Whether an output port may have the name of an input.
    pub(super) shares_ports: bool,
    /// The nets at 0 and at 1.
    pub(super) supplies: [&'static str; 2],
    pub(super) reserved: &'static [&'static str],
}

pub(super) struct Namer {
    rules: NamingRules,
    taken: HashSet<String>,
    /// For each stem that has clashed, the last suffix that it got.
    suffixes: HashMap<String, usize>,
    renamed: usize,
    example: Option<String>,
}

impl Namer {
    pub(super) fn new(rules: NamingRules) -> Self {
        Self {
            rules,
            taken: rules.reserved.iter().map(|&name| name.into()).collect(),
            suffixes: HashMap::default(),
            renamed: 0,
            example: None,
        }
    }

    /// Takes `name` as it is, if it is legal and free. Offer the user's names here first, so that
    /// no made-up name displaces one.
    pub(super) fn keep(&mut self, name: &str) -> Option<String> {
        let is_legal = !name.is_empty() && name.chars().all(self.rules.is_legal);
        let key = match self.rules.ignores_case {
            true => name.to_ascii_lowercase(),
            false => name.to_owned(),
        };
        (is_legal && self.taken.insert(key)).then(|| name.to_owned())
    }

    /// A free name like `hint`.
    pub(super) fn invent(&mut self, hint: &str) -> String {
        let legal = |c| if (self.rules.is_legal)(c) { c } else { '_' };
        let stem: String = hint.chars().map(legal).collect();
        let mut name = stem.clone();
        while self.keep(&name).is_none() {
            let suffix = self.suffixes.entry(stem.clone()).or_insert(1);
            *suffix += 1;
            name = format!("{stem}_{suffix}");
        }
        name
    }

    /// Like [`invent`](Self::invent), for a name that the user knows and must be told about.
    pub(super) fn rename(&mut self, name: &str) -> String {
        let new = self.invent(name);
        self.renamed += 1;
        (self.example).get_or_insert_with(|| format!("{} is now {}", quoted(name), quoted(&new)));
        new
    }

    /// [`keep`](Self::keep), or else [`rename`](Self::rename).
    pub(super) fn keep_or_rename(&mut self, name: &str) -> String {
        self.keep(name).unwrap_or_else(|| self.rename(name))
    }

    pub(super) fn note(&self) -> Option<String> {
        let (count, example) = (counted(self.renamed, "name"), self.example.as_ref()?);
        Some(format!(
            "changed {count} that the format cannot hold: {example}"
        ))
    }
}

/// A name for each net, output and transistor of a netlist.
pub(super) struct FileNames {
    pub(super) namer: Namer,
    nets: Vec<String>,
    /// Where one differs from its net's name, the writer must join the two.
    pub(super) outputs: Vec<String>,
    /// In the order of [`Netlist::transistors`].
    pub(super) transistors: Vec<String>,
    pub(super) supplies: [String; 2],
}

impl FileNames {
    pub(super) fn new(netlist: &Netlist, rules: NamingRules) -> Self {
        let mut namer = Namer::new(rules);
        let mut supplies = [None, None];
        for net in netlist.nets() {
            if let Driver::Supply(high) = netlist.driver(net) {
                let side = usize::from(high);
                supplies[side] = supplies[side].take().or(namer.keep(rules.supplies[side]));
            }
        }
        // A net that nothing defines would read back as a supply under a supply's name.
        let keeps_its_name = |net: NetId| match netlist.driver(net) {
            Driver::Supply(_) => false,
            Driver::Storage | Driver::Undefined
                if (rules.supplies.iter())
                    .any(|name| name.eq_ignore_ascii_case(&netlist.net_name(net))) =>
            {
                false
            }
            _ => !netlist.is_hidden(net),
        };
        let mut keep_net = |net| keeps_its_name(net).then(|| namer.keep(&netlist.net_name(net)))?;
        let nets: Vec<Option<String>> = netlist.nets().map(&mut keep_net).collect();
        let is_alias = |port: usize| {
            let net = netlist.outputs()[port];
            let name = netlist.output_name(port);
            match netlist.driver(net) {
                Driver::Input | Driver::Supply(_) if !rules.shares_ports => true,
                Driver::Supply(high) => name != rules.supplies[usize::from(high)],
                _ => name != netlist.net_name(net),
            }
        };
        let aliases: Vec<Option<String>> = (0..netlist.outputs().len())
            .map(|port| is_alias(port).then(|| namer.keep(netlist.output_name(port)))?)
            .collect();
        let supplies = [0, 1].map(|side| {
            (supplies[side].take()).unwrap_or_else(|| namer.invent(rules.supplies[side]))
        });
        let transistor_name = |&transistor: &ElementId| {
            let name = netlist.element_name(transistor);
            // Where ports may share a name, so may a transistor and a net that no gate defines.
            let shares_a_nets_name = netlist.find_net(&name).is_some_and(|net| {
                nets[net.index()].as_deref() == Some(&*name)
                    && !matches!(netlist.driver(net), Driver::Element(_))
            });
            if rules.shares_ports && shares_a_nets_name {
                Some(name.into_owned())
            } else {
                namer.keep(&name)
            }
        };
        let transistors: Vec<_> = netlist.transistors().iter().map(transistor_name).collect();

        let transistors = (transistors.into_iter().zip(netlist.transistors()))
            .map(|(kept, &id)| kept.unwrap_or_else(|| namer.rename(&netlist.element_name(id))))
            .collect();
        let mut nets: Vec<String> = (nets.into_iter().zip(netlist.nets()))
            .map(|(kept, net)| match (kept, netlist.driver(net)) {
                (Some(name), _) => name,
                (None, Driver::Supply(high)) => supplies[usize::from(high)].clone(),
                _ if outer_net(netlist, net).is_some() => String::new(),
                _ if netlist.is_hidden(net) => namer.invent(&netlist.net_name(net)),
                _ => namer.rename(&netlist.net_name(net)),
            })
            .collect();
        for net in netlist.nets() {
            if let Some(outer) = outer_net(netlist, net) {
                nets[net.index()] = nets[outer.index()].clone();
            }
        }
        let outputs = (aliases.into_iter().enumerate())
            .map(|(port, kept)| match kept {
                Some(name) => name,
                None if is_alias(port) => namer.rename(netlist.output_name(port)),
                None => nets[netlist.outputs()[port].index()].clone(),
            })
            .collect();
        Self {
            namer,
            nets,
            outputs,
            transistors,
            supplies,
        }
    }

    /// A name for each of the netlist's clock ports. Call it once.
    pub(super) fn clocks(&mut self, netlist: &Netlist) -> Vec<String> {
        (netlist.clock_ports().iter())
            .map(|port| self.namer.keep_or_rename(&port.name))
            .collect()
    }

    /// The net behind a cell's pin has the name of the net outside.
    pub(super) fn net(&self, net: NetId) -> &str {
        &self.nets[net.index()]
    }

    /// Whether `element` is a cell's pin, which a file without cells has no need for.
    pub(super) fn is_dissolved(&self, netlist: &Netlist, element: ElementId) -> bool {
        netlist.kind(element) == Kind::Wire
            && self.net(netlist.output(element)) == self.net(netlist.pins(element)[0])
    }

    pub(super) fn nets(&self, nets: &[NetId]) -> Vec<&str> {
        nets.iter().map(|&net| self.net(net)).collect()
    }

    /// The output ports that differ from their nets, each with its net's name.
    pub(super) fn aliases<'a>(
        &'a self,
        netlist: &'a Netlist,
    ) -> impl Iterator<Item = (&'a str, &'a str)> {
        (self.outputs.iter().zip(netlist.outputs()))
            .map(|(port, &net)| (port.as_str(), self.net(net)))
            .filter(|(port, net)| port != net)
    }

    /// The note on changed names, if any, and then `other`.
    pub(super) fn notes(&self, other: Option<String>) -> Vec<String> {
        self.namer.note().into_iter().chain(other).collect()
    }
}

/// The net outside a cell that hidden `net` stands for: the one on the pin that it is behind, or
/// the one that shows its flip-flop. A pin that feeds a transistor's end stays a gate, since that
/// is what makes the end a source.
fn outer_net(netlist: &Netlist, net: NetId) -> Option<NetId> {
    let (Driver::Element(driver), true) = (netlist.driver(net), netlist.is_hidden(net)) else {
        return None;
    };
    let mut readers = netlist.loads(net).iter().filter_map(|load| match *load {
        Load::Pin { element, pin } => Some((element, pin)),
        Load::Output(_) => None,
    });
    match netlist.kind(driver) {
        Kind::Dff(_) => readers
            .filter(|&(reader, _)| netlist.kind(reader) == Kind::Wire)
            .map(|(wire, _)| netlist.output(wire))
            .find(|&shown| !netlist.is_hidden(shown)),
        Kind::Wire => {
            let outer = netlist.pins(driver)[0];
            let is_nested =
                netlist.is_hidden(outer) && matches!(netlist.driver(outer), Driver::Element(_));
            let is_passed =
                readers.any(|(reader, pin)| pin > 0 && netlist.kind(reader).is_transistor());
            (!is_nested && !is_passed).then_some(outer)
        }
        _ => None,
    }
}
