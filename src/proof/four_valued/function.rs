//! A gate netlist as a function over B4.

use altsim_circuit::error::{Result, quoted};
use altsim_circuit::netlist::schedule::Step;
use altsim_circuit::netlist::threshold::Threshold;
use altsim_circuit::netlist::{Driver, ElementId, Kind, NetId, Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_engine::logic::Logic;
use altsim_engine::sim::combinational;

use super::{B4, Wave};

/// The Boolean function of a netlist of gates. Each flip-flop is an extra input, and its D pin an
/// extra output, after the ports and in netlist order.
///
/// Methods that take values want one for each input, and give one for each output. They panic on
/// another number, as all do on a position that is out of range.
#[derive(Clone, Debug)]
pub struct Function<'a> {
    netlist: &'a Netlist,
    inputs: Vec<NetId>,
    outputs: Vec<NetId>,
}

impl<'a> Function<'a> {
    /// Fails if the netlist has a transistor or a constant X.
    pub fn new(netlist: &'a Netlist) -> Result<Self> {
        netlist.check_plain_gates("four-valued analysis cannot take this")?;
        for element in netlist.elements() {
            let what = match netlist.kind(element) {
                Kind::Nmos | Kind::Pmos => "a transistor",
                Kind::Tie(Value::X) => "a constant X",
                _ => continue,
            };
            let name = quoted(&netlist.element_name(element));
            let cause =
                format!("four-valued analysis needs two-valued gates, but {name} is {what}");
            return Err(netlist.error_at(netlist.element_place(element), cause));
        }
        let (inputs, outputs) = Ports::lines(netlist, true);
        Ok(Self {
            netlist,
            inputs,
            outputs: outputs.iter().map(|&load| netlist.net_of(load)).collect(),
        })
    }

    /// How many values each method takes.
    pub fn input_count(&self) -> usize {
        self.inputs.len()
    }

    /// How many values each method gives.
    pub fn output_count(&self) -> usize {
        self.outputs.len()
    }

    /// The outputs at 64 points of B4ⁿ. Their [`components`](B4::components) are the values there
    /// of the function's four components, F⁰, F¹, F* and F̄*.
    pub fn evaluate(&self, inputs: &[B4]) -> Vec<B4> {
        self.outputs(&self.waves(inputs))
            .map(|wave| wave.ends)
            .collect()
    }

    /// The Boolean difference of each output by the input at position `input`, at 64 points of B2ⁿ:
    /// the lanes in which inverting that input inverts the output. It is F* + F̄* with that input at
    /// D and the others steady. Panics if there is no such input.
    pub fn boolean_difference(&self, input: usize, points: &[u64]) -> Vec<u64> {
        let mut inputs: Vec<B4> = points.iter().copied().map(B4::steady).collect();
        inputs[input] = B4::D;
        self.evaluate(&inputs)
            .into_iter()
            .map(B4::changes)
            .collect()
    }

    /// For 64 changes of the inputs, each from `first` to `second`: the lanes in which some delays
    /// of the gates and wires make the output change more than once.
    pub fn hazards(&self, inputs: &[B4]) -> Vec<u64> {
        self.outputs(&self.waves(inputs))
            .map(Wave::hazards)
            .collect()
    }

    /// The same function, for the SAT encoder.
    pub(crate) fn logic(&self) -> Result<Logic> {
        let rules = Rules {
            scan: true,
            ..Rules::new(self.netlist)
        };
        Logic::new(self.netlist, &rules, combinational::FORM)
    }

    /// The outputs among all `waves`.
    pub(crate) fn outputs(&self, waves: &[Wave]) -> impl Iterator<Item = Wave> {
        self.outputs.iter().map(|net| waves[net.index()])
    }

    /// By net.
    pub(crate) fn waves(&self, inputs: &[B4]) -> Vec<Wave> {
        assert_eq!(inputs.len(), self.inputs.len(), "one value an input");
        let netlist = self.netlist;
        let at_rest = |net| match netlist.driver(net) {
            Driver::Supply(true) => Wave::clean(B4::I),
            _ => Wave::clean(B4::THETA),
        };
        let mut waves: Vec<Wave> = netlist.nets().map(at_rest).collect();
        for (net, &ends) in self.inputs.iter().zip(inputs) {
            waves[net.index()] = Wave::clean(ends);
        }
        let mut pins = Vec::new();
        for step in &netlist.schedule().steps {
            let &Step::Gate(gate) = step else {
                unreachable!("there are no transistors");
            };
            pins.clear();
            pins.extend(netlist.pins(gate).iter().map(|net| waves[net.index()]));
            waves[netlist.output(gate).index()] = self.gate(gate, &pins);
        }
        waves
    }

    /// For an output with a hazard in `lane`: the output of a gate that makes it, out of pins that
    /// need have none.
    pub(crate) fn origin(&self, waves: &[Wave], output: usize, lane: usize) -> NetId {
        let mut net = self.outputs[output];
        'gates: while let Driver::Element(gate) = self.netlist.driver(net) {
            let nets = self.netlist.pins(gate);
            let cleaned = nets.iter().map(|net| Wave::clean(waves[net.index()].ends));
            let mut pins: Vec<Wave> = cleaned.collect();
            let has_hazard = |pins: &[Wave]| self.gate(gate, pins).hazards() >> lane & 1 == 1;
            if !has_hazard(&pins) {
                for (pin, &source) in nets.iter().enumerate() {
                    pins[pin] = waves[source.index()];
                    if has_hazard(&pins) {
                        net = source;
                        continue 'gates;
                    }
                }
            }
            return self.netlist.visible_output(gate).unwrap_or(net);
        }
        net
    }

    fn gate(&self, gate: ElementId, pins: &[Wave]) -> Wave {
        let (kind, each) = (self.netlist.kind(gate), pins.iter().copied());
        let (zero, one) = (Wave::clean(B4::THETA), Wave::clean(B4::I));
        let uninverted = match kind {
            Kind::Buf | Kind::Wire | Kind::Not | Kind::And | Kind::Nand => {
                each.fold(one, Wave::and)
            }
            Kind::Or | Kind::Nor => each.map(Wave::inverted).fold(one, Wave::and).inverted(),
            Kind::Xor | Kind::Xnor => each.fold(zero, Wave::xor),
            Kind::Maj | Kind::Min => Wave::threshold(&Threshold::majority(pins.len()), pins),
            Kind::Thr => Wave::threshold(self.netlist.threshold(gate), pins),
            Kind::Mux => pins[0].select(pins[1], pins[2]),
            Kind::Tie(Value::One) => one,
            Kind::Tie(_) => zero,
            Kind::Dff(_) | Kind::Memory | Kind::Read | Kind::Nmos | Kind::Pmos => {
                unreachable!("{kind:?} is no gate")
            }
        };
        match kind.inverts() {
            true => uninverted.inverted(),
            false => uninverted,
        }
    }
}
