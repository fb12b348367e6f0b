//! Bins, and the constant of Euclidean distance.

use zkv_core::market::{Distance, Schema};
use zkv_tables::{Bins, Error, Options, Scaling, Source, Table, infer, read};

fn schema(text: &str, change: impl FnOnce(&mut Options)) -> Result<Schema, Error> {
    let mut options = Options::default();
    change(&mut options);
    Ok(infer(&Source::from_bytes("buyer.csv", text), &options)?.schema)
}

fn table(text: &str, schema: &Schema) -> Result<Table, Error> {
    read(&Source::from_bytes("provider.csv", text), schema, &Default::default())
}

fn edges(edges: &[f64]) -> impl FnOnce(&mut Options) {
    |options| options.bins = Some(Bins::Edges(edges.to_vec()))
}

#[test]
fn a_label_falls_in_its_bin_however_it_is_written() {
    let schema = schema("x,y\n1,0.5\n2,3\n", edges(&[-5.0, 2.0, 1000.0])).unwrap();
    let labels = |text| table(text, &schema).unwrap().rows.labels;
    assert_eq!(labels("x,y\n1,(7)\n1,-5\n1,1.99\n1,2\n1,1e9\n1,\"[2, 1000)\"\n"), [0, 1, 1, 2, 3, 2]);
    // A later row shows that the point parts thousands.
    assert_eq!(labels("x;y\n1;1.500\n1;2,5\n"), [3, 2]);
    for (label, cause) in [("", "missing"), ("-", "missing"), ("high", "not a number"), ("1e999", "infinite")]
    {
        let error = table(&format!("x,y\n1,4\n2,{label}\n"), &schema).unwrap_err();
        assert!(error.to_string().contains(cause) && error.row() == Some(2), "{error}");
    }
}

#[test]
fn labels_that_look_continuous_name_bins_and_numbered_classes_pass() {
    let with = |label: fn(usize) -> String| {
        schema(
            &format!("x,target\n{}", String::from_iter((0..60).map(|x| format!("{x},{}\n", label(x))))),
            |_| {},
        )
    };
    for label in [|x| format!("{x}.5"), |x| (13 * x + 100).to_string()] as [fn(usize) -> String; 2] {
        assert!(with(label).unwrap_err().to_string().contains("--bins"));
    }
    let numbered = with(|x| (x % 40).to_string()).unwrap();
    assert_eq!(numbered.classes.len(), 40);
    assert!(table("x,target\n1,41\n", &numbered).unwrap_err().to_string().contains("--bins"));
}

#[test]
fn the_constant_is_half_a_typical_row_and_needs_no_column() {
    let euclidean = |text, scaling| {
        schema(text, |options| (options.distance, options.scaling) = (Distance::Euclidean, scaling)).unwrap()
    };
    let named = "a,b,c,d,y\n10,1,5,0,p\n30,-1,7,2,q\n";
    for (text, provider) in [(named, "y,d,c,b,a\np,1,6,0,20\n"), (&named[10..], "20,0,6,1,p\n")] {
        let schema = euclidean(text, Scaling::Standard);
        assert_eq!(
            (schema.distance(), schema.measured().len(), schema.centre()[4]),
            (Distance::Euclidean, 4, -1.0)
        );
        let table = table(provider, &schema).unwrap();
        assert_eq!(table.rows.features, [0, 0, 0, 0, 1024]);
        assert!(table.notices.iter().all(|notice| !notice.to_string().contains("missing")));
    }
    assert_eq!(euclidean("a,y\n600,p\n-600,q\n", Scaling::None).centre(), [0.0, -300.0]);
}
