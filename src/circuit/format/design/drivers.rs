//! Gives values to the nets that have no driver, several, or one that can float.

use foldhash::{HashMap, HashSet};

use super::{CellModel, Direction, Expr, FlatDesign, InstanceKind, Net};
use crate::error::{Result, listed};
use crate::value::Value;

/// Visits the pins whose value `logic` may pass on as it is, z included.
fn for_each_selected(logic: &Expr, visit: &mut impl FnMut(usize)) {
    match logic {
        Expr::Pin(pin) => visit(*pin as usize),
        Expr::Mux(operands) => operands[1..]
            .iter()
            .for_each(|each| for_each_selected(each, visit)),
        _ => {}
    }
}

impl FlatDesign {
    /// Makes an output that nothing drives X, and no error. In a format that may end anywhere, it is
    /// the sign of a file that was cut short.
    pub(crate) fn allow_open_outputs(&mut self) {
        self.allows_open_outputs = true;
    }

    /// By net: whether anything can give it a value.
    fn sources(&self) -> Vec<bool> {
        let mut has_source: Vec<bool> = (self.uses().iter().zip(0..))
            .map(|(usage, net)| {
                usage.driven || usage.touched || Net::new(net).as_constant().is_some()
            })
            .collect();
        let boundary = &self.boundary;
        let declared = boundary
            .declared
            .iter()
            .filter(|port| port.0 != Direction::Output);
        let ports = (declared.map(|port| &port.1))
            .chain(&boundary.inputs)
            .chain(&boundary.box_pins);
        for net in ports
            .map(|port| port.net)
            .chain(self.pulls.iter().map(|pull| pull.0))
        {
            has_source[net.index()] = true;
        }
        has_source
    }

    /// A register that is only initialised keeps that value.
    pub(super) fn tie_registers(&mut self) -> Result<()> {
        if self.initial_values.is_empty() {
            return Ok(());
        }
        let (mut has_source, all) = (self.sources(), std::mem::take(&mut self.initial_values));
        for &(net, value) in all.iter().rev() {
            if !std::mem::replace(&mut has_source[net.index()], true) {
                self.place = self.nets.place(net);
                self.assign(net, Net::constant(value))?;
            }
        }
        self.initial_values = all;
        Ok(())
    }

    /// A module that drives none of its outputs is a stub, and stays an error.
    pub(super) fn tie_open_outputs(&mut self) -> Result<()> {
        if !self.allows_open_outputs {
            return Ok(());
        }
        let mut has_source = self.sources();
        let outputs = self.boundary.outputs.iter();
        let open: Vec<_> = (outputs.filter(|port| !has_source[port.net.index()]))
            .map(|port| (port.name.clone(), port.net, port.place))
            .collect();
        if open.is_empty() || open.len() == self.boundary.outputs.len() {
            return Ok(());
        }
        for &(_, net, place) in &open {
            if !std::mem::replace(&mut has_source[net.index()], true) {
                self.place = place;
                self.assign(net, Net::constant(Value::X))?;
            }
        }
        let names = listed(open.iter().map(|port| &port.0));
        (self.builder).warn_at(
            open[0].2,
            format!("nothing drives these outputs, so they are X: {names}"),
        );
        Ok(())
    }

    /// Library cells may drive a net in parallel. It is then X while they disagree, as between
    /// tri-states that are on. Any other second driver stays an error.
    pub(super) fn resolve_parallel_cells(&mut self) {
        let is_plain_cell = |model: &CellModel| {
            !model.name.is_empty() && !model.name.starts_with('$') && model.network.is_none()
        };
        // By net: the outputs of library cells that always drive it.
        let mut counts = vec![0u8; self.nets.len()];
        for instance in &self.instances {
            let outputs = self
                .model_of(instance)
                .filter(|each| is_plain_cell(each))
                .map_or(&[][..], |model| &model.outputs);
            for (output, net) in outputs.iter().zip(self.sides(instance).1) {
                if let (None, Some(net)) = (&output.enable, net) {
                    counts[net.index()] = counts[net.index()].saturating_add(1);
                }
            }
        }
        let is_shared = |net: &Option<Net>| net.is_some_and(|net| counts[net.index()] > 1);
        let mut first = None;
        for index in 0..self.instances.len() {
            let instance = &self.instances[index];
            let nets = self.sides(instance).1;
            if nets.iter().any(is_shared)
                && let Some(mut model) = self
                    .model_of(instance)
                    .filter(|each| is_plain_cell(each))
                    .cloned()
            {
                first.get_or_insert(instance.place);
                for (output, _) in model
                    .outputs
                    .iter_mut()
                    .zip(nets)
                    .filter(|(_, net)| is_shared(net))
                {
                    output.enable.get_or_insert(true.into());
                }
                self.instances[index].kind = InstanceKind::Cell(self.add_model(model));
            }
        }
        if let Some(place) = first {
            let nets = (0..counts.len()).filter(|&net| counts[net] > 1);
            let names = listed(nets.map(|net| self.nets.name(Net::new(net))));
            (self.builder).warn_at(
                place,
                format!("several cells drive these nets, which are X while they disagree: {names}"),
            );
        }
    }

    /// `?:` passes z on. Where a pull then decides, and nothing else reads the net that floats, that
    /// is the same as a pull on this net. Elsewhere the z is X, as at any gate.
    pub(super) fn pass_pulls_back(&mut self) {
        let is_three_state = |model: &CellModel| model.outputs.iter().any(|o| o.enable.is_some());
        if !self.models.iter().any(is_three_state) {
            return;
        }
        let uses = self.uses();
        let mut pulls: HashMap<Net, Net> = self.pulls.iter().copied().collect();
        let (mut readers, mut drivers) = (vec![0u32; uses.len()], vec![0u32; uses.len()]);
        // For each net that a `?:` drives, those that it may pass on; and the reverse.
        let mut selected = HashMap::<Net, Vec<Net>>::default();
        let mut selectors = selected.clone();
        for instance in &self.instances {
            let (inputs, outputs) = self.sides(instance);
            (inputs.iter().flatten()).for_each(|net| readers[net.index()] += 1);
            (outputs.iter().flatten()).for_each(|net| drivers[net.index()] += 1);
            if let (InstanceKind::Cell(id), &[Some(output)]) = (instance.kind, outputs)
                && let model = self.model(id)
                && matches!(&*model.name, "" | "$_MUX_")
                && matches!(model.outputs[0].function, Expr::Mux(_))
            {
                for_each_selected(&model.outputs[0].function, &mut |pin| {
                    if let Some(input) = inputs[pin] {
                        selected.entry(output).or_default().push(input);
                        selectors.entry(input).or_default().push(output);
                    }
                });
            }
        }
        (self.boundary.outputs.iter()).for_each(|port| readers[port.net.index()] += 1);
        // Forwards from the tri-states: the nets that can float.
        let mut pending: Vec<Net> = (0..uses.len())
            .filter(|&net| uses[net].three_state)
            .map(Net::new)
            .collect();
        let mut floats = HashSet::default();
        while let Some(net) = pending.pop() {
            if !pulls.contains_key(&net) && floats.insert(net) {
                pending.extend(selectors.get(&net).into_iter().flatten());
            }
        }
        // Backwards from the nets on which z and X differ: those with a pull or several drivers.
        let mut pending: Vec<Net> = self.pulls.iter().map(|pull| pull.0).collect();
        pending.extend(
            (0..uses.len())
                .filter(|&net| drivers[net] > 1)
                .map(Net::new),
        );
        let mut lost = Vec::new();
        while let Some(net) = pending.pop() {
            for input in selected
                .remove(&net)
                .into_iter()
                .flatten()
                .filter(|net| floats.contains(net))
            {
                match pulls.get(&net).copied() {
                    Some(weak) if drivers[net.index()] == 1 && readers[input.index()] == 1 => {
                        pulls.insert(input, weak);
                        self.pulls.push((input, weak));
                        pending.push(input);
                    }
                    _ => lost.push(self.nets.name(input)),
                }
            }
        }
        if !lost.is_empty() {
            let names = listed(lost);
            self.warn(format!(
                "a `?:` that selects one of these while it floats gives X, and not z: {names}"
            ));
        }
    }
}
