//! Plans, through Cerbos's own adapter, and the example application that uses them.

mod exactness;
mod example_app;
