-- Version 1 of the hub's store. Times are seconds since 1970. Long columns come last, so that reading the others
-- never reads them.

CREATE TABLE tokens (
    id      TEXT PRIMARY KEY,
    buyer   TEXT NOT NULL,
    hash    BLOB NOT NULL UNIQUE,
    created INTEGER NOT NULL,
    revoked INTEGER
) STRICT;

CREATE TABLE markets (
    id       BLOB PRIMARY KEY,
    buyer    TEXT NOT NULL,
    -- A state of the API, or 'abandoned'. An abandoned market keeps only its ID from being used again.
    state    TEXT NOT NULL,
    changed  INTEGER NOT NULL,
    -- Rises whenever what was screened may differ from what would be proved.
    revision INTEGER NOT NULL DEFAULT 0,
    -- Set before a proof may exist. The statement cannot change while it is.
    is_fixed INTEGER NOT NULL DEFAULT 0,
    -- When its drand round is due, or when to try again after a failure.
    due      INTEGER,
    attempts INTEGER NOT NULL DEFAULT 0,
    -- Whether its openings are deleted.
    is_cleared INTEGER NOT NULL DEFAULT 0,
    failure  TEXT,
    problems TEXT NOT NULL DEFAULT '[]'
) STRICT;
CREATE INDEX markets_by_buyer ON markets (buyer, state);
CREATE INDEX markets_by_state ON markets (state, is_cleared);

CREATE TABLE listings (
    market  BLOB PRIMARY KEY REFERENCES markets,
    listing TEXT NOT NULL
) STRICT;

CREATE TABLE seals (
    market   BLOB PRIMARY KEY REFERENCES markets,
    go_on    INTEGER NOT NULL,
    receipts TEXT NOT NULL,
    release  TEXT NOT NULL,
    roster   TEXT NOT NULL
) STRICT;

CREATE TABLE seats (
    market     BLOB NOT NULL REFERENCES markets,
    name       TEXT NOT NULL,
    token_hash BLOB NOT NULL,
    key        BLOB NOT NULL,
    most_bytes INTEGER NOT NULL,
    on_roster  INTEGER NOT NULL DEFAULT 0,
    dropped    INTEGER NOT NULL DEFAULT 0,
    -- The hash of an upload that waits for its entry.
    pending    BLOB,
    -- The hash of the entry's upload. A withdrawn entry has none, and stays for its key and its serial.
    upload     BLOB,
    voucher    TEXT,
    entry      TEXT,
    PRIMARY KEY (market, name),
    UNIQUE (market, token_hash)
) STRICT;

-- Webhooks that have yet to be delivered.
CREATE TABLE events (
    number   INTEGER PRIMARY KEY AUTOINCREMENT,
    market   BLOB NOT NULL,
    due      INTEGER NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0,
    event    TEXT NOT NULL
) STRICT;
CREATE INDEX events_by_market ON events (market, number);
