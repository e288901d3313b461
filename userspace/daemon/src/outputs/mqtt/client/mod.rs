//! The thread that keeps a connection to the broker.

mod reason;
mod session;
mod tls;

use std::io;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use tokio::sync::watch;
use tokio::time::sleep;

use self::session::Session;
pub(super) use self::tls::check_tls;
use super::{Queue, Settings};
use crate::outputs::{Hub, spawn};

/// The pause before connecting again, which doubles from the first to the second.
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

type Wanted = Option<Arc<Settings>>;

/// Publishes until it is dropped, which takes a moment if readings are on their way.
pub(crate) struct Publisher {
    /// Dropping it stops the thread.
    wanted: Option<watch::Sender<Wanted>>,
    thread: Option<JoinHandle<()>>,
}

impl Publisher {
    /// It does nothing until it has settings.
    pub(crate) fn start(hub: Hub) -> io::Result<Self> {
        let mut builder = tokio::runtime::Builder::new_current_thread();
        let runtime = builder.enable_io().enable_time().build()?;
        let (sender, wanted) = watch::channel(None);
        let thread = spawn("mqtt", move || {
            runtime.block_on(run(hub.queue(), wanted));
            // The look-up of a name cannot be cancelled, and must not keep the daemon from ending.
            runtime.shutdown_background();
        })?;
        Ok(Self {
            wanted: Some(sender),
            thread: Some(thread),
        })
    }

    /// Has it connect by `settings`, or not at all. If they are unchanged, it is not disturbed.
    pub(crate) fn adopt(&self, settings: Wanted) {
        if let Some(wanted) = self.wanted.as_ref().filter(|old| *old.borrow() != settings) {
            wanted.send_replace(settings);
        }
    }
}

impl Drop for Publisher {
    fn drop(&mut self) {
        self.wanted = None;
        if let Some(thread) = self.thread.take() {
            // A panic there has been printed already.
            let _ = thread.join();
        }
    }
}

async fn run(queue: &Queue, mut wanted: watch::Receiver<Wanted>) {
    loop {
        let settings = wanted.borrow_and_update().clone();
        match settings {
            Some(settings) => publish(queue, &settings, &mut wanted).await,
            None => {
                abandon(queue);
                let _ = wanted.changed().await;
            }
        }
        if wanted.has_changed().is_err() {
            queue.set_limit(None);
            return abandon(queue);
        }
    }
}

fn abandon(queue: &Queue) {
    let lost = queue.abandon();
    if lost > 0 {
        tracing::warn!("mqtt: {lost} reading(s) were lost, as the broker had not taken them");
    }
}

/// Connects again and again, until other settings are wanted or the daemon stops.
async fn publish(queue: &Queue, settings: &Settings, wanted: &mut watch::Receiver<Wanted>) {
    let broker = &settings.broker;
    if settings.exposes_password() {
        tracing::warn!("mqtt: the password goes to {broker} in clear; set `tls = true`");
    }
    let mut pause = FIRST_PAUSE;
    let mut told = None;
    loop {
        let opened = tokio::select! {
            opened = Session::open(settings, queue) => opened,
            _ = wanted.changed() => return,
        };
        let reason = match opened {
            Ok(mut session) => {
                tracing::info!("mqtt: connected to {broker}");
                told = None;
                let began = Instant::now();
                let Err(reason) = session.run(wanted.changed()).await else {
                    return;
                };
                // A broker that accepts us and then hangs up is not called four times a second.
                if began.elapsed() > LONGEST_PAUSE {
                    pause = FIRST_PAUSE;
                }
                reason
            }
            Err(reason) => reason,
        };
        match told.as_ref() == Some(&reason) {
            true => tracing::debug!("mqtt: {broker}: {reason}"),
            false => tracing::warn!("mqtt: readings are queued, as {broker} {reason}"),
        }
        told = Some(reason);
        tokio::select! {
            () = sleep(pause) => pause = LONGEST_PAUSE.min(pause * 2),
            _ = wanted.changed() => return,
        }
    }
}
