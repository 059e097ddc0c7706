# Checks the manifests and the cases in policy/, and says what a pull request changes.
# Copy it into .github/workflows, and set the variables AMBIT_REPOSITORY and AMBIT_COMMIT.
name: Policy

on:
  pull_request:

permissions:
  contents: read
  pull-requests: write

jobs:
  policy:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/checkout@v5
        with:
          ref: ${{ github.base_ref }}
          path: base
          persist-credentials: false

      - uses: actions/cache@v4
        id: cache
        with:
          path: ~/.cargo/bin/ambit
          key: ambit-${{ runner.os }}-${{ vars.AMBIT_COMMIT }}
      - name: Install ambit
        if: steps.cache.outputs.cache-hit != 'true'
        env:
          REPOSITORY: ${{ vars.AMBIT_REPOSITORY }}
          COMMIT: ${{ vars.AMBIT_COMMIT }}
        run: cargo install --locked --git "$REPOSITORY" --rev "$COMMIT" ambit

      - name: Validate
        run: ambit validate --strict policy -o github
      - name: Test
        run: ambit test policy -o github
      - name: Compare
        if: ${{ !cancelled() }}
        run: |
          # The pull request that adds the folder has nothing to be compared with.
          [ -d base/policy ] || { mkdir -p base/policy && touch base/policy/none.yaml; }
          # Exit code 1 only means that access changes.
          ambit diff base/policy policy -o markdown > comment.md || [ $? -eq 1 ]
          [ -s comment.md ] || echo "This changes nobody's access." > comment.md
          cat comment.md >> "$GITHUB_STEP_SUMMARY"

      # A fork's pull request may not write comments, so it has only the job's summary.
      # --edit-last replaces the last comment of any workflow. If others comment too, drop both last flags.
      - name: Comment
        if: ${{ !cancelled() && github.event.pull_request.head.repo.full_name == github.repository }}
        env:
          GH_TOKEN: ${{ github.token }}
          NUMBER: ${{ github.event.number }}
        run: |
          [ -s comment.md ] || echo "The policies could not be compared. See the job's log." > comment.md
          gh pr comment "$NUMBER" --body-file comment.md --edit-last --create-if-none
