//! The log on standard error: text or JSON, and under systemd with each line's level marked for the journal.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;

use tracing::level_filters::LevelFilter;
use tracing::{Level, Metadata, Subscriber};
use tracing_subscriber::fmt::{self, MakeWriter};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::{Layer, registry};

use super::ours;

/// How to write logs.
#[derive(Clone, Copy, Debug)]
pub struct Logs {
    /// The least severe level that is written.
    pub level: LevelFilter,
    /// Whether each line is a JSON object.
    pub json: bool,
}

impl Logs {
    pub(super) fn layer<S: Subscriber + for<'a> LookupSpan<'a>>(self) -> impl Layer<S> {
        let output = Output { is_journal: is_journal() };
        let lines = fmt::layer().with_writer(output).with_target(false).log_internal_errors(false);
        let lines = if self.json {
            lines.json().flatten_event(true).with_span_list(false).boxed()
        } else {
            lines.boxed()
        };
        lines.with_filter(ours(self.level))
    }

    /// Runs `write` with such a log, whether or not telemetry has started.
    #[doc(hidden)]
    pub fn during(self, write: impl FnOnce()) {
        tracing::subscriber::with_default(registry().with(self.layer()), write);
    }
}

/// A stream's device and inode, in the form of systemd's `JOURNAL_STREAM`.
fn identity(stream: impl AsFd) -> Option<String> {
    let metadata = File::from(stream.as_fd().try_clone_to_owned().ok()?).metadata().ok()?;
    Some(format!("{}:{}", metadata.dev(), metadata.ino()))
}

/// Whether standard error is systemd's journal. The variable alone may be inherited by a process whose output is not.
#[doc(hidden)]
pub fn is_journal() -> bool {
    std::env::var("JOURNAL_STREAM").is_ok_and(|journal| identity(io::stderr()) == Some(journal))
}

/// Whether standard output ends up among the log's lines. A container's runtime joins those of its first process.
#[doc(hidden)]
pub fn output_joins_log() -> bool {
    std::process::id() == 1 || identity(io::stdout()) == identity(io::stderr())
}

struct Output {
    is_journal: bool,
}

impl MakeWriter<'_> for Output {
    type Writer = Entry;

    fn make_writer(&self) -> Entry {
        Entry { prefix: "" }
    }

    fn make_writer_for(&self, event: &Metadata<'_>) -> Entry {
        // The journal takes a syslog priority off the start of a line.
        let prefix = match *event.level() {
            _ if !self.is_journal => "",
            Level::ERROR => "<3>",
            Level::WARN => "<4>",
            Level::INFO => "<6>",
            _ => "<7>",
        };
        Entry { prefix }
    }
}

/// The writer of one event, which comes whole in one call.
struct Entry {
    prefix: &'static str,
}

impl Write for Entry {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        let lines = text.split_inclusive(|&byte| byte == b'\n');
        let marked = Vec::from_iter(lines.flat_map(|line| [self.prefix.as_bytes(), line]));
        io::stderr().write_all(&marked.concat()).map(|()| text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
