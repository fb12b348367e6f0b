use std::fs;
use std::os::unix::fs::PermissionsExt;

use zkv_net::{Authority, Credentials, Revoked, Rights, Role};

#[test]
fn each_folder_is_private_and_carries_its_role() {
    let folder = tempfile::tempdir().unwrap();
    Credentials::init(folder.path(), &["prover.internal".into()]).unwrap();
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 4);
    for role in [Role::Coordinator, Role::Worker, Role::Client] {
        let home = folder.path().join(role.to_string());
        assert_eq!(Credentials::load(&home).unwrap().role(), role);
        assert_eq!(home.join("key.pem").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }
}

#[test]
fn nothing_is_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    Credentials::init(folder.path(), &[]).unwrap();
    let key = || fs::read(folder.path().join("worker/key.pem")).unwrap();
    let before = key();
    assert!(Credentials::init(folder.path(), &[]).unwrap_err().to_string().contains("already holds"));
    assert_eq!(key(), before);
}

#[test]
fn a_host_cannot_have_a_port_or_name_a_role() {
    let folder = tempfile::tempdir().unwrap();
    for host in ["prover:7400", "", "Client.Role.zkv.invalid"] {
        let error = Credentials::init(folder.path(), &[host.into()]).unwrap_err();
        assert!(error.to_string().contains("is not a host name"), "{error}");
    }
}

#[test]
fn unusable_folders_are_explained() {
    let folder = tempfile::tempdir().unwrap();
    Credentials::init(folder.path(), &[]).unwrap();
    let path = |name| folder.path().join(name);
    let problem = |name| Credentials::load(&path(name)).unwrap_err().to_string();
    assert!(problem("").contains("cert.pem: No such file"));
    fs::copy(path("client/key.pem"), path("worker/key.pem")).unwrap();
    assert!(problem("worker").contains("unusable"));
    fs::write(path("client/ca.pem"), "text").unwrap();
    assert!(problem("client").contains("ca.pem: it is damaged"));
}

#[test]
fn the_stored_authority_still_signs_and_its_list_still_holds() {
    let (folder, stored) =
        (tempfile::tempdir().unwrap(), concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/authority-1"));
    let copy =
        std::process::Command::new("cp").args(["-R", &format!("{stored}/.")]).arg(folder.path()).status();
    assert!(copy.unwrap().success());
    let mut authority = Authority::open(folder.path()).unwrap();
    let names =
        Vec::from_iter(authority.certificates().iter().map(|each| (&*each.name, each.revoked.is_some())));
    assert_eq!(names, [("coordinator", false), ("worker", false), ("client", false), ("billing", true)]);

    let load = |name| Credentials::load(&folder.path().join(name)).unwrap();
    let old = load("billing");
    for name in ["billing", "coordinator"] {
        authority.renew(name, &[], 1, None).unwrap();
    }
    assert_eq!(authority.certificates()[5].hosts, ["prover.internal"]);
    let mut revoked = Revoked::new(&load("coordinator"), None);
    assert_eq!(revoked.refresh(), Ok(true));
    assert!(revoked.objection(old.holder()).unwrap().contains("revoked"));
    assert_eq!(revoked.objection(load("billing").holder()), None);
}

#[test]
fn a_list_with_any_changed_letter_is_refused_or_says_the_same() {
    let folder = tempfile::tempdir().unwrap();
    Credentials::init(folder.path(), &[]).unwrap();
    let mut authority = Authority::open(folder.path()).unwrap();
    authority.revoke("worker", false).unwrap();
    let [coordinator, worker] =
        ["coordinator", "worker"].map(|name| Credentials::load(&folder.path().join(name)).unwrap());
    let (path, whole) = (authority.list_path(), fs::read(authority.list_path()).unwrap());
    for place in 0..whole.len() {
        let mut changed = whole.clone();
        changed[place] ^= 1;
        fs::write(&path, changed).unwrap();
        let mut revoked = Revoked::new(&coordinator, Some(&*path));
        assert!(revoked.refresh().is_err() || revoked.objection(worker.holder()).is_some(), "byte {place}");
    }
}

#[test]
fn a_name_cannot_claim_a_right_or_take_anothers_folder() {
    let folder = tempfile::tempdir().unwrap();
    Credentials::init(folder.path(), &[]).unwrap();
    let mut authority = Authority::open(folder.path()).unwrap();
    for name in ["admin.right.zkv.invalid", "../up", "", "Billing", "-x", "authority", "worker"] {
        assert!(authority.issue(name, Rights::Client, 1, None).is_err(), "{name}");
    }
    assert!(authority.issue("billing", Rights::Client, 1, Some(&folder.path().join("worker"))).is_err());
    assert!(authority.renew("client", &[], 1, Some(&folder.path().join("worker"))).is_err());
    assert!(authority.revoke("coordinator", false).is_err() && authority.certificates().len() == 3);
    let issued = authority.issue("admin", Rights::Client, 1, None).unwrap();
    assert!(!Credentials::load(&issued).unwrap().holder().is_administrator);
}
