use super::*;

const PLAIN: &str = "name,station,command,unit,period,register,register scale\n\
                     TIC-101.PV,22:20,20:70,°F,0.5s,100,0.1\n\
                     \"FIC 7, inlet\",chiller:20,flow,,2min,,\n";
const POINTS: [&str; 2] = [
    "dryer:20 TIC-101.PV 20:70 °F 500ms",
    "chiller:20 FIC 7, inlet 20:78  120s",
];

fn read(dialect: Dialect, bytes: &[u8]) -> Result<Vec<Listed>, FileError> {
    PointList::parse(Path::new("points.csv"), bytes)?.points(&Tables::default(), dialect)
}

fn in_words(listed: &Listed) -> String {
    let Listed { point, period, .. } = listed;
    let command = point.parameter.poll.unwrap();
    let unit = point.parameter.unit.as_deref().unwrap_or_default();
    format!("{point} {command} {unit} {:?}", period.unwrap_or_default())
}

#[test]
fn every_way_of_saving_gives_the_same_points() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let files: [Vec<u8>; 7] = [
        PLAIN.into(),
        format!("\u{FEFF}{}", PLAIN.replace('\n', "\r\n")).into(),
        PLAIN.trim_end().replace('\n', "\r").into(),
        // Excel in Germany, in Windows-1252, which has taken two codes for times of day.
        b"sep=;\r\nTrockner, Halle 2;;\r\n;;\r\nTag;Station;Command;Bemerkung;Units;Period [s];\
          Register;Register_Scale;\r\nTIC-101.PV;22:20:00;'20:70;\"gro\xDF;\nhei\xDF\";\xB0F;0,5;100,0;0,1;\r\n\
          FIC 7, inlet;chiller:20;flow;;;120;;;\r\n;;;;;;;;\r\n"
            .into(),
        utf16(
            "\u{FEFF}name\tstation\tcommand\tunit\tperiod\tregister\tregister scale\r\n\
             TIC-101.PV\t22:20\t20:70\t°F\t0,5\u{A0}s\t100\t1E-01\r\nFIC 7, inlet\tchiller:20\tflow\t\t2 min\r\n",
        ),
        "# Hall 2\n\"command\",\"period\",\"station\",\"NAME\",unit,register,register-scale\n\
         =\"20:70\",\"0,5s\", \"22:20\" , TIC-101.PV ,°F,100,\"0,1\"\n\n#setpoint,1s,dryer:20\n\
         flow,2min,Chiller:20,\"FIC 7, inlet\""
            .into(),
        PLAIN.replacen("\n\"", &format!("\n{}\n\"", PLAIN.lines().next().unwrap()), 1).into(),
    ];
    for file in files {
        let points = read(Dialect::SpiCcp, &file).unwrap();
        assert_eq!(points.iter().map(in_words).collect::<Vec<_>>(), POINTS);
        assert_eq!(
            points[0].placement,
            Placement::new(100, None, Some(0.1)).ok()
        );
        assert_eq!(points[1].placement, None);
    }
}

#[test]
fn a_parameter_that_became_a_number_is_mended_only_if_that_is_certain() {
    let read = |command| {
        let text = format!("station;command\n11;{command}");
        read(Dialect::ControlTechniques, text.as_bytes())
    };
    let command = read("1,21").unwrap()[0].point.parameter.poll.unwrap();
    assert_eq!(command.to_string(), "01.21");
    assert!(read("1,2").unwrap_err().problem.contains("as text"));
}

#[test]
fn a_fault_is_given_with_its_line_and_its_cure() {
    for (row, words) in [
        (&b"B,dryer:20,flow,,5"[..], "has no unit"),
        (b"B,dryer:20,flow,,0,5s,,", "has no unit"),
        (b"B,dryer:20,flow,,1s,2,note,more", "more cells"),
        (b"B,dryer:20,flow,,\"1,500 ms\"", "decimals or thousands"),
        (b"B,dryer:20,flow,,1ms", "at least 10ms"),
        (b"B,dryer:20,flow,,,1.5", "whole number"),
        (b"B,dryer:20,flow,,,65535", "0 to 65534"),
        (b"B,dryer:20,flow,m\xB3/h", "CSV UTF-8"),
        (b"B,10:20:00 PM,flow", "as text"),
        (b"B,dryer:20,flw", "\"flow\"?"),
        (b"B,,flow", "no station"),
        (b"B,dryer:20,", "no command"),
        (b"a,dryer:20,flow", "line 2 has the name"),
        (b"\"B\x1B\",dryer:20,flow", "control codes"),
        (
            b"B,dryer:20,flow,,,,\"6 in\nC,dryer:20,mode",
            "never closed",
        ),
    ] {
        let head = b"name,station,command,unit,period,register,remark\nA,dryer:20,setpoint,,,,\"x\ny\"\n\n";
        let error = read(Dialect::SpiCcp, &[head, row].concat()).unwrap_err();
        assert!(error.problem.contains(words), "{error}");
        assert_eq!(error.line, Some(5), "{error}");
    }
    for (file, words) in [
        (&b""[..], "headings"),
        (b"dryer:20,flow\n", "headings"),
        (b"station,command\n", "no points"),
        (b"station,command,Station\n", "two columns"),
        (b"PK\x03\x04\0\0", "workbook"),
    ] {
        let error = read(Dialect::SpiCcp, file).unwrap_err();
        assert!(error.problem.contains(words), "{error}");
    }
}

#[test]
fn what_is_passed_over_but_may_be_meant_draws_a_remark() {
    let text = "name,station,command,perod,description\nHall 2\nA,dryer:20,flow,5s,x";
    let list = PointList::parse(Path::new("points.csv"), text.as_bytes()).unwrap();
    let remarks: Vec<_> = list.remarks().iter().map(ToString::to_string).collect();
    assert_eq!(
        remarks,
        [
            "points.csv, line 1: the column `perod` is passed over; did you mean `period`?",
            "points.csv, line 2: this row has no station and no command, so it is passed over",
        ]
    );
}

#[test]
fn no_damage_to_a_list_makes_the_reader_panic() {
    let mut dice = fastrand::Rng::with_seed(16);
    let tables = Tables::default();
    let mut read = 0;
    for _ in 0..2000 {
        let mut bytes = PLAIN.as_bytes().to_vec();
        for _ in 0..dice.usize(1..4) {
            let place = dice.usize(..bytes.len());
            bytes[place] = *dice.choice(b",;\"'=\n\r#(:.0\0\xB0\xFF").unwrap();
        }
        let list = PointList::parse(Path::new("points.csv"), &bytes);
        read += usize::from(list.is_ok_and(|list| list.points(&tables, Dialect::SpiCcp).is_ok()));
    }
    assert!((1..2000).contains(&read));
}
