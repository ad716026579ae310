//! Stored certificates. The samples are frozen: every release must open them as they are.

use isoerg_checker::{Certificate, Error};
use serde_json::{Value, json};

const SAMPLES: &str = include_str!("samples/version-1.jsonl");

fn samples() -> impl Iterator<Item = Value> {
    SAMPLES
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
}

fn open(certificate: &Value) -> Result<Certificate, Error> {
    Certificate::from_json(&certificate.to_string())
}

#[test]
fn the_frozen_samples_open() {
    let orders = SAMPLES
        .lines()
        .map(|line| Certificate::from_json(line).unwrap().order());
    assert_eq!(orders.collect::<Vec<_>>(), [4, 1, 3, 0, 0, 0, 4]);
}

/// The JSON pointers of all values that hold no others.
fn leaves(value: &Value, path: String) -> Vec<String> {
    let below = |key: String, value| leaves(value, format!("{path}/{key}"));
    match value {
        Value::Object(fields) => fields
            .iter()
            .flat_map(|(key, v)| below(key.clone(), v))
            .collect(),
        Value::Array(items) => (0..)
            .zip(items)
            .flat_map(|(n, v)| below(format!("{n}"), v))
            .collect(),
        _ => vec![path],
    }
}

#[test]
fn every_false_claim_is_refused() {
    for sample in samples() {
        for path in leaves(&sample, String::new()) {
            let mut forged = sample.clone();
            let leaf = forged.pointer_mut(&path).unwrap();
            *leaf = match &*leaf {
                // Withdrawing exactness leaves a true bound.
                Value::Bool(true) if path.ends_with("is_exact") => continue,
                Value::Bool(claim) => json!(!claim),
                Value::Number(n) if n.is_u64() => json!(n.as_u64().unwrap() + 1),
                Value::Number(x) => json!(x.as_f64().unwrap() + 1e-9),
                Value::String(text) => json!(format!("{text}1")),
                _ => json!(true),
            };
            assert!(open(&forged).is_err(), "{path} of {sample}");
        }
    }
}

#[test]
fn a_refusal_names_its_cause() {
    let with = |field: &str, value: Value| {
        let mut sample = samples().next().unwrap();
        sample[field] = value;
        open(&sample).unwrap_err()
    };
    assert!(matches!(with("order", json!(2)), Error::Mismatch { field, .. } if field == "order"));
    assert!(matches!(
        with("energy_preserving", Value::Null),
        Error::Mismatch { .. }
    ));
    assert!(
        with("matrix", json!("1 x; 2 3"))
            .to_string()
            .contains("row 1, column 2")
    );
    let later = json!({"format": "isoerg-certificate", "version": 2, "order": "new"});
    assert!(matches!(open(&later), Err(Error::Version { found: 2, .. })));
    assert!(matches!(
        open(&json!({"t": 1})),
        Err(Error::NotACertificate { .. })
    ));
}

#[test]
fn a_certificate_that_proved_less_still_opens() {
    for sample in samples() {
        let mut modest = sample.clone();
        let unknown = "pointwise_reducible equivalent_pair witness leading_error time_symmetric \
            spectrum moment_pivots";
        unknown
            .split(' ')
            .for_each(|field| modest[field] = Value::Null);
        if sample["grounds"] == "witness" && sample["symmetric"] == false {
            (modest["energy_preserving"], modest["grounds"]) = (Value::Null, json!("undecided"));
        }
        for (bound, flag) in [
            ("order", "order_is_exact"),
            ("moment_rank", "moment_rank_is_exact"),
        ] {
            modest[bound] = json!(sample[bound].as_u64().unwrap() / 2);
            modest[flag] = json!(false);
        }
        assert_eq!(open(&modest).unwrap().order(), sample["order"]);
        modest["order"] = json!(sample["order"].as_u64().unwrap() + 1);
        assert!(open(&modest).is_err());
    }
}

#[test]
fn the_witness_has_the_documented_form() {
    let expected = r#""witness":{"hamiltonian":"p + q^2/2","q":[0],"p":[0],"step":"1","energy_change":"-1/6"}"#;
    assert!(crate::certify("4 -5; -7 12").to_json().contains(expected));
}
