//! Converts other products' files into manifests.
//!
//! A grant that cannot be carried over is a warning, since leaving it out only narrows access. A
//! restriction that cannot be carried over is an error, and so is an unknown field, since it may be
//! one.

mod collector;
mod conduktor;
mod field;
mod gravitee;
mod kestra;
mod kong;
mod names;
mod options;
mod terraform;

use std::path::Path;
use std::sync::Arc;

use self::collector::Collector;
pub use self::collector::Imported;
pub use self::options::{GraviteeOptions, Options, Product};
use crate::store::source::Source;

/// Which files of a folder to read, besides those with the product's extensions.
pub fn other_files(product: Product) -> fn(&Path) -> bool {
    match product {
        Product::Kestra | Product::Conduktor => terraform::is_loaded_unasked,
        Product::Kong | Product::Gravitee => |_| false,
    }
}

pub fn import(product: Product, sources: &[Arc<Source>], options: &Options) -> Imported {
    let mut out = Collector::new(product, options);
    match product {
        Product::Kong => kong::read(sources, &mut out),
        Product::Conduktor => conduktor::read(sources, &mut out),
        Product::Gravitee => out.read_documents(sources, gravitee::read),
        Product::Kestra => kestra::read(sources, &mut out),
    }
    out.finish()
}
