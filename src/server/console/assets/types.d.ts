// What the console's API answers.

export interface Page<T> { items: T[]; offset: number; size: number; total: number }
export interface Identity { name: string; isServiceAccount: boolean; groups: string[] }
export interface Through { group?: string; externalGroup?: string; everyone?: boolean }
export interface Who { kind: "User" | "Group" | "RbacGroup" | "ServiceAccount" | "AllUsers" | "AllServiceAccounts"; name?: string }
export interface Provider { issuer: string; acceptedIssuers: string[]; clientId: string; scope: string; authorizationEndpoint: string; redirectUri: string }

export interface Session {
  caller: Identity | null; actingAs: Identity | null; mayImpersonate: boolean;
  readable: string[]; revision: string; stalenessSeconds: number; cautions: string[];
}

export interface Workspace {
  name: string; aliases: string[]; managedFrom: string[]; ceiling: string | null; enforcement: string; closed: string | null;
}

export interface Delegation { from: string; namespaces: string[]; ceiling?: string }

export interface TreeNode { namespace: string; bindings: number; declared: boolean }

export interface BindingRow {
  binding: string; role: string; platform: boolean; everywhere: boolean; state: string; subjects: Who[];
  moreSubjects: number; resources: string[]; when: string | null; expiresAt: string | null; inheritedFrom: string | null;
}

export interface Rules {
  endpoints?: { path: string; actions: string[]; effect?: "Deny" }[];
  resources?: { on: { type: string; names?: string[]; properties?: Record<string, string[]> }; actions: string[]; effect?: "Deny" }[];
  inert?: boolean;
}

export interface ChosenRole { key: string; rules: Rules; conditions: (string | null)[] }

export interface Line { effect: string; text: string; grants: boolean; takenAway?: { what: string; by: string }[]; incomplete?: boolean }

export interface Holding {
  binding: string; role: string; platform: boolean; through: Through[]; namespaces?: string[]; delegated?: string[]; inherited?: string[];
  resources?: string[]; when?: string; notBefore?: string; expiresAt?: string; note?: string; rules: Line[];
}

export interface Cause extends Through {
  outcome: "Denies" | "Allows" | "Shadows" | "Overruled" | "DoesNotApply"; level?: number; binding: string;
  platform: boolean; role: string; ruleText: string; namespace?: string; when?: string; note?: string;
}

export interface Explanation {
  allowed: boolean; wouldAllow?: boolean; summary: string; because: string; decidedBy?: Cause; others?: Cause[];
  missingRoles?: string[]; fix?: string;
}

export interface Answers {
  "sign-in": { needsToken: boolean; providers: Provider[] };
  session: Session;
  workspaces: Page<Workspace & { bindings: number }>;
  workspace: Workspace & { delegations: Delegation[]; tree: TreeNode[]; hiddenNamespaces: number; bindings: Page<BindingRow> };
  roles: { roles: Page<{ key: string; bindings: number; isCeiling: boolean }>; role: ChosenRole | null };
  access: Page<{ totalBindings: number; access: { workspace: string; visible: boolean; enforcement: string; closed?: string; bindings: Holding[]; incomplete?: boolean } }>;
  "who-can": { everyone: boolean; note: string | null; hiddenGroups: string[]; entries: Page<{ allowed: boolean; entry: Who & { decidedBy?: Cause; onlyWhere?: string[] } }> };
  check: { explanation: Explanation; subject: string };
  problems: { incomplete: boolean; problems: Page<{ warning: boolean; kind: string; object: string; reason: string; message: string }> };
}

/** Builds one page from the URL's query. */
export type View = (query: URLSearchParams, session: Session) => Promise<import("./dom.js").Leaf[]>;
