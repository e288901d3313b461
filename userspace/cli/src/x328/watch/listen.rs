//! `oldwire x328 watch --listen`.

use std::time::SystemTime;

use oldwire_client::x328::{Heard, Listen};
use oldwire_client::{JobError, Progress};
use oldwire_text::printable;
use oldwire_x328::{Address, Kind, Overheard, Point, Sample, Tables};

/// Which of the exchanges that are heard get a row.
pub struct Wanted<'a> {
    pub tables: &'a Tables,
    /// Single values.
    pub points: &'a [Point],
    /// Stations all of whose values are wanted. With these and `points` empty, every station's are.
    pub stations: &'a [Address],
    pub kind: Option<Kind>,
}

impl Wanted<'_> {
    fn readings(&self, heard: &Overheard) -> Vec<(Point, Sample)> {
        let of = |point: &Point| Some((point.clone(), heard.sample_of(point)?));
        let listed: Vec<_> = self.points.iter().filter_map(of).collect();
        let is_everything = self.points.is_empty() && self.stations.is_empty();
        if !listed.is_empty() || !(is_everything || self.stations.contains(&heard.address)) {
            return listed;
        }
        let target = self.tables.at(heard.address);
        let mut point = self.tables.point_at(&target, heard.command);
        point.parameter.kind = self.kind.or(point.parameter.kind);
        let sample = heard.sample(&point.parameter);
        vec![(point, sample)]
    }
}

/// Gives `show` each reading that is wanted, up to `count` of them.
pub fn follow(
    listen: Listen<'_>,
    wanted: &Wanted<'_>,
    count: Option<u64>,
    mut show: impl FnMut(SystemTime, &Point, &Sample) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut done = 0;
    for heard in listen {
        let progress = Progress::new(done, "reading");
        let progress = count.map_or(progress, |count| progress.of(count));
        match heard.map_err(|error| JobError::new(error, progress).with_effect(false))? {
            Heard::Exchange(time, heard) => {
                for (point, sample) in wanted.readings(&heard) {
                    show(time, &point, &sample)?;
                    done += 1;
                    if Some(done) == count {
                        return Ok(());
                    }
                }
            }
            Heard::Gap(reason) => eprintln!("{}", printable(&reason)),
            _ => {}
        }
    }
    Ok(())
}
