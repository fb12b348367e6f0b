//! A party's steps on a hub, as WebAssembly. `page/worker.js` is the one caller, and makes an instance for each step.
//!
//! The two sides exchange *messages*: some JSON, and then any files. The caller copies each part of one into the
//! room that [`reserve`] makes, calls [`resume`], and reads the parts of the reply. The first message names the
//! step. A reply has its outcome, or else something that it wants of the page, which the next message gives.
//! A panic or an overflow is a trap, and never an answer.

// For `no_mangle`, and the browser's randomness.
#![allow(unsafe_code)]

mod browser;
mod mailbox;
#[cfg(target_family = "wasm")]
mod random;
mod saved;
mod steps;
mod table;
mod views;
mod wording;

use std::cell::RefCell;
use std::task::{Context, Poll, Waker};

use bytes::Bytes;
use zkv_hub_client::internal::Pending;

use self::mailbox::Message;

/// What is kept between calls.
#[derive(Default)]
struct State {
    input: Vec<Vec<u8>>,
    output: Vec<Bytes>,
    step: Option<Pending<'static, Message>>,
}

thread_local! {
    static STATE: RefCell<State> = RefCell::default();
}

/// Makes room for the next part of a message, and returns its address.
#[unsafe(no_mangle)]
pub extern "C" fn reserve(length: usize) -> *mut u8 {
    STATE.with_borrow_mut(|state| state.input.push_mut(vec![0; length]).as_mut_ptr())
}

/// Takes a message, and the time in milliseconds since 1970. It returns the number of parts in the reply.
#[unsafe(no_mangle)]
pub extern "C" fn resume(now: f64) -> usize {
    STATE.with_borrow_mut(|state| {
        state.output.clear();
        mailbox::deliver(Message::of_parts(std::mem::take(&mut state.input)), now);
        let step = state.step.get_or_insert_with(|| Box::pin(steps::run()));
        let reply = match step.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(outcome) => outcome,
            Poll::Pending => mailbox::collect(),
        };
        state.output = reply.into_parts();
        state.output.len()
    })
}

/// Where a part of the reply starts.
#[unsafe(no_mangle)]
pub extern "C" fn part_address(index: usize) -> *const u8 {
    STATE.with_borrow(|state| state.output[index].as_ptr())
}

/// Its length.
#[unsafe(no_mangle)]
pub extern "C" fn part_length(index: usize) -> usize {
    STATE.with_borrow(|state| state.output[index].len())
}
