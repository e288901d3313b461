//! A value's recent readings, as a row of bars.

use std::collections::VecDeque;

const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
/// A value that has not moved is drawn at half height, so that it is not taken for a low one.
const STEADY: char = BARS[3];
const NO_NUMBER: char = '·';

/// The latest numbers, oldest first. A reading that had none leaves a gap.
#[derive(Default)]
pub struct Trend(VecDeque<Option<f64>>);

impl Trend {
    /// The most readings that are kept.
    pub const LONGEST: usize = 40;

    pub fn add(&mut self, number: Option<f64>) {
        if self.0.len() == Self::LONGEST {
            self.0.pop_front();
        }
        self.0.push_back(number);
    }

    /// The last `width` readings, newest at the right, from the least of them to the greatest.
    pub fn draw(&self, width: usize) -> String {
        let shown = self.0.range(self.0.len().saturating_sub(width)..);
        let numbers = shown.clone().flatten().copied();
        let least = numbers.clone().fold(f64::INFINITY, f64::min);
        let span = numbers.fold(f64::NEG_INFINITY, f64::max) - least;
        let top = (BARS.len() - 1) as f64;
        let bar = |number: &Option<f64>| match number {
            None => NO_NUMBER,
            Some(_) if span == 0.0 => STEADY,
            Some(number) => BARS[((number - least) / span * top).round() as usize],
        };
        format!("{:>width$}", shown.map(bar).collect::<String>())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn draw(numbers: &[Option<f64>], width: usize) -> String {
        let mut trend = Trend::default();
        numbers.iter().for_each(|&number| trend.add(number));
        trend.draw(width)
    }

    #[test]
    fn bars_span_what_is_shown_and_a_failure_is_a_gap() {
        let rise = [Some(900.0), Some(-7.0), Some(-6.0), None, Some(0.0)];
        assert_eq!(draw(&rise, 4), "▁▂·█");
        assert_eq!(draw(&rise, 6), " █▁▁·▁");
        assert_eq!(draw(&[Some(5.0); 100], 3), "▄▄▄");
        assert_eq!(draw(&[None], 2), " ·");
    }
}
