//! What all redundant circuits share while they are drawn: their ports, and the names of copies.

use altsim_circuit::error::Result;
use altsim_circuit::netlist::{Builder, ElementId, Kind, NetId, Netlist};
use altsim_circuit::value::Value;
use foldhash::{HashMap, HashSet};

use super::design::RedundantCircuit;
use crate::drawing::fresh_net;
use crate::support::require_outputs;

/// A redundant circuit while it is being built.
pub(super) struct Draft {
    pub(super) builder: Builder,
    /// A copy's nets are named this, its number, a slash and their own name.
    prefix: String,
    /// The original's name for each copied output, flip-flop and D pin, as under scan.
    pub(super) copied: HashMap<String, String>,
    /// The nets that exist only once: the inputs, and what comes after the last vote.
    pub(super) exposed: HashSet<NetId>,
    /// The initial value for copies of flip-flops that have none.
    pub(super) start: Value,
}

impl Draft {
    /// It has the inputs and the clock of `source`, and the names of its outputs are kept free.
    pub(super) fn new(source: &Netlist, prefix: &str) -> Result<Self> {
        source.check_clocking()?;
        require_outputs(source)?;
        let mut builder = Builder::new(source.name());
        let (mut ports, mut exposed) = (Vec::new(), HashSet::default());
        for &input in source.inputs() {
            ports.push(source.net_name(input));
            let net = builder.net(&source.net_name(input));
            builder.input(net)?;
            exposed.insert(net);
        }
        ports.extend((0..source.outputs().len()).map(|at| source.output_name(at).into()));
        builder.keep_clocks_of(source);
        ports.extend(
            source
                .clocks()
                .iter()
                .map(|clock| clock.name.as_str().into()),
        );
        ports.iter().for_each(|port| builder.reserve_name(port));
        // `--include m1` must not take in a port.
        let mut prefix = prefix.to_owned();
        let is_under = |port: &str, prefix: &str| {
            let first = port.split(['/', '.', '[']).next().unwrap_or(port);
            (first.strip_prefix(prefix)).is_some_and(|rest| rest.parse::<u8>().is_ok())
        };
        while ports.iter().any(|port| is_under(port, &prefix)) {
            prefix.push('_');
        }
        Ok(Self {
            builder,
            prefix,
            copied: HashMap::default(),
            exposed,
            start: Value::X,
        })
    }

    /// `copy` counts from 0.
    pub(super) fn name_in(&self, copy: usize, name: &str) -> String {
        format!("{}{}/{name}", self.prefix, copy + 1)
    }

    pub(super) fn net_in(&mut self, copy: usize, name: &str) -> NetId {
        let name = self.name_in(copy, name);
        fresh_net(&mut self.builder, &name)
    }

    /// `known` gives the nets from which the copy may take its asynchronous controls.
    pub(super) fn copy_flip_flop(
        &mut self,
        source: &Netlist,
        flip_flop: ElementId,
        output: NetId,
        data: NetId,
        known: impl Fn(NetId) -> Option<NetId>,
    ) -> Result<()> {
        let (copy, original) = (
            self.builder.net_name(output),
            source.element_name(flip_flop),
        );
        for end in ["", ".d"] {
            (self.copied).insert(format!("{copy}{end}"), format!("{original}{end}"));
        }
        let obstacle = "it is no simple function of the inputs (`synth tmr` keeps any)";
        (self.builder).rebuild_timing(output, (source, flip_flop), known, obstacle);
        let kind = match source.kind(flip_flop) {
            Kind::Dff(Value::X) => Kind::Dff(self.start),
            kind => kind,
        };
        self.builder.gate(kind, output, &[data])
    }

    /// An output that only repeats an input. Under another name it gets the buffer that a file
    /// would add anyway, so that the faults listed are the file's.
    pub(super) fn pass_through(&mut self, name: &str, input: NetId) -> Result<()> {
        let port = self.builder.net(name);
        if port != input {
            self.builder.gate(Kind::Buf, port, &[input])?;
            self.exposed.insert(port);
        }
        self.builder.output(name, port)
    }

    pub(super) fn finish(self) -> Result<RedundantCircuit> {
        Ok(RedundantCircuit {
            netlist: self.builder.finish()?,
            prefix: self.prefix,
            copied: self.copied,
            exposed: self.exposed,
        })
    }
}
