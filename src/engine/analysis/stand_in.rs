//! Makes up names and subjects that stand for many.

use foldhash::HashSet;

use crate::engine::document::Principal;
use crate::engine::request::Subject;

/// The first of `word`, `word2`, `word3` and so on that is not taken.
pub fn unused_name(word: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let mut name = word.to_owned();
    let mut number = 1;
    while is_taken(&name) {
        number += 1;
        name = format!("{word}{number}");
    }
    name
}

/// A user whom no policy at hand names. It stands for all users, or for the members of an external
/// group.
pub struct Stranger(String);

impl Stranger {
    pub fn to<'a>(named: impl Iterator<Item = &'a Principal>) -> Self {
        const NAME: &str = "someone";
        let names = named.filter_map(Principal::name).map(|name| name.as_str());
        let taken: HashSet<_> = names.filter(|name| name.starts_with(NAME)).collect();
        Self(unused_name(NAME, |name| taken.contains(name)))
    }

    /// Lends the least subject that is all of these principals at once. At most one of them may be
    /// a user or a service account.
    pub fn as_subject<T>(&self, principals: &[&Principal], then: impl FnOnce(Subject) -> T) -> T {
        let mut name = self.0.as_str();
        let mut groups = Vec::new();
        for principal in principals {
            match principal {
                Principal::ServiceAccount(key) => return then(Subject::ServiceAccount(key)),
                Principal::User(user) => name = user,
                Principal::Group(group) => groups.push(group.as_str()),
                Principal::AllUsers | Principal::AllServiceAccounts | Principal::RbacGroup(_) => {}
            }
        }
        then(Subject::user(name, &groups))
    }
}

/// Whether a subject can be made for the principal. There is no made-up service account, because
/// rule 1 would refuse it; each real one is judged by its own name instead.
pub fn has_stand_in(principal: &Principal) -> bool {
    *principal != Principal::AllServiceAccounts
}
