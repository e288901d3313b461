//! Listings, CSV, the calculators' text and ROM pages, as files of a volume.

use std::path::Path;

use oldwire_lif::{Error, File, FileType, Form, Functions, Import, Timestamp};

const LISTING: &str = "; Doubles X\n01♦LBL \"TWICE\"\n02 ST+ X\n03 END\n";
const CODE: &[u8] = b"\xC0\x00\xF6\x00TWICE\x92\x73\xC0\x00\x0D";

fn import(host: &str, bytes: impl AsRef<[u8]>) -> Result<Import, Error> {
    Import::new(Path::new(host), bytes.as_ref(), None, None, Timestamp::NONE)
}

#[track_caller]
fn only(host: &str, bytes: impl AsRef<[u8]>) -> File {
    import(host, bytes).unwrap().into_only().unwrap()
}

fn field(file: &File) -> [u8; 4] {
    *file.entry().to_bytes().last_chunk().unwrap()
}

fn page() -> Vec<u8> {
    let mut page = b"\x00\x1E\x00\x1F\x00\x07\x00\xFD".to_vec();
    page.resize(8190, 0);
    // The words add up to 141, and 400 less that is the checksum.
    [&page[..], b"\x02\xBF"].concat()
}

#[test]
fn a_listing_is_a_program_whatever_its_name() {
    for host in ["twice.txt", "twice", "twice.rpn", "twice.41", "twice.p41"] {
        let file = only(host, LISTING);
        assert_eq!(file.entry().file_type(), FileType::HP41_PROGRAM);
        assert_eq!(file.entry().name().to_string(), "TWICE");
        assert_eq!(file.export(Form::Raw).unwrap(), CODE);
        assert_eq!(file.flaw(), None);
        assert_eq!(file.natural_form(), Form::Lif);
    }
    assert!(only("a.txt", "SIN\nEND\n").entry().is_text());
    assert_eq!(
        only("a.41", "SIN\nEND\n").export(Form::Raw).unwrap(),
        b"\x59\xC0\x00\x0D"
    );
    assert_eq!(only("a.p41", CODE).export(Form::Raw).unwrap(), CODE);
}

#[test]
fn a_listing_with_a_mistake_is_refused_and_never_stored_as_text() {
    let error = import("a.txt", LISTING.replace("ST+", "STT+"))
        .unwrap_err()
        .to_string();
    assert!(
        error.starts_with("line 3: no function is named `STT+` (did you mean ST+?)"),
        "{error}"
    );
    assert!(error.ends_with(".text.txt"), "{error}");
    let among_prose = import("a.txt", "How to\nuse it,\nin short:\nLBL \"A\"\nEND\n").unwrap();
    assert!(among_prose.files[0].entry().is_text());
    assert!(among_prose.notes[0].contains("stored as text"));
}

#[test]
fn a_listing_of_several_programs_is_split() {
    let import = import("all.txt", "LBL \"A\"\nEND\nLBL \"B\"\nEND\nSIN\nEND\n").unwrap();
    let names: Vec<_> = import
        .files
        .iter()
        .map(|file| file.entry().name().to_string())
        .collect();
    assert_eq!(names, ["ALL", "B", "ALL2"]);
}

#[test]
fn each_form_has_a_host_name_that_brings_the_same_file_back() {
    let forms: [(&str, &[u8], Form, u16); 11] = [
        ("A.41", b"LBL \"A\"\nEND\n", Form::Listing, 0xE080),
        ("A.text.txt", b"LBL \"A\"\nEND\n", Form::Text, 0x0001),
        ("A.E0D1.text.txt", b"LBL \"A\"\nEND\n", Form::Text, 0xE0D1),
        (
            "A%2D1.sdata.csv",
            b"register,value\n0,1.5\n1,AB\n",
            Form::Csv,
            0xE0D0,
        ),
        ("A.hp41-text.txt", "Σ≠\n".as_bytes(), Form::Hp41Text, 0x0001),
        (
            "A.E0D1.hp71-text.txt",
            "Σ~\n".as_bytes(),
            Form::Hp71Text,
            0xE0D1,
        ),
        ("A.hp75-text.txt", b"0010 A\n", Form::Hp75Text, 0xE052),
        ("A.rom", &page(), Form::Rom, 0xE0D0),
        ("A.hepax.rom", &page(), Form::Hepax, 0xE0D0),
        ("A.eramco.rom", &page(), Form::Eramco, 0xE070),
        ("A.txt", b"1,2\n", Form::Text, 0x0001),
    ];
    for (host, bytes, form, kind) in forms {
        assert_eq!(Form::of(Path::new(host), bytes), form, "{host}");
        let import = import(host, bytes).unwrap();
        assert_eq!(import.notes, [""; 0], "{host}");
        let file = import.into_only().unwrap();
        assert_eq!(file.entry().file_type(), FileType(kind), "{host}");
        assert_eq!(file.host_name(form), host);
        assert_eq!(file.export(form).unwrap(), bytes, "{host}");
    }
    assert_eq!(only("a.text.txt", "LBL \"A\"").natural_form(), Form::Text);
    assert!(only("a.csv", "1,2\n").entry().is_text());
    assert_eq!(
        only("a.hp41-text.txt", "Σ≠").data()[..6],
        *b"\x00\x02\x7E\x1D\xFF\xFF"
    );
}

/// The entries are as lifutils 2.0.2 makes them, and the data file's as an HP-41 does.
#[test]
fn entries_have_the_sizes_that_calculators_read() {
    let eramco = only("a.eramco.rom", page());
    assert_eq!(field(&eramco), [0x02, 0x80, 0x00, 0x00]);
    assert_eq!(eramco.entry().sectors(), 20);
    assert_eq!(eramco.nearest_form(Form::Rom), Form::Eramco);
    assert_eq!(
        field(&only("a.hepax.rom", page())),
        [0x02, 0x80, 0x00, 0x00]
    );
    assert_eq!(field(&only("a.rom", page())), [0x04, 0x00, 0x00, 0x00]);
    assert_eq!(
        field(&only("a.sdata.csv", "1\n".repeat(20))),
        [0x00, 0x14, 0x00, 0x20]
    );
    assert_eq!(field(&only("a.hp75-text.txt", "A")), *b"    ");
}

#[test]
fn a_module_becomes_a_file_for_each_page() {
    let mut module = vec![0; 729 + 2 * 5188];
    module[..4].copy_from_slice(b"MOD1");
    module[696] = 2;
    module[729 + 5188 + 36] = 1;
    let form = Some(Form::Hepax);
    let functions = Functions::default();
    let import = Import::with(
        Path::new("math.mod"),
        &module,
        None,
        form,
        &functions,
        Timestamp::NONE,
    );
    let import = import.unwrap();
    assert_eq!(import.files[1].entry().name().to_string(), "MATH2");
    assert_eq!(
        import.notes,
        ["the checksum of MATH2, its last word, is corrected"]
    );
    assert!(
        import
            .into_only()
            .unwrap_err()
            .to_string()
            .contains("2 ROM pages")
    );
}

#[test]
fn a_form_that_does_not_fit_names_one_that_does() {
    let error = only("a.raw", CODE)
        .export(Form::Csv)
        .unwrap_err()
        .to_string();
    assert!(
        error.ends_with("is not a data file; copy it as listing, lif or raw"),
        "{error}"
    );
    assert!(only("a.rom", page()).export(Form::Eramco).is_err());
    assert!(
        only("a.unsafe.raw", &CODE[..9])
            .export(Form::Listing)
            .is_err()
    );
}
