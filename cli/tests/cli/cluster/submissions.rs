//! Openings that a cluster holds are proved under no other statement, here or there.

use super::Cluster;
use crate::support::assert_says;

/// A new market in `m2`, and a copy of it in `other` that has dropped a provider.
fn with_two_statements() -> Cluster {
    let cluster = Cluster::start("");
    let sandbox = &cluster.sandbox;
    sandbox.write("buyer.csv", crate::market::table(1, 24));
    sandbox.write("costs.csv", "label,ash,birch,cedar\nash,4,-1,-7\nbirch,0,9,1\ncedar,-2,0,30\n");
    sandbox.write("invited.csv", "name,rows\neast,30\nnorth,\nwest,30\n");
    sandbox.keygen("operator");
    sandbox.ok("terms buyer.csv --out earlier");
    sandbox.ok(
        "terms buyer.csv --out m2 --tables 4 --depth 3 --payoff costs.csv --currency EUR --budget 99.50 --buyer Acme \
         --title Trees --key earlier/private/buyer.key --operator operator.pub --invite invited.csv",
    );
    for (seed, name) in (2..).zip(["east", "north", "west"]) {
        sandbox.write("table.csv", crate::market::table(seed, 30));
        sandbox.ok(&format!("commit table.csv --terms m2/public/terms.json --name {name} --out m2"));
    }
    sandbox.ok("seal m2");
    for folder in ["public", "private"] {
        for file in sandbox.list(&format!("m2/{folder}")) {
            sandbox.copy(&format!("m2/{folder}/{file}"), &format!("other/{folder}/{file}"));
        }
    }
    sandbox.ok("seal other --without west");
    cluster
}

#[test]
fn a_detached_job_holds_its_openings_until_it_is_cancelled() {
    let cluster = with_two_statements();
    let job = cluster.exits(0, "prove m2 --detach --json").json()["fingerprint"].as_str().unwrap().to_owned();
    let held = ["given to a cluster", "give its rows to anybody", &format!("zkv job cancel {job}")];
    cluster.sandbox.fails(2, "prove other", &held);
    cluster.sandbox.fails(2, "seal m2 --without west", &held);
    assert_says(&cluster.exits(2, "prove other --detach").err, &held);

    cluster.exits(0, &format!("job cancel {job}"));
    cluster.sandbox.ok("seal m2 --without west --dry-run");
    cluster.sandbox.ok("prove other");
}

#[test]
fn a_job_that_was_done_and_removed_unfetched_has_spent_its_openings() {
    let cluster = with_two_statements();
    cluster.exits(0, "prove other --detach");
    let worker = cluster.worker("rack-1", "", "");
    cluster.await_status(|status| status["jobs"][0]["state"] == "done");
    cluster.exits(0, "job remove other");
    drop(worker);
    cluster.await_status(|status| status["workers"].as_array().unwrap().is_empty());
    cluster.exits(0, "prove other --detach");
    cluster.exits(0, "job cancel other");
    cluster.sandbox.fails(2, "prove m2", &["already proved"]);
}

#[test]
fn a_market_with_every_term_and_a_drop_gives_the_single_node_proof() {
    let cluster = with_two_statements();
    let _workers = ["rack-1", "rack-2"].map(|name| cluster.worker(name, "", ""));
    assert_says(&cluster.exits(0, "prove other").out, &["99.50 EUR", "dropped      west"]);
    cluster.sandbox.ok("prove other --out alone");
    assert!(cluster.sandbox.read("other/public/proof.zkv") == cluster.sandbox.read("alone/public/proof.zkv"));
}

#[test]
#[cfg(unix)]
fn no_openings_are_freed_while_a_job_is_on_its_way() {
    let cluster = with_two_statements();
    cluster.exits(0, "prove m2 --detach");
    let uploading = zkv_files::Lock::shared(&cluster.sandbox.path("home/.local/state/zkv/proved")).unwrap();
    cluster.exits(0, "job cancel m2");
    cluster.sandbox.fails(2, "prove other", &["given to a cluster"]);
    drop(uploading);
    cluster.exits(0, "job remove m2");
    cluster.sandbox.ok("prove other");
}

#[test]
fn a_cancelled_job_frees_nothing_while_another_clients_job_for_its_market_stands() {
    let cluster = with_two_statements();
    for name in ["billing", "research"] {
        cluster.sandbox.ok(&format!("cluster issue keys {name} --role client"));
        cluster.exits_as(name, 0, "prove m2 --detach");
    }
    cluster.exits_as("research", 0, "job cancel m2");
    cluster.sandbox.fails(2, "prove other", &["given to a cluster"]);

    // Nor once that job has given its proof, and has been removed where this machine did not hear of it.
    let _worker = cluster.worker("rack-1", "", "");
    let (mut billing, job) =
        (cluster.client("billing"), cluster.witness("m2").job().statement().fingerprint());
    billing.watch(job, |_| {}).and_then(|_| billing.remove(job)).unwrap();
    cluster.exits_as("research", 0, "job remove m2");
    cluster.sandbox.fails(2, "prove other", &["given to a cluster"]);
}

#[test]
fn a_failed_upload_frees_nothing_while_another_clients_job_for_its_market_stands() {
    let cluster = with_two_statements();
    for name in ["billing", "research"] {
        cluster.sandbox.ok(&format!("cluster issue keys {name} --role client"));
    }
    cluster.client("billing").submit(&cluster.witness("m2")).unwrap();
    let mut damaged = cluster.sandbox.read("m2/private/north.opening");
    damaged[200] ^= 1;
    cluster.sandbox.write("m2/private/north.opening", damaged);
    assert_says(&cluster.exits_as("research", 2, "prove m2 --detach").err, &["north is unusable"]);
    cluster.sandbox.fails(2, "prove other", &["given to a cluster"]);
}
