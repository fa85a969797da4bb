//! What the faults of one gate count against a network: those that escape, and those never flagged.
//!
//! Any fault of a gate either leaves its output right or inverts it. So one simulation with that
//! output inverted tells what all of them do, on every pattern.

use altsim_circuit::word::Word;

use super::editor::Editor;
use super::transistors::FaultActivation;

/// In inverters' areas: a gate with a fault that escapes, and a fault that is never flagged.
const ESCAPE: f64 = 1_000.0;
const UNFLAGGED: f64 = 3.0;

/// How the outputs are checked.
#[derive(Clone, Debug)]
pub(crate) enum OutputCheck {
    /// By another copy, or not at all: no fault can escape, or none matters.
    Nothing,
    /// By output, its parity group. An error must change the parity of some group.
    Groups {
        group_of: Vec<usize>,
        /// Whether the structure alone must show that. Otherwise the patterns may.
        is_structural: bool,
    },
    /// An error must keep some output from alternating.
    Alternation,
}

/// Where a gate's inverted output shows, in one block of first periods.
#[derive(Clone, Copy, Default)]
struct Effect {
    /// By period: some output is wrong.
    wrong: [Word; 2],
    /// With the error in every period, it is flagged.
    flagged: Word,
}

impl OutputCheck {
    /// Whether every exposure is 0, so that only area counts.
    pub(super) fn is_idle(&self, editor: &Editor) -> bool {
        matches!(self, Self::Nothing) && !editor.library.has_transistor_faults()
    }

    pub(super) fn exposure(&self, editor: &mut Editor, node: usize) -> f64 {
        // Without pairs, a gate with one load does no more harm than that load.
        let is_stem = editor.loads(node) > 1;
        let counts_tests = editor.patterns.alternates || editor.library.has_transistor_faults();
        if !is_stem && !counts_tests {
            return 0.0;
        }
        editor.trace(node);
        let mut may_escape = editor.patterns.alternates;
        if let Self::Groups {
            group_of,
            is_structural,
        } = self
        {
            may_escape = is_stem && !is_plainly_secure(editor, group_of, *is_structural);
            if may_escape && (*is_structural || !editor.patterns.is_exhaustive) {
                return ESCAPE;
            }
        }
        if !may_escape && !counts_tests {
            return 0.0;
        }
        editor.flip();
        let effects = self.effects(editor);
        if editor.patterns.alternates {
            return in_pairs(editor, node, &effects);
        }
        let escapes = |effect: &Effect| (effect.wrong[0] & !effect.flagged).any();
        match may_escape && effects.iter().any(escapes) {
            true => ESCAPE,
            false if counts_tests => in_vectors(editor, node, &effects),
            false => 0.0,
        }
    }

    fn effects(&self, editor: &mut Editor) -> Vec<Effect> {
        let firsts = editor.blocks() >> usize::from(editor.patterns.alternates);
        let group = |output: usize| match self {
            Self::Groups { group_of, .. } => group_of[output],
            _ => output,
        };
        let reached = editor.outputs_in_cone();
        let mut reached = Vec::from_iter(reached.map(|(output, node)| (group(output), node)));
        reached.sort_unstable();
        editor.work += (reached.len() * editor.blocks()) as u64;
        let effect = |first: usize| {
            let mut effect = Effect::default();
            for members in reached.chunk_by(|a, b| a.0 == b.0) {
                let mut parity = Word::ZERO;
                for (period, block) in (first..editor.blocks()).step_by(firsts).enumerate() {
                    for &(_, node) in members {
                        let difference = editor.difference(node, block);
                        effect.wrong[period] |= difference;
                        parity ^= difference;
                    }
                }
                effect.flagged |= parity;
            }
            effect
        };
        (0..firsts).map(effect).collect()
    }
}

/// Whether the traced node reaches at most one member of each group (Touba and McCluskey 1997).
/// Unless the rule `is_strict`, a member need only reach no other of its own group.
fn is_plainly_secure(editor: &Editor, group_of: &[usize], is_strict: bool) -> bool {
    let mut groups = Vec::from_iter(editor.outputs_in_cone().map(|(at, _)| group_of[at]));
    if editor.output_of[editor.cone[0]].is_some() && !is_strict {
        return !groups[1..].contains(&groups[0]);
    }
    groups.sort_unstable();
    groups.windows(2).all(|two| two[0] != two[1])
}

/// The lanes of a block in which the fault is active, and those in which it is being set up.
fn activity(editor: &Editor, node: usize, fault: &FaultActivation, block: usize) -> [Word; 2] {
    let pin = |at: usize| *editor.value(editor.gates[node].pin(at), block);
    let after = (fault.after.as_ref()).map_or(Word::ONES, |it| it.evaluate(Word::ONES, pin));
    [fault.wrong.evaluate(Word::ONES, pin), after]
}

/// The exposure of a secure gate under single vectors: its faults that no pattern flags.
fn in_vectors(editor: &mut Editor, node: usize, effects: &[Effect]) -> f64 {
    let faults = &editor.library.cells[editor.gates[node].cell()].faults;
    editor.work += 4 * faults.len() as u64;
    let is_unflagged = |fault: &&FaultActivation| {
        let of = |block| activity(editor, node, fault, block);
        let mut blocks = effects.iter().enumerate();
        fault.needs_test
            && !(blocks.any(|(block, effect)| (of(block)[0] & effect.flagged).any())
                && (0..effects.len()).any(|block| of(block)[1].any()))
    };
    UNFLAGGED * faults.iter().filter(is_unflagged).count() as f64
}

/// The exposure of a gate under alternation.
fn in_pairs(editor: &mut Editor, node: usize, effects: &[Effect]) -> f64 {
    let faults = &editor.library.cells[editor.gates[node].cell()].faults;
    let may_escape = (effects.iter()).any(|effect| (effect.wrong[0] & !effect.flagged).any());
    let mut exposure = 0.0;
    for fault in faults.iter().filter(|it| it.needs_test || may_escape) {
        // An open in the first period finds the charge of any pair before, and in the second only
        // that of the first.
        let (mut is_flagged, mut shows_if_set_up, mut can_be_set_up) = (false, false, false);
        for (block, effect) in effects.iter().enumerate() {
            editor.work += 6;
            let [[first, first_sets_up], [second, second_sets_up]] =
                [block, block + effects.len()].map(|at| activity(editor, node, fault, at));
            if (first & second & effect.wrong[0] & !effect.flagged).any() {
                return ESCAPE;
            }
            is_flagged |= (second & !first & first_sets_up & effect.wrong[1]).any();
            shows_if_set_up |= (first & second.select(effect.flagged, effect.wrong[0])).any();
            can_be_set_up |= (second_sets_up | first_sets_up & second).any();
            is_flagged |= shows_if_set_up && can_be_set_up;
            if is_flagged && !may_escape {
                break;
            }
        }
        exposure += UNFLAGGED * f64::from(fault.needs_test && !is_flagged);
    }
    exposure
}
