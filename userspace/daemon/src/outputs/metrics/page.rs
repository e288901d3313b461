//! Prometheus's text format, version 0.0.4.

use std::collections::BTreeMap;
use std::fmt::Write;

/// A metric's name and description.
pub(crate) struct Family {
    pub(crate) name: &'static str,
    /// `gauge` or `counter`.
    pub(crate) kind: &'static str,
    pub(crate) help: &'static str,
}

/// Labels, as they stand between a sample's braces.
#[derive(Clone, Debug, Default)]
pub(crate) struct Labels(String);

impl Labels {
    /// These and one more.
    pub(crate) fn with(&self, name: &str, value: &str) -> Self {
        let comma = if self.0.is_empty() { "" } else { "," };
        let value = oldwire_text::printable(value)
            .replace('\\', "\\\\")
            .replace('"', "\\\"");
        Self(format!("{}{comma}{name}=\"{value}\"", self.0))
    }
}

/// Samples from any number of sources. Those of one family must stand together.
#[derive(Default)]
pub(crate) struct Page(BTreeMap<&'static str, String>);

impl Page {
    pub(crate) fn add(&mut self, family: &Family, labels: &Labels, value: f64) {
        let Family { name, kind, help } = *family;
        let text = self
            .0
            .entry(name)
            .or_insert_with(|| format!("# HELP {name} {help}\n# TYPE {name} {kind}\n"));
        let labels = match labels.0.as_str() {
            "" => String::new(),
            labels => format!("{{{labels}}}"),
        };
        // Writing to a string cannot fail.
        let _ = match value {
            f64::INFINITY => writeln!(text, "{name}{labels} +Inf"),
            f64::NEG_INFINITY => writeln!(text, "{name}{labels} -Inf"),
            _ => writeln!(text, "{name}{labels} {value}"),
        };
    }

    pub(super) fn finish(self) -> String {
        self.0.into_values().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_stay_text_and_families_stay_together() {
        let family = |name| Family {
            name,
            kind: "gauge",
            help: "H.",
        };
        let labels = Labels::default().with("a", "x\"}\n\\").with("b", "°F");
        let mut page = Page::default();
        for (name, value) in [("m", f64::INFINITY), ("n", f64::NAN), ("m", -0.5)] {
            page.add(&family(name), &labels, value);
        }
        let labels = r#"{a="x\"}\\n\\",b="°F"}"#;
        let expected = format!(
            "# HELP m H.\n# TYPE m gauge\nm{labels} +Inf\nm{labels} -0.5\n# HELP n H.\n# TYPE n gauge\nn{labels} NaN\n"
        );
        assert_eq!(page.finish(), expected);
    }
}
