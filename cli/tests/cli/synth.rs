//! `zkv synth`.

use crate::support::{Sandbox, assert_says};

#[test]
fn files_have_the_sizes_asked_for_on_any_threads() {
    let sandbox = Sandbox::new();
    let sizes = "--rows 11 --providers 3 --validation-rows 2 --features 2 --classes 3";
    let printed = sandbox.ok(&format!("synth {sizes} --out a --threads 1"));
    assert_says(&printed.out, &["zkv run", "--provider provider-3=a/provider-3.csv", "--classes 0,1,2"]);
    sandbox.ok(&format!("synth {sizes} --out b --threads 3"));
    sandbox.ok(&format!("synth {sizes} --out c --seed 1"));
    for (name, rows) in [("validation", 2), ("provider-1", 4), ("provider-2", 4), ("provider-3", 3)] {
        let [a, b, c] = ["a", "b", "c"].map(|folder| sandbox.text(&format!("{folder}/{name}.csv")));
        assert_eq!((a.lines().next(), a.lines().count()), (Some("x1,x2,label"), rows + 1));
        assert_eq!(a, b);
        assert_ne!(a, c);
    }
    assert_eq!(sandbox.path("a").read_dir().unwrap().count(), 4);
}

#[test]
fn nothing_is_overwritten() {
    let sandbox = Sandbox::new();
    sandbox.write("data/provider-2.csv", "precious");
    sandbox.fails(2, "synth --out data", &["provider-2.csv", "exists already"]);
    assert_eq!(sandbox.text("data/provider-2.csv"), "precious");
    assert_eq!(sandbox.path("data").read_dir().unwrap().count(), 1);
}

#[test]
fn impossible_sizes_are_refused_by_name() {
    let sandbox = Sandbox::new();
    for wrong in
        ["--rows 0", "--rows 3", "--classes 1", "--features 9000", "--providers 0", "--validation-rows 0"]
    {
        sandbox.fails(2, &format!("synth --out data {wrong}"), &[wrong.split(' ').next().unwrap()]);
    }
    assert!(!sandbox.path("data").exists());
}
