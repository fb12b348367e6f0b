//! A false equation is made to look true by a later message.

use std::rc::Rc;

use zkv_core::proof::{Clear, Hidden, Secret, Sum};

use super::*;

/// Adds one to a score, and makes the scores' sumcheck end well by sending a false hidden product as
/// the cell's weight. `excess` receives how false that is.
fn false_weight(excess: Rc<Cell<Option<Ext>>>) -> Cheat<'static> {
    let (mut error, mut share, mut in_sumcheck) = (None, Ext::ZERO, false);
    using(Table::Scores, |scores| scores.add((FIRST_ROW, 0), 1)).and(move |stage| match stage {
        Stage::Secret(Secret::Query(query), answer) => match query.slice.table {
            Table::Scores => error = error.or(Some(query.slice.shards[0] * query.slice.rows.all()[0])),
            Table::Share => share = answer[0],
            _ => {}
        },
        // Each round halves what the claim is off by.
        Stage::Secret(Secret::Round { sum: Sum::Weight { .. }, .. }, _) => {
            (error, in_sumcheck) = (error.map(|error| error.halve()), true);
        }
        Stage::Secret(Secret::Products(_), [weight]) if std::mem::take(&mut in_sumcheck) => {
            excess.set(error.map(|error| error / share));
            *weight += excess.get().unwrap();
        }
        _ => {}
    })
}

/// The challenge e, from the form `e * a + m`, where a was sent under one pad.
fn sacrifice_challenge(masked: &Hidden) -> Ext {
    -masked.terms[0].1
}

#[test]
fn a_hidden_product_is_false() {
    fails_only(Check::Weights, &plain(), false_weight(Rc::default()));
}

#[test]
fn a_masked_factor_is_shifted_to_fit_a_false_product() {
    let (excess, mut factor) = (Rc::new(Cell::new(None)), Hidden::default());
    let shifted = false_weight(excess.clone()).and(|stage| match stage {
        Stage::Secret(Secret::Products(pairs), _) => factor = pairs[0].1.clone(),
        Stage::Clear(Clear::Values(masked), shown, pads) => {
            if let Some(excess) = excess.take() {
                shown[0] += sacrifice_challenge(&masked[0]) * excess / factor.value(pads);
            }
        }
        _ => {}
    });
    fails_only(Check::Weights, &plain(), shifted);
}

#[test]
fn the_cross_term_is_shifted_to_fit_a_false_product() {
    guessing(Check::Weights, |e, seen| {
        let (excess, mut is_cross) = (Rc::new(Cell::new(None)), false);
        false_weight(excess.clone()).and(move |stage| match (stage, excess.get()) {
            // The false weight is itself sent as a sum of products, and the cross term comes next.
            (Stage::Secret(Secret::Products(_), _), Some(_)) if !is_cross => is_cross = true,
            (Stage::Secret(Secret::Products(_), [cross]), Some(excess)) => *cross -= e * excess,
            (Stage::Clear(Clear::Values(masked), ..), Some(_)) => {
                seen.set(sacrifice_challenge(&masked[0]));
                excess.set(None);
            }
            _ => {}
        })
    });
}

#[test]
fn a_form_on_the_mask_is_shifted_to_fit_a_false_equation() {
    guessing(Check::Pool, |scale, seen| {
        wrong_pool(1).and(move |stage| match stage {
            Stage::Clear(Clear::Forms(forms), on_mask, pads) => {
                forms
                    .iter()
                    .zip(on_mask.iter_mut())
                    .for_each(|(form, sent)| *sent += scale * form.value(pads));
            }
            Stage::Clear(Clear::Pads(scale), ..) => seen.set(*scale),
            _ => {}
        })
    });
}

#[test]
fn other_pads_are_revealed_to_fit_a_false_equation() {
    let (market, mut shift) = (plain(), (0, Ext::ZERO));
    let code = market.roster.terms.code;
    let attempt = market.prove(wrong_pool(1).and(|stage| match stage {
        Stage::Clear(Clear::Forms(forms), _, pads) => {
            // The form's last pad is a sacrifice, which no other equation holds.
            let form = forms.iter().find(|form| form.value(pads) != Ext::ZERO).unwrap();
            let pad = form.terms.last().unwrap().0;
            let weight: Ext = form.terms.iter().filter(|term| term.0 == pad).map(|term| term.1).sum();
            shift = (pad, form.value(pads) / weight);
        }
        Stage::Clear(Clear::Pads(scale), coefficients, _) => {
            coefficients[shift.0 + (shift.0 / code.width() + 1) * code.queries] -= *scale * shift.1;
        }
        _ => {}
    }));
    assert_eq!(verify(&attempt.proof).err(), Some(Rejection::Pads));
}

#[test]
fn a_nonce_is_one_bit_short_of_its_puzzle() {
    let lazy = Cheat::new(|stage| {
        if let Stage::Nonce(puzzle, nonce) = stage {
            let easier = zkv_core::proof::Puzzle { bits: puzzle.bits - 1, ..*puzzle };
            **nonce = (0..1 << 22)
                .find(|&nonce| easier.is_solved_by(nonce) && !puzzle.is_solved_by(nonce))
                .unwrap();
        }
    });
    refused(Rejection::Work, &plain(), lazy);
}
