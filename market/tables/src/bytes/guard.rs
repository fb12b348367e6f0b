//! Turns a library's error, or its panic, on a damaged file into our error.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::error::{Error, Result};

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs one call into the library that reads `format`. Whatever it touched must be dropped on an error.
///
/// The first use wraps the process's panic hook, so that it stays silent about these panics alone.
pub(crate) fn guard<T, E: Display>(format: &str, call: impl FnOnce() -> Result<T, E>) -> Result<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let outer = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !GUARDED.get() {
                outer(info);
            }
        }));
    });
    let outer = GUARDED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(call));
    GUARDED.set(outer);
    match result {
        Ok(result) => result.map_err(|error| Error::damaged(format, error)),
        Err(_) => Err(Error::damaged(format, "its parts contradict each other")),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_panic_becomes_an_error() {
        let result = super::guard("workbook", || -> Result<(), String> { panic!("index out of bounds") });
        assert!(result.unwrap_err().to_string().contains("this workbook is damaged"));
    }
}
