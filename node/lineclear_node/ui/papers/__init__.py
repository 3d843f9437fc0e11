"""The printed forms. `print_service` runs in the daemon. The rest runs in `worker`, one process a paper."""
