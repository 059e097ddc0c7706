//! Where objects and policies are kept: files, and the cluster with its policy ConfigMap.

pub mod cases;
pub mod cluster;
pub mod configmap;
mod exported;
pub mod files;
mod foreign;
pub mod heartbeat;
mod kustomize;
pub mod list;
pub mod logs;
pub mod manifests;
pub mod policy_reader;
pub mod source;
pub mod suite;
pub mod yaml;
