//! Repeated failures lock an account out from one address.

use serde_json::json;

use super::authentication::{open_api, visit};
use crate::support::provider::Provider;
use crate::support::server::{Server, new_token};
use crate::support::{ambit, await_eq, object};

const GUESS: &str = "ambit_ambit-system_app_guess";
const STRANGER: [&str; 1] = ["X-Forwarded-For: 192.0.2.9, 192.0.2.1"];
const STRICT: &str =
    "trustedProxies: [127.0.0.1/32]\nlockout: {failures: 1, refuseValidTokens: true";

fn with_tokens(entries: &[&str]) -> String {
    open_api()
        + &object(
            "ServiceAccount",
            "app",
            &format!("{{tokens: [{}]}}", entries.join(", ")),
        )
}

#[test]
fn by_default_a_lock_slows_guesses_and_a_valid_token_always_passes() {
    let provider = Provider::start();
    let (token, entry) = new_token("ambit-system/app");
    let server = Server::start(&with_tokens(&[&entry]), &provider.config(), "");
    let forged = Provider::start().token_with("victim", json!({"iss": provider.url}));
    for (bad, good) in [(GUESS, token), (&forged, provider.token("victim"))] {
        for _ in 0..10 {
            assert_eq!(visit(&server, bad, &STRANGER).status, 401);
        }
        let locked = visit(&server, bad, &STRANGER);
        assert_eq!(
            (locked.status, locked.header("x-ambit-error")),
            (429, Some("RBAC_LOCKED_OUT"))
        );
        let seconds: u32 = locked.header("retry-after").unwrap().parse().unwrap();
        assert!((1700..=1800).contains(&seconds));
        assert_eq!(visit(&server, &good, &STRANGER).status, 200);
        assert_eq!(
            visit(&server, bad, &["X-Forwarded-For: 192.0.2.9"]).status,
            401
        );
    }
}

#[test]
fn refusing_valid_tokens_needs_trusted_proxies_and_holds_for_one_address_until_it_ends() {
    ambit(
        "serve -f examples --config -",
        "lockout: {refuseValidTokens: true}",
    )
    .exits(2)
    .says("trustedProxies");
    let (token, entry) = new_token("ambit-system/app");
    let server = Server::start(
        &with_tokens(&[&entry]),
        &format!("{STRICT}, lockSeconds: 3}}"),
        "",
    );
    assert_eq!(
        [GUESS, &token].map(|one| visit(&server, one, &STRANGER).status),
        [401, 429]
    );
    assert_eq!(
        visit(&server, &token, &["X-Forwarded-For: 192.0.2.1, 192.0.2.9"]).status,
        200
    );
    await_eq(200, || visit(&server, &token, &STRANGER).status);
}

#[test]
fn a_new_token_unlocks() {
    let provider = Provider::start();
    let [(old, old_entry), (new, new_entry)] = [(); 2].map(|()| new_token("ambit-system/app"));
    let config = format!("{}{STRICT}}}", provider.config());
    let server = Server::start(&with_tokens(&[&old_entry]), &config, "");
    let status = |token: &str| visit(&server, token, &STRANGER).status;
    assert_eq!([GUESS, &old].map(status), [401, 429]);
    server.write_policy(&with_tokens(&[&old_entry, &new_entry]));
    await_eq(200, || status(&new));
    assert_eq!(status(&old), 200);

    let issued_now =
        || provider.token_with("u", json!({"iat": jiff::Timestamp::now().as_second()}));
    let before = issued_now();
    assert_eq!(
        status(&provider.token_with("u", json!({"aud": "other"}))),
        401
    );
    assert_eq!(status(&before), 429);
    await_eq(200, || status(&issued_now()));
}
