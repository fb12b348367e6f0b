//! Spreadsheets: Excel's .xlsx and .xls, and OpenDocument's .ods.

mod formulas;
mod ods;
mod scan;
mod workbook;
mod xls;
mod xlsx;

pub(super) use ods::Ods;
pub(super) use scan::scan;
pub(super) use workbook::protected;
pub(super) use xls::Xls;
pub(super) use xlsx::Xlsx;
