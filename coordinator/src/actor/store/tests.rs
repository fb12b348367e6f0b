use zkv_core::keys::Key;
use zkv_core::market::Format;
use zkv_driver::{Fleet, FleetError, Request, Witness, prove_with};
use zkv_kernels::{Reply, Shard, ShardId};
use zkv_payload::{Parcel, Payload};

use zkv_service::internal::parts::{of_inputs, read_result, wrap};

use super::*;
use crate::actor::testing;

/// A stored folder for each version of the bundles.
const FIXTURES: [&str; 3] = [
    concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/state-1"),
    concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/state-2"),
    concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/state-3"),
];
const PROOF: &[u8] = b"stands for a proof";

fn client() -> Key {
    Key::new([9; 32])
}

fn submit(store: &Store, witness: &Witness, sequence: u64) -> Record {
    let fingerprint = witness.job().statement().fingerprint();
    let record =
        Record { owner: Some("billing".into()), ..Record::new(fingerprint, sequence, 1_800_000_000) };
    let mut upload = store.begin_upload().unwrap();
    of_inputs(witness, &client()).for_each(|part| upload.append(&part).unwrap());
    store.accept(upload.finish().unwrap(), &record, &Claim::of(witness.job().statement())).unwrap();
    record
}

fn parts(bundle: &Bundle) -> Vec<Blob> {
    (0..bundle.parts()).map(|part| bundle.read(part).unwrap().into()).collect()
}

/// Every file under a folder.
fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

fn copy_of(fixture: &str) -> TempDir {
    let copy = tempfile::tempdir().unwrap();
    for path in files(fixture.as_ref()) {
        let target = copy.path().join(path.strip_prefix(fixture).unwrap());
        fs::create_dir_all(target.parent().unwrap()).and_then(|()| fs::copy(path, target)).unwrap();
    }
    copy
}

#[test]
#[ignore = "writes the fixture of a new format version"]
fn write_the_fixture() {
    let newest = Path::new(FIXTURES[FIXTURES.len() - 1]);
    assert!(!newest.exists(), "a stored fixture is never rewritten");
    let (store, _) = Store::open(newest).unwrap();
    let witness = testing::witness(false);
    let done = Record { state: JobState::Done, ended: Some(1_800_000_009), ..submit(&store, &witness, 0) };
    let mut outcome = zkv_driver::prove(&witness, &mut ()).unwrap();
    // The store does not look inside a proof, so the fixture is spared a megabyte.
    outcome.proof = PROOF.into();
    store.end(&done, &store.inputs(done.fingerprint).unwrap().result(outcome)).unwrap();
    submit(&store, &testing::witness(true), 1);
}

#[test]
fn a_stored_folder_of_each_version_is_still_read() {
    FIXTURES.into_iter().for_each(is_still_read);
}

fn is_still_read(fixture: &str) {
    let folder = copy_of(fixture);
    let (store, records) = Store::open(folder.path()).unwrap();
    let [done, queued] = &records[..] else { panic!("{records:?}") };
    assert_eq!((done.state, queued.state), (JobState::Done, JobState::Queued));

    assert_eq!(done.owner.as_deref(), (fixture == FIXTURES[2]).then_some("billing"));
    assert!(done.ended.is_some() && queued.ended.is_none());

    let result = parts(&store.result(done.fingerprint).unwrap());
    let outcome = read_result(&result, |key| Key::new(wrap(key, &client(), done.fingerprint))).unwrap();
    let witness = testing::witness_in(Format::One, false);
    assert!(read_result(&result, |_| witness.secrets().result_key()).is_some());
    assert_eq!(read_result(&result, Key::new).is_none(), fixture == FIXTURES[2], "version 3 needs its key");
    let totals: Vec<i64> = outcome.receipts.iter().map(|receipt| receipt.total()).collect();
    assert_eq!((&outcome.proof[..], outcome.pool), (PROOF, zkv_core::valuation::pool(&totals)));
    assert_eq!((outcome.receipts[1].fingerprint, outcome.receipts[1].scores.len()), (done.fingerprint, 2));

    struct Stored(Vec<Shard>);
    impl Fleet for Stored {
        fn exchange(
            &mut self,
            requests: &[Request],
            sink: &mut (dyn FnMut(ShardId, Reply) + Send),
        ) -> Result<(), FleetError> {
            for Request { shards, command } in requests {
                shards.iter().for_each(|&id| sink(id, self.0[id.index()].apply(command).unwrap()));
            }
            Ok(())
        }
    }
    let inputs = store.inputs(queued.fingerprint).unwrap();
    let parcel = |id: ShardId| Parcel::from_bytes(&inputs.shard(id.0).unwrap()).unwrap();
    assert_eq!(parcel(ShardId(0)).1.is_some(), fixture != FIXTURES[0], "crowns came with version 2");
    let shards = inputs.job.standing_shards().map(|id| parcel(id).start(inputs.job.clone(), id).unwrap());
    let proved = prove_with(&inputs.job, &inputs.secrets, &mut Stored(shards.collect()), &mut ()).unwrap();
    assert_eq!(zkv_core::verify(&proved.proof).unwrap().statement.fingerprint(), queued.fingerprint);
}

#[test]
fn inputs_last_until_the_job_ends_and_are_private() {
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = Store::open(folder.path()).unwrap();
    let record = submit(&store, &testing::witness(false), 0);
    std::mem::forget(store.begin_upload().unwrap());
    drop(store);

    let (store, records) = Store::open(folder.path()).unwrap();
    assert_eq!(records, std::slice::from_ref(&record));
    assert_eq!(
        files(folder.path()).len(),
        5,
        "the lock, the record, the owner, the claim and the inputs, but not the cut upload"
    );
    for path in files(folder.path()).into_iter().chain([store.home(record.fingerprint), store.jobs.clone()]) {
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o077, 0, "{}", path.display());
    }
    store.end(&Record { state: JobState::Cancelled, ..record.clone() }, &[]).unwrap();
    assert!(files(&store.jobs).iter().all(|path| path.ends_with(RECORD) || path.ends_with(OWNER)));
    store.remove(record.fingerprint).unwrap();
    assert_eq!(files(folder.path()), [folder.path().join("lock")]);
}

#[test]
fn of_two_queued_statements_only_the_first_to_end_may_give_a_proof() {
    let [first, second] = [Format::One, Format::Two].map(|format| testing::witness_in(format, false));
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = Store::open(folder.path()).unwrap();
    let jobs = [submit(&store, &first, 0), submit(&store, &second, 1)].map(|record| record.fingerprint);
    // As 0.1.0 would have stored them.
    jobs.iter().for_each(|&job| fs::remove_file(store.home(job).join(CLAIM)).unwrap());
    store.spend(jobs[0]).unwrap();
    drop(store);

    let (store, _) = Store::open(folder.path()).unwrap();
    let refusal = store.spend(jobs[1]).unwrap_err();
    assert!(refusal.contains("the openings of clinic-north, clinic-south, buyer"), "{refusal}");
    assert_eq!(store.spend(jobs[0]), Ok(()));
    assert_eq!(
        store.spend(submit(&store, &testing::witness(true), 2).fingerprint),
        Ok(()),
        "other commitments"
    );
}

#[test]
fn a_proof_that_cannot_be_recorded_is_withheld() {
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = Store::open(folder.path()).unwrap();
    let job = submit(&store, &testing::witness(false), 0).fingerprint;
    fs::remove_dir(&store.proved).and_then(|()| fs::write(&store.proved, "")).unwrap();
    assert!(store.spend(job).unwrap_err().contains("withheld"));
}

#[test]
fn the_record_of_a_proof_follows_from_its_statement_and_stops_a_start_if_it_is_damaged() {
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = Store::open(folder.path()).unwrap();
    let witness = testing::witness(false);
    store.spend(submit(&store, &witness, 0).fingerprint).unwrap();
    let [record] = &files(&store.proved)[..] else { panic!("one proof has one record") };
    drop(store);
    let public = folder.path().join("public");
    Claim::of(witness.job().statement()).write(&public).unwrap();
    let mut bytes = fs::read(record).unwrap();
    assert_eq!(bytes, fs::read(public).unwrap());

    let in_last_tag = bytes.len() - 9;
    bytes[in_last_tag] ^= 1;
    fs::write(record, bytes).unwrap();
    let refusal = Store::open(folder.path()).err().unwrap().to_string();
    assert!(refusal.contains(record.to_str().unwrap()) && refusal.contains("Restore it"), "{refusal}");
}

#[test]
fn the_room_set_aside_covers_both_bundles() {
    let folder = tempfile::tempdir().unwrap();
    let ((store, _), witness) = (Store::open(folder.path()).unwrap(), testing::witness(true));
    let inputs = store.inputs(submit(&store, &witness, 0).fingerprint).unwrap();
    let result = inputs.result(zkv_driver::prove(&witness, &mut ()).unwrap());
    let bytes: usize = of_inputs(&witness, &client()).chain(result).map(|part| part.len()).sum();
    assert!((bytes..2 * bytes).contains(&(room::bytes_of(witness.job()) as usize)), "{bytes}");
}

#[test]
fn a_folder_in_use_or_of_another_kind_is_refused() {
    let refusal = |folder: &TempDir| Store::open(folder.path()).err().unwrap().to_string();
    let folder = tempfile::tempdir().unwrap();
    let _first = Store::open(folder.path()).unwrap();
    assert!(refusal(&folder).contains("another coordinator"));
    fs::remove_file(folder.path().join("lock")).unwrap();
    assert!(refusal(&folder).contains("not a coordinator's"));
}

#[test]
fn a_damaged_record_is_a_failed_job_and_a_newer_one_is_refused() {
    let folder = copy_of(FIXTURES[0]);
    let record = files(folder.path()).into_iter().find(|path| path.ends_with(RECORD)).unwrap();
    let whole = fs::read(&record).unwrap();
    for length in (0..whole.len() - 2).step_by(7) {
        fs::write(&record, &whole[..length]).unwrap();
        let records = Store::open(folder.path()).unwrap().1;
        assert_eq!(
            (records.len(), records.iter().filter(|job| job.state == JobState::Failed).count()),
            (2, 1)
        );
    }
    fs::write(&record, r#"{"version": 2}"#).unwrap();
    assert!(Store::open(folder.path()).err().unwrap().to_string().contains("format version 2"));
}

#[test]
fn every_cut_and_every_changed_byte_of_a_bundle_is_noticed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bundle");
    let mut writer = BundleWriter::create(&path).unwrap();
    [&b"first"[..], b"", b"third"].iter().for_each(|part| writer.append(part).unwrap());
    writer.finish().unwrap();
    let whole = fs::read(&path).unwrap();
    let reads = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        Bundle::open(&path).is_ok_and(|bundle| (0..bundle.parts()).all(|part| bundle.read(part).is_ok()))
    };
    assert!(reads(&whole));
    for place in 0..whole.len() {
        let mut changed = whole.clone();
        // This bit turns the version into no earlier one, which would read the same.
        changed[place] ^= 4;
        assert!(!reads(&changed) && !reads(&whole[..place]), "byte {place}");
    }
}
