use anyhow::{Result, ensure};

use crate::cluster::model::{Costs, Machines, Time};
use crate::cluster::processes::together;
use crate::cluster::rehearsal::Rehearsal;
use crate::cluster::site::{Containers, Site};
use crate::market::{Market, Size};
use crate::report::{self, Target, megabytes, number};
use crate::{Bench, plot};

const WORKERS: [usize; 5] = [1, 2, 4, 8, 16];
/// Of one core, for each process. The largest cluster then fits two cores.
const SHARE: f64 = 0.1;
const REHEARSALS: usize = 3;
/// 10 Gbit/s.
const LINK: f64 = 1.25e9;
/// Within one data centre.
const ROUND_TRIP: f64 = 0.2e-3;

/// A market at the default shape.
fn market(bench: &Bench, rows: usize) -> Result<Market> {
    let size = Size::new(rows, 16, 10);
    let validation_rows = size.validation_rows.min(*zkv_core::limits::VALIDATION_ROWS.end());
    bench.generate(Size { validation_rows, ..size })?.seal(None, None)
}

pub fn measure(bench: &Bench) -> Result<()> {
    let market = market(bench, 1 << 20)?;
    report::paragraph(format!(
        "## Scale-out\n\n{market}. The client, the coordinator and each worker have a container of their own, with \
         {SHARE} of a core. Times are by the clock, from one run each."
    ))?;
    let (costs, witness) = (Costs::fit(bench, &market)?, market.witness()?);
    let site = Site::Containers(Containers::new(&bench.zkv()?, SHARE)?);
    let machines = Machines {
        worker_threads: 1.0,
        io_threads: 1.0,
        client_threads: 1.0,
        bytes_per_second: f64::INFINITY,
        round_trip: 0.0,
    };
    let (mut measured, mut modelled, mut proofs) = (Vec::new(), Vec::new(), Vec::new());
    for workers in WORKERS {
        let rehearsal = Rehearsal::steady(&witness, &vec![1; workers], REHEARSALS)?;
        modelled.push(costs.predict(&rehearsal, market.rows(), &machines));
        let run = together(&site, &market, workers)?;
        measured.push(run.seconds);
        proofs.push(run.proof);
    }
    ensure!(proofs.iter().all(|proof| *proof == proofs[0]), "the clusters' proofs differ");
    // A rehearsal's memory and caches are warm, and those of a container that runs in short slices are not.
    let rest = |time: &Time| time.total() - time.workers;
    let pace = (measured[0] * SHARE - rest(&modelled[0])) / modelled[0].workers;
    let modelled = Vec::from_iter(modelled.iter().map(|time| (pace * time.workers + rest(time)) / SHARE));
    report::paragraph(format!(
        "The first row sets the model's pace: a container's shards take {} times as long as a rehearsal's.",
        number(pace)
    ))?;

    let speed_ups = |times: &[f64]| Vec::from_iter(times.iter().map(|time| times[0] / time));
    let errors = Vec::from_iter(modelled.iter().zip(&measured).map(|(model, time)| model / time - 1.0));
    let row = |at: usize| {
        let [time, speed_up, model] = [measured[at], measured[0] / measured[at], modelled[at]].map(number);
        [WORKERS[at].to_string(), time, speed_up, model, format!("{:+.0}%", 100.0 * errors[at])]
    };
    report::table(
        ["Workers", "Time (s)", "Speed-up", "The model (s)", "Its error"],
        (0..WORKERS.len()).map(row),
    )?;
    if let Some(folder) = &bench.plots {
        let curves = [("measured", speed_ups(&measured)), ("modelled", speed_ups(&modelled))];
        plot::draw_speed_ups(&folder.join("scale-out.svg"), &WORKERS.map(|workers| workers as f64), &curves)?;
    }
    Ok(report::targets([
        ("Eight workers over one", measured[0] / measured[3], Target::AtLeast(5.5)),
        ("Sixteen workers over one", measured[0] / measured[4], Target::AtLeast(9.0)),
        (
            "The model's worst error",
            errors.into_iter().map(f64::abs).fold(0.0, f64::max),
            Target::AtMost(0.2),
        ),
    ])?)
}

pub fn predict(bench: &Bench) -> Result<()> {
    let (costs, market) = (Costs::fit(bench, &market(bench, 1 << 18)?)?, market(bench, 1 << 24)?);
    let (rehearsal, rows) = (Rehearsal::new(&market.witness()?, &[1; 32])?, market.rows());
    let alone = costs.alone(&rehearsal, rows);
    report::paragraph(format!(
        "## A model of 32 workers\n\n{market}, on 10 Gbit/s. One thread would take {} s. An order costs {} µs at each \
         end and a byte {} ns, and {} MB pass between the coordinator and its workers. The receipts' roots take {} s \
         beside the proof. Times are in seconds.",
        number(alone),
        number(costs.message * 1e6),
        number(costs.byte * 1e9),
        megabytes(rehearsal.turns().map(|turn| turn.bytes_to + turn.bytes_from).sum()),
        number(rehearsal.beside),
    ))?;
    // A coordinator gives half its cores to traffic, and a client works on the providers side by side.
    let row = |(worker_threads, cores): (f64, f64)| {
        let (io_threads, client_threads) =
            ((cores / 2.0).max(1.0), cores.min(market.openings.len() as f64 - 1.0));
        let machines = Machines {
            worker_threads,
            io_threads,
            client_threads,
            bytes_per_second: LINK,
            round_trip: ROUND_TRIP,
        };
        let time = costs.predict(&rehearsal, rows, &machines);
        let [workers, traffic, driver, client, all, speed_up] =
            [time.workers, time.traffic, time.driver, time.client, time.total(), alone / time.total()]
                .map(number);
        [worker_threads.to_string(), cores.to_string(), workers, traffic, driver, client, all, speed_up]
    };
    let header = [
        "A worker's cores",
        "The others' cores",
        "Workers",
        "Traffic",
        "Driver",
        "Client",
        "All",
        "Speed-up",
    ];
    Ok(report::table(header, [(1.0, 1.0), (1.0, 16.0), (16.0, 16.0)].map(row))?)
}
