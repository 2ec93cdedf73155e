"""The command line: arguments in, tables out. Heavy imports happen inside the commands."""
