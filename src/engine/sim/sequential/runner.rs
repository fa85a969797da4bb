//! Takes every machine through a stream of vectors.
//!
//! To look ahead, it holds the faulty machines back and records the good one. Once the stream has
//! ended, it looks back through the recording for work to spare, and the machines then follow.
//! Otherwise they stay one span behind the good machine, so that both can run at once.

use altsim_circuit::error::Result;
use altsim_circuit::word::{LANES, Signal};

use super::exposure::Exposure;
use super::flood::FutureValues;
use super::good::GoodMachine;
use super::latched::LatchedAlarms;
use super::machine::Defects;
use super::recording::Recording;
use super::simulator::{Scratch, Simulator};
use super::span::Span;
use super::states::MachineStates;
use crate::sim::judge::Judge;

/// Most faults go in the first cycles, so the first span is taken in slices that end here, and
/// the survivors are packed anew after each.
const FIRST_SLICE_ENDS: [usize; 3] = [8, 32, 128];

/// What a look back through the good machine's run seeks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pruning {
    /// The faults that are not [exposed](super::exposure), and later those that X has
    /// [flooded](super::flood). The records come out the same, but not the states. There may be no flips.
    HiddenFaults,
    /// Alarms that are [latched](super::latched).
    LatchedAlarms,
}

/// Is shown the machines after each span, and says whether to go on.
pub(crate) type AfterSpan<'a> = dyn Fn(&MachineStates) -> Result<bool> + Sync + 'a;

pub(crate) struct Runner<'a> {
    good: GoodMachine,
    faulty: Followers<'a>,
    /// The last span, unless it is in the recording.
    ahead: Option<Span>,
    look_ahead: Option<LookAhead>,
}

struct LookAhead {
    recording: Recording,
    /// None if latched alarms are sought.
    future: Option<FutureValues>,
}

struct Followers<'a> {
    simulator: &'a Simulator,
    defects: &'a Defects,
    judge: &'a Judge,
    after_span: &'a AfterSpan<'a>,
    scratch: Scratch<'a>,
    states: MachineStates,
    /// The steps that they were offered. States that were resumed have been through more.
    offered: u64,
    future: Option<FutureValues>,
    is_stopped: bool,
}

impl<'a> Runner<'a> {
    /// `states` are at the start of the stream, or were shown after some span of the same one.
    /// Pairs allow no `pruning`.
    pub fn new(
        (simulator, defects, judge): (&'a Simulator, &'a Defects, &'a Judge),
        states: MachineStates,
        pruning: Option<Pruning>,
        after_span: &'a AfterSpan<'a>,
    ) -> Self {
        let pays = |&sought: &Pruning| {
            states.live_count() >= simulator.network.logic.tuning.least_faults_to_prune
                && (sought == Pruning::HiddenFaults
                    || LatchedAlarms::new(&simulator.network, judge).is_some())
        };
        let look_ahead = pruning.filter(pays).map(|pruning| LookAhead {
            recording: Recording::new(),
            future: (pruning == Pruning::HiddenFaults)
                .then(|| FutureValues::new(&simulator.network)),
        });
        Self {
            good: GoodMachine::new(simulator, &simulator.network.initial),
            faulty: Followers {
                simulator,
                defects,
                judge,
                after_span,
                scratch: Scratch::default(),
                states,
                offered: 0,
                future: None,
                is_stopped: false,
            },
            ahead: None,
            look_ahead,
        }
    }

    pub fn is_stopped(&self) -> bool {
        self.faulty.is_stopped
    }

    /// Applies the first `cycles` lanes of `inputs`, and returns the good machine's response.
    pub fn feed(&mut self, inputs: &[Signal], cycles: usize) -> Result<&Span> {
        let (simulator, behind) = (self.faulty.simulator, self.ahead.take());
        let (span, passed) = rayon::join(
            || self.good.run(simulator, inputs, cycles),
            || behind.map_or(Ok(()), |span| self.faulty.take(span, &mut self.look_ahead)),
        );
        passed.map(|()| &*self.ahead.insert(span))
    }

    /// Also returns whether it was stopped. `proceed` may end the look back by an error.
    pub fn finish(mut self, proceed: &dyn Fn() -> Result<()>) -> Result<(MachineStates, bool)> {
        if let Some(span) = self.ahead.take() {
            self.faulty.take(span, &mut self.look_ahead)?;
        }
        if let Some(LookAhead {
            mut recording,
            future,
        }) = self.look_ahead
        {
            match future {
                None => self.faulty.limit_flips(&mut recording, proceed)?,
                Some(future) => {
                    self.faulty.prune(&mut recording, proceed)?;
                    self.faulty.future =
                        future.allows_dropping(self.faulty.judge).then_some(future);
                }
            }
            self.faulty.replay(&mut recording)?;
        }
        Ok((self.faulty.states, self.faulty.is_stopped))
    }
}

impl Followers<'_> {
    /// Records a span or goes through it. A full recording ends the looking ahead.
    fn take(&mut self, span: Span, look_ahead: &mut Option<LookAhead>) -> Result<()> {
        if let Some(mut full) = look_ahead.take_if(|it| !it.recording.push(self.simulator, &span)) {
            self.replay(&mut full.recording)?;
        }
        let Some(LookAhead { future, .. }) = look_ahead else {
            return self.follow(&span);
        };
        if let Some(future) = future {
            future.extend(&self.simulator.network, self.judge, &span);
        }
        Ok(())
    }

    fn look_back(
        &self,
        recording: &mut Recording,
        proceed: &dyn Fn() -> Result<()>,
        mut step: impl FnMut(&Span) + Send,
    ) -> Result<()> {
        let simulator = self.simulator;
        let mut backwards = (0..recording.len())
            .rev()
            .map(|at| recording.get(simulator, at));
        let mut next = backwards.next();
        while let Some(span) = next.transpose()? {
            proceed()?;
            (next, ()) = rayon::join(|| backwards.next(), || step(&span));
        }
        Ok(())
    }

    fn limit_flips(
        &mut self,
        recording: &mut Recording,
        proceed: &dyn Fn() -> Result<()>,
    ) -> Result<()> {
        let (simulator, network, mut cycles) = (self.simulator, &self.simulator.network, 0);
        let mut latched = LatchedAlarms::new(network, self.judge).expect("it was looked for");
        self.look_back(recording, proceed, |span| {
            latched.step_back(simulator, span);
            cycles += u64::from(span.compared(network).count());
        })?;
        self.states
            .limit_flips(network, self.defects, self.judge, cycles - latched.cycles);
        Ok(())
    }

    fn prune(&mut self, recording: &mut Recording, proceed: &dyn Fn() -> Result<()>) -> Result<()> {
        let (mut exposure, simd) = (
            Exposure::new(&self.simulator.network, self.judge),
            self.simulator.simd,
        );
        self.look_back(recording, proceed, |span| {
            simd.run(
                #[inline(always)]
                || exposure.step_back(span),
            )
        })?;
        self.states.drop_unless(|machine| {
            (self.defects.overrides(machine).iter()).any(|each| exposure.shows(each))
        });
        Ok(())
    }

    fn replay(&mut self, recording: &mut Recording) -> Result<()> {
        let simulator = self.simulator;
        let mut forwards = (0..recording.len()).map(|at| recording.get(simulator, at));
        let mut next = forwards.next();
        while let Some(span) = next.transpose()?.filter(|_| !self.is_stopped) {
            let followed;
            (followed, next) = rayon::join(|| self.follow(&span), || forwards.next());
            followed?;
        }
        Ok(())
    }

    fn follow(&mut self, span: &Span) -> Result<()> {
        let done = self.offered;
        self.offered += span.cycles as u64;
        if self.is_stopped || done < self.states.steps {
            return Ok(());
        }
        if done >= LANES as u64 {
            self.advance(span);
        } else {
            let ends =
                FIRST_SLICE_ENDS.map(|end| end.saturating_sub(done as usize).min(span.cycles));
            let mut start = 0;
            for end in ends.into_iter().chain([span.cycles]) {
                if start < end {
                    self.advance(&span.slice(&self.simulator.network, start..end));
                }
                start = end;
            }
        }
        self.is_stopped = !(self.after_span)(&self.states)?;
        Ok(())
    }

    fn advance(&mut self, span: &Span) {
        let (defects, judge, future) = (self.defects, self.judge, self.future.as_ref());
        (self.simulator).advance_knowing(
            future,
            &mut self.states,
            span,
            defects,
            judge,
            &mut self.scratch,
        );
    }
}
