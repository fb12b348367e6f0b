//! The `OTEL_*` variables that are followed, and the values that each may have.
//!
//! The library passes over a bad value in silence. No warning repeats a value, since some hold tokens.

use std::env;
use std::time::Duration;

use reqwest::Url;
use reqwest::header::{HeaderName, HeaderValue};

/// The library allocates a queue's places at the start, so an absurd length would end the process.
const MOST_SPANS: usize = 1 << 20;
const SAMPLERS: [&str; 6] = [
    "always_on",
    "always_off",
    "traceidratio",
    "parentbased_always_on",
    "parentbased_always_off",
    "parentbased_traceidratio",
];
/// The specification leaves `OTEL_LANGUAGE_*` to each language's own library.
const OTHER_LANGUAGES: [&str; 9] =
    ["CPP_", "DOTNET_", "ERLANG_", "GO_", "JAVA", "NODE_", "PHP_", "PYTHON_", "RUBY_"];

/// A variable's value, unless it is blank.
pub fn variable(name: &str) -> Option<String> {
    env::var(name).ok().map(|value| value.trim().to_owned()).filter(|value| !value.is_empty())
}

pub fn is_disabled() -> bool {
    variable("OTEL_SDK_DISABLED").is_some_and(|value| value.eq_ignore_ascii_case("true"))
}

/// A time in milliseconds. Zero would make an exporter spin.
pub fn time(value: &str) -> Option<Duration> {
    let millis: u32 = value.trim().parse().ok()?;
    (millis > 0).then(|| Duration::from_millis(millis.into()))
}

/// A number of spans.
pub fn spans(value: &str) -> Option<usize> {
    value.trim().parse().ok().filter(|count| (1..=MOST_SPANS).contains(count))
}

pub fn is_endpoint(value: &str) -> bool {
    Url::parse(value).is_ok_and(|url| ["http", "https"].contains(&url.scheme()))
}

/// A warning for each of this process's `OTEL_*` variables that cannot be followed.
pub fn complaints() -> Vec<String> {
    if is_disabled() {
        return Vec::new();
    }
    let complaints = env::vars_os().filter_map(|(name, value)| {
        let name = name.to_str()?;
        let setting = name.strip_prefix("OTEL_")?;
        let problem = match value.to_str() {
            Some(value) if value.trim().is_empty() => return None,
            Some(value) => check(setting, value).err()?,
            None => "it is not UTF-8".into(),
        };
        Some(format!("{} cannot be followed: {problem}", name.escape_debug()))
    });
    complaints.collect()
}

type Verdict = Result<(), String>;

fn expect(holds: bool, what: &str) -> Verdict {
    if holds { Ok(()) } else { Err(format!("expected {what}")) }
}

fn one_of(value: &str, words: &[&str]) -> Verdict {
    expect(words.iter().any(|word| value.eq_ignore_ascii_case(word)), &words.join(" or "))
}

fn milliseconds(value: &str) -> Verdict {
    expect(time(value).is_some(), "a whole number of milliseconds, above zero and under 49 days")
}

/// `setting` is a name without its `OTEL_`.
fn check(setting: &str, value: &str) -> Verdict {
    match setting {
        // `Signal::is_wanted` checks the exporters.
        "SERVICE_NAME" | "TRACES_EXPORTER" | "METRICS_EXPORTER" => Ok(()),
        "SDK_DISABLED" => one_of(value.trim(), &["true", "false"]),
        "LOGS_EXPORTER" => {
            expect(value.trim().eq_ignore_ascii_case("none"), "none, as logs go to standard error")
        }
        "RESOURCE_ATTRIBUTES" => expect(
            pairs(value).is_some() && !value.contains('%'),
            "KEY=VALUE pairs between commas, with no %",
        ),
        "PROPAGATORS" => {
            let names = Vec::from_iter(value.split(',').map(str::trim).filter(|&name| name != "baggage"));
            expect(names == ["tracecontext"], "tracecontext, which is always used")
        }
        "TRACES_SAMPLER" => expect(SAMPLERS.contains(&value), &SAMPLERS.join(" or ")).and_then(|()| {
            let has_ratio = variable("OTEL_TRACES_SAMPLER_ARG").is_some();
            expect(has_ratio || !value.ends_with("ratio"), "a ratio in OTEL_TRACES_SAMPLER_ARG")
        }),
        "TRACES_SAMPLER_ARG" => {
            let is_used = variable("OTEL_TRACES_SAMPLER").is_some_and(|name| name.ends_with("ratio"));
            let is_ratio = value.parse::<f64>().is_ok_and(|ratio| (0.0..=1.0).contains(&ratio));
            expect(is_used && is_ratio, "a number from 0 to 1, and an OTEL_TRACES_SAMPLER that takes a ratio")
        }
        "BSP_SCHEDULE_DELAY" | "METRIC_EXPORT_INTERVAL" => milliseconds(value),
        "BSP_MAX_QUEUE_SIZE" | "BSP_MAX_EXPORT_BATCH_SIZE" => {
            expect(spans(value).is_some(), &format!("a whole number from 1 to {MOST_SPANS}"))
        }
        "SPAN_ATTRIBUTE_COUNT_LIMIT" | "SPAN_EVENT_COUNT_LIMIT" | "SPAN_LINK_COUNT_LIMIT" => {
            expect(value.parse::<u32>().is_ok(), "a whole number")
        }
        "EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE" => {
            one_of(value, &["cumulative", "delta", "lowmemory"])
        }
        "EXPORTER_OTLP_METRICS_DEFAULT_HISTOGRAM_AGGREGATION" => {
            one_of(value, &["explicit_bucket_histogram"])
        }
        _ if OTHER_LANGUAGES.iter().any(|language| setting.starts_with(language)) => Ok(()),
        _ => {
            let prefixes = ["EXPORTER_OTLP_TRACES_", "EXPORTER_OTLP_METRICS_", "EXPORTER_OTLP_"];
            let option = prefixes.iter().find_map(|prefix| setting.strip_prefix(prefix));
            check_exporter(option.unwrap_or_default(), value)
        }
    }
}

/// An option of both exporters, or of one.
fn check_exporter(option: &str, value: &str) -> Verdict {
    match option {
        // `Signal` checks these when it uses them.
        "PROTOCOL" | "CERTIFICATE" | "CLIENT_CERTIFICATE" | "CLIENT_KEY" => Ok(()),
        "ENDPOINT" => expect(is_endpoint(value), "a URL that starts with http:// or https://"),
        "HEADERS" => {
            let is_header = |&(name, value): &(&str, &str)| {
                HeaderName::try_from(name).is_ok()
                    && !value.is_empty()
                    && HeaderValue::try_from(value).is_ok()
            };
            expect(
                pairs(value).is_some_and(|all| all.iter().all(is_header)),
                "NAME=VALUE pairs between commas",
            )
        }
        "TIMEOUT" => milliseconds(value),
        "COMPRESSION" => one_of(value, &["gzip", "none"]),
        // Over HTTP, the endpoint's scheme decides this.
        "INSECURE" => one_of(value.trim(), &["true", "false"]),
        _ => Err("zkv has no such setting".into()),
    }
}

fn pairs(list: &str) -> Option<Vec<(&str, &str)>> {
    let pairs = list.split_terminator(',').map(|pair| {
        let (key, value) = pair.split_once('=')?;
        (!key.trim().is_empty()).then_some((key.trim(), value.trim()))
    });
    pairs.collect()
}
