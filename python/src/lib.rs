//! `zkv._native`: the steps of a market, for the Python package around it.
//!
//! Nothing is worked out here. Each function takes plain Python values, runs one step of `zkv-steps`
//! on other threads, and returns its result as plain values with its notices.

mod error;
mod hub;
mod options;
mod results;
mod steps;
mod table;
mod work;

use pyo3::prelude::*;

/// As in the program. Python's own allocator is not touched.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule]
mod _native {
    use pyo3::exceptions::PyImportError;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::error::Failure;
    #[pymodule_export]
    use crate::hub::{abandon, check_folder, join, open_market, settle, status, withdraw};
    #[pymodule_export]
    use crate::steps::{
        accept, check, commit, inspect, keygen, prove, run, screen, screen_tables, seal, send, terms, value,
        verify,
    };

    #[pymodule_init]
    fn init(module: &Bound<PyModule>) -> PyResult<()> {
        zkv_kernels::check_vector_path().map_err(|error| PyImportError::new_err(error.to_string()))?;
        module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
        module.add("ARITHMETIC", zkv_kernels::vector_path())
    }
}
