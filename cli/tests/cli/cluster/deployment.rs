//! What can be checked of `deploy/` without containers. `.ci/compose` and `.ci/deployed` run it.

use zkv_cluster::Size;

use super::Cluster;

const BASE: &str = include_str!("../../../../deploy/kubernetes/base/coordinator.yaml");
const LARGE: &str = include_str!("../../../../deploy/kubernetes/large/kustomization.yaml");

#[test]
fn each_kubernetes_volume_holds_all_that_its_coordinator_admits() {
    for manifest in [BASE, LARGE] {
        let after = |lead: &str| manifest.split_once(lead).unwrap().1.split(['\n', '}']).next().unwrap();
        let (jobs, upload) = (after("--max-jobs="), after("--max-upload="));
        let [count, each, volume] =
            [jobs, upload, after("storage: ")].map(|text| text.parse::<Size>().unwrap().0);
        assert!(2 * count * each < volume, "unfinished jobs, and as many uploads");
        Cluster::start(&format!("--max-jobs={jobs} --max-upload={upload}"))
            .exits(0, "prove reduced --detach");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_services_forbid_their_own_core_dumps() {
    let cluster = Cluster::start("");
    for service in [&cluster.worker("rack-1", "", ""), &cluster.coordinator] {
        let limits = std::fs::read_to_string(format!("/proc/{}/limits", service.child.id())).unwrap();
        let core = limits.lines().find_map(|line| line.strip_prefix("Max core file size")).unwrap();
        assert_eq!(Vec::from_iter(core.split_whitespace()), ["0", "0", "bytes"]);
    }
}
