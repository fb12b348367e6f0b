//! The operator wants a voucher for a total that is not the proved one.

use zkv_core::market::{Format, Voucher};
use zkv_core::proof::{FiatShamir, Transcript};
use zkv_core::{BadVoucher, Verified, valuation};
use zkv_evidence::{Attempt, Foreseen, Plain, Vouching};

use super::*;

/// What the first provider is cheated of.
const THEFT: i64 = 1 << 40;

/// A proof in format 2, and the vouchers that its prover hands out. With no coins, it is a real one.
fn vouch(cheat: Cheat, coins: Option<Foreseen>) -> (Attempt, Vec<Voucher>) {
    let sealed = plain().seal_as(Format::Two, &mut Cheat::default());
    let mut transcript: Box<dyn Transcript> = match coins {
        Some(coins) => Box::new(coins),
        None => Box::new(FiatShamir::new(&sealed.statement)),
    };
    let mut prover = Plain::new(&sealed, cheat);
    (prover.attempt(&mut *transcript), prover.vouchers().to_vec())
}

fn assert_forged(verified: &Verified, voucher: &Voucher) {
    assert_eq!(verified.payout(voucher), Err(BadVoucher::Forged(voucher.name.clone())));
}

/// Hashes a smaller total, with a pad that makes up for it if the scale is this guess.
fn smaller_total<'a>(guess: Ext, seen: &'a Cell<Ext>) -> Cheat<'a> {
    Cheat::default().vouching(move |stage| match stage {
        Vouching::Hashed { vouchers, pads } => {
            vouchers[0].total -= THEFT;
            pads[0] += guess * Ext::from_i64(THEFT);
        }
        Vouching::Masked { scale, .. } => seen.set(*scale),
        _ => {}
    })
}

#[test]
fn a_true_voucher_gives_its_payout_and_no_changed_one_passes() {
    let (attempt, vouchers) = vouch(Cheat::default(), None);
    let verified = verify(&attempt.proof).unwrap();
    let totals = Vec::from_iter(vouchers.iter().map(|voucher| voucher.total));
    assert!(totals[1] < 0 && totals[0] > 0 && valuation::pool(&totals) == verified.pool, "{totals:?}");
    for (index, voucher) in vouchers.iter().enumerate() {
        let due = 1000 * i128::from(voucher.total.max(0)) / i128::from(verified.pool);
        assert_eq!(verified.payout(voucher), Ok(due as u64));

        let changed = |edit: &dyn Fn(&mut Voucher)| {
            let mut voucher = voucher.clone();
            edit(&mut voucher);
            voucher
        };
        assert_forged(&verified, &changed(&|voucher| voucher.total += 1));
        assert_forged(&verified, &changed(&|voucher| voucher.total = -voucher.total));
        assert_forged(&verified, &changed(&|voucher| voucher.salt[31] ^= 1));
        assert_forged(&verified, &changed(&|voucher| voucher.name = vouchers[(index + 1) % 3].name.clone()));
        let other_market = verified.payout(&changed(&|voucher| voucher.fingerprint.0[0] ^= 1));
        assert!(matches!(other_market, Err(BadVoucher::OtherMarket { .. })));
        let buyers = verified.payout(&changed(&|voucher| voucher.name = "buyer".parse().unwrap()));
        assert!(matches!(buyers, Err(BadVoucher::Stranger(_))));
        let huge = verified.payout(&changed(&|voucher| voucher.total = 1 << 62));
        assert!(matches!(huge, Err(BadVoucher::Format(_))));
    }
}

#[test]
fn the_hash_is_of_another_total() {
    let (attempt, vouchers) = vouch(smaller_total(Ext::ZERO, &Cell::default()), None);
    let verified = verify(&attempt.proof).unwrap();
    assert_forged(&verified, &vouchers[0]);
    assert!(verified.payout(&vouchers[2]).is_ok());
}

/// The hash needs the scale, and the scale follows from the hash.
#[test]
fn the_hashed_pad_makes_up_for_another_total_only_if_the_scale_is_foreseen() {
    let seen = Cell::default();
    vouch(smaller_total(Ext::ZERO, &seen), Some(Foreseen::new(0)));
    let (attempt, vouchers) = vouch(smaller_total(seen.get(), &seen), Some(Foreseen::new(0)));
    assert!(attempt.verdict.unwrap().payout(&vouchers[0]).is_ok());

    vouch(smaller_total(Ext::ZERO, &seen), None);
    let (attempt, vouchers) = vouch(smaller_total(seen.get(), &seen), None);
    assert_forged(&verify(&attempt.proof).unwrap(), &vouchers[0]);
}

/// The second theft keeps the totals' sum, so only their random weights catch it.
#[test]
fn the_masked_totals_are_shifted_to_fit_other_totals() {
    for shifts in [[-THEFT, 0, 0], [-THEFT, 0, THEFT]] {
        let shifted = Cheat::default().vouching(|stage| match stage {
            Vouching::Hashed { vouchers, .. } => {
                vouchers.iter_mut().zip(shifts).for_each(|(voucher, shift)| voucher.total += shift);
            }
            Vouching::Masked { scale, totals } => {
                totals
                    .iter_mut()
                    .zip(shifts)
                    .for_each(|(total, shift)| *total += *scale * Ext::from_i64(shift));
            }
            _ => {}
        });
        let (attempt, _) = vouch(shifted, None);
        assert_eq!(
            (verify(&attempt.proof).err(), attempt.false_checks),
            (Some(Rejection::Check(Check::Vouchers)), 1)
        );
    }
}

#[test]
fn the_pad_is_not_the_committed_one() {
    let other_pad = Cheat::default().vouching(|stage| match stage {
        Vouching::Hashed { pads, .. } => pads[2] += Ext::ONE,
        Vouching::Masked { totals, .. } => totals[2] += Ext::ONE,
        _ => {}
    });
    let (attempt, _) = vouch(other_pad, None);
    assert_eq!(
        (verify(&attempt.proof).err(), attempt.false_checks),
        (Some(Rejection::Check(Check::Vouchers)), 1)
    );
}

#[test]
fn a_proof_cannot_be_passed_off_as_one_of_the_other_format() {
    let (mut second, vouchers) = vouch(Cheat::default(), None);
    let mut first = plain().prove(Cheat::default());
    let [one, two] = [&first, &second].map(|attempt| verify(&attempt.proof).unwrap());
    assert_ne!(one.statement.fingerprint(), two.statement.fingerprint());
    assert_eq!(
        (one.statement.seed(), one.pool),
        (two.statement.seed(), two.pool),
        "a format picks no planes"
    );
    let mut voucher = vouchers[0].clone();
    voucher.fingerprint = one.statement.fingerprint();
    assert_eq!(one.payout(&voucher), Err(BadVoucher::NoVouchers));

    (first.proof[8], second.proof[8]) = (2, 1);
    for proof in [first.proof, second.proof] {
        assert_eq!(verify(&proof).err(), Some(zkv_core::market::FormatError::Seal.into()));
    }
}
