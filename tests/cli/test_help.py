import typer

from rhocube.cli.app import app


def paths(command, path=()):
    yield path
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from paths(subcommand, (*path, name))


def test_no_help_shows_a_value_after_a_plain_flag(cli):
    cli("--version")  # registers the commands
    for path in paths(typer.main.get_command(app)):
        shown = cli(*path, "--help").out
        assert "--help" in shown and "<bool>" not in shown, path
