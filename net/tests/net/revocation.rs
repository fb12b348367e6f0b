//! No list, file or restart takes a revocation back.

use std::fs;
use std::path::PathBuf;

use tempfile::TempDir;
use zkv_net::{Authority, Revoked};

use crate::greeting::{authority, load};

/// Revokes a name, and returns the authority's new list.
fn revoke(folder: &TempDir, name: &str) -> Vec<u8> {
    let mut authority = Authority::open(folder.path()).unwrap();
    authority.revoke(name, false).unwrap();
    fs::read(authority.list_path()).unwrap()
}

fn live_list(folder: &TempDir) -> PathBuf {
    folder.path().join("coordinator/revoked.pem")
}

/// What a coordinator does at its start, with the credentials' own folder for its state.
fn start(folder: &TempDir) -> Revoked {
    let mut revoked = Revoked::new(&load(folder, "coordinator"), None);
    revoked.refresh().unwrap();
    revoked.recall(folder.path()).unwrap();
    revoked.record().unwrap();
    revoked
}

fn refuses(revoked: &Revoked, folder: &TempDir, name: &str) -> bool {
    revoked.objection(load(folder, name).holder()).is_some()
}

#[test]
fn lists_in_any_order_come_to_the_newest() {
    for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
        let ours = authority();
        let lists = [fs::read(live_list(&ours)).unwrap(), revoke(&ours, "client"), revoke(&ours, "worker")];
        let mut running = start(&ours);
        let mut newest = 0;
        for index in order {
            fs::write(live_list(&ours), &lists[index]).unwrap();
            assert_eq!(running.refresh(), Ok(index > newest));
            running.record().unwrap();
            newest = newest.max(index);
            for revoked in [&running, &start(&ours)] {
                assert_eq!(refuses(revoked, &ours, "client"), newest >= 1);
                assert_eq!(refuses(revoked, &ours, "worker"), newest >= 2);
                let older = format!("is list {}, which is older than list {}", index + 1, newest + 1);
                assert_eq!(
                    revoked.warning().map(|text| text.contains(&older)),
                    (index < newest).then_some(true)
                );
            }
        }
        fs::remove_file(live_list(&ours)).unwrap();
        assert!(refuses(&start(&ours), &ours, "worker"));
    }
}

#[test]
fn an_authority_that_was_restored_from_a_copy_can_only_add() {
    let ours = authority();
    let register = ours.path().join("authority/issued.json");
    let copy = fs::read(&register).unwrap();
    fs::write(live_list(&ours), revoke(&ours, "client")).unwrap();
    start(&ours);
    fs::write(register, copy).unwrap();
    fs::write(live_list(&ours), revoke(&ours, "worker")).unwrap();
    for revoked in [start(&ours), start(&ours)] {
        assert!(refuses(&revoked, &ours, "client") && refuses(&revoked, &ours, "worker"));
        assert!(revoked.warning().unwrap().contains("revoke it again"));
    }
    fs::write(live_list(&ours), revoke(&ours, "client")).unwrap();
    assert_eq!(start(&ours).warning(), None);
}

#[test]
fn each_authority_has_its_own_numbers_and_signature() {
    let (ours, theirs) = (authority(), authority());
    let trusted = ours.path().join("coordinator/ca.pem");
    let roots = [&ours, &theirs].map(|each| fs::read(each.path().join("authority/ca.pem")).unwrap());
    fs::write(&trusted, roots.concat()).unwrap();
    revoke(&theirs, "worker");
    let lists = [revoke(&ours, "client"), revoke(&theirs, "client")];
    fs::write(live_list(&ours), lists.concat()).unwrap();
    assert_eq!(start(&ours).warning(), None);

    // The last full line of base64 lies within the signature.
    let mut forged = lists[1].clone();
    let place = forged.len() - "\n-----END X509 CRL-----\n".len() - 20;
    let place = (0..place).rfind(|&place| forged[place].is_ascii_alphabetic()).unwrap();
    forged[place] ^= b'a' ^ b'A';
    fs::write(live_list(&ours), forged).unwrap();
    assert!(Revoked::new(&load(&ours, "coordinator"), None).refresh().is_err());

    fs::write(&trusted, &roots[0]).unwrap();
    fs::write(live_list(&ours), revoke(&ours, "worker")).unwrap();
    start(&ours);
    fs::write(&trusted, roots.concat()).unwrap();
    assert!(refuses(&start(&ours), &theirs, "client"));
}

#[test]
fn several_files_are_all_heeded_whatever_is_wrong_with_one() {
    let ours = authority();
    let paths = [live_list(&ours), ours.path().join("absent.pem"), ours.path().join("elsewhere.pem")];
    let mut revoked = Revoked::new(&load(&ours, "coordinator"), paths.iter().map(PathBuf::as_path));
    fs::write(&paths[2], revoke(&ours, "client")).unwrap();
    assert_eq!((revoked.refresh(), revoked.warning()), (Ok(true), None));
    fs::write(&paths[0], "text").unwrap();
    fs::write(&paths[2], revoke(&ours, "worker")).unwrap();
    assert!(revoked.refresh().is_err() && refuses(&revoked, &ours, "worker"));
}

#[test]
fn a_record_that_cannot_be_written_is_tried_again_and_a_damaged_one_is_refused() {
    let ours = authority();
    let state = ours.path().join("state");
    let fresh = || Revoked::new(&load(&ours, "coordinator"), None);
    let mut revoked = fresh();
    revoked.recall(&state).unwrap();
    fs::write(live_list(&ours), revoke(&ours, "client")).unwrap();
    revoked.refresh().unwrap();
    assert!(revoked.record().is_err() && refuses(&revoked, &ours, "client"));
    fs::create_dir(&state).unwrap();
    revoked.record().unwrap();

    let record = state.join("revocations.pem");
    fs::write(&record, &fs::read(&record).unwrap()[..200]).unwrap();
    assert!(fresh().recall(&state).unwrap_err().to_string().contains("revocations.pem: it is damaged"));
    fs::copy(live_list(&ours), &record).unwrap();
    fresh().recall(&state).unwrap();
}
