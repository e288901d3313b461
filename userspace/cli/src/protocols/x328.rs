//! ANSI X3.28.

use oldwire_client::Line;
use oldwire_client::x328::{self, Address, X328};

use super::profile::Profile;
use crate::decoders::{self, entry::Decoder};

impl Profile for X328 {
    const EQUIPMENT: &str = "ANSI X3.28: a resin dryer that speaks SPI CCP";
    const SIM_COMMAND: &str = "oldwire x328 poll --line sim --station dryer:20 --command setpoint";
    const FIRST_COMMAND: &str = "oldwire x328 poll --line LINE --station 22:20 --command 20:20";
    const WIRING: &str = "check the power, the station's address and `baud=`, and try the two wires the other way round";

    fn decoder(dialect: u8, setup: &decoders::Setup) -> Option<Box<dyn Decoder>> {
        Some(setup.x328.decoder(dialect))
    }

    fn demo(line: &Line) -> anyhow::Result<Vec<String>> {
        let mut dryer = line.endpoint::<X328>(&Address::named("dryer:20"))?;
        let before = dryer.call(x328::read("setpoint"))?;
        dryer.call(x328::write("setpoint", 175))?;
        Ok(vec![
            format!("poll setpoint: {before}"),
            "select setpoint 175: delivered".into(),
            format!("poll setpoint: {}", dryer.call(x328::read("setpoint"))?),
            format!(
                "poll process-status: {}",
                dryer.call(x328::read("process-status"))?
            ),
        ])
    }
}
