//! Quadded logic (Tryon 1962), in one kind of gate as Hu (1970) has it.
//!
//! Each signal is four lines, and each gate is four gates that read two lines of every input. A line
//! that is wrongly at the value that does not decide the gate is overruled by its partner. One that
//! is wrongly at the deciding value spoils two gates, but only to the harmless value. Lines 1 and 2
//! go to gates 1 and 3, and lines 3 and 4 to gates 2 and 4, so those two are never partners.

use std::ops::Not;

use altsim_circuit::error::Result;
use altsim_circuit::netlist::lower::to_classic_gates;
use altsim_circuit::netlist::schedule::Step;
use altsim_circuit::netlist::{Driver, ElementId, Kind, NetId, Netlist};
use altsim_circuit::value::Value;
use altsim_engine::logic::Lit;
use altsim_proof::sat::Limits;

use super::design::RedundantCircuit;
use super::draft::Draft;
use crate::drawing::new_gate;
use crate::support::element_error;
use crate::{Built, Fact};

/// The gate that is quadded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Basis {
    /// NAND gates
    Nand,
    /// NOR gates
    Nor,
}

/// A circuit that computes what `source` does despite any single fault between its inputs and the
/// three gates that end each output. Without a `basis`, it has whichever needs fewer gates.
pub fn quadded(source: &Netlist, basis: Option<Basis>, limits: &Limits) -> Result<Built> {
    if let Some(&first) = source.transistors().first() {
        let complaint = "is a transistor; only gates are quadded, but `synth tmr` works";
        return Err(element_error(source, first, complaint));
    }
    let classic = to_classic_gates(source, 2)?;
    let mut designs = Vec::new();
    for (choice, kind) in [(Basis::Nand, Kind::Nand), (Basis::Nor, Kind::Nor)] {
        if basis.is_none_or(|basis| basis == choice) {
            designs.push((construct(&classic, kind)?, kind));
        }
    }
    let gates = |(design, _): &(RedundantCircuit, Kind)| design.netlist.size().gates;
    let (design, kind) = designs
        .into_iter()
        .min_by_key(gates)
        .expect("there is a basis");
    let mut built = design.built(source, limits)?;
    built.facts.push(Fact::Basis(kind.name().to_lowercase()));
    design.claim_tolerance(
        &mut built,
        &design.faults(),
        source.outputs().len(),
        1,
        limits,
    )?;
    Ok(built)
}

#[derive(Clone, Copy)]
enum QuadLines {
    /// An input port.
    Single(NetId),
    Quad([NetId; 4]),
}

struct QuadSignal {
    name: String,
    lines: QuadLines,
    /// Made when first needed.
    complement: Option<QuadLines>,
}

struct Quadding {
    draft: Draft,
    /// NAND or NOR.
    kind: Kind,
    /// By the node of a [`Lit`].
    signals: Vec<QuadSignal>,
    /// Whether a flip-flop can hold X, so that a multiplexer must pass equal inputs on any select.
    has_unknowns: bool,
}

impl Quadding {
    fn push(&mut self, name: &str, lines: QuadLines) -> Lit {
        self.signals.push(QuadSignal {
            name: name.to_owned(),
            lines,
            complement: None,
        });
        Lit::new(self.signals.len() - 1)
    }

    fn four_nets(&mut self, name: &str) -> [NetId; 4] {
        [0, 1, 2, 3].map(|copy| self.draft.net_in(copy, name))
    }

    fn four_gates(&mut self, name: &str, kind: Kind, inputs: &[QuadLines]) -> Result<QuadLines> {
        let outputs = self.four_nets(name);
        for (copy, &output) in outputs.iter().enumerate() {
            let (mut pairs, mut singles) = (Vec::new(), Vec::new());
            for input in inputs {
                match input {
                    QuadLines::Single(net) => singles.push(*net),
                    QuadLines::Quad(nets) => pairs.extend(&nets[2 * (copy % 2)..][..2]),
                }
            }
            // With the pairs first, none is parted when a wide gate is compiled in fours.
            pairs.extend(singles);
            let kind = if pairs.len() == 1 { Kind::Not } else { kind };
            self.draft.builder.gate(kind, output, &pairs)?;
        }
        Ok(QuadLines::Quad(outputs))
    }

    fn lines(&mut self, literal: Lit) -> Result<QuadLines> {
        let signal = &self.signals[literal.node()];
        match signal.complement {
            _ if !literal.is_inverted() => Ok(signal.lines),
            Some(complement) => Ok(complement),
            None => {
                let (name, lines) = (format!("{}.not", signal.name), signal.lines);
                let complement = self.four_gates(&name, self.kind, &[lines])?;
                Ok(*self.signals[literal.node()].complement.insert(complement))
            }
        }
    }

    fn constant(&mut self, name: &str, value: Value) -> Result<Lit> {
        let lines = self.four_gates(name, Kind::Tie(value), &[])?;
        Ok(self.push(name, lines))
    }

    /// The signal is named after the gate that it comes from, though it may be its complement.
    fn and(&mut self, name: &str, operands: &[Lit]) -> Result<Lit> {
        if let [only] = *operands {
            return Ok(only);
        }
        let is_nor = self.kind == Kind::Nor;
        let inputs = operands
            .iter()
            .map(|one| self.lines(one.inverted_if(is_nor)));
        let inputs = inputs.collect::<Result<Vec<_>>>()?;
        let lines = self.four_gates(name, self.kind, &inputs)?;
        Ok(self.push(name, lines).inverted_if(!is_nor))
    }

    fn or(&mut self, name: &str, operands: &[Lit]) -> Result<Lit> {
        let complements: Vec<Lit> = operands.iter().map(|&operand| !operand).collect();
        Ok(!self.and(name, &complements)?)
    }

    /// Two levels, in the order that needs no inverter between them.
    fn multiplexer(&mut self, name: &str, pins: [Lit; 3], with_consensus: bool) -> Result<Lit> {
        let is_nor = self.kind == Kind::Nor;
        let (select, [low, high]) = (pins[0], [1, 2].map(|at| pins[at].inverted_if(is_nor)));
        let pairs = [[!select, low], [select, high], [low, high]];
        let mut terms = Vec::new();
        for (pair, number) in pairs.iter().zip(1..).take(2 + usize::from(with_consensus)) {
            let name = format!("{name}.{number}");
            terms.push(match is_nor {
                false => self.and(&name, pair)?,
                true => self.or(&name, &pair.map(Not::not))?,
            });
        }
        match is_nor {
            false => self.or(name, &terms),
            true => self.and(name, &terms),
        }
    }

    fn gate(&mut self, source: &Netlist, gate: ElementId, pins: &[Lit]) -> Result<Lit> {
        let (kind, name) = (source.kind(gate), &source.element_name(gate));
        let uninverted = match (kind, pins) {
            (Kind::Tie(value), _) => self.constant(name, value)?,
            (Kind::Xor | Kind::Xnor, &[a, b]) => self.multiplexer(name, [a, b, !b], false)?,
            (Kind::Mux, &[select, low, high]) => {
                self.multiplexer(name, [select, low, high], self.has_unknowns)?
            }
            (Kind::And | Kind::Nand, _) => self.and(name, pins)?,
            (Kind::Or | Kind::Nor, _) => self.or(name, pins)?,
            (_, &[only]) => only,
            _ => unreachable!("{kind:?} is no classic gate"),
        };
        Ok(uninverted.inverted_if(kind.inverts()))
    }

    /// Two more levels make one line of four.
    fn add_output(&mut self, name: &str, literal: Lit) -> Result<()> {
        let nets = match self.lines(literal)? {
            QuadLines::Single(net) => return self.draft.pass_through(name, net),
            QuadLines::Quad(nets) => nets,
        };
        let builder = &mut self.draft.builder;
        let first = new_gate(builder, &format!("{name}.a"), self.kind, &nets[..2])?;
        let second = new_gate(builder, &format!("{name}.b"), self.kind, &nets[2..])?;
        let port = builder.net(name);
        builder.gate(self.kind, port, &[first, second])?;
        self.draft.exposed.extend([first, second, port]);
        builder.output(name, port)
    }
}

/// `source` has only classic gates and multiplexers.
fn construct(source: &Netlist, kind: Kind) -> Result<RedundantCircuit> {
    let is_unknown = |element| {
        matches!(
            source.kind(element),
            Kind::Dff(Value::X) | Kind::Tie(Value::X)
        )
    };
    let mut this = Quadding {
        draft: Draft::new(source, "q")?,
        kind,
        signals: Vec::new(),
        has_unknowns: source.elements().any(is_unknown),
    };
    let mut literals = vec![None; source.net_count()];
    for net in source.nets() {
        let name = &source.net_name(net);
        literals[net.index()] = match source.driver(net) {
            Driver::Input => {
                let port = this.draft.builder.net(name);
                Some(this.push(name, QuadLines::Single(port)))
            }
            Driver::Element(_) | Driver::Storage => None,
            _ if source.loads(net).is_empty() => None,
            Driver::Supply(high) => Some(this.constant(name, high.into())?),
            // It reaches no output or flip-flop.
            Driver::Undefined => Some(this.constant(name, Value::Zero)?),
        };
    }
    let mut states = Vec::new();
    for &flip_flop in source.flip_flops() {
        let name = &source.net_name(source.output(flip_flop));
        let nets = this.four_nets(name);
        literals[source.output(flip_flop).index()] = Some(this.push(name, QuadLines::Quad(nets)));
        states.push((flip_flop, nets));
    }
    let literal = |literals: &[Option<Lit>], net: NetId| {
        literals[net.index()].expect("gates come in evaluation order")
    };
    for &step in &source.schedule().steps {
        let Step::Gate(gate) = step else {
            unreachable!("there are no transistors");
        };
        let pins = source.pins(gate).iter().map(|&pin| literal(&literals, pin));
        let output = this.gate(source, gate, &pins.collect::<Vec<_>>())?;
        literals[source.output(gate).index()] = Some(output);
    }
    for (flip_flop, outputs) in states {
        let data = match this.lines(literal(&literals, source.pins(flip_flop)[0]))? {
            QuadLines::Single(net) => [net; 4],
            QuadLines::Quad(nets) => nets,
        };
        for (output, data) in outputs.into_iter().zip(data) {
            // Nothing is proved of a fault on a quadded line that also resets flip-flops.
            let port = |net: NetId| match this.signals[literals[net.index()]?.node()].lines {
                QuadLines::Single(port) if source.driver(net) == Driver::Input => Some(port),
                _ => None,
            };
            this.draft
                .copy_flip_flop(source, flip_flop, output, data, port)?;
        }
    }
    for (output, &net) in source.outputs().iter().enumerate() {
        this.add_output(source.output_name(output), literal(&literals, net))?;
    }
    this.draft.finish()
}
