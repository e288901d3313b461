//! Whom the client trusts, and how it proves who it is.

use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore};

use super::super::settings::Tls;

/// Finds what is wrong with the files. The system's authorities are left for the publisher's thread.
pub(in super::super) fn check_tls(tls: &Tls) -> Result<(), String> {
    let roots = tls.authorities.as_deref().map(given_roots).transpose()?;
    with_roots(tls, roots.unwrap_or_else(RootCertStore::empty)).map(drop)
}

pub(super) fn config(tls: &Tls) -> Result<ClientConfig, String> {
    let authorities = tls.authorities.as_deref();
    with_roots(tls, authorities.map_or_else(system_roots, given_roots)?)
}

fn with_roots(tls: &Tls, roots: RootCertStore) -> Result<ClientConfig, String> {
    // rustls deprecates ring for lacking post-quantum key exchange. Its other provider, aws-lc, is many
    // times as much C to build, on small boards too.
    #[allow(deprecated)]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .with_root_certificates(roots);
    let Some((chain, key)) = &tls.identity else {
        return Ok(builder.with_no_client_auth());
    };
    // The parser's own words could quote a line of the key.
    let key = PrivateKeyDer::from_pem_slice(key.as_bytes())
        .map_err(|_| "`key_file` must hold a private key in PEM, with no passphrase")?;
    builder
        .with_client_auth_cert(certificates("cert_file", chain)?, key)
        .map_err(|error| {
            format!("`cert_file` must be of X.509 version 3, and `key_file` its key: {error}")
        })
}

fn given_roots(pem: &str) -> Result<RootCertStore, String> {
    let mut roots = RootCertStore::empty();
    for certificate in certificates("ca_file", pem)? {
        let added = roots.add(certificate);
        added.map_err(|error| format!("`ca_file`: {error}"))?;
    }
    Ok(roots)
}

fn system_roots() -> Result<RootCertStore, String> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    match roots.is_empty() {
        true => {
            Err("this system has no authorities; install ca-certificates, or set `ca_file`".into())
        }
        false => Ok(roots),
    }
}

fn certificates(key: &str, pem: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    let parsed: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem.as_bytes()).collect();
    let found = parsed.ok().filter(|found| !found.is_empty());
    found.ok_or_else(|| format!("`{key}` must hold certificates in PEM, from BEGIN CERTIFICATE on"))
}
