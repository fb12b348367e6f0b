//! Narrow rows that lie as wide ones do, for the screen of a market that is too large to hold.
//!
//! It is a sparse Johnson-Lindenstrauss map, after Kane and Nelson: each feature is added, with a random sign, to one
//! column in each of four bands. Equal rows stay equal. A squared distance changes by about a sixth, where a twin must
//! be four times nearer than other rows.

use zkv_core::keys::{Key, Seed};
use zkv_core::valuation::{Rows, quantise};

const BANDS: usize = 4;
const BAND_COLUMNS: usize = 16;

/// One map from rows of some width to rows of [`Sketch::WIDTH`].
pub struct Sketch {
    /// For each feature and band, a column. Those past the band's count against the one that many before.
    columns: Vec<[u8; BANDS]>,
}

impl Sketch {
    /// The features of a sketched row.
    pub const WIDTH: usize = BANDS * BAND_COLUMNS;

    /// The map for rows of this width. Someone who knows `seed` before choosing its rows can make them look alike.
    pub fn new(width: usize, seed: Seed) -> Self {
        let mut columns = vec![[0; BANDS]; width];
        Key::new(seed.0).stream("sketch", 0).fill(columns.as_flattened_mut());
        Self { columns }
    }

    /// Appends the sketches of these features, a row after another, and their labels.
    pub fn add(&self, features: &[i16], labels: &[u16], to: &mut Rows) {
        for row in features.chunks_exact(self.columns.len()) {
            let mut sums = [[0; 2 * BAND_COLUMNS]; BANDS];
            for (&value, columns) in row.iter().zip(&self.columns) {
                for (band, &column) in sums.iter_mut().zip(columns) {
                    band[usize::from(column) % (2 * BAND_COLUMNS)] += i32::from(value);
                }
            }
            let sketch: [f64; Self::WIDTH] = std::array::from_fn(|index| {
                let (band, column) = (&sums[index / BAND_COLUMNS], index % BAND_COLUMNS);
                f64::from(band[column] - band[BAND_COLUMNS + column])
            });
            quantise(&sketch, &[0.0; Self::WIDTH], &[1.0; Self::WIDTH], &mut to.features)
                .expect("sums of 16-bit integers have a finite length");
        }
        to.labels.extend_from_slice(labels);
    }
}
