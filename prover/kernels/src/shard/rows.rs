//! A block's rows, which it need not own.

use std::sync::Arc;

use zkv_core::layout::{self, Layout};
use zkv_core::market::Opening;
use zkv_core::valuation::Rows;

use crate::game;

/// A block's rows.
pub(super) enum BlockRows {
    /// As they were sent.
    Own(Rows),
    /// A part of an opening that this process holds anyway.
    Shared(Arc<Vec<Opening>>, layout::Block),
}

impl BlockRows {
    /// Whether they are this block's number of rows, of the layout's features and classes.
    pub fn fit(&self, layout: &Layout, block: usize) -> bool {
        let Some(block) = layout.blocks.get(block) else { return false };
        match self {
            Self::Own(rows) => {
                rows.len() == block.rows.len() && game::fits(rows, layout.features, layout.classes)
            }
            // A witness has checked its openings.
            Self::Shared(_, own) => own == block,
        }
    }

    pub fn features(&self) -> &[i16] {
        match self {
            Self::Own(rows) => &rows.features,
            Self::Shared(openings, block) => {
                let Rows { width, features, .. } = &openings[block.party].rows;
                &features[block.rows.start * width..block.rows.end * width]
            }
        }
    }

    pub fn labels(&self) -> &[u16] {
        match self {
            Self::Own(rows) => &rows.labels,
            Self::Shared(openings, block) => &openings[block.party].rows.labels[block.rows.clone()],
        }
    }

    pub fn len(&self) -> usize {
        self.labels().len()
    }
}
