//! The columns of a vector: a netlist's ports and, under scan, its flip-flops.

use super::points::Points;
use super::{Clock, ClockPin, Load, NetId, Netlist};
use crate::error::{Error, Result, quoted};
use crate::support::time::Time;

/// What a stimulus drives and what is observed, in order.
#[derive(Clone, Debug)]
pub struct Ports {
    pub input_names: Vec<String>,
    pub output_names: Vec<String>,
    /// How many of the last inputs, and of the last outputs, are flip-flops.
    pub scanned: usize,
    /// Whether flip-flops carry values from one vector to the next.
    pub has_state: bool,
    /// They have no columns. Under scan, one that is a net is an input instead.
    pub clocks: Vec<Clock>,
    /// See [`Netlist::periods`]. Under scan there are none.
    pub periods: Vec<Time>,
    /// Whether something loads in every cycle, though no clock has a name.
    pub lacks_clock: bool,
    /// See [`Netlist::has_one_phase`]. It always holds under scan.
    pub has_one_phase: bool,
    /// By input, whether it is in the [`timing_cone`](Netlist::timing_cone). Under scan none is.
    pub is_timing: Vec<bool>,
    /// The ports that the source declares as buses, with their left and right index.
    pub buses: Vec<(String, [i32; 2])>,
    /// Which of these are no ports, but were added to observe the netlist.
    pub points: Points,
}

impl Netlist {
    /// Says which ports are [buses](Ports::buses).
    pub(crate) fn set_buses(&mut self, buses: Vec<(String, [i32; 2])>) {
        self.names.buses = buses;
    }

    pub(crate) fn set_inner_ports(&mut self, names: Vec<String>) {
        self.names.inner_ports = names;
    }

    /// The ports that a tester cannot simply drive or measure: the pins of black boxes, and both
    /// halves of an `inout`.
    pub(crate) fn inner_ports(&self) -> &[String] {
        &self.names.inner_ports
    }

    /// Whether anything but charge carries values from one vector to the next.
    #[doc(hidden)]
    pub fn has_state(&self) -> bool {
        !self.flip_flops.is_empty() || !self.memories.is_empty() || !self.has_one_phase()
    }
}

impl Ports {
    /// With `scan`, each flip-flop is an extra input, and its D pin an extra output.
    pub fn new(netlist: &Netlist, scan: bool) -> Self {
        let (inputs, outputs) = Self::lines(netlist, scan);
        let name = |net: NetId| netlist.driver_name(net).into_owned();
        let output_name = |load: &Load| match *load {
            Load::Output(index) => netlist.output_name(index as usize).to_owned(),
            Load::Pin { element, .. } => name(netlist.output(element)) + ".d",
        };
        let has_state = !scan && netlist.has_state();
        let timing_cone = has_state.then(|| netlist.timing_cone());
        let is_timing = |net: &NetId| timing_cone.as_ref().is_some_and(|cone| cone[net.index()]);
        Self {
            input_names: inputs.iter().map(|&net| name(net)).collect(),
            output_names: outputs.iter().map(output_name).collect(),
            scanned: outputs.len() - netlist.outputs().len(),
            has_state,
            clocks: netlist.clocks().to_vec(),
            periods: if scan { &[] } else { netlist.periods() }.to_vec(),
            lacks_clock: has_state
                && netlist.clocks().is_empty()
                && netlist.clock_pins().any(|pin| *pin == ClockPin::EveryCycle),
            has_one_phase: scan || netlist.has_one_phase(),
            is_timing: inputs.iter().map(is_timing).collect(),
            buses: netlist.names.buses.clone(),
            points: netlist.points.clone(),
        }
    }

    /// Only those that a vector file knows: without the observed [points](Self::points).
    pub fn drawn(&self) -> Self {
        let mut drawn = Self {
            points: Points::default(),
            ..self.clone()
        };
        drawn.output_names.drain(self.points.outputs.clone());
        let inputs = self.input_names.len() - usize::from(self.points.has_end);
        drawn.input_names.truncate(inputs);
        drawn.is_timing.truncate(inputs);
        drawn
    }

    /// The net behind each input, and the load behind each output.
    pub fn lines(netlist: &Netlist, scan: bool) -> (Vec<NetId>, Vec<Load>) {
        let scanned = if scan { netlist.flip_flops() } else { &[] };
        let states = scanned.iter().map(|&element| netlist.output(element));
        let data_pins = scanned.iter().map(|&element| Load::Pin { element, pin: 0 });
        let ports = (0..netlist.outputs().len() as u32).map(Load::Output);
        let inputs = netlist
            .inputs()
            .iter()
            .filter(|&&net| scan || !netlist.is_clock(net));
        (
            inputs.copied().chain(states).collect(),
            ports.chain(data_pins).collect(),
        )
    }

    /// The positions of the outputs that an option names: one port, a bus, a pattern with `*`,
    /// or an observed point.
    pub fn find_outputs(&self, pattern: &str) -> Result<Vec<usize>> {
        let Points {
            named,
            outputs: added,
            ..
        } = &self.points;
        if let Some((_, outputs)) = named.iter().find(|(text, _)| text == pattern) {
            return Ok(outputs.clone());
        }
        find_matching(&self.output_names, pattern)
            .filter(|found| !found.iter().any(|at| added.contains(at)))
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
