//! The schema of the server's configuration. The chart has a copy, which a test holds to this.

use serde_json::{Value, json};

/// Every field is nullable, so that one without a value is an error and not a default.
pub fn schema() -> Value {
    let text = json!({"type": "string", "nullable": true});
    let flag = json!({"type": "boolean", "nullable": true});
    let number = |least: u32, most: u32| {
        json!({
            "type": "integer",
            "nullable": true,
            "minimum": least,
            "maximum": most,
        })
    };
    let list = |items| json!({"type": "array", "nullable": true, "minItems": 1, "items": items});
    let map = |values| json!({"type": "object", "nullable": true, "additionalProperties": values});
    let texts = list(&text);
    let algorithm = json!({
        "type": "string",
        "enum": ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "EdDSA"],
    });
    let required_claims = json!({
        "type": "object",
        "nullable": true,
        "additionalProperties": texts,
        "minProperties": 1,
    });
    let issuer = json!({
        "type": "object",
        "required": ["url", "audiences"],
        "properties": {
            "url": text,
            "otherUrls": texts,
            "jwksUrl": text,
            "caFile": text,
            "algorithms": list(&algorithm),
            "audiences": texts,
            "audienceClaim": text,
            "requiredClaims": required_claims,
            "userClaim": text,
            "requireEmailVerified": flag,
            "emailVerifiedClaim": text,
            "machineUsers": map(&text),
            "groupsClaim": text,
            "groupsSeparator": text,
            "requireGroups": flag,
            "prefix": text,
            "userPrefix": text,
            "groupPrefix": text,
            "attributes": map(&text),
            "consoleClientId": text,
            "consoleClientSecretFile": text,
            "consoleScope": text,
            "consoleSendsOrigin": flag,
            "consoleAuthorizationUrl": text,
            "consoleTokenUrl": text,
        },
    });
    let lockout = json!({
        "type": "object",
        "nullable": true,
        "properties": {
            "failures": number(0, 1_000_000),
            "windowSeconds": number(1, 86_400),
            "lockSeconds": number(1, 86_400),
            "refuseValidTokens": flag,
        },
    });
    json!({
        "type": "object",
        "properties": {
            "issuers": {"type": "array", "nullable": true, "items": issuer},
            "lockout": lockout,
            "trustedProxies": {"type": "array", "nullable": true, "items": text},
            "hosts": map(&text),
        },
    })
}
