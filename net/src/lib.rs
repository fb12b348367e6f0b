//! Messages, QUIC, credentials and telemetry for the cluster.
