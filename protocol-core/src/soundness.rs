//! The soundness arithmetic. Every bound here is a theorem; none is a conjecture.
//!
//! The protocol is sound round by round: a false claim becomes a true one only if some round's
//! challenge is unlucky. Under Fiat-Shamir each try at a round costs a hash query, so a forger that
//! makes Q queries wins with probability about Q times the *worst* round's error (Canetti et al.,
//! "Fiat-Shamir: from practice to theory"; Block et al., "Fiat-Shamir security of FRI"). Forks hash apart
//! from the main transcript, and `docs/security.md` carries the bound over to them.

use crate::code::SECURITY_BITS;
use crate::field::bits_for;
use crate::layout::{Layout, Small, TreeId};
use crate::market::Statement;
use crate::proof::tree_pairs;

/// Challenges are the p^2 - p elements outside the base field, which is more than 2^127.999.
const CHALLENGE_BITS: f64 = 127.999;

/// One kind of round, and its worst error.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ErrorTerm {
    /// The kind of round.
    pub name: String,
    /// It errs with probability at most `2^-bits` a hash query.
    pub bits: f64,
    /// What that rests on.
    pub theorem: &'static str,
}

/// The soundness of one statement's proof.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Soundness {
    /// The least of the terms' bits.
    pub bits: f64,
    /// Every kind of round.
    pub terms: Vec<ErrorTerm>,
}

impl Soundness {
    /// Works out every term.
    pub fn of(statement: &Statement) -> Self {
        let layout = Layout::of(statement);
        let code = layout.code;
        let term = |name: &str, bits, theorem| ErrorTerm { name: name.into(), bits, theorem };
        let longest_point = [layout.row_bits(), layout.bucket_bits(), 7 + bits_for(layout.providers)];

        let mut terms = vec![
            term(
                "sumchecks",
                roots(3),
                "a round's polynomial has degree at most 3 (Lund, Fortnow, Karloff, Nisan)",
            ),
            term(
                "random points",
                roots(longest_point.into_iter().fold(0, usize::max) as u64),
                "unequal multilinear tables differ at a random point (Schwartz, Zippel)",
            ),
        ];
        terms.extend(tree_pairs(&layout).into_iter().map(|sides| {
            let poles = Poles::of(&layout, sides);
            let theorem =
                "unequal sums of fractions differ at a random pole (Haböck), with grinding where needed";
            term(
                &format!("poles: {}", subject(sides[0])),
                roots(poles.degree) + poles.grinding_bits() as f64,
                theorem,
            )
        }));
        terms.extend(layout.format.has_vouchers().then(|| {
            term("vouchers", roots(layout.providers as u64), "each hash of a false total fits one scale")
        }));
        terms.extend((layout.segments.len() > 1).then(|| {
            let name = format!("weights of {} segments", layout.segments.len());
            term(
                &name,
                roots(2),
                "errors, or the weights of a value out of range, cancel for one weight each",
            )
        }));
        terms.extend([
            term("batching", roots(1), "a false equation survives a random combination once in the field's size"),
            term("products", roots(1), "a false product survives one challenge of the sacrifice"),
            term(
                "proximity",
                roots(code.length() as u64 + 1),
                "correlated agreement within unique decoding (Ben-Sasson, Carmon, Ishai, Kopparty, Saraf)",
            ),
            term(
                &format!("queries: {} columns and {} bits of grinding", code.queries, code.grinding_bits),
                code.query_bits(),
                "a false opening agrees with at most (1 + rate) / 2 of the columns; a try costs a proof of work",
            ),
            term("hash", 128.0, "the birthday bound, with BLAKE3 taken as a random oracle of 256 bits"),
        ]);
        Self { bits: terms.iter().map(|term| term.bits).fold(f64::INFINITY, f64::min), terms }
    }
}

/// The security of a challenge that must miss the roots of a polynomial of this degree.
fn roots(degree: u64) -> f64 {
    CHALLENGE_BITS - (degree as f64).log2()
}

fn subject(tree: TreeId) -> &'static str {
    match tree {
        TreeId::Rows | TreeId::Cells => "lookup and histogram",
        TreeId::Buckets | TreeId::Sizes => "coefficients",
        TreeId::Entries(small) | TreeId::Values(small) => match small {
            Small::Dots => "dot products",
            Small::Reduced => "reduced rows",
            Small::Remainders => "rounding",
            Small::Basis => "axes",
            Small::Skew => "orthonormality",
        },
    }
}

/// The round that draws the pole of two trees, and the challenges that fold tuples into it.
pub(crate) struct Poles {
    degree: u64,
}

impl Poles {
    /// Clearing denominators leaves a polynomial in those challenges, to which each leaf adds a degree
    /// of one, or of two where it holds `fold^2`. Padding leaves are counted too, and every segment's.
    pub fn of(layout: &Layout, sides: [TreeId; 2]) -> Self {
        let leaves: u64 =
            sides.iter().flat_map(|&side| layout.shapes(side)).map(|shape| 1 << shape.bits()).sum();
        Self { degree: if sides[0] == TreeId::Buckets { 2 * leaves } else { leaves } }
    }

    /// The work that brings this round up to [`SECURITY_BITS`], counting a challenge as 127 bits.
    pub fn grinding_bits(&self) -> usize {
        (SECURITY_BITS + self.degree.next_power_of_two().ilog2() as usize).saturating_sub(127)
    }
}
