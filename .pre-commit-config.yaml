# The same checks as `make lint`, from the project's own pinned tools.
repos:
  - repo: local
    hooks:
      - id: python
        name: ruff, mypy and the import rule
        entry: make lint-python
        language: system
        files: \.py$|^pyproject\.toml$
        pass_filenames: false
      - id: javascript
        name: eslint and tsc
        entry: make lint-js
        language: system
        files: \.js$
        pass_filenames: false
