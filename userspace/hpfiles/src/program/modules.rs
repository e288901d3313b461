//! The functions of the modules that most HP-41s have.

/// Each module's XROM number, and its functions from number 1. A dash is a heading in its catalog.
const MODULES: [(u16, &str); 5] = [
    // Extended Functions, with what the HP-41CX adds.
    (
        25,
        "ALENG ANUM APPCHR APPREC ARCLREC AROT ATOX CLFL CLKEYS CRFLAS CRFLD DELCHR DELREC EMDIR \
         FLSIZE GETAS GETKEY GETP GETR GETREC GETRX GETSUB GETX INSCHR INSREC PASN PCLPS POSA POSFL \
         PSIZE PURFL RCLFLAG RCLPT RCLPTA REGMOVE REGSWAP SAVEAS SAVEP SAVER SAVERX SAVEX SEEKPT \
         SEEKPTA SIZE? STOFLAG X<>F XTOA - ASROOM CLRGX ED EMDIRX EMROOM GETKEYX RESZFL ΣREG? \
         X=NN? X≠NN? X<NN? X<=NN? X>NN? X>=NN?",
    ),
    // Time, likewise.
    (
        26,
        "ADATE ALMCAT ALMNOW ATIME ATIME24 CLK12 CLK24 CLKT CLKTD CLOCK CORRECT DATE DATE+ DDAYS \
         DMY DOW MDY RCLAF RCLSW RUNSW SETAF SETDATE SETIME SETSW STOPSW SW T+X TIME XYZALM - \
         CLALMA CLALMX CLRALMS RCLALM SWPT",
    ),
    // HP-IL.
    (
        28,
        "CREATE DIR NEWM PURGE READA READK READP READR READRX READS READSUB RENAME SEC SEEKR UNSEC \
         VERIFY WRTA WRTK WRTP WRTPV WRTR WRTRX WRTS ZERO - - AUTOIO FINDID INA IND INSTAT LISTEN \
         LOCAL MANIO OUTA PWRDN PWRUP REMOTE SELECT STOPIO TRIGGER",
    ),
    // The printer.
    (
        29,
        "ACA ACCHR ACCOL ACSPEC ACX BLDSPEC LIST PRA PRAXIS PRBUF PRFLAGS PRKEYS PRP PRPLOT PRPLOTP \
         PRREG PRREGX PRΣ PRSTK PRX REGPLOT SKPCHR SKPCOL STKPLOT FMT",
    ),
    // The card reader.
    (
        30,
        "MRG RDTA RDTAX RSUB VER WALL WDTA WDTAX WPRV WSTS 7CLREG 7DSP0 7DSP1 7DSP2 7DSP3 7DSP4 \
         7DSP5 7DSP6 7DSP7 7DSP8 7DSP9 7DSPI 7DSZ 7DSZI 7ENG 7FIX 7GSBI 7GTOI 7ISZ 7ISZI 7P<>S \
         7PRREG 7PRSTK 7PRTX 7RCLΣ 7SCI",
    ),
];

/// These are programs in the printer's ROM, which a listing shows as `XROM "NAME"`.
pub(super) const PROGRAMS: [&str; 3] = ["PRAXIS", "PRPLOT", "PRPLOTP"];

/// Each function's module, number and name.
pub(super) fn all() -> impl Iterator<Item = (u16, u16, &'static str)> {
    let functions = MODULES.iter().flat_map(|&(module, names)| {
        let numbered = (1..).zip(names.split(' '));
        numbered.map(move |(number, name)| (module, number, name))
    });
    functions.filter(|function| function.2 != "-")
}
