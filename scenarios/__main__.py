"""`python -m scenarios` is the command `dialaride`."""

from scenarios.cli.main import main

if __name__ == "__main__":
    main()
