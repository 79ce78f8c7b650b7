"""`python -m scenarios` is the command `dialaride`."""

from scenarios.cli.main import app

if __name__ == "__main__":
    app(prog_name="dialaride")
