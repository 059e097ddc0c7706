name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  ci:
    runs-on: ubuntu-latest
    # The scripts unpack and install Debian packages, and Ubuntu's Chromium is not one.
    # One test starts containers of its own, with runc.
    container: {image: "rust:1-trixie", options: --privileged}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
          cache: false
      - uses: actions/setup-node@v5
        with:
          node-version: 22
      - uses: actions/cache@v4
        with:
          path: ~/.cache/ambit
          key: tools-${{ hashFiles('scripts/**') }}
      - run: apt-get update && apt-get install --yes --no-install-recommends python3-pip python3-venv
      - run: rustup component add clippy rustfmt
      - run: .ci/run
