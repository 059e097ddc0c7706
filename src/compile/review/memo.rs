//! Remembers what the reviews of many objects ask alike.

use std::cell::RefCell;
use std::hash::Hash;
use std::sync::Arc;

use foldhash::HashMap;

/// Past this it starts afresh, since there can be a question for each pair of roles.
const MAX_REMEMBERED: usize = 10_000;

pub struct Memo<K, V: ?Sized>(RefCell<HashMap<K, Arc<V>>>);

impl<K, V: ?Sized> Default for Memo<K, V> {
    fn default() -> Self {
        Self(RefCell::default())
    }
}

impl<K: Hash + Eq + Clone, V: ?Sized> Memo<K, V> {
    pub fn recall(&self, key: &K, work_out: impl FnOnce() -> Arc<V>) -> Arc<V> {
        if let Some(known) = self.0.borrow().get(key) {
            return known.clone();
        }
        let value = work_out();
        let mut known = self.0.borrow_mut();
        if known.len() == MAX_REMEMBERED {
            known.clear();
        }
        known.insert(key.clone(), value.clone());
        value
    }

    pub fn forget(&mut self, key: &K) {
        self.0.get_mut().remove(key);
    }

    pub fn forget_all(&mut self) {
        self.0.get_mut().clear();
    }
}
