//! Faults for tests of whole processes. This module is not in release builds.
//!
//! `ZKV_FAULT=hold:MODULE` logs "holding" at the first command of that module, and waits for a line
//! or the end of standard input. `ZKV_FAULT=lie:MODULE` changes a bit of every reply in that module.

use std::sync::{LazyLock, Once};

use zkv_kernels::Module;
use zkv_net::message::{Answer, Answers};

fn is_set(kind: &str, module: Module) -> bool {
    static FAULT: LazyLock<String> = LazyLock::new(|| std::env::var("ZKV_FAULT").unwrap_or_default());
    FAULT.split_once(':') == Some((kind, module.name()))
}

pub fn hold(module: Module) {
    static HELD: Once = Once::new();
    if is_set("hold", module) {
        HELD.call_once(|| {
            tracing::warn!(module = module.name(), "holding");
            let _ = std::io::stdin().read_line(&mut String::new());
        });
    }
}

pub fn lie(module: Option<Module>, mut frame: Answers) -> Answers {
    for (_, answer) in frame.answers.iter_mut().filter(|_| module.is_some_and(|module| is_set("lie", module)))
    {
        if let Answer::Reply(reply) = answer {
            let mut bytes = reply.to_vec();
            bytes[reply.len().saturating_sub(8)] ^= 1;
            *reply = bytes.into();
        }
    }
    frame
}
