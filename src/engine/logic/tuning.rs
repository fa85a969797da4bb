//! The sizes at which the engines take their shortcuts.

/// Thresholds that change speed and memory, but never a result. A [`Logic`](super::Logic) carries
/// them to the engines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tuning {
    /// A transistor group with fewer switches is cheap as formulas, and never a mesh.
    pub(crate) least_mesh_switches: usize,
    /// A group is a mesh if elimination would add more switches than this for each of its own.
    pub(crate) most_fill_per_switch: usize,
    /// In this many lanes, finding a mesh's cuts takes as long for each edge as a step of a flood.
    pub(crate) lanes_per_flood_step: usize,

    /// A smaller network runs on one thread: it finishes a block before another thread has woken.
    pub(crate) least_shared_nodes: usize,
    /// With more live faults, threads split the faults and not the blocks: the good machine's sweep
    /// hardly counts, and a copy of all faults for each thread is large.
    pub(crate) most_shared_faults: usize,
    /// The most nodes for which gates are decoded ahead. Larger networks wait for memory, and a
    /// second list would only slow them.
    pub(crate) most_decoded_nodes: usize,
    /// Faults are traced in batches of this many, which bounds the memory of their requests. Each
    /// batch may cross the whole circuit, so large circuits take larger batches.
    pub(crate) most_posted: usize,

    /// The rounds of packed passes: how many of the first vectors each takes, and how many nodes an
    /// ordinary pass must change for it to pay.
    pub(crate) packed_windows: [(usize, usize); 2],
    /// A sweep evaluates about this many nodes in the time that a pass takes for one change.
    pub(crate) swept_per_change: usize,
    /// Packing may cost this many changes for each node before it has to pay.
    pub(crate) free_changes: usize,

    /// With fewer faults than one for this many nodes, compiling fanout-free regions does not pay.
    pub(crate) nodes_per_fault: usize,
    /// With a stem for every so many nodes, an active cone is found faster by a sweep than by
    /// events.
    pub(crate) nodes_per_stem: usize,
    /// For their active cones, the stems are divided into at most two to this power of groups.
    pub(crate) finest_division: u32,
    /// The fewest comparator inputs for which a sorting network is traced. Passes through smaller
    /// ones are short anyway.
    pub(crate) least_forks: u32,
    /// The paths that surely carry an X are found once passes have made this many changes for each
    /// node of the active cone, which is about what finding them costs.
    pub(crate) changes_for_x_paths: usize,

    /// Passes go in bundles if they make this many changes.
    pub(crate) long_pass: usize,
    /// One stem in this many still has a pass of its own, to measure that length again.
    pub(crate) stems_per_try: usize,
    /// How many stems a bundle takes: at most the shipped number.
    pub(crate) bundle_stems: usize,

    /// The sweeps that 64 cycles of relaxing the good machine may take, until going by activity
    /// has been measured.
    pub(crate) first_allowance: usize,
    /// With fewer faults, it does not pay to record the good machine and drop those that it hides.
    pub(crate) least_faults_to_prune: usize,
    /// The most bytes of such a recording. A longer run drops none.
    pub(crate) longest_recording: u64,
    /// Fewer gates are evaluated sooner than a sweep has found out that it may skip them.
    pub(crate) least_guarded_gates: u32,
    /// A smaller network is always swept whole.
    pub(crate) least_divided_nodes: usize,
}

impl Tuning {
    /// The fastest on real circuits.
    pub(crate) const SHIPPED: Self = Self {
        least_mesh_switches: 100,
        most_fill_per_switch: 3,
        lanes_per_flood_step: 1,
        least_shared_nodes: 64,
        most_shared_faults: 1 << 18,
        most_decoded_nodes: 1 << 17,
        most_posted: 1 << 16,
        packed_windows: [(8, 60), (64, 1500)],
        swept_per_change: 12,
        free_changes: 8,
        nodes_per_fault: 64,
        nodes_per_stem: 40,
        finest_division: 5,
        least_forks: 256,
        changes_for_x_paths: 2,
        long_pass: 150,
        stems_per_try: 64,
        bundle_stems: 8,
        first_allowance: 16,
        least_faults_to_prune: 64,
        longest_recording: 1 << 30,
        least_guarded_gates: 16,
        least_divided_nodes: 2000,
    };

    /// Takes every shortcut on circuits that are small enough for the reference simulator to judge.
    pub const SMALL: Self = Self {
        least_mesh_switches: 9,
        most_fill_per_switch: 0,
        lanes_per_flood_step: 32,
        least_shared_nodes: 5,
        most_shared_faults: 20,
        most_decoded_nodes: 30,
        most_posted: 20,
        packed_windows: [(4, 2), (16, 6)],
        swept_per_change: 2,
        free_changes: 0,
        nodes_per_fault: 4,
        nodes_per_stem: 4,
        finest_division: 2,
        least_forks: 2,
        changes_for_x_paths: 0,
        long_pass: 2,
        stems_per_try: 6,
        bundle_stems: 3,
        first_allowance: 1,
        least_faults_to_prune: 1,
        longest_recording: 4000,
        least_guarded_gates: 1,
        least_divided_nodes: 0,
    };

    /// Those that each comparison with the reference simulator runs under.
    #[cfg(test)]
    pub(crate) const BOTH: [Self; 2] = [Self::SMALL, Self::SHIPPED];
}
