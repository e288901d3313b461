//! How steps become pages and files. `cli/tests/pil/paper.rs` has foreign readers open the results.

use std::path::Path;

use oldwire_drawing::{
    Color, Document, Face, Format, Frame, Letter, Line, Paper, Point, Rect, Step, ascii, numbered,
};

const STRIP: Step = Step::Strip(Frame {
    area: Rect::new(0.0, 0.0, 50.0, 10.0),
    unit: 1.0,
});

fn file(format: Format, steps: impl IntoIterator<Item = Step>) -> String {
    let mut document = Document::new(format);
    steps.into_iter().for_each(|step| document.add(step));
    String::from_utf8_lossy(&document.to_bytes()).into()
}

fn on_a_sheet(format: Format, marks: impl IntoIterator<Item = Step>) -> String {
    file(
        format,
        [Step::Sheet(Paper::A4.upright(1.0))]
            .into_iter()
            .chain(marks),
    )
}

fn line([x1, y1, x2, y2]: [f64; 4]) -> Step {
    Step::Line(Line::new(
        Point::new(x1, y1),
        Point::new(x2, y2),
        Color::BLACK,
        1.0,
    ))
}

fn letters(text: &str) -> impl Iterator<Item = Step> {
    text.bytes().enumerate().map(|(index, code)| {
        let advance = Point::new(6.0, 0.0);
        let at = advance * index as f64;
        let text = ascii(code).unwrap();
        Step::Letter(Letter::new(
            text,
            Face::Typewriter,
            at,
            advance,
            Point::new(0.0, -6.0),
        ))
    })
}

#[test]
fn lines_that_meet_are_one_path_and_a_dot_under_a_line_is_left_out() {
    let lines = [
        [1., 1., 1., 1.],
        [1., 1., 2., 2.],
        [2., 2., 3., 1.],
        [5., 5., 5., 5.],
    ];
    let svg = on_a_sheet(Format::Svg, lines.map(line));
    assert!(svg.contains(r#"d="M1 1L2 2L3 1M5 5L5 5""#), "{svg}");
}

#[test]
fn letters_are_one_text_whose_markup_stays_text() {
    let text = r"a <b>&c) \(";
    let svg = on_a_sheet(Format::Svg, letters(text));
    assert!(svg.contains(r">a &lt;b&gt;&amp;c) \(</text>"), "{svg}");
    let pdf = on_a_sheet(Format::Pdf, letters(text));
    assert!(pdf.contains(r"(a <b>&c\) \\\() Tj"), "{pdf}");
}

#[test]
fn a_roll_is_one_length_of_svg_but_pages_of_pdf() {
    let block = Step::Block(Rect::new(1.0, 2.0, 3.0, 4.0));
    let steps = || [STRIP; 60].into_iter().chain([block]);
    let svg = file(Format::Svg, steps());
    assert!(svg.contains(r#"width="50mm" height="608mm""#), "{svg}");
    assert!(svg.contains("M1 592h3v4h-3z"), "{svg}");
    let pdf = file(Format::Pdf, steps());
    assert!(
        pdf.contains("/Count 3") && pdf.contains("1 72 3 4 re"),
        "{pdf}"
    );
}

#[test]
fn a_file_ends_at_a_sheet_or_before_it_is_too_long_to_render() {
    let sheet = Step::Sheet(Paper::Letter.upright(1.0));
    let mut document = Document::new(Format::Svg);
    assert!(!document.ends_before(&sheet));
    let mut strips = 0;
    while !document.ends_before(&STRIP) {
        document.add(STRIP);
        strips += 1;
    }
    assert_eq!(strips, 500);
    assert!(document.ends_before(&sheet));
}

#[test]
fn a_successor_has_no_page_until_a_mark_needs_one() {
    let mut document = Document::new(Format::Svg);
    document.add(Step::Sheet(Paper::A4.upright(1.0)));
    let mut next = document.successor();
    assert!(next.is_empty());
    next.add(line([1.0, 1.0, 2.0, 2.0]));
    let expected = on_a_sheet(Format::Svg, [line([1.0, 1.0, 2.0, 2.0])]);
    assert_eq!(next.to_bytes(), expected.as_bytes());
}

#[test]
fn names_give_the_format_and_take_a_number() {
    assert_eq!(Format::of(Path::new("a/b.PDF")), Some(Format::Pdf));
    assert_eq!(Format::of(Path::new("svg")), None);
    assert_eq!(numbered(Path::new("a/b.c.svg"), 1), Path::new("a/b.c.svg"));
    assert_eq!(
        numbered(Path::new("a/b.c.svg"), 12),
        Path::new("a/b.c.12.svg")
    );
    assert_eq!(numbered(Path::new("plot"), 2), Path::new("plot.2"));
}
