//! Disjoint sets of small integers (union-find).

pub struct Partition {
    parent: Vec<u32>,
}

impl Partition {
    /// Each of `0..count` alone in its set.
    pub fn new(count: usize) -> Self {
        Self {
            parent: (0..count as u32).collect(),
        }
    }

    /// The least member of `member`'s set.
    pub fn find(&mut self, mut member: usize) -> usize {
        while self.parent[member] as usize != member {
            self.parent[member] = self.parent[self.parent[member] as usize];
            member = self.parent[member] as usize;
        }
        member
    }

    /// By member, the number of its set, going by their least members; and how many sets there are.
    pub fn numbered(self) -> (Vec<u32>, usize) {
        let (mut numbers, mut count) = (self.parent, 0);
        for member in 0..numbers.len() {
            // A parent comes before its children, and so has its number already.
            let parent = numbers[member] as usize;
            numbers[member] = if parent == member {
                count
            } else {
                numbers[parent]
            };
            count += u32::from(parent == member);
        }
        (numbers, count as usize)
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.parent[a.max(b)] = a.min(b) as u32;
    }
}
