"""Running a `hea` command on a cluster that `ray up` launched."""
