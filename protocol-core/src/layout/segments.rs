//! Segments: runs of blocks, each with its own trees over rows.

use std::ops::Range;

use super::{Layout, Shape, Small, TreeId};

/// The most live dot products in a segment of several blocks. Its larger tree then takes about 170 MB to prove,
/// and both trees add about 40 KB to the proof.
const MOST_DOTS: u64 = 1 << 24;
/// The most blocks in a segment, since each takes a few rows of a tree however short it is.
const MOST_BLOCKS: usize = 128;

impl Layout {
    /// The trees that each segment has for itself.
    pub const SEGMENTED: [TreeId; 2] = [TreeId::Rows, TreeId::Entries(Small::Dots)];

    /// Each block joins the segment before it, if it fits.
    pub(super) fn cut_into_segments(&self) -> Vec<Range<usize>> {
        // No more blocks than a block has rows, so that even a tiny market can have several segments.
        let most_blocks = MOST_BLOCKS.min(1 << self.block_bits);
        let mut segments: Vec<Range<usize>> = Vec::new();
        let mut dots = 0;
        for (index, block) in self.blocks.iter().enumerate() {
            let own = block.rows.len() as u64 * (self.tables * self.depth) as u64;
            match segments.last_mut() {
                Some(last) if last.len() < most_blocks && dots + own <= MOST_DOTS => {
                    last.end += 1;
                    dots += own;
                }
                _ => {
                    segments.push(index..index + 1);
                    dots = own;
                }
            }
        }
        segments
    }

    /// Whether several segments each prove this tree, in forks of the transcript.
    pub fn is_forked(&self, tree: TreeId) -> bool {
        self.segments.len() > 1 && Self::SEGMENTED.contains(&tree)
    }

    /// The shape of each segment's tree of this name, or of the only one.
    pub fn shapes(&self, tree: TreeId) -> Vec<Shape> {
        if !self.is_forked(tree) {
            return vec![self.shape(tree)];
        }
        (0..self.segments.len()).map(|segment| self.segment_shape(tree, segment)).collect()
    }

    /// The shape of one of a segment's two trees.
    pub fn segment_shape(&self, tree: TreeId, segment: usize) -> Shape {
        Shape { shards: self.segments[segment].clone(), ..self.shape(tree) }
    }

    /// The segment that holds a block.
    pub fn segment_of(&self, block: usize) -> usize {
        self.segments.partition_point(|blocks| blocks.end <= block)
    }
}
