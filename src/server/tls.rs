//! TLS, with a certificate that is read again when its files change.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::crypto::aws_lc_rs::default_provider;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::{ClientHello, ResolvesServerCert};
use tokio_rustls::rustls::sign::CertifiedKey;
use tokio_rustls::rustls::{self, ServerConfig};

use crate::service::tasks::Tasks;
use crate::store::source::{Diagnostic, Source};

const RELOAD_EVERY: Duration = Duration::from_secs(2);

pub struct TlsFiles {
    pub chain: PathBuf,
    pub key: PathBuf,
}

#[derive(Debug, thiserror::Error)]
pub enum TlsError {
    #[error(transparent)]
    Read(#[from] Diagnostic),
    #[error("{0}: it holds no certificate; give a PEM file")]
    NoCertificate(String),
    #[error("{0}: it holds no private key; give an unencrypted PEM file")]
    NoKey(String),
    #[error("{key} is not the key of {}: {source}", chain.display())]
    Mismatch {
        key: String,
        chain: PathBuf,
        source: rustls::Error,
    },
    #[error(transparent)]
    Configure(#[from] rustls::Error),
}

#[derive(Debug)]
struct CurrentCertificate(ArcSwap<CertifiedKey>);

impl ResolvesServerCert for CurrentCertificate {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        Some(self.0.load_full())
    }
}

/// The certificates in a PEM file; at least one.
pub fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, TlsError> {
    let source = Source::open(path)?;
    let parsed = CertificateDer::pem_slice_iter(source.text.as_bytes());
    match parsed.collect::<Result<Vec<_>, _>>() {
        Ok(certificates) if !certificates.is_empty() => Ok(certificates),
        _ => Err(TlsError::NoCertificate(source.name.clone())),
    }
}

impl TlsFiles {
    fn load(&self) -> Result<CertifiedKey, TlsError> {
        let key_file = Source::open(&self.key)?;
        let key = PrivateKeyDer::from_pem_slice(key_file.text.as_bytes())
            .map_err(|_| TlsError::NoKey(key_file.name.clone()))?;
        let chain = certificates(&self.chain)?;
        CertifiedKey::from_der(chain, key, &default_provider()).map_err(|source| {
            TlsError::Mismatch {
                key: key_file.name.clone(),
                chain: self.chain.clone(),
                source,
            }
        })
    }
}

pub fn acceptor(files: TlsFiles, tasks: &mut Tasks) -> Result<TlsAcceptor, TlsError> {
    let current = Arc::new(CurrentCertificate(ArcSwap::from_pointee(files.load()?)));
    let mut config = ServerConfig::builder_with_provider(Arc::new(default_provider()))
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_cert_resolver(current.clone());
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    tasks.spawn("certificate reload", keep_reloading(files, current));
    Ok(Arc::new(config).into())
}

async fn keep_reloading(files: TlsFiles, current: Arc<CurrentCertificate>) {
    let mut last_error = None;
    loop {
        tokio::time::sleep(RELOAD_EVERY).await;
        match files.load() {
            Ok(loaded) => {
                last_error = None;
                if loaded.cert != current.0.load().cert {
                    current.0.store(Arc::new(loaded));
                    tracing::info!("reloaded the certificate");
                }
            }
            Err(error) => {
                // A fault that lasts is logged once.
                let error = error.to_string();
                if last_error.as_ref() != Some(&error) {
                    tracing::warn!(error, "keeping the last good certificate");
                }
                last_error = Some(error);
            }
        }
    }
}
