//! The layers of a tree of fractions. A layer's variables are bound within shards, then across
//! shards, then across lanes; the higher layers have none of the first kinds.

use zkv_core::field::{Ext, Field, PrimeCharacteristicRing};
use zkv_core::layout::{Shape, Small, TreeId};
use zkv_core::multilinear::eq_first;
use zkv_core::proof::{Layer, Tree};
use zkv_kernels::internal::{Across, Lanes, LayerMix, Progress, fillers, parent};
use zkv_kernels::{Command, Module};

use super::crew::Crew;
use super::holders::Holders;
use crate::ProveError;

/// Who binds the next variable.
#[derive(Clone, Copy)]
enum Stage {
    Shards,
    Across,
    Lanes,
}

/// One tree, on the way from its root to its leaves.
pub(super) struct Climb {
    tree: Tree,
    shape: Shape,
    /// The index of each stored lane.
    stored: Vec<usize>,
    holders: Holders,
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
    pub fn new(crew: &mut Crew, tree: &Tree) -> Result<Self, ProveError> {
        let (id, fillers) = (tree.leaves.id(), fillers(tree));
        let (shape, stored) = (crew.layout().shape(id), crew.job.lanes(id));
        let grow = Command::Grow { tree: tree.clone(), dense: !crew.tuning.sparse };
        let holders = Holders::new(crew.job, id);
        let (across, row) = Across::grow(tree, &shape, holders.rows(crew, grow, 2)?);

        let lowest = shape.bits() - shape.lane_bits;
        let mut top = vec![vec![fillers[lowest]; 1 << shape.lane_bits]];
        for (slot, &lane) in stored.iter().enumerate() {
            top[0][lane] = [row[slot], row[stored.len() + slot]];
        }
        for (level, &tilt) in tree.tilts[lowest..].iter().enumerate() {
            top.push(top[level].as_chunks().0.iter().map(|&[even, odd]| parent(even, odd, tilt)).collect());
        }
        let (lanes, claim, round) =
            (Lanes { children: Vec::new(), mix: Ext::ZERO, tilt: Ext::ZERO }, Ext::ZERO, [Ext::ZERO; 3]);
        Ok(Self {
            tree: tree.clone(),
            shape,
            stored,
            holders,
            fillers,
            across,
            top,
            stage: Stage::Lanes,
            lanes,
            above: None,
            claim,
            round,
        })
    }

    pub fn root(&self) -> [Ext; 2] {
        self.top[self.shape.lane_bits][0]
    }

    /// The coefficients of degree one and two of a layer's next round.
    pub fn round(&mut self, crew: &mut Crew, layer: &Layer, bound: &[Ext]) -> Result<[Ext; 2], ProveError> {
        let [at_zero, square] = self.advance(crew, layer, bound)?.expect("a variable is left");
        // The claim is (1 - x) g(0) + x g(1), which saves working out g(1).
        let linear = (self.claim - at_zero) * layer.point[bound.len()].inverse() - square;
        self.round = [at_zero, linear, square];
        Ok([linear, square])
    }

    /// The children where a layer's sumcheck ends.
    pub fn children(
        &mut self,
        crew: &mut Crew,
        layer: &Layer,
        bound: &[Ext],
    ) -> Result<[Ext; 4], ProveError> {
        self.advance(crew, layer, bound)?;
        if self.tree.leaves.id() == TreeId::Entries(Small::Dots) {
            crew.clock.reach(0.55 + 0.35 / (self.level(layer) as f64).exp2());
        }
        Ok(*self.above.insert(self.lanes.children[0]))
    }

    /// The level of a layer's children.
    fn level(&self, layer: &Layer) -> usize {
        self.shape.bits() - 1 - layer.point.len()
    }

    fn mix(&self, layer: &Layer) -> LayerMix {
        LayerMix::new(&self.tree, &self.shape, &self.stored, layer)
    }

    /// Begins a layer or binds its latest challenge. Returns the next round's value at zero and its
    /// square's coefficient, if a variable is left.
    fn advance(
        &mut self,
        crew: &mut Crew,
        layer: &Layer,
        bound: &[Ext],
    ) -> Result<Option<[Ext; 2]>, ProveError> {
        let (module, level) = (Module::of(self.tree.leaves.id()), self.level(layer));
        crew.clock.enter(module);
        let progress = if let Some(&r) = bound.last() {
            self.claim = self.round[0] + r * (self.round[1] + r * self.round[2]);
            match self.stage {
                Stage::Shards => Some(self.ask_shards(crew, layer, bound, Command::BindLayer(module, r))?),
                Stage::Across => Some(self.across.bind(&self.tree, r)),
                Stage::Lanes => {
                    self.lanes.bind(r);
                    None
                }
            }
        } else {
            self.begin(crew, layer)?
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

    fn begin(&mut self, crew: &mut Crew, layer: &Layer) -> Result<Option<Progress>, ProveError> {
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
            Some(self.ask_shards(
                crew,
                layer,
                &[],
                Command::Descend(Module::of(self.tree.leaves.id()), layer.clone()),
            )?)
        })
    }

    /// A round from the shards or, once they have no variable left, the first step across them.
    fn ask_shards(
        &mut self,
        crew: &mut Crew,
        layer: &Layer,
        bound: &[Ext],
        command: Command,
    ) -> Result<Progress, ProveError> {
        let (shards, variables) = (self.shape.shards.clone(), self.shape.row_bits - 1 - self.level(layer));
        if bound.len() < variables {
            let weights = eq_first(&layer.point[variables..][..self.shape.shard_bits()], shards.len());
            return self.holders.round(crew, command, &weights).map(Progress::Round);
        }
        let mix = self.mix(layer);
        let units = self.holders.rows(crew, command, mix.unit_elements() / self.stored.len())?;
        self.stage = Stage::Across;
        Ok(self.across.gather(&self.shape, mix, &units))
    }
}
