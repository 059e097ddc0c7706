//! TLS, with a certificate that is read again when its files change.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::aws_lc_rs::default_provider;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::{ClientHello, ResolvesServerCert};
use tokio_rustls::rustls::sign::CertifiedKey;

use crate::service::Tasks;
use crate::store::source::Source;

#[derive(Debug)]
struct Current(ArcSwap<CertifiedKey>);

impl ResolvesServerCert for Current {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        Some(self.0.load_full())
    }
}

/// The certificates in a PEM file; at least one.
pub fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let source = Source::open(path).map_err(|error| error.to_string())?;
    let all = CertificateDer::pem_slice_iter(source.text.as_bytes())
        .collect::<Result<Vec<_>, _>>()
        .unwrap_or_default();
    if all.is_empty() {
        Err(format!(
            "{}: it holds no certificate; give a PEM file",
            source.name
        ))
    } else {
        Ok(all)
    }
}

fn load(chain: &Path, key: &Path) -> Result<CertifiedKey, String> {
    let source = Source::open(key).map_err(|error| error.to_string())?;
    let private = PrivateKeyDer::from_pem_slice(source.text.as_bytes()).map_err(|_| {
        format!(
            "{}: it holds no private key; give an unencrypted PEM file",
            source.name
        )
    })?;
    CertifiedKey::from_der(certificates(chain)?, private, &default_provider()).map_err(|error| {
        format!(
            "{} is not the key of {}: {error}",
            source.name,
            chain.display()
        )
    })
}

pub fn acceptor(chain: PathBuf, key: PathBuf, tasks: &mut Tasks) -> Result<TlsAcceptor, String> {
    let current = Arc::new(Current(ArcSwap::from_pointee(load(&chain, &key)?)));
    let builder = ServerConfig::builder_with_provider(Arc::new(default_provider()))
        .with_safe_default_protocol_versions();
    let mut config = builder
        .map_err(|error| error.to_string())?
        .with_no_client_auth()
        .with_cert_resolver(current.clone());
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    tasks.spawn("certificate reload", async move {
        let mut complaint = None;
        loop {
            tokio::time::sleep(Duration::from_secs(2)).await;
            let outcome = load(&chain, &key);
            match &outcome {
                Ok(new) if new.cert != current.0.load().cert => {
                    current.0.store(Arc::new(new.clone()));
                    tracing::info!("reloaded the certificate");
                }
                Err(error) if complaint.as_ref() != Some(error) => {
                    tracing::warn!(error, "keeping the last good certificate")
                }
                _ => {}
            }
            complaint = outcome.err();
        }
    });
    Ok(Arc::new(config).into())
}
