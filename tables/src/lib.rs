//! Reads people's tables and matches them to a market's terms.
