# Fails a pull request that makes a stage wrong, or over 5 % slower.
name: Speed gate

on: pull_request

permissions:
  contents: read

env:
  FAMILY: matvec # your family's folder
  QUILTBENCH: OWNER/quiltbench # the repository that you take quiltbench from

jobs:
  gate:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0 # the gate builds the base revision too
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: sudo apt-get update && sudo apt-get install -y valgrind
      - run: pip install "git+$GITHUB_SERVER_URL/$QUILTBENCH"
      # Exit code 3 means that the machine was too noisy to tell, which is no failure.
      - run: quiltbench check --family "$FAMILY" --against "origin/$GITHUB_BASE_REF" --margin 5 || [ $? = 3 ]
      - if: always()
        run: cat results/check-*.md >> "$GITHUB_STEP_SUMMARY" || true
