name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-24.04
    # Debian packages Chromium as a plain program, where Ubuntu has a snap.
    container: python:3.11-bookworm
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        command: [.ci/run, make test-all, make test-lowest]
    steps:
      - uses: actions/checkout@v4
      - run: ${{ matrix.command }}
