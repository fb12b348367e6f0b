//! What a step has to say beside its result.

use std::fmt::{self, Display};

/// Something that the user of a finished step should be told.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    warning: bool,
    text: String,
}

impl Notice {
    #[doc(hidden)]
    pub fn warning(text: impl Display) -> Self {
        Self { warning: true, text: text.to_string() }
    }

    #[doc(hidden)]
    pub fn note(text: impl Display) -> Self {
        Self { warning: false, text: text.to_string() }
    }

    #[doc(hidden)]
    pub fn of_table(notice: zkv_tables::Notice) -> Self {
        Self { warning: notice.is_warning(), text: notice.to_string() }
    }

    /// Whether it points at a likely mistake.
    pub fn is_warning(&self) -> bool {
        self.warning
    }
}

impl Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
