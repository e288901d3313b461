use oldwire_drawing::{Paper, Point};
use oldwire_hpgl::{Options, Plotter};

use crate::{plotter_after, send};

/// The answers, with a space for each CR LF.
fn answers(hpgl: &str) -> String {
    let text = String::from_utf8(plotter_after(hpgl).answers().into()).unwrap();
    text.replace("\r\n", " ").trim_end().into()
}

#[test]
fn it_says_what_it_is_and_how_it_starts() {
    assert_eq!(
        answers("OI;OF;OO;OP;OW;OA;OC;OE;"),
        "7470 40,40 0,1,0,0,1,0,0,0 250,279,10250,7479 0,0,10900,7650 0,0,0 0,0,0 0"
    );
    let mut options = Options::default();
    options.paper = Paper::Letter;
    let mut plotter = Plotter::new(options);
    send(&mut plotter, "op;ow");
    assert_eq!(
        plotter.answers(),
        b"250,279,10250,7479\r\n0,0,10300,7650\r\n"
    );
}

#[test]
fn each_status_bit_is_set_and_cleared_by_its_own_instructions() {
    assert_eq!(answers("OS;OS;PD;OS;PU;OS;"), "24 16 17 16");
    assert_eq!(
        answers("OS;PD;ZZ;IN;OS;"),
        "24",
        "IN also drops the answer before"
    );
    assert_eq!(answers("OS;IP1,2,3,4;OS;OP;OS;"), "24 18 1,2,3,4 16");
    assert_eq!(answers("OS;ZZ;OS;OE;OS;OE;"), "24 48 1 16 0");
    let mut plotter = plotter_after("OS;DP;");
    assert!(plotter.is_digitizing());
    plotter.digitize(Some(Point::new(400.0, 20000.0)));
    send(&mut plotter, "OS;OD;OS;");
    assert_eq!(plotter.answers(), b"24\r\n20\r\n400,7650,0\r\n16\r\n");
    assert!(!plotter_after("DP;DC;").is_digitizing());
}

#[test]
fn errors_have_their_numbers() {
    let errors = [
        (0, "AP;AF;AH;EC;VA;VN;UC1,2;VS10;SS;SA;DF;LT7;"),
        (1, "QQ1,2;"),
        (1, "P1;"),
        (1, "OH;"),
        (1, "RO90;"),
        (2, "PA100;"),
        (2, "SC1,2,3;"),
        (2, "IP1,2,3;"),
        (2, "DF1;"),
        (2, "SI1;"),
        (3, "PA40000,0;"),
        (3, "PA99999999999999999999999999999999999999999999,0;"),
        (3, "SI200,1;"),
        (3, "DI0,0;"),
        (3, "LT2,-1;"),
        (3, "IM256;"),
        (5, "CS5;"),
        (6, "IM255;PA30000,0;PR30000,0;"),
        (6, "IM32;SC0,1,0,1;PA9,9;"),
    ];
    for (number, hpgl) in errors {
        assert_eq!(answers(&format!("{hpgl}OE;")), number.to_string(), "{hpgl}");
    }
}

#[test]
fn the_mask_hides_errors_and_at_first_only_overflow() {
    assert_eq!(answers("PA30000,0;PR30000,0;OE;"), "0");
    assert_eq!(
        answers("IM2;ZZ;OE;PA1;OE;IM;ZZ;OE;IM0;DF;ZZ;OE;"),
        "0 2 1 1"
    );
}

#[test]
fn the_commanded_place_is_in_user_units_and_the_actual_one_stops_at_the_window() {
    assert_eq!(
        answers("SC0,100,0,100;PA50,12.5;PD;OA;OC;"),
        "5250,1179,1 50,12.5,1"
    );
    assert_eq!(
        answers("IW0,0,1000,1000;PD3000,500;OA;OC;"),
        "1000,500,0 3000,500,1"
    );
    assert_eq!(
        answers("SC0,10,0,10;IP0,0,100,200;PA5,5;OA;SC;OC;"),
        "50,100,0 50,100,0"
    );
    assert_eq!(
        answers("IP-5,0,20000,9000;OP;IP100,100;OP;"),
        "0,0,10900,7650 100,100,11000,7750"
    );
}

#[test]
fn defaults_keep_the_corners_and_a_clear_does_not() {
    assert_eq!(
        answers("IP1,2,3,4;IW5,6,7,8;DF;OP;OW;"),
        "1,2,3,4 0,0,10900,7650"
    );
    let mut plotter = plotter_after("IP1,2,3,4;ZZ;OI;LBno end");
    plotter.clear();
    send(&mut plotter, "OP;OS;");
    assert_eq!(plotter.answers(), b"250,279,10250,7479\r\n24\r\n");
}

#[test]
fn numbers_and_instructions_are_parted_in_any_of_the_usual_ways() {
    for hpgl in [
        "PA 100 200;",
        "pa100,200",
        "P A+100+200\r\n5,5;",
        "PA100,\r\n200;",
        "PA300,300PR-200-100",
    ] {
        assert_eq!(answers(&format!("{hpgl}OAOE")), "100,200,0 0", "{hpgl}");
    }
}

#[test]
fn answers_that_nobody_reads_are_bounded_and_the_newest_is_kept() {
    let plotter = plotter_after(&("OP;".repeat(5000) + "OF;"));
    assert!(plotter.answers().len() < 4200 && plotter.answers().ends_with(b"\n40,40\r\n"));
}
