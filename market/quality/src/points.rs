//! Scaled rows, before they are stretched to one length.

use zkv_core::valuation::{Rows, quantise};

/// Labelled rows that keep their lengths.
#[derive(Clone, PartialEq)]
pub struct Points {
    pub(crate) width: usize,
    pub(crate) coordinates: Vec<f64>,
    pub(crate) labels: Vec<u16>,
}

impl Points {
    /// Centres and scales some rows, given one after another. A missing value (NaN) is the centre.
    pub fn new(mut features: Vec<f64>, labels: Vec<u16>, centre: &[f64], scale: &[f64]) -> Self {
        for (x, (centre, scale)) in features.iter_mut().zip(centre.iter().zip(scale).cycle()) {
            *x = if x.is_nan() { 0.0 } else { (*x - centre) / scale };
        }
        Self { width: centre.len(), coordinates: features, labels }
    }

    /// The root mean square of the rows' lengths.
    pub(crate) fn length(&self) -> f64 {
        (self.coordinates.iter().map(|x| x * x).sum::<f64>() / self.labels.len() as f64).sqrt()
    }

    /// The rows as a market has them, with a constant as one more feature if there is one. The error is
    /// the index of a row that is too long.
    pub(crate) fn quantised(&self, constant: Option<f64>) -> Result<Rows, usize> {
        let width = self.width + usize::from(constant.is_some());
        let (mut features, centre, scale) = (Vec::new(), vec![0.0; width], vec![1.0; width]);
        for (index, row) in self.iter().enumerate() {
            quantise(&[row, constant.as_slice()].concat(), &centre, &scale, &mut features)
                .map_err(|_| index)?;
        }
        Ok(Rows { width, features, labels: self.labels.clone() })
    }

    pub(crate) fn iter(&self) -> std::slice::ChunksExact<'_, f64> {
        self.coordinates.chunks_exact(self.width)
    }
}

impl From<&Rows> for Points {
    fn from(rows: &Rows) -> Self {
        let coordinates = rows.features.iter().map(|&x| x.into()).collect();
        Self { width: rows.width, coordinates, labels: rows.labels.clone() }
    }
}

impl std::fmt::Debug for Points {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Points({} x {})", self.labels.len(), self.width)
    }
}
