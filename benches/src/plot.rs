//! Plots as SVG files, on logarithmic axes.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;

const PANEL: (u32, u32) = (250, 230);
const INK: RGBColor = RGBColor(31, 95, 168);
const SECOND_INK: RGBColor = RGBColor(214, 120, 30);
const FAINT_INK: RGBColor = RGBColor(170, 170, 170);

/// Draws each named series against `sizes`, in a panel of its own.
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

/// Draws two named curves of speed-up against workers, beside the ideal one.
pub fn draw_speed_ups(path: &Path, workers: &[f64], curves: &[(&str, Vec<f64>); 2]) -> Result<()> {
    let canvas = SVGBackend::new(path, (2 * PANEL.0, 3 * PANEL.1 / 2)).into_drawing_area();
    canvas.fill(&WHITE)?;
    let axis = || around(workers).log_scale().base(2.0);
    let mut chart = ChartBuilder::on(&canvas)
        .margin(10)
        .x_label_area_size(36)
        .y_label_area_size(44)
        .build_cartesian_2d(axis(), axis())?;
    let mut mesh = chart.configure_mesh();
    mesh.x_desc("Workers")
        .y_desc("Speed-up over one worker")
        .max_light_lines(0)
        .label_style(("sans-serif", 13));
    mesh.x_label_formatter(&label).y_label_formatter(&label).draw()?;
    let ideal = ("ideal", workers.to_vec());
    for ((name, values), ink) in curves.iter().chain([&ideal]).zip([INK, SECOND_INK, FAINT_INK]) {
        let points = workers.iter().copied().zip(values.iter().copied());
        let series =
            chart.draw_series(LineSeries::new(points, ink.filled().stroke_width(2)).point_size(3))?;
        series
            .label(*name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], ink.stroke_width(2)));
    }
    let mut legend = chart.configure_series_labels();
    legend
        .position(SeriesLabelPosition::UpperLeft)
        .background_style(WHITE)
        .label_font(("sans-serif", 13))
        .draw()?;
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
