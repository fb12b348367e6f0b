//! Which vector instructions the kernels use. They are compiled for each path, and one is picked at the start.

use std::sync::LazyLock;

/// The environment variable that names a path, in place of the CPU's best.
const VARIABLE: &str = "ZKV_ARITHMETIC";

/// A set of instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Path {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
    Neon,
    Scalar,
}

/// The paths that this CPU has, from the best.
fn present() -> Vec<(Path, &'static str)> {
    let paths = [
        #[cfg(target_arch = "x86_64")]
        (Path::Avx512, "AVX-512", is_x86_feature_detected!("avx512bw")),
        #[cfg(target_arch = "x86_64")]
        (Path::Avx2, "AVX2", is_x86_feature_detected!("avx2")),
        #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
        (Path::Neon, "NEON", true),
        (Path::Scalar, "scalar", true),
    ];
    paths.into_iter().filter_map(|(path, name, present)| present.then_some((path, name))).collect()
}

/// `ZKV_ARITHMETIC` names no path that this CPU has.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{VARIABLE} is {value:?}, but this CPU has only: {}. Name one of them, or unset it.", vector_paths().join(", "))]
#[non_exhaustive]
pub struct VectorPathError {
    /// What the variable holds.
    pub value: String,
}

/// Case and hyphens do not matter, and no name at all stands for the best path.
fn named(value: &str) -> Result<(Path, &'static str), VectorPathError> {
    let plain = |name: &str| name.to_ascii_lowercase().replace('-', "");
    let found = present().into_iter().find(|(_, name)| value.is_empty() || plain(name) == plain(value));
    found.ok_or_else(|| VectorPathError { value: value.into() })
}

fn asked() -> Result<(Path, &'static str), VectorPathError> {
    named(&std::env::var_os(VARIABLE).unwrap_or_default().to_string_lossy())
}

static CHOSEN: LazyLock<(Path, &str)> = LazyLock::new(|| asked().unwrap_or_else(|_| present()[0]));

/// The path in use, which is always one that the CPU has.
#[inline]
pub(crate) fn path() -> Path {
    CHOSEN.0
}

/// The vector path in use: `AVX-512`, `AVX2`, `NEON` or `scalar`.
///
/// It is the best that the CPU has, unless the environment variable `ZKV_ARITHMETIC` names another of
/// [`vector_paths`]. All give the same proofs.
pub fn vector_path() -> &'static str {
    CHOSEN.1
}

/// The paths that this CPU has, from the best.
pub fn vector_paths() -> Vec<&'static str> {
    present().into_iter().map(|(_, name)| name).collect()
}

/// The CPU's best path, if `ZKV_ARITHMETIC` has put another in its place.
pub fn better_vector_path() -> Option<&'static str> {
    Some(present()[0].1).filter(|&best| best != vector_path())
}

/// Checks `ZKV_ARITHMETIC`. The kernels ignore a bad value, so a program calls this to report one.
pub fn check_vector_path() -> Result<(), VectorPathError> {
    asked().map(drop)
}

/// Compiles an expression for every path, and evaluates it on the one in use. In `vectorised!(|W| ...)`,
/// `W` is that path's [`Arithmetic`](crate::arithmetic::Arithmetic). With `||` the compiler vectorises what it can.
///
/// Only code that is inlined gets the path's instructions. So the body holds `for` loops and calls of
/// `#[inline(always)]` functions, and a closure that touches `W` needs that attribute too.
macro_rules! vectorised {
    (|| $body:expr) => {
        $crate::cpu::vectorised!(|_W| $body)
    };
    (|$words:ident| $body:expr) => {
        match $crate::cpu::path() {
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::Path::Avx512 => $crate::cpu::vectorised!(Avx512, $words, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::Path::Avx2 => $crate::cpu::vectorised!(Avx2, $words, $body),
            #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
            $crate::cpu::Path::Neon => $crate::cpu::vectorised!(Neon, $words, $body),
            $crate::cpu::Path::Scalar => $crate::cpu::vectorised!(Scalar, $words, $body),
        }
    };
    ($path:ident, $words:ident, $body:expr) => {
        $crate::arithmetic::$path::run(
            #[inline(always)]
            || {
                type $words = $crate::arithmetic::$path;
                $body
            },
        )
    };
}
pub(crate) use vectorised;

/// [`vectorised`], for a body that needs only [`Shorts`](crate::arithmetic::Shorts) of `W`. Some CPUs with AVX-512 have
/// a better instruction for those.
macro_rules! in_shorts {
    (|$shorts:ident| $body:expr) => {
        match $crate::cpu::path() {
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::Path::Avx512 if $crate::arithmetic::Vnni::is_present() => {
                $crate::cpu::vectorised!(Vnni, $shorts, $body)
            }
            _ => $crate::cpu::vectorised!(|$shorts| $body),
        }
    };
}
pub(crate) use in_shorts;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_picks_a_path_that_the_cpu_has() {
        assert_eq!(named(""), Ok(present()[0]));
        for (path, name) in present() {
            assert_eq!(named(name), Ok((path, name)));
            assert_eq!(named(&name.to_lowercase().replace('-', "")), Ok((path, name)));
        }
        let foreign = if cfg!(target_arch = "x86_64") { "NEON" } else { "AVX2" };
        let message = named(foreign).unwrap_err().to_string();
        assert!([VARIABLE, foreign, "scalar"].iter().all(|part| message.contains(part)), "{message}");
    }
}
