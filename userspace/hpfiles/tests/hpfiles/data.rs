//! Data files as CSV.

use oldwire_hpfiles::data::{from_csv, to_csv};
use proptest::prelude::*;

use crate::{assert_has, bytes, seeded};

/// The values of a file, as they come out again.
#[track_caller]
fn values(csv: &str) -> String {
    let back = to_csv(&from_csv(csv.as_bytes()).unwrap().value).unwrap();
    let rows = back
        .lines()
        .skip(1)
        .map(|row| row.split_once(',').unwrap().1);
    rows.collect::<Vec<_>>().join(" ")
}

/// The first six records are from a file that an HP-41 wrote.
#[test]
fn records_have_their_values() {
    let records = [
        ("00 00 00 54 26 59 41 31", "3.141592654"),
        ("98 90 00 00 00 00 66 46", "0.04666"),
        ("01 09 00 78 43 07 74 11", "-11.74074378"),
        ("54 31 00 05 00 00 00 00", "ST"),
        ("56 00 00 00 00 00 00 10", "1E56"),
        ("08 00 00 90 78 56 34 12", "123456789"),
        ("00 00 00 00 00 00 00 00", "0"),
        ("02 00 00 00 00 00 00 10", "100"),
        ("99 94 12 90 78 56 34 12", "0x1234567890129499"),
        ("01 50 12 90 78 56 34 12", "1.23456789012E-499"),
        ("00 F9 00 00 00 00 00 00", "-Inf"),
        ("31 01 00 00 00 00 00 00", "'1"),
        ("41 D1 00 03 00 00 00 00", "'=A"),
        ("20 11 00 04 00 00 00 00", "A\\x20"),
        ("2C 11 00 04 00 00 00 00", "\"A,\""),
        ("00 01 00 00 00 00 00 00", "'"),
    ];
    for (hex, value) in records {
        assert_eq!(
            to_csv(&bytes(hex)).unwrap(),
            format!("register,value\n0,{value}\n")
        );
        assert_eq!(from_csv(value.as_bytes()).unwrap().value, bytes(hex));
    }
}

#[test]
fn csv_is_taken_as_spreadsheets_save_it() {
    let files = [
        "1.5\n-2000\nAB\n",
        "1.5,-2000\r\nAB,\r\n",
        "\u{FEFF}Register;Value\r\n0;1,5\r\n1;-2.000\r\n2;AB\r\n;\r\n",
        "sep=;\nMy data\nnote;value\nfirst;1,5\n;−2E3\n;\"AB\"",
        "+1.500000000E+0\n\"-2,000\"\n\"AB\"",
        " 1.5\t-2 E3\tAB",
    ];
    for csv in files {
        assert_eq!(values(csv), "1.5 -2000 AB", "{csv}");
    }
}

#[test]
fn what_a_register_cannot_hold_is_refused_or_noted() {
    let faults = [
        ("1\n\n\nTemperature", "line 4: `Temperature` is no number"),
        ("1.2.3", "not a number"),
        ("12O", "put ' before it"),
        ("1,,2", "a cell is empty"),
        ("register,value\n0,1\n2,1", "line 3: register 1 comes next"),
        ("register,value\n0,\n1,1", "line 2: a cell is empty"),
        ("\"1,234\"", "could be 1234 or 1.234"),
        ("1E500", "out of range"),
        ("1E99999999999", "out of range"),
        ("", "no values"),
    ];
    for (csv, message) in faults {
        assert_has(&from_csv(csv.as_bytes()).unwrap_err().to_string(), message);
    }
    let notes = [
        ("3.14159265359", "only 10 digits"),
        ("0.1234567890126", "rounded"),
        ("1\nn/a", "line 2: `n/a` is stored as text"),
        ("1E100", "beyond an HP-41's range"),
        ("3,14\n2,71", "line 1: it has 2 values"),
        ("X\n1", "if it is a heading"),
        ("1\n\n2", "line 2: it has no value"),
    ];
    for (csv, note) in notes {
        assert_has(&from_csv(csv.as_bytes()).unwrap().notes.concat(), note);
    }
    assert_eq!(
        values("0.1234567890126\n9.9999999999996"),
        "0.123456789013 10"
    );
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_record_comes_back(records in proptest::collection::vec(prop_oneof![
        any::<u64>(),
        any::<u64>().prop_map(|bits| bits & 0x0FFF_FFFF_FF00_F0FF | 0x100),
        "[0-9]{12}[09][09][0-9]{2}".prop_map(|digits| u64::from_str_radix(&digits, 16).unwrap()),
        "00000000[0-9]0000[01][2-7][0-9A-F]".prop_map(|digits| u64::from_str_radix(&digits, 16).unwrap()),
    ], 1..12)) {
        let data: Vec<u8> = records.into_iter().flat_map(u64::to_le_bytes).collect();
        let csv = to_csv(&data).unwrap();
        prop_assert_eq!(from_csv(csv.as_bytes()).unwrap().value, data, "{}", csv);
    }
}
