use anyhow::Result;

use crate::market::Size;
use crate::measure::Figures;
use crate::report::{self, Target, number};
use crate::{Bench, plot};

/// One size, varied while the others keep the anchor's.
struct Sweep {
    axis: &'static str,
    points: &'static [usize],
    size: fn(usize) -> Size,
}

const SWEEPS: [Sweep; 4] = [
    Sweep {
        axis: "Rows",
        points: &[1 << 4, 1 << 8, 1 << 12, 1 << 14, 1 << 16, 1 << 18, 1 << 20],
        size: |rows| Size { rows, ..Size::ANCHOR },
    },
    Sweep {
        axis: "Features",
        points: &[4, 16, 64, 256, 1024, 4096],
        size: |features| Size { features, ..Size::ANCHOR },
    },
    Sweep {
        axis: "Validation rows",
        points: &[32, 128, 512, 2048, 4096],
        size: |validation_rows| Size { validation_rows, ..Size::ANCHOR },
    },
    Sweep { axis: "Classes", points: &[2, 5, 10, 50, 100], size: |classes| Size { classes, ..Size::ANCHOR } },
];

const PROVIDERS: Sweep = Sweep {
    axis: "Providers",
    points: &[1, 4, 16, 100, 1000],
    size: |providers| Size { providers, ..Size::ANCHOR },
};

/// The providers of a market that is nearly all theirs.
const CROWD: usize = 300;

pub fn run(bench: &Bench) -> Result<()> {
    let Size { rows, features, classes, validation_rows, .. } = Size::ANCHOR;
    report::paragraph(format!(
        "## Sweeps\n\nOne size varies at a time, around {rows} rows, {features} features, {classes} classes and \
         {validation_rows} validation rows. The paper proves 2^16 rows in 79.8 s, 4,096 features in 72.9 s, and 100 \
         classes in 32.2 s with a proof of 1,757 MB."
    ))?;
    for sweep in &SWEEPS {
        sweep.run(bench)?;
    }
    let proofs: Vec<_> = PROVIDERS.points.iter().zip(PROVIDERS.run(bench)?).collect();
    let added = proofs.windows(2).map(|pair| {
        (pair[1].1.proof_bytes() - pair[0].1.proof_bytes()) / (pair[1].0 - pair[0].0) as f64 / 1e3
    });
    let worst = added.fold(f64::NEG_INFINITY, f64::max);
    let crowd = |providers| -> Result<(f64, f64)> {
        let market = bench.market(Size { providers, ..Size::new(providers * 50, 16, 10) })?;
        Ok((providers as f64, bench.measure(&market)?.proof_bytes() / 1e3))
    };
    let ((few, small), (many, large)) = (crowd(4)?, crowd(bench.rows(CROWD))?);
    report::paragraph(format!("{many} providers of 50 rows have a proof of {} MB.", number(large / 1e3)))?;
    Ok(report::targets([
        ("KB that a further provider adds, at worst", worst, Target::AtMost(80.0)),
        ("KB that each of that crowd adds to four", (large - small) / (many - few), Target::AtMost(42.0)),
    ])?)
}

impl Sweep {
    fn run(&self, bench: &Bench) -> Result<Vec<Figures>> {
        let points = if bench.quick { &self.points[..3] } else { self.points };
        let (mut all, mut of_bound) = (Vec::new(), Vec::new());
        for &point in points {
            let market = bench.market((self.size)(point))?;
            let figures = bench.measure(&market)?;
            of_bound.push(figures.peak_bytes / market.memory_bound());
            all.push(figures);
        }

        let column = |figure: fn(&Figures) -> f64| all.iter().map(figure).collect::<Vec<_>>();
        let series = [
            ("Prove (s)", column(|figures| figures.prove_seconds)),
            ("Verify (s)", column(|figures| figures.verify_seconds)),
            ("Proof (MB)", column(|figures| figures.proof_bytes() / 1e6)),
            ("Peak memory (MB)", column(|figures| figures.peak_bytes / 1e6)),
        ];
        let [prove, verify, proof, peak] = series.each_ref().map(|(title, _)| *title);
        let rows = points.iter().enumerate().map(|(i, point)| {
            let [prove, verify, proof, peak] = series.each_ref().map(|(_, values)| number(values[i]));
            [point.to_string(), prove, verify, proof, peak, number(of_bound[i])]
        });
        report::table([self.axis, prove, verify, proof, peak, "Peak over its bound"], rows)?;

        if let Some(folder) = &bench.plots {
            let path = folder.join(format!("sweep-{}.svg", self.axis.to_lowercase().replace(' ', "-")));
            plot::draw(
                &path,
                self.axis,
                &points.iter().map(|&point| point as f64).collect::<Vec<_>>(),
                &series,
            )?;
        }
        Ok(all)
    }
}
