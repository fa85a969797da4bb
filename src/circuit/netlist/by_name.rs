//! The library's way to build a netlist: by the names of its nets.

use crate::error::{Error, Result, quoted};
use crate::netlist::threshold::Threshold;
use crate::netlist::{Builder, Kind, NetId, Netlist};
use crate::value::Value;

/// A kind of gate. All but `Buf` and `Not` take any number of inputs.
// The public part of `Kind`, whose other variants only readers and cells may make.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Gate {
    /// Its one input.
    Buf,
    /// The complement of its one input.
    Not,
    /// 1 if all inputs are.
    And,
    /// 0 if all inputs are 1.
    Nand,
    /// 1 if some input is.
    Or,
    /// 0 if some input is 1.
    Nor,
    /// 1 if an odd number of inputs are.
    Xor,
    /// 1 if an even number of inputs are.
    Xnor,
    /// The value that most of an odd number of inputs have.
    Majority,
    /// The complement of that.
    Minority,
}

impl Gate {
    fn kind(self) -> Kind {
        match self {
            Self::Buf => Kind::Buf,
            Self::Not => Kind::Not,
            Self::And => Kind::And,
            Self::Nand => Kind::Nand,
            Self::Or => Kind::Or,
            Self::Nor => Kind::Nor,
            Self::Xor => Kind::Xor,
            Self::Xnor => Kind::Xnor,
            Self::Majority => Kind::Maj,
            Self::Minority => Kind::Min,
        }
    }
}

/// Builds a [`Netlist`] from named nets. A net may be used before it is defined, and ports keep the
/// order of their calls. [`finish`](Self::finish) reports the first mistake.
pub struct NetlistBuilder {
    builder: Builder,
    mistake: Option<Error>,
}

fn net(builder: &mut Builder, name: &str) -> Result<NetId> {
    match name.is_empty() {
        true => Err(Error::new("a net has an empty name")),
        false => Ok(builder.net(name)),
    }
}

fn nets(
    builder: &mut Builder,
    names: impl IntoIterator<Item = impl AsRef<str>>,
) -> Result<Vec<NetId>> {
    (names.into_iter().map(|name| net(builder, name.as_ref()))).collect()
}

impl NetlistBuilder {
    /// An empty circuit called `name`.
    pub fn new(name: &str) -> Self {
        Self {
            builder: Builder::new(name),
            mistake: None,
        }
    }

    /// An input port.
    pub fn input(&mut self, name: &str) -> &mut Self {
        self.define(name, Builder::input)
    }

    /// Makes the net `name` an output port.
    pub fn output(&mut self, name: &str) -> &mut Self {
        self.define(name, |builder, net| builder.output(name, net))
    }

    /// A gate that drives the net `name`.
    pub fn gate(
        &mut self,
        name: &str,
        gate: Gate,
        inputs: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> &mut Self {
        self.element(name, gate.kind(), inputs)
    }

    /// A gate that is 1 where the sum of the weights of its inputs at 1 is `at_least` or more.
    pub fn threshold_gate(
        &mut self,
        name: &str,
        at_least: i64,
        inputs: impl IntoIterator<Item = (i64, impl AsRef<str>)>,
    ) -> &mut Self {
        let (weights, names): (Vec<i64>, Vec<_>) = inputs.into_iter().unzip();
        self.define(name, |builder, output| {
            let pins = nets(builder, names)?;
            builder.threshold_gate(Threshold { weights, at_least }, output, &pins)
        })
    }

    /// A flip-flop that drives the net `name`. If `initial` is X, it starts as
    /// [`Rules::init`](crate::rules::Rules::init) says.
    pub fn flip_flop(&mut self, name: &str, data: &str, initial: Value) -> &mut Self {
        self.element(name, Kind::Dff(initial), [data])
    }

    /// A constant that can be stuck at the other value.
    pub fn tie(&mut self, name: &str, value: bool) -> &mut Self {
        self.element(name, Kind::Tie(value.into()), [""; 0])
    }

    /// A power rail: a constant without faults.
    pub fn supply(&mut self, name: &str, value: bool) -> &mut Self {
        self.define(name, |builder, net| {
            if builder.is_driven(net) {
                return Err(Error::new("it is already defined"));
            }
            builder.supply_unless_defined(name, value);
            Ok(())
        })
    }

    /// A transistor that joins its `ends` while `gate` is 1.
    pub fn nmos(&mut self, name: &str, gate: &str, ends: [&str; 2]) -> &mut Self {
        self.transistor(name, Kind::Nmos, [gate, ends[0], ends[1]])
    }

    /// A transistor that joins its `ends` while `gate` is 0.
    pub fn pmos(&mut self, name: &str, gate: &str, ends: [&str; 2]) -> &mut Self {
        self.transistor(name, Kind::Pmos, [gate, ends[0], ends[1]])
    }

    /// The netlist.
    ///
    /// # Errors
    ///
    /// If a name is empty or defined twice, a gate has the wrong number of inputs, gates form a
    /// loop, or an output or flip-flop depends on a net that was never defined.
    pub fn finish(self) -> Result<Netlist> {
        self.mistake.map_or_else(|| self.builder.finish(), Err)
    }

    fn element(
        &mut self,
        name: &str,
        kind: Kind,
        inputs: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> &mut Self {
        self.define(name, |builder, output| {
            let pins = nets(builder, inputs)?;
            builder.gate(kind, output, &pins)
        })
    }

    fn transistor(&mut self, name: &str, kind: Kind, pins: [&str; 3]) -> &mut Self {
        self.add(name, |builder| {
            if name.is_empty() {
                return Err(Error::new("a transistor has an empty name"));
            }
            let pins = nets(builder, pins)?;
            builder.transistor(kind, name, &pins)
        })
    }

    fn define(
        &mut self,
        name: &str,
        define: impl FnOnce(&mut Builder, NetId) -> Result<()>,
    ) -> &mut Self {
        self.add(name, |builder| {
            net(builder, name).and_then(|net| define(builder, net))
        })
    }

    fn add(&mut self, name: &str, add: impl FnOnce(&mut Builder) -> Result<()>) -> &mut Self {
        if self.mistake.is_none() {
            let named = |error| Error::new(format!("{}: {error}", quoted(name)));
            self.mistake = add(&mut self.builder).err().map(named);
        }
        self
    }
}

impl std::fmt::Debug for NetlistBuilder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("NetlistBuilder");
        fields
            .field("mistake", &self.mistake)
            .finish_non_exhaustive()
    }
}
