//! HP-IL: a controller on a TCP ring, with a meter, a printer or a drive.

use std::fs;

use anyhow::Result;

use super::exchange::{parts, send_by_socket, senders};
use crate::job::Job;
use crate::peers::meter;
use crate::plan::{Client, Way};
use crate::relay::Layout;
use crate::rules::{self, Kind, Wrong};
use crate::text::message;
use crate::trial::{INPUT, NearEnd, Trial};

const SECTOR: usize = 256;
const DISC: &str = "disc.dat";

/// Makes a ring of the controller and one device: the far daemon's, of this table.
fn ring_with(trial: &mut Trial, device: &str, bound: Option<&'static str>) -> Result<()> {
    let controller = trial.port()?;
    let devices = trial.port()?;
    let relay = trial.relay(Layout::RingReturn, controller.clone())?;
    let line = ring(devices.number, relay.number);
    trial.start_far(
        "pil",
        &line,
        &format!("[[lines.far.pil.devices]]\n{device}\n"),
    )?;
    start_controller(trial, ring(controller.number, devices.number), bound)
}

fn ring(port: u16, next: u16) -> String {
    format!("ring:{port},next=127.0.0.1:{next}")
}

fn start_controller(trial: &mut Trial, line: String, bound: Option<&'static str>) -> Result<()> {
    trial.start_near(NearEnd {
        protocol: "pil",
        line,
        settings: vec![("timeout", "--timeout", trial.timer_text())],
        bound,
    })
}

/// Each client asks one meter a question of its own.
pub(super) fn query(trial: &mut Trial) -> Result<Vec<Wrong>> {
    let controller = trial.port()?;
    let device = trial.port()?;
    let relay = trial.relay(Layout::RingReturn, controller.clone())?;
    let heard = meter::start(&device, relay, trial.hazards.clone())?;
    start_controller(
        trial,
        ring(controller.number, device.number),
        Some("instrument"),
    )?;

    let jobs = senders(trial, |client| {
        let question = format!("{}{:03}", client.tag, client.size);
        if client.way == Way::Command {
            return trial.command(client, &format!("pil query {question}"), &question);
        }
        let job = trial.program(client, "", |connection, answer| {
            connection.write(format!("{question}\r\n").as_bytes())?;
            *answer = connection.read()?;
            Ok(())
        });
        Ok(job.with_input(&question))
    })?;
    let mut wrongs = rules::sent(&jobs, &heard.lock().expect("no holder panics"));
    wrongs.extend(
        jobs.iter()
            .filter_map(|job| rules::answered(job, &meter::reading(&job.input))),
    );
    Ok(wrongs)
}

/// Each client prints a few lines on one printer.
pub(super) fn print(trial: &mut Trial) -> Result<Vec<Wrong>> {
    let printer = "kind = \"printer\"\nmodel = \"raw\"\npath = \"paper.txt\"";
    ring_with(trial, printer, Some("printer"))?;
    let jobs = senders(trial, |client| {
        let text = message(client.tag, client.size, 3);
        match client.way {
            Way::Command => trial.command(client, &format!("pil write --file {INPUT}"), &text),
            _ => Ok(send_by_socket(
                trial,
                client,
                "pil:printer",
                &text,
                &parts(&text, 1),
            )),
        }
    })?;
    let last = jobs.last().map_or("", |job| job.input.trim_end());
    Ok(rules::sent(&jobs, &trial.paper("paper.txt", last)))
}

/// The file that is on the disc from the start. It takes two sectors.
fn old_file() -> String {
    message('R', 6, 10)
}

fn start_drive(trial: &mut Trial) -> Result<()> {
    fs::write(trial.folder.join("old.txt"), old_file())?;
    trial.tool(&format!("lif new {DISC} --entries 8"))?;
    trial.tool(&format!("lif put {DISC} old.txt"))?;
    ring_with(trial, &format!("kind = \"drive\"\npath = {DISC:?}"), None)
}

/// Each client puts a file of its own on one disc.
pub(super) fn put(trial: &mut Trial) -> Result<Vec<Wrong>> {
    start_drive(trial)?;
    let jobs = trial.crowd(|client| {
        let text = message(client.tag, 2 * client.size, 10);
        trial.command(
            client,
            &format!("pil put {INPUT} --name {}", client.tag),
            &text,
        )
    })?;
    trial.close(|client| trial.command(client, "pil scan", ""), Job::is_done)?;

    // The drive keeps its lock on the image for a while, and a copy has none.
    fs::copy(trial.folder.join(DISC), trial.folder.join("after.dat"))?;
    fs::create_dir(trial.folder.join("files"))?;
    let extracted = trial
        .tool("lif check after.dat")
        .and_then(|_| trial.tool("lif get after.dat --all --as text --to files"));
    let mut wrongs = Vec::new();
    if let Err(error) = extracted {
        wrongs.push(Wrong::new(Kind::Damage, error.to_string()));
    }
    if trial.read("files/OLD.txt") != old_file() {
        wrongs.push(Wrong::new(Kind::Damage, "the disc's old file has changed"));
    }
    for job in &jobs {
        let copy = fs::read(trial.folder.join(format!("files/{}.txt", job.name))).ok();
        wrongs.extend(rules::copied(job, copy.as_deref(), job.input.as_bytes()));
    }
    Ok(wrongs)
}

/// Each client copies the same file from one disc.
pub(super) fn get(trial: &mut Trial) -> Result<Vec<Wrong>> {
    start_drive(trial)?;
    let jobs = trial.crowd(|client| trial.command(client, "pil get OLD -o copy.txt", ""))?;
    trial.close(|client| trial.command(client, "pil scan", ""), Job::is_done)?;
    let judge = |job: &Job| {
        let copy = fs::read(trial.folder.join(&job.name).join("copy.txt")).ok();
        rules::copied(job, copy.as_deref(), old_file().as_bytes())
    };
    Ok(jobs.iter().filter_map(judge).collect())
}

/// Each client makes an image of the start of one disc. One that was left unfinished is resumed.
pub(super) fn image(trial: &mut Trial) -> Result<Vec<Wrong>> {
    const SECTORS: usize = 4;
    start_drive(trial)?;
    let mut medium = fs::read(trial.folder.join(DISC))?;
    medium.truncate(SECTORS * SECTOR);
    let words = format!("pil image --sectors {SECTORS}");
    let jobs = trial.crowd(|client| trial.command(client, &format!("{words} image.dat"), ""))?;

    let image_of = |job: &Job| fs::read(trial.folder.join(&job.name).join("image.dat")).ok();
    let map_of = |job: &Job| trial.read(&format!("{}/image.dat.map", job.name));
    let mut wrongs = Vec::new();
    for job in &jobs {
        let image = image_of(job);
        wrongs.extend(rules::stored(
            job,
            image.as_deref().unwrap_or_default(),
            &map_of(job),
            &medium,
        ));
        if job.is_done() {
            wrongs.extend(rules::copied(job, image.as_deref(), &medium));
        }
    }
    let unfinished = jobs
        .iter()
        .find(|job| !job.is_done() && !map_of(job).is_empty());
    let closing = |client: &Client| match unfinished {
        Some(job) => trial.command(
            client,
            &format!("pil image --resume ../{}/image.dat", job.name),
            "",
        ),
        None => trial.command(client, "pil scan", ""),
    };
    let resumed = trial.close(closing, Job::is_done)?;
    if let Some((job, resumed)) = unfinished.zip(resumed.last()) {
        wrongs.extend(rules::copied(resumed, image_of(job).as_deref(), &medium));
    }
    Ok(wrongs)
}
