//! Calls: a line from a station's phone book takes the place of the configured one for a while.

use oldwire_engine::Config;
use oldwire_line::{Place, Spec};

use super::Service;
use super::state::State;

pub(super) struct Calls {
    /// The settings that the station last asked for, without a called line's options.
    config: Config,
    called: Option<Spec>,
    answered: bool,
}

impl Calls {
    pub(super) fn new(config: Config) -> Self {
        Self {
            config,
            called: None,
            answered: false,
        }
    }

    fn config(&self) -> Config {
        let called = self.called.as_ref().map(|spec| spec.apply(self.config));
        called.and_then(Result::ok).unwrap_or(self.config)
    }
}

impl Service {
    pub(super) fn configure(&mut self, config: Config) {
        self.calls.config = config;
        self.monitor.flushed(Some(self.calls.config()));
        self.line.configure(self.calls.config());
    }

    pub(super) fn call(&mut self, line: &str) {
        match line.parse::<Spec>() {
            Ok(spec) => self.move_line(Some(spec.relative_to(&self.setup.base))),
            Err(error) => tracing::warn!("{}: {error}", self.name()),
        }
    }

    pub(super) fn hang_up(&mut self) {
        // A modem on a tty hangs up when DTR drops.
        let is_device = matches!(self.setup.spec.place(), Place::Device(_));
        if self.calls.called.is_some() || (self.state == State::Up && !is_device) {
            self.move_line(None);
        }
    }

    /// A call that was answered and then lost is not made again.
    pub(super) fn follow_call(&mut self, up: bool) {
        if self.calls.called.is_some() && std::mem::replace(&mut self.calls.answered, up) && !up {
            self.move_line(None);
        }
    }

    fn move_line(&mut self, called: Option<Spec>) {
        self.calls.called = called;
        self.calls.answered = false;
        let spec = self.calls.called.as_ref().unwrap_or(&self.setup.spec);
        self.line.move_to(spec.place(), self.calls.config());
    }
}
