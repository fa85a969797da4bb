//! The ways to compute a function of a few nets with one cell, or with two.

use fastrand::Rng;
use foldhash::{HashMap, HashSet};

use super::library::{Library, LibraryCell};
use super::network::Gate;
use crate::support::permutations;
use crate::truth_table::{MOST_PINS, PINS, Table, cofactors, depends_on, inverted_if};

/// The most leaves of two cells, and of a cut that is covered.
pub(super) const FEW_LEAVES: usize = 4;
/// In a form of two cells, the pin number that stands for the inner one.
pub(super) const INNER: usize = FEW_LEAVES;
/// Two cells are kept up to this many inverters' area,
const LARGEST_PAIR: f64 = 4.1;
/// and this many pairs for one function.
const PAIRS_KEPT: usize = 3;

/// How many truth tables are compared at once.
const RUN: usize = 32;

/// Its gates' pins are numbers of leaves.
#[derive(Clone, Copy, Debug)]
pub(super) struct CellForm {
    pub(super) area: f64,
    pub(super) root: Gate,
    pub(super) inner: Option<Gate>,
}

/// One cell on the leaves, of which those in `inverted` are taken complemented.
#[derive(Clone, Copy, Debug)]
pub(super) struct Match {
    pub(super) gate: Gate,
    pub(super) inverted: u8,
}

pub(super) struct CellForms {
    /// By the number of leaves, in order of area. Each depends on all of its leaves.
    forms: [Vec<CellForm>; MOST_PINS + 1],
    /// The same forms' functions.
    tables: [Vec<Table>; MOST_PINS + 1],
    /// Their first sixteen rows, in runs that vector instructions scan at once.
    heads: [Vec<[u16; RUN]>; MOST_PINS + 1],
    matches: HashMap<(usize, Table), Vec<Match>>,
}

/// Every way to put a cell's pins on different leaves among the first few, once for each function.
fn placements(cells: &[LibraryCell], leaves: usize) -> Vec<(Table, Gate)> {
    let (mut found, mut seen) = (Vec::new(), HashSet::default());
    for (index, cell) in cells.iter().enumerate().skip(Library::WIRE + 1) {
        for order in permutations(&Vec::from_iter(0..leaves), cell.pins) {
            let table = cell.function.evaluate(!0, |pin| PINS[order[pin]]);
            found.extend((seen.insert((index, table))).then(|| (table, Gate::new(index, order))));
        }
    }
    found
}

/// How many leaves it depends on, if those are the first ones.
fn leaf_count(table: Table) -> Option<usize> {
    let count = (0..MOST_PINS).filter(|&pin| depends_on(table, pin)).count();
    (0..count)
        .all(|pin| depends_on(table, pin))
        .then_some(count)
}

fn pairs(cells: &[LibraryCell], unit: f64) -> Vec<(Table, CellForm)> {
    let area = |gate: &Gate| cells[gate.cell()].area;
    let mut inners = placements(cells, FEW_LEAVES);
    inners.retain(|&(table, _)| table != 0 && table != !0 && !PINS.contains(&table));
    inners.sort_by(|a, b| area(&a.1).total_cmp(&area(&b.1)));
    let mut roots = placements(cells, FEW_LEAVES + 1);
    roots.retain(|&(table, _)| depends_on(table, INNER) && table != PINS[INNER]);
    let mut kept: HashMap<Table, Vec<CellForm>> = HashMap::default();
    for (outer, root) in roots {
        let [low, high] = cofactors(outer, INNER);
        let room = LARGEST_PAIR * unit - area(&root);
        for &(within, inner) in inners.iter().take_while(|(_, inner)| area(inner) <= room) {
            let table = within & high | !within & low;
            let mut read = root.pins().chain(inner.pins());
            if read.all(|leaf| leaf == INNER || depends_on(table, leaf)) {
                let (area, inner) = (area(&root) + area(&inner), Some(inner));
                let best = kept.entry(table).or_default();
                let place = best.partition_point(|known| known.area <= area);
                best.insert(place, CellForm { area, root, inner });
                best.truncate(PAIRS_KEPT);
            }
        }
    }
    let all = kept.into_iter();
    let mut all = Vec::from_iter(all.flat_map(|(at, all)| all.into_iter().map(move |it| (at, it))));
    all.sort_by_key(|&(table, _)| table);
    all
}

impl CellForms {
    pub(super) fn new(cells: &[LibraryCell], unit: f64) -> Self {
        let mut matches: HashMap<_, Vec<Match>> = HashMap::default();
        let mut all = Vec::new();
        for (table, root) in placements(cells, MOST_PINS) {
            let (cell, inner) = (&cells[root.cell()], None);
            let area = cell.area;
            all.push((table, CellForm { area, root, inner }));
            let leaves = leaf_count(table).filter(|&leaves| leaves <= FEW_LEAVES);
            for inverted in leaves.map_or(0..0, |leaves| 0..1u8 << leaves) {
                let leaf = |at: usize| inverted_if(PINS[at], inverted >> at & 1 == 1);
                let table = cell.function.evaluate(!0, |pin| leaf(root.pin(pin)));
                let (gate, known) = (root, matches.entry((cell.pins, table)));
                known.or_default().push(Match { gate, inverted });
            }
        }
        all.extend(pairs(cells, unit));
        all.sort_by(|a, b| a.1.area.total_cmp(&b.1.area));
        let mut forms = Self {
            forms: Default::default(),
            tables: Default::default(),
            heads: Default::default(),
            matches,
        };
        for (table, form) in all {
            if let Some(leaves) = leaf_count(table) {
                forms.forms[leaves].push(form);
                forms.tables[leaves].push(table);
            }
        }
        let run = |some: &[Table]| std::array::from_fn(|at| some[at % some.len()] as u16);
        forms.heads = (forms.tables.each_ref()).map(|all| all.chunks(RUN).map(run).collect());
        forms
    }

    pub(super) fn matching(&self, leaves: usize, table: Table) -> &[Match] {
        self.matches
            .get(&(leaves, table))
            .map_or(&[], Vec::as_slice)
    }

    /// The forms of up to this area that are 0 at `zeros` and 1 at `ones`, the smallest first.
    pub(super) fn fitting(
        &self,
        leaves: usize,
        [zeros, ones]: [Table; 2],
        area: f64,
    ) -> impl Iterator<Item = &CellForm> {
        let (forms, tables) = (&self.forms[leaves], &self.tables[leaves]);
        let count = forms.partition_point(|form| form.area <= area);
        let (cares, wanted) = ((zeros | ones) as u16, ones as u16);
        let runs =
            (self.heads[leaves][..count.div_ceil(RUN)].iter().zip(0..)).filter(move |(run, _)| {
                run.iter()
                    .fold(false, |any, head| any | (head & cares == wanted))
            });
        (runs.flat_map(move |(_, at)| at * RUN..count.min((at + 1) * RUN)))
            .filter(move |&at| tables[at] & (zeros | ones) == ones)
            .map(|at| &forms[at])
    }

    /// One of those that are [`fitting`](Self::fitting): mostly a smallest one.
    pub(super) fn draw(
        &self,
        leaves: usize,
        wanted: [Table; 2],
        area: f64,
        random: &mut Rng,
    ) -> Option<CellForm> {
        let mut chosen = *self.fitting(leaves, wanted, area).next()?;
        let area = if random.u8(..3) > 0 {
            chosen.area
        } else {
            area
        };
        for (form, seen) in self.fitting(leaves, wanted, area).zip(1..) {
            if random.usize(..seen) == 0 {
                chosen = *form;
            }
        }
        Some(chosen)
    }
}
