//! A random circuit with vectors and faults, what the definitions expect of it, and the engine's run.

use super::*;

pub(super) fn compiled(netlist: &Netlist, rules: &Rules, tuning: Tuning) -> Network {
    let wanted = Wanted::for_simulation(Evaluation::Cycles, &[], tuning);
    Network::lower(netlist, rules, wanted).unwrap().unwrap()
}

pub(super) struct Experiment {
    pub(super) text: String,
    pub(super) netlist: Netlist,
    pub(super) rules: Rules,
    pub(super) is_data: Vec<bool>,
    pub(super) alarms: Vec<Alarm>,
    pub(super) periods: usize,
    pub(super) detections: NonZeroU32,
    /// One for each cycle.
    pub(super) vectors: Vec<Vec<Value>>,
    pub(super) cases: Vec<Case>,
    /// Whether to spare the work that is [in vain](exposure).
    pub(super) is_limited: bool,
}

/// A circuit in one cycle: its outputs, and itself after the clock.
pub(super) type Moment<'a> = (Vec<Value>, Reference<'a>);

/// A case's record, and what its flip-flops hold at the end.
pub(super) type Expected = (Record, Vec<Value>);

impl Experiment {
    pub(super) fn random(random: &mut Rng, recipe: Recipe, as_cmos: bool) -> Self {
        let cycles = [2, 10, 64, 66, 140, 140, 600][random.usize(..7)];
        let counts = if cycles > 100 {
            [20, 20, 70]
        } else {
            [20, 70, 600]
        };
        let count = counts[random.usize(..3)];
        Self::sized(random, recipe, as_cmos, cycles, count)
    }

    /// With about `count` cases.
    pub(super) fn sized(
        random: &mut Rng,
        recipe: Recipe,
        as_cmos: bool,
        cycles: usize,
        count: usize,
    ) -> Self {
        let mut text = random_bench(random, recipe);
        if recipe.gates % 2 == 1 && recipe.groups == 0 && !recipe.self_dual {
            text = with_multiplexers(&text);
        }
        let mut netlist = parse(&text);
        if as_cmos {
            netlist = cmos::expand(&netlist, Boundary::Kept).unwrap();
        }
        Self::around(random, text, netlist, cycles, count)
    }

    pub(super) fn around(
        random: &mut Rng,
        text: String,
        netlist: Netlist,
        cycles: usize,
        count: usize,
    ) -> Self {
        let (outputs, flip_flops) = (netlist.outputs().len(), netlist.flip_flops().len());
        let periods = 1 + usize::from(random.u8(..3) == 0);
        let alarm = |random: &mut Rng| {
            let senses = [Sense::High, Sense::Low, Sense::EqualTo(0), Sense::Steady];
            Alarm {
                output: random.usize(..outputs),
                sense: senses[random.usize(..2 + periods)],
                only_period: [None, Some(0), Some(1)][random.usize(..3)],
            }
        };
        let unknown = [0.0, 0.0, 0.002, 0.2][random.usize(..4)];
        let mut vectors = random_vectors(random, netlist.inputs().len(), cycles, unknown);
        let changes = [1.0, 0.2, 0.03][random.usize(..3)];
        for cycle in 1..cycles {
            if cycle % periods == 1 {
                vectors[cycle] = vectors[cycle - 1].iter().map(|&value| !value).collect();
            } else if random.f32() > changes {
                vectors[cycle] = vectors[cycle - periods].clone();
            }
        }
        let list = FaultList::new(&netlist, &Model::ALL);
        let case = |random: &mut Rng| {
            let [faults, flips] =
                [[1, 0], [1, 0], [1, 0], [0, 1], [3, 0], [1, 3]][random.usize(..6)];
            let mut names: Vec<String> = (0..faults)
                .map(|_| list.name(&netlist, random.usize(..list.len())))
                .collect();
            for _ in 0..flips.min(flip_flops) {
                let flip = Flip {
                    flip_flop: random.u32(..flip_flops as u32),
                    cycle: random.u64(..cycles as u64),
                };
                names.push(flip.name(&netlist));
            }
            Case::find(&netlist, &names).ok()
        };
        Self {
            cases: (0..count).filter_map(|_| case(random)).collect(),
            rules: Rules {
                init: [Init::X, Init::Zero][random.usize(..2)],
                ..random_rules(random)
            },
            is_data: (0..outputs).map(|_| random.u8(..5) > 0).collect(),
            alarms: (0..random.usize(..3)).map(|_| alarm(random)).collect(),
            detections: NonZeroU32::new([1, 1, 40][random.usize(..3)]).unwrap(),
            is_limited: false,
            text,
            netlist,
            periods,
            vectors,
        }
    }

    /// Spares the work that is in vain if that `is_wanted`, and allowed: not with pairs or flips.
    pub(super) fn limit_if(&mut self, is_wanted: bool) {
        self.is_limited = is_wanted && self.periods == 1;
        (self.cases).retain(|case| !self.is_limited || case.flips.is_empty());
    }

    pub(super) fn moments<'a>(&'a self, case: &'a Case) -> impl Iterator<Item = Moment<'a>> {
        let mut circuit = Reference::new(&self.netlist, &self.rules, &case.faults);
        self.vectors.iter().zip(0..).map(move |(vector, cycle)| {
            for flip in case.flips.iter().filter(|flip| flip.cycle == cycle) {
                circuit.flip(self.netlist.flip_flops()[flip.flip_flop as usize]);
            }
            (circuit.apply(vector), circuit.clone())
        })
    }

    /// Whether one vector or pair shows `event`, straight from the definitions.
    fn shows(&self, event: Observation, good: &[Moment], faulty: &[Moment]) -> bool {
        let opposite = |a: Value, b: Value| a != X && b == !a;
        let same = |a: Value, b: Value| a != X && b == a;
        let mut data = (0..self.is_data.len()).filter(|&output| self.is_data[output]);
        let mut periods = good.iter().zip(faulty);
        let any_output = |test: &dyn Fn(Value, Value) -> bool| {
            (periods.clone())
                .any(|(good, faulty)| data.clone().any(|o| test(good.0[o], faulty.0[o])))
        };
        let (is_wrong, is_pair) = (any_output(&opposite), self.periods == 2);
        match event {
            Observation::Wrong => is_wrong,
            Observation::Unknown => any_output(&|good, faulty| good != X && faulty == X),
            Observation::Detection => {
                let is_flagged = is_pair && data.any(|o| same(faulty[0].0[o], faulty[1].0[o]));
                let draws = periods.any(|(good, faulty)| faulty.1.draws_more_current_than(&good.1));
                is_flagged || is_wrong && !is_pair || self.rules.iddq && draws
            }
            Observation::Escape => {
                is_pair && is_wrong && data.all(|o| opposite(faulty[0].0[o], faulty[1].0[o]))
            }
            Observation::Effect => {
                let is_upset = periods.any(|(good, faulty)| {
                    let mut flip_flops = self.netlist.flip_flops().iter();
                    flip_flops.any(|&each| opposite(good.1.content(each), faulty.1.content(each)))
                });
                is_pair && (is_wrong || is_upset)
            }
            Observation::Alarm => self.alarms.iter().any(|alarm| {
                let only = alarm.only_period.filter(|_| is_pair);
                only.map_or(faulty, |at| &faulty[at..=at])
                    .iter()
                    .any(|(outputs, _)| match alarm.sense {
                        Sense::High => outputs[alarm.output] == One,
                        Sense::Low => outputs[alarm.output] == Zero,
                        Sense::EqualTo(rail) => same(outputs[alarm.output], outputs[rail]),
                        Sense::Steady => same(faulty[0].0[alarm.output], faulty[1].0[alarm.output]),
                    })
            }),
        }
    }

    /// By case.
    pub(super) fn expected(&self) -> Vec<Expected> {
        let no_fault = Case::default();
        let good: Vec<Moment> = self.moments(&no_fault).collect();
        let grade = |case: &Case| {
            let faulty: Vec<Moment> = self.moments(case).collect();
            let mut record = Record::default();
            let steps = good.chunks(self.periods).zip(faulty.chunks(self.periods));
            for ((good, faulty), time) in steps.zip(0..) {
                let shown = Observation::ALL
                    .into_iter()
                    .filter(|&event| self.shows(event, good, faulty));
                shown.for_each(|event| record.note(event, time));
            }
            record.detections = record.detections.min(self.detections.get());
            let last = &faulty[faulty.len() - 1].1;
            let contents = self
                .netlist
                .flip_flops()
                .iter()
                .map(|&each| last.content(each));
            (record.settled(), contents.collect())
        };
        self.cases.iter().map(grade).collect()
    }

    /// Runs the engine in spans of random lengths, with sweeps priced at `sweep_size`.
    pub(super) fn check(
        &self,
        random: &mut Rng,
        simd: Simd,
        sweep_size: usize,
        expected: &[Expected],
    ) {
        // Without transistors, the shipped tuning only takes fewer of the same shortcuts.
        let count = 1 + usize::from(!self.netlist.transistors().is_empty());
        for tuning in Tuning::BOTH.into_iter().take(count) {
            let network = compiled(&self.netlist, &self.rules, tuning);
            self.check_on(network, random, simd, sweep_size, expected);
        }
    }

    /// Returns how many machines were dropped before they had shown all that the judge awaits.
    pub(super) fn check_on(
        &self,
        network: Network,
        random: &mut Rng,
        simd: Simd,
        sweep_size: usize,
        expected: &[Expected],
    ) -> usize {
        let mut simulator = Simulator::new(network, simd);
        simulator.sweep_size = sweep_size;
        let network = &simulator.network;
        let mut defects = Defects::default();
        for case in &self.cases {
            defects.push(&network.overrides(&self.netlist, &case.faults), &case.flips);
        }
        let (is_data, alarms) = (self.is_data.clone(), self.alarms.clone());
        let mut judge = Judge::new(is_data, network.observed.len(), alarms, self.periods == 2);
        judge.detections = Some(self.detections);
        let mut states = simulator.start(&defects);
        if self.is_limited {
            states.limit_reach(network, &defects, &judge);
        }
        let mut runner = Runner::new(
            (&simulator, &defects, &judge),
            states,
            match self.is_limited {
                true => Some(Pruning::HiddenFaults),
                false => (self.periods == 1).then_some(Pruning::LatchedAlarms),
            },
            &|_| Ok(true),
        );
        let cycles = self.periods * [3, 50, LANES / self.periods][random.usize(..3)];
        for vectors in self.vectors.chunks(cycles) {
            let columns = Columns::from_rows(vectors);
            let inputs: Vec<Signal> = columns.signals().collect();
            runner.feed(&inputs, vectors.len()).unwrap();
        }
        let (progress, _) = runner.finish(&|| Ok(())).unwrap();
        let is_disturbed = progress.clone().into_grades().is_disturbed;
        let mut unfollowed = 0;
        for (index, record) in progress.records().iter().enumerate() {
            let context = || {
                let (name, rules) = (self.cases[index].name(&self.netlist), self.rules);
                format!("{name} {rules:?} {judge:?} {sweep_size}\n{}", self.text)
            };
            assert_eq!(*record, expected[index].0, "{}", context());
            let has_charge = !self.netlist.transistors().is_empty();
            let is_live = judge.awaited().any(|each| judge.wants(record, each));
            if is_live && !has_charge && !self.is_limited {
                let contents = &expected[index].1;
                assert_eq!(
                    is_disturbed[index],
                    contents != progress.good(),
                    "{}",
                    context()
                );
                // Otherwise it has raised a latched alarm.
                if progress
                    .machines
                    .iter()
                    .any(|it| it.index as usize == index)
                {
                    assert_eq!(&progress.faulty(index), contents, "{}", context());
                } else {
                    unfollowed += 1;
                }
            }
        }
        unfollowed
    }
}
