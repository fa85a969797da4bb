//! Simulated annealing of a network, whose cost is its area and its [exposure](super::exposure).

use altsim_proof::sat::Limits;
use fastrand::Rng;
use rayon::prelude::*;

use super::editor::Editor;
use super::exposure::OutputCheck;
use super::forms::CellForm;
use super::library::Library;
use super::moves::{RewiredGate, Support, add_pins};
use super::network::Network;
use super::patterns::Patterns;
use super::validity::{self, Validity};

/// At effort 1 a search does this much work for each gate, and at most so much in all.
const WORK_PER_GATE: u64 = 150_000;
const MOST_WORK: u64 = 60_000_000;
/// The first and the last temperature, in inverters' areas.
const TEMPERATURES: [f64; 2] = [0.42, 0.14];
/// How many supports are drawn for a gate, once it is known where its value matters.
const TRIES: usize = 6;
/// How many inverters' area a step may add in the hope of less exposure.
const MOST_HOPE: f64 = 4.0;
const MOST_PRUNINGS: usize = 8;

/// The library, patterns and cost under which networks of one function are annealed.
#[derive(Clone)]
pub(crate) struct Annealer<'a> {
    pub(crate) library: &'a Library,
    pub(crate) patterns: Patterns,
    pub(crate) output_check: OutputCheck,
    /// How long to search, in proportion.
    pub(crate) effort: f64,
    pub(crate) limits: &'a Limits,
}

#[derive(Clone)]
pub(crate) struct CostedNetwork {
    pub(crate) network: Network,
    /// Its area and its exposure.
    pub(crate) cost: f64,
}

impl Annealer<'_> {
    /// The same search with this share of the effort.
    pub(crate) fn briefly(&self, share: f64) -> Self {
        Self {
            effort: self.effort * share,
            ..self.clone()
        }
    }

    /// Its area and its exposure.
    pub(crate) fn cost(&self, network: &Network) -> f64 {
        AnnealingRun::new(self, network).cost()
    }

    /// The network without its redundant pins.
    pub(crate) fn pruned(&self, start: &Network) -> CostedNetwork {
        self.annealed(start, 0.0)
    }

    /// The best that this `share` of the effort makes of `start`.
    fn annealed(&self, start: &Network, share: f64) -> CostedNetwork {
        let work = MOST_WORK.min(WORK_PER_GATE * start.gates.len() as u64);
        let mut run = AnnealingRun::new(self, start);
        run.anneal((work as f64 * self.effort * share) as u64);
        run.prune();
        run.found()
    }

    /// The start of least cost, with its position. All get a short search, and the better ones more.
    pub(crate) fn best_of(&self, starts: Vec<Network>) -> (usize, CostedNetwork) {
        let starts = starts.into_iter().map(|network| (self, network, 0.0));
        race(starts.collect())
    }
}

/// Like [`Annealer::best_of`], where each start has its own search, and a cost beside its network's.
pub(crate) fn race(starts: Vec<(&Annealer, Network, f64)>) -> (usize, CostedNetwork) {
    let weigh = |(at, (search, network, _)): (usize, &(&Annealer, Network, f64))| {
        (at, AnnealingRun::new(search, network).found())
    };
    let mut field: Vec<(usize, CostedNetwork)> = starts.par_iter().enumerate().map(weigh).collect();
    loop {
        let share = match field.len() {
            1 => 1.0,
            count => 0.6 / count as f64,
        };
        field.par_iter_mut().for_each(|(at, found)| {
            let next = starts[*at].0.annealed(&found.network, share);
            if next.cost <= found.cost {
                *found = next;
            }
        });
        if field.len() == 1 {
            return field.remove(0);
        }
        let cost = |(at, found): &(usize, CostedNetwork)| found.cost + starts[*at].2;
        field.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
        field.truncate(field.len().div_ceil(3));
    }
}

struct AnnealingRun<'a> {
    search: &'a Annealer<'a>,
    editor: Editor<'a>,
    target: RewiredGate,
    /// By node, in the library's area.
    exposures: Vec<f64>,
    random: Rng,
}

enum StepResult {
    Taken,
    Refused,
    /// The patterns have changed.
    Refuted,
}

impl<'a> AnnealingRun<'a> {
    fn new(search: &'a Annealer, start: &Network) -> Self {
        let mut run = Self {
            search,
            editor: Editor::new(start, search.library, search.patterns.clone()),
            target: RewiredGate::default(),
            exposures: Vec::new(),
            random: Rng::with_seed(start.len() as u64),
        };
        run.weigh_all();
        run
    }

    fn exposure(&mut self, node: usize) -> f64 {
        match self.editor.is_gate(node) && !self.search.output_check.is_idle(&self.editor) {
            true => {
                self.search.library.unit * self.search.output_check.exposure(&mut self.editor, node)
            }
            false => 0.0,
        }
    }

    fn weigh_all(&mut self) {
        let nodes = 0..self.editor.gates.len();
        let exposure = |node| match self.search.limits.is_expired() {
            true => 0.0,
            false => self.exposure(node),
        };
        self.exposures = nodes.map(exposure).collect();
    }

    fn cost(&self) -> f64 {
        self.editor.area + self.exposures.iter().sum::<f64>()
    }

    fn found(&self) -> CostedNetwork {
        CostedNetwork {
            network: self.editor.network(),
            cost: self.cost(),
        }
    }

    fn anneal(&mut self, work: u64) {
        let ([first, last], begun) = (TEMPERATURES, self.editor.work);
        let gates = self.editor.inputs..self.editor.gates.len();
        while self.editor.work < begun + work && !gates.is_empty() {
            if self.search.limits.is_expired() {
                return;
            }
            let progress = (self.editor.work - begun) as f64 / work as f64;
            // The last tenth of the work accepts no step that costs more.
            let heat = (first + (last - first) * progress) * f64::from(progress < 0.9);
            for _ in 0..16 {
                let node = self.random.usize(gates.start..self.editor.gates.len());
                self.editor.work += 1;
                if self.editor.is_gate(node) {
                    self.visit(node, heat * self.search.library.unit);
                }
            }
        }
    }

    /// Tries some other ways to compute the gate, and takes the first that the temperature allows.
    fn visit(&mut self, node: usize, heat: f64) {
        let library = self.search.library;
        self.target.aim(&mut self.editor, node);
        for _ in 0..TRIES {
            let Some(support) = self.target.draw(&mut self.editor, &mut self.random) else {
                continue;
            };
            let Support { leaves, wanted } = &support;
            let slack = library.unit * 1e-6 - heat * (1.0 - self.random.f64()).ln();
            let near = self.editor.gates[node].pins().chain([node]);
            let hope: f64 = near.map(|node| self.exposures[node]).sum();
            let room = self.target.area_freed(&self.editor, leaves)
                + slack
                + hope.min(MOST_HOPE * library.unit);
            self.editor.work += 10 << leaves.len().min(4);
            let form = (self.target.as_wire(&self.editor, &support))
                .or_else(|| (library.forms).draw(leaves.len(), *wanted, room, &mut self.random));
            let old = self.editor.gates[node];
            let is_new = |form: &CellForm| {
                form.inner.is_some()
                    || form.root.cell() != old.cell()
                    || leaves
                        .iter()
                        .any(|&leaf| !old.pins().any(|pin| pin == leaf))
            };
            if let Some(form) = form.filter(is_new) {
                match self.step(&form, leaves, slack) {
                    StepResult::Refused => self.editor.trace(node),
                    _ => return,
                }
            }
        }
    }

    /// Drops every pin whose removal costs nothing, such as one with a redundant fault.
    fn prune(&mut self) {
        for _ in 0..MOST_PRUNINGS {
            if !self.editor.patterns.is_exhaustive {
                self.weigh_all();
            }
            let before = self.cost();
            for node in self.editor.inputs..self.editor.gates.len() {
                while self.editor.is_gate(node)
                    && !self.search.limits.is_expired()
                    && self.drop_pin(node)
                {}
            }
            if self.cost() > before - self.search.library.unit * 1e-3 {
                return;
            }
        }
    }

    /// Whether there may be more to do.
    fn drop_pin(&mut self, node: usize) -> bool {
        let (library, mut pins) = (self.search.library, Vec::new());
        add_pins(&mut pins, self.editor.gates[node]);
        self.target.aim(&mut self.editor, node);
        // With all its pins, it may be a buffer or have one net on two pins.
        for dropped in pins.iter().copied().chain([node]) {
            let leaves = Vec::from_iter(pins.iter().copied().filter(|&pin| pin != dropped));
            let Some(mut support) = self.target.support(&mut self.editor, &leaves) else {
                continue;
            };
            support.drop_leaves(&mut self.random);
            let Support { leaves, wanted } = &support;
            let mut forms = library.forms.fitting(leaves.len(), *wanted, f64::INFINITY);
            let form =
                (self.target.as_wire(&self.editor, &support)).or_else(|| forms.next().copied());
            let count = self.editor.gates[node].pins().count();
            let is_simpler = |form: &CellForm| leaves.len() < count || form.area == 0.0;
            let Some(form) = form.filter(|form| count > 0 && is_simpler(form)) else {
                continue;
            };
            // A step of two cells may add pins, so it must save area, or pruning could cycle.
            let slack = library.unit * if form.inner.is_none() { 1e-6 } else { -1e-3 };
            match self.step(&form, leaves, slack) {
                StepResult::Refused => self.editor.trace(node),
                _ => return true,
            }
        }
        false
    }

    /// Rewires the target, unless that is wrong or costs more than `slack`.
    fn step(&mut self, form: &CellForm, leaves: &[usize], slack: f64) -> StepResult {
        let (node, area) = (self.target.node, self.editor.area);
        self.editor.rewire(node, form, leaves);
        self.exposures.resize(self.editor.gates.len(), 0.0);
        let Some(exposures) = self.reweigh(slack + area - self.editor.area) else {
            self.editor.undo();
            return StepResult::Refused;
        };
        let validity = match self.editor.patterns.is_exhaustive {
            true => Validity::Proved,
            false => validity::of_change(&mut self.editor, self.search.limits),
        };
        match validity {
            Validity::Proved => {
                (exposures.into_iter()).for_each(|(node, new)| self.exposures[node] = new);
                let first_pin = self.editor.gates[node].pin(0);
                self.editor.keep();
                if !self.editor.is_live[node] {
                    self.exposures[node] = 0.0;
                    self.exposures[first_pin] = self.exposure(first_pin);
                }
                StepResult::Taken
            }
            Validity::Refuted(vector) => {
                self.editor.undo();
                for block in self.editor.patterns.add(&vector) {
                    self.editor.load(block);
                }
                StepResult::Refuted
            }
            Validity::Unknown => {
                self.editor.undo();
                StepResult::Refused
            }
        }
    }

    /// The exposures that the last change may have altered, unless they grow by more than `room`.
    fn reweigh(&mut self, mut room: f64) -> Option<Vec<(usize, f64)>> {
        if self.search.output_check.is_idle(&self.editor) {
            return (room >= 0.0).then(Vec::new);
        }
        // A fault acts as before unless it reaches a gate that was changed, or that reads a new
        // value. The new pins come first, since that is where most changes fail.
        let (editor, change) = (&self.editor, &self.editor.change);
        let readers = (change.revalued.iter()).flat_map(|&node| &editor.readers[node]);
        let roots = (editor.gates[change.node].pins().chain([change.node]))
            .chain(change.old.pins())
            .chain(readers.copied());
        let mut is_seen = vec![false; editor.gates.len()];
        let mut is_new = |&node: &usize| !std::mem::replace(&mut is_seen[node], true);
        let (mut nodes, mut done) = (Vec::from_iter(roots.filter(&mut is_new)), 0);
        while let Some(&node) = nodes.get(done) {
            nodes.extend(editor.gates[node].pins().filter(&mut is_new));
            done += 1;
        }
        self.editor.work += 2 * nodes.len() as u64;
        room += nodes.iter().map(|&node| self.exposures[node]).sum::<f64>();
        let weigh = |node| {
            let exposure = self.exposure(node);
            room -= exposure;
            (room >= 0.0).then_some((node, exposure))
        };
        nodes.into_iter().map(weigh).collect()
    }
}
