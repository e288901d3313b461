//! HP-IL.

use std::time::Duration;

use oldwire_client::pil::{self, Pil};
use oldwire_client::{Endpoint, Line};

use super::profile::Profile;
use crate::decoders::{self, entry::Decoder};
use crate::pil::survey;

impl Profile for Pil {
    const EQUIPMENT: &str = "HP-IL: a PIL-Box with a drive, a printer and a multimeter";
    const SIM_COMMAND: &str = "oldwire pil ls --line sim";
    const FIRST_COMMAND: &str = "oldwire pil scan --line LINE";
    const WIRING: &str =
        "check that the loop is closed, and that every device on it is switched on";
    const PORT_WORKS: &str = "a PIL-Box answers";

    fn decoder(_dialect: u8, setup: &decoders::Setup) -> Option<Box<dyn Decoder>> {
        Some(Box::new(decoders::pil::Operations::new(setup.each_frame)))
    }

    fn demo(line: &Line) -> anyhow::Result<Vec<String>> {
        let connect = |target: &str| -> anyhow::Result<Endpoint<Pil>> {
            let mut endpoint = line.endpoint(&target.parse()?)?;
            endpoint.wait_up(Some(Duration::from_secs(10)))?;
            Ok(endpoint)
        };
        let devices = connect("loop")?.call(pil::scan())?;
        let devices: Vec<_> = devices
            .iter()
            .map(|device| format!("{} {}", device.address, survey::name(device)))
            .collect();
        let mut drive = connect("drive")?;
        let mut drive = pil::Drive::reserve(&mut drive, |_| {})?;
        let files: Vec<_> = pil::Medium::new(&mut drive)
            .volume()?
            .files()
            .map(|entry| entry.name().to_string())
            .collect();
        let mut meter = connect("instrument")?;
        meter.call(pil::send("F1\r\n"))?;
        let reading = meter.call(pil::receive())?.data;
        Ok(vec![
            format!("scan of the loop: {}", devices.join(", ")),
            format!("files on the drive: {}", files.join(", ")),
            format!(
                "F1 to the multimeter: {}",
                String::from_utf8_lossy(reading.trim_ascii())
            ),
        ])
    }
}
