//! The coordinator and worker actors, and the job store.
