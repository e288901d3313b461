//! The calculators' files: any bytes as each kind of host file, and as each kind of contents.
//! Whatever is taken must also come back the same.

use oldwire_charset::Charset;
use oldwire_hpfiles::memory::Memory;
use oldwire_hpfiles::program::{self, END, Functions, Style};
use oldwire_hpfiles::rom::{self, Layout, Page};
use oldwire_hpfiles::{characters, data, hp75, keys, status};

/// Lists `code`, which has one END, and compiles that.
fn round_trip(code: &[u8], functions: &Functions, choice: u8) {
    let mut style = Style::default();
    style.numbers = choice & 1 != 0;
    style.unicode = choice & 2 != 0;
    let listing = program::list(code, functions, style).expect("a whole program is listed");
    let compiled = program::compile(listing.as_bytes(), functions).expect(&listing);
    assert_eq!(
        Ok(compiled.value.concat()),
        program::pack(code),
        "{listing}"
    );
}

fn listing(bytes: &[u8], choice: u8) {
    let functions = Functions::default();
    program::is_listing(bytes);
    program::has_global_label(bytes);
    program::hex::read(bytes);
    for code in program::compile(bytes, &functions).map_or(Vec::new(), |all| all.value) {
        assert_eq!(
            program::end(&code),
            Some(code.len()),
            "it would harm an HP-41"
        );
        round_trip(&code, &functions, choice);
    }
}

fn code(bytes: &[u8], choice: u8) {
    let code = [bytes, &END].concat();
    if let Some(end) = program::end(&code) {
        round_trip(&code[..end], &Functions::default(), choice);
    }
}

/// No name in a table may change what a listing means.
fn table(bytes: &[u8], choice: u8) {
    let mut functions = Functions::default();
    if functions.add(bytes).is_ok() {
        round_trip(
            b"\xA0\x41\xA0\x42\x59\xA0\x41\x11\xC0\x00\x0D",
            &functions,
            choice,
        );
        round_trip(b"\xA0\x41\xC0\x00\x0D", &functions, choice);
    }
}

fn registers(bytes: &[u8]) {
    let functions = Functions::default();
    let _ = keys::describe(bytes, &functions);
    let _ = status::describe(bytes);
    if let Ok(memory) = Memory::read(bytes) {
        memory.describe(&functions);
        for code in memory.programs() {
            assert_eq!(program::end(code), Some(code.len()));
        }
    }
    if let Some(csv) = data::to_csv(bytes).ok().filter(|_| !bytes.is_empty()) {
        assert_eq!(data::from_csv(csv.as_bytes()).expect(&csv).value, bytes);
    }
}

fn text(bytes: &[u8]) {
    if let Ok(text) = hp75::to_text(bytes) {
        let file = hp75::from_text(&text).expect(&text).value;
        assert_eq!(hp75::to_text(&file), Ok(text));
    }
    let _ = hp75::from_text(&String::from_utf8_lossy(bytes));
    for charset in [Charset::Hp41, Charset::Hp71] {
        let shown = characters::show(charset, bytes) + "\n";
        assert_eq!(
            characters::read(charset, &shown).next(),
            Some(Ok(bytes.to_vec()))
        );
    }
}

/// An input is shorter than a page, so it is repeated to fill one.
fn page(bytes: &[u8]) {
    let _ = rom::pages(bytes);
    let packed: Vec<u8> = bytes.iter().copied().cycle().take(5120).collect();
    for layout in [Layout::Hepax, Layout::Eramco] {
        if let Ok(mut page) = Page::read(&packed, layout) {
            assert_eq!(page.to_bytes(layout), packed);
            page.correct_checksum();
            let _ = Functions::default().add(&page.to_bytes(Layout::Plain));
        }
    }
}

/// The first byte chooses the parser, and the style of listings.
pub(crate) fn run(input: &[u8]) {
    let Some((&choice, bytes)) = input.split_first() else {
        return;
    };
    match choice & 7 {
        0 | 1 => listing(bytes, choice >> 3),
        2 => code(bytes, choice >> 3),
        3 => table(bytes, choice >> 3),
        4 => registers(bytes),
        5 => drop(data::from_csv(bytes)),
        6 => text(bytes),
        _ => page(bytes),
    }
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let mut write_all = vec![0; 18 * 8];
    write_all[13 * 8..][..8].copy_from_slice(b"\xC0\x00\x00\xC2\x90\x16\x00\xC2");
    write_all[16 * 8..][..8].copy_from_slice(b"\x20\x00\x00\x00\x0C\x00\x00\x00");
    write_all[17 * 8..][..8].copy_from_slice(b"\x59\x9C\x00\x15\x04\x20\x0F\x00");
    let hp75 = hp75::from_text("10 A\n20 Σ\n").expect("a text").value;
    let printout =
        "PRP \"A\"\n01♦LBL \"A\" ; [key 11]\n02 1,000\n03 \"⊢\\x41\"\n04 STO IND X\n05 END";
    let seeds: [(u8, &[u8]); 10] = [
        (0, printout.as_bytes()),
        (
            1,
            b"LBL 'A' Key: 11\nX != 0?\n1 E3 XROM 28,07\n>\"\xA3\"\nBYTES AF 12\nGTO 05 ; [long]",
        ),
        (
            2,
            b"\xC6\x00\xF3\x00AB\x11\x00\x1B\x13\xB2\x35\xF2\x7FA\xA7\x07\xAE\xF2",
        ),
        (3, b"# table\n1 1 XROM'A\\x7e'\n1,2,B C\n"),
        (4, &write_all),
        (4, b"\x21\xFF\x00\x44\x10\xE4\x74\x0A"),
        (4, &[0; 80]),
        (
            5,
            b"register;value\n0;1,5E3\n1;\"'A\"\n2;Inf\n3;0x0000000000000001\n",
        ),
        (6, &hp75),
        (7, b"\x02\x40\x30\x04\x02"),
    ];
    seeds
        .map(|(choice, bytes)| [&[choice], bytes].concat())
        .into()
}
