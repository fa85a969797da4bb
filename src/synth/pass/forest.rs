//! The trees of all outputs, with equal subtrees stored once, and their transistors.

use std::num::NonZeroUsize;

use altsim_circuit::error::Result;
use altsim_circuit::netlist::NetId;
use foldhash::HashMap;

use super::Leaf;
use super::wiring::Wiring;

/// Which equal subtrees are built once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Share {
    /// Every output is a tree of its own
    None,
    /// Those that occur in several outputs
    #[default]
    Outputs,
    /// Also those that repeat within one output
    All,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Tree {
    Leaf(Leaf),
    Node(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ForestNode {
    control: usize,
    /// What it passes while the control is 0, and 1.
    arms: [Tree; 2],
}

#[derive(Default)]
pub(super) struct Forest {
    /// Each after its arms.
    nodes: Vec<ForestNode>,
    /// By node: its transistors if nothing is shared.
    sizes: Vec<usize>,
    index_of: HashMap<ForestNode, usize>,
    /// By output.
    pub(super) roots: Vec<Tree>,
}

/// The outputs whose trees hold a node.
#[derive(Clone, Copy, PartialEq)]
enum Owners {
    Nobody,
    One(usize),
    Several,
}

impl Owners {
    fn add(&mut self, others: Self) {
        *self = match (*self, others) {
            (Self::Nobody, only) | (only, Self::Nobody) => only,
            (these, those) if these == those => these,
            _ => Self::Several,
        };
    }
}

impl Forest {
    pub(super) fn node(&mut self, control: usize, arms: [Tree; 2]) -> Tree {
        let (node, size) = (ForestNode { control, arms }, self.size_over(arms));
        Tree::Node(*self.index_of.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.sizes.push(size);
            self.nodes.len() - 1
        }))
    }

    /// Its transistors if nothing is shared.
    pub(super) fn size(&self, tree: Tree) -> usize {
        match tree {
            Tree::Leaf(_) => 0,
            Tree::Node(index) => self.sizes[index],
        }
    }

    fn size_over(&self, arms: [Tree; 2]) -> usize {
        2 + self.size(arms[0]) + self.size(arms[1])
    }

    /// By node: whether one copy serves all its uses.
    fn built_once(&self, share: Share) -> Vec<bool> {
        if share != Share::Outputs {
            return vec![share == Share::All; self.nodes.len()];
        }
        let mut owners = vec![Owners::Nobody; self.nodes.len()];
        for (output, &root) in self.roots.iter().enumerate() {
            if let Tree::Node(index) = root {
                owners[index].add(Owners::One(output));
            }
        }
        for (parent, node) in self.nodes.iter().enumerate().rev() {
            let inherited = owners[parent];
            for arm in node.arms {
                if let Tree::Node(index) = arm {
                    owners[index].add(inherited);
                }
            }
        }
        owners.iter().map(|&of| of == Owners::Several).collect()
    }

    pub(super) fn transistors(&self, share: Share) -> usize {
        let is_built_once = self.built_once(share);
        let mut copies = vec![0; self.nodes.len()];
        let add = |copies: &mut [usize], trees: &[Tree], count: usize| {
            for &tree in trees {
                if let Tree::Node(index) = tree {
                    copies[index] += count;
                }
            }
        };
        add(&mut copies, &self.roots, 1);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if is_built_once[index] {
                copies[index] = copies[index].min(1);
            }
            let count = copies[index];
            add(&mut copies, &node.arms, count);
        }
        2 * copies.iter().sum::<usize>()
    }

    /// In Feizi's notation: `a(b) + a'[b(0) + b'(c)]`.
    pub(super) fn text(&self, tree: Tree, input_names: &[String]) -> String {
        let ForestNode { control, arms } = match tree {
            Tree::Leaf(leaf) => return leaf.text(input_names),
            Tree::Node(index) => self.nodes[index],
        };
        let terms = [true, false].map(|value| {
            let control = Leaf::Literal(control, value).text(input_names);
            let arm = arms[usize::from(value)];
            let passed = self.text(arm, input_names);
            match arm {
                Tree::Leaf(_) => format!("{control}({passed})"),
                Tree::Node(_) => format!("{control}[{passed}]"),
            }
        });
        terms.join(" + ")
    }

    /// Returns the most transistors in series, and the number of buffers that keep it so.
    pub(super) fn lay(
        &self,
        wiring: &mut Wiring,
        share: Share,
        max_chain: Option<NonZeroUsize>,
    ) -> Result<(usize, usize)> {
        let mut layout = ForestLayout {
            forest: self,
            wiring,
            is_built_once: self.built_once(share),
            max_chain: max_chain.map_or(usize::MAX, NonZeroUsize::get),
            laid: HashMap::default(),
            buffers: HashMap::default(),
        };
        // Arms come before their nodes, so an output that lies inside another keeps its own name.
        let mut outputs: Vec<(usize, usize)> = Vec::new();
        for (output, &root) in self.roots.iter().enumerate() {
            match root {
                Tree::Leaf(leaf) => layout.wiring.drive_with_leaf(output, leaf)?,
                Tree::Node(index) => outputs.push((index, output)),
            }
        }
        outputs.sort_unstable();
        let mut longest = 0;
        for (index, output) in outputs {
            match layout.laid.get(&index) {
                Some(twin) => layout.wiring.drive_with_copy(output, twin.net)?,
                None => longest = longest.max(layout.node(index, Some(output))?.longest),
            }
        }
        Ok((longest, layout.buffers.len()))
    }
}

#[derive(Clone, Copy)]
struct PlacedNet {
    net: NetId,
    /// The most transistors between it and a source.
    chain: usize,
    /// The same for any net in its subtree.
    longest: usize,
}

struct ForestLayout<'a> {
    forest: &'a Forest,
    wiring: &'a mut Wiring,
    is_built_once: Vec<bool>,
    max_chain: usize,
    /// The nodes that are built once.
    laid: HashMap<usize, PlacedNet>,
    buffers: HashMap<NetId, NetId>,
}

impl ForestLayout<'_> {
    fn node(&mut self, index: usize, output: Option<usize>) -> Result<PlacedNet> {
        if let Some(&laid) = self.laid.get(&index) {
            return Ok(laid);
        }
        let ForestNode { control, arms } = self.forest.nodes[index];
        let (high, low) = (self.arm(arms[1])?, self.arm(arms[0])?);
        let net = match output {
            Some(output) => self.wiring.output(output),
            None => self.wiring.node(),
        };
        for (value, arm) in [(true, high), (false, low)] {
            let control = self.wiring.leaf(Leaf::Literal(control, value))?;
            self.wiring.transistor(control, arm.net, net)?;
        }
        let chain = 1 + high.chain.max(low.chain);
        let laid = PlacedNet {
            net,
            chain,
            longest: chain.max(high.longest).max(low.longest),
        };
        if self.is_built_once[index] {
            self.laid.insert(index, laid);
        }
        Ok(laid)
    }

    /// What one more transistor can pass. Every node is always driven, so a buffer is safe there.
    fn arm(&mut self, tree: Tree) -> Result<PlacedNet> {
        let mut laid = match tree {
            Tree::Node(index) => self.node(index, None)?,
            Tree::Leaf(leaf) => PlacedNet {
                net: self.wiring.leaf(leaf)?,
                chain: 0,
                longest: 0,
            },
        };
        if laid.chain == self.max_chain {
            if !self.buffers.contains_key(&laid.net) {
                self.buffers.insert(laid.net, self.wiring.buffer(laid.net)?);
            }
            (laid.net, laid.chain) = (self.buffers[&laid.net], 0);
        }
        Ok(laid)
    }
}
