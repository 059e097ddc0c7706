// What the console's API answers.

export interface Page<T> { items: T[]; parameter: string; offset: number; size: number; total: number }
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
  binding: string; role: string; description: string | null; platform: boolean; everywhere: boolean; state: string;
  effect: "Grants" | "Denies" | "GrantsAndDenies" | "Suspends" | "Nothing"; subjects: Who[]; moreSubjects: number;
  workspaces: string[]; moreWorkspaces: number; namespaces: string[]; moreNamespaces: number; resources: string[]; when: string | null;
  notBefore: string | null; expiresAt: string | null; inheritedFrom: string | null; through: string[];
}

export interface Account { disabled: boolean; tokens: number; nextExpiry: string | null; pod: string | null }

export interface SubjectRow {
  who: Who; summary: { bindings: number; groups: number; denied: boolean; suspended: boolean }; members: number | null; account: Account | null;
}

export interface Names { items: Who[]; more: number }

export interface Change { change: "gain" | "lose"; subjects: Names; alongWith: Names[]; workspaces: string[]; moreWorkspaces: number; what: string }

export interface Rules {
  endpoints?: { path: string; actions: string[]; effect?: "Deny" }[];
  resources?: { on: { type: string; names?: string[]; properties?: Record<string, string[]> }; actions: string[]; effect?: "Deny" }[];
  inert?: boolean;
}

export interface ChosenRole { key: string; rules: Rules; conditions: (string | null)[] }

export interface Line { effect: string; text: string; grants: boolean; takenAway?: { what: string; by: string }[]; incomplete?: boolean }

export interface Holding {
  binding: string; role: string; description?: string; platform: boolean; through: Through[]; namespaces?: string[]; delegated?: string[]; inherited?: string[];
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
  access: Page<{ totalBindings: number; alsoIn: string[]; access: { workspace: string; visible: boolean; enforcement: string; closed?: string; bindings: Holding[]; incomplete?: boolean } }>;
  "who-can": {
    outline: { question: string; everyone: boolean; note?: string; hiddenGroups?: string[]; notEnforced?: string[]; allowedElsewhere?: number };
    entries: Page<{ allowed: boolean; entry: Who & { decidedBy?: Cause; paths?: Cause[]; onlyWhere?: string[]; workspace?: string } }>;
  };
  overview: {
    counts: Record<"workspaces" | "people" | "groups" | "accounts" | "apis", number | null>; suspensions: Page<BindingRow>; expiring: Page<BindingRow>;
    tokens: Page<{ account: string; expiresAt: string }>; lax: Page<{ name: string; enforcement: string }>;
  };
  people: Page<SubjectRow>;
  groups: Page<SubjectRow>;
  accounts: Page<SubjectRow>;
  subject: { who: Who; isHidden: boolean; account: Account | null; members: Page<Who> | null; memberOf: string[]; bindings: Page<BindingRow> };
  apis: Page<{ key: string; routes: number; publicRoutes: number; workspaces: string[]; moreWorkspaces: number }>;
  api: { key: string; workspace: string; routes: Page<{ path: string; methods: string[] | null; public: boolean; takesWorkspace: boolean; needs: string; roles: string[] }> };
  search: { subjects: Page<Who>; workspaces: Page<string>; roles: Page<{ key: string; workspace: string }>; apis: Page<string>; bindings: Page<BindingRow> };
  choices: string[];
  draft: { yaml: string; name: string; changes: Change[]; moreChanges: number; gateways: { apis: string[]; what: string }[] };
  "commands/review": { text: string };
  check: { explanation: Explanation; subject: string };
  problems: { incomplete: boolean; problems: Page<{ warning: boolean; kind: string; object: string; reason: string; message: string }> };
}

/** Builds one page from the URL's query. */
export type View = (query: URLSearchParams, session: Session) => Promise<import("./dom.js").Leaf[]>;
