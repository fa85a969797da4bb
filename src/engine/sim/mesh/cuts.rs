//! Which read nets of a mesh depend on each edge and vertex to reach the root.
//!
//! One depth-first search a lane finds the bridges and articulation points (Tarjan 1972). What any
//! of them cuts off is a subtree, and so a run of the read nets in the order that they were met.

use altsim_circuit::word::Word;

use crate::logic::Mesh;

/// Some read nets, in one lane.
#[derive(Clone, Copy)]
pub(super) struct ReadRange {
    lane: u32,
    /// In [`Cuts::met`].
    start: u32,
    end: u32,
}

impl ReadRange {
    pub(super) fn lane(&self) -> usize {
        self.lane as usize
    }
}

/// Each list of pieces ascends by lane.
#[derive(Clone)]
pub(super) struct Cuts {
    /// The reads that reach the root only through the edge.
    pub(super) by_edge: Vec<Vec<ReadRange>>,
    /// Likewise where the vertex reaches the root. Elsewhere, all the reads that are joined to it.
    pub(super) by_vertex: Vec<Vec<ReadRange>>,
    /// Lane after lane, the positions in [`Mesh::reads`] as the search met them.
    met: Vec<u32>,
}

/// A vertex on the path of the search.
struct Visit<'a> {
    vertex: usize,
    /// The edge from its parent.
    edge: Option<u32>,
    untried: std::slice::Iter<'a, (u32, u32)>,
    /// The lowest number that its subtree has another edge to, or else its own.
    lowest: u32,
    first_read: usize,
}

struct CutSearch<'a> {
    mesh: &'a Mesh,
    cuts: Cuts,
    /// By vertex, its position in [`Mesh::reads`].
    read_at: Vec<Option<u32>>,
    /// By vertex: its position in `visited`, from 1; or 0.
    numbers: Vec<u32>,
    visited: Vec<usize>,
    path: Vec<Visit<'a>>,
}

impl Cuts {
    /// `conducts` is by edge, and `reached` by vertex.
    pub(super) fn find(mesh: &Mesh, conducts: &[Word], reached: &[Word]) -> Self {
        let mut search = CutSearch {
            mesh,
            cuts: Self {
                by_edge: vec![Vec::new(); conducts.len()],
                by_vertex: vec![Vec::new(); reached.len()],
                met: Vec::new(),
            },
            read_at: vec![None; reached.len()],
            numbers: vec![0; reached.len()],
            visited: Vec::new(),
            path: Vec::new(),
        };
        for (read, position) in mesh.reads.iter().zip(0..) {
            search.read_at[read.net as usize] = Some(position);
        }
        for lane in reached[mesh.root()].lanes() {
            for net in mesh.reads.iter().map(|read| read.net as usize) {
                if search.numbers[net] == 0 {
                    let is_reached = reached[net].get(lane);
                    search.run(if is_reached { mesh.root() } else { net }, conducts, lane);
                }
            }
            (search.visited.drain(..)).for_each(|vertex| search.numbers[vertex] = 0);
        }
        search.cuts
    }

    /// Positions in [`Mesh::reads`].
    pub(super) fn reads(&self, piece: &ReadRange) -> &[u32] {
        &self.met[piece.start as usize..piece.end as usize]
    }

    fn met_since(&self, start: usize, lane: usize) -> ReadRange {
        ReadRange {
            lane: lane as u32,
            start: start as u32,
            end: u32::try_from(self.met.len()).expect("memory runs out long before"),
        }
    }
}

impl<'a> CutSearch<'a> {
    /// Visits all that is joined to `start`.
    fn run(&mut self, start: usize, conducts: &[Word], lane: usize) {
        let is_root = start == self.mesh.root();
        let (first_visited, first_read) = (self.visited.len(), self.cuts.met.len());
        let mut visit = self.enter(start, None);
        loop {
            if let Some(&(next, edge)) = visit.untried.next() {
                if conducts[edge as usize].get(lane) && visit.edge != Some(edge) {
                    match self.numbers[next as usize] {
                        0 => {
                            self.path.push(visit);
                            visit = self.enter(next as usize, Some(edge));
                        }
                        number => visit.lowest = visit.lowest.min(number),
                    }
                }
                continue;
            }
            let (Some(parent), Some(edge)) = (self.path.pop(), visit.edge) else {
                break;
            };
            let child = std::mem::replace(&mut visit, parent);
            visit.lowest = visit.lowest.min(child.lowest);
            let number = self.numbers[visit.vertex];
            if is_root && child.lowest >= number && child.first_read < self.cuts.met.len() {
                let piece = self.cuts.met_since(child.first_read, lane);
                self.cuts.by_vertex[visit.vertex].push(piece);
                if child.lowest > number {
                    self.cuts.by_edge[edge as usize].push(piece);
                }
            }
        }
        if !is_root {
            let piece = self.cuts.met_since(first_read, lane);
            for &vertex in &self.visited[first_visited..] {
                self.cuts.by_vertex[vertex].push(piece);
            }
        }
    }

    #[inline(always)]
    fn enter(&mut self, vertex: usize, edge: Option<u32>) -> Visit<'a> {
        self.visited.push(vertex);
        self.numbers[vertex] = self.visited.len() as u32;
        let first_read = self.cuts.met.len();
        if let Some(read) = self.read_at[vertex] {
            self.cuts.met.push(read);
        }
        Visit {
            vertex,
            edge,
            untried: self.mesh.neighbours[vertex].iter(),
            lowest: self.numbers[vertex],
            first_read,
        }
    }
}
