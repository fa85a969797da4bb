//! Many short lists in two flat arrays (compressed sparse rows).

#[derive(Clone, Debug)]
pub struct Rows<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Rows<T> {
    fn default() -> Self {
        Self {
            starts: vec![0],
            items: Vec::new(),
        }
    }
}

impl<T: Copy> Rows<T> {
    /// Sorts `(row, item)` pairs into `count` rows, keeping their order within each row.
    pub fn group(count: usize, pairs: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        // A counting sort. Each row's start sits one place late, and serves as its cursor, which
        // leaves it as the start of the next row.
        let mut starts = vec![0u32; count + 2];
        let mut filler = None;
        pairs.clone().for_each(|(row, item)| {
            starts[row + 2] += 1;
            filler = Some(item);
        });
        for row in 2..starts.len() {
            starts[row] += starts[row - 1];
        }
        let mut items = filler.map_or_else(Vec::new, |item| vec![item; starts[count + 1] as usize]);
        pairs.for_each(|(row, item)| {
            items[starts[row + 1] as usize] = item;
            starts[row + 1] += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = T>) {
        self.items.extend(row);
        let end = u32::try_from(self.items.len()).expect("callers limit their sizes to 32 bits");
        self.starts.push(end);
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The items of all rows together.
    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub fn items_mut(&mut self) -> &mut [T] {
        &mut self.items
    }

    /// How many items all rows have together.
    pub fn total(&self) -> usize {
        self.items.len()
    }

    /// Where a row's first item lies among the items of all rows.
    pub fn start(&self, row: usize) -> usize {
        self.starts[row] as usize
    }
}

impl<T> std::ops::Index<usize> for Rows<T> {
    type Output = [T];

    #[inline(always)]
    fn index(&self, row: usize) -> &[T] {
        &self.items[self.starts[row] as usize..self.starts[row + 1] as usize]
    }
}
