//! The 2780's and the 3780's records, and code pages.

use oldwire_dcs1c::records::*;
use oldwire_dcs1c::{Code, CodePage};
use oldwire_text::hex;

use crate::bench::{Random, bytes};

fn layout(change: impl FnOnce(&mut Layout)) -> Layout {
    let mut layout = Layout::new(CodePage::usual(Code::Ebcdic));
    change(&mut layout);
    layout
}

fn blocks(layout: &Layout, text: &str) -> Vec<String> {
    layout
        .pack(text)
        .map(|block| hex(&block.unwrap()))
        .collect()
}

fn text(layout: &Layout, blocks: &[impl AsRef<str>]) -> String {
    let (mut unpacker, mut text) = (Unpacker::new(layout), String::new());
    for block in blocks {
        unpacker.unpack(&bytes(block.as_ref()), layout.transparent, &mut text);
    }
    text
}

#[test]
fn cards_are_eighty_columns_and_fill_each_formats_block() {
    let deck = "A\n".repeat(7);
    let card = format!("C1{}", " 40".repeat(79));
    let usual = layout(|_| {});
    assert_eq!(
        blocks(&usual, &deck),
        [
            vec![format!("{card} 1E"); 6].join(" "),
            format!("{card} 1E")
        ]
    );
    let ibm2780 = layout(|layout| layout.format = Format::Ibm2780);
    assert_eq!(
        blocks(&ibm2780, &deck),
        [4, 3].map(|cards| vec![card.as_str(); cards].join(" 1F "))
    );
    let transparent = layout(|layout| layout.transparent = true);
    assert_eq!(
        blocks(&transparent, &deck),
        [[card.as_str(); 6].join(" "), card]
    );
    assert_eq!(blocks(&usual, ""), [""]);
}

#[test]
fn a_2780_ends_short_cards_with_em_and_takes_seven_to_a_block() {
    let short = layout(|layout| (layout.format, layout.trim) = (Format::Ibm2780, true));
    assert_eq!(
        blocks(&short, "A\n\nB\tC"),
        ["C1 19 1F 19 1F C2 40 40 40 40 40 40 40 C3 19"]
    );
    assert_eq!(blocks(&short, &"A\n".repeat(8)).len(), 2);
}

#[test]
fn blanks_are_compressed_in_runs_of_up_to_63() {
    let compressed = layout(|layout| layout.compress = true);
    let line = format!("A B  C{}D   \x1a", " ".repeat(64));
    assert_eq!(
        blocks(&compressed, &line),
        ["C1 40 C2 1D 42 C3 1D 7F 40 C4 1E"]
    );
}

#[test]
fn listings_carry_their_spacing_after_each_line() {
    let listing = layout(|layout| {
        (layout.content, layout.device) = (Content::Listing, Some(Device::Printer))
    });
    assert_eq!(
        blocks(&listing, "A\n\x0cB\n"),
        ["11 27 61 C1 1E 27 C1 1E 27 61 C2 1E"]
    );
    let asa = layout(|layout| layout.content = Content::Asa);
    let block = "27 C1 1E 27 E2 C1 1E 27 D4 C2 1E 27 E3 6D 1E 27 C2 C3 1E 27 61 C4 1E";
    assert_eq!(blocks(&asa, "1A\n0B\n+_\n-C\n2D\n"), [block]);
    assert_eq!(text(&asa, &[block]), "1A\n0B\n+_\n-C\n2D\n");
    assert_eq!(text(&listing, &[block]), "\x0cA\n\nB\r_\n\n\nC\nD\n");
}

#[test]
fn other_senders_records_are_understood() {
    let usual = layout(|_| {});
    assert_eq!(
        text(&usual, &["12 C1 1E C2", "27 F4 C3 19 1F 02 C4 15 C5"]),
        "A\nB\nC\nD\nE\n"
    );
    assert_eq!(
        text(&usual, &["C1 ".repeat(160)]),
        format!("{0}\n{0}\n", "A".repeat(80))
    );
    assert_eq!(text(&usual, &["C1 1D", "27"]), "A\x1d\n\x1b\n");
}

#[test]
fn what_cannot_be_sent_is_named_with_its_line_and_column() {
    let fault = |layout: &Layout, text: &str| {
        let fault = layout.pack(text).find_map(Result::err).unwrap();
        (fault.line, fault.column)
    };
    let usual = layout(|_| {});
    assert_eq!(
        fault(
            &usual,
            &format!("A\n{}\n{}", "B".repeat(80), "C".repeat(81))
        ),
        (3, 81)
    );
    assert_eq!(fault(&usual, &format!("{}\tX", "A".repeat(73))), (1, 81));
    assert_eq!(fault(&usual, "A\n\n5 €"), (3, 3));
    assert_eq!(fault(&usual, "A\x03"), (1, 2));
    assert_eq!(
        fault(&layout(|layout| layout.content = Content::Asa), " A\nXB"),
        (2, 1)
    );
    assert_eq!(
        fault(&layout(|layout| layout.block_size = Some(50)), "A"),
        (1, 1)
    );
    assert_eq!(blocks(&usual, &format!("A{}", " ".repeat(100))).len(), 1);
}

#[test]
fn code_pages_differ_where_ibm_says() {
    for (name, character, byte) in [
        ("037", '[', 0xBA),
        ("cp500", '[', 0x4A),
        ("IBM-1047", '[', 0xAD),
        ("273", 'Ä', 0x4A),
        ("285", '£', 0x5B),
        ("1140", '€', 0x9F),
        ("ascii", '[', 0x5B),
    ] {
        let page: CodePage = name.parse().unwrap();
        assert_eq!(
            (page.encode(character), page.decode(byte)),
            (Some(byte), Some(character))
        );
    }
    assert!("437".parse::<CodePage>().is_err());
}

#[test]
fn every_layout_gives_back_the_text() {
    let mut random = Random(3);
    for round in 0..400 {
        let layout = layout(|layout| {
            layout.format = [Format::Ibm2780, Format::Ibm3780][random.below(2)];
            layout.content = [Content::Cards, Content::Listing][random.below(2)];
            layout.transparent = layout.content == Content::Cards && random.below(2) == 0;
            (layout.compress, layout.trim) = (random.below(2) == 0, random.below(2) == 0);
            layout.page = ["037", "500", "ascii"][random.below(3)].parse().unwrap();
        });
        let mut deck = String::new();
        for _ in 0..random.below(30) {
            let line: String = (0..random.below(81))
                .map(|_| b"   A4/[z"[random.below(8)] as char)
                .collect();
            deck += line.trim_end();
            deck += "\n";
        }
        assert_eq!(
            text(&layout, &blocks(&layout, &deck)),
            deck,
            "round {round}"
        );
    }
}

/// As rje80 reads a 3780's print records.
#[test]
fn a_format_record_sets_tab_stops_and_is_not_printed() {
    let format = "27 05 40 40 40 05 40 40 05";
    let line = "27 61 C1 05 C2 05 C3 05 C4 1E";
    for blocks in [
        [format!("11 {format} 1E"), line.into()],
        [String::new(), format!("{format} {line}")],
    ] {
        assert_eq!(text(&layout(|_| {}), &blocks), "A  B  C\tD\n");
    }
}

#[test]
fn each_hosts_sign_on_card_ends_its_block() {
    for card in [
        "/*SIGNON   REMOTE1",
        "SIGNON\u{A0}LINK",
        "* .. SIGNON 1",
        ".. RJSTART A",
    ] {
        for change in [
            |_: &mut Layout| {},
            |layout: &mut Layout| layout.transparent = true,
            |layout: &mut Layout| layout.format = Format::Ibm2780,
        ] {
            let layout = layout(change);
            let blocks = blocks(&layout, &format!("A\n{card}\nB\nC\n"));
            assert_eq!(text(&layout, &blocks[1..]), "B\nC\n", "{card}");
        }
    }
}

#[test]
fn a_selection_is_not_a_card_and_hides_none() {
    let punch = layout(|layout| {
        layout.device = Some(Device::Punch);
        layout.trim = true;
    });
    assert_eq!(text(&punch, &["12 1E", "27 F4"]), "");
    assert_eq!(text(&punch, &blocks(&punch, "\n")), "\n");
    let unseparated = format!("12 {}", "C1 ".repeat(160));
    assert_eq!(text(&punch, &[unseparated]).lines().count(), 2);
}
