//! HP-GL: any bytes to the plotter on the loop, or as a file. The first byte chooses which, and how.

use oldwire_drawing::{Format, Paper};
use oldwire_hpgl::{Options, Plotter, render};

/// The answers that nobody has read, with one more.
const MAX_ANSWERS: usize = 4200;

pub(crate) fn run(bytes: &[u8]) {
    let Some((&choices, hpgl)) = bytes.split_first() else {
        return;
    };
    let mut options = Options::default();
    options.fit = choices & 2 != 0;
    options.overlay = choices & 4 != 0;
    options.paper = if choices & 8 != 0 {
        Paper::Letter
    } else {
        Paper::A4
    };
    if choices & 1 != 0 {
        let plot = render(hpgl, options, Format::Svg);
        for sheet in plot.map(|plot| plot.sheets).unwrap_or_default() {
            let svg = String::from_utf8(sheet).expect("SVG is UTF-8");
            for line in svg.lines() {
                let markup = line.split('>').next().unwrap_or_default();
                assert!(!markup.contains("NaN") && !markup.contains("inf"), "{line}");
            }
        }
        return;
    }
    let mut plotter = Plotter::new(options);
    let mut steps = Vec::new();
    for &byte in hpgl {
        plotter.take(byte);
        steps.extend(plotter.steps());
        assert!(plotter.answers().len() <= MAX_ANSWERS);
    }
    let is_answer = |byte: &u8| b"0123456789,.-\r\n".contains(byte);
    assert!(plotter.answers().iter().all(is_answer));
    super::draw(&steps);
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let plots: [&[u8]; 5] = [
        b"IN;SP1;IP0,0,900,700;SC-5,5,0,10;IW9,9,800,600;LT4,2;PU0,0;PD1.5,2,3,-4;PR1,1;TL2,1;XT;YT;",
        b"df;dr0,1;sr.6,1.2;sl.2;pa900,900;cs2;ca1;lbe'\r\n\x0e{\x0f\x08<\x03CP1,-1;DT*;SI1,1;DI1,1;SM+;PA5,5;",
        b"IM255;OA;OC;OD;OE;OF;OI;OO;OP;OS;OW;DP;DC;VS9;SS;SA;PA500,500;CI99,30;PD;AR50,0,90;AA9,9,-45;PG;",
        b"\x1b.(\x1b.I81;;17:\x1b%0BRO90;PA99,99;FT4,50,30;RR90,90;EA5,5;WG80,0,90,45;EW9,0,360;AF;",
        b"CO\"x\";PE<=;BLx\x03PA99,99;UC99,4,0,0,8,-99,1,1;",
    ];
    let both = |plot: &[u8]| [0, 3].map(|choices| [&[choices], plot].concat());
    plots.into_iter().flat_map(both).collect()
}
