//! Nothing is revealed more often than there is randomness to hide it.

use std::collections::HashSet;

use zkv_core::field::{Base, Ext, PrimeCharacteristicRing};
use zkv_core::market::Format;
use zkv_core::proof::{FiatShamir, Masks};
use zkv_evidence::{Cheat, Plain, Spec, clauses, record};

use crate::spy::Spy;

#[test]
fn every_pad_and_mask_is_used_once_and_every_row_outlasts_its_openings() {
    let payoff = clauses(Spec::default().classes, 1);
    let markets = [
        (Format::One, None, Spec::default()),
        (Format::Two, None, Spec::default()),
        (Format::Three, None, Spec::projected()),
        (Format::Three, Some(&payoff), Spec::default()),
        (Format::Three, None, Spec::segmented()),
        (Format::Three, Some(&payoff), Spec { axes: Some(3), ..Spec::segmented() }),
    ];
    for (format, clauses, spec) in markets {
        let sealed = spec.market(1).seal_under(format, clauses, &mut Cheat::default());
        let code = spec.code;
        let mut prover = Plain::new(&sealed, Cheat::default());
        let mut spy = Spy::on(&mut prover);
        record(&sealed.statement, &mut spy, &mut FiatShamir::new(&sealed.statement)).1.unwrap();
        let (view, masks) = (spy.view, Masks::new(&sealed.layout));

        // A value shown in the clear holds one pad that no message was sent under, and holds it once.
        let sent: HashSet<usize> = view.padded.iter().map(|&(pad, _)| pad).collect();
        let mut uses: Vec<usize> = view.padded.iter().map(|&(pad, _)| pad).collect();
        for value in &view.shown {
            let fresh: Vec<_> = value.terms.iter().filter(|(pad, _)| !sent.contains(pad)).collect();
            assert!(matches!(fresh[..], [&(_, weight)] if weight == Ext::ONE));
            uses.push(fresh[0].0);
        }
        uses.sort_unstable();
        assert!(uses.into_iter().eq(0..masks.pads));

        // Two things are revealed whole, each once. The masks' rows are the opening's two halves, and
        // then four for each row of pads, of which the last two are its mask.
        let committed: Vec<_> = prover.committed().collect();
        let ([combination], [(_, revealed)]) = (&view.combinations[..], &view.revealed[..]) else {
            panic!("a mask was used twice");
        };
        let (of_masks, _) = committed[committed.len() - 1];
        assert_eq!(combination.len(), of_masks[0].len());
        assert_eq!(revealed.len(), of_masks[4..].iter().step_by(4).map(Vec::len).sum::<usize>());

        // Each row is opened at distinct points other than zero. As many coefficients of it are random,
        // and their Vandermonde matrix is invertible, so the opened values are uniform.
        let [(columns, opened)] = &view.openings[..] else { panic!("columns were opened twice") };
        let points: HashSet<Base> = columns.iter().map(|&column| code.point(column)).collect();
        assert!(points.len() == columns.len() && !points.contains(&Base::ZERO));
        assert_eq!(opened.len(), committed.len());
        let mut random: Vec<Base> = of_masks.concat();
        for (index, (opened, (rows, _))) in opened.iter().zip(&committed).enumerate() {
            assert_eq!(opened.values.len(), rows.len() * columns.len());
            let of_tables = rows.iter().filter(|_| index + 1 < committed.len());
            random.extend(of_tables.flat_map(|row| {
                assert_eq!(row.len() - code.width(), columns.len());
                &row[..columns.len()]
            }));
        }

        // No stream of randomness is drawn twice, so no two of its values are the same.
        assert_eq!(random.iter().collect::<HashSet<_>>().len(), random.len());
        let salts: HashSet<_> = committed.iter().flat_map(|(_, salts)| *salts).collect();
        assert_eq!(salts.len(), committed.len() * code.length());
        let of_vouchers: HashSet<_> = prover.vouchers().iter().map(|voucher| voucher.salt).collect();
        assert_eq!(of_vouchers.len(), if format.has_vouchers() { sealed.layout.providers } else { 0 });
    }
}
