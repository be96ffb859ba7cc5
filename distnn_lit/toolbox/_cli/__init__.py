"""The parts of the command line: options, commands, reports and output."""
