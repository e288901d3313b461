//! CDC Mode 4.

use oldwire_client::Line;
use oldwire_client::mode4::{self, Address, Mode4, Outgoing};
use oldwire_mode4::{device_name, split_configuration};

use super::profile::Profile;
use crate::decoders::{self, entry::Decoder};

impl Profile for Mode4 {
    const EQUIPMENT: &str = "CDC Mode 4C: a 714 multistation";
    const SIM_COMMAND: &str = "oldwire mode4 write --line sim --station 7A --device 61 HELLO";
    const FIRST_COMMAND: &str = "oldwire mode4 write --line LINE --station 7A --device 61 HELLO";

    fn decoder(dialect: u8, _: &decoders::Setup) -> Option<Box<dyn Decoder>> {
        Some(Box::new(decoders::blocks::Mode4::new(dialect)?))
    }

    fn demo(line: &Line) -> anyhow::Result<Vec<String>> {
        const STATION: u8 = 0x7A;
        const PRINTER: u8 = 0x62;
        let connect = |address| line.endpoint::<Mode4>(&address);
        let mut station = connect(Address::station(STATION))?;
        station.wait_up(None)?;
        let codes = station.call(mode4::configuration(false))?.codes;
        let devices = split_configuration(&codes).1.take(3);
        let devices: Vec<_> = devices
            .map(|(at, code)| format!("{at:02X} {}", device_name(code)))
            .collect();
        let read = station.call(mode4::receive())?;
        connect(Address::new(STATION, read.device))?
            .call(mode4::send(Outgoing::text("READY").clear()))?;
        connect(Address::new(STATION, PRINTER))?.call(mode4::write("HELLO FROM OLDWIRE\n"))?;
        Ok(vec![
            format!("station 7A has {}, and more", devices.join(", ")),
            format!(
                "a poll read \"{}\" from display {:02X}",
                read.text(),
                read.device
            ),
            "the reply \"READY\" was acknowledged".into(),
            "printer 62 was reserved, printed a line and was released".into(),
        ])
    }
}
