"""`python -m epijoint` is the `epijoint` command."""

from epijoint.cli.app import main

if __name__ == "__main__":
    main()
