"""`python -m experiments` is the `hea` command."""

from experiments.cli.main import main

main()
