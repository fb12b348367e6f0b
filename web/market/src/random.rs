//! The browser's randomness, for both versions of `getrandom`.

#[link(wasm_import_module = "page")]
unsafe extern "C" {
    /// Fills these bytes from `crypto.getRandomValues`, or ends the step.
    fn random(address: *mut u8, length: usize);
}

fn fill(bytes: &mut [u8]) -> Result<(), getrandom::Error> {
    // SAFETY: the page writes to these bytes alone.
    unsafe { random(bytes.as_mut_ptr(), bytes.len()) };
    Ok(())
}

getrandom::register_custom_getrandom!(fill);

#[unsafe(no_mangle)]
unsafe extern "Rust" fn __getrandom_v03_custom(
    address: *mut u8,
    length: usize,
) -> Result<(), getrandom_next::Error> {
    // SAFETY: the library gives bytes that may be written to.
    unsafe { random(address, length) };
    Ok(())
}
