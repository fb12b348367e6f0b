use anyhow::{Result, ensure};

use crate::Bench;
use crate::cluster::processes::{Run, alone, together};
use crate::cluster::site::Site;
use crate::market::{Market, Size};
use crate::measure::median;
use crate::report::{self, Target, megabytes, number};

const WORKERS: usize = 8;
/// The default number of tables, at the paper's depth.
const SHALLOW: Option<(usize, usize)> = Some((64, 10));

pub fn run(bench: &Bench) -> Result<()> {
    report::paragraph(format!(
        "## The cluster's costs\n\nRows of 16 features in 10 classes, on {WORKERS} one-thread workers on loopback. \
         Times are CPU seconds. The speed-up is one thread's time over the sum of the client's, the coordinator's \
         and the busiest worker's."
    ))?;
    let (mut rows, mut targets) = (Vec::new(), Vec::new());
    for (row_bits, shape, least) in [(18, SHALLOW, 5.5), (18, None, 4.0), (20, None, 5.0)] {
        let market = bench.generate(Size::new(1 << row_bits, 16, 10))?.seal(shape, None)?;
        let speed_up =
            |[one, all]: &[Run; 2]| one.cpu() / (all.client + all.coordinator + all.busiest_worker());
        let mut turns = turn_about(bench, &market, 1, WORKERS)?;
        turns.sort_by(|a, b| speed_up(a).total_cmp(&speed_up(b)));
        let turn @ [one, all] = &turns[turns.len() / 2];
        let (terms, overhead) = (market.statement.terms(), all.cpu() / one.cpu());
        let name = format!("2^{row_bits} rows, {} x {}", terms.tables, terms.depth);
        targets.extend([
            (format!("Speed-up at {name}"), speed_up(turn), Target::AtLeast(least)),
            (format!("Total CPU over one thread's at {name}"), overhead, Target::AtMost(1.3)),
            (format!("MB through the coordinator at {name}"), all.bytes / 1e6, Target::AtMost(400.0)),
            (
                format!("The coordinator's peak MB at {name}"),
                all.coordinator_peak / 1e6,
                Target::AtMost(300.0),
            ),
        ]);
        let [one, client, coordinator, worker, speed_up, overhead] =
            [one.cpu(), all.client, all.coordinator, all.busiest_worker(), speed_up(turn), overhead]
                .map(number);
        let [bytes, peak] = [all.bytes, all.coordinator_peak].map(megabytes);
        rows.push([
            name,
            one,
            client,
            coordinator,
            worker,
            speed_up,
            overhead,
            bytes,
            peak,
            all.round_trips.to_string(),
        ]);
    }
    let header = [
        "Market",
        "One thread",
        "Client",
        "Coordinator",
        "Busiest worker",
        "Speed-up",
        "Total over one thread's",
        "Traffic (MB)",
        "Coordinator's peak (MB)",
        "Round trips",
    ];
    report::table(header, rows)?;

    let turns = turn_about(bench, &bench.generate(Size::new(1 << 17, 16, 10))?.seal(SHALLOW, None)?, 2, 2)?;
    let slowdown = median(turns.iter().map(|[alone, together]| together.seconds / alone.seconds));
    targets.push((
        "By the clock, two workers over two threads, at 2^17 rows".into(),
        slowdown,
        Target::AtMost(1.3),
    ));
    Ok(report::targets(targets.iter().map(|(name, figure, target)| (name.as_str(), *figure, *target)))?)
}

/// Runs with no cluster and with one, in turns, so that a slow spell of the machine falls on both alike.
fn turn_about(bench: &Bench, market: &Market, threads: usize, workers: usize) -> Result<Vec<[Run; 2]>> {
    let site = Site::Loopback(bench.zkv()?);
    bench.repeat(|| {
        let runs = [alone(&site, market, threads)?, together(&site, market, workers)?];
        ensure!(runs[0].proof == runs[1].proof, "the cluster's proof is not the single-node one");
        Ok(runs)
    })
}
