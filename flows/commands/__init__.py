"""The functions behind the commands of `railrel`. `flows.cli.COMMANDS` lists them."""
