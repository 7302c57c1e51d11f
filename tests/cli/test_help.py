from rhocube.cli.app import app


def test_no_help_shows_a_value_after_a_plain_flag(cli):
    assert "<bool>" not in cli("--help").out
    for command in app.registered_commands:
        shown = cli(command.name or command.callback.__name__.replace("_", "-"), "--help").out
        assert "--help" in shown and "<bool>" not in shown
