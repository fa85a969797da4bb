//! Lowers one instance of a cell model: its pins, and then its gates or its transistors.

use super::DesignLowering;
use crate::error::{Result, quoted};
use crate::format::design::resets::Controls;
use crate::format::design::template::{CellTemplate, OutputDrive, inexact_warning};
use crate::format::design::{CellModel, CellOperand, CellTransistors, FlatInstance, Net};
use crate::netlist::{ElementId, Kind, NetId, ReplacedGate};
use crate::value::Value;

impl DesignLowering<'_> {
    pub(super) fn template(&self, model: &CellModel) -> CellTemplate {
        let mut template = CellTemplate::new(model);
        // Where every pin of a cell has faults, its clock pin is a load too.
        if self.design.has_pin_sites && !model.name.is_empty() {
            template.loads = (0..model.inputs.len()).collect();
        }
        template
    }

    /// If the instance that was just lowered has state, keeps the nets that its timing will read.
    pub(super) fn record_state(
        &mut self,
        index: usize,
        model: &CellModel,
        template: &CellTemplate,
    ) {
        if model.state.is_none() {
            return;
        }
        let mut inside = vec![None; model.inputs.len()];
        if template.as_primitive().is_none() || !model.name.is_empty() {
            (template.loads.iter()).for_each(|&pin| inside[pin] = Some(self.pins[pin]));
        }
        let state = self.builder.last_state();
        self.states.extend(state.map(|net| (index, net, inside)));
    }

    /// The net on an input pin. An open pin gets an undefined net that names it.
    fn input(&mut self, instance: &FlatInstance, model: &CellModel, pin: usize) -> Result<NetId> {
        match self.design.pins_of(instance)[pin] {
            Some(net) => self.net(net),
            None => {
                let mut name = format!("{}/{}", self.design.name_of(instance), model.inputs[pin]);
                Ok(self.builder.distinct_net(&mut name))
            }
        }
    }

    /// The net on an output pin. If that is open and has faults, it gets a net that names it.
    fn cell_output(
        &mut self,
        instance: &FlatInstance,
        model: &CellModel,
        pin: usize,
    ) -> Result<NetId> {
        let (net, label) = (self.design.sides(instance).1[pin], &model.outputs[pin].name);
        if model.name.is_empty() {
            return self.output(net);
        }
        let net = match net.is_none() && self.design.has_open_pin_sites {
            true => (self.builder)
                .distinct_net(&mut format!("{}/{label}", self.design.name_of(instance))),
            false => self.output(net)?,
        };
        self.builder.label_output(net, label);
        Ok(net)
    }

    pub(super) fn instance(
        &mut self,
        instance: &FlatInstance,
        model: &CellModel,
        template: &CellTemplate,
    ) -> Result<()> {
        let design = self.design;
        let outputs = design.sides(instance).1;
        let state_net = template.state_output.and_then(|output| outputs[output]);
        let initial = state_net.and_then(|net| self.initial_values.get(&net).copied());
        let started = |kind| match kind {
            Kind::Dff(_) => Kind::Dff(initial.unwrap_or(Value::X)),
            other => other,
        };
        self.pins.clear();
        if let Some(kind) = template.as_primitive().filter(|_| model.name.is_empty()) {
            for &pin in &template.loads {
                let net = self.input(instance, model, pin)?;
                self.pins.push(net);
            }
            let output = self.output(outputs[0])?;
            let Some(name) = design.inner_name(instance) else {
                return self.builder.gate(started(kind), output, &self.pins);
            };
            // A cell only for its name, which keeps the faults in their module. Each pin of a
            // lone gate is one load already, and needs no wire.
            self.builder.begin_cell(&name, kind.name());
            self.builder.gate(started(kind), output, &self.pins)?;
            self.builder.end_cell();
            return Ok(());
        }

        if template.is_inexact {
            let warning = inexact_warning(&design.name_of(instance));
            self.builder.warn_at(instance.place, warning);
        }
        if model.part.is_none_or(|[index, _]| index == 0) {
            self.begin_cell(instance, model)?;
            self.shared_pins.clear();
        }
        self.input_pins(instance, model, template)?;
        if let Some(network) = &model.network {
            self.network(instance, model, network, template)?;
            self.builder.end_cell();
            return Ok(());
        }
        self.inner.clear();
        for gate in 0..template.gates.len() {
            let drives =
                |drive: &OutputDrive| matches!(*drive, OutputDrive::Gate(own) if own == gate);
            let net = match template.outputs.iter().position(drives) {
                Some(pin) => self.cell_output(instance, model, pin)?,
                None => self.builder.hidden_net(),
            };
            self.inner.push(net);
        }
        for (position, (kind, operands)) in template.gates.iter().enumerate() {
            self.operands.clear();
            for &operand in operands {
                let net = self.operand(operand);
                self.operands.push(net);
            }
            (self.builder).gate(started(*kind), self.inner[position], &self.operands)?;
        }
        for (pin, (drive, net)) in template.outputs.iter().zip(outputs).enumerate() {
            if let (OutputDrive::Pulls(pulls), Some(net)) = (drive, net) {
                self.three_state(*net, *pulls)?;
                self.cell_output(instance, model, pin)?;
            }
        }
        if model.state.is_some()
            && let Some(flip_flop) = self.builder.last_flip_flop()
        {
            self.describe_flip_flop(flip_flop, instance, state_net, template);
        }
        if model.part.is_none_or(|[index, count]| index + 1 == count) {
            self.builder.end_cell();
        }
        Ok(())
    }

    /// Fills `self.pins` with the net inside the cell for each load.
    fn input_pins(
        &mut self,
        instance: &FlatInstance,
        model: &CellModel,
        template: &CellTemplate,
    ) -> Result<()> {
        self.operands.clear();
        for &pin in &template.loads {
            let outer = self.input(instance, model, pin)?;
            self.operands.push(outer);
        }
        for (&pin, &outer) in template.loads.iter().zip(&self.operands) {
            let key = model.part.map(|_| (model.inputs[pin].clone(), outer));
            let inside = match key.as_ref().and_then(|key| self.shared_pins.get(key)) {
                Some(&inside) => inside,
                None => self.builder.cell_input(&model.inputs[pin], outer)?,
            };
            self.shared_pins.extend(key.map(|key| (key, inside)));
            // No gate reads a skipped pin, so any net can hold its position.
            self.pins.resize(pin + 1, inside);
        }
        Ok(())
    }

    fn begin_cell(&mut self, instance: &FlatInstance, model: &CellModel) -> Result<()> {
        let type_name = match (model.name.as_str(), &model.outputs[0].enable) {
            ("", Some(_)) => "TRISTATE",
            ("", None) => "EXPRESSION",
            (name, _) => name,
        };
        match (
            self.design.own_name(instance),
            self.design.sides(instance).1,
        ) {
            ("", &[Some(output), ..]) => {
                let net = self.net(output)?;
                let mut name = (self.design.inner_name(instance))
                    .unwrap_or_else(|| self.builder.net_name(net).into_owned());
                if let Some(number) = self.next_driver(output) {
                    name = format!("{name}.driver{number}");
                }
                self.builder.begin_cell(&name, type_name);
            }
            (name, _) => self.builder.begin_cell(name, type_name),
        }
        Ok(())
    }

    pub(super) fn operand(&mut self, operand: CellOperand) -> NetId {
        match operand {
            CellOperand::Pin(pin) => self.pins[pin as usize],
            CellOperand::Supply(high) => self.builder.supply(high),
            CellOperand::Inner(gate) => self.inner[gate as usize],
        }
    }

    /// Names the flip-flop, and records its asynchronous controls.
    fn describe_flip_flop(
        &mut self,
        flip_flop: ElementId,
        instance: &FlatInstance,
        state_net: Option<Net>,
        template: &CellTemplate,
    ) {
        let part = self.design.model_of(instance).and_then(|model| model.part);
        let shown = state_net.filter(|&net| part.is_none() || !self.design.nets.is_hidden(net));
        let name = match (shown.and_then(|net| self.ids[net.index()]), part) {
            (Some(net), _) => self.builder.net_name(net).into_owned(),
            (None, Some([index, _])) => format!("{}.{index}", self.design.name_of(instance)),
            (None, None) => self.design.name_of(instance),
        };
        self.builder.name_state(self.inner[0], &name);
        if template.loads_asynchronously {
            let cause = format!("{} loads a value asynchronously", quoted(&name));
            self.builder.add_phases(instance.place, &cause);
        }
        let pins = self.design.pins_of(instance);
        let nets: Vec<(NetId, bool)> = (template.controls.iter())
            .filter_map(|&(pin, level)| Some((self.ids[pins[pin]?.index()]?, level)))
            .collect();
        if !nets.is_empty() {
            self.controls.push(Controls { flip_flop, nets });
        }
    }

    fn network(
        &mut self,
        instance: &FlatInstance,
        model: &CellModel,
        network: &CellTransistors,
        template: &CellTemplate,
    ) -> Result<()> {
        self.inner.clear();
        (self.inner).extend((0..network.inner_nets).map(|_| self.builder.hidden_net()));
        let cell = self.design.own_name(instance);
        for (kind, name, terminals) in &network.transistors {
            let pins = terminals.map(|terminal| self.operand(terminal));
            self.name.clear();
            self.name.extend([cell, "/", name]);
            self.builder.transistor(*kind, &self.name, &pins)?;
        }
        for (pin, &terminal) in network.outputs.iter().enumerate() {
            let inside = self.operand(terminal);
            let output = self.cell_output(instance, model, pin)?;
            self.builder.gate(Kind::Wire, output, &[inside])?;
            if let (Some(kind), Some(first)) = (template.as_primitive(), self.pins.first()) {
                self.builder.record_replaced(ReplacedGate {
                    kind,
                    inputs: first.index()..first.index() + self.pins.len(),
                    output,
                    is_generated: false,
                });
            }
        }
        Ok(())
    }
}
