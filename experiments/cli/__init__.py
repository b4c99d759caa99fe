"""The `hea` command. Modules here import the solver late, so that `--help` is quick."""
