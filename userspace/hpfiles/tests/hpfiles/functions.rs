//! The names of modules' functions.

use oldwire_hpfiles::program::{self, Functions, Style};

use crate::{assert_has, bytes, compile, compile_with, list};

fn with(table: impl AsRef<[u8]>) -> Functions {
    let mut functions = Functions::default();
    functions.add(table.as_ref()).unwrap();
    functions
}

fn listed(listing: &str, functions: &Functions) -> String {
    let code = compile_with(listing, functions).0;
    program::list(&code, functions, Style::default()).unwrap()
}

#[test]
fn the_usual_modules_are_known() {
    let known = "28,01 CREATE|28,07 READP|28,27 AUTOIO|28,39 SELECT|28,41 TRIGGER|29,08 PRA|29,18 PRS|\
                 29,25 FMT|30,02 RDTA|30,36 7SCI|26,28 TIME|26,35 SWPT|25,01 ALENG|25,46 X<>F|\
                 25,47 XTOA|25,56 SREG?|25,58 X#NN?|25,62 X>=NN?";
    for (numbers, name) in known.split('|').filter_map(|row| row.split_once(' ')) {
        let code = compile(format!("XROM {numbers}")).0;
        assert_eq!(list(&code), format!("{name}\nEND\n"));
        assert_eq!(compile(name).0, code);
    }
}

#[test]
fn a_table_is_taken_as_people_and_spreadsheets_write_it() {
    let tables = [
        "# HEPAX\n07 00 -HEPAX 1D\n07 01 HAPPCHR\n",
        "7,1 HAPPCHR ; appends\r\n",
        "XROM 07,01\tHAPPCHR",
        "7,1,HAPPCHR,checked",
        "7 1 HAPPCHR appends characters",
        "module,function,name\n7,1,HAPPCHR\n,,\n",
        "\u{FEFF}\"7\";\"1\";\"HAPPCHR\"",
    ];
    for table in tables {
        assert_eq!(
            compile_with("happchr", &with(table)).0,
            bytes("A1 C1 C0 00 0D")
        );
        assert_eq!(listed("XROM 07,01", &with(table)), "HAPPCHR\nEND\n");
    }
}

#[test]
fn a_table_may_have_programs_and_second_spellings() {
    let functions =
        with("10 1 XROM'MK'\n24 28 XROM'A\\x7e' XROM'AΣ'\n3 1 SUM TOTAL\n3 2 XROM \"B\"");
    let listing = "MK\nXROM 'AΣ'\nTOTAL\nB";
    let expected = "XROM \"MK\"\nXROM \"A\\x7e\"\nSUM\nXROM \"B\"\nEND\n";
    assert_eq!(listed(listing, &functions), expected);
}

#[test]
fn a_table_goes_before_the_usual_modules_but_not_before_the_calculator() {
    let functions = with("5 1 TIME\n5 2 SIN\n5 3 RUP");
    let code = compile_with("TIME\nSIN\nRUP", &functions).0;
    assert_eq!(code, bytes("A1 41 59 A1 43 C0 00 0D"));
    let expected = "XROM 26,28\nXROM \"SIN\"\nEND\n";
    assert_eq!(listed("XROM 26,28\nXROM 05,02", &functions), expected);
}

#[test]
fn a_bad_table_is_refused_with_its_line() {
    let faults = [
        (
            "7 1 A\n7 2",
            "line 2: `7 2` is not a module, a function and a name",
        ),
        ("7 1 A\nB", "line 2"),
        ("32 1 A", "line 1: a module is 0 to 31"),
        ("# nothing", "names no functions"),
    ];
    for (table, message) in faults {
        let error = Functions::default().add(table.as_bytes()).unwrap_err();
        assert_has(&error.to_string(), message);
    }
}

#[test]
fn a_module_names_its_own_functions() {
    let mut words = [0u16; 4096];
    words[..8].copy_from_slice(&[9, 3, 0x001, 0x002, 0x002, 0x003, 0x203, 0x000]);
    // The names -X and AΣ?, backwards, before the code at 102 and 203.
    words[0x100..0x102].copy_from_slice(&[0x098, 0x02D]);
    words[0x200..0x203].copy_from_slice(&[0x0BF, 0x04E, 0x001]);
    words[0x300..0x306].copy_from_slice(&[0x1C0, 0x000, 0x0F3, 0x000, 0x047, 0x04F]);
    let functions = with(words.map(u16::to_be_bytes).as_flattened());
    assert_eq!(
        compile_with("AΣ?\nGO", &functions).0,
        bytes("A2 41 A2 42 C0 00 0D")
    );
    assert_eq!(listed("AΣ?\nGO", &functions), "A\\x7e?\nXROM \"GO\"\nEND\n");
}
