//! Where an API is served. A flow's path is relative to that, and a gateway reports the whole path.

use std::collections::BTreeMap;

use super::pattern::FlowPath;
use crate::import::field::{Field, Read};

pub struct Host<'a> {
    /// `None` for any host.
    pub name: Option<&'a str>,
    pub roots: Vec<FlowPath>,
}

impl Host<'_> {
    pub fn any() -> Self {
        Self {
            name: None,
            roots: vec![FlowPath::EVERYTHING],
        }
    }
}

/// An RbacApi does not look at the host, so each needs one of its own.
pub fn of<'a>(api: &Field<'a>) -> Read<Vec<Host<'a>>> {
    let proxy = api.get("proxy");
    let mut entries = proxy
        .first_given(&["virtual_hosts", "virtualHosts"])
        .items()?;
    for listener in api.get("listeners").items()? {
        entries.extend(listener.get("paths").items()?);
    }
    let mut roots_by_name = BTreeMap::<_, Vec<_>>::new();
    for entry in &entries {
        let roots = roots_by_name.entry(entry.get("host").optional_text()?);
        roots
            .or_default()
            .push(FlowPath::read(&entry.get("path"), true)?);
    }
    if entries.is_empty() {
        let path = proxy.first_given(&["context_path", "contextPath"]);
        roots_by_name.insert(None, vec![FlowPath::read(&path, true)?]);
    }
    let hosts = roots_by_name.into_iter();
    Ok(hosts.map(|(name, roots)| Host { name, roots }).collect())
}
