use oldwire_drawing::Format;
use oldwire_hpgl::{Error, Options, Plot, Warning, render};

fn plot(hpgl: &str) -> Result<Plot, Error> {
    render(hpgl.as_bytes(), Options::default(), Format::Svg)
}

/// The one sheet of a file that is without fault.
#[track_caller]
fn svg(hpgl: &str) -> String {
    let mut plot = plot(hpgl).unwrap();
    assert_eq!((plot.sheets.len(), &plot.warnings[..]), (1, &[][..]));
    String::from_utf8(plot.sheets.remove(0)).unwrap()
}

fn warnings(hpgl: &str) -> Vec<String> {
    plot(hpgl)
        .unwrap()
        .warnings
        .iter()
        .map(Warning::to_string)
        .collect()
}

/// An HP 54645D writes in this manner, and puts its pen away between two colours.
#[test]
fn an_oscilloscopes_plot_is_one_sheet_with_a_turned_label() {
    let svg = svg(
        "df;sc -60,590,0,512;sp1;pu;dr0,1;sr.6,1.2;pa-30,0;lbSCOPE  A\r\n\x03pu;pa-60,0;pd;\
                   pa590,512;pu;sp0;df;sc -60,590,0,512;sp2;pu;pa 590,0;pd;pu;sp0;",
    );
    assert!(svg.contains(r#"width="297mm" height="210mm""#), "{svg}");
    assert!(
        svg.contains("matrix(0 -1.5 1.3091 0 711.5385 7386)"),
        "{svg}"
    );
    assert!(
        svg.contains(">SCOPE  A</text>") && svg.contains("M250 7371L10250 171"),
        "{svg}"
    );
    assert!(
        svg.contains(r##"stroke="#d01010" stroke-width="12" d="M10250 7371L10250 7371""##),
        "{svg}"
    );
}

#[test]
fn what_is_wrapped_round_a_plot_is_passed_over() {
    let bare = svg("PD1,2,3,4;");
    let wrapped = [
        "\x1B.Y\x1B.I81;;17:\x1B.N;19:IN;PS4;VS10;OP;PD1,2,3,4;PU;SP;NR;\x1B.Z\x1A",
        "\x1BE\x1B&l1O\x1B%0BBP1,\"PD9,9\";IN;CO \"IN;ZZ\";PD1,2,3,4;PG;\x1B%0A\x1BE",
        "\u{FEFF}PD1,2\r\n3,4",
    ];
    for hpgl in wrapped {
        assert_eq!(svg(hpgl), bare, "{hpgl:?}");
    }
}

#[test]
fn later_plotters_figures_are_drawn() {
    assert!(svg("PA100,50;ER10,20;").contains("M100 7600L110 7600L110 7580L100 7580L100 7600"));
    assert!(
        svg("PA100,50;FT3,100;RA200,250;").contains(r#"d="M100 7550L200 7550M100 7450L200 7450""#)
    );
    assert!(svg("PA500,50;EW100,0,90,90;").contains("M500 7600L600 7600L500 7500L500 7600"));
    assert_eq!(svg("PA500,500;WG72,0,360;").matches('L').count(), 1 + 20);
    assert!(svg("SI1,1;PA100,50;UC99,4,0,0,8;").contains("M100 7600L500 7600L500 7200"));
    assert!(svg("DT*,1;PA99,99;LBA*DT;LBB*\x03").contains(">AB*</text>"));
    assert!(svg("SP4;PD1,1;").contains("#1030d0"));
}

#[test]
fn a_turned_plot_is_upright_unless_the_sheet_was_begun_unturned() {
    let upright = svg("RO90;IP;PA0,10000;PD7000,10000;");
    assert!(
        upright.contains(r#"width="210mm""#) && upright.contains("M0 900L7000 900"),
        "{upright}"
    );
    assert!(svg("PD;PU;RO90;PA0,10000;PD7000,10000;").contains("M900 7650L900 650"));
}

#[test]
fn whatever_is_not_drawn_is_reported() {
    assert_eq!(
        warnings("PD1,1;ZZ;PE<=PD;ZZ;PA1;"),
        [
            "ZZ is not a known instruction, 2 times from byte 8 on",
            "PE is not a known instruction, at byte 10",
            "PA has the wrong count of numbers, at byte 22"
        ]
    );
    let warned = |hpgl| plot(hpgl).unwrap().warnings;
    assert_eq!(warned("PD15000,100;"), [Warning::OffSheet]);
    assert_eq!(warned("IW0,0,500,500;PD15000,100;"), []);
    assert_eq!(warned("PD1,1;SP0;PD2,2;"), [Warning::NoPen]);
    assert_eq!(warned("PA99,99;LBcut sho"), [Warning::OpenLabel]);
    assert_eq!(plot("").unwrap_err(), Error::Blank(Vec::new()));
    assert_eq!(
        plot("PU-9,-9;PD-5,-5;").unwrap_err(),
        Error::Blank(vec![Warning::OffSheet])
    );
}

#[test]
fn a_fitted_sheet_holds_all_of_a_large_plot() {
    let mut options = Options::default();
    options.fit = true;
    let plot = render(b"PU-4000,0;PD15600,11600;", options, Format::Svg).unwrap();
    assert_eq!(plot.warnings, []);
    assert!(String::from_utf8_lossy(&plot.sheets[0]).contains(r#"width="500mm" height="300mm""#));
}

#[test]
fn a_hostile_file_meets_a_limit() {
    assert_eq!(plot(&"IN;PD;".repeat(1000)).unwrap().sheets.len(), 1000);
    assert_eq!(
        plot(&"IN;PD;".repeat(1001)).unwrap_err(),
        Error::TooManySheets
    );
    // None of this is on the sheet, so only the count of strokes can stop it.
    let unseen = "PA-9000,-9000;".to_owned() + &"CI9,0;".repeat(5000);
    assert_eq!(plot(&unseen).unwrap_err(), Error::TooLarge);
}
