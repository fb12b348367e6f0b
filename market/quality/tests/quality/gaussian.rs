use zkv_quality::Gaussian;

#[test]
fn features_are_standard_normal() {
    let values: Vec<f64> =
        Gaussian::new(8, 3, 0).unwrap().rows(0).take(5000).flat_map(|(row, _)| row).collect();
    for (power, expected, slack) in [(1, 0.0, 0.02), (2, 1.0, 0.03), (4, 3.0, 0.2)] {
        let moment = values.iter().map(|x| x.powi(power)).sum::<f64>() / values.len() as f64;
        assert!((moment - expected).abs() < slack, "moment {power} is {moment}");
    }
}

#[test]
fn in_the_plane_each_class_is_one_arc_for_all_parties() {
    let workload = Gaussian::new(2, 4, 3).unwrap();
    let rows = (0..3).flat_map(|party| workload.rows(party).take(500));
    let mut angles: Vec<_> = rows.map(|(row, class)| (row[1].atan2(row[0]), class)).collect();
    angles.sort_by(|a, b| a.0.total_cmp(&b.0));
    angles.push(angles[0]);
    assert_eq!(angles.windows(2).filter(|pair| pair[0].1 != pair[1].1).count(), 4);
}

#[test]
fn rows_follow_from_the_seed_and_the_party() {
    let first = |seed, party| Gaussian::new(4, 2, seed).unwrap().rows(party).next();
    assert_eq!(first(1, 1), first(1, 1));
    assert_ne!(first(1, 1), first(1, 2));
    assert_ne!(first(1, 1), first(2, 1));
}
