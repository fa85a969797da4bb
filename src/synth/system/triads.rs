//! Distributed TMR: a task that moves through a graph of units as they fail, one at a time.
//!
//! A *triad* is a good unit, its *host*, and two good neighbours. When a member fails, either
//! survivor may host the next triad. Any unit may fail next, so this is a game, which is searched.

use altsim_proof::sat::Limits;
use foldhash::HashMap;

/// A bit for each unit.
type Units = u128;

pub const MOST_UNITS: usize = Units::BITS as usize;
/// A search gives up when this many positions are stored.
const MOST_POSITIONS: usize = 1_500_000;

/// What the search found.
#[derive(Debug)]
pub struct Survival {
    /// By unit that has two neighbours: how many faults a task that starts there always survives.
    pub degrees: Vec<Option<usize>>,
    /// How one more than the most defeats it. If a limit came first there is none, and the highest
    /// degrees are only lower bounds.
    pub defeat: Option<Defeat>,
}

/// The worst faults against the best regrouping.
#[derive(Debug)]
pub struct Defeat {
    /// The triad, host first, before each fault. None can follow the last fault.
    pub triads: Vec<[usize; 3]>,
    pub faults: Vec<usize>,
}

#[derive(Clone, Copy)]
enum GameResult {
    /// While these units are good, whatever else has failed.
    Survives(Units),
    /// If this unit fails first.
    Loses(usize),
}

struct Game<'a> {
    neighbours: Vec<Units>,
    /// By the good units, the triad and the number of faults to come.
    known: HashMap<(Units, Units, usize), GameResult>,
    limits: &'a Limits,
}

fn members(mut units: Units) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let first = (units != 0).then(|| units.trailing_zeros() as usize)?;
        units &= units - 1;
        Some(first)
    })
}

fn set_of(triad: [usize; 3]) -> Units {
    triad.iter().map(|unit| 1 << unit).sum()
}

/// `links` join two different units each.
pub fn survival(units: usize, links: &[[usize; 2]], limits: &Limits) -> Survival {
    let mut neighbours = vec![0; units];
    for &[a, b] in links {
        neighbours[a] |= 1 << b;
        neighbours[b] |= 1 << a;
    }
    let mut game = Game {
        neighbours,
        known: HashMap::default(),
        limits,
    };
    let mut degrees = vec![None; units];
    let defeat = game.solve(&mut degrees);
    assert!(
        defeat.as_ref().is_none_or(|defeat| game.allows(defeat)),
        "the witness is wrong"
    );
    Survival { degrees, defeat }
}

// Each search gives none when a limit is reached.
impl Game<'_> {
    fn all(&self) -> Units {
        Units::MAX >> (MOST_UNITS - self.neighbours.len())
    }

    /// Those of `good` units that one of `hosts` can form.
    fn triads(&self, good: Units, hosts: Units) -> Vec<[usize; 3]> {
        let mut triads = Vec::new();
        for host in members(hosts) {
            let mut near = members(self.neighbours[host] & good);
            while let Some(first) = near.next() {
                triads.extend(near.clone().map(|second| [host, first, second]));
            }
        }
        triads
    }

    /// Raises the degrees one fault at a time.
    fn solve(&mut self, degrees: &mut [Option<usize>]) -> Option<Defeat> {
        let (mut hosts, mut best) = (self.all(), None);
        for faults in 0.. {
            for host in members(hosts) {
                self.make_room();
                match self.regroup(self.all(), 1 << host, faults)? {
                    Some((triad, _)) => {
                        degrees[host] = Some(faults);
                        best = best
                            .filter(|&(_, most)| most == faults)
                            .or(Some((triad, faults)));
                    }
                    None => hosts &= !(1 << host),
                }
            }
            if hosts == 0 {
                break;
            }
        }
        let (start, degree) = best?;
        self.make_room();
        self.defeat(start, degree)
    }

    /// Between two searches, so that the limit is on each.
    fn make_room(&mut self) {
        if self.known.len() > MOST_POSITIONS / 4 {
            self.known.clear();
        }
    }

    /// Plays out the game from a triad that survives exactly `degree` faults.
    fn defeat(&mut self, mut triad: [usize; 3], degree: usize) -> Option<Defeat> {
        let (mut good, mut triads, mut faults) = (self.all(), Vec::new(), Vec::new());
        for left in (0..=degree).rev() {
            let GameResult::Loses(unit) = self.play(good, set_of(triad), left + 1)? else {
                unreachable!("the degree is exact");
            };
            triads.push(triad);
            faults.push(unit);
            good &= !(1 << unit);
            if left > 0 && triad.contains(&unit) {
                (triad, _) = (self.regroup(good, set_of(triad) & good, left - 1)?)
                    .expect("it survives this fault");
            }
        }
        Some(Defeat { triads, faults })
    }

    /// A triad at one of `hosts` that survives `faults` more, and the units on which that relies.
    fn regroup(
        &mut self,
        good: Units,
        hosts: Units,
        faults: usize,
    ) -> Option<Option<([usize; 3], Units)>> {
        for triad in self.triads(good, hosts) {
            if let GameResult::Survives(needed) = self.play(good, set_of(triad), faults)? {
                return Some(Some((triad, needed)));
            }
        }
        Some(None)
    }

    fn play(&mut self, good: Units, triad: Units, faults: usize) -> Option<GameResult> {
        if faults == 0 {
            return Some(GameResult::Survives(triad));
        } else if (good.count_ones() as usize) < faults + 3 {
            return Some(GameResult::Loses(triad.trailing_zeros() as usize));
        } else if let Some(&outcome) = self.known.get(&(good, triad, faults)) {
            return Some(outcome);
        } else if self.known.len() >= MOST_POSITIONS || self.limits.is_expired() {
            return None;
        }
        let outcome = self.try_each_fault(good, triad, faults - 1)?;
        self.known.insert((good, triad, faults), outcome);
        Some(outcome)
    }

    /// `later` faults follow the one that is tried.
    fn try_each_fault(&mut self, good: Units, triad: Units, later: usize) -> Option<GameResult> {
        let mut needed = match self.play(good, triad, later)? {
            GameResult::Survives(needed) => needed,
            loss => return Some(loss),
        };
        // An answer to the loss of one spare also answers that of any which it does not rely on.
        let mut threats = needed & !triad;
        while let Some(spare) = members(threats).next() {
            let GameResult::Survives(answer) = self.play(good & !(1 << spare), triad, later)?
            else {
                return Some(GameResult::Loses(spare));
            };
            needed |= answer;
            threats &= answer;
        }
        for member in members(triad) {
            let good = good & !(1 << member);
            let Some((_, answer)) = self.regroup(good, triad & good, later)? else {
                return Some(GameResult::Loses(member));
            };
            needed |= answer;
        }
        Some(GameResult::Survives(needed))
    }

    /// Whether each step follows the rules, and the last leaves no triad.
    fn allows(&self, Defeat { triads, faults }: &Defeat) -> bool {
        let (mut good, mut choices) = (self.all(), self.triads(self.all(), self.all()));
        let is_legal = triads.iter().zip(faults).all(|(triad, unit)| {
            let is_legal = choices.contains(triad) && good >> unit & 1 == 1;
            good &= !(1 << unit);
            choices = match triad.contains(unit) {
                true => self.triads(good, set_of(*triad) & good),
                false => vec![*triad],
            };
            is_legal
        });
        is_legal && choices.is_empty()
    }
}
