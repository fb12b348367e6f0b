use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::layout::Grid;

use super::*;

const KEY: [u8; 32] = [5; 32];

fn sheet(code: Code, values: &[i16]) -> [Sheet<'_>; 1] {
    [Sheet { grid: Grid::new(values.len() / 3, 20, 3, code.width_bits), values: Values::I16(values) }]
}

fn values(rows: usize) -> Vec<i16> {
    (0..3 * rows).map(|index| (index * index % 2001) as i16 - 1000).collect()
}

#[test]
fn opened_columns_are_the_encoded_rows_and_lead_to_the_root() {
    // A crown of leaves; short rows; a ragged last band; and a matrix that takes several passes.
    for (width_bits, rate_bits, rows) in [(8, 1, 700), (12, 2, 5), (10, 3, 3000), (12, 3, 90_000)] {
        let (code, values) = (Code { rate_bits, ..Code::with_width(width_bits) }, values(rows));
        let (encoder, sheets) = (Encoder::new(code), sheet(code, &values));
        let committed = Committed::new(&encoder, Key::new(KEY), &sheets);
        let columns = [0, 1, 2, 77, 300, code.length() - 1];
        let opened = committed.open(&encoder, &sheets, &columns).unwrap();
        assert_eq!(opened.root(code.length_bits(), &columns), committed.root());

        for row in [0, height(&sheets) - 1] {
            let mut line = Base::zero_vec(code.width());
            sheets[0].fill(row, &mut line);
            let coefficients = Vec::from_iter(blinding(&committed.key, code, row).chain(line).map(Ext::from));
            let found = Vec::from_iter(opened.columns().map(|column| Ext::from(column[row])));
            assert_eq!(found, code.encode_at(&coefficients, &columns));
        }
    }
}

#[test]
fn a_crown_opens_only_its_own_rows() {
    let (code, mut values) = (Code::with_width(10), values(3000));
    let (encoder, height) = (Encoder::new(code), height(&sheet(code, &values)));
    let committed = Committed::new(&encoder, Key::new(KEY), &sheet(code, &values));
    let (root, crown) = (committed.root(), committed.into_crown());
    let recall = |nodes: &[Node]| Committed::recall(code, height, Key::new(KEY), &Crown::new(nodes.to_vec()));
    for unfit in [&[], &crown.nodes()[1..], &parents(crown.nodes()), &crown.nodes().repeat(16)] {
        assert!(recall(unfit).is_none(), "{} nodes", unfit.len());
    }

    let recalled = recall(crown.nodes()).unwrap();
    assert_eq!(recalled.root(), root);
    assert!(recalled.open(&encoder, &sheet(code, &values), &[9]).is_some());
    values[8999] += 1;
    assert!(recalled.open(&encoder, &sheet(code, &values), &[9]).is_none());
}
