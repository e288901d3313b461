//! Oldwire's speed and size, each beside a reference. `docs/performance.md` gives the methods.

mod busy;
mod latency;
mod process;
mod ring;
mod scale;

use anyhow::{Result, bail};

fn main() -> Result<()> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["ring"] => ring::speed(),
        ["one-cpu"] => ring::speed_beside_echo(),
        ["idle"] => ring::idle(),
        ["line"] => busy::on_virtual_time(),
        ["latency"] => latency::run(),
        ["scale"] => scale::run(),
        // These two run in the VM.
        ["busy", protocol, line] => busy::in_real_time(protocol, line),
        ["sectors", line] => busy::sectors(line),
        // This is a reference, which runs as a process of its own.
        ["relay", socket, port] => latency::relay(socket, port.parse()?),
        _ => bail!("run this through tools/bench"),
    }
}

/// The value that this share of `samples` is below.
fn quantile(samples: &mut [f64], share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[((samples.len() - 1) as f64 * share) as usize]
}
