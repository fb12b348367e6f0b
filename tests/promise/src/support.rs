//! What the generated checks are written with.

use std::marker::PhantomData;

/// Stands for a value of whichever type is needed.
pub const fn any<T>() -> T {
    panic!("the checks are never run")
}

pub fn is_send(_: impl Send) {}

/// `type_of(&value).is::<T>()` allows no coercion, where `let _: &T = &value` would take a `Box<T>` too.
pub fn type_of<T: ?Sized>(_: &T) -> TypeOf<T> {
    TypeOf(PhantomData)
}

pub struct TypeOf<T: ?Sized>(PhantomData<T>);

impl<T: ?Sized> TypeOf<T> {
    pub fn is<Expected: ?Sized + Same<T>>(self) {}
}

#[diagnostic::on_unimplemented(message = "`{Self}` was promised, but the type is now `{T}`")]
pub trait Same<T: ?Sized> {}

impl<T: ?Sized> Same<T> for T {}
