//! Verifiable data valuation: the parties' commands and library.
