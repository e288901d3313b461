//! How a number is put into registers.

use serde::Deserialize;

/// A NaN in either order of its words, so a client with the wrong order cannot read it as zero.
const NO_VALUE: u32 = 0x7FFF_FFFF;

/// The type of a value's registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    Float,
    Int16,
    Uint16,
    Int32,
    Uint32,
}

impl Form {
    const ALL: [Self; 5] = [
        Self::Float,
        Self::Int16,
        Self::Uint16,
        Self::Int32,
        Self::Uint32,
    ];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Float => "float",
            Self::Int16 => "int16",
            Self::Uint16 => "uint16",
            Self::Int32 => "int32",
            Self::Uint32 => "uint32",
        }
    }

    /// How many registers it takes.
    pub(super) fn len(self) -> u16 {
        match self {
            Self::Int16 | Self::Uint16 => 1,
            Self::Float | Self::Int32 | Self::Uint32 => 2,
        }
    }

    /// The bits that stand for no value. Every pattern of an integer is a number, so it has none.
    pub(super) fn no_value(self) -> Option<u32> {
        (self == Self::Float).then_some(NO_VALUE)
    }
}

/// Which of a value's two registers comes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum WordOrder {
    #[default]
    HighFirst,
    LowFirst,
}

impl WordOrder {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::HighFirst => "high-first",
            Self::LowFirst => "low-first",
        }
    }

    pub(super) fn words(self, form: Form, bits: u32) -> Vec<u16> {
        let high = (bits >> 16) as u16;
        let low = bits as u16;
        match self {
            _ if form.len() == 1 => vec![low],
            Self::HighFirst => vec![high, low],
            Self::LowFirst => vec![low, high],
        }
    }
}

/// Where and how one value is served.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Placement {
    pub(super) register: u16,
    pub(super) form: Form,
    /// The registers hold the value times this.
    pub(super) scale: f64,
}

impl Placement {
    /// Checks what a user wrote. With no type it is a float, and with no scale it is not scaled.
    pub(crate) fn new(
        register: i64,
        form: Option<&str>,
        scale: Option<f64>,
    ) -> Result<Self, String> {
        let name = form.unwrap_or(Form::Float.name()).trim();
        let is_named = |form: &Form| form.name().eq_ignore_ascii_case(name);
        let Some(form) = Form::ALL.into_iter().find(is_named) else {
            let names = Form::ALL.map(Form::name).join(", ");
            return Err(format!(
                "{name:?} is not a register's type; use one of {names}"
            ));
        };
        let last = u16::MAX - (form.len() - 1);
        let Some(register) = u16::try_from(register).ok().filter(|&first| first <= last) else {
            return Err(format!("register {register} is not from 0 to {last}"));
        };
        let scale = scale.unwrap_or(1.0);
        if !scale.is_normal() {
            return Err(format!(
                "a scale of {scale} would lose the value; use one such as 10"
            ));
        }
        Ok(Self {
            register,
            form,
            scale,
        })
    }

    /// The register after its last.
    pub(super) fn end(&self) -> u32 {
        u32::from(self.register) + u32::from(self.form.len())
    }

    /// The bits of `number`, unless it does not fit. It is never clipped, which would make it another.
    pub(super) fn encode(&self, number: f64) -> Option<u32> {
        let scaled = Some(number * self.scale).filter(|scaled| scaled.is_finite())?;
        let single = scaled as f32;
        let whole = scaled.round() as i64;
        match self.form {
            Form::Float => single.is_finite().then(|| single.to_bits()),
            Form::Int16 => i16::try_from(whole).ok().map(|whole| whole as u32),
            Form::Uint16 => u16::try_from(whole).ok().map(u32::from),
            Form::Int32 => i32::try_from(whole).ok().map(|whole| whole as u32),
            Form::Uint32 => u32::try_from(whole).ok(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(form: &str, scale: f64, number: f64) -> Option<Vec<u16>> {
        let placement = Placement::new(0, Some(form), Some(scale)).unwrap();
        let bits = placement.encode(number)?;
        Some(WordOrder::HighFirst.words(placement.form, bits))
    }

    #[test]
    fn numbers_are_scaled_and_rounded() {
        assert_eq!(words("float", 1.0, 158.5).unwrap(), [0x431E, 0x8000]);
        assert_eq!(words("int16", 10.0, -40.06).unwrap(), [0xFE6F]);
        assert_eq!(words("uint16", 1.0, 65535.0).unwrap(), [0xFFFF]);
        assert_eq!(words("int32", 1.0, -2.0).unwrap(), [0xFFFF, 0xFFFE]);
        assert_eq!(words("UINT32", 1.0, 16_777_217.0).unwrap(), [0x0100, 1]);
    }

    #[test]
    fn what_does_not_fit_is_no_value() {
        for (form, number) in [
            ("float", 1e39),
            ("int16", 32767.5),
            ("uint16", -1.0),
            ("int32", 3e9),
            ("uint32", 1e300),
            ("int16", f64::NAN),
        ] {
            assert_eq!(words(form, 1.0, number), None, "{number} as {form}");
        }
    }

    #[test]
    fn no_value_is_nan_in_either_word_order() {
        assert!(f32::from_bits(NO_VALUE).is_nan());
        assert!(f32::from_bits(NO_VALUE.rotate_left(16)).is_nan());
    }
}
