//! The driver that turns shards' answers into one proof.
