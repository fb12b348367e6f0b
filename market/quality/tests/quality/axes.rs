use zkv_core::valuation::{Rows, dot};
use zkv_quality::{AxesError, Gaussian, leading_axes};

use crate::{on_threads, quantised};

/// Noise that is stretched along the last three features, most along the very last.
fn stretched(rows: usize, width: usize) -> Rows {
    let stretch = |(mut row, label): (Vec<f64>, u16)| {
        row.iter_mut().rev().zip([400.0, 120.0, 40.0]).for_each(|(x, factor)| *x *= factor);
        (row, label)
    };
    quantised(width, Gaussian::new(width, 2, 1).unwrap().rows(0).take(rows).map(stretch))
}

#[test]
fn planted_axes_are_found_in_order_in_tall_wide_and_large_tables() {
    for (rows, width) in [(2000, 12), (150, 400), (1030, 1040)] {
        let basis = leading_axes(&stretched(rows, width), 3).unwrap();
        assert_eq!((basis.validate(), basis.axes().len()), (Ok(()), 3));
        for (rank, axis) in basis.axes().enumerate() {
            assert!(axis[width - 1 - rank] > 980, "axis {rank} of {rows} x {width}");
        }
    }
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let rows = stretched(3000, 20);
    assert_eq!(on_threads(1, || leading_axes(&rows, 20)), on_threads(3, || leading_axes(&rows, 20)));
}

#[test]
fn axes_of_equal_entries_are_rounded_to_pass() {
    // An entry is 1024 / sqrt(width), which the nearest integer misses in the same way every time.
    for width in (64..8192).step_by(202) {
        let alternating = (0..width).map(|j| if j % 2 == 0 { 1.0 } else { -1.0 }).collect();
        let rows = quantised(width, [(vec![1.0; width], 0), (vec![1.0; width], 0), (alternating, 0)]);
        let basis = leading_axes(&rows, 2).unwrap();
        assert_eq!(basis.validate(), Ok(()), "width {width}");
        for (axis, row) in basis.axes().zip(rows.iter().skip(1)) {
            let cosine = dot(axis, row) as f64 / ((dot(axis, axis) * dot(row, row)) as f64).sqrt();
            assert!(cosine.abs() > 0.995, "width {width}");
        }
    }
}

#[test]
fn more_axes_than_the_rows_span_are_refused() {
    let available = |rows: &Rows, axes| match leading_axes(rows, axes) {
        Err(AxesError::TooMany { available, .. }) => available,
        other => panic!("{other:?}"),
    };
    assert_eq!(available(&stretched(50, 6), 7), 6);
    assert_eq!(available(&stretched(4, 30), 5), 4);
    assert_eq!(available(&Rows::new(3), 1), 0);
    assert_eq!(available(&quantised(3, vec![(vec![0.0; 3], 0); 9]), 1), 0);
    assert_eq!(available(&quantised(90, vec![((0..90).map(f64::from).collect(), 0); 200]), 2), 1);

    let mut with_constant_columns = stretched(100, 8);
    with_constant_columns.features.iter_mut().step_by(4).for_each(|x| *x = 0);
    assert_eq!(available(&with_constant_columns, 7), 6);
    assert!(leading_axes(&with_constant_columns, 6).is_ok());

    for axes in [0, 257] {
        assert!(matches!(leading_axes(&with_constant_columns, axes), Err(AxesError::Limit(_))));
    }
}
