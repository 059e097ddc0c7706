.PHONY: image demo sandbox test test-quick fuzz control-plane test-programs test-binaries lint crds bench bench-engine bench-server bench-review bench-tenants bench-operator

TOOL = $$(scripts/tools.sh tool $(1))

demo: ## Run ambit on a throwaway control plane
	@scripts/demo.sh

sandbox: ## Give a shell on a throwaway control plane with ambit, for trying the guides
	@scripts/sandbox.sh

image: ## Build the OCI image, as target/ambit-image.tar
	cargo build --release --locked
	scripts/image.sh target/release/ambit target/ambit-image.tar

test: ## Run every test, after fetching or building the programs that they need
	$(MAKE) --jobs 3 control-plane test-programs test-binaries
	cargo test --locked

# The other tests of the `it` program need a control plane, a gateway, a browser, a database, Node.js, Python or curl.
test-quick: ## Run the tests that need only cargo
	cargo test --locked --lib --test layout --test allocations
	cargo test --locked --test it -- --skip cluster:: --skip server:: --skip plans:: --skip gateways:: --skip manual:: --skip cli::schemas:: --skip cli::reports:: --skip cli::deploy:: --skip cli::folders:: --skip queries::searches_

fuzz: ## Fuzz the parsers at length; SEED=N repeats a run
	@seed=$(or $(SEED),$$(date +%s)); echo "SEED=$$seed"; \
	AMBIT_SEED=$$seed AMBIT_FUZZ_FACTOR=$(or $(FACTOR),100) cargo test --locked --lib fuzz_

control-plane:
	scripts/cluster.sh tools

test-programs: node_modules
	scripts/tools.sh curl openssl lua5.1 promtool envoy nginx traefik caddy chromium flux-apply \
		postgres runc umoci example-python test-python

test-binaries:
	cargo test --locked --no-run

lint: node_modules ## Run every formatter check and linter; BENCH_FLAGS=--all-features for the peers' models too
	cargo fmt --check
	cargo fmt --check --manifest-path bench/Cargo.toml
	cargo check --locked
	cargo check --locked --no-default-features
	cargo clippy --locked --all-targets -- -D warnings
	cargo clippy --locked --all-targets $(BENCH_FLAGS) --manifest-path bench/Cargo.toml --target-dir target -- -D warnings
	"$(call TOOL,shellcheck)" scripts/*.sh examples/app/start.sh .ci/run
	"$(call TOOL,hadolint)" Dockerfile
	"$(call TOOL,luacheck)" --quiet --std lua51 --read-globals obj -- deploy/gitops/argocd/health.lua
	"$(call TOOL,luacheck)" --quiet --std luajit --globals init request done -- bench/replay.lua
	"$(call TOOL,actionlint)" -shellcheck "$(call TOOL,shellcheck)" .github/workflows/*.yaml deploy/gitops/github-workflow.yaml
	test -z "$$(gofmt -l scripts/flux-apply)"
	CGO_ENABLED=0 go vet -C scripts/flux-apply .
	cargo fetch --locked --quiet
	"$(call TOOL,cargo-deny)" --locked --offline check --hide-inclusion-graph bans licenses sources
	"$(call TOOL,test-python)" -m ruff format --check --quiet examples tests/plans
	"$(call TOOL,test-python)" -m ruff check --quiet examples tests/plans
	"$(call TOOL,test-python)" -m mypy
	npx eslint --max-warnings 0
	npx tsc

node_modules: package-lock.json
	scripts/tools.sh node npm
	npm ci --no-audit --no-fund --ignore-scripts
	touch $@

crds: ## Regenerate the committed CRDs
	cargo run --quiet -- crds --out-dir crds
	cargo run --quiet -- crds --out-dir charts/ambit/crds

BENCH = cargo build --quiet --release --locked && \
	cargo run --quiet --release --locked --manifest-path bench/Cargo.toml --target-dir target --features peers

bench: bench-engine bench-server bench-review ## Print the tables of docs/performance.md

bench-engine: ## Measure decisions beside other engines; PARTS=cliffs for one table
	@$(BENCH) --bin bench-engine -- $(PARTS)

bench-server: ## Measure the server beside an empty handler and OPA
	@$(BENCH) --bin bench-server

bench-review: ## Measure access, who-can, diff and the console
	@$(BENCH) --bin bench-review

bench-tenants: ## Measure costly objects and requests, and their neighbours; PARTS=requests for one table
	@$(BENCH) --bin bench-tenants -- $(PARTS)

bench-operator: bench-tenants ## Those, and the operator against the API server's own limits; SIZES=100000 for the large run
	@$(BENCH) --bin bench-operator -- $(or $(SIZES),1000 10000)
