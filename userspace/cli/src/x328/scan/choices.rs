//! The addresses and rates that a scan's options ask for.

use anyhow::{Context, bail};
use oldwire_text::parse_hex_byte;
use oldwire_x328::{Address, Dialect, Tables};

use super::Args;

/// One bus has room for this many stations.
const SPI_UNITS: &str = "20-3F";

/// The members of `all` that a list of items and ranges names.
fn choose<T: Copy + PartialEq>(
    list: &str,
    all: &[T],
    parse: impl Fn(&str) -> anyhow::Result<T>,
) -> anyhow::Result<Vec<T>> {
    let place = |text: &str| {
        let item = parse(text)?;
        all.iter()
            .position(|&known| known == item)
            .with_context(|| format!("{text:?} is out of range"))
    };
    let mut chosen = vec![false; all.len()];
    for item in list.split(',') {
        let (from, to) = match (place(item), item.split_once('-')) {
            (Err(_), Some((from, to))) => (place(from)?, place(to)?),
            (one, _) => one.map(|one| (one, one))?,
        };
        chosen
            .get_mut(from..=to)
            .filter(|range| !range.is_empty())
            .with_context(|| format!("{item:?} runs backwards"))?
            .fill(true);
    }
    Ok(all
        .iter()
        .zip(chosen)
        .filter_map(|(&item, chosen)| chosen.then_some(item))
        .collect())
}

/// The addresses to try, with every device type of the lowest ADD first.
pub fn addresses(args: &Args, tables: &Tables, dialect: Dialect) -> anyhow::Result<Vec<Address>> {
    if dialect != Dialect::SpiCcp {
        if args.types.is_some() {
            bail!("only SPI CCP has device types; leave out --types");
        }
        let Some(list) = &args.addresses else {
            return Ok(tables.usual_addresses(dialect));
        };
        let parse = |text: &str| Ok(Address::parse(dialect, text)?);
        return choose(list, &Address::all(dialect), parse).context("--addresses");
    }
    let codes: Vec<u8> = (0x20..=u8::MAX).collect();
    let units = args.addresses.as_deref().unwrap_or(SPI_UNITS);
    let units = choose(units, &codes, |text| Ok(parse_hex_byte(text)?)).context("--addresses")?;
    let device_type = |text: &str| {
        let named = tables
            .devices()
            .find(|(name, ..)| name.eq_ignore_ascii_case(text.trim()));
        named
            .and_then(|(.., id)| id)
            .map_or_else(|| Ok(parse_hex_byte(text)?), Ok)
    };
    let types = match &args.types {
        Some(list) => choose(list, &codes, device_type).context("--types")?,
        None => tables.device_types(),
    };
    let pairs = units.iter().flat_map(|unit| {
        types
            .iter()
            .map(move |kind| format!("{kind:02X}:{unit:02X}"))
    });
    Ok(pairs
        .map(|text| Address::parse(dialect, &text))
        .collect::<Result<_, _>>()?)
}

/// The rates to try, the line's own first.
pub fn rates(args: &Args, dialect: Dialect, own: u32) -> anyhow::Result<Vec<u32>> {
    if !args.rates.is_empty() && own == 0 {
        bail!("this line has no rate to change; leave out --rate");
    }
    if let Some(odd) = args
        .rates
        .iter()
        .find(|&rate| *rate != own && !dialect.rates().contains(rate))
    {
        bail!(
            "--rate takes one of {:?}; for {odd}, add ,baud={odd} to the line",
            dialect.rates()
        );
    }
    let others = dialect
        .rates()
        .iter()
        .copied()
        .filter(|&rate| args.is_port() && rate != own);
    Ok(if args.rates.is_empty() {
        [own].into_iter().chain(others).collect()
    } else {
        args.rates.clone()
    })
}
