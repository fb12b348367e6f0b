//! A sweep as an SVG file: one panel for each figure, on logarithmic axes.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;

const PANEL: (u32, u32) = (250, 230);
const INK: RGBColor = RGBColor(31, 95, 168);

/// Draws each named series against `sizes`.
pub fn draw(path: &Path, axis: &str, sizes: &[f64], series: &[(&str, Vec<f64>)]) -> Result<()> {
    let canvas = SVGBackend::new(path, (PANEL.0 * series.len() as u32, PANEL.1)).into_drawing_area();
    canvas.fill(&WHITE)?;
    for (panel, (title, values)) in canvas.split_evenly((1, series.len())).iter().zip(series) {
        let mut chart = ChartBuilder::on(panel)
            .caption(title, ("sans-serif", 16))
            .margin(10)
            .margin_right(18)
            .x_label_area_size(36)
            .y_label_area_size(40)
            .build_cartesian_2d(around(sizes).log_scale(), decades(values).log_scale())?;
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(axis).x_labels(6).y_labels(6).max_light_lines(0).label_style(("sans-serif", 13));
        mesh.x_label_formatter(&label).y_label_formatter(&label).draw()?;
        let points = sizes.iter().copied().zip(values.iter().copied());
        chart.draw_series(LineSeries::new(points, INK.filled().stroke_width(2)).point_size(3))?;
    }
    Ok(canvas.present()?)
}

fn around(values: &[f64]) -> std::ops::Range<f64> {
    let least = values.iter().copied().fold(f64::INFINITY, f64::min);
    least / 1.2..values.iter().copied().fold(least, f64::max) * 1.2
}

/// Whole powers of ten, so that a flat series looks flat and every axis has two labels.
fn decades(values: &[f64]) -> std::ops::Range<f64> {
    let range = around(values);
    10f64.powf(range.start.log10().floor()) / 1.01..10f64.powf(range.end.log10().ceil()) * 1.01
}

fn label(&x: &f64) -> String {
    let (unit, suffix) =
        [(1e6, "M"), (1e3, "k")].into_iter().find(|&(unit, _)| x >= unit).unwrap_or((1.0, ""));
    format!("{}{suffix}", (x / unit) as f32)
}
