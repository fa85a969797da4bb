//! SCOAP as equations in the test points, so that a search can try a point without a new netlist.
//!
//! Each measure of each net is a *term*. Terms are numbered so that each follows from earlier ones.

use std::collections::{BTreeSet, BinaryHeap};

use altsim_circuit::fault::has_stem_faults;
use altsim_circuit::netlist::{Driver, ElementId, Load, NetId, Netlist, Ports, TestPoint};
use foldhash::{HashMap, HashSet};

use super::estimate::ordered_gates;
use super::gates::{self, controlling};
use super::measure::{Cost, Measure};
use crate::logic::queue::Queue;

/// What a control point adds to whatever passes its gate: the gate, and its input at rest.
const PASSAGE: f64 = 2.0;
/// In a region of up to about this many terms, each remedy is checked for being needed.
const MOST_TRIMMED: usize = 64;

#[derive(Clone, Copy, Debug)]
enum Aspect {
    /// Setting the driver's output, before any control point.
    Drive(bool),
    /// Setting the net.
    Set(bool),
    /// Observing the net.
    See,
    /// Observing the driver's output.
    SeeDriver,
    /// Observing the input of its control point.
    SeeControl,
}

pub(super) struct Equations<'a> {
    netlist: &'a Netlist,
    limit: f64,
    terms: Vec<(NetId, Aspect)>,
    /// By net: its first term of controllability, and of observability. The others follow each in
    /// the order of [`Aspect`], with 0 before 1.
    starts: Vec<[usize; 2]>,
    is_output: Vec<bool>,
    /// By term: those that it follows from, and those that follow from it.
    sources: Vec<Vec<usize>>,
    readers: Vec<Vec<usize>>,
    /// By term: the point that lowers it directly, if that fits the net.
    helpers: Vec<Option<TestPoint>>,
    /// By term: what no points bring it below.
    floors: Vec<f64>,
    /// By term: whether it must meet the limit.
    is_bound: Vec<bool>,
    values: Vec<f64>,
    /// By net.
    controls: Vec<Option<bool>>,
    is_observed: Vec<bool>,
    queue: Queue,
    /// The terms above the limit.
    pub(super) violations: BTreeSet<usize>,
    /// Grows with their number and with how far they are above it.
    pub(super) excess: u64,
    /// How many terms have been worked out so far.
    pub(super) work: u64,
}

impl<'a> Equations<'a> {
    /// Flip-flops are under scan.
    pub(super) fn new(netlist: &'a Netlist, limit: f64) -> Self {
        let is_gate = |net| match netlist.driver(net) {
            Driver::Element(element) => netlist.kind(element).is_combinational(),
            _ => false,
        };
        let order = netlist.nets().filter(|&net| !is_gate(net));
        let order =
            Vec::from_iter(order.chain(ordered_gates(netlist).map(|gate| netlist.output(gate))));
        let (mut terms, mut starts) = (Vec::new(), vec![[0; 2]; netlist.net_count()]);
        for &net in &order {
            starts[net.index()][0] = terms.len();
            let aspects = [Aspect::Drive, Aspect::Set].map(|aspect| [false, true].map(aspect));
            terms.extend(aspects.as_flattened().iter().map(|&aspect| (net, aspect)));
        }
        for &net in order.iter().rev() {
            starts[net.index()][1] = terms.len();
            let aspects = [Aspect::See, Aspect::SeeDriver, Aspect::SeeControl];
            terms.extend(aspects.map(|aspect| (net, aspect)));
        }
        let mut is_output = vec![false; netlist.net_count()];
        for load in Ports::lines(netlist, true).1 {
            is_output[netlist.net_of(load).index()] = true;
        }
        let mut this = Self {
            netlist,
            limit,
            readers: vec![Vec::new(); terms.len()],
            terms,
            starts,
            is_output,
            sources: Vec::new(),
            helpers: Vec::new(),
            floors: Vec::new(),
            is_bound: Vec::new(),
            values: Vec::new(),
            controls: vec![None; netlist.net_count()],
            is_observed: vec![false; netlist.net_count()],
            queue: Queue::default(),
            violations: BTreeSet::new(),
            excess: 0,
            work: 0,
        };
        this.queue.fit(this.terms.len());
        (0..this.terms.len()).for_each(|term| this.add(term));
        this
    }

    fn add(&mut self, term: usize) {
        let ((net, aspect), netlist) = (self.terms[term], self.netlist);
        let mut sources = Vec::new();
        let value = self.evaluate(term, |source| {
            sources.push(source);
            self.values[source]
        });
        let is_visible = !netlist.is_hidden(net);
        let (helper, helped) = match aspect {
            Aspect::Set(to) => {
                let point = TestPoint::Control(net, to);
                (point.fits(netlist).then_some(point), PASSAGE)
            }
            Aspect::See => (is_visible.then_some(TestPoint::Observe(net)), 0.0),
            _ => (None, 0.0),
        };
        let floor = self.evaluate(term, |source| self.floors[source]);
        (self.floors).push(helper.map_or(floor, |_| floor.min(helped)));
        let is_line = has_stem_faults(netlist, net);
        // A constant net stays so on its driver's side of any point.
        let is_constant =
            matches!(aspect, Aspect::Drive(_) | Aspect::Set(_)) && value.is_infinite();
        self.is_bound.push(is_line && !is_constant);
        (sources.iter()).for_each(|&source| self.readers[source].push(term));
        self.sources.push(sources);
        self.helpers.push(helper);
        self.values.push(0.0);
        self.assign(term, value);
    }

    /// The rules of SCOAP. It asks `value` for the same terms whatever the points.
    fn evaluate(&self, term: usize, mut value: impl FnMut(usize) -> f64) -> f64 {
        let ((net, aspect), netlist) = (self.terms[term], self.netlist);
        let ([driven, seen], control) = (self.starts[net.index()], self.controls[net.index()]);
        let passage = control.map_or(0.0, |_| PASSAGE);
        let increment = |net| Cost(f64::from(!netlist.is_hidden(net)));
        match aspect {
            Aspect::Drive(to) => match netlist.driver(net) {
                Driver::Element(gate) if netlist.kind(gate).is_combinational() => {
                    let kind = netlist.kind(gate);
                    let needed = controlling(kind).map(|_| to != kind.inverts());
                    let pins = self.pins(gate, None, needed, &mut value);
                    let output = gates::output(netlist, gate, &pins)[usize::from(to)];
                    output.both(increment(net)).0
                }
                Driver::Supply(high) if high == to => Cost::ALWAYS.0,
                Driver::Supply(_) | Driver::Undefined => Cost::NEVER.0,
                _ => 1.0,
            },
            Aspect::Set(to) => match value(driven + usize::from(to)) {
                _ if control == Some(to) => PASSAGE,
                own => own + passage,
            },
            Aspect::See if self.is_output[net.index()] => 0.0,
            Aspect::See => {
                let mut least = Cost::NEVER;
                for &load in netlist.loads(net) {
                    let Load::Pin { element, pin } = load else {
                        continue;
                    };
                    let (output, pin) = (netlist.output(element), pin as usize);
                    let needed = controlling(netlist.kind(element)).map(|decides| !decides);
                    let pins = self.pins(element, Some(pin), needed, &mut value);
                    let sides = gates::sensitization(netlist, element, &pins)[pin];
                    let beyond = Cost(value(self.starts[output.index()][1] + 1));
                    least = least.one_of(beyond.both(sides).both(increment(output)));
                }
                match self.is_observed[net.index()] {
                    true => 0.0,
                    false => least.0,
                }
            }
            Aspect::SeeDriver => value(seen) + passage,
            // That input is then a flip-flop of its own, and observed like any other.
            Aspect::SeeControl if !netlist.flip_flops().is_empty() => 0.0,
            Aspect::SeeControl => {
                let (beyond, sides) = (value(seen), [driven, driven + 1].map(value));
                control.map_or(0.0, |to| beyond + sides[usize::from(!to)] + 1.0)
            }
        }
    }

    /// The costs of setting each pin but `except`, to the `needed` value or else to both.
    fn pins(
        &self,
        gate: ElementId,
        except: Option<usize>,
        needed: Option<bool>,
        value: &mut impl FnMut(usize) -> f64,
    ) -> Vec<[Cost; 2]> {
        let pins = self.netlist.pins(gate).iter().enumerate();
        let costs = |(pin, net): (usize, &NetId)| {
            [false, true].map(|to| match except == Some(pin) || needed == Some(!to) {
                true => Cost::NEVER,
                false => Cost(value(self.starts[net.index()][0] + 2 + usize::from(to))),
            })
        };
        pins.map(costs).collect()
    }

    fn assign(&mut self, term: usize, value: f64) {
        let old = std::mem::replace(&mut self.values[term], value);
        if self.is_bound[term] {
            let limit = self.limit;
            let excess = |value: f64| match value > limit {
                true => 16 + (64.0 * (1.0 - limit / value)) as u64,
                false => 0,
            };
            self.excess = self.excess + excess(value) - excess(old);
            match (old > limit, value > limit) {
                (false, true) => self.violations.insert(term),
                (true, false) => self.violations.remove(&term),
                _ => false,
            };
        }
    }

    /// Adds `point` or takes it away, and follows the changes.
    pub(super) fn switch(&mut self, point: TestPoint, is_present: bool) {
        let net = point.net().index();
        match point {
            TestPoint::Observe(_) => self.is_observed[net] = is_present,
            TestPoint::Control(_, to) => self.controls[net] = is_present.then_some(to),
        }
        let [driven, seen] = self.starts[net];
        for term in [driven + 2, driven + 3, seen, seen + 1, seen + 2] {
            self.queue.push(term);
        }
        while let Some(term) = self.queue.pop() {
            self.work += 1 + self.sources[term].len() as u64;
            let value = self.evaluate(term, |source| self.values[source]);
            if value != self.values[term] {
                self.assign(term, value);
                (self.readers[term].iter()).for_each(|&reader| self.queue.push(reader));
            }
        }
    }

    /// The violations. The worst have the fewest remedies, since few points do enough for them.
    pub(super) fn worst_first(&self) -> Vec<usize> {
        let mut all = Vec::from_iter(self.violations.iter().copied());
        all.sort_by(|&a, &b| self.values[b].total_cmp(&self.values[a]));
        all
    }

    /// A net that no points bring within the limit, because of its own gate.
    pub(super) fn hopeless(&self) -> Option<NetId> {
        let mut violations = self.violations.iter();
        let term = violations.find(|&&term| self.floors[term] > self.limit)?;
        Some(self.terms[*term].0)
    }

    /// Points of which one must be added to mend `violation`, if none that is `banned` is. None if
    /// no such set is found within `most` terms and without the `taken` points.
    ///
    /// It grows a region of terms until the violation would stay even with all others at their
    /// floors. Any other point only adds to the terms of the region.
    pub(super) fn remedies(
        &mut self,
        violation: usize,
        [banned, taken]: [&HashSet<TestPoint>; 2],
        most: usize,
    ) -> Option<Vec<TestPoint>> {
        let open = |this: &Self, term: usize| {
            this.helpers[term].filter(|point| match *point {
                _ if banned.contains(point) => false,
                TestPoint::Control(net, _) => this.controls[net.index()].is_none(),
                TestPoint::Observe(net) => !this.is_observed[net.index()],
            })
        };
        let (mut region, mut met) = (Vec::new(), HashSet::from_iter([violation]));
        // The bits of floats that are not negative are in the order of their values.
        let mut frontier = BinaryHeap::from([(0, violation)]);
        let mut next_trial = 1;
        loop {
            let (_, term) = frontier.pop().filter(|_| region.len() < most)?;
            if !open(self, term).is_some_and(|point| taken.contains(&point)) {
                region.push(term);
                for &source in &self.sources[term] {
                    let value = self.values[source];
                    if value > self.floors[source] && met.insert(source) {
                        frontier.push((value.to_bits(), source));
                    }
                }
            }
            if region.len() >= next_trial || frontier.is_empty() {
                next_trial = region.len() + region.len() / 4 + 1;
                if self.stays(violation, &region) {
                    break;
                }
            }
        }
        for place in (1..region.len())
            .rev()
            .filter(|_| next_trial <= MOST_TRIMMED)
        {
            if open(self, region[place]).is_some() {
                let term = region.remove(place);
                if !self.stays(violation, &region) {
                    region.insert(place, term);
                }
            }
        }
        Some(region.iter().filter_map(|&term| open(self, term)).collect())
    }

    /// Whether `violation` is above the limit even with all terms outside `region` at their floors.
    fn stays(&mut self, violation: usize, region: &[usize]) -> bool {
        let mut order = region.to_vec();
        order.sort_unstable();
        let mut least: HashMap<usize, f64> = HashMap::default();
        for term in order {
            self.work += 1 + self.sources[term].len() as u64;
            let known = |source| *least.get(&source).unwrap_or(&self.floors[source]);
            least.insert(term, self.evaluate(term, known));
        }
        (least.get(&violation)).is_some_and(|&value| value > self.limit)
    }
}
