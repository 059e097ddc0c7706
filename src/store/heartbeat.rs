//! The Lease by which the operator says that the published policy is up to date.
//!
//! A quiet ConfigMap looks the same whether nothing has changed or nobody is there to publish it.

use jiff::Timestamp;
use k8s_openapi::api::coordination::v1::Lease;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::MicroTime;
use kube::api::PostParams;
use kube::{Api, Client};

use super::cluster::{ClusterError, while_trying};
use super::configmap::{NAME, labels};

pub struct Heartbeat {
    api: Api<Lease>,
    /// As last written.
    known: Option<Lease>,
}

impl Heartbeat {
    pub fn new(client: &Client, namespace: &str) -> Self {
        Self {
            api: Api::namespaced(client.clone(), namespace),
            known: None,
        }
    }

    /// By the operator's clock. `None` if there has been none.
    pub async fn last_beat(&self) -> Result<Option<Timestamp>, ClusterError> {
        let lease = self.get().await?;
        Ok(lease
            .and_then(|lease| lease.spec?.renew_time)
            .map(|time| time.0))
    }

    pub async fn beat(&mut self) -> Result<(), ClusterError> {
        // It is taken away, so that after any failure the next attempt reads afresh.
        let mut lease = match self.known.take() {
            Some(known) => known,
            None => self.get().await?.unwrap_or_default(),
        };
        lease.metadata.name = Some(NAME.to_owned());
        lease
            .metadata
            .labels
            .get_or_insert_default()
            .extend(labels());
        lease.spec.get_or_insert_default().renew_time = Some(MicroTime(Timestamp::now()));

        let params = PostParams::default();
        let written = match lease.metadata.resource_version {
            Some(_) => self.api.replace(NAME, &params, &lease).await,
            None => self.api.create(&params, &lease).await,
        };
        self.known = Some(written.map_err(while_trying(format!("write Lease {NAME}")))?);
        Ok(())
    }

    async fn get(&self) -> Result<Option<Lease>, ClusterError> {
        let found = self.api.get_opt(NAME).await;
        found.map_err(while_trying(format!("read Lease {NAME}")))
    }
}
