//! An instrument's answer to one question, again and again.

use std::time::Duration;

use oldwire_x328::{Point, Quality, Sample, Value};

use super::{Pil, QueryOptions, Target, query};
use crate::periods::{Periods, Reading};
use crate::{Cause, Endpoint, Error, JobError, Line, Outcome};

/// Asks a question once in each period, and gives a [`Reading`] for every period, as
/// [`x328::Watch`](crate::x328::Watch) does. An answer that is one number is a number, and any other is text.
///
/// If the instrument, the loop or the daemon goes, the readings say so until it is back. The only
/// errors are the line's [`Stop`](crate::Stop), and the end of a direct line.
///
/// ```
/// use std::time::Duration;
///
/// use oldwire_client::Line;
/// use oldwire_client::pil::{Pil, QueryOptions, Readings};
///
/// let line = Line::open::<Pil>("sim")?;
/// let meter = "instrument".parse()?;
/// let period = Duration::from_millis(100);
/// for reading in Readings::new(&line, &meter, b"F1\r\n", &QueryOptions::default(), period)?.with_count(2) {
///     println!("{:?}", reading?.sample.value);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Readings<'a> {
    point: Point,
    periods: Periods<'a>,
    asker: Asker<'a>,
}

#[derive(Debug)]
struct Asker<'a> {
    line: &'a Line,
    device: &'a Target,
    question: &'a [u8],
    options: &'a QueryOptions,
    endpoint: Option<Endpoint<Pil>>,
}

impl<'a> Readings<'a> {
    /// Readings that have no end.
    pub fn new(
        line: &'a Line,
        device: &'a Target,
        question: &'a [u8],
        options: &'a QueryOptions,
        period: Duration,
    ) -> Result<Self, Error> {
        let command = String::from_utf8_lossy(question.trim_ascii());
        let point = Point::named(&device.to_string(), &command);
        let periods = Periods::new(line, [point.target.address], period)?;
        let asker = Asker {
            line,
            device,
            question,
            options,
            endpoint: None,
        };
        Ok(Self {
            point,
            periods,
            asker,
        })
    }

    /// Has them end after so many periods.
    #[must_use]
    pub fn with_count(mut self, count: u64) -> Self {
        self.periods.count = Some(count);
        self
    }

    /// The names of the device and the question, as a row of a log has them.
    pub fn point(&self) -> &Point {
        &self.point
    }
}

impl Iterator for Readings<'_> {
    type Item = Result<Reading, JobError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.periods.next(|turn| match turn.miss {
            Some(miss) => Ok(Sample::missing(Quality::of(&Outcome::from(miss)), miss)),
            None => self.asker.ask(),
        })
    }
}

impl Asker<'_> {
    fn ask(&mut self) -> Result<Sample, Error> {
        let was_connected = self.endpoint.is_some();
        let connected = self
            .endpoint
            .take()
            .map_or_else(|| self.line.endpoint(self.device), Ok);
        let mut endpoint = match connected {
            Err(error) if !error.is_stop() && !self.line.is_direct() => {
                return Ok(Sample::missing(Quality::LineDown, error));
            }
            connected => connected?,
        };
        let mut answer = Vec::new();
        let Err(failure) = query(&mut endpoint, self.question, self.options, &mut answer) else {
            self.endpoint = Some(endpoint);
            return Ok(Sample::of(value(&answer)));
        };
        // A question that was cut short says nothing of its instrument.
        self.line.stop().map_or(Ok(()), crate::Stop::check)?;
        let quality = match (failure.outcome(), failure.error()) {
            (Some(outcome), _) if outcome.cause == Cause::TIMED_OUT => Quality::Silence,
            (Some(outcome), _) => Quality::of(outcome),
            // The answer had no end.
            (None, None) => Quality::Garbled,
            // The daemon may have been restarted since the last period.
            (None, Some(_)) if was_connected && !failure.took_effect() => return self.ask(),
            (None, Some(_)) => return Ok(Sample::missing(Quality::LineDown, failure.reason())),
        };
        self.endpoint = Some(endpoint);
        Ok(Sample::missing(quality, failure.reason()))
    }
}

fn value(answer: &[u8]) -> Value {
    let answer = answer.trim_ascii();
    let number = str::from_utf8(answer)
        .ok()
        .and_then(|text| text.parse::<f64>().ok());
    match number.filter(|number| number.is_finite()) {
        Some(number) => Value::Number(number),
        None => Value::Text(answer.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_is_a_number_only_if_all_of_it_is() {
        // This is a real HP 3468A's.
        assert_eq!(value(b"+0.33021E+1\r\n"), Value::Number(3.3021));
        for text in ["1.5,2.5", "12 V", "inf", "NaN", "1E999"] {
            assert_eq!(value(text.as_bytes()), Value::Text(text.into()));
        }
    }
}
