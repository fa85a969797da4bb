//! The columns of a vector: a netlist's ports and, under scan, its flip-flops.

use super::names::SignalNames;
use super::{Clock, Driver, Load, NetId, Netlist};
use crate::error::{Error, Result, quoted};

/// What a stimulus drives and what is observed, in order.
#[derive(Clone, Debug)]
pub struct Ports {
    pub input_names: Vec<String>,
    pub output_names: Vec<String>,
    /// How many of the last inputs, and of the last outputs, are flip-flops.
    pub scanned: usize,
    /// Whether flip-flops carry values from one vector to the next.
    pub has_state: bool,
    /// What a waveform is sampled by.
    pub clock: Option<Clock>,
    /// The nets that are said to tick with it, each with whether it is an input.
    pub other_clocks: Vec<(String, bool)>,
    /// The ports that the source declares as buses, with their left and right index.
    pub buses: Vec<(String, [i32; 2])>,
}

impl Netlist {
    /// Says which ports are [buses](Ports::buses), and which nets were named as
    /// [clocks](Ports::other_clocks).
    pub(crate) fn set_signal_names(
        &mut self,
        buses: Vec<(String, [i32; 2])>,
        clocks: Vec<(String, bool)>,
    ) {
        self.names.of_signals = SignalNames { buses, clocks };
    }
}

impl Ports {
    /// With `scan`, each flip-flop is an extra input, and its D pin an extra output.
    pub fn new(netlist: &Netlist, scan: bool) -> Self {
        let (inputs, outputs) = Self::lines(netlist, scan);
        let name = |net: NetId| match netlist.driver(net) {
            Driver::Element(flip_flop) => netlist.element_name(flip_flop).into_owned(),
            _ => netlist.net_name(net).into_owned(),
        };
        let output_name = |load: &Load| match *load {
            Load::Output(index) => netlist.output_name(index as usize).to_owned(),
            Load::Pin { element, .. } => name(netlist.output(element)) + ".d",
        };
        let SignalNames { buses, clocks } = &netlist.names.of_signals;
        let is_other =
            |(name, _): &&(String, bool)| netlist.clock().is_some_and(|clock| clock.name != *name);
        Self {
            input_names: inputs.iter().map(|&net| name(net)).collect(),
            output_names: outputs.iter().map(output_name).collect(),
            scanned: inputs.len() - netlist.inputs().len(),
            has_state: !scan && !netlist.flip_flops().is_empty(),
            clock: netlist.clock().cloned(),
            other_clocks: clocks.iter().filter(is_other).cloned().collect(),
            buses: buses.clone(),
        }
    }

    /// The net behind each input, and the load behind each output.
    pub fn lines(netlist: &Netlist, scan: bool) -> (Vec<NetId>, Vec<Load>) {
        let scanned = if scan { netlist.flip_flops() } else { &[] };
        let states = scanned.iter().map(|&element| netlist.output(element));
        let data_pins = scanned.iter().map(|&element| Load::Pin { element, pin: 0 });
        let ports = (0..netlist.outputs().len() as u32).map(Load::Output);
        (
            netlist.inputs().iter().copied().chain(states).collect(),
            ports.chain(data_pins).collect(),
        )
    }

    /// The positions of the outputs that an option names: one port, a bus, or a pattern with `*`.
    pub fn find_outputs(&self, pattern: &str) -> Result<Vec<usize>> {
        find_matching(&self.output_names, pattern)
            .ok_or_else(|| Error::new(format!("the netlist has no output {}", quoted(pattern))))
    }

    /// The same for inputs.
    pub fn find_inputs(&self, pattern: &str) -> Result<Vec<usize>> {
        find_matching(&self.input_names, pattern)
            .map_or_else(|| Ok(vec![self.find_input(pattern)?]), Ok)
    }

    /// By input: the value at which `constraints` hold it. The period clock `phase` is held at 0.
    pub fn held(
        &self,
        constraints: &[(String, bool)],
        phase: Option<&str>,
    ) -> Result<Vec<Option<bool>>> {
        let mut held = vec![None; self.input_names.len()];
        if let Some(name) = phase {
            held[self.find_input(name)?] = Some(false);
        }
        for (name, value) in constraints {
            for input in self.find_inputs(name)? {
                if held[input].replace(*value) == Some(!value) {
                    let name = quoted(&self.input_names[input]);
                    let cause = format!("the input {name} is held at both 0 and 1");
                    return Err(Error::new(cause));
                }
            }
        }
        Ok(held)
    }

    /// The position of the input that an option names.
    pub fn find_input(&self, name: &str) -> Result<usize> {
        (self.input_names.iter().position(|input| input == name))
            .ok_or_else(|| Error::new(format!("the netlist has no input {}", quoted(name))))
    }
}

/// The position of `pattern` among `names`; else those of its bits; else those that it matches.
pub fn find_matching(names: &[impl AsRef<str>], pattern: &str) -> Option<Vec<usize>> {
    let bits = format!("{pattern}[*]");
    let tests: [&dyn Fn(&str) -> bool; 3] = [
        &|name| name == pattern,
        &|name| !pattern.contains('*') && matches(&bits, name),
        &|name| matches(pattern, name),
    ];
    let passing = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..names.len())
            .filter(|&index| test(names[index].as_ref()))
            .collect()
    };
    tests
        .into_iter()
        .map(passing)
        .find(|found| !found.is_empty())
}

/// Whether `name` is `pattern` with any text in place of each `*`.
pub fn matches(pattern: &str, name: &str) -> bool {
    let mut pieces = pattern.split('*');
    let rest = pieces.next().and_then(|first| name.strip_prefix(first));
    let Some(last) = pieces.next_back() else {
        return rest == Some("");
    };
    let middle = rest.and_then(|rest| rest.strip_suffix(last));
    middle
        .and_then(|text| pieces.try_fold(text, |text, piece| Some(text.split_once(piece)?.1)))
        .is_some()
}
