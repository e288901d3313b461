use oldwire_drawing::{Color, Letter, Line, Point, Step};
use oldwire_hpgl::{Options, Plotter};

use crate::{plotter_after, send};

/// A place on the page, in plotter units again.
fn place(point: Point) -> [i32; 2] {
    [point.x, 7650.0 - point.y].map(|number| number.round() as i32)
}

fn lines(hpgl: &str) -> Vec<Line> {
    let line = |step| match step {
        Step::Line(line) if line.from != line.to => Some(line),
        _ => None,
    };
    plotter_after(hpgl).steps().filter_map(line).collect()
}

fn ends(hpgl: &str) -> Vec<[[i32; 2]; 2]> {
    lines(hpgl)
        .iter()
        .map(|line| [line.from, line.to].map(place))
        .collect()
}

fn letters(hpgl: &str) -> Vec<Letter> {
    let letter = |step| match step {
        Step::Letter(letter) => Some(letter),
        _ => None,
    };
    plotter_after(hpgl).steps().filter_map(letter).collect()
}

fn text(hpgl: &str) -> String {
    letters(&format!("PA1000,1000;{hpgl}"))
        .iter()
        .map(|letter| letter.text)
        .collect()
}

fn pen_after(hpgl: &str) -> String {
    String::from_utf8_lossy(plotter_after(&format!("{hpgl}OA")).answers()).replace(",0\r\n", "")
}

#[test]
fn the_pen_draws_only_while_it_is_down_and_there() {
    assert_eq!(
        ends("PA10,10;PD20,10;PR0,5;PU5,5;PD;PA0,0;SP0;PA9,9;"),
        [
            [[10, 10], [20, 10]],
            [[20, 10], [20, 15]],
            [[25, 20], [0, 0]]
        ]
    );
}

#[test]
fn there_are_two_pens_the_odd_and_the_even() {
    let inks: Vec<_> = lines("PD1,1;SP2;PD2,2;SP3;PD3,3;SP4;PD4,4;")
        .iter()
        .map(|line| line.color)
        .collect();
    assert_eq!(inks, [Color::BLACK, inks[1], Color::BLACK, inks[1]]);
    assert_ne!(inks[1], Color::BLACK);
}

#[test]
fn lines_are_cut_at_the_window_and_at_the_limits() {
    assert_eq!(
        ends("IW100,100,200,200;PD300,300,300,0;"),
        [[[100, 100], [200, 200]]]
    );
    assert_eq!(ends("PA-100,50;PD20000,50;"), [[[0, 50], [10900, 50]]]);
    assert!(ends("IW200,200,100,100;PD300,300;").is_empty());
}

#[test]
fn after_a_place_that_cannot_be_named_nothing_is_drawn_until_one_that_can() {
    assert_eq!(
        ends("PD50000,0;PR5,5;PA10,10,20,20;"),
        [[[10, 10], [20, 20]]]
    );
}

#[test]
fn a_dash_pattern_is_four_per_cent_of_the_diagonal_and_goes_on_round_corners() {
    let drawn = lines("IP0,0,4000,3000;LT2;PD250,0,250,100;LT3,10;PD0,0;LT2,.001;PD5,5;");
    let dashes: Vec<_> = drawn
        .iter()
        .map(|line| line.dash.map(|dash| (dash.pattern, dash.period)))
        .collect();
    let even = Some((&[50, 50][..], 200.0));
    assert_eq!(dashes, [even, even, Some((&[70, 30][..], 500.0)), None]);
    assert_eq!(drawn[1].dash.unwrap().phase, 50.0);
    assert!(lines("LT0;PD100,100,200,0;").is_empty());
}

#[test]
fn ticks_are_per_cent_of_the_corners_and_solid() {
    assert_eq!(
        ends("PA1000,1000;XT;YT;TL10;XT;"),
        [
            [[1000, 964], [1000, 1036]],
            [[950, 1000], [1050, 1000]],
            [[1000, 1000], [1000, 1720]]
        ]
    );
    assert_eq!(lines("LT2;PA99,99;XT;")[0].dash, None);
}

#[test]
fn circles_and_arcs_are_chords() {
    assert_eq!(lines("PA500,500;CI100;").len(), 72);
    assert_eq!(ends("PA500,500;CI100,90;")[0], [[600, 500], [500, 600]]);
    assert_eq!(pen_after("PA500,500;CI100;"), "500,500");
    assert_eq!(pen_after("PA600,500;AA500,500,90;"), "500,600");
    assert_eq!(pen_after("PA600,500;AR-100,0,-450;"), "500,400");
}

#[test]
fn a_character_has_its_default_sizes_and_a_cell_half_as_wide_again() {
    let size = |hpgl: &str| {
        let letter = letters(&format!("PA1000,1000;{hpgl}LBA\x03"))[0];
        [letter.advance.x, letter.advance.y, letter.up.x, letter.up.y]
            .map(|n| (n * 10.0).round() / 10.0)
    };
    assert_eq!(size(""), [112.5, 0.0, 0.0, -108.0]);
    assert_eq!(size("SI;"), [114.0, 0.0, 0.0, -108.0]);
    assert_eq!(size("SR2,4;IP0,0,1000,1000;"), [30.0, 0.0, 0.0, -40.0]);
    assert_eq!(size("SI1,1;SL.5;"), [600.0, 0.0, 200.0, -400.0]);
    assert_eq!(size("SI1,1;dr0,1;"), [0.0, -600.0, -400.0, 0.0]);
    assert_eq!(
        size("SI1,1;IP0,0,400,300;DR1,1;"),
        [480.0, -360.0, -240.0, -320.0]
    );
}

#[test]
fn labels_move_the_pen_by_cells_and_lines() {
    let after = |hpgl: &str| pen_after(&format!("SI1,1;PA2000,4000;{hpgl}"));
    assert_eq!(after("LBAB\x03"), "3200,4000");
    assert_eq!(after("LBAB\r\nC\x03"), "2600,3200");
    assert_eq!(after("LBAB\x08\x0B\x03"), "2600,4800");
    assert_eq!(after("LBA\x03CP2,-1;"), "3800,3200");
    assert_eq!(after("LBA\x03CP;"), "2000,3200");
}

#[test]
fn a_label_holds_anything_up_to_its_terminator() {
    assert_eq!(text("LBIN;PA1,2 <&>\x03LB!\x03"), "IN;PA1,2 <&>!");
    assert_eq!(text("DT$;LBA\x03B$DF;LBC$\x03"), "AB$C$");
    assert_eq!(text("DT\rLBA\rLBB\r"), "AB");
    assert_eq!(text("CS3;CA1;LB[\x0E{\\\x0F#\x03SA;LB^\x03"), "Øπ√£↑");
}

#[test]
fn an_accent_goes_on_the_letter_before_and_a_symbol_on_each_point() {
    let drawn = letters("PA1000,1000;CS2;LBe'\x03");
    assert_eq!(
        (drawn[1].text, place(drawn[1].at)),
        ("´", place(drawn[0].at))
    );
    let drawn = letters("SI1,1;SM*;PA1000,1000,2000,2000;SM;PA3000,3000;");
    let middles: Vec<_> = drawn
        .iter()
        .map(|it| place(it.at + (it.advance + it.up) * 0.5))
        .collect();
    assert_eq!(middles, [[1000, 1000], [2000, 2000]]);
}

#[test]
fn a_sheet_is_loaded_for_the_first_ink_after_in_or_pg() {
    let sheets = |overlay, hpgl| {
        let mut options = Options::default();
        options.overlay = overlay;
        let mut plotter = Plotter::new(options);
        send(&mut plotter, hpgl);
        plotter
            .steps()
            .filter(|step| matches!(step, Step::Sheet(_)))
            .count()
    };
    assert_eq!(sheets(false, "IN;IN;PA5,5;LB  \x03PG;"), 0);
    assert_eq!(sheets(false, "PD5,5;SP0;DF;AF;SP2;PD9,9;"), 1);
    assert_eq!(sheets(false, "PD5,5;IN;PD5,5;PG;PD9,9;IN;"), 3);
    assert_eq!(sheets(true, "PD5,5;IN;PD5,5;PG;PD9,9;IN;"), 2);
}
