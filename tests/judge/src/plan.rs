//! What a seed decides: who takes part in a trial, and what befalls them.

use std::time::Duration;

use fastrand::Rng;
use rustix::process::Signal;

use crate::Scenario;

/// How a client reaches its device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// It is an `oldwire` command.
    Command,
    /// It is a program on the line's own socket.
    Framed,
    /// It is a program on a bound socket.
    Bound,
}

/// One user of the device.
#[derive(Clone, Debug)]
pub struct Client {
    /// The tag of its data.
    pub tag: char,
    /// How it reaches the device.
    pub way: Way,
    /// How long after the others it starts.
    pub delay: Duration,
    /// From 1 to 4. Each scenario scales its data by this.
    pub size: usize,
    /// Which of three stations it uses, where there are several.
    pub station: usize,
    /// Its result goes to a file and not to standard output, where the command offers both.
    pub to_file: bool,
}

/// Who is struck.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// The client with this tag. A command gets the signal, and a program closes its socket.
    Client(char),
    /// The daemon that owns the line.
    Daemon,
}

/// When the strike comes, counted from its target's start; for the daemon, from the first client's.
#[derive(Clone, Copy, Debug)]
pub enum Moment {
    /// After this long, which finds a command as it starts.
    After(Duration),
    /// As this transmission passes, which finds it at work on a machine of any speed.
    Transmission {
        /// How many pass first.
        number: usize,
        /// The transmission is passed on before the strike, and not after it.
        passed: bool,
    },
}

/// A signal or a kill.
#[derive(Clone, Copy, Debug)]
pub struct Strike {
    /// Who gets it.
    pub target: Target,
    /// The signal.
    pub signal: Signal,
    /// When a process gets it.
    pub moment: Moment,
    /// How many packets a program writes or reads before it leaves.
    pub packets: usize,
    /// How long the line then stands still, or the program lingers without reading.
    pub pause: Duration,
}

/// What the line does to a reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mishap {
    /// It is held until its asker has given up waiting and spoken again.
    Late,
    /// It comes twice running.
    Repeated,
}

/// One faulty reply.
#[derive(Clone, Copy, Debug)]
pub struct LineFault {
    /// What happens to it.
    pub mishap: Mishap,
    /// How many replies pass first.
    pub reply: usize,
    /// After a late reply, how long each of the next few takes.
    pub pause: Duration,
}

/// All the choices of one trial.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The commands open the line themselves, one after another. Otherwise all share a daemon at once.
    pub direct: bool,
    /// The far end is the judge's own equipment and not a daemon's, where the scenario has both.
    pub foreign: bool,
    /// The clients.
    pub clients: Vec<Client>,
    /// The signal or kill, if there is one.
    pub strike: Option<Strike>,
    /// The faulty reply, if there is one.
    pub fault: Option<LineFault>,
}

impl Plan {
    /// The plan that `seed` gives for this scenario.
    pub fn new(scenario: &Scenario, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let direct = rng.u8(..3) == 0;
        let count = if direct {
            rng.usize(1..=2)
        } else {
            rng.usize(2..=3)
        };
        let ways = if direct {
            &[Way::Command]
        } else {
            scenario.ways
        };
        let clients: Vec<Client> = ('A'..)
            .take(count)
            .map(|tag| Client {
                tag,
                way: ways[rng.usize(..ways.len())],
                delay: pause(&mut rng),
                size: rng.usize(1..=4),
                station: rng.usize(1..=3),
                to_file: rng.bool(),
            })
            .collect();
        let strike = (rng.u8(..10) < 7).then(|| {
            let target = match !direct && rng.u8(..3) == 0 {
                true => Target::Daemon,
                false => Target::Client(clients[rng.usize(..count)].tag),
            };
            // A daemon's client may have to wait while the others take their turns.
            let turns = if direct { 1 } else { rng.usize(1..=count) };
            strike(&mut rng, target, turns * scenario.transmissions)
        });
        let fault = (rng.u8(..10) < 4).then(|| LineFault {
            mishap: if rng.bool() {
                Mishap::Late
            } else {
                Mishap::Repeated
            },
            reply: rng.usize(..scenario.replies * count),
            pause: Duration::from_millis(rng.u64(..40)),
        });
        Self {
            direct,
            foreign: rng.bool(),
            clients,
            strike,
            fault,
        }
    }

    /// Whether the daemon is to be stopped or killed. SIGHUP only has it read its config again.
    pub fn stops_daemon(&self) -> bool {
        self.strike
            .is_some_and(|strike| strike.target == Target::Daemon && strike.signal != Signal::HUP)
    }
}

/// Half are nothing, since most races need that, and the rest up to 30 ms.
fn pause(rng: &mut Rng) -> Duration {
    let micros = if rng.bool() { 0 } else { rng.u64(..30_000) };
    Duration::from_micros(micros)
}

fn strike(rng: &mut Rng, target: Target, transmissions: usize) -> Strike {
    let signals = [
        Signal::INT,
        Signal::TERM,
        Signal::HUP,
        Signal::KILL,
        Signal::KILL,
    ];
    let moment = match rng.u8(..6) {
        0 => Moment::After(Duration::from_micros(rng.u64(..20_000))),
        _ => Moment::Transmission {
            number: rng.usize(..transmissions),
            passed: rng.bool(),
        },
    };
    Strike {
        target,
        signal: signals[rng.usize(..signals.len())],
        moment,
        packets: rng.usize(..4).saturating_sub(1),
        pause: pause(rng),
    }
}
