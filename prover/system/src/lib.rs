//! What the machine has, and a way to stop long work. It is not a stable interface.

mod machine;
pub mod size;
pub mod stop;

pub use machine::{host_name, memory, resident};
