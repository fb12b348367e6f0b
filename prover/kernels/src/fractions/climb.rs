//! The layers of a tree of fractions. A layer's variables are bound within shards, then across
//! shards, then across lanes; the higher layers have none of the first kinds.

use zkv_core::field::{Ext, Field, PrimeCharacteristicRing};
use zkv_core::layout::Shape;
use zkv_core::multilinear::eq_first;
use zkv_core::proof::{Layer, Tree};

use super::{Across, Lanes, LayerMix, Progress, fillers, parent};

/// What a tree's forests are to do next.
#[derive(Clone, Copy)]
pub enum Move<'a> {
    /// Begin this layer.
    Descend(&'a Layer),
    /// Bind a variable of the layer in hand.
    Bind(Ext),
}

/// The forest of each shard that holds leaves of one tree, wherever they are.
pub trait Forests {
    /// Why they may not answer.
    type Error;

    /// Makes a move that leaves a variable. Returns the sum of the shards' rounds, each times its weight.
    fn round(&mut self, next: Move, weights: &[Ext]) -> Result<[Ext; 2], Self::Error>;
    /// Makes a move that leaves none. Returns each shard's unit, which has this many rows of lanes.
    fn units(&mut self, next: Move, rows: usize) -> Result<Vec<Vec<Ext>>, Self::Error>;
}

/// Who binds the next variable.
#[derive(Clone, Copy)]
enum Stage {
    Shards,
    Across,
    Lanes,
}

/// One tree, on the way from its root to its leaves.
pub struct Climb {
    tree: Tree,
    shape: Shape,
    /// The index of each stored lane.
    stored: Vec<usize>,
    fillers: Vec<[Ext; 2]>,
    across: Across,
    /// The levels that join lanes, from the lowest to the root.
    top: Vec<Vec<[Ext; 2]>>,
    stage: Stage,
    lanes: Lanes,
    /// The children where the last layer ended.
    above: Option<[Ext; 4]>,
    /// What the round in hand must sum to.
    claim: Ext,
    /// The round in hand: its value at zero, then its coefficients of degree one and two.
    round: [Ext; 3],
}

impl Climb {
    /// From the index of each stored lane, and each shard's top row.
    pub fn new(tree: &Tree, shape: Shape, stored: Vec<usize>, tops: Vec<Vec<Ext>>) -> Self {
        let fillers = fillers(tree);
        let (across, row) = Across::grow(tree, &shape, tops);

        let lowest = shape.bits() - shape.lane_bits;
        let mut top = vec![vec![fillers[lowest]; 1 << shape.lane_bits]];
        for (slot, &lane) in stored.iter().enumerate() {
            top[0][lane] = [row[slot], row[stored.len() + slot]];
        }
        for (level, &tilt) in tree.tilts[lowest..].iter().enumerate() {
            top.push(top[level].as_chunks().0.iter().map(|&[even, odd]| parent(even, odd, tilt)).collect());
        }
        Self {
            tree: tree.clone(),
            shape,
            stored,
            fillers,
            across,
            top,
            stage: Stage::Lanes,
            lanes: Lanes { children: Vec::new(), mix: Ext::ZERO, tilt: Ext::ZERO },
            above: None,
            claim: Ext::ZERO,
            round: [Ext::ZERO; 3],
        }
    }

    /// The root's numerator and denominator.
    pub fn root(&self) -> [Ext; 2] {
        self.top[self.shape.lane_bits][0]
    }

    /// The coefficients of degree one and two of a layer's next round.
    pub fn round<F: Forests>(
        &mut self,
        forests: &mut F,
        layer: &Layer,
        bound: &[Ext],
    ) -> Result<[Ext; 2], F::Error> {
        let [at_zero, square] = self.advance(forests, layer, bound)?.expect("a variable is left");
        // The claim is (1 - x) g(0) + x g(1), which saves working out g(1).
        let linear = (self.claim - at_zero) * layer.point[bound.len()].inverse() - square;
        self.round = [at_zero, linear, square];
        Ok([linear, square])
    }

    /// The children where a layer's sumcheck ends.
    pub fn children<F: Forests>(
        &mut self,
        forests: &mut F,
        layer: &Layer,
        bound: &[Ext],
    ) -> Result<[Ext; 4], F::Error> {
        self.advance(forests, layer, bound)?;
        Ok(*self.above.insert(self.lanes.children[0]))
    }

    /// The level of a layer's children.
    pub fn level(&self, layer: &Layer) -> usize {
        self.shape.bits() - 1 - layer.point.len()
    }

    fn mix(&self, layer: &Layer) -> LayerMix {
        LayerMix::new(&self.tree, &self.shape, &self.stored, layer)
    }

    /// Begins a layer or binds its latest challenge. Returns the next round's value at zero and its
    /// square's coefficient, if a variable is left.
    fn advance<F: Forests>(
        &mut self,
        forests: &mut F,
        layer: &Layer,
        bound: &[Ext],
    ) -> Result<Option<[Ext; 2]>, F::Error> {
        let level = self.level(layer);
        let progress = if let Some(&r) = bound.last() {
            self.claim = self.round[0] + r * (self.round[1] + r * self.round[2]);
            match self.stage {
                Stage::Shards => Some(self.ask_shards(forests, layer, bound, Move::Bind(r))?),
                Stage::Across => Some(self.across.bind(&self.tree, r)),
                Stage::Lanes => {
                    self.lanes.bind(r);
                    None
                }
            }
        } else {
            self.begin(forests, layer)?
        };
        let [p, q] = self.fillers[level];
        match progress {
            Some(Progress::Round([excess, square])) => {
                // A layer's first variable tells apart the children where the last layer ended.
                let known = match (bound, self.above) {
                    ([], Some([p0, q0, ..])) => p0 + layer.mix * q0,
                    _ => self.lanes.summand([p, q, p, q]),
                };
                return Ok(Some([known + excess, square]));
            }
            Some(Progress::Unit(unit)) => {
                self.lanes.children = vec![[p, q, p, q]; 1 << self.shape.lane_bits];
                for (&lane, children) in self.stored.iter().zip(self.mix(layer).children(&unit)) {
                    self.lanes.children[lane] = children;
                }
                self.stage = Stage::Lanes;
            }
            None => {}
        }
        Ok(layer.point.get(bound.len() + 1..).map(|rest| self.lanes.round(rest)))
    }

    fn begin<F: Forests>(&mut self, forests: &mut F, layer: &Layer) -> Result<Option<Progress>, F::Error> {
        let level = self.level(layer);
        let between =
            |[p0, q0, p1, q1]: [Ext; 4]| [p0 + (p1 - p0) * layer.point[0], q0 + (q1 - q0) * layer.point[0]];
        let [p, q] = self.above.map_or(self.root(), between);
        self.claim = p + layer.mix * q;
        (self.lanes.mix, self.lanes.tilt) = (layer.mix, self.tree.tilts[level]);

        Ok(if let Some(height) = level.checked_sub(self.shape.bits() - self.shape.lane_bits) {
            self.lanes.children =
                self.top[height].as_chunks().0.iter().map(|&[[p0, q0], [p1, q1]]| [p0, q0, p1, q1]).collect();
            self.stage = Stage::Lanes;
            None
        } else if level >= self.shape.row_bits {
            self.stage = Stage::Across;
            Some(self.across.descend(&self.tree, self.mix(layer)))
        } else {
            self.stage = Stage::Shards;
            Some(self.ask_shards(forests, layer, &[], Move::Descend(layer))?)
        })
    }

    /// A round from the shards or, once they have no variable left, the first step across them.
    fn ask_shards<F: Forests>(
        &mut self,
        forests: &mut F,
        layer: &Layer,
        bound: &[Ext],
        next: Move,
    ) -> Result<Progress, F::Error> {
        let (shards, variables) = (self.shape.shards.clone(), self.shape.row_bits - 1 - self.level(layer));
        if bound.len() < variables {
            let weights = eq_first(&layer.point[variables..][..self.shape.shard_bits()], shards.len());
            return forests.round(next, &weights).map(Progress::Round);
        }
        let mix = self.mix(layer);
        let units = forests.units(next, mix.unit_elements() / self.stored.len())?;
        self.stage = Stage::Across;
        Ok(self.across.gather(&self.shape, mix, &units))
    }
}
