- id: clsc-validate
  name: clsc validate
  description: Checks each clsc spec that is changed, or that reads a changed or deleted file.
  entry: clsc validate --affected
  language: python
  stages: [pre-commit, pre-merge-commit, pre-push, manual]
  minimum_pre_commit_version: "3.2.0"
  always_run: true      # pre-commit does not name the files that a commit deletes
  require_serial: true  # or a spec is checked once for each batch of files
