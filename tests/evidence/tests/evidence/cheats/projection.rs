//! Lies about the projection.

use zkv_core::field::Field;
use zkv_evidence::signed;

use super::*;

fn out_of_range(small: Small) -> Check {
    Check::Balance(TreeId::Entries(small))
}

#[test]
fn another_basis_is_used() {
    let flipped =
        using(Table::Basis, |basis| basis.columns().for_each(|column| basis[(0, column)] *= Base::NEG_ONE));
    fails_only(Check::Denominators(TreeId::Entries(Small::Remainders)), &projected(), flipped);
}

#[test]
fn one_coordinate_is_rounded_the_other_way() {
    for step in [1, -1] {
        let rounded = using(Table::Reduced, |reduced| reduced.add((FIRST_ROW, 0), step));
        fails_only(out_of_range(Small::Remainders), &projected(), rounded);
    }
}

#[test]
fn a_half_is_rounded_down() {
    let mut market = projected();
    let entries = [[512, 512, 512, 512, 0], [512, -512, 512, -512, 0], [0, 0, 0, 0, 1024]];
    market.openings[3].basis.as_mut().unwrap().entries = entries.concat();
    market.openings[0].rows.features[..5].copy_from_slice(&[1, 0, 0, 0, 0]);
    assert!(verify(&market.prove(Cheat::default()).proof).is_ok());
    let down = using(Table::Reduced, |reduced| {
        assert_eq!(reduced[(FIRST_ROW, 0)], Base::ONE);
        reduced.add((FIRST_ROW, 0), -1);
    });
    fails_only(out_of_range(Small::Remainders), &market, down);
}

#[test]
fn a_reduced_value_is_outside_its_range() {
    // The row is too long, so it is rightly rounded to more than twelve bits.
    let long = committing(Table::Features, |rows| rows.add((ZERO_ROW, 0), 2200));
    fails_only(out_of_range(Small::Reduced), &projected(), long);
}

#[test]
fn the_axes_are_far_from_orthonormal() {
    let twice = committing(Table::Basis, |basis| {
        basis.columns().for_each(|column| basis[(1, column)] = basis[(0, column)])
    });
    let stretched = committing(Table::Basis, |basis| basis.add((0, 0), 8));
    for cheat in [twice, stretched] {
        fails_only(out_of_range(Small::Skew), &projected(), cheat);
    }
}

#[test]
fn the_axes_are_orthonormal_only_modulo_p() {
    // A rotation by (3/5, 4/5) in the field, on rows that five divides.
    let fifths = Cheat::new(|stage| match stage {
        Stage::Party(Table::Features, rows) => {
            rows.places().for_each(|place| rows.add(place, -(signed(rows[place]) % 5)))
        }
        Stage::Party(Table::Basis, basis) => {
            basis.places().for_each(|place| basis[place] = Base::ZERO);
            for (place, fifths) in [((0, 0), 3), ((0, 1), 4), ((1, 0), -4), ((1, 1), 3), ((2, 2), 5)] {
                basis[place] = Base::from_i64(1024 * fifths) * Base::from_u8(5).inverse();
            }
        }
        _ => {}
    });
    fails_only(out_of_range(Small::Basis), &projected(), fifths);
}

#[test]
fn a_range_check_is_run_on_other_entries() {
    for small in Small::PROJECTED {
        let other = Cheat::new(|stage| match stage {
            Stage::Entries(other, entries) if *other == small => entries.add((ZERO_ROW, 0), 1),
            _ => {}
        });
        fails_only(Check::Denominators(TreeId::Entries(small)), &projected(), other);
    }
}
