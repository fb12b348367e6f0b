//! The metrics on the health port.

use std::process::Command;

use super::process::{Process, until};
use super::{Cluster, get};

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
