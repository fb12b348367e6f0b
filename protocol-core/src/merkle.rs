//! The BLAKE3 tree over an encoded matrix's columns.
//!
//! A leaf hashes a tag byte, a salt and the column, which is an odd number of bytes. An inner node
//! hashes its two children, which is 64. So no leaf can pass for a node.

use crate::field::{Base, base_bytes};
use crate::keys::Root;

/// The hash of a leaf or an inner node.
pub type Node = [u8; 32];
/// What keeps an unopened column's hash from telling anything.
pub type Salt = [u8; 16];
/// The first byte of a leaf.
pub const LEAF_TAG: u8 = 0;

/// One whole level of a tree, from which the levels above it follow.
///
/// Whoever has a matrix's crown can open a column without encoding all the others. A crown is only a
/// hint: it has no part in a proof, and a prover holds it to the root before relying on it.
#[derive(Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Crown(Vec<Node>);

impl Crown {
    /// The crown with these nodes, from left to right.
    pub fn new(nodes: Vec<Node>) -> Self {
        Self(nodes)
    }

    /// The nodes, from left to right.
    pub fn nodes(&self) -> &[Node] {
        &self.0
    }
}

impl std::fmt::Debug for Crown {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Crown({} nodes)", self.0.len())
    }
}

/// The hash of one column.
pub fn leaf(salt: &Salt, column: &[Base]) -> Node {
    let column = Vec::from_iter(column.iter().map(|&x| base_bytes(x)));
    blake3::hash(&[&[LEAF_TAG][..], salt, column.as_flattened()].concat()).into()
}

/// The hash of two children.
pub fn parent(left: Node, right: Node) -> Node {
    blake3::hash([left, right].as_flattened()).into()
}

/// The nodes that tie some leaves to the root, as (level, index): from the leaves up, and left to
/// right. `columns` must be increasing.
pub fn siblings(depth: usize, columns: &[usize]) -> Vec<(usize, usize)> {
    let (mut known, mut needed) = (columns.to_vec(), Vec::new());
    for level in 0..depth {
        let families = || known.chunk_by(|a, b| a / 2 == b / 2);
        needed.extend(families().filter(|family| family.len() == 1).map(|family| (level, family[0] ^ 1)));
        known = families().map(|family| family[0] / 2).collect();
    }
    needed
}

/// Some columns of one matrix, with what ties them to its root.
#[derive(Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Opened {
    /// Each column's salt.
    pub salts: Vec<Salt>,
    /// The columns, one after another.
    pub values: Vec<Base>,
    /// The nodes that [`siblings`] lists.
    pub siblings: Vec<Node>,
}

impl Opened {
    /// Each column's values.
    pub fn columns(&self) -> std::slice::ChunksExact<'_, Base> {
        self.values.chunks_exact(self.values.len() / self.salts.len())
    }

    /// The root that these columns imply. There must be as many nodes as [`siblings`] lists.
    pub fn root(&self, depth: usize, columns: &[usize]) -> Root {
        let leaves = self.salts.iter().zip(self.columns()).map(|(salt, column)| leaf(salt, column));
        let mut known: Vec<(usize, Node)> = columns.iter().copied().zip(leaves).collect();
        let mut siblings = self.siblings.iter().copied();
        let mut sibling = || siblings.next().expect("the siblings were counted");
        for _ in 0..depth {
            let join = |family: &[(usize, Node)]| match *family {
                [(index, left), (_, right)] => (index / 2, parent(left, right)),
                [(index, left)] if index % 2 == 0 => (index / 2, parent(left, sibling())),
                [(index, right)] => (index / 2, parent(sibling(), right)),
                _ => unreachable!("the columns are distinct"),
            };
            known = known.chunk_by(|a, b| a.0 / 2 == b.0 / 2).map(join).collect();
        }
        Root(known[0].1)
    }
}
