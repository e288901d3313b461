//! Why there is no connection, with the cure. Each finishes the sentence "the broker ...".
//!
//! The client's errors can quote a whole packet. A peer that echoes would so put our own CONNECT, with
//! its password, in the log. Only errors that hold no packet are therefore quoted.

use std::io;

use rumqttc::{ClientError, ConnectReturnCode, ConnectionError, StateError, TlsError, mqttbytes};
use rustls::{AlertDescription, CertificateError};

use super::super::Settings;

pub(super) fn not_connected(error: &ConnectionError, settings: &Settings) -> String {
    let io_error = io_error(error);
    let tls_error = io_error.and_then(|error| error.get_ref()?.downcast_ref());
    let hint = match &settings.tls {
        Some(tls) if tls.identity.is_none() => {
            "is that its port for TLS, and does it want a `cert_file`?"
        }
        Some(_) => "is that its port for TLS, and does it accept the `cert_file`?",
        None => "is that its port, and does it want `tls = true`?",
    };
    match (error, tls_error, io_error) {
        (ConnectionError::ConnectionRefused(code), ..) => refusal(*code, settings).into(),
        (ConnectionError::NetworkTimeout, ..) => "does not answer".into(),
        (_, Some(error), _) => tls_failure(error, hint),
        (ConnectionError::Io(error), ..) => format!("cannot be reached: {error}"),
        (ConnectionError::MqttState(StateError::ConnectionAborted), ..) | (_, _, Some(_)) => {
            format!("hangs up; {hint}")
        }
        (ConnectionError::Tls(error), ..) => format!("fails in TLS: {error}"),
        _ => format!("does not answer in MQTT 3.1.1; {hint}"),
    }
}

pub(super) fn disconnected(error: &ConnectionError) -> String {
    match (error, io_error(error)) {
        (_, Some(error)) => format!("was lost: {error}"),
        (ConnectionError::MqttState(StateError::ConnectionAborted), _) => {
            "has hung up; if it does so again and again, another client may have the same `client_id`"
                .into()
        }
        (
            ConnectionError::FlushTimeout
            | ConnectionError::MqttState(StateError::AwaitPingResp | StateError::CollisionTimeout),
            _,
        ) => "has stopped answering".into(),
        _ => "has sent something that MQTT 3.1.1 does not allow".into(),
    }
}

pub(super) fn unsent(error: ClientError) -> String {
    format!("could not be given a message: {error}")
}

fn io_error(error: &ConnectionError) -> Option<&io::Error> {
    match error {
        ConnectionError::Io(error)
        | ConnectionError::Tls(TlsError::Io(error))
        | ConnectionError::MqttState(
            StateError::Io(error) | StateError::Deserialization(mqttbytes::Error::Io(error)),
        ) => Some(error),
        _ => None,
    }
}

fn refusal(code: ConnectReturnCode, settings: &Settings) -> &'static str {
    use ConnectReturnCode::{BadClientId, BadUserNamePassword, NotAuthorized};
    match code {
        BadUserNamePassword | NotAuthorized if settings.login.is_none() => {
            "wants a login; set `username` and `password`"
        }
        BadUserNamePassword | NotAuthorized => "refuses the login; check `username` and `password`",
        BadClientId => "refuses the `client_id`; set another",
        ConnectReturnCode::RefusedProtocolVersion => "refuses MQTT 3.1.1",
        _ => "says that it is not available",
    }
}

fn tls_failure(error: &rustls::Error, hint: &str) -> String {
    use CertificateError::{
        BadSignature, ExpiredContext, NotValidForNameContext, NotValidYetContext, UnknownIssuer,
    };
    let fault = match error {
        rustls::Error::InvalidCertificate(fault) => fault,
        rustls::Error::AlertReceived(AlertDescription::CertificateRequired) => {
            return "wants a certificate of ours; set `cert_file` and `key_file`".into();
        }
        _ => return format!("fails in TLS: {error}; {hint}"),
    };
    let fault = match fault {
        UnknownIssuer | BadSignature => {
            "from an unknown authority; give that authority's certificate as `ca_file`".into()
        }
        NotValidForNameContext { .. } => {
            "that lacks this host among its subjectAltName; write the host as it has it".into()
        }
        // Their own words give the present time, and so would be news at each try.
        ExpiredContext { .. } => "that has expired, by this machine's clock".into(),
        NotValidYetContext { .. } => "that is not yet valid, by this machine's clock".into(),
        other => format!(
            "that cannot be used ({other}); it must be of X.509 version 3, and not an authority's own"
        ),
    };
    format!("has a certificate {fault}")
}
