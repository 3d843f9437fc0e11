"""The printed forms. `press` runs in the daemon; the rest runs in a child process that lasts one paper."""
