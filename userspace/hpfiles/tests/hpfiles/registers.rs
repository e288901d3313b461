//! Key, status and write-all files.

use oldwire_hpfiles::memory::Memory;
use oldwire_hpfiles::program::Functions;
use oldwire_hpfiles::{keys, status};

use crate::{assert_has, bytes, list};

/// The record of a register, whose nibbles are given from the left.
fn record(register: &str) -> [u8; 8] {
    let n = format!("{:0>14}", register.replace(' ', ""));
    let nibbles = format!("{}00{}{}{}", &n[1..11], &n[11..12], &n[..1], &n[12..]);
    u64::from_str_radix(&nibbles, 16).unwrap().to_le_bytes()
}

fn file(registers: &[&str]) -> Vec<u8> {
    let mut file: Vec<u8> = registers
        .iter()
        .flat_map(|register| record(register))
        .collect();
    file.push(0x53);
    file
}

/// The first register is as an HP-41 wrote it.
#[test]
fn keys_are_shown_in_the_order_of_the_keyboard() {
    assert_eq!(
        record("F0 A74E41 044F21")[..],
        bytes("21 FF 00 44 10 E4 74 0A")
    );
    let file = file(&[
        "F0 A74E41 044F21",
        "F0 049109 907E4B",
        "F0 000000 040F24",
        "F0 F73F01 000000",
    ]);
    let expected = "Key  11  synthetic: F7 3F\nKey -11  STO\nKey  13  R-P\nKey  15  XROM \"PRPLOT\"\n\
                    Key -35  RCL d\nKey  42  ASN\n";
    assert_eq!(
        keys::describe(&file, &Functions::default()).unwrap(),
        expected
    );
    let damaged = keys::describe(&[&[0; 8], &file[..]].concat(), &Functions::default());
    assert_has(&damaged.unwrap_err().to_string(), "register 0");
}

#[test]
fn a_status_file_is_shown() {
    let registers = [
        "0 5052238410 986",
        "9 1174074378 001",
        "",
        "0 2000000000 001",
        "10 000000005354",
        "53 54 41 54 31",
        "",
        "",
        "014 00B 00000000",
        "00 00 04 28 04 A0 01",
    ];
    let expected = "T        5.05223841E-14\nZ        -11.74074378\nY        0\nX        20\n\
                    L        \"ST\"\nALPHA    \"STAT1\"\nSIZE     020\nΣREG     011\n\
                    Modes    FIX 4, GRAD\nFlags    21 26 28 37 40 42\n";
    assert_eq!(status::describe(&file(&registers)).unwrap(), expected);
    assert_has(
        &status::describe(&file(&registers[1..]))
            .unwrap_err()
            .to_string(),
        "not 9",
    );
}

fn write_all(pointers: &'static str, last: &'static str) -> Vec<u8> {
    let mut registers = vec![""; 16];
    registers[13] = pointers;
    registers.extend([
        "F0 000000 046201",
        "AA 02 0000000000",
        "F0",
        "",
        last,
        "09 C0 00 F2 02 42 51",
        "C0 00 F2 00 41 C8 00",
        "",
        "0 4200000000 001",
    ]);
    file(&registers)
}

#[test]
fn a_write_all_file_gives_its_programs() {
    let memory = Memory::read(&write_all("0C8 00 169 0C7 0C4", "00 B2 13 00 C4 01 29")).unwrap();
    let listings: Vec<String> = memory.programs().iter().map(|code| list(code)).collect();
    assert_eq!(
        listings,
        [
            "LBL \"A\"\nEND\n",
            "LBL \"B\" ; [key 21]\nX^2\nGTO 01\nEND\n"
        ]
    );
    assert!(memory.programs()[1].ends_with(&[0xB2, 0x00, 0xC0, 0x00, 0x0D]));
    let end = "SIZE     002\nΣREG     001\nModes    SCI 0, DEG\nFlags    none\nKey  11  FACT\n\
               Key  21  \"B\"\nBuffer   10, of 2 registers\nProgram  8 bytes: \"A\"\n\
               Program  11 bytes: \"B\"\nR01      42\n";
    assert_has(&memory.describe(&Functions::default()), end);
}

#[test]
fn a_damaged_write_all_file_is_refused() {
    let faults = [
        (write_all("0C8 00 169 1FF 0C4", "C4 01 29"), "outside"),
        (write_all("0C8 00 169 0C7 0B0", "C4 01 29"), "outside"),
        (write_all("0C8 00 169 0C7 0C4", "C4 01 09"), "no last END"),
        (file(&["", ""]), "status registers"),
    ];
    for (file, message) in faults {
        assert_has(&Memory::read(&file).err().unwrap().to_string(), message);
    }
}
