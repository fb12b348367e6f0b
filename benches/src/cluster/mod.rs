//! Clusters of real processes, and the model that predicts larger ones.

pub mod model;
pub mod processes;
pub mod rehearsal;
pub mod site;
