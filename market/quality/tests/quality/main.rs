//! The crate's behaviour, through its public interface.

mod axes;
mod contradictions;
mod evaluate;
mod gaussian;
mod knn;
mod payoff;
mod screen;
mod shares;
mod survey;

use zkv_core::valuation::{Rows, quantise};

/// Quantises labelled rows with no scaling.
fn quantised(width: usize, rows: impl IntoIterator<Item = (Vec<f64>, u16)>) -> Rows {
    let mut out = Rows::new(width);
    for (row, label) in rows {
        quantise(&row, &vec![0.0; width], &vec![1.0; width], &mut out.features).unwrap();
        out.labels.push(label);
    }
    out
}

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}
