"""Tools that several extensions share: progress messages, Ctrl-C, the thread limit, and MBAR."""
