name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-24.04
    container:
      # Debian packages Chromium as a plain program, where Ubuntu has a snap.
      image: python:3.11-bookworm
      # `ip netns` needs these rights, and mounts, which Docker's AppArmor profile forbids.
      options: --init --cap-add NET_ADMIN --cap-add SYS_ADMIN --security-opt apparmor=unconfined
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        command: [.ci/run, make test-lowest ARGS=--strict-skips]
    steps:
      - uses: actions/checkout@v4
      - run: .ci/install
      - run: ${{ matrix.command }}

  windows:
    # This image has Chrome, Node.js and MinGW's gcc.
    runs-on: windows-2022
    timeout-minutes: 60
    steps:
      # Some tests compare stored files byte for byte.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: Add-Content $env:GITHUB_PATH "$env:ProgramFiles\Google\Chrome\Application"
      - run: python -m venv .venv
      - run: .venv\Scripts\python -m pip install --constraint constraints.txt --editable ".[dev]"
      - run: .venv\Scripts\python -m pytest --numprocesses 3 --dist worksteal --strict-skips

  bundle:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          # Bytecode works only in the version of Python that compiled it.
          python-version: "3.11"
      - uses: mamba-org/setup-micromamba@v2
      - run: make bundle
      - uses: actions/upload-artifact@v4
        with:
          name: windows-bundle
          path: build/stnlive-*-windows.zip*
          if-no-files-found: error
          compression-level: 0

  bundle-on-windows:
    needs: bundle
    runs-on: windows-2022
    timeout-minutes: 20
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: windows-bundle
      - run: Expand-Archive (Get-Item *.zip) "Salle d'opération 2"
      - name: Analyse a synthetic track through the launcher
        run: |
          $launcher = (Get-Item "Salle*/*/stnlive.bat").FullName
          & $launcher simulate track --tracks 1 --case plain --site-s 2
          if ($LASTEXITCODE) { exit $LASTEXITCODE }
          & $launcher analyze track/000-plain
