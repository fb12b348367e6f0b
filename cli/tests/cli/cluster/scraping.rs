//! The metrics on the health port.

use std::collections::BTreeSet;
use std::process::Command;

use super::process::{Process, until};
use super::{Cluster, get};
use crate::support::{Sandbox, assert_says};

pub const OPERATIONS: &str = include_str!("../../../../docs/operations.md");
const HUB: &str = include_str!("../../../../docs/hub.md");
/// What 0.1.0 served in place of the documented `zkv_bytes_total`.
const FORMER_NAME: &str = "zkv_bytes_bytes_total";

/// Each metric in a page's table: its name in OpenTelemetry, and in Prometheus.
pub fn documented(page: &str) -> Vec<(&str, &str)> {
    let rows = page.lines().filter(|line| line.starts_with("| `zkv."));
    let names = Vec::from_iter(rows.map(|row| {
        let quoted = Vec::from_iter(row.split('`'));
        (quoted[1], quoted[3])
    }));
    assert!(names.len() >= 5);
    names
}

/// Our names in a scrape. The format leaves out a name that has no series.
fn served(scrape: &str) -> BTreeSet<&str> {
    let names = scrape.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.split(' ').next());
    let names = Vec::from_iter(names.filter(|name| name.starts_with("zkv_")));
    let distinct = BTreeSet::from_iter(names.iter().copied());
    assert_eq!(distinct.len(), names.len(), "{scrape}");
    distinct
}

impl Cluster {
    fn health_address(&self) -> String {
        self.coordinator.word_after("serving health checks address=")
    }

    /// Waits until a line of the metrics starts with these words and a figure that passes.
    #[track_caller]
    fn await_metric(&self, name: &str, passes: fn(f64) -> bool) {
        let scrape = || get(&self.health_address(), "/metrics");
        let figure = || scrape().lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok());
        until(|| figure().filter(|&figure| passes(figure)), scrape);
    }
}

#[test]
fn the_coordinator_serves_the_documented_metrics_from_its_start() {
    let cluster = Cluster::start("--health 127.0.0.1:0");
    let names = documented(OPERATIONS).into_iter().map(|(_, name)| name);
    let names = BTreeSet::from_iter(names.chain([FORMER_NAME]));
    let first = get(&cluster.health_address(), "/metrics");
    assert_eq!(served(&first), names);
    assert_says(&first, &[r#"zkv_retries_total{kind="shard"} 0"#, r#"zkv_retries_total{kind="proof"} 0"#]);

    let _worker = cluster.worker("rack-1", "", "");
    cluster.proves("reduced");
    cluster.await_metric("zkv_job_duration_seconds_count", |jobs| jobs == 1.0);
    for name in [FORMER_NAME, "zkv_bytes_total"] {
        cluster.await_metric(&format!(r#"{name}{{direction="uploaded"}}"#), |bytes| bytes > 0.0);
    }
    let series = |scrape: &str| {
        let samples = scrape.lines().filter(|line| line.starts_with("zkv_"));
        BTreeSet::from_iter(samples.map(|line| line.rsplit_once(' ').unwrap().0.to_owned()))
    };
    let later = get(&cluster.health_address(), "/metrics");
    assert_eq!(served(&later), names);
    assert_eq!(series(&later), series(&first));

    let autoscaler = include_str!("../../../../deploy/kubernetes/autoscaler/autoscaler.yaml");
    let followed = autoscaler.split("metric: {name: ").skip(1).map(|rest| rest.split('}').next().unwrap());
    let followed = BTreeSet::from_iter(followed);
    assert!(!followed.is_empty() && followed.is_subset(&names), "{followed:?}");
}

#[test]
fn the_hub_serves_the_documented_metrics_from_its_start() {
    let sandbox = Sandbox::new();
    let hub = Process::spawn(
        &mut sandbox.command("hub serve --state hub --listen 127.0.0.1:0 --health 127.0.0.1:0"),
    );
    hub.word_after("listening on ");
    let scrape = get(&hub.word_after("serving health checks address="), "/metrics");
    assert_eq!(served(&scrape), documented(HUB).into_iter().map(|(_, name)| name).collect());
}

#[test]
fn an_autoscaler_sees_the_waiting_jobs_and_what_they_lack() {
    let cluster = Cluster::start("--health 127.0.0.1:0");
    cluster.await_metric("zkv_jobs_waiting", |jobs| jobs == 0.0);
    cluster.exits(0, "prove reduced --detach");
    cluster.await_metric("zkv_jobs_waiting", |jobs| jobs == 1.0);
    cluster.await_metric("zkv_memory_lacking_bytes", |bytes| bytes > 1e6);
    let scraped = get(&cluster.health_address(), "/metrics");
    let lacking = scraped.lines().find_map(|line| line.strip_prefix("zkv_memory_lacking_bytes ")).unwrap();

    let _worker = cluster.worker("rack-1", "", &format!("--memory {lacking}"));
    cluster.await_metric(r#"zkv_jobs_ended_total{state="done"}"#, |jobs| jobs == 1.0);
    cluster.await_metric("zkv_memory_lacking_bytes", |bytes| bytes == 0.0);
    cluster.await_metric("zkv_certificate_expiry_seconds", |time| time > zkv_net::now() as f64);
}

#[test]
#[ignore = "needs Prometheus"]
fn prometheus_scrapes_the_coordinator() {
    let cluster = Cluster::start("--health 127.0.0.1:0");
    cluster.exits(0, "prove reduced --detach");
    let targets = format!("static_configs: [{{targets: ['{}']}}]", cluster.health_address());
    cluster.sandbox.write(
        "prometheus.yml",
        format!("scrape_configs: [{{job_name: zkv, scrape_interval: 1s, {targets}}}]"),
    );
    let options =
        ["--config.file=prometheus.yml", "--storage.tsdb.path=series", "--web.listen-address=127.0.0.1:0"];
    let prometheus =
        Process::spawn(Command::new("prometheus").args(options).current_dir(cluster.sandbox.path("")));
    let address = prometheus.word_after("msg=\"Listening on\" address=");
    let ask = || get(&address, "/api/v1/query?query=zkv_jobs_waiting");
    until(|| ask().contains(r#","1"]"#).then_some(()), ask);
}
