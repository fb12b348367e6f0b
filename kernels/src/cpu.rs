//! Which vector instructions this build uses. Plonky3 fixes them at compile time.

/// The vector path of this build: `AVX-512`, `AVX2`, `NEON` or `scalar`.
pub fn vector_path() -> &'static str {
    if cfg!(all(target_arch = "x86_64", target_feature = "avx512f")) {
        "AVX-512"
    } else if cfg!(all(target_arch = "x86_64", target_feature = "avx2")) {
        "AVX2"
    } else if cfg!(all(target_arch = "aarch64", target_feature = "neon")) {
        "NEON"
    } else {
        "scalar"
    }
}

/// The path that a build for this CPU would use, if it is wider than this build's.
pub fn better_vector_path() -> Option<&'static str> {
    #[cfg(target_arch = "x86_64")]
    let paths =
        [("AVX-512", is_x86_feature_detected!("avx512f")), ("AVX2", is_x86_feature_detected!("avx2"))];
    #[cfg(not(target_arch = "x86_64"))]
    let paths: [(&str, bool); 0] = [];
    paths
        .into_iter()
        .find_map(|(path, present)| present.then_some(path))
        .filter(|&best| best != vector_path())
}
