//! What `altsim info` adds for a state table: Hu's analysis of its memory.

use std::path::Path;

use altsim_circuit::error::Result;
use altsim_circuit::files;
use altsim_circuit::table::StateTable;
use altsim_circuit::value::Value;
use altsim_synth::cellular::{self, Blocks, Equations, Finite, FlowTable, Recovery};

use super::{Equation, Feedback, FeedbackKind as Kind, Machine, Move, Recovering};
use crate::job::Context;
use crate::report::ByName;

/// None for other files.
pub(super) fn describe(path: &Path, context: &Context) -> Result<Option<Machine>> {
    if !StateTable::is_named_by(path) {
        return Ok(None);
    }
    let flow = FlowTable::new(&StateTable::parse(&files::read_text(path)?, path)?);
    let flow = flow.map_err(|error| context.note(error.in_file(path)));
    Ok(flow.ok().as_ref().map(machine))
}

fn machine(flow: &FlowTable) -> Machine {
    let finite = Finite::new(flow).map_err(|error| error.to_string());
    let all = (finite.as_ref().map_err(String::clone))
        .and_then(|finite| Equations::new(finite, false).map_err(|error| error.to_string()));
    let finite = finite.ok();
    let has = |kind| {
        finite
            .as_ref()
            .is_some_and(|finite| finite.feedback == kind)
    };
    let usable = has(Kind::Output).then(|| Finite::by_outputs(flow));
    let usable = usable.into_iter().flatten();
    let usable = usable.filter_map(|own| Some((&flow.outputs[own.flow.feedback?], own.memory())));
    let usable = ByName::from_iter(usable);
    let (blocks, states) = (Blocks::new(flow), flow.states.len());
    let matrices = blocks.as_ref().map(|blocks| blocks.count);
    let cells = matrices.map(|count| (states + flow.outputs.len()) * states * count);
    let name = |state: usize| flow.states[state].clone();
    Machine {
        state_names: flow.states.clone(),
        reset: name(flow.reset),
        moore: flow.is_moore(),
        complete: flow.is_complete(),
        definite: has(Kind::None),
        finite: has(Kind::None) || !usable.0.is_empty(),
        feedback_outputs: usable,
        memory: finite.as_ref().map(Finite::memory),
        feedback: finite.as_ref().map(feedback),
        equations: all.as_ref().ok().map(equations),
        has_start: all.as_ref().is_ok_and(|all| all.has_start),
        obstacle: all.err().unwrap_or_default(),
        matrices_minimal: blocks.and_then(|all| all.is_least.then_some(true)).into(),
        matrices,
        matrix_cells: cells.filter(|_| flow.is_moore()),
        transient: flow.transient().into_iter().map(name).collect(),
        recovery: recovering(&flow.states, flow.width(), &Recovery::new(flow)),
    }
}

fn feedback(finite: &Finite) -> Feedback {
    let flow = &finite.flow;
    let values = flow.feedback.and_then(|output| flow.by_state(output));
    let bit = |&value: &Value| u8::from(value == Value::One);
    let moves = flow.moves().map(|(inputs, present, next)| Move {
        inputs,
        present: present.clone(),
        next: next.clone(),
    });
    Feedback {
        kind: finite.feedback,
        name: flow.feedback.map(|output| flow.outputs[output].clone()),
        minimal: finite.is_minimal.then_some(true).into(),
        values: values.map(|all| flow.states.iter().zip(all.iter().map(bit)).collect()),
        moves: (finite.feedback == Kind::Split).then(|| moves.collect()),
    }
}

fn equations(equations: &Equations) -> Vec<Equation> {
    let described = |equation: &cellular::Equation| {
        let variables = equation.variables();
        let cubes = equation.terms.iter().map(|term| {
            let literal = |variable| term.iter().find(|(own, _)| own == variable);
            let values = variables.iter().map(literal);
            String::from_iter(
                values.map(|found| found.map_or('-', |&(_, bit)| ['0', '1'][usize::from(bit)])),
            )
        });
        Equation {
            output: equation.output.clone(),
            left_side: equation.left_side(),
            text: equations.text(equation),
            variables: variables.iter().map(|&one| equations.name(one)).collect(),
            terms: cubes.collect(),
        }
    };
    equations.all.iter().map(described).collect()
}

/// For a table of `width` inputs.
pub(crate) fn recovering(states: &[String], width: usize, recovery: &Recovery) -> Recovering {
    let found = states.iter().zip(&recovery.sequences);
    let found = found.filter_map(|(state, own)| {
        let vectors = own.as_ref()?.iter().map(|vector| vector.text(width));
        Some((state, vectors.collect()))
    });
    Recovering {
        recovering: recovery.is_decided.then(|| found.collect()),
        shortest: recovery.is_shortest.then_some(true).into(),
    }
}
