//! From values of any size to a tame coordinate, and where to put the ticks.
//!
//! The coordinate is log₁₀ of the value, or (value − offset)/10^exponent. Either way it is of
//! moderate size and its range is well resolved, so nothing after it can overflow or stall.

use crate::text::{signed, superscript};

/// The least and the greatest of some numbers.
pub(crate) type Extent = Option<(f64, f64)>;

pub(crate) fn extent(values: impl Iterator<Item = f64>) -> Extent {
    values
        .map(|v| (v, v))
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Scale {
    Linear {
        offset: f64,
        exponent: i32,
    },
    /// Zero is drawn at the value `zero`, if that is positive.
    Logarithmic {
        zero: f64,
    },
}

impl Scale {
    /// The linear scale that gives these finite values labels of at most five digits.
    pub(crate) fn linear(extent: Extent) -> Self {
        let (low, high) = extent.unwrap_or_default();
        let narrow = low < high && high - low < 1e-3 * high.abs();
        let offset = if narrow {
            short_number_near(low, high - low)
        } else {
            0.0
        };
        let exponent = match (low - offset).abs().max((high - offset).abs()) {
            0.0 => 0,
            1e-2..=2e4 if low == high || high - low >= 1e-3 => 0,
            size => size.log10().floor() as i32,
        };
        Self::Linear { offset, exponent }
    }

    /// Gives two scales the same unit, if both are linear, and says whether they are.
    pub(crate) fn share_unit(scales: &mut [Self; 2]) -> bool {
        let [
            Self::Linear { exponent: a, .. },
            Self::Linear { exponent: b, .. },
        ] = scales
        else {
            return false;
        };
        let larger = (*a).max(*b);
        (*a, *b) = (larger, larger);
        true
    }

    /// Not finite if the value has no place on the axis.
    pub(crate) fn coordinate(self, value: f64) -> f64 {
        match self {
            // In two factors, as 10³²⁴ overflows.
            Self::Linear { offset, exponent } => {
                (value - offset) * 10_f64.powi(-exponent / 2) * 10_f64.powi(exponent / 2 - exponent)
            }
            Self::Logarithmic { zero } => if value == 0.0 { zero } else { value }.log10(),
        }
    }

    /// How to read the ticks, where they are not the values themselves.
    pub(crate) fn note(self) -> String {
        let Self::Linear { offset, exponent } = self else {
            return String::new();
        };
        let factor = (exponent != 0).then(|| format!("×10{}", superscript(exponent)));
        let sign = if offset < 0.0 { '−' } else { '+' };
        let shift =
            (offset != 0.0).then(|| format!("{sign} {}", signed(format!("{:?}", offset.abs()))));
        // Without the word, "x (− 3)" would read as if the ticks showed x − 3.
        let subject = shift.as_ref().map(|_| "tick".to_owned());
        let parts: Vec<_> = [subject, factor, shift].into_iter().flatten().collect();
        if parts.is_empty() {
            String::new()
        } else {
            format!(" ({})", parts.join(" "))
        }
    }
}

/// The number with the fewest digits that is within a few times `distance` of `value`.
fn short_number_near(value: f64, distance: f64) -> f64 {
    let mut rounded = (0..17).filter_map(|digits| format!("{value:.digits$e}").parse::<f64>().ok());
    rounded
        .find(|short| (short - value).abs() <= 5.0 * distance)
        .unwrap_or(value)
}

pub(crate) enum Label {
    None,
    Number(String),
    PowerOfTen(i32),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Axis {
    pub(crate) scale: Scale,
    /// The range of the coordinate.
    low: f64,
    high: f64,
}

impl Axis {
    /// The axis that shows these values with a little room to spare.
    pub(crate) fn around(scale: Scale, values: impl Iterator<Item = f64>) -> Self {
        let coordinates = values
            .map(|v| scale.coordinate(v))
            .filter(|c| c.is_finite());
        let (low, high) = extent(coordinates).unwrap_or((0.0, 1.0));
        let (low, high) = match scale {
            Scale::Linear { .. } if high - low > 1e-12 => (low, high),
            Scale::Linear { .. } => {
                let reach = if low.abs() > 1e-12 {
                    0.1 * low.abs()
                } else {
                    1.0
                };
                (low - reach, high + reach)
            }
            // At least two powers of ten, or the scale could not be read.
            Scale::Logarithmic { .. } if high.floor() > low.ceil() => (low, high),
            Scale::Logarithmic { .. } => (low.floor(), high.ceil().max(low.floor() + 1.0)),
        };
        let margin = 0.04 * (high - low);
        Self {
            scale,
            low: low - margin,
            high: high + margin,
        }
    }

    pub(crate) fn span(&self) -> f64 {
        self.high - self.low
    }

    pub(crate) fn widen_to(&mut self, span: f64) {
        let margin = (span - self.span()).max(0.0) / 2.0;
        (self.low, self.high) = (self.low - margin, self.high + margin);
    }

    /// How far along the axis a value lies, from 0 to 1. Not finite if it has no place.
    pub(crate) fn fraction(&self, value: f64) -> f64 {
        (self.scale.coordinate(value) - self.low) / self.span()
    }

    /// Ticks as fractions of the axis, of which at most `most` + 1 have labels.
    pub(crate) fn ticks(&self, most: f64) -> Vec<(f64, Label)> {
        let ticks = match self.scale {
            Scale::Linear { .. } => self.linear_ticks(most),
            Scale::Logarithmic { .. } => self.logarithmic_ticks(most),
        };
        let placed = ticks
            .into_iter()
            .map(|(at, label)| ((at - self.low) / self.span(), label));
        placed.filter(|(at, _)| (0.0..=1.0).contains(at)).collect()
    }

    fn multiples(&self, step: f64) -> impl Iterator<Item = f64> {
        let (first, last) = (
            (self.low / step).floor() as i64,
            (self.high / step).ceil() as i64,
        );
        (first..=last).map(move |k| k as f64 * step)
    }

    fn linear_ticks(&self, most: f64) -> Vec<(f64, Label)> {
        let step = round_step(self.span() / most);
        let decimals = (-step.log10() - 1e-6).ceil().max(0.0) as usize;
        let label = |at: f64| Label::Number(signed(format!("{at:.decimals$}")));
        self.multiples(step).map(|at| (at, label(at))).collect()
    }

    fn logarithmic_ticks(&self, most: f64) -> Vec<(f64, Label)> {
        let least = self.span() / most;
        let step = if least <= 4.0 {
            least.ceil()
        } else {
            round_step(least)
        };
        let mut ticks: Vec<_> = self
            .multiples(step)
            .map(|at| (at, Label::PowerOfTen(at as i32)))
            .collect();
        if self.span() < 5.0 {
            for decade in self.multiples(1.0) {
                ticks.extend((2..10).map(|k| (decade + f64::from(k).log10(), Label::None)));
            }
        }
        ticks
    }
}

/// The first of 1, 2 and 5 times a power of ten that is at least `least`.
fn round_step(least: f64) -> f64 {
    let power = 10_f64.powi(least.log10().floor() as i32);
    let steps = [power, 2.0 * power, 5.0 * power];
    steps
        .into_iter()
        .find(|&step| step >= least)
        .unwrap_or(10.0 * power)
}
