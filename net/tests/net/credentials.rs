use std::fs;
use std::os::unix::fs::PermissionsExt;

use zkv_net::{Credentials, Role};

#[test]
fn each_folder_is_private_and_carries_its_role() {
    let folder = tempfile::tempdir().unwrap();
    Credentials::init(folder.path(), &["prover.internal".into()]).unwrap();
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3);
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
