//! LIF: any bytes as a volume, as a medium to salvage, and as a file to import.

use std::path::Path;

use oldwire_lif::{
    Dump, File, FileType, Form, Functions, Geometry, Image, Import, Name, Programs, RescueMap,
    Salvage, Timestamp, Volume,
};

/// Editing or converting a file longer than this, in sectors, only spends time on zeros.
const MAX_EDITED: u32 = 4096;

fn name(text: &str) -> Name {
    Name::new(text).expect("a valid name")
}

fn note(title: &str) -> File {
    File::from_text(name(title), "ONE\nTWO\n", Timestamp::NONE).expect("plain text")
}

fn export(file: &File) {
    if file.entry().sectors() > MAX_EDITED {
        return;
    }
    for form in [
        Form::Lif,
        Form::Text,
        Form::Raw,
        file.nearest_form(Form::Text),
        file.nearest_form(Form::Rom),
    ] {
        let _ = file.export(form);
    }
    let form = file.natural_form();
    let bytes = file.export(form).expect("a file has its natural form");
    let back = File::import(
        Path::new(&file.host_name(form)),
        &bytes,
        None,
        Timestamp::NONE,
    );
    let identity = |file: &File| (file.entry().name(), file.entry().file_type());
    let back = back.expect("what was got can be put");
    assert_eq!(identity(&back), identity(file));
}

/// Salvages a medium, and mends its header.
pub(crate) fn rescue(mut dump: Dump) {
    let salvage = Salvage::of(&dump);
    for find in &salvage.finds {
        find.host_files().expect("any find has a form");
    }
    if let Ok(image) = salvage.volume(None, Timestamp::NONE) {
        let mut volume = Volume::open(image).expect("a salvaged volume opens");
        assert_eq!(volume.problems().expect("an image can be read"), []);
    }
    if dump.mend_header().is_ok() {
        Volume::from_dump(dump).expect("a mended volume opens");
    }
}

/// Each file that can be read, by name.
fn contents(volume: &mut Volume<Image>) -> Vec<(Name, Vec<u8>)> {
    let entries: Vec<_> = volume.files().copied().collect();
    let small = entries.iter().filter(|entry| entry.sectors() <= MAX_EDITED);
    let files = small.filter_map(|entry| volume.read(entry).ok());
    let exported = files.map(|file| {
        (
            file.entry().name(),
            file.export(Form::Lif).unwrap_or_default(),
        )
    });
    exported.collect()
}

/// A volume that takes a new file must still open, and still have all its old ones.
fn edit(mut volume: Volume<Image>) {
    let before = contents(&mut volume);
    if volume.put(&note("FUZZNOTE")).is_err() {
        return;
    }
    let mut volume = Volume::open(volume.into_medium()).expect("it opens after a put");
    let after = contents(&mut volume);
    assert!(
        before.iter().all(|file| after.contains(file)),
        "a put harmed a file"
    );
    assert!(volume.find("FUZZNOTE").is_ok(), "the new file is not there");
    let _ = volume.replace(&note("FUZZNOTE"));
    let _ = volume.rename("FUZZNOTE", name("OTHER"));
    let _ = volume.remove("OTHER");
    if volume.pack().is_ok() {
        Volume::open(volume.into_medium()).expect("it opens after packing");
    }
}

pub(crate) fn run(bytes: &[u8]) {
    for path in ["a.lif", "a.txt", "a.raw", "a", "a.41", "a.sdata.csv"] {
        let _ = Programs::in_file(Path::new(path), bytes, &Functions::default());
        let import = Import::new(Path::new(path), bytes, None, None, Timestamp::NONE);
        for file in import.map_or(Vec::new(), |import| import.files) {
            assert_eq!(file.hazard(), None, "a program would harm an HP-41");
            export(&file);
        }
    }
    if let Ok(Ok(map)) = str::from_utf8(bytes).map(RescueMap::parse) {
        assert_eq!(RescueMap::parse(&map.to_string()).ok(), Some(map));
    }
    if let Ok(dump) = Dump::from_bytes(bytes.to_vec()) {
        rescue(dump);
    }
    let Ok(mut volume) = Volume::open(Image(bytes.to_vec())) else {
        return;
    };
    let _ = (
        volume.check(),
        volume.free_sectors(),
        volume.directory_size(),
    );
    let entries: Vec<_> = volume.files().copied().collect();
    for entry in &entries {
        let (name, created) = (entry.name(), entry.created().map(|time| time.to_string()));
        let _ = (
            name.to_string(),
            created,
            entry.length(),
            entry.file_type().to_string(),
        );
        assert!(
            !name.host_stem().contains(['/', '\0']),
            "a name leaves its folder"
        );
        if let Ok(file) = volume.read(entry) {
            export(&file);
        }
    }
    if entries
        .iter()
        .all(|entry| entry.start().max(entry.sectors()) <= MAX_EDITED)
    {
        edit(volume);
    }
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let code = b"\xC0\x00\xF3\x00AB\x12\x42\xC0\x00\x0D";
    let program = File::from_raw(name("AB"), FileType::HP41_PROGRAM, code, Timestamp::NONE);
    let files = [note("NOTE"), program.expect("a program")];
    let image = Image::format(Geometry::CASSETTE, "SEED", 8, Timestamp::NONE).expect("a volume");
    let mut volume = Volume::open(image).expect("a new volume");
    let mut seeds = vec![b"ONE\r\nTWO\n".to_vec(), code.repeat(2)];
    seeds.push(RescueMap::new(8).to_string().into_bytes());
    for file in &files {
        volume.put(file).expect("room for a file");
        seeds.push(file.export(Form::Lif).expect("any file has this form"));
    }
    seeds.push(volume.into_medium().0);
    seeds
}
