use std::ops::ControlFlow;

use zkv_core::keys::Key;
use zkv_core::market::Format;
use zkv_driver::{Fleet, FleetError, Request, Witness, prove_with};
use zkv_kernels::{Reply, Shard, ShardId};
use zkv_payload::{Parcel, Payload};

use zkv_service::internal::inputs::pour;
use zkv_service::internal::result::{Fetched, wrap};

use super::*;
use crate::actor::testing;

/// A stored folder for each version of the bundles. The last has its inputs encrypted.
const FIXTURES: [&str; 4] = [
    concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/state-1"),
    concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/state-2"),
    concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/state-3"),
    concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/state-4"),
];
const PROOF: &[u8] = b"stands for a proof";

fn client() -> Key {
    Key::new([9; 32])
}

fn store_key() -> StoreKey {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, [8; 32]).unwrap();
    StoreKey::read(file.path(), Path::new("state")).unwrap()
}

fn submit(store: &Store, witness: &Witness, sequence: u64) -> Record {
    let fingerprint = witness.job().statement().fingerprint();
    let record =
        Record { owner: Some("billing".into()), ..Record::new(fingerprint, sequence, 1_800_000_000) };
    let (mut upload, _) = store.begin_upload(witness.job().clone(), witness.secrets().clone()).unwrap();
    let append = |part: Blob| {
        upload.append(&mut part.to_vec()).unwrap();
        ControlFlow::Continue(())
    };
    pour(&mut &*witness, &client(), append).unwrap();
    store.accept(upload.finish().unwrap(), record, &Claim::of(witness.job().statement()), None).unwrap()
}

fn parts(result: &Kept, wanted: Option<&[u32]>) -> Vec<Vec<u8>> {
    result.select(wanted.map(Vec::from)).into_iter().map(|part| result.read(part).unwrap().to_vec()).collect()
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
    let (store, _) = Store::open(newest, Some(store_key())).unwrap();
    let witness = testing::witness_in(Format::One, false);
    let done = Record { state: JobState::Done, ended: Some(1_800_000_009), ..submit(&store, &witness, 0) };
    let mut outcome = zkv_driver::prove(&witness, &mut ()).unwrap();
    // The store does not look inside a proof, so the fixture is spared a megabyte.
    outcome.proof = PROOF.into();
    store.end(&done, &store.inputs(done.home()).unwrap().result(outcome).unwrap()).unwrap();
    submit(&store, &testing::witness_in(Format::One, true), 1);
}

#[test]
fn a_stored_folder_of_each_version_is_still_read() {
    FIXTURES.into_iter().for_each(is_still_read);
}

fn is_still_read(fixture: &str) {
    let folder = copy_of(fixture);
    let (store, records) = Store::open(folder.path(), Some(store_key())).unwrap();
    let [done, queued] = &records[..] else { panic!("{records:?}") };
    assert_eq!((done.state, queued.state), (JobState::Done, JobState::Queued));

    let is_recent = FIXTURES[2..].contains(&fixture);
    assert_eq!(done.owner.as_deref(), is_recent.then_some("billing"));
    assert!(done.ended.is_some() && queued.ended.is_none());

    let result = store.result(done.home()).unwrap();
    let unwrap = |key| Key::new(wrap(key, &client(), done.fingerprint));
    let outcome = Fetched::read(parts(&result, None), None, unwrap).unwrap().delivery;
    assert_eq!(
        Fetched::read(parts(&result, None), None, Key::new).is_none(),
        is_recent,
        "version 3 needs its key"
    );
    let witness = testing::witness_in(Format::One, false);
    let some =
        Fetched::read(parts(&result, Some(&[1])), Some(&[1]), |_| witness.secrets().result_key()).unwrap();
    let totals: Vec<i64> = outcome.receipts.iter().map(|receipt| receipt.total()).collect();
    assert_eq!((&some.delivery.receipts[..], &some.totals.providers), (&outcome.receipts[1..], &totals));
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
    let inputs = store.inputs(queued.home()).unwrap();
    let parcel = |id: ShardId| Parcel::from_bytes(&inputs.shard(id.0).unwrap()).unwrap();
    assert_eq!(parcel(ShardId(0)).1.is_some(), fixture != FIXTURES[0], "crowns came with version 2");
    let shards = inputs.job.standing_shards().map(|id| parcel(id).start(inputs.job.clone(), id).unwrap());
    let proved = prove_with(&inputs.job, &inputs.secrets, &mut Stored(shards.collect()), &mut ()).unwrap();
    assert_eq!(zkv_core::verify(&proved.proof).unwrap().statement.fingerprint(), queued.fingerprint);
}

#[test]
fn inputs_last_until_the_job_ends_and_are_private() {
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = Store::open(folder.path(), None).unwrap();
    let record = submit(&store, &testing::witness(false), 0);
    let witness = testing::witness(true);
    std::mem::forget(store.begin_upload(witness.job().clone(), witness.secrets().clone()).unwrap());
    drop(store);

    let (store, records) = Store::open(folder.path(), None).unwrap();
    assert_eq!(records, std::slice::from_ref(&record));
    assert_eq!(
        files(folder.path()).len(),
        5,
        "the lock, the record, the owner, the claim and the inputs, but not the cut upload"
    );
    for path in files(folder.path()).into_iter().chain([store.path(record.home()), store.jobs.clone()]) {
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o077, 0, "{}", path.display());
    }
    store.end(&Record { state: JobState::Cancelled, ..record.clone() }, &[]).unwrap();
    assert!(files(&store.jobs).iter().all(|path| path.ends_with(RECORD) || path.ends_with(OWNER)));
    store.remove(record.home()).unwrap();
    assert_eq!(files(folder.path()), [folder.path().join("lock")]);
}

#[test]
fn encrypted_inputs_that_lose_their_last_parts_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = Store::open(folder.path(), Some(store_key())).unwrap();
    let home = submit(&store, &testing::witness(false), 0).home();
    let path = store.path(home).join(INPUTS);
    assert!(store.inputs(home).is_ok());
    for _ in 0..3 {
        let bundle = Bundle::open(&path, Some(&store_key())).unwrap();
        // The last part has a length of 8 bytes and a check of 32, and the file's end has 8.
        let last = 8 + 32 + bundle.length(bundle.parts() - 1).unwrap();
        let mut bytes = fs::read(&path).unwrap();
        bytes.drain(bytes.len() - 8 - last..bytes.len() - 8);
        fs::write(&path, bytes).unwrap();
        assert_eq!(store.inputs(home).err().unwrap().to_string(), "a part is missing");
    }
}

#[test]
fn a_job_stays_if_the_one_that_replaces_it_cannot_be_stored() {
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = Store::open(folder.path(), None).unwrap();
    let witness = testing::witness(false);
    let earlier = submit(&store, &witness, 0);
    // A link to nowhere looks like a free name, and no folder can be moved onto it.
    let next = store.path(Record { twin: 1, ..earlier.clone() }.home());
    std::os::unix::fs::symlink("nowhere", next).unwrap();
    let (upload, _) = store.begin_upload(witness.job().clone(), witness.secrets().clone()).unwrap();
    let claim = Claim::of(witness.job().statement());
    assert!(store.accept(upload.finish().unwrap(), earlier.clone(), &claim, Some(earlier.home())).is_err());
    assert!(store.inputs(earlier.home()).is_ok());
}

#[test]
fn of_two_queued_statements_only_the_first_to_end_may_give_a_proof() {
    let [first, second] = [Format::One, Format::Two].map(|format| testing::witness_in(format, false));
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = Store::open(folder.path(), None).unwrap();
    let jobs = [submit(&store, &first, 0), submit(&store, &second, 1)].map(|record| record.home());
    // As 0.1.0 would have stored them.
    jobs.iter().for_each(|&job| fs::remove_file(store.path(job).join(CLAIM)).unwrap());
    store.spend(jobs[0]).unwrap();
    drop(store);

    let (store, _) = Store::open(folder.path(), None).unwrap();
    let refusal = store.spend(jobs[1]).unwrap_err();
    assert!(refusal.contains("the openings of clinic-north, clinic-south, buyer"), "{refusal}");
    assert_eq!(store.spend(jobs[0]), Ok(()));
    assert_eq!(store.spend(submit(&store, &testing::witness(true), 2).home()), Ok(()), "other commitments");
}

#[test]
fn a_proof_that_cannot_be_recorded_is_withheld() {
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = Store::open(folder.path(), None).unwrap();
    let job = submit(&store, &testing::witness(false), 0).home();
    fs::remove_dir(&store.proved).and_then(|()| fs::write(&store.proved, "")).unwrap();
    assert!(store.spend(job).unwrap_err().contains("withheld"));
}

#[test]
fn the_record_of_a_proof_follows_from_its_statement_and_stops_a_start_if_it_is_damaged() {
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = Store::open(folder.path(), None).unwrap();
    let witness = testing::witness(false);
    store.spend(submit(&store, &witness, 0).home()).unwrap();
    let [record] = &files(&store.proved)[..] else { panic!("one proof has one record") };
    drop(store);
    let public = folder.path().join("public");
    Claim::of(witness.job().statement()).write(&public).unwrap();
    let mut bytes = fs::read(record).unwrap();
    assert_eq!(bytes, fs::read(public).unwrap());

    let in_last_tag = bytes.len() - 9;
    bytes[in_last_tag] ^= 1;
    fs::write(record, bytes).unwrap();
    let refusal = Store::open(folder.path(), None).err().unwrap().to_string();
    assert!(refusal.contains(record.to_str().unwrap()) && refusal.contains("Restore it"), "{refusal}");
}

#[test]
fn the_room_set_aside_covers_both_bundles() {
    let folder = tempfile::tempdir().unwrap();
    let ((store, _), witness) = (Store::open(folder.path(), None).unwrap(), testing::witness(true));
    let home = submit(&store, &witness, 0).home();
    let result = store.inputs(home).unwrap().result(zkv_driver::prove(&witness, &mut ()).unwrap()).unwrap();
    let inputs = store.path(home).join(INPUTS).metadata().unwrap().len();
    let bytes = inputs + result.iter().map(|part| part.len() as u64).sum::<u64>();
    assert!((bytes..2 * bytes).contains(&Footprint::of(witness.job()).disk), "{bytes}");
}

#[test]
fn a_folder_in_use_or_of_another_kind_is_refused() {
    let refusal = |folder: &TempDir| Store::open(folder.path(), None).err().unwrap().to_string();
    let folder = tempfile::tempdir().unwrap();
    let _first = Store::open(folder.path(), None).unwrap();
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
        let records = Store::open(folder.path(), None).unwrap().1;
        assert_eq!(
            (records.len(), records.iter().filter(|job| job.state == JobState::Failed).count()),
            (2, 1)
        );
    }
    fs::write(&record, r#"{"version": 2}"#).unwrap();
    assert!(Store::open(folder.path(), None).err().unwrap().to_string().contains("format version 2"));
}

#[test]
fn every_cut_and_every_changed_byte_of_a_bundle_is_noticed() {
    for key in [None, Some(&store_key())] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("bundle");
        let mut writer = BundleWriter::create(&path, key).unwrap();
        [&b"first"[..], b"", b"third"].iter().for_each(|part| writer.append(part).unwrap());
        assert_eq!(writer.written().read(2).unwrap(), b"third");
        writer.finish().unwrap();
        let whole = fs::read(&path).unwrap();
        let reads = |bytes: &[u8]| {
            fs::write(&path, bytes).unwrap();
            Bundle::open(&path, key)
                .is_ok_and(|bundle| (0..bundle.parts()).all(|part| bundle.read(part).is_ok()))
        };
        assert!(reads(&whole));
        for place in 0..whole.len() {
            let mut changed = whole.clone();
            // This bit turns the version into no earlier one, which would read the same.
            changed[place] ^= 8;
            assert!(!reads(&changed) && !reads(&whole[..place]), "byte {place}");
        }
    }
}
