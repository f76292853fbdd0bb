"""The `gridclear` command. Each subcommand is a module with a `main`."""
