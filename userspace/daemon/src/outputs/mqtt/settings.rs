//! The `[mqtt]` table of the config, and the files that it names.
//!
//! No type here has `Debug`, and no message quotes a password, a key or the broker as it was written.

use std::fmt;
use std::net::{IpAddr, Ipv6Addr};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use oldwire_text::{MAX_TOML_LEN, Time, read_text};
use serde::Deserialize;

use super::topic::is_forbidden;

const PLAIN_PORT: u16 = 1883;
const TLS_PORT: u16 = 8883;
const USUAL_QUEUE: usize = 10_000;
const QUEUES: RangeInclusive<usize> = 1..=1_000_000;
const USUAL_KEEP_ALIVE: Duration = Duration::from_secs(30);
/// MQTT gives it in whole seconds, in two bytes.
const KEEP_ALIVES: RangeInclusive<Duration> = Duration::from_secs(1)..=Duration::from_secs(65_535);
/// The most bytes of a prefix, a client's name or a user's.
const MAX_NAME_LEN: usize = 1024;
/// What MQTT can carry. A password may be a long token.
const MAX_PASSWORD_LEN: usize = 65_535;

/// The table as it is written.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `broker`")]
pub(crate) struct MqttTable {
    broker: String,
    prefix: Option<String>,
    client_id: Option<String>,
    #[serde(alias = "user")]
    username: Option<String>,
    /// Of any type, since the parser would quote one that is not a string.
    password: Option<toml::Value>,
    password_file: Option<PathBuf>,
    tls: Option<bool>,
    ca_file: Option<PathBuf>,
    cert_file: Option<PathBuf>,
    key_file: Option<PathBuf>,
    #[serde(default)]
    retain: bool,
    queue: Option<usize>,
    keep_alive: Option<Time>,
}

/// How to reach a broker. It has the files' contents, so that a reload sees a change in them.
#[derive(PartialEq, Eq)]
pub(crate) struct Settings {
    pub(super) broker: Broker,
    pub(super) prefix: String,
    pub(super) client_id: String,
    pub(super) login: Option<Login>,
    pub(super) tls: Option<Tls>,
    pub(super) retain: bool,
    pub(crate) queue: usize,
    pub(super) keep_alive: Duration,
}

#[derive(PartialEq, Eq)]
pub(super) struct Broker {
    /// A name or an address, with no brackets.
    pub(super) host: String,
    pub(super) port: u16,
}

#[derive(PartialEq, Eq)]
pub(super) struct Login {
    pub(super) username: String,
    /// It is empty if there is none.
    pub(super) password: String,
}

/// Certificates and keys, in PEM.
#[derive(PartialEq, Eq)]
pub(super) struct Tls {
    /// Who may vouch for the broker, if not the system's authorities.
    pub(super) authorities: Option<String>,
    /// Our own certificate and its key, for a broker that asks.
    pub(super) identity: Option<(String, String)>,
}

impl MqttTable {
    /// Checks it, and reads its files from `base`. `socket_dir` tells this daemon from others.
    pub(crate) fn settle(&self, base: &Path, socket_dir: &Path) -> Result<Settings, String> {
        let (scheme_has_tls, host, port) = split_broker(&self.broker)?;
        let tls = self.tls(base, scheme_has_tls, port)?;
        let usual_port = if tls.is_some() { TLS_PORT } else { PLAIN_PORT };
        let broker = Broker {
            host: host.into(),
            port: port.unwrap_or(usual_port),
        };
        let prefix = self.prefix.as_deref().unwrap_or("oldwire");
        let prefix = name("prefix", prefix.trim_end_matches('/'))?;
        if prefix.contains(is_forbidden) {
            return Err("`prefix` begins a topic, so it cannot have + or # in it".into());
        }
        let queue = self.queue.unwrap_or(USUAL_QUEUE);
        if !QUEUES.contains(&queue) {
            return Err("`queue` must be from 1 to 1000000 messages".into());
        }
        let keep_alive = self.keep_alive.map_or(USUAL_KEEP_ALIVE, |time| time.0);
        if !KEEP_ALIVES.contains(&keep_alive) {
            return Err("`keep_alive` must be from 1s to 18h".into());
        }
        Ok(Settings {
            client_id: match &self.client_id {
                Some(given) => name("client_id", given)?,
                None => usual_client_id(socket_dir, &prefix),
            },
            login: self.login(base)?,
            retain: self.retain,
            keep_alive: Duration::from_secs(keep_alive.as_secs()),
            broker,
            prefix,
            tls,
            queue,
        })
    }

    fn login(&self, base: &Path) -> Result<Option<Login>, String> {
        let in_file = read("password_file", base, self.password_file.as_deref())?;
        let password = match (&self.password, in_file.as_deref()) {
            (None, None) => None,
            (Some(toml::Value::String(password)), None) => Some(password.as_str()),
            (Some(_), None) => return Err("`password` must be in quotes".into()),
            (Some(_), Some(_)) => return Err("give `password` or `password_file`, not both".into()),
            (None, Some(text)) => match text.trim_end_matches('\n') {
                line if !line.is_empty() && !line.contains('\n') => Some(line),
                _ => return Err("`password_file` must hold the password alone, on one line".into()),
            },
        };
        if password.is_some_and(|password| password.len() > MAX_PASSWORD_LEN) {
            return Err(format!("a password has at most {MAX_PASSWORD_LEN} bytes"));
        }
        match (&self.username, password) {
            (None, None) => Ok(None),
            (None, Some(_)) => Err("a password needs a `username`".into()),
            (Some(username), password) => Ok(Some(Login {
                username: name("username", username)?,
                password: password.unwrap_or_default().into(),
            })),
        }
    }

    /// Any sign that TLS is meant turns it on, so that a password never goes in clear by a slip.
    fn tls(
        &self,
        base: &Path,
        scheme_has_tls: bool,
        port: Option<u16>,
    ) -> Result<Option<Tls>, String> {
        let files = [&self.ca_file, &self.cert_file, &self.key_file];
        let is_implied = scheme_has_tls || files.iter().any(|file| file.is_some());
        match self.tls {
            Some(false) if is_implied => {
                return Err("`tls = false` is at odds with the broker or the files for TLS".into());
            }
            Some(false) => return Ok(None),
            None if !is_implied && port != Some(TLS_PORT) => return Ok(None),
            _ => {}
        }
        let certificate = read("cert_file", base, self.cert_file.as_deref())?;
        let key = read("key_file", base, self.key_file.as_deref())?;
        if certificate.is_some() != key.is_some() {
            return Err("`cert_file` and `key_file` go together; give both".into());
        }
        let tls = Tls {
            authorities: read("ca_file", base, self.ca_file.as_deref())?,
            identity: certificate.zip(key),
        };
        super::client::check_tls(&tls)?;
        Ok(Some(tls))
    }
}

impl Settings {
    /// Whether others on the network could read the password.
    pub(super) fn exposes_password(&self) -> bool {
        let host = &self.broker.host;
        let is_local = host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
        let has_password = |login: &Login| !login.password.is_empty();
        self.login.as_ref().is_some_and(has_password) && self.tls.is_none() && !is_local
    }
}

impl fmt::Display for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.host.contains(':') {
            true => write!(f, "[{}]:{}", self.host, self.port),
            false => write!(f, "{}:{}", self.host, self.port),
        }
    }
}

/// Whether `text` asks for TLS by a scheme, its host, and its port if it has one.
fn split_broker(text: &str) -> Result<(bool, &str, Option<u16>), String> {
    const FORM: &str = "`broker` must be HOST:PORT, such as \"127.0.0.1:1883\" or \"[::1]:1883\", \
                        perhaps after mqtt:// or mqtts://";
    if text.contains('@') {
        return Err("`broker` cannot hold a login; use `username` and `password`".into());
    }
    let text = text.trim().trim_end_matches('/');
    let (scheme, address) = text.split_once("://").unwrap_or(("mqtt", text));
    let has_tls = match scheme.to_ascii_lowercase().as_str() {
        "mqtt" | "tcp" => false,
        "mqtts" | "ssl" | "tls" => true,
        _ => return Err(FORM.into()),
    };
    let (host, port) = match address.rsplit_once(':') {
        Some((host, port)) if !address.ends_with(']') => match port.parse() {
            Ok(port @ 1..) => (host, Some(port)),
            _ => return Err(FORM.into()),
        },
        _ => (address, None),
    };
    let is_in_name = |c: char| c.is_ascii_alphanumeric() || matches!(c, '.' | '-' | '_');
    let bracketed = host
        .strip_prefix('[')
        .and_then(|host| host.strip_suffix(']'));
    match bracketed {
        Some(host) if host.parse::<Ipv6Addr>().is_ok() => Ok((has_tls, host, port)),
        None if !host.is_empty() && host.chars().all(is_in_name) => Ok((has_tls, host, port)),
        _ => Err(FORM.into()),
    }
}

fn name(key: &str, text: &str) -> Result<String, String> {
    match (1..=MAX_NAME_LEN).contains(&text.len()) && !text.contains(char::is_control) {
        true => Ok(text.into()),
        false => Err(format!(
            "`{key}` must be 1 to {MAX_NAME_LEN} bytes, with no control codes"
        )),
    }
}

fn read(key: &str, base: &Path, path: Option<&Path>) -> Result<Option<String>, String> {
    let Some(path) = path else { return Ok(None) };
    // The path is left out, as a password is easily written in its place.
    match read_text(&base.join(path), MAX_TOML_LEN) {
        Ok(text) => Ok(Some(text)),
        // The decoder's own words would quote a byte of the file.
        Err(error) if error.line.is_some() => Err(format!("`{key}`: it is not text in UTF-8")),
        Err(error) => Err(format!("`{key}`: {}", error.problem)),
    }
}

/// A name that is this daemon's alone, and the same after a restart. The broker then ends the old
/// connection first, so its will cannot come after the new `online`.
fn usual_client_id(socket_dir: &Path, prefix: &str) -> String {
    const HASH: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
    let mut digest = HASH.digest();
    for file in ["/etc/machine-id", "/proc/sys/kernel/hostname"] {
        digest.update(&std::fs::read(file).unwrap_or_default());
    }
    let socket_dir = std::path::absolute(socket_dir).unwrap_or_default();
    digest.update(socket_dir.as_os_str().as_encoded_bytes());
    digest.update(prefix.as_bytes());
    // Every broker must take up to 23 letters and digits.
    format!("oldwire{:08x}", digest.finalize())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_broker_is_a_host_with_perhaps_a_scheme_and_a_port() {
        for (text, parts) in [
            ("broker", (false, "broker", None)),
            (" 127.0.0.1:1884 ", (false, "127.0.0.1", Some(1884))),
            ("MQTTS://a.example/", (true, "a.example", None)),
            ("[::1]", (false, "::1", None)),
            ("ssl://[::1]:1", (true, "::1", Some(1))),
        ] {
            assert_eq!(split_broker(text), Ok(parts));
        }
        for text in ["", ":1", "a:0", "a:65536", "::1", "ws://a", "a/b", "u:p@a"] {
            assert!(split_broker(text).is_err(), "{text}");
        }
    }
}
