//! The synthetic workload of Wang et al., "ZK-Value".

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use zkv_core::limits::{self, LimitError};

/// Rows of independent standard normal features, each labelled by the nearest in angle of some random
/// anchors, one a class.
#[derive(Clone, Debug)]
pub struct Gaussian {
    seed: u64,
    features: usize,
    /// Unit vectors.
    anchors: Vec<Vec<f64>>,
}

impl Gaussian {
    /// Draws the anchors.
    pub fn new(features: usize, classes: usize, seed: u64) -> Result<Self, LimitError> {
        limits::check("the number of features", features, limits::FEATURES)?;
        limits::check("the number of classes", classes, limits::CLASSES)?;
        let unit = |anchor: Vec<f64>| {
            let length = dot(&anchor, &anchor).sqrt();
            anchor.into_iter().map(|x| x / length).collect()
        };
        Ok(Self { seed, features, anchors: points(seed, 0, features).take(classes).map(unit).collect() })
    }

    /// The endless rows of one party, each with its class. Parties' rows are independent.
    pub fn rows(&self, party: u32) -> impl Iterator<Item = (Vec<f64>, u16)> {
        points(self.seed, u64::from(party) + 1, self.features).map(|row| {
            let nearness = self.anchors.iter().map(|anchor| dot(anchor, &row)).zip(0..);
            let class = nearness.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, class)| class);
            (row, class)
        })
    }
}

fn points(seed: u64, stream: u64, features: usize) -> impl Iterator<Item = Vec<f64>> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(stream);
    std::iter::repeat_with(move || (0..features).map(|_| rng.sample(StandardNormal)).collect())
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
