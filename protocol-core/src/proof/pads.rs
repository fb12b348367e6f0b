//! The pads, their commitment, and the settling of every recorded equation against them.

use std::ops::Range;

use super::channel::Channel;
use super::{
    Check, Clear, Hidden, Rejection, hashing, lookup, opening, projection, reconstruction, vouchers, weight,
};
use crate::code::Code;
use crate::field::Ext;
use crate::layout::Layout;

/// The matrix of pads and masks, which only the prover can open.
///
/// It holds extension rows, each as its low halves and then its high halves: first the opening's mask,
/// and then each row of pads followed by its own mask.
#[derive(Clone, Copy, Debug)]
pub struct Masks {
    /// The number of pads, which is exactly the number spent.
    pub pads: usize,
    code: Code,
}

impl Masks {
    /// Counts the pads that a proof spends.
    pub fn new(layout: &Layout) -> Self {
        let modules = [
            lookup::pads,
            hashing::pads,
            weight::pads,
            vouchers::pads,
            reconstruction::pads,
            projection::pads,
            opening::pads,
        ];
        // The one more is for the claim on the scores.
        Self { pads: 1 + modules.iter().map(|pads| pads(layout)).sum::<usize>(), code: layout.code }
    }

    /// The pads in each row. Only the last can be short, and its mask is as short.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Range<usize>> + use<> {
        let (pads, width) = (self.pads, self.code.width());
        (0..pads).step_by(width).map(move |start| start..pads.min(start + width))
    }

    /// The matrix's rows, counted in the base field.
    pub fn height(&self) -> usize {
        2 * (1 + 2 * self.rows().len())
    }

    /// The coefficients of all rows of pads, with their blinding.
    pub fn coefficients(&self) -> usize {
        self.pads + self.rows().len() * self.code.queries
    }
}

/// The pads, scaled and masked, with the verdict that follows if they match their commitment.
pub(super) struct Revealed {
    scale: Ext,
    rows: Vec<Vec<Ext>>,
    pub failed: Option<Check>,
}

/// Tests every recorded equation on `scale * pads + mask`.
///
/// A check's equations combine at random into one, `constant + <w, pads> = 0`. The prover is held to
/// `<w, mask>` before the scale is drawn, so a false equation survives one scale at most.
pub(super) fn reveal(channel: &mut Channel, masks: Masks) -> Result<Revealed, Rejection> {
    assert_eq!(channel.pads, masks.pads, "each module counts the pads that it spends");
    let (checks, equations): (Vec<_>, Vec<_>) = std::mem::take(&mut channel.zeros).into_iter().unzip();
    let forms: Vec<_> =
        equations.iter().map(|zeros| Hidden::combine(zeros, &channel.draw_many(zeros.len()))).collect();
    let on_mask = channel.clear(Clear::Forms(&forms), forms.len())?;
    let [scale] = channel.draw();
    let coefficients = channel.clear(Clear::Pads(scale), masks.coefficients())?;

    let blinding = masks.code.queries;
    let rows: Vec<_> = coefficients.chunks(blinding + masks.code.width()).map(<[Ext]>::to_vec).collect();
    let shown: Vec<Ext> = rows.iter().flat_map(|row| &row[blinding..]).copied().collect();
    let holds = forms
        .iter()
        .zip(on_mask)
        .map(|(form, on_mask)| scale * form.constant + form.linear(&shown) == on_mask);
    let failed = checks.into_iter().zip(holds).find_map(|(check, holds)| (!holds).then_some(check));
    Ok(Revealed { scale, rows, failed })
}

impl Revealed {
    /// Whether the revealed rows agree with the opened columns of the pads and their masks.
    pub fn matches(&self, code: Code, columns: &[usize], opened: &[Vec<Ext>]) -> bool {
        self.rows.iter().enumerate().all(|(row, coefficients)| {
            let committed =
                opened.iter().map(|column| self.scale * column[1 + 2 * row] + column[2 + 2 * row]);
            committed.eq(code.encode_at(coefficients, columns))
        })
    }
}
