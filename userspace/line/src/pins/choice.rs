//! Whether the module or a thread drives a line's pins.

use std::fmt;

use super::priority;
use crate::attach::module_obstacle;

/// The option `engine=`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Wanted {
    #[default]
    Auto,
    Module,
    User,
}

impl Wanted {
    pub(crate) fn parse(value: &str) -> Option<Self> {
        match value {
            "auto" => Some(Self::Auto),
            "module" => Some(Self::Module),
            "user" => Some(Self::User),
            _ => None,
        }
    }
}

/// Where this process runs the engine of some pins, and why.
///
/// It is shown as a sentence. If something is lacking, a semicolon and the cure follow.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EngineChoice {
    in_module: bool,
    reason: &'static str,
    lacks_priority: bool,
}

impl EngineChoice {
    pub(crate) fn new(wanted: Wanted) -> Self {
        let (in_module, reason) = match wanted {
            Wanted::Module => (true, "the line says engine=module"),
            Wanted::User => (false, "the line says engine=user"),
            Wanted::Auto => match module_obstacle() {
                None => (true, "it is loaded and this process may use it"),
                Some(obstacle) => (false, obstacle),
            },
        };
        Self {
            in_module,
            reason,
            lacks_priority: !in_module && !priority::is_allowed(),
        }
    }

    /// Whether it is the kernel module, and not a thread of this process.
    pub fn is_module(&self) -> bool {
        self.in_module
    }

    /// Whether it is a thread that is refused real-time priority.
    pub fn lacks_priority(&self) -> bool {
        self.lacks_priority
    }
}

impl fmt::Display for EngineChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reason = self.reason;
        if self.in_module {
            write!(f, "the module drives the pins, because {reason}")
        } else if self.lacks_priority {
            write!(
                f,
                "userspace drives the pins, because {reason}. It is refused real-time priority, so other programs can spoil blocks; {}",
                priority::CURE
            )
        } else {
            write!(
                f,
                "userspace drives the pins at real-time priority, because {reason}"
            )
        }
    }
}
