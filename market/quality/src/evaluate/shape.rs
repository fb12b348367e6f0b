//! Tables and depth, and the grid of them that is tried when the user names none.

use std::fmt;
use std::str::FromStr;

use zkv_core::limits;
use zkv_core::market::{Proposal, Schema};

/// How rows are hashed. It is written `64x10`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shape {
    /// L.
    pub tables: usize,
    /// K.
    pub depth: usize,
}

impl Shape {
    /// The shape of all the paper's experiments.
    pub const PAPER: Self = Self { tables: 16, depth: 10 };

    pub(super) fn default_for(schema: &Schema, validation_rows: usize) -> Self {
        let Proposal { tables, depth, .. } = Proposal::new(schema.clone(), validation_rows);
        Self { tables, depth }
    }
}

/// Text that does not spell a shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected tables x depth, such as 64x10")]
pub struct NotAShape;

impl FromStr for Shape {
    type Err = NotAShape;

    fn from_str(text: &str) -> Result<Self, NotAShape> {
        let (tables, depth) = text.split_once(['x', 'X', '×']).ok_or(NotAShape)?;
        let number = |text: &str| text.trim().parse().map_err(|_| NotAShape);
        Ok(Self { tables: number(tables)?, depth: number(depth)? })
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.tables, self.depth)
    }
}

/// The shapes to try, in order and each once.
pub(super) fn resolve(asked: &[Option<Shape>], default: Shape, classes: usize) -> Vec<Shape> {
    let mut shapes: Vec<Shape> = asked.iter().map(|shape| shape.unwrap_or(default)).collect();
    if shapes.is_empty() {
        let depths = [default.depth - 2, default.depth, default.depth + 2];
        let grid =
            [16, 32, 64, 128].into_iter().flat_map(|tables| depths.map(|depth| Shape { tables, depth }));
        let fits = |shape: &Shape| limits::CELLS.contains(&((shape.tables << shape.depth) * classes));
        shapes.extend(grid.chain([Shape::PAPER]).filter(fits));
    }
    shapes.sort();
    shapes.dedup();
    shapes
}
