# Says on each pull request who gains or loses access. Copy this file to .github/workflows/.
#
# It needs no Dynatrace credentials. Pail must be a development dependency of the repository. If your Terraform needs
# variables, add --var-file to both pail commands.
name: Access
on: pull_request
permissions:
  contents: read
  pull-requests: write
concurrency:
  group: access-${{ github.event.pull_request.number }}
  cancel-in-progress: true
jobs:
  access:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: npm ci --ignore-scripts && echo "$PWD/node_modules/.bin" >> "$GITHUB_PATH"

      - name: Check the policies
        run: pail check . --format github

      - name: Compare access
        if: ${{ !cancelled() }}
        run: |
          status=0
          pail diff "origin/$GITHUB_BASE_REF" --combined --fail-on-new-access --format markdown > "$RUNNER_TEMP/access.md" || status=$?
          [ -s "$RUNNER_TEMP/access.md" ] || echo "## Access: not compared. See the job's log." > "$RUNNER_TEMP/access.md"
          cat "$RUNNER_TEMP/access.md" >> "$GITHUB_STEP_SUMMARY"
          exit "$status"

      # The token of a pull request from a fork cannot write comments. The job's summary has the same text.
      - name: Comment on the pull request
        if: ${{ !cancelled() && github.event.pull_request.head.repo.full_name == github.repository }}
        env:
          GH_TOKEN: ${{ github.token }}
          PULL_REQUEST: ${{ github.event.pull_request.number }}
        run: gh pr comment "$PULL_REQUEST" --body-file "$RUNNER_TEMP/access.md" --edit-last --create-if-none
