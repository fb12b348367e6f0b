use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use zkv_core::market::Payoff;
use zkv_quality::internal::{class_counts, is_skewed, payoff_warning};
use zkv_quality::{Costs, PayoffError, PayoffRule};

fn names(list: &str) -> Vec<String> {
    list.split(' ').map(String::from).collect()
}

fn numbered(classes: usize) -> Vec<String> {
    (0..classes).map(|class| class.to_string()).collect()
}

fn labels(counts: &[usize]) -> Vec<u16> {
    (0..).zip(counts).flat_map(|(class, &count)| vec![class; count]).collect()
}

fn table(rule: PayoffRule, counts: &[usize]) -> Vec<Vec<i32>> {
    rule.table(&numbered(counts.len()), &labels(counts)).unwrap().unwrap().rows()
}

/// The rule of a file whose rows end in `/` and whose cells end in `;`.
fn file(text: &str) -> Result<PayoffRule, PayoffError> {
    Costs::new(text.split('/').map(|row| row.split(';').map(String::from).collect()).collect())
        .map(PayoffRule::Costs)
}

fn costs(text: &str, classes: &str) -> Result<Vec<Vec<i32>>, PayoffError> {
    Ok(file(text)?.table(&names(classes), &[])?.unwrap().rows())
}

#[test]
fn rules_have_names_and_accuracy_has_no_table() {
    assert_eq!(PayoffRule::named(" Balanced"), Some(PayoffRule::Balanced));
    assert_eq!(PayoffRule::named("costs"), None);
    assert_eq!(PayoffRule::default().table(&numbered(300), &[]), Ok(None));
    let refusal = PayoffRule::Ordinal.table(&numbered(257), &[]).unwrap_err();
    assert!(refusal.to_string().contains("at most 256 classes, and there are 257"));
}

#[test]
fn balanced_weighs_classes_alike_and_takes_half_a_guess_off() {
    assert_eq!(table(PayoffRule::Balanced, &[500, 500]), [[3, -1], [-1, 3]]);
    assert_eq!(table(PayoffRule::Balanced, &[400, 100, 200]), [[5, -4, -2], [-1, 20, -2], [-1, -4, 10]]);
    // A class that the buyer lacks is no guess, and a stray row is weighed as five.
    assert_eq!(table(PayoffRule::Balanced, &[40, 0, 1]), [[3, -1, -8], [-1, 3, -8], [-1, -1, 24]]);
}

#[test]
fn balanced_hides_the_exact_counts() {
    for rare in 93..=125 {
        assert_eq!(table(PayoffRule::Balanced, &[1000 - rare, rare]), [[3, -8], [-1, 24]], "{rare}");
    }
}

#[test]
fn balanced_fits_any_classes_and_always_favours_the_right_label() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    for classes in [2, 3, 10, 100, 256] {
        for _ in 0..5 {
            let counts = Vec::from_iter((0..classes).map(|_| (1 << rng.random_range(0..14)) - 1));
            let table = table(PayoffRule::Balanced, &counts);
            for (label, row) in table.iter().enumerate() {
                assert!(row.iter().enumerate().all(|(truth, &entry)| (entry > 0) == (label == truth)));
            }
        }
    }
    assert_eq!(table(PayoffRule::Balanced, &[1 << 20, 1])[1][1], 3 * 512);
}

#[test]
fn ordinal_falls_to_nothing_at_a_third_of_the_range() {
    assert_eq!(table(PayoffRule::Ordinal, &[1; 16])[1][..8], [4, 5, 4, 3, 2, 1, 0, 0]);
    assert_eq!(table(PayoffRule::Ordinal, &[1; 3]), [[4, 1, 0], [1, 4, 1], [0, 1, 4]]);
    assert_eq!(table(PayoffRule::Ordinal, &[1; 2]), [[1, 0], [0, 1]]);
    assert_eq!(table(PayoffRule::Ordinal, &[1; 256])[0][..2], [85, 84]);
}

#[test]
fn a_file_of_costs_is_read_however_it_is_laid_out() {
    for text in [
        "label;no;yes/no;2;-10/yes;-4;30",
        ";yes;no/no;-10;2/yes;30;-4",
        "\u{feff};No ; YES/yes;-4;30/no;2.0;(10)",
        "no;yes/no;2;-10/yes;-4;30",
        "no;yes;/no;2;-10/yes;-4;30",
        "yes;no/30;-4/-10;2",
        "2;-10/-4;30",
        "Our costs/# in euros; roughly/;;/;;no;;yes;/;no;2;;−10/;yes;-4;;€30//Source: finance",
    ] {
        assert_eq!(costs(text, "no yes").unwrap(), [[2, -10], [-4, 30]], "{text}");
    }
    for text in [";1.0;0.0/0;-10;2/1;30;-4", "0;1/0;2;-10/1;-4;30", "1;0/30;-4/-10;2", "2;-10/-4;30"] {
        assert_eq!(costs(text, "0 1").unwrap(), [[2, -10], [-4, 30]], "{text}");
    }
    assert_eq!(costs(";a;e\u{301}/a;1;2/e\u{301};3;4", "é a").unwrap(), [[4, 3], [2, 1]]);
    assert_eq!(costs(";A;a/A;1;2/a;3;4", "a A").unwrap(), [[4, 3], [2, 1]]);
}

#[test]
fn costs_keep_their_ratios() {
    assert_eq!(costs("0.1;-0,25/0;1.5", "a b").unwrap(), [[2, -5], [0, 30]]);
    assert_eq!(costs("1000;-50000/0;250000", "a b").unwrap(), [[1, -50], [0, 250]]);
    assert_eq!(costs("4096;0/2;4", "a b").unwrap(), [[4096, 0], [2, 4]]);
    assert_eq!(costs("1e-300;0/0;3e-300", "a b").unwrap(), [[1, 0], [0, 3]]);
    assert_eq!(
        costs("1;-0.3333333/0;1", "a b").unwrap(),
        [[Payoff::MAX_ENTRY, -683], [0, Payoff::MAX_ENTRY]]
    );
}

#[test]
fn a_faulty_file_of_costs_says_what_and_where() {
    for (text, words) in [
        ("", "no table of payoffs"),
        (";no;yes", "no table of payoffs"),
        (";no;yes/no;1;0", "labels: 1, true classes: 2"),
        ("title//;no;yes/no;1;/yes;0;1", "row 4, column 3 of the payoffs is empty"),
        (";no;yes/no;1;0/yes;lots;1", "row 3, column 2 of the payoffs is \"lots\""),
        (";no;yes/no;1,500;0/yes;0;1", "thousands or decimals"),
        (";no;yes/no;1;0/yes;0;100001", "row 2, column 2 of the payoffs is too small"),
        (";no;yes/no;0;0/yes;0;0", "every payoff is 0"),
        (";no;maybe/no;1;0/yes;0;1", "name \"maybe\", which is not one of the classes: \"no\", \"yes\""),
        (";no;yes/no;1;0/NO;0;1", "two rows or two columns for the class \"no\""),
        ("1;0;0/0;1;0/0;0;1", "have 3 rows, but there are 2 classes"),
    ] {
        let message = costs(text, "no yes").unwrap_err().to_string();
        assert!(message.contains(words), "{text}: {message}");
    }
    assert_eq!(costs(";a;c/a;1;0/c;0;1", "a b c"), Err(PayoffError::Missing { classes: names("b") }));
}

#[test]
fn no_file_of_costs_panics() {
    let cells = ["", "", "a", "b", "0", "1", "-2", "1e308", "5e-324", "é,.", "# x"];
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut accepted = 0;
    for _ in 0..20_000 {
        let rows = rng.random_range(0..5);
        let mut row = |_| {
            Vec::from_iter(
                (0..rng.random_range(0..5)).map(|_| cells[rng.random_range(0..cells.len())].into()),
            )
        };
        let costs = Costs::new((0..rows).map(&mut row).collect());
        accepted +=
            usize::from(costs.and_then(|costs| PayoffRule::Costs(costs).table(&names("a b"), &[])).is_ok());
    }
    assert!(accepted > 0);
}

#[test]
fn skew_needs_a_rare_class_and_enough_rows_to_tell() {
    assert_eq!(class_counts(&[2, 0, 2, 9], 3), [1, 0, 2]);
    for counts in [&[880, 120][..], &[18, 2], &[500, 500, 100], &[750, 0, 250]] {
        assert!(is_skewed(counts), "{counts:?}");
    }
    for counts in [&[][..], &[0, 0], &[700, 300], &[500, 0, 500], &[3, 1], &[6, 2, 4, 5, 1, 3, 4, 7]] {
        assert!(!is_skewed(counts), "{counts:?}");
    }
}

#[test]
fn a_doubtful_payoff_gets_a_warning() {
    let warning = |rule, classes, counts: &[usize]| payoff_warning(&rule, &names(classes), &labels(counts));
    for (rule, classes, words) in [
        (PayoffRule::Accuracy, "no yes", "\"yes\" has 12.0% of the rows"),
        (PayoffRule::Ordinal, "high low medium", "--classes"),
        (file("0;5/1;0").unwrap(), "no yes", "minus sign"),
        (file("0;-5/-1;0").unwrap(), "no yes", "no payoff is above 0"),
    ] {
        assert!(warning(rule, classes, &[88, 12]).unwrap().contains(words), "{words}");
    }
    assert_eq!(warning(PayoffRule::Accuracy, "no yes", &[60, 40]), None);
    assert_eq!(warning(PayoffRule::Balanced, "no yes", &[88, 12]), None);
    assert_eq!(warning(PayoffRule::Ordinal, "low medium high", &[9, 9, 9]), None);
    assert_eq!(warning(file("1;-5/-1;9").unwrap(), "no yes", &[88, 12]), None);
}
