//! Data flows one way through the crate.

use std::path::Path;

#[test]
fn each_module_uses_only_those_before_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let root = std::fs::read_to_string(source.join("lib.rs")).unwrap();
    let modules =
        Vec::from_iter(root.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')));
    for (rank, module) in modules.iter().enumerate() {
        let (mut paths, mut files) = (vec![source.join(module), source.join(format!("{module}.rs"))], 0);
        while let Some(path) = paths.pop() {
            paths.extend(path.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path()));
            let Ok(text) = std::fs::read_to_string(&path) else { continue };
            files += 1;
            for used in
                text.lines().filter_map(|line| line.strip_prefix("use crate::")?.split([':', ';']).next())
            {
                assert!(modules[..=rank].contains(&used), "{} uses {used}", path.display());
            }
        }
        assert!(files > 0, "{module}");
    }
}
